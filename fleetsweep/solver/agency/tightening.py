"""From a relaxation's plans to the case's own: fewer plugs, shared sites, the night, a tariff."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fleetsweep.solver.agency.fleet_mix import best_pick, free_pick
from fleetsweep.solver.agency.pool import costs_of
from fleetsweep.solver.agency.price_search import Point, priced_points, spread
from fleetsweep.solver.agency.pricing_step import Pricing, pricing_step
from fleetsweep.solver.agency.steps import refill_step, refit_step, variants_step
from fleetsweep.solver.agency.workbench import Request, Stream, Workbench
from fleetsweep.solver.bounds.energy import best_surcharge, rent, with_surcharge
from fleetsweep.solver.bounds.relaxation import Part, joined, parts_of
from fleetsweep.solver.charging.queueing import plugs_are_scarce
from fleetsweep.solver.packing import Packed, pack, unpack
from fleetsweep.solver.pricing.annealing import Precision
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates

_SURCHARGE_RATIO = 1.25
"""Surcharges are rounded to its powers, so that cases share their pricing."""
_SURCHARGE_POINTS = 2
_MAX_SURCHARGE_BUSES = 10
"""The most that a surcharge may add to one battery's energy."""
_JUST_SHORT = 0.999
"""Two plans tie at the best surcharge. Just below it, the one that uses more energy wins."""


def fit_to_fewer_plugs(bench: Workbench, cases: Sequence[int]) -> None:
    requests = []
    for k in cases:
        loose = priced_points(bench, bench.with_most_plugs[k])
        for point, problem in zip(loose, bench.cases[k].problems, strict=True):
            if problem.key != point.problem.key:
                start = bench.best_plan(point.problem, point.rates)
                arguments = (point.rates, start, bench.polishing(0.5), bench.seed(Stream.FEWER_PLUGS))
                requests.append(Request(k, refit_step, problem, arguments))
    bench.run("Fitting the plans to fewer plugs", requests)


def fit_to_the_whole_day(bench: Workbench, cases: Sequence[int]) -> None:
    """Join the garages' plans, and refill them overnight: as they stand if that works, else by search."""
    starts = [(k, *start) for k in cases for start in _picked_by_day(bench, k)]
    refills = [Request(k, refill_step, p, (plan,)) for k, p, plan in starts if p.rules.overnight]
    found = zip(refills, bench.run("Refilling overnight", refills), strict=True)
    fits = {(refill.case, refill.problem.key) for refill, findings in found if findings.candidates}
    _price_energy(bench, cases)
    replicas = math.ceil(bench.effort.min_searches / max(1, len(cases)))
    requests = []
    for k, problem, plan in starts:
        if (is_refilled := (k, problem.key) in fits) and not problem.tariff:
            continue
        point, parts = Point(k, problem, _with_share_priced(bench, k)), parts_of(problem)
        frugal = pack(joined(parts, (unpack(_best_at_surcharge(bench, point, part)) for part in parts)))
        scarce = not is_refilled if problem.rules.overnight else plugs_are_scarce(problem, unpack(plan))
        cooling = bench.polishing(1.0, scarce)
        for start, replica in product(dict.fromkeys([plan, frugal]), range(replicas)):
            arguments = (point.rates, start, cooling, bench.seed(Stream.WHOLE_DAY, replica))
            requests.append(Request(k, refit_step, problem, arguments))
    bench.run("Fitting the plans to the whole day", requests)


def _picked_by_day(bench: Workbench, k: int) -> Iterator[tuple[Problem, Packed]]:
    relaxed, pools = bench.cases[bench.by_day[k]], bench.pools(bench.by_day[k])
    plans = (candidate.plan for candidate in best_pick(relaxed, pools) or free_pick(relaxed, pools))
    for problem in bench.cases[k].problems:
        yield problem, pack(joined(parts_of(problem), [next(plans) for _ in parts_of(problem)]))


def _with_share_priced(bench: Workbench, k: int) -> Rates:
    """The case's rates, with the bus prices at which its relaxation meets the share bounds."""
    priced = priced_points(bench, bench.by_day[k])[0].rates
    return replace(priced, electric=replace(priced.electric, per_kwh=bench.cases[k].rates.electric.per_kwh))


def _price_energy(bench: Workbench, cases: Sequence[int]) -> None:
    """Price each garage again at the surcharge on energy that promises the best bound, if it is worth it."""
    effort = bench.effort
    precision = Precision(effort.pricing_sweeps, effort.energy_steps)
    for turn in range(1, effort.pricing_rounds):
        garages = list(_overnight_garages(bench, cases))
        bench.run("Listing fleet mixes", (_with_less_energy(bench, *garage) for garage in garages))
        points = [
            Point(point.case, part.problem, rates)
            for point, part in garages
            if (rates := _worth_pricing(bench, point, part)) is not None
        ]
        pricing = Pricing(precision, False, bench.polishing(), bench.seed(Stream.ENERGY_PRICING, turn))
        chosen = [] if bench.deadline.passed else spread(points, _SURCHARGE_POINTS)
        requests = (Request(k, pricing_step, problem, (rates, pricing)) for k, problem, rates in chosen)
        bench.run("Pricing energy", requests)


def _overnight_garages(bench: Workbench, cases: Sequence[int]) -> Iterator[tuple[Point, Part]]:
    for k in cases:
        rates = _with_share_priced(bench, k)
        for problem in bench.cases[k].problems:
            if problem.rules.overnight:
                yield from ((Point(k, problem, rates), part) for part in parts_of(problem))


def _with_less_energy(bench: Workbench, point: Point, part: Part) -> Request:
    """Turning buses diesel shows what less energy would cost."""
    arguments = (bench.cases[point.case].rates, _best_at_surcharge(bench, point, part), 0)
    return Request(point.case, variants_step, part.problem, arguments)


def _promise(bench: Workbench, point: Point, part: Part, surcharge: float) -> float:
    """The bound that pricing at this surcharge would prove, if the pool's best plan were optimal."""
    rates = with_surcharge(point.rates, surcharge)
    return bench.pool(part.problem).best(rates).cost(rates) - rent(point.problem, part, surcharge)


def _surcharge(bench: Workbench, point: Point, part: Part) -> float:
    if not point.problem.rules.overnight:
        return 0.0
    candidates = bench.pool(part.problem).by_cost(point.rates)
    costs = costs_of(candidates, point.rates)
    kwh = [candidate.electric_kwh for candidate in candidates]
    per_bus = bench.cases[point.case].rates.electric.per_bus
    most = _MAX_SURCHARGE_BUSES * per_bus / part.problem.rules.usable_kwh
    return best_surcharge(point.problem, part, lambda s: float((costs + s * np.array(kwh)).min()), most)


def _best_at_surcharge(bench: Workbench, point: Point, part: Part) -> Packed:
    rates = with_surcharge(point.rates, _JUST_SHORT * _surcharge(bench, point, part))
    return bench.best_plan(part.problem, rates)


def _worth_pricing(bench: Workbench, point: Point, part: Part) -> Rates | None:
    """The rates to price the part at, if they promise much more than those that it was priced at."""
    if (best := _surcharge(bench, point, part)) <= 0:
        return None
    rounded = _SURCHARGE_RATIO ** round(math.log(best, _SURCHARGE_RATIO))
    flat = point.rates.electric.per_kwh
    tried = [per_kwh - flat for per_kwh in bench.floors_by_kwh_price(part.problem, point.rates)]
    so_far = max((_promise(bench, point, part, surcharge) for surcharge in tried), default=-math.inf)
    most = _promise(bench, point, part, best)
    slack = bench.effort.target_gap / 2 * abs(most)
    surcharge = rounded if _promise(bench, point, part, rounded) > most - slack else best
    is_worth_it = _promise(bench, point, part, surcharge) > so_far + slack
    return with_surcharge(point.rates, surcharge) if is_worth_it else None
