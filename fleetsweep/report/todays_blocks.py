"""Today's blocks for the page and the workbook: how easy each is to electrify, and what the plan changes."""

from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.report.block_changes import block_changes
from fleetsweep.report.labels import clock, route_names, share_text
from fleetsweep.report.transition_sheets import named
from fleetsweep.results import Results
from fleetsweep.tables.schema import FITS
from fleetsweep.util.units import DAY_S
from fleetsweep.util.wording import counted
from fleetsweep.validation.scheduling import published_successors

_FIT_NAMES = dict(zip(FITS, ("On one charge", "With daytime charging", "Too long"), strict=True))
_MAX_LISTED = 300


class Survey(NamedTuple):
    fits: list[str]
    links: list[str]
    """These two are sentences."""
    blocks: list[dict[Any, Any]]
    more_blocks: int
    changes: list[dict[Any, Any]]
    more_changes: int


def survey_of(results: Results) -> Survey | None:
    if results.todays_blocks.empty:
        return None
    blocks, changes = _blocks(results), _changes(results)
    listed = [
        block
        | {
            "hours": f"{clock(block['start_s'])} to {clock(block['end_s'])}",
            "margin": f"{block['margin_share']:z.0%}".replace("-", "\N{MINUS SIGN}"),
            "types": _types_text(block),
        }
        for block in blocks.head(_MAX_LISTED).to_dict("records")
    ]
    return Survey(
        fits=survey_sentence(results),
        links=links_sentence(results),
        blocks=listed,
        more_blocks=len(blocks) - len(listed),
        changes=changes.head(_MAX_LISTED).to_dict("records"),
        more_changes=max(0, len(changes) - _MAX_LISTED),
    )


def _blocks(results: Results) -> pd.DataFrame:
    """With their `routes`, and their `distance` in the user's unit."""
    blocks, trips = results.todays_blocks, results.trips.assign(route=route_names(results.trips))
    routes = trips.groupby("block_id")["route"].agg(lambda own: ", ".join(own.unique()))
    return blocks.assign(
        routes=blocks["block_id"].map(routes), distance=blocks["miles"] * results.settings.units.per_mile
    )


def _changes(results: Results) -> pd.DataFrame:
    if results.row(results.headline)["status"] != "solved":
        return pd.DataFrame()
    return block_changes(results, results.headline)


def _types_text(block: dict[Any, Any]) -> str:
    on_one_charge = list(filter(None, block["types_on_one_charge"].split(", ")))
    others = [name for name in block["types_with_charging"].split(", ") if name and name not in on_one_charge]
    return ", ".join([*on_one_charge, *(f"{name} if it charges" for name in others)]) or "none"


def survey_sentence(results: Results) -> list[str]:
    if (blocks := results.todays_blocks).empty:
        return []
    # A block in parts is as hard as its hardest part, which is listed last.
    fits = blocks.drop_duplicates("block_id", keep="last")["fit"]
    one_charge, daytime, too_long = (int((fits == fit).sum()) for fit in FITS)
    return [
        f"Of today's {counted(len(fits), 'block')}, a battery bus can run {one_charge:,} on one charge and "
        f"{daytime:,} more with daytime charging. {counted(too_long, 'is', 'are')} too long."
    ]


def links_sentence(results: Results) -> list[str]:
    """Of the headline plan, if the run surveyed today's blocks or put a price on changing them."""
    row = results.row(results.headline)
    if pd.isna(row["links_kept_share"]) or (results.todays_blocks.empty and not row["scheduling_cost"]):
        return []
    today, route_of = published_successors(results.trips), results.trips.set_index("trip_id")["route_id"]
    changes_today = int((route_of[today.index].to_numpy() != route_of[today].to_numpy()).sum())
    plan = "The last year's plan" if results.transition_tables else "The plan"
    return [
        f"{plan} keeps {len(today) - row['links_changed']:,} of the {counted(len(today), 'link')} from trip "
        f"to trip in today's blocks ({share_text(row['links_kept_share'])}). It has "
        f"{counted(row['pull_outs'], 'pull-out')} and {counted(row['route_changes'], 'route change')}, "
        f"where today's blocks have {counted(changes_today, 'route change')}."
    ]


def _blocks_sheet(results: Results) -> pd.DataFrame:
    blocks = _blocks(results)
    blocks[["start_s", "end_s"]] /= DAY_S
    headings = {
        "block_id": "Block",
        "garage": "Garage",
        "bus_class": "Class",
        "routes": "Routes",
        "start_s": "Pull-out (h:mm)",
        "end_s": "Pull-in (h:mm)",
        "trips": "Trips (count)",
        "distance": f"Distance ({results.settings.units.distance_unit})",
        "vehicle_type": "Worked out for the type",
        "design_day_kwh": "Energy on the design day (kWh)",
        "margin_kwh": "Margin (kWh)",
        "margin_share": "Margin (% of the usable battery)",
        "fit": "Fit",
        "types_on_one_charge": "Types that run it without charging",
        "types_with_charging": "Types that run it if they may charge",
        "lacks": "What it lacks",
    }
    shown = blocks.assign(margin_share=100 * blocks["margin_share"], fit=blocks["fit"].map(_FIT_NAMES))
    return named(shown, headings)


def _changes_sheet(results: Results) -> pd.DataFrame:
    headings = {
        "todays_block_id": "Today's block",
        "change": "Change",
        "time": "Time",
        "trip_id": "Trip before",
        "next_trip_id": "Trip after",
        "block_id": "Bus before",
        "next_block_id": "Bus after",
        "description": "In words",
    }
    return named(_changes(results).reindex(columns=list(headings)), headings)


BLOCK_SHEETS = {"Today's blocks": _blocks_sheet, "Block changes": _changes_sheet}
