"""Homes' decisions: which devices to turn down, and what the frequency relays switch off."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.agents.policies.base import AgentPolicy, PopulationPolicy
from cosim.agents.policies.controller import Controllers, RelayView
from cosim.agents.policies.registry import register
from cosim.core.arrays import Bools, Floats

if TYPE_CHECKING:
    from cosim.agents.households.household import Household


@dataclass(frozen=True)
class HomesView:
    """What the homes know. Arrays have an entry for each home, and NaN where there is nothing."""

    now_ms: int
    called: Bools
    """Whether an aggregator's order is in force."""
    order_age_ms: Floats
    """Since the measurement behind the last order."""
    price_gbp_mwh: Floats
    """The newest that has arrived from the supplier."""
    price_age_ms: Floats
    day_ahead_gbp_mwh: Floats
    """What a home on the dynamic tariff takes this half hour's price to be."""
    car_need_kwh: Floats
    """Still to charge; 0 while the car is away."""
    car_leaves_ms: Floats
    """When a car that is plugged in will leave."""
    cooling_c: Floats
    """How far a home with a heat pump is below its usual temperature."""
    battery_kwh: Floats


@dataclass(frozen=True)
class HomeView:
    """One home's entries of a `HomesView`."""

    now_ms: int
    called: bool
    order_age_ms: float
    price_gbp_mwh: float
    price_age_ms: float
    day_ahead_gbp_mwh: float
    car_need_kwh: float
    car_leaves_ms: float
    cooling_c: float
    battery_kwh: float


class HomePolicy(AgentPolicy):
    """The policy of one home, for those who would rather not write for arrays. It is slower."""

    role = "household"
    home: "Household"
    """Its Mesa agent."""

    def turn_down(self, view: HomeView) -> bool | tuple[bool, bool, bool]:
        """As `HouseholdPolicy.turn_down`. Asked when this home has news."""
        return view.called


@register("default")
class HouseholdPolicy(PopulationPolicy):
    """Follows orders. Switches groups off as the frequency falls, and back on in order."""

    role = "household"
    levels_hz: tuple[float, ...] = ()
    """`switch` is asked when the frequency crosses one of these, or a level of the timings."""
    _controllers: Controllers | None = None

    def turn_down(self, view: HomesView) -> Bools | tuple[Bools, Bools, Bools]:
        """Which homes pause their car and heat pump and discharge their battery, or a tuple with
        an answer for each of those three. Asked at the start, when an order or a price arrives,
        when an order starts or ends, and when the day-ahead price changes."""
        return view.called

    def switch(self, view: RelayView) -> tuple[Bools, int | None]:
        """Which groups are off, in the shape of `view.enrolled`, and when to be asked again."""
        self._controllers = self._controllers or Controllers(view)
        off, next_ms = self._controllers.switch(view)
        return off, math.ceil(next_ms) if next_ms < math.inf else None

    def armed(self, view: RelayView) -> Bools:
        """Which groups could go off now. Meters report nothing to shed for the others."""
        return self._controllers.armed() if self._controllers else view.enrolled


@register("none")
class _NoRelays(HouseholdPolicy):
    def switch(self, view: RelayView) -> tuple[Bools, int | None]:
        return np.zeros_like(view.enrolled), None

    def armed(self, view: RelayView) -> Bools:
        return np.zeros_like(view.enrolled)
