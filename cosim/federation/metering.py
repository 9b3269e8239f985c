"""Fits meters, concentrators and the ESO with what a scenario's metering and load control need."""

from collections.abc import Mapping

from cosim.agents.households.model import Households
from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.metering.audit import PictureScore, TrafficCount
from cosim.agents.metering.model import TIER_NODES, Concentrators, Meters
from cosim.agents.metering.other_traffic import OtherTraffic
from cosim.agents.operators.eso.agent import Eso
from cosim.agents.operators.eso.frequency_desk import Broadcast, LoadPicture
from cosim.core.context import Context, Figures
from cosim.core.messages import Outbox
from cosim.core.units import MINUTE
from cosim.federation.adapter import Part, Wire
from cosim.federation.parts import MeteringPart
from cosim.results.figures import METERING
from cosim.scenarios.setup import Setup
from cosim.simulators.comms.simulator import Receivers

_WIRES = (
    Wire("comms", "metering", "metering", "inbox"),
    Wire("metering", "sent", "comms", "sent", delayed=True),
)


class Metering:
    """`parts`, `wires` and `receivers` are empty in a run that needs none, which keeps it quick."""

    def __init__(
        self,
        context: Context,
        setup: Setup,
        homes: Households,
        eso: Eso,
        post: Mapping[str, Outbox],
    ) -> None:
        scenario, topology, relays = setup.scenario, setup.topology, homes.relays
        settings, nodes, response = scenario.metering, topology.nodes, scenario.eso.response
        reporting = settings.reporting
        count = TrafficCount(context, reporting, topology, scenario.households.represents)
        local_share = 1 - scenario.households.frequency_response.central
        score = PictureScore(context, response, local_share, reporting.warm_up_ms)
        self.concentrators = Concentrators(context, settings, topology, post["metering"], count)
        self._audits: list[TrafficCount | PictureScore | OtherTraffic] = []
        self.parts: dict[str, Part] = {}
        self.wires: tuple[Wire, ...] = ()
        self.receivers: list[Receivers] = []

        commanded = relays.homes[relays.central & relays.enrolled[:CYCLING].any(axis=0)]
        if len(commanded):
            eso.broadcast = Broadcast(
                eso.office, scenario.eso.load_control, nodes.of("home")[commanded]
            )
        if reporting.scheme or response.need_kw is not None:
            reporters = (
                nodes.classes[TIER_NODES[reporting.last_tier]] if reporting.scheme else range(0)
            )
            eso.picture = LoadPicture(response, reporters, homes.scale, local_share, score)
            self._audits += [count, score] if reporting.scheme else [score]
        if eso.picture or settings.has_other_traffic:
            enrolled, audit = (
                (relays.homes, relays.enrolled),
                (count, score if eso.picture else None),
            )
            homes.meters = meters = Meters(
                context, settings, topology, enrolled, post["households"], audit, homes.scale
            )
            self._audits += [meters.other] if meters.other else []
            self.parts["metering"] = MeteringPart(
                self.concentrators, meters.other, post["metering"]
            )
            self.wires = _WIRES
            hub = Receivers.by_the_half_hour("metering", nodes.of("hub"), context.clock)
            self.receivers = [hub] + [
                Receivers("metering", nodes.of(name), MINUTE, -phase_ms)
                for name, phase_ms in self.concentrators.phases_ms.items()
            ]

    def figures(self) -> Figures:
        figures: Figures = dict.fromkeys(METERING)
        for audit in self._audits:
            figures |= audit.figures()
        return figures
