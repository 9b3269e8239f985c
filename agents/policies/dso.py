"""The DSO's decisions: when to buy, whose bids to take, and what to call.

Headroom is the distance to a limit, in percentage points of a rating or of nominal voltage.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Floats, Ints
from cosim.core.units import HALF_HOUR, MINUTE
from cosim.services.auction import clear, expected_price
from cosim.services.merit_order import fill

_PADDING_PERIODS = 2  # assumed: an hour each side, for forecast error and payback
FAST_NOTICE_MS = 5 * MINUTE  # assumed: the longest notice that is of use in a hurry
_RELEASE = 0.2
"""The share of a surplus to let go at once. With payback, and with homes that give more than they
bid while fresh, a release can move the network several times as far as the model says."""


@dataclass(frozen=True)
class ForecastView:
    """The DSO's own forecast, from standard profiles and the outages that it planned."""

    now_ms: int
    start_ms: Ints
    """Of each half hour."""
    shortfall: Floats
    """For each half hour, how far the tightest limit falls short of the margin; 0 if none does."""


@dataclass(frozen=True)
class AuctionView:
    """One window's bids, with a row of `relief_per_kw` for each limit that needs relief."""

    now_ms: int
    bids: Array
    shortfall: Floats
    relief_per_kw: Floats
    cover: float


@dataclass(frozen=True)
class DispatchView:
    """The contracts in force, and the latest telemetry for the tightest limits."""

    now_ms: int
    contracts: Array
    headroom: Floats
    """As last reported, tightest first. After that one, those over 30 points from their margin are
    left out. It is empty until a report arrives."""
    margin: Floats
    """The headroom to keep on each limit."""
    age_ms: Ints
    """Since each limit was measured."""
    relief_per_kw: Floats
    """A row for each limit and a column for each contract, from the DSO's own model."""
    called_kw: Floats
    seen_kw: Floats
    """For each limit, the calls old enough, given delay and notice, to show in its telemetry."""


class VoltageOrders(NamedTuple):
    """Each is one number for all, or one for each. NaN leaves it to local control."""

    steps: ArrayLike = np.nan
    """For each relay, as in `VoltageView.steps`."""
    cap_kw: ArrayLike = np.nan
    """The most for each DER to make."""
    kvar: ArrayLike = np.nan
    """For each DER to inject."""


class Effects(NamedTuple):
    """See `VoltageView.effects`."""

    per_step: Floats
    per_kw: Floats
    per_kvar: Floats


@dataclass(frozen=True)
class VoltageView:
    """The DSO's estimate. Buses and branches are in the order of the net's tables."""

    now_ms: int
    age_ms: int
    """Of the newest live reading in it."""
    sees_enough: bool
    voltage_pu: Floats
    """NaN where a bus is thought to have no supply."""
    sd_pu: Floats
    low_pu: Floats
    high_pu: Floats
    """With `low_pu`, each bus's limits."""
    loading_percent: Floats
    steps: Ints
    """By how many each relay had raised its busbar from where the network's file has it."""
    lowest_step: Ints
    highest_step: Ints
    """With `lowest_step`, where each can go. Both are its `steps` if it has fallen silent."""
    p_kw: Floats
    q_kvar: Floats
    uncapped_kw: Floats
    """What each DER would make with no cap; NaN if it has fallen silent."""
    limit_kvar: Floats
    booked_kvar: Floats
    """The part of each DER's `q_kvar` that it gives for the DERMS."""
    last: VoltageOrders
    """Those that it gave last, which may not have taken effect yet."""
    effects: Callable[[], Effects]
    """Gives `per_step`, `per_kw` and `per_kvar`: the rise in pu at each bus (columns) for each
    relay's step up, and for each DER's kW and kvar."""


@register("default")
class DsoPolicy(AgentPolicy):
    """Buys for forecast constraints, and calls enough to keep the margin on measured limits."""

    role = "dso"

    def windows(self, view: ForecastView) -> list[tuple[int, int]]:
        """The start and end of each time to buy for."""
        padding = _PADDING_PERIODS * HALF_HOUR
        tight = view.start_ms[view.shortfall > 0].tolist()
        return [(start - padding, start + HALF_HOUR + padding) for start in tight]

    def award(self, view: AuctionView) -> Floats:
        """The kW to accept from each bid. Joint clearing takes its place."""
        bids, cost = view.bids, expected_price(view.bids, "dso")
        return clear(bids["kw"], cost, view.relief_per_kw, view.cover * view.shortfall)

    def dispatch(self, view: DispatchView) -> Floats:
        """The kW to call from each contract.

        Asked whenever telemetry arrives while a contract is in force.
        """
        contracts = view.contracts
        relief = view.relief_per_kw
        kw = view.called_kw.copy()
        price = contracts["utilisation_gbp_mwh"]
        # Counting calls that have yet to show is what keeps a delayed loop from winding up.
        # A limit that is nearly broken cannot wait for slow ones, so fast ones bridge the gap.
        is_urgent = view.headroom < view.margin / 2
        unseen_kw = kw - view.seen_kw
        too_slow = is_urgent[:, None] & (contracts["notice_ms"] > FAST_NOTICE_MS) & (unseen_kw > 0)
        spare = view.headroom - view.margin + (relief * unseen_kw * ~too_slow).sum(axis=1)
        for limit in np.argsort(spare, kind="stable"):
            if spare[limit] < 0:
                useful = np.flatnonzero(relief[limit] > 0)
                effect = relief[limit, useful]
                wait = contracts["notice_ms"][useful] * is_urgent[limit]
                order = np.lexsort((price[useful] / effect, wait))
                room = (contracts["kw"] - kw)[useful] * effect
                more = fill(room, order, view.margin[limit] / 4 - spare[limit]) / effect
                kw[useful] += more
                spare += relief[:, useful] @ more

        # The gap between calling and letting go stops it chattering.
        allowed = np.where(spare > 0.75 * view.margin, _RELEASE * spare, 0)
        helps = relief > 0
        while (free := (kw > 0) & ~helps[allowed < 1e-9].any(axis=0)).any():
            i = np.argmax(np.where(free, price, -1))
            helped = helps[:, i]
            less = min(kw[i], (allowed[helped] / relief[helped, i]).min(initial=np.inf))
            kw[i] -= less
            allowed[helped] -= relief[helped, i] * less
        return kw

    def regulate(self, view: VoltageView) -> VoltageOrders:
        """Orders for tap changers and DERs, which lapse after `ders.fall_back`. Asked after each
        estimate. A policy that overrides it turns estimation on."""
        return VoltageOrders()


@register("none")
class _NoFlexibility(DsoPolicy):
    def windows(self, view: ForecastView) -> list[tuple[int, int]]:
        return []
