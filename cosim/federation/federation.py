"""Wires a run's models together, runs them, and checks that the run adds up."""

import math
from collections.abc import Callable, Sequence

from cosim.agents.customers import flexibility_figures
from cosim.agents.static_response import Trigger
from cosim.core.context import Context, Figures, Recorder
from cosim.core.errors import RunError
from cosim.federation.adapter import Part, Wire, federate
from cosim.federation.control import Control
from cosim.federation.guests import Guest, Port
from cosim.federation.metering import Metering
from cosim.federation.models import POPULATIONS, Models, StandIns
from cosim.federation.parts import (
    CommsPart,
    CustomersPart,
    DersPart,
    FrequencyPart,
    GridPart,
    HouseholdsPart,
    OperatorsPart,
)
from cosim.scenarios.setup import Setup
from cosim.simulators.comms.links import least_crossing_ms
from cosim.simulators.comms.simulator import Receivers

WIRES = (
    *(Wire(name, "demand", "grid", "demand") for name in POPULATIONS),
    *(Wire(name, "change_kw", "frequency", "change_kw") for name in POPULATIONS),
    *(Wire("grid", "supplied", name, "supplied", delayed=True) for name in POPULATIONS),
    Wire("grid", "voltage_pu", "ders", "voltage_pu", delayed=True),
    Wire("frequency", "crossing", "households", "crossing", delayed=True),
    Wire("frequency", "crossing", "operators", "crossing", delayed=True),
    Wire("frequency", "frequency_hz", "operators", "frequency_hz", delayed=True),
    Wire("frequency", "disconnected", "grid", "disconnected", delayed=True),
    Wire("households", "reconnected", "frequency", "reconnected"),
    Wire("operators", "held_kw", "frequency", "held_kw"),
    Wire("operators", "dso_rests", "comms", "dso_rests", delayed=True),
    Wire("grid", "telemetry", "comms", "telemetry", delayed=True),
    *(Wire(name, "sent", "comms", "sent", delayed=True) for name in (*POPULATIONS, "operators")),
    *(Wire("comms", name, name, "inbox") for name in (*POPULATIONS, "operators")),
)
_DERS_MEASURE = Wire("frequency", "crossing", "ders", "crossing", delayed=True)


class Federation:
    def __init__(
        self,
        setup: Setup,
        recorder: Recorder,
        guests: Sequence[Guest] = (),
        stand_ins: StandIns | None = None,
    ) -> None:
        self._setup, self._scenario, self._guests = setup, setup.scenario, guests
        self._context = context = Context(
            setup.scenario.clock(), setup.scenario.seed, recorder, setup.notes
        )
        self._driven = [port for guest in guests for port in guest.drives]
        self._read = [port for guest in guests for port in guest.reads]
        deaf = [
            port.der
            for port in self._driven
            if port.quantity == "p_kw" and Port(port.der, "order_kw") not in self._read
        ]
        models = Models(context, setup, deaf, stand_ins or {})
        self.households, self.sites, self.ders = self._populations = models.populations
        self.operators, self._outboxes = models.operators, models.outboxes
        self._metering = Metering(
            context, setup, self.households, self.operators.eso, self._outboxes
        )
        self._control = Control(
            context, setup, self._populations, self.operators, models.taps, self._outboxes["grid"]
        )
        self.concentrators = self._metering.concentrators
        self._grid, self._rota, self._frequency = models.grid(), models.rota(), models.frequency()
        self._comms = models.comms([*self._control.receivers, *self._metering.receivers])

    def run(self, progress: Callable[[float], None]) -> Figures:
        setup, clock, outboxes = self._setup, self._context.clock, self._outboxes
        dso = setup.topology.nodes.of("dso")
        working = Receivers("operators", dso, self._scenario.steps.operators_ms)
        resting = Receivers.by_the_half_hour("operators", dso, clock)
        control, held_ms = self._control, self._scenario.ders.fall_back_ms
        wan_ms = least_crossing_ms(setup.fabric, setup.topology.links.classes["wan"])
        telemetry_ms = self._scenario.dso.telemetry_ms
        comms = CommsPart(self._comms, clock, (working, resting), telemetry_ms, wan_ms)
        grid = GridPart(self._grid, self._rota, control.see, outboxes["grid"], held_ms)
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
