"""What homes, sites and DERs share: orders from an aggregator, a meter, and their accounts."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from operator import add
from typing import ClassVar, NamedTuple

import numpy as np

from cosim.agents.orders import CONSTRAINT, RESERVE, RESPONSE, SUSTAIN_H, TRIAD, Orders
from cosim.agents.policies.seat import Desk, Seat
from cosim.agents.population import Population
from cosim.agents.portfolio import MEMBER, Enrolment
from cosim.agents.readings import Readings
from cosim.agents.relief import Relief
from cosim.agents.siting import ALL_PHASES, PHASE_NAMES, Siting
from cosim.core.arrays import Array, Bools, Complexes, Floats, Ints, sealed
from cosim.core.context import Context, Figures
from cosim.core.messages import Messages
from cosim.core.units import HOUR, MINUTE, NEVER, SECOND, next_multiple
from cosim.simulators.grid.simulator import Demand


class Draw(NamedTuple):
    """What a population does until its next step. The arrays of `demand` are handed on uncopied."""

    demand: Demand
    relief_kw: Floats
    """For each enrolled member, demand without orders less demand with them."""
    shed_kw: float = 0.0
    """Relief from frequency relays, negative while interrupted cycles catch up."""
    supplied_shed_kw: float = 0.0
    """The same for those in GB that they stand for, which have supply and no DSO's orders."""


class Customers(Population):
    """`enrolled` lists, in order, the members that take orders.

    `audit` is told what they truly gave in each half hour, by service.
    """

    name: ClassVar[str]
    seat: Seat
    audit: Callable[[int, Floats], None] | None = None

    def __init__(self, context: Context, siting: Siting, enrolled: Ints, represents: int) -> None:
        super().__init__(context, len(siting.bus))
        self.siting = siting
        self.enrolled = enrolled
        self.buses = len(siting.bus_index)
        self.scale = represents / max(self.count, 1)
        self.supplied: Bools = np.ones(self.buses, dtype=bool)
        self.orders = Orders(siting.node[enrolled])
        self.called_kw = np.zeros(len(enrolled))
        self.desk = Desk(context, siting.nodes, siting.outbox, siting.node)
        self._changes: list[tuple[Ints, Ints, Floats]] = []
        self.metered_kwh, self.relief_kwh = np.zeros((2, self.count))
        self.now_ms, self.national_kw = 0, 0.0
        self._is_busy: bool | np.bool_ = False
        """Set by any order. A population may clear it once it has nothing to give or pay back."""
        self.shed_kwh = self.peak_shed_kw = self._shed_kw = 0.0
        self._nodes, self._bus = siting.node[enrolled], siting.bus[enrolled]
        self._live = np.ones(len(enrolled), dtype=bool)
        self.relief = Relief(self._bus, self.buses)
        self._register_kwh = np.zeros(self.count)
        self._read_kwh = np.zeros((2, self.count))
        self._period = 0
        self._readings = Readings(context, siting, self.name)
        self._kva_per_kw: Complexes = np.asarray(1 + 1j * siting.kvar_per_kw, complex)

    def enrolment(self) -> Enrolment:
        raise NotImplementedError

    def expected_kva(self, minute: int) -> Complexes:
        """What a forecaster who knows the profiles would expect at each bus."""
        raise NotImplementedError

    def _run(self, now: int, hours: float) -> Draw:
        """Move on by `hours` at the powers last chosen, and choose the next."""
        raise NotImplementedError

    def _on_change(self, now: int) -> None:
        """`called_kw` or `supplied` may have changed, or the policy has been prompted."""

    def _read(self, now: int, batch: Messages) -> None:
        """Take messages that are not orders."""
        self.seat.read_all(now, batch)

    def _take_prompt(self, now: int) -> bool:
        return self.seat.take_prompt(now)

    def _starts(self, now: int, rows: Ints) -> Ints:
        """When these enrolled members begin to give relief, or `NEVER` if they will not."""
        raise NotImplementedError

    def _register(self, now: int) -> Floats:
        """Each member's net import since the start, were its supply never lost."""
        raise NotImplementedError

    def advance(self, now: int, inbox: Sequence[Messages], supplied: Bools | None = None) -> Demand:
        """Take the orders that have arrived, and return the demand from now on."""
        hours = self._account(now)
        was_supplied = self.supplied
        if supplied is not None:
            self.supplied = np.resize(supplied, self.buses)  # the same on each phase
            self._live = self.supplied[self._bus]
        for batch in inbox:
            if batch.kind != "dispatch":
                self._read(now, batch)
        is_prompted = self._take_prompt(now)
        if is_prompted or inbox or supplied is not None or now >= self.orders.next_change_ms:
            self._changes += [self.orders.take(now, b) for b in inbox if b.kind == "dispatch"]
            self.called_kw = self.orders.called_kw(now)
            self.relief.share_out(self.orders.mix, self.called_kw > 0, self._live)
            self._is_busy = True
            self._on_change(now)
        draw = self._run(now, hours)
        while self._changes:
            self._record_responses(now, *self._changes.pop(0))
        is_new_period = self.context.clock.period(now) > self._period
        if is_new_period or supplied is not None:
            self._close_registers(now, was_supplied)
        if is_new_period:
            self._readings.send(now, self._period, self._end_period(), self.supplied)
            self._period += 1
        demand = draw.demand._asdict()
        for name, kw in self.relief.set(draw.relief_kw).items():
            demand[name] = kw + demand[name] if len(demand[name]) else kw
        self._record(now, draw)
        fields: Iterable[Array] = demand.values()
        if self.siting.phase is not None:
            fields = map(self.siting.by_phase, fields)
        return Demand._make(map(sealed, fields))

    def next_ms(self) -> int:
        return min(next_multiple(self.now_ms, MINUTE), self.seat.due_ms, self.orders.next_change_ms)

    def finish(self, now: int) -> None:
        self._run(now, self._account(now))
        self._close_registers(now, self.supplied)
        if self.context.clock.period(now) > self._period:
            self._end_period()
        self.context.recorder.add(
            "customers",
            population=self.name,
            number=np.arange(self.count),
            bus=self.siting.bus_index[self.siting.bus],
            phase=PHASE_NAMES[ALL_PHASES if self.siting.phase is None else self.siting.phase],
            enrolled=np.isin(np.arange(self.count), self.enrolled),
            energy_kwh=self.metered_kwh,
            relief_kwh=self.relief_kwh,
        )

    def figures(self) -> Figures:
        return {}

    def _next_start_ms(self, starts_ms: Ints) -> int:
        return (
            int(starts_ms[starts_ms > self.now_ms].min(initial=NEVER)) if self._is_busy else NEVER
        )

    def _members(self) -> Array:
        """The enrolled members, with their terms still to fill in."""
        members = np.zeros(len(self.enrolled), MEMBER)
        members["node"] = self._nodes
        members["meter"] = self.siting.meter[self.enrolled]
        members["bus"] = self._bus % self.siting.network_buses
        members["scale"] = self.scale
        return members

    @cached_property
    def _period_middles(self) -> Ints:
        clock = self.context.clock
        return clock.period_start(0) // MINUTE + 30 * np.arange(clock.periods) + 15

    def _demand(self, used_kw: Floats, made_kw: Floats | float, wanted_kw: Floats) -> Demand:
        return Demand(np.asarray(self._kva_per_kw * used_kw - made_kw), wanted_kw, used_kw=used_kw)

    def _account(self, now: int) -> float:
        hours = (now - self.now_ms) / HOUR
        self.now_ms = now
        self.relief.hold(hours)
        self.shed_kwh += max(self._shed_kw, 0) * hours
        return hours

    def _act_alone(self, is_acting: Bools) -> None:
        """What an enrolled member does without an order is ordinary demand, as is its payback."""
        self.orders.mix[is_acting & (self.called_kw == 0)] = 0
        self.relief.share_out(self.orders.mix, self.called_kw > 0, self._live)

    def _order_ages_ms(self, now: int) -> Floats:
        """For every member, enrolled or not."""
        ages_ms = np.full(self.count, np.nan)
        has_one = self.orders.held["version"] >= 0
        ages_ms[self.enrolled[has_one]] = now - self.orders.held["measured_ms"][has_one]
        return ages_ms

    def _record_responses(self, now: int, rows: Ints, ids: Ints, more_kw: Floats) -> None:
        starts_ms = np.where(more_kw > 0, self._starts(now, rows), now)
        acts = (starts_ms < NEVER) & self._live[rows]
        self.context.recorder.add(
            "responses",
            time=now,
            population=self.name,
            number=self.enrolled[rows[acts]],
            message_id=ids[acts],
            kw=self.called_kw[rows[acts]],
            more_kw=more_kw[acts],
            starts=np.maximum(starts_ms[acts], now),
        )

    def _record(self, now: int, draw: Draw) -> None:
        given, after = self.relief.given_kw.tolist(), self.relief.after_kw.tolist()
        self._shed_kw = draw.shed_kw
        self.peak_shed_kw = max(self.peak_shed_kw, draw.supplied_shed_kw)
        # All of GB sees the frequency and the ESO's calls; the rest are this area's alone.
        net_kw = list(map(add, given, after))
        eso_kw = net_kw[RESERVE] + net_kw[RESPONSE]
        local_kw = net_kw[CONSTRAINT] + net_kw[TRIAD] + net_kw[SUSTAIN_H]
        self.national_kw = -(self.scale * (eso_kw + draw.supplied_shed_kw) + local_kw)
        self.context.recorder.add(
            "demand",
            time=now,
            population=self.name,
            demand_kw=float(draw.demand.kva.real @ self.supplied),
            dso_relief_kw=given[CONSTRAINT],
            eso_relief_kw=given[RESERVE] + given[RESPONSE],
            triad_relief_kw=given[TRIAD],
            sustain_h_relief_kw=given[SUSTAIN_H],
            payback_kw=0.0 - sum(after),
            frequency_relief_kw=draw.shed_kw,
        )

    def _close_registers(self, now: int, supplied: Bools) -> None:
        register_kwh = self._register(now)
        self.metered_kwh += (register_kwh - self._register_kwh) * supplied[self.siting.bus]
        self.relief_kwh[self.enrolled] += self.relief.take_net_kwh()
        self._register_kwh = register_kwh

    def _end_period(self) -> Floats:
        """Each member's kWh in the half hour just over, as metered and as it would be unasked."""
        totals = np.stack([self.metered_kwh, self.metered_kwh + self.relief_kwh])
        kwh = totals - self._read_kwh
        self._read_kwh = totals
        if self.audit:
            self.audit(self._period, self.relief.take_given_kwh())
        return np.asarray(kwh)


def flexibility_figures(populations: Iterable[Customers]) -> Figures:
    """What was physically delivered, whether or not a meter reading arrived to prove it."""
    populations = list(populations)
    parts = [(p.relief.delivered_kwh, p.orders.delays_ms, p.orders.starts) for p in populations]
    delivered, delays_ms, starts = np.array(parts).sum(axis=0).tolist()
    delays_s = [ms / n / SECOND if n else None for ms, n in zip(delays_ms, starts, strict=True)]
    return {
        "flexibility_delivered_kwh": sum(delivered),
        "dso_delivered_kwh": delivered[CONSTRAINT],
        "eso_delivered_kwh": delivered[RESERVE] + delivered[RESPONSE],
        "triad_delivered_kwh": delivered[TRIAD],
        "sustain_h_delivered_kwh": delivered[SUSTAIN_H],
        "payback_kwh": sum(p.relief.payback_kwh for p in populations),
        "dso_control_delay_s": delays_s[CONSTRAINT],
        "eso_control_delay_s": delays_s[RESERVE],
    }
