"""Everything about an agency that is settled before solving, and so all that can be wrong with its input."""

import logging
from dataclasses import dataclass

from fleetsweep import __version__
from fleetsweep.config.checks import with_values
from fleetsweep.gtfs import ServiceDay
from fleetsweep.network import Network, ProblemBuilder, build_network
from fleetsweep.progress import OnProgress
from fleetsweep.redact import redact
from fleetsweep.results import Provenance
from fleetsweep.settings import Agency, Settings
from fleetsweep.solver.bounds.reach import most_at_once
from fleetsweep.solver.cases import Case
from fleetsweep.solver.exact import refuse_if_out_of_scope
from fleetsweep.solver.kept import block_notes
from fleetsweep.sweep.grid import Scenario, scenarios_of
from fleetsweep.sweep.store import Store, open_store
from fleetsweep.timetable import load_day

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Intake:
    settings: Settings
    """With `agency.date` set."""
    store: Store
    day: ServiceDay
    network: Network
    provenance: Provenance
    builder: ProblemBuilder
    scenarios: list[Scenario]
    cases: list[Case]


def take_in(settings: Settings, on_progress: OnProgress) -> Intake:
    """Raises `InputError` for a fault in the agency's feed, garages or place in the output."""
    store = open_store(settings.output, settings.agency.name)
    day = load_day(settings, on_progress)
    settings = with_values(settings, {"agency.date": day.date})
    network = build_network(day.trips, settings.agency, settings.schedule, day.stops)
    scenarios = scenarios_of(
        settings, most_at_once(day.trips["start_s"].to_numpy(), day.trips["end_s"].to_numpy())
    )
    builder = ProblemBuilder(network, (scenario.settings for scenario in scenarios))
    cases = [builder.case(scenario.settings) for scenario in scenarios]
    refuse_if_out_of_scope(
        [c for c, s in zip(cases, scenarios, strict=True) if s.settings.solver.name == "exact"]
    )
    notes = [note for table in builder.deadhead_tables.values() for note in table.notes]
    if keeping := [
        c for c, s in zip(cases, scenarios, strict=True) if s.settings.solver.name == "keep_blocks"
    ]:
        notes += block_notes(keeping[0].problems, keeping[0].block_ids)
    provenance = _provenance(settings.agency, day, network, notes)
    _log_inputs(provenance, network)
    return Intake(settings, store, day, network, provenance, builder, scenarios, cases)


def _provenance(agency: Agency, day: ServiceDay, network: Network, notes: list[str]) -> Provenance:
    synthetic = ["The timetable is synthetic: these results describe no real agency."] * agency.synthetic
    return Provenance(
        agency=agency.name,
        synthetic=agency.synthetic,
        feed_sha256=day.sha256,
        date=day.date.isoformat(),
        date_reason=day.date_reason,
        garages_estimated=network.garages_estimated,
        code_version=__version__,
        notes=tuple(map(redact, (*synthetic, *day.notes, *network.notes, *notes))),
    )


def _log_inputs(source: Provenance, network: Network) -> None:
    log.info(
        "%s: %s trips on %s, %s.", source.agency, f"{len(network.trips):,}", source.date, source.date_reason
    )
    counts = (f"{garage.name} {len(network.trips_of(garage)):,}" for garage in network.garages)
    log.info("Trips by garage: %s.", ", ".join(counts))
    for note in source.notes:
        log.warning("%s", note)
