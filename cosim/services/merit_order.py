"""Meeting one need from offers taken in turn."""

from collections.abc import Iterable

import numpy as np

from cosim.core.arrays import Floats, Ints


def fill(offered: Floats, order: Ints, need: float) -> Floats:
    """How much of each offer is taken, when they are taken in this order until the need is met."""
    taken, ranked = np.zeros(len(offered)), offered[order]
    taken[order] = np.clip(need - (np.cumsum(ranked) - ranked), 0, ranked)
    return taken


def best_markup(
    markups: Floats,
    auctions: Iterable[tuple[Floats, Floats, Floats, Floats, float, float]],
    pays_as_clear: bool,
) -> float:
    """The lowest of these mark-ups that would have earned a seller most, had its rivals held still.

    Each auction is the seller's costs and volumes, its rivals' prices and volumes, the volume
    that was bought, and its hours.
    """
    profits = np.zeros(len(markups))
    for cost, own, rivals_price, rivals, bought, hours in auctions:
        offered = np.concatenate([rivals, own])
        for i, markup in enumerate(markups):
            price = np.concatenate([rivals_price, cost * (1 + markup)])
            taken = fill(offered, np.argsort(price, kind="stable"), bought)
            if pays_as_clear:
                price[:] = price.max(where=taken > 1e-9 * bought, initial=0)
            profits[i] += hours * taken[len(rivals) :] @ (price[len(rivals) :] - cost)
    return float(markups[np.argmax(profits >= profits.max() * (1 - 1e-9))])
