"""trips.txt and its supplement as published, kept in one table so that an export can write them back."""

import pandas as pd

from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.supplements import DELETE, is_deletion
from fleetsweep.gtfs.tables import whole_table

SUPPLEMENT = "trips_supplement.txt"
_FILE = "feed_file"


def read_feed_trips(files: FeedFiles) -> pd.DataFrame:
    """With a supplement, `feed_file` names each row's file, and the columns that this file lacks are null."""
    trips, supplement = whole_table(files, "trips"), whole_table(files, "trips_supplement")
    if supplement.empty:
        return trips
    parts = [trips.assign(**{_FILE: "trips.txt"}), supplement.assign(**{_FILE: SUPPLEMENT})]
    return pd.concat(parts, ignore_index=True)


def trip_files(feed_trips: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows and columns of each file, by its name."""
    if _FILE not in feed_trips:
        return {"trips.txt": feed_trips}
    return {
        name: feed_trips[feed_trips[_FILE] == name].drop(columns=_FILE).dropna(axis=1, how="all")
        for name in ("trips.txt", SUPPLEMENT)
    }


def trips_in_force(feed_trips: pd.DataFrame) -> pd.DataFrame:
    """By `trip_id`, once the supplement is applied. Blank values are null."""
    rows = feed_trips
    if DELETE in rows and _FILE in rows:
        deletes = is_deletion(rows.fillna(""))
        is_deleted = rows["trip_id"].isin(rows.loc[deletes, "trip_id"]) & (rows[_FILE] != SUPPLEMENT)
        rows = rows[~deletes & ~is_deleted]
    return rows.mask(rows == "").groupby("trip_id").last()


def with_tods_headings(trips: pd.DataFrame) -> pd.DataFrame:
    """Headings are read in lower case, but the standard has capitals in its own."""
    return trips.rename(columns=lambda name: f"TODS_{name[5:]}" if name.startswith("tods_") else name)
