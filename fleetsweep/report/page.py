"""`report.html`: one file, with its figures, styles, script and data inside it."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from fleetsweep.analysis.metrics import summary_table
from fleetsweep.config.checks import MODEL_GROUPS
from fleetsweep.config.keys import flatten
from fleetsweep.report.answer import answer_of
from fleetsweep.report.figures import Pictures
from fleetsweep.report.labels import (
    agency_name,
    capitalised,
    gap_text,
    in_reading_order,
    scenario_cell,
    scenario_heading,
    setting_name,
    setting_value,
)
from fleetsweep.report.plans import packed_plans
from fleetsweep.results import Results

_MAX_TABLE_ROWS = 60
_MAX_LISTED_VALUES = 4


def report_html(
    agencies: Sequence[Results], own: Sequence[Pictures], comparison: Pictures, missing: Mapping[str, str]
) -> str:
    """The page for the agencies, given each one's figures and those that compare them."""
    assets = files("fleetsweep.report") / "assets"
    template, style, script = (
        (assets / name).read_text(encoding="utf-8") for name in ("report.html", "report.css", "explorer.js")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["shown"] = lambda value, form: "\N{EN DASH}" if pd.isna(value) else form.format(value)
    environment.filters["png"] = lambda picture: (
        f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    )
    environment.filters["gap"] = lambda gap: "\N{EN DASH}" if pd.isna(gap) else gap_text(gap)
    summaries = summary_table(agencies).to_dict("records")
    return environment.from_string(template).render(
        agencies=list(map(_agency, agencies, own, summaries)),
        comparison=comparison,
        missing=missing,
        assumptions=_assumptions(agencies),
        plans=packed_plans(agencies),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _agency(results: Results, pictures: Pictures, summary: Mapping[Any, Any]) -> dict[str, Any]:
    keys, scenarios = list(results.settings.sweep.grid), results.scenarios
    plugs = results.sites[results.sites["scenario"] == results.headline].groupby("site")["plugs"].sum()
    counted = {garage.name for garage in results.settings.agency.garages if garage.chargers is not None}
    return {
        "name": agency_name(results.provenance),
        "source": results.provenance,
        "answer": answer_of(results),
        "pictures": pictures,
        "summary": summary,
        "headline": results.headline,
        "heading": scenario_heading(keys),
        "rows": [
            row | {"name": scenario_cell(row, keys)}
            for row in in_reading_order(scenarios).head(_MAX_TABLE_ROWS).to_dict("records")
        ],
        "more_rows": max(0, len(scenarios) - _MAX_TABLE_ROWS),
        "garages": [
            {"name": name, "trips": trips, "plugs": plugs[name], "counted": name in counted}
            for name, trips in results.trips.groupby("garage").size().items()
        ],
    }


def _assumptions(agencies: Sequence[Results]) -> list[tuple[str, str]]:
    """Every setting of the model, by agency where they differ."""
    values: dict[str, dict[str, str]] = {}
    for results in agencies:
        for key, value in flatten(results.settings.public()).items():
            if key.partition(".")[0] in MODEL_GROUPS:
                text = _values_text(key, results.settings.sweep.grid.get(key, [value]))
                values.setdefault(key, {})[results.provenance.agency] = text
    return [(capitalised(setting_name(key)), _merged(by_agency)) for key, by_agency in values.items()]


def _values_text(key: str, values: Sequence[Any]) -> str:
    texts = [setting_value(key, value) for value in values]
    if len(texts) <= _MAX_LISTED_VALUES:
        return "; ".join(texts)
    return f"{texts[0]} to {texts[-1]} ({len(texts)} values)"


def _merged(by_agency: Mapping[str, str]) -> str:
    if len(distinct := set(by_agency.values())) == 1:
        return distinct.pop()
    return "; ".join(f"{text} for {agency}" for agency, text in by_agency.items())
