"""What the DSO and the DERMS share: tendering, awarding, calling and accounting for calls."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import mesa
import numpy as np

from cosim.agents.operators.market import (
    BID,
    REFRESH_MS,
    SMALLEST_KW,
    Book,
    Call,
    Results,
    Statement,
    Tender,
    call_rows,
    in_force,
)
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.orders import RESPONSE
from cosim.core.arrays import Array, Floats, frozen, rows_where, sum_by
from cosim.core.messages import Message
from cosim.core.units import HOUR, NEVER


class Taken(NamedTuple):
    """For each bid, the kW accepted for one service, and the availability price to be paid."""

    kw: Floats
    availability_gbp_mwh: Floats


@dataclass
class Round:
    tender: Tender
    cause: int
    replies: dict[int, Message] = field(default_factory=dict)

    @property
    def bids(self) -> Array:
        """In order of lot, so that ties do not turn on whose message came first."""
        rows = np.concatenate([np.zeros(0, BID), *(m.content.rows for m in self.replies.values())])
        return frozen(rows[np.lexsort((rows["lot"], rows["start_ms"]))])


class Buyer(Operator):
    """`payer` is whom the contracts are for. `called_kw` has an entry for every lot.

    It `publishes` each auction's bids only if some seller's policy would read them.
    """

    publishes = False

    def __init__(self, model: mesa.Model, office: Office, name: str, payer: str) -> None:
        super().__init__(model, office, name)
        self.payer = payer
        self.contracts: Array = np.zeros(0, BID)
        self.called_kw, self._called_kwh, self._due_kwh = np.zeros((3, office.lots))
        self._due_from_ms = np.zeros(office.lots, np.int64)
        self._sellers = office.topology.nodes.of("aggregator").tolist()
        self.last_called_ms = -NEVER
        self._rounds: dict[int, Round] = {}
        self._calls: dict[int, tuple[int, Array]] = {}
        self._version = self._accounted_ms = self._bids_awaited = 0

    def _clear(self, now: int, closed: Round) -> None:
        raise NotImplementedError

    def _open(self, now: int, tender: Tender, cause: int) -> None:
        self._rounds[tender.day] = Round(tender, cause)
        self._bids_awaited += len(self._sellers)
        for seller in self._sellers:
            self.send(now, "tender", seller, tender, cause)

    def _on_bid(self, now: int, message: Message) -> None:
        day, rows = message.content
        self._bids_awaited -= 1
        if day in self._rounds and message.delivered_ms <= self._rounds[day].tender.gate_ms:
            self._rounds[day].replies[message.sender] = message
            self._rounds[day].cause = message.id
        else:
            self._record_bids(now, rows, "late")
            if len(rows):
                note = f"Some bids to the {self.payer.upper()} missed its gate, as `bids` shows."
                self.office.context.note(note)
            self.send(now, "award", message.sender, Book(day, rows[:0]), message.id)

    def _keep_books(self, now: int) -> int:
        """Account for calls and close the rounds that are due. Returns when to do so next."""
        if self.called_kw.any():
            self.last_called_ms = now
            self._called_kwh += self.called_kw * ((now - self._accounted_ms) / HOUR)
            due_ms = np.maximum(now - np.maximum(self._due_from_ms, self._accounted_ms), 0)
            self._due_kwh += self.called_kw * (due_ms / HOUR)
        period = self.clock.period(self._accounted_ms)
        self._accounted_ms = now
        if self.clock.period(now) > period:
            self._send_statement(now, period)
            self.contracts = self.contracts[self.contracts["end_ms"] > now]
        for day, current in list(self._rounds.items()):
            if now >= current.tender.gate_ms or len(current.replies) == len(self._sellers):
                self._clear(now, self._rounds.pop(day))
        gate_ms = min((current.tender.gate_ms for current in self._rounds.values()), default=NEVER)
        return min(gate_ms, self.clock.next_period_start(now))

    def _award(
        self,
        now: int,
        closed: Round,
        taken: Mapping[int, Taken],
        refusal: Array | str,
        weight: Floats,
    ) -> None:
        """`taken` is by service. `weight` is as in the table `bids`."""
        bids = closed.bids
        parts = [bids[:0]]
        accepted_kw, response_kw, paid = np.zeros((3, len(bids)))
        for service, (kw, availability_gbp_mwh) in taken.items():
            kw = kw * ((kw > SMALLEST_KW) & (bids["end_ms"] > now))
            rows = bids.copy()
            rows["service"], rows["kw"] = service, kw
            rows["availability_gbp_mwh"] = availability_gbp_mwh
            rows["start_ms"] = np.maximum(rows["start_ms"], now)
            parts.append(rows[kw > 0])
            accepted_kw += kw
            response_kw += kw * (service == RESPONSE)
            paid += kw * availability_gbp_mwh
        is_won, contracts = accepted_kw > 0, np.concatenate(parts)
        self._record_bids(
            now,
            bids,
            np.where(is_won, "accepted", refusal),
            accepted_kw=accepted_kw,
            response_kw=response_kw,
            cleared_gbp_mwh=paid / np.where(is_won, accepted_kw, np.nan),
            weight=weight,
        )
        self.contracts = np.concatenate([self.contracts, contracts])
        for seller in sorted(closed.replies):
            book = Book(closed.tender.day, contracts[contracts["seller"] == seller])
            self.send(now, "award", seller, book, closed.cause)
            if self.publishes and is_won.any():
                self.send(now, "results", seller, Results(bids, weight, accepted_kw), closed.cause)

    def _call(self, now: int, contracts: Array, kw: Floats, measured_ms: int, cause: int) -> None:
        """Call these kW from the contracts in force, and nothing from any other lot."""
        contracts = rows_where(contracts, kw > SMALLEST_KW)
        kw = kw[kw > SMALLEST_KW]
        if not len(kw) and not self._calls:
            return
        rows = call_rows(contracts, kw, self._callable(), self.office.lots)
        new = rows_where(contracts, self.called_kw[contracts["lot"]] == 0)
        self._due_from_ms[new["lot"]] = now + new["notice_ms"]
        self.called_kw = sum_by(rows["lot"], kw, self.office.lots)
        for seller in self._sellers:
            own = rows_where(rows, contracts["seller"] == seller)
            sent_ms, before = self._calls.pop(seller, (now, own[:0]))
            if own.tobytes() != before.tobytes() or now >= sent_ms + REFRESH_MS:
                self._version += 1
                sent_ms, call = now, Call(self._version, own, measured_ms)
                self.recorder.add(
                    "dispatch",
                    time=now,
                    buyer=self.payer,
                    seller=self.office.topology.nodes.name(seller),
                    kw=float(own["kw"].sum()),
                    lots=len(own),
                    measured=measured_ms,
                    message_id=self.send(now, "dispatch", seller, call, cause),
                )
            if len(own):
                self._calls[seller] = (sent_ms, own)

    def _callable(self) -> Array:
        """Response needs no call."""
        return rows_where(self.contracts, self.contracts["service"] != RESPONSE)

    def _send_statement(self, now: int, period: int) -> None:
        if len(contracts := in_force(self.contracts, now - 1)):
            held_ms = now - np.maximum(contracts["start_ms"], self.clock.period_start(period))
            called_kwh, due_kwh = (
                kwh[contracts["lot"]] * (contracts["service"] != RESPONSE)
                for kwh in (self._called_kwh, self._due_kwh)
            )
            held_kwh = contracts["kw"] * held_ms / HOUR
            statement = Statement(period, contracts, held_kwh, called_kwh, due_kwh)
            self.send(now, "statement", self._settlement, statement)
        self._called_kwh[:] = self._due_kwh[:] = 0

    def _record_bids(self, now: int, bids: Array, outcome: Array | str, **decided: Floats) -> None:
        undecided = {"accepted_kw": 0.0, "response_kw": 0.0}
        undecided |= {"cleared_gbp_mwh": np.nan, "weight": np.nan}
        terms = (
            "lot",
            "kind",
            "notice_ms",
            "capacity_kw",
            "offered_kw",
            "availability_gbp_mwh",
            "utilisation_gbp_mwh",
        )
        self.recorder.add(
            "bids",
            time=now,
            buyer=self.payer,
            seller=self.office.topology.nodes.names(bids["seller"]),
            bus=self.office.bus_index[bids["bus"]],
            start=bids["start_ms"],
            end=bids["end_ms"],
            outcome=outcome,
            **(undecided | decided),
            **{name: bids[name] for name in terms},
        )
