"""Plugs that the solver chooses, from the settings to the validated rows."""

from dataclasses import replace

import pandas as pd
import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.evaluation.review import review
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import dispatch
from fleetsweep.validation.plan import PlanRows, check_plan

SIZED = {
    "chargers.size": True,
    "chargers.plug_price": 100_000,
    "chargers.grid_price_per_kw": 500,
    "fleet.min_electric_share": 1,
    "agency.garages.0.chargers": None,
}


def daily(price, settings):
    rate, years = settings.cost.discount_rate, settings.cost.lifetime_years
    return price * (rate / (1 - (1 + rate) ** -years) if rate else 1 / years) / settings.cost.days_per_year


@pytest.fixture
def solved(line_settings, line_network):
    stops = pd.DataFrame(
        {"stop_id": ["end"], "stop_name": "End", "lat": line_network.trips["to_lat"][0], "lon": 20.0}
    )
    network = replace(line_network, trips=line_network.trips.assign(to_stop_id="end"), stops=stops)

    def run(**changes):
        settings = with_values(line_settings, SIZED | changes)
        builder = ProblemBuilder(network)
        (outcome,) = dispatch([builder.case(settings)], [Options()], run_in_turn)
        reviewed = review(outcome, builder.layouts(settings), line_network.trips, settings)
        assert reviewed.status == "solved", reviewed.reason
        return settings, reviewed

    return run


def test_new_plugs_are_paid_for_with_their_supply_and_bounded_with_the_rest(solved):
    settings, reviewed = solved()
    (site,) = reviewed.tables["sites"].itertuples()
    chargers = settings.chargers
    assert (site.plugs, site.new_plugs, site.power_kw) == (1, 1, chargers.power_kw)
    assert site.plug_cost == pytest.approx(
        daily(100_000 + 500 * chargers.power_kw / chargers.efficiency, settings)
    )
    assert reviewed.lower_bound == pytest.approx(reviewed.totals.total_cost)
    assert (
        reviewed.measures["electric_buses_min"]
        == reviewed.measures["electric_buses_max"]
        == reviewed.totals.electric_buses
    )
    costs = reviewed.tables["plug_curve"].set_index("plugs")["total_cost"]
    assert costs.isna().to_dict() == {0: True, 1: False, 2: False, 3: False}
    assert costs[2] - costs[1] == pytest.approx(site.plug_cost)


def test_plugs_that_are_there_are_free(solved):
    _, reviewed = solved(**{"agency.garages.0.chargers": 2})
    assert (reviewed.measures["plugs"], reviewed.measures["new_plugs"], reviewed.totals.plug_cost) == (
        2,
        0,
        0,
    )


def test_a_plug_for_each_bus_is_bought_if_asked_for(solved):
    _, reviewed = solved(**{"chargers.max_buses_per_plug": 1})
    assert reviewed.measures["new_plugs"] == reviewed.totals.electric_buses > 1


def test_a_fast_plug_is_chosen_once_it_has_a_price_below_a_slow_one(solved):
    settings, reviewed = solved(**{"chargers.fast_plug_price": 50_000, "chargers.grid_price_per_kw": 0})
    assert reviewed.tables["sites"]["power_kw"].tolist() == [settings.chargers.fast_power_kw]


def test_a_dear_terminal_site_is_not_built(solved):
    _, reviewed = solved(**{"chargers.terminal_count": 1, "chargers.terminal_site_price": 1e8})
    assert reviewed.tables["sites"].groupby("kind")["plugs"].sum().to_dict() == {"garage": 1, "terminal": 0}


@pytest.mark.parametrize(
    ("changes", "new_plugs", "fault"),
    [
        ({}, 0, "does not have the plugs that the settings give it"),
        ({"chargers.plug_price": 200_000}, 1, "its plugs cost"),
        ({"chargers.max_buses_per_plug": 1}, 1, "electric buses and 1 plugs"),
        ({"agency.garages.0.max_buses": 1}, 1, "buses and 1 places"),
    ],
)
def test_the_validator_holds_the_plugs_and_places_to_the_settings(
    solved, line_network, changes, new_plugs, fault
):
    settings, reviewed = solved()
    sites, activities, overnight = (reviewed.tables[name] for name in ("sites", "activities", "overnight"))
    rows = PlanRows(line_network.trips, sites.assign(new_plugs=new_plugs), activities, overnight)
    assert any(fault in one for one in check_plan(rows, with_values(settings, changes))[1])
