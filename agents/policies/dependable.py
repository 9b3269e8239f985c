"""A DSO that buys enough to meet its need with a stated confidence."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cosim.agents.policies.dso import AuctionView, DsoPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Floats
from cosim.core.units import MOST_CONTRACTS
from cosim.planning.distribution import TIE
from cosim.planning.portfolio import Group, Portfolio
from cosim.planning.presets import AGGREGATOR_FAILURE, PRESETS, Response
from cosim.services.auction import clear, expected_price

_Share = Annotated[float, Field(ge=0, le=1)]
_Events = Annotated[
    list[Annotated[float, Field(ge=-MOST_CONTRACTS, le=MOST_CONTRACTS)]], Field(min_length=1)
]
_Kind = Literal["homes", "diesel", "chp", "hvac", "pumping", "battery", "generator"]
_AS_BID = Response.of([1])
_POINTS, _PRECISION, _MOST_COVER = 20_000, 0.01, 1024


@register("dependable")
class _Dependable(DsoPolicy):
    """Raises its cover until each limit's shortfall is met with `confidence`.

    It takes sites to respond like their class, or like the events in `responses` for their kind,
    and all else to give what it bid. `reach` is the share that it expects to get through in time.
    """

    confidence: Annotated[float, Field(ge=0.5, le=0.999999)] = 0.99
    aggregator_failure: _Share = AGGREGATOR_FAILURE
    reach: Annotated[float, Field(gt=0, le=1)] = 1.0
    responses: dict[_Kind, _Events] = {}  # noqa: RUF012

    def __init__(self) -> None:
        own = {str(kind): Response.of(events) for kind, events in self.responses.items()}
        self._responses = {kind: each.clipped() for kind, each in (PRESETS | own).items()}
        self._lowest = 1.0

    def award(self, view: AuctionView) -> Floats:
        bids, cost = view.bids, expected_price(view.bids, "dso")
        if not len(view.shortfall):
            return np.zeros(len(bids))
        effect = self.reach * view.relief_per_kw / view.shortfall[:, None]

        def tried(cover: float) -> tuple[Floats, float]:
            kw = clear(bids["kw"], cost, effect, np.full(len(effect), cover))
            return kw, self._least_chance(bids, effect * kw)

        wanted = self.confidence - TIE
        low = 1.0
        high = 1.0
        kw, chance = tried(high)
        while chance < wanted and high < _MOST_COVER and (effect @ kw).max() > 0.999 * high:
            low, high = high, 2 * high
            kw, chance = tried(high)
        while chance >= wanted and high > low * (1 + _PRECISION):
            middle = (low + high) / 2
            if (trial := tried(middle))[1] >= wanted:
                high = middle
                kw, chance = trial
            else:
                low = middle
        if chance < wanted:
            self._seat.desk.context.note(
                f"The DSO could not buy to {100 * self.confidence:g}% confidence, for want of "
                "bids or aggregators. It took all that helped, and `policy_confidence_percent` is "
                "the least that it reached."
            )
        self._lowest = min(self._lowest, chance)
        self.record("confidence_percent", 100 * self._lowest)
        return kw

    def _least_chance(self, bids: Array, shares: Floats) -> float:
        """`shares` has the part of each limit's shortfall that each contract would meet."""
        sellers = np.unique(bids["seller"], return_inverse=True)[1]
        least = 1.0
        checked = shares[:0]
        for row in shares[np.argsort(shares.sum(axis=1), kind="stable")]:
            if (row >= checked).all(axis=1).any():  # it cannot be less likely than that one
                continue
            checked, groups = np.vstack([checked, row]), []
            is_site = np.isin(bids["kind"], list(self._responses))
            for bid in np.flatnonzero(is_site & (row != 0)):
                groups.append(Group(self._responses[bids["kind"][bid]], row[bid], 1, sellers[bid]))
            sure = np.bincount(sellers, row * ~is_site)
            groups += [Group(_AS_BID, share, 1, seller) for seller, share in enumerate(sure)]
            held = Portfolio(tuple(groups), len(sure), self.aggregator_failure, 0, _POINTS)
            least = min(least, held.total(len(groups)).chance_of(1))
        return least
