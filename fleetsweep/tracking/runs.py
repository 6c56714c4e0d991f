"""What goes to MLflow: a parent run for an agency's sweep, and a child run for each scenario."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from fleetsweep.config.axes import PRESET_GROUPS
from fleetsweep.config.files import packaged_defaults
from fleetsweep.config.keys import flatten
from fleetsweep.config.schema import BUILT_IN, Settings
from fleetsweep.config.schema.consumption import AUTO_SLOPES
from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.report.grid import Row, axis_names, scenario_cell, scenario_name
from fleetsweep.report.kept import RESULT_NAMES
from fleetsweep.report.labels import agency_name, shortened
from fleetsweep.report.overnight import overnight_warning
from fleetsweep.report.transition import by_year, rows_of
from fleetsweep.results import Results
from fleetsweep.tracking.messages import ANSWER_KEY, FAILURES, INPUTS_KEY, STRESS_KEY, STRESS_PREFIX, Draft
from fleetsweep.util.redact import redact

_MAX_NAME_LENGTH = 150  # With the agency's name, it fits the 250 characters of MLflow's column.
_MAX_VALUE_LENGTH = 5000  # MLflow takes 6,000 in a parameter and 8,000 in a tag.
_ROWS_AT_ONCE = 200
_OF_EACH_TYPE = ["in_service", "to_own", "to_buy", "fuel_used"]
# Settings and sections that say where and how a sweep runs, and do not bear on its answer.
_INCIDENTAL = {
    *("output", "feeds_dir", "resume", "ray", "tracking", "units"),
    *("agency.feed", "agency.garage_table", "sweep.agencies"),
}
_ADDED_AS_ZERO = ("station_cost", "scheduling_cost")
"""Results of earlier releases gain these when they are read. Their runs keep their digests."""
# Keys that earlier releases lacked, with the values that change nothing. A run of theirs keeps its digest.
_NEUTRAL_VALUES: list[tuple[str, Any]] = [
    ("agency.exclude_routes", []),
    ("agency.exclude_services", []),
    ("agency.keep_repeated_services", False),
    ("chargers.size", False),
    ("chargers.grid_price_per_kw", 0),
    ("chargers.terminal_site_price", 0),
    ("chargers.max_buses_per_plug", None),
    ("chargers.given_are_free", False),
    ("transition.roster_sheets", []),
    ("profile.name", "study"),
    ("profile.explain", False),
    ("fleet.spare_ratio", 0),
    ("fleet.design_day.battery_health", 1),
    ("fleet.design_day.heating_kw", 0),
    *((f"cost.grant_share.{part}", 0) for part in ("diesel", "electric", "chargers")),
    ("schedule.layover_share", 0),
    ("schedule.trust_published_blocks", False),
    *((f"fleet.{name}.midlife_price", 0) for name in BUILT_IN),
    *((f"fleet.{name}.max_charge_kw", None) for name in BUILT_IN),
    *((f"fleet.{name}.owned", 0) for name in BUILT_IN),
    *((f"fleet.{name}.for_sale", True) for name in BUILT_IN),
    *((key, value) for key, value in packaged_defaults().items() if key.startswith("cost.fuels.")),
    ("chargers.for_sale", True),
    ("chargers.dispensers", None),
    ("chargers.dispenser_price", 0),
    ("chargers.spare_ratio", 0),
    ("cost.tariff.demand_windows", []),
    ("cost.tariff.file", None),
    ("cost.tariff.rate", None),
    ("chargers.fast_margin", 0),
    ("agency.monthly_temperatures_c", None),
    ("fleet.electric.auxiliary_kw", 0),
    *((f"fleet.electric.{slope}", value) for slope in AUTO_SLOPES for value in (None, 0)),
    ("fleet.electric.heater", "electric"),
    ("fleet.electric.design_day_kw", None),
    ("fleet.design_day.temperature_c", None),
    ("fleet.design_day.energy_margin", 0),
    *((f"cost.{price}", 0) for price in ("route_change", "block_change", "pull_out")),
]


def parent_run(results: Results, answers_digest: str) -> Draft:
    """`answers_digest` covers the `ANSWER_KEY` of every child."""
    source, grid = results.provenance, results.settings.sweep.varied_keys
    facts = {name: value for name, value in asdict(source).items() if name != "notes"}
    swept = shortened(" and ".join(axis_names(results.settings)), _MAX_NAME_LENGTH - len("sweep of "))
    swept = swept or "assumptions"
    summary = summary_table([results]).select_dtypes("number")
    settings = flatten(results.settings.public())
    inputs_key = _digest(source.agency, source.feed_sha256, source.date, _essential(settings))
    warnings = [] if results.transition_tables else overnight_warning(results)
    tags = {
        "kind": "sweep",
        "headline": results.headline_row.get("transition_id", results.headline),
        "mlflow.note.content": redact("\n\n".join([*warnings, *source.notes])),
        INPUTS_KEY: inputs_key,
        ANSWER_KEY: _digest(inputs_key, answers_digest),
        FAILURES: [*results.scenarios["status"], *results.transition_summary["status"]].count("failed"),
    }
    parent: Draft = {
        "name": f"{agency_name(source)}: {'sweep of ' + swept if grid else 'single scenario'}",
        "tags": _as_tags(facts | tags),
        "params": _as_text(settings | facts),
        "metrics": {str(key): float(value) for key, value in summary.iloc[0].dropna().items()}
        | _explanation(results),
        "status": "FAILED" if results.failed else "FINISHED",
    }
    if results.transition_tables:
        headline = _transition_run(results, results.headline_row)
        parent["name"] = f"{agency_name(source)}: {'transitions by ' + swept if grid else 'transition'}"
        parent["metrics"] |= headline["metrics"]
        parent["series"] = headline["series"]
    if stress := _stress_metrics(results):
        parent["metrics"] |= stress.get(results.headline, {})
        parent["tags"][STRESS_KEY] = _digest(stress)  # Its artifacts have the other scenarios' tests too.
    return parent


def child_runs(results: Results) -> Iterator[Draft]:
    """A transition is one run. Its day plans get none."""
    scenarios = results.scenarios
    if results.transition_tables:
        yield from (_transition_run(results, row) for row in _rows(results.grid_rows))
        scenarios = scenarios[scenarios["kind"] == "diesel_only"]
    # The UI's comparison opens on the first metric, which would otherwise be the swept key itself.
    numbers = ["electric_buses", *scenarios.select_dtypes("number").columns, "overnight_feasible"]
    blocks, types, stress = _block_counts(results), _type_metrics(results), _stress_metrics(results)
    for row in _rows(scenarios):
        metrics = {key: float(row[key]) for key in numbers if pd.notna(row[key])} | blocks.get(
            row["scenario"], {}
        )
        name = _child_name(row, results.settings)
        child = _child_run(results, row, name, ("scenario", "kind", "status"), metrics)
        # They are added after the digest, so that a run of an earlier release keeps its own.
        child["metrics"] |= types.get(row["scenario"], {})
        yield _with_stress(child, stress.get(row["scenario"], {}))


def _stress_metrics(results: Results) -> dict[str, dict[str, float]]:
    """By scenario."""
    rows = results.stress_summary.set_index("scenario").drop(columns="starts_full").to_dict("index")
    return {
        str(scenario): {
            f"{STRESS_PREFIX}{key}": float(value) for key, value in row.items() if pd.notna(value)
        }
        for scenario, row in rows.items()
    }


def _with_stress(draft: Draft, metrics: dict[str, float]) -> Draft:
    """A stress test is no part of the answer, so it can be added to a run that is recorded already."""
    if metrics:
        draft["metrics"] |= metrics
        draft["tags"][STRESS_KEY] = _digest(metrics)
    return draft


def _transition_run(results: Results, row: Row) -> Draft:
    """Its yearly figures have the year as their step."""
    numbers = results.transition_summary.select_dtypes("number").columns
    metrics = {key: float(row[key]) for key in ["present_cost", *numbers] if pd.notna(row[key])}
    years = by_year(rows_of(results, "transition_years", row))
    series = {
        str(key): [(int(str(year)), float(value)) for year, value in own.items()]
        for key, own in years.items()
        if len(own)
    }
    name = _child_name(row, results.settings) if results.settings.sweep.varied_keys else "transition"
    tagged = ("transition_id", "kind", "status")
    return _child_run(results, {**row, "kind": "transition"}, name, tagged, metrics) | {"series": series}


def _child_run(
    results: Results, row: Row, name: str, tagged: Sequence[str], metrics: dict[str, float]
) -> Draft:
    source, presets = results.provenance, [key for key in results.settings.sweep.grid if key in PRESET_GROUPS]
    tags = {"agency": source.agency, "synthetic": source.synthetic} | {key: row[key] for key in tagged}
    tags["reason"] = redact(row["reason"]) if pd.notna(row["reason"]) else ""
    params = flatten(json.loads(row["config"])) | {key: row[key] for key in presets if pd.notna(row[key])}
    answer = {key: value for key, value in metrics.items() if value or key not in _ADDED_AS_ZERO}
    answer_key = _digest(tags, _essential(params), answer | {"seconds": 0})
    return {
        "name": f"{shortened(name, _MAX_NAME_LENGTH)} - {agency_name(source)}",
        "tags": _as_tags(tags | {ANSWER_KEY: answer_key}),
        "params": _as_text(params),
        "metrics": metrics,
        "status": "FAILED" if row["status"] == "failed" else "FINISHED",
    }


def _explanation(results: Results) -> dict[str, float]:
    metrics = {f"bridge_{row['step']}": row["added_buses"] for row in results.bridge.to_dict("records")}
    for row in results.break_even.to_dict("records"):
        metrics |= {
            f"break_even_{name}_{row['fleet']}": row[name] for name in ("electric_price", "grant_share")
        }
    return {name: float(value) for name, value in metrics.items() if pd.notna(value)}


def _rows(scenarios: pd.DataFrame) -> Iterator[Row]:
    for start in range(0, len(scenarios), _ROWS_AT_ONCE):
        yield from scenarios.iloc[start : start + _ROWS_AT_ONCE].to_dict("records")


def _block_counts(results: Results) -> dict[str, dict[str, float]]:
    return {
        str(scenario): {f"blocks_{result}": float((own == result).sum()) for result in RESULT_NAMES}
        for blocks in results.plan_tables["blocks"].chunks()
        for scenario, own in blocks.groupby("scenario")["result"]
    }


def _type_metrics(results: Results) -> dict[str, dict[str, float]]:
    """By scenario, over all garages and classes. A type that only other scenarios run has zeros."""
    sums = results.fleet.groupby(["scenario", "vehicle_type"])[_OF_EACH_TYPE].sum()
    table = sums.unstack(fill_value=0)
    names = [f"{measure}_{vehicle_type}" for measure, vehicle_type in table.columns.to_flat_index()]
    rows = zip(table.index, table.to_numpy(float).tolist(), strict=True)
    return {scenario: dict(zip(names, values, strict=True)) for scenario, values in rows}


def _child_name(row: Row, settings: Settings) -> str:
    """Values come first, since the UI's list shows only the start of a name."""
    if row["kind"] == "diesel_only" or not settings.sweep.grid:
        return scenario_name(row, settings)
    return f"{scenario_cell(row, settings)} {' / '.join(axis_names(settings))}"


def _essential(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: [*map(_without_neutral_parking, value)] if key == "agency.garages" else value
        for key, value in settings.items()
        if _INCIDENTAL.isdisjoint((key, key.split(".")[0])) and (key, value) not in _NEUTRAL_VALUES
    }


def _without_neutral_parking(garage: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in garage.items() if (key, value) != ("max_buses", None)}


def _digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def _as_tags(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: text for key, text in _as_text(values).items() if text}


def _as_text(values: Mapping[str, Any]) -> dict[str, str]:
    return {
        key: (value if isinstance(value, str) else json.dumps(value))[:_MAX_VALUE_LENGTH]
        for key, value in values.items()
    }
