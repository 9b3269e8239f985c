"""Distributed energy resources: batteries, generators and solar farms, within P-Q limits."""

from collections.abc import Mapping, Sequence

import numpy as np

from cosim.agents.bands import STATUS
from cosim.agents.customers import Customers, Draw
from cosim.agents.ders.bids import (
    AVAILABILITY_GBP_MWH,
    UTILISATION_GBP_MWH,
    Absences,
    Bidder,
    DerPlan,
    Unasked,
)
from cosim.agents.ders.link import Link
from cosim.agents.ders.settings import BATTERY, KINDS, DerSettings
from cosim.agents.households.batteries import battery_kw, stored_kw
from cosim.agents.measured import Measured
from cosim.agents.members import Plant
from cosim.agents.policies.der import DerView
from cosim.agents.policies.seat import Seat, choose, within
from cosim.agents.portfolio import Asset, Enrolment
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather
from cosim.core.arrays import Array, Complexes, Floats, Ints, frozen, sum_by
from cosim.core.context import Context, Figures
from cosim.core.messages import Messages
from cosim.core.units import HOUR, MINUTE, NEVER, hours_to_next_minute, round_up
from cosim.simulators.grid.simulator import Demand

# All assumed.
_NOTICE_MS = np.array([0, 2 * MINUTE, 0])
_EFFICIENCY = 0.88
_REFILL_FROM, _REFILL_FOR, _REFILL_SHARE = 23 * 60, 7 * 60, 0.35


class Der(Plant):
    kinds = KINDS

    @property
    def p_kw(self) -> float:
        """Positive when injecting."""
        return float(self.model.p_kw[self.row])

    @property
    def q_kvar(self) -> float:
        return float(self.model.q_kvar[self.row])


class Ders(Customers):
    """Batteries wait full and generators wait idle, so all that they give is relief.

    `driven` holds the `p_kw` and `q_kvar` that other simulators set, and NaN where none does. The
    `deaf` are driven without regard to orders, so they are not enrolled. Aggregators are offered
    nothing unless it `sells_relief`.
    """

    name, member = "ders", Der
    sells_relief = True

    def __init__(
        self,
        context: Context,
        settings: DerSettings,
        siting: Siting,
        plan: DerPlan,
        weather: Weather,
        step_ms: int,
        deaf: Sequence[int] = (),
        measured: Mapping[int, Measured] | None = None,
    ) -> None:
        sun = weather.solar_share(np.arange(context.clock.end_ms // MINUTE + 31))
        self._unasked = Unasked(plan, sun, measured or {}, len(settings.named))
        enrolled = np.setdiff1d(np.flatnonzero(~self._unasked.follow), np.array(deaf, np.int64))
        super().__init__(context, siting, enrolled, settings.represents)
        self.plan, self._step_ms = plan, step_ms
        self.voltage_pu: Floats = np.full(self.buses, np.nan)
        self.p_kw, self.q_kvar, self._energy_kwh = np.zeros((3, self.count))
        self.seat = Seat(choose("der", settings), self.desk, "der", "the DERs")
        self._is_prompted = False
        self.driven: dict[str, Floats] = {}
        self._size_kw = plan.size_kw[enrolled]
        self._stores = plan.kind[enrolled] == BATTERY
        self._capacity_kwh = self._size_kw[self._stores] * settings.storage_ms / HOUR
        self.stored_kwh = self._capacity_kwh.copy()
        self._starts_ms = np.full(len(enrolled), NEVER)
        self._relief_kw = np.zeros(len(enrolled))
        self._rests_until_ms = np.zeros(len(enrolled), np.int64)
        self._absences = Absences(settings, self.count, context.clock, [])
        self._is_in = np.ones(self.count, bool)
        self._changes_ms = [*self._absences.times, NEVER]
        self.bidder = Bidder(context, settings, plan, self._absences, self._unasked)
        self.link = Link(context.clock, siting, self.bidder, settings.fall_back_ms)
        self._given_kva, self._is_told = np.zeros(self.count, complex), np.zeros(self.count, bool)
        self._was_steered, self._last_pu = self._is_told, self.voltage_pu
        self._uncapped_kw, self._limit_kvar, self._own_kvar = np.zeros((3, self.count))

    def enrolment(self) -> Enrolment:
        members, kind = self._members(), self.plan.kind[self.enrolled]
        members["kind"] = np.array(KINDS)[kind]
        members["notice_ms"] = _NOTICE_MS[kind]
        members["availability_gbp_mwh"] = AVAILABILITY_GBP_MWH[kind]
        members["utilisation_gbp_mwh"] = UTILISATION_GBP_MWH[kind]
        energy_kwh = np.full(len(kind), np.inf)
        energy_kwh[self._stores] = self._capacity_kwh
        always = np.full(len(self._period_middles), float(self.sells_relief))
        return Enrolment(members, [Asset(np.arange(len(kind)), self._size_kw, energy_kwh, always)])

    def expected_kw(self, minute: int) -> Floats:
        """What each would make unasked."""
        return self._unasked.kw(max(minute, 0))

    def expected_kva(self, minute: int) -> Complexes:
        return -sum_by(self.siting.bus, self.expected_kw(minute), self.buses).astype(complex)

    def next_ms(self) -> int:
        next_ms = min(super().next_ms(), self._changes_ms[0], self.link.next_ms)
        return min(int(next_ms), self._next_start_ms(self._starts_ms))

    def status(self) -> Array:
        """What each would report now. What the DSO or a guest holds is not the DERMS's to move."""
        status = np.zeros(self.count, STATUS)
        none = np.full(self.count, np.nan)
        is_free = np.isnan(self.link.dso.values) & self._is_in & self.supplied[self.siting.bus]
        is_free &= np.isnan([self.driven.get(name, none) for name in ("p_kw", "q_kvar")])
        most_kw = np.zeros(self.count)
        most_kw[self.enrolled] = self._size_kw
        most_kw[self.enrolled[self._stores]] *= self.stored_kwh > 0
        sun_kw = self._unasked.kw(self.now_ms // MINUTE)
        kvar = self._limit_kvar
        status["kva"] = self.p_kw + 1j * self.q_kvar
        status["given_kva"] = self._given_kva
        status["low_kva"] = -sun_kw * is_free[0] - 1j * (kvar + self._own_kvar) * is_free[1]
        status["high_kva"] = most_kw * is_free[0] + 1j * (kvar - self._own_kvar) * is_free[1]
        status["uncapped_kw"], status["limit_kvar"] = self._uncapped_kw, self._limit_kvar
        return frozen(status)

    def figures(self) -> Figures:
        link = self.link
        return {
            "ders": self.count,
            "der_fall_backs": link.fall_backs,
            "der_curtailed_kwh": link.cut_kwh,
        }

    def _read(self, now: int, batch: Messages) -> None:
        if batch.kind in Link.KINDS:
            self.link.read(now, batch)
        else:
            super()._read(now, batch)

    def _take_prompt(self, now: int) -> bool:
        self._is_prompted = super()._take_prompt(now)
        return self._is_prompted

    def _starts(self, now: int, rows: Ints) -> Ints:
        return self._starts_ms[rows]

    def _run(self, now: int, hours: float) -> Draw:
        plan, bus, link = self.plan, self.siting.bus, self.link
        while now >= self._changes_ms[0]:
            self._is_in = self._absences.is_in(now, now + 1)
            self._is_busy = True
            del self._changes_ms[0]
        live = self.supplied[bus] & self._is_in
        self._energy_kwh -= self.p_kw * hours
        if link.is_used:
            link.advance(now, self._given_kva, self._uncapped_kw - self.p_kw, hours)
        if self._is_busy:
            self._relief_kw = self._respond(now, hours)
        self.p_kw = sun_kw = self._unasked.kw(now // MINUTE) * live
        if link.is_used:
            self.p_kw = np.clip(sun_kw + np.nan_to_num(link.derms.values[0]), 0, sun_kw)
            self._given_kva.real = self.p_kw - sun_kw
            self._uncapped_kw = np.where(self._unasked.follow, self.p_kw, self._uncapped_kw)
            self.p_kw = np.fmin(self.p_kw, link.dso.values[0])
        self.p_kw[self.enrolled] = self._relief_kw
        if "p_kw" in self.driven:
            least_kw = -plan.size_kw * (plan.kind == BATTERY)
            self._override("p_kw", self.p_kw, least_kw * live, plan.size_kw * live)
            self._act_alone(self.p_kw[self.enrolled] > 0)
        self._limit_kvar = limit_kvar = plan.limit_kvar(self.p_kw) * live
        self.q_kvar = np.minimum(np.maximum(self.q_kvar, -limit_kvar), limit_kvar)
        if now % MINUTE == 0 or self._is_prompted:
            measured = (self.voltage_pu[bus], self.p_kw, self.q_kvar, limit_kvar)
            self.q_kvar = self.seat.ask("reactive", DerView(now, *map(frozen, measured)), _checked)
        if link.is_used:
            self._follow_set_points()
        else:
            self._uncapped_kw, self._own_kvar = self.p_kw, self.q_kvar
        if "q_kvar" in self.driven:
            self._override("q_kvar", self.q_kvar, -limit_kvar, limit_kvar)
        p_kw, q_kvar = (sum_by(bus, power, self.buses) for power in (self.p_kw, self.q_kvar))
        return Draw(Demand(-p_kw - 1j * q_kvar, np.zeros(self.buses)), self.p_kw[self.enrolled])

    def _follow_set_points(self) -> None:
        """The DERMS's adds to the kvar that a DER had when first told. Let go, it returns there."""
        more_kw, more_kvar = self.link.derms.values
        cap_kw, dso_kvar = self.link.dso.values
        is_dsos = ~np.isnan(dso_kvar)
        was_told = self._is_told
        limit_kvar = self._limit_kvar
        is_told, now_pu = is_dsos | ~np.isnan(more_kvar), self.voltage_pu
        # Its policy resumes only on a voltage measured since its release.
        is_waiting = was_told & ~is_told & (self._was_steered | (now_pu is self._last_pu))
        self._is_told = is_told | is_waiting
        self._was_steered = is_told
        self._last_pu = now_pu
        own_kvar = np.where(was_told & self._is_told, self._own_kvar, self.q_kvar)
        self._own_kvar = np.clip(own_kvar, -limit_kvar, limit_kvar)
        told_kvar = np.where(is_dsos, dso_kvar, self._own_kvar + np.nan_to_num(more_kvar))
        self.q_kvar = np.clip(told_kvar, -limit_kvar, limit_kvar)
        self._given_kva.imag = (self.q_kvar - self._own_kvar) * ~is_dsos
        is_asked = more_kw[self.enrolled] > 0
        self._given_kva.real[self.enrolled] = np.maximum(self._relief_kw, 0) * is_asked
        self._uncapped_kw = np.where(np.isnan(cap_kw), self.p_kw, self._uncapped_kw)

    def _override(self, name: str, power: Floats, low: Floats, high: Floats) -> None:
        wanted = self.driven[name]
        held = np.clip(wanted, low, high)
        np.copyto(power, held, where=~np.isnan(wanted))
        is_cut = (np.abs(held - wanted) > 1e-6) & self.supplied[self.siting.bus]
        for row in np.flatnonzero(is_cut):
            note = f"der:{row} was driven to a {name} beyond its limits, and was held within them."
            self.context.note(note)

    def _respond(self, now: int, hours: float) -> Floats:
        """The power of each battery and generator."""
        more_kw, cap_kw = (
            side.values[0, self.enrolled] for side in (self.link.derms, self.link.dso)
        )
        wanted_kw = self.called_kw + np.fmax(more_kw, 0)
        plan = self.plan
        stores = self._stores
        called = wanted_kw > 0
        self.stored_kwh += stored_kw(-self._relief_kw[stores], _EFFICIENCY) * hours
        for row in np.flatnonzero(called & (self._starts_ms == NEVER)):
            notice_ms = int(_NOTICE_MS[plan.kind[self.enrolled[row]]])
            self._starts_ms[row] = notice_ms and round_up(now + notice_ms, self._step_ms)
        self._starts_ms[~called] = NEVER
        # Refilling within the half hour of a call would come off what its meter shows.
        self._rests_until_ms[called] = self.context.clock.next_period_start(now)
        relief_kw = np.minimum(wanted_kw, self._size_kw) * (self._starts_ms <= now)
        if (self.context.clock.local_minute(now) - _REFILL_FROM) % 1440 < _REFILL_FOR:
            relief_kw -= _REFILL_SHARE * self._size_kw * (stores & (now >= self._rests_until_ms))
        relief_kw *= self._live & self._is_in[self.enrolled]
        if self.link.is_used:
            self._uncapped_kw[self.enrolled] = relief_kw
            relief_kw = np.fmin(relief_kw, cap_kw)
        ahead = hours_to_next_minute(now)
        relief_kw[stores] = -battery_kw(
            -relief_kw[stores], self.stored_kwh, self._capacity_kwh, _EFFICIENCY, ahead
        )
        self._is_busy = called.any() or (self.stored_kwh != self._capacity_kwh).any()
        return np.asarray(relief_kw)

    def _register(self, now: int) -> Floats:
        return self._energy_kwh.copy()


def _checked(view: DerView, answer: object) -> Floats:
    return within(answer, -view.limit_kvar, view.limit_kvar)
