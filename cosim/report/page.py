"""Puts the report together as one HTML file that asks the network for nothing."""

from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from cosim.core.errors import InputError, Problem
from cosim.core.units import VOLTAGE
from cosim.input.text_file import decode, read_bytes
from cosim.input.yaml_file import parse_yaml
from cosim.report import accounts, charts
from cosim.report.findings import headline, key_figures
from cosim.report.network_map import network_map
from cosim.results.folder import SCENARIO, RunFolder
from cosim.simulators.grid.network import Network


def write_report(run: RunFolder, path: Path) -> Path:
    scenario_text = decode(read_bytes(run.path / SCENARIO), SCENARIO)
    scenario = parse_yaml(scenario_text, SCENARIO, [])[0]
    start, end = charts.clock_time([run.manifest["start"], run.manifest["end"]])
    traffic = run.table("link_traffic")
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    html = pages.get_template("report.html.j2").render(
        run=run,
        scenario=scenario,
        scenario_text=scenario_text,
        period=f"{start:%A %d %B %Y, %H:%M} to {end:%A %d %B, %H:%M}",
        headline=headline(run.summary) if run.finished else "",
        figures=key_figures(run.summary) if run.finished else [],
        link_classes=accounts.links(traffic, "link_class"),
        links=accounts.links(traffic, "link"),
        auctions=accounts.auctions(run.table("auctions")),
        payments=accounts.payments(run.table("ledger")),
        plotly=get_plotlyjs(),
        **_charts(run, scenario),
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written ({error.strerror}). Choose another.", place=str(path))
        ) from None
    return path


def _charts(run: RunFolder, scenario: dict[str, Any]) -> dict[str, Any]:
    network, demand, dispatch = (run.table(name) for name in ("network", "demand", "dispatch"))
    if network.empty:
        return {"charts": {}}
    net = run.network()
    limits = Network(
        net, *(VOLTAGE.parse(scenario["network"][f"{side}_voltage"]) for side in ("min", "max"))
    )
    buses, branches = run.elements_at(
        network["time"].iat[network["max_loading_percent"].fillna(0).argmax()]
    )
    figures = {
        "loading": charts.loading(network, dispatch, run.table("network_changes")),
        "flexibility": charts.flexibility(network, demand, dispatch),
        "demand": charts.demand_by_population(network, demand),
        "map": network_map(net, buses, branches),
        "voltage": charts.voltage(
            network, (_usual(limits.min_voltage_pu), _usual(limits.max_voltage_pu))
        ),
        "frequency": charts.frequency(run.table("frequency")),
    }
    busiest = branches.nlargest(1, "loading_percent").dropna()
    return {
        "charts": {name: figure.to_json() for name, figure in figures.items()},
        "map_time": f"{charts.clock_time(buses['time'])[0]:%H:%M on %d %B}",
        "busiest": [f"{row.name}, at {row.loading_percent:.1f}%" for row in busiest.itertuples()],
    }


def _usual(limits_pu: Any) -> float:
    return float(pd.Series(limits_pu).mode().iat[0])
