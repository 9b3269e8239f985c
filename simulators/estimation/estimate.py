"""An estimate, how sure it is, and what follows from it. Each is worked out when asked for."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.core.arrays import Bools, Complexes, Floats, Ints, sum_by
from cosim.simulators.estimation.equations import Equations, Linearised
from cosim.simulators.estimation.prior import Prior
from cosim.simulators.estimation.readings import Kind, Meters, Readings
from cosim.simulators.estimation.threads import one_thread
from cosim.simulators.estimation.weights import Fit, Weights, least_noise

_UNDETERMINED = 1e-3  # of the variance that an unknown starts with
_MOST_CELLS = 1_000_000  # in the arrays for one batch of candidates


class Solution(NamedTuple):
    v: Complexes
    errors: Floats
    linear: Linearised
    fit: Fit
    weights: Weights | None


class Advice(NamedTuple):
    """Buses, the best first, and the RMS of `vm_sd_pu` that a meter at each would leave."""

    bus: Ints
    sd_pu: Floats


class Estimate:
    """A bus without supply has a voltage of NaN. If it did not converge, every figure is NaN."""

    def __init__(
        self,
        equations: Equations,
        prior: Prior,
        used: Bools,
        solution: Solution | None,
        blind_sd_pu: float,
    ) -> None:
        self._equations, self._circuit, self._prior = equations, equations.circuit, prior
        self.converged = solution is not None
        self._blind_sd_pu = blind_sd_pu
        self._v, self._errors, self._linear, self._fit, self._weights = solution or self._failure()
        self.vm_pu = self._at_buses(np.abs(self._v))
        self.weight = np.full(len(used), np.nan)
        """The share of its pull that each reading keeps: 1 unless suspect, and NaN if unused."""
        if self.converged:
            self.weight[used] = self._weights.reading if self._weights else 1

    @cached_property
    def vm_sd_pu(self) -> Floats:
        near, shared, learnt = self._covariance
        variance = near[: len(self._v), 1, 1] + _squares(shared[1::2]) - _squares(learnt[1::2])
        return self._at_buses(np.abs(self._v) * np.sqrt(np.maximum(variance, 0)))

    @cached_property
    def loading_percent(self) -> Floats:
        return np.asarray(self._circuit.end_loadings(self._currents).max(axis=0))

    @cached_property
    def loading_sd_percent(self) -> Floats:
        """To first order, so it is rough for a branch whose flow might be either way."""
        c = self._circuit
        near, *columns = self._covariance
        at = c.end_loadings(self._currents).argmax(axis=0), np.arange(c.ends.shape[1])
        live = c.ends[at] < len(c.end_node)
        end, sd = c.ends[at][live], np.zeros(len(live))
        if not live.any():
            return sd
        nodes = np.stack([c.end_node[end], self._equations.far_node[end]], axis=1)
        admittance = np.asarray(c.currents[np.repeat(end, 2), nodes.ravel()]).reshape(-1, 2)
        admittance[nodes[:, 0] == nodes[:, 1], 1] = 0
        term = np.exp(1j * np.angle(self._currents[end, None])) * np.conj(
            admittance * self._v[nodes]
        )
        gradient = np.stack([term.imag, term.real], axis=2)
        pairs = near[self._equations.pattern.slot(nodes[:, :, None], nodes[:, None, :])]
        variance = np.einsum("bik,bijkl,bjl->b", gradient, pairs, gradient)
        rows = (2 * nodes[:, :, None] + (0, 1)).reshape(-1, 4)
        for sign, part in zip((1, -1), columns, strict=True):
            variance += sign * _squares((gradient.reshape(-1, 1, 4) @ part[rows])[:, 0])
        sd[live] = np.sqrt(np.maximum(variance, 0))
        return np.asarray(sd * c.percent_per_pu[at])

    @property
    def demand_kva(self) -> Complexes:
        """At each bus, without the `Generators`."""
        return self._kva[: self._prior.buses]

    @property
    def generation_kva(self) -> Complexes:
        return -self._kva[self._prior.buses :]

    @cached_property
    def doubted(self) -> Bools:
        """The buses whose own prior, or whose generator's, the readings overruled."""
        more = self._weights.more_variance if self._weights else 0 * self._prior.variance
        return self._buses_with(more[: self._prior.own] > 3)

    @cached_property
    def missing(self) -> int:
        """How many more independent readings it would take to settle all that was unknown."""
        return round(float(self._unsettled.sum()))

    @cached_property
    def blind(self) -> Bools:
        """The live buses whose voltage is too uncertain, or whose demand is still unknown."""
        unknown = self._buses_with(self._unsettled[: self._prior.own] > _UNDETERMINED)
        supplied = self._circuit.node < self._circuit.nodes
        return np.asarray(supplied & (unknown | ~(self.vm_sd_pu <= self._blind_sd_pu)))

    @property
    def sees_enough(self) -> bool:
        return not (self.missing or self.blind.any())

    def voltage_sensitivity(self, buses: ArrayLike) -> tuple[Floats, Floats]:
        """The rise in pu at each bus (columns) for a kW, and a kvar, injected at each of these."""
        c = self._circuit
        node = self._circuit.node[np.asarray(buses, np.int64)]
        change = np.zeros((c.nodes, 2, 2, len(node)))
        live = np.flatnonzero(node < c.nodes)
        for part in range(2):
            change[node[live], part, part, live] = self._equations.sets_power[node[live], part]
        rise = self._rise(change.reshape(2 * c.nodes, -1) / c.base_kva).T
        return rise[: len(node)], rise[len(node) :]

    def next_meter(
        self, buses: ArrayLike | None = None, sd_pu: float = 0.002, sd_kva: float | None = None
    ) -> Advice:
        """Rank these buses, or all that have supply, as the place for one more live meter.

        It would read the voltage to `sd_pu`, whose default is assumed. With `sd_kva`, it would also
        read the P and Q injected there.
        """
        c = self._circuit
        supplied = c.node < c.nodes
        bus = np.arange(len(supplied)) if buses is None else np.asarray(buses, np.int64)
        bus, left = bus[supplied[bus]], [np.zeros(0)]
        kinds = [Kind.VOLTAGE, Kind.INJECTED_P, Kind.INJECTED_Q][: 1 if sd_kva is None else 3]
        sds = [sd_pu, sd_kva or 0, sd_kva or 0][: len(kinds)]
        size = len(kinds)
        batch = max(_MOST_CELLS // (2 * size * len(self._prior.node)), 1)
        for first in range(0, len(bus), batch):
            some = bus[first : first + batch]
            readings = Readings(np.tile(kinds, len(some)), some.repeat(size), 0, sds * len(some))
            cut = self._cut(Meters(self._equations, self._prior, readings), size)
            left.append(np.sum(self.vm_sd_pu[supplied] ** 2) - cut)
        sd = np.sqrt(np.maximum(np.concatenate(left), 0) / supplied.sum())
        order = np.argsort(sd, kind="stable")
        return Advice(bus[order], sd[order])

    @one_thread()
    def _cut(self, meters: Meters, size: int) -> Floats:
        """What each run of `size` readings would take from the sum of the voltages' variances."""
        prior, c = self._prior, self._circuit
        fit = self._fit
        slopes = meters.linearised(self._linear, np.zeros(2 * c.nodes))[1]
        effects = meters.effects(slopes, fit.which)
        with_errors = fit.variance[:, None] * effects - self._learnt @ (self._learnt.T @ effects)
        with_voltages = self._rise(prior.on_equations(fit.which, with_errors))[c.node < c.nodes]

        def by_meter(one: Floats, other: Floats) -> Floats:
            one, other = (part.reshape(len(part), -1, size) for part in (one, other))
            return np.asarray(np.einsum("imj,imk->mjk", one, other))

        noise = meters.variance + least_noise(effects, prior.is_unknown[fit.which])
        own = by_meter(effects, with_errors) + noise.reshape(-1, size, 1) * np.eye(size)
        cut = np.linalg.solve(own, by_meter(with_voltages, with_voltages))
        return np.asarray(np.trace(cut, axis1=1, axis2=2))

    def _failure(self) -> Solution:
        which = np.arange(len(self._prior.variance))
        v = self._circuit.v * np.nan
        fit = Fit(which, np.zeros((len(which), 0)), np.zeros(0))
        return Solution(v, np.full(len(which), np.nan), self._equations.at(v), fit, None)

    def _at_buses(self, at_nodes: Floats) -> Floats:
        dead = np.full((1, *at_nodes.shape[1:]), np.nan)
        return np.concatenate([at_nodes, dead])[self._circuit.node]

    def _buses_with(self, own_errors: Bools) -> Bools:
        prior = self._prior
        return sum_by(prior.bus[prior.element], own_errors, prior.buses) > 0

    def _rise(self, change: Floats) -> Floats:
        step = self._equations.step(self._linear, change)
        return self._at_buses(step[1::2] * np.abs(self._v)[:, None])

    @cached_property
    def _kva(self) -> Complexes:
        return self._prior.kva(self._fit.which, self._errors)

    @cached_property
    def _currents(self) -> Complexes:
        return np.asarray(self._circuit.currents @ self._v)

    @cached_property
    def _learnt(self) -> Floats:
        with one_thread():
            return self._fit.learnt()

    @cached_property
    def _unsettled(self) -> Floats:
        """The share of each unknown's variance that is left."""
        prior, fit = self._prior, self._fit
        unknown = prior.is_unknown[fit.which]
        share = np.zeros(len(prior.variance))
        if unknown.any():
            share[fit.which[unknown]] = 1 - _squares(self._learnt[unknown]) / fit.variance[unknown]
        return share

    @cached_property
    def _covariance(self) -> tuple[Floats, Floats, Floats]:
        """Of the step to the true voltages: N + S S' - L L', with N only for neighbours."""
        prior, equations, linear = self._prior, self._equations, self._linear
        variance = prior.variance + (self._weights.more_variance if self._weights else 0)
        near = equations.pattern.propagate(linear.jacobian, prior.at_nodes(variance))
        which = prior.shared.start + variance[prior.shared].nonzero()[0]
        shared = prior.on_equations(which, np.diag(np.sqrt(variance[which])))
        learnt = prior.on_equations(self._fit.which, self._learnt)
        return near, equations.step(linear, shared), equations.step(linear, learnt)


def _squares(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
