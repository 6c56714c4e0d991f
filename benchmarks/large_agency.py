"""The cost sweep of an agency of CTA's size, which is two real feeds joined.

python benchmarks/large_agency.py [KEY=VALUE ...]

Manhattan keeps its four garages. MTA Bus Company's seven are merged into three, so no such agency exists.
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd
from agencies import agency_settings
from command import audit, run_command, working_folder

from fleetsweep.solver.warm_up import compile_kernels

FEEDS = ("manhattan_2016", "busco_2016")
TABLES = ("routes", "trips", "stops", "stop_times", "calendar", "calendar_dates", "shapes")
IDS = ("route_id", "trip_id", "stop_id", "shape_id", "service_id", "block_id", "parent_station")
MERGED_INTO = {
    "baisley_park": "jfk",
    "far_rockaway": "jfk",
    "spring_creek": "jfk",
    "eastchester": "college_point",
}


def table_of(feed: str, name: str) -> pd.DataFrame:
    """With ids that no other feed has."""
    with zipfile.ZipFile(agency_settings(feed).agency.feed) as archive:
        if f"{name}.txt" not in archive.namelist():
            return pd.DataFrame()
        table = pd.read_csv(archive.open(f"{name}.txt"), dtype=str)
    return table.assign(**{column: table[column] + f"_{feed}" for column in IDS if column in table})


def write_joined(path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name in TABLES:
            if len(joined := pd.concat(table_of(feed, name) for feed in FEEDS)):
                archive.writestr(
                    f"{name}.txt", joined.drop(columns="agency_id", errors="ignore").to_csv(index=False)
                )


def listed_garages() -> str:
    garages, listed = [one for feed in FEEDS for one in agency_settings(feed).agency.garages], []
    for home in (one for one in garages if one.name not in MERGED_INTO):
        pattern = "|".join(
            one.trip_id_pattern for one in garages if MERGED_INTO.get(one.name, one.name) == home.name
        )
        listed.append(f"{{name:{home.name},lat:{home.lat},lon:{home.lon},trip_id_pattern:'{pattern}'}}")
    return f"[{','.join(listed)}]"


if __name__ == "__main__":
    compile_kernels()
    with working_folder("large_agency") as folder:
        write_joined(feed := folder / "joined.zip")
        agency = [f"agency.feed={feed}", f"agency.garages={listed_garages()}", "agency.date=2016-01-06"]
        run = run_command("custom", [*agency, "agency.synthetic=true", "sweep=cost", *sys.argv[1:]], folder)
        trips, buses = pd.read_parquet(run.results / "trips.parquet"), run.mixed["electric_buses"].max()
        print(f"{len(trips):,} trips, {trips['garage'].nunique()} garages and {buses:,} buses")
        print(f"{run.seconds:.0f} s, {run.total_gib:.1f} GiB, largest gap {run.mixed['gap'].max():.2%}")
        print(f"Audit: {audit(run.results)}")
