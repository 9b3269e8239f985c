"""Triads, the three half hours on which transmission charges fall, and warnings of them.

Times are the UTC starts of half hours, rising. London keeps UTC from November to February, so a
winter's days are UTC days.
"""

import math
from datetime import UTC, datetime

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.units import DAY, HALF_HOUR, SECOND
from cosim.input.series.series import Series

# Published, by Martínez Ceseña, Good and Mancarella.
TRIADS, CLEAR_DAYS, WARNINGS, DAYS_BEATEN = 3, 10, 15, 10


def winter_of(time_ms: int) -> int | None:
    """The year of the winter's November, or None from March to October."""
    moment = datetime.fromtimestamp(time_ms // SECOND, UTC)
    return moment.year if moment.month >= 11 else moment.year - 1 if moment.month <= 2 else None


def winter_span(year: int) -> tuple[int, int]:
    """When the winter starts and ends."""
    first, end = datetime(year, 11, 1, tzinfo=UTC), datetime(year + 1, 3, 1, tzinfo=UTC)
    return int(first.timestamp()) * SECOND, int(end.timestamp()) * SECOND


def daily_peaks(times_ms: Ints, kw: Floats) -> Ints:
    """The row of each day's highest half hour, the earliest if several are level."""
    order = np.lexsort((-kw, times_ms // DAY))
    return order[np.unique(times_ms[order] // DAY, return_index=True)[1]]


def find_triads(times_ms: Ints, kw: Floats) -> Ints:
    """The starts of one winter's triads, in time order. Part of a winter may have fewer."""
    peaks = _in_winter(times_ms, daily_peaks(times_ms, kw))
    found: list[int] = []
    for time_ms in times_ms[peaks[np.argsort(-kw[peaks], kind="stable")]].tolist():
        if all(abs(time_ms // DAY - other // DAY) > CLEAR_DAYS for other in found):
            found.append(time_ms)
    return np.array(sorted(found[:TRIADS]), np.int64)


def tune_trigger(times_ms: Ints, kw: Floats, count: int = WARNINGS) -> float:
    """The highest trigger that leaves `count` warnings, or as many as any trigger can leave."""
    return float(np.sort(kw[_record_peaks(times_ms, kw)])[::-1][:count].min(initial=math.inf))


def warnings(times_ms: Ints, kw: Floats, trigger_kw: float) -> Ints:
    """The start and end of each warning, which covers a day's peak and its higher neighbour."""
    peaks = _record_peaks(times_ms, kw)
    peak_ms = times_ms[peaks[kw[peaks] >= trigger_kw]]
    demand = Series(times_ms, kw)
    before, after = (demand.at(peak_ms + step, -math.inf) for step in (-HALF_HOUR, HALF_HOUR))
    start_ms = peak_ms - HALF_HOUR * (before > after)
    return np.column_stack([start_ms, start_ms + 2 * HALF_HOUR])


def _in_winter(times_ms: Ints, rows: Ints) -> Ints:
    return rows.compress(
        np.array([winter_of(t) is not None for t in times_ms[rows].tolist()], bool)
    )


def _record_peaks(times_ms: Ints, kw: Floats) -> Ints:
    """The rows of winter peaks that are above those of the ten days before, where known."""
    peaks = daily_peaks(times_ms, kw)
    days, peak_kw = times_ms[peaks] // DAY, kw[peaks]
    since = np.searchsorted(days, days - DAYS_BEATEN)
    to_beat = [peak_kw[first:n].max(initial=-math.inf) for n, first in enumerate(since)]
    return _in_winter(times_ms, peaks[peak_kw > to_beat])
