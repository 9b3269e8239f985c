"""How the cars, heat pumps or batteries of a population are connected, metered and switched."""

from typing import NamedTuple

import numpy as np

from cosim.agents.households.relays import Relays
from cosim.core.arrays import Bools, Floats, Ints, compiled


class _Arrays(NamedTuple):
    row: Ints
    bus: Ints
    called: Bools
    tripped: Bools
    by_relay: Bools  # whether its relay, and not an order, was the last to move it
    kw: Floats
    kwh: Floats


class Wiring:
    """Arrays have an entry for each device. `row` is its home's among those that take orders."""

    def __init__(self, row: Ints, bus: Ints, relays: Relays, home: Ints, on_relay: Ints) -> None:
        self.row, self.bus, self.on_relay = row, bus, on_relay
        self._column = relays.homes.searchsorted(home[on_relay])
        self.relay_class = np.zeros(len(row), np.int64)
        self.relay_class[on_relay] = relays.classes[0, self._column]
        self.called, self.tripped, self.by_relay = np.zeros((3, len(row)), dtype=bool)
        self.live = ~self.called
        kw, self.kwh = np.zeros((2, len(row)))
        flags = self.called, self.tripped, self.by_relay
        self._arrays = _Arrays(row, bus, *flags, kw, self.kwh)

    def trip(self, off: Bools) -> None:
        """`off` is group I in each home with relays."""
        self.tripped[self.on_relay] = off[self._column]

    def gather(self, kw: Floats, hours: float, *totals: Floats) -> None:
        """Meter the last step, and add the devices' new powers to the totals of `_gather`."""
        _gather(self._arrays, kw, hours, *totals)


@compiled
def _gather(
    wiring: _Arrays,
    kw: Floats,
    hours: float,
    relief_kw: Floats,
    bus_kw: Floats,
    shed_at_bus: Floats,
) -> None:
    """What a device gives up, or makes up, counts for its order or its relay and never both."""
    for i in range(len(wiring.row)):
        wiring.kwh[i] += wiring.kw[i] * hours
        wiring.kw[i] = kw[1, i]
        wiring.by_relay[i] = (wiring.by_relay[i] or wiring.tripped[i]) and not wiring.called[i]
        less_kw = kw[0, i] - kw[1, i]
        if less_kw and not wiring.by_relay[i]:
            relief_kw[wiring.row[i]] += less_kw
        elif less_kw:
            shed_at_bus[wiring.bus[i]] += less_kw
        bus_kw[0, wiring.bus[i]] += kw[0, i]
        bus_kw[1, wiring.bus[i]] += kw[1, i]
