"""Sites' baselines: high 5 of 10, from the meter history that settlement holds."""

from collections.abc import Callable
from datetime import timedelta

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.clock import Clock
from cosim.core.units import HALF_HOUR, HOUR
from cosim.services.baseline import ADJUSTMENT_MS, PAYBACK_MS, adjustment_kw, choose_days

DAYS_BEFORE = 42  # enough for ten non-working days
_HOURS = HALF_HOUR / HOUR
_SAME_EVENT = (ADJUSTMENT_MS + PAYBACK_MS) // HALF_HOUR


class SiteBaselines:
    """`earlier_kw` gives a site's demand before the run, in half hours of clock time.

    A call that comes so soon after another that its two hours of adjustment would hold the other's
    response or payback keeps the other's adjustment.
    """

    def __init__(
        self, clock: Clock, sites: int, earlier_kw: Callable[[int, Ints], Floats], symmetric: bool
    ) -> None:
        self._clock, self._earlier_kw, self._symmetric = clock, earlier_kw, symmetric
        self._first = self._slot(0) // 48 * 48
        days = (self._slot(clock.periods - 1) - self._first) // 48 + 1
        self._kw = np.full((sites, 48 * days), np.nan, np.float32)
        self._is_event_day = np.zeros((sites, DAYS_BEFORE + days), dtype=bool)
        first = clock.local(0).date()
        self._dates = [first + timedelta(day) for day in range(-DAYS_BEFORE, days)]
        self._called = np.full(sites, -2 * _SAME_EVENT)
        self._shift_kw = np.zeros(sites)
        self._before: dict[int, Floats] = {}
        self._profiles: dict[int, tuple[int, Floats]] = {}

    def relief_kwh(self, period: int, energy_kwh: Floats, called: Ints) -> Floats:
        """Takes every site's reading, and returns baseline less reading for those `called`."""
        slot = self._slot(period) - self._first
        self._kw[:, slot] = energy_kwh / _HOURS
        slot += 48 * DAYS_BEFORE
        relief_kw = np.zeros(len(called))
        for i, site in enumerate(called.tolist()):
            kw = self._history_kw(site)
            if period - self._called[site] > _SAME_EVENT:
                before = range(slot - ADJUSTMENT_MS // HALF_HOUR, slot)
                usual_kw = np.array([self._baseline_kw(site, kw, s) for s in before])
                is_known = np.isfinite(kw[before] + usual_kw).all()
                shift_kw = adjustment_kw(kw[before], usual_kw, self._symmetric)
                self._shift_kw[site] = shift_kw if is_known else np.nan
            self._called[site], self._is_event_day[site, slot // 48] = period, True
            relief_kw[i] = self._baseline_kw(site, kw, slot) + self._shift_kw[site] - kw[slot]
        return relief_kw * _HOURS

    def _slot(self, period: int) -> int:
        return self._clock.local_minute(self._clock.period_start(period)) // 30

    def _history_kw(self, site: int) -> Floats:
        """The run may start part-way through a half hour, whose reading then covers only part."""
        if site not in self._before:
            slots = np.arange(self._first - 48 * DAYS_BEFORE, self._slot(0) + 1)
            self._before[site] = self._earlier_kw(site, slots)
        before, start = self._before[site], self._slot(0) - self._first
        kw = np.concatenate([before[:-1], self._kw[site, start:]])
        kw[len(before) - 1] += before[-1] * -self._clock.period_start(0) / HALF_HOUR
        return kw

    def _baseline_kw(self, site: int, kw: Floats, slot: int) -> float:
        day = slot // 48
        if self._profiles.get(site, [-1])[0] != day:
            days = kw[: 48 * day].reshape(day, 48)
            energy = days.sum(axis=1)
            usable = np.isfinite(energy) & ~self._is_event_day[site, :day]
            choice = choose_days(self._dates[:day], energy, usable, self._dates[day])
            profile = days[choice.indices].mean(axis=0) if choice else np.full(48, np.nan)
            self._profiles[site] = day, profile
        return float(self._profiles[site][1][slot % 48])
