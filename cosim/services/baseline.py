"""The "high X of Y" baseline of a site, and its adjustment on the day of an event.

The rules are published in Low Carbon London report D4 (2014), chapters 3 and 4.
"""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.units import HOUR

ADJUSTMENT_MS = 2 * HOUR  # published: the span before the notice
PAYBACK_MS = 2 * HOUR  # published: payback is gone within this


class Choice(NamedTuple):
    """The days to average, in order of date, and the rule that gave them."""

    indices: Ints
    rule: str
    fallback: bool


@cache
def _bank_holidays(year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.country_holidays("GB", subdiv="ENG", years=year))


def is_working_day(day: date) -> bool:
    """In England."""
    return day.weekday() < 5 and day not in _bank_holidays(day.year)


def choose_days(
    days: Sequence[date], energy: Floats, usable: Bools, event_day: date, x: int = 5, y: int = 10
) -> Choice | None:
    """The `x` with most energy of the `y` like days before the event, or None if too few.

    `usable` is false for days with events or gaps. When days are short, the nearest after the
    event are added, then the rule drops to x of y - 1, then to x - 1 of y - 2. An event on a
    non-working day takes non-working days. Of two days with equal energy, the nearer is chosen.
    """
    working = is_working_day(event_day)
    like = [n for n, day in enumerate(days) if usable[n] and is_working_day(day) == working]
    like.sort(key=lambda n: (days[n] > event_day, abs(days[n] - event_day)))
    pool = [n for n in like if days[n] != event_day][:y]
    high = min({y: x, y - 1: x, y - 2: x - 1}.get(len(pool), 0), len(pool))
    if high < 1:
        return None
    after = sum(days[n] > event_day for n in pool)
    rule = f"high {high} of {len(pool)}" + ("" if working else " non-working days")
    rule += f", {after} of them after the event" if after else ""
    chosen = sorted(sorted(pool, key=lambda n: -energy[n])[:high], key=days.__getitem__)
    return Choice(np.array(chosen, np.int64), rule, bool(after) or len(pool) < y)


def adjustment_kw(actual_kw: Floats | float, baseline_kw: Floats | float, symmetric: bool) -> float:
    """The shift of the baseline, from both over the two hours before the notice."""
    gap_kw = float(np.mean(actual_kw) - np.mean(baseline_kw))
    return gap_kw if symmetric else max(gap_kw, 0.0)
