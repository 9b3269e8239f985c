"""The scheduled readings that a population's meters send to settlement."""

import numpy as np

from cosim.agents.siting import Siting
from cosim.core.arrays import Bools, Floats
from cosim.core.context import Context
from cosim.core.units import MINUTE

READING_BYTES = 544  # published: Samarakoon (2012)
READING_SPREAD_MS = 10 * MINUTE  # published: the time allowed for a scheduled read
_REPEATED_PERIODS = 3  # assumed: each reading repeats earlier half hours, in case they were lost


class Readings:
    def __init__(self, context: Context, siting: Siting, population: str) -> None:
        self._siting = siting
        self._end_ms = context.clock.end_ms
        count = len(siting.bus)
        spread = context.stream(f"{population}/reading time").uniform(np.arange(count))
        # Readings are kept in order of sending, which spares memory lookups all along their way.
        self._order = order = np.argsort(spread)
        self._bus, self._meter = siting.bus[order], siting.meter[order]
        self._after_ms = (spread[order] * READING_SPREAD_MS).astype(np.int64)
        self._history = np.zeros((2, count, siting.read_periods + _REPEATED_PERIODS), np.float32)

    def send(self, now: int, period: int, kwh: Floats, supplied: Bools) -> None:
        """Send each meter's last half hours, newest first, with what it would have read unasked.

        `kwh` has those two rows for the `period` just over.
        """
        self._history = np.roll(self._history, 1)  # which moves each oldest into a newest's place
        self._history[:, :, 0] = kwh.take(self._order, axis=1)
        siting, sent_ms = self._siting, now + self._after_ms
        live = supplied[self._bus] & (sent_ms < self._end_ms)
        if siting.read_periods > 1:
            live &= (self._order + period) % siting.read_periods == 0
        rows = slice(None) if live.all() else live
        energy_kwh, baseline_kwh = self._history[:, rows]
        siting.outbox.send(
            "reading",
            self._meter[rows],
            siting.nodes.of("settlement"),
            sent_ms[rows],
            READING_BYTES,
            period=np.full(len(energy_kwh), period, np.int32),
            energy_kwh=energy_kwh,
            baseline_kwh=baseline_kwh,
        )
