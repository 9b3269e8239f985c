"""What the DSO expects at each bus before any live reading: day-old meter sums, and profiles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cosim.agents.settlement.meter_sums import Sums
from cosim.core.arrays import Complexes, Floats, Ints, sum_by
from cosim.core.clock import Clock
from cosim.core.units import MINUTE

# All assumed.
_HOME_SD_KW = 1.0  # of one home about its forecast, in a minute
_OWN_SHARE, _SHARED_SHARE = 0.08, 0.1  # of a bus's demand: its own error, and that of all buses
_FACTOR_SHARE = 0.03  # kvar for each kW: the error in their power factor, also shared
_DAYS_KEPT = 8


class Register(NamedTuple):
    """What the DSO has on file. The functions take a minute of the run.

    `homes_kva` and `sites_kva` are standard profiles at each bus, and `ders_kw` is for each DER.
    """

    home_bus: Ints
    der_bus: Ints
    der_size_kw: Floats
    kvar_per_kw: Floats
    homes_kva: Callable[[int], Complexes]
    sites_kva: Callable[[int], Complexes]
    ders_kw: Callable[[int], Floats]


class Expected(NamedTuple):
    """As `Estimator.estimate` takes them, and whether any meter sum went into them."""

    demand_kva: Complexes
    sd_kva: Complexes
    shared_kva: Complexes
    is_metered: bool


class PseudoReadings:
    """As in Samarakoon (2012), a weekday uses the last weekday's sums, and a Saturday or a Sunday
    the last of its own. The profile gives the shape within the half hour, and all of it until
    there are sums. `transformer` has each bus's."""

    def __init__(self, clock: Clock, register: Register, transformer: Ints) -> None:
        self._clock, self._register, self._transformer = clock, register, transformer
        self._homes = np.bincount(register.home_bus, minlength=len(transformer))
        together = np.bincount(transformer, self._homes)[transformer]
        self._share = self._homes / np.maximum(together, 1)
        self._above_kw = dict[int, Floats]()

    def take(self, sums: Sums) -> None:
        start_ms = self._clock.period_start(sums.period)
        profile_kw = self._register.homes_kva(start_ms // MINUTE + 15).real
        above_kw = np.nan_to_num(sums.kw - sum_by(self._transformer, profile_kw, len(sums.kw)))
        slot = self._clock.local_minute(start_ms) // 30
        self._above_kw[slot] = above_kw[self._transformer] * self._share
        for old in [old for old in self._above_kw if old < slot - 48 * _DAYS_KEPT]:
            del self._above_kw[old]

    def at(self, time_ms: int) -> Expected:
        register, minute = self._register, time_ms // MINUTE
        slot = self._clock.local_minute(time_ms) // 30
        like = (s for s in range(slot - 48, slot - 48 * _DAYS_KEPT, -48) if _day(s) == _day(slot))
        above_kw = next((self._above_kw[s] for s in like if s in self._above_kw), None)
        per_kw = 1 + 1j * register.kvar_per_kw
        homes_kva, sites_kva = register.homes_kva(minute), register.sites_kva(minute)
        if above_kw is not None:
            homes_kva = homes_kva + above_kw * per_kw
        size_kw = np.abs(homes_kva.real) + sites_kva.real
        sd_kw = np.hypot(_HOME_SD_KW * np.sqrt(self._homes), _OWN_SHARE * size_kw)
        shared_kva = size_kw * np.array([_SHARED_SHARE * per_kw, _FACTOR_SHARE * 1j + 0 * per_kw])
        return Expected(homes_kva + sites_kva, sd_kw * per_kw, shared_kva, above_kw is not None)


def _day(slot: int) -> int:
    """Friday stands for every weekday."""
    return max(slot // 48 % 7, 4)
