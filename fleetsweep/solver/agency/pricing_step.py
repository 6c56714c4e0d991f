"""The task that prices one garage: floors under its cost, and the plans that the prices lead to."""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.agency.pool import Candidate, candidate_of
from fleetsweep.solver.agency.steps import recombine_step
from fleetsweep.solver.agency.workbench import Findings
from fleetsweep.solver.blocks import Route
from fleetsweep.solver.bounds.floors import lower_bound, running_rates
from fleetsweep.solver.links import Timetable, timetable_of
from fleetsweep.solver.packing import pack_all
from fleetsweep.solver.pricing.annealing import Precision, Priced, anneal
from fleetsweep.solver.pricing.columns import promising_blocks, suits_columns
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.dive import dive
from fleetsweep.solver.pricing.graph import Graph, graph_of
from fleetsweep.solver.pricing.timelines import COARSE_STEPS, tick_length_s
from fleetsweep.solver.problem import Floats, Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search.improve import Cooling, search_from_routes

_TOLL_SHARE = 0.6
"""Of the LP's toll. A search packs the plugs less well, and at the full toll would leave them idle."""
_DIVE_COARSENING = 4
_DIVED_TRIPS = 1200
_MAX_DIVES = 3
_POLISHES = 2
_CLOSE_GAP = 0.01


class Pricing(NamedTuple):
    """How to price one garage, and how to polish the plan that the prices lead to."""

    precision: Precision
    ration_plugs: bool
    polish: Cooling
    seed: tuple[int, ...]


def pricing_step(problem: Problem, rates: Rates, pricing: Pricing) -> Findings:
    """Prove floors under the running cost, then dive to a plan and polish it."""
    deadline = pricing.polish.deadline
    if deadline.passed:
        return Findings()
    table = timetable_of(problem, rates)
    graph = graph_of(table, pricing.ration_plugs)
    cover = Cover(graph)
    priced = anneal(table, graph, cover.buses, pricing.precision, deadline)
    rng = np.random.default_rng(pricing.seed)
    if graph.plugs.any():
        candidates = _rationed_candidates(problem, rates, table, graph, priced, pricing, rng)
    else:
        cover.add_buses(priced.buses - cover.buses)
        routes = dive(table, graph, cover, priced, pricing.precision, rng, deadline)
        candidates = _polished(problem, rates, routes, pricing.polish, pricing.seed)
    plan = candidates[0].plan if candidates else None
    if plan and suits_columns(table.trip_count, priced.buses) and not deadline.passed:
        blocks = tuple(promising_blocks(table, graph, priced, pricing.precision, rng))
        plans = pack_all(plan, blocks)
        candidates += recombine_step(problem, rates, plans, pricing.polish, pricing.seed).candidates
    return Findings(candidates, {running_rates(rates): priced.floors})


def _polished(
    problem: Problem, rates: Rates, routes: list[Route], polish: Cooling, seed: tuple[int, ...]
) -> list[Candidate]:
    plan = search_from_routes(problem, rates, routes, polish, seed) if routes else None
    return [candidate_of(problem, plan)] if plan else []


def typical_toll_per_kwh(table: Timetable, graph: Graph, prices: Floats) -> float:
    """The mean of the ticks' tolls, each weighted by the money that it takes; so free hours do not count."""
    ticks = np.flatnonzero(graph.plugs > 0)
    tick_kwh = np.array([rate * tick_length_s(table, rate) for rate in table.chargers["kwh_per_s"]])
    tolls = np.maximum(-prices[ticks], 0.0)
    takings = tolls * graph.plugs[ticks]
    return float(takings @ (tolls / tick_kwh[graph.charger_of[ticks]]) / (takings.sum() or 1.0))


def _rationed_candidates(
    problem: Problem,
    rates: Rates,
    table: Timetable,
    graph: Graph,
    priced: Priced,
    pricing: Pricing,
    rng: np.random.Generator,
) -> list[Candidate]:
    """The plans of some rough dives, cheapest first.

    Luck decides whether the last overdrafts cost another bus. That matters in a small fleet, where trying
    again is also cheap, and gains more than a finer grid would.
    """
    energy_steps = max(COARSE_STEPS, pricing.precision.energy_steps // _DIVE_COARSENING)
    rough = pricing.precision._replace(energy_steps=energy_steps)
    start = priced._replace(temperature=priced.temperature * pricing.precision.energy_steps / energy_steps)
    toll = _TOLL_SHARE * typical_toll_per_kwh(table, graph, priced.prices)
    polish = pricing.polish._replace(toll_per_kwh=toll)
    bound = lower_bound([priced.floors], rates) or 0.0
    found: list[Candidate] = []
    for attempt in range(min(_MAX_DIVES, max(1, _DIVED_TRIPS // table.trip_count))):
        cover = Cover(graph)
        # A dive tends to add a bus near its end, so it starts one short of the best fleet so far.
        cover.add_buses(max(priced.buses, len(found[0].plan) - 1 if found else 0) - cover.buses)
        routes = dive(table, graph, cover, start, rough, rng, polish.deadline)
        for replica in range(_POLISHES):
            found += _polished(problem, rates, routes, polish, (*pricing.seed, attempt, replica))
            found.sort(key=lambda candidate: candidate.cost(rates))
            if polish.deadline.passed or (found and bound >= (1 - _CLOSE_GAP) * found[0].cost(rates)):
                return found
    return found
