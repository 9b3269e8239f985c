"""Home batteries: they cover the home's demand, take its spare solar, and fill overnight."""

from collections.abc import Callable

import numpy as np

from cosim.agents.households.settings import BatterySettings
from cosim.core.arrays import Bools, Floats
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


class Batteries:
    """In `kw` and `stored_kwh`, row 0 is each one left alone and row 1 is what really happens."""

    def __init__(self, context: Context, settings: BatterySettings, homes: int) -> None:
        self._clock, self._settings = context.clock, settings
        self.home = np.flatnonzero(context.stream("owns/battery").pick(homes, settings.share))
        self.kw, self.stored_kwh = np.zeros((2, 2, len(self.home)))

    def warm_up(self, home_kw: Callable[[int], Floats]) -> None:
        """Start in steady state, by living through the day before on the homes' expected demand."""
        everyone = np.ones(len(self.home), dtype=bool)
        for minute in range(-1440, 0, 30):
            self._choose(minute * MINUTE, 0.5, ~everyone, everyone, home_kw(minute + 15))
            self.stored_kwh += stored_kw(self.kw, self._settings.efficiency) * 0.5

    def advance(self, now: int, hours: float, called: Bools, live: Bools, home_kw: Floats) -> None:
        """`home_kw` is what each battery's home imports without it."""
        self.stored_kwh += stored_kw(self.kw, self._settings.efficiency) * hours
        self._choose(now, (next_multiple(now, MINUTE) - now) / HOUR, called, live, home_kw)

    def _choose(self, now: int, ahead: float, called: Bools, live: Bools, home_kw: Floats) -> None:
        settings = self._settings
        wanted_kw, most_kw = np.empty_like(self.kw), settings.power_kw
        if 0 <= self._clock.local_minute(now) % 1440 - _FILLS_FROM < _FILLS_FOR:
            wanted_kw[:] = min(
                settings.capacity_kwh / settings.efficiency / (_FILLS_FOR / 60), most_kw
            )
        else:
            wanted_kw[:] = np.minimum(np.maximum(-home_kw, -most_kw), most_kw)
        wanted_kw[1] = np.where(called, -most_kw, wanted_kw[1]) * live
        self.kw = battery_kw(
            wanted_kw, self.stored_kwh, settings.capacity_kwh, settings.efficiency, ahead
        )
