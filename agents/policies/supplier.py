"""The supplier's decision: what price to tell the homes."""

from dataclasses import dataclass

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register


@dataclass(frozen=True)
class SupplyView:
    """The latest half hour for which settlement has passed on homes' meter readings."""

    now_ms: int
    mean_home_kw: float
    """Over the meters whose readings arrived; NaN before any have."""
    read_share: float
    """The share of homes whose readings arrived."""
    age_ms: float
    """Since the end of that half hour; NaN before any."""


@register("default")
class SupplierPolicy(AgentPolicy):
    """A flat tariff, which needs no messages."""

    role = "supplier"

    def price(self, view: SupplyView) -> float | None:
        """The price in GBP/MWh to send to every home, or None to send nothing.

        Asked each half hour, and when readings arrive.
        """
        return None
