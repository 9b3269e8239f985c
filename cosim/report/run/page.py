"""The report of one run."""

from pathlib import Path
from typing import Any

from cosim.report.html import write_page
from cosim.report.run import accounts, control, frequency, homes, markets, metering, phases
from cosim.report.run.findings import (
    frequency_finding,
    headline,
    is_about_frequency,
    picture_finding,
)
from cosim.report.run.key_figures import key_figures
from cosim.report.run.network import demand_chart, flexibility_chart, loading_chart, voltage_chart
from cosim.report.run.network_map import network_map
from cosim.report.run.sequence import sequence
from cosim.report.run.voltage_limits import voltage_limits
from cosim.report.time_charts import clock_time
from cosim.results.folder import RunFolder
from cosim.studies.explanation.explain import explain

_LINKED = (
    *("loading", "flexibility", "demand", "voltage"),
    *(name for part in (phases, control, metering, markets, homes) for name in part.LINKED),
)
"""The charts that zoom together."""


def write_report(run: RunFolder, path: Path) -> Path:
    start, end = clock_time([run.manifest["start"], run.manifest["end"]])
    traffic, why = accounts.link_totals(run.chunks("link_traffic")), explain(run, None, None)
    return write_page(
        "run",
        path,
        run=run,
        scenario=run.scenario,
        period=f"{start:%A %d %B %Y, %H:%M} to {end:%A %d %B, %H:%M}",
        headline=headline(run.summary) if run.finished else "",
        figures=key_figures(run.summary) if run.finished else [],
        why=why,
        diagram=sequence(why),
        link_classes=accounts.links(traffic, "link_class"),
        links=accounts.links(traffic, "link"),
        **_charts(run),
    )


def _charts(run: RunFolder) -> dict[str, Any]:
    network, demand, dispatch = (run.table(name) for name in ("network", "demand", "dispatch"))
    if network.empty:
        return {"charts": {}, "linked": []}
    net = run.network()
    limits = voltage_limits(run, net)
    limits_pu = limits.usual_pu()
    figures = {
        "loading": loading_chart(network, dispatch, run.table("network_changes")),
        "flexibility": flexibility_chart(network, demand, dispatch),
        "demand": demand_chart(network, demand),
        "voltage": voltage_chart(network, limits_pu),
    }
    if not figures["flexibility"].data:
        del figures["flexibility"]
    values: dict[str, Any] = {"map": network_map(run, network, net, limits)}
    for more_figures, more in (
        frequency.frequency_sections(run),
        metering.metering_section(run),
        markets.market_sections(run),
        homes.home_sections(run, demand),
        phases.phase_section(run, network, net, limits_pu),
        control.control_sections(run, network, limits_pu),
    ):
        figures |= more_figures
        values |= more
    if run.finished:
        values["frequency_finding"] = frequency_finding(run.summary)
        values["picture_finding"] = picture_finding(run.summary)
    linked = [_LINKED, frequency.LINKED]
    if "range" not in figures["frequency"].layout["xaxis"]:  # no event to open on
        linked = [_LINKED + frequency.LINKED]
    for name in figures.keys() & linked[0]:
        figures[name].update_xaxes(**figures["loading"].layout["xaxis"])
    return values | {
        "frequency_first": is_about_frequency(run.summary)
        if run.finished
        else "frequency" in (run.manifest["error"] or ""),
        "charts": {name: figure.to_json() for name, figure in figures.items()},
        "linked": linked,
    }
