"""The reports, in a real browser."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import plotly.graph_objects as go
import pytest

import cosim
from cosim.report.run.network import loading_chart
from cosim.report.run.network_map import network_map
from cosim.report.run.voltage_limits import voltage_limits
from support.frequency import event
from support.models import small_net
from support.runs import as_json, evening, one_battery
from support.studies import X, Y, runs_of, study, write_inputs

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CHARTS = ["loading", "demand", "map", "voltage", "frequency"]
MARKETS = ["flexibility", "dso_supply", "eso_supply", "prices", "delivery"]
# For each chart, how each series in its legend looks without its colour.
LOOKS = """charts => charts.map(chart => chart._fullData.filter(t => t.showlegend).map(t =>
    [t.mode, t.line?.dash, t.line?.width >= 3, t.line?.width >= 6, t.marker?.symbol,
     t.marker?.pattern?.shape].join()))"""
GIVEN = "all => all.map(({ data, layout: { template, ...layout } }) => ({ data, layout }))"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def viewer(browser):
    """Opens a run's report, and afterwards checks that it complained of and fetched nothing."""
    complaints = []
    with browser.new_page(offline=True) as page:
        page.on("console", lambda m: complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))

        def show(report, drawn=CHARTS):
            page.goto(report.absolute().as_uri())
            page.wait_for_function("waiting.length == 0")
            for chart in drawn:
                page.wait_for_selector(f"#{chart} .scatterlayer .trace", state="attached")
            for looks in page.eval_on_selector_all(".js-plotly-plot", LOOKS):
                assert len(set(looks)) == len(looks), f"only colour tells these apart: {looks}"
            return page

        yield show
    assert complaints == []


@pytest.fixture
def show(browser):
    with viewer(browser) as show:
        yield show


@pytest.fixture(scope="module")
def evening_page(browser):
    with viewer(browser) as show:
        yield show(evening().report(), CHARTS + MARKETS)


def test_the_report_gives_the_findings_draws_every_chart_offline_and_zooms_them_together(
    evening_page,
):
    page, summary = evening_page, evening().summary
    headline = page.inner_text(".headline")
    assert f"overloaded for {summary['overload_minutes']:.0f} minute" in headline
    assert f"{summary['nadir_hz']:.2f} Hz" in headline
    assert "DSO dispatch" in page.text_content(
        "#loading"
    ) and "Primary 1 T1 out" in page.text_content("#loading")
    rows = [row.split("\t") for row in page.locator("tr").all_inner_texts()]
    paid = [
        float(row[-1].strip("£").replace(",", "")) for row in rows if row[0].startswith("DSO to")
    ]
    assert sum(paid) == pytest.approx(summary["dso_cost_gbp"], abs=0.02)
    income, paid_out, balance = next(row for row in rows if row[0] == "All")[1:4]
    assert income == paid_out != balance == "£0.00"
    assert next(row for row in rows if row[0] == "wan")[2] == "1.0 s"

    for chart in page.eval_on_selector_all(".chart:not(#map)", GIVEN):
        assert go.Figure(chart).layout.yaxis.title.text  # and Plotly knows every key

    page.locator("#loading").scroll_into_view_if_needed()
    box = page.locator("#loading .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, middle)
    page.mouse.up()
    page.wait_for_function("delivery.layout.xaxis.range[0].startsWith('2026-01-14 16:59')")
    spans = page.evaluate("[loading, demand, voltage, prices].map(c => c.layout.xaxis.range)")
    assert spans == [spans[0]] * 4 and spans[0][1].startswith("2026-01-14 17:59")


def slide(page, stop):
    page.locator("#map-slider").fill(str(stop))
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.inner_text("#map-time"), page.inner_text("#map-state")


def overloads_drawn(page):
    return page.evaluate("map.data.find(t => t.name == 'Overloaded').x.length - 1") // 4


def test_the_map_opens_on_the_worst_moment_follows_its_slider_and_prints_as_it_stands(evening_page):
    page, steps = evening_page, evening().table("network")
    worst = steps["max_loading_percent"].idxmax()
    assert page.input_value("#map-slider") == str(worst) and overloads_drawn(page) == 1
    assert "1 branch is overloaded" in page.inner_text("#map-state")
    for stop in (0, len(steps) - 1):
        time, state = slide(page, stop)
        step = steps.iloc[stop]
        assert time == f"Wed 14 Jan, {step.time:%H:%M} GMT" and overloads_drawn(page) == 0
        assert f"at {step.max_loading_percent:.1f}%" in state
        lowest = float(state.partition("runs from ")[2].split()[0])
        assert lowest == pytest.approx(step.min_voltage_pu, abs=6e-4)

    page.click("#map-play")
    page.wait_for_function("document.getElementById('map-time').value.includes('16:0')")
    page.click("#map-worst")
    page.wait_for_function("document.getElementById('map-state').innerText.includes('overloaded')")
    assert page.inner_text("#map-play") == "Play"

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    paper = page.locator("body").bounding_box()["width"]
    assert set(page.eval_on_selector_all(".main-svg", "all => all.map(s => s.clientWidth)")) == {
        paper
    }
    assert page.is_visible("#map-time") and not page.is_visible("#map-play")
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.evaluate("loading.querySelector('.main-svg').clientWidth") > paper


def test_a_long_run_is_thinned_without_losing_its_peaks(monkeypatch):
    monkeypatch.setattr("cosim.report.run.network_map._MOST_STOPS", 7)
    monkeypatch.setattr("cosim.report.time_charts._MOST_POINTS", 20)
    run = evening()
    steps, net, peak = run.table("network"), run.network(), run.summary["max_loading_percent"]
    drawn = network_map(run, steps, net, voltage_limits(run, net))
    assert len(drawn["times"]) == 7 and drawn["peaks"].iloc[drawn["worst"]] == round(peak, 1)
    chart = loading_chart(steps, run.table("dispatch"), run.table("network_changes"))
    assert len(loading := chart.data[0]["y"]) <= 20 and loading.max() == pytest.approx(peak)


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
    page = show(cosim.run(scenario, network=net).report())
    assert page.evaluate("window.ran") is None
    assert name in page.inner_text("body") and "Without supply" in page.text_content("#map")
    assert "1 bus is without supply" in page.inner_text("#map-state")


def test_the_sequence_behind_an_overload_is_drawn_and_two_runs_are_overlaid(show, in_empty_folder):
    outage = [{"link": "wan:Primary", "start": "9 min", "duration": "3 min"}]
    one_battery({"duration": "20 min", "comms.outages": outage}, out="cut")
    page = show(Path("cut/report.html"))
    assert page.locator(".sequence .arrow").count() == 3
    assert "died at wan:Primary (link down)" in page.text_content(".sequence .lost")
    assert "spent while reports were dying" in page.inner_text("#why")

    one_battery({"duration": "20 min"}, out="whole")
    page = show(Path(as_json("compare", "whole", "cut")["report"]), ["loading", "relief"])
    assert "cut changes comms.outages, which raises overload_minutes" in page.inner_text(
        ".headline"
    )
    assert page.evaluate("loading.data.map(trace => trace.name)") == ["whole", "cut"]


def test_a_sweep_has_curves_with_bands_and_a_heat_map_that_save_as_svg(show, in_empty_folder):
    write_inputs()
    markup = "<img src=x onerror=window.ran=1>"
    varied = ("--vary", f"{X}=1,4", "--vary", f"supplier.parameters.bad=a,{markup}")
    printed = study("sweep", *varied, "--replications", 2)
    page = show(Path(printed["report"]), ["panel"])
    page.select_option("#figure", Y)
    page.wait_for_selector("#panel .heatmaplayer image", state="attached")
    curves, _, heat = page.eval_on_selector_all("#panel .chart", "all => all.map(c => c.data)")
    means = runs_of(printed["out"]).groupby("point")[Y].mean().tolist()
    assert heat[0]["z"] == pytest.approx(means)
    bands = [trace for trace in curves if trace.get("meta") == "band"]
    first = next(row for row in cosim.load(printed["out"]).points.itertuples() if row.figure == Y)
    assert len(bands) == 2 and bands[0]["y"][::3] == pytest.approx([first.high, first.low])
    assert markup in page.inner_text("#rows") and page.evaluate("window.ran") is None
    with page.expect_download() as saved:
        page.click("text=Save as SVG")
    assert X in Path(saved.value.path()).read_text(encoding="utf-8")

    page = show(Path(as_json("compare", printed["out"], printed["out"])["report"]), ["panel"])
    assert len(page.eval_on_selector("#panel .chart", "c => c.data")) == 2 * len(curves)


def headings(page):
    return page.locator("h2").all_inner_texts()


def test_a_frequency_event_leads_its_report_with_local_against_central_control(show):
    result = event("local-and-central")
    page = show(result.report(), ["frequency", "response", "control", "groups"])
    assert headings(page)[:3] == [
        "Frequency",
        "Local against central control",
        "Load groups in homes",
    ]
    assert f"fell to {result.summary['nadir_hz']:.3f} Hz" in page.inner_text(".headline")
    rows = {
        row[0]: row[1:] for row in (row.split("\t") for row in page.locator("tr").all_inner_texts())
    }
    local, central = (float(rows[f"{c} control"][4].split()[0]) for c in ("Local", "Central"))
    assert rows["Shed, this long into the event"][4] == "30 s" and local > 10 * central > 0
    assert rows["Infeed loss"][:2] == ["05:00:30.0", "1,800"]


def test_the_replay_is_drawn_beside_a_record_with_its_events(show, tmp_path):
    (tmp_path / "f.csv").write_text(
        "dtm,f\n" + "".join(f"2019-08-09 15:5{m}Z,50\n" for m in (2, 3, 4))
    )
    result = event(
        "august-2019", frequency__trace={"file": str(tmp_path / "f.csv"), "drives": False}
    )
    page = show(result.report(), ["frequency", "response", "charge"])
    assert headings(page)[0] == "Frequency, against the record"
    assert "Recorded" in page.text_content("#frequency")
    assert "calibrated" in page.inner_text("body") and "Disconnection: 48.8 Hz" in page.inner_text(
        "body"
    )


def test_a_reporting_scheme_has_its_picture_and_its_traffic(show):
    page = show(
        event("reporting-schemes", metering__reporting__scheme=1).report(), ["picture", "held"]
    )
    assert headings(page)[0] == "What the ESO knows of homes"
    # A quarter of 27 million homes, with three values each.
    assert "20,250,000 in GB" in page.inner_text("body")


def test_sustain_h_the_tariff_and_conflicts_have_their_sections(show):
    cheap = {"share": 1, "events": [{"start": "18:00", "duration": "1 h", "price": "low"}]}
    overrides = {"duration": "6 h", "households.count": 500, "network.tap_control.enabled": False}
    overrides |= {"sustain_h.enrolled": 1, "supplier.tariff": cheap, "dso.policy": "none"}
    result = cosim.run(
        "evening-peak", overrides | {"network.generic.transformer_rating": "700 kVA"}
    )
    page = show(result.report(), ["sustain_day", "sustain_days", "tariff", "tariff_price"])
    text = page.inner_text("body")
    assert f"paid £{result.summary['sustain_h_cost_gbp']:,.0f}. On the mean day" in text
    assert "MW at 20:" in text and "supplier: Primary 1 T2" in text
    assert f"Washes, dries and dishes put off\t{result.summary['cycles_postponed']}" in text


def test_bands_beliefs_and_capability_are_drawn(show, tmp_path):
    need = {"start": "11:10", "duration": "10 min", "amount": "-0.3 Mvar"}
    keys = {"start": "2026-06-17 11:00", "duration": "25 min", "eso.reactive.needs": [need]}
    keys["ders.named[0].bus"] = "P1 F2 B1"
    keys["dso.estimation.wrong_readings"] = [{"bus": "Primary 1", "factor": 1.2, "start": "11:05"}]
    result = cosim.run("solar-voltage", keys)
    page = show(result.report(), ["reactive", "derms_kvar", "believed", "dso_kvar"])
    assert {"The DERMS's bands", "What the DSO believed"} <= set(headings(page))
    assert "The ESO instructed 50 kvarh" in page.inner_text(".headline")
    assert "voltage at Primary 1" in page.inner_text("body")
    found = cosim.capability("solar-voltage", overrides=keys)
    show(found.save(tmp_path / "capability.html"), [f"chart{n}" for n in range(4)])
