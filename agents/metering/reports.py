"""Sending and keeping reports of what groups I to III draw, at any tier of the network."""

from collections.abc import Callable

import numpy as np

from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.metering.settings import Reporting
from cosim.core.arrays import Array, Bools, Floats, Ints, compiled
from cosim.core.messages import SENDER, SENT, Messages, Outbox

VALUE_BYTES = 2
_WATTS_A_BIT = (1, 100, 1000)  # published: from a meter, a concentrator and a substation
_MOST_BITS = 2**16 - 1
_NOT_SENT = -1

Count = Callable[[int, int, Ints, Bools, Bools], None]
"""Takes the time, the tier, the senders, which groups' values each sent, and which count to peaks.

A first value that is sent on change does not, as it is sent only because the run has just begun.
"""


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
        self._tier = tier
        self._has = has.copy()
        self._outbox = outbox
        self._count = count
        self._senders, self._receivers = route
        self._threshold = settings.threshold_at(tier)
        self._header_bytes = settings.header_bytes
        self._last = np.full(has.shape, _NOT_SENT, np.int32)

    def send(self, now: int, watts: Floats, ages_ms: Floats | None, live: Bools) -> None:
        """`ages_ms` date the measurements behind the values, unless they are fresh."""
        rows = np.empty(len(live), np.int64)
        values = np.empty(self._last.shape, np.int32)
        terms = _WATTS_A_BIT[self._tier], -1.0 if self._threshold is None else self._threshold
        is_first = self._last == _NOT_SENT
        count = _choose(watts, self._has, live, terms, self._last, rows, values)
        rows, values = rows[:count], values[:count]
        is_sent = values != _NOT_SENT
        is_usual = is_sent if self._threshold is None else is_sent & ~is_first[rows]
        self._count(now, self._tier, self._senders[rows], is_sent, is_usual)
        self._outbox.send(
            "report",
            self._senders[rows],
            self._receivers[rows],
            now,
            int(self._header_bytes) + VALUE_BYTES * is_sent.sum(axis=1),
            watts=values,
            ages_ms=np.zeros(is_sent.shape) if ages_ms is None else ages_ms[rows],
        )


@compiled
def _choose(
    watts: Floats,
    has: Bools,
    live: Bools,
    terms: tuple[int, float],
    last: Array,
    rows: Ints,
    values: Array,
) -> int:
    """Fill `rows` and `values` with those who send. A negative threshold sends everything."""
    watts_a_bit, threshold = terms
    count = 0
    for row in range(len(live)):
        sends = False
        for group in range(CYCLING):
            value = min(max(round(watts[row, group] / watts_a_bit), 0), _MOST_BITS) * watts_a_bit
            old = last[row, group]
            is_news = threshold < 0 or old == _NOT_SENT or abs(value - old) > threshold * old
            values[count, group] = _NOT_SENT
            if is_news and has[row, group] and live[row]:
                values[count, group] = last[row, group] = value
                sends = True
        rows[count] = row
        count += sends
    return count


class Latest:
    """The newest value that has arrived from each of `nodes`, summed for the one that holds it."""

    def __init__(self, nodes: range, holder: Ints, holders: int) -> None:
        self._first, self._holder = nodes.start, holder
        self._values = np.zeros((len(nodes), CYCLING, 3))
        self._sums = np.zeros((3, holders, CYCLING))
        self._sums[2] = -1

    def read(self, batch: Messages) -> None:
        """A report that was overtaken on its way does not undo a newer one."""
        body = batch.body["watts"], batch.body["ages_ms"]
        _keep(batch.header, *body, self._first, self._holder, self._values, self._sums)

    def sums(self, now: int) -> tuple[Floats, Floats]:
        """Each holder's watts by group, and the mean age of those watts."""
        watts, dated, _ = self._sums
        return watts.copy(), (now - dated / np.maximum(watts, 1)) * (watts > 0)

    @property
    def has_heard(self) -> Bools:
        return np.asarray(self._sums[2].max(axis=1) >= 0)

    def silences_ms(self, now: int) -> Floats:
        """How long ago the newest report that each holder has was sent, in the shape of `sums`."""
        return np.repeat(now - self._sums[2].max(axis=1, keepdims=True), CYCLING, axis=1)


@compiled
def _keep(
    header: Ints, watts: Array, ages_ms: Array, first: int, holder: Ints, kept: Floats, sums: Floats
) -> None:
    """`kept` has each value's watts, those times when it was measured, and when it was sent.

    `sums` has each holder's total of the first two, and its latest of the third.
    """
    for i in range(len(header)):
        row, sent_ms = header[i, SENDER] - first, header[i, SENT]
        for group in range(CYCLING):
            if watts[i, group] != _NOT_SENT and sent_ms >= kept[row, group, 2]:
                new = 1.0 * watts[i, group], watts[i, group] * (sent_ms - ages_ms[i, group])
                for part in range(2):
                    sums[part, holder[row], group] += new[part] - kept[row, group, part]
                    kept[row, group, part] = new[part]
                kept[row, group, 2] = sent_ms
                sums[2, holder[row], group] = max(sums[2, holder[row], group], sent_ms)
