"""Builds a run's models from its set-up."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from cosim.agents.customers import Customers
from cosim.agents.ders.model import Ders
from cosim.agents.households.model import Households
from cosim.agents.operators.derms.assessor import Assessor
from cosim.agents.operators.model import Operators
from cosim.agents.operators.operator import Office
from cosim.agents.operators.planner import Planner
from cosim.agents.operators.settings import Rulebook
from cosim.agents.operators.supplier import Supply
from cosim.agents.policies.seat import Choice
from cosim.agents.portfolio import Portfolio
from cosim.agents.settlement.contracts import Evidence
from cosim.agents.settlement.truth import TrueRelief
from cosim.agents.sites.model import Sites
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Ints
from cosim.core.context import Context
from cosim.core.messages import Outbox
from cosim.core.units import HALF_HOUR
from cosim.scenarios.needs import SAMPLED_HOMES, network_interval_ms
from cosim.scenarios.setup import Setup
from cosim.simulators.comms.simulator import Comms, Receivers
from cosim.simulators.frequency.simulator import Frequency
from cosim.simulators.grid.dependence import Dependence
from cosim.simulators.grid.disconnection import Rota
from cosim.simulators.grid.simulator import Grid
from cosim.simulators.grid.taps import TapChangers

POPULATIONS = ("households", "sites", "ders")
_SENDERS = (*POPULATIONS, "grid", "operators", "metering")

StandIns = Mapping[str, Callable[[Choice], Choice]]
"""As for an `Office`."""


class Models:
    """It holds the agents, and makes the simulators on request. `deaf` is as for `Ders`."""

    def __init__(
        self, context: Context, setup: Setup, deaf: Sequence[int], stand_ins: StandIns
    ) -> None:
        self._context, self._setup, self._scenario = context, setup, setup.scenario
        self.outboxes = {name: Outbox(source) for source, name in enumerate(_SENDERS, 1)}
        self.households, self.sites, self.ders = self.populations = self._customers(deaf)
        self.operators = self._operators(stand_ins)

    def _customers(self, deaf: Sequence[int]) -> tuple[Households, Sites, Ders]:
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
                outbox=self.outboxes[name],
            )

        homes = siting("households", placement.home_bus, "home", "meter")
        homes = homes._replace(read_periods=scenario.metering.read_every_ms // HALF_HOUR)
        if self._setup.network.phases == 3:
            homes = homes.on_phases(placement.home_phase)
        sites = siting("sites", placement.site_bus, "site", "site")
        ders = siting("ders", placement.der_bus, "der", "der")
        responses = self._setup.inputs.site_responses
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

    def _operators(self, stand_ins: StandIns) -> Operators:
        setup, scenario = self._setup, self._scenario
        populations: tuple[Customers, ...] = self.populations

        def expected_kva(minute: int) -> Complexes:
            return np.sum([model.expected_kva(minute) for model in populations], axis=0)  # type: ignore[no-any-return]

        self.households.is_asked_for_reserve = scenario.eso.reserve_kw > 0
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
            self.taps(),
            expected_kva,
            len(lost) + 1,
        )
        local_kvar = self.ders.plan.most_kvar * (scenario.ders.policy != "none")
        assessor = Assessor(planner, scenario.derms.margin, lost, self.ders.siting.bus, local_kvar)
        post, buses = self.outboxes["operators"], setup.network.index["bus"]
        lots = len(portfolio.lots)
        rules = Rulebook(*(getattr(scenario, name) for name in Rulebook._fields))
        office = Office(self._context, setup.topology, post, buses, lots, rules, stand_ins)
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
        for model in self.populations:
            model.audit, first = partial(truth.add, first), first + len(model.enrolled)
        first, baseline = len(self.households.enrolled), self._scenario.sites.baseline
        count = self.sites.count if len(portfolio.lots) and baseline != "exact" else 0
        sites, triads = range(first, first + count), self._setup.inputs.triads.periods
        return Evidence(truth, sites, self.sites.earlier_kw, baseline == "symmetric", triads)

    def taps(self) -> TapChangers:
        setup = self._setup
        return TapChangers(
            setup.network, self._scenario.network.tap_control, setup.areas.node, setup.given_vm_pu
        )

    def grid(self) -> Grid:
        setup, scenario, step_ms = self._setup, self._scenario, self._scenario.steps.network_ms
        dependence = scenario.network.voltage_dependence
        return Grid(
            self._context,
            setup.network,
            setup.schedule,
            self.taps(),
            setup.areas,
            (step_ms, scenario.dso.telemetry_ms),
            network_interval_ms(scenario, setup.size.rows),
            scenario.network.cross_check_ms,
            Dependence(dependence) if dependence.active or dependence.reactive else None,
        )

    def rota(self) -> Rota:
        """By homes, or by sites and DERs where there are none."""
        placement = self._setup.placement
        others = np.concatenate([placement.site_bus, placement.der_bus])
        bus = placement.home_bus if len(placement.home_bus) else others
        weight = np.bincount(bus, minlength=self._setup.network.buses)
        return Rota(self._scenario.seed, weight.astype(float))

    def frequency(self) -> Frequency:
        return Frequency(
            self._context,
            self._scenario.frequency,
            self._scenario.steps.frequency_ms,
            {*self.households.relays.levels_hz, *self.operators.eso.levels_hz},
            self._setup.inputs.recordings,
        )

    def comms(self, others: Iterable[Receivers]) -> Comms:
        """`others` are the receivers that only some scenarios have."""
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
            *others,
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
