"""The DERMS: gathers bids for the ESO, offers what the network can carry, and passes calls down."""

from functools import partial

import mesa
import numpy as np

from cosim.agents.operators.buyer import SMALLEST_KW, Buyer, Round
from cosim.agents.operators.market import Book, Instruction, Window, in_force
from cosim.agents.operators.operator import Office
from cosim.agents.operators.planner import Planner, Study
from cosim.agents.operators.settings import DermsSettings
from cosim.agents.policies.derms import InstructionView, ScreenView
from cosim.agents.policies.seat import within
from cosim.core.arrays import Array, Bools, Floats, frozen, sum_by
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import HOUR

_TOLERANCE = 0.01  # points of headroom
_MOST_LIMITS = 20
_INSTRUCTION_LASTS_MS = 2 * HOUR  # assumed: in case the ESO's stand-down is lost


class Derms(Buyer):
    def __init__(
        self, model: mesa.Model, office: Office, settings: DermsSettings, planner: Planner
    ) -> None:
        super().__init__(model, office, "derms", payer="eso")
        self._planner, self.seat = planner, self._take_seat("derms", settings, "the DERMS")
        self.instruction, self._cause = Instruction(0, 0.0, 0), NO_CAUSE
        self._offered: dict[int, tuple[Round, Floats]] = {}

    def act(self, now: int) -> None:
        self.wake_ms = self._keep_books(now)
        version, national_kw, measured_ms = self.instruction
        contracts = frozen(in_force(self.contracts, now))
        national_kw *= now < measured_ms + _INSTRUCTION_LASTS_MS
        view = InstructionView(
            now, contracts, national_kw, now - measured_ms if version else np.nan
        )
        kw = self.seat.ask("dispatch", view, lambda v, kw: within(kw, 0, v.contracts["kw"]))
        self._call(now, contracts, kw, measured_ms, self._cause)

    def finish(self, now: int) -> None:
        for closed, _ in self._offered.values():
            self._record_bids(now, closed.bids, np.zeros(len(closed.bids)), "unanswered")

    def _on_tender(self, now: int, message: Message) -> None:
        # The last third of the time is kept for the offer's own journey.
        gate_ms = now + max(message.content.gate_ms - now, 3) * 2 // 3
        self._open(now, message.content._replace(gate_ms=gate_ms), message.id)

    def _on_award(self, now: int, message: Message) -> None:
        day, awards = message.content
        closed, spare_kw = self._offered.pop(day)
        won = {(lot, end_ms): kw for lot, end_ms, kw in awards[["lot", "end_ms", "kw"]].tolist()}
        accepted_kw = np.array(
            [won.get(key, 0.0) for key in closed.bids[["lot", "end_ms"]].tolist()]
        )
        closed.cause = message.id
        self._award(
            now, closed, accepted_kw, np.where(spare_kw > SMALLEST_KW, "rejected", "withheld")
        )

    def _on_dispatch(self, now: int, message: Message) -> None:
        if message.content.version > self.instruction.version:
            self.instruction, self._cause = message.content, message.id

    def _clear(self, now: int, closed: Round) -> None:
        offers = closed.bids.copy()
        for window in closed.tender.windows:
            rows = offers["start_ms"] == window.start_ms
            bids = frozen(offers[rows])
            view = ScreenView(now, bids, partial(self._harmful, self._lightest(window), bids))
            offers["kw"][rows] = self.seat.ask(
                "screen", view, lambda v, kw: within(kw, 0, v.bids["kw"])
            )
        self._offered[closed.tender.day] = closed, offers["kw"]
        book = Book(closed.tender.day, offers[offers["kw"] > SMALLEST_KW])
        self._send(now, "offer", self.office.topology.node("eso"), book, closed.cause)

    def _lightest(self, window: Window) -> list[Study]:
        """Reserve lowers demand, so it is riskiest when demand is least, in each switch state."""
        planner, lightest = self._planner, {}
        times = planner.times(window.start_ms, window.end_ms)
        for time_ms in sorted(times, key=lambda t: -planner.study(t).demand_kva.real.sum()):
            lightest[frozenset(planner.schedule.state_at(time_ms).items())] = planner.study(time_ms)
        return list(lightest.values())

    def _harmful(self, studies: list[Study], bids: Array, kw: Floats) -> Bools:
        harmful, planner = np.zeros(len(bids), dtype=bool), self._planner
        for study in studies:
            after = planner.headroom(study, sum_by(bids["bus"], kw, planner.network.buses))
            excess = np.minimum(study.headroom, 0) - after
            if np.isnan(after).all():
                harmful[:] = True
            elif (broken := np.flatnonzero(excess > _TOLERANCE)).size:
                worst = broken[np.argsort(-excess[broken])[:_MOST_LIMITS]]
                blamed = (planner.last_relief_per_kw(worst)[:, bids["bus"]] < 0).any(axis=0) & (
                    kw > 0
                )
                harmful |= blamed if blamed.any() else True
        return harmful & (kw > 0)
