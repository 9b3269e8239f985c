"""Fits the errors to the readings, and lowers the weight of whatever the rest contradict.

A suspect is a reading, or one of the prior's errors. The suspects are the few whose removal takes
more from the chi-squared of the fit than they cost. A lone reading and the prior contradict each
other equally, so the prior costs more: it gives way only to readings that agree.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from cosim.core.arrays import Bools, Floats, Ints
from cosim.simulators.estimation.prior import Prior

# Assumed. A good reading is four standard deviations out once in 16,000.
_READING_COST, _PRIOR_COST = 4.0**2, 5.0**2
_LEAST_NOISE = 1e-6  # of a reading's prior variance, so that exact readings may repeat each other
_ROUNDING = 1e-12
_WIDER = (3, 10, 30, 100)


class Weights(NamedTuple):
    reading: Floats
    """The share of its pull on the estimate that each keeps."""
    more_noise: Floats
    more_variance: Floats


class Fit:
    """Weighted least squares, for `which` errors. `effects` has a row for each, by reading.

    With no `variance`, each has one.
    """

    def __init__(
        self, which: Ints, effects: Floats, noise: Floats, variance: Floats | None = None
    ) -> None:
        self.which, self.effects, self._variance = which, effects, variance
        self.variance = np.ones(len(which)) if variance is None else variance
        scaled = effects if variance is None else effects * np.sqrt(variance)[:, None]
        covariance = scaled.T @ scaled
        diagonal = covariance.reshape(-1)[:: len(noise) + 1]
        diagonal += _ROUNDING * diagonal + noise
        self.whiten: Floats = covariance
        """It turns the readings' gaps from the prior into independent ones of unit variance."""
        if len(noise):
            factor, failed = dpotrf(covariance.T, lower=True, overwrite_a=True)
            self.whiten = np.nan * factor if failed else dtrtri(factor, lower=True)[0]

    def errors(self, gaps: Floats) -> Floats:
        return self.variance * (self.effects @ (self.whiten @ gaps @ self.whiten))

    def learnt(self) -> Floats:
        """L, where the errors' covariance is now `diag(variance) - L L'`."""
        learnt = self.effects @ self.whiten.T
        return learnt if self._variance is None else self._variance[:, None] * learnt

    def is_strained(self, gaps: Floats) -> bool:
        """Whether a reading, or the chi-squared of them all, is far enough out to look further."""
        misfit, count = self.whiten @ gaps, len(gaps)
        if not _READING_COST < (total := misfit @ misfit) < np.inf:
            return False
        alone = (misfit @ self.whiten) ** 2 / np.einsum("ij,ij->j", self.whiten, self.whiten)
        return bool(alone.max() > _READING_COST or total > count + 3 * np.sqrt(2 * count))


class _Verdict(NamedTuple):
    """`gain` is the chi-squared that each candidate (columns) would remove in each suspect's stead,
    and `grip` the inverse variance with which its error would then be known.
    """

    suspects: list[int]
    gain: Floats
    grip: Floats
    cost: float  # of the suspects, the misfit that is left, and the width of the prior


def least_noise(effects: Floats, is_unknown: Bools) -> Floats:
    known = effects[~is_unknown] if is_unknown.any() else effects
    return np.asarray(_LEAST_NOISE * np.einsum("ij,ij->j", known, known))


def reweigh(fit: Fit, effects: Floats, gaps: Floats, noise: Floats, prior: Prior) -> Weights | None:
    """None if nothing is suspect. `effects` are those of every error, with a variance or not."""
    readings, wider = len(gaps), np.zeros(len(effects))
    verdict = _judge(fit, effects, gaps, 0)
    if not verdict.suspects:
        return None
    # Many suspects may only mean that the whole prior is surer than it should be.
    for times in _WIDER if len(verdict.suspects) > 1 else ():
        extra = (times**2 - 1) * prior.variance * ~prior.is_unknown
        extra[prior.shared.stop :] = 0
        loose = Fit(fit.which, fit.effects, noise, 1 + extra[fit.which])
        other = _judge(loose, effects, gaps, _PRIOR_COST)
        if other.cost < verdict.cost:
            verdict, wider = other, extra
        if len(other.suspects) < 2:
            break
    suspects, gain, grip, _ = verdict
    weight = np.ones(readings)
    more = np.concatenate([np.zeros(readings), wider])
    for n, suspect in enumerate(suspects):
        if suspect < readings:
            weight[suspect] = min(_READING_COST / gain[n, suspect], 1) ** 2
            more[suspect] = (1 / weight[suspect] - 1) / grip[n, suspect]
        else:
            # Readings seldom say just where the prior is wrong, so likely places share the doubt.
            gains, grips = gain[n, readings:], grip[n, readings:]
            odds = np.exp((gains - gains.max()) / 2) * np.sqrt(np.nan_to_num(grips, posinf=0))
            more[readings:] += odds / odds.sum() * gains / grips
    return Weights(weight, more[:readings], more[readings:])


def _judge(fit: Fit, effects: Floats, gaps: Floats, surcharge: float) -> _Verdict:
    """Adds, drops and swaps suspects for as long as that pays."""
    left = misfit = fit.whiten @ gaps
    directions = np.concatenate([fit.whiten.T, effects @ fit.whiten.T])
    cost = np.repeat([_READING_COST, _PRIOR_COST], [len(gaps), len(effects)])
    whole = np.einsum("ij,ij->i", directions, directions)

    def gains(pull: Floats, grip: Floats) -> tuple[Floats, Floats]:
        grip = np.where(grip > _ROUNDING * whole, grip, np.inf)
        return pull**2 / grip, grip

    chosen: list[int] = []
    pull, grip = directions @ misfit, whole
    instead = np.zeros((0, len(cost))), np.zeros((0, len(cost)))
    for _ in range(3 * len(misfit)):
        profit = gains(pull, grip)[0] - cost
        rival = instead[0] - cost
        held = rival[np.arange(len(chosen)), chosen]
        if chosen and held.min() < 0:
            del chosen[held.argmin()]
        elif profit.max() > 0:
            chosen.append(int(profit.argmax()))
        elif chosen and (better := rival.max(axis=1) - held - 1e-9 * held).max() > 1:
            chosen[better.argmax()] = int(rival[better.argmax()].argmax())
        else:
            break
        basis, triangle = np.linalg.qr(directions[chosen].T)
        rest = directions - (directions @ basis) @ basis.T
        left = misfit - basis @ (misfit @ basis)
        pull, grip = rest @ left, np.einsum("ij,ij->i", rest, rest)
        # Each of these is the one direction that a suspect adds to the others.
        own = np.linalg.inv(triangle) @ basis.T
        own /= np.linalg.norm(own, axis=1, keepdims=True)
        along = own @ directions.T
        instead = gains(pull + along * (own @ misfit)[:, None], grip + along**2)
    width = -2 * np.log(fit.whiten.diagonal()).sum()
    return _Verdict(chosen, *instead, surcharge + cost[chosen].sum() + left @ left + width)
