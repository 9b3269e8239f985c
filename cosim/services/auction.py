"""Least-cost clearing of divisible bids against one or more needs."""

import numpy as np
from scipy.optimize import linprog

from cosim.core.arrays import Floats
from cosim.core.errors import RunError

_SHORTFALL_WEIGHT = 1000
_NO_EFFECT = 1e-12


def clear(offered_kw: Floats, cost_per_kw: Floats, effect: Floats, need_kw: Floats) -> Floats:
    """The kW to accept from each bid so that `effect @ accepted >= need_kw` at least cost.

    `effect` has a row for each need. Where the bids cannot meet a need, they go as far as they
    can, up to 1,000 times the dearest price for what the best-placed bid does with a kW. Of bids
    that are equal in cost and effect, the one listed first is taken first.
    """
    bids, needs = len(offered_kw), len(need_kw)
    if bids == 0 or needs == 0:
        return np.zeros(bids)
    # Each need is put in kW at its best-placed bid, so that one price of shortfall suits all.
    effect = np.where(np.abs(effect) > _NO_EFFECT, effect, 0.0)
    best = effect.max(axis=1)
    scale = np.where(best > 0, best, np.maximum(-effect.min(axis=1), _NO_EFFECT))
    effect = effect / scale[:, None]
    reach = np.abs(effect) @ offered_kw
    need = np.clip(need_kw / scale, -reach, reach)
    cost = cost_per_kw / (float(np.abs(cost_per_kw).max()) or 1.0)
    accepted = _cheapest(
        np.concatenate([offered_kw, np.full(needs, np.inf)]),
        np.concatenate([cost, np.full(needs, _SHORTFALL_WEIGHT)]),
        np.hstack([effect, np.eye(needs)]),
        need,
    )[:bids]
    if (free := (cost == 0) & (accepted > 0)).any():
        # Cost alone gives no reason to stop taking free bids once the needs are met.
        left = np.minimum(need, effect @ accepted) - effect[:, ~free] @ accepted[~free]
        accepted[free] = _cheapest(offered_kw[free], np.ones(free.sum()), effect[:, free], left)
    return _in_listed_order(accepted, offered_kw, np.vstack([cost, effect]).T)


def _cheapest(most: Floats, cost: Floats, effect: Floats, need: Floats) -> Floats:
    bounds = np.column_stack([np.zeros(len(most)), most])
    result = linprog(cost, A_ub=-effect, b_ub=-need, bounds=bounds)
    if result.x is None:
        raise RunError(f"An auction could not be cleared: {result.message}")
    return np.asarray(np.clip(result.x, 0, most))


def _in_listed_order(accepted: Floats, offered_kw: Floats, terms: Floats) -> Floats:
    """Move what was accepted to the front of each group of bids with the same row of `terms`."""
    group = np.unique(terms, axis=0, return_inverse=True)[1].ravel()
    for tied in np.flatnonzero(np.bincount(group) > 1):
        members = np.flatnonzero(group == tied)
        offers = offered_kw[members]
        remaining = accepted[members].sum() - (np.cumsum(offers) - offers)
        # Rounding in those sums must not award a sliver to the next in line.
        accepted[members] = np.where(remaining > 1e-9, np.minimum(remaining, offers), 0)
    return accepted
