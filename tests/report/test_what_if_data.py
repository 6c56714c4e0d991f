"""Which scenarios the sliders may choose among."""

from dataclasses import replace

import pytest

from fleetsweep import read_results
from fleetsweep.report.what_if import what_if_data

PRICES = "sweep.grid.fleet.electric.price=[500000,600000]"


def sizes(results):
    return [len(rules["scenarios"]) for one in what_if_data([results])["agencies"] for rules in one["rules"]]


def test_plans_for_other_batteries_are_kept_apart(make_results):
    fuel, batteries = (
        "sweep.grid.cost.diesel_per_gallon=[3,4]",
        "sweep.grid.fleet.electric.battery_kwh=[200,300,440]",
    )
    results = make_results(PRICES, fuel, batteries)
    assert sizes(results) == [4, 4, 4]
    without_gallons = replace(results, scenarios=results.scenarios.assign(diesel_gallons=float("nan")))
    assert sizes(without_gallons) == [2] * 6


def test_an_agency_without_a_plan_has_no_sliders(make_results):
    assert sizes(make_results(PRICES, outcome=lambda settings: None)) == []


@pytest.mark.parametrize("version", [1, 2])
def test_released_results_are_repriced_to_their_own_cost(request, version):
    results = read_results(request.config.rootpath / f"tests/storage/stored/format_{version}/demo")
    rules = what_if_data([results])["agencies"][0]["rules"][0]
    (own,) = (scenario for scenario in rules["scenarios"] if scenario["isHeadline"])
    plan, prices = own["plan"], own["prices"]
    buses = sum(own[f"standard {kind}"] * prices[f"{kind}Price"] for kind, own in plan["bought"].items())
    fuel = plan["gallons"] * prices["perGallon"] + plan["kwh"] * prices["perKwh"]
    assert plan["rest"] + rules["perDay"] * buses + fuel == pytest.approx(results.headline_row["total_cost"])
    assert rules["knowsFuel"] == (version == 2)
