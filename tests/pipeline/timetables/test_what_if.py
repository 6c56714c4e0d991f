"""The report's sliders in a browser, against sums by hand and against solving the same prices."""

import re
import shlex

import pytest
from playwright.sync_api import expect

from fleetsweep import load_settings
from fleetsweep.config.consumption import with_consumption_resolved
from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.report.page import report_html

# A bus costs a thousandth of its price a day. A mile takes a quarter of a gallon, or 2 kWh.
ROUND = (
    "cost={discount_rate:0,lifetime_years:10,days_per_year:100,diesel_per_gallon:4,electricity_per_kwh:0.1}",
    "fleet.diesel={mpg:4,maintenance_per_mile:0}",
    "fleet.electric={kwh_per_mile:2,maintenance_per_mile:0}",
    "chargers.efficiency=1",
)
EVERY_RULE = (
    *(
        "profile=planning",
        "profile.explain=false",
        "cost=federal_grant",
        "cost.days_per_year=300",
    ),
    "fleet.classes.long={routes:[short],diesel:{price:700000}}",
    "units={system:metric,currency:CHF}",
)
WITH_TYPES = (
    *ROUND,
    "fleet.spare_ratio=0.2",
    "fleet.electric.midlife_price=50000",
    "fleet.types.old={fuel:electric,battery_kwh:100,owned:2}",
    "fleet.types.lean={fuel:diesel,mpg:8,price:520000}",
)


@pytest.fixture
def town(feed):
    """Three buses run 96, 32 and 16 miles, from a garage at the terminal."""
    for route, trips in (("long", 6), ("middle", 2), ("short", 1)):
        for k in range(trips):
            feed.trip(f"{route}{k}", f"{6 + 2 * k}:00", f"{7 + 2 * k}:00", "WEW", route=route)
    return feed


@pytest.fixture
def page_of(open_page, tmp_path):
    def page_of(results):
        html = report_html([results], summary_table([results]), [{}], {}, {})
        (tmp_path / "report.html").write_text(html, encoding="utf-8")
        return open_page(tmp_path / "report.html")

    return page_of


def slide(page, label, key, reading):
    """By keyboard alone."""
    slider = page.get_by_role("slider", name=label, exact=True)
    for _ in range(600):
        if slider.get_attribute("aria-valuetext") == reading:
            return
        slider.press(key)
    pytest.fail(f"{label} never read {reading}")


def shown(page):
    names, values = (page.locator(f"#cheapest {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def exact(page):
    """The cost and the bound, unrounded."""
    return page.evaluate(
        """() => {
          const { rules, scenario, prices } = position;
          const daily = dailyPrices(rules, scenario.ownPrices, prices);
          const plans = [...rules.scenarios.map(({ plan }) => plan), ...rules.dieselPlans];
          return [cheapest(plans, daily, prices).cost, provenBound(rules, daily, prices)];
        }"""
    )


def test_other_prices_pick_another_plan(town, page_of):
    # Each electric mile saves $0.80, so at these prices three buses, one and none are electric.
    page = page_of(town.results(*ROUND, "sweep.grid.fleet.electric.price=[500000,550000,600000]"))
    assert shown(page)["Buses in service"] == "0 electric, 3 diesel"
    expect(page.locator("#to-solve")).to_be_hidden()

    slide(page, "Electric bus", "ArrowLeft", "$560,000")
    assert shown(page) == {
        "Buses in service": "1 electric, 2 diesel",
        "Plugs": "2",
        "Cost a day": "$1,627",  # 560 + 2 x 500 + 96 x 0.2 + 48 x 1.
        "Cost a year": "$163,000",
        "Saving against all diesel": "1.0%",  # Of 3 x 500 + 144.
    }
    expect(page.locator("#proof")).to_contain_text("Proven")

    slide(page, "Diesel", "ArrowRight", "$5.00 a gallon")
    assert shown(page)["Cost a day"] == "$1,639"
    expect(page.locator("#proof")).to_contain_text("Not proven")
    expect(page.locator("#command")).to_contain_text("cost.diesel_per_gallon=5 ")
    page.get_by_role("button", name="Reset").press("Enter")
    assert shown(page)["Cost a day"] == "$1,644"


@pytest.mark.parametrize("rules", [ROUND, EVERY_RULE, WITH_TYPES])
def test_at_solved_prices_it_equals_the_table(town, page_of, rules):
    grid = "sweep.grid.fleet.electric.price=[500000,5000000]"
    results = town.results(*rules, grid, "sweep.grid.cost.diesel_per_gallon=[3,5]")
    page = page_of(results)
    for index, row in enumerate(results.grid_rows.itertuples()):
        page.select_option("#start", index=index)
        figures, (cost, bound) = shown(page), exact(page)
        assert figures["Buses in service"] == f"{row.electric_buses} electric, {row.diesel_buses} diesel"
        (saving,) = (value for name, value in figures.items() if name.startswith("Saving against"))
        assert saving == f"{row.saving:.1%}".replace("-", "\N{MINUS SIGN}")
        assert cost == pytest.approx(row.total_cost, rel=1e-9)
        assert row.lower_bound * (1 - 1e-9) <= bound <= cost * (1 + 1e-6)


def test_a_tariff_s_bill_is_repriced_as_the_validator_would(town, page_of):
    cheap = "cost.electricity_per_kwh=0.001", "agency.routes=[short]"
    page = page_of(results := town.results(*ROUND, "cost=time_of_use", "fleet.min_electric_share=1", *cheap))
    before = exact(page)[0]
    slide(page, "Electricity outside the tariff's periods", "ArrowRight", "$0.011 a kWh")
    load, periods = results.load, results.settings.cost.tariff.periods
    listed = {900 * quarter for period in periods for quarter in period.quarter_hours}
    kwh_outside = load["kw"][~load["start_s"].isin(listed)].sum() / 4
    assert kwh_outside > 0
    assert exact(page)[0] - before == pytest.approx(0.01 * kwh_outside, rel=1e-4)


@pytest.mark.parametrize(
    ("rules", "least_share"),
    [((*ROUND, "fleet.min_electric_share=0.3"), 0.8), (EVERY_RULE, 0.8), (WITH_TYPES, 0.5)],
)
def test_the_command_solves_the_point_between_the_bound_and_the_cost(town, page_of, rules, least_share):
    for k in range(8):  # Too many trips for the exact solver to take the day, so that there are cuts.
        town.trip(f"extra{k}", f"{6 + k}:10", f"{6 + k}:50", "WMW", route="middle")
    results = town.results(*rules)
    assert len(results.price_bounds) > 0
    page = page_of(results)
    for moves in ({"electricPrice": "PageDown"}, {"dieselGrant": "PageDown", "dieselPrice": "PageUp"}):
        for slider, key in moves.items():
            page.locator(f"#{slider}").press(key)
        (cost, bound), (program, *arguments) = exact(page), shlex.split(page.inner_text("#command"))
        assert program == "fleetsweep"
        solved = town.results(*arguments)
        assert solved.settings == with_consumption_resolved(load_settings(arguments))
        optimum = solved.headline_row
        assert least_share * optimum["total_cost"] < bound <= optimum["total_cost"] * (1 + 1e-9)
        assert optimum["lower_bound"] <= cost * (1 + 1e-9)
        claimed = float(re.search(r"([\d.]+)%", page.inner_text("#proof"))[1]) / 100
        assert 1 - optimum["total_cost"] / cost <= claimed + 1e-9
