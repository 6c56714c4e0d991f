"""Reads an agency's telematics, and sets aside the rows that cannot be right."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.calibration.cells import clock_hours, mark_of, moments, numbers
from fleetsweep.config.schema.values import COLDEST_C, HOTTEST_C
from fleetsweep.errors import InputError
from fleetsweep.sheets.headings import TOTAL, KeyedTable, keyed_table
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.units import KM_PER_MILE, celsius
from fleetsweep.util.wording import examples


def _spelt(names: str, units: str) -> str:
    return " ".join(f"{name}_{unit}" for name in names.split() for unit in units.split())


_DISTANCE = "distance dist total_distance distance_driven distance_travelled distance_traveled mileage"
_DURATION = "duration time operating_time run_time running_time time_in_service service_time total_time"
_ENERGY = "energy energy_used energy_consumed energy_consumption consumption total_energy net_energy used"
_TEMPERATURE = " ".join(
    f"{kind}{name}"
    for kind in ("", "mean_", "avg_", "average_", "ambient_", "outside_", "air_", "avg_ambient_")
    for name in ("temperature", "temp")
)
_SPELLINGS = {
    "miles": f"miles mi total_miles miles_driven mileage {_spelt(_DISTANCE, 'mi miles')}",
    "km": f"km kilometres kilometers total_km km_driven {_spelt(_DISTANCE, 'km kilometres kilometers')}",
    "distance": _DISTANCE.removesuffix(" mileage"),
    "hours": "hours hrs operating_hours service_hours total_hours hours_in_service hours_out "
    + _spelt(_DURATION, "h hr hrs hours hmm hhmm"),
    "minutes": f"minutes mins {_spelt(_DURATION, 'min mins minutes')}",
    "seconds": f"seconds {_spelt(_DURATION, 's sec seconds')}",
    "duration": _DURATION,
    "start": "start start_time started departure departure_time pull_out pull_out_time time_out begin",
    "end": "end end_time ended arrival arrival_time pull_in pull_in_time time_in finish",
    "kwh": f"kwh kwh_used kwh_consumed total_kwh net_kwh {_spelt(_ENERGY, 'kwh')} {_ENERGY}",
    "wh": f"wh {_spelt(_ENERGY, 'wh')}",
    "temperature_c": _spelt(_TEMPERATURE, "c deg_c celsius"),
    "temperature_f": _spelt(_TEMPERATURE, "f deg_f fahrenheit"),
    "temperature": _TEMPERATURE,
    "route": "route route_id route_short_name route_number route_no route_name line",
    "bus": "bus vehicle bus_id vehicle_id bus_number vehicle_number bus_no fleet_number unit",
    "date": "date service_date day operating_day",
}
_AMOUNTS = (
    "miles",
    "km",
    "hours",
    "minutes",
    "seconds",
    "kwh",
    "wh",
    "temperature_c",
    "temperature_f",
    "temperature",
)
_OUTLIER_RATIO = 4
"""To the median. Weather and traffic seldom do as much, and a slipped decimal mark does more."""
_LIKELY_MPH, _LIKELY_KWH_PER_MILE = (2, 70), (0.2, 15)


class Telematics(NamedTuple):
    rows: pd.DataFrame
    """With `miles`, `hours` and `kwh`; and `temperature_c`, `route`, `bus` and `moment`, if known."""
    set_aside: dict[str, list[str]]
    """The lines, by cause."""
    is_metric: bool
    notes: list[str]


def read_telematics(path: str | Path) -> Telematics:
    """Of every sheet that has the columns. Raises `InputError`."""
    label, notes = str(path), list[str]()
    tables = [keyed_table(sheet, _SPELLINGS) for sheet in sheets_of(read_file(label, label), label, notes)]
    for table in tables:
        for key in [
            key for key, column in table.columns.items() if len(column) and not any(column.to_pylist())
        ]:
            table.leave_unread(key)
    if not (complete := [table for table in tables if not _lack(table)]):
        nearest = max(tables, key=lambda table: len(table.columns), default=None)
        raise InputError(
            f"{nearest.sheet.label} {_lack(nearest)}" if nearest else f"{label} has no visible sheet."
        )
    for table in tables:
        notes += [f"{table.sheet.label} was passed over. It {_lack(table)}"] if _lack(table) else table.notes
        notes += [] if _lack(table) else table.unread_notes()
    rows = pd.concat([_rows(table, len(complete) > 1, notes) for table in complete], ignore_index=True)
    causes = _causes(rows)
    set_aside = {str(cause): lines.tolist() for cause, lines in rows["line"].groupby(causes, sort=False)}
    rows = rows[causes.isna()].reset_index(drop=True)
    _check_units(rows, label)
    return Telematics(rows, set_aside, all("miles" not in table.columns for table in complete), notes)


def _lack(table: KeyedTable) -> str:
    """The end of a sentence, if the sheet lacks a column."""
    has = table.columns.keys()
    if not has & {"miles", "km"}:
        if "distance" in has:
            return f"does not give the unit of {table.headings['distance']!r}. Head that column miles or km."
        lacked = "distance. Head a column miles or km."
    elif not has & {"kwh", "wh"}:
        lacked = "energy. Head a column kwh."
    elif not (has & {"hours", "minutes", "seconds", "duration"} or has >= {"start", "end"}):
        lacked = "time out of the garage. Head a column hours, or two start and end."
    else:
        return ""
    unread = f" These were not recognised: {examples((name for name, _ in table.unread.values()), 10)}."
    return f"has no {lacked}{unread if table.unread else ''}"


def _rows(table: KeyedTable, has_others: bool, notes: list[str]) -> pd.DataFrame:
    label = table.sheet.label
    cells = pd.DataFrame({key: column.to_pylist() for key, column in table.columns.items()}, dtype=object)
    cells["line"] = [
        f"{line} of {table.sheet.name}" if has_others else str(line) for line in table.lines.to_pylist()
    ]
    texts = [
        *cells.drop(columns="line").T.to_numpy(),
        *(column.to_pylist() for _, column in table.unread.values()),
    ]
    is_total = [any(map(TOTAL.fullmatch, row)) for row in zip(*texts, strict=True)]
    cells = cells[(cells.drop(columns="line") != "").any(axis=1) & ~np.array(is_total, bool)]
    if cells.empty:
        raise InputError(
            f"{label} has no rows under its headings. Add one for each bus and day, block or trip."
        )
    mark = mark_of([cells[key] for key in _AMOUNTS if key in cells])
    values = {key: numbers(cells[key], mark, label, notes) for key in _AMOUNTS if key in cells}
    timed = [key for key in ("date", "start", "end") if key in cells]
    times = dict(
        zip(timed, moments([cells[key] for key in timed], label, notes) if timed else (), strict=True)
    )
    moment = pd.Series(pd.NaT, cells.index, "datetime64[us, UTC]")
    for key in {"date", "start"}.intersection(times):
        moment = times[key].fillna(moment) if key == "date" else moment.fillna(times[key])
    return pd.DataFrame(
        {
            "line": cells["line"],
            "miles": values["miles"] if "miles" in values else values["km"] / KM_PER_MILE,
            "hours": _hours(table, cells, values, times),
            "kwh": values["kwh"] if "kwh" in values else values["wh"] / 1000,
            "temperature_c": _temperatures_c(table, values, notes),
            "route": cells.get("route", ""),
            "bus": cells.get("bus", ""),
            "moment": moment,
            "is_repeat": cells.drop(columns="line").duplicated()
            & moment.notna()
            & ("start" in cells and "bus" in cells),
        }
    )


def _hours(
    table: KeyedTable, cells: pd.DataFrame, values: dict[str, pd.Series], times: dict[str, pd.Series]
) -> pd.Series:
    """From the first column that gives them."""
    hours = pd.Series(np.nan, cells.index)
    for key, per_hour in (("hours", 1), ("minutes", 60), ("seconds", 3600)):
        if key in values:
            hours = hours.fillna(values[key] / per_hour)
    for key in ("hours", "duration"):
        if key in cells:
            hours = hours.fillna(clock_hours(cells[key]))
    if "start" in cells and "end" in cells:
        hours = hours.fillna((times["end"] - times["start"]).dt.total_seconds() / 3600)
        hours = hours.fillna((clock_hours(cells["end"]) - clock_hours(cells["start"])) % 24)
    if hours.isna().all() and "duration" in cells:
        raise InputError(
            f"{table.sheet.label} does not give the unit of {table.headings['duration']!r}. Head that column "
            "hours or minutes."
        )
    return hours


def _temperatures_c(table: KeyedTable, values: dict[str, pd.Series], notes: list[str]) -> pd.Series | float:
    key = next((key for key in ("temperature_c", "temperature_f", "temperature") if key in values), None)
    if key is None:
        return np.nan
    degrees, is_fahrenheit = values[key], key == "temperature_f"
    column = f"{table.headings[key]!r} in {table.sheet.label}"
    is_too_hot_for_celsius = degrees.quantile(0.9) > HOTTEST_C - 10
    if key == "temperature":
        if not is_too_hot_for_celsius and "miles" in values:
            raise InputError(f"{column} could be in either scale. Head it temperature_c or temperature_f.")
        is_fahrenheit = is_too_hot_for_celsius
        notes.append(f"{column} has no unit, and was read as {'Fahrenheit' if is_fahrenheit else 'Celsius'}.")
    elif is_too_hot_for_celsius and not is_fahrenheit:
        raise InputError(f"{column} is too hot for Celsius. If it is in Fahrenheit, head it temperature_f.")
    return degrees.map(celsius) if is_fahrenheit else degrees


def _causes(rows: pd.DataFrame) -> pd.Series:
    """For each row, the first reason to set it aside, if it has one."""
    causes = pd.Series(None, rows.index, object)
    faults = {
        "no distance": ~(rows["miles"] > 0),
        "negative energy": rows["kwh"] < 0,
        "no energy": ~(rows["kwh"] > 0),
        "no duration": ~(rows["hours"] > 0),
        "a repeat of an earlier row": rows["is_repeat"],
    }
    if rows["temperature_c"].notna().any():
        faults["no temperature"] = rows["temperature_c"].isna()
        faults["an impossible temperature"] = ~rows["temperature_c"].between(COLDEST_C, HOTTEST_C)
    for cause, has_it in faults.items():
        causes = causes.mask(causes.isna() & has_it, cause)
    sound = rows[causes.isna()]
    for name, rate in (
        ("consumption", sound["kwh"] / sound["miles"]),
        ("speed", sound["miles"] / sound["hours"]),
    ):
        is_outlier = ~(rate / rate.median()).between(1 / _OUTLIER_RATIO, _OUTLIER_RATIO)
        cause = (
            f"an outlier, with a {name} over {_OUTLIER_RATIO} times or under 1/{_OUTLIER_RATIO} of the median"
        )
        causes = causes.mask(causes.isna() & is_outlier.reindex(rows.index, fill_value=False), cause)
    return causes


def _check_units(rows: pd.DataFrame, label: str) -> None:
    if rows.empty:
        return
    for rate, unit, (least, most), columns in (
        (rows["miles"] / rows["hours"], "mph", _LIKELY_MPH, "distance and the time"),
        (rows["kwh"] / rows["miles"], "kWh a mile", _LIKELY_KWH_PER_MILE, "energy and the distance"),
    ):
        if not least <= rate.median() <= most:
            raise InputError(
                f"{label} has a median of {rate.median():,.3g} {unit}, which no bus has. Check the units of "
                f"the {columns}, and that each row has its own amounts and not a running total."
            )
