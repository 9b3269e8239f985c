"""How far reconnecting homes pull the frequency down, apart from all else that moves it."""

import math

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.units import SECOND
from cosim.simulators.frequency.busbar import COLUMNS, HZ, TIME, State, Stops, System, integrate

_FOLLOWED_MS = 30 * SECOND  # assumed: long enough for the last reconnection's own dip


class Rebound:
    """A second system beside the real one, in which the homes stay off."""

    def __init__(self, state: State) -> None:
        self._state = state.copy()
        self._kw = 0.0
        self.until_ms = 0
        self._rows = np.empty((1024, COLUMNS))

    def add(self, now: int, kw: float) -> None:
        self._kw = self._kw + max(kw, 0)
        self.until_ms = now + _FOLLOWED_MS

    def dip_hz(self, system: System, real: Floats, fine_ms: int) -> float:
        """Follow the real system over the same stretch, and return the most that it lies below."""
        stops = Stops(min(int(real[-1, TIME]), self.until_ms), -math.inf, math.inf, math.inf)
        first_ms, most_hz = int(self._state.times_ms[0]), 0.0
        while (now := int(self._state.times_ms[0])) < stops.until_ms:
            ramped_kw = system.deficit_kw_per_s * (now - first_ms) / SECOND
            spared = system._replace(deficit_kw=system.deficit_kw + ramped_kw - self._kw)
            count = integrate(self._state, spared, stops, fine_ms, np.zeros((0, 2)), self._rows)
            rows = self._rows[:count][self._rows[:count, TIME] >= real[0, TIME]]
            gaps_hz = rows[:, HZ] - np.interp(rows[:, TIME], real[:, TIME], real[:, HZ])
            most_hz = float(gaps_hz.max(initial=most_hz))
        return most_hz
