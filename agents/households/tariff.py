"""How homes answer day-ahead prices: they put off wet appliances, and go without some use.

It is laid over `Appliances`, so what each home would have done is known exactly.
"""

from typing import Any

import numpy as np

from cosim.agents.households.appliances import IDLE
from cosim.agents.households.catalogue import APPLIANCES, COLD, CYCLE_KW, GROUP_OF_KIND, WET
from cosim.agents.operators.service_settings import Tariff
from cosim.core.arrays import Array, Bools, Floats, Ints, sum_by
from cosim.core.context import Context
from cosim.core.units import HALF_HOUR, MINUTE
from cosim.services.dtou.schedule import PRICES_GBP_MWH

DAY_AHEAD = "price:day"
_FULL_RATIO = PRICES_GBP_MWH["high"] / PRICES_GBP_MWH["normal"]
_MEAN_DELAY_MINUTES = 90  # assumed: from the price falling to a cycle that was put off starting
_MINUTES = np.array([len(appliance.watts) for appliance in APPLIANCES])
_CHANGE = np.dtype([*((name, "i8") for name in ("home", "kind", "start")), ("sign", "f8")])


def strength(price: Floats, cheaper: Floats | float) -> Floats:
    """How much a difference in price moves homes: 0 for none, and 1 for the trial's high price
    against its normal one, or more. Between, it is assumed to follow the logarithm of the ratio."""
    ratio = np.maximum(price, 1) / np.maximum(cheaper, 1)
    return np.asarray(np.clip(np.log(ratio) / np.log(_FULL_RATIO), 0, 1))


class TariffResponse:
    """`homes` are on the tariff. One that has not heard of a day takes it to be normal.

    `kw` and `kwh` are the change that prices make in each of all the homes, now and so far.
    """

    def __init__(self, context: Context, settings: Tariff, units: Array, size: Floats) -> None:
        self._context, self._settings, self._units, self._size = context, settings, units, size
        self.homes = np.flatnonzero(context.stream("tariff").pick(len(size), settings.share))
        answers = context.stream("tariff/engaged").pick(len(size), settings.engaged)
        self._engaged = self.homes[answers[self.homes]]
        is_flexible = np.isin(units["home"], self._engaged) & (GROUP_OF_KIND[units["kind"]] != COLD)
        self._flexible = np.flatnonzero(is_flexible)
        self._days: dict[int, tuple[Floats, Bools]] = {}
        self._changes, self._minute = np.zeros(0, _CHANGE), -1
        self._priced: int | None = None
        self._dropping, self._can_move = np.zeros(len(size)), False
        self.kw, self.kwh = np.zeros((2, len(size)))
        self.is_active, self.postponed, self.dropped = False, 0, 0

    def read(self, homes: Ints, day: Any) -> None:
        nobody = np.zeros(len(self._size), dtype=bool)
        self._days.setdefault(day.first, (day.prices_gbp_mwh, nobody))[1][homes] = True
        self._priced = None

    def prices_gbp_mwh(self, homes: Ints, periods: Ints) -> Floats:
        """What these homes believe, with a column for each half hour."""
        prices = np.full((len(homes), len(periods)), self._settings.normal_gbp_mwh)
        for first, (announced, has_heard) in self._days.items():
            if (inside := (first <= periods) & (periods < first + len(announced))).any():
                prices[np.ix_(has_heard[homes], inside)] = announced[periods[inside] - first]
        return prices

    def advance(self, now: int, hours: float, rest_kw: float) -> None:
        """`rest_kw` is what the mean home draws beyond its appliances."""
        if self.is_active:
            self.kwh += self.kw * hours
        if (period := self._context.clock.period(now)) != self._priced:
            self._look_ahead(period)
        if (minute := now // MINUTE) > self._minute and self._can_move:
            self._move(minute, period)
        self._minute = minute
        changes = self._changes
        if self.is_active or len(changes) or self._dropping.any():
            self._changes = changes = changes[changes["start"] + _MINUTES[changes["kind"]] > minute]
            begun = changes[changes["start"] <= minute]
            kw = begun["sign"] * CYCLE_KW[begun["kind"], minute - begun["start"]]
            self.kw = sum_by(begun["home"], kw, len(self.kw)) - self._dropping * max(rest_kw, 0)
            self.is_active = bool(self.kw.any())

    def _look_ahead(self, period: int) -> None:
        settings = self._settings
        homes = self._engaged
        self._priced = period
        self._days = {k: day for k, day in self._days.items() if k + len(day[0]) > period - 1}
        prices = self.prices_gbp_mwh(homes, np.array([period]))[:, 0]
        dearness = strength(prices, settings.normal_gbp_mwh)
        self._dropping[homes] = settings.drop * dearness * self._size[homes]
        reach = period + settings.patience_ms // HALF_HOUR
        self._can_move = any(
            (announced[max(period - first, 0) : reach + 1 - first] != settings.normal_gbp_mwh).any()
            for first, (announced, _) in self._days.items()
            if first <= reach
        )

    def _move(self, minute: int, period: int) -> None:
        """A wet cycle that starts now may wait for the lowest price, and cooking may be dropped."""
        settings, context, units = self._settings, self._context, self._units
        rows = self._flexible[units["started"][self._flexible] == minute]
        if not len(rows := rows[units["stage"][rows] != IDLE]):
            return
        home, kind = units["home"][rows], units["kind"][rows]
        periods = period + np.arange(settings.patience_ms // HALF_HOUR + 1)
        prices = self.prices_gbp_mwh(home, periods)
        is_wet, lowest = GROUP_OF_KIND[kind] == WET, prices.min(axis=1)
        chance = np.where(
            is_wet,
            settings.shift * strength(prices[:, 0], lowest),
            settings.drop * strength(prices[:, 0], settings.normal_gbp_mwh),
        )
        entity = home * len(APPLIANCES) + kind
        is_moved = context.stream("tariff/moves").uniform(entity, minute) < chance
        if not is_moved.any():
            return
        units["is_moved"][rows[is_moved]] = True
        undone = np.zeros(len(rows), _CHANGE)
        undone["home"], undone["kind"], undone["start"], undone["sign"] = home, kind, minute, -1
        later, is_lowest = undone.copy(), prices == lowest[:, None]
        first = is_lowest.argmax(axis=1)
        delay = (
            -np.log(context.stream("tariff/delay").uniform(entity, minute)) * _MEAN_DELAY_MINUTES
        )
        # The delay wraps round within the spell of the lowest price.
        is_after = (np.arange(len(periods)) > first[:, None]) & ~is_lowest
        spell = np.where(is_after.any(axis=1), is_after.argmax(axis=1) - first, 48)
        opens = context.clock.period_start(period) // MINUTE + 30 * first
        later["start"], later["sign"] = opens + delay % (30 * spell), 1
        self._changes = np.concatenate([self._changes, undone[is_moved], later[is_moved & is_wet]])
        self.postponed += int((is_moved & is_wet).sum())
        self.dropped += int((is_moved & ~is_wet).sum())
