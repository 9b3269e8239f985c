"""What the dynamic tariff truly did, which no agent could measure without a control group."""

from collections import defaultdict
from datetime import date

import numpy as np

from cosim.agents.households.tariff import TariffResponse
from cosim.core.arrays import Bools, Floats
from cosim.core.context import Context, Figures
from cosim.core.units import HOUR


class TariffAudit:
    """`prices_gbp_mwh` are the supplier's, for each half hour, whether or not homes heard them."""

    def __init__(self, context: Context, response: TariffResponse, normal_gbp_mwh: float) -> None:
        self._context, self._response, self._normal = context, response, normal_gbp_mwh
        self.prices_gbp_mwh = np.full(context.clock.periods, normal_gbp_mwh)
        self._changed_kwh = np.zeros(len(response.homes))
        self._high, self._informed = np.zeros(4), list[float]()
        self._peaks_kw: dict[date, Floats] = defaultdict(lambda: np.zeros(2))

    def add(self, period: int, kwh: Floats, has_supply: Bools) -> None:
        """`kwh` is what every home's meter showed."""
        homes, clock = self._response.homes, self._context.clock
        if not len(homes):
            return
        start_ms = clock.period_start(period)
        price = float(self.prices_gbp_mwh[period])
        before_kwh = self._changed_kwh
        self._changed_kwh = self._response.kwh[homes]
        change_kwh = (self._changed_kwh - before_kwh) * has_supply[homes]
        kw = np.stack([kwh[homes], kwh[homes] - change_kwh]) * HOUR / clock.period_ms(period)
        mean_kw, usual_kw = kw.mean(axis=1)
        sd_kw, usual_sd_kw = kw.std(axis=1)
        informed = float(np.mean(self._response.prices_gbp_mwh(homes, np.array([period])) == price))
        self._high += np.array([mean_kw, usual_kw, sd_kw, usual_sd_kw]) * (price > self._normal)
        if price != self._normal:
            self._informed.append(informed)
        peaks_kw = self._peaks_kw[clock.local(start_ms).date()]
        np.maximum(peaks_kw, [mean_kw * (price < self._normal), usual_kw], out=peaks_kw)
        self._context.recorder.add(
            "tariff",
            time=start_ms,
            price_gbp_mwh=price,
            homes=len(homes),
            informed_percent=100 * informed,
            mean_kw=mean_kw,
            usual_kw=usual_kw,
            sd_kw=sd_kw,
            usual_sd_kw=usual_sd_kw,
        )

    def figures(self) -> Figures:
        mean, usual, sd, usual_sd = self._high.tolist()
        ratios = [float(low / peak) for low, peak in self._peaks_kw.values() if min(low, peak) > 0]
        informed_percent = 100 * float(np.mean(self._informed)) if self._informed else None
        return {
            "high_price_response_percent": 100 * (1 - mean / usual) if usual > 0 else None,
            "high_price_narrowing_percent": 100 * (1 - sd / usual_sd) if usual_sd else None,
            "low_price_peak_ratio": max(ratios, default=None),
            "tariff_informed_percent": informed_percent,
            "cycles_postponed": self._response.postponed,
            "cycles_dropped": self._response.dropped,
        }
