"""Three kinds in which runs on one town supply the witnesses against each other's claims."""

import numpy as np

from .runs import GRID, WITHOUT_PROOFS, hold_day_claims, run
from .town import GARAGES, draw_town, plugs_key, with_a_long_class

FIXED_SHARES = {"fleet.hold_share": True, f"{GRID}fleet.min_electric_share": [0.35, 0.7]}


def try_tiny(ledger, seed, folder):
    """The exact solver's optimum is the hardest witness. Its own claims face the search's plans in turn."""
    rng = np.random.default_rng(seed)
    terms = draw_town(rng, folder, lines=2, trips_per_line=3, garages=1 + (seed % 4 == 3))
    terms |= _claimed_prices(terms, seed) | {"fleet.min_electric_share": [0, 0.5, 1][seed % 3]}
    if seed % 5 == 4:
        terms["agency.garages.0.max_buses"] = int(rng.integers(2, 4))
    runs = [
        run(ledger, f"tiny {seed}, searched", terms),
        run(ledger, f"tiny {seed}, exact", terms, may_be_exact=True),
    ]
    _hold_against_each_other(ledger, runs)


def try_towns(ledger, seed, folder):
    """Days beyond the exact solver. Other prices, shares, plugs and rules lead the search to other plans."""
    rng = np.random.default_rng(seed)
    lines, trips_per_line = [(3, 7), (5, 9), (6, 10), (9, 10)][seed % 4]
    terms = draw_town(rng, folder, lines, trips_per_line, garages=int(rng.choice([1, 1, 2])))
    if seed % 3 == 2:
        terms = with_a_long_class(terms)
    fixed_plugs = {
        "chargers.size": False,
        "fleet.min_electric_share": float(rng.choice([0, 0.5, 1])),
        f"{GRID}{plugs_key(GARAGES[0])}": [1, 3],
    }
    tighter_rules = {"schedule.layover_share": 0.12, "fleet.design_day.battery_health": 0.8}
    claimants = [
        run(ledger, f"towns {seed}, sized plugs", terms | _claimed_prices(terms, seed)),
        run(ledger, f"towns {seed}, fixed plugs", terms | fixed_plugs),
    ]
    terms |= WITHOUT_PROOFS | {"solver.seed": 1}
    others = [
        run(ledger, f"towns {seed}, other prices", terms | _at_prices(terms, 0.6, 1.15)),
        run(ledger, f"towns {seed}, fixed shares", terms | FIXED_SHARES),
        run(ledger, f"towns {seed}, tighter rules", terms | tighter_rules),
    ]
    _hold_against_each_other(ledger, claimants, others)


def try_roomy(ledger, seed, folder):
    """A garage with two trips and many plugs. Its plug curve is about plugs that no plan has a use for.

    The claims come from a hasty search, so that a bound which merely repeats its plan's cost is undercut.
    """
    rng = np.random.default_rng(seed)
    terms = draw_town(rng, folder, lines=5, trips_per_line=9, garages=2)
    small, large = terms["agency.garages"]
    small |= {"routes": [], "trip_id_pattern": "^line0-[01]$"}
    large |= {"routes": [f"r{line}" for line in range(5)]}
    # A terminal site would join the two garages into one problem, with trips enough for every plug.
    terms |= {plugs_key(small["name"]): int(rng.integers(5, 15)), "chargers.terminal_stops": []}
    hasty = run(
        ledger, f"roomy {seed}, hasty", terms | {"solver.cuts_per_trip": 0.1, "solver.pricing_sweeps": 4}
    )
    patient = run(ledger, f"roomy {seed}, patient", terms | WITHOUT_PROOFS | {"solver.cuts_per_trip": 5})
    _hold_against_each_other(ledger, [hasty], [patient])


def _claimed_prices(terms, seed):
    """Odd seeds have a sweep, whose scenarios share their cuts."""
    return _at_prices(terms, 0.9, 1.1) if seed % 2 else {}


def _at_prices(terms, *factors):
    prices = [round(factor * terms["fleet.electric.price"]) for factor in factors]
    return {f"{GRID}fleet.electric.price": prices}


def _hold_against_each_other(ledger, claimants, others=()):
    witnesses = [witness for one in (*claimants, *others) for witness in one.witnesses()]
    for claimant in claimants:
        hold_day_claims(ledger, claimant, witnesses)
