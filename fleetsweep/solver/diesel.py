"""The least-cost diesel plan, exactly, as a minimum-cost flow.

Each trip is left once and entered once. A bus goes from trip to trip by a direct link, or through the garage,
which is a timeline of arrivals and departures; the arc from the timeline's end to its start buys a bus.
The timeline forgets where a bus came from, so a published link through the garage is an arc of its own.
Direct links are generated as their reduced costs turn negative, so memory grows linearly with the trips.
"""

from collections import deque

import highspy
import numpy as np

from fleetsweep.solver.backend.highs import (
    PRIMAL_SIMPLEX,
    add_columns,
    add_equations,
    new_highs,
    run_to_optimum,
    set_options,
)
from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.bounds.relaxation import part_of
from fleetsweep.solver.model.connections import (
    DIRECT,
    GARAGE_STAY,
    cost_of_leaving_blocks,
    link_between,
    priced_published_links,
)
from fleetsweep.solver.model.kernel_data import FleetData, KernelData, cost_of_buses, fleet_data_of
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Block, Plan, Visit
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.util.arrays import Floats, Ints
from fleetsweep.util.units import DAY_S

_LINKS_PER_ROUND = 4
_NEGATIVE = -1e-6
"""A reduced cost that counts. It is beyond HiGHS's dual tolerance, so that no link is added twice."""
_UNWANTED_BUSES = 1e4
"""What a bus costs that cannot be had, or for which the garage has no place."""


@kernel
def _best_links(data: KernelData, duals: Floats, successor: Ints, reduced: Floats, cost: Floats) -> None:
    """For each trip, the few direct links out of it whose reduced cost is below that in `reduced`."""
    count = data.trip_count
    for before in range(count):
        latest_s = data.trips[before]["end_s"] + data.max_deadhead_s + data.max_layover_s
        for after in range(before + 1, count):
            if data.trips[after]["start_s"] > latest_s:
                break
            link_cost = link_between(data, before, after, 0, DIRECT).cost
            value = link_cost - duals[before] + duals[count + after]
            place = reduced.shape[1] - 1
            if value >= reduced[before, place]:
                continue
            while place > 0 and value < reduced[before, place - 1]:
                reduced[before, place] = reduced[before, place - 1]
                cost[before, place] = cost[before, place - 1]
                successor[before, place] = successor[before, place - 1]
                place -= 1
            reduced[before, place], cost[before, place], successor[before, place] = value, link_cost, after


@kernel
def _price_stays(data: KernelData, links: Ints, costs: Floats) -> None:
    for k in range(len(links)):
        costs[k] = link_between(data, links[k, 0], links[k, 1], 0, GARAGE_STAY).cost


def _add_arcs(highs: highspy.Highs, tails: Ints, heads: Ints, costs: Floats) -> None:
    rows = np.column_stack([tails, heads]).ravel()
    add_columns(highs, costs, np.arange(0, len(rows), 2), rows, np.tile([1.0, -1.0], len(tails)))


def _garage_timeline(data: KernelData, pull_out_s: Floats, pull_in_s: Floats) -> tuple[Ints, Ints]:
    """The garage's events in order of time, and the node of each.

    Event k is the departure for trip k, and count + k the arrival after it. The nodes before the timeline's
    are the trips' ends and then their starts.
    """
    count, trips = data.trip_count, data.trips[:-1]
    times_s = np.concatenate([trips["start_s"] - pull_out_s, trips["end_s"] + pull_in_s + trips["layover_s"]])
    events = np.lexsort((np.tile(np.arange(count), 2), times_s))  # Ties keep trips of no duration in order.
    is_arrival = events >= count
    # Arrivals and the departures that follow them share a node.
    node_of = np.empty(2 * count, np.int64)
    node_of[events] = 2 * count + np.cumsum(np.append(False, is_arrival[1:] & ~is_arrival[:-1]))
    return events, node_of


def _published_stays(data: KernelData) -> tuple[Ints, Floats]:
    """The two trips of each published link that leaves time for the garage, and the cost of going there."""
    links = priced_published_links(data)
    costs = np.zeros(len(links))
    _price_stays(data, links, costs)
    return links[costs < np.inf], costs[costs < np.inf]


def _bus_costs(fleet: FleetData, vehicle_type: int, fewest_buses: bool) -> Floats:
    """What each further bus adds. The costs rise, since owned buses come first and places run out."""
    buses, costs = np.zeros((1, len(fleet.types)), np.int64), []
    for count in range(fleet.common.trip_count + 1):
        buses[0, vehicle_type] = count
        costs.append(cost_of_buses(fleet, buses))
    added, unwanted = np.diff(costs).round(6), _UNWANTED_BUSES * fleet.dearest_bus_cost
    return np.full(len(added), unwanted) if fewest_buses else np.minimum(added, unwanted)


def _solve_flow(fleet: FleetData, vehicle_type: int, bus_costs: Floats) -> Plan:
    """The cheapest plan on one type of bus, for a problem with one garage."""
    data = fleet.of(vehicle_type)
    count, trips = data.trip_count, data.trips[:-1]
    garage, index = data.trips[-1]["origin"], np.arange(count)
    pull_out, pull_in = data.legs[garage, trips["origin"]], data.legs[trips["destination"], garage]

    events, node_of = _garage_timeline(data, pull_out["seconds"], pull_in["seconds"])
    timeline = np.arange(2 * count, node_of.max() + 1)

    highs = new_highs()
    supply = np.concatenate([np.ones(count), -np.ones(count), np.zeros(len(timeline))])
    add_equations(highs, supply)
    _add_arcs(highs, node_of[:count], count + index, pull_out["cost"] + data.pull_out_cost)
    _add_arcs(highs, index, node_of[count:], pull_in["cost"] + cost_of_leaving_blocks(data, index))
    _add_arcs(highs, timeline[:-1], timeline[1:], np.zeros(len(timeline) - 1))
    for cost, buses in zip(*np.unique(bus_costs, return_counts=True), strict=True):
        _add_arcs(highs, timeline[-1:], timeline[:1], np.array([cost]))
        highs.changeColBounds(highs.getNumCol() - 1, 0.0, buses if cost < bus_costs.max() else np.inf)
    first_stay, (stays, stay_costs) = highs.getNumCol(), _published_stays(data)
    _add_arcs(highs, stays[:, 0], count + stays[:, 1], stay_costs)
    first_link = highs.getNumCol()

    # The first round's duals favour links with little idle time.
    idle_cost = (fleet.types["worth"][vehicle_type] + 1) / DAY_S
    duals = idle_cost * np.concatenate([trips["end_s"], trips["start_s"]])
    links, threshold = np.empty((0, 2), np.int64), np.inf
    while True:
        successor, cost = np.full((count, _LINKS_PER_ROUND), -1), np.zeros((count, _LINKS_PER_ROUND))
        _best_links(data, duals, successor, np.full(cost.shape, threshold), cost)
        before, rank = np.nonzero(successor >= 0)
        if len(before) == 0 and threshold == _NEGATIVE:
            break
        _add_arcs(highs, before, count + successor[before, rank], cost[before, rank])
        links = np.concatenate([links, np.column_stack([before, successor[before, rank]])])
        solution = run_to_optimum(highs)
        duals, threshold = np.array(solution.row_dual), _NEGATIVE
        set_options(highs, simplex_strategy=PRIMAL_SIMPLEX)  # New columns leave the basis feasible.

    flow = np.array(solution.col_value)
    direct = dict(links[flow[first_link:] > 0.5].tolist())
    by_garage = dict(stays[flow[first_stay:first_link] > 0.5].tolist())
    return _blocks(events[flow[events] > 0.5].tolist(), direct, by_garage, count, vehicle_type)


def _blocks(
    garage_events: list[int], direct: dict[int, int], by_garage: dict[int, int], count: int, vehicle_type: int
) -> Plan:
    """Follow the flow through the day, sending out the bus that has stood in the garage longest.

    The two mappings are from a trip to the next, for the links that do not use the timeline.
    """
    following = direct | by_garage
    buses: list[tuple[list[int], list[Visit]]] = []
    standing: deque[int] = deque()
    due_after: dict[int, int] = {}
    for event in garage_events:
        if event >= count:
            standing.append(due_after.pop(event - count))
            continue
        if not standing:
            standing.append(len(buses))
            buses.append(([], []))
        bus = standing.popleft()
        trips, visits = buses[bus]
        if trips:
            visits.append(Visit(len(trips)))
        trips.append(event)
        while trips[-1] in following:
            if trips[-1] in by_garage:
                visits.append(Visit(len(trips)))
            trips.append(following[trips[-1]])
        due_after[trips[-1]] = bus
    return tuple(Block(0, vehicle_type, tuple(trips), tuple(visits)) for trips, visits in buses)


def diesel_optimum(
    problem: Problem, rates: Rates, vehicle_type: int = DIESEL, fewest_buses: bool = False
) -> Plan:
    """The least-cost plan on one type without a battery, for trips that each belong to one garage.

    It has more buses than a garage has places, or than can be had, only if it must.
    With `fewest_buses`, the number of buses counts before the cost.
    """
    if not problem.is_a_flow:
        raise ValueError("the diesel optimum needs each trip's garage, and garages that buses may stay in")
    blocks = []
    for garage in np.unique(problem.trips.garage).tolist():
        part = part_of(problem, (garage,))
        fleet = fleet_data_of(part.problem, rates.at_garages([garage]))
        for block in _solve_flow(fleet, vehicle_type, _bus_costs(fleet, vehicle_type, fewest_buses)):
            blocks.append(block._replace(garage=garage, trips=tuple(part.trips[list(block.trips)].tolist())))
    return tuple(blocks)
