"""Lays out a site's response in each event, or its baseline's error."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.units import DAY, MINUTE
from cosim.core.words import counted
from cosim.input.calls_file import Call
from cosim.input.series.reading import Meters
from cosim.input.tables import times
from cosim.report.statements.statement import Findings, Statement, Table
from cosim.services.site_events import ADJUSTMENTS, Event

_MOST_CHARTS = 24
_MEASURES = {
    "adjustment_kw": "Shift, kW",
    "baseline_kw": "Baseline, kW",
    "response_kw": "Response, kW",
    "response": "Of contract",
    "response_clipped": "Clipped",
    "payback_peak_kw": "Payback, kW",
    "payback_kwh": "Payback, kWh",
}


def event_name(call: Call) -> str:
    return f"The event of {times.moment(call.start_ms):%Y-%m-%d %H:%M}"


def mean_response(found: Sequence[Event | str]) -> str:
    kw = [e.measures(False)["response_kw"] or 0 for e in found if isinstance(e, Event)]
    return f"a mean response of {np.mean(kw):z,.2f} kW" if kw else "no event can be measured"


def _file_notes(meters: Meters) -> list[str]:
    notes = [meters.sentence(), *meters.notes]
    if gaps := meters.gaps():
        days = {
            times.moment(ms).date()
            for start, end in gaps
            for ms in (*range(start, end, DAY), end - 1)
        }
        notes.append(f"Days with gaps are in no baseline: {times.spans(sorted(days))}.")
    return notes


def error_findings(answer: dict[str, Any], meters: Meters, sources: list[Path]) -> Findings:
    headings = {
        "adjustment": "Adjustment",
        "bias_kw": "Bias, kW",
        "mean_error_kw": "Mean error, kW",
    }
    headings |= {"mean_error_percent": "Mean error, %", "rms_error_kw": "RMS error, kW"}
    table = Table.of(answer["errors"], headings, **dict.fromkeys(list(headings)[1:], 2))
    headline = (
        f"With no events given, the {answer['rule']} baseline was tested against demand at "
        f"{answer['hours']} on {counted(answer['days'], 'working day')}, with "
        f"{answer['notice_s'] / 60:g} min of notice. That demand averaged "
        f"{answer['mean_demand_kw']:,.1f} kW. A positive bias would be paid as response."
    )
    notes = _file_notes(meters)
    statement = Statement("Baseline error", headline, {}, notes, {"Errors": table}, {}, sources)
    return Findings(answer | {"events": [], "file": meters.summary(), "notes": notes}, statement)


def _event_record(call: Call, event: Event | str) -> dict[str, Any]:
    record = {
        "start": times.moment(call.start_ms).isoformat(),
        "end": times.moment(call.end_ms).isoformat(),
        "notice_s": call.notice_ms / 1000,
        "contract_kw": call.contract_kw,
        "measured": isinstance(event, Event),
    }
    if isinstance(event, str):
        return record | {"notes": [f"it cannot be measured, as {event}"]}
    is_plain = not event.choice.fallback and "non-working" not in event.choice.rule
    return record | {
        "rule": event.choice.rule,
        "days": list(map(str, event.days)),
        "actual_kw": float(event.actual_kw[event.steady].mean()),
        "unadjusted_kw": float(event.baseline_kw[event.steady].mean()),
        **{name: event.measures(symmetric) for name, symmetric in ADJUSTMENTS.items()},
        "notes": [f"its baseline is the {event.choice.rule}"] * (not is_plain) + event.notes,
    }


def event_findings(
    settings: dict[str, Any],
    calls: Sequence[Call],
    found: Sequence[Event | str],
    meters: Meters,
    sources: list[Path],
    remarks: list[str],
) -> Findings:
    records = list(map(_event_record, calls, found))
    events = [event for event in found if isinstance(event, Event)]
    notes = [
        f"{event_name(call)}: {'; '.join(record['notes'])}."
        for call, record in zip(calls, records, strict=True)
        if record["notes"]
    ]
    if any(call.contract_kw is None for call in calls):
        notes.append("Give --contract for the response as a share of it.")
    notices = sorted({call.notice_ms for call in calls})
    notice = " or ".join(f"{ms / MINUTE:g}" for ms in notices)
    notes += [
        *remarks,
        f"Events are given here in London clock time, with {notice} min of notice.",
        *_file_notes(meters),
    ]
    measured = [record for record in records if record["measured"]]
    rows = [r | {"adjustment": name} | r[name] for r in measured for name in ADJUSTMENTS]
    basis = [r | {"days": ", ".join(r["days"]), "notice": r["notice_s"] / 60} for r in measured]
    headings = {"start": "Start", "end": "End", "notice": "Notice, min"}
    headings |= {"contract_kw": "Contract, kW", "actual_kw": "Demand, kW"}
    headings |= {"unadjusted_kw": "Unadjusted, kW", "rule": "Rule", "days": "Days averaged"}
    tables = {
        "Response": Table.of(
            rows,
            {"start": "Start", "adjustment": "Adjustment"} | _MEASURES,
            **{key: 1 if "kw" in key else 2 for key in _MEASURES},
        ),
        "Baselines": Table.of(basis, headings, actual_kw=1, unadjusted_kw=1),
    }
    unmeasured = len(calls) - len(events)
    headline = (
        f"Over {counted(len(events), 'event')} the site gave {mean_response(found)} against its "
        f"{settings['rule']} baseline, with the asymmetric adjustment that contracts use."
    ) + f" {unmeasured} more could not be measured." * bool(unmeasured)
    figures = {"Events measured": len(events), "Steady after, min": settings["ramp_s"] / 60}
    charts = {event_name(event.call): partial(_chart, event) for event in events[:_MOST_CHARTS]}
    statement = Statement("Response and payback", headline, figures, notes, tables, charts, sources)
    answer = settings | {"events": records, "file": meters.summary(), "notes": notes}
    return Findings(answer, statement)


def _chart(event: Event) -> Any:
    import pandas as pd

    from cosim.report import charts
    from cosim.report.time_charts import clock_time, line

    chart = charts.figure(280, yaxis={"title": "kW"}, hovermode="x unified")
    edges_ms = np.append(event.times_ms, event.times_ms[-1] + event.step_ms)
    edges = pd.to_datetime(edges_ms, unit="ms", utc=True)
    for kw, name, colour, dash in (
        (event.actual_kw, "Demand", "black", "solid"),
        (event.baseline_kw + event.shift_kw(False), "Asymmetric baseline", charts.BLUE, "solid"),
        (event.baseline_kw + event.shift_kw(True), "Symmetric baseline", charts.ORANGE, "dash"),
    ):
        line(chart, pd.Series(np.append(kw, kw[-1]), edges), name, colour, dash=dash)
    span = pd.to_datetime([event.call.start_ms, event.call.end_ms], unit="ms", utc=True)
    return chart.add_vrect(*clock_time(span), fillcolor=charts.SKY, opacity=0.15, line_width=0)
