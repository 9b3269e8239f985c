"""Least-cost clearing of divisible bids against one or more needs, and the prices that follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cosim.core.arrays import Array, Floats, Ints
from cosim.core.errors import RunError

EXPECTED_USE = {"dso": 0.5, "eso": 0.02}
"""Assumed: the share of a window for which each buyer expects to call a contract."""

_SHORTFALL_WEIGHT = 1000
_NO_EFFECT, _UNMET = 1e-12, 1e-7
_FIRST_ROWS = 4
_PLENTY_KW = 1e7
_TIE_BREAK = 1e-4


def expected_price(bids: Array, buyer: str) -> Floats:
    """What bids are ranked by: the cost of a MW for an hour, standing by and in expected use."""
    return np.asarray(
        bids["availability_gbp_mwh"] + EXPECTED_USE[buyer] * bids["utilisation_gbp_mwh"]
    )


def clear(offered_kw: Floats, cost_per_kw: Floats, effect: Floats, need_kw: Floats) -> Floats:
    """The kW to accept from each bid so that `effect @ accepted >= need_kw` at least cost.

    `effect` has a row for each need. Where the bids cannot meet a need, they go as far as they
    can, up to 1,000 times the dearest price for what the best-placed bid does with a kW. Of bids
    that are equal in cost and effect, the one listed first is taken first.
    """
    if not len(offered_kw) or not len(need_kw):
        return np.zeros(len(offered_kw))
    cost, effect, need = _normalised(offered_kw, cost_per_kw, effect, need_kw)
    accepted = _meet(offered_kw, cost, effect, need, np.ones(len(need)))
    if (free := (cost == 0) & (accepted > 0)).any():
        # Cost alone gives no reason to stop taking free bids once the needs are met.
        left = np.minimum(need, effect @ accepted) - effect[:, ~free] @ accepted[~free]
        accepted[free] = _cheapest(offered_kw[free], np.ones(free.sum()), effect[:, free], left)
    return _in_listed_order(accepted, offered_kw, cost, effect)


def clear_linked(
    offered_kw: Floats,
    cost_per_kw: Floats,
    effect: Floats,
    need_kw: Floats,
    priority: Floats,
    links: tuple[Any, Floats],
) -> Floats:
    """As `clear`, for bids that draw on the same plant: `links[0] @ accepted <= links[1]`.

    `priority` scales the price of each need's shortfall. Ties go to the bid listed first, by
    adding up to 0.01% of the dearest cost to later ones.
    """
    if not len(offered_kw) or not len(need_kw):
        return np.zeros(len(offered_kw))
    cost, effect, need = _normalised(offered_kw, cost_per_kw, effect, need_kw)
    cost += _TIE_BREAK * np.linspace(0.1, 1, len(cost))
    return _meet(offered_kw, cost, effect, need, priority, links)


def uniform_prices(cost_per_kw: Floats, effect: Floats, accepted_kw: Floats) -> Floats:
    """Pay-as-clear: what each accepted kW earns when every need has one price for its effect.

    The prices are those that cover every accepted bid for the least outlay. With one need, that
    is the dearest accepted bid's. A bid that helps no need, or was not accepted, keeps its own.
    """
    prices = np.array(cost_per_kw, dtype=float)
    won = np.flatnonzero((accepted_kw > 0) & (effect > _NO_EFFECT).any(axis=0))
    if len(won):
        helps = np.maximum(effect[:, won], 0)
        helps = helps[helps.max(axis=1) > _NO_EFFECT]
        helps /= helps.max(axis=1, keepdims=True)
        # Of the bids that are placed alike, only the dearest can set a price.
        place = _groups(helps)
        dearest = np.zeros(place.max() + 1)
        np.maximum.at(dearest, place, prices[won])
        each = helps[:, np.unique(place, return_index=True)[1]].T
        by_need = _cheapest(np.full(len(helps), np.inf), helps @ accepted_kw[won], each, dearest)
        prices[won] = np.maximum((each @ by_need)[place], prices[won])
    return prices


def least_kw(effect: Floats, need: Floats) -> float:
    """The least power that would meet the needs, were it in the best of these places."""
    can_help = (effect > 0).any(axis=1)
    effect = effect[can_help][:, np.unique(effect.argmax(axis=1))] if can_help.any() else effect[:0]
    ones = np.ones(effect.shape[1])
    return round(float(clear(_PLENTY_KW * ones, ones, effect, need[can_help]).sum()), 3)


def _normalised(
    offered_kw: Floats, cost: Floats, effect: Floats, need: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each need is put in kW at its best-placed bid, so that one price of shortfall suits all."""
    effect = np.where(np.abs(effect) > _NO_EFFECT, effect, 0.0)
    best = effect.max(axis=1)
    scale = np.where(best > 0, best, np.maximum(-effect.min(axis=1), _NO_EFFECT))
    effect /= scale[:, None]
    reach = np.abs(effect) @ offered_kw
    return cost / (float(np.abs(cost).max()) or 1.0), effect, np.clip(need / scale, -reach, reach)


def _meet(
    most: Floats,
    cost: Floats,
    effect: Floats,
    need: Floats,
    priority: Floats,
    links: tuple[Any, Floats] | None = None,
) -> Floats:
    def solve(rows: Ints) -> Floats:
        """A bid that helps none of these needs has no reason to be taken."""
        bids = np.flatnonzero((effect[rows] > 0).any(axis=0) | (cost < 0))
        blocks = [[sparse.csr_array(effect[rows][:, bids]), sparse.eye_array(len(rows))]]
        blocks += [[-links[0][:, bids], None]] if links else []
        accepted = np.zeros(len(most))
        accepted[bids] = _cheapest(
            np.concatenate([most[bids], np.full(len(rows), np.inf)]),
            np.concatenate([cost[bids], _SHORTFALL_WEIGHT * priority[rows]]),
            sparse.block_array(blocks),
            np.concatenate([need[rows], -links[1] if links else []]),
        )[: len(bids)]
        return accepted

    return _by_binding_rows(solve, effect, need)


def _by_binding_rows(solve: Callable[[Ints], Floats], effect: Floats, need: Floats) -> Floats:
    """Most needs are met by meeting a few others, so they join the programme only if unmet."""
    rows, unmet = np.zeros(0, np.int64), need.copy()
    while True:
        worst = np.argsort(-unmet, kind="stable")[: max(_FIRST_ROWS, len(rows))]
        rows = np.union1d(rows, worst[unmet[worst] > _UNMET] if len(rows) else worst)
        accepted = solve(rows)
        unmet = need - effect @ accepted
        unmet[rows] = 0
        if unmet.max() <= _UNMET:
            return accepted


def _cheapest(most: Floats, cost: Floats, effect: Any, need: Floats) -> Floats:
    bounds = np.column_stack([np.zeros(len(most)), most])
    # HiGHS's presolve compares every pair of bids that are placed alike.
    result = linprog(cost, A_ub=-effect, b_ub=-need, bounds=bounds, options={"presolve": False})
    if result.x is None:
        raise RunError(f"An auction could not be cleared: {result.message}")
    return np.asarray(np.clip(result.x, 0, most))


def _groups(terms: Floats) -> Ints:
    """A number for each column, the same for those that are equal."""
    columns = np.ascontiguousarray(terms.T + 0.0)
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(column.tobytes(), len(numbers)) for column in columns])


def _in_listed_order(accepted: Floats, offered_kw: Floats, cost: Floats, effect: Floats) -> Floats:
    """Move what was accepted to the front of each group of bids that are equal."""
    group = _groups(np.vstack([cost, effect]))
    is_split = np.bincount(group, accepted > 0) * np.bincount(group, accepted < offered_kw) > 0
    for tied in np.flatnonzero(is_split & (np.bincount(group) > 1)):
        members = np.flatnonzero(group == tied)
        offers = offered_kw[members]
        remaining = accepted[members].sum() - (np.cumsum(offers) - offers)
        # Rounding in those sums must not award a sliver to the next in line.
        accepted[members] = np.where(remaining > 1e-9, np.minimum(remaining, offers), 0)
    return accepted
