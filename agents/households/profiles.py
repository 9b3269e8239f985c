"""What a forecaster who knows the homes and the standard profiles would expect them to draw."""

import numpy as np

from cosim.agents.households.cars import Cars
from cosim.agents.households.catalogue import APPLIANCE_KW, REST_KW
from cosim.agents.households.heat_pumps import HeatPumps
from cosim.agents.households.metered import MeteredDemand
from cosim.agents.shapes import at, in_season
from cosim.agents.weather import Weather
from cosim.core.arrays import Floats, Ints
from cosim.core.clock import Clock

OWN, CAR, PUMP, SOLAR = range(4)


class Profiles:
    """A home is expected to import its column of `weights` times the `shapes`.

    Both have a row for its own use, its car, its heat pump and its solar panels.
    """

    def __init__(
        self,
        clock: Clock,
        weather: Weather,
        metered: MeteredDemand | None,
        cars: Cars,
        pumps: HeatPumps,
        size: Floats,
        solar_kw: Floats,
    ) -> None:
        self._clock, self._weather, self._metered = clock, weather, metered
        self._cars, self._pumps = cars, pumps
        self.weights = np.zeros((4, len(size)))
        self.weights[OWN], self.weights[SOLAR] = size, -solar_kw
        self.weights[CAR, cars.home], self.weights[PUMP, pumps.home] = 1, pumps.size

    def shapes(self, minutes: Ints) -> Floats:
        devices_kw = self._cars.expected_kw(minutes), self._pumps.expected_kw(minutes)
        return np.stack([self._own_kw(minutes), *devices_kw, self._weather.solar_share(minutes)])

    def rest_kw(self, minutes: Ints) -> Floats:
        """What the mean home draws beyond its appliances."""
        return in_season(*REST_KW, self._clock, minutes) * (self._metered is None)

    def _own_kw(self, minutes: Ints) -> Floats:
        if self._metered:
            return self._metered.mean.at(minutes)
        return self.rest_kw(minutes) + at(APPLIANCE_KW, self._clock, minutes)
