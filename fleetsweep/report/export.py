"""One scenario's plan in the forms that scheduling tools read."""

import logging
import os
from pathlib import Path

import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs.feed_trips import SUPPLEMENT, trip_files, with_tods_headings
from fleetsweep.gtfs.supplements import DELETE, is_deletion
from fleetsweep.gtfs.values import clock
from fleetsweep.report.block_changes import block_changes, block_ids, has_published_blocks, trips_left_behind
from fleetsweep.results import Results
from fleetsweep.storage.files import write_csv
from fleetsweep.util.units import KM_PER_MILE
from fleetsweep.util.wording import counted, examples
from fleetsweep.util.writing import WriteError, written_new

log = logging.getLogger(__name__)

CHANGES = "changes.csv"
_TRIP_COLUMNS = ["route_id", "route_short_name", "from_stop_id", "to_stop_id"]


def export_plan(results: Results, to: str | os.PathLike[str], scenario: str | None = None) -> list[Path]:
    """Write `blocks.csv` and the feed's `trips.txt` with our `block_id`s, and return their paths.

    A feed with a `trips_supplement.txt` gets that too. If the feed has blocks, `changes.csv` is written
    beside them, and is not among the paths. The scenario is by default the report's headline one.
    Files that exist already are never replaced, and an export that fails leaves no file.
    """
    if "://" in os.fspath(to):
        raise InputError(f"A plan is exported to a local folder, which {to} is not. Choose another.")
    row, folder = results.row(scenario or results.headline), Path(to).expanduser()
    if row["status"] != "solved":
        raise InputError(f"Scenario {row['scenario']} is {row['status']} and has no plan. Choose another.")
    files = trip_files(results.feed_trips)
    names = ["blocks.csv", *files, *([CHANGES] if has_published_blocks(results) else [])]
    paths = [folder / name for name in names]
    for path in paths:
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists already. Close and remove it, or choose another folder with --to."
            )
    blocks = blocks_table(results, row["scenario"])
    block_of_trip = _block_of_trip(results, blocks)
    try:
        with written_new(folder, names) as drafts:
            draft_of = dict(zip(names, drafts, strict=True))
            write_csv(blocks, draft_of["blocks.csv"])
            for name, trips in files.items():
                # This is GTFS and not a report: an apostrophe would change its ids.
                _with_blocks(trips, block_of_trip).to_csv(draft_of[name], index=False)
            if CHANGES in names:
                write_csv(block_changes(results, row["scenario"]), draft_of[CHANGES])
    except WriteError as error:
        raise InputError(f"{error} Nothing was exported.") from None
    _warn_of_differences(results, block_of_trip)
    return [path for path in paths if path.name != CHANGES]


def blocks_table(results: Results, scenario: str) -> pd.DataFrame:
    """Each bus's activities in order, with clock times."""
    rows = results.plan_tables["activities"].of(scenario)
    front = {
        "block_id": rows["vehicle_id"].map(block_ids(results, scenario)),
        "sequence": rows.groupby("vehicle_id").cumcount() + 1,
        **rows[["garage", "bus_type", "activity"]],
        "start_time": rows["start_s"].map(clock),
        "end_time": rows["end_s"].map(clock),
        "trip_id": rows["trip_id"],
    }
    table = pd.DataFrame(front).join(results.trips.set_index("trip_id")[_TRIP_COLUMNS], on="trip_id")
    amounts = rows[["miles", "kwh_charged", "power_kw", "battery_kwh"]].round(2)
    if results.settings.units.is_metric:
        amounts["km"] = (rows["miles"] * KM_PER_MILE).round(2)
    table = table.join(rows["site"]).join(amounts).join(rows[["bus_class", "vehicle_type", "plug"]])
    table["vehicle_id"] = rows["vehicle_id"]
    table["todays_block_id"] = rows["trip_id"].map(results.trips.set_index("trip_id")["block_id"])
    return table.reset_index(drop=True)


def _block_of_trip(results: Results, blocks: pd.DataFrame) -> pd.Series:
    """For each planned trip, by its id in the feed. It is blank where several buses run one template."""
    planned = results.trips[["trip_id", "feed_trip_id"]].merge(
        blocks[["trip_id", "block_id"]].dropna(), on="trip_id"
    )
    by_row = planned.groupby("feed_trip_id")["block_id"]
    return by_row.first().mask(by_row.nunique() > 1, "")


def _with_blocks(trips: pd.DataFrame, block_of_trip: pd.Series) -> pd.DataFrame:
    """Trips that were not planned keep their own `block_id`, and so do rows that delete a trip."""
    ours = trips["trip_id"].map(block_of_trip)
    if DELETE in trips:
        ours = ours.mask(is_deletion(trips))
    return with_tods_headings(trips.assign(block_id=ours.fillna(trips.get("block_id", ""))))


def _warn_of_differences(results: Results, block_of_trip: pd.Series) -> None:
    """Say where the exported trips cannot show the plan."""
    if shared := int((block_of_trip == "").sum()):
        log.warning(
            "No block_id is given to %s of trips.txt whose departures (frequencies.txt) are on several "
            "buses. blocks.csv lists each departure.",
            counted(shared, "row"),
        )
    has_supplement = any(note.startswith(f"{SUPPLEMENT} adds") for note in results.provenance.notes)
    if has_supplement and SUPPLEMENT not in trip_files(results.feed_trips):
        log.warning(
            "These results were stored without the feed's %s, so the trips that it adds or changes are "
            "right only in blocks.csv. Run the sweep again to export it too.",
            SUPPLEMENT,
        )
    left_behind = trips_left_behind(results).index
    if len(left_behind):
        log.warning(
            "The plan replaces the blocks of %s that it does not include, such as empty running or trips "
            "that were left out: %s. They keep the feed's block_id.",
            counted(len(left_behind), "trip"),
            examples(left_behind),
        )
