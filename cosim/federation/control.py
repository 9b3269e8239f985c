"""Fits the operators and the network with their instruments, and the run with its audits."""

from collections.abc import Callable

from cosim.agents.bands import STATUS_KIND
from cosim.agents.ders.model import Ders
from cosim.agents.households.model import Households
from cosim.agents.operators.dso.observer import Observer
from cosim.agents.operators.dso.pseudo_readings import Register
from cosim.agents.operators.dso.regulator import Regulator
from cosim.agents.operators.dso.sensors import LiveReports, Sensors
from cosim.agents.operators.dso.telemetry import Telemetry
from cosim.agents.operators.eso.band_desk import BandDesk
from cosim.agents.operators.model import Operators
from cosim.agents.policies.dso import DsoPolicy
from cosim.agents.settlement.meter_sums import MeterSums
from cosim.agents.sites.model import Sites
from cosim.core.arrays import Array, sum_kva
from cosim.core.context import Context, Figures
from cosim.core.messages import Outbox
from cosim.federation.adapter import Wire
from cosim.federation.beliefs import BeliefAudit
from cosim.federation.calls import CallAudit
from cosim.federation.tracking import Tracking
from cosim.results.figures import BANDS, ESTIMATION
from cosim.scenarios.setup import Setup
from cosim.simulators.comms.simulator import Receivers
from cosim.simulators.grid.simulator import Moment
from cosim.simulators.grid.taps import TapChangers

_STATUS_BYTES = 140  # assumed
_BOTH = (
    "The DSO curtailed while the DERMS was instructed. What the bands gave is measured with its "
    "caps as they were, so it leaves out any easing or tightening of them that the bands caused."
)


class Control:
    """`wires` and `receivers` are empty in a run that needs none, which keeps it quick."""

    def __init__(
        self,
        context: Context,
        setup: Setup,
        customers: tuple[Households, Sites, Ders],
        operators: Operators,
        taps: Callable[[], TapChangers],
        post: Outbox,
    ) -> None:
        self._context, self._setup, self._post = context, setup, post
        topology, network, arranged, dso = (
            setup.topology,
            setup.network,
            setup.arrangements,
            operators.dso,
        )
        self._telemetry = Telemetry(setup.areas, topology, post)
        self._calls = CallAudit(context, dso, operators.portfolio, customers)
        self._tracking: Tracking | None = None
        self._estimation: tuple[Observer, LiveReports, BeliefAudit] | None = None
        self.wires: list[Wire] = []
        self.receivers: list[Receivers] = []
        if arranged.has_bands:
            operators.eso.bands = desk = BandDesk(operators.eso, arranged.needs)
            self._tracking, dso.room.shares = Tracking(context.recorder, network, desk.log), True
        if arranged.estimates:
            self._estimation = self._estimate(customers, operators, taps())
            if dso.seat.overrides("regulate", DsoPolicy):
                planner = operators.derms.assessor.planner
                dso.room.regulator = Regulator(dso, planner, self._estimation[0])
                self.wires.append(Wire("comms", "grid", "grid", "inbox"))
                step_ms = setup.scenario.steps.network_ms
                self.receivers.append(Receivers("grid", topology.nodes.of("substation"), step_ms))
        self.needs_status = arranged.has_bands or arranged.estimates
        self.wires += [Wire("ders", "status", "grid", "status")] * self.needs_status

    def see(self, moment: Moment, status: Array) -> None:
        """Let the audits see a step, and the instruments report it if that is due."""
        setup, now, headroom = self._setup, moment.now_ms, moment.headroom
        self._calls.see(moment)
        if self.needs_status:
            if self._tracking:
                given_kva = sum_kva(
                    setup.placement.der_bus, status["given_kva"], setup.network.buses
                )
                self._tracking.see(now, moment.state, moment.demand_kva, given_kva, headroom)
                is_capped = (status["uncapped_kw"] > status["kva"].real).any()
                if is_capped and given_kva.any():
                    self._context.note(_BOTH)
            if self._estimation:
                self._estimation[2].see(now, moment.flow.vm_pu, headroom)
        if now % setup.scenario.dso.telemetry_ms:
            return
        if self._estimation:
            self._estimation[1].report(moment, status)
        else:
            self._telemetry.report(now, headroom)
        if self._tracking:
            ders, derms = setup.topology.nodes.of("der"), setup.topology.node("derms")
            self._post.send(STATUS_KIND, ders, derms, now, _STATUS_BYTES, status=status)

    def release(self) -> None:
        if self._tracking:
            self._tracking.solver.release()

    def figures(self) -> Figures:
        figures: Figures = dict.fromkeys([*BANDS, *ESTIMATION])
        end_ms = self._context.clock.end_ms
        if self._tracking:
            figures |= self._tracking.figures(end_ms)
        if self._estimation:
            figures |= self._estimation[2].figures(end_ms) | self._estimation[0].advise()
        return figures | self._calls.figures()

    def _estimate(
        self, customers: tuple[Households, Sites, Ders], operators: Operators, taps: TapChangers
    ) -> tuple[Observer, LiveReports, BeliefAudit]:
        context, setup, (homes, sites, ders), dso = (
            self._context,
            self._setup,
            customers,
            operators.dso,
        )
        network, areas, placement, topology = (
            setup.network,
            setup.areas,
            setup.placement,
            setup.topology,
        )
        settings, arranged = setup.scenario.dso.estimation, setup.arrangements
        sensors = Sensors(settings, network, areas, taps, placement.der_bus, arranged.meters)
        if unread := {f.bus for f in arranged.faults} - {
            *sensors.place[sensors.is_voltage].tolist()
        }:
            names = ", ".join(network.name("bus", bus) for bus in sorted(unread))
            context.note(f"No voltage is read live at {names}, so none can be wrong there.")
        register = Register(
            *(placement.home_bus, placement.der_bus, ders.plan.size_kw, placement.kvar_per_kw),
            *(homes.expected_kva, sites.expected_kva, ders.expected_kw),
        )
        planner = operators.derms.assessor.planner
        dso.room.observer = observer = Observer(dso, planner, areas, taps, sensors, register)
        operators.settlement.sums = MeterSums(
            context.clock,
            topology.nodes.count,
            homes.siting.meter,
            areas.transformer[placement.home_bus],
            int(areas.transformer.max()) + 1,
        )
        post = topology, self._post, context.stream("live readings")
        reports = LiveReports(sensors, arranged.faults, network, areas, post)
        return observer, reports, BeliefAudit(network, observer.beliefs)
