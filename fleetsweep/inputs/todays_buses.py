"""Today's buses by class and garage: the roster's rows in the settings' terms, or else an estimate."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from fleetsweep.config.schema import STANDARD, Settings
from fleetsweep.config.schema.transition import name_key
from fleetsweep.errors import InputError
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.roster import RosterRow
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.transition.model import Cohort, Home, RosterEntry
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.wording import counted, examples

_MOST_PER_PEAK = 2
ESTIMATE_NOTE = (
    "Today's buses are an estimate: the best diesel fleet with its spares, evenly aged. "
    "Give the real ones as transition.roster."
)


def estimated_roster(
    settings: Settings, layouts: Sequence[Layout], case: Case, diesel: Sequence[Plan]
) -> list[RosterEntry]:
    """The same part of the fleet comes to the end of its life in each year, from the first."""
    classes, life, first_year = (
        list(settings.fleet.buses),
        round(settings.cost.lifetime_years),
        settings.transition.years[0],
    )
    buses, dealt = Counter[tuple[Cohort, Home]](), 0
    for k, (layout, plan) in enumerate(zip(layouts, diesel, strict=True)):
        for garage, in_service in sorted(Counter(block.garage for block in plan).items()):
            owned = case.to_own(in_service)
            # Each garage begins at another point, so that their odd buses do not all fall in one year.
            offset, dealt = dealt * 0.618 % 1, dealt + 1
            for bus in range(owned):
                model_year = first_year - life + int((bus + offset) * life / owned)
                buses[Cohort(classes.index(layout.bus_class), DIESEL, model_year, life), (k, garage)] += 1
    return [RosterEntry(*key, count) for key, count in buses.items()]


def listed_roster(
    rows: Sequence[RosterRow], settings: Settings, layouts: Sequence[Layout], notes: list[str]
) -> list[RosterEntry]:
    """Buses with no known garage are dealt out in proportion to the garages' peaks. Moves cost nothing."""
    classes, first_year = list(settings.fleet.buses), settings.transition.years[0]
    _refuse_later_buses(rows, first_year)
    homes = {
        (layout.bus_class, name_key(name)): (k, g)
        for k, layout in enumerate(layouts)
        for g, name in enumerate(layout.garage_names)
    }
    buses, placed, unknown = Counter[tuple[Cohort, Home]](), Counter[Home](), set[str]()
    peaks = {(k, g): _peak(layouts[k], g) for k, g in homes.values()}
    for row in sorted(rows, key=lambda row: (not row.garage, row.model_year, row.electric)):
        bus_class = _class_of(row, classes)
        cohort = Cohort(
            classes.index(bus_class),
            ELECTRIC if row.electric else DIESEL,
            row.model_year,
            row.useful_life or round(settings.cost.lifetime_years),
        )
        own = [home for (name, _), home in homes.items() if name == bus_class]
        if not own:
            notes.append(
                f"{row.where}, is of the class {bus_class}, which has no trips, and was passed over."
            )
            continue
        if given := homes.get((bus_class, name_key(row.garage))):
            own = [given]
        elif row.garage:
            unknown.add(row.garage)
        for _ in range(row.buses):
            home = min(own, key=lambda home: (placed[home] + 0.5) / peaks[home])
            placed[home] += 1
            buses[cohort, home] += 1
    notes += _remarks(rows, buses, unknown, settings)
    if not (peak := sum(peaks.values())) <= placed.total() <= _MOST_PER_PEAK * peak:
        notes.append(
            f"The timetable has {peak:,} trips under way at once. Is this the roster of just these routes?"
        )
    return [RosterEntry(*key, count) for key, count in buses.items()]


def _peak(layout: Layout, garage: int) -> int:
    trips = layout.problem.trips
    return most_at_once(trips.start_s[trips.garage == garage], trips.end_s[trips.garage == garage])


def _refuse_later_buses(rows: Sequence[RosterRow], first_year: int) -> None:
    newest = max(rows, key=lambda row: row.model_year)
    if newest.model_year > first_year:
        raise InputError(
            f"{newest.where}, has buses of {newest.model_year}, but the transition begins in {first_year}. "
            f"Set transition.first_year={newest.model_year} or later, or take those buses out."
        )


def _class_of(row: RosterRow, classes: Sequence[str]) -> str:
    by_key = {name_key(name): name for name in classes}
    if not row.bus_class:
        return next(
            (name for key, name in by_key.items() if row.is_articulated and key.startswith("artic")), STANDARD
        )
    if len(classes) > 1 and name_key(row.bus_class) not in by_key:
        raise InputError(
            f"{row.where}, has the bus_class {row.bus_class[:80]!r}. Write one of {', '.join(classes)}."
        )
    return by_key.get(name_key(row.bus_class), STANDARD)


def _remarks(
    rows: Sequence[RosterRow], buses: Mapping[tuple[Cohort, Home], int], unknown: set[str], settings: Settings
) -> Iterator[str]:
    classes, first_year = list(settings.fleet.buses), settings.transition.years[0]
    electric = sum(count for (cohort, _), count in buses.items() if cohort.vehicle_type == ELECTRIC)
    yield f"The roster has {counted(sum(buses.values()), 'bus', 'buses')}, {electric:,} of them electric."
    if old := sum(
        n for (cohort, _), n in buses.items() if cohort.model_year + cohort.life_years <= first_year
    ):
        yield (
            f"Of them, {old:,} will be past their useful life in {first_year}, and so retire at once. "
            "To keep them longer, give them a longer useful_life."
        )
    if (
        electric
        and settings.chargers.size
        and not any(one.chargers or one.fast_chargers for one in settings.agency.garages)
    ):
        yield (
            "No garage has a plug yet, so the roster's electric buses cannot run until one is bought. "
            "Give the plugs that are there as agency.garages.N.chargers."
        )
    if unknown:
        yield (
            f"No garage with trips of their class is named {examples(unknown)}, "
            "so those buses of the roster were spread over the garages."
        )
    labels = (
        row.bus_class or "articulated" * row.is_articulated
        for row in rows
        if _class_of(row, classes) == STANDARD
    )
    if others := {label for label in labels if name_key(label) not in ("", STANDARD)}:
        yield f"fleet.classes has no {examples(others)}, so those buses of the roster count as standard ones."
