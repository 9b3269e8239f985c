"""An aggregator: bids its customers' lots, never to two buyers at once, and passes calls on."""

import mesa
import numpy as np

from cosim.agents.customers import BUYERS, DSO, ESO, NOBODY, ORDER
from cosim.agents.operators.market import BID, CALL, REFRESH_MS, Book, Call, Tender
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.operators.settings import AggregatorSettings
from cosim.agents.policies.aggregator import CallView, TenderView
from cosim.agents.policies.seat import within
from cosim.agents.portfolio import HOMES, Portfolio
from cosim.core.arrays import Array, Floats, frozen
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import NEVER

_ORDER_BYTES = 160  # assumed
_PRICES = ("availability_gbp_mwh", "utilisation_gbp_mwh")
_DEAREST_GBP_MWH = 1e6


class Aggregator(Operator):
    """A lot is promised from the moment it is bid until an award says that it was not taken.

    So a lost or late message can waste a lot, but cannot sell it twice.
    """

    def __init__(
        self,
        model: mesa.Model,
        office: Office,
        settings: AggregatorSettings,
        number: int,
        portfolio: Portfolio,
    ) -> None:
        super().__init__(model, office, f"aggregator:{number}")
        self.seat = self._take_seat("aggregator", settings, self.name)
        self._markup, self._portfolio = settings.markup, portfolio
        self.lots = np.flatnonzero(portfolio.seller == number)
        own = np.flatnonzero(portfolio.seller[portfolio.lot] == number)
        self._lot, self._nodes = portfolio.lot[own], portfolio.members["node"][own]
        self._places = tuple(
            map(
                frozen,
                (
                    portfolio.size[self._lot],
                    portfolio.position[own],
                    portfolio.members["kind"][own] == HOMES,
                ),
            )
        )
        self._buyers = {office.topology.node("dso"): DSO, office.topology.node("derms"): ESO}
        self._promised: dict[tuple[int, int], Array] = {}
        self._dso_days: set[int] = set()
        self._waiting: list[tuple[int, Message]] = []
        self._calls = [Call(0, np.zeros(0, CALL), 0)] * 2
        self._orders, self._sent_ms = np.zeros(len(own), ORDER), np.zeros(len(own), np.int64)
        self._version, self._cause, self._measured_ms = 0, NO_CAUSE, 0

    def act(self, now: int) -> None:
        waiting, self._waiting = self._waiting, []
        for deadline_ms, message in waiting:
            if now >= deadline_ms or message.content.day in self._dso_days:
                self._bid(now, message)
            else:
                self._waiting.append((deadline_ms, message))
        if self.is_prompted:
            self._allocate(now)
        self.wake_ms = min((deadline_ms for deadline_ms, _ in self._waiting), default=NEVER)

    def _on_tender(self, now: int, message: Message) -> None:
        if self._buyers[message.sender] == DSO:
            self._bid(now, message)
        else:
            # The DSO chooses first, unless waiting for it would risk the ESO's gate.
            self._waiting.append(((now + message.content.gate_ms) // 2, message))

    def _on_award(self, now: int, message: Message) -> None:
        buyer, (day, contracts) = self._buyers[message.sender], message.content
        self._promised = {
            k: rows for k, rows in self._promised.items() if (rows["end_ms"] > now).any()
        }
        self._promised[buyer, day] = contracts
        if buyer == DSO:
            self._dso_days.add(day)

    def _bid(self, now: int, message: Message) -> None:
        buyer, tender = self._buyers[message.sender], message.content
        bids = self._free_lots(now, buyer, tender)
        view = TenderView(now, BUYERS[buyer], frozen(bids), self._markup, now - message.sent_ms)
        bids["kw"], bids[_PRICES[0]], bids[_PRICES[1]] = self.seat.ask("bid", view, _checked_bids)
        bids["offered_kw"] = bids["kw"]
        self._promised[buyer, tender.day] = bids = bids[bids["kw"] > 0]
        self._send(now, "bid", message.sender, Book(tender.day, bids), message.id)

    def _free_lots(self, now: int, buyer: int, tender: Tender) -> Array:
        terms, parts = self._portfolio.lots[self.lots], [np.zeros(0, BID)]
        promised = np.concatenate([parts[0], *self._promised.values()])
        suits = (terms["notice_ms"] <= tender.max_notice_ms) & (
            (terms["scale"] > 0) | (buyer == DSO)
        )
        for start_ms, end_ms, sustain_ms in tender.windows:
            rows = np.zeros(len(terms), BID)
            for name in ("bus", "kind", "notice_ms", "scale", *_PRICES):
                rows[name] = terms[name]
            rows["lot"], rows["seller"] = self.lots, self.node
            rows["start_ms"], rows["end_ms"] = start_ms, end_ms
            periods = range(self.clock.period(start_ms), self.clock.period(end_ms))
            rows["kw"] = self._portfolio.capacity_kw(periods, sustain_ms)[self.lots]
            taken = promised["lot"][
                (promised["start_ms"] < end_ms) & (promised["end_ms"] > start_ms)
            ]
            parts.append(
                rows[suits & ~np.isin(self.lots, taken) & (rows["kw"] > 0) & (end_ms > now)]
            )
        return np.concatenate(parts)

    def _on_dispatch(self, now: int, message: Message) -> None:
        buyer, call = self._buyers[message.sender], message.content
        if call.version <= self._calls[buyer].version:
            return
        self._calls[buyer], self._cause, self._measured_ms = call, message.id, call.measured_ms
        self._allocate(now)

    def _allocate(self, now: int) -> None:
        wanted, owner = np.zeros(self.office.lots, CALL), np.full(self.office.lots, NOBODY)
        for caller, (_, rows, _) in enumerate(self._calls):
            rows = rows[rows["until_ms"] > now]
            wanted[rows["lot"]], owner[rows["lot"]] = rows, caller
        wanted, owner, orders = wanted[self._lot], owner[self._lot], self._orders
        age_ms = np.nan if self._cause == NO_CAUSE else now - self._measured_ms
        lot_size, position, is_home = self._places
        view = CallView(
            now, frozen(wanted["kw"]), wanted["share"], lot_size, position, is_home, age_ms
        )
        kw = self.seat.ask("allocate", view, lambda v, kw: within(kw, 0, v.lot_kw))

        is_on, was_on = kw > 0, (orders["kw"] > 0) & (orders["until_ms"] > now)
        differs = (wanted["until_ms"] != orders["until_ms"]) | (
            (kw != orders["kw"]) & ~view.is_home
        )
        is_stale = now >= self._sent_ms + 0.8 * REFRESH_MS  # the buyer's repeat may come sooner
        is_due = (is_on != was_on) | (is_on & (differs | is_stale))
        self._version += 1
        orders["buyer"][is_due & is_on] = owner[is_due & is_on]
        orders["kw"][is_due], orders["until_ms"][is_due] = kw[is_due], wanted["until_ms"][is_due]
        orders["version"][is_due], orders["measured_ms"][is_due] = self._version, self._measured_ms
        self._sent_ms[is_due] = now
        self.office.outbox.send(
            "dispatch",
            self.node,
            self._nodes[is_due],
            now,
            _ORDER_BYTES,
            self._cause,
            order=orders[is_due],
        )


def _checked_bids(view: TenderView, answer: tuple[Floats, Floats, Floats]) -> tuple[Floats, ...]:
    if not isinstance(answer, tuple | list) or len(answer) != 3:
        raise ValueError("it must return three things: kW, availability price, utilisation price")
    kw, *prices = answer
    if any(np.any(np.less(price, 0)) for price in prices):
        raise ValueError("it returned a negative price, which the auctions do not take")
    availability, utilisation = (
        within(p, 0, np.full(len(view.lots), _DEAREST_GBP_MWH)) for p in prices
    )
    return within(kw, 0, view.lots["kw"]), availability, utilisation
