"""Models of the response to a high price, and what it is worth to a network."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats

Z_95 = NormalDist().inv_cdf(0.975)


class Prediction(NamedTuple):
    """A response, with the half-widths of its 95% intervals: for the mean, and for one event."""

    value: Floats
    mean_margin: Floats
    event_margin: Floats


@dataclass(frozen=True)
class Model:
    """A polynomial with the given `powers` of one variable. `noise` is the same for the errors.

    `scatter` is the reduced chi-squared: near 1 if events differ only as their errors suggest.
    """

    powers: tuple[int, ...]
    terms: Floats
    covariance: Floats
    noise: Floats
    scatter: float
    events: int

    @property
    def margins(self) -> Floats:
        """The half-width of each term's 95% interval."""
        return np.asarray(Z_95 * np.sqrt(np.diag(self.covariance)))

    def doubting(self, bias: float) -> "Model":
        """With intervals that allow for a bias in the last term, which tilts the line."""
        tilt = bias * self.covariance[-1] / self.covariance[-1, -1]
        return replace(self, covariance=self.covariance + np.outer(tilt, tilt))

    def at(self, x: Floats) -> Prediction:
        design = x[:, None] ** self.powers
        variance = np.einsum("ni,ij,nj->n", design, self.covariance, design)
        single = variance + (design @ self.noise) ** 2
        return Prediction(design @ self.terms, Z_95 * np.sqrt(variance), Z_95 * np.sqrt(single))


def share_model(baseline: Floats, response: Floats, error: Floats) -> Model | None:
    """The response as a share of the baseline. None with fewer than two events."""
    return _fit(baseline, (1,), response, error)


def temperature_model(temperature_c: Floats, response: Floats, error: Floats) -> Model | None:
    """A straight line. None with fewer than three events, or only one temperature."""
    return _fit(temperature_c, (0, 1), response, error)


def _fit(x: Floats, powers: tuple[int, ...], response: Floats, error: Floats) -> Model | None:
    """Least squares weighted with 1/error^2, over the events whose `x` is known."""
    known = ~np.isnan(x)
    design, response, error = x[known, None] ** powers, response[known], error[known]
    spare = len(design) - len(powers)
    if spare < 1 or np.linalg.matrix_rank(design) < len(powers):
        return None
    inverse = np.linalg.pinv(design / error[:, None])
    terms = inverse @ (response / error)
    scatter = float(np.sum(((response - design @ terms) / error) ** 2) / spare)
    # The published intervals trust the errors. That would overstate what is known of events that
    # scatter more than their errors allow, so there the intervals widen to match.
    widening = max(scatter, 1)
    noise = np.linalg.lstsq(design, error)[0] * np.sqrt(widening)
    return Model(powers, terms, inverse @ inverse.T * widening, noise, scatter, len(design))


class Capacity(NamedTuple):
    """The fall in the capacity that some homes need: from their mean, and from their spread."""

    from_mean_kw: float
    from_spread_kw: float

    @property
    def total_kw(self) -> float:
        return self.from_mean_kw + self.from_spread_kw

    @property
    def provisioning_factor(self) -> float:
        """NaN unless some capacity is freed."""
        return self.from_mean_kw / self.total_kw if self.total_kw > 0 else np.nan


def capacity_contribution(
    homes: int, mean_fall_kw: float, sd_fall_kw: float, confidence: float
) -> Capacity:
    z = NormalDist().inv_cdf(confidence)
    return Capacity(homes * mean_fall_kw, z * homes**0.5 * sd_fall_kw)
