"""Types of bus from the settings to the report, on a timetable whose answers can be worked out by hand."""

import pandas as pd
import pytest

from fleetsweep import InputError, read_results
from fleetsweep.config.checks import with_values
from fleetsweep.report.answer import answer_of
from fleetsweep.report.build import write_report
from fleetsweep.report.decision import decision_tables
from fleetsweep.report.grid import settings_of
from fleetsweep.report.transition import purchases_by_type, transition_answer
from fleetsweep.storage.files import write_files
from fleetsweep.tracking.runs import child_runs
from fleetsweep.validation.charging import charging_faults
from fleetsweep.validation.fleet import fleet_of, purchase_faults

# A bus costs a thousandth of its price a day. A mile costs $1 on diesel, and $0.20 on a battery.
ROUND = (
    "cost={discount_rate:0,lifetime_years:10,days_per_year:100,diesel_per_gallon:4,electricity_per_kwh:0.1}",
    "cost.fuels={cng:{price:2,station_price:50000},hydrogen:{price:4,station_price:100000}}",
    "fleet.diesel={price:500000,mpg:4,maintenance_per_mile:0}",
    "fleet.electric={price:600000,battery_kwh:100,soc_min:0,soc_max:1,kwh_per_mile:2,maintenance_per_mile:0}",
    "chargers={efficiency:1,connect_minutes:120}",
)
GAS = "fleet.types.cng={fuel:cng}"
OLD = "fleet.types.old={fuel:electric,battery_kwh:40,owned:2,for_sale:false}"
LARGE = "fleet.types.large={fuel:electric,battery_kwh:200,price:700000}"
FUEL_CELL = "fleet.types.fuel_cell={fuel:hydrogen,price:900000,mpg:8}"


@pytest.fixture
def town(feed):
    """Three buses run 96, 32 and 16 miles, with no time to charge by day."""
    for route, laps in (("long", 6), ("middle", 2), ("short", 1)):
        feed.trip(route, "6:00", f"{6 + laps}:00", "W" + "EW" * laps, route=route)
    return feed


def in_service(results, scenario=None):
    fleet = results.fleet[results.fleet["scenario"] == (scenario or results.headline)]
    return dict(zip(fleet["vehicle_type"], fleet["in_service"], strict=True))


@pytest.mark.parametrize("solver", ["default", "exact", "keep_blocks"])
def test_each_block_has_a_battery_that_fits_it(town, solver):
    """The old buses are free, but only the shortest day fits one."""
    results = town.results(*ROUND, OLD, LARGE, "fleet.min_electric_share=1", f"solver={solver}")
    row = results.headline_row
    assert in_service(results) == {"large": 1, "electric": 1, "old": 1}
    assert row["total_cost"] == pytest.approx(700 + 600 + 144 * 0.2, rel=1e-4)
    assert (row["electric_buses"], row["purchase_price"]) == (3, 1_300_000)


def test_the_baseline_runs_the_owned_battery_buses_and_the_ratio_counts_the_others(town):
    results = town.results(*ROUND, OLD, LARGE, "fleet.min_electric_share=1")
    baseline = results.row(results.headline_row["baseline"])
    assert (baseline["kind"], in_service(results, baseline["scenario"])) == (
        "diesel_only",
        {"diesel": 2, "old": 1},
    )
    assert baseline["total_cost"] == pytest.approx(1000 + 128 + 16 * 0.2, rel=1e-4)
    assert results.headline_row["replacement_ratio"] == 1


@pytest.mark.parametrize(("station", "on_gas"), [(71_000, 3), (73_000, 0)])
def test_gas_must_pay_for_its_station(town, station, on_gas):
    """It saves 50 cents on each of 144 miles."""
    results = town.results(*ROUND, GAS, f"cost.fuels.cng.station_price={station}")
    row = results.headline_row
    assert in_service(results).get("cng", 0) == on_gas
    assert row["total_cost"] == pytest.approx(1572 + min(72, station / 1000), rel=1e-4)
    assert row["station_cost"] == row["infrastructure_cost"] == pytest.approx(71 * bool(on_gas))
    assert (row["diesel_buses"], row["saving"]) == pytest.approx((3, 0))


def test_a_garage_that_owns_gas_buses_has_its_station(town):
    results = town.results(*ROUND, "fleet.types.cng={fuel:cng,owned:{main:2}}", "fleet.spare_ratio=0.2")
    (row,) = results.fleet[results.fleet["scenario"] == results.headline].to_dict("records")
    assert [row[key] for key in ("vehicle_type", "in_service", "to_own", "to_buy")] == ["cng", 3, 4, 2]
    assert results.headline_row["total_cost"] == pytest.approx((3.6 - 2) * 500 + 72, rel=1e-4)


def test_hydrogen_counts_as_electric_and_its_station_takes_the_grant(town):
    terms = "fleet.min_electric_share=1", "cost.grant_share={electric:0.5,chargers:0.8}"
    results = town.results(*ROUND, FUEL_CELL, *terms)
    assert in_service(results) == {"fuel_cell": 1, "electric": 2}
    assert set(results.activities.query("vehicle_type == 'fuel_cell'")["bus_type"]) == {"electric"}
    assert results.headline_row["total_cost"] == pytest.approx(450 + 48 + 20 + 600 + 48 * 0.2, rel=1e-4)


def test_a_mid_life_price_is_discounted_from_half_the_life_and_gets_no_grant(town):
    terms = *ROUND, "cost.discount_rate=0.1", "cost.grant_share.diesel=0.5"
    plain, overhauled = (
        town.results(*terms, f"fleet.diesel.midlife_price={price}") for price in (0, 100_000)
    )
    added = overhauled.headline_row["capital_cost"] - plain.headline_row["capital_cost"]
    assert added == pytest.approx(3 * 100_000 / 1.1**5 * 0.1 / (1 - 1.1**-10) / 100)


def test_the_validator_holds_a_plan_to_its_types(town):
    results = town.results(*ROUND, OLD, LARGE, "fleet.min_electric_share=1", "chargers.overnight=true")
    settings, tables = settings_of(results, results.headline), results.plan_tables
    activities, sites, overnight = (
        tables[name].of(results.headline) for name in ("activities", "sites", "overnight")
    )
    assert not [*charging_faults(activities, overnight, sites, settings)]
    swapped = overnight.assign(next_vehicle_id=overnight["next_vehicle_id"].to_numpy()[[1, 2, 0]])
    assert "a block of another type" in " ".join(charging_faults(activities, swapped, sites, settings))
    slower = with_values(settings, {"fleet.types.large.max_charge_kw": 10})
    assert "faster than its max_charge_kw" in " ".join(charging_faults(activities, overnight, sites, slower))
    assert not [*purchase_faults(fleet_of(activities, results.trips, settings))]
    with_spares = with_values(settings, {"fleet.spare_ratio": 0.1, "fleet.types.old.owned": 1})
    assert "needs 1 more old buses" in " ".join(
        purchase_faults(fleet_of(activities, results.trips, with_spares))
    )


def test_the_report_the_workbook_and_mlflow_name_the_types(town, tmp_path):
    terms = (
        "fleet.min_electric_share=1",
        "fleet.spare_ratio=0.2",
        "sweep.grid.fleet.types.large.price=[7e5,2e6]",
    )
    results = town.results(*ROUND, OLD, LARGE, FUEL_CELL, *terms)
    answer = answer_of(results)
    assert answer.advice.endswith("Beyond those that the agency has, buy 2 electric buses and 2 large buses.")
    assert "For sale, but not chosen: diesel and fuel_cell (hydrogen)." in answer.reasons
    assert ["old (40 kWh battery)", "2", "1", "0"] in decision_tables(results)[0].rows
    assert [run["metrics"]["in_service_fuel_cell"] for run in child_runs(results)] == [0, 0, 1]

    (folder := tmp_path / "stored").mkdir()
    write_files(results, folder)
    pd.testing.assert_frame_equal(read_results(folder).fleet, results.fleet)
    write_report([read_results(folder)], {}, tmp_path)
    sheets = pd.read_excel(tmp_path / "workbook.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Buses"].set_index("Type")["To buy (buses)"].to_dict() == {
        "electric": 2,
        "large": 2,
        "old": 0,
    }
    assert sheets["Scenarios"]["large in service (buses)"].tolist() == [0, 1, 0]


def test_a_transition_changes_fuel_and_pays_for_the_station_and_the_mid_life(town, round_terms):
    """The roster lasts through 2027. Gas costs $10 a mile and diesel $20, and only gas is for sale."""
    (roster := town.folder / "roster.csv").write_text("count,model_year,fuel\n3,2026,diesel")
    terms = (
        *round_terms,
        f"transition.roster={roster}",
        "cost.fuels.cng={price:10,station_price:400000}",
        "fleet.diesel={for_sale:false,midlife_price:1000}",
        "fleet.electric.for_sale=false",
        "fleet.types.cng={fuel:cng,price:300000,midlife_price:5000}",
    )
    results = town.results(*terms)
    by_year = results.transition_years.groupby("year")[["capital_cost", "operating_cost"]].sum()
    assert by_year.round().to_numpy().tolist() == [[3000, 288_000], [1_300_000, 144_000], [15_000, 144_000]]
    assert [results.headline_row["present_cost"], results.headline_row["gap"]] == pytest.approx(
        [1_894_000, 0], rel=1e-5, abs=1e-5
    )
    answer = transition_answer(results)
    assert "buy 3 cng buses, and no plugs" in answer.advice
    assert "That includes a CNG station at main in 2028." in answer.reasons
    assert purchases_by_type(results).rows == [["2028", "3"]]
    with pytest.raises(InputError, match="list today's buses in a roster"):
        town.results(*terms, "fleet.types.cng.owned=1")


@pytest.mark.slow
def test_a_transition_by_search_buys_no_dearer_types_than_it_needs(feed, round_terms):
    """Too many trips for the exact model. Only the large battery, or hydrogen, can run the long days."""
    for bus, trips in enumerate((4, 4, 10)):
        feed.bus(f"bus{bus}_", "6:00", trips)
    types = (
        "fleet.types={large:{fuel:electric,battery_kwh:90,price:100000},cell:{fuel:hydrogen,price:900000}}"
    )
    results = feed.results(
        *round_terms, types, "transition.min_electric_fleet.2028=1", "solver.pricing_rounds=3"
    )
    bought = results.transition_buses.groupby("vehicle_type")["bought"].sum()
    assert bought.get("cell", 0) == 0 < bought["large"]
    assert 0 <= results.headline_row["gap"] < 0.05
