"""Where a population's members are, on the electrical network and the communication network."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Floats, Ints
from cosim.core.messages import Outbox
from cosim.simulators.comms.topology import Numbering

PHASE_NAMES = np.array(["a", "b", "c", "abc"], dtype=object)
ALL_PHASES = 3


class Siting(NamedTuple):
    bus: Ints
    node: Ints
    meter: Ints
    bus_index: Array
    """The user's own index of every bus."""
    kvar_per_kw: Floats
    """For consumption at every bus."""
    nodes: Numbering
    outbox: Outbox
    read_periods: int = 1
    """Half hours between a meter's readings."""
    phase: Ints | None = None
    """Each member's place in `PHASE_NAMES`, once `on_phases` has set it."""

    def on_phases(self, phase: Ints) -> "Siting":
        """A population then takes each of `PHASE_NAMES` at each bus for a bus of its own."""
        return self._replace(
            bus=self.bus + phase * len(self.bus_index),
            bus_index=np.tile(self.bus_index, len(PHASE_NAMES)),
            kvar_per_kw=np.tile(self.kvar_per_kw, len(PHASE_NAMES)),
            phase=phase,
        )

    @property
    def network_buses(self) -> int:
        return len(self.bus_index) // (1 if self.phase is None else len(PHASE_NAMES))

    def by_phase(self, values: Array) -> Array:
        """Values at the buses of `on_phases`, as the network takes them: see `Demand`."""
        rows = values.reshape(len(PHASE_NAMES), -1)
        return np.asarray(rows[:ALL_PHASES] + rows[ALL_PHASES] / 3)
