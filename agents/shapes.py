"""Patterns that repeat each week in London clock time, with a value for each minute."""

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.clock import WEEK_MINUTES, Clock

_COLDEST_DAY = 20  # assumed: demand follows the season's temperature, which is lowest then


def week(weekday: str, weekend: str | None = None) -> Floats:
    """Minutes from Monday's midnight, interpolated between the means of 24 hours."""
    days = [weekday] * 5 + [weekend or weekday] * 2
    hourly = np.array(" ".join(days).split(), dtype=float)
    middles = 60 * np.arange(len(hourly)) + 29.5
    return np.asarray(np.interp(np.arange(WEEK_MINUTES), middles, hourly, period=WEEK_MINUTES))


def spread(pattern: Floats, weights: Floats, first_lag: int = 0) -> Floats:
    """The sum over k of `weights[k]` times the pattern `first_lag + k` minutes earlier."""
    kernel = np.bincount(
        (first_lag + np.arange(len(weights))) % WEEK_MINUTES, weights, WEEK_MINUTES
    )
    return np.fft.irfft(np.fft.rfft(pattern) * np.fft.rfft(kernel), WEEK_MINUTES)


def at(pattern: Floats, clock: Clock, minutes: Ints) -> Floats:
    """The pattern at minutes of the run."""
    return pattern[clock.local_minutes(minutes) % WEEK_MINUTES]


def wintriness(clock: Clock, minutes: Ints) -> Floats:
    """From 1 in January to 0 in July."""
    angle = 2 * np.pi * (clock.day_of_year(minutes) - _COLDEST_DAY) / 365.25
    return np.asarray(np.clip(0.5 + 0.6 * np.cos(angle), 0, 1))


def in_season(winter: Floats, summer: Floats, clock: Clock, minutes: Ints) -> Floats:
    """A blend of two patterns by `wintriness`."""
    wintry = wintriness(clock, minutes)
    return wintry * at(winter, clock, minutes) + (1 - wintry) * at(summer, clock, minutes)
