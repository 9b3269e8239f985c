"""The national demand and the recorded frequency that a scenario takes from files."""

from collections.abc import Callable, Iterator
from datetime import datetime

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.clock import Clock
from cosim.core.moments import LONDON, parse_date, parse_date_time
from cosim.core.units import MINUTE, SECOND
from cosim.core.words import duration
from cosim.input.demand_file import demand_csv, half_hours, read_demand
from cosim.input.frequency_file import covering, read_trace, trace_csv
from cosim.input.series.series import Series
from cosim.scenarios.copies import Copies
from cosim.scenarios.schema import Scenario
from cosim.simulators.frequency.settings import FrequencySettings, Trace


def first_in_file_ms(clock: Clock, date: str | None) -> int:
    """The start of the run's first half hour, moved to the file's day that stands for it."""
    local = clock.local(clock.period_start(0))
    first = datetime.combine(parse_date(date), local.time(), LONDON) if date else local
    return round(first.timestamp() * 1000)


def read_noting(
    copies: Copies, reader: Callable[..., Series], path: str, option: str | None
) -> Series:
    """Adds a note on whatever the file left to be inferred."""
    series, notes = copies.read(_with_notes, path, reader, option)
    copies.notes.extend(notes)
    return series


def _with_notes(
    data: bytes, place: str, reader: Callable[..., Series], option: str | None
) -> tuple[Series, list[str]]:
    notes: list[str] = []
    return reader(data, place, option, notes=notes), notes


def demand_kw(scenario: Scenario, copies: Copies, key: str) -> Floats | None:
    if (demand := scenario.frequency.demand_file) is None:
        return None
    clock = scenario.clock()
    series = read_noting(copies, read_demand, demand.file, demand.column)
    found = half_hours(series, first_in_file_ms(clock, demand.date), clock.periods, demand.file)
    if scenario.frequency.demand_kw != FrequencySettings().demand_kw:
        copies.notes.append("frequency.demand gives way to frequency.demand_file.")
    copies.contents[key] = demand_csv(found, demand.column)
    return found.values


def trace_samples(scenario: Scenario, copies: Copies, key: str) -> Floats:
    if (trace := scenario.frequency.trace) is None:
        return np.zeros((0, 2))
    start_ms = round(parse_date_time(trace.start or scenario.start).timestamp() * 1000)
    end_ms = scenario.duration_ms
    series = read_noting(copies, read_trace, trace.file, trace.zone)
    found = _covered(series, start_ms, start_ms + end_ms, trace.file)
    samples = np.column_stack([found.times_ms - start_ms, found.values])
    copies.notes.extend(_trace_notes(trace, samples, end_ms))
    if trace.drives and samples[-1, 0] < end_ms:
        samples = np.vstack([samples, [end_ms, samples[-1, 1]]])
    copies.contents[key] = trace_csv(found)
    return samples


def _covered(series: Series, first_ms: int, last_ms: int, place: str) -> Series:
    """A file for a whole day stops just short of midnight, which is near enough."""
    is_near = first_ms < series.times_ms[-1] < last_ms <= series.times_ms[-1] + MINUTE
    return covering(series, first_ms, int(series.times_ms[-1]) if is_near else last_ms, place)


def _trace_notes(trace: Trace, samples: Floats, end_ms: int) -> Iterator[str]:
    if trace.start and not datetime.fromisoformat(trace.start.strip()).tzinfo:
        start = parse_date_time(trace.start)
        if start.astimezone(LONDON).dst():
            yield f"frequency.trace.start is taken as London time, which is {start:%H:%M} UTC."
    if trace.drives and (step_ms := np.median(np.diff(samples[:, 0]))) > SECOND:
        yield (
            f"The trace has a sample every {duration(step_ms / SECOND)}, so it understates the "
            "nadir and the rate of change, and relays may miss an event."
        )
    if trace.drives and (short_ms := end_ms - samples[-1, 0]) > 0:
        yield f"The trace ends {duration(short_ms / SECOND)} early, so its last value is held."
