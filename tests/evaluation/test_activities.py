import pandas as pd
import pytest

from fleetsweep.evaluation.activities import activities_table
from fleetsweep.solver.model.solution import Block, Visit


@pytest.fixture
def spell_out(layouts, line_settings):
    return lambda *blocks: activities_table(layouts, [blocks], line_settings)


def test_blocks_become_the_days_written_out_by_hand(spell_out, blocks, activities):
    pd.testing.assert_frame_equal(spell_out(*blocks), activities)


def test_a_full_battery_gives_up_its_plug(spell_out):
    table = spell_out(Block(0, True, (0, 2, 3), (Visit(2, 0, 9780, 13800),)))
    session = table[table["activity"] == "charging"].iloc[0]
    assert session["end_s"] - 9780 == pytest.approx(80 / 100 * 3600, abs=1)
    assert (session["kwh_charged"], session["battery_kwh"]) == pytest.approx((80, 100))
    assert "waiting" not in set(table["activity"])


def test_a_stay_in_the_garage_needs_no_plug(spell_out):
    table = spell_out(Block(0, False, (2, 3), (Visit(1),)))
    assert table[["activity", "start_s", "end_s"]].to_numpy().tolist()[2:5] == [
        ["deadhead_to_station", 8400, 9600],
        ["layover_at_station", 9600, 13800],
        ["deadhead_from_station", 13800, 14400],
    ]
