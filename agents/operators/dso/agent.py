"""The DSO: forecasts its constraints, buys flexibility for them, and calls it from telemetry."""

from collections.abc import Iterable
from itertools import groupby

import mesa
import numpy as np

from cosim.agents.operators.aggregator.sustain_h import Terms
from cosim.agents.operators.buyer import Buyer, Round, Taken
from cosim.agents.operators.dso.call_history import CallHistory
from cosim.agents.operators.dso.control_room import ControlRoom
from cosim.agents.operators.dso.watch import Watch
from cosim.agents.operators.market import (
    REFRESH_MS,
    Need,
    Requirement,
    Tender,
    Window,
    day_periods,
    in_force,
    tender_ms,
)
from cosim.agents.operators.operator import Office
from cosim.agents.operators.planner import Planner
from cosim.agents.operators.pricing import price_and_record
from cosim.agents.orders import CONSTRAINT
from cosim.agents.policies.dso import AuctionView, DispatchView, ForecastView
from cosim.agents.policies.seat import within
from cosim.core.arrays import Array, Floats, frozen, sealed
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import DAY, HALF_HOUR, NEVER
from cosim.services.auction import least_kw
from cosim.services.sustain_h import LEAST_CAPACITY_KW
from cosim.simulators.grid.areas import Areas


class Dso(Buyer):
    def __init__(self, model: mesa.Model, office: Office, planner: Planner, areas: Areas) -> None:
        super().__init__(model, office, "dso", payer="dso")
        settings = office.rules.dso
        self._settings, self._planner = settings, planner
        self.seat = self._take_seat("dso", settings, "the DSO")
        self.watch = Watch(planner, areas, settings.margin)
        self.windows: list[Window] = []
        """Those that it has tendered for, and that had not ended at its last tender."""
        self.room = ControlRoom(self, areas)
        self._history = CallHistory(office.lots)
        self._day = self.wake_ms = 0
        self._asks_again_ms = NEVER
        self._sustain_h: dict[int, Terms] = {}
        self._enrolments = len(self._sellers) * bool(office.rules.sustain_h.enrolled)
        self._referred: dict[int, tuple[Round, list[tuple[Need, Floats]]]] = {}
        self.is_resting = False
        """It has nothing to decide before the next half hour, whatever arrives."""

    def act(self, now: int) -> None:
        if now >= tender_ms(self.clock, self._day):
            tender = Tender(self._day, self._windows(now), now + self._settings.gate_ms)
            self.windows = [w for w in (*self.windows, *tender.windows) if w.end_ms > now]
            self._open(now, tender, NO_CAUSE)
            self._day += 1
            for terms in self._sustain_h.values():
                self.send(now, "contract", self._settlement, terms)
        if now >= self._asks_again_ms:
            for day in self._referred:
                self._refer(now, day)
        self.wake_ms = min(self._keep_books(now), self._asks_again_ms if self._referred else NEVER)
        self.wake_ms = min(self.wake_ms, self.room.act(now))
        contracts = in_force(self.contracts, now)
        if len(contracts) or self._calls or self.is_prompted:
            self._dispatch(now, sealed(contracts))
        is_busy = len(contracts) or self._calls or self._bids_awaited or self._referred
        is_busy = is_busy or (len(self._sustain_h) < self._enrolments and now < DAY)
        self.is_resting = not (is_busy or self.seat.is_attentive or self.room.is_watching)

    def receive(self, now: int, kind: str, message: Message) -> None:
        if kind.startswith("telemetry"):
            self.room.take(now, message)
        else:
            super().receive(now, kind, message)

    def finish(self, now: int) -> None:
        for closed, needs in self._referred.values():
            self._price(now, closed, needs, np.zeros(len(closed.bids)))
            self._record_bids(now, closed.bids, "unanswered")
            if closed.tender.windows:
                note = "The DSO bought nothing for a day, as the joint clearing never answered it."
                self.office.context.note(note)

    def _on_enrolment(self, now: int, message: Message) -> None:
        """An aggregator's offer of Sustain-H."""
        rows = message.content.rows
        is_enough = rows["baseline_kw"] - rows["target_kw"] >= LEAST_CAPACITY_KW
        if not is_enough.all():
            self.office.context.note(
                f"The DSO refused Sustain-H targets that gave under {LEAST_CAPACITY_KW:g} kW."
            )
        terms = self._sustain_h[message.sender] = Terms(message.sender, rows[is_enough])
        for node in (message.sender, self._settlement):
            self.send(now, "contract", node, terms, message.id)

    def _on_meter_sums(self, now: int, message: Message) -> None:
        if self.room.observer:
            self.room.observer.pseudo.take(message.content)

    def _on_allocation(self, now: int, message: Message) -> None:
        day, accepted_kw = message.content
        if day in self._referred:
            closed, needs = self._referred.pop(day)
            closed.cause = message.id
            self._conclude(now, closed, needs, accepted_kw)

    def _windows(self, now: int) -> tuple[Window, ...]:
        starts = np.array([self.clock.period_start(p) for p in day_periods(self.clock, self._day)])
        shortfall = np.zeros(len(starts))
        for i, start_ms in enumerate(starts.tolist()):
            for time_ms in self._planner.times(start_ms, start_ms + HALF_HOUR):
                headroom = self._planner.study(time_ms).headroom
                shortfall[i] = np.nanmax(self.watch.margin - headroom, initial=shortfall[i])
                if np.isnan(headroom).all():
                    note = "The DSO buys nothing for the times when its forecast has no solution."
                    self.office.context.note(note)
        return self.seat.ask(
            "windows", ForecastView(now, frozen(starts), shortfall), _whole_periods
        )

    def _clear(self, now: int, closed: Round) -> None:
        bids, tender, cover = closed.bids, closed.tender, self._settings.cover
        needs = [self._need(bids, window) for window in tender.windows]
        if self.office.rules.markets.coordination == "joint":
            self._referred[tender.day] = closed, needs
            self._refer(now, tender.day)
            return
        accepted_kw = np.zeros(len(bids))
        for rows, effect, points in (_served(need) for need, _ in needs):
            view = AuctionView(now, frozen(bids[rows]), points, effect, cover)
            accepted_kw[rows] = self.seat.ask(
                "award", view, lambda v, kw: within(kw, 0, v.bids["kw"])
            )
        self._conclude(now, closed, needs, accepted_kw)

    def _refer(self, now: int, day: int) -> None:
        """It cannot clear alone instead, as the DERMS may have given the lots to the ESO."""
        closed, needs = self._referred[day]
        cover = self._settings.cover
        covered = tuple(_served(need._replace(points=cover * need.points)) for need, _ in needs)
        wanted = Requirement(day, closed.bids, covered, closed.tender.gate_ms)
        self.send(now, "requirement", self.office.topology.node("derms"), wanted, closed.cause)
        self._asks_again_ms = now + REFRESH_MS

    def _need(self, bids: Array, window: Window) -> tuple[Need, Floats]:
        """Also returns the effect of a kW at the buses that are best placed."""
        buses = np.arange(self._planner.network.buses)
        points, reliefs = [np.zeros(0)], [np.zeros((0, len(buses)))]
        for time_ms in self._planner.times(window.start_ms, window.end_ms):
            study = self._planner.study(time_ms)
            limits = self.watch.tightest(study.headroom, within_points=0)
            points.append((self.watch.margin - study.headroom)[limits])
            reliefs.append(self._planner.relief_per_kw(study, limits, buses))
        relief = np.concatenate(reliefs)
        rows = np.flatnonzero(bids["start_ms"] == window.start_ms)
        need = Need(rows, relief[:, bids["bus"][rows]], np.concatenate(points))
        return need, relief[:, np.unique(relief.argmax(axis=1))]

    def _conclude(
        self, now: int, closed: Round, needs: list[tuple[Need, Floats]], accepted_kw: Floats
    ) -> None:
        price, weight = self._price(now, closed, needs, accepted_kw)
        self._award(now, closed, {CONSTRAINT: Taken(accepted_kw, price)}, "rejected", weight)

    def _price(
        self, now: int, closed: Round, needs: list[tuple[Need, Floats]], accepted_kw: Floats
    ) -> tuple[Floats, Floats]:
        """Records each window, and returns each bid's availability price and weight."""
        bids = closed.bids
        price, weight = np.zeros((2, len(bids)))
        for window, (need, at_best) in zip(closed.tender.windows, needs, strict=True):
            rows = need.rows
            effect = need.effect
            points = self._settings.cover * need.points
            best = at_best.max(axis=1, initial=1e-12, keepdims=True)
            weight[rows] = (effect / best).max(axis=0, initial=0)
            price[rows] = price_and_record(
                self.office,
                now,
                CONSTRAINT,
                window,
                bids[rows],
                accepted_kw[rows],
                effect,
                need_kw=least_kw(at_best, points),
                offered_kw=float(bids["kw"][rows].sum()),
                accepted_kw=float(accepted_kw[rows].sum()),
                shortfall_kw=least_kw(at_best, points - effect @ accepted_kw[rows]),
            )
        return price, weight

    def _dispatch(self, now: int, contracts: Array) -> None:
        limits = self.watch.watched(self.room.headroom, is_calling=bool(self._calls))
        substation, lots = self.room.substation[limits], contracts["lot"]
        relief, seen_kw = np.zeros((2, len(limits), len(lots)))
        for station in np.unique(substation):
            rows = substation == station
            time_ms = int(self.room.measured_ms[station])
            study = self._planner.study(time_ms)
            relief[rows] = self._planner.relief_per_kw(study, limits[rows], contracts["bus"])
            if relief[rows].any():
                # A call crosses the WAN twice on its way down, where telemetry crosses it once.
                called_by_ms = time_ms - 2 * int(self.room.transit_ms[station])
                seen_kw[rows] = self._history.in_effect(called_by_ms, contracts)
        view = DispatchView(
            now_ms=now,
            contracts=contracts,
            headroom=self.room.headroom[limits],
            margin=self.watch.margin[limits],
            age_ms=now - self.room.measured_ms[substation],
            relief_per_kw=relief,
            called_kw=np.minimum(self.called_kw[lots], contracts["kw"]),
            seen_kw=seen_kw,
        )
        kw = self.seat.ask("dispatch", view, lambda v, kw: within(kw, 0, v.contracts["kw"]))
        blamed = [*substation[(relief > 0).any(axis=1)], self.room.measured_ms.argmax()][0]
        cause = int(self.room.report_id[blamed])
        measured_ms = now if cause == NO_CAUSE else int(self.room.measured_ms[blamed])
        self._call(now, contracts, kw, measured_ms, cause)
        self._history.add(now, self.called_kw)


def _served(need: Need) -> Need:
    """Without the limits that no bid can help."""
    helped = (need.effect > 0).any(axis=1)
    return Need(need.rows, need.effect[helped], need.points[helped])


def _whole_periods(view: ForecastView, answer: Iterable[tuple[int, int]]) -> tuple[Window, ...]:
    """Windows are widened to whole half hours, joined where they touch, and kept to the day."""
    starts = view.start_ms
    wanted = np.zeros(len(view.start_ms), dtype=bool)
    for start_ms, end_ms in answer:
        if not start_ms <= end_ms:
            raise ValueError(f"({start_ms}, {end_ms}) is not a start and a later end")
        wanted |= (starts < end_ms) & (starts + HALF_HOUR > start_ms)
    runs = [list(run) for is_wanted, run in groupby(range(len(starts)), wanted.item) if is_wanted]
    windows = []
    for run in runs:
        sustain_ms = max(int((view.shortfall[run] > 0).sum()), 1) * HALF_HOUR
        windows.append(Window(int(starts[run[0]]), int(starts[run[-1]]) + HALF_HOUR, sustain_ms))
    return tuple(windows)
