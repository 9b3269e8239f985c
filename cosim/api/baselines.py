"""A site's baseline from its own meter file, and what it delivered in each event."""

import itertools
import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.errors import InputError, Problem
from cosim.core.moments import parse_date
from cosim.core.units import DAY, MINUTE
from cosim.core.words import counted
from cosim.input import calls_file
from cosim.input.arguments import parsed, require
from cosim.input.calls_file import Call
from cosim.input.meter_file import beyond_doubt
from cosim.input.series.reading import Meters, Reading
from cosim.input.tables import times
from cosim.report.statements.statement import Findings, Statement, Table
from cosim.services.site_events import ADJUSTMENTS, Event, Site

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


def baseline(
    file: str | Path,
    events: str | Path | Sequence[str | Path] = (),
    *,
    notice: str = "30 min",
    contract: str | None = None,
    ramp: str = "0 min",
    high: int = 5,
    of: int = 10,
    exclude: Sequence[str | date] = (),
    hours: str = "16:00-18:00",
    unit: str | None = None,
    zone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """Each event's response and payback, or with no events the baseline's error over `hours`.

    An event is text such as "2019-07-10 14:00-16:00", or the path of a file of them. The other
    arguments are the options of `cosim baseline`. Raises `InputError` for bad input.
    """
    notice_ms = parsed("--notice", notice, calls_file.notice_ms)
    ramp_ms = parsed("--ramp", ramp, calls_file.notice_ms)
    contract_kw = (
        None if contract is None else parsed("--contract", contract, calls_file.contract_kw)
    )
    require("--high", 1 <= high <= of, f"must be from 1 to the {of} days of --of.")
    left_out = {parsed("--exclude", day, parse_date) for day in exclude}
    given = [events] if isinstance(events, str | Path) else events
    given = [Path(e) if isinstance(e, str) and calls_file.names_file(e) else e for e in given]
    calls, remarks = _calls(given, notice_ms, contract_kw)
    how = Reading(unit, zone, stamps, column, sheet)
    sources = [Path(file), *(each for each in given if isinstance(each, Path))]
    site = partial(Site, calls=calls, left_out=left_out, x=high, y=of)
    settings = {"rule": f"high {high} of {of}", "ramp_s": ramp_ms / 1000}
    if not calls:
        span_ms = parsed("--hours", hours, _clock_span)
        meters, errors = beyond_doubt(
            sources[0],
            how,
            lambda meters: _errors(site(meters), span_ms, notice_ms, sources[0]),
            lambda found: f"a mean error of {found['errors'][1]['mean_error_kw']:.2f} kW",
        )
        settings |= {"hours": hours, "notice_s": notice_ms / 1000}
        return _error_findings(settings | errors, meters, sources)

    def measure(meters: Meters) -> list[Event | str]:
        return list(map(partial(site(meters).measure, ramp_ms=ramp_ms), calls))

    meters, found = beyond_doubt(sources[0], how, measure, _mean_response)
    if not any(isinstance(event, Event) for event in found):
        faults = (
            f"{_name(c)} cannot be measured: {why}." for c, why in zip(calls, found, strict=True)
        )
        remedy = "Check the event's time, or give more readings."
        raise InputError(*(Problem(f"{fault} {remedy}", place=str(file)) for fault in faults))
    return _event_findings(settings, calls, found, meters, sources, remarks)


def _calls(
    events: Sequence[str | Path], notice_ms: int, contract_kw: float | None
) -> tuple[list[Call], list[str]]:
    calls, notes = list[Call](), list[str]()
    for event in events:
        if isinstance(event, Path):
            read, remarks = calls_file.read_calls(event, notice_ms, contract_kw)
            calls += read
            notes += (f"{event.name}: {remark}" for remark in remarks)
        else:
            calls.append(
                Call(*parsed("--event", event, calls_file.event_span), notice_ms, contract_kw)
            )
    calls.sort(key=lambda call: call.start_ms)
    for earlier, later in itertools.pairwise(calls):
        fault = f"{_name(later)} starts before the one before it ends. Remove one, or join them."
        require("", later.start_ms >= earlier.end_ms, fault)
    return calls, notes


def _name(call: Call) -> str:
    return f"The event of {times.moment(call.start_ms):%Y-%m-%d %H:%M}"


def _clock_span(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)", text.strip()):
        start_ms, end_ms = ((60 * int(match[n]) + int(match[n + 1])) * MINUTE for n in (1, 3))
        if start_ms < end_ms <= DAY:
            return start_ms, end_ms
    raise ValueError(f'"{text}" is not a part of one day. Write it like 16:00-18:00.')


def _mean_response(found: Sequence[Event | str]) -> str:
    kw = [e.measures(False)["response_kw"] or 0 for e in found if isinstance(e, Event)]
    return f"a mean response of {np.mean(kw):z,.2f} kW" if kw else "no event can be measured"


def _errors(site: Site, span_ms: tuple[int, int], notice_ms: int, path: Path) -> dict[str, Any]:
    actual_kw, errors_kw = site.errors_kw(span_ms, notice_ms)
    fault = "has no working day with enough before it to test the baseline. Give more days, "
    require(str(path), actual_kw.size, f"{fault}other --hours, or an --event.")
    mean_kw = float(actual_kw.mean())
    errors = [
        {
            "adjustment": name,
            "bias_kw": float(kw.mean()),
            "mean_error_kw": float(abs(kw).mean()),
            "mean_error_percent": float(100 * abs(kw).mean() / abs(mean_kw)) if mean_kw else None,
            "rms_error_kw": float(np.sqrt((kw**2).mean())),
        }
        for name, kw in errors_kw.items()
    ]
    return {"days": len(actual_kw), "mean_demand_kw": mean_kw, "errors": errors}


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


def _error_findings(answer: dict[str, Any], meters: Meters, sources: list[Path]) -> Findings:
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


def _event_findings(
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
        f"{_name(call)}: {'; '.join(record['notes'])}."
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
        f"Over {counted(len(events), 'event')} the site gave {_mean_response(found)} against its "
        f"{settings['rule']} baseline, with the asymmetric adjustment that contracts use."
    ) + f" {unmeasured} more could not be measured." * bool(unmeasured)
    figures = {"Events measured": len(events), "Steady after, min": settings["ramp_s"] / 60}
    charts = {_name(event.call): partial(_chart, event) for event in events[:_MOST_CHARTS]}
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
