"""The orders that an aggregator has given its customers, so that it sends only what changes."""

import numpy as np

from cosim.agents.operators.market import REFRESH_MS
from cosim.agents.operators.operator import Office
from cosim.agents.orders import ORDER
from cosim.core.arrays import Bools, Floats, Ints

_ORDER_BYTES = 160  # assumed


class OrderBook:
    """Arrays have an entry for each customer. Each order holds every service, and a version."""

    def __init__(self, office: Office, sender: int, nodes: Ints, is_home: Bools) -> None:
        self._outbox, self._sender, self._nodes = office.outbox, sender, nodes
        self._is_home, self._version = is_home, 0
        self.orders = np.zeros(len(nodes), ORDER)
        self._sent_ms = np.zeros(len(nodes), np.int64)

    def send(
        self,
        now: int,
        service: int,
        kw: Floats,
        span_ms: tuple[Ints, Ints],
        measured_ms: int,
        cause: int,
    ) -> None:
        """An order in force is repeated once it is stale. A home gives all it can for any kW."""
        orders = self.orders
        from_ms, until_ms = span_ms
        held_kw, held_from_ms, held_until_ms = (
            orders[name][:, service] for name in ("kw", "from_ms", "until_ms")
        )
        is_on, was_on = kw > 0, (held_kw > 0) & (held_until_ms > now)
        differs = (until_ms != held_until_ms) | ((kw != held_kw) & ~self._is_home)
        is_stale = now >= self._sent_ms + 0.8 * REFRESH_MS  # the buyer's repeat may come sooner
        is_due = (is_on != was_on) | (is_on & (differs | is_stale))
        self._version += 1
        for held, new in ((held_kw, kw), (held_from_ms, from_ms), (held_until_ms, until_ms)):
            held[is_due] = new[is_due]
        orders["version"][is_due], orders["measured_ms"][is_due] = self._version, measured_ms
        self._sent_ms[is_due] = now
        nodes = self._nodes[is_due]
        self._outbox.send(
            "dispatch", self._sender, nodes, now, _ORDER_BYTES, cause, order=orders[is_due]
        )
