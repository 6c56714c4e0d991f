"""A sweep of the price of a changed link: what re-cutting today's blocks saves, and what it lets run."""

from typing import Any

import pandas as pd

from fleetsweep.report.decision import Table
from fleetsweep.report.grid import slice_along, words_of
from fleetsweep.report.labels import capitalised, share_text
from fleetsweep.results import DISRUPTION_AXIS, SHARE_AXIS, Results
from fleetsweep.util.wording import counted


def disruption_rows(results: Results) -> pd.DataFrame:
    """The distinct plans by least share, from the fewest links changed to the most.

    Their `yearly_cost` leaves out the scheduling prices, which differ from plan to plan and are no payment.
    """
    grid = results.settings.sweep.grid
    if len(grid.get(DISRUPTION_AXIS, ())) < 2 or results.transition_tables:
        return pd.DataFrame()
    rows = slice_along(results, [DISRUPTION_AXIS, SHARE_AXIS])[0].dropna(subset="links_changed")
    rows = rows.assign(
        least_share=rows[SHARE_AXIS] if SHARE_AXIS in grid else results.settings.fleet.min_electric_share,
        yearly_cost=(rows["total_cost"] - rows["scheduling_cost"]) * rows["days_per_year"],
    )
    rows = rows.sort_values(["least_share", "links_changed", "yearly_cost"])
    return rows.drop_duplicates(["least_share", "links_changed"])


def share_name(least_share: float, results: Results) -> str:
    electric = words_of(results).electric
    if least_share == 1:
        return f"All {electric}"
    return f"At least {share_text(least_share)} {electric}" if least_share else "Any mix"


def disruption_sentences(results: Results) -> list[str]:
    """For each least share, the plan nearest to today's blocks beside the one that is freest."""
    sentences, rows = [], disruption_rows(results)
    for _, own in rows.groupby("least_share") if len(rows) else ():
        nearest, freest = own.iloc[0], own.iloc[-1]
        text = (
            f"{share_name(nearest['least_share'], results)}: the plan nearest to today's blocks changes "
            f"{counted(nearest['links_changed'], 'link')}, with {_fleet(nearest, results)}."
        )
        if len(own) > 1:
            saving = round(nearest["yearly_cost"] - freest["yearly_cost"], -3)
            verb, money = "saves" if saving >= 0 else "costs", results.settings.units.money(abs(saving))
            fleet = _fleet(freest, results)
            text += f" Changing {freest['links_changed']:,} {verb} {money} a year"
            text += "." if fleet == _fleet(nearest, results) else f", with {fleet}."
        sentences.append(text)
    return sentences


def _fleet(row: Any, results: Results) -> str:
    buses = counted(row["electric_buses"] + row["diesel_buses"], "bus", "buses")
    if not row["diesel_buses"]:
        return buses
    return f"{row['electric_buses'] or 'none'} of {buses} {words_of(results).electric}"


def disruption_table(results: Results) -> Table | None:
    money, words = results.settings.units.money, words_of(results)
    rows = [
        [
            share_name(row["least_share"], results),
            f"{row['links_changed']:,}",
            f"{row['electric_buses']:,}",
            f"{row['diesel_buses']:,}",
            money(round(row["yearly_cost"], -3)),
        ]
        for row in disruption_rows(results).to_dict("records")
    ]
    headings = [
        "Fleet",
        "Links changed",
        capitalised(words.electric),
        capitalised(words.diesel),
        "Cost a year",
    ]
    note = (
        "Each plan is the best found at one price for a changed link. Its cost here leaves out the "
        "scheduling prices. A plan with still fewer changes may exist."
    )
    return Table("What re-cutting buys", headings, rows, note) if rows else None
