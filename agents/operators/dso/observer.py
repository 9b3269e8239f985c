"""The DSO's estimate of the network, from the reports and meter sums that have arrived."""

from collections import OrderedDict, deque
from typing import NamedTuple

import numpy as np

from cosim.agents.operators.dso.pseudo_readings import PseudoReadings, Register
from cosim.agents.operators.dso.sensors import Sensors, StationReport
from cosim.agents.operators.operator import Operator
from cosim.agents.operators.planner import Planner
from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.context import Figures
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import MINUTE, NEVER
from cosim.core.words import some
from cosim.simulators.estimation.estimate import Estimate
from cosim.simulators.estimation.estimator import Estimator
from cosim.simulators.estimation.prior import Generators
from cosim.simulators.estimation.readings import Kind, Readings
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.network import State
from cosim.simulators.grid.taps import TapChangers

# All assumed. A drift is a standard deviation after a minute, and grows with the root of the age.
_VOLTAGE_DRIFT_PU, _POWER_DRIFT = 0.001, 0.02
_DER_SHARES = 0.25 + 0.1j  # of its size: the error in a DER's forecast P, and Q
_READ_SHARES = 1 + 1j  # so wide that a DER's own reading is never taken for a wrong one
_SOURCE_SD_PU, _CORRELATION = 0.01, 0.9
_TAP_STEP_PU = 0.0125
_SUSPECT = 0.5  # of a reading's weight
_STATES_KEPT, _MOST_CANDIDATES, _METERS_ADVISED = 24, 400, 5


class Belief(NamedTuple):
    """An estimate made at `now_ms` of how things were at `measured_ms`. `sd_pu` allows for age."""

    now_ms: int
    measured_ms: int
    estimate: Estimate
    sd_pu: Floats
    headroom: Floats
    sees_enough: bool
    switches: State
    raised: Ints
    """Each relay's steps."""


class Observer:
    """It estimates once every sender's newest report is in, or half an interval after the first.

    `beliefs` are left for an audit to take.
    """

    def __init__(
        self,
        dso: Operator,
        planner: Planner,
        areas: Areas,
        taps: TapChangers,
        sensors: Sensors,
        register: Register,
    ) -> None:
        self._dso, self._planner, self.taps, self.sensors = dso, planner, taps, sensors
        self.register = register
        self.pseudo = PseudoReadings(dso.clock, register, areas.transformer)
        self._every_ms = dso.office.rules.dso.telemetry_ms
        self._nodes = sensors.nodes(dso.office.topology)
        self._values = np.zeros(len(sensors.kind))
        self._measured_ms = np.full(len(self._nodes), -NEVER)
        self._raised = np.zeros(taps.relays, np.int64)
        self._out = dict[int, State]()
        self.uncapped_kw, self.limit_kvar, self.booked_kvar = np.zeros((3, len(register.der_bus)))
        stations = np.concatenate([np.arange(sensors.stations), areas.substation[register.der_bus]])
        self._station = stations[sensors.sender]
        self._changed_ms = np.full(sensors.stations, -NEVER)
        self._estimators: OrderedDict[object, Estimator] = OrderedDict()
        self.beliefs = deque[Belief]()
        self.due_ms = self._every_ms // 2
        self.cause = NO_CAUSE
        self._tightest: tuple[tuple[int, float], Belief] | None = None

    def take(self, now: int, message: Message) -> None:
        sender = int(self._nodes.searchsorted(message.sender))
        report = message.content
        if message.sent_ms <= self._measured_ms[sender]:
            return
        if message.sent_ms > self._measured_ms.max():
            self.due_ms = min(self.due_ms, now + self._every_ms // 2)
            self.cause = message.id
        self._values[self.sensors.rows[sender]] = report.values
        self._measured_ms[sender] = message.sent_ms
        if isinstance(report, StationReport):
            relays = self.sensors.relay_station == sender
            if (self._raised[relays] != report.raised).any() or self._out.get(sender) != report.out:
                self._changed_ms[sender] = message.sent_ms
            self._raised[relays], self._out[sender] = report.raised, report.out
        else:
            der = sender - self.sensors.stations
            self.uncapped_kw[der], self.limit_kvar[der] = report.uncapped_kw, report.limit_kvar
            self.booked_kvar[der] = report.booked_kvar
        if (self._measured_ms == message.sent_ms).all():
            self.due_ms = now

    def is_heard(self, measured_ms: int) -> tuple[Bools, Bools]:
        """The relays and the DERs whose last report is about as new as this."""
        sensors = self.sensors
        is_new = self._measured_ms > measured_ms - 3 * self._every_ms
        ders = is_new[sensors.stations :] if sensors.settings.ders else self.limit_kvar < 0
        return is_new[sensors.relay_station], ders

    def act(self, now: int) -> Belief | None:
        """A new belief, if one is due and the DSO's own model of the network has a solution."""
        if now < self.due_ms:
            return None
        self.due_ms = now + 3 * self._every_ms // 2
        sensors, planner, register = self.sensors, self._planner, self.register
        is_live = self._measured_ms >= now - sensors.settings.oldest_ms
        at_ms = int(self._measured_ms.max()) if is_live.any() else now
        switches = planner.schedule.state_at(at_ms)
        study = planner.study(at_ms)
        for station in np.flatnonzero(is_live[: sensors.stations]).tolist():
            switches |= self._out[station]
        raised = np.where(is_live[sensors.relay_station], self._raised, study.taps.raised)
        if (estimator := self._estimator(switches | self.taps.stepped(raised).state())) is None:
            return None
        expected = self.pseudo.at(at_ms)
        readings = self._readings(at_ms, is_live)
        ders_kva = register.ders_kw(at_ms // MINUTE).astype(complex)
        is_read = is_live[sensors.stations :] if sensors.settings.ders else False
        shares = np.where(is_read, _READ_SHARES, _DER_SHARES)
        estimate = estimator.estimate(
            expected.demand_kva,
            expected.sd_kva,
            readings,
            generators=Generators(register.der_bus, ders_kva, shares * register.der_size_kw),
            shared_kva=expected.shared_kva,
            correlation=_CORRELATION,
            source_sd_pu=_SOURCE_SD_PU,
        )
        sd_pu = np.hypot(estimate.vm_sd_pu, _VOLTAGE_DRIFT_PU * np.sqrt((now - at_ms) / MINUTE))
        headroom = planner.network.headroom(estimate.loading_percent, estimate.vm_pu)
        # Where no tap position has come, the voltages may be out by any number of steps.
        has_taps = is_live[sensors.relay_station].all()
        sees = bool(estimate.sees_enough and has_taps and np.isfinite(estimate.weight).any())
        belief = Belief(now, at_ms, estimate, sd_pu, headroom, sees, switches, raised)
        self._record(belief, expected.is_metered)
        return belief

    def advise(self) -> Figures:
        """Where one more voltage meter would have helped most, when voltages were tightest."""
        if not self._tightest:
            return {"next_meter_bus": None}
        belief, network = self._tightest[1], self._planner.network
        sd_pu, noise = belief.estimate.vm_sd_pu, self.sensors.settings.voltage_noise
        order = np.argsort(-np.nan_to_num(sd_pu), kind="stable")
        is_new = ~np.isin(order, self.sensors.place[self.sensors.is_voltage])
        if not len(candidates := order[is_new & ~np.isnan(sd_pu[order])][:_MOST_CANDIDATES]):
            return {"next_meter_bus": None}
        bus, left_pu = (x[:_METERS_ADVISED] for x in belief.estimate.next_meter(candidates, noise))
        self._dso.recorder.add(
            "meter_advice",
            time=belief.measured_ms,
            bus=network.index["bus"][bus],
            name=np.array([network.name("bus", row) for row in bus.tolist()], dtype=object),
            sd_pu=float(np.sqrt(np.nanmean(sd_pu**2))),
            sd_with_meter_pu=left_pu,
        )
        return {"next_meter_bus": int(network.index["bus"][bus[0]])}

    def _readings(self, at_ms: int, is_live: Bools) -> Readings:
        """Older ones count for less, and a voltage for far less once its taps have moved."""
        sensors = self.sensors
        values = np.where(is_live[self.sensors.sender], self._values, np.nan)
        measured_ms = self._measured_ms[sensors.sender]
        size = np.abs(values)
        of_der = sensors.kind >= Kind.GENERATOR_P
        size[of_der] = self.register.der_size_kw[sensors.place[of_der]]
        drift = np.where(sensors.is_voltage, _VOLTAGE_DRIFT_PU, _POWER_DRIFT * size)
        variance = sensors.noise(values) ** 2 + drift**2 * np.abs(at_ms - measured_ms) / MINUTE
        is_outdated = sensors.is_voltage & (measured_ms < self._changed_ms[self._station])
        sd = np.sqrt(variance + is_outdated * _TAP_STEP_PU**2)
        return Readings(sensors.kind, sensors.place, values, sd)

    def _estimator(self, state: State) -> Estimator | None:
        key, solver = frozenset(state.items()), self._planner.solver
        if key not in self._estimators:
            solver.set_state(state)
            solver.solve(np.zeros(self._planner.network.buses, dtype=complex))
            if (circuit := solver.circuit()) is None:
                return None
            self._estimators[key] = Estimator(circuit)
            if len(self._estimators) > _STATES_KEPT:
                self._estimators.popitem(last=False)
        self._estimators.move_to_end(key)
        return self._estimators[key]

    def _record(self, belief: Belief, is_metered: bool) -> None:
        estimate, network = belief.estimate, self._planner.network
        self.beliefs.append(belief)
        least = float(np.fmin.reduce(belief.headroom[len(network.branches) :]))
        live = int(np.isfinite(estimate.weight).sum())
        # Advice for a time when reports were missing would be to replace them.
        if estimate.converged and (not self._tightest or (-live, least) < self._tightest[0]):
            self._tightest = (-live, least), belief
        busiest = np.append(estimate.loading_percent, -1).argmax()
        doubted = [network.name("bus", bus) for bus in np.flatnonzero(estimate.doubted).tolist()]
        self._dso.recorder.add(
            "estimates",
            time=belief.now_ms,
            measured=belief.measured_ms,
            min_voltage_pu=np.fmin.reduce(estimate.vm_pu),
            max_voltage_pu=np.fmax.reduce(estimate.vm_pu),
            sd_pu=np.fmax.reduce(belief.sd_pu),
            max_loading_percent=estimate.loading_percent.max(initial=0),
            loading_sd_percent=np.append(estimate.loading_sd_percent, 0)[busiest],
            believes_violation=least < 0,
            sees_enough=belief.sees_enough,
            live_readings=live,
            uses_meter_sums=is_metered,
            surprises=some(doubted) if doubted else "",
            suspects=self._named(np.flatnonzero(estimate.weight < _SUSPECT)),
        )

    def _named(self, rows: Ints) -> str:
        network, names = self._planner.network, []
        for kind, place in zip(
            self.sensors.kind[rows], self.sensors.place[rows].tolist(), strict=True
        ):
            power = "PQ"[kind % 2]
            if kind == Kind.VOLTAGE:
                names.append(f"voltage at {network.name('bus', place)}")
            elif kind == Kind.LOADING:
                names.append(f"loading of {network.name(*network.branches[place])}")
            else:
                names.append(
                    f"{power} of der:{place}" if kind >= Kind.GENERATOR_P else f"{power} imported"
                )
        return some(names) if names else ""
