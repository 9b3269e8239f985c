"""Draws a run's series against London's clock time."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.core.moments import LONDON
from cosim.report.charts import figure
from cosim.report.figure import Figure

_MOST_POINTS = 4000


def clock_time(times: Any) -> Any:
    return pd.DatetimeIndex(times).tz_convert(LONDON).tz_localize(None)


def against_time(title: str, network: pd.DataFrame) -> Figure:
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


def ordered_relief_kw(demand: pd.DataFrame) -> Any:
    """Under every buyer's orders, for each row of that table."""
    return demand.filter(like="_relief_kw").drop(columns="frequency_relief_kw").sum(axis=1)


def sampled(times: Any) -> Any:
    """Few enough markers to draw quickly."""
    return times.iloc[:: len(times) // _MOST_POINTS + 1]


def _thinned(values: Any) -> Any:
    """Few enough points to draw quickly, with every peak and trough kept."""
    if len(values) <= _MOST_POINTS:
        return values
    groups = pd.Series(values.fillna(values.mean()).fillna(0).to_numpy()).groupby(
        np.arange(len(values)) * (_MOST_POINTS // 2) // len(values)
    )
    return values.iloc[np.union1d(groups.idxmin(), groups.idxmax())]


def line(
    chart: Figure,
    values: Any,
    name: str,
    colour: str,
    width: float = 1.8,
    dash: str | None = None,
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
