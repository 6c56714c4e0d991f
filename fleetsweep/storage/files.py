"""An agency's results as files in a folder, and back."""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from fleetsweep.config.load import load_settings
from fleetsweep.config.schema import STANDARD
from fleetsweep.errors import InputError
from fleetsweep.results import Provenance, Results
from fleetsweep.s3 import is_s3
from fleetsweep.storage.earlier_formats import fleet_from, stored_settings
from fleetsweep.storage.layout import MARKER
from fleetsweep.storage.stored import being_replaced, local_copy
from fleetsweep.tables.formats import COMPRESSION, FORMAT_VERSION, FORMAT_VERSION_KEY, versioned
from fleetsweep.tables.plan_table import PlanTable, PlanTableWriter, with_columns
from fleetsweep.tables.schema import (
    MEASURES,
    PLAN_TABLES,
    STRESS_TABLES,
    TRANSITION_SUMMARY,
    TRANSITION_TABLES,
)
from fleetsweep.util.writing import full_disk_message, is_disk_full, written_whole

_TABLES = ("scenarios", "trips", "feed_trips")
_ALWAYS_STORED_SINCE = {
    **dict.fromkeys(("overnight", "load", "blocks"), 2),
    **dict.fromkeys(("plug_curve", "price_bounds", "bridge", "break_even", "fleet"), 3),
    **dict.fromkeys(("bills", "todays_blocks", *STRESS_TABLES), 4),
}
"""By table, the first format in which its absence means damage."""
_MAPS = ("links", "footprint")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_files(results: Results, folder: Path) -> None:
    """Each file is whole or absent, and the marker comes last. Raises `WriteError`."""
    for name, table in results.plan_tables.items():
        with written_whole(folder / f"{name}.parquet") as draft:
            table.save(draft)
    for name in _TABLES:
        _write_parquet(pa.Table.from_pandas(getattr(results, name), preserve_index=False), folder, name)
    for name in _MAPS:
        getattr(results, name).to_parquet(unversioned := io.BytesIO(), index=False)
        _write_parquet(pq.read_table(unversioned), folder, name)
    write_csv(results.scenarios, folder / "scenarios.csv")
    for name, rows in results.transition_tables.items():
        _write_parquet(pa.Table.from_pandas(rows, preserve_index=False), folder, name)
        write_csv(rows, folder / f"{name}.csv")
    provenance = json.dumps(asdict(results.provenance), indent=2, ensure_ascii=False)
    for name, text in (("provenance.json", provenance + "\n"), (MARKER, results.settings.as_yaml())):
        with written_whole(folder / name) as draft:
            draft.write_text(text, encoding="utf-8")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""

    def as_cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value

    cells = {name: pd.Series([*map(as_cell, column)], dtype=object) for name, column in table.items()}
    with written_whole(path) as draft:
        pd.DataFrame(cells).to_csv(draft, index=False)


def _write_parquet(table: pa.Table, folder: Path, name: str) -> None:
    table = table.replace_schema_metadata(versioned(table.schema).metadata)
    with written_whole(folder / f"{name}.parquet") as draft:
        pq.write_table(table, draft, compression=COMPRESSION)


def read_results(folder: str | Path) -> Results:
    """Open one agency's stored results, in a folder or at an s3:// URL.

    Raises `InputError` if they are damaged, being replaced, or from a later version.
    """
    with local_copy(folder) as local:
        location, identity = str(folder).rstrip("/") if is_s3(folder) else str(local), _identity(local)
        results = _read(local, location)
        if _identity(local) != identity:
            raise being_replaced(location)
    return results


def _identity(folder: Path) -> int | None:
    """Changes when a run puts another folder in this one's place."""
    try:
        return folder.stat().st_ino
    except OSError:
        return None


def _read(folder: Path, location: str) -> Results:
    try:
        metadata = pq.read_schema(folder / "scenarios.parquet").metadata or {}
        if (version := int(metadata[FORMAT_VERSION_KEY])) > FORMAT_VERSION:
            raise InputError(f"{location} was written by a later fleetsweep. Upgrade to open it.")
        plan_tables = {name: _plan_table(folder, name, version) for name in PLAN_TABLES}
        tables: dict[str, Any] = {name: pd.read_parquet(folder / f"{name}.parquet") for name in _TABLES}
        maps = {name: gpd.read_parquet(folder / f"{name}.parquet") for name in _MAPS}
        source = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
        provenance = Provenance(**source | {"notes": tuple(source["notes"])})
        stored = dict(yaml.safe_load((folder / MARKER).read_text(encoding="utf-8")))
        yearly = [TRANSITION_SUMMARY, *TRANSITION_TABLES] if "transition" in stored else []
        tables["transition_tables"] = {name: pd.read_parquet(folder / f"{name}.parquet") for name in yearly}
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError) as error:
        if isinstance(error, OSError) and is_disk_full(error):  # Plan tables are read from a copy.
            raise InputError(full_disk_message(error)) from None
        raise InputError(
            f"The results in {location} cannot be read ({error}). Restore the folder, or run the sweep again."
        ) from None
    tables["scenarios"] = with_columns(tables["scenarios"], MEASURES)
    for name, rows in tables["transition_tables"].items():
        tables["transition_tables"][name] = with_columns(rows, TRANSITION_TABLES.get(name, {}))
    defaults = load_settings(["agency=custom", "agency.feed=unused"]).model_dump()
    settings = stored_settings(stored, defaults)
    if version < 3:
        plan_tables["fleet"] = fleet_from(plan_tables["activities"], tables["scenarios"], defaults)
        is_solved = tables["scenarios"]["status"] == "solved"
        tables["scenarios"].loc[is_solved, ["station_cost", "scheduling_cost"]] = 0.0
    added = {
        "continues_as": "",
        "block_id": "",
        "bus_class": STANDARD,
        "recovery_s": settings.schedule.min_layover_s,
        "from_stop_name": "",
        "to_stop_name": "",
    }
    tables["trips"] = tables["trips"].assign(
        **{k: value for k, value in added.items() if k not in tables["trips"]}
    )
    return Results(settings, provenance, **tables, **maps, plan_tables=plan_tables, location=location)


def _plan_table(folder: Path, name: str, version: int) -> PlanTable:
    if version < _ALWAYS_STORED_SINCE.get(name, 1) and not (folder / f"{name}.parquet").exists():
        return PlanTableWriter(name).finish()
    with (folder / f"{name}.parquet").open("rb") as file:
        return PlanTable.copy_of(name, file)
