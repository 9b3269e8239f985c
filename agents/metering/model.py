"""The meters in homes, and the concentrators and substations that sum their reports."""

from collections.abc import Callable, Iterable

import numpy as np

from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.metering.audit import PictureScore, TrafficCount
from cosim.agents.metering.other_traffic import OtherTraffic
from cosim.agents.metering.reports import Latest, Reporter
from cosim.agents.metering.settings import CONCENTRATOR, METER, MeteringSettings
from cosim.agents.population import Member, Population
from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.context import Context
from cosim.core.messages import RECEIVER, Messages, Outbox
from cosim.core.units import MINUTE, NEVER, next_multiple
from cosim.simulators.comms.topology import Topology

TIER_NODES = ("meter", "concentrator", "substation")


def _route(topology: Topology, senders: Ints, is_last: bool) -> tuple[Ints, Ints]:
    eso = np.full(len(senders), topology.node("eso"))
    return senders, eso if is_last else topology.parent[senders].astype(np.int64)


class Meters:
    """`relays` lists the homes that have any, and which groups (rows) each has enrolled."""

    def __init__(
        self,
        context: Context,
        settings: MeteringSettings,
        topology: Topology,
        relays: tuple[Ints, Bools],
        outbox: Outbox,
        audit: tuple[TrafficCount, PictureScore | None],
        scale: float,
    ) -> None:
        self._homes, enrolled = relays
        count, self._score = audit
        meters, reporting = topology.nodes.of("meter"), settings.reporting
        self._outbox, self._scale, self._reporter = outbox, scale, None
        self.other = OtherTraffic(context, meters) if settings.has_other_traffic else None
        if reporting.scheme:
            route = _route(topology, meters[self._homes], reporting.last_tier == METER)
            self._reporter = Reporter(
                reporting, METER, route, enrolled[:CYCLING].T, outbox, count.add
            )

    def advance(self, now: int, live: Bools, measure_w: Callable[[], Floats]) -> None:
        """`live` says which of all the homes have supply."""
        if self.other:
            self.other.send(now, live, self._outbox)
        if self._score is None:  # the ESO keeps no picture, so nobody reports
            return
        watts = measure_w()
        self._score.set_truth(now, watts.sum(axis=1) / 1000 * self._scale)
        if self._reporter and now % MINUTE == 0:
            self._reporter.send(now, watts.T.copy(), None, live[self._homes])


class Concentrator(Member):
    """A concentrator at a transformer, or in scheme 5 the one at a substation."""

    @property
    def name(self) -> str:
        return str(self.model.topology.nodes.name(self.model.nodes[self.row]))

    @property
    def sum_kw(self) -> list[float]:
        """For groups I to III, as it last added them up."""
        return [float(watts) / 1000 for watts in self.model.watts[self.row]]


class Concentrators(Population):
    """They sum what has reached them. `phases_ms` is when in each minute each tier does."""

    member = Concentrator

    def __init__(
        self,
        context: Context,
        settings: MeteringSettings,
        topology: Topology,
        outbox: Outbox,
        count: TrafficCount,
    ) -> None:
        reporting = settings.reporting
        nodes = topology.nodes
        self.topology = topology
        # A meter that reports on change and says nothing is as up to date as its neighbours.
        self._silence_is_news = reporting.threshold_at(METER) is not None
        self.phases_ms: dict[str, int] = {}
        self._tiers: list[tuple[int, range, Latest, Reporter]] = []
        for tier in range(CONCENTRATOR, reporting.last_tier + 1):
            below, own = (nodes.classes[name] for name in TIER_NODES[tier - 1 : tier + 1])
            holder = topology.parent[below.start : below.stop].astype(np.int64) - own.start
            has = np.ones((len(own), CYCLING), dtype=bool)
            route = _route(topology, np.array(own, np.int64), tier == reporting.last_tier)
            reporter = Reporter(reporting, tier, route, has, outbox, count.add)
            phase_ms = self.phases_ms[TIER_NODES[tier]] = tier * reporting.gather_ms
            self._tiers.append((phase_ms, own, Latest(below, holder, len(own)), reporter))
        self.nodes = [node for _, own, *_ in self._tiers for node in own]
        self.watts = np.zeros((len(self.nodes), CYCLING))
        super().__init__(context, len(self.nodes))

    def advance(self, now: int, inbox: Iterable[Messages]) -> int:
        """Returns when the next sum is due."""
        batches, first = list(inbox), 0
        for phase_ms, own, latest, reporter in self._tiers:
            for batch in batches:
                if int(batch.header[0, RECEIVER]) in own:
                    latest.read(batch)
            if now % MINUTE == phase_ms:
                watts, ages_ms = latest.sums(now)
                if first == 0 and self._silence_is_news:
                    ages_ms = latest.silences_ms(now)
                self.watts[first : first + len(own)] = watts
                reporter.send(now, watts, ages_ms, latest.has_heard)
            first += len(own)
        phases_ms = self.phases_ms.values()
        return min((next_multiple(now - ms, MINUTE) + ms for ms in phases_ms), default=NEVER)
