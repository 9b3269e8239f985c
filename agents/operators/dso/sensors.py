"""The live instruments that the DSO's estimator has, and the reports that they send."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.agents.operators.dso.estimation_settings import Estimation
from cosim.agents.operators.dso.telemetry import report_bytes
from cosim.core.arrays import Array, Floats, Ints, boxed, frozen
from cosim.core.messages import Outbox
from cosim.core.random import Stream
from cosim.simulators.comms.topology import Topology
from cosim.simulators.estimation.readings import ALL_SOURCES, Kind
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.network import Network, State, source_buses
from cosim.simulators.grid.simulator import Moment
from cosim.simulators.grid.taps import TapChangers

LIVE_KIND, TAP_ORDER = "telemetry:live", "setpoint:taps"


class Fault(NamedTuple):
    bus: int
    factor: float
    start_ms: int
    end_ms: int


class StationReport(NamedTuple):
    """Its instruments' values, its relays' steps, and those of its transformers that are out."""

    values: Floats
    raised: Ints
    out: State


class DerReport(NamedTuple):
    values: Floats
    uncapped_kw: float
    limit_kvar: float
    booked_kvar: float


class Sensors:
    """`kind`, `place` and `sender` have an entry for each instrument.

    Senders are numbered substations first and then DERs. `rows` has each one's instruments.
    """

    def __init__(
        self,
        settings: Estimation,
        network: Network,
        areas: Areas,
        taps: TapChangers,
        der_bus: Ints,
        meters: Sequence[int],
    ) -> None:
        net = network.net
        self.stations = len(areas.names)
        self.settings = settings
        found: list[tuple[int, int, int]] = []
        sources = source_buses(net)
        buses = [*meters, *sources * settings.supply_point]
        if settings.supply_point and sources:
            station = areas.substation[sources[0]]
            found += [(kind, ALL_SOURCES, station) for kind in (Kind.IMPORT_P, Kind.IMPORT_Q)]
        feeds = np.concatenate([net.trafo["vn_lv_kv"], net.trafo3w["vn_lv_kv"]]) >= 1
        for row in np.flatnonzero(feeds & settings.primaries).tolist():
            branch = len(net.line) + row
            found.append((Kind.LOADING, branch, areas.branch_substation[branch]))
            table, own = network.branches[branch]
            buses.append(int(net[table].at[own, "lv_bus"]))
        found += [(Kind.VOLTAGE, bus, areas.substation[bus]) for bus in dict.fromkeys(buses)]
        for der, bus in enumerate(der_bus.tolist() * settings.ders):
            places = zip(
                (Kind.GENERATOR_P, Kind.GENERATOR_Q, Kind.VOLTAGE), (der, der, bus), strict=True
            )
            found += [(kind, place, self.stations + der) for kind, place in places]
        self.kind, self.place, self.sender = np.array(found, np.int64).reshape(-1, 3).T
        senders = self.stations + len(der_bus) * settings.ders
        order = np.argsort(self.sender, kind="stable")
        counts = np.bincount(self.sender, minlength=senders)
        self.rows = np.split(order, np.cumsum(counts)[:-1])
        self.relay_station: Ints = areas.substation[taps.busbars]
        self.is_voltage = self.kind == Kind.VOLTAGE

    def nodes(self, topology: Topology) -> Ints:
        """Of the senders."""
        every = np.concatenate([topology.nodes.of("substation"), topology.nodes.of("der")])
        return every[: len(self.rows)]

    def noise(self, values: Floats) -> Floats:
        """The standard deviation of each reading."""
        settings = self.settings
        return np.where(
            self.is_voltage, settings.voltage_noise, settings.power_noise * np.abs(values)
        )


class LiveReports:
    """On three phases, a voltage is the mean of them and a loading the worst."""

    def __init__(
        self,
        sensors: Sensors,
        faults: Sequence[Fault],
        network: Network,
        areas: Areas,
        post: tuple[Topology, Outbox, Stream],
    ) -> None:
        topology, self._outbox, self._noise = post
        self._sensors, self._faults = sensors, faults
        self._nodes = sensors.nodes(topology)
        self._dso = topology.node("dso")
        self._station = {
            (*branch, "in_service"): int(station)
            for branch, station in zip(network.branches, areas.branch_substation, strict=True)
            if branch[0] != "line"
        }
        self._size_bytes = report_bytes(np.array(list(map(len, sensors.rows))))

    def report(self, moment: Moment, status: Array) -> None:
        sensors, flow, now = self._sensors, moment.flow, moment.now_ms
        values = np.zeros(len(sensors.kind))
        for kind, true in (
            (Kind.VOLTAGE, flow.vm_pu),
            (Kind.LOADING, flow.loading_percent),
            (Kind.IMPORT_P, np.array([flow.import_kw])),
            (Kind.IMPORT_Q, np.array([flow.import_kvar])),
            (Kind.GENERATOR_P, status["kva"].real),
            (Kind.GENERATOR_Q, status["kva"].imag),
        ):
            values[sensors.kind == kind] = true[sensors.place[sensors.kind == kind]]
        # Keyed by the instrument itself, so that adding one leaves the others' luck alone.
        entity = (sensors.sender * len(Kind) + sensors.kind) * 2**24 + sensors.place + 1
        values += sensors.noise(values) * self._noise.normal(entity, now)
        for bus, factor, start_ms, end_ms in self._faults:
            if start_ms <= now < end_ms:
                values[sensors.is_voltage & (sensors.place == bus)] *= factor
        content = boxed(None, len(self._nodes))
        for sender, rows in enumerate(sensors.rows):
            if (der := sender - sensors.stations) >= 0:
                own = status[der]
                content[sender] = DerReport(
                    frozen(values[rows]),
                    own["uncapped_kw"],
                    own["limit_kvar"],
                    own["given_kva"].imag,
                )
            else:
                out = {
                    c: value for c, value in moment.state.items() if self._station.get(c) == sender
                }
                raised = frozen(moment.taps.raised[sensors.relay_station == sender])
                content[sender] = StationReport(frozen(values[rows]), raised, out)
        self._outbox.send(LIVE_KIND, self._nodes, self._dso, now, self._size_bytes, content=content)
