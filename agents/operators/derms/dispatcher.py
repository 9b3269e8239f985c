"""The DERMS's control loop: from the ESO's instruction and DERs' reports to their set-points."""

from collections.abc import Mapping

import numpy as np

from cosim.agents.bands import (
    SET_POINT,
    STATUS,
    UNITS,
    BandInstruction,
    BandStatement,
    Picture,
    parts,
)
from cosim.agents.operators.derms.assessor import Assessor
from cosim.agents.operators.derms.band_market import Contract
from cosim.agents.operators.market import REFRESH_MS
from cosim.agents.operators.operator import Operator
from cosim.agents.operators.planner import Study
from cosim.agents.operators.steering import Steering
from cosim.agents.policies.derms import SetPointView
from cosim.agents.policies.seat import within
from cosim.core.arrays import Bools, Complexes, Floats, frozen
from cosim.core.messages import NO_CAUSE, SENDER, SENT, Message, Messages
from cosim.core.units import HOUR, MINUTE, NEVER
from cosim.simulators.capability import offers
from cosim.simulators.capability.search import Controls, Goal, Search, is_on_target

_INSTRUCTION_LASTS_MS = 3 * REFRESH_MS  # assumed: in case the ESO's stand-down is lost
_SILENT_AFTER = 2.5  # assumed: reports
_SHORT = (
    "At times the DERMS could not meet its instruction, as `tracking` shows. DERs were out, "
    "silent or under the DSO's orders, or the network had no room."
)
_HELD, _ASKED = range(2)
_REPORTS_KEPT = 240
_PICTURE_LASTS_MS = 2 * HOUR
_RECHECK_MS = 15 * MINUTE  # for a cheaper way to meet the same instruction


class Dispatcher:
    """A DER that falls silent is taken to hold its last output until it must have fallen back."""

    def __init__(self, derms: Operator, assessor: Assessor) -> None:
        office, count = derms.office, len(assessor.der_bus)
        self._derms, self._assessor, self._bus = derms, assessor, assessor.der_bus
        self._steering = Steering(derms, SET_POINT)
        self._every_ms = office.rules.dso.telemetry_ms
        self._fall_back_ms = office.rules.ders.fall_back_ms
        self._status = np.zeros(count, STATUS)
        self._given_at = dict[int, Complexes]()
        self._measured_ms, self._heard_ms = np.full((2, count), -NEVER)
        self._instruction = BandInstruction(0, 0)
        self._instructed_ms = 0
        self._cause = NO_CAUSE
        self._picture: Picture | None = None
        self._moves = np.zeros(count, complex)
        self._asked_of = b""
        self._due_ms = NEVER
        self._solved_ms = self._accounted_ms = 0
        self._rates, self._kwh = np.zeros((2, 2, 2, count))
        """By `_HELD` and `_ASKED`, then service, then DER."""

    @property
    def has_unbilled(self) -> bool:
        return bool(self._kwh.any())

    def take_instruction(self, now: int, message: Message) -> None:
        if message.content.version > self._instruction.version:
            self._instruction, self._instructed_ms, self._cause = message.content, now, message.id

    def take_picture(self, now: int, picture: Picture) -> None:
        if not self._picture or picture.measured_ms.sum() > self._picture.measured_ms.sum():
            self._picture, self._due_ms = picture, min(self._due_ms, now)

    def take_status(self, now: int, batch: Messages) -> None:
        ders = batch.header[:, SENDER] - self._steering.nodes[0]
        sent_ms = batch.header[:, SENT]
        for time_ms in np.unique(sent_ms).tolist():
            rows = ders[sent_ms == time_ms]
            status = batch.body["status"][sent_ms == time_ms]
            given = self._given_at.setdefault(time_ms, np.full(len(self._bus), np.nan, complex))
            given[rows] = status["given_kva"]
            is_new = time_ms > self._measured_ms[rows]
            self._status[rows[is_new]] = status[is_new]
            self._measured_ms[rows[is_new]] = time_ms
        self._heard_ms[ders] = now
        while len(self._given_at) > _REPORTS_KEPT:
            del self._given_at[min(self._given_at)]

    def act(self, now: int, contracts: dict[int, dict[int, Contract]]) -> int:
        """Returns when it must act next, if nothing arrives."""
        if not contracts and not self._steering.is_steering:
            self._accounted_ms = now
            return NEVER
        self._keep_books(now, contracts)
        held = contracts.get(self._derms.clock.period(now), {})
        if not held and not self._steering.is_steering:
            self._rates[:] = 0
            return NEVER
        silent_ms = self._heard_ms + int(_SILENT_AFTER * self._every_ms)
        is_heard, ends = now < silent_ms, np.zeros((2, 2, len(self._bus)))
        wanted = np.zeros(2)
        for service, contract in held.items():
            low, high = (parts(self._status[end])[service] for end in ("low_kva", "high_kva"))
            low, high = np.maximum(contract.low, low), np.minimum(contract.high, high)
            ends[:, service] = low * is_heard, high * is_heard
            self._rates[_HELD, service] = offers.held(np.clip(contract.moves, *ends[:, service]))
            if now < self._instructed_ms + _INSTRUCTION_LASTS_MS:
                wanted[service] = np.clip(parts(self._instruction.kva)[service], *contract.amounts)
        self._rates[_HELD, [service not in held for service in range(2)]] = 0
        # Its last set-point followed its last report by up to three crossings, and the next one
        # to another DER takes one. Erring late leaves a gap, which is safer than an overlap.
        lapsed_ms = self._heard_ms + self._fall_back_ms + (self._heard_ms - self._measured_ms)
        is_stuck = ~is_heard & (now < lapsed_ms)
        asked_of = b"".join(x.tobytes() for x in (wanted, ends != 0, is_heard, is_stuck))
        if asked_of != self._asked_of or now >= self._due_ms:
            is_new = asked_of != self._asked_of
            self._asked_of = asked_of
            self._solved_ms = -NEVER if is_new else self._solved_ms
            self._dispatch(now, held, wanted, ends * (wanted != 0)[:, None], is_heard, is_stuck)
            self._due_ms = now + min(3 * self._every_ms // 2, max(self._fall_back_ms // 3, 1))
        changes_ms = np.concatenate([silent_ms, lapsed_ms])
        return int(changes_ms.min(where=changes_ms > now, initial=self._due_ms))

    def _dispatch(
        self,
        now: int,
        held: Mapping[int, Contract],
        wanted: Floats,
        ends: Floats,
        is_heard: Bools,
        is_stuck: Bools,
    ) -> None:
        cost, moves = np.zeros((2, *ends.shape[1:]))
        for service, contract in held.items():
            # The DERs of the band are paid for already, and the rest are called on only at need.
            price = contract.prices.utilisation
            cost[service] = price + ~contract.moves.any(axis=0) * price.max(initial=0)
        stuck_kva = self._status["given_kva"] * is_stuck
        if wanted.any():
            picture_ms = self._picture.measured_ms.max() if self._picture else np.nan
            view = SetPointView(
                now_ms=now,
                wanted_kva=complex(*wanted),
                low_kva=frozen(UNITS @ ends[0]),
                high_kva=frozen(UNITS @ ends[1]),
                given_kva=frozen(self._status["given_kva"]),
                age_ms=np.where(self._measured_ms < 0, np.nan, now - self._measured_ms),
                picture_age_ms=float(now - picture_ms),
                secure=lambda kva: self._secure(now, parts(kva), ends, cost, stuck_kva),
            )
            moves = self._derms.seat.ask("set_points", view, _checked)
        self._moves = UNITS @ moves
        self._rates[_ASKED] = np.abs(moves + parts(stuck_kva))
        values = np.where((wanted != 0)[:, None] & is_heard, moves, np.nan)
        self._steering.send(now, values, self._cause, to=is_heard)

    def _secure(
        self, now: int, wanted: Floats, ends: Floats, cost: Floats, stuck_kva: Complexes
    ) -> Complexes:
        """The cheapest moves that come as near to what is wanted as the limits allow."""
        assessor = self._assessor
        study, bias = self._corrected_study(now)
        count = len(self._bus)
        security = assessor.live(study, assessor.at_buses(self._bus, stuck_kva), bias)
        low, high = ends.reshape(2, -1)
        left = wanted - parts(stuck_kva.sum())
        controls = Controls(np.tile(self._bus, 2), np.repeat(UNITS, count), low, high)
        targets = tuple((complex(UNITS[s]), float(left[s])) for s in np.flatnonzero(wanted))
        search = Search(security, controls)
        goal = Goal(0, cost.ravel(), targets)
        point = None
        if not security.unsolved:
            last = search.at(np.clip(parts(self._moves).ravel(), low, high), None)
            point = search.corrected(goal, last) or search.at(0 * low, None)
        if point and (not is_on_target(goal, point) or now >= self._solved_ms + _RECHECK_MS):
            point = search.best(goal, point)
            self._solved_ms = now
        if not (point and is_on_target(goal, point)):
            self._derms.office.context.note(_SHORT)
        return np.asarray(UNITS @ (point.moves if point else 0 * low).reshape(2, count))

    def _corrected_study(self, now: int) -> tuple[Study, Floats]:
        """The forecast, and what the DSO's picture adds to its headroom."""
        assessor, planner, picture = self._assessor, self._assessor.planner, self._picture
        bias = np.zeros(len(planner.kind))
        if not picture or now >= (newest_ms := int(picture.measured_ms.max())) + _PICTURE_LASTS_MS:
            return planner.study(now), bias
        seen = planner.study(newest_ms)
        for time_ms in np.unique(picture.measured_ms[picture.measured_ms >= 0]).tolist():
            latest = self._status["given_kva"] * (time_ms <= self._measured_ms + self._fall_back_ms)
            given = self._given_at.get(time_ms, latest)
            given_kva = assessor.at_buses(self._bus, np.where(np.isnan(given), latest, given))
            gap = picture.headroom - planner.headroom(seen, given_kva)
            bias = np.where(picture.measured_ms == time_ms, np.nan_to_num(gap), bias)
        # The next half hour's forecast may have other taps, which the network has yet to take.
        is_same = planner.schedule.state_at(newest_ms) == planner.schedule.state_at(now)
        return seen if is_same else planner.study(now), bias

    def _keep_books(self, now: int, contracts: dict[int, dict[int, Contract]]) -> None:
        derms = self._derms
        period = self._derms.clock.period(self._accounted_ms)
        self._kwh += self._rates * ((now - self._accounted_ms) / HOUR)
        self._accounted_ms = now
        if derms.clock.period(now) > period:
            for service, contract in contracts.pop(period, {}).items():
                held_kwh, asked_kwh = self._kwh[:, service].copy()
                statement = BandStatement(period, service, held_kwh, asked_kwh, *contract.prices)
                derms.send(
                    now, "band_statement", derms.office.topology.node("settlement"), statement
                )
            self._kwh[:] = 0
            for late in [late for late in contracts if late < period]:
                del contracts[late]


def _checked(view: SetPointView, answer: object) -> Floats:
    asked, low, high = (
        parts(np.asarray(x, complex)) for x in (answer, view.low_kva, view.high_kva)
    )
    return np.array([within(*each) for each in zip(asked, low, high, strict=True)])
