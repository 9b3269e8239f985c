"""Metering traffic beyond scheduled reads, as first specified for GB (Samarakoon, 2012)."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Ints
from cosim.core.context import Context, Figures
from cosim.core.messages import DELIVERED, OTHER_READING, SENT, Messages, Outbox
from cosim.core.units import DAY, HOUR, SECOND
from cosim.simulators.comms.topology import HUB

_YEAR = 365 * DAY


class _Kind(NamedTuple):
    size_bytes: int
    every_ms: int
    within_ms: int
    share: float


KINDS = {
    f"{OTHER_READING}on_demand": _Kind(544, _YEAR, 30 * SECOND, 1),
    f"{OTHER_READING}diagnostic": _Kind(160, _YEAR, 10 * SECOND, 1),
    f"{OTHER_READING}quality": _Kind(300, DAY // 48, 300 * SECOND, 0.1),
    f"{OTHER_READING}quality_history": _Kind(141_472, _YEAR // 4, 12 * HOUR, 0.1),
    f"{OTHER_READING}quality_on_demand": _Kind(300, DAY // 12, 30 * SECOND, 0.1),
}


class OtherTraffic:
    """Each meter sends each kind to the hub at its rate, from a random first time."""

    def __init__(self, context: Context, meters: Ints) -> None:
        self._clock, self._meters, self._until_ms = context.clock, meters, 0
        rank = context.stream("reads power quality").rank(len(meters))
        self._rows = {name: np.flatnonzero(rank < kind.share) for name, kind in KINDS.items()}
        self._phases_ms = {
            name: (context.stream(name).uniform(self._rows[name]) * kind.every_ms).astype(np.int64)
            for name, kind in KINDS.items()
        }
        self._due = self._in_time = 0

    def send(self, now: int, live: Bools, outbox: Outbox) -> None:
        """Post those of the coming half hour."""
        if now < self._until_ms:
            return
        self._until_ms = min(self._clock.next_period_start(now), self._clock.end_ms)
        for name, kind in KINDS.items():
            sent_ms = now + (self._phases_ms[name] - now) % kind.every_ms
            goes = (sent_ms < self._until_ms) & live[self._rows[name]]
            outbox.send(
                name, self._meters[self._rows[name][goes]], HUB, sent_ms[goes], kind.size_bytes
            )
            self._due += int((sent_ms[goes] + kind.within_ms <= self._clock.end_ms).sum())

    def read(self, batch: Messages) -> None:
        """Time those that have reached the hub. One whose time is not yet up is not judged."""
        limit_ms = batch.header[:, SENT] + KINDS[batch.kind].within_ms
        is_in_time = (batch.header[:, DELIVERED] <= limit_ms) & (limit_ms <= self._clock.end_ms)
        self._in_time += int(is_in_time.sum())

    def figures(self) -> Figures:
        return {"meter_messages_late": self._due - self._in_time}
