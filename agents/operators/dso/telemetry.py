"""Substations measure their own branches and buses, and report the worst phase to the DSO."""

import numpy as np

from cosim.core.arrays import Floats, Ints, sealed
from cosim.core.messages import Outbox
from cosim.simulators.comms.topology import Topology
from cosim.simulators.grid.areas import Areas

_HEADER_BYTES, _VALUE_BYTES = 100, 4  # assumed


def report_bytes(values: Ints) -> Ints:
    """Of reports that hold so many values."""
    return _HEADER_BYTES + _VALUE_BYTES * values


def limit_substation(areas: Areas) -> Ints:
    """The substation that measures each limit of `Network.headroom`."""
    return np.concatenate([areas.branch_substation, areas.substation, areas.substation])


def substation_limits(areas: Areas) -> list[Ints]:
    """For each substation, the limits in its report, in order."""
    substation = limit_substation(areas)
    return np.split(np.argsort(substation, kind="stable"), np.cumsum(np.bincount(substation))[:-1])


class Telemetry:
    def __init__(self, areas: Areas, topology: Topology, outbox: Outbox) -> None:
        self._outbox, self._limits = outbox, substation_limits(areas)
        self._senders = topology.nodes.of("substation")
        self._dso = topology.node("dso")
        values = np.bincount(np.concatenate([areas.branch_substation, areas.substation]))
        self._size_bytes = report_bytes(values)

    def report(self, now: int, headroom: Floats) -> None:
        content = np.empty(len(self._limits), dtype=object)
        for substation, limits in enumerate(self._limits):
            content[substation] = sealed(headroom[limits])
        self._outbox.send(
            "telemetry", self._senders, self._dso, now, self._size_bytes, content=content
        )
