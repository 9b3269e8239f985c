"""Which of the network's many limits the DSO buys for and calls for."""

import numpy as np

from cosim.agents.operators.dso.telemetry import limit_substation
from cosim.agents.operators.planner import HIGHEST_VOLTAGE, LIMIT_KINDS, Planner
from cosim.core.arrays import Floats, Ints, place_in_group
from cosim.simulators.grid.areas import Areas

_WATCHED = 20  # of each substation's ratings, and of its voltages
_FAR = 30  # points of loading beyond the margin, where a limit no longer holds calls back


class Watch:
    """Limits are numbered as in `Network.headroom`. `margin` is the headroom to keep on each."""

    def __init__(self, planner: Planner, areas: Areas, margin: float) -> None:
        kind = planner.kind
        self._weight = planner.weight
        self.can_relieve = kind != HIGHEST_VOLTAGE  # which turning demand down cannot mend
        self.margin = np.where(self.can_relieve, 100 * margin / self._weight, -np.inf)
        self._group = len(LIMIT_KINDS) * limit_substation(areas) + kind
        self._neighbours = len(planner.network.branches) + areas.wires.T
        self._held = np.zeros(len(kind), dtype=bool)

    def watched(self, headroom: Floats, is_calling: bool) -> Ints:
        """The tightest limits, and those that calls have relieved, lest those calls look idle."""
        spare = (headroom - self.margin) * self._weight
        tightest = self.tightest(headroom, within_points=_FAR)
        self._held &= is_calling & ~np.isnan(spare)
        self._held[tightest[spare[tightest] < 0]] = True
        limits = np.union1d(tightest, np.flatnonzero(self._held))
        if not len(limits) and np.isfinite(spare).any():
            return np.array([np.nanargmin(spare)])
        return np.asarray(limits[np.argsort(spare[limits], kind="stable")])

    def tightest(self, headroom: Floats, within_points: float) -> Ints:
        """The limits nearest their margin, with a few from each substation."""
        spare = (headroom - self.margin) * self._weight
        # A feeder's lowest voltage speaks for the rest, which would crowd out other feeders.
        one, other = self._neighbours
        outdone = np.concatenate([one[spare[one] > spare[other]], other[spare[other] > spare[one]]])
        spare[outdone] = np.inf
        near = np.flatnonzero(spare < within_points)
        near = near[np.lexsort((spare[near], self._group[near]))]
        return np.asarray(near[place_in_group(self._group[near]) < _WATCHED])
