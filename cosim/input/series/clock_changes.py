"""Places London's clock times in UTC, and tells from the changes whether times are clock times."""

import numpy as np
import pandas as pd

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.units import HALF_HOUR, HOUR
from cosim.input.tables import times
from cosim.input.tables.column import Column

IN_SUMMER = "times in British Summer Time have no offset, so could be UTC or clock time"


def _direction(clock_ms: Ints) -> int:
    return -1 if np.sign(np.diff(clock_ms)).sum() < 0 else 1


def by_twins(
    clock_ms: Ints, meter: Ints, values: Floats, back_ms: int
) -> tuple[Ints, Bools, Bools]:
    """UTC for regular readings, those that are skipped, and those that lack their twin."""
    before_ms, after_ms = times.from_london(clock_ms - back_ms)
    skipped, lone = before_ms > after_ms, np.zeros(len(clock_ms), bool)
    if (twice := np.flatnonzero(before_ms < after_ms)).size:
        twice = twice[:: _direction(clock_ms)]
        twins = pd.Series(values[twice]).groupby([meter[twice], clock_ms[twice]])
        size, first = (twins.transform(what).to_numpy() for what in ("size", "first"))
        # Where a row is also repeated, it is the values that tell the two hours apart.
        by_value = (size > 2) & (twins.transform("nunique").to_numpy() == 2)
        is_second = np.where(by_value, values[twice] != first, twins.cumcount().to_numpy() % 2 == 1)
        before_ms[twice[is_second]] = after_ms[twice[is_second]]
        lone[twice] = (size % 2 == 1) & ~by_value
    return before_ms + back_ms, skipped, lone


def by_order(time: Column, clock_ms: Ints) -> Ints:
    """UTC for samples, which need not come at the same clock times in the repeated hour."""
    before_ms, after_ms = times.from_london(clock_ms)
    fault = "does not exist in London, because the clocks change. Check the zone."
    time.refuse(before_ms > after_ms, fault)
    hours, direction = clock_ms // HOUR, _direction(clock_ms)
    for hour in np.unique(hours[before_ms < after_ms]):
        rows = np.flatnonzero(hours == hour)[::direction]
        back = np.flatnonzero(np.diff(clock_ms[rows]) <= -HALF_HOUR // 2)
        starts_before, ends_after = hours.min() < hour, hours.max() > hour
        if len(back) > 1 or (not len(back) and starts_before == ends_after):
            fault = "happens twice in London, and the order of the rows does not say which this is."
            time.refuse_row(int(rows[0]), f"{fault} Add offsets, such as +01:00.")
        later = rows[back[0] + 1 :] if len(back) else rows[: len(rows) * ends_after]
        before_ms[later] = after_ms[later]
    return before_ms


def likely_zone(
    clock_ms: Ints, london_ms: Ints, skipped: Bools, lone: Bools
) -> tuple[str, str, bool]:
    """With the reason, and whether it is sure."""
    if skipped.any():
        return "UTC", "there are readings in the hour that London's clocks skip", True
    if (london_ms == clock_ms).all():
        return "UTC", "in winter this is clock time", True
    order = np.argsort(london_ms, kind="stable")
    steps_ms, jumps_ms = np.diff(london_ms[order]), np.diff((clock_ms - london_ms)[order])
    usual_ms = np.median(steps_ms[steps_ms > 0]) if steps_ms.any() else 0
    changes = (jumps_ms != 0) & (steps_ms <= usual_ms)
    # Rows that are all repeated would pair up in the autumn, whatever their zone.
    doubled = np.bincount(pd.factorize(clock_ms)[0])
    repeated = len(pd.unique(london_ms)) == len(doubled)
    paired = not repeated and doubled.max() > np.median(doubled)
    if not lone.any() and (paired or (changes & (jumps_ms > 0)).any()):
        return "London", "the times jump when the clocks change", True
    # An autumn hour that is given once is more like UTC, in which no reading is left out.
    return "UTC" if lone.any() else "London", IN_SUMMER, False
