"""Home batteries: they cover the home's demand, take its spare solar, and fill overnight."""

from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable

from cosim.agents.households.settings import BatterySettings
from cosim.core.arrays import Array, Bools, Floats, Ints, compiled
from cosim.core.context import Context
from cosim.core.units import HOUR, MINUTE, hours_to_next_minute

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

    def warm_up(self, home_kw: Callable[[Ints], Floats]) -> None:
        """Start in steady state, by living through the day before on the homes' expected demand.

        `home_kw` gives a row for each of the minutes that it is asked for.
        """
        everyone = np.ones(len(self.home), dtype=bool)
        minutes = np.arange(-1440, 1, 30)
        for minute, kw in zip(minutes.tolist(), home_kw(minutes + 15), strict=True):
            self._run(minute * MINUTE, (0.5, 0.5), ~everyone, everyone, kw)

    def advance(self, now: int, hours: float, called: Bools, live: Bools, home_kw: Floats) -> None:
        """`home_kw` is what each battery's home imports without it."""
        self._run(now, (hours, hours_to_next_minute(now)), called, live, home_kw)

    def _run(
        self, now: int, hours: tuple[float, float], called: Bools, live: Bools, home_kw: Floats
    ) -> None:
        settings, wanted_kw = self._settings, -home_kw
        if 0 <= self._clock.local_minute(now) % 1440 - _FILLS_FROM < _FILLS_FOR:
            wanted_kw[:] = settings.capacity_kwh / settings.efficiency / (_FILLS_FOR / 60)
        ratings = settings.power_kw, settings.capacity_kwh, settings.efficiency
        state = self.kw, self.stored_kwh, self.paced_ms
        _cycle(state, wanted_kw, (now, *hours), ratings, called, live)


@compiled
def _cycle(
    state: tuple[Array, Array, Ints],
    wanted_kw: Floats,
    times: tuple[int, float, float],
    ratings: tuple[float, float, float],
    called: Bools,
    live: Bools,
) -> None:
    """`times` are now, the hours since the last step, and those to the next."""
    kw, stored_kwh, paced_ms = state
    now, past, ahead = times
    most_kw, capacity_kwh, efficiency = ratings
    for i in range(len(wanted_kw)):
        alone_kw = min(max(wanted_kw[i], -most_kw), most_kw)
        for row in range(2):
            stored_kwh[row, i] += stored_kw(kw[row, i], efficiency) * past
        real_kw = alone_kw
        if called[i]:
            real_kw = -min(most_kw, stored_kwh[1, i] / max(ahead, (paced_ms[i] - now) / HOUR))
        for row, goal_kw in enumerate((alone_kw, real_kw * live[i])):
            kw[row, i] = battery_kw(goal_kw, stored_kwh[row, i], capacity_kwh, efficiency, ahead)
