"""Distributed energy resources: batteries, generators and solar farms, within P-Q limits."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
from pydantic import model_validator

from cosim.agents.customers import Customers, Draw, Plant, Siting
from cosim.agents.households.batteries import battery_kw, stored_kw
from cosim.agents.policies.der import DerView
from cosim.agents.policies.parameters import parameters_setting
from cosim.agents.policies.seat import Seat, choose, within
from cosim.agents.portfolio import Asset, Enrolment
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Floats, Ints, frozen, sum_by
from cosim.core.context import Context, Figures
from cosim.core.settings import Capacity, Count, Interval, Label, Rating, Settings, setting
from cosim.core.units import HOUR, MINUTE, NEVER, next_multiple, round_up
from cosim.simulators.grid.simulator import Demand

Kind = Literal["battery", "generator", "solar"]
KINDS = get_args(Kind)
BATTERY, GENERATOR, SOLAR = range(3)

# All assumed.
MIX = (0.5, 0.25, 0.25)
KVA_PER_KW = 1.05
_KVAR_PER_KW = 0.33  # a power factor of 0.95 at full output
_NOTICE_MS = np.array([0, 2 * MINUTE, 0])
_AVAILABILITY_GBP_MWH, _UTILISATION_GBP_MWH = np.array([7, 6, 0]), np.array([220, 140, 0])
_EFFICIENCY = 0.88
_REFILL_FROM, _REFILL_FOR, _REFILL_SHARE = 23 * 60, 7 * 60, 0.35


class NamedDer(Settings):
    """A DER at a chosen bus."""

    bus: Label = setting(..., "The bus's name or index.")
    kind: Kind = setting(..., "Solar sells no flexibility, but does support voltage.")
    size_kw: Capacity = setting(..., "The most active power that it gives.")
    rating_kva: Rating | None = setting(None, "The limit on P and Q together; 1.05 times its size.")

    @model_validator(mode="after")
    def _can_reach_its_size(self) -> Self:
        if self.rating_kva is not None and self.rating_kva < self.size_kw:
            raise ValueError("rating is below size. Raise the one or lower the other.")
        return self


class DerSettings(Settings):
    """Batteries, generators and solar farms."""

    count: Count | None = setting(
        None, "DERs spread over the load buses. If left out, enough for 10% of the load.", le=10**6
    )
    size_kw: Capacity | None = setting(
        None, "Each one's power. If left out, 500 kW or a bus's load if less.", "assumed"
    )
    storage_ms: Interval = setting("2 h", "How long a full battery lasts at full power.", "assumed")
    represents: Count = setting(2_000, "The DERs in GB that these stand for.", "assumed")
    policy: str = setting("default", "Sets reactive power; `none` holds unity power factor.")
    parameters: dict[str, Any] = parameters_setting()
    named: tuple[NamedDer, ...] = setting([], "Further DERs, placed by name.")


class DerPlan(NamedTuple):
    kind: Ints
    size_kw: Floats
    rating_kva: Floats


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
    `deaf` are driven without regard to orders, so they are not enrolled.
    """

    name, member = "ders", Der

    def __init__(
        self,
        context: Context,
        settings: DerSettings,
        siting: Siting,
        plan: DerPlan,
        weather: Weather,
        step_ms: int,
        deaf: Sequence[int] = (),
    ) -> None:
        enrolled = np.setdiff1d(np.flatnonzero(plan.kind != SOLAR), np.array(deaf, np.int64))
        super().__init__(context, siting, enrolled, settings.represents)
        self.plan, self._weather, self._step_ms = plan, weather, step_ms
        self.voltage_pu: Floats = np.full(self.buses, np.nan)
        self.p_kw, self.q_kvar, self._energy_kwh = np.zeros((3, self.count))
        self.seat = Seat(choose("der", settings), self.desk, "der", "the DERs")
        self._is_prompted = False
        self.driven: dict[str, Floats] = {}
        self._solar_kw, self._size_kw = plan.size_kw * (plan.kind == SOLAR), plan.size_kw[enrolled]
        self._stores = plan.kind[enrolled] == BATTERY
        self._capacity_kwh = self._size_kw[self._stores] * settings.storage_ms / HOUR
        self.stored_kwh = self._capacity_kwh.copy()
        self._starts_ms, self._relief_kw = np.full(len(enrolled), NEVER), np.zeros(len(enrolled))
        self._rests_until_ms = np.zeros(len(enrolled), np.int64)
        self._sun = weather.solar_share(np.arange(context.clock.end_ms // MINUTE + 1))

    def enrolment(self) -> Enrolment:
        members, kind = self._members(), self.plan.kind[self.enrolled]
        members["kind"], members["notice_ms"] = np.array(KINDS)[kind], _NOTICE_MS[kind]
        members["availability_gbp_mwh"] = _AVAILABILITY_GBP_MWH[kind]
        members["utilisation_gbp_mwh"] = _UTILISATION_GBP_MWH[kind]
        energy_kwh = np.full(len(kind), np.inf)
        energy_kwh[self._stores] = self._capacity_kwh
        always = np.ones(len(self._period_middles))
        return Enrolment(members, [Asset(np.arange(len(kind)), self._size_kw, energy_kwh, always)])

    def expected_kva(self, minute: int) -> Complexes:
        made_kw = self._solar_kw * self._weather.solar_share(np.array([minute]))
        return -sum_by(self.siting.bus, made_kw, self.buses).astype(complex)

    def next_ms(self) -> int:
        return int(self._starts_ms[self._starts_ms > self.now_ms].min(initial=super().next_ms()))

    def figures(self) -> Figures:
        return {"ders": self.count}

    def _take_prompt(self, now: int) -> bool:
        self._is_prompted = super()._take_prompt(now)
        return self._is_prompted

    def _starts(self, now: int, rows: Ints) -> Ints:
        return self._starts_ms[rows]

    def _run(self, now: int, hours: float) -> Draw:
        plan, bus, live = self.plan, self.siting.bus, self.supplied[self.siting.bus]
        self._energy_kwh -= self.p_kw * hours
        if self._is_busy:
            self._relief_kw = self._respond(now, hours)
        self.p_kw = self._solar_kw * self._sun[now // MINUTE] * live
        self.p_kw[self.enrolled] = self._relief_kw
        if "p_kw" in self.driven:
            least_kw = -plan.size_kw * (plan.kind == BATTERY)
            self._override("p_kw", self.p_kw, least_kw * live, plan.size_kw * live)
            self._act_alone(self.p_kw[self.enrolled] > 0)
        room_kvar = np.sqrt(np.maximum(plan.rating_kva**2 - self.p_kw**2, 0))
        limit_kvar = np.minimum(room_kvar, _KVAR_PER_KW * plan.size_kw) * live
        self.q_kvar = np.minimum(np.maximum(self.q_kvar, -limit_kvar), limit_kvar)
        if now % MINUTE == 0 or self._is_prompted:
            measured = (self.voltage_pu[bus], self.p_kw, self.q_kvar, limit_kvar)
            self.q_kvar = self.seat.ask("reactive", DerView(now, *map(frozen, measured)), _checked)
        if "q_kvar" in self.driven:
            self._override("q_kvar", self.q_kvar, -limit_kvar, limit_kvar)
        p_kw, q_kvar = (sum_by(bus, power, self.buses) for power in (self.p_kw, self.q_kvar))
        return Draw(Demand(-p_kw - 1j * q_kvar, np.zeros(self.buses)), self.p_kw[self.enrolled])

    def _override(self, name: str, power: Floats, low: Floats, high: Floats) -> None:
        wanted = self.driven[name]
        held = np.clip(wanted, low, high)
        np.copyto(power, held, where=~np.isnan(wanted))
        is_cut = (np.abs(held - wanted) > 1e-6) & self.supplied[self.siting.bus]
        for row in np.flatnonzero(is_cut):
            note = f"der:{row} was driven to a {name} beyond its limits, and was held within them."
            if note not in self.context.notes:
                self.context.notes.append(note)

    def _respond(self, now: int, hours: float) -> Floats:
        """The power of each battery and generator."""
        plan, stores, called = self.plan, self._stores, self.called_kw > 0
        self.stored_kwh += stored_kw(-self._relief_kw[stores], _EFFICIENCY) * hours
        for row in np.flatnonzero(called & (self._starts_ms == NEVER)):
            notice_ms = int(_NOTICE_MS[plan.kind[self.enrolled[row]]])
            self._starts_ms[row] = notice_ms and round_up(now + notice_ms, self._step_ms)
        self._starts_ms[~called] = NEVER
        # Refilling within the half hour of a call would come off what its meter shows.
        self._rests_until_ms[called] = self.context.clock.next_period_start(now)
        relief_kw = np.minimum(self.called_kw, self._size_kw) * (self._starts_ms <= now)
        if (self.context.clock.local_minute(now) - _REFILL_FROM) % 1440 < _REFILL_FOR:
            relief_kw -= _REFILL_SHARE * self._size_kw * (stores & (now >= self._rests_until_ms))
        relief_kw *= self._live
        ahead = (next_multiple(now, MINUTE) - now) / HOUR
        relief_kw[stores] = -battery_kw(
            -relief_kw[stores], self.stored_kwh, self._capacity_kwh, _EFFICIENCY, ahead
        )
        self._is_busy = called.any() or (self.stored_kwh != self._capacity_kwh).any()
        return np.asarray(relief_kw)

    def _register(self, now: int) -> Floats:
        return self._energy_kwh.copy()


def _checked(view: DerView, answer: object) -> Floats:
    return within(answer, -view.limit_kvar, view.limit_kvar)
