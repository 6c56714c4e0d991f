"""Adds the survey of today's blocks to a planner's results."""

from dataclasses import replace

import pyarrow as pa

from fleetsweep.evaluation.todays_blocks import todays_blocks_table
from fleetsweep.inputs.sweep import AgencySweep
from fleetsweep.results import Results
from fleetsweep.tables.plan_table import PlanTableWriter


def with_todays_blocks(results: Results, sweep: AgencySweep) -> Results:
    """Under the headline scenario's settings, whether or not that has a plan. The study gets none."""
    headline = results.headline_row["transition_id"] if sweep.is_transition else results.headline
    settings = next(one.settings for one in sweep.scenarios if one.id == headline)
    if settings.profile.name == "study" and not settings.profile.explain:
        return results
    if (table := todays_blocks_table(sweep.builder.layouts(settings), settings)).empty:
        return results
    writer = PlanTableWriter("todays_blocks")
    writer.add(results.headline, pa.Table.from_pandas(table, preserve_index=False))
    return replace(results, plan_tables={**results.plan_tables, "todays_blocks": writer.finish()})
