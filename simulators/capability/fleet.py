"""DERs as the DERMS knows them: where they stand, their P-Q charts and their prices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Complexes, Floats, Ints
from cosim.simulators.capability.search import Controls

ACTIVE, REACTIVE = 1 + 0j, 1j
_ARC_POINTS = 5


class Chart(NamedTuple):
    """The least and most kvar at some outputs, in rising order, joined by straight lines."""

    kw: Floats
    low_kvar: Floats
    high_kvar: Floats

    @classmethod
    def box(cls, low_kw: float, high_kw: float, low_kvar: float, high_kvar: float) -> "Chart":
        return cls(np.array([low_kw, high_kw]), np.full(2, low_kvar), np.full(2, high_kvar))

    def at(self, kw: float) -> tuple[float, float]:
        low, high = (float(np.interp(kw, self.kw, side)) for side in self[1:])
        return low, high

    def within(self, other: "Chart") -> "Chart":
        """Over its own outputs. It may give up a little where their edges cross."""
        kw = np.union1d(self.kw, np.clip(other.kw, self.kw[0], self.kw[-1]))
        low, high = ([np.interp(kw, c.kw, c[side]) for c in (self, other)] for side in (1, 2))
        return Chart(kw, np.max(low, axis=0), np.min(high, axis=0))

    def rated(self, rating_kva: float, at_kw: float) -> "Chart":
        """Within a circle, by chords. It is exact at the output `at_kw`."""
        most_kvar = min(float(np.abs(self[1:]).max()), rating_kva)
        arc_kw = rating_kva * np.cos(np.linspace(0, np.arcsin(most_kvar / rating_kva), _ARC_POINTS))
        kw = np.unique(np.clip([*arc_kw, *-arc_kw, at_kw, *self.kw], self.kw[0], self.kw[-1]))
        kw = kw[(np.abs(kw) <= rating_kva) | (kw == at_kw)]
        kvar = np.sqrt(np.maximum(rating_kva**2 - kw**2, 0))
        return Chart(kw, -kvar, kvar).within(self)

    def convex_about(self, kw: float) -> "Chart":
        """The widest convex part that holds this output."""
        if len(self.kw) < 3:
            return self
        bend_low, bend_high = (np.diff(np.diff(side) / np.diff(self.kw)) for side in self[1:])
        dents = self.kw[1:-1][(bend_low < -1e-9) | (bend_high > 1e-9)]
        first = dents[dents <= kw].max(initial=-np.inf)
        last = dents[dents > kw].min(initial=np.inf)
        return Chart(*(values[(first <= self.kw) & (self.kw <= last)] for values in self))


class Prices(NamedTuple):
    """For each DER, in GBP for a MW or Mvar that is held for an hour, and that is given."""

    availability: Floats
    utilisation: Floats

    def expected(self, use: float) -> Floats:
        return self.availability + use * self.utilisation


class Fleet(NamedTuple):
    """`kva` is what each injects unasked, which must lie within its chart."""

    bus: Ints
    kva: Complexes
    charts: Sequence[Chart]

    def controls(self, *units: complex) -> Controls:
        """A control for each DER and each of these units in turn. The other power holds still."""
        count = len(self.bus)
        kw = self.kva.real
        kvar = self.kva.imag
        bus, unit = np.tile(self.bus, len(units)), np.repeat(units, count)
        if ACTIVE not in units:
            ends = np.array([chart.at(p) for chart, p in zip(self.charts, kw, strict=True)])
            low, high = ends.reshape(-1, 2).T - kvar
            return Controls(bus, unit, np.minimum(low, 0), np.maximum(high, 0))
        bounds = np.zeros((2, 2, count))
        links = []
        room = []
        for row, whole in enumerate(self.charts):
            chart = whole.convex_about(kw[row])
            bounds[0, :, row] = chart.kw[[0, -1]] - kw[row]
            bounds[1, :, row] = chart.low_kvar.min() - kvar[row], chart.high_kvar.max() - kvar[row]
            for sign, side in ((-1, chart.low_kvar), (1, chart.high_kvar)):
                for i in np.flatnonzero(np.diff(side) * np.diff(chart.kw)):
                    slope = (side[i + 1] - side[i]) / (chart.kw[i + 1] - chart.kw[i])
                    link, size = np.zeros((2, count)), np.hypot(slope, 1)
                    link[:, row] = -sign * slope / size, sign / size
                    links.append(link[: len(units)].ravel())
                    edge_kvar = side[i] + slope * (kw[row] - chart.kw[i])
                    room.append(max(sign * (edge_kvar - kvar[row]) / size, 0))
        low, high = bounds[: len(units)].transpose(1, 0, 2).reshape(2, -1)
        low, high = np.minimum(low, 0), np.maximum(high, 0)
        return Controls(bus, unit, low, high, np.array(links), np.array(room))
