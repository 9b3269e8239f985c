"""Meeting one need from offers taken in turn."""

import numpy as np

from cosim.core.arrays import Floats, Ints


def fill(offered: Floats, order: Ints, need: float) -> Floats:
    """How much of each offer is taken, when they are taken in this order until the need is met."""
    taken, ranked = np.zeros(len(offered)), offered[order]
    taken[order] = np.clip(need - (np.cumsum(ranked) - ranked), 0, ranked)
    return taken
