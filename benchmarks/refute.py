"""Try to refute the solver's proofs with valid plans, on seeded problems. Exits with 1 if a claim falls.

python benchmarks/refute.py [--seeds N] [--first-seed K] [KIND ...]

The kinds are those of tests/refutation/kinds.py, and all run in this process. A margin is the share of its
cost by which the cheapest witness lies above a bound. The nearer to 0, the smaller a fault that would show.
"""

import argparse
import logging
import math
import statistics
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from refutation.kinds import KINDS, try_kind
from refutation.ledger import Ledger


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"of {', '.join(KINDS)}; all by default")
    parser.add_argument(
        "--seeds", type=int, default=4, help="how many; a cheap kind makes more cases of each"
    )
    parser.add_argument("--first-seed", type=int, default=0, help="to go on from an earlier run")
    arguments = parser.parse_args()
    if unknown := [kind for kind in arguments.kinds if kind not in KINDS]:
        parser.error(f"there is no kind {unknown[0]!r}; choose from {', '.join(KINDS)}")
    if arguments.seeds < 1 or arguments.first_seed < 0:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")
    return arguments


def print_rows(kind: str, cases: int, seconds: float, ledger: Ledger) -> None:
    heading = f"{kind} | {cases} | {seconds:.0f}"
    for claim, margins in ledger.margins.items():
        faced = [margin for margin in margins if margin < math.inf]
        figures = f"{min(faced):.4%} | {statistics.median(faced):.2%}" if faced else "no witness | "
        print(f"| {heading} | {claim} | {len(margins)} | {figures} |", flush=True)
        heading = " | | "


def main(kinds: Sequence[str], seeds: range) -> int:
    # The notes on each made-up feed would bury the table. The ledger hears the solver's warnings itself.
    logging.getLogger("fleetsweep").addHandler(logging.NullHandler())
    print("| Kind | Cases | CPU seconds | Claim | Tried | Nearest margin | Median margin |")
    print("|---|---|---|---|---|---|---|")
    claims, missed_plans, refutations = 0, [], []
    for kind in kinds:
        each, started = KINDS[kind].cases_per_seed, time.process_time()
        cases = range(each * seeds.start, each * seeds.stop)
        ledger = try_kind(kind, cases)
        print_rows(kind, len(cases), time.process_time() - started, ledger)
        claims += sum(map(len, ledger.margins.values()))
        missed_plans += ledger.missed_plans
        refutations += ledger.refutations
    print(f"\nFailed although a plan exists: {len(missed_plans)}", *missed_plans, sep="\n  ")
    print(f"Refutations in {claims} claims: {len(refutations)}", *refutations, sep="\n  ")
    return 1 if refutations else 0


if __name__ == "__main__":
    given = parse_arguments()
    with threadpool_limits(1):
        sys.exit(main(given.kinds or list(KINDS), range(given.first_seed, given.first_seed + given.seeds)))
