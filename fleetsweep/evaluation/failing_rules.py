"""Says why a transition has no plan, and what would mend that."""

import math
from collections.abc import Sequence
from typing import Any

from fleetsweep.config.schema import Settings
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.range_check import battery_advice
from fleetsweep.solver.transition.model import FailingRules, TransitionOutcome

_RULES = {
    "budget": "transition.budget",
    "min_electric_fleet": "transition.min_electric_fleet",
    "min_electric_purchases": "transition.min_electric_purchases",
    "first_year": "the garages' first_year",
    "max_buses": "the garages' max_buses",
    "for_sale": "the types' for_sale",
}


def failure_cells(
    outcome: TransitionOutcome, layouts: Sequence[Layout], settings: Settings
) -> dict[str, Any]:
    """Of the summary. There are none if a task failed."""
    if (failing := outcome.failing) is None:
        return {}
    year, rules = settings.transition.years[failing.year], [_RULES[rule] for rule in failing.rules]
    least_budget = None if outcome.least_budget is None else _rounded_up(outcome.least_budget)
    opening = "No plan can keep" if outcome.status == "infeasible" else "No plan was found that keeps"
    sentences = [
        f"{opening} {rules[0] if rules else 'the rules'} in {year}.",
        *_other_rules(failing, rules, year),
    ]
    if least_budget is not None:
        sentences.append(
            f"The smallest budget that we found a plan for is {settings.units.money(least_budget)} a year."
        )
    elif settings.transition.budget is not None:
        sentences.append("No budget was found that would do.")
    if {"min_electric_fleet", "min_electric_purchases"} & set(failing.rules) and (
        advice := battery_advice(layouts, settings)
    ):
        sentences.append(f"Some trips are beyond an electric bus's range. {advice}")
    if outcome.status == "failed":
        sentences.append("It is not proven that there is no plan.")
    rule = next(iter(failing.rules), "")
    return {
        "reason": " ".join(sentences),
        "failing_rule": rule,
        "failing_year": year,
        "least_budget": least_budget,
    }


def _other_rules(failing: FailingRules, rules: Sequence[str], year: int) -> list[str]:
    if len(rules) < 2:
        return []
    if failing.is_alone:
        return [f"Dropping {' or '.join(rules[1:])} would also get through {year}."]
    return [f"Getting through {year} also takes a change to {' and '.join(rules[1:])}."]


def _rounded_up(amount: float) -> float:
    """To four figures, so that it can be typed as it is shown."""
    step = 10 ** max(0, math.floor(math.log10(max(amount, 1.0))) - 3)
    return float(math.ceil(amount / step - 1e-6) * step)
