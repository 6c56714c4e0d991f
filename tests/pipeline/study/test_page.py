"""The report in headless Chromium, opened as a file."""

import pytest
from playwright.sync_api import expect

from fleetsweep import read_results


@pytest.fixture
def page(open_page, output):
    page = open_page(output / "report.html")
    expect(page.locator("#chosen")).to_contain_text("hill")
    return page


def test_it_begins_with_what_to_buy_what_it_saves_and_the_proof(page, output):
    results = read_results(output / "hill")
    row, answer = results.row(results.headline), page.locator(".answer").first
    expect(answer).to_contain_text(
        "At $600,000 an electric bus, run 1 electric bus and 1 diesel bus in service."
    )
    expect(answer).to_contain_text(f"{row['saving']:.1%} less than the best all-diesel fleet")
    expect(answer).to_contain_text("proven")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 11


def test_names_from_the_feed_stay_text(page, names):
    script, formula, garage = names
    expect(page.locator("#routes tbody th")).to_have_text([formula])
    page.select_option("#scenario", label="Diesel only")
    expect(page.locator("#routes tbody th")).to_have_text([script, formula])
    expect(page.locator("#garage option")).to_have_text([garage])
    expect(page.locator("#assumptions")).to_contain_text(f"Garage {garage} runs 7 trips")
    assert page.locator("script").count() == 2


def test_pointing_at_a_bar_gives_its_details(page, names):
    page.locator("#day rect[fill='var(--electric)']").first.hover()
    # The trip is 30.4 miles, at 2.36 kWh a mile.
    expect(page.locator("#tip")).to_contain_text(f"Route {names[0]}, trip long6\n6:00 to 8:00, 30.4 miles")
    expect(page.locator("#tip")).to_contain_text("Battery: 418 to 346 kWh")


def test_the_charts_follow_the_chosen_agency_and_scenario(page):
    expect(page.locator("#batteries polyline")).to_have_count(1)
    expect(page.locator("#plugs")).to_contain_text("has 1 plug of 125 kW")
    expect(page.locator("#plugs")).to_contain_text("at most 1 is in use")
    page.select_option("#agency", label="dale")
    page.select_option("#scenario", label="Electric bus price $500,000")
    expect(page.locator("#batteries polyline")).to_have_count(3)
    expect(page.locator("#day rect[fill='var(--electric)']")).to_have_count(8)
    expect(page.locator("#route-note")).to_contain_text("all electric")


def test_it_fits_a_phone_and_prints_without_its_controls(page):
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.emulate_media(media="print")
    expect(page.locator(".controls:visible, input:visible, button:visible")).to_have_count(0)
    for part in ("#day svg", "#map", "#cheapest", "#proof"):
        expect(page.locator(part)).to_be_visible()
    expect(page.locator("#sliders")).to_contain_text("Electric bus$600,000")


def test_without_scripts_it_has_the_answer_and_no_dead_controls(open_page, output):
    page = open_page(output / "report.html", java_script_enabled=False)
    expect(page.locator("#scenarios table").first).to_be_visible()
    expect(page.locator("#what-if .warning")).to_be_visible()
    expect(page.locator("select:visible, input:visible, button:visible, svg:visible")).to_have_count(0)


def test_the_map_colours_routes_by_their_electric_share(page, names):
    # The long route runs 0.2 degrees north, which is 13.8 miles, and the short one 0.01 degrees east.
    electric, diesel = (page.locator(f"#map path[stroke='{colour}']") for colour in ("#005a8f", "#b35806"))
    assert electric.evaluate("path => path.getBBox().height") == pytest.approx(200 * 13.75, rel=0.01)
    assert diesel.evaluate("path => path.getBBox().width") == pytest.approx(200 * 0.681, rel=0.02)
    expect(page.locator("#map .site")).to_have_text([f"{names[2]}: 1 plug"])
    page.select_option("#scenario", label="Diesel only")
    expect(diesel).to_have_count(2)


def test_the_map_zooms_by_keyboard(page):
    def scale():
        return page.locator("#map .routes").evaluate(
            "lines => lines.transform.baseVal.consolidate().matrix.a"
        )

    whole = scale()
    page.locator("#map").press("+")
    assert scale() == pytest.approx(1.6 * whole)
    page.locator("#zoom-all").press("Enter")
    assert scale() == whole


def test_a_route_and_a_bus_can_be_found(page, names):
    page.select_option("#route", label=names[1])
    expect(page.locator("#chosen")).to_contain_text(f"1 bus on route {names[1]}")
    expect(page.locator("#day rect[fill='var(--electric)']")).to_have_count(0)
    page.locator("#map path[stroke='#005a8f']").dispatch_event("click")
    expect(page.locator("#day rect[fill='var(--electric)']")).to_have_count(6)
    page.locator("#day rect[fill='var(--electric)']").first.click()
    expect(page.locator("#bus-note")).to_contain_text("is electric. It runs 6 trips and 182.4 miles")
    first_trip = page.locator("#one-day tbody tr", has_text="long6").locator("> *")
    expect(first_trip).to_have_text(["6:00\N{EN DASH}8:00", f"Route {names[0]}, trip long6", "30.4", "346"])
    expect(page.locator("#batteries .chosen")).to_have_count(1)
    # The other bus does not run that route, so the route gives way.
    page.select_option("#bus", value=str(1 - int(page.input_value("#bus"))))
    expect(page.locator("#bus-note")).to_contain_text("is diesel. It runs 1 trip")
    expect(page.locator("#route")).to_have_value("")
