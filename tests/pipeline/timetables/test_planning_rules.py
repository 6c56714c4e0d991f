"""Each of the planner's rules by itself, on timetables that can be solved by hand."""

import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.errors import InputError
from fleetsweep.validation.plan import PlanRows, check_plan

ROUND_PRICES = ("cost={discount_rate:0,lifetime_years:10,days_per_year:100}", "chargers.efficiency=1")
ELECTRIC = (
    "fleet.min_electric_share=1",
    "fleet.electric={soc_min:0,soc_max:1,kwh_per_mile:2}",
    *ROUND_PRICES,
)
RECOVERY = ("schedule.min_layover_minutes=5", "schedule.layover_share=0.1")
TRUSTED = "schedule.trust_published_blocks=true"
LONG = "fleet.classes.long={routes:[x],diesel:{price:900000},electric:{price:1500000,battery_kwh:200}}"


def faults_under(answer, changes):
    """What the validator makes of the mixed plan under other settings."""
    tables, settings = answer.mixed.tables, answer.sweep.scenarios[1].settings
    rows = PlanRows(answer.trips, tables["sites"], tables["activities"], tables.get("overnight"))
    return "; ".join(check_plan(rows, with_values(settings, changes))[1])


@pytest.mark.parametrize(("next_start", "buses"), [("7:50:00", 1), ("7:49:59", 2)])
def test_recovery_is_the_greater_of_the_least_layover_and_a_share_of_the_trip(feed, next_start, buses):
    feed.trip("long", "6:00", "7:40")
    feed.trip("short", next_start, "8:10", "EMW")
    answer = feed.solve(*RECOVERY)
    assert answer.buses == buses
    assert answer.sweep.builder.trips(answer.sweep.inputs.settings)["recovery_s"].tolist() == [600, 300]
    assert ("too short" in faults_under(answer, {"schedule.layover_share": 0.1001})) == (buses == 1)


def test_a_published_block_shows_what_recovery_and_deadhead_will_do(feed):
    # The 4 miles from E to M take 15.6 minutes by the estimate, and 10 in the block.
    feed.trip("a", "6:00", "6:30", block="1")
    feed.trip("b", "6:40", "7:00", "MW", block="1")
    feed.trip("c", "7:02", "7:30", block="1")
    feed.trip("d", "7:45", "8:00", "MW")
    assert feed.solve(*RECOVERY).buses == 3
    answer = feed.solve(*RECOVERY, TRUSTED)
    assert answer.buses == 1
    assert answer.sweep.builder.trips(answer.sweep.inputs.settings)["recovery_s"].tolist() == [
        0,
        120,
        300,
        300,
    ]
    assert "wrong time" in faults_under(answer, {"schedule.trust_published_blocks": False})


def test_trips_that_overlap_in_a_block_show_nothing(feed):
    feed.trip("a", "6:00", "6:30", block="1")
    feed.trip("b", "6:20", "7:00", "MW", block="1")
    feed.trip("c", "6:32", "7:00", "EMW")
    assert feed.solve(*RECOVERY, TRUSTED).buses == 3


def test_the_design_day_sizes_the_battery_and_an_ordinary_day_is_paid_for(feed):
    # 16 miles take 32 kWh, and the heating 15 in the hour and a half that the bus is out.
    feed.trip("out", "6:00", "6:30")
    feed.trip("back", "7:00", "7:30", "EMW")
    winter = "fleet.design_day={battery_health:0.5,heating_kw:10}"
    answer = feed.solve(*ELECTRIC, winter, "fleet.electric.battery_kwh=94.1")
    assert answer.mixed.tables["activities"]["battery_kwh"].iloc[-1] == pytest.approx(0.05, abs=1e-3)
    assert answer.mixed.tables["overnight"]["kwh_charged"].sum() == pytest.approx(47, abs=1e-3)
    assert answer.mixed.totals.electricity_kwh == pytest.approx(32, abs=1e-3)
    assert answer.mixed.totals.total_cost == pytest.approx(600 + 16 * 0.64 + 32 * 0.12, abs=1e-2)
    assert "below soc_min" in faults_under(answer, {"fleet.design_day.heating_kw": 10.1})


def test_a_bus_is_not_heated_in_its_garage(feed):
    feed.trip("early", "6:00", "7:00", "WEW")
    feed.trip("late", "16:00", "17:00", "WEW")
    answer = feed.solve(*ELECTRIC, "fleet.design_day.heating_kw=10")
    assert answer.mixed.tables["load"]["kw"].sum() / 4 == pytest.approx(64 + 20, abs=1e-2)


def test_a_tariff_bills_the_design_days_peak_and_an_ordinary_days_energy(feed):
    feed.trip("only", "6:00", "7:00", "WEW")
    tariff = "cost.tariff={periods:[{start:'00:00',end:'24:00',per_kwh:0.2}],demand_per_kw_month:10}"
    answer = feed.solve(*ELECTRIC, "fleet.design_day.heating_kw=10", tariff)
    totals = answer.mixed.totals
    assert totals.operating_cost == pytest.approx(16 * 0.64 + 32 * 0.2, abs=1e-2)
    assert totals.demand_cost == pytest.approx(42 / 23 * 10 * 12 / 100, rel=0.02)


def test_a_mandate_beyond_the_design_days_range_names_the_trip_and_a_battery_that_does(feed):
    feed.trip("far", "6:00", "7:00", "WEW")
    short = (*ELECTRIC, "fleet.design_day={battery_health:0.5,heating_kw:9.5}")
    with pytest.raises(InputError, match=r"1 trip: .?far.*fleet\.electric\.battery_kwh=84,"):
        feed.sweep(*short, "fleet.electric.battery_kwh=80")
    assert feed.solve(*short, "fleet.electric.battery_kwh=84").mixed.totals.electric_buses == 1
    swept = feed.results(*short, "sweep.grid.fleet.electric.battery_kwh=[80,84]").scenarios
    assert swept["status"].tolist() == ["solved", "infeasible", "solved"]


@pytest.mark.parametrize("holiday", [False, True])
def test_the_year_follows_the_weeks_miles_without_its_holidays(feed, holiday):
    feed.service("weekdays", "1111100")
    feed.service("saturday", "0000010")
    feed.bus("a", "6:00", 4, service="weekdays")
    feed.trip("short", "9:00", "9:20", "WM", service="saturday")
    if holiday:
        feed.add("calendar_dates", service_id="weekdays", date=20260302, exception_type=2)
        feed.add("calendar_dates", service_id="saturday", date=20260302, exception_type=1)
    answer = feed.solve("cost.days_per_year=auto")
    days = 365 / 7 * (5 * 32 + 4) / 32
    assert answer.sweep.scenarios[1].settings.cost.days_per_year == pytest.approx(days, abs=0.06)
    assert f"A year counts as {days:.1f} days" in answer.notes
    swept = feed.results("sweep.grid.cost.days_per_year=[auto,365]").scenarios
    assert swept["cost.days_per_year"].tolist() == pytest.approx([days, 365] * 2, abs=0.06)


def test_spares_are_paid_for_in_proportion_and_owned_whole(feed):
    for bus in "abc":
        feed.bus(bus, "6:00", 2)
    totals = feed.solve(*ROUND_PRICES, "fleet.spare_ratio=0.2", "cost=federal_grant").diesel.totals
    assert (totals.diesel_buses, totals.diesel_to_own) == (3, 4)
    assert (totals.capital_cost, totals.grant_cost) == pytest.approx((3.6 * 100, 3.6 * 400))
    assert (totals.purchase_price, totals.purchase_grants) == pytest.approx((2e6, 1.6e6))
    scenarios = feed.results("fleet.spare_ratio=0.2", "sweep.grid.agency.garages.0.max_buses=[3,4]").scenarios
    assert scenarios["status"].tolist() == ["infeasible", "solved"] * 2
    assert "4 buses with spares" in scenarios["reason"][0]


@pytest.mark.parametrize(("grant", "electric"), [(0, 0), (0.5, 1), (1, 1)])
def test_a_grant_decides_the_type_of_bus(feed, grant, electric):
    feed.bus("a", "6:00", 2)
    assert feed.solve(f"cost.grant_share.electric={grant}").mixed.totals.electric_buses == electric


def test_a_class_has_its_own_buses_prices_and_plugs(feed):
    feed.trip("a", "6:00", "7:00", "WEW")
    feed.trip("b", "8:00", "9:00", "WEW", route="x")
    answer = feed.solve(*ELECTRIC, LONG)
    assert (feed.solve().buses, answer.buses) == (1, 2)
    assert (answer.diesel.totals.capital_cost, answer.mixed.totals.capital_cost) == pytest.approx(
        (1400, 2100)
    )
    last = answer.mixed.tables["activities"].groupby("bus_class")["battery_kwh"].last()
    assert last.to_dict() == pytest.approx({"standard": 440 - 32, "long": 200 - 32}, abs=1e-2)
    assert answer.mixed.tables["sites"].set_index("bus_class")["plugs"].to_dict() == {
        "standard": 1,
        "long": 1,
    }
    assert "another class's trip" in faults_under(answer, {"fleet.classes.long.routes": ["r"]})


@pytest.mark.parametrize("solver", ["default", "quick"])
def test_classes_cannot_both_have_a_garages_only_plug(feed, solver):
    feed.bus("a", "6:00", 10)
    feed.bus("b", "6:00", 8, route="x")
    cheap = "fleet.classes.long.electric={price:500000,battery_kwh:440}"
    one_plug = ("agency.garages.0.chargers=1", "chargers.overnight=true", "fleet.electric.price=500000")
    answer = feed.solve(LONG, cheap, *one_plug, f"solver={solver}")
    sites = answer.mixed.tables["sites"]
    assert sites.set_index("bus_class")["plugs"].to_dict() == {"standard": 0, "long": 1}
    assert (answer.mixed.totals.electric_buses, answer.mixed.totals.diesel_buses) == (1, 1)


def test_kept_blocks_keep_to_the_classes_and_the_design_day(feed):
    feed.bus("a", "6:00", 4, block="1")
    feed.bus("b", "6:00", 12, route="x", block="2")
    answer = feed.solve(LONG, "solver=keep_blocks", *RECOVERY, TRUSTED, "fleet.design_day.heating_kw=10")
    assert answer.mixed.tables["blocks"].set_index("block_id")["cause"].to_dict() == {"1": "", "2": "range"}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["fleet.classes.long.routes=[y]"], r"fleet\.classes\.long\.routes: 'y' is not"),
        (
            [LONG, "fleet.classes.other.routes=[x]"],
            r"other\.routes: route 'x' is also in fleet\.classes\.long",
        ),
        (
            [LONG, "fleet.classes.long.electric.prize=1"],
            r"long\.electric\.prize is not a setting.*electric\.price",
        ),
        ([LONG, "fleet.classes.long.electric.soc_min=0.99"], r"classes\.long\.electric has a soc_min"),
        (["fleet.classes.standard.routes=[x]"], r"fleet\.classes: standard is the class of"),
        (["fleet.classes.long.diesel.price=1e6"], r"fleet\.classes\.long\.routes is missing"),
        (["cost.grant_share.electric=85"], r"cost\.grant_share\.electric is a fraction.*0\.85"),
        (["schedule.layover_share=1.5"], r"schedule\.layover_share is a fraction"),
        (["fleet.spare_ratio=20"], r"fleet\.spare_ratio is a fraction"),
        (["fleet.design_day.battery_health=0"], r"fleet\.design_day\.battery_health should be greater"),
        (["cost.days_per_year=400"], r"cost\.days_per_year should be less than or equal to 366"),
        (["sweep=assumptions", "sweep.grid.chargers.power_kw=[50,125]"], r"takes no sweep\.grid"),
        (["sweep.one_at_a_time.chargers.size=[0,1]"], r"chargers\.size is not"),
    ],
)
def test_bad_planning_input_gets_one_message_with_the_key(feed, overrides, message):
    feed.trip("a", "6:00", "7:00", route="x")
    with pytest.raises(InputError, match=message):
        feed.sweep(*overrides)


def test_the_profile_yields_to_keys_and_presets_and_can_be_swept(feed):
    feed.trip("a", "6:00", "7:00", route="x")
    settings = feed.sweep("fleet=worn", "profile=planning", "fleet.spare_ratio=0.1").inputs.settings
    bus = settings.fleet.electric
    assert (bus.battery_kwh, settings.fleet.spare_ratio, bus.price) == (352, 0.1, 983_000)
    swept = feed.sweep(
        "sweep.grid.profile=[study,planning]", LONG, "sweep.grid.fleet.classes.long.electric.price=[1e6]"
    )
    found = [
        (one.kind, one.settings.fleet.spare_ratio, one.settings.chargers.size) for one in swept.scenarios
    ]
    assert found == [
        ("diesel_only", 0, False),
        ("diesel_only", 0.2, True),
        ("mixed", 0, False),
        ("mixed", 0.2, True),
    ]
