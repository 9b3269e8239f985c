"""The report's section on the phases of a three-phase run."""

from typing import Any

import networkx as nx
import pandas as pd
from pandapower.topology import create_nxgraph

from cosim.report.charts import BLUE, GREEN, ORANGE, figure, limit
from cosim.report.figure import Figure
from cosim.report.plain_text import Rows
from cosim.report.run.findings import unbalance_finding
from cosim.report.time_charts import against_time, clock_time, line
from cosim.results.folder import RunFolder

LINKED = ("phase_voltage", "phase_demand", "unbalance")
_COLOURS = {"a": BLUE, "b": ORANGE, "c": GREEN}
_MOST_BUSES = 3000


def phase_section(
    run: RunFolder, network: pd.DataFrame, net: Any, limits_pu: tuple[float, float]
) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    if run.phases == 1:
        return {}, {}
    steps = run.table("network_phases").set_index("time")
    if (worst := steps["max_unbalance_percent"]).isna().all():
        return {}, {}
    titles = ("Voltage, pu", "Customers' demand, kW", "Voltage unbalance, %")
    voltage, demand, unbalance = (against_time(title, network) for title in titles)
    for phase, colour in _COLOURS.items():
        for end in ("min", "max"):
            line(voltage, steps[f"{end}_voltage_{phase}_pu"], f"Phase {phase}", colour, 1.4)
            voltage.data[-1].update(showlegend=end == "min", legendgroup=phase)
        line(demand, steps[f"demand_{phase}_kw"], f"Phase {phase}", colour, 1.4)
    line(unbalance, worst, "Worst bus", "black", 1.4)
    limit(unbalance, 100 * run.scenario["network"]["max_unbalance"], "Limit")
    charts = dict(
        zip(LINKED, (voltage, demand, unbalance.update_yaxes(rangemode="tozero")), strict=True)
    )
    peak = worst.idxmax()
    recorded = run.elements_at(peak)[0]["time"].iat[0]
    if len(metres := _metres_from_supply(net)):
        charts["phase_profile"] = _profile(_at(run, recorded).loc[metres.index], metres)
    for chart in filter(None, (voltage, charts.get("phase_profile"))):
        for level, name in zip(limits_pu, ("Lower limit", "Upper limit"), strict=True):
            limit(chart, level, name)
    where = f"It was worst at bus {steps.at[peak, 'most_unbalanced']}, at {_shown(peak)}."
    return charts, {
        "phase_finding": f"{unbalance_finding(run.summary)} {where}" if run.finished else "",
        "profile_time": _shown(recorded),
        "phase_rows": _rows(steps, run.table("customers", ("population", "==", "households"))),
    }


def _shown(time: pd.Timestamp) -> str:
    return f"{clock_time([time])[0]:%H:%M on %d %B}"


def _at(run: RunFolder, time: pd.Timestamp) -> pd.DataFrame:
    return run.table("bus_phases", ("time", "==", time)).set_index("bus").filter(like="vm_")


def _metres_from_supply(net: Any) -> Any:
    """For low-voltage buses, along the lines from the nearest transformer or source."""
    low = net.bus.index[net.bus["vn_kv"] < 1]
    graph = create_nxgraph(net, include_trafos=False).subgraph(low)
    roots = {bus for bus in (*net.trafo["lv_bus"], *net.ext_grid["bus"]) if bus in graph}
    km = pd.Series(nx.multi_source_dijkstra_path_length(graph, roots) if roots else {}, dtype=float)
    return 1000 * km.iloc[:: len(km) // _MOST_BUSES + 1]


def _profile(vm_pu: pd.DataFrame, metres: Any) -> Figure:
    chart = figure(
        340, xaxis={"title": "Metres from the transformer"}, yaxis={"title": "Voltage, pu"}
    )
    for phase, colour in _COLOURS.items():
        chart.add_scatter(
            x=metres,
            y=vm_pu[f"vm_{phase}_pu"],
            text=[f"bus {bus}" for bus in metres.index],
            name=f"Phase {phase}",
            mode="markers",
            marker={"color": colour, "size": 5},
        )
    return chart


def _rows(steps: pd.DataFrame, homes: pd.DataFrame) -> Rows:
    rows: Rows = [("Phase", "Homes", "Peak demand", "Lowest voltage", "Highest voltage")]
    return rows + [
        (
            phase,
            f"{(homes['phase'] == phase).sum():,}" if len(homes) else "-",
            f"{steps[f'demand_{phase}_kw'].max():,.0f} kW",
            f"{steps[f'min_voltage_{phase}_pu'].min():.3f} pu",
            f"{steps[f'max_voltage_{phase}_pu'].max():.3f} pu",
        )
        for phase in _COLOURS
    ]
