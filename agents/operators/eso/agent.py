"""The ESO: buys response and reserve through the DERMS, and calls when the frequency falls."""

from bisect import bisect_right
from itertools import groupby

import mesa
import numpy as np

from cosim.agents.operators.eso.band_desk import BandDesk
from cosim.agents.operators.eso.frequency_desk import Broadcast, LoadPicture
from cosim.agents.operators.market import (
    BID,
    REFRESH_MS,
    SMALLEST_KW,
    Book,
    Instruction,
    Span,
    Tender,
    Window,
    can_respond,
    day_periods,
    in_force,
    tender_ms,
)
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.operators.pricing import price_and_record
from cosim.agents.orders import RESERVE, RESPONSE, SERVICES
from cosim.agents.policies.eso import OfferView, ReserveView
from cosim.agents.policies.seat import within
from cosim.agents.static_response import Trigger
from cosim.core.arrays import Array, frozen
from cosim.core.messages import Message
from cosim.core.units import MINUTE, next_multiple
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ

_BLOCK_MINUTES, _FIRST_BLOCK = 240, 23 * 60  # published: GB's six blocks a day start at 23:00


class Eso(Operator):
    """`frequency_hz` is its one local measurement. `called_kw` is national.

    It has a `picture` if it sizes generators' response, and a `broadcast` if it commands homes.
    It has `bands` if it needs the DERMS's.
    """

    picture: LoadPicture | None = None
    broadcast: Broadcast | None = None
    bands: BandDesk | None = None

    def __init__(self, model: mesa.Model, office: Office) -> None:
        super().__init__(model, office, "eso")
        settings = office.rules.eso
        self._trigger = Trigger(settings.static_response)
        self._settings = settings
        self.seat = self._take_seat("eso", settings, "the ESO")
        self._derms = office.topology.node("derms")
        self.contracts: Array = np.zeros(0, BID)
        self.frequency_hz, self.called_kw, self.most_called_kw = NOMINAL_HZ, 0.0, 0.0
        self._tenders: list[Tender] = []
        self._version = self._sent_ms = self.wake_ms = 0

    @property
    def levels_hz(self) -> list[float]:
        """It acts when the frequency crosses one of these."""
        control = self._settings.load_control
        levels = {self._settings.trigger_hz}
        levels |= self._trigger.levels_hz
        if self.broadcast:
            levels |= {control.trigger_hz, control.release_hz}
        if self.picture:
            levels |= {NOMINAL_HZ - OPERATIONAL_HZ, NOMINAL_HZ + OPERATIONAL_HZ}
        return sorted(levels)

    def sense(self, now: int, hz: float) -> None:
        if hz != self.frequency_hz:
            levels_hz = self.levels_hz
            if bisect_right(levels_hz, hz) != bisect_right(levels_hz, self.frequency_hz):
                self.wake_ms = now
        self.frequency_hz = hz
        if self._trigger.sense(now, hz):
            span = Span(self._trigger.from_ms, self._trigger.until_ms)
            self.send(now, "activation", self._settlement, span)

    def act(self, now: int) -> None:
        settings = self._settings
        if now >= tender_ms(self.clock, day := len(self._tenders)):
            wanted = settings.max_notice_ms, settings.static_response.size_kw, settings.reserve_kw
            tender = Tender(day, self._blocks(day), now + settings.gate_ms, *wanted)
            self._tenders.append(tender)
            self.send(now, "tender", self._derms, tender)
            self.contracts = self.contracts[self.contracts["end_ms"] > now]
        held_kw = _national_kw(in_force(self.contracts, now))
        terms = (settings.trigger_hz, settings.ramp_kw, settings.hold_ms)
        view = ReserveView(now, self.frequency_hz, held_kw, self.called_kw, *terms)
        kw = float(self.seat.ask("call", view, lambda v, kw: within(kw, 0, np.array(v.held_kw))))
        if kw != self.called_kw or (kw and now >= self._sent_ms + REFRESH_MS):
            self._version += 1
            self.called_kw, self._sent_ms = kw, now
            self.most_called_kw = max(self.most_called_kw, kw)
            self.send(now, "dispatch", self._derms, Instruction(self._version, kw, now))
        is_alert = kw > 0 or self.frequency_hz < settings.trigger_hz
        self.wake_ms = next_multiple(now, MINUTE) if is_alert else self.clock.next_period_start(now)
        for desk in (self.picture, self.broadcast):
            if desk:
                desk.act(now, self.frequency_hz, self.seat)
                self.wake_ms = min(self.wake_ms, desk.wake_ms)
        if self.bands:
            self.wake_ms = min(self.wake_ms, self.bands.act(now))

    def _blocks(self, day: int) -> tuple[Window, ...]:
        def block(period: int) -> int:
            minute = self.clock.local_minute(self.clock.period_start(period))
            return (minute - _FIRST_BLOCK) // _BLOCK_MINUTES

        runs = [list(run) for _, run in groupby(day_periods(self.clock, day), block)]
        start = self.clock.period_start
        return tuple(Window(start(r[0]), start(r[-1] + 1), self._settings.hold_ms) for r in runs)

    def _on_band_offer(self, now: int, message: Message) -> None:
        if self.bands:
            self.bands.take_offer(now, message)

    def _on_offer(self, now: int, message: Message) -> None:
        day, offers = message.content
        tender, awards = self._tenders[day], [offers[:0]]
        for window in tender.windows:
            is_open = message.delivered_ms <= tender.gate_ms and window.end_ms > now
            rows = offers[(offers["start_ms"] == window.start_ms) & is_open]
            if tender.response_kw:
                able = can_respond(rows)
                won = self._buy(now, message, window, RESPONSE, rows[able], tender.response_kw)
                rows["kw"][able] -= won["kw"]
                awards.append(won)
            rows = rows[rows["kw"] > SMALLEST_KW]
            awards.append(self._buy(now, message, window, RESERVE, rows, tender.reserve_kw))
        won = np.concatenate(awards)
        won = won[won["kw"] > SMALLEST_KW]
        self.contracts = np.concatenate([self.contracts, won[won["service"] == RESERVE]])
        self.send(now, "award", self._derms, Book(day, won), message.id)

    def _buy(
        self, now: int, message: Message, window: Window, service: int, rows: Array, need_kw: float
    ) -> Array:
        """The offers, with the kW that it takes of each and the price."""
        won, offered_kw = rows.copy(), _national_kw(rows)
        view = OfferView(now, SERVICES[service], frozen(rows), need_kw, now - message.sent_ms)
        won["kw"] = self.seat.ask("award", view, lambda v, kw: within(kw, 0, v.offers["kw"]))
        if 0 < offered_kw < need_kw * (1 - 1e-6):
            key = "reserve" if service == RESERVE else "static_response.size"
            self.office.context.note(
                f"The ESO was offered less than eso.{key}, as the auctions table shows. "
                "Offers are scaled to GB by each population's `represents`."
            )
        won["service"] = service
        won["availability_gbp_mwh"] = price_and_record(
            self.office,
            now,
            service,
            window,
            rows,
            won["kw"],
            np.ones((1, len(rows))),
            need_kw=need_kw,
            offered_kw=offered_kw,
            accepted_kw=_national_kw(won),
            shortfall_kw=round(max(need_kw - _national_kw(won), 0), 3),
        )
        return won


def _national_kw(rows: Array) -> float:
    """To the watt, so that two blocks of the same size compare equal."""
    return round(float(rows["kw"] @ rows["scale"]), 3)
