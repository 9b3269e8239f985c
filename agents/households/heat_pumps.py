"""Heat pumps. A home left alone follows measured heat demand; under an order it cools.

With x the degrees below where it would have been, C dx/dt = heat withheld - UA x.
"""

import numpy as np

from cosim.agents.households.catalogue import HABIT_MINUTES
from cosim.agents.households.settings import HeatPumpSettings
from cosim.agents.shapes import at, week
from cosim.agents.weather import Weather
from cosim.core.arrays import Bools, Floats, Ints, compiled
from cosim.core.context import Context
from cosim.core.units import HOUR, MINUTE, hours_to_next_minute

# Published: Watson, Lomas and Buswell (2021). The shape is for days of 1.5-4.5 C.
_SHAPE = week(
    ".58 .62 .69 .77 .87 1.05 1.29 1.42 1.35 1.2 1.06 .99 "
    ".97 .94 .96 1.04 1.14 1.2 1.2 1.16 1.12 1.01 .77 .59"
)
_LOSS_KW_PER_C = 5.88 / 24
_CAPACITY_KWH_PER_C = 5.0  # assumed
_RATED_HEAT_KW = 8.0  # assumed
_RECOVERY_HOURS = 0.25  # assumed: the thermostat's time constant
COLD_C = 1.0


class HeatPumps:
    """In `kw`, row 0 is each pump left alone and row 1 is what really happens.

    One that is called makes its band last until its `paced_ms`.
    """

    def __init__(
        self, context: Context, settings: HeatPumpSettings, weather: Weather, size: Floats
    ) -> None:
        self._clock, self._weather, self._band_c = context.clock, weather, settings.comfort_band_c
        self.home = np.flatnonzero(context.stream("owns/heat pump").pick(len(size), settings.share))
        self.size = size[self.home]
        self.kw = np.zeros((2, len(self.home)))
        self.cooling_c, self._withheld_kw = np.zeros((2, len(self.home)))
        self.cold_hours = 0.0
        self.paced_ms = np.zeros(len(self.home), np.int64)
        self._habit = (
            context.stream("heating habit").uniform(self.home) * 2 * HABIT_MINUTES
        ).astype(int)
        minutes = np.arange(-HABIT_MINUTES, context.clock.end_ms // MINUTE + HABIT_MINUTES + 1)
        self._heat_kw, self._cop = self._heat_and_cop(minutes)

    @property
    def stored_kwh(self) -> float:
        """The electricity that a home of the middle size saves by cooling through its band."""
        return self._band_c * _CAPACITY_KWH_PER_C / float(self._cop.mean())

    def expected_kw(self, minutes: Ints) -> Floats:
        return np.divide(*self._heat_and_cop(minutes))

    def advance(self, now: int, hours: float, called: Bools, live: Bools) -> None:
        minute, ahead = now // MINUTE, hours_to_next_minute(now)
        self.cold_hours += hours * _heat(
            (self.kw, self.cooling_c, self._withheld_kw),
            (self.size, self._habit, self.paced_ms),
            self._heat_kw[minute:],
            (now, hours, ahead, self._band_c, self._cop[minute + HABIT_MINUTES]),
            called,
            live,
        )

    def _heat_and_cop(self, minutes: Ints) -> tuple[Floats, Floats]:
        mean_c = self._weather.mean_temperature_c(minutes)
        daily_kwh = np.maximum(np.maximum(97.2 - 5.88 * mean_c, 30 - 1.11 * mean_c), 0)
        cop = np.maximum(2.4 + 0.06 * self._weather.temperature_c(minutes), 1)  # assumed
        return daily_kwh / 24 * at(_SHAPE, self._clock, minutes), cop


@compiled
def _heat(
    state: tuple[Floats, Floats, Floats],
    homes: tuple[Floats, Ints, Ints],
    kw_by_habit: Floats,
    terms: tuple[int, float, float, float, float],
    called: Bools,
    live: Bools,
) -> int:
    """Heat is for a home of the middle size. Returns how many homes were cold."""
    kw, cooling_c, withheld_kw = state
    now, hours, ahead, band_c, cop = terms
    size, habit, paced_ms = homes
    cold = 0
    for i in range(len(size)):
        usual_kw = kw_by_habit[habit[i]]
        cold += cooling_c[i] > COLD_C
        cooling_c[i] += (withheld_kw[i] - _LOSS_KW_PER_C * cooling_c[i]) * (
            hours / _CAPACITY_KWH_PER_C
        )
        c_an_hour = -cooling_c[i] / _RECOVERY_HOURS
        if called[i]:
            c_an_hour = (band_c - cooling_c[i]) / max(ahead, (paced_ms[i] - now) / HOUR)
        heat_kw = usual_kw - _LOSS_KW_PER_C * cooling_c[i] - _CAPACITY_KWH_PER_C * c_an_hour
        heat_kw = min(max(heat_kw, 0), max(usual_kw, _RATED_HEAT_KW)) * live[i]
        withheld_kw[i] = usual_kw - heat_kw
        kw[0, i], kw[1, i] = usual_kw * (size[i] / cop), heat_kw * (size[i] / cop)
    return cold
