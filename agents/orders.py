"""The services that customers give, and the orders that ask for them."""

import numpy as np

from cosim.core.arrays import Array, Floats, Ints
from cosim.core.messages import ID, RECEIVER, Messages
from cosim.core.units import NEVER

SERVICES = ("constraint", "reserve", "response", "triad", "sustain_h")
CONSTRAINT, RESERVE, RESPONSE, TRIAD, SUSTAIN_H = range(len(SERVICES))
BUYERS = ("dso", "eso", "eso", "supplier", "dso")
"""Of each service."""
FOR_ESO = [RESERVE, RESPONSE]
_ROUNDING_KW = 1e-9

ORDER = np.dtype(
    [
        ("kw", "f8", len(SERVICES)),
        *((name, "i8", len(SERVICES)) for name in ("from_ms", "until_ms")),
        *((name, "i8") for name in ("paced_ms", "version", "measured_ms")),
    ]
)
"""All that an aggregator wants of a customer: for each service, `kw` of relief between two times.

Response is given only while a low frequency has set it off. Under Sustain-H, a home makes its heat
and its battery last until `paced_ms`. `measured_ms` dates the measurement that led to the order.
"""


class Orders:
    """The newest order that each of these nodes has had, and what it asks for now.

    `kw` has that by service. `mix` has each one's share of it, or of the last order that asked
    for anything.
    """

    def __init__(self, nodes: Ints) -> None:
        self._nodes, self.held = nodes, np.zeros(len(nodes), ORDER)
        self.held["version"] = -1
        self.kw, self.mix = np.zeros((2, len(nodes), len(SERVICES)))
        self.starts, self.delays_ms = np.zeros((2, len(SERVICES)))
        self._set_off_ms, self.next_change_ms = (0, 0), NEVER

    def take(self, now: int, batch: Messages) -> tuple[Ints, Ints, Floats]:
        """Returns the rows that are asked for more or less at once, the messages, and how much."""
        rows = self._nodes.searchsorted(batch.header[:, RECEIVER])
        orders = batch.body["order"]
        # A batch holds one version, so a repeat or a late arrival never undoes a newer order.
        fresh = orders["version"] > self.held["version"][rows]
        rows, first = np.unique(rows[fresh], return_index=True)
        self.held[rows] = orders = orders[fresh][first]
        kw, was_kw = self._asked(now, orders), self.kw[rows]
        more_kw = kw.sum(axis=1) - was_kw.sum(axis=1)
        self.kw[rows] = kw
        is_new = (was_kw == 0) & (kw > 0)
        is_change = np.abs(more_kw) > _ROUNDING_KW
        self.starts += is_new.sum(axis=0)
        self.delays_ms += (is_new * (now - orders["measured_ms"][:, None])).sum(axis=0)
        return rows[is_change], batch.header[fresh, ID][first][is_change], more_kw[is_change]

    def set_off(self, now: int, from_ms: int, until_ms: int) -> None:
        """Those that are armed give their response between these times."""
        self._set_off_ms, self.next_change_ms = (from_ms, until_ms), now

    def called_kw(self, now: int) -> Floats:
        if now >= self.next_change_ms:
            self.next_change_ms = NEVER
            self.kw = self._asked(now, self.held)
        kw = np.einsum("ij->i", self.kw)
        rows = np.flatnonzero(kw)
        self.mix[rows] = self.kw[rows] / kw[rows, None]
        return np.asarray(kw)

    def _asked(self, now: int, orders: Array) -> Floats:
        """The kW that these orders ask for now, by service. It notes when that next changes."""
        kw = orders["kw"]
        from_ms = orders["from_ms"].copy()
        until_ms = orders["until_ms"].copy()
        from_ms[:, RESPONSE] = np.maximum(from_ms[:, RESPONSE], self._set_off_ms[0])
        until_ms[:, RESPONSE] = np.minimum(until_ms[:, RESPONSE], self._set_off_ms[1])
        is_ahead = (kw > 0) & (until_ms > np.maximum(from_ms, now))
        change_ms = np.where(from_ms > now, from_ms, until_ms)
        self.next_change_ms = int(change_ms.min(where=is_ahead, initial=self.next_change_ms))
        return np.asarray(kw * (is_ahead & (from_ms <= now)))
