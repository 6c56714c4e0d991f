"""From an agency's settings to its day of trips, divided among its garages."""

import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from fleetsweep import demo, gtfs
from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError
from fleetsweep.gtfs.files import split_inner_zip
from fleetsweep.inputs.garages import Network, build_network
from fleetsweep.inputs.s3_feed import open_remote
from fleetsweep.inputs.year import needs_the_week, with_year_of, year_note
from fleetsweep.util.progress import OnProgress, no_progress
from fleetsweep.util.redact import redact

log = logging.getLogger(__name__)

_DOWNLOAD = "Downloading the feed"
_SYNTHETIC = "The timetable is synthetic: these results describe no real agency."


@dataclass(frozen=True, eq=False)
class AgencyInputs:
    settings: Settings
    """With `agency.date` set, and a number for `cost.days_per_year`."""
    day: gtfs.ServiceDay
    network: Network

    @property
    def notes(self) -> tuple[str, ...]:
        """Everything that was dropped or guessed."""
        synthetic = [_SYNTHETIC] * self.settings.agency.synthetic
        year = [year_note(self.day)] if self.day.week_miles else []
        notes = (*synthetic, *self.day.notes, *self.network.notes, *year)
        return tuple(redact(self.settings.units.restated(note)) for note in notes)

    def log(self, further_notes: tuple[str, ...] = ()) -> None:
        day, network = self.day, self.network
        name, trips = self.settings.agency.name, f"{len(network.trips):,}"
        log.info("%s: %s trips on %s, %s.", name, trips, day.date, day.date_reason)
        counts = (f"{garage.name} {network.trip_counts[garage.name]:,}" for garage in network.garages)
        log.info("Trips by garage: %s.", ", ".join(counts))
        for note in (*self.notes, *further_notes):
            log.warning("%s", note)


def read_agency(settings: Settings, on_progress: OnProgress = no_progress) -> AgencyInputs:
    day = load_day(settings, on_progress)
    network = build_network(day.trips, settings.agency, settings.schedule, day.stops, day.night_before)
    return AgencyInputs(with_year_of(day, with_values(settings, {"agency.date": day.date})), day, network)


def load_day(settings: Settings, on_progress: OnProgress = no_progress) -> gtfs.ServiceDay:
    """Get the feed, generating or downloading it if need be, and read the day's bus trips."""
    agency = settings.agency
    selection = gtfs.Selection(
        route_types=agency.route_types,
        agency_ids=agency.agency_ids,
        routes=agency.routes,
        exclude_routes=agency.exclude_routes,
        exclude_services=agency.exclude_services,
        keep_repeated_services=agency.keep_repeated_services,
        max_dropped_share=agency.max_dropped_share,
        shapeless_detour_factor=agency.shapeless_detour_factor,
    )
    if agency.feed == "demo":
        with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
            path = Path(scratch) / "demo.zip"
            demo.write_demo_feed(path)
            return gtfs.read_day(path, agency.date, selection, needs_the_week(settings))
    path = gtfs.fetch_feed(
        agency.feed,
        agency.name,
        Path(settings.feeds_dir).expanduser(),
        lambda done, total: on_progress(_DOWNLOAD, done, total, "bytes"),
        open_remote,
    )
    if not path.is_absolute() and not os.path.lexists(split_inner_zip(path)[0]):
        raise InputError(
            f"agency.feed {agency.feed} does not exist: it was looked for at {path.absolute()}. "
            "A relative path starts at the working folder, also in a config file."
        )
    return gtfs.read_day(path, agency.date, selection, needs_the_week(settings))
