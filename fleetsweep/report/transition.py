"""A transition in plain sentences and in tables by year, for the page, the terminal and the workbook."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import Settings, Units
from fleetsweep.inputs.horizon import has_mandate_in_force, horizon_notes
from fleetsweep.inputs.todays_buses import ESTIMATE_NOTE
from fleetsweep.report.answer import Answer, source_warnings, without_proof
from fleetsweep.report.bus_words import fuel_name
from fleetsweep.report.decision import Table
from fleetsweep.report.fleet import counts_text
from fleetsweep.report.grid import Row, scenario_cell, scenario_heading, scenario_name, settings_in, words_of
from fleetsweep.report.labels import (
    capitalised,
    fleet_text,
    gap_text,
    listing,
    rounded_money,
    share_text,
    year_spans,
)
from fleetsweep.report.spares import ratio_text, spares_of, yearly_spares_sentence, yearly_spares_warning
from fleetsweep.report.tables import MAX_ROWS
from fleetsweep.results import Results
from fleetsweep.util.wording import counted
from fleetsweep.validation.transition_costs import station_years

_BLANK = "\N{EN DASH}"
_OPTIMAL_GAP = 1e-6


def transition_settings(results: Results, row: Row) -> Settings:
    terms = dict(results.settings.transition) | json.loads(row["config"])["transition"]
    return with_values(settings_in(results, row), {"transition": terms})


def transition_name(row: Row, settings: Settings) -> str:
    return scenario_name(row, settings) if settings.sweep.varied_keys else "transition"


def rows_of(results: Results, table: str, row: Row | None = None) -> pd.DataFrame:
    """One transition's, by default the headline one's."""
    rows = results.transition_tables[table]
    return rows[rows["transition_id"] == (row or results.headline_row)["transition_id"]]


def by_site(years: pd.DataFrame) -> pd.DataFrame:
    """By year and site, with `peak_kw` the site's own."""
    grouped = years.groupby(["year", "garage"], sort=False)
    sums = grouped[[*years.select_dtypes("number").columns.drop(["year", "site_peak_kw"])]].sum()
    return sums.assign(peak_kw=grouped["site_peak_kw"].max(), kind=grouped["kind"].first()).reset_index()


def by_year(years: pd.DataFrame) -> pd.DataFrame:
    """For the agency, with `peak_kw` the sum of the sites' peaks."""
    totals = by_site(years).groupby("year").sum(numeric_only=True)
    totals = totals.join(spares_of(totals, "owned", "in_service"))
    return totals.assign(electric_share=totals["electric_owned"] / totals["owned"])


def diesel_co2_kg(results: Results) -> float:
    """A year, of the best all-diesel fleet."""
    baseline = results.row(results.headline_row["baseline"])
    return float(baseline["co2_kg"] * baseline["days_per_year"])


def day_plan_names(results: Results) -> dict[str, str]:
    """By scenario: the years that run it, in the headline transition if that does, or else in the first."""
    names, headline = dict[str, str](), results.headline_row
    for row in [headline, *results.grid_rows.to_dict("records")]:
        whose = f", {transition_name(row, results.settings)}" if len(results.grid_rows) > 1 else ""
        for scenario, years in rows_of(results, "transition_years", row).groupby("scenario")["year"]:
            names.setdefault(str(scenario), year_spans(sorted(set(years))) + whose)
    return names


def has_mandate(results: Results, row: Row) -> bool:
    """Whether one holds in any year of that transition, and so has a price."""
    return has_mandate_in_force(transition_settings(results, row).transition)


def mandate_price(results: Results, row: Row) -> float:
    """NaN if there is none."""
    return row["present_cost"] - row["free_present_cost"] if has_mandate(results, row) else math.nan


def owns_electric_buses(results: Results) -> bool:
    """Whether the headline transition's roster has any."""
    return bool(rows_of(results, "transition_roster")["bus_type"].eq("electric").any())


def comparison_name(results: Results) -> str:
    """Of the plan that costs `diesel_only_present_cost`."""
    return (
        "buying no more electric buses"
        if owns_electric_buses(results)
        else f"staying with {words_of(results).diesel}"
    )


def early_retirements(results: Results) -> pd.DataFrame:
    """The headline transition's rows of `transition_buses` in which buses retire with `years_left`."""
    buses = rows_of(results, "transition_buses")
    buses = buses.assign(years_left=buses["model_year"] + buses["useful_life"] - buses["year"])
    return buses[(buses["retired"] > 0) & (buses["years_left"] > 0)]


def transition_answer(results: Results) -> Answer:
    row, units = results.headline_row, results.settings.units
    terms = transition_settings(results, row).transition
    warnings = source_warnings(results.provenance) + [ESTIMATE_NOTE] * (terms.roster is None)
    warnings += horizon_notes(terms)
    if unsolved := int((results.grid_rows["status"] != "solved").sum()) * (len(results.grid_rows) > 1):
        warnings.append(f"Transitions without a plan: {unsolved:,}. The table of transitions says why.")
    if row["status"] != "solved":
        return Answer(
            "There is no plan." if row["status"] == "infeasible" else "No plan was found.",
            [row["reason"]],
            warnings,
        )
    years = by_year(rows_of(results, "transition_years"))
    total, last = years.sum(), years.iloc[-1]
    is_swept = bool(results.settings.sweep.varied_keys)
    opening = f"With {transition_name(row, results.settings)}: from" if is_swept else "From"
    words, bought = words_of(results), fleet_text(total["electric_bought"], total["diesel_bought"])
    if words.has_types:
        bought = counts_text(rows_of(results, "transition_buses"), "bought") or "no buses"
    advice = (
        f"{opening} {terms.first_year} to {terms.last_year}, buy "
        f"{bought}, "
        f"and {_plugs_text(total['plugs_bought'], total['plugs_renewed'])}. "
        f"The fleet is {share_text(last['electric_share'])} {words.electric} in {terms.last_year}."
    )
    reasons = [
        " ".join(_costs(results, terms.budget is not None)),
        _proof(row, units),
        _spending(years, units),
        *_stations(results),
        yearly_spares_sentence(years),
        *_load_and_emissions(years, results),
    ]
    warnings += [*_retirement_warning(early_retirements(results)), *yearly_spares_warning(years)]
    return Answer(advice, reasons, warnings)


def _retirement_warning(early: pd.DataFrame) -> list[str]:
    if early.empty:
        return []
    counts = early.groupby(["year", "vehicle_type"], as_index=False)[["retired"]].sum().to_dict("records")
    when = ", ".join(f"{own['retired']:,} {own['vehicle_type']} in {own['year']}" for own in counts)
    return [
        f"The plan retires {counted(early['retired'].sum(), 'bus', 'buses')} early, with up to "
        f"{counted(early['years_left'].max(), 'year')} of useful life left: {when}. "
        "It counts no resale value, and no repayment of a grant."
    ]


def _stations(results: Results) -> list[str]:
    settings, years = transition_settings(results, results.headline_row), rows_of(results, "transition_years")
    if not words_of(results).has_types:
        return []
    activities = {name: results.plan_tables["activities"].of(name) for name in set(years["scenario"])}
    built = [
        f"a {fuel_name(fuel)} station at {garage} in {year}"
        for year, garage, _, fuel in station_years(years, activities, settings).itertuples(index=False)
        if settings.cost.fuels[fuel].station_price
    ]
    return [f"That includes {listing(built)}."] if built else []


def _plugs_text(bought: float, renewed: float) -> str:
    renewals = f" ({renewed:,.0f} of them to renew old ones)" if renewed else ""
    return counted(bought, "plug") + renewals if bought else "no plugs"


def _costs(results: Results, has_budget: bool) -> Iterator[str]:
    row, units = results.headline_row, results.settings.units
    cost = row["present_cost"]

    def against(other: float) -> str:
        if abs(cost - other) < _OPTIMAL_GAP * cost:
            return "the same as"
        share = abs(cost / other - 1)
        amount = f"{rounded_money(abs(cost - other), units)} ({share:.{1 + (share < 0.001)}%})"
        return f"{amount} {'more' if cost > other else 'less'} than"

    yield f"Buying and running the fleet has a present cost to the agency of {rounded_money(cost, units)}."
    if pd.notna(row["diesel_only_present_cost"]):
        terms = ", with no budget" if has_budget else ""
        yield f"That is {against(row['diesel_only_present_cost'])} {comparison_name(results)}{terms}."
    if pd.notna(mandate_price(results, row)):
        yield f"The price of the mandate: it costs {against(row['free_present_cost'])} the free optimum."


def _proof(row: Row, units: Units) -> str:
    if pd.isna(row["gap"]):
        return without_proof(row)
    if row["gap"] < _OPTIMAL_GAP:
        return "The plan is proven optimal: no purchases and no schedules that keep these rules cost less."
    return (
        f"The plan is proven within {gap_text(row['gap'])} of the optimum: no purchases and no schedules "
        f"that keep these rules cost less than {units.money(math.floor(row['lower_bound'] / 1000) * 1000)}."
    )


def _spending(years: pd.DataFrame, units: Units) -> str:
    capital, grants = years["capital_cost"], years["grant_cost"].sum()
    text = f"The agency pays {rounded_money(capital.sum(), units)} of capital"
    text += f", and grants pay {rounded_money(grants, units)}." if grants else "."
    return text + (
        f" Its dearest year is {capital.idxmax()}, at {rounded_money(capital.max(), units)}."
        if capital.any()
        else ""
    )


def _load_and_emissions(years: pd.DataFrame, results: Results) -> Iterator[str]:
    if (peaks_kw := years["peak_kw"]).any():
        yield f"The sites' peak loads add up to {peaks_kw.max():,.0f} kW in {peaks_kw.idxmax()}."
    own_kg, all_diesel_kg = years["co2_kg"].sum(), diesel_co2_kg(results) * len(years)
    text = f"Fuel and electricity emit {own_kg / 1000:,.0f} tonnes of CO2 over these years"
    if all_diesel_kg > 0 and abs(change := own_kg / all_diesel_kg - 1) >= 0.005:
        text += f", {abs(change):.0%} {'less' if change < 0 else 'more'}"
        text += f" than an {words_of(results).baseline_fleet}"
        if owns_electric_buses(results):
            text += ", counting what today's electric buses save"
    yield f"{text}."


def _table(
    title: str, rows: pd.DataFrame, columns: Mapping[str, tuple[str, Callable[[Any], str]]], note: str = ""
) -> Table:
    cells = [
        [str(name), *(form(row[key]) for key, form in columns.values())] for name, row in rows.iterrows()
    ]
    return Table(title, [capitalised(str(rows.index.name)), *columns], cells, note)


def yearly_tables(results: Results) -> list[Table]:
    """Of the headline transition: its buses, its money, and then each site that has plugs."""
    if (rows := rows_of(results, "transition_years")).empty:
        return []
    years, money, count = by_year(rows), results.settings.units.money, "{:,.0f}".format

    def thousands(amount: float) -> str:
        return money(round(amount, -3))

    buses = {
        f"{capitalised(words_of(results).of(bus_type))} {name}": (f"{bus_type}_{name}", count)
        for name in ("bought", "retired", "owned")
        for bus_type in ("electric", "diesel")
    }
    spending = {
        "Capital, agency": ("capital_cost", thousands),
        **({"Capital, grants": ("grant_cost", thousands)} if years["grant_cost"].any() else {}),
        "Running cost": ("operating_cost", thousands),
        **({"Of which scheduling": ("scheduling_cost", thousands)} if years["scheduling_cost"].any() else {}),
        "Tonnes of CO2": ("co2_kg", lambda kg: count(kg / 1000)),
    }
    plugs = {
        "Plugs bought": ("plugs_bought", count),
        "Plugs": ("plugs", count),
        "Peak kW": ("peak_kw", count),
    }
    return [
        _table(
            "Buses",
            years,
            buses
            | {"Electric share": ("electric_share", share_text), "Spare ratio": ("spare_ratio", ratio_text)},
            "Buses owned include spares. The spare ratio is the buses not in service over those in service.",
        ),
        _table(
            "Money and CO2", years, spending, "Amounts are in the first year's money, and are not discounted."
        ),
        *(
            _table(f"{own['kind'].iloc[0].capitalize()} {site}", own.set_index("year"), plugs)
            for site, own in by_site(rows).groupby("garage", sort=False)
            if own["plugs"].any()
        ),
    ]


def purchases_by_type(results: Results) -> Table | None:
    bought = rows_of(results, "transition_buses").query("bought > 0")
    if bought.empty or not words_of(results).has_types:
        return None
    by_type = bought.groupby(["year", "vehicle_type"])["bought"].sum().unstack(fill_value=0)
    return _table("Buses bought, by type", by_type, {name: (name, "{:,}".format) for name in by_type.columns})


def site_table(results: Results) -> Table | None:
    """Each site that has plugs, in one row."""
    sites, rows = by_site(rows_of(results, "transition_years")), []
    for site, own in sites[sites["plugs"] > 0].groupby("garage"):
        rows.append(
            [str(site), str(own["year"].min()), f"{own['plugs'].max():,}", f"{own['peak_kw'].max():,.0f}"]
        )
    return (
        Table("Plugs", ["Site", "First plugs", "Plugs at the end", "Highest peak, kW"], rows)
        if rows
        else None
    )


def grid_table(results: Results) -> Table | None:
    """The transitions side by side, if there are several."""
    settings, rows = results.settings, results.grid_rows.to_dict("records")
    if len(rows) < 2:
        return None

    def shown(amount: float) -> str:
        return _BLANK if pd.isna(amount) else rounded_money(amount, settings.units).replace(" ", "\xa0")

    def cells(row: Row) -> list[str]:
        if row["status"] != "solved":
            return [str(row["status"]), *[_BLANK] * 4]
        cost, last = row["present_cost"], by_year(rows_of(results, "transition_years", row)).iloc[-1]
        differences = cost - row["diesel_only_present_cost"], mandate_price(results, row)
        return [
            shown(cost),
            *map(shown, differences),
            share_text(last["electric_share"]),
            _BLANK if pd.isna(row["gap"]) else gap_text(row["gap"]),
        ]

    headings = ["Present cost", "Over diesel", "Price of the mandate", "Electric at the end", "Proven gap"]
    listed = rows[:MAX_ROWS]
    notes = [
        f"{capitalised(transition_name(row, settings))}: {row['reason']}"
        for row in listed
        if row["status"] != "solved"
    ]
    notes += [f"{len(rows) - MAX_ROWS:,} more are in transition_summary.csv."] * (len(rows) > MAX_ROWS)
    return Table(
        "Transitions",
        [scenario_heading(settings), *headings],
        [[scenario_cell(row, settings), *cells(row)] for row in listed],
        " ".join(notes),
    )
