"""Tiny transitions, from the feed to the checked tables, against trying every purchase and every day.

The enumeration shares no code with the product. Two garages stand where every trip begins and ends.
"""

import math
from functools import cache
from itertools import combinations_with_replacement, pairwise, product
from typing import NamedTuple

import numpy as np
import pytest
from more_itertools import set_partitions

pytestmark = pytest.mark.slow

YEARS, LIFE, RANGE_MILES, MOST_OWNED = 3, 2, 40, 20
PER_MILE = (2000, 1000)
"""A year, by diesel and electric."""
ROUTES = {8: "WMW", 16: "WEW", 32: "WEWEW"}


class Town(NamedTuple):
    trips: tuple
    """By garage, each (hour, miles). A trip takes an hour."""
    roster: tuple
    """By type, the buses with one and with two years left."""
    prices: tuple
    changes: tuple
    grants: tuple
    """These three are of diesel buses, electric buses and plugs."""
    discount: float
    spares: float
    per_plug: int
    places: float
    opens: int
    conversion: float
    """These three are the first garage's."""
    purchases: tuple
    fleet: tuple
    budget: float


def town_of(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    hours = (pick((6, 6, 8), (6, 6, 8, 8), (6, 8, 10)), (7, 9))
    return Town(
        trips=tuple(tuple((hour, pick(8, 16, 16, 32)) for hour in own) for own in hours),
        roster=((pick(0, 1, 2), pick(1, 2)), (pick(0, 0, 1), pick(0, 0, 1))),
        prices=(1000 * pick(40, 50, 60), 1000 * pick(70, 90, 110, 130), 1000 * pick(5, 12, 30)),
        changes=(pick(0, 0.2), pick(0, -0.2), pick(0, -0.1, 0.1)),
        grants=pick((0, 0, 0), (0, 0, 0), (0.2, 0.5, 0.75)),
        discount=pick(0, 0.05, 0.2),
        spares=pick(0, 0, 0.25),
        per_plug=pick(1, 2),
        places=pick(math.inf, math.inf, 3),
        opens=pick(0, 0, 1, 2),
        conversion=pick(0, 15_000),
        purchases=pick((0, 0, 0), (0.25, 0.5, 1), (0, 1, 1), (0.5, 0.5, 0.5)),
        fleet=pick((0, 0, 0), (0, 0, 0), (0, 0, 1), (0, 0.3, 0.6)),
        budget=pick(math.inf, math.inf, 300_000, 200_000, 120_000),
    )


def solved(feed, round_terms, town):
    for garage, own in zip("ab", town.trips, strict=True):
        for k, (hour, miles) in enumerate(own):
            feed.trip(f"{garage}{k}", f"{hour}:00", f"{hour + 1}:00", ROUTES[miles], route=garage)
    rows = [
        f"{count},{2026 + left},{fuel}"
        for fuel, counts in zip(("diesel", "battery"), town.roster, strict=True)
        for left, count in enumerate(counts)
    ]
    (roster := feed.folder / "roster.csv").write_text("\n".join(["count,model_year,fuel", *rows]))
    places = f",max_buses:{town.places}" * (town.places < math.inf)
    values = {
        "agency.garages": f"[{{name:a,lat:0,lon:30,routes:[a]{places}}},{{name:b,lat:0,lon:30,routes:[b]}}]",
        "transition.roster": roster,
        "transition.budget": "null" if town.budget == math.inf else town.budget,
        "transition.garages.a": f"{{first_year:{2027 + town.opens},conversion_price:{town.conversion}}}",
        "cost.discount_rate": town.discount,
        "fleet.spare_ratio": town.spares,
        "chargers.max_buses_per_plug": town.per_plug,
    }
    for keys, amounts in (
        (("fleet.diesel.price", "fleet.electric.price", "chargers.plug_price"), town.prices),
        ([f"transition.price_change.{name}" for name in ("diesel", "electric", "plugs")], town.changes),
        ([f"cost.grant_share.{name}" for name in ("diesel", "electric", "chargers")], town.grants),
        ([f"transition.min_electric_purchases.{2027 + t}" for t in range(YEARS)], town.purchases),
        ([f"transition.min_electric_fleet.{2027 + t}" for t in range(YEARS)], town.fleet),
    ):
        values |= zip(keys, amounts, strict=True)
    return feed.results(
        *round_terms, *(f"{key}={value}" for key, value in values.items())
    ).transition_summary.iloc[0]


def days_of(trips):
    """The least running cost a year, by the diesel and electric buses in service."""
    costs = {}
    for blocks in set_partitions(trips):
        if all(one[0] < other[0] for block in blocks for one, other in pairwise(block)):
            miles = [sum(trip[1] for trip in block) for block in blocks]
            for types in product((0, 1), repeat=len(blocks)):
                if all(length <= RANGE_MILES or not kind for length, kind in zip(miles, types, strict=True)):
                    cost = sum(PER_MILE[kind] * length for length, kind in zip(miles, types, strict=True))
                    fleet = types.count(0), types.count(1)
                    costs[fleet] = min(cost, costs.get(fleet, math.inf))
    return costs


def running_costs(town, plugs):
    """By the agency's diesel and electric buses owned. The second garage parks any that are left over."""
    costs = np.full((MOST_OWNED + 1,) * 2, math.inf)
    for days in product(*(days_of(own).items() for own in town.trips)):
        owned = np.ceil(np.array([fleet for fleet, _ in days]) * (1 + town.spares)).astype(int)
        has_plugs = all(fleet[1] <= town.per_plug * own for (fleet, _), own in zip(days, plugs, strict=True))
        if has_plugs and owned[0].sum() <= town.places:
            enough = costs[owned[:, 0].sum() :, owned[:, 1].sum() :]
            np.minimum(enough, sum(cost for _, cost in days), out=enough)
    return costs.tolist()


def enumerated(town, buys_electric=True, years=YEARS):
    """The least present cost, and the least budget with which there is any plan."""
    prices = [
        [
            price * (1 - grant) * (1 + change) ** t
            for price, grant, change in zip(town.prices, town.grants, town.changes, strict=True)
        ]
        for t in range(YEARS)
    ]
    running = cache(lambda plugs: running_costs(town, plugs))
    least_cost = least_budget = math.inf
    # No garage has a use for more electric buses than the fewest that run all its trips.
    fleets = [min(electric for diesel, electric in days_of(own) if not diesel) for own in town.trips]
    most_buses = max(5, sum(math.ceil(buses * (1 + town.spares)) for buses in fleets))
    most_bought = most_buses, most_buses * buys_electric
    most_plugs = (math.ceil(buses / town.per_plug) for buses in fleets)
    stocks = [combinations_with_replacement(range(most + 1), years) for most in most_plugs]
    for first, second in product(*stocks):
        if any(first[: town.opens]):
            continue
        # By the buses that have one more year in them: the least cost so far, and the least greatest capital.
        states = {(town.roster[0][0], town.roster[1][0]): (0.0, 0.0)}
        for t in range(years):
            added = first[t] + second[t] - (first[t - 1] + second[t - 1] if t else 0)
            plug_price = prices[t][2] * (added + (first[0] + second[0]) * (t == LIFE))
            conversion = town.conversion * (1 - town.grants[2]) * (first[t] > 0 and not any(first[:t]))
            states = next_states(
                town,
                t,
                states,
                (*prices[t][:2], plug_price, conversion),
                running((first[t], second[t])),
                most_bought,
            )
        least_cost = min([least_cost, *(cost for cost, _ in states.values())])
        least_budget = min([least_budget, *(peak for _, peak in states.values())])
    return least_cost, least_budget


def next_states(town, t, states, prices, running, most_bought):
    following, growth = {}, 1 + town.discount
    listed = [range(counts[1] + 1) if t == 0 else [0] for counts in town.roster]
    for diesel, electric in product(*(range(most + 1) for most in most_bought)):
        if electric < math.floor(town.purchases[t] * (diesel + electric) + 0.5):
            continue
        lasting = prices[0] * diesel + prices[1] * electric + prices[2]
        capital = lasting + prices[3]
        paid = capital / growth**t - (t == YEARS - 1) * lasting / LIFE / growth**YEARS
        for (old, (cost, peak)), kept in product(states.items(), product(*listed)):
            young = diesel + kept[0], electric + kept[1]
            fleets = product(range(young[0], young[0] + old[0] + 1), range(young[1], young[1] + old[1] + 1))
            least = min(
                (running[d][e] for d, e in fleets if e >= town.fleet[t] * (d + e) - 1e-9),
                default=math.inf,
            )
            if least < math.inf:
                total = cost + paid + least / growth**t if capital <= town.budget else math.inf
                known = following.get(young, (math.inf, math.inf))
                following[young] = min(known[0], total), min(known[1], max(peak, capital))
    return following


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_transition_has_the_optimum_of_the_enumeration(feed, round_terms, seed):
    town = town_of(seed)
    row, (least_cost, least_budget) = solved(feed, round_terms, town), enumerated(town)
    free = town._replace(purchases=(0,) * YEARS, fleet=(0,) * YEARS)
    diesel_only = enumerated(free._replace(budget=math.inf), buys_electric=False)[0]
    assert row["diesel_only_present_cost"] == pytest.approx(diesel_only, rel=1e-6)
    if least_cost < math.inf:
        assert row["status"] == "solved", row["reason"]
        assert row["present_cost"] == pytest.approx(least_cost, rel=1e-6)
        assert least_cost * (1 - 1e-5) <= row["lower_bound"] <= least_cost * (1 + 1e-6)
        assert row["free_present_cost"] == pytest.approx(enumerated(free)[0], rel=1e-6)
        return
    assert row["status"] == "infeasible", row["reason"]
    assert row["failing_year"] == 2026 + next(
        n for n in (1, 2, 3) if enumerated(town, years=n)[0] == math.inf
    )
    if least_budget < math.inf:
        assert least_budget <= row["least_budget"] + 1e-6 <= least_budget * 1.001 + 1e-6
    else:
        assert math.isnan(row["least_budget"])
