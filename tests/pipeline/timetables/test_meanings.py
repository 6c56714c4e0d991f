"""The manual's list of columns, against tables that were really written."""

from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.tables.meanings import MEANINGS
from fleetsweep.tables.schema import PLAN_TABLES, TRANSITION_SUMMARY, TRANSITION_TABLES


def test_every_column_has_a_meaning_and_no_other(feed, round_terms):
    feed.bus("a", "6:00", 2)
    results = feed.results(*round_terms)
    yearly, others = [TRANSITION_SUMMARY, *TRANSITION_TABLES], ["scenarios", "trips", "links", "footprint"]
    stored = {name: set(getattr(results, name)) - {"geometry"} for name in others}
    stored |= {name: set(getattr(results, name)) - {"scenario"} for name in PLAN_TABLES}
    stored |= {name: set(getattr(results, name)) - {"transition_id"} for name in yearly}
    stored["summary"] = set(summary_table([results]))
    assert {name: set(" ".join(own).split()) - {"KEY"} for name, own in MEANINGS.items()} == stored
