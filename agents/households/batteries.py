"""Home batteries: they cover the home's demand, take its spare solar, and fill overnight."""

from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable

from cosim.agents.households.settings import BatterySettings
from cosim.core.arrays import Array, Bools, Floats, compiled
from cosim.core.context import Context
from cosim.core.units import HOUR, MINUTE, next_multiple

_FILLS_FROM, _FILLS_FOR = 30, 300  # assumed: a cheap rate from 00:30 for five hours


def battery_kw(
    wanted_kw: Floats,
    stored_kwh: Floats,
    capacity_kwh: Floats | float,
    efficiency: float,
    hours: float,
) -> Floats:
    """As much of the wanted charging (or discharging, if negative) as can last for `hours`."""
    return np.minimum(
        np.maximum(wanted_kw, -stored_kwh / hours),
        (capacity_kwh - stored_kwh) / (efficiency * hours),
    )


def stored_kw(kw: Floats, efficiency: float) -> Floats:
    """The rate of change of stored energy. All of the round trip's loss is taken on charging."""
    return np.minimum(kw, kw * efficiency)


register_jitable(battery_kw)
register_jitable(stored_kw)


class Batteries:
    """In `kw` and `stored_kwh`, row 0 is each one left alone and row 1 is what really happens.

    One that is called makes its charge last until its `paced_ms`.
    """

    def __init__(self, context: Context, settings: BatterySettings, homes: int) -> None:
        self._clock, self._settings = context.clock, settings
        self.home = np.flatnonzero(context.stream("owns/battery").pick(homes, settings.share))
        self.kw, self.stored_kwh = np.zeros((2, 2, len(self.home)))
        self.paced_ms = np.zeros(len(self.home), np.int64)

    def warm_up(self, home_kw: Callable[[int], Floats]) -> None:
        """Start in steady state, by living through the day before on the homes' expected demand."""
        everyone = np.ones(len(self.home), dtype=bool)
        for minute in range(-1440, 1, 30):
            self._run(minute * MINUTE, (0.5, 0.5), ~everyone, everyone, home_kw(minute + 15))

    def advance(self, now: int, hours: float, called: Bools, live: Bools, home_kw: Floats) -> None:
        """`home_kw` is what each battery's home imports without it."""
        self._run(now, (hours, (next_multiple(now, MINUTE) - now) / HOUR), called, live, home_kw)

    def _run(
        self, now: int, hours: tuple[float, float], called: Bools, live: Bools, home_kw: Floats
    ) -> None:
        settings, wanted_kw = self._settings, -home_kw
        if 0 <= self._clock.local_minute(now) % 1440 - _FILLS_FROM < _FILLS_FOR:
            wanted_kw[:] = settings.capacity_kwh / settings.efficiency / (_FILLS_FOR / 60)
        ratings = settings.power_kw, settings.capacity_kwh, settings.efficiency
        paced_hours = (self.paced_ms - now) / HOUR
        _cycle((self.kw, self.stored_kwh), wanted_kw, hours, ratings, paced_hours, called, live)


@compiled
def _cycle(
    state: tuple[Array, Array],
    wanted_kw: Floats,
    hours: tuple[float, float],
    ratings: tuple[float, float, float],
    paced_hours: Floats,
    called: Bools,
    live: Bools,
) -> None:
    """`hours` are those since the last step, and those to the next."""
    (kw, stored_kwh), (past, ahead), (most_kw, capacity_kwh, efficiency) = state, hours, ratings
    for i in range(len(wanted_kw)):
        alone_kw = min(max(wanted_kw[i], -most_kw), most_kw)
        for row in range(2):
            stored_kwh[row, i] += stored_kw(kw[row, i], efficiency) * past
        called_kw = -min(most_kw, stored_kwh[1, i] / max(ahead, paced_hours[i]))
        for row, goal_kw in enumerate((alone_kw, (called_kw if called[i] else alone_kw) * live[i])):
            kw[row, i] = battery_kw(goal_kw, stored_kwh[row, i], capacity_kwh, efficiency, ahead)
