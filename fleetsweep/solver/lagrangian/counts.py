"""Limits on the numbers of buses and plugs, and the terms that those numbers add to the smoothed dual."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fleetsweep.solver.lagrangian.side_rows import SideRows
from fleetsweep.solver.model.problem import Problem
from fleetsweep.util.arrays import Floats

_SPARE_ELECTRIC = 0.02
"""As `with_spare`, for the electric buses."""


def with_spare(buses: float) -> float:
    """A little more: at exactly the fewest buses, the passes' errors would drive the duals away."""
    return 1.002 * buses + 0.05


def without_spare(buses: Any) -> Any:
    return (buses - 0.05) / 1.002


class FleetLimits(NamedTuple):
    """Limits on the number of buses. It leaves `least` only if blocks have a negative reduced cost."""

    least: float
    most: float = math.inf
    penalty: float = 0.0
    """What a bus beyond `most` must save."""

    @classmethod
    def between(cls, least: float, most: float, penalty: float) -> Self:
        return cls(least, most, penalty * (most < math.inf))

    def size_and_term(self, reduced_cost: float, temperature: float) -> tuple[float, float]:
        """The number of buses at a reduced cost v, and the fleet term of the dual, which is its integral.

        size(v) = least + min(gain, most - least) + max(0, gain - (most - least) - penalty / temperature)
        gain    = max(0, -v) / temperature
        """
        gain = max(0.0, -reduced_cost) / temperature
        within, beyond = min(gain, self.most - self.least), 0.0
        if self.most < math.inf:
            beyond = max(0.0, gain - within - self.penalty / temperature)
        extra_term = temperature * (within * (gain - within / 2) + beyond**2 / 2)
        return self.least + within + beyond, self.least * reduced_cost - extra_term


class CountLimits(NamedTuple):
    """The least and the most of each count: all buses, electric buses, and then each charger's plugs."""

    least: tuple[float, ...]
    most: tuple[float, ...]

    @classmethod
    def of(cls, problem: Problem, least_buses: int) -> Self:
        most_plugs = (math.inf if charger.is_sized else charger.plugs for charger in problem.chargers)
        most = (math.inf, sum(problem.max_electric or [math.inf]), *most_plugs)
        return cls((least_buses, 0, *(c.plugs for c in problem.chargers)), most)

    def narrowed(self, count: int, least: float = 0, most: float = math.inf) -> Self:
        lows, highs = list(self.least), list(self.most)
        lows[count], highs[count] = max(lows[count], least), min(highs[count], most)
        return type(self)(tuple(lows), tuple(highs))

    def fixed(self, count: int, value: float) -> Self:
        return type(self)(*((*ends[:count], value, *ends[count + 1 :]) for ends in self))


ALL_BUSES, ELECTRIC_BUSES, FIRST_PLUGS = range(3)


class Capacities(NamedTuple):
    """For each of the side rows' capacities: its limits, and the daily price of one more."""

    least: Floats
    most: Floats
    price: Floats
    give: float
    """How far a capacity grows when it is worth a temperature more than its price."""

    @classmethod
    def of(cls, problem: Problem, rows: SideRows, limits: CountLimits) -> Self:
        least, most = np.array(limits.least[FIRST_PLUGS:]), np.array(limits.most[FIRST_PLUGS:])
        prices = np.zeros(len(least))
        for site in problem.chargers_by_site.values():
            is_built = any(least[k] > problem.chargers[k].plugs for k in site)
            for k in (k for k in site if least[k] < most[k]):
                prices[k] = problem.chargers[k].new_plug_cost + problem.chargers[k].site_cost * (not is_built)
        others = len(rows.capacity_prices)
        return cls(
            np.append(least, np.zeros(others)),
            np.append(most, np.full(others, np.inf)),
            np.append(prices, rows.capacity_prices),
            give=1 + limits.least[ALL_BUSES] / 30,
        )

    def sizes_and_term(self, worth: Floats, temperature: float) -> tuple[Floats, float]:
        """As `FleetLimits.size_and_term`, where the rows' prices make a unit of each capacity worth so much.

        size = least + min(give x max(0, worth - price) / temperature, most - least)
        """
        extra = np.clip(self.give * (worth - self.price) / temperature, 0.0, self.most - self.least)
        term = extra @ (self.price - worth + extra * temperature / (2 * self.give)) - self.least @ worth
        return self.least + extra, float(term)


def with_electric_limits(room: Floats, limits: CountLimits) -> Floats:
    """The side rows' room, with the last two rows set."""
    least, most = limits.least[ELECTRIC_BUSES], limits.most[ELECTRIC_BUSES]
    return np.append(room[:-2], [-least + _SPARE_ELECTRIC, min(room[-1], most + _SPARE_ELECTRIC)])
