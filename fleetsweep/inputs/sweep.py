"""The scenarios and cases of an agency's sweep. After this, nothing can be wrong with the input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from fleetsweep.config.checks import with_values
from fleetsweep.config.consumption import with_consumption_resolved
from fleetsweep.config.schema import Settings, Solver
from fleetsweep.errors import InputError
from fleetsweep.inputs.agency import AgencyInputs
from fleetsweep.inputs.block_notes import block_notes
from fleetsweep.inputs.energy import consumption_notes
from fleetsweep.inputs.garages import refuse_oversized_garages
from fleetsweep.inputs.horizon import horizon_notes
from fleetsweep.inputs.offer import lack_of_buses, owned_bus_notes, refuse_misplaced_buses
from fleetsweep.inputs.plugs import leaves_out_fast_plugs
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.inputs.range_check import is_beyond_range, range_refusal
from fleetsweep.inputs.recovery import published_gaps_s
from fleetsweep.inputs.roster import read_roster
from fleetsweep.inputs.scenarios import Scenario, scenarios_of
from fleetsweep.inputs.todays_buses import ESTIMATE_NOTE, listed_roster
from fleetsweep.inputs.transition import refuse_what_a_transition_cannot_use, with_horizon
from fleetsweep.inputs.year import with_year_of
from fleetsweep.results import DISRUPTION_AXIS, Provenance
from fleetsweep.solver.exact.solve import refuse_if_out_of_scope
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.transition.model import RosterEntry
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
    rosters: Mapping[str, list[RosterEntry]] = field(default_factory=dict)
    """By scenario, for each transition that is given one."""

    @property
    def is_transition(self) -> bool:
        """If so, each mixed scenario stands for a whole transition."""
        return self.inputs.settings.transition.enabled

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
    scenarios = [
        replace(one, settings=with_consumption_resolved(with_year_of(inputs.day, one.settings)))
        for one in scenarios
    ]
    for scenario in scenarios:
        if scenario.kind == "mixed":
            refuse_misplaced_buses(scenario.settings, [garage.name for garage in inputs.network.garages])
    if inputs.settings.transition.enabled:
        scenarios = _as_transitions(scenarios, inputs)
    _refuse_a_sweep_of_missing_blocks(inputs)
    builder = ProblemBuilder(inputs.network, (scenario.settings for scenario in scenarios))
    builder.trips(inputs.settings)  # The trips table is for these settings, which may be no scenario's.
    cases = [builder.case(scenario.settings) for scenario in scenarios]

    def solved_by(solver: str) -> list[Case]:
        return [
            case for case, one in zip(cases, scenarios, strict=True) if one.settings.solver.name == solver
        ]

    _refuse_if_none_can_have_a_plan(builder, [one.settings for one in scenarios if one.kind == "mixed"])
    refuse_if_out_of_scope(solved_by("exact"))
    notes = [note for table in builder.deadhead_tables.values() for note in table.notes]
    for baseline in (one.settings for one in scenarios if one.kind == "diesel_only"):
        notes += owned_bus_notes(baseline, builder.layouts(baseline))
    for scenario in (one for one in scenarios if one.kind == "mixed"):
        notes += consumption_notes(scenario.settings, trips)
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
        notes += block_notes(case.problems, case.block_ids, bool(inputs.settings.fleet.classes))
    rosters = _rosters(builder, scenarios, notes) if inputs.settings.transition.enabled else {}
    return AgencySweep(inputs, builder, scenarios, cases, tuple(map(redact, dict.fromkeys(notes))), rosters)


def _refuse_a_sweep_of_missing_blocks(inputs: AgencyInputs) -> None:
    sweep, agency = inputs.settings.sweep, inputs.settings.agency.name
    is_swept = len(sweep.grid.get(DISRUPTION_AXIS, ())) > 1
    if is_swept and published_gaps_s(inputs.network.trips).empty:
        raise InputError(
            f"The sweep varies {DISRUPTION_AXIS}, but no two trips of {agency} follow each other in a "
            "block, so it would change nothing. Give the trips a block_id in trips.txt, or choose another "
            "sweep."
        )


def _as_transitions(scenarios: Sequence[Scenario], inputs: AgencyInputs) -> list[Scenario]:
    """The mixed ones, with their horizon, and with no bound on the share of a single day."""
    garages = [garage.name for garage in inputs.network.garages]

    def as_transition(one: Scenario) -> Scenario:
        refuse_what_a_transition_cannot_use(one.settings, garages)
        settings = with_values(with_horizon(one.settings), {"fleet.min_electric_share": 0})
        return replace(one, id=one.id if one.swept else "transition", settings=settings)

    return [as_transition(one) if one.kind == "mixed" else one for one in scenarios]


def _rosters(
    builder: ProblemBuilder, scenarios: Sequence[Scenario], notes: list[str]
) -> dict[str, list[RosterEntry]]:
    read, rosters = cache(partial(read_roster, notes=notes)), {}
    for one in (one for one in scenarios if one.kind == "mixed"):
        terms, chargers = one.settings.transition, one.settings.chargers
        notes += horizon_notes(terms)
        if terms.roster is None:
            notes.append(ESTIMATE_NOTE)
        else:
            rows = read(terms.roster, terms.roster_agency, terms.roster_sheets)
            rosters[one.id] = listed_roster(rows, one.settings, builder.layouts(one.settings), notes)
        if not chargers.size:
            notes.append(
                "Without chargers.size, the garages' plugs are there from the first year, and cost nothing."
            )
    return rosters


def _refuse_if_none_can_have_a_plan(builder: ProblemBuilder, mixed: Sequence[Settings]) -> None:
    """On an ordinary day, or beside scenarios that have a plan, such a one is reported as infeasible."""
    if all(lack_of_buses(one, builder.layouts(one)) for one in mixed):
        raise InputError(lack_of_buses(mixed[0], builder.layouts(mixed[0])))
    if all(one.has_design_day and is_beyond_range(builder.layouts(one), one) for one in mixed):
        raise InputError(range_refusal(builder.layouts(mixed[0]), mixed[0]))


def options_of(solver: Solver) -> Options:
    return Options(**solver.model_dump())
