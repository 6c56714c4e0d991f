"""`workbook.xlsx`: each agency's headline scenario as sheets of numbers."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from fleetsweep.inputs.year import YEAR_COUNTS_AS
from fleetsweep.report.answer import answer_of
from fleetsweep.report.basis import assumptions_of
from fleetsweep.report.decision import (
    bridge_steps,
    headline_fleet,
    headline_plugs,
    published_peak,
    yearly_figures,
)
from fleetsweep.report.depot import depot_sheets, numbered_stays, tariff_notes
from fleetsweep.report.fleet import types_in_service
from fleetsweep.report.grid import scenario_name, settings_in, settings_of, words_of
from fleetsweep.report.labels import agency_name, capitalised, route_names, setting_unit
from fleetsweep.report.reliability import method_note, shown_scenario, stress_sentences
from fleetsweep.report.sites import headline_rows
from fleetsweep.report.spares import scenario_spares
from fleetsweep.report.stress_sheets import STRESS_SHEETS
from fleetsweep.report.tables import by_type_and_fuel
from fleetsweep.report.todays_blocks import BLOCK_SHEETS
from fleetsweep.report.transition import transition_answer, transition_settings
from fleetsweep.report.transition_sheets import TRANSITION_SHEETS, named
from fleetsweep.results import Results
from fleetsweep.util.units import DAY_S

_MOST_CHARACTERS, _WIDEST = 32_767, 70
_TIME = "(h:mm)"
_YEARS = ("Year", "Model year")


def write_workbook(agencies: Sequence[Results], path: Path) -> None:
    """With several agencies, each sheet begins with an `Agency` column."""
    sheets: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for results in agencies:
        for name, table_of in _sheets_of(results).items():
            sheets[name].append(table := table_of(results))
            if len(agencies) > 1:
                table.insert(0, "Agency", agency_name(results.provenance))
    with xlsxwriter.Workbook(path) as book:
        for name, tables in sheets.items():
            _write_sheet(book, name, pd.concat([own for own in tables if len(own)] or tables[:1]))


def _sheets_of(results: Results) -> dict[str, Callable[[Results], pd.DataFrame]]:
    """A transition's day is that of its last year."""
    day = {"Depots": _depots, "Blocks": _blocks, "Trips": _trips, "Load by hour": _load}
    if settings_of(results, results.headline).chargers.dispensers:
        day["Plug schedule"] = _plug_schedule
    if len(results.stress_summary):
        day |= STRESS_SHEETS
    if len(results.todays_blocks):
        day |= BLOCK_SHEETS
    if results.transition_tables:
        return TRANSITION_SHEETS | {"Assumptions": _assumptions, **day, "Notes": _notes}
    first = {"Answer": _answer, "Assumptions": _assumptions, "Buses": _buses, "Plugs": _plugs}
    return {**first, **day, "Scenarios": _scenarios, "Notes": _notes}


def _write_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    """Each cell is written by its type, so that no text can become a formula or a link."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    whole, small, clock = (
        book.add_format({"num_format": form}) for form in ("#,##0", "#,##0.0###", "[h]:mm")
    )
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for column, (title, values) in enumerate(table.items()):
        sheet.write_string(0, column, str(title), heading)
        width = max(12, *(len(word) + 4 for word in str(title).split()))
        for row, value in enumerate(values.tolist(), 1):
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, bool(value))
            elif isinstance(value, str):
                width = max(width, len(value) + 2)
                sheet.write_string(
                    row, column, value[:_MOST_CHARACTERS], wrapped if len(value) > _WIDEST else None
                )
            elif pd.notna(value) and math.isfinite(value):
                form = whole if abs(value) >= 100 or value % 1 == 0 else small
                form = None if title in _YEARS else form
                sheet.write_number(
                    row, column, value, clock if str(title).endswith(_TIME) and value >= 0 else form
                )
        sheet.set_column(column, column, min(_WIDEST, max(width, 14)))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _answer(results: Results) -> pd.DataFrame:
    row, money = results.row(results.headline), results.settings.units.currency
    columns = {
        "This plan": _figures(results, row["scenario"]) | dict(_explanation(results)),
        capitalised(words_of(results).baseline_column): _figures(results, row["baseline"])
        | {"Published blocks out at once (buses)": published_peak(results)},
    }
    measures = dict.fromkeys(measure for figures in columns.values() for measure in figures)
    table = pd.DataFrame(columns, index=list(measures), dtype=object)
    return (
        table.dropna(how="all")
        .rename(lambda name: name.replace("$", money))
        .reset_index(names="Measure (unit)")
    )


def _figures(results: Results, scenario: str) -> dict[str, Any]:
    row, yearly = results.row(scenario), yearly_figures(results, scenario)
    words = words_of(results)
    electric, diesel = capitalised(words.electric), capitalised(words.diesel)
    return {
        f"{electric} buses to own (buses)": row["electric_to_own"],
        f"{diesel} buses to own (buses)": row["diesel_to_own"],
        f"{electric} buses in service (buses)": row["electric_buses"],
        f"{diesel} buses in service (buses)": row["diesel_buses"],
        "Spare ratio (%)": 100 * scenario_spares(results)["spare_ratio"][scenario],
        "Plugs (plugs)": row["plugs"],
        "New plugs (plugs)": row["new_plugs"],
        "Peak load, summed over the sites (kW)": row["peak_kw"],
        "Capital: buses and plugs ($)": row["purchase_price"],
        "Stations ($ a day)": row["station_cost"] or None,
        "Capital that the agency pays ($)": row["purchase_price"] - row["purchase_grants"],
        "Capital that grants pay ($)": row["purchase_grants"],
        "Length of the year (days like the planned one)": settings_of(results, scenario).cost.days,
        "Running cost ($ a year)": yearly["running_cost"],
        "Of which scheduling prices ($ a year)": yearly["scheduling_cost"] or None,
        "Agency's whole cost ($ a year)": yearly["total_cost"],
        "CO2 (tonnes a year)": yearly["co2_tonnes"],
        "Agency's whole cost ($ a day)": row["total_cost"],
        "Links of today's blocks kept (%)": 100 * row["links_kept_share"],
        "Route changes (count)": row["route_changes"],
        "Pull-outs (count)": row["pull_outs"],
        "Proven lower bound ($ a day)": row["lower_bound"],
        "Proven gap (%)": 100 * row["gap"],
        "Fewest electric buses of any optimal plan (buses in service)": row["electric_buses_min"],
        "Most electric buses of any optimal plan (buses in service)": row["electric_buses_max"],
    }


def _explanation(results: Results) -> Iterator[tuple[str, Any]]:
    for step in headline_rows(results, "bridge").to_dict("records"):
        yield f"Bridge: {bridge_steps(words_of(results))[step['step']]} (buses added)", step["added_buses"]
    for own in headline_rows(results, "break_even").to_dict("records"):
        subject = "the first electric buses" if own["fleet"] == "first_bus" else "an all-electric fleet"
        yield f"Break-even bus price for {subject} ($)", own["electric_price"]
        yield f"Break-even grant for {subject} (%)", 100 * own["grant_share"]


def _assumptions(results: Results) -> pd.DataFrame:
    settings, rows = (
        (transition_settings if results.transition_tables else settings_in)(results, results.headline_row),
        [],
    )
    year_is_counted = any(note.startswith(YEAR_COUNTS_AS) for note in results.provenance.notes)
    for one in assumptions_of(settings, year_is_counted):
        is_amount = isinstance(one.value, int | float) and not one.key.endswith(("first_year", "last_year"))
        unit = setting_unit(one.key, settings) if is_amount else ""
        rows.append((one.name, one.value if is_amount else one.text, unit, one.basis, one.key))
    return pd.DataFrame(rows, columns=["Assumption", "Value", "Unit", "Basis", "Key"], dtype=object)


def _buses(results: Results) -> pd.DataFrame:
    headings = {"garage": "Garage", "bus_class": "Class", "vehicle_type": "Type"}
    headings |= {"to_own": "To own (buses)", "in_service": "In service (buses)", "price": "Price ($ a bus)"}
    headings |= {"to_buy": "To buy (buses)", "source": "Runs on"}
    return named(headline_fleet(results), headings, results.settings.units.currency)


def _plugs(results: Results) -> pd.DataFrame:
    headings = {"site": "Site", "kind": "Kind", "bus_class": "Class", "power_kw": "Power of a plug (kW)"}
    counts = {
        "plugs": "Plugs (count)",
        "new_plugs": "New plugs (count)",
        "rated_kw": "Rating at the meter (kW)",
        "peak_kw": "Peak of the whole site (kW)",
        "spare_plugs": "Spare plugs (count)",
        "dispensers": "Dispensers (count)",
    }
    return named(headline_plugs(results), headings | counts)


def _depots(results: Results) -> pd.DataFrame:
    currency = results.settings.units.currency
    rows = [
        (sheet.site, sheet.kind, name, amount, unit.replace("$", currency))
        for sheet in depot_sheets(results)
        for name, amount, unit in sheet.items
    ]
    return pd.DataFrame(rows, columns=["Site", "Kind", "Item", "Value", "Unit"])


def _plug_schedule(results: Results) -> pd.DataFrame:
    stays = numbered_stays(results)
    headings = {"site": "Site", "bus_class": "Class", "power_kw": "Power of the plug (kW)", "plug": "Plug"}
    times = {
        "arrival_s": "Arrives",
        "start_s": "Charges from",
        "end_s": "Charges until",
        "departure_s": "Leaves",
    }
    headings |= {"vehicle_id": "Block"} | {key: f"{name} {_TIME}" for key, name in times.items()}
    stays = stays.assign(**{key: stays[key] / DAY_S for key in times})
    return named(stays, headings | {"kwh_charged": "Energy (kWh)", "is_night": "Overnight refill"})


def _days(results: Results) -> pd.DataFrame:
    """The activities with their routes, times as parts of a day, and distances in the user's unit."""
    rows, trips = headline_rows(results, "activities"), results.trips.set_index("trip_id")
    return rows.assign(
        route=rows["trip_id"].map(route_names(trips)),
        start=rows["start_s"] / DAY_S,
        end=rows["end_s"] / DAY_S,
        distance=rows["miles"] * results.settings.units.per_mile,
    )


def _blocks(results: Results) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "Garage": ("garage", "first"),
        "Class": ("bus_class", "first"),
        "Type": ("vehicle_type", "first"),
        f"Pull-out {_TIME}": ("start", "first"),
        f"Pull-in {_TIME}": ("end", "last"),
        "Trips (count)": ("trip_id", "count"),
        f"Distance ({results.settings.units.distance_unit})": ("distance", "sum"),
        "Charged by day (kWh)": ("kwh_charged", "sum"),
        "Lowest battery (kWh)": ("battery_kwh", "min"),
        "Routes": ("route", lambda routes: ", ".join(routes.dropna().unique())),
    }
    return _days(results).groupby("vehicle_id", sort=False).agg(**columns).reset_index(names="Block")


def _trips(results: Results) -> pd.DataFrame:
    headings = {
        "vehicle_id": "Block",
        "trip_id": "Trip",
        "route": "Route",
        "start": f"Start {_TIME}",
        "end": f"End {_TIME}",
    }
    amounts = {
        "distance": f"Distance ({results.settings.units.distance_unit})",
        "battery_kwh": "Battery at the end (kWh)",
    }
    return named(_days(results).query("activity == 'revenue_trip'"), headings | amounts)


def _load(results: Results) -> pd.DataFrame:
    load = headline_rows(results, "load")
    columns: dict[str, Any] = {
        "Mean load (kW)": ("kw", "mean"),
        "Of which overnight refill (kW)": ("overnight_kw", "mean"),
        "Busiest quarter of an hour (kW)": ("kw", "max"),
    }
    hours = load.groupby(["site", load["start_s"] // 3600]).agg(**columns)
    return hours.reset_index(names=["Site", "Hour of the day (0-23)"])


def _scenarios(results: Results) -> pd.DataFrame:
    table, money = results.scenarios, results.settings.units.currency
    names, words = (
        [scenario_name(row, results.settings) for row in table.to_dict("records")],
        words_of(results),
    )
    types = {f"type:{name}": f"{name} in service (buses)" for name in types_in_service(results)}
    scheduling = {
        "scheduling_cost": f"Scheduling prices, within the cost ({money} a day)",
        "links_changed": "Links of today's blocks changed (count)",
    }
    if words.has_types:
        table = table.join(by_type_and_fuel(results), on="scenario")
    return named(
        table.assign(
            name=names,
            saving=100 * table["saving"],
            gap=100 * table["gap"],
            spares=100 * table["scenario"].map(scenario_spares(results)["spare_ratio"]),
        ),
        {
            "name": "Scenario",
            "status": "Status",
            "electric_buses": f"{capitalised(words.electric)} in service (buses)",
            "diesel_buses": f"{capitalised(words.diesel)} in service (buses)",
            "plugs": "Plugs (count)",
            "total_cost": f"Agency's cost ({money} a day)",
            "grant_cost": f"Grants ({money} a day)",
            "saving": f"Saving against {words.baseline_in_a_word} (%)",
            "gap": "Proven gap (%)",
            "co2_kg": "CO2 (kg a day)",
            "spares": "Spare ratio (%)",
            **(scheduling if table["scheduling_cost"].gt(0).any() else {}),
            **(types if words.has_types else {}),
        },
    )


def _notes(results: Results) -> pd.DataFrame:
    answer, source = (
        (transition_answer if results.transition_tables else answer_of)(results),
        results.provenance,
    )
    day = f"{agency_name(source)} on {source.date}, {source.date_reason}."
    notes = [day, answer.advice, *answer.reasons, *answer.warnings, *source.notes, *tariff_notes(results)]
    if tested := shown_scenario(results):
        notes += [*stress_sentences(results, tested), method_note(results, tested)]
    return pd.DataFrame({"Note": notes})
