"""Puts the DSO's estimate to its policy, and sends what that orders to taps and DERs."""

import numpy as np

from cosim.agents.bands import SET_POINT_BYTES, VOLTAGE_ORDER
from cosim.agents.operators.dso.observer import Belief, Observer
from cosim.agents.operators.dso.sensors import TAP_ORDER
from cosim.agents.operators.operator import Operator
from cosim.agents.operators.planner import Planner
from cosim.agents.operators.steering import Steering
from cosim.agents.policies.dso import Effects, VoltageOrders, VoltageView
from cosim.core.arrays import Floats, boxed, frozen


class Regulator:
    def __init__(self, dso: Operator, planner: Planner, observer: Observer) -> None:
        self._dso, self._planner, self._observer = dso, planner, observer
        self._steering = Steering(dso, VOLTAGE_ORDER)
        self._taps = np.full(observer.taps.relays, np.nan)
        self._per_step: dict[object, Floats] = {}

    def act(self, belief: Belief) -> None:
        observer, network, estimate = self._observer, self._planner.network, belief.estimate
        relays_heard, ders_heard = observer.is_heard(belief.measured_ms)
        lowest, highest = observer.taps.room()
        view = VoltageView(
            now_ms=belief.now_ms,
            age_ms=belief.now_ms - belief.measured_ms,
            sees_enough=belief.sees_enough,
            voltage_pu=frozen(estimate.vm_pu),
            sd_pu=frozen(belief.sd_pu),
            low_pu=frozen(network.min_voltage_pu),
            high_pu=frozen(network.max_voltage_pu),
            loading_percent=frozen(estimate.loading_percent),
            steps=frozen(belief.raised),
            lowest_step=np.where(relays_heard, lowest, belief.raised),
            highest_step=np.where(relays_heard, highest, belief.raised),
            p_kw=frozen(estimate.generation_kva.real),
            q_kvar=frozen(estimate.generation_kva.imag),
            uncapped_kw=np.where(ders_heard, observer.uncapped_kw, np.nan),
            limit_kvar=observer.limit_kvar * ders_heard,
            booked_kvar=observer.booked_kvar * ders_heard,
            last=VoltageOrders(frozen(self._taps), *frozen(self._steering.values)),
            effects=lambda: self._effects(belief),
        )
        taps, cap_kw, kvar = self._dso.seat.ask("regulate", view, _checked)
        self._steering.send(belief.now_ms, np.array([cap_kw, kvar]), observer.cause)
        self._send_taps(belief.now_ms, taps)

    def _send_taps(self, now: int, taps: Floats) -> None:
        """Each substation is sent its relays and their steps, for as long as any is held."""
        dso, station = self._dso, self._observer.sensors.relay_station
        told = np.unique(station[~(np.isnan(taps) & np.isnan(self._taps))])
        self._taps = taps
        content = boxed(None, len(told))
        for row, number in enumerate(told.tolist()):
            relays = np.flatnonzero(station == number)
            content[row] = relays, taps[relays]
        nodes = dso.office.topology.nodes.of("substation")[told]
        dso.office.outbox.send(
            TAP_ORDER, dso.node, nodes, now, SET_POINT_BYTES, self._observer.cause, content=content
        )

    def _effects(self, belief: Belief) -> Effects:
        """A step's is taken from two power flows, once for each state of the switches."""
        key = frozenset(belief.switches.items())
        taps = self._observer.taps
        solver = self._planner.solver
        if key not in self._per_step:
            steps = np.diag(np.where(taps.room()[1] > 0, 1, -1))
            found = []
            for raised in (0, *steps):
                solver.set_state(belief.switches | taps.stepped(raised).state())
                found.append(solver.solve(np.zeros(len(belief.sd_pu), dtype=complex)).vm_pu)
            self._per_step[key] = frozen(np.nan_to_num(steps @ (np.array(found) - found[0])[1:]))
        by_power = belief.estimate.voltage_sensitivity(self._observer.register.der_bus)
        return Effects(self._per_step[key], *np.nan_to_num(by_power))


def _checked(view: VoltageView, orders: VoltageOrders) -> tuple[Floats, Floats, Floats]:
    if not isinstance(orders, VoltageOrders):
        raise ValueError(f"it must return VoltageOrders, and returned {orders!r:.80}")
    found = []
    for name, given, like in zip(orders._fields, orders, view.last, strict=True):
        values = np.asarray(given, dtype=float)
        if values.shape not in ((), np.shape(like)) or np.isinf(values).any():
            raise ValueError(
                f"{name} must be {np.size(like)} numbers or NaNs, and is {given!r:.80}"
            )
        found.append(values + np.zeros(np.shape(like)))
    return np.round(found[0]), np.maximum(found[1], 0), found[2]
