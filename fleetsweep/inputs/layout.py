"""A problem with the names that its indices stand for, and its trips and roads from the timetable."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Garage, Schedule
from fleetsweep.inputs.deadheads import DeadheadTable, deadhead_matrices, garage_id
from fleetsweep.inputs.plugs import Site, with_chosen_plugs
from fleetsweep.inputs.recovery import LINK_FIELDS
from fleetsweep.inputs.terminals import Terminal
from fleetsweep.inputs.through_runs import Leg, merged
from fleetsweep.solver.charging.sizing import plugs_by_problem, spares_by_problem
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.solution import Plan


@dataclass(frozen=True, eq=False)
class Layout:
    """A problem, with a name for each of its trips, garages and chargers."""

    problem: Problem
    bus_class: str
    trip_ids: tuple[str, ...]
    block_ids: tuple[str, ...]
    """Each trip's block in the feed, or ""."""
    garage_names: tuple[str, ...]
    terminal_places: dict[str, int]
    """By stop id."""
    through_legs: dict[str, tuple[Leg, ...]]
    """For each of `trip_ids` that stands for several trips in a row, those trips."""
    charger_sites: tuple[str, ...] = ()
    sites: tuple[Site, ...] = ()
    """Includes a garage with no plugs, which has no charger in the problem."""
    deadhead_table: DeadheadTable | None = None

    def legs(self, trip: int) -> tuple[Leg, ...]:
        """The timetable's trips that one of the problem's stands for."""
        trips, trip_id = self.problem.trips, self.trip_ids[trip]
        if trip_id in self.through_legs:
            return self.through_legs[trip_id]
        times_s = int(trips.start_s.item(trip)), int(trips.end_s.item(trip))
        return (Leg(trip_id, *times_s, trips.miles.item(trip), trips.mile_factor.item(trip)),)


def with_route_factors(layout: Layout, by_trip: Mapping[str, float]) -> Layout:
    """A run through several trips has the means of their factors, by distance and by time."""
    mile_factor = np.array([by_trip[trip_id] for trip_id in layout.trip_ids])
    hour_factor, through_legs = mile_factor.copy(), {}
    for trip, trip_id in enumerate(layout.trip_ids):
        if legs := layout.through_legs.get(trip_id):
            through_legs[trip_id] = tuple(leg._replace(energy_factor=by_trip[leg.trip_id]) for leg in legs)
            factors = [by_trip[leg.trip_id] for leg in legs]
            if any(miles := [leg.miles for leg in legs]):
                mile_factor[trip] = np.average(factors, weights=miles)
            if any(seconds := [leg.end_s - leg.start_s for leg in legs]):
                hour_factor[trip] = np.average(factors, weights=seconds)
    trips = replace(layout.problem.trips, mile_factor=mile_factor, hour_factor=hour_factor)
    return replace(layout, problem=replace(layout.problem, trips=trips), through_legs=through_legs)


def with_plugs_of(
    layouts: Sequence[Layout],
    case: Case,
    plans: Sequence[Plan],
    in_use: Sequence[Sequence[int]] = (),
    spares: Sequence[Sequence[int]] = (),
) -> list[Layout]:
    """As they are once these plugs, or else those that the plans need, have been bought and divided."""
    if not case.shared and not any(problem.is_sized for problem in case.problems):
        return list(layouts)
    plugs, chosen, by_site = in_use or plugs_by_problem(case, plans), {}, defaultdict(list)
    for layout, *counts in zip(layouts, plugs, spares or spares_by_problem(case, plugs), strict=True):
        for name, charger, used, spare in zip(
            layout.charger_sites, layout.problem.chargers, *counts, strict=True
        ):
            chosen[name, layout.bus_class, charger.power_kw] = used, spare
        for row in layout.sites:
            by_site[row.site].append(row)
    rows = [row for own in by_site.values() for row in with_chosen_plugs(own, chosen)]
    return [
        replace(
            layout,
            problem=layout.problem.with_plugs(counts),
            sites=tuple(
                r
                for r in rows
                if r.bus_class == layout.bus_class and r.site in {s.site for s in layout.sites}
            ),
        )
        for layout, counts in zip(layouts, plugs, strict=True)
    ]


def roads_of(
    own_trips: pd.DataFrame,
    garages: Sequence[Garage],
    terminals: Sequence[Terminal],
    schedule: Schedule,
    table: DeadheadTable | None,
    longest_s: pd.Series | None,
) -> Layout:
    """One class's trips at these garages, and its deadheads, as yet without energy, chargers or rules."""
    names = pd.Index([garage.name for garage in garages])
    trips, through_legs = merged(own_trips)
    stops = [
        trips.reindex(columns=[f"{end}_stop_id", f"{end}_lat", f"{end}_lon"]).to_numpy(object)
        for end in ("from", "to")
    ]
    stops += [np.array([(stop.stop_id, stop.lat, stop.lon)], object) for stop in terminals]
    ends = pd.DataFrame(np.concatenate(stops), columns=["id", "lat", "lon"])
    # Only a table or a published block can tell two stops at one position apart.
    by_place = ends.groupby(["lat", "lon", *(["id"] if table or longest_s is not None else [])])
    place_of_end = by_place.ngroup().to_numpy(np.int64)
    homes = pd.DataFrame({"id": garage_id(g.name), "lat": g.lat, "lon": g.lon} for g in garages)
    places = pd.concat([ends.iloc[np.unique(place_of_end, return_index=True)[1]], homes])
    origin, destination, sited = (
        part.copy() for part in np.split(place_of_end, [len(trips), 2 * len(trips)])
    )
    start_s, end_s, miles = (np.array(trips[name], np.float64) for name in ("start_s", "end_s", "miles"))
    owner = names.get_indexer(pd.Index(trips["garage"])).astype(np.int64)
    empty_miles, empty_s = deadhead_matrices(places, schedule, table, longest_s)
    problem = Problem(
        trips=Trips(
            start_s,
            end_s,
            origin,
            destination,
            miles,
            0 * miles,
            owner,
            trips["standing_s"].to_numpy(),
            trips["recovery_s"].to_numpy(),
            **{name: trips[name].to_numpy() for name in LINK_FIELDS},
        ),
        deadheads=Deadheads(seconds=empty_s, miles=empty_miles, kwh=0 * empty_miles),
        garage_places=tuple(range(by_place.ngroups, len(places))),
        chargers=(),
        rules=Rules(usable_kwh=0.0),
    )
    return Layout(
        problem=problem,
        bus_class=trips["bus_class"].iloc[0],
        trip_ids=tuple(trips["trip_id"]),
        block_ids=tuple(trips["block_id"]),
        garage_names=tuple(names),
        terminal_places={stop.stop_id: int(place) for stop, place in zip(terminals, sited, strict=True)},
        through_legs=through_legs,
        deadhead_table=table,
    )
