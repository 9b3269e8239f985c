"""Least-cost clearing of divisible bids against one or more needs."""

import numpy as np
from scipy.optimize import linprog

from cosim.core.arrays import Floats

_SHORTFALL_WEIGHT = 1000


def clear(offered_kw: Floats, cost_per_kw: Floats, effect: Floats, need_kw: Floats) -> Floats:
    """The kW to accept from each bid so that `effect @ accepted >= need_kw` at least cost.

    `effect` has a row for each need. Where the bids cannot meet a need, they go as far as they
    can. Of bids that are equal in cost and effect, the one listed first is taken first.
    """
    bids, needs = len(offered_kw), len(need_kw)
    if bids == 0 or needs == 0:
        return np.zeros(bids)
    dearest = float(np.abs(cost_per_kw).max()) or 1.0
    cost = cost_per_kw / dearest + 1e-6 * np.arange(1, bids + 1)
    # Each need is put in kW at its best-placed bid, so that one price of shortfall suits all.
    scale = np.maximum(effect.max(axis=1), 1e-12)
    result = linprog(
        np.concatenate([cost, np.full(needs, _SHORTFALL_WEIGHT)]),
        A_ub=-np.hstack([effect / scale[:, None], np.eye(needs)]),
        b_ub=-np.minimum(need_kw / scale, offered_kw.sum()),
        bounds=[(0, kw) for kw in offered_kw] + [(0, None)] * needs,
    )
    return np.asarray(np.clip(result.x[:bids], 0, offered_kw))
