"""The `frequency` section of a scenario."""

from typing import Annotated

from cosim.core.settings import (
    Capacity,
    Duration,
    Interval,
    Moment,
    Number,
    Power,
    Settings,
    between,
    setting,
)
from cosim.core.units import POWER, TIME


class InfeedLoss(Settings):
    """A generator or interconnector that trips, and stays off."""

    at: Moment = setting(..., "When it trips.")
    size_kw: Capacity = setting(..., "The power lost.")


class Secondary(Settings):
    """Secondary control, which returns the frequency to 50 Hz."""

    delay_ms: Duration = setting("30 s", "It starts this long after a loss.", "published")
    time_constant_ms: Annotated[Interval, between(TIME, "30 s", "1 d")] = setting(
        "3 min", "How quickly it removes the remaining error.", "assumed"
    )
    limit_kw: Power = setting("2 GW", "The most it can give; 0 turns it off.", "assumed")


class FrequencySettings(Settings):
    """The GB system as one busbar (Samarakoon, 2012)."""

    demand_kw: Annotated[Capacity, between(POWER, "1 GW", "1000 GW")] = setting(
        "42 GW", "National demand, the base of the per-unit model.", "assumed"
    )
    inertia_ms: Annotated[Interval, between(TIME, "500 ms", "1 min")] = setting(
        "5 s", "The inertia constant H. Published: 9 s for 2008, 3 s for the future.", "assumed"
    )
    governor_gain: Number = setting(10, "K, in per unit.", "fitted", le=50)
    damping: Number = setting(1, "D, the load's sensitivity in per unit.", "assumed", le=5)
    secondary: Secondary = setting({}, "Secondary control.")
    losses: tuple[InfeedLoss, ...] = setting([], "Infeed losses.")
