"""The report's charts against time."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cosim.core.moments import LONDON

# The Okabe-Ito colours, which stay apart without colour vision.
BLUE, ORANGE, GREEN, RED, PINK, GREY, SKY = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#666666", "#56b4e9",
)  # fmt: skip
_MOST_POINTS = 4000


def figure(height: int = 320, **layout: Any) -> go.Figure:
    common = {
        "template": "simple_white",
        "height": height,
        "margin": {"l": 75, "r": 20, "t": 30, "b": 40},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "font": {"family": "system-ui, sans-serif", "size": 13},
    }
    return go.Figure(layout=common | layout)


def clock_time(times: Any) -> Any:
    return pd.DatetimeIndex(times).tz_convert(LONDON).tz_localize(None)


def loading(network: pd.DataFrame, dispatch: pd.DataFrame, changes: pd.DataFrame) -> go.Figure:
    chart = against_time("Loading, % of rating", network)
    worst = network.set_index("time")["max_loading_percent"]
    line(chart, worst, "Most loaded branch", BLUE)
    limit(chart, 100, "Rating")
    calls = dispatch.loc[dispatch["buyer"] == "dso", "time"].drop_duplicates()
    calls = calls.iloc[:: len(calls) // _MOST_POINTS + 1]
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
    for (time, column, value), group in list(
        changes[changes["column"] != "tap_pos"].groupby(["time", "column", "value"])
    )[:20]:
        verb = {"in_service": ("out", "back"), "closed": ("opens", "closes")}[column][int(value)]
        x, text = clock_time([time])[0], f"{escape(', '.join(group['name'][:3]))} {verb}"
        chart.add_shape(
            type="line",
            x0=x,
            x1=x,
            y0=0,
            y1=1,
            yref="paper",
            line={"color": GREY, "width": 1, "dash": "dot"},
        )
        chart.add_annotation(
            x=x,
            y=0,
            yref="paper",
            yanchor="bottom",
            xanchor="left",
            text=text,
            showarrow=False,
            textangle=-90,
        )
    _mark_unsolved(chart, network)
    return chart.update_yaxes(rangemode="tozero")


def flexibility(network: pd.DataFrame, demand: pd.DataFrame, dispatch: pd.DataFrame) -> go.Figure:
    chart = against_time("kW in the area", network)
    for buyer, colour in (("dso", BLUE), ("eso", GREEN)):
        if len(calls := dispatch[dispatch["buyer"] == buyer]):
            line(chart, total(calls, "seller", "kw"), f"{buyer.upper()} called", colour, dash="dot")
        if len(calls) or demand[f"{buyer}_relief_kw"].any():
            relief_kw = total(demand, "population", f"{buyer}_relief_kw")
            line(chart, relief_kw, f"{buyer.upper()} delivered", colour)
    for service, name, colour in (("sustain_h", "Sustain-H", ORANGE), ("triad", "Triads", SKY)):
        if demand[f"{service}_relief_kw"].any():
            line(chart, total(demand, "population", f"{service}_relief_kw"), name, colour)
    line(chart, -total(demand, "population", "payback_kw"), "Payback", RED, width=1)
    line(chart, total(demand, "population", "frequency_relief_kw"), "Shed by relays", PINK, width=1)
    return chart


def demand_by_population(network: pd.DataFrame, demand: pd.DataFrame) -> go.Figure:
    chart = against_time("MW", network)
    flows = network.set_index("time")
    line(chart, flows["import_kw"] / 1000, "Import", "black")
    for name, label, colour in (
        ("households", "Homes", BLUE),
        ("sites", "Businesses", ORANGE),
        ("ders", "DERs", GREEN),
    ):
        line(
            chart,
            demand[demand["population"] == name].set_index("time")["demand_kw"] / 1000,
            label,
            colour,
        )
    if flows["unsupplied_kw"].any():
        line(chart, flows["unsupplied_kw"] / 1000, "Without supply", RED, dash="dash")
    return chart


def voltage(network: pd.DataFrame, limits_pu: tuple[float, float]) -> go.Figure:
    chart = against_time("Voltage, pu", network)
    line(chart, network.set_index("time")["max_voltage_pu"], "Highest bus", ORANGE)
    line(chart, network.set_index("time")["min_voltage_pu"], "Lowest bus", BLUE)
    for level, name in zip(limits_pu, ("Lower limit", "Upper limit"), strict=True):
        limit(chart, level, name)
    _mark_unsolved(chart, network)
    return chart


def against_time(title: str, network: pd.DataFrame) -> go.Figure:
    span = list(clock_time([network["time"].min(), network["time"].max()]))
    return figure(
        xaxis={"range": span, "type": "date"},
        yaxis={"title": title},
        hovermode="x unified",
        showlegend=True,
    )


def total(frame: pd.DataFrame, part: str, column: str) -> Any:
    """The sum of step functions that change at different times."""
    values = frame[column].groupby(frame[part])
    changes = frame[column] - values.shift(fill_value=0)
    # Rounded, as a long sum of changes does not come back to exactly zero.
    return changes.groupby(frame["time"]).sum().cumsum().round(6)


def _thinned(values: Any) -> Any:
    """Few enough points to draw quickly, with every peak and trough kept."""
    if len(values) <= _MOST_POINTS:
        return values
    groups = pd.Series(values.fillna(values.mean()).fillna(0).to_numpy()).groupby(
        np.arange(len(values)) * (_MOST_POINTS // 2) // len(values)
    )
    return values.iloc[np.union1d(groups.idxmin(), groups.idxmax())]


def line(
    chart: go.Figure,
    values: Any,
    name: str,
    colour: str,
    width: float = 1.8,
    dash: str = "solid",
    detail: list[Any] | None = None,
) -> None:
    """The span of time in `detail` is thinned on its own, so that it keeps more points."""
    is_near = (values.index >= detail[0]) & (values.index <= detail[1]) if detail else None
    parts = [values] if is_near is None else [values[is_near], values[~is_near]]
    values = pd.concat(map(_thinned, parts)).sort_index(kind="stable")
    style = {"color": colour, "width": width, "dash": dash, "shape": "hv"}
    chart.add_scatter(
        x=clock_time(values.index),
        y=values,
        name=name,
        mode="lines",
        line=style,
        yhoverformat=",.4~r",
    )


def limit(chart: go.Figure, level: float, name: str) -> None:
    style = {"color": RED, "width": 1.5, "dash": "dash"}
    chart.add_hline(
        level, line=style, opacity=1, annotation_text=name, annotation_position="top right"
    )


def _mark_unsolved(chart: go.Figure, network: pd.DataFrame) -> None:
    if len(times := network.loc[~network["converged"], "time"]):
        times = times.iloc[:: len(times) // _MOST_POINTS + 1]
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
