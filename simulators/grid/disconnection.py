"""Which buses lose their customers as the national share of disconnected demand grows."""

import numpy as np

from cosim.core.arrays import Bools, Floats
from cosim.core.random import Stream


class Rota:
    """Buses go in a random order, as near to the share of `weight` as whole buses allow.

    The first goes with any share at all, so that a small network is not spared.
    """

    def __init__(self, seed: int, weight: Floats) -> None:
        loaded = np.flatnonzero(weight > 0)
        order = loaded[np.argsort(Stream(seed, "disconnection").uniform(loaded))]
        middles = np.cumsum(weight[order]) - weight[order] / 2
        self._goes_above = np.full(len(weight), np.inf)
        self._goes_above[order] = middles / (weight.sum() or 1)
        self._goes_above[order[:1]] = 0

    def cut(self, share: float) -> Bools:
        return self._goes_above < share
