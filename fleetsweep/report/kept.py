"""What becomes of today's blocks, and what drawing them afresh would save."""

from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.report.bus_words import BusWords
from fleetsweep.report.grid import scenario_name, words_of
from fleetsweep.report.labels import capitalised, clock, fleet_text
from fleetsweep.results import Results
from fleetsweep.util.wording import counted

RESULT_NAMES = {
    "electric": "{electric} as it stands",
    "split": "split between buses",
    "diesel": "stays {diesel}",
}
_CAUSE_NAMES = {
    "trip_too_long": "a trip is beyond the battery",
    "range": "too little range",
    "overnight": "no overnight refill",
    "other_blocks": "its bus's other blocks",
    "plugs_taken": "the plugs are taken",
    "share_limit": "the limit on the share",
    "cost": "it fits, but does not pay",
}
_MAX_LISTED = 100


class KeptBlocks(NamedTuple):
    summary: str
    counts: list[tuple[str, str, int]]
    """Result, cause and number of blocks."""
    failures: list[dict[Any, Any]]
    """The first of the blocks that are not electric as they stand."""
    more_failures: int


def kept_blocks(results: Results) -> KeptBlocks | None:
    """Of the headline scenario, or else of the first that keeps blocks."""
    mixed = results.grid_rows["scenario"]
    keeping = mixed[mixed.isin(results.plan_tables["blocks"].scenarios)].tolist()
    if not keeping:
        return None
    scenario = results.headline if results.headline in keeping else keeping[0]
    blocks = results.plan_tables["blocks"].of(scenario)
    blocks = blocks.sort_values("result", key=lambda r: r.map(list(RESULT_NAMES).index), kind="stable")
    words = words_of(results)
    names = {result: capitalised(name.format(**words._asdict())) for result, name in RESULT_NAMES.items()}
    counts = [
        (names[str(result)], _CAUSE_NAMES.get(str(cause), str(cause)), len(rows))
        for (result, cause), rows in blocks.groupby(["result", "cause"], sort=False)
    ]
    failures = blocks[blocks["result"] != "electric"]
    listed = [
        block
        | {
            "name": block["block_id"] or f"from trip {block['first_trip_id']}",
            "hours": f"{clock(block['start_s'])} to {clock(block['end_s'])}",
            "distance": block["miles"] * results.settings.units.per_mile,
            "result": names[block["result"]],
        }
        for block in failures.head(_MAX_LISTED).to_dict("records")
    ]
    summary = _summary(blocks, words)
    if scenario != results.headline:
        summary += f" That is with {scenario_name(results.row(scenario), results.settings)}."
    return KeptBlocks(summary, counts, listed, len(failures) - len(listed))


def reoptimising_sentence(results: Results) -> list[str]:
    row = results.row(results.headline)
    if pd.isna(row["reoptimised_cost"]):
        return []
    saving = row["total_cost"] - row["reoptimised_cost"]
    if saving < 0.5:
        return ["This keeps today's blocks. Drawing them afresh gave no cheaper plan."]
    fleet = fleet_text(row["reoptimised_electric_buses"], row["reoptimised_diesel_buses"], words_of(results))
    return [
        f"This keeps today's blocks. Re-optimising them saves {results.settings.units.money(saving)} a day "
        f"({row['reoptimised_saving']:.1%}), with {fleet}."
    ]


def _summary(blocks: pd.DataFrame, words: BusWords) -> str:
    electric, split, diesel = (int((blocks["result"] == result).sum()) for result in RESULT_NAMES)
    text = (
        f"Of {counted(len(blocks), 'block')}, {counted(electric, 'runs', 'run')} {words.electric} unchanged, "
        f"{counted(split, 'is', 'are')} split and {counted(diesel, 'stays', 'stay')} {words.diesel}."
    )
    if unpaid := int((blocks["cause"] == "cost").sum()):
        text += (
            f" Of the {words.diesel} ones, {unpaid:,} would fit a battery, but not pay at these prices; "
            f"raise fleet.min_electric_share to see the plugs and the cost of more {words.electric} buses."
        )
    if unnamed := int((blocks["block_id"] == "").sum()):
        source = f"the best all-{words.diesel} plan"
        text += f" {counted(unnamed, 'is', 'are')} not from the feed, but from {source}."
    return text
