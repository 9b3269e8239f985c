"""The report's charts of the network's loading, relief, demand and voltage."""

import numpy as np
import pandas as pd

from cosim.report.charts import BLUE, GREEN, ORANGE, PINK, RED, SKY, limit, moment
from cosim.report.figure import Figure
from cosim.report.plain_text import escape
from cosim.report.time_charts import against_time, clock_time, line, sampled, total

_MOST_SWITCHINGS = 20
_LABEL_SHARE = 0.015
"""About how much of a chart's width an upright label takes."""


def loading_chart(network: pd.DataFrame, dispatch: pd.DataFrame, changes: pd.DataFrame) -> Figure:
    chart = against_time("Loading, % of rating", network)
    worst = network.set_index("time")["max_loading_percent"]
    line(chart, worst, "Most loaded branch", BLUE)
    limit(chart, 100, "Rating")
    calls = dispatch.loc[dispatch["buyer"] == "dso", "time"].drop_duplicates()
    calls = sampled(calls)
    marker = {"symbol": "triangle-down", "color": ORANGE, "size": 7}
    level = [np.nanmax([100, worst.max()]) + 6] * len(calls)
    chart.add_scatter(
        x=clock_time(calls),
        y=level,
        name="DSO dispatch",
        mode="markers",
        marker=marker,
        hoverinfo="x",
    )
    _mark_switching(chart, changes, _LABEL_SHARE * (worst.index[-1] - worst.index[0]))
    _mark_unsolved(chart, network)
    return chart.update_yaxes(rangemode="tozero")


def flexibility_chart(
    network: pd.DataFrame, demand: pd.DataFrame, dispatch: pd.DataFrame
) -> Figure:
    chart = against_time("Relief in the area, kW", network)
    for buyer, colour in (("dso", BLUE), ("eso", GREEN)):
        if len(calls := dispatch[dispatch["buyer"] == buyer]):
            line(chart, total(calls, "seller", "kw"), f"{buyer.upper()} called", colour, dash="dot")
        if len(calls) or demand[f"{buyer}_relief_kw"].any():
            relief_kw = total(demand, "population", f"{buyer}_relief_kw")
            line(chart, relief_kw, f"{buyer.upper()} delivered", colour)
    for service, sign, name, colour, width in (
        ("sustain_h_relief", 1, "Sustain-H", ORANGE, 1.8),
        ("triad_relief", 1, "Triads", SKY, 1.8),
        ("payback", -1, "Payback", RED, 1.2),
        ("frequency_relief", 1, "Shed by relays", PINK, 1.2),
    ):
        if demand[f"{service}_kw"].any():
            line(chart, sign * total(demand, "population", f"{service}_kw"), name, colour, width)
    return chart


def demand_chart(network: pd.DataFrame, demand: pd.DataFrame) -> Figure:
    chart = against_time("Demand, MW", network)
    flows = network.set_index("time")
    line(chart, flows["import_kw"] / 1000, "Import", "black")
    for name, label, colour in (
        ("households", "Homes", BLUE),
        ("sites", "Businesses", ORANGE),
        ("ders", "DERs", GREEN),
    ):
        if (kw := demand[demand["population"] == name].set_index("time")["demand_kw"]).any():
            line(chart, kw / 1000, label, colour)
    if flows["unsupplied_kw"].any():
        line(chart, flows["unsupplied_kw"] / 1000, "Without supply", RED, dash="dash")
    return chart


def voltage_chart(network: pd.DataFrame, limits_pu: tuple[float, float]) -> Figure:
    chart = against_time("Voltage, pu", network)
    line(chart, network.set_index("time")["max_voltage_pu"], "Highest bus", ORANGE)
    line(chart, network.set_index("time")["min_voltage_pu"], "Lowest bus", BLUE)
    for level, name in zip(limits_pu, ("Lower limit", "Upper limit"), strict=True):
        limit(chart, level, name)
    _mark_unsolved(chart, network)
    return chart


def _mark_switching(chart: Figure, changes: pd.DataFrame, least_gap: pd.Timedelta) -> None:
    """One that comes too soon after the last label has none, as the two would overlap."""
    groups = changes[changes["column"] != "tap_pos"].groupby(["time", "column", "value"])
    labelled = None
    for (time, column, value), group in list(groups)[:_MOST_SWITCHINGS]:
        verb = {"in_service": ("out", "back"), "closed": ("opens", "closes")}[column][int(value)]
        text = " "
        if labelled is None or time - labelled > least_gap:
            text, labelled = f"{escape(', '.join(group['name'][:3]))} {verb}", time
        moment(chart, clock_time([time])[0], text)


def _mark_unsolved(chart: Figure, network: pd.DataFrame) -> None:
    if len(times := network.loc[~network["converged"], "time"]):
        times = sampled(times)
        chart.update_layout(yaxis2={"overlaying": "y", "visible": False, "range": [0, 1]})
        marker = {"symbol": "x", "color": RED}
        chart.add_scatter(
            x=clock_time(times),
            y=[0.5] * len(times),
            yaxis="y2",
            name="No solution",
            mode="markers",
            marker=marker,
        )
