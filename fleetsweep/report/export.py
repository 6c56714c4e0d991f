"""One scenario's plan in the forms that scheduling tools read."""

import logging
from pathlib import Path

import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs.values import clock
from fleetsweep.results import Results
from fleetsweep.storage.files import write_csv
from fleetsweep.util.units import KM_PER_MILE

log = logging.getLogger(__name__)

_TRIP_COLUMNS = ["route_id", "route_short_name", "from_stop_id", "to_stop_id"]


def export_plan(results: Results, to: str | Path, scenario: str | None = None) -> list[Path]:
    """Write `blocks.csv` and the feed's `trips.txt` with our `block_id`s, and return their paths.

    The scenario is by default the report's headline one. Files that exist already are never replaced.
    """
    if "://" in str(to):
        raise InputError(f"A plan is exported to a local folder, which {to} is not. Choose another.")
    row, folder = results.row(scenario or results.headline), Path(to).expanduser()
    if row["status"] != "solved":
        raise InputError(f"Scenario {row['scenario']} is {row['status']} and has no plan. Choose another.")
    blocks_path, trips_path = paths = [folder / "blocks.csv", folder / "trips.txt"]
    for path in paths:
        if path.exists():
            raise InputError(f"{path} exists already. Remove it, or choose another folder with --to.")
    blocks = blocks_table(results, row["scenario"])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(blocks, blocks_path)
        # This is GTFS and not a report: an apostrophe would change its ids.
        trips_with_blocks(results, blocks).to_csv(trips_path, index=False)
    except OSError as error:
        raise InputError(f"{folder} cannot be written to ({error.strerror}). Choose another.") from None
    return paths


def blocks_table(results: Results, scenario: str) -> pd.DataFrame:
    """Each bus's activities in order, with clock times. Block ids differ from all that the feed uses."""
    rows = results.plan_tables["activities"].of(scenario)
    block_id, taken = rows["vehicle_id"], set(results.feed_trips.get("block_id", ()))
    while not taken.isdisjoint(block_id):
        block_id = "new-" + block_id
    front = {
        "block_id": block_id,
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
    return table.join(rows["site"]).join(amounts).join(rows["bus_class"]).reset_index(drop=True)


def trips_with_blocks(results: Results, blocks: pd.DataFrame) -> pd.DataFrame:
    """All of trips.txt. Trips that were not planned keep their own `block_id`."""
    planned = results.trips[["trip_id", "feed_trip_id"]].merge(
        blocks[["trip_id", "block_id"]].dropna(), on="trip_id"
    )
    by_row = planned.groupby("feed_trip_id")["block_id"]
    shared = by_row.nunique() > 1
    if shared.any():
        log.warning(
            "%d rows of trips.txt stand for departures on several buses (frequencies.txt), and get no "
            "block_id. blocks.csv lists each departure.",
            shared.sum(),
        )
    ours = results.feed_trips["trip_id"].map(by_row.first().mask(shared, ""))
    return results.feed_trips.assign(block_id=ours.fillna(results.feed_trips.get("block_id", "")))
