"""The report's sections on the frequency, and on what homes and services did about it."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.agents.households.relay_settings import GROUPS
from cosim.core.words import duration
from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, figure, limit
from cosim.report.figure import Figure
from cosim.report.plain_text import Rows
from cosim.report.time_charts import clock_time, line, total
from cosim.results.folder import RunFolder
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ, STATUTORY_HZ

LINKED = ("frequency", "response", "charge", "groups", "control")
"""The charts that zoom together."""
_NUMERALS = dict(zip(GROUPS, ("I", "II", "III", "IV", "V"), strict=True))
_AFTER_S = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_TRACED = {False: ", against the record", True: ", as recorded"}
_MOST_EVENTS = 30


def frequency_sections(run: RunFolder) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    trace = run.table("frequency").set_index("time")
    groups, services, recorded, events = map(
        run.table, ("load_groups", "dynamic_services", "recorded_frequency", "frequency_events")
    )
    hz, window = trace["frequency_hz"], _window(trace["frequency_hz"])
    keys = run.scenario["frequency"]
    charts = {"frequency": _frequency(hz, recorded, window)}
    if window or len(events):
        charts["response"] = _response(trace, keys["disconnection"]["net"], window)
    if len(services):
        charts["charge"] = chart = _chart("State of charge, %", window)
        for (name, rows), colour in zip(
            services.groupby("service"), (SKY, BLUE, GREEN), strict=False
        ):
            line(chart, rows.set_index("time")["charge_percent"], name.capitalize(), colour)
    if len(groups):
        charts["groups"] = _groups(groups, window)
    control: Rows = []
    if (groups["control"] == "central").any():
        charts["control"], control = _control(groups, events, hz, window)
    return charts, {
        "event_rows": _event_rows(events),
        "group_rows": _group_rows(groups, run.summary),
        "control_rows": control,
        "frequency_heading": "Frequency"
        + (_TRACED[keys["trace"]["drives"]] if keys["trace"] else ""),
    }


def _window(hz: Any) -> list[Any] | None:
    """The quarter of an hour around the furthest point from 50 Hz, if there was an event."""
    off_hz = (hz - NOMINAL_HZ).abs()
    if off_hz.max() < 0.05:
        return None
    start = max(off_hz.idxmax() - pd.Timedelta(minutes=2), hz.index[0])
    return [start, min(start + pd.Timedelta(minutes=15), hz.index[-1])]


def _chart(title: str, window: list[Any] | None) -> Figure:
    chart = figure(280, yaxis={"title": title}, hovermode="x unified", showlegend=True)
    return chart.update_xaxes(type="date", range=window and list(clock_time(window)))


def _frequency(hz: Any, recorded: pd.DataFrame, window: list[Any] | None) -> Figure:
    chart = _chart("Frequency, Hz", window).update_layout(height=340)
    if len(recorded):
        line(
            chart, recorded.set_index("time")["frequency_hz"], "Recorded", GREY, 1.2, detail=window
        )
    line(chart, hz, "Model" if len(recorded) else "Frequency", BLUE, detail=window)
    for off_hz, name in ((OPERATIONAL_HZ, "Operational limit"), (STATUTORY_HZ, "Statutory limit")):
        for side in (-1, 1):
            is_near = (side * (hz - NOMINAL_HZ)).max() > off_hz - 0.15
            if is_near or (window is None and off_hz == OPERATIONAL_HZ):
                limit(chart, NOMINAL_HZ + side * off_hz, name)
    return chart.update_traces(line_shape="linear", yhoverformat=".3f")


def _response(trace: pd.DataFrame, net: float, window: list[Any] | None) -> Figure:
    chart = _chart("Power, MW in GB", window).update_layout(height=340)
    for mw, name, colour in (
        (trace["infeed_loss_mw"], "Generation lost", "black"),
        (trace["generators_mw"], "Generators", BLUE),
        (-trace["area_change_mw"], "Homes, sites and DERs", GREEN),
        (trace["dynamic_mw"], "Dynamic services", SKY),
        (trace["tripped_demand_mw"], "Tripped demand", PINK),
        (trace["fast_reserve_mw"], "Fast reserve", ORANGE),
        (net * trace["disconnected_mw"], "Disconnected" + ", net" * (net < 1), RED),
    ):
        if mw.abs().max() >= 0.5:
            line(chart, mw, name, colour, detail=window)
    return chart


def _groups(groups: pd.DataFrame, window: list[Any] | None) -> Figure:
    chart = _chart("Shed, MW in GB", window)
    for name, colour in zip(GROUPS, (BLUE, ORANGE, GREEN, PINK, GREY), strict=True):
        if (rows := groups[groups["group"] == name])["off_percent"].any():
            line(chart, total(rows, "control", "shed_mw"), _label(name), colour, detail=window)
    return chart


def _control(
    groups: pd.DataFrame, events: pd.DataFrame, hz: Any, window: list[Any] | None
) -> tuple[Figure, Rows]:
    """Times are from the first loss, or else from when the frequency first fell."""
    chart = _chart("Shed, MW in GB", window)
    start = [*events["time"], (hz < NOMINAL_HZ - OPERATIONAL_HZ).idxmax()][0]
    after = [s for s in _AFTER_S if start + pd.Timedelta(seconds=s) <= hz.index[-1]]
    rows: Rows = [
        (
            "Shed, this long into the event",
            *(f"{s} s" if s < 60 else f"{s // 60} min" for s in after),
        )
    ]
    for control, colour in (("local", BLUE), ("central", ORANGE)):
        if len(own := groups[groups["control"] == control]):
            mw = total(own, "group", "shed_mw")
            line(chart, mw, f"{control.capitalize()} control", colour, detail=window)
            then = (np.nan_to_num(mw.asof(start + pd.Timedelta(seconds=s))) for s in after)
            rows.append((f"{control.capitalize()} control", *(f"{x:z,.0f} MW" for x in then)))
    return chart, rows


def _label(group: str) -> str:
    return f"{_NUMERALS[group]}, {group.replace('inline', 'in-line heaters')}"


def _event_rows(events: pd.DataFrame) -> Rows:
    rows: Rows = [("Event", "Time", "MW", "Frequency, Hz")]
    events = events.head(_MOST_EVENTS)
    for row, time in zip(events.itertuples(), clock_time(events["time"]), strict=True):
        what = row.event.capitalize() + (f": {row.name}" if row.name else "")
        rows.append((what, f"{time:%H:%M:%S.%f}"[:-5], f"{row.mw:,.0f}", f"{row.frequency_hz:.3f}"))
    return rows


def _group_rows(groups: pd.DataFrame, summary: dict[str, Any]) -> Rows:
    rows: Rows = [("Group", "First off", "Most shed, MW", "Longest time off", "Rebound, MW")]
    for name in GROUPS:
        if len(own := groups[groups["group"] == name]):
            off, mw = own.loc[own["off_percent"] > 0, "time"], total(own, "control", "shed_mw")
            first = f"{clock_time(off)[0]:%H:%M:%S.%f}"[:-5] if len(off) else "never"
            longest = duration(summary[f"{name}_off_s"]) if summary and len(off) else "-"
            rows.append(
                (_label(name), first, f"{mw.max():z,.0f}", longest, f"{max(-mw.min(), 0):z,.0f}")
            )
    return rows
