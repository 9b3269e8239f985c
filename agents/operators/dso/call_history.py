"""The DSO's past calls, by which it tells which of them its telemetry can show yet."""

from bisect import bisect_right

import numpy as np

from cosim.core.arrays import Array, Floats

_CALLS_REMEMBERED = 2000


class CallHistory:
    """Each entry has the kW called from every lot. The first, of nothing, is always kept."""

    def __init__(self, lots: int) -> None:
        self._times_ms = [-1]
        self._called_kw: list[Floats] = [np.zeros(lots)]

    def add(self, now: int, called_kw: Floats) -> None:
        self._times_ms.append(now)
        self._called_kw.append(called_kw)
        del self._times_ms[1:-_CALLS_REMEMBERED], self._called_kw[1:-_CALLS_REMEMBERED]

    def in_effect(self, called_by_ms: int, contracts: Array) -> Floats:
        """What had been called by then, and called long enough to have served its notice."""
        lot, notice_ms = contracts["lot"], contracts["notice_ms"]
        kw: Floats = self._at(called_by_ms)[lot]
        for i in np.flatnonzero((kw > 0) & (notice_ms > 0)):
            kw[i] *= self._at(called_by_ms - notice_ms[i])[lot[i]] > 0
        return kw

    def _at(self, time_ms: int) -> Floats:
        return self._called_kw[max(bisect_right(self._times_ms, time_ms) - 1, 0)]
