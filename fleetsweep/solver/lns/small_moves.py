"""Two cheap moves for where plugs or batteries are tight. Each chooses pieces, and pairs them itself."""

import math

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.lns.splits import Splits, add_piece, uniform
from fleetsweep.solver.lns.working_solution import END, WorkingSolution, bus_count
from fleetsweep.solver.model.connections import DIRECT, link_without_charging
from fleetsweep.solver.model.kernel_data import NO_BATTERY, KernelData
from fleetsweep.util.arrays import Record
from fleetsweep.util.units import DAY_S

_MOST_RIVALS = 5
_RIVAL_REACH_S = 5400.0
_PARTNERS = 40
"""How many buses are looked at for an exchange."""
_MEAN_EXCHANGE_S, _JITTER_S = 5400.0, 1500.0


@kernel
def choose_rivals(
    data: KernelData, solution: WorkingSolution, splits: Splits, centre: int, rng: np.random.Generator
) -> int:
    """Pick the bus of the trip `centre`, and a few that charge when it could. Returns their number.

    The pieces are whole blocks, each paired with itself.
    """
    own, buses = solution.bus_of[centre], bus_count(solution)
    size, wanted = add_piece(data, solution, splits, 0, own, math.inf), 2 + int(rng.random() * _MOST_RIVALS)
    time_s = _standing_time_s(data, solution, own, rng)
    reach_s = _RIVAL_REACH_S * rng.random()
    for _ in range(2 * buses):
        bus = int(rng.random() * buses)
        if size < wanted and _charges_near(data, solution, bus, time_s, reach_s):
            size = add_piece(data, solution, splits, size, bus, math.inf)
    for piece in range(size):
        bus = solution.buses[splits.pieces[piece]["bus"]]
        splits.pair_type[piece, piece], splits.pair_garage[piece, piece] = bus["vehicle_type"], bus["garage"]
    return size


@inlined
def _standing_time_s(
    data: KernelData, solution: WorkingSolution, bus: int, rng: np.random.Generator
) -> float:
    """A random moment of a random one of the bus's visits, of which the night is one if the day repeats."""
    trip, visits, time_s = solution.buses[bus]["first"], 0, data.trips[solution.buses[bus]["first"]]["end_s"]
    while trip != END:
        after, from_s = solution.next_trip[trip], data.trips[trip]["end_s"]
        if data.overnight if after == END else solution.ways[after]["via"] != DIRECT:
            until_s = (
                solution.buses[bus]["pull_out_s"] + DAY_S if after == END else data.trips[after]["start_s"]
            )
            visits += 1
            if rng.random() * visits < 1:
                time_s = uniform(rng, from_s, until_s - from_s)
        trip = after
    return float(time_s)


@inlined
def _charges_near(
    data: KernelData, solution: WorkingSolution, bus: int, time_s: float, reach_s: float
) -> bool:
    trip = END if solution.buses[bus]["battery_fleet"] == NO_BATTERY else solution.buses[bus]["first"]
    while trip != END:
        after = solution.next_trip[trip]
        way = solution.ways[data.trip_count + trip if after == END else after]
        since_s = time_s - way["start_s"] + reach_s
        since_s = since_s % DAY_S if data.overnight else since_s
        if way["via"] >= 0 and 0 <= since_s <= way["end_s"] - way["start_s"] + 2 * reach_s:
            return True
        trip = after
    return False


@kernel
def choose_exchange(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    centre: int,
    noise: float,
    rng: np.random.Generator,
) -> bool:
    """Pick trips from `centre` on, and another bus's at about that time, for the two buses to swap.

    This is also known as cross-exchange. The other bus is the one whose new links cost least, with noise.
    """
    buses, own, other = bus_count(solution), splits.pieces[0], splits.pieces[1]
    from_s = data.trips[centre]["start_s"]
    until_s = from_s + 1 + _MEAN_EXCHANGE_S * rng.standard_exponential()
    _cut_out(data, solution, splits, 0, solution.bus_of[centre], (from_s, until_s))
    garage, least, best = solution.buses[own["bus"]]["garage"], math.inf, (0, (0.0, 0.0))
    for _ in range(min(_PARTNERS, 2 * buses)):
        bus = int(rng.random() * buses)
        if bus == own["bus"] or solution.buses[bus]["garage"] != garage:
            continue
        times_s = (
            from_s + uniform(rng, -_JITTER_S, 2 * _JITTER_S),
            until_s + uniform(rng, -_JITTER_S, 2 * _JITTER_S),
        )
        _cut_out(data, solution, splits, 1, bus, times_s)
        cost = _links_cost(data, solution, own, other, garage) + _links_cost(
            data, solution, other, own, garage
        )
        if cost < math.inf:
            cost -= _links_cost(data, solution, own, own, garage) + _links_cost(
                data, solution, other, other, garage
            )
            if (cost := cost + noise * rng.random()) < least:
                least, best = cost, (bus, times_s)
    if least == math.inf:
        return False
    _cut_out(data, solution, splits, 1, best[0], best[1])
    for piece in range(2):
        splits.pair_type[piece, 1 - piece] = solution.buses[splits.pieces[piece]["bus"]]["vehicle_type"]
        splits.pair_garage[piece, 1 - piece] = garage
    return True


@inlined
def _cut_out(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    piece: int,
    bus: int,
    times_s: tuple[float, float],
) -> None:
    """Make the piece's tail the bus's trips that start between the two times."""
    add_piece(data, solution, splits, piece, bus, times_s[0])
    trip = splits.pieces[piece]["tail_first"]
    while trip != END and data.trips[trip]["start_s"] < times_s[1]:
        trip = solution.next_trip[trip]
    splits.pieces[piece]["resume"] = trip


@inlined
def _links_cost(
    data: KernelData, solution: WorkingSolution, head: Record, tail: Record, garage: int
) -> float:
    """Of the links that put one piece's tail into another's gap, without charging."""
    home = data.trip_count + garage
    before = home if head["head_last"] == END else head["head_last"]
    after, trip = home if head["resume"] == END else head["resume"], tail["tail_first"]
    if trip == tail["resume"]:
        return 0.0 if before == after else link_without_charging(data, before, after, garage)[0]
    cost = link_without_charging(data, before, trip, garage)[0]
    while solution.next_trip[trip] != tail["resume"]:
        trip = solution.next_trip[trip]
    return cost + link_without_charging(data, trip, after, garage)[0]
