"""What a tariff group would have drawn without its events.

Demand is kW as [half hour of the schedule, home], with NaN for gaps. A group's mean is one home.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cosim.core.arrays import Array, Bools, Floats, Ints
from cosim.services.dtou.schedule import SLOTS, Schedule

# Assumed. Two weeks give each hour of the week a second day to be tested against.
LEAST_DAYS = 14
NEARBY_DAYS = 14
_QUORUM = 0.5
_AT_ONCE = 64  # columns, so that a large trial needs little more memory than its readings


class Spread(NamedTuple):
    """The standard deviation between homes. `terms` are those of its model, if it has one."""

    actual_kw: Floats
    baseline_kw: Floats
    terms: dict[str, float]


class Baseline(NamedTuple):
    """Means in each half hour, over the `homes` that have both a reading and a baseline there.

    `misses_kw` is actual less baseline on non-event days, each from a baseline made without that
    day, and NaN on other days. `used` marks the homes with enough non-event days.
    """

    actual_kw: Floats
    baseline_kw: Floats
    homes: Ints
    misses_kw: Floats
    used: Bools
    spread: Spread | None


def regression_baseline(schedule: Schedule, kw: Floats, control_kw: Floats) -> Baseline:
    """Each home as a multiple of the control group's mean, hour-of-week terms and a trend."""
    control_mean = _steady_mean(control_kw)
    training = schedule.quiet_days[schedule.day] & ~np.isnan(control_mean)
    fit = _least_squares(schedule, control_mean, training)
    actual, baseline, homes, used = _compare(schedule, kw, fit, training)

    # A fit flatters the days that it was fitted to, so each is left out of one in turn.
    residual, misses = actual - baseline, np.full(len(actual), np.nan)
    days = np.unique(schedule.day[training])
    for part in _parts(len(days)):
        out = schedule.day[:, None] == days[part]
        rows, columns = np.nonzero(out)
        refit = fit(np.where(out, np.nan, residual[:, None]))
        misses[rows] = residual[rows] - refit[rows, columns]

    spread = None
    if used.sum() > 1:
        columns_kw = {"constant_kw": np.ones(len(actual)), "control_mean": control_mean}
        if control_kw.shape[1] > 1:
            columns_kw["control_sd"] = _deviation(control_kw)
        spread = _spread_model(_deviation(kw[:, used]), columns_kw, training)
    return Baseline(actual, baseline, homes, misses, used, spread)


def nearby_baseline(schedule: Schedule, kw: Floats) -> Baseline:
    """Each home's mean on other non-event days nearby, weekdays and weekends apart."""
    weekend, quiet = schedule.weekdays >= 5, schedule.quiet_days
    apart = np.abs(np.subtract.outer(*[np.arange(len(quiet))] * 2))
    alike = (apart > 0) & (apart <= NEARBY_DAYS) & (weekend[:, None] == weekend) & quiet
    weights = csr_array(alike.astype(np.float64))

    def fit(values: Floats) -> Floats:
        table = schedule.by_day(values).reshape(len(quiet), -1)
        means = _ratio(weights @ np.nan_to_num(table), weights @ (1.0 - np.isnan(table)))
        return means.reshape(len(quiet), SLOTS, -1)[schedule.day, schedule.slot]

    training = quiet[schedule.day]
    actual, baseline, homes, used = _compare(schedule, kw, fit, training)
    spread = None
    if used.sum() > 1:
        deviation = _deviation(kw[:, used])
        spread = Spread(deviation, fit(deviation[:, None])[:, 0], {})
    misses = np.where(training, actual - baseline, np.nan)
    return Baseline(actual, baseline, homes, misses, used, spread)


def _least_squares(
    schedule: Schedule, control_kw: Floats, training: Bools
) -> Callable[[Floats], Floats]:
    """A function from homes' readings to their fitted values, each over its own training rows.

    Taking out each hour of the week's mean leaves two unknowns a home, so gaps cost nothing extra.
    The 168 terms sum to the published model's constant, which therefore needs no column.
    """
    count = len(control_kw)
    hour = schedule.weekdays[schedule.day] * 24 + schedule.slot // 2
    in_hour = csr_array((np.ones(count), (hour, np.arange(count))), shape=(168, count))
    scale_kw = np.abs(control_kw[training]).max(initial=0) or 1
    terms = np.stack([control_kw / scale_kw, np.linspace(-1, 1, count)])
    x = np.nan_to_num(terms)

    def fit(kw: Floats) -> Floats:
        known = training[:, None] & ~np.isnan(kw)
        y, ones = np.where(known, kw, 0), known.astype(np.float64)
        rows = in_hour @ ones
        y_mean = in_hour @ y / rows.clip(1)
        x_mean = np.stack([(in_hour * term) @ ones / rows.clip(1) for term in x])
        xx = (x[:, None] * x) @ ones - np.einsum("kh,ikh,jkh->ijh", rows, x_mean, x_mean)
        xy = x @ y - np.einsum("kh,ikh,kh->ih", rows, x_mean, y_mean)
        slopes = np.einsum("hij,jh->ih", np.linalg.pinv(xx.transpose(2, 0, 1), 1e-10), xy)
        levels = np.where(rows > 0, y_mean - np.einsum("ikh,ih->kh", x_mean, slopes), np.nan)
        return np.asarray(levels[hour] + terms.T @ slopes)

    return fit


def _compare(
    schedule: Schedule, kw: Floats, fit: Callable[[Floats], Floats], training: Bools
) -> tuple[Floats, Floats, Ints, Bools]:
    read = training[:, None] & ~np.isnan(kw)
    day_starts = np.flatnonzero(np.diff(schedule.day, prepend=-1))
    used = np.logical_or.reduceat(read, day_starts).sum(axis=0) >= LEAST_DAYS
    actual, baseline, homes = np.zeros(len(kw)), np.zeros(len(kw)), np.zeros(len(kw), np.int64)
    for part in _parts(kw.shape[1]):
        fitted = fit(kw[:, part])
        both = ~np.isnan(kw[:, part] + fitted) & used[part]
        actual += kw[:, part].sum(axis=1, where=both)
        baseline += fitted.sum(axis=1, where=both)
        homes += both.sum(axis=1)
    homes = _quorate(homes)
    return _ratio(actual, homes), _ratio(baseline, homes), homes, used


def _spread_model(actual_kw: Floats, columns: dict[str, Floats], training: Bools) -> Spread:
    design = np.column_stack(list(columns.values()))
    rows = training & ~np.isnan(actual_kw + design.sum(axis=1))
    terms = np.linalg.lstsq(design[rows], actual_kw[rows])[0]
    fitted = design @ terms if rows.any() else np.full(len(design), np.nan)
    return Spread(actual_kw, fitted, dict(zip(columns, terms.tolist(), strict=True)))


def _steady_mean(kw: Floats) -> Floats:
    """The homes' mean, corrected for the usual size of those absent, lest a gap move it."""
    read = ~np.isnan(kw)
    total, homes = kw.sum(axis=1, where=read), read.sum(axis=1)
    mean = total / homes.clip(1)
    for _ in range(3):
        above = kw.sum(axis=0, where=read) - np.einsum("t,th->h", mean, read)
        above /= read.sum(axis=0).clip(1)
        mean = (total - np.einsum("th,h->t", read, above)) / homes.clip(1)
    return np.where(_quorate(homes) > 0, mean, np.nan)


def _deviation(kw: Floats) -> Floats:
    read = ~np.isnan(kw)
    homes, known = _quorate(read.sum(axis=1)), np.where(read, kw, 0)
    squares = np.einsum("th,th->t", known, known) - _ratio(known.sum(axis=1) ** 2, homes)
    return np.sqrt(_ratio(squares.clip(0), homes - 1))


def _quorate(homes: Ints) -> Ints:
    """Zero where so few homes were read that they cannot stand for the group."""
    usual = np.median(homes[homes > 0]) if homes.any() else 0
    return np.where(homes >= _QUORUM * usual, homes, 0)


def _ratio(total: Floats, count: Array) -> Floats:
    return np.asarray(np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0))


def _parts(count: int) -> Iterator[slice]:
    return (slice(first, first + _AT_ONCE) for first in range(0, count, _AT_ONCE))
