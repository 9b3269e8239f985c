"""Scores and pays Sustain-H's months from a portfolio's meter readings."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.units import HALF_HOUR, MINUTE
from cosim.input.series.reading import Meters
from cosim.input.tables import times
from cosim.services import sustain_h


@dataclass(frozen=True)
class Contract:
    window: str
    baseline_kw: float
    target_kw: float
    derating: float

    @property
    def capacity_kw(self) -> float:
        return round(self.baseline_kw - self.target_kw, 9)


@dataclass(frozen=True)
class Month:
    """`starts_ms` and `demand_kw` have a row for each delivery day, of its window's half hours."""

    contract: Contract
    days: list[date]
    starts_ms: Ints
    demand_kw: Floats

    @property
    def ratios(self) -> Floats:
        """NaN for a day that lacks a half hour, which might have been its highest."""
        highest_kw: Floats = self.demand_kw.max(axis=1)
        return (self.contract.baseline_kw - highest_kw) / self.contract.capacity_kw

    def mean_score(self, of_gaps: float = 0.0) -> float:
        """A day with a gap has shown no delivery, so earns nothing."""
        return float(np.nan_to_num(sustain_h.score(self.ratios), nan=of_gaps).mean())

    def payment_gbp(self, of_gaps: float = 0.0) -> float:
        """To the penny, with a half rounded up."""
        score = self.mean_score(of_gaps)
        gbp = sustain_h.payment_gbp(self.contract.capacity_kw, score, self.contract.derating)
        return float(Decimal(f"{gbp:.8f}").quantize(Decimal("0.01"), ROUND_HALF_UP))


def months_read(meters: Meters, window: str) -> list[date]:
    """The first day of each month from the first to the last with a reading in the window."""
    clock = times.to_london(meters.series().times_ms).astype("datetime64[ms]")
    days = clock.astype("datetime64[D]")
    minutes, (start, end) = (clock - days).astype(np.int64) // MINUTE, sustain_h.WINDOWS[window]
    months = days[np.is_busday(days) & (minutes >= start) & (minutes < end)].astype("datetime64[M]")
    return list(np.arange(months[0], months[-1] + 1).tolist()) if months.size else []


def settle_month(meters: Meters, contract: Contract, month: date) -> Month:
    days = sustain_h.delivery_days(month.year, month.month)
    start, end = sustain_h.WINDOWS[contract.window]
    clock_ms = times.midnights_ms(days)[:, None] + np.arange(
        start * MINUTE, end * MINUTE, HALF_HOUR
    )
    starts_ms = times.from_london(clock_ms.ravel())[0]
    demand_kw = meters.averaged(HALF_HOUR).at(starts_ms)[0]
    return Month(contract, days, starts_ms.reshape(len(days), -1), demand_kw.reshape(len(days), -1))
