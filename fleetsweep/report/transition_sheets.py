"""The workbook's sheets for a transition: the yearly tables that a rollout plan asks for."""

from collections.abc import Callable

import pandas as pd

from fleetsweep.report.transition import (
    by_site,
    by_year,
    early_retirements,
    mandate_price,
    rows_of,
    transition_name,
)
from fleetsweep.results import Results

_PLACE = {"year": "Year", "garage": "Garage", "bus_class": "Class"}
_COHORT = {
    "garage": "Garage",
    "bus_class": "Class",
    "vehicle_type": "Type",
    "model_year": "Model year",
    "useful_life": "Useful life (years)",
}


def named(table: pd.DataFrame, headings: dict[str, str], currency: str = "$") -> pd.DataFrame:
    """Just these columns. In a heading, $ stands for the `currency`."""
    return table[list(headings)].rename(
        columns={key: text.replace("$", currency) for key, text in headings.items()}
    )


def _bus_counts(*counts: str) -> dict[str, str]:
    return {
        f"{bus_type}_{count}": f"{bus_type.capitalize()} {count.replace('_', ' ')} (buses)"
        for count in counts
        for bus_type in ("electric", "diesel")
    }


def _transitions(results: Results) -> pd.DataFrame:
    table = results.grid_rows
    headings = {
        "name": "Transition",
        "status": "Status",
        "present_cost": "Present cost ($)",
        "residual_value": "Unused life, taken off it ($)",
        "lower_bound": "Proven lower bound ($)",
        "gap": "Proven gap (%)",
        "diesel_only_present_cost": "Staying with diesel ($)",
        "free_present_cost": "Without the mandate ($)",
        "mandate": "Price of the mandate ($)",
        "least_budget": "Least budget found ($ a year)",
        "reason": "Reason",
    }
    names = [transition_name(row, results.settings) for row in table.to_dict("records")]
    mandate = [mandate_price(results, row) for row in table.to_dict("records")]
    return named(
        table.assign(name=names, gap=100 * table["gap"], mandate=mandate),
        headings,
        results.settings.units.currency,
    )


def _fleet(results: Results) -> pd.DataFrame:
    years = by_year(rows_of(results, "transition_years")).reset_index()
    bought = (years["electric_bought"] + years["diesel_bought"]).where(lambda buses: buses > 0)
    shares = years.assign(owned=100 * years["electric_share"], bought=100 * years["electric_bought"] / bought)
    headings = {"year": "Year", **_bus_counts("bought"), "bought": "Electric share of purchases (%)"}
    headings |= _bus_counts("retired", "owned") | {"owned": "Electric share of the fleet (%)"}
    headings |= _bus_counts("in_service") | {"spares": "Spare ratio (%)", "early": "Retired early (buses)"}
    early = years["year"].map(early_retirements(results).groupby("year")["retired"].sum()).fillna(0)
    return named(shares.assign(spares=100 * years["spare_ratio"], early=early), headings)


def _garages(results: Results) -> pd.DataFrame:
    headings = (
        _PLACE
        | _bus_counts("bought", "retired", "moved_in", "owned", "in_service")
        | {"scenario": "Day plan"}
    )
    return named(rows_of(results, "transition_years").query("kind == 'garage'"), headings)


def _facilities(results: Results) -> pd.DataFrame:
    headings = {"year": "Year", "garage": "Site", "kind": "Kind", "plugs_bought": "Plugs bought (count)"}
    headings |= {
        "plugs_renewed": "Of which renewals (count)",
        "plugs": "Plugs (count)",
        "peak_kw": "Peak at the meter (kW)",
    }
    return named(by_site(rows_of(results, "transition_years")), headings)


def _plugs(results: Results) -> pd.DataFrame:
    headings = {"year": "Year", "site": "Site", "bus_class": "Class", "power_kw": "Power of a plug (kW)"}
    headings |= {"bought": "Bought (count)", "renewed": "Of which renewals (count)", "plugs": "Plugs (count)"}
    headings |= {"spare_plugs": "Of which spares (count)"}
    return named(rows_of(results, "transition_plugs").sort_values("year", kind="stable"), headings)


def _spending(results: Results) -> pd.DataFrame:
    years = by_year(rows_of(results, "transition_years")).reset_index()
    headings = {
        "year": "Year",
        "capital_cost": "Capital that the agency pays ($)",
        "grant_cost": "Capital that grants pay ($)",
        "operating_cost": "Running cost ($)",
        "co2": "CO2 (tonnes)",
    }
    if years["scheduling_cost"].any():
        headings["scheduling_cost"] = "Scheduling prices, within the running cost ($)"
    return named(years.assign(co2=years["co2_kg"] / 1000), headings, results.settings.units.currency)


def _ages(results: Results) -> pd.DataFrame:
    counts = {
        count: f"{count.replace('_', ' ').capitalize()} (buses)"
        for count in ("bought", "retired", "moved_in", "owned")
    }
    return named(rows_of(results, "transition_buses"), {"year": "Year"} | _COHORT | counts)


def _roster(results: Results) -> pd.DataFrame:
    return named(rows_of(results, "transition_roster"), _COHORT | {"count": "Count (buses)"})


TRANSITION_SHEETS: dict[str, Callable[[Results], pd.DataFrame]] = {
    "Transition": _transitions,
    "Fleet by year": _fleet,
    "Garages by year": _garages,
    "Power by year": _facilities,
    "Plugs by year": _plugs,
    "Spending by year": _spending,
    "Buses by age": _ages,
    "Roster": _roster,
}
