"""Tells from where its days start and end whether a file's times start or end their periods."""

import numpy as np

from cosim.core.arrays import Bools, Ints
from cosim.core.units import DAY, HOUR, MINUTE
from cosim.input.series.cells import stamps_named
from cosim.input.tables.column import Column


def closing_midnights(clock_ms: Ints, lines: Ints) -> Bools:
    """Those written 00:00 that stand for 24:00, as they follow the last period of their date."""
    midnight: Bools = clock_ms % DAY == 0
    order = np.argsort(lines, kind="stable")
    steps_ms = np.diff(clock_ms[order], prepend=0, append=0)
    back = (steps_ms[:-1] > -DAY) & (steps_ms[:-1] <= HOUR - DAY)
    day_follows = (steps_ms[1:] > 0) & (steps_ms[1:] <= HOUR)
    closing = midnight[order] & back & ~day_follows
    return midnight & bool(2 * closing.sum() > len(np.unique(clock_ms[midnight])))


def close_days(clock_ms: Ints, heading: str) -> bool:
    """Moves 23:59 to 24:00 where it stands for that, among round times with no midnight."""
    if not (last := clock_ms % DAY >= DAY - MINUTE).any() or stamps_named(heading) == "start":
        return False
    rest_ms = clock_ms[~last] % DAY
    if not rest_ms.size or not rest_ms.all() or (rest_ms % (5 * MINUTE)).any():
        return False
    clock_ms[last] += -clock_ms[last] % DAY
    return True


def likely_stamps(
    time: Column, bounds: list[tuple[int, ...]], step_ms: int
) -> tuple[str, str, bool]:
    """Files tend to hold whole days, so their first and last times show which end is stamped."""
    if time.matches(r"[ T]24:00").any():
        return "end", "days end at 24:00", True
    if (0, DAY - step_ms) in bounds:
        return "start", "the first is at midnight", True
    if (step_ms, 0) in bounds:
        return "end", "they run from one step after midnight to midnight", True
    first_ms, last_ms = bounds[0]
    if first_ms and (first_ms == step_ms or not last_ms):
        return "start", "the times could be the starts or the ends of their periods", False
    return "start", "assumed", True
