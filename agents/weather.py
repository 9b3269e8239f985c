"""Outdoor temperature and sunshine, the same across the area."""

import numpy as np

from cosim.agents.measured import Measured, SeriesFile, SolarFile
from cosim.core.arrays import Floats, Ints
from cosim.core.clock import Clock
from cosim.core.settings import Settings, Share, Temperature, setting
from cosim.core.units import DAY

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
    temperature_file: SeriesFile | None = setting(None, "Measured, in place of `temperature`.")
    solar_file: SolarFile | None = setting(
        None,
        "One installation's measured output, which every panel follows in place of `sunshine`.",
    )


class Weather:
    """Each method takes minutes of the run. `sun` is a panel's measured output over its rating."""

    def __init__(
        self,
        settings: WeatherSettings,
        clock: Clock,
        measured_c: Measured | None = None,
        sun: Measured | None = None,
    ) -> None:
        self._settings, self._clock, self._measured_c, self._sun = settings, clock, measured_c, sun

    def mean_temperature_c(self, minutes: Ints) -> Floats:
        """Of the day, or of the 24 hours around each measured time."""
        if measured := self._measured_c:
            steps = DAY // measured.step_ms
            padded = np.pad(measured.values[0], (steps // 2, (steps - 1) // 2), "edge")
            sums = np.append(0, padded.cumsum())
            return np.asarray((sums[steps:] - sums[:-steps])[measured.steps(minutes)] / steps)
        if self._settings.temperature_c is not None:
            return np.full(len(minutes), self._settings.temperature_c)
        middles = (np.arange(12) + 0.5) * 365 / 12
        return np.interp(self._clock.day_of_year(minutes), middles, _MONTHLY_C, period=365)

    def temperature_c(self, minutes: Ints) -> Floats:
        if self._measured_c:
            return self._measured_c.at(minutes)
        angle = 2 * np.pi * (self._clock.day_of_year(minutes) - 14 / 24)
        return self.mean_temperature_c(minutes) + _SWING_C * np.cos(angle)

    def solar_share(self, minutes: Ints) -> Floats:
        """A panel's output over its rating, in proportion to the sine of the sun's height."""
        if self._sun:
            return self._sun.at(minutes)
        day = self._clock.day_of_year(minutes)
        declination = -_TILT * np.cos(2 * np.pi * (day + 10) / 365.25)
        noon = np.cos(declination) * np.cos(_LATITUDE)
        level = np.sin(declination) * np.sin(_LATITUDE)
        return np.asarray(
            self._settings.sunshine * np.maximum(level - noon * np.cos(2 * np.pi * day), 0)
        )
