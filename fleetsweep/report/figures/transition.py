"""The headline transition, year by year, and the transitions of a grid side by side."""

import textwrap
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fleetsweep.config.schema import Units
from fleetsweep.report.figures import style
from fleetsweep.report.grid import scenario_cell, scenario_heading, words_of
from fleetsweep.report.labels import capitalised, rounded_money, shortened
from fleetsweep.report.transition import (
    by_site,
    by_year,
    comparison_name,
    diesel_co2_kg,
    has_mandate,
    rows_of,
    transition_settings,
)
from fleetsweep.results import Results

_HEIGHT_INCHES = 3.1
_MAX_LINES = len(style.AGENCY_COLOURS)


def _years(results: Results) -> pd.DataFrame:
    return by_year(rows_of(results, "transition_years"))


def _begin(figure: Figure, subject: str, results: Results, height_inches: float = _HEIGHT_INCHES) -> None:
    figure.set_size_inches(style.WIDTH_INCHES, height_inches)
    style.set_title(figure, subject, results)


def _finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.set_ylim(0, max(1.0, axes.get_ylim()[1]))
    axes.grid(axis="y")
    axes.locator_params(integer=True, nbins=7, min_n_ticks=1)
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _stack(axes: Axes, parts: Mapping[str, tuple[pd.Series, str]]) -> None:
    """`parts` are amounts by year and a colour, by label."""
    bottom: pd.Series | float = 0.0
    for label, (amounts, colour) in parts.items():
        axes.bar(amounts.index, amounts, 0.8, bottom, color=colour, label=label)
        bottom = bottom + amounts
    axes.use_sticky_edges = False
    axes.set_xlim(amounts.index[0] - 0.7, amounts.index[-1] + 0.7)


def _plot_buses(results: Results, figure: Figure, count: str, subject: str) -> None:
    years = _years(results)
    _begin(figure, subject, results)
    axes = figure.subplots()
    _stack(
        axes,
        {
            capitalised(words_of(results).electric): (years[f"electric_{count}"], style.BLUE),
            capitalised(words_of(results).diesel): (years[f"diesel_{count}"], style.GREY),
        },
    )
    _finish(axes, "Buses")
    figure.legend(loc="outside lower center", ncols=2)


def plot_fleet(results: Results, figure: Figure) -> None:
    _plot_buses(results, figure, "owned", "buses owned, with spares")


def plot_purchases(results: Results, figure: Figure) -> None:
    _plot_buses(results, figure, "bought", "buses bought")


def plot_plugs(results: Results, figure: Figure) -> None:
    """The sites with the highest peaks."""
    sites = by_site(rows_of(results, "transition_years"))
    peaks_kw = (
        sites[sites["plugs"] > 0]
        .groupby("garage")["peak_kw"]
        .max()
        .sort_values(ascending=False, kind="stable")
    )
    drawn = sorted(peaks_kw.index[:_MAX_LINES])
    among = f" ({len(drawn)} of {len(peaks_kw)} sites)" if len(drawn) < len(peaks_kw) else ""
    _begin(figure, f"plugs and peak load{among}", results, 4.4)
    for axes, column, label in zip(
        figure.subplots(2, sharex=True), ("plugs", "peak_kw"), ("Plugs", "Peak kW at the meter"), strict=True
    ):
        for site, colour, marker in zip(drawn, style.AGENCY_COLOURS, style.AGENCY_MARKERS, strict=False):
            own = sites[sites["garage"] == site]
            axes.plot(
                own["year"],
                own[column],
                marker=marker,
                ms=4,
                color=colour,
                clip_on=False,
                drawstyle="steps-mid",
            )
        _finish(axes, label)
    figure.legend(
        figure.axes[0].lines, [shortened(site, 18) for site in drawn], loc="outside lower center", ncols=3
    )


def _in_millions(units: Units) -> str:
    return f"{units.currency} million"


def plot_spending(results: Results, figure: Figure) -> None:
    years, terms = _years(results) / 1e6, transition_settings(results, results.headline_row).transition
    _begin(figure, "spending by year", results, 4.4)
    capital, running = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    parts = {"Agency": (years["capital_cost"], style.BLUE), "Grants": (years["grant_cost"], style.SKY)}
    _stack(capital, {label: part for label, part in parts.items() if label == "Agency" or part[0].any()})
    if terms.budget is not None:
        entries = terms.budget if isinstance(terms.budget, dict) else {"0": terms.budget}
        limits = (
            pd.Series({int(year): amount / 1e6 for year, amount in entries.items()}, dtype=float)
            .reindex(years.index, method="ffill")
            .dropna()
        )
        capital.hlines(
            limits, limits.index - 0.5, limits.index + 0.5, style.VERMILION, label="Agency's budget"
        )
    _finish(capital, f"Capital, {_in_millions(results.settings.units)}")
    parts = {"_running": (years["operating_cost"] - years["scheduling_cost"], style.GREY)}
    if years["scheduling_cost"].any():
        parts["Scheduling prices"] = (years["scheduling_cost"], style.ORANGE)
    _stack(running, parts)
    _finish(running, f"Running, {_in_millions(results.settings.units)}")
    figure.legend(loc="outside lower center", ncols=3)


def plot_emissions(results: Results, figure: Figure) -> None:
    _begin(figure, "CO2 from fuel and electricity", results)
    axes = figure.subplots()
    _stack(axes, {"This plan": (_years(results)["co2_kg"] / 1000, style.GREEN)})
    if pd.notna(diesel_kg := diesel_co2_kg(results)):
        axes.axhline(
            diesel_kg / 1000,
            color=style.INK,
            ls="--",
            lw=1,
            label=capitalised(words_of(results).baseline_column),
        )
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.06 * diesel_kg / 1000))
    _finish(axes, "Tonnes a year")
    figure.legend(loc="outside lower center", ncols=2)


def plot_present_costs(results: Results, figure: Figure) -> None:
    """As differences, which a bar from zero would hide."""
    row, units = results.headline_row, results.settings.units
    costs = pd.Series(
        {
            textwrap.fill(comparison_name(results).capitalize(), 20): row["diesel_only_present_cost"],
            "Best without\nthe mandate": row["free_present_cost"] if has_mandate(results, row) else None,
            "This plan": row["present_cost"],
        },
        dtype=float,
    ).dropna()
    _begin(figure, "present cost", results)
    axes, added = figure.subplots(), (costs - costs.iloc[0]) / 1e6
    names = [f"{name}\n{rounded_money(cost, units)}" for name, cost in costs.items()]
    axes.barh(names, added, 0.55, color=[*[style.GREY] * (len(costs) - 1), style.BLUE])
    if pd.notna(row["lower_bound"]):
        least = (row["lower_bound"] - costs.iloc[0]) / 1e6
        axes.plot(
            least,
            len(costs) - 1,
            "|",
            ms=30,
            mew=2,
            color=style.VERMILION,
            label="No plan under these rules costs less",
        )
        figure.legend(loc="outside lower center", markerscale=0.4)
    axes.axvline(0, color=style.INK, lw=0.8)
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    axes.tick_params(axis="y", length=0)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="x")
    axes.set_xlabel(f"{_in_millions(units)} over {costs.index[0].lower()}".replace("\n", " "))


def plot_grid(results: Results, figure: Figure) -> None:
    """Evenly spaced transitions, if there are many."""
    solved = results.grid_rows.query("status == 'solved'").to_dict("records")
    drawn = solved[:: -(-len(solved) // _MAX_LINES)]
    _begin(
        figure,
        "electric share of the fleet" + f" ({len(drawn)} of {len(solved)})" * (len(drawn) < len(solved)),
        results,
        3.4 + 0.1 * len(drawn),
    )
    axes = figure.subplots()
    for row, colour, marker in zip(drawn, style.AGENCY_COLOURS, style.AGENCY_MARKERS, strict=False):
        share = 100 * by_year(rows_of(results, "transition_years", row))["electric_share"]
        axes.plot(share, marker=marker, ms=4, color=colour, clip_on=False)
    _finish(axes, "Electric, % of buses owned")
    labels = [shortened(scenario_cell(row, results.settings), 32) for row in drawn]
    figure.legend(
        axes.lines,
        labels,
        loc="outside lower center",
        ncols=2,
        title=textwrap.fill(scenario_heading(results.settings), 60),
    )
