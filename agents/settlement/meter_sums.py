"""Sums homes' readings by transformer, and sends the DSO each half hour's a day late."""

from typing import NamedTuple

import numpy as np

from cosim.agents.settlement.meter_book import MeterBook
from cosim.core.arrays import Floats, Ints, sum_by
from cosim.core.clock import Clock
from cosim.core.units import HOUR

_LATE_PERIODS = 47  # so that a half hour's sums arrive before its twin of the next day


class Sums(NamedTuple):
    """The mean kW of each transformer's homes, or NaN where no reading came."""

    period: int
    kw: Floats


class MeterSums:
    """A meter that was not read is taken to be like those beside it."""

    def __init__(
        self, clock: Clock, nodes: int, meters: Ints, transformer: Ints, count: int
    ) -> None:
        self._clock, self._transformer, self._next = clock, transformer, 0
        self.book = MeterBook(nodes, meters)
        self._homes = np.bincount(transformer, minlength=count)

    def due(self, now: int) -> list[Sums]:
        periods = range(self._next, self._clock.period(now) - _LATE_PERIODS + 1)
        sums = []
        for period in periods:
            kwh = self.book.close(period)[0]
            self._next = period + 1
            is_read, count = ~np.isnan(kwh), len(self._homes)
            total, read = (
                sum_by(self._transformer[is_read], x[is_read], count) for x in (kwh, is_read)
            )
            mean_kw = (
                total / np.where(read > 0, read, np.nan) * HOUR / self._clock.period_ms(period)
            )
            sums.append(Sums(period, mean_kw * self._homes))
        return sums
