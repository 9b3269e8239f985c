"""An aggregator: bids its customers' lots, never the same kW twice, and passes calls on."""

import mesa
import numpy as np

from cosim.agents.operators.aggregator.call_desk import CallDesk
from cosim.agents.operators.aggregator.sustain_h import SustainDesk, Terms
from cosim.agents.operators.market import (
    BID,
    DEAREST_GBP_MWH,
    REFRESH_MS,
    SMALLEST_KW,
    Book,
    Call,
    Span,
    Statement,
    Tender,
    Window,
    call_rows,
    in_force,
    promised_share,
)
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.orders import (
    BUYERS,
    CONSTRAINT,
    RESERVE,
    RESPONSE,
    TRIAD,
)
from cosim.agents.policies.aggregator import ResultView, TenderView
from cosim.agents.policies.seat import within
from cosim.agents.portfolio import Portfolio
from cosim.core.arrays import Array, Floats, frozen
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import HALF_HOUR, HOUR, NEVER, next_multiple
from cosim.services.auction import expected_price

_LOT_TERMS = ("bus", "kind", "notice_ms", "scale", "availability_gbp_mwh", "utilisation_gbp_mwh")
_TRIAD_LEAD_MS = HOUR  # assumed: what is unsold by then answers a warning


class Aggregator(Operator):
    """A kW is promised from the moment it is bid until an award says that it was not taken.

    So a lost or late message can waste it, but cannot sell it twice.
    """

    def __init__(
        self, model: mesa.Model, office: Office, number: int, portfolio: Portfolio
    ) -> None:
        super().__init__(model, office, f"aggregator:{number}")
        self._settings, self._markets = office.rules.aggregators, office.rules.markets
        self.seat = self._take_seat("aggregator", self._settings, self.name)
        self._portfolio = portfolio
        self.lots = np.flatnonzero(portfolio.seller == number)
        self.calls = CallDesk(office, self.seat, number, portfolio)
        self._services = {office.topology.node("dso"): CONSTRAINT}
        self._services[office.topology.node("derms")] = RESERVE
        self._promised: dict[tuple[int, int], Array] = {}
        self._dso_days: set[int] = set()
        self._waiting: list[tuple[int, Message]] = []
        self._arms_ms, self._award_id = NEVER, NO_CAUSE
        self._sustain, self._offers_ms = None, 0
        if len(homes := portfolio.sustaining(number)) and portfolio.outlook:
            rows = self.calls.members.searchsorted(homes)
            self.wake_ms = 0
            self._sustain = SustainDesk(
                office, self.seat, portfolio.outlook, homes, self.calls.book, rows
            )

    def act(self, now: int) -> None:
        waiting = self._waiting
        self._waiting = []
        for deadline_ms, message in waiting:
            is_warning = isinstance(message.content, Span)
            if now >= deadline_ms or (not is_warning and message.content.day in self._dso_days):
                (self._answer_warning if is_warning else self._bid)(now, message)
            else:
                self._waiting.append((deadline_ms, message))
        if self.is_prompted:
            self.calls.reconsider(now)
        if now >= self._arms_ms:
            self._arm(now)
        self.wake_ms = min([self._arms_ms, *(deadline_ms for deadline_ms, _ in self._waiting)])
        if self._sustain:
            if now >= self._offers_ms:
                dso = self.office.topology.node("dso")
                self.send(now, "enrolment", dso, Terms(self.node, self._sustain.offer))
                self._offers_ms = now + HOUR
            if now >= self._sustain.wake_ms:
                self._sustain.act(now)
            self.wake_ms = min(self.wake_ms, self._offers_ms, self._sustain.wake_ms)

    def _on_tender(self, now: int, message: Message) -> None:
        if self._services[message.sender] == RESERVE and self._markets.coordination != "joint":
            # The DSO chooses first, unless waiting for it would risk the ESO's gate.
            self._waiting.append(((now + message.content.gate_ms) // 2, message))
        else:
            self._bid(now, message)

    def _on_award(self, now: int, message: Message) -> None:
        service = self._services[message.sender]
        day, contracts = message.content
        self._promised = {
            k: rows for k, rows in self._promised.items() if (rows["end_ms"] > now).any()
        }
        self._promised[service, day] = contracts
        if service == CONSTRAINT:
            self._dso_days.add(day)
        elif (contracts["service"] == RESPONSE).any():
            self._arms_ms, self._award_id = now, message.id

    def _on_contract(self, now: int, message: Message) -> None:
        if self._sustain:
            self._offers_ms = NEVER
            self._sustain.sign(now, message.content, message.id)

    def _on_warning(self, now: int, message: Message) -> None:
        self._waiting.append((message.content.start_ms - _TRIAD_LEAD_MS, message))

    def _on_results(self, now: int, message: Message) -> None:
        buyer = BUYERS[self._services[message.sender]]
        bids, weight, accepted_kw = message.content
        bids, weight, accepted_kw = (column[weight > 0] for column in (bids, weight, accepted_kw))
        is_own = bids["seller"] == self.node
        size = weight * (bids["scale"] if buyer == "eso" else 1)
        cost = expected_price(self._portfolio.lots[bids["lot"]], buyer)
        view = ResultView(
            now_ms=now,
            buyer=buyer,
            pays_as_clear=getattr(self.office.rules, buyer).pricing == "pay-as-clear",
            start_ms=bids["start_ms"],
            end_ms=bids["end_ms"],
            is_own=is_own,
            cost_gbp_mwh=np.where(is_own, cost / weight, np.nan),
            price_gbp_mwh=expected_price(bids, buyer) / weight,
            offered_kw=bids["kw"] * size,
            accepted_kw=accepted_kw * size,
        )
        self.seat.ask("learn", view, lambda view, answer: None)

    def _bid(self, now: int, message: Message) -> None:
        service, tender = self._services[message.sender], message.content
        bids = self._free_lots(now, service, tender)
        age_ms = now - message.sent_ms
        view = TenderView(now, BUYERS[service], frozen(bids), self._settings.markup, age_ms)
        kw, availability, utilisation = self.seat.ask("bid", view, _checked_bids)
        bids["kw"] = bids["offered_kw"] = kw
        bids["availability_gbp_mwh"], bids["utilisation_gbp_mwh"] = availability, utilisation
        self._promised[service, tender.day] = bids = bids[bids["kw"] > 0]
        self.send(now, "bid", message.sender, Book(tender.day, bids), message.id)

    def _free_lots(self, now: int, service: int, tender: Tender) -> Array:
        """What is not yet promised, at cost. A joint clearing is offered it for both buyers."""
        portfolio, parts = self._portfolio, [np.zeros(0, BID)]
        terms = portfolio.lots[self.lots]
        is_linked = self._markets.coordination == "joint"
        rivals = (CONSTRAINT, RESERVE) if is_linked and service != TRIAD else ()
        promised = np.concatenate(
            [parts[0], *(rows for (s, _), rows in self._promised.items() if s not in rivals)]
        )
        suits = (terms["notice_ms"] <= tender.max_notice_ms) & (
            (terms["scale"] > 0) | (service != RESERVE)
        )
        for start_ms, end_ms, sustain_ms in tender.windows:
            rows = np.zeros(len(terms), BID)
            for name in _LOT_TERMS:
                rows[name] = terms[name]
            rows["lot"], rows["seller"], rows["service"] = self.lots, self.node, service
            rows["start_ms"], rows["end_ms"] = start_ms, end_ms
            periods = range(self.clock.period(start_ms), self.clock.period(end_ms))
            rows["capacity_kw"] = portfolio.capacity_kw(periods, sustain_ms)[self.lots]
            taken = promised_share(promised, start_ms, end_ms, self.office.lots)[self.lots]
            if self._sustain and self._sustain.is_held(start_ms, end_ms, service == CONSTRAINT):
                taken[portfolio.sustains[self.lots]] = 1
            rows["kw"] = rows["capacity_kw"] * (1 - taken if self._markets.stacking else taken == 0)
            parts.append(rows[suits & (rows["kw"] > SMALLEST_KW) & (end_ms > now)])
        return np.concatenate(parts)

    def _answer_warning(self, now: int, message: Message) -> None:
        """Gives all that is unsold, and tells settlement what it has ordered."""
        clock = self.clock
        start_ms, end_ms = message.content
        window = Window(start_ms, end_ms, end_ms - start_ms)
        free = self._free_lots(now, TRIAD, Tender(0, (window,), now))
        free["offered_kw"] = free["kw"]
        self._promised[TRIAD, start_ms] = free
        rows = call_rows(free, free["kw"], free[:0], self.office.lots)
        rows["from_ms"] = start_ms
        promised = np.concatenate(list(self._promised.values()))
        local = promised[promised["service"] == CONSTRAINT]
        self.calls.leave_to_dso(promised_share(local, start_ms, end_ms, self.office.lots))
        self.calls.receive(now, TRIAD, Call(end_ms, rows, message.sent_ms), message.id)
        for period in range(clock.period(start_ms), clock.period(end_ms)) if len(free) else ():
            kwh, none = free["kw"] * HALF_HOUR / HOUR, np.zeros(len(free))
            statement = Statement(period, free, none, kwh, kwh)
            self.send(now, "statement", self._settlement, statement)

    def _arm(self, now: int) -> None:
        """Arms the batteries whose response is under contract now, and repeats that in time."""
        held = np.concatenate([np.zeros(0, BID), *self._promised.values()])
        held = held[(held["service"] == RESPONSE) & (held["end_ms"] > now)]
        current = in_force(held, now)
        rows = call_rows(current, current["kw"], held, self.office.lots)
        self.calls.order(now, RESPONSE, Call(1, rows, now), self._award_id)
        changes_ms = np.concatenate([held["start_ms"], held["end_ms"]])
        repeat_ms = next_multiple(now, REFRESH_MS) if len(current) else NEVER
        self._arms_ms = int(changes_ms.min(where=changes_ms > now, initial=repeat_ms))

    def _on_dispatch(self, now: int, message: Message) -> None:
        self.calls.receive(now, self._services[message.sender], message.content, message.id)


def _checked_bids(view: TenderView, answer: tuple[Floats, Floats, Floats]) -> tuple[Floats, ...]:
    if not isinstance(answer, tuple | list) or len(answer) != 3:
        raise ValueError("it must return three things: kW, availability price, utilisation price")
    kw, *prices = answer
    if any(np.any(np.less(price, 0)) for price in prices):
        raise ValueError("it returned a negative price, which the auctions do not take")
    availability, utilisation = (
        within(p, 0, np.full(len(view.lots), DEAREST_GBP_MWH)) for p in prices
    )
    return within(kw, 0, view.lots["kw"]), availability, utilisation
