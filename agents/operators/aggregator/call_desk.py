"""How an aggregator turns each service's call on its lots into orders to its customers."""

import numpy as np

from cosim.agents.operators.aggregator.order_book import OrderBook
from cosim.agents.operators.market import CALL, Call
from cosim.agents.operators.operator import Office
from cosim.agents.orders import CONSTRAINT, FOR_ESO, SERVICES, TRIAD
from cosim.agents.policies.aggregator import CallView
from cosim.agents.policies.seat import Seat, within
from cosim.agents.portfolio import HOMES, Portfolio
from cosim.core.arrays import Floats, frozen
from cosim.core.messages import NO_CAUSE


class CallDesk:
    """`members` are its customers. `failures` holds each service and day that it let down."""

    def __init__(self, office: Office, seat: Seat, number: int, portfolio: Portfolio) -> None:
        self._office, self._seat, self._number = office, seat, number
        self.members = np.flatnonzero(portfolio.seller[portfolio.lot] == number)
        members = portfolio.members[self.members]
        self._lot = portfolio.lot[self.members]
        self._lot_size = frozen(portfolio.size[self._lot])
        self._position = portfolio.position[self.members]
        self._is_home = frozen(members["kind"] == HOMES)
        self._notice_ms = members["notice_ms"]
        self.book = OrderBook(
            office, office.topology.node(seat.node), members["node"], self._is_home
        )
        self._calls = [Call(0, np.zeros(0, CALL), 0)] * len(SERVICES)
        self._causes, self._late_until_ms = [NO_CAUSE] * len(SERVICES), [0] * len(SERVICES)
        self._triad_first = np.zeros(len(members), np.int64)
        self.failures: set[tuple[int, int]] = set()

    def receive(self, now: int, service: int, call: Call, cause: int) -> None:
        """A buyer's call. Luck is keyed by the day, so it does not change with when that comes."""
        context, settings = self._office.context, self._office.rules.aggregators
        if call.version <= (last := self._calls[service]).version:
            return
        day = context.clock.local_minute(now) // 1440
        luck = context.stream(f"aggregator luck/{service}").uniform(self._number, day)
        if luck < settings.failure and len(call.rows):
            if (service, day) not in self.failures:
                context.note(
                    f"By the chance in aggregators.failure, {self._seat.node} passed on none of "
                    f"the {SERVICES[service]} calls on {context.clock.local(now):%d %B}."
                )
            self.failures.add((service, day))
            call = call._replace(rows=call.rows[:0])
        elif luck > 1 - settings.lateness and not (last.rows["until_ms"] > now).any():
            self._late_until_ms[service] = now + settings.late_by_ms
        self.order(now, service, call, cause)

    def order(self, now: int, service: int, call: Call, cause: int) -> None:
        self._calls[service], self._causes[service] = call, cause
        self._allocate(now, service)

    def leave_to_dso(self, share: Floats) -> None:
        """A triad's call starts after this share of each lot's homes."""
        self._triad_first = np.ceil(share[self._lot] * self._lot_size).astype(np.int64)

    def reconsider(self, now: int) -> None:
        for service in [s for s, call in enumerate(self._calls) if len(call.rows)] or [CONSTRAINT]:
            self._allocate(now, service)

    def _allocate(self, now: int, service: int) -> None:
        """Each buyer's calls start from a different end of a lot's homes, and a triad's between."""
        version, rows, measured_ms = self._calls[service]
        wanted = np.zeros(self._office.lots, CALL)
        rows = rows[rows["until_ms"] > now]
        wanted[rows["lot"]] = rows
        wanted, position = wanted.take(self._lot), self._position
        if service in FOR_ESO:
            position = self._lot_size - 1 - position
        elif service == TRIAD:
            position = (position - self._triad_first) % self._lot_size
        view = CallView(
            now_ms=now,
            service=SERVICES[service],
            lot_kw=frozen(wanted["kw"]),
            lot_share=wanted["share"],
            lot_size=self._lot_size,
            position=frozen(position),
            is_home=self._is_home,
            age_ms=now - measured_ms if version else np.nan,
        )
        kw = self._seat.ask("allocate", view, lambda v, kw: within(kw, 0, v.lot_kw))
        from_ms = np.maximum(wanted["from_ms"] - self._notice_ms, self._late_until_ms[service])
        span_ms = from_ms, wanted["until_ms"]
        self.book.send(now, service, kw, span_ms, measured_ms, self._causes[service])
