"""What each event did, and how far the baseline's misses on ordinary days leave that in doubt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.services.dtou.baseline import Baseline
from cosim.services.dtou.schedule import SLOTS, Event, Schedule

# Assumed: enough days to know an error to about a tenth, yet near enough to share its season.
ERROR_DAYS, LEAST_ERROR_DAYS = 40, 8
_SAMPLES = 4000
_LEAST_ERROR_KW = 1e-6  # so that made-up data with no noise still has weights


class Response(NamedTuple):
    """Means for a home over an event. A response is a fall in demand."""

    baseline_kw: float
    response_kw: float
    error_kw: float


class PeakRisk(NamedTuple):
    """An event's highest half hour over the baseline's peak that day, with its 95% interval."""

    time_ms: int
    ratio: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        """Whether the event made a new peak."""
        return "clear" if self.low > 1 else "possible" if self.high > 1 else "no"


def response(schedule: Schedule, baseline: Baseline, event: Event) -> Response | None:
    """None if the event has a gap, or too few days to find its error from.

    The error is the RMS response that the same hours show on non-event days. The spread between
    homes would miss what they share, such as the weather and the control group's own noise.
    """
    expected_kw = float(baseline.baseline_kw[event.rows].mean())
    misses_kw = _misses(schedule, baseline, event.rows).mean(axis=1)
    if np.isnan(expected_kw) or len(misses_kw) < LEAST_ERROR_DAYS:
        return None
    fall_kw = expected_kw - float(baseline.actual_kw[event.rows].mean())
    error_kw = max(float(np.sqrt(np.mean(misses_kw**2))), _LEAST_ERROR_KW)
    return Response(expected_kw, fall_kw, error_kw)


def peak_risk(schedule: Schedule, baseline: Baseline, event: Event, seed: int) -> PeakRisk | None:
    """None if one of the event's tariff days has a gap, or no demand to take a ratio of.

    Each sample adds to the baseline an error from Student's t, with the covariance of its misses.
    """
    days = schedule.day[event.rows]
    rows = slice(*np.searchsorted(schedule.day, [days[0], days[-1] + 1]).tolist())
    misses_kw, expected_kw = _misses(schedule, baseline, rows), baseline.baseline_kw[rows]
    if np.isnan(expected_kw).any() or len(misses_kw) < LEAST_ERROR_DAYS:
        return None
    times_ms = schedule.times_ms[event.rows]
    random, count = np.random.default_rng([seed, times_ms[0]]), len(misses_kw)
    errors_kw = random.normal(size=(_SAMPLES, count)) @ misses_kw
    errors_kw /= np.sqrt(random.chisquare(count, (_SAMPLES, 1)))
    day_starts = np.flatnonzero(np.diff(schedule.day[rows], prepend=-1))
    peaks_kw = np.maximum.reduceat(np.vstack([expected_kw, expected_kw + errors_kw]), day_starts, 1)
    if peaks_kw.min() <= 0:
        return None
    ratios = (baseline.actual_kw[event.rows] / peaks_kw[:, days - days[0]]).round(9)
    ratio = float(ratios[0].max())
    low, high = np.quantile(ratios[1:].max(axis=1), [0.025, 0.975]).tolist()
    # Noise can only raise a flat day's peak, which could leave the ratio outside its own interval.
    return PeakRisk(int(times_ms[ratios[0].argmax()]), ratio, min(low, ratio), max(high, ratio))


def false_slope(
    schedule: Schedule, baseline: Baseline, events: Sequence[Event], temperature_c: Floats
) -> float:
    """The response for each degree, in kW, that the events' hours show on non-event days.

    Least squares underrates a noisy regressor, so a baseline from a small control group follows
    the weather only in part, and the rest passes for a response that depends on temperature.
    """
    unknown = np.isnan(baseline.misses_kw + temperature_c)
    both = [np.where(unknown, np.nan, values) for values in (temperature_c, -baseline.misses_kw)]
    slopes = []
    for event in events:
        degrees, falls_kw = (_same_hours(schedule, x, event.rows).mean(axis=1) for x in both)
        if len(degrees) >= LEAST_ERROR_DAYS and degrees.std() > 1e-6:
            slopes.append(np.polyfit(degrees, falls_kw, 1)[0])
    return float(np.mean(slopes)) if slopes else 0.0


def _misses(schedule: Schedule, baseline: Baseline, rows: slice) -> Floats:
    return _same_hours(schedule, baseline.misses_kw, rows)[:ERROR_DAYS]


def _same_hours(schedule: Schedule, values: Floats, rows: slice) -> Floats:
    """As [day, row]: the values at the same clock times on days that have them, nearest first.

    Rows that run into another day take the next such day, as few non-event days are adjacent.
    """
    table = schedule.by_day(values)
    days = np.flatnonzero(~np.isnan(table).all(axis=1))
    first = schedule.day[rows.start]
    offsets = (schedule.day[rows] - first) * SLOTS + schedule.slot[rows]
    starts = SLOTS * np.argsort(np.abs(days - first), kind="stable")
    found: Floats = table[days].take(starts[:, None] + offsets, mode="wrap")
    return found[~np.isnan(found).any(axis=1)]
