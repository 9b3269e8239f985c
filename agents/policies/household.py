"""Homes' decisions: which devices to turn down, and what the frequency relays switch off.

The relays are the home controller of Samarakoon (2012, chapter 4), for load groups I to III.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.agents.policies.base import AgentPolicy, PopulationPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Bools, Floats, Ints
from cosim.core.units import NEVER, SECOND

if TYPE_CHECKING:
    from cosim.agents.households.model import Household

# Published, with a row for each group.
_OFF_HZ = np.array([[49.7], [49.5], [49.3]])
_ON_HZ = np.array([[49.8], [49.7], [49.5]])
_OFF_MS = _RANDOM_MS = 30 * SECOND
_MONITOR_MS = np.array([[150], [90], [30]]) * SECOND
_DELAY_MS = np.array([[90], [60], [30]]) * SECOND
_ARM_HZ = 49.985  # assumed: secondary control only ever approaches 50 Hz
_ARMED, _TRIPPING, _OFF, _MONITOR, _DELAY, _QUEUED, _RANDOM, _UNARMED = range(8)


@dataclass(frozen=True)
class RelayView:
    """What the relays measure. Arrays have a column for each home that has any."""

    now_ms: int
    frequency_hz: float
    """As it was when it last crossed a watched level, at `crossed_ms`."""
    crossed_ms: int
    enrolled: Bools
    """A row each for cold, wet and cooking appliances."""
    delay_ms: Ints
    """The time that each home takes to switch off."""
    uniform: Callable[[int], Floats]
    """Each home's own random number for a counter of the policy's choice."""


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
    levels_hz: tuple[float, ...] = (49.3, 49.5, 49.7, 49.8, _ARM_HZ)
    """The policy is asked whenever the frequency crosses one of these."""
    _timers: tuple[Array, Ints] | None = None

    def turn_down(self, view: HomesView) -> Bools | tuple[Bools, Bools, Bools]:
        """Which homes pause their car and heat pump and discharge their battery, or a tuple with
        an answer for each of those three. Asked at the start, and when an order or a price arrives
        or an order ends."""
        return view.called

    def switch(self, view: RelayView) -> tuple[Bools, int | None]:
        """Which groups are off, in the shape of `view.enrolled`, and when to be asked again."""
        now, hz, shape = view.now_ms, view.frequency_hz, view.enrolled.shape
        state, until = self._timers or (np.full(shape, _ARMED, np.int8), np.full(shape, NEVER))

        def move(old: int, ready: Bools | bool, ends_ms: Callable[[], Ints | int]) -> None:
            if (moving := (state == old) & ready).any():
                np.copyto(until, ends_ms(), where=moving)
                state[moving] = (old + 1) % 8

        move(_ARMED, view.enrolled & (hz < _OFF_HZ), lambda: view.crossed_ms + view.delay_ms)
        move(_TRIPPING, until <= now, lambda: until + _OFF_MS)
        move(_OFF, until <= now, lambda: until + _MONITOR_MS)
        recovered = np.where(hz >= _ON_HZ, view.crossed_ms, NEVER)
        move(
            _MONITOR,
            np.minimum(until, recovered) <= now,
            lambda: np.clip(recovered, until - _MONITOR_MS, until) + _DELAY_MS,
        )
        move(_DELAY, until <= now, lambda: NEVER)
        move(_RANDOM, until <= now, lambda: NEVER)
        move(_UNARMED, hz >= _ARM_HZ, lambda: NEVER)
        off = (state >= _OFF) & (state <= _RANDOM)
        higher_off = np.array([off[group + 1 :].any(axis=0) for group in range(3)])
        move(
            _QUEUED,
            ~higher_off,
            lambda: now + (np.stack([view.uniform(g) for g in range(3)]) * _RANDOM_MS).astype(int),
        )
        self._timers = state, until
        return off, int(until.min(initial=NEVER))


@register("none")
class _NoRelays(HouseholdPolicy):
    levels_hz = ()

    def switch(self, view: RelayView) -> tuple[Bools, int | None]:
        return np.zeros_like(view.enrolled), None
