"""The plugs and parking places that plans need, and what the plans then cost."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.charging.occupancy import (
    SLACK_KW,
    Occupancy,
    occupancy_of,
    peak_kw,
    peak_plugs,
    period_s_of,
    profile,
)
from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.costs import plans_cost
from fleetsweep.solver.model.problem import Charger, Problem
from fleetsweep.solver.model.solution import Plan
from fleetsweep.util.arrays import apportioned

_SCARCE_S = 1800


class SiteUse(NamedTuple):
    """What one plan takes at one site."""

    peak_plugs: list[int]
    """For each of the site's chargers."""
    peak_kw: float
    buses: list[int]
    """By type."""
    battery_buses: int
    least_plugs: int
    """That `Rules.max_buses_per_plug` calls for."""


def _site_under(problem: Problem, users: Sequence[tuple[list[int], Plan]]) -> Occupancy:
    """One site under some plans, each with its indices of the site's chargers. The first is the problem's."""
    bookings = (
        (chargers.index(visit.charger), round(visit.start_s), round(visit.end_s))
        for chargers, plan in users
        for block in plan
        for visit in block.visits
        if visit.charger in chargers
    )
    return occupancy_of([problem.chargers[index] for index in users[0][0]], bookings, 0, period_s_of(problem))


def sites_in_use(problem: Problem, plan: Plan) -> Iterator[tuple[list[int], Occupancy]]:
    """Each site's chargers, and their use by the plan."""
    for chargers in problem.chargers_by_site.values():
        yield chargers, _site_under(problem, [(chargers, plan)])


def plugs_are_scarce(problem: Problem, plan: Plan) -> bool:
    """Whether some charger can take no other bus for long, for want of plugs or of power at its site."""
    for _, site in sites_in_use(problem, plan):
        edges_s, in_use = profile(site)
        spare_kw = site.limit_kw - in_use @ site.power_kw
        is_full = (in_use >= site.plugs) | (site.power_kw > spare_kw[:, None] + SLACK_KW)
        can_charge = (site.plugs > 0) & (site.power_kw <= site.limit_kw)
        if (np.diff(edges_s) @ is_full[:, can_charge] >= _SCARCE_S).any():
            return True
    return False


def use_of(problem: Problem, plan: Plan, place: tuple[int, int]) -> SiteUse:
    """`place` is a `Charger.site`."""
    site = _site_under(problem, [(problem.chargers_by_site.get(place, []), plan)])
    buses = [0] * len(problem.types)
    for block in plan:
        buses[block.vehicle_type] += block.garage == place[1]
    battery_buses = sum(buses[vehicle_type] for vehicle_type in problem.battery_types)
    least_plugs = math.ceil(battery_buses / problem.rules.max_buses_per_plug - 1e-9)
    return SiteUse(peak_plugs(site).tolist(), peak_kw(site), buses, battery_buses, least_plugs)


def uses_of(case: Case, plans: Sequence[Plan], site: CaseSite) -> list[SiteUse]:
    return [use_of(case.problems[k], plans[k], place) for k, place in site.users]


def divided_plugs(kinds: Sequence[Charger], uses: Sequence[SiteUse]) -> list[list[int]]:
    """For each use and kind: the plugs that it needs, and its part of those that are there and stand idle."""
    plugs = [list(use.peak_plugs) for use in uses]

    def idle(kind: int) -> int:
        return max(0, kinds[kind].plugs - sum(own[kind] for own in plugs))

    for use, own in zip(uses, plugs, strict=True):
        for _ in range(use.least_plugs - sum(own) if kinds else 0):
            own[min(range(len(kinds)), key=lambda kind: (not idle(kind), kinds[kind].new_plug_cost))] += 1
    for kind in range(len(kinds)):
        for own, part in zip(
            plugs, apportioned(idle(kind), [use.battery_buses for use in uses]), strict=True
        ):
            own[kind] += part
    return plugs


def plugs_for(problem: Problem, plan: Plan) -> tuple[int, ...]:
    """By charger: those that are there, and the fewest new ones that serve the plan's sessions and buses."""
    sites = problem.chargers_by_site if problem.is_sized else ()
    return plugs_serving(problem, {place: use_of(problem, plan, place) for place in sites})


def plugs_serving(problem: Problem, uses: Mapping[tuple[int, int], SiteUse]) -> tuple[int, ...]:
    """As `plugs_for`, from a plan's use of the sites."""
    plugs = [charger.plugs for charger in problem.chargers]
    for place, use in uses.items():
        indices = problem.chargers_by_site[place]
        kinds = [problem.chargers[c] for c in indices]
        for c, count in zip(indices, divided_plugs(kinds, [use])[0], strict=True):
            plugs[c] = count if problem.chargers[c].is_sized else plugs[c]
    return tuple(map(int, plugs))


def plugs_by_problem(case: Case, plans: Sequence[Plan]) -> list[list[int]]:
    """As `plugs_for`, with the plugs of a shared site divided among its users."""
    plugs = [list(plugs_for(problem, plan)) for problem, plan in zip(case.problems, plans, strict=True)]
    for site in case.shared:
        divided = divided_plugs(case.kinds_at(site), uses_of(case, plans, site))
        for (k, _), indices, counts in zip(site.users, case.chargers_at(site), divided, strict=True):
            for c, count in zip(indices, counts, strict=True):
                plugs[k][c] = count
    return plugs


def new_plug_cost(chargers: Sequence[Charger], plugs: Sequence[int]) -> float:
    """A day, of having so many at each charger. It is infinite if they are not for sale."""
    bought = [(c, count - c.plugs) for c, count in zip(chargers, plugs, strict=True) if count > c.plugs]
    site_costs = {charger.site: charger.site_cost for charger, _ in bought}
    return sum(charger.new_plug_cost * count for charger, count in bought) + sum(site_costs.values())


def _new_plug_cost_at(case: Case, site: CaseSite, uses: Sequence[SiteUse]) -> float:
    kinds = case.kinds_at(site)
    return new_plug_cost(kinds, [sum(counts) for counts in zip(*divided_plugs(kinds, uses), strict=True)])


def places_taken(case: Case, site: CaseSite, uses: Sequence[SiteUse]) -> int:
    """A site that is not shared has its spares taken off its places already."""
    counts = (count for use in uses for count in use.buses)
    return sum(map(case.to_own, counts) if site in case.shared else counts)


def fits_site(case: Case, plans: Sequence[Plan], site: CaseSite) -> bool:
    """Whether plans that are valid by themselves are so together."""
    uses, users = uses_of(case, plans, site), [k for k, _ in site.users]
    together = _site_under(
        case.problems[users[0]], list(zip(case.chargers_at(site), (plans[k] for k in users), strict=True))
    )
    return (
        places_taken(case, site, uses) <= site.max_buses
        and _new_plug_cost_at(case, site, uses) < math.inf
        and peak_kw(together) <= together.limit_kw + SLACK_KW
    )


def fits_shared_sites(case: Case, plans: Sequence[Plan]) -> bool:
    return all(fits_site(case, plans, site) for site in case.shared)


def whole_cost(case: Case, plans: Sequence[Plan]) -> float:
    """A day: buses, running, a tariff's bill and new plugs."""
    sized = (site for site in case.sites if any(kind.is_sized for kind in case.kinds_at(site)))
    return (
        plans_cost(case.problems, case.rates, plans)
        + daily_bill(zip(case.problems, plans, strict=True))
        + sum(_new_plug_cost_at(case, site, uses_of(case, plans, site)) for site in sized)
    )
