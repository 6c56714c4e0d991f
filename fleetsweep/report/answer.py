"""An agency's answer in plain sentences: what to buy, what it saves, and how sure that is."""

import json
import math
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.analysis.metrics import solved_mixed
from fleetsweep.report.labels import gap_text, setting_name, setting_value, swept_values
from fleetsweep.results import Results

_PRICE = "fleet.electric.price"


class Answer(NamedTuple):
    advice: str
    reasons: list[str]
    warnings: list[str]


def answer_of(results: Results) -> Answer:
    row, keys = results.row(results.headline), list(results.settings.sweep.grid)
    if row["status"] != "solved":
        return Answer("No mixed fleet was found.", [f"The reason: {row['reason']}"], _warnings(results))
    config = json.loads(row["config"])
    price = setting_value(_PRICE, config["fleet"]["electric"]["price"])
    others = swept_values(row, [key for key in keys if key != _PRICE])
    terms = f"At {price} an electric bus" + (f" ({', '.join(others)})" if others else "")
    reasons = [
        _saving(row, results.row(row["baseline"]), config["cost"]["days_per_year"]),
        _proof(row),
        *_across_the_sweep(results),
    ]
    return Answer(f"{terms}, buy {_fleet(row)}.", reasons, _warnings(results))


def _buses(count: int, kind: str) -> str:
    return f"{count:,} {kind} {'bus' if count == 1 else 'buses'}"


def _fleet(row: dict[str, Any]) -> str:
    counts = {kind: row[f"{kind}_buses"] for kind in ("electric", "diesel")}
    return " and ".join(
        _buses(count, kind) if count else f"no {kind} buses" for kind, count in counts.items()
    )


def _rounded_dollars(amount: float) -> str:
    return f"${amount / 1e6:,.1f} million" if amount >= 1e6 else f"${float(f'{amount:.3g}'):,.0f}"


def _saving(row: dict[str, Any], baseline: dict[str, Any], days_per_year: float) -> str:
    cost = f"They cost ${row['total_cost']:,.0f} a day to own and run"
    if baseline["status"] != "solved":
        return f"{cost}."
    saving = baseline["total_cost"] - row["total_cost"]
    comparison, effect = ("less", "a saving") if saving >= 0 else ("more", "an extra cost")
    return (
        f"{cost}. That is {abs(row['saving']):.1%} {comparison} than the best "
        f"all-diesel fleet ({baseline['diesel_buses']:,} in service), {effect} "
        f"of about {_rounded_dollars(abs(saving) * days_per_year)} a year."
    )


def _proof(row: dict[str, Any]) -> str:
    if pd.isna(row["gap"]):
        return "This is the best plan found. No bound was computed, so a cheaper one may exist."
    if row["gap"] < 1e-8:
        return "The plan is proven optimal: no plan that keeps these rules costs less."
    return (
        f"The plan is proven within {gap_text(row['gap'])} of the optimum: no plan that "
        f"keeps these rules costs less than ${math.floor(row['lower_bound']):,} a day."
    )


def _across_the_sweep(results: Results) -> list[str]:
    mixed, keys = solved_mixed(results.scenarios), list(results.settings.sweep.grid)
    if len(mixed) < 2:
        return []
    counts, savings = mixed["electric_buses"], mixed["saving"]
    if len(keys) == 1 and pd.api.types.is_numeric_dtype(mixed[keys[0]]):
        first, last = mixed[keys[0]].idxmin(), mixed[keys[0]].idxmax()
        low, high = (setting_value(keys[0], float(mixed[keys[0]][end])) for end in (first, last))
        count = f"goes from {counts[first]:,} to {counts[last]:,}"
        if counts.nunique() == 1:
            count = f"stays at {counts[first]:,}"
        return [
            f"As the {setting_name(keys[0])} goes from {low} to {high}, the number of electric buses "
            f"{count}, and the saving goes from {savings[first]:z.0%} to {savings[last]:z.0%}."
        ]
    return [
        f"Across the {len(mixed):,} scenarios, the fleet has {counts.min():,} to {counts.max():,} electric "
        f"buses and saves {savings.min():z.0%} to {savings.max():z.0%}."
    ]


def _warnings(results: Results) -> list[str]:
    source, unsolved = results.provenance, int((results.scenarios["status"] != "solved").sum())
    applies = {
        "The timetable is synthetic: these results describe no real agency.": source.synthetic,
        "Garage locations are estimates, which affects deadheads and charging.": source.garages_estimated,
        f"Scenarios without a plan: {unsolved:,}. The table of scenarios says why.": unsolved,
    }
    return [warning for warning, holds in applies.items() if holds]
