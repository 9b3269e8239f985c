"""The statement of a dynamic tariff's trial."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from cosim.core.words import counted
from cosim.report.statements.statement import Cell, Found, Statement, Table
from cosim.report.statements.tariff_charts import tariff_charts

_HIGH = {
    "name": "Event",
    "kind": "Kind",
    "hours": "Hours",
    "baseline_w": "Baseline, W",
    "response_w": "Response, W",
    "error_w": "Error, W",
    "sd_fall_w": "Fall in s.d., W",
    "temperature_c": "Outdoors, C",
}


def tariff_statement(found: Found, sources: Sequence[Path]) -> Statement:
    figures: dict[str, Cell] = {
        "Mean response, W a home": found["mean_response_w"] and round(found["mean_response_w"], 1),
        "High-price events measured": found["events_measured"],
    }
    if found["baseline"]:
        figures["Baseline"] = found["baseline"]
        figures["Non-event days"] = found["non_event_days"]
        figures["Homes"] = found["homes"] or "one series"
    tables = {
        "Response models": _models(found),
        "Response by temperature": _by_temperature(found["temperature_model"]),
        "Standard deviation between homes": _sd_model(found["sd_model"]),
        "Capacity contribution": _capacity(found["capacity"], found["confidence"]),
        "High prices": _high(found["high_events"]),
        "Low prices": _low(found["low_events"]),
    }
    shown = {title: table for title, table in tables.items() if table.rows}
    title, charts = "Response to a dynamic tariff", tariff_charts(found)
    return Statement(title, _headline(found), figures, found["notes"], shown, charts, sources)


def _headline(found: Found) -> str:
    parts = ["No high price could be measured."]
    if (watts := found["mean_response_w"]) is not None:
        parts = [
            f"High prices {'cut' if watts >= 0 else 'raised'} demand by {abs(watts):,.1f} W a "
            f"home, on average over {counted(found['events_measured'], 'event')}."
        ]
    if model := found["share_model"]:
        (low, high), (least, most) = model["interval"], model["single_event_interval"]
        parts.append(
            f"The response is {model['share']:z.1%} of baseline (95% interval {low:z.1%} to "
            f"{high:z.1%}; for a single future event, {least:z.1%} to {most:z.1%})."
        )
    if model := found["temperature_model"]:
        slope = model["slope_w_per_c"]
        line = f"{model['intercept_w']:z.1f} {'-' if slope < 0 else '+'} {abs(slope):.2f}"
        parts.append(f"By temperature it is {line} x degrees C, in W.")
    if peaks := Counter(filter(None, (event["new_peak"] for event in found["low_events"]))):
        parts.append(
            f"Of {counted(peaks.total(), 'low-price event')}, {peaks['clear']} clearly made a new "
            f"peak and {peaks['possible']} more could have."
        )
    if found["baseline"] == "nearby days":
        parts.append("With no control group, all of this rests on a crude baseline.")
    return " ".join(parts)


def _models(found: Found) -> Table:
    rows: list[list[Cell]] = []
    if model := found["share_model"]:
        fit = [model["events"], model["scatter"]]
        for name, key in (("", "interval"), (", single event", "single_event_interval")):
            percents = [100 * share for share in (model["share"], *model[key])]
            rows.append([f"Share of baseline{name}, %", *percents, *fit])
    if model := found["temperature_model"]:
        fit = [model["events"], model["scatter"]]
        rows += [
            ["Response at 0 C, W", model["intercept_w"], *model["intercept_interval_w"], *fit],
            ["Each degree, W", model["slope_w_per_c"], *model["slope_interval_w_per_c"], *fit],
        ]
    header = ("Term", "Value", "95% from", "95% to", "Events", "Scatter")
    return Table(header, rows, dict.fromkeys(header, 2) | {"Events": 0})


def _by_temperature(model: Found | None) -> Table:
    found = model["predictions"] if model else []
    rows = [
        [p["temperature_c"], p["response_w"], *p["interval_w"], *p["single_event_interval_w"]]
        for p in found
        if p["temperature_c"] % 5 == 0 or len(found) < 10
    ]
    header = ("Outdoors, C", "Response, W", "95% from", "95% to", "One event from", "One event to")
    return Table(header, rows, dict.fromkeys(header[1:], 1))


def _sd_model(terms: Found | None) -> Table:
    names = {
        "constant_kw": "Constant, kW",
        "control_mean": "Multiple of the control group's mean",
        "control_sd": "Multiple of the control group's s.d.",
    }
    return Table(("Term", "Value"), [(names[key], value) for key, value in (terms or {}).items()])


def _capacity(sizes: Sequence[Found], confidence: float | None) -> Table:
    total = f"Freed at {100 * (confidence or 0):g}%, kW"
    header = ("Homes", "From the mean, kW", "From the spread, kW", total, "Provisioning factor")
    return Table(header, [list(size.values()) for size in sizes], dict.fromkeys(header[1:], 2))


def _high(events: Sequence[Found]) -> Table:
    keys = [key for key in _HIGH if any(event.get(key) is not None for event in events)]
    rows = [[event[key] for key in keys] for event in events]
    return Table([_HIGH[key] for key in keys], rows, dict.fromkeys(_HIGH.values(), 1))


def _low(events: Sequence[Found]) -> Table:
    rows = [
        [
            datetime.fromisoformat(event["start"]),
            event["kind"],
            event["hours"],
            event["peak_time"] and f"{datetime.fromisoformat(event['peak_time']):%a %H:%M}",
            event["peak_ratio"],
            *(event["interval"] or (None, None)),
            event["new_peak"],
        ]
        for event in events
    ]
    header = ("Event", "Kind", "Hours", "Highest", "Peak ratio", "95% from", "95% to", "New peak")
    return Table(header, rows, dict.fromkeys(header[4:], 2))
