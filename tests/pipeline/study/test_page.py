"""The report in headless Chromium, opened as a file."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from fleetsweep import read_results

OFFLINE = ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def page(browser, output):
    """Fails its test on any console message, script error, dialog or request."""
    page, url, faults = browser.new_page(), (output / "report.html").as_uri(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or faults.append(request.url))
    page.goto(url)
    expect(page.locator("#chosen")).to_contain_text("hill")
    yield page
    page.close()
    assert faults == []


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
    expect(page.locator(".controls")).to_be_hidden()
    expect(page.locator("#day svg")).to_be_visible()
