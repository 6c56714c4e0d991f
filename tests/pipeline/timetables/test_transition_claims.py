"""What a transition is compared with, and what its summary owns up to."""

import math
from dataclasses import replace

import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.inputs.horizon import horizon_notes
from fleetsweep.report.transition import transition_answer
from fleetsweep.report.transition_sheets import TRANSITION_SHEETS
from fleetsweep.solver.transition.over_cuts import KnownCuts

ONE_YEAR = "transition.last_year=2027"
LATE_MANDATE = "transition.min_electric_fleet.2040=1"


@pytest.fixture
def town(feed):
    """One bus, which costs $64,000 a year to run on diesel and $32,000 on a battery."""
    feed.trip("long", "6:00", "7:00", "WEWEW")
    return feed


def roster(feed, *rows):
    (path := feed.folder / "roster.csv").write_text("\n".join(["count,model_year,fuel", *rows]))
    return f"transition.roster={path}"


def test_no_saving_and_no_price_is_claimed_for_nothing(town, round_terms):
    """The battery bus needs a plug, half of whose life is left at the end. The mandate never holds."""
    buses = roster(town, "1,2026,battery", "1,2026,diesel")
    results = town.results(*round_terms, ONE_YEAR, buses, LATE_MANDATE)
    row, cost = results.headline_row, 32_000 + 10_000 / 2
    assert [row["present_cost"], row["diesel_only_present_cost"]] == pytest.approx([cost, cost])
    answer = transition_answer(results)
    assert answer.reasons[0].endswith("That is the same as buying no more electric buses.")
    assert any("for 2040 is outside" in one and "transition.last_year=2040" in one for one in answer.warnings)
    assert math.isnan(TRANSITION_SHEETS["Transition"](results)["Price of the mandate ($)"].item())


def test_each_date_beyond_the_horizon_is_noted_before_solving(town, round_terms):
    late = "min_electric_purchases:{2028:0.5,2030:1},budget:{2031:5},min_electric_fleet:{2100:1}"
    sweep = town.sweep(*round_terms, f"transition={{{late},garages:{{main:{{first_year:2030}}}}}}")
    notes = " ".join(sweep.notes)
    for words in ("purchases for 2030 is outside", "budget for 2031 is", "at most 50 years", "no new plug"):
        assert words in notes
    longer = with_values(sweep.scenarios[-1].settings, {"transition.last_year": 2031})
    assert ["for 2100" in note for note in horizon_notes(longer.transition)] == [True]


def test_early_retirements_and_the_spare_ratio_are_stated(town, round_terms):
    """The mandate sends three diesel buses away a year early. The fourth has had its time."""
    buses = roster(town, "3,2026,diesel", "1,2025,diesel", "50,2026,battery")
    results = town.results(*round_terms, ONE_YEAR, buses, "transition.min_electric_fleet.2027=1")
    answer = transition_answer(results)
    early, spares = answer.warnings
    assert "retires 3 buses early, with up to 1 year of useful life left: 3 diesel in 2027." in early
    assert "above the FTA's limit of 20% for fleets of 50 or more in 2027, at up to 4900.0%" in spares
    sheet = TRANSITION_SHEETS["Fleet by year"](results)
    assert sheet[["Spare ratio (%)", "Retired early (buses)"]].to_numpy().tolist() == [[4900, 3]]


@pytest.mark.usefixtures("as_in_a_users_run")
@pytest.mark.parametrize("fault", ["too high", "no plan"])
def test_a_bound_that_the_transition_refutes_is_withheld(town, round_terms, monkeypatch, caplog, fault):
    solve = KnownCuts.solve

    def with_a_false_bound(*arguments):
        found = solve(*arguments)
        return "infeasible" if fault == "no plan" else replace(found, lower_bound=2 * found.objective + 1e6)

    monkeypatch.setattr(KnownCuts, "solve", with_a_false_bound)
    results = town.results(*round_terms, ONE_YEAR, roster(town, "2,2026,diesel"))
    row = results.headline_row
    assert (row["status"], math.isnan(row["lower_bound"]), math.isnan(row["gap"])) == ("solved", True, True)
    assert "A lower bound is withheld" in row["reason"]
    assert row["reason"] in caplog.messages
    assert any(row["reason"] in sentence for sentence in transition_answer(results).reasons)
