"""An aggregator's decisions: what to bid, who answers a call, and Sustain-H's schedules."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Bools, Floats, Ints
from cosim.core.units import HOUR
from cosim.services.merit_order import best_markup

_MARKUPS_TRIED = 41


@dataclass(frozen=True)
class TenderView:
    now_ms: int
    buyer: str
    lots: Array
    """A bid at cost for each lot and window that is free to sell."""
    markup: float
    age_ms: int
    """Since the tender was sent."""


@dataclass(frozen=True)
class CallView:
    """Arrays have an entry for each of the aggregator's customers."""

    now_ms: int
    service: str
    """`constraint` (the DSO's), `reserve`, `response` (which only arms) or `triad`."""
    lot_kw: Floats
    """Called from the customer's lot."""
    lot_share: Floats
    """That, over all that the lot can give."""
    lot_size: Ints
    position: Ints
    """The customer's place in its lot, from 0. Each service counts from a different home."""
    is_home: Bools
    age_ms: float
    """Since the measurement behind the latest call; NaN before any."""


@dataclass(frozen=True)
class ResultView:
    """An auction's published bids. Arrays have an entry for each bid that the buyer could use.

    Prices are for availability and expected use together. Prices and kW are weighted by the bid's
    effect for the DSO, and kW are scaled to GB for the ESO.
    """

    now_ms: int
    buyer: str
    pays_as_clear: bool
    start_ms: Ints
    end_ms: Ints
    is_own: Bools
    cost_gbp_mwh: Floats
    """NaN for rivals' bids."""
    price_gbp_mwh: Floats
    offered_kw: Floats
    accepted_kw: Floats


@dataclass(frozen=True)
class TargetView:
    """One of Sustain-H's delivery periods, for all the aggregator's homes that are in it."""

    now_ms: int
    season: str
    window: str
    baseline_kw: float
    usual_kw: float
    """The highest half hour that it expects in the run, were the homes left alone."""
    least_kw: float
    """The same with every home scheduled."""
    margin: float


@dataclass(frozen=True)
class ScheduleView:
    """One day's window of Sustain-H."""

    now_ms: int
    start_ms: int
    end_ms: int
    target_kw: float
    margin: float
    usual_kw: Floats
    """Expected in each half hour, were the homes left alone."""
    least_kw: Floats
    """The same with every home scheduled."""
    has_car: Bools
    """For each home, as are the next two."""
    has_heat_pump: Bools
    has_battery: Bools


@register("default")
class AggregatorPolicy(AgentPolicy):
    """Offers everything at cost plus the mark-up, and calls as many homes as a call needs."""

    role = "aggregator"

    def bid(self, view: TenderView) -> tuple[Floats, Floats, Floats]:
        """For each of `view.lots`: kW, and the availability and utilisation prices."""
        lots, factor = view.lots, 1 + view.markup
        return (
            lots["kw"],
            lots["availability_gbp_mwh"] * factor,
            lots["utilisation_gbp_mwh"] * factor,
        )

    def allocate(self, view: CallView) -> Floats:
        """The kW to order from each customer. A home gives all it can for any amount above 0.

        Asked for a service whenever its call arrives.
        """
        called = np.where(view.is_home, np.ceil(view.lot_share * view.lot_size - 1e-9), 1)
        return np.where(view.position < called, view.lot_kw / np.maximum(called, 1), 0)

    def learn(self, view: ResultView) -> None:
        """Told when an auction's results arrive. They are published only if this is overridden."""

    def target(self, view: TargetView) -> float:
        """The kW to keep under. The baseline itself declines the contract."""
        return view.least_kw + view.margin * abs(view.least_kw)

    def schedule(self, view: ScheduleView) -> tuple[Ints, Ints]:
        """When each home starts to turn down, and when it stops; the same time to leave it out."""
        aim_kw = view.target_kw - abs(view.target_kw) * view.margin / (1 + view.margin)
        share = np.max((view.usual_kw - aim_kw) / np.maximum(view.usual_kw - view.least_kw, 1e-9))
        homes = len(view.has_car)
        is_needed = self.random.permutation(homes) < share * homes
        return np.full(homes, view.start_ms), np.where(is_needed, view.end_ms, view.start_ms)


@register("at-cost")
class _AtCost(AggregatorPolicy):
    def bid(self, view: TenderView) -> tuple[Floats, Floats, Floats]:
        return super().bid(replace(view, markup=0))


@register("learning")
class _Learning(AggregatorPolicy):
    """Moves each buyer's mark-up towards the best reply to its rivals' last bids."""

    rate: Annotated[float, Field(gt=0, le=1)] = 0.5  # assumed
    most_markup: Annotated[float, Field(ge=0)] = 2.0  # assumed: buyers would not stand for more

    def __init__(self) -> None:
        self._markups: dict[str, float] = {}

    def bid(self, view: TenderView) -> tuple[Floats, Floats, Floats]:
        return super().bid(replace(view, markup=self._markups.setdefault(view.buyer, view.markup)))

    def learn(self, view: ResultView) -> None:
        auctions = []
        for start_ms, end_ms in sorted({*zip(view.start_ms, view.end_ms, strict=True)}):
            rows = view.start_ms == start_ms
            own = rows & view.is_own
            rivals = rows & ~view.is_own
            kw = view.offered_kw
            sides = view.cost_gbp_mwh[own], kw[own], view.price_gbp_mwh[rivals], kw[rivals]
            auctions.append((*sides, view.accepted_kw[rows].sum(), (end_ms - start_ms) / HOUR))
        markups = np.linspace(0, self.most_markup, _MARKUPS_TRIED)
        best = best_markup(markups, auctions, view.pays_as_clear)
        self._markups[view.buyer] += self.rate * (best - self._markups[view.buyer])


@register("staggered")
class _Staggered(AggregatorPolicy):
    """Lets homes go one by one after a window: first those with heat pumps, which are cooling."""

    spread_hours: Annotated[float, Field(ge=0, le=12)] = 5.0  # assumed

    def schedule(self, view: ScheduleView) -> tuple[Ints, Ints]:
        start_ms, end_ms = super().schedule(view)
        homes = np.flatnonzero(end_ms > start_ms)
        homes = homes[np.lexsort((self.random.random(len(homes)), ~view.has_heat_pump[homes]))]
        end_ms[homes] += np.linspace(0, self.spread_hours * HOUR, len(homes)).astype(np.int64)
        return start_ms, end_ms


@register("none")
class _NoBids(AggregatorPolicy):
    def target(self, view: TargetView) -> float:
        return view.baseline_kw

    def bid(self, view: TenderView) -> tuple[Floats, Floats, Floats]:
        nothing = np.zeros(len(view.lots))
        return nothing, nothing, nothing
