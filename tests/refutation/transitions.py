"""Purchases that are made and priced here, over validated day plans, against a transition's claims."""

from itertools import combinations_with_replacement

import numpy as np

from .days import FIXED_SHARES
from .ledger import TRANSITION
from .purchases import present_cost, years_of
from .runs import GRID, WITHOUT_PROOFS, records, run
from .town import GARAGES, draw_town

_LIFE_YEARS = 3
"""Shorter than the horizon, so that buses and plugs are renewed, and end with some life unused."""
_PRICES = (
    "fleet.diesel.price",
    "fleet.electric.price",
    "chargers.plug_price",
    "chargers.fast_plug_price",
    "chargers.grid_price_per_kw",
)


def try_transitions(ledger, seed, folder):
    """Odd seeds have a town that the exact solver takes too."""
    rng, is_tiny = np.random.default_rng(seed), seed % 2 == 1
    lines, trips_per_line = (2, 2) if is_tiny else (4, 6)
    day_terms = _with_short_lives(draw_town(rng, folder, lines, trips_per_line))
    terms = day_terms | _draw_policy(rng, day_terms, lines)

    claimants = [run(ledger, f"transitions {seed}, searched", terms)]
    others = []
    if is_tiny:
        claimants.append(run(ledger, f"transitions {seed}, exact", terms, may_be_exact=True))
    else:
        others.append(run(ledger, f"transitions {seed}, days", day_terms | WITHOUT_PROOFS | FIXED_SHARES))
    menu = _menu_of([witness for one in claimants + others for witness in one.witnesses()])

    for claimant in claimants:
        results = claimant.results
        for row in records(results.transition_summary):
            point, where = row["transition_id"], f"{claimant.name}, {row['transition_id']}"
            roster = records(results.transition_roster[results.transition_roster.transition_id == point])
            costs = _own_transitions(menu, roster, claimant.terms_of(row)) | _validated(claimants, point)
            if row["status"] == "solved":
                ledger.hold(TRANSITION, row["lower_bound"], costs, where)
            else:
                ledger.hold_no_plan(row["status"], costs, where, len(results.trips), claimant.may_be_exact)


def _with_short_lives(terms):
    """Prices fall with the life, so that electric buses still only just pay."""
    scale = _LIFE_YEARS / terms["cost.lifetime_years"]
    return terms | {key: round(terms[key] * scale) for key in _PRICES} | {"cost.lifetime_years": _LIFE_YEARS}


def _draw_policy(rng, terms, lines):
    """The budget buys most of a fleet in a year. Only one of the two transitions has a purchase mandate."""
    policy = {
        "transition": "free",
        "transition.first_year": 2027,
        "transition.last_year": 2030,
        "transition.price_change.diesel": float(rng.choice([0, 0.02])),
        "transition.price_change.electric": float(rng.choice([0, -0.05])),
        "transition.price_change.plugs": float(rng.choice([0, -0.04])),
        "transition.min_electric_fleet.2030": float(rng.choice([0, 0, 0.5])),
        f"transition.garages.{GARAGES[0]}.first_year": int(rng.choice([2027, 2028])),
        f"transition.garages.{GARAGES[0]}.conversion_price": int(rng.choice([0, 20_000])),
        f"{GRID}transition.min_electric_purchases.2028": [0, 0.5],
    }
    if rng.random() < 0.5:
        policy["transition.budget"] = round(rng.uniform(0.7, 1.3) * lines * terms["fleet.electric.price"])
    return policy


def _menu_of(witnesses):
    """The cheapest day for each fleet and set of plugs, from the least electric to the most."""
    cheapest = {}
    for witness in sorted(witnesses, key=lambda witness: witness.running_cost):
        cheapest.setdefault((frozenset(witness.buses.items()), frozenset(witness.plugs.items())), witness)
    return sorted(cheapest.values(), key=lambda witness: (witness.count("electric"), witness.plugs.total()))


def _own_transitions(menu, roster, terms):
    """Every way through the years that never goes back in the menu, and keeps the rules."""
    costs = {}
    for days in combinations_with_replacement(menu, len(years_of(terms))):
        if (cost := present_cost(days, roster, terms)) is not None:
            costs[" and then ".join(day.name for day in days)] = cost
    return costs


def _validated(runs, point):
    """The runs' own transitions, which may buy ahead. They have the same prices, and the validator's sums."""
    costs = {}
    for one in runs:
        for row in records(one.results.transition_summary):
            if row["transition_id"] == point and row["status"] == "solved":
                costs[f"the transition of [{one.name}]"] = row["present_cost"]
    return costs
