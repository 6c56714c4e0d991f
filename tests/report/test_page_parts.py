"""The parts of the page that depend on the run, with blank pictures."""

from playwright.sync_api import expect

from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.report.figures import Picture
from fleetsweep.report.page import report_html

USUAL = ["network_map", "cost_ratio", "footprint_map", "replacement_ratio", "link_density", "activity_shares"]


def html_of(results, *figures):
    pictures = dict.fromkeys([*USUAL, *figures], Picture(b"", b""))
    return report_html([results], summary_table([results]), [pictures], pictures, {})


def test_the_sweep_replaces_price_charts_of_one_point(make_results):
    page = html_of(make_results("sweep.grid.chargers.power_kw=[50,125]"), "sweep")
    assert "moves over the sweep" in page
    assert "moves with the bus price" not in page
    assert 'id="blocks"' not in page


def test_plugs_are_charted_by_site_and_power_and_names_stay_text(make_results, browser):
    block = ("east", "<i>1</i>", "a", 1, 21600, 25200, 210.0, "diesel", "range", "It needs 500 kWh.")
    page = browser.new_page()
    page.set_content(html_of(make_results(blocks=[block]), "load_curve"))
    expect(page.locator("#plugs p")).to_have_text(
        [
            "Garage east has 2 plugs of 125 kW. Between pull-out and pull-in, none is in use.",
            "Garage east has 1 plug of 450 kW (dashed line). "
            "Between pull-out and pull-in, at most 1 is in use at once.",
            "Terminal <b>Hub</b> (stop 7) has 2 plugs of 450 kW (dashed line). "
            "Over the buses of all garages, at most 2 are in use at once.",
        ]
    )
    expect(page.locator(".failures tbody th")).to_have_text(["<i>1</i>"])
    expect(page.locator("#assumptions")).to_contain_text("Terminal site <b>Hub</b> (stop 7), open to")
