"""The prices that each home has been told of, for its policy to see."""

import numpy as np

from cosim.agents.households.tariff import TariffResponse
from cosim.agents.operators.market import TariffDay
from cosim.core.arrays import Floats, Ints, frozen


class KnownPrices:
    """A home's prices are NaN until it is told one."""

    def __init__(self, count: int, tariff: TariffResponse) -> None:
        self._tariff, self._period = tariff, -1
        self._live_gbp_mwh, self._sent_ms, self._day_ahead_gbp_mwh = np.full((3, count), np.nan)

    def read_live(self, homes: Ints, sent_ms: Ints, price_gbp_mwh: Floats) -> Ints:
        """Returns the homes that had no newer one."""
        is_newer = ~(sent_ms < self._sent_ms[homes])
        homes = homes[is_newer]
        self._live_gbp_mwh[homes], self._sent_ms[homes] = price_gbp_mwh[is_newer], sent_ms[is_newer]
        return homes

    def read_day_ahead(self, homes: Ints, day: TariffDay) -> None:
        self._period = -1
        self._tariff.read(homes, day)

    def move_to(self, period: int) -> Ints:
        """Returns the homes whose day-ahead price changes."""
        homes = self._tariff.homes
        if not len(homes) or period == self._period:
            return homes[:0]
        prices = self._tariff.prices_gbp_mwh(homes, np.array([period]))[:, 0]
        is_news = prices != self._day_ahead_gbp_mwh[homes]
        self._day_ahead_gbp_mwh[homes], self._period = prices, period
        return np.asarray(homes[is_news])

    def view(self, now: int) -> tuple[Floats, Floats, Floats]:
        """The live price, its age and the day-ahead price."""
        return frozen(self._live_gbp_mwh), now - self._sent_ms, frozen(self._day_ahead_gbp_mwh)
