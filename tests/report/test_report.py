"""The report, in a real browser."""

import shutil

import pytest

import cosim
from support.models import small_net
from support.runs import evening

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CHARTS = ["loading", "flexibility", "demand", "map", "voltage", "frequency"]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


@pytest.fixture
def show():
    """Opens a run's report, and afterwards checks that it complained of and fetched nothing."""
    from playwright.sync_api import sync_playwright

    complaints = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page(
            offline=True
        )
        page.on("console", lambda m: m.type == "error" and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))

        def show(result):
            page.goto(result.report().as_uri())
            for chart in CHARTS:
                page.wait_for_selector(f"#{chart} .scatterlayer .trace", state="attached")
            return page

        yield show
    assert complaints == []


def test_the_report_gives_the_findings_and_draws_every_chart_offline(show):
    result = evening()
    page, summary = show(result), result.summary
    headline = page.inner_text(".headline")
    assert f"overloaded for {summary['overload_minutes']:.0f} minute" in headline
    assert f"{summary['nadir_hz']:.2f} Hz" in headline
    assert "DSO dispatch" in page.text_content(
        "#loading"
    ) and "Primary 1 T1 out" in page.text_content("#loading")
    assert "Overloaded" in page.text_content("#map")
    rows = [row.split("\t") for row in page.locator("tr").all_inner_texts()]
    paid = [
        float(row[-1].strip("£").replace(",", "")) for row in rows if row[0].startswith("DSO to")
    ]
    assert sum(paid) == pytest.approx(summary["dso_cost_gbp"], abs=0.02)
    assert next(row for row in rows if row[0] == "wan")[2] == "1.0 s"


def test_zooming_one_chart_zooms_those_that_share_its_time(show):
    page = show(evening())
    page.evaluate(
        "Plotly.relayout('loading', {'xaxis.range': ['2026-01-14 17:00', '2026-01-14 18:00']})"
    )
    page.wait_for_function(
        "document.getElementById('voltage').layout.xaxis.range[0] == '2026-01-14 17:00'"
    )
    assert (
        page.evaluate("document.getElementById('demand').layout.xaxis.range[1]")
        == "2026-01-14 18:00"
    )


def test_a_network_with_no_coordinates_lost_supply_and_markup_in_its_names_is_drawn(show):
    net = small_net()
    net.line.loc[2, "name"] = net.bus.loc[1, "name"] = name = (
        "</script><script>window.ran=1</script>"
    )
    scenario = {
        "description": name,
        "duration": "5 min",
        "network": {"outages": [{"line": 2, "start": "0 s"}]},
    }
    page = show(cosim.run(scenario, network=net))
    assert page.evaluate("window.ran") is None
    assert name in page.inner_text("body") and "Without supply" in page.text_content("#map")
