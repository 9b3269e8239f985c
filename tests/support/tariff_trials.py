"""Simulated trials of a dynamic tariff, whose true response is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cosim.input.series.series import Series

LOW, NORMAL, HIGH = 39.9, 117.6, 672.0


class Trial(NamedTuple):
    """`without_kw` is what the tariff group would have drawn with no events."""

    times_ms: np.ndarray
    prices: np.ndarray
    temperature_c: np.ndarray
    kw: np.ndarray
    without_kw: np.ndarray
    control_kw: np.ndarray

    @property
    def tariff(self):
        return Series(self.times_ms, self.prices)


def simulate(seed, homes=40, days=140, cut=0.078, rise=0.0, gaps=0.0):
    """Every fifth day has a high price, and every tenth a low one, from 17:00 to 23:00.

    Homes share the weather, differ in size, and have skewed noise that persists for hours.
    """
    random = np.random.default_rng(seed)
    first = pd.Timestamp("2013-01-07 05:00", tz="Europe/London")
    times = pd.date_range(first, first + pd.DateOffset(days=days), freq="30min", inclusive="left")
    since = times.tz_localize(None) - first.tz_localize(None)
    day, hour = np.asarray(since.days), np.asarray(times.hour + times.minute / 60)
    evening = (hour >= 17) & (hour < 23)
    prices = np.select([evening & (day % 5 == 2), evening & (day % 10 == 4)], [HIGH, LOW], NORMAL)
    weather = lfilter([1], [1, -0.7], random.normal(0, 2, days))
    temperature_c = 11 - 7 * np.cos(day / 58) + weather[day]
    shape = 0.3 + 0.35 * np.exp(-(((hour - 19) / 2.5) ** 2)) + 0.04 * (times.weekday >= 5)
    mean_kw = shape * (1.2 - 0.02 * temperature_c)

    def group():
        noise = lfilter([0.8], [1, -0.6], random.normal(0, 0.3, (homes, len(times)))).T
        return mean_kw[:, None] * random.gamma(6, 1 / 6, homes) * np.exp(noise - 0.045)

    without_kw, control_kw = group(), group()
    kw = without_kw * (1 - cut * (prices == HIGH) + rise * (prices == LOW))[:, None]
    for readings in (kw, control_kw) * (gaps > 0):
        readings[(random.random((days, homes)) < gaps)[day]] = np.nan
    return Trial(times.as_unit("ms").asi8, prices, temperature_c, kw, without_kw, control_kw)
