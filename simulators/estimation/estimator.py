"""Iteratively re-weighted least squares, with the injections as the unknowns.

Old meter sums are the prior, and the few live readings correct it. Each round takes a Newton step
of the power flow and a Gauss-Newton step of the fit together.
"""

import numpy as np
from numpy.typing import ArrayLike

from cosim.core.arrays import Bools, Floats
from cosim.simulators.estimation.equations import Equations, moved
from cosim.simulators.estimation.estimate import Estimate, Solution
from cosim.simulators.estimation.prior import NO_GENERATORS, Generators, Prior
from cosim.simulators.estimation.readings import Meters, Readings
from cosim.simulators.estimation.threads import one_thread
from cosim.simulators.estimation.weights import Fit, least_noise, reweigh
from cosim.simulators.grid.circuit import Circuit

_NO_READINGS = Readings()
_START_PU = 0.02  # after a Newton step of this size, about its square is left
_TOLERANCE_PU = 1e-5  # likewise
_MOST_ROUNDS = 40
_OPEN_ROUNDS = 8  # after which suspects stay as they are, as near ties could alternate for ever
_DAMPING = 0.25


class Estimator:
    """For one switch and tap state. It keeps nothing from one estimate to the next.

    A bus is blind if its voltage's standard deviation is over `blind_sd_pu`, which is assumed.
    """

    def __init__(self, circuit: Circuit, blind_sd_pu: float = 0.02) -> None:
        self._equations = Equations(circuit)
        self._blind_sd_pu = blind_sd_pu

    def estimate(
        self,
        demand_kva: ArrayLike,
        sd_kva: ArrayLike,
        readings: Readings = _NO_READINGS,
        *,
        generators: Generators = NO_GENERATORS,
        shared_kva: ArrayLike = (),
        correlation: float = 0.0,
        source_sd_pu: ArrayLike = 0.01,
    ) -> Estimate:
        """`demand_kva` is what each bus is thought to take, on top of the net's own elements.

        `sd_kva` is that of P plus j times that of Q, or a real one for both. Zero is certain, and
        NaN or infinity is unknown. `correlation` is between a place's own errors in P and in Q: 1
        keeps its power factor. Each row of `shared_kva` is one standard deviation of an error that
        all buses make together, and may go on to the generators. `source_sd_pu` is about each
        source's set voltage, and its default is assumed.
        """
        equations = self._equations
        prior = Prior(
            equations, demand_kva, sd_kva, generators, shared_kva, correlation, source_sd_pu
        )
        meters = Meters(equations, prior, readings)
        with np.errstate(all="ignore"), one_thread():
            solution = self._solve(prior, meters)
        return Estimate(equations, prior, meters.used, solution, self._blind_sd_pu)

    def _solve(self, prior: Prior, meters: Meters) -> Solution | None:
        equations, weights = self._equations, None
        # A grossly wrong prior may have no power flow, and the readings may yet put it right.
        start = equations.flow(prior.values, _START_PU)
        v = equations.circuit.v if start is None else start
        for rounds in range(_MOST_ROUNDS):
            linear, is_open = equations.at(v), rounds < _OPEN_ROUNDS
            undone = prior.values - linear.values
            step = equations.step(linear, undone.copy())
            expected, slopes = meters.linearised(linear, step, aim=is_open)
            gaps = meters.value - expected
            effects = meters.effects(slopes, prior.active)
            noise = meters.variance + least_noise(effects, prior.is_unknown[prior.active])
            fit = Fit(prior.active, effects, noise)
            if is_open:
                weights = None
                if fit.is_strained(gaps):
                    every = meters.effects(slopes, np.arange(len(prior.variance)))
                    weights = reweigh(fit, every, gaps, noise, prior)
            if weights:
                variance = prior.variance + weights.more_variance
                which = variance.nonzero()[0]
                noise += weights.more_noise
                fit = Fit(which, meters.effects(slopes, which), noise, variance[which])
            if is_open:
                errors = fit.errors(gaps)
            else:
                share = _DAMPING ** (rounds + 1 - _OPEN_ROUNDS)
                errors = _damped(fit, noise, gaps, errors, prior.is_unknown[fit.which], share)
            change = undone + prior.on_equations(fit.which, errors)
            v, size = moved(v, equations.step(linear, change))
            if size < _TOLERANCE_PU:
                return Solution(v, errors, linear, fit, weights)
            if not np.isfinite(size):
                break
        return None


def _damped(
    fit: Fit, noise: Floats, gaps: Floats, last: Floats, is_unknown: Bools, share: float
) -> Floats:
    """Unknowns that show only in losses would swing for ever, so each is tied to its last value."""
    tied = last * is_unknown
    variance = fit.variance * np.where(is_unknown, share, 1)
    return tied + Fit(fit.which, fit.effects, noise, variance).errors(gaps - tied @ fit.effects)
