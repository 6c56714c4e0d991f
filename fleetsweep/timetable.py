"""From an agency's settings to its day of trips."""

import tempfile
from pathlib import Path

from fleetsweep import demo, gtfs
from fleetsweep.progress import OnProgress, no_progress
from fleetsweep.settings import Settings
from fleetsweep.sweep.store import open_remote

_DOWNLOAD = "Downloading the feed"


def load_day(settings: Settings, on_progress: OnProgress = no_progress) -> gtfs.ServiceDay:
    """Get the feed, generating or downloading it if need be, and read the day's bus trips."""
    agency = settings.agency
    selection = gtfs.Selection(
        route_types=agency.route_types,
        agency_ids=agency.agency_ids,
        routes=agency.routes,
        max_dropped_share=agency.max_dropped_share,
        shapeless_detour_factor=agency.shapeless_detour_factor,
    )
    if agency.feed == "demo":
        with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
            path = Path(scratch) / "demo.zip"
            demo.write_demo_feed(path)
            return gtfs.read_day(path, agency.date, selection)
    path = gtfs.fetch_feed(
        agency.feed,
        agency.name,
        Path(settings.feeds_dir).expanduser(),
        lambda done, total: on_progress(_DOWNLOAD, done, total, "bytes"),
        open_remote,
    )
    return gtfs.read_day(path, agency.date, selection)
