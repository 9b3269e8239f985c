"""Builds every model for a run, wires them together, and checks that the run adds up."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from cosim.agents.customers import Customers, flexibility_figures
from cosim.agents.ders import Ders
from cosim.agents.households.model import Households
from cosim.agents.operators.assessor import Assessor
from cosim.agents.operators.model import Operators
from cosim.agents.operators.operator import Office
from cosim.agents.operators.planner import Planner
from cosim.agents.operators.settings import Rulebook
from cosim.agents.operators.supplier import Supply
from cosim.agents.policies.seat import Choice
from cosim.agents.portfolio import Portfolio
from cosim.agents.settlement.contracts import Evidence
from cosim.agents.settlement.truth import TrueRelief
from cosim.agents.sites import Sites
from cosim.agents.siting import Siting
from cosim.agents.static_response import Trigger
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Ints
from cosim.core.context import Context, Figures, Recorder
from cosim.core.errors import RunError
from cosim.core.messages import Outbox
from cosim.core.units import HALF_HOUR
from cosim.federation.adapter import Part, Wire, federate
from cosim.federation.control import Control
from cosim.federation.guests import Guest, Port
from cosim.federation.metering import Metering
from cosim.federation.parts import (
    CommsPart,
    CustomersPart,
    DersPart,
    FrequencyPart,
    GridPart,
    HouseholdsPart,
    OperatorsPart,
)
from cosim.scenarios.needs import SAMPLED_HOMES, network_interval_ms
from cosim.scenarios.setup import Setup
from cosim.simulators.comms.simulator import Comms, Receivers
from cosim.simulators.frequency.simulator import Frequency
from cosim.simulators.grid.dependence import Dependence
from cosim.simulators.grid.disconnection import Rota
from cosim.simulators.grid.simulator import Grid
from cosim.simulators.grid.taps import TapChangers

_POPULATIONS = ("households", "sites", "ders")
_SENDERS = (*_POPULATIONS, "grid", "operators", "metering")

WIRES = (
    *(Wire(name, "demand", "grid", "demand") for name in _POPULATIONS),
    *(Wire(name, "change_kw", "frequency", "change_kw") for name in _POPULATIONS),
    *(Wire("grid", "supplied", name, "supplied", delayed=True) for name in _POPULATIONS),
    Wire("grid", "voltage_pu", "ders", "voltage_pu", delayed=True),
    Wire("frequency", "crossing", "households", "crossing", delayed=True),
    Wire("frequency", "crossing", "operators", "crossing", delayed=True),
    Wire("frequency", "frequency_hz", "operators", "frequency_hz", delayed=True),
    Wire("frequency", "disconnected", "grid", "disconnected", delayed=True),
    Wire("households", "reconnected", "frequency", "reconnected"),
    Wire("operators", "held_kw", "frequency", "held_kw"),
    Wire("operators", "dso_rests", "comms", "dso_rests", delayed=True),
    Wire("grid", "telemetry", "comms", "telemetry", delayed=True),
    *(Wire(name, "sent", "comms", "sent", delayed=True) for name in (*_POPULATIONS, "operators")),
    *(Wire("comms", name, name, "inbox") for name in (*_POPULATIONS, "operators")),
)
_DERS_MEASURE = Wire("frequency", "crossing", "ders", "crossing", delayed=True)


class Federation:
    """`stand_ins` is as for an `Office`."""

    def __init__(
        self,
        setup: Setup,
        recorder: Recorder,
        guests: Sequence[Guest] = (),
        stand_ins: Mapping[str, Callable[[Choice], Choice]] | None = None,
    ) -> None:
        self._setup, self._scenario, self._stand_ins = setup, setup.scenario, stand_ins or {}
        self._context = Context(setup.scenario.clock(), setup.scenario.seed, recorder, setup.notes)
        self._guests = guests
        self._driven = [port for guest in guests for port in guest.drives]
        self._read = [port for guest in guests for port in guest.reads]
        self._outboxes = {name: Outbox(source) for source, name in enumerate(_SENDERS, 1)}
        self.households, self.sites, self.ders = self._populations = self._customers()
        self.operators = self._operators()
        self._metering = Metering(
            self._context, setup, self.households, self.operators.eso, self._outboxes
        )
        self._control = Control(
            self._context,
            setup,
            self._populations,
            self.operators,
            self._taps,
            self._outboxes["grid"],
        )
        self.concentrators = self._metering.concentrators
        self._grid, self._frequency, self._comms = self._network(), self._busbar(), self._links()

    def run(self, progress: Callable[[float], None]) -> Figures:
        setup, clock, outboxes = self._setup, self._context.clock, self._outboxes
        dso = setup.topology.nodes.of("dso")
        working = Receivers("operators", dso, self._scenario.steps.operators_ms)
        resting = Receivers.by_the_half_hour("operators", dso, clock)
        control, held_ms = self._control, self._scenario.ders.fall_back_ms
        comms = CommsPart(self._comms, clock, (working, resting), self._scenario.dso.telemetry_ms)
        grid = GridPart(self._grid, self._rota(), control.see, outboxes["grid"], held_ms)
        watching = (g for g in self._guests if any(port.der < 0 for port in g.reads))
        watched_ms = min((guest.tick_ms for guest in watching), default=None)
        trigger = Trigger(self._scenario.eso.static_response)
        read = (port for port in self._read if port.der >= 0)
        # A step costs mosaik the square of the number of simulators, so parts share them.
        simulators: dict[str, dict[str, Part]] = {
            "Agents": {
                "households": HouseholdsPart(self.households),
                "sites": CustomersPart(self.sites),
                "ders": DersPart(self.ders, trigger, self._driven, read, control.needs_status),
                "operators": OperatorsPart(self.operators, outboxes["operators"]),
                **self._metering.parts,
            },
            "Physics": {"grid": grid, "frequency": FrequencyPart(self._frequency, watched_ms)},
            "Comms": {"comms": comms},
        }
        try:
            wires = (
                *WIRES,
                *self._metering.wires,
                *control.wires,
                *[_DERS_MEASURE] * len(trigger.levels_hz),
            )
            federate(clock, simulators, wires, progress, self._guests, self._release)
        finally:
            self._comms.close_log()

        figures, price = self._grid.figures(), self._scenario.markets.conflict_price_gbp_mwh
        figures["conflict_cost_gbp"] = (figures["conflict_kwh"] or 0) * price / 1000
        figures |= self._frequency.figures() | flexibility_figures(self._populations)
        for model in (self.operators, *self._populations, self._metering, control, self._comms):
            figures |= model.figures()
        for name, values in sorted(self._context.policy_figures.items()):
            figures[f"policy_{name}"] = math.fsum(values.values())
        ended = sum(
            figures[f"messages_{end}"] or 0 for end in ("delivered", "dropped", "in_flight")
        )
        posted = sum(outbox.sent for outbox in outboxes.values())
        if posted != comms.accepted or ended != figures["messages_sent"]:
            raise RunError(
                f"Messages do not add up: {posted} were posted and {comms.accepted} accepted; "
                f"with acknowledgements, {figures['messages_sent']} were sent and {ended} found."
            )
        return figures

    def _release(self) -> None:
        self._grid.solver.release()
        self._grid.conflicts.solver.release()
        self.operators.derms.assessor.planner.solver.release()
        self._control.release()

    def _customers(self) -> tuple[Households, Sites, Ders]:
        context, scenario, placement = self._context, self._scenario, self._setup.placement
        steps, topology, measured = (
            scenario.steps,
            self._setup.topology,
            self._setup.inputs.measured,
        )
        weather = Weather(scenario.weather, context.clock, measured.temperature_c, measured.sun)

        def siting(name: str, bus: Ints, node: str, meter: str) -> Siting:
            return Siting(
                bus=bus,
                node=topology.nodes.of(node),
                meter=topology.nodes.of(meter),
                bus_index=self._setup.network.index["bus"],
                kvar_per_kw=placement.kvar_per_kw,
                nodes=topology.nodes,
                outbox=self._outboxes[name],
            )

        homes = siting("households", placement.home_bus, "home", "meter")
        homes = homes._replace(read_periods=scenario.metering.read_every_ms // HALF_HOUR)
        if self._setup.network.phases == 3:
            homes = homes.on_phases(placement.home_phase)
        sites = siting("sites", placement.site_bus, "site", "site")
        ders = siting("ders", placement.der_bus, "der", "der")
        responses = self._setup.inputs.site_responses
        deaf = [
            port.der
            for port in self._driven
            if port.quantity == "p_kw" and Port(port.der, "order_kw") not in self._read
        ]
        return (
            Households(
                context,
                scenario.households,
                homes,
                weather,
                (steps.frequency_ms, steps.households_ms),
                scenario.supplier.tariff,
                measured.homes_kw,
            ),
            Sites(
                context,
                scenario.sites,
                sites,
                placement.sites,
                steps.sites_ms,
                responses,
                measured.sites_kw,
            ),
            Ders(
                context,
                scenario.ders,
                ders,
                placement.ders,
                weather,
                steps.ders_ms,
                deaf,
                measured.ders,
            ),
        )

    def _operators(self) -> Operators:
        setup, scenario = self._setup, self._scenario
        populations: tuple[Customers, ...] = self._populations

        def expected_kva(minute: int) -> Complexes:
            return np.sum([model.expected_kva(minute) for model in populations], axis=0)  # type: ignore[no-any-return]

        self.ders.sells_relief = not scenario.eso.active.needs
        enrolments = [model.enrolment() for model in populations]
        portfolio = Portfolio(
            enrolments, scenario.aggregators.count, scenario.seed, scenario.sustain_h.enrolled
        )
        lost = setup.arrangements.contingencies
        planner = Planner(
            setup.network,
            self._context.clock,
            setup.schedule,
            self._taps(),
            expected_kva,
            len(lost) + 1,
        )
        local_kvar = self.ders.plan.most_kvar * (scenario.ders.policy != "none")
        assessor = Assessor(planner, scenario.derms.margin, lost, self.ders.siting.bus, local_kvar)
        post, buses = self._outboxes["operators"], setup.network.index["bus"]
        lots = len(portfolio.lots)
        rules = Rulebook(*(getattr(scenario, name) for name in Rulebook._fields))
        office = Office(self._context, setup.topology, post, buses, lots, rules, self._stand_ins)
        homes, inputs = self.households, setup.inputs
        supply = Supply(
            homes.siting.node[homes.tariff.homes],
            partial(homes.expected_kw, homes.tariff.homes),
            inputs.planned_gbp_mwh,
            inputs.triads.warnings_ms,
        )
        evidence = self._evidence(portfolio)
        operators = Operators(office, portfolio, assessor, setup.areas, supply, evidence)
        homes.tariff_audit.prices_gbp_mwh = operators.supplier.prices_gbp_mwh
        return operators

    def _evidence(self, portfolio: Portfolio) -> Evidence:
        truth, first = TrueRelief(portfolio), 0
        for model in self._populations:
            model.audit, first = partial(truth.add, first), first + len(model.enrolled)
        first, baseline = len(self.households.enrolled), self._scenario.sites.baseline
        count = self.sites.count if len(portfolio.lots) and baseline != "exact" else 0
        sites, triads = range(first, first + count), self._setup.inputs.triads.periods
        return Evidence(truth, sites, self.sites.earlier_kw, baseline == "symmetric", triads)

    def _taps(self) -> TapChangers:
        setup = self._setup
        return TapChangers(
            setup.network, self._scenario.network.tap_control, setup.areas.node, setup.given_vm_pu
        )

    def _network(self) -> Grid:
        setup, scenario, step_ms = self._setup, self._scenario, self._scenario.steps.network_ms
        dependence = scenario.network.voltage_dependence
        return Grid(
            self._context,
            setup.network,
            setup.schedule,
            self._taps(),
            setup.areas,
            (step_ms, scenario.dso.telemetry_ms),
            network_interval_ms(scenario, setup.size.rows),
            scenario.network.cross_check_ms,
            Dependence(dependence) if dependence.active or dependence.reactive else None,
        )

    def _rota(self) -> Rota:
        """By homes, or by sites and DERs where there are none."""
        placement = self._setup.placement
        others = np.concatenate([placement.site_bus, placement.der_bus])
        bus = placement.home_bus if len(placement.home_bus) else others
        weight = np.bincount(bus, minlength=self._setup.network.buses)
        return Rota(self._scenario.seed, weight.astype(float))

    def _busbar(self) -> Frequency:
        return Frequency(
            self._context,
            self._scenario.frequency,
            self._scenario.steps.frequency_ms,
            {*self.households.relays.levels_hz, *self.operators.eso.levels_hz},
            self._setup.inputs.recordings,
        )

    def _links(self) -> Comms:
        setup, steps, sample = (
            self._setup,
            self._scenario.steps,
            self._scenario.output.home_messages,
        )
        nodes = setup.topology.nodes
        receivers = (
            Receivers("households", nodes.of("home"), steps.households_ms),
            Receivers("sites", nodes.of("site"), steps.sites_ms),
            Receivers("ders", nodes.of("der"), steps.ders_ms),
            Receivers("operators", setup.topology.operators, steps.operators_ms),
            Receivers.by_the_half_hour("operators", nodes.of("settlement"), self._context.clock),
            *self._control.receivers,
            *self._metering.receivers,
        )
        if sample is None:
            sample = SAMPLED_HOMES / max(self.households.count, 1)
        return Comms(
            self._context,
            setup.topology,
            setup.fabric,
            self._scenario.comms.messages,
            receivers,
            sample,
        )
