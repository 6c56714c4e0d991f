"""The scenarios and cases of an agency's sweep. After this, nothing can be wrong with the input."""

from dataclasses import dataclass

from fleetsweep import __version__
from fleetsweep.network import ProblemBuilder
from fleetsweep.network.garages import refuse_oversized_garages
from fleetsweep.reading import Reading
from fleetsweep.redact import redact
from fleetsweep.results import Provenance
from fleetsweep.solver.bounds.reach import most_at_once
from fleetsweep.solver.cases import Case
from fleetsweep.solver.exact import refuse_if_out_of_scope
from fleetsweep.solver.kept import block_notes
from fleetsweep.sweep.grid import Scenario, scenarios_of


@dataclass(frozen=True, eq=False)
class Intake:
    reading: Reading
    builder: ProblemBuilder
    scenarios: list[Scenario]
    cases: list[Case]
    notes: tuple[str, ...]
    """Beyond the reading's own."""

    @property
    def provenance(self) -> Provenance:
        agency, day = self.reading.settings.agency, self.reading.day
        return Provenance(
            agency=agency.name,
            synthetic=agency.synthetic,
            feed_sha256=day.sha256,
            date=day.date.isoformat(),
            date_reason=day.date_reason,
            garages_estimated=self.reading.network.garages_estimated,
            code_version=__version__,
            notes=(*self.reading.notes, *self.notes),
        )


def take_in(reading: Reading) -> Intake:
    """Raises `InputError` for settings that do not suit the feed."""
    refuse_oversized_garages(reading.network)
    trips = reading.network.trips
    scenarios = scenarios_of(
        reading.settings, most_at_once(trips["start_s"].to_numpy(), trips["end_s"].to_numpy())
    )
    builder = ProblemBuilder(reading.network, (scenario.settings for scenario in scenarios))
    cases = [builder.case(scenario.settings) for scenario in scenarios]

    def solved_by(solver: str) -> list[Case]:
        return [
            case for case, one in zip(cases, scenarios, strict=True) if one.settings.solver.name == solver
        ]

    refuse_if_out_of_scope(solved_by("exact"))
    notes = [note for table in builder.deadhead_tables.values() for note in table.notes]
    for case in solved_by("keep_blocks")[:1]:
        notes += block_notes(case.problems, case.block_ids)
    return Intake(reading, builder, scenarios, cases, tuple(map(redact, notes)))
