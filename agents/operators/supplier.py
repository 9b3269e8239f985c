"""The supplier: tells homes its prices, buys their energy ahead, and warns of triads."""

import math
from collections.abc import Callable
from typing import NamedTuple

import mesa
import numpy as np

from cosim.agents.households.tariff import DAY_AHEAD, strength
from cosim.agents.operators.market import DEAREST_GBP_MWH, Span, TariffDay, Volumes
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.policies.seat import within
from cosim.agents.policies.supplier import DayAheadView, SupplierPolicy, SupplyView
from cosim.core.arrays import Floats, Ints, boxed, frozen
from cosim.core.clock import Clock
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import HOUR, MINUTE, NEVER
from cosim.services.dtou.schedule import DAY_STARTS_MS

_PRICE_BYTES = 160  # assumed
_NOTICE_AT = 8 * 60  # published: in clock minutes, on the day before
_EXPECTED_RESPONSE = 0.078  # published: of demand, at the high price
_WARNING_AHEAD_MS = 8 * HOUR  # assumed


class Supply(NamedTuple):
    """What the supplier knows of its own."""

    homes: Ints
    """The nodes of those on the tariff."""
    expected_kw: Callable[[Ints], Floats]
    """Of their mean, at minutes of the run."""
    planned_gbp_mwh: Floats | None
    """For each half hour of the run."""
    warnings_ms: Ints
    """The start and end of each triad warning."""


class Supplier(Operator):
    """`price_gbp_mwh` is the last that it sent for at once, and NaN before any.

    `prices_gbp_mwh` has the day-ahead price of each half hour of the run, once it is set.
    """

    def __init__(self, model: mesa.Model, office: Office, supply: Supply) -> None:
        super().__init__(model, office, "supplier")
        self._supply, self._tariff = supply, office.rules.supplier.tariff
        self.seat = self._take_seat("supplier", office.rules.supplier, "the supplier")
        self.sets_prices = self.seat.overrides("price", SupplierPolicy)
        self.price_gbp_mwh, self.wake_ms = math.nan, 0
        self.prices_gbp_mwh = np.full(self.clock.periods, np.nan)
        self._volumes = Volumes(math.nan, 0.0, math.nan)
        self._cause = NO_CAUSE
        self._days = _tariff_days(self.clock) if len(supply.homes) else []
        self._warnings = [Span(*span) for span in supply.warnings_ms.tolist()]

    def act(self, now: int) -> None:
        while self._days and now >= self._days[0][0]:
            self._announce(now, *self._days.pop(0)[1:])
        while self._warnings and now >= self._warnings[0].start_ms - _WARNING_AHEAD_MS:
            warning = self._warnings.pop(0)
            for aggregator in self.office.topology.nodes.of("aggregator").tolist():
                self.send(now, "warning", aggregator, warning)
        mean_kw, read_share, end_ms = self._volumes
        view = SupplyView(now, mean_kw, read_share, now - end_ms)
        if (price := self.seat.ask("price", view, _checked)) is not None:
            homes = self.office.topology.nodes.of("home")
            self.price_gbp_mwh = price
            prices = np.full(len(homes), price)
            self.office.outbox.send(
                "price", self.node, homes, now, _PRICE_BYTES, self._cause, price_gbp_mwh=prices
            )
        self.wake_ms = min(
            self.clock.next_period_start(now) if self.sets_prices else NEVER,
            self._days[0][0] if self._days else NEVER,
            self._warnings[0].start_ms - _WARNING_AHEAD_MS if self._warnings else NEVER,
        )

    def _announce(self, now: int, weekday: int, periods: Ints) -> None:
        """Homes hear only of days that are not all normal, as in the trial."""
        supply, tariff = self._supply, self._tariff
        start_ms = self.clock.period_start(0) + periods * 30 * MINUTE
        inside = (periods >= 0) & (periods < self.clock.periods)
        planned = None
        if supply.planned_gbp_mwh is not None:
            planned = np.full(len(periods), tariff.normal_gbp_mwh)
            planned[inside] = supply.planned_gbp_mwh[periods[inside]]
        expected_kw = frozen(supply.expected_kw(start_ms // MINUTE + 15))
        levels = tariff.low_gbp_mwh, tariff.normal_gbp_mwh, tariff.high_gbp_mwh
        view = DayAheadView(now, weekday, start_ms, expected_kw, planned, *levels)
        dearest = np.full(len(periods), DEAREST_GBP_MWH)
        prices = frozen(self.seat.ask("day_ahead", view, lambda v, p: within(p, -dearest, dearest)))
        self.prices_gbp_mwh[periods[inside]] = prices[inside]
        day = TariffDay(int(periods[0]), prices)
        if (prices != tariff.normal_gbp_mwh).any():
            content = boxed(day, len(supply.homes))
            self.office.outbox.send(
                DAY_AHEAD, self.node, supply.homes, now, _PRICE_BYTES, content=content
            )
        bought_kw = expected_kw * (1 - _EXPECTED_RESPONSE * strength(prices, tariff.normal_gbp_mwh))
        position = day._replace(bought_kw=bought_kw)
        self.send(now, "position", self._settlement, position)

    def _on_volumes(self, now: int, message: Message) -> None:
        if not message.content.end_ms <= self._volumes.end_ms:
            self._volumes, self._cause = message.content, message.id


def _tariff_days(clock: Clock) -> list[tuple[int, int, Ints]]:
    """For each that the run touches: when it is announced, its weekday and its half hours."""
    periods = np.arange(-50, clock.periods + 50)
    minutes = clock.local_minutes(clock.period_start(0) // MINUTE + 30 * periods)
    days = (minutes - DAY_STARTS_MS // MINUTE) // 1440
    touched = np.unique(days[50:-50])
    notices_ms = clock.run_minutes(1440 * (touched - 1) + _NOTICE_AT) * MINUTE
    return [
        (notice_ms, day % 7, periods[days == day])
        for notice_ms, day in zip(notices_ms.tolist(), touched.tolist(), strict=True)
    ]


def _checked(view: SupplyView, price: float | None) -> float | None:
    if price is not None and not math.isfinite(price := float(price)):
        raise ValueError(f"it must return a price or None, and returned {price}")
    return price
