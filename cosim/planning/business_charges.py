"""The charges that a cut in demand avoids, after Martínez Ceseña, Good and Mancarella."""

import math
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Ints
from cosim.core.units import DAY, HOUR
from cosim.input.tables.times import months, to_london
from cosim.services.triads import TRIADS

_DAYS = 365


class Tariff(NamedTuple):
    """What one DNO pays its neighbour for a connection."""

    super_red_gbp_mwh: float
    fixed_gbp_day: float
    capacity_gbp_mva_day: float
    avoids_fixed: bool = False


# Published.
TRIAD_CHARGES_GBP_KW = {"low": 5.87, "middle": 19.83, "high": 26.76}
TARIFFS = {
    "pessimistic": Tariff(0, 48.07, 2.80),
    "typical": Tariff(11.23, 14.66, 28.7),
    "best-typical": Tariff(11.23, 14.66, 28.7, avoids_fixed=True),
    "optimistic": Tariff(44.66, 2.63, 255),
    "best-optimistic": Tariff(0, 547, 4.2, avoids_fixed=True),
}
NETWORK_PEAK_KW = 17_500.0  # fitted: the fixed charge over 5% of it gives the two "best" cases


def triad_gbp_kw(charge_gbp_kw: float, caught: float) -> float:
    """The charge falls on the mean demand of the three triads."""
    return charge_gbp_kw * caught / TRIADS


def is_super_red(times_ms: Ints) -> Bools:
    """Half hours from 16:00 to 19:00 on weekdays from November to February."""
    clock_ms = to_london(times_ms)
    month, hour = months(clock_ms), clock_ms % DAY // HOUR
    return is_weekday(clock_ms) & ((month >= 11) | (month <= 2)) & (hour >= 16) & (hour < 19)


def is_weekday(clock_ms: Ints) -> Bools:
    return np.is_busday((clock_ms // DAY).astype("datetime64[D]"))


def chargeable_kva(kwh: float, kvarh: float, agreed_kva: float) -> float:
    """From the energy of the heaviest half hour."""
    return max(2 * math.hypot(kwh, kvarh), agreed_kva)


def capacity_saved_kva(
    peak_kw: float, peak_reduction: float, power_factor: float, agreed_kva: float
) -> float:
    """Reactive power is taken to fall in step with active power."""
    tangent = math.tan(math.acos(power_factor))
    before, after = (
        chargeable_kva(kw / 2, tangent * kw / 2, agreed_kva)
        for kw in (peak_kw, peak_kw * (1 - peak_reduction))
    )
    return before - after


def interconnection_gbp(tariff: Tariff, saved_kva: float, super_red_kwh: float) -> dict[str, float]:
    """A year's saving on each charge. `super_red_kwh` is net of the payback in those hours."""
    return {
        "capacity": tariff.capacity_gbp_mva_day * _DAYS * saved_kva / 1000,
        "super_red": tariff.super_red_gbp_mwh * super_red_kwh / 1000,
        "fixed": tariff.fixed_gbp_day * _DAYS * tariff.avoids_fixed,
    }
