"""How the answer moves across the grid, in words."""

from itertools import groupby

import numpy as np
import pandas as pd

from fleetsweep.evaluation.metrics import solved_mixed
from fleetsweep.report.grid import slice_along, varied_axes, words_of
from fleetsweep.report.labels import rounded_money, setting_name, setting_value
from fleetsweep.results import SHARE_AXIS, Results

NEAR_LEAST = 0.01


def across_the_sweep(results: Results) -> list[str]:
    mixed, keys = solved_mixed(results.scenarios), varied_axes(results)
    if len(mixed) < 2 or (results.compares_shares and keys == [SHARE_AXIS]):
        return []
    if results.settings.sweep.one_at_a_time:
        return _across_the_assumptions(results)
    counts, savings, electric = mixed["electric_buses"], mixed["saving"], words_of(results).electric
    if len(keys) == 1 and is_quantity(mixed[keys[0]]):
        first, last = mixed[keys[0]].idxmin(), mixed[keys[0]].idxmax()
        low, high = (
            setting_value(keys[0], float(mixed[keys[0]][end]), results.settings) for end in (first, last)
        )
        count = f"goes from {counts[first]:,} to {counts[last]:,}"
        if counts.nunique() == 1:
            count = f"stays at {counts[first]:,}"
        return [
            f"As the {setting_name(keys[0], results.settings)} goes from {low} to {high}, the number of "
            f"{electric} buses {count}, and the saving goes from "
            f"{savings[first]:z.0%} to {savings[last]:z.0%}."
        ]
    return [
        f"Across the {len(mixed):,} scenarios, the fleet has {_span(counts, '{:,}')} {electric} "
        f"buses and saves {_span(savings, '{:z.0%}')}."
    ]


def variations(results: Results) -> dict[str, pd.DataFrame]:
    """The central scenario, under "", and then those of each varied key. They gain a `yearly_saving`."""
    mixed, costs = results.grid_rows, results.scenarios.set_index("scenario")["total_cost"]
    mixed = mixed.assign(
        yearly_saving=(mixed["baseline"].map(costs) - mixed["total_cost"]) * mixed["days_per_year"]
    )
    keys = results.settings.sweep.one_at_a_time
    found = {key: mixed[mixed[key].notna()].sort_values(key) for key in keys if mixed[key].notna().any()}
    return {"": mixed[mixed[list(keys)].isna().all(axis="columns")]} | found


def _across_the_assumptions(results: Results) -> list[str]:
    (_, central), *varied = variations(results).items()
    spans = {key: pd.concat([central, rows])["yearly_saving"].dropna() for key, rows in varied}
    key = max(spans, key=lambda key: np.ptp(spans[key]) if len(spans[key]) else -1)
    low, high = (
        rounded_money(amount, results.settings.units) for amount in (spans[key].min(), spans[key].max())
    )
    counts = _span(solved_mixed(results.scenarios)["electric_buses"], "{:,}")
    return [
        f"With one assumption changed at a time, the fleet has {counts} {words_of(results).electric} buses "
        "in service. "
        f"The {setting_name(key, results.settings)} moves the yearly saving most: from {low} to {high}."
    ]


def across_the_shares(results: Results) -> list[str]:
    """Which held shares cost about the least, and what a full mandate costs."""
    least = results.row(results.headline)["total_cost"]
    if not results.compares_shares or pd.isna(least):
        return []
    rows = slice_along(results, [SHARE_AXIS])[0].sort_values(SHARE_AXIS)
    is_near = zip(rows["total_cost"] <= least * (1 + NEAR_LEAST), rows[SHARE_AXIS], strict=True)
    runs = [[share for _, share in run] for near, run in groupby(is_near, lambda pair: pair[0]) if near]
    spans = " and ".join(_span(pd.Series(run) * 100, "{:.4g}%") for run in runs)
    units, electric = results.settings.units, words_of(results).electric
    best = setting_value(SHARE_AXIS, results.row(results.headline)[SHARE_AXIS], results.settings)
    near = f"The cost is within 1% of the least at shares of {spans}."
    if sum(map(len, runs)) == 1:
        near = "No other comes within 1% of its cost."
    sentences = [f"Of the {electric} shares tried, {best} is the cheapest. {near}"]
    for full in rows[rows[SHARE_AXIS] == 1].to_dict("records"):
        if full["status"] != "solved":
            sentences.append(f"No plan was found for a 100% mandate: {full['reason']}")
        elif (extra := full["total_cost"] - least) < 0.5:
            sentences.append("A 100% mandate costs nothing extra.")
        else:
            sentences.append(
                f"A 100% mandate takes {full['electric_buses']:,} {electric} buses and costs "
                f"{units.money(extra)} a day ({extra / least:.1%}) more than the cheapest mix."
            )
    return [" ".join(sentences)]


def is_quantity(values: pd.Series) -> bool:
    """Whether an axis's values all have a place on a number line."""
    return bool(values.dtype.kind in "if" and values.notna().all())


def _span(values: pd.Series, form: str) -> str:
    return " to ".join(dict.fromkeys([form.format(values.min()), form.format(values.max())]))
