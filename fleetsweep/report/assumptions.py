"""What a run assumed: its settings, and the cautions that follow from them."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from fleetsweep.config.checks import MODEL_GROUPS
from fleetsweep.config.keys import flatten
from fleetsweep.config.schema import Settings
from fleetsweep.report.block_changes import has_published_blocks
from fleetsweep.report.decision import is_a_purchase
from fleetsweep.report.grid import axis_value, settings_of
from fleetsweep.report.labels import capitalised, setting_name, setting_value
from fleetsweep.report.trends import is_quantity
from fleetsweep.results import Results

_MAX_LISTED_VALUES = 4
_LEFT_OUT_OF_YEARS = ("crew rules", "resale", "delivery times")


def listed_settings(agencies: Sequence[Results]) -> list[tuple[str, str]]:
    """Every setting of the model and every axis, by agency where they differ."""
    values: dict[str, dict[str, str]] = {}
    for results in agencies:
        for key, text in _values_used(results).items():
            values.setdefault(setting_name(key, results.settings), {})[results.provenance.agency] = text
    return [(capitalised(name), _merged(by_agency)) for name, by_agency in values.items()]


def cautions(agencies: Sequence[Results]) -> list[tuple[str, str]]:
    """Each with its opening words. They describe the headline scenarios."""
    used = [settings_of(results, results.headline) for results in agencies]
    near_today = all(one.cost.block_change for one in used) and all(map(has_published_blocks, agencies))
    if all(settings.solver.name == "keep_blocks" for settings in used):
        chosen = "every bus whose day fits is electric, whatever its price"
        if all(settings.chargers.size for settings in used):
            chosen = "a bus whose day fits is electric where it pays for itself and its plugs"
        elif any(settings.chargers.size for settings in used):
            chosen += ", unless the solver chooses the plugs"
        blocks = (
            "Today's blocks are kept,",
            f"and {chosen}. The others stay diesel, or are "
            "split to meet the least share. The all-diesel fleet is drawn afresh, for comparison.",
        )
    elif near_today:
        blocks = (
            "The plan stays near today's blocks,",
            "and changes one only where that saves more than the price of a change. That holds for the "
            "diesel fleet too. sweep=disruption shows what other prices would give.",
        )
    else:
        blocks = (
            "Every block is drawn afresh,",
            "for the diesel fleet too. That absorbs most of the range limit, so an electric bus often "
            "replaces a diesel one for one. Less range, fewer plugs, a forced share or keeping today's "
            "blocks (solver=keep_blocks) tends to take more buses.",
        )
    if all(settings.refills_overnight for settings in used):
        night = "and the plan leaves time and plugs to refill each for the next morning."
    elif any(results.scenarios["overnight_feasible"].notna().any() for results in agencies):
        night = "each full at dawn. The overnight refill is checked afterwards, and does not shape the plan."
    else:
        night = "each full at dawn. Overnight charging capacity is not checked."
    left_out = dict.fromkeys(name for settings in used for name in _left_out(settings))
    if all(results.transition_tables for results in agencies):
        unplanned = ", ".join([*left_out, *_LEFT_OUT_OF_YEARS])
        return [*_transition_cautions(used, near_today), ("Left out:", f"{unplanned}.")]
    return [
        (
            "The cost is firmer than the mix.",
            "Plans within 1% of each other in cost can differ by many electric buses.",
        ),
        blocks,
        (
            "These are buses in service on one day,"
            if not all(map(is_a_purchase, used))
            else "The buses are planned for one day,",
            night,
        ),
        *_plug_caution(used),
        (
            "Left out:",
            f"{', '.join([*left_out, 'crew rules'])}."
            + ("" if all(map(is_a_purchase, used)) else " For a fleet to buy from, add profile=planning."),
        ),
    ]


def _transition_cautions(used: Sequence[Settings], near_today: bool) -> Iterator[tuple[str, str]]:
    drawn = "drawn near today's" if near_today else "drawn afresh"
    yield (
        "The cost is firmer than the timing.",
        "Plans within 1% of each other in cost can buy in different years.",
    )
    yield (
        "Every year runs the same timetable,",
        f"at today's running prices. Its blocks are {drawn} for that year's fleet, diesel buses too.",
    )
    yield from _plug_caution(used)


def _plug_caution(used: Sequence[Settings]) -> Iterator[tuple[str, str]]:
    counted = [one.chargers for one in used if one.chargers.size or one.chargers.max_buses_per_plug]
    if all(one.chargers.dispensers for one in used):
        yield (
            "Nobody moves a bus that charges in its garage,",
            "but each must park at the plug that the plan gives it, and the chargers must switch between "
            "their dispensers at the planned times.",
        )
    elif any(not chargers.dispensers for chargers in counted):
        yield (
            "Buses take turns on the plugs,",
            "by night too, so someone may have to move them. With chargers.dispensers, each bus stays where "
            "it parks.",
        )


def _left_out(settings: Settings) -> list[str]:
    cost, schedule, chargers = settings.cost, settings.schedule, settings.chargers
    is_counted = {
        "spares": settings.fleet.spare_ratio,
        "recovery time": schedule.min_layover_minutes or schedule.layover_share,
        "winter and battery wear": settings.has_design_day,
        "lighter weekends": cost.days < 365,
        "operators' pay": cost.operator_per_hour,
        "mid-life overhauls": any(bus.midlife_price for bus in settings.every_bus),
        "the price of plugs": chargers.are_priced,
        "spare plugs": chargers.spare_ratio,
        "demand charges": cost.tariff and (cost.tariff.demand_charges or cost.tariff.file),
        "grants": any(share for _, share in cost.grant_share),
    }
    return [name for name, counted in is_counted.items() if not counted]


def deadhead_note(agencies: Sequence[Results]) -> str:
    if any(settings_of(results, results.headline).schedule.deadhead_table for results in agencies):
        return "Deadheads come from the deadhead table, and from straight lines where it has none."
    return "Deadheads are estimated from straight lines."


def _values_used(results: Results) -> dict[str, str]:
    """Read from the scenarios, since a swept preset changes keys that the grid does not name."""
    mixed, base = results.grid_rows, model_values(results.settings.public())
    configs = [model_values(json.loads(config)) for config in mixed["config"]]
    base |= {key: None for own in configs for key in own if key.startswith("transition.") and key not in base}
    texts = {}
    for key, value in base.items():
        values: list[Any] = [
            config.get(key, None if key.startswith("transition.") else value) for config in configs
        ]
        if _is_set_by_held_share(key, results.settings):
            values = [value]
        numeric = all(type(item) in (int, float) for item in values)
        texts[key] = _listed(
            [setting_value(key, v, results.settings) for v in (sorted(values) if numeric else values)],
            numeric,
        )
    for key in results.settings.sweep.grid:
        if key not in base:
            numeric = is_quantity(mixed[key])
            rows = (mixed.sort_values(key) if numeric else mixed).drop_duplicates(key).to_dict("records")
            texts[key] = _listed([axis_value(row, key, results.settings) for row in rows], numeric)
    return texts


def _is_set_by_held_share(key: str, settings: Settings) -> bool:
    return key == "fleet.max_electric_share" and settings.fleet.hold_share and key not in settings.sweep.grid


def model_values(config: dict[str, Any]) -> dict[str, Any]:
    """A tariff is one value. A fuel that no type of bus uses is left out."""
    groups = {group: config[group] for group in MODEL_GROUPS}
    used = {own["fuel"] for own in (config["fleet"].get("types") or {}).values()}
    fuels = {name: fuel for name, fuel in (config["cost"].get("fuels") or {}).items() if name in used}
    values = flatten(groups | {"cost": config["cost"] | {"tariff": None, "fuels": fuels}})
    yearly = {
        key: value
        for key, value in flatten(config.get("transition", {}), "transition.").items()
        if key != "transition.enabled"
    }
    return values | {"cost.tariff": config["cost"].get("tariff")} | yearly


def _listed(texts: Sequence[str], are_ordered: bool) -> str:
    distinct = list(dict.fromkeys(texts))
    if len(distinct) <= _MAX_LISTED_VALUES:
        return "; ".join(distinct)
    if are_ordered:
        return f"{distinct[0]} to {distinct[-1]} ({len(distinct)} values)"
    return (
        f"{'; '.join(distinct[: _MAX_LISTED_VALUES - 1])} and {len(distinct) - _MAX_LISTED_VALUES + 1} more"
    )


def _merged(by_agency: dict[str, str]) -> str:
    if len(distinct := set(by_agency.values())) == 1:
        return distinct.pop()
    return "; ".join(f"{text} for {agency}" for agency, text in by_agency.items())
