"""An aggregator's decisions: what to bid, and which customers answer a call."""

from dataclasses import dataclass

import numpy as np

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Bools, Floats, Ints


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
    lot_kw: Floats
    """Called from the customer's lot."""
    lot_share: Floats
    """That, over what the lot was offered at."""
    lot_size: Ints
    position: Ints
    """The customer's place in its lot, from 0."""
    is_home: Bools
    age_ms: float
    """Since the measurement behind the latest call; NaN before any."""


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

        Asked whenever a call arrives.
        """
        called = np.where(view.is_home, np.ceil(view.lot_share * view.lot_size - 1e-9), 1)
        return np.where(view.position < called, view.lot_kw / np.maximum(called, 1), 0)


@register("none")
class _NoBids(AggregatorPolicy):
    def bid(self, view: TenderView) -> tuple[Floats, Floats, Floats]:
        nothing = np.zeros(len(view.lots))
        return nothing, nothing, nothing
