"""What the three scheduling prices do to the plans, to their gaps and to the time that they take.

python benchmarks/blocks.py [diesel] [deadhead] [electric] [AGENCY ...] [KEY=VALUE ...]
"""

import sys
from collections.abc import Sequence

import pandas as pd
from agencies import AGENCIES, DATA, NTD_IDS, diesel_plan
from command import names_and_overrides, run_command, working_folder

from fleetsweep import read_results, stress_test
from fleetsweep.solver.warm_up import compile_kernels

PRICES = ("cost.route_change=5", "cost.block_change=10", "cost.pull_out=15")
NO_PRICES = ("cost.route_change=0", "cost.block_change=0", "cost.pull_out=0")


def print_header(*headings: str) -> None:
    print(f"\n| {' | '.join(headings)} |\n" + "|---" * len(headings) + "|")


def print_diesel(agencies: Sequence[str], overrides: list[str]) -> None:
    """Each cell is without the prices, and then with them."""
    print_header("Feed", "Links kept", "Route changes", "Pull-outs", "Other costs", "Cost with the prices")
    for agency in agencies or AGENCIES[:4]:
        free, priced = (diesel_plan(agency, "profile=ideal", *own, *overrides)[0] for own in ((), PRICES))
        assert free.totals
        assert priced.totals
        before, after = free.totals.scheduling, priced.totals.scheduling
        kept = "no blocks"
        if links := before.published_links:
            kept = " to ".join(f"{1 - own.links_changed / links:.1%}" for own in (before, after))
        other_costs = priced.totals.total_cost - priced.totals.scheduling_cost
        print(
            f"| `{agency}` | {kept} | {before.route_changes} to {after.route_changes} "
            f"| {before.pull_outs} to {after.pull_outs} | {other_costs / free.totals.total_cost - 1:+.1%} "
            f"| {priced.totals.total_cost:,.1f} |",
            flush=True,
        )


def print_deadhead(agencies: Sequence[str], overrides: list[str]) -> None:
    """As a share of all miles, under `profile=planning`."""
    reports = pd.read_csv(DATA / "data" / "ntd_bus_2022.csv").drop_duplicates("ntd_id").set_index("ntd_id")
    print_header("Feed", "Without the prices", "With them", "Of which to and from the garage", "Reported")
    for agency in agencies or NTD_IDS:
        shares, ntd_id = [], NTD_IDS[agency]
        for prices in (NO_PRICES, ()):
            activities = diesel_plan(agency, "profile=planning", *prices, *overrides)[0].tables["activities"]
            miles = activities.groupby("activity")["miles"].sum() / activities["miles"].sum()
            shares.append(1 - miles["revenue_trip"])
        shares.append(shares[-1] - miles.get("deadhead_to_trip", 0.0))
        shares.append(reports.loc[ntd_id, "deadhead_miles"] / reports.loc[ntd_id, "miles"])
        print(f"| `{agency}` | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def print_electric(agencies: Sequence[str], overrides: list[str]) -> None:
    """All electric, without the bridge and the break-even prices."""
    compile_kernels()
    print_header("Feed", "Prices", "Seconds", "Gap", "Cost", "Buses", "Links kept", "Pull-outs", "Flat")
    settings = ["profile=planning", "fleet.min_electric_share=1", "profile.explain=false", *overrides]
    for agency in agencies or ("kanawha_2023", "chattanooga_2026", "gainesville_2021"):
        for name, prices in (("without", NO_PRICES), ("with", ())):
            with working_folder(f"{agency}_{name}_prices") as folder:
                run = run_command(agency, [*settings, *prices], folder)
                row, test = run.mixed.iloc[0], stress_test(read_results(run.results)).stress_summary.iloc[0]
            print(
                f"| `{agency}` | {name} | {run.seconds:.0f} | {row.gap:.2%} | {row.total_cost:,.0f} "
                f"| {row.electric_buses} | {row.links_kept_share:.1%} | {row.pull_outs} "
                f"| {test.flat_share:.2%} |",
                flush=True,
            )


PARTS = {"diesel": print_diesel, "deadhead": print_deadhead, "electric": print_electric}

if __name__ == "__main__":
    names, given = names_and_overrides(sys.argv[1:])
    for part in [name for name in names if name in PARTS] or PARTS:
        PARTS[part]([name for name in names if name not in PARTS], given)
