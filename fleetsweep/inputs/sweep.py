"""The scenarios and cases of an agency's sweep. After this, nothing can be wrong with the input."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fleetsweep.config.schema import Settings, Solver
from fleetsweep.errors import InputError
from fleetsweep.inputs.agency import AgencyInputs
from fleetsweep.inputs.block_notes import block_notes
from fleetsweep.inputs.garages import refuse_oversized_garages
from fleetsweep.inputs.plugs import leaves_out_fast_plugs
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.inputs.range_check import is_beyond_range, range_refusal
from fleetsweep.inputs.scenarios import Scenario, scenarios_of
from fleetsweep.inputs.year import with_year_of
from fleetsweep.results import Provenance
from fleetsweep.solver.exact.solve import refuse_if_out_of_scope
from fleetsweep.solver.fixed_blocks.solve import refuse_to_size_plugs
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.redact import redact
from fleetsweep.util.version import __version__


@dataclass(frozen=True, eq=False)
class AgencySweep:
    inputs: AgencyInputs
    builder: ProblemBuilder
    scenarios: list[Scenario]
    cases: list[Case]
    notes: tuple[str, ...]
    """Beyond those of the inputs."""

    @property
    def provenance(self) -> Provenance:
        agency, day = self.inputs.settings.agency, self.inputs.day
        return Provenance(
            agency=agency.name,
            synthetic=agency.synthetic,
            feed_sha256=day.sha256,
            date=day.date.isoformat(),
            date_reason=day.date_reason,
            garages_estimated=self.inputs.network.garages_estimated,
            code_version=__version__,
            notes=(*self.inputs.notes, *self.notes),
        )


def build_sweep(inputs: AgencyInputs) -> AgencySweep:
    """Raises `InputError` for settings that do not suit the feed."""
    refuse_oversized_garages(inputs.network)
    trips = inputs.network.trips
    scenarios = scenarios_of(inputs.settings, most_at_once(trips["start_s"], trips["end_s"]))
    scenarios = [replace(one, settings=with_year_of(inputs.day, one.settings)) for one in scenarios]
    builder = ProblemBuilder(inputs.network, (scenario.settings for scenario in scenarios))
    builder.trips(inputs.settings)  # The trips table is for these settings, which may be no scenario's.
    cases = [builder.case(scenario.settings) for scenario in scenarios]

    def solved_by(solver: str) -> list[Case]:
        return [
            case for case, one in zip(cases, scenarios, strict=True) if one.settings.solver.name == solver
        ]

    _refuse_if_no_mandate_can_be_met(builder, [one.settings for one in scenarios if one.kind == "mixed"])
    refuse_if_out_of_scope(solved_by("exact"))
    refuse_to_size_plugs(solved_by("keep_blocks"))
    notes = [note for table in builder.deadhead_tables.values() for note in table.notes]
    if any(leaves_out_fast_plugs(scenario.settings.chargers) for scenario in scenarios):
        notes.append(
            "Fast plugs have no price, while slow ones do, so no garage was offered any. "
            "Give chargers.fast_plug_price to let the solver weigh them."
        )
    if idle := [
        key for key in inputs.settings.sweep.one_at_a_time if all(key not in s.swept for s in scenarios)
    ]:
        notes.append(f"sweep.one_at_a_time cannot vary a value of 0, and leaves out {', '.join(idle)}.")
    for case in solved_by("keep_blocks")[:1]:
        notes += block_notes(case.problems, case.block_ids)
    return AgencySweep(inputs, builder, scenarios, cases, tuple(map(redact, notes)))


def _refuse_if_no_mandate_can_be_met(builder: ProblemBuilder, mixed: Sequence[Settings]) -> None:
    """On an ordinary day, or beside scenarios that have a plan, such a one is reported as infeasible."""
    if all(
        not one.fleet.design_day.is_ordinary and is_beyond_range(builder.layouts(one), one) for one in mixed
    ):
        raise InputError(range_refusal(builder.layouts(mixed[0]), mixed[0]))


def options_of(solver: Solver) -> Options:
    return Options(**solver.model_dump())
