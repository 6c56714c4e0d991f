"""An agency's answer in plain sentences: the fleet, what it saves, and how sure that is."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.schema import Settings, Units
from fleetsweep.report.bus_words import BusWords
from fleetsweep.report.decision import is_a_purchase, published_sentence
from fleetsweep.report.fleet import fleet_advice, type_sentences
from fleetsweep.report.grid import settings_of, swept_values, words_of
from fleetsweep.report.kept import reoptimising_sentence
from fleetsweep.report.labels import capitalised, fleet_text, gap_text, rounded_money, setting_value
from fleetsweep.report.overnight import overnight_assurance, overnight_warning
from fleetsweep.report.plug_choice import purchase_sentence
from fleetsweep.report.sites import bill_sentence, connected_load_sentence
from fleetsweep.report.spares import spares_sentence, spares_warning
from fleetsweep.report.trends import across_the_shares, across_the_sweep
from fleetsweep.results import SHARE_AXIS, Provenance, Results
from fleetsweep.util.wording import counted

_PRICE = "fleet.electric.price"
_OPTIMAL_GAP = 1e-8


class Answer(NamedTuple):
    advice: str
    reasons: list[str]
    warnings: list[str]


def answer_of(results: Results) -> Answer:
    row = results.row(results.headline)
    if row["status"] != "solved":
        return Answer("No mixed fleet was found.", [f"The reason: {row['reason']}"], _warnings(results))
    settings, words = settings_of(results, results.headline), words_of(results)
    reasons = [
        " ".join([_saving(row, results.row(row["baseline"]), settings, words), *bill_sentence(results)]),
        *type_sentences(results),
        *spares_sentence(results),
        *purchase_sentence(results),
        *connected_load_sentence(results),
        *reoptimising_sentence(results),
        *across_the_shares(results),
        " ".join([_proof(row, results.compares_shares, settings.units), *_proven_range(row, words.electric)]),
        *across_the_sweep(results),
        *published_sentence(results),
        *emissions_sentence(results),
        *overnight_assurance(results),
    ]
    return Answer(_advice(results), reasons, _warnings(results))


def _advice(results: Results) -> str:
    row, settings = results.row(results.headline), settings_of(results, results.headline)
    findings = [SHARE_AXIS] if results.compares_shares else []  # The cheapest share is not a condition.
    if words_of(results).has_types:
        terms, advice = swept_values(row, results.settings, findings), fleet_advice(results)
        return f"With {', '.join(terms)}, {advice}" if terms else capitalised(advice)
    others = swept_values(row, results.settings, [_PRICE, *findings])
    price = setting_value(_PRICE, settings.fleet.electric.price, settings)
    opening = f"At {price} an electric bus" + (f" ({', '.join(others)})" if others else "")
    if is_a_purchase(settings):
        return f"{opening}, own {fleet_text(row['electric_to_own'], row['diesel_to_own'])}."
    return f"{opening}, run {fleet_text(row['electric_buses'], row['diesel_buses'])} in service."


def emissions_sentence(results: Results) -> list[str]:
    row = results.row(results.headline)
    own_kg, diesel_kg = row["co2_kg"], results.row(row["baseline"])["co2_kg"]
    if pd.isna(own_kg):
        return []
    amount = f"{own_kg / 1000:,.1f} tonnes" if own_kg >= 1000 else f"{own_kg:,.0f} kg"
    text = f"Fuel and electricity emit {amount} of CO2 a day"
    if diesel_kg > 0 and abs(change := own_kg / diesel_kg - 1) >= 0.005:
        baseline = words_of(results).baseline_fleet
        text += f", {abs(change):.0%} {'less' if change < 0 else 'more'} than with the {baseline}"
    return [f"{text}."]


def _saving(row: dict[str, Any], baseline: dict[str, Any], settings: Settings, words: BusWords) -> str:
    units, days_per_year = settings.units, settings.cost.days
    cost = f"They cost {units.money(row['total_cost'])} a day to own and run"
    if baseline["status"] != "solved":
        return f"{cost}."
    saving = baseline["total_cost"] - row["total_cost"]
    if row["electric_buses"] == baseline["electric_buses"] and abs(saving) < 0.5:
        return f"{cost}."
    in_service = baseline["diesel_buses"] + baseline["electric_buses"]
    comparison, effect = ("less", "a saving") if saving >= 0 else ("more", "an extra cost")
    return (
        f"{cost}. That is {abs(row['saving']):.1%} {comparison} than the best "
        f"{words.baseline_fleet} ({in_service:,} in service), {effect} "
        f"of about {rounded_money(abs(saving) * days_per_year, units)} a year, at {days_per_year:g} days."
    )


def without_proof(row: Mapping[str, Any]) -> str:
    if pd.notna(row["reason"]) and row["reason"]:
        return f"This is the best plan found, and a cheaper one may exist. {row['reason']}"
    return "This is the best plan found. No bound was computed, so a cheaper one may exist."


def _proof(row: dict[str, Any], share_is_held: bool, units: Units) -> str:
    if pd.isna(row["gap"]):
        return without_proof(row)
    rules = "this share and these rules" if share_is_held else "these rules"
    floor = f"no plan that keeps {rules} costs less than {units.money(math.floor(row['lower_bound']))} a day"
    within = f"The plan is proven within {gap_text(row['gap'])}"
    if pd.notna(row["reoptimised_cost"]):
        return f"{within} of the free optimum: however the blocks are drawn, {floor}."
    if row["gap"] < _OPTIMAL_GAP:
        return f"The plan is proven optimal: no plan that keeps {rules} costs less."
    return f"{within} of the optimum: {floor}."


def _proven_range(row: dict[str, Any], electric: str) -> list[str]:
    fewest, most = row["electric_buses_min"], row["electric_buses_max"]
    if pd.isna(fewest):
        return []
    if fewest == most:
        return [f"Every optimal plan has {counted(most, f'{electric} bus', f'{electric} buses')} in service."]
    return [f"Every optimal plan has from {fewest:,} to {most:,} {electric} buses in service."]


def source_warnings(source: Provenance) -> list[str]:
    applies = {
        "The timetable is synthetic: these results describe no real agency.": source.synthetic,
        "Garage locations are estimates, which affects deadheads and charging.": source.garages_estimated,
    }
    return [warning for warning, holds in applies.items() if holds]


def _warnings(results: Results) -> list[str]:
    unsolved = int((results.scenarios["status"] != "solved").sum())
    without_plan = [f"Scenarios without a plan: {unsolved:,}. The table of scenarios says why."] * bool(
        unsolved
    )
    return [
        *overnight_warning(results),
        *spares_warning(results),
        *source_warnings(results.provenance),
        *without_plan,
    ]
