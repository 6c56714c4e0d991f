"""Writes the deadheads that an agency's scenarios need, as a table for the user to fill in."""

import io
import logging
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from fleetsweep.cli.road_deadheads import RoadMap, with_road_deadheads
from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.deadhead_pairs import needed_pairs, places_of
from fleetsweep.inputs.deadhead_table import read_deadhead_table
from fleetsweep.inputs.deadheads import deadhead_matrices
from fleetsweep.inputs.garages import Network
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.inputs.scenarios import scenarios_of
from fleetsweep.storage.files import write_csv
from fleetsweep.util.arrays import Floats
from fleetsweep.util.progress import OnProgress, no_progress
from fleetsweep.util.wording import counted
from fleetsweep.util.writing import WriteError, written_new

log = logging.getLogger(__name__)

_OTHER_FORMATS = re.compile(
    r"\.(xl(s[mb]?|t[xm]?)|f?ods|numbers|tsv|tab|parquet|feather|(geo)?json|ya?ml|xml|html?|pdf|docx?|db|sqlite"
    r"|shp|gpkg|osm|pbf|zip|gz|bz2|xz|zst|tar|7z)"
)
_MOST_SHEET_ROWS = 2**20 - 1


def write_deadhead_template(
    settings: Settings, to: str | Path, on_progress: OnProgress = no_progress, roads: RoadMap | None = None
) -> list[str]:
    """Write the table, and return what to tell the user. A file that exists already is never replaced."""
    path = Path(to).expanduser()
    if settings.sweep.agencies:
        raise InputError("A deadhead table is for one agency. Replace sweep.agencies with agency=NAME.")
    if _OTHER_FORMATS.fullmatch(path.suffix.lower()):
        raise InputError(f"--to {to} names a format that is not written. End the name in .csv or .xlsx.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another file with --to.")
    inputs = read_agency(settings, on_progress)
    inputs.log()
    form = deadhead_template(inputs.network, settings)
    routed, unit = list[str](), settings.units.distance_unit
    if roads:
        form, routed = with_road_deadheads(form, roads, on_progress)
    for column in ("miles", "estimated_miles") if settings.units.is_metric else ():
        form[column] = (form[column] * settings.units.per_mile).round(6 if column == "miles" else 3)
    form = form.rename(columns=lambda column: column.replace("miles", unit))
    _write_table(form, path)
    first = "Check it" if roads else f"Fill in minutes and {unit}"
    return [
        *routed,
        f"Wrote {counted(len(form), 'pair')} to {to}.",
        f"{first}, and give the file as schedule.deadhead_table.",
    ]


def _write_table(form: pd.DataFrame, path: Path) -> None:
    try:
        with written_new(path.parent, [path.name]) as (draft,):
            if path.suffix.lower() == ".xlsx":
                draft.write_bytes(_as_workbook(form))
            else:
                write_csv(form, draft)
    except WriteError as error:
        raise InputError(f"--to {path}: {error}") from None


def _as_workbook(form: pd.DataFrame) -> bytes:
    if len(form) > _MOST_SHEET_ROWS:
        raise InputError(f"{len(form):,} pairs are more than a sheet can hold. Give --to a .csv file.")
    with xlsxwriter.Workbook(packed := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Deadheads")
        sheet.freeze_panes(1, 0)
        # Formatted as text, an id such as 007 stays as it is when its cell is edited.
        sheet.set_column(0, 1, 18, book.add_format({"num_format": "@"}))
        sheet.set_column(2, form.shape[1] - 1, 18)
        sheet.write_row(0, 0, list(form.columns), book.add_format({"bold": True}))
        for row, values in enumerate(form.itertuples(index=False), 1):
            for column, value in enumerate(values):
                if isinstance(value, str):
                    sheet.write_string(row, column, value)
                elif pd.notna(value):
                    sheet.write_number(row, column, value)
    return packed.getvalue()


def deadhead_template(network: Network, settings: Settings) -> pd.DataFrame:
    """A row for each pair that any scenario of the sweep needs."""
    sweep, builder = [scenario.settings for scenario in scenarios_of(settings)], ProblemBuilder(network)
    terminals = {terminal for one in sweep for terminal in builder.terminals(one)}
    needed = needed_pairs(network, (one.schedule for one in sweep), terminals)
    form = needed.to_frame(index=False).assign(minutes=np.nan, miles=np.nan)
    if settings.schedule.deadhead_table is not None:
        table = read_deadhead_table(settings.schedule.deadhead_table, network, needed)
        for note in table.notes:
            log.warning("%s", note)
        given = table.pairs.reindex(needed)
        form = form.assign(minutes=_minutes(given["seconds"].to_numpy()), miles=given["miles"].to_numpy())
    places = places_of(network).loc[needed.levels[0].union(needed.levels[1])]
    origin, destination = (places.index.get_indexer(needed.get_level_values(end)) for end in (0, 1))
    miles, seconds = deadhead_matrices(places, settings.schedule, None)
    form["estimated_minutes"] = _minutes(seconds[origin, destination])
    form["estimated_miles"] = miles[origin, destination].round(3)
    for end, rows in (("from", origin), ("to", destination)):
        for column, values in places.round(6).items():
            form[f"{end}_{column}"] = values.to_numpy()[rows]
    return form


def _minutes(seconds: Floats) -> Floats:
    """Rounded down, so that reading them back, which rounds up, gives the same seconds."""
    return np.floor(seconds * 100 / 60) / 100
