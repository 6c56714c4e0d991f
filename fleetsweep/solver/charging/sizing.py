"""The plugs that a plan needs, where the solver chooses them, and what they cost."""

import math
from collections.abc import Sequence

from fleetsweep.solver.charging.occupancy import peak_plugs
from fleetsweep.solver.charging.queueing import sites_in_use
from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.model.costs import plan_cost
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Plan


def plugs_for(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """By charger: those that are there, and the fewest new ones that serve the plan's sessions and buses."""
    chargers, plugs = problem.chargers, [charger.plugs for charger in problem.chargers]
    for indices, site in sites_in_use(problem, plan) if problem.is_sized else ():
        for index, peak in zip(indices, peak_plugs(site).tolist(), strict=True):
            plugs[index] = max(plugs[index], peak * chargers[index].is_sized)
        garage = chargers[indices[0]].garage
        electric = sum(block.electric and block.garage == garage for block in plan)
        cheapest = min(indices, key=lambda index: chargers[index].new_plug_cost)
        missing = math.ceil(electric / problem.rules.max_buses_per_plug - 1e-9) - sum(
            plugs[k] for k in indices
        )
        plugs[cheapest] += max(0, missing) * chargers[cheapest].is_sized
    return tuple(map(int, plugs))


def new_plug_cost(problem: Problem, plugs: Sequence[int]) -> float:
    """A day, of having so many at each charger."""
    bought = [
        (c, count - c.plugs) for c, count in zip(problem.chargers, plugs, strict=True) if count > c.plugs
    ]
    site_costs = {charger.site: charger.site_cost for charger, _ in bought}
    return sum(charger.new_plug_cost * count for charger, count in bought) + sum(site_costs.values())


def fits_garages(problem: Problem, plan: Plan) -> bool:
    """Whether each garage has a place for each of its buses, and plugs enough for the electric ones."""
    fleets = ([block for block in plan if block.garage == g] for g in range(len(problem.garage_places)))
    return all(
        len(own) <= problem.parking_at(garage)
        and sum(b.electric for b in own) <= problem.most_electric_at(garage)
        for garage, own in enumerate(fleets)
    )


def whole_cost(problem: Problem, plan: Plan, rates: Rates) -> float:
    """A day: buses, running, a tariff's bill and new plugs."""
    return (
        plan_cost(problem, rates, plan)
        + daily_bill(problem, plan)
        + new_plug_cost(problem, plugs_for(problem, plan))
    )
