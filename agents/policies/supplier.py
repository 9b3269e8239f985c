"""The supplier's decisions: what prices to tell the homes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Floats, Ints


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


@dataclass(frozen=True)
class DayAheadView:
    """A tariff day, from 05:00 to 05:00. Arrays have an entry for each half hour."""

    now_ms: int
    weekday: int
    """On which it starts, from 0 for Monday."""
    start_ms: Ints
    expected_kw: Floats
    """Of the mean home at the normal price, from standard profiles."""
    planned_gbp_mwh: Floats | None
    """From the scenario's `file` and `events`; None if it has neither."""
    low_gbp_mwh: float
    normal_gbp_mwh: float
    high_gbp_mwh: float


@register("default")
class SupplierPolicy(AgentPolicy):
    """Follows the scenario's schedule. Without one, it calls the trial's constraint events."""

    role = "supplier"
    event_weekdays: tuple[int, ...] = (1, 2, 3)  # assumed, within the published three days running
    high_hours: Annotated[float, Field(ge=0.5, le=12)] = 4.0  # assumed, within the published 3-6

    def day_ahead(self, view: DayAheadView) -> Floats:
        """The price in GBP/MWh of each half hour, for the homes in `supplier.tariff`.

        Asked at 08:00 the day before. By default, on `event_weekdays` the `high_hours` of most
        demand are high and the rest of the day is low.
        """
        if view.planned_gbp_mwh is not None:
            return view.planned_gbp_mwh
        if view.weekday not in self.event_weekdays:
            return np.full(len(view.start_ms), view.normal_gbp_mwh)
        prices = np.full(len(view.start_ms), view.low_gbp_mwh)
        periods = round(2 * self.high_hours)
        first = np.convolve(view.expected_kw, np.ones(periods), "valid").argmax()
        prices[first : first + periods] = view.high_gbp_mwh
        return prices

    def price(self, view: SupplyView) -> float | None:
        """A price in GBP/MWh to send to every home now, for their own policy to answer, or None.

        Asked each half hour, and when readings arrive.
        """
        return None
