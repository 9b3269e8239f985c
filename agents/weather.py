"""Outdoor temperature and sunshine, the same across the area."""

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.clock import Clock
from cosim.core.settings import Settings, Share, Temperature, setting

# Fitted: monthly means at London City Airport in 2013.
_MONTHLY_C = (4.6, 3.7, 3.6, 8.5, 11.7, 15.1, 20.3, 19.5, 15.7, 14.3, 8.4, 8.1)
_SWING_C = 1.5  # assumed: either side of the day's mean, warmest at 14:00 UTC
_LATITUDE = np.radians(52)
_TILT = np.radians(23.44)


class WeatherSettings(Settings):
    """The weather."""

    temperature_c: Temperature | None = setting(
        None, "Each day's mean outdoors. If left out, London's for the date in 2013.", "fitted"
    )
    sunshine: Share = setting(
        0.5, "A panel's output with the sun overhead, over its rating.", "assumed"
    )


class Weather:
    """Each method takes minutes of the run."""

    def __init__(self, settings: WeatherSettings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock

    def mean_temperature_c(self, minutes: Ints) -> Floats:
        if self._settings.temperature_c is not None:
            return np.full(len(minutes), self._settings.temperature_c)
        middles = (np.arange(12) + 0.5) * 365 / 12
        return np.interp(self._clock.day_of_year(minutes), middles, _MONTHLY_C, period=365)

    def temperature_c(self, minutes: Ints) -> Floats:
        angle = 2 * np.pi * (self._clock.day_of_year(minutes) - 14 / 24)
        return self.mean_temperature_c(minutes) + _SWING_C * np.cos(angle)

    def solar_share(self, minutes: Ints) -> Floats:
        """A panel's output over its rating, in proportion to the sine of the sun's height."""
        day = self._clock.day_of_year(minutes)
        declination = -_TILT * np.cos(2 * np.pi * (day + 10) / 365.25)
        noon, level = (
            np.cos(declination) * np.cos(_LATITUDE),
            np.sin(declination) * np.sin(_LATITUDE),
        )
        return np.asarray(
            self._settings.sunshine * np.maximum(level - noon * np.cos(2 * np.pi * day), 0)
        )
