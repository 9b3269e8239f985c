"""The DERMS: gathers bids for the ESO, offers what the network can carry, and passes calls down."""

from functools import partial

import mesa
import numpy as np

from cosim.agents.operators.buyer import Buyer, Round, Taken
from cosim.agents.operators.derms.assessor import Assessor
from cosim.agents.operators.derms.band_market import BandMarket
from cosim.agents.operators.derms.dispatcher import Dispatcher
from cosim.agents.operators.derms.joint import Offers, clear_jointly
from cosim.agents.operators.market import (
    BID,
    SMALLEST_KW,
    Allocation,
    Book,
    Instruction,
    Window,
    in_force,
)
from cosim.agents.operators.operator import Office
from cosim.agents.operators.planner import Study
from cosim.agents.orders import FOR_ESO
from cosim.agents.policies.derms import InstructionView, ScreenView
from cosim.agents.policies.seat import within
from cosim.core.arrays import Array, Floats, frozen
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import HOUR, NEVER

_INSTRUCTION_LASTS_MS = 2 * HOUR  # assumed: in case the ESO's stand-down is lost


class Derms(Buyer):
    """In joint clearing it alone gives lots out, so a lost message cannot sell one twice."""

    def __init__(self, model: mesa.Model, office: Office, assessor: Assessor) -> None:
        super().__init__(model, office, "derms", payer="eso")
        self.assessor, self._planner = assessor, assessor.planner
        self._bands = BandMarket(self, assessor)
        self.dispatcher = Dispatcher(self, assessor)
        self.seat = self._take_seat("derms", office.rules.derms, "the DERMS")
        self._coordination = office.rules.markets.coordination
        self.instruction, self._cause = Instruction(0, 0.0, 0), NO_CAUSE
        self._offered: dict[int, tuple[Round, Floats]] = {}
        self._required: dict[int, Message] = {}
        self._allocated: dict[int, Allocation] = {}
        self._screened: dict[int, Offers] = {}
        self._granted: dict[int, Array] = {}
        """For a day of which one side has been cleared, what that side got."""

    def act(self, now: int) -> None:
        self.wake_ms = min(self._keep_books(now), self._clear_jointly(now))
        self.wake_ms = min(self.wake_ms, self._bands.act(now, {*self._rounds, *self._offered}))
        self.wake_ms = min(self.wake_ms, self.dispatcher.act(now, self._bands.contracts))
        version, national_kw, measured_ms = self.instruction
        contracts = frozen(in_force(self._callable(), now))
        national_kw *= now < measured_ms + _INSTRUCTION_LASTS_MS
        view = InstructionView(
            now, contracts, national_kw, now - measured_ms if version else np.nan
        )
        kw = self.seat.ask("dispatch", view, lambda v, kw: within(kw, 0, v.contracts["kw"]))
        self._call(now, contracts, kw, measured_ms, self._cause)

    def finish(self, now: int) -> None:
        for closed, _ in self._offered.values():
            self._record_bids(now, closed.bids, "unanswered")

    def _on_tender(self, now: int, message: Message) -> None:
        # The last third of the time is kept for the offer's own journey.
        gate_ms = now + max(message.content.gate_ms - now, 3) * 2 // 3
        self._open(now, message.content._replace(gate_ms=gate_ms), message.id)

    def _on_award(self, now: int, message: Message) -> None:
        day, awards = message.content
        closed, spare_kw = self._offered.pop(day)
        bids, taken = closed.bids, {}
        row = {key: i for i, key in enumerate(bids[["lot", "end_ms"]].tolist())}
        for service in FOR_ESO:
            won = awards[awards["service"] == service]
            taken[service] = Taken(*np.zeros((2, len(bids))))
            rows = [row[key] for key in won[["lot", "end_ms"]].tolist()]
            taken[service].kw[rows] = won["kw"]
            taken[service].availability_gbp_mwh[rows] = won["availability_gbp_mwh"]
        closed.cause = message.id
        refusal = np.where(spare_kw > SMALLEST_KW, "rejected", "withheld")
        self._award(now, closed, taken, refusal, (spare_kw > SMALLEST_KW).astype(float))

    def _on_requirement(self, now: int, message: Message) -> None:
        if (day := message.content.day) in self._allocated:
            self.send(now, "allocation", message.sender, self._allocated[day], message.id)
        else:
            self._required[day] = message

    def _on_dispatch(self, now: int, message: Message) -> None:
        if message.content.version > self.instruction.version:
            self.instruction, self._cause = message.content, message.id

    def _on_band_tender(self, now: int, message: Message) -> None:
        self._bands.open(now, message)

    def _on_band_bid(self, now: int, message: Message) -> None:
        self._bands.take_bid(message)

    def _on_nomination(self, now: int, message: Message) -> None:
        self._bands.take_nomination(message.content)

    def _on_dispatch_bands(self, now: int, message: Message) -> None:
        self.dispatcher.take_instruction(now, message)

    def _on_telemetry_picture(self, now: int, message: Message) -> None:
        self.dispatcher.take_picture(now, message.content)

    def _clear(self, now: int, closed: Round) -> None:
        offers = closed.bids.copy()
        for window in closed.tender.windows:
            rows = offers["start_ms"] == window.start_ms
            bids = frozen(offers[rows])
            studies = [] if self._coordination == "none" else self._lightest(window)
            view = ScreenView(now, bids, partial(self.assessor.secure_kw, studies, bids))
            offers["kw"][rows] = self.seat.ask(
                "screen", view, lambda v, kw: within(kw, 0, v.bids["kw"])
            )
        self._offered[closed.tender.day] = closed, offers["kw"].copy()
        if self._coordination == "joint":
            self._screened[closed.tender.day] = Offers(closed.tender, offers)
        else:
            self._offer(now, closed.tender.day, offers)

    def _offer(self, now: int, day: int, offers: Array) -> None:
        book = Book(day, offers[offers["kw"] > SMALLEST_KW])
        cause = self._offered[day][0].cause
        self.send(now, "offer", self.office.topology.node("eso"), book, cause)

    def _clear_jointly(self, now: int) -> int:
        """Each side waits for the other until its own gate. Returns the next of those."""
        wake_ms = NEVER
        for day in sorted({*self._required, *self._screened}):
            message, eso = self._required.get(day), self._screened.get(day)
            dso = message.content if message else None
            gate_ms = min(side.gate_ms for side in (dso, eso and eso.tender) if side)
            if now < gate_ms and not (dso and eso) and day not in self._granted:
                wake_ms = min(wake_ms, gate_ms)
                continue
            granted = self._granted.pop(day, np.zeros(0, BID))
            local_kw, national_kw = clear_jointly(dso, eso, granted, self.office.lots)
            if message:
                answer = self._allocated[day] = Allocation(day, local_kw)
                self.send(now, "allocation", message.sender, answer, self._required.pop(day).id)
                granted = message.content.bids.copy()
                granted["kw"] = local_kw
            if eso:
                granted = self._screened.pop(day).rows
                granted["kw"] = national_kw
                self._offer(now, day, granted)
            if not (dso and eso):
                self._granted[day] = granted
        return wake_ms

    def _lightest(self, window: Window) -> list[Study]:
        """Reserve lowers demand, so it is riskiest when demand is least, in each switch state."""
        planner, lightest = self._planner, {}
        times = planner.times(window.start_ms, window.end_ms)
        for time_ms in sorted(times, key=lambda t: -planner.study(t).demand_kva.real.sum()):
            lightest[frozenset(planner.schedule.state_at(time_ms).items())] = planner.study(time_ms)
        return list(lightest.values())
