"""Bills the homes on the dynamic tariff, and charges their supplier for its imbalance."""

import numpy as np

from cosim.agents.operators.market import TariffDay
from cosim.agents.operators.operator import Office
from cosim.agents.portfolio import HOMES
from cosim.agents.settlement.ledger import Ledger
from cosim.agents.settlement.meter_book import MeterBook
from cosim.core.arrays import Ints
from cosim.core.context import Figures
from cosim.core.units import HOUR


class Bills:
    """Only the homes whose readings came are billed, and set against what was bought for them."""

    def __init__(self, office: Office, meters: Ints, ledger: Ledger) -> None:
        self._clock, self._settings = office.context.clock, office.rules.supplier
        self._ledger = ledger
        self.book = MeterBook(office.topology.nodes.count, meters)
        self._terms: dict[int, tuple[float, float]] = {}
        self._imbalance_gbp = 0.0

    def take(self, day: TariffDay) -> None:
        if day.bought_kw is not None:
            terms = zip(day.prices_gbp_mwh.tolist(), day.bought_kw.tolist(), strict=True)
            self._terms.update(enumerate(terms, day.first))

    def settle(self, period: int) -> None:
        energy_kwh, settings = self.book.close(period)[0], self._settings
        if period not in self._terms:
            return
        price, each_kw = self._terms.pop(period)
        hours = self._clock.period_ms(period) / HOUR
        used_kwh = float(np.nansum(energy_kwh))
        bought_kwh = each_kw * hours * int(np.isfinite(energy_kwh).sum())
        short_kwh = used_kwh - bought_kwh
        imbalance_price = settings.short_gbp_mwh if short_kwh > 0 else settings.long_gbp_mwh
        for parties, reason, kwh, gbp_mwh in (
            ((HOMES, "supplier"), "energy", used_kwh, price),
            (("supplier", "wholesale"), "energy", bought_kwh, settings.wholesale_gbp_mwh),
            (("supplier", "wholesale"), "imbalance", short_kwh, imbalance_price),
        ):
            self._ledger.pay(period, parties, "supplier", reason, kwh * gbp_mwh / 1000, kwh)
        self._imbalance_gbp += short_kwh * (imbalance_price - settings.wholesale_gbp_mwh) / 1000

    def figures(self) -> Figures:
        return {
            "tariff_bills_gbp": self._ledger.spent_gbp(HOMES, "energy"),
            "imbalance_cost_gbp": self._imbalance_gbp,
        }
