"""Sending and keeping reports of what groups I to III draw, at any tier of the network."""

from collections.abc import Callable

import numpy as np

from cosim.agents.metering.settings import Reporting
from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.messages import SENDER, SENT, Messages, Outbox

GROUPS, VALUE_BYTES = 3, 2
_WATTS_A_BIT = (1, 100, 1000)  # published: from a meter, a concentrator and a substation
_MOST_BITS = 2**16 - 1
_NOT_SENT = -1

Count = Callable[[int, int, Ints, Bools], None]
"""Takes the time, the tier, the senders, and which groups' values each sent."""


class Reporter:
    """The senders of one tier. Arrays have a row for each, and a column for each group."""

    def __init__(
        self,
        settings: Reporting,
        tier: int,
        route: tuple[Ints, Ints],
        has: Bools,
        outbox: Outbox,
        count: Count,
    ) -> None:
        self._tier, self._has, self._outbox, self._count = tier, has, outbox, count
        self._senders, self._receivers = route
        self._threshold, self._header_bytes = settings.threshold_at(tier), settings.header_bytes
        self._last = np.full(has.shape, _NOT_SENT, np.int32)

    def send(self, now: int, watts: Floats, ages_ms: Floats | None, live: Bools) -> None:
        """`ages_ms` date the measurements behind the values, unless they are fresh."""
        bits = np.clip(np.rint(watts / _WATTS_A_BIT[self._tier]), 0, _MOST_BITS).astype(np.int32)
        is_sent = self._has & live[:, None]
        if self._threshold is not None:
            is_sent &= np.abs(bits - self._last) > self._threshold * self._last
        np.copyto(self._last, bits, where=is_sent)
        rows = np.flatnonzero(is_sent.any(axis=1))
        is_sent = is_sent[rows]
        self._count(now, self._tier, self._senders[rows], is_sent)
        self._outbox.send(
            "report",
            self._senders[rows],
            self._receivers[rows],
            now,
            int(self._header_bytes) + VALUE_BYTES * is_sent.sum(axis=1),
            watts=np.where(is_sent, bits[rows] * _WATTS_A_BIT[self._tier], _NOT_SENT),
            ages_ms=np.zeros(is_sent.shape, np.float32) if ages_ms is None else ages_ms[rows],
        )


class Latest:
    """The newest value that has arrived from each of `nodes`, and when it was measured."""

    def __init__(self, nodes: range) -> None:
        self._first = nodes.start
        self.watts, self.measured_ms = np.zeros((2, len(nodes), GROUPS))
        self._sent_ms = np.full(self.watts.shape, -1)

    def read(self, batch: Messages) -> None:
        """A report that was overtaken on its way does not undo a newer one."""
        row, group = np.nonzero(batch.body["watts"] != _NOT_SENT)
        cell = (batch.header[row, SENDER] - self._first) * GROUPS + group
        sent_ms = batch.header[row, SENT]
        np.maximum.at(self._sent_ms.reshape(-1), cell, sent_ms)
        new = sent_ms == self._sent_ms.reshape(-1)[cell]
        row, group, cell = row[new], group[new], cell[new]
        self.watts.reshape(-1)[cell] = batch.body["watts"][row, group]
        self.measured_ms.reshape(-1)[cell] = sent_ms[new] - batch.body["ages_ms"][row, group]

    def sums(self, now: int, holder: Ints, holders: int) -> tuple[Floats, Floats]:
        """Each holder's watts by group, and the mean age of those watts."""
        cell = (holder[:, None] * GROUPS + np.arange(GROUPS)).ravel()
        watts, aged = (
            np.bincount(cell, values.ravel(), holders * GROUPS).reshape(holders, GROUPS)
            for values in (self.watts, self.watts * (now - self.measured_ms))
        )
        return watts.astype(float), aged / np.maximum(watts, 1)
