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
from cosim.input import calls_file
from cosim.input.arguments import parsed, require
from cosim.input.calls_file import Call
from cosim.input.meter_file import beyond_doubt
from cosim.input.series.reading import Meters, Reading
from cosim.report.statements.baseline import (
    error_findings,
    event_findings,
    event_name,
    mean_response,
)
from cosim.report.statements.statement import Findings
from cosim.services.site_events import Event, Site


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
        return error_findings(settings | errors, meters, sources)

    def measure(meters: Meters) -> list[Event | str]:
        return list(map(partial(site(meters).measure, ramp_ms=ramp_ms), calls))

    meters, found = beyond_doubt(sources[0], how, measure, mean_response)
    if not any(isinstance(event, Event) for event in found):
        faults = (
            f"{event_name(c)} cannot be measured: {why}."
            for c, why in zip(calls, found, strict=True)
        )
        remedy = "Check the event's time, or give more readings."
        raise InputError(*(Problem(f"{fault} {remedy}", place=str(file)) for fault in faults))
    return event_findings(settings, calls, found, meters, sources, remarks)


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
        fault = (
            f"{event_name(later)} starts before the one before it ends. Remove one, or join them."
        )
        require("", later.start_ms >= earlier.end_ms, fault)
    return calls, notes


def _clock_span(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)", text.strip()):
        start_ms, end_ms = ((60 * int(match[n]) + int(match[n + 1])) * MINUTE for n in (1, 3))
        if start_ms < end_ms <= DAY:
            return start_ms, end_ms
    raise ValueError(f'"{text}" is not a part of one day. Write it like 16:00-18:00.')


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
