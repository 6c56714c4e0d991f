"""Maximise the smoothed dual at falling temperatures, each from the last one's duals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.lagrangian.counts import ALL_BUSES, FIRST_PLUGS, CountLimits, with_spare
from fleetsweep.solver.lagrangian.network import NO_TRIP, Network
from fleetsweep.solver.lagrangian.smoothed_dual import Relaxation, SmoothedDual
from fleetsweep.solver.lagrangian.timelines import COARSE_STEPS
from fleetsweep.solver.model.options import Deadline
from fleetsweep.util.arrays import Floats

# Temperatures, as shares of the cost of a trip. Finer energy steps are worth a colder end.
_HOTTEST, _COLDEST_TIMES_STEPS = 1 / 6, 0.15
_PRUNINGS = 2
"""At each temperature."""
_OVERSHOOT, _STILL_FALLING, _MOST_PRUNINGS = 1.08, 0.99, 12
"""If the hottest fleet grows by the first factor, pruning is repeated while it shrinks by the second."""
_EXTRAPOLATION = 0.4
"""The share of the duals' last move that is expected of their next."""
_FINE_STAGES = 3
"""The coldest temperatures, at which the battery has all its steps."""
_LENIENT_ROUNDING = 0.75
"""A block that just fits, but is rounded out of the network, lowers the bound for every bus of the fleet.
Under scheduling prices it has no near twin to stand in for it, so rounding then leans to the bus's side."""
_MOST_STEPS_PER_TRIP = 256
_MAX_STATES = 50_000_000
"""Nodes times levels: 400 MB of values."""


class Precision(NamedTuple):
    passes: int
    """Forward-backward passes at each temperature."""
    energy_steps: int
    """At the coldest temperatures: a multiple of `COARSE_STEPS`."""
    proof_steps: int = 32 * COARSE_STEPS
    links_per_trip: int = 6
    """As in `Relaxation`."""


def affordable_steps(networks: Sequence[Network], energy_steps: int) -> int:
    """As many of the steps as memory allows. A day of few trips has few roundings, and needs fewer."""
    nodes = sum(len(network.trip_of) for network in networks if network.has_battery)
    useful = _MOST_STEPS_PER_TRIP * np.count_nonzero(networks[0].trip_of != NO_TRIP)
    steps = min(energy_steps, int(useful), _MAX_STATES // nodes)
    return COARSE_STEPS * max(1, steps // COARSE_STEPS)


def _overshoots(buses: float, expected: float) -> bool:
    return buses > _OVERSHOOT * expected + 1


class Continuation:
    """A path is a list of the best duals at each temperature so far. Each is about half of the one before."""

    def __init__(
        self, relaxation: Relaxation, limits: CountLimits, precision: Precision, deadline: Deadline
    ) -> None:
        if relaxation.networks[0].has_usual_links:
            lenient = (network._replace(rounds_up_from=_LENIENT_ROUNDING) for network in relaxation.networks)
            relaxation = relaxation._replace(networks=tuple(lenient))
        problem, fleet, self._networks, rows, *_ = relaxation
        self._precision, self._deadline = precision, deadline
        trips = len(problem.trips)
        self.trip_costs = fleet.trips["cost"][:, :trips].min(axis=0)
        per_trip = (self.trip_costs.sum() + limits.least[ALL_BUSES] * fleet.cheapest_bus_cost) / trips or 1.0
        # Buying is decided at a lower temperature still, and single precision allows no colder one.
        coldest = _COLDEST_TIMES_STEPS / (COARSE_STEPS if rows.energy_rows else precision.energy_steps)
        stages = round(math.log2(_HOTTEST / coldest)) + 1
        self.temperatures: list[float] = (per_trip * np.geomspace(_HOTTEST, coldest, stages)).tolist()
        duals = np.append(self.trip_costs, np.zeros(len(rows.room)))
        self.smoothed = SmoothedDual(relaxation, limits, duals, self.temperatures[0])
        self._smallest_fleet = math.inf
        """At the end of any temperature so far."""

    def extend(self, path: list[Floats], length: int, limits: CountLimits) -> list[Floats]:
        """path[t] = argmax of the smoothed dual at temperatures[t]. After the deadline, duals stay put."""
        path = path.copy()
        self.smoothed.set_limits(limits)
        while len(path) < length:
            if self._deadline.passed:
                path.append(path[-1] if path else self.smoothed.duals)
            else:
                path.append(self._next_duals(path))
        return path

    def counts(self, limits: CountLimits) -> Floats:
        """At the last duals. When cold, a few dollars of error show as many buses, which are dropped."""
        counts = self.smoothed.counts.copy()
        expected = max(self._smallest_fleet, with_spare(limits.least[ALL_BUSES]))
        if _overshoots(counts[ALL_BUSES], expected):
            counts[:FIRST_PLUGS] *= expected / counts[ALL_BUSES]
        return counts

    def _next_duals(self, path: list[Floats]) -> Floats:
        smoothed, stage = self.smoothed, len(path)
        if path:
            smoothed.duals = self._extrapolated(path)
        is_fine = stage >= len(self.temperatures) - _FINE_STAGES
        steps = affordable_steps(self._networks, self._precision.energy_steps) if is_fine else COARSE_STEPS
        fleets = [self._fleet_after_pruning(steps, stage) for _ in range(_PRUNINGS)]
        if stage == 0 and _overshoots(fleets[-1], fleets[0]):
            # Pruning took links that long blocks need, and colder duals could not travel back so far.
            while len(fleets) < _MOST_PRUNINGS:
                fleets.append(self._fleet_after_pruning(steps, stage))
                if fleets[-1] > _STILL_FALLING * fleets[-2]:
                    break
        self._smallest_fleet = min(self._smallest_fleet, fleets[-1])
        return smoothed.duals

    def _fleet_after_pruning(self, energy_steps: int, stage: int) -> float:
        self.smoothed.prune(energy_steps)
        self.smoothed.temperature = self.temperatures[stage]
        self.smoothed.maximise(self._precision.passes // _PRUNINGS)
        return float(self.smoothed.counts[ALL_BUSES])

    def _extrapolated(self, path: list[Floats]) -> Floats:
        """Duals move about in line with the temperature, so each halving moves them half as far."""
        ahead = path[-1] + (_EXTRAPOLATION * (path[-1] - path[-2]) if len(path) > 1 else 0.0)
        rows = ahead[len(self.trip_costs) :]
        np.minimum(rows, 0.0, out=rows)
        return ahead
