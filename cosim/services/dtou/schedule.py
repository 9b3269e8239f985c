"""Dynamic time-of-use tariffs: their prices, their days and their events."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.units import DAY, HALF_HOUR, HOUR
from cosim.input.series.series import Series
from cosim.input.tables.times import to_london

# Published, in Low Carbon London report D4.
PRICES_GBP_MWH = {"low": 39.9, "normal": 117.6, "high": 672.0}
DAY_STARTS_MS = 5 * HOUR

SLOTS = DAY // HALF_HOUR
_EPOCH_WEEKDAY = 3


class Event(NamedTuple):
    """An unbroken run of high or of low prices. On a constraint's tariff day there are both."""

    rows: slice
    high: bool
    constraint: bool


@dataclass(frozen=True)
class Schedule:
    """Every half hour of some whole tariff days.

    `day` counts from the first, and `slot` by the clock from 05:00. `level` is 1 for a high price,
    -1 for a low one, 0 for the normal one and NaN where the tariff is silent.
    """

    times_ms: Ints
    day: Ints
    slot: Ints
    level: Floats
    first_weekday: int

    @classmethod
    def of(cls, tariff: Series, normal_gbp_mwh: float, first_ms: int, last_ms: int) -> "Schedule":
        """From the tariff day of `first_ms` to that of `last_ms`."""
        start_ms = first_ms // HALF_HOUR * HALF_HOUR - 2 * DAY
        times_ms = np.arange(start_ms, last_ms + 2 * DAY, HALF_HOUR)
        day, slot = _day_and_slot(times_ms)
        first, last = _day_and_slot(np.array([first_ms, last_ms]))[0].tolist()
        keep = (first <= day) & (day <= last)
        prices = tariff.at(times_ms[keep])
        level, weekday = np.sign(prices - normal_gbp_mwh), (first + _EPOCH_WEEKDAY) % 7
        return cls(times_ms[keep], day[keep] - first, slot[keep], level, weekday)

    @property
    def weekdays(self) -> Ints:
        """Of each day, with Monday as 0."""
        return (np.arange(self.day[-1] + 1) + self.first_weekday) % 7

    @property
    def quiet_days(self) -> Bools:
        """The non-event days: those known to have the normal price throughout."""
        return ~self._days_with(self.level != 0)

    def by_day(self, values: Floats) -> Floats:
        """As [day, slot, ...]. Of an hour that the clock repeats, the second is kept."""
        table = np.full((self.day[-1] + 1, SLOTS, *values.shape[1:]), np.nan)
        table[self.day, self.slot] = values
        return table

    def events(self) -> list[Event]:
        level = np.nan_to_num(self.level)
        both = self._days_with(level > 0) & self._days_with(level < 0)
        edges = np.flatnonzero(np.diff(level, prepend=0, append=0)).tolist()
        return [
            Event(slice(first, end), bool(level[first] > 0), bool(both[self.day[first:end]].any()))
            for first, end in pairwise(edges)
            if level[first]
        ]

    def _days_with(self, found: Bools) -> Bools:
        return np.bincount(self.day, found) > 0


def normal_price(prices_gbp_mwh: Floats) -> float:
    """The trial's, if the tariff has only the trial's prices, and otherwise the commonest."""
    prices, counts = np.unique(prices_gbp_mwh, return_counts=True)
    if set(prices.tolist()) <= set(PRICES_GBP_MWH.values()):
        return PRICES_GBP_MWH["normal"]
    return float(prices[counts.argmax()])


def _day_and_slot(times_ms: Ints) -> tuple[Ints, Ints]:
    return np.divmod((to_london(times_ms) - DAY_STARTS_MS) // HALF_HOUR, SLOTS)
