"""What the relays take off homes' demand, and what comes back afterwards."""

from collections.abc import Iterable

import numpy as np

from cosim.agents.households.interruptions import Interruptions
from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.households.relays import CLASSES, Relays
from cosim.core.arrays import Array, Floats, Ints, sum_by
from cosim.core.units import hours_to_next_minute

# Assumed: the shares of the rest of a home that are in-line heating and lighting, and the length
# of an in-line heater's cycle, within which it makes up what it missed.
_SHARES = np.array([[0.15], [0.25]])
_HEATING_HOURS = 2 / 60


class Shedding:
    """`bus_kw` is the change in demand at each bus, and `class_kw` in each class of relay.

    Groups IV and V are not separate appliances, so each home sheds their share of its mean.
    """

    def __init__(self, relays: Relays, units: Array, size: Floats, bus: Ints, buses: int) -> None:
        self._relays = relays
        self._bus = bus[relays.homes]
        self._homes = len(bus)
        self._late = Interruptions(units, relays, len(bus), buses)
        self._share = _SHARES * size[relays.homes]
        self._owed_kwh, self._rate_kw, self._repaid_kw, self._kw, self._kwh = np.zeros(
            (5, len(relays.homes))
        )
        self._off_kw, self._is_busy = np.zeros_like(self._share), False
        self.bus_kw, self.class_kw = np.zeros(buses), np.zeros(CLASSES)

    def advance(self, now: int, hours: float, rest_kw: float) -> None:
        """`rest_kw` is what the mean home draws beyond its appliances."""
        off, classes = self._relays.off, self._relays.classes
        self._late.advance(now, hours, off)
        self.bus_kw, self.class_kw = self._late.bus_kw, self._late.class_kw
        if not (self._is_busy or np.count_nonzero(off[CYCLING:])):
            return
        self._kwh += self._kw * hours
        self._owed_kwh += (self._off_kw[0] - self._repaid_kw) * hours
        self._owed_kwh[self._owed_kwh < 1e-12] = 0
        self._rate_kw = np.where(
            self._off_kw[0] > 0, self._owed_kwh / _HEATING_HOURS, self._rate_kw
        )
        ahead = hours_to_next_minute(now)
        self._repaid_kw = np.minimum(self._rate_kw, self._owed_kwh / ahead) * ~off[CYCLING]
        self._off_kw = self._share * max(rest_kw, 0) * off[CYCLING:]
        change_kw = np.stack([self._repaid_kw - self._off_kw[0], -self._off_kw[1]])
        self._kw = change_kw.sum(axis=0)
        self._is_busy = bool(change_kw.any() or self._owed_kwh.any())
        self.bus_kw = self.bus_kw + sum_by(self._bus, self._kw, len(self.bus_kw))
        self.class_kw = self.class_kw + sum_by(
            classes[CYCLING:].ravel(), change_kw.ravel(), CLASSES
        )

    def energy_kwh(self) -> Floats:
        """The change at each home's meter."""
        return self._late.energy_kwh + sum_by(self._relays.homes, self._kwh, self._homes)

    def drawn_w(self, devices: Iterable[tuple[Ints, Floats]]) -> Floats:
        """What groups I to III draw in each home with relays, given devices' homes and kW."""
        watts = self._late.drawn_w()
        for home, kw in devices:
            watts[0, self._relays.homes.searchsorted(home)] += 1000 * kw
        return watts
