"""`report.html`: one file, with its figures, styles, script and data inside it."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from fleetsweep.report import reliability
from fleetsweep.report.answer import answer_of
from fleetsweep.report.assumptions import cautions, deadhead_note, listed_settings
from fleetsweep.report.decision import break_even_sentences, bridge_sentence, decision_tables
from fleetsweep.report.depot import depot_tables, tariff_notes
from fleetsweep.report.disruption import disruption_sentences, disruption_table
from fleetsweep.report.figures import Pictures
from fleetsweep.report.figures.plug_chart import chart_names
from fleetsweep.report.grid import (
    scenario_cell,
    scenario_heading,
    scenario_name,
    settings_of,
    varies_a_bus_price,
    words_of,
)
from fleetsweep.report.kept import kept_blocks
from fleetsweep.report.labels import agency_name, capitalised
from fleetsweep.report.overnight import overnight_assurance, overnight_warning
from fleetsweep.report.plans import packed_plans
from fleetsweep.report.plug_choice import one_fewer_sentences, purchase_sentence
from fleetsweep.report.sites import (
    Site,
    bill_sentence,
    connected_load_sentence,
    headline_sites,
    load_sentence,
)
from fleetsweep.report.tables import (
    fleet_columns,
    further_tables,
    has_bounds,
    keeps_blocks,
    listed_rows,
    range_columns,
)
from fleetsweep.report.todays_blocks import survey_of
from fleetsweep.report.transition import grid_table, purchases_by_type, transition_answer, yearly_tables
from fleetsweep.report.what_if import what_if_data
from fleetsweep.results import Results

_SCRIPTS = ("drawing.js", "repricing.js", "what_if.js", "map.js", "explorer.js")
# A phone shows only the first few.
_COLUMN_ORDER = (
    "electric_buses",
    "diesel_buses",
    "total_cost",
    "saving",
    "replacement_ratio",
    "electric_share",
    "gap",
    "electric_buses_min",
)


def report_html(
    agencies: Sequence[Results],
    summary: pd.DataFrame,
    own: Sequence[Pictures],
    comparison: Pictures,
    missing: Mapping[str, str],
) -> str:
    """The page for the agencies, given each one's figures and those that compare them."""
    assets = files("fleetsweep.report") / "assets"
    style, *scripts = ((assets / name).read_text(encoding="utf-8") for name in ("report.css", *_SCRIPTS))
    script = "\n".join(scripts)
    loader = jinja2.PackageLoader("fleetsweep.report", "assets")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["shown"] = lambda value, form: "\N{EN DASH}" if pd.isna(value) else form.format(value)
    environment.filters["capitalised"] = capitalised
    environment.filters["png"] = lambda picture: (
        f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    )
    everyone = [
        _shared(results, pictures)
        | (_transition(results) if results.transition_tables else _sweep(results, row))
        for results, pictures, row in zip(agencies, own, summary.to_dict("records"), strict=True)
    ]
    return environment.get_template("report.html").render(
        everyone=everyone,
        agencies=[one for one in everyone if "yearly" not in one],
        transitions=[one for one in everyone if "yearly" in one],
        units=agencies[0].settings.units,
        words=words_of(*agencies),
        comparison=comparison,
        missing=missing,
        cautions=cautions(agencies),
        deadhead_note=deadhead_note(agencies),
        assumptions=listed_settings(agencies),
        plans=packed_plans(agencies) | {"whatIf": what_if_data(agencies)},
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _shared(results: Results, pictures: Pictures) -> dict[str, Any]:
    sites, charts = headline_sites(results), chart_names(results)
    return {
        "depots": [(table, charts.get(site)) for site, table in depot_tables(results).items()],
        "stress": _stress(results),
        **_todays_blocks(results),
        "tariff_notes": tariff_notes(results),
        "name": agency_name(results.provenance),
        "units": results.settings.units,
        "source": results.provenance,
        "pictures": pictures,
        "sites": sites,
        "garages": _garages(results, sites),
        "terminals": [site for site in sites if not site.is_garage],
    }


def _todays_blocks(results: Results) -> dict[str, Any]:
    parts = {
        "survey": survey_of(results),
        "recutting": disruption_sentences(results),
        "recutting_table": disruption_table(results),
        "blocks": None if results.transition_tables else kept_blocks(results),
    }
    return parts | {"shows_blocks": any(parts.values())}


def _stress(results: Results) -> dict[str, Any]:
    if (scenario := reliability.shown_scenario(results)) is None:
        return {}
    return {
        "name": reliability.tested_name(results, scenario),
        "sentences": reliability.stress_sentences(results, scenario),
        "method": reliability.method_note(results, scenario),
        "risks": reliability.risk_table(results, scenario),
        "comparison": reliability.comparison_table(results),
    }


def _transition(results: Results) -> dict[str, Any]:
    return {
        "answer": transition_answer(results),
        "yearly": yearly_tables(results),
        "by_type": purchases_by_type(results),
        "grid": grid_table(results),
    }


def _sweep(results: Results, summary: Mapping[Any, Any]) -> dict[str, Any]:
    settings, rows = results.settings, listed_rows(results)
    headline_name = (
        scenario_name(results.row(results.headline), settings) if settings.sweep.varied_keys else ""
    )
    return {
        "answer": answer_of(results),
        "decision": decision_tables(results),
        "bridge": bridge_sentence(results),
        "break_even": break_even_sentences(results),
        "varies_a_price": varies_a_bus_price(results),
        "summary": summary,
        "headline": results.headline,
        "headline_name": headline_name,
        "heading": scenario_heading(settings),
        "columns": sorted(
            [*fleet_columns(results), *range_columns(results)],
            key=lambda column: _COLUMN_ORDER.index(column.key),
        ),
        "further_tables": further_tables(results),
        "rows": [row | {"name": scenario_cell(row, settings)} for row in rows],
        "more_rows": len(results.scenarios) - len(rows),
        "has_bounds": has_bounds(results),
        "keeps_blocks": keeps_blocks(results),
        "charging": [
            *load_sentence(results),
            *connected_load_sentence(results),
            *bill_sentence(results),
            *overnight_assurance(results),
        ],
        "plug_choice": [*purchase_sentence(results), *one_fewer_sentences(results)],
        "is_refilled": not overnight_warning(results),
    }


def _garages(results: Results, sites: Sequence[Site]) -> list[dict[str, Any]]:
    """`source` says where a garage's number of plugs comes from."""
    settings = settings_of(results, results.headline)
    given = {
        garage.name: "as configured" for garage in settings.agency.garages if garage.chargers is not None
    }
    given = (
        dict.fromkeys((site.name for site in sites), "the solver's choice")
        if settings.chargers.size
        else given
    )
    trips = results.trips["garage"].value_counts()
    return [
        {
            "site": site,
            "trips": trips[site.name],
            "source": given.get(site.name, "estimated from the number of trips"),
        }
        for site in sites
        if site.is_garage
    ]
