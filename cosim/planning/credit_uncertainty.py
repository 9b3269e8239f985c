"""Capacity credit when its inputs are uncertain. Each is uniform over its range."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cosim.core.arrays import Floats
from cosim.planning.credit import DemandGroup, Facilities, outage_chances
from cosim.planning.duration_curve import DurationCurve

INPUTS = ("knee", "repair-time", "failure-rate")
_KNEE_SHARE, _KNEE_LEVEL = (0.025, 0.125), (0.85, 0.95)  # published
_KNEES, _DRAWS = 12, 2000


class Uncertain:
    """Each circuit's repair time or failure rate lies between zero and twice the mean, on its own.

    `group` has the expected EENS. The draws are a Latin hypercube that is always the same.
    """

    def __init__(self, group: DemandGroup, inputs: Collection[str]) -> None:
        ratios = np.full((_DRAWS, group.circuits), group.down_ratio)
        random = np.random.default_rng(0)
        for _ in set(inputs) - {"knee"}:
            factors = np.tile(_middles(0, 2, _DRAWS), (group.circuits, 1))
            ratios *= random.permuted(factors, axis=1).T
        self._chances, out = outage_chances(ratios), float((ratios / (1 + ratios)).mean())
        self.group = replace(group, down_ratio=out / (1 - out))
        self._curves = [group.curve]
        if "knee" in inputs:
            shares, levels = (_middles(*ends, _KNEES) for ends in (_KNEE_SHARE, _KNEE_LEVEL))
            self._curves = [DurationCurve.with_knee(x, y) for x in shares for y in levels]
            self.group = replace(self.group, curve=DurationCurve.mean_of(self._curves))

    def eens_kwh(self, peak_kw: float, facilities: Facilities) -> Floats:
        """Its values, which are equally likely."""
        groups = (replace(self.group, curve=curve) for curve in self._curves)
        shortfalls = np.array([group.shortfalls_kwh(peak_kw, facilities) for group in groups])
        return np.asarray(np.einsum("ik,jk->ij", shortfalls, self._chances).ravel())


def _middles(low: float, high: float, parts: int) -> Floats:
    return low + (high - low) * (np.arange(parts) + 0.5) / parts
