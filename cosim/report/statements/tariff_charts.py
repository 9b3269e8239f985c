"""The charts of a dynamic tariff's statement."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

import numpy as np

from cosim.report.charts import BLUE, GREY, ORANGE, RED, figure, limit
from cosim.report.figure import Figure
from cosim.report.plain_text import escape
from cosim.report.statements.statement import Found


def tariff_charts(found: Found) -> dict[str, Callable[[], Figure]]:
    """What draws each chart that the findings allow, by its title."""
    charts: dict[str, Callable[[], Figure]] = {}
    if profile := found["profile"]:
        title = f"Demand around the high prices that last {profile['hours']:g} h"
        charts[title] = partial(_profile, profile)
    if model := found["share_model"]:
        charts["Response against baseline"] = partial(_by_baseline, model, found["high_events"])
    if model := found["temperature_model"]:
        charts["Response against temperature"] = partial(_by_weather, model, found["high_events"])
    if low := [event for event in found["low_events"] if event["new_peak"]]:
        charts["Peaks at low prices"] = partial(_peaks, low)
    return charts


def _by_baseline(model: Found, events: Sequence[Found]) -> Figure:
    watts = np.array([0, 1.05 * max(event["baseline_w"] or 0 for event in events)])
    bands = (np.outer(watts, model[key]) for key in ("single_event_interval", "interval"))
    chart = _model("Baseline, W a home", watts, watts * model["share"], *bands)
    return _with_events(chart, events, "baseline_w")


def _by_weather(model: Found, events: Sequence[Found]) -> Figure:
    keys = ("temperature_c", "response_w", "single_event_interval_w", "interval_w")
    chart = _model("Outdoors, C", *([row[key] for row in model["predictions"]] for key in keys))
    return _with_events(chart, events, "temperature_c")


def _profile(profile: Found) -> Figure:
    chart = figure(xaxis_title="Hours from the start of the high price", yaxis_title="W a home")
    for key, name, colour in (("baseline_w", "Baseline", GREY), ("actual_w", "Metered", BLUE)):
        style = {"color": colour, "shape": "hv"}
        chart.add_scatter(x=profile["after_h"], y=profile[key], name=name, mode="lines", line=style)
    return chart.add_vrect(0, profile["hours"], fillcolor=ORANGE, opacity=0.15, line_width=0)


def _model(title: str, *series: object) -> Figure:
    """The series are x, the model, and the intervals for one event and for the mean."""
    x, y, *bands = map(np.asarray, series)
    chart = figure(380, xaxis_title=title, yaxis_title="Response, W a home")
    for name, band in zip(("95% for one event", "95% for the mean"), bands, strict=True):
        chart.add_scatter(
            x=[*x, *x[::-1]],
            y=[*band[:, 0], *band[::-1, 1]],
            name=name,
            mode="none",
            fill="toself",
            fillcolor=f"rgba(0, 114, 178, {0.12 if band is bands[0] else 0.3})",
            hoverinfo="skip",
        )
    return chart.add_scatter(x=x, y=y, name="Model", mode="lines", line_color=BLUE)


def _with_events(chart: Figure, events: Sequence[Found], key: str) -> Figure:
    return chart.add_scatter(
        x=[event[key] for event in events],
        y=[event["response_w"] for event in events],
        error_y={"array": [event["error_w"] for event in events], "thickness": 1, "width": 0},
        text=[escape(event["name"]) for event in events],
        name="Events, with standard errors",
        mode="markers",
        marker_color="black",
    )


def _peaks(events: Sequence[Found]) -> Figure:
    axis = {"title": "Clock time of the event's highest half hour", "range": [-1, 24], "dtick": 3}
    chart = figure(380, xaxis=axis, yaxis_title="Over the baseline's peak that day")
    times = [datetime.fromisoformat(event["peak_time"]) for event in events]
    hours = np.array([time.hour + time.minute / 60 for time in times])
    weekend = np.array([time.weekday() >= 5 for time in times])
    ratio, low, high = np.transpose([(e["peak_ratio"], *e["interval"]) for e in events])
    dates = np.array([f"{time:%a %d %b %Y}" for time in times])
    for name, rows, colour in (("Weekdays", ~weekend, BLUE), ("Weekends", weekend, RED)):
        bars = {"array": (high - ratio)[rows], "arrayminus": (ratio - low)[rows]}
        chart.add_scatter(
            x=hours[rows],
            y=ratio[rows],
            error_y=bars | {"thickness": 1, "width": 0},
            text=dates[rows],
            name=f"{name}, with 95% intervals",
            mode="markers",
            marker_color=colour,
        )
    limit(chart, 1, "New peak")
    return chart
