"""Means over seeds, and their differences, with Student's t intervals."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """The bounds are NaN if fewer than two runs are behind it."""

    mean: float
    low: float
    high: float
    runs: int


def mean_of(values: ArrayLike, confidence: float) -> Estimate:
    """A two-sided interval. A run that has no value is left out."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Estimate(float([*known, math.nan][0]), math.nan, math.nan, len(known))
    if known.min() == known.max():
        return Estimate(float(known[0]), float(known[0]), float(known[0]), len(known))
    variance = known.var(ddof=1) / len(known)
    return _around(float(known.mean()), variance, len(known) - 1, confidence, len(known))


def difference(baseline: pd.Series, other: pd.Series, confidence: float) -> tuple[Estimate, bool]:
    """`other` less `baseline`, each indexed by seed, and whether that is paired.

    With too few seeds in common to pair, but enough on each side, the interval is Welch's.
    """
    baseline, other = baseline.dropna(), other.dropna()
    pairs, fewest = (other - baseline).dropna(), min(len(baseline), len(other))
    if len(pairs) >= min(fewest, 2):
        return mean_of(pairs, confidence), True
    gap = float(other.mean() - baseline.mean())
    if fewest < 2:
        return Estimate(gap, math.nan, math.nan, fewest), False
    parts = [(side.var() / len(side), len(side) - 1) for side in (baseline, other)]
    if not (variance := sum(part for part, _ in parts)):
        return Estimate(gap, gap, gap, fewest), False
    freedom = variance**2 / sum(part**2 / degrees for part, degrees in parts)
    return _around(gap, variance, freedom, confidence, fewest), False


def _around(mean: float, variance: float, freedom: float, confidence: float, runs: int) -> Estimate:
    half = float(stdtrit(freedom, (1 + confidence) / 2)) * math.sqrt(variance)
    return Estimate(mean, mean - half, mean + half, runs)
