"""The exact first derivatives of a solved power flow, by what is injected at each bus."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from cosim.core.arrays import Complexes, Ints
from cosim.simulators.grid.circuit import Circuit

_TOLERANCE_PU = 1e-9
_JACOBIANS, _STEPS_WITH_EACH = 4, 4


def newton(circuit: Circuit, v: Complexes, injection: Complexes) -> Complexes | None:
    """The voltages for these injections, from a solution nearby. None if they do not settle."""
    free = circuit.free
    loose = np.setdiff1d(circuit.free, circuit.held)
    angle, size = np.angle(v), np.abs(v)
    for _ in range(_JACOBIANS):
        try:
            lu = splu(Tangent(circuit, v).jacobian)
        except RuntimeError:  # singular
            return None
        for _ in range(_STEPS_WITH_EACH):
            short = injection - v * (circuit.admittance @ v).conj()
            step = lu.solve(np.concatenate([short.real[free], short.imag[loose]]))
            if not (longest := np.abs(step).max()) < 1:
                return None
            angle[free] += step[: len(free)]
            size[loose] += step[len(free) :]
            v = size * np.exp(1j * angle)
            if longest < _TOLERANCE_PU:
                return v
    return None


class Tangent:
    """Each answer has a column for each of `buses`: its real part for a kW, and its imaginary
    part for a kvar. Taps hold still, and so do the voltages that generators hold."""

    def __init__(self, circuit: Circuit, v: Complexes) -> None:
        self.circuit, self.v = circuit, v

    def headroom(self, limits: Ints, buses: Ints) -> Complexes:
        """The points gained on each limit, numbered as in `Network.headroom`."""
        c, v = self.circuit, self.v
        branches, count = c.ends.shape[1], len(c.node)
        weights = np.zeros((len(limits), c.nodes + 1), dtype=complex)
        if len(rows := np.flatnonzero(limits < branches)):
            current, branch = c.currents @ v, limits[rows]
            side = c.end_loadings(current)[:, branch].argmax(axis=0)
            end = np.minimum(c.ends[side, branch], len(current) - 1)
            scale = -c.percent_per_pu[side, branch] * np.exp(-1j * np.angle(current[end]))
            weights[rows, :-1] = scale[:, None] * c.currents[end].toarray()
        rows = np.flatnonzero(limits >= branches)
        is_upper, bus = np.divmod(limits[rows] - branches, count)
        node = c.node[bus]
        weights[rows, node] = (100 - 200 * is_upper) * np.exp(-1j * np.angle(np.append(v, 1)[node]))
        return self._by_injection(weights[:, :-1])[:, c.node[buses]] / c.base_kva

    def export(self, buses: Ints) -> Complexes:
        """The kW (first row) and kvar (second) more that flow out through the sources."""
        c = self.circuit
        at_slack = np.zeros(c.nodes, dtype=complex)
        at_slack[c.slack] = self.v[c.slack].conj()
        weights = -(c.admittance.T @ at_slack)
        gained = self._by_injection(np.array([weights, 1j * weights]))
        gained[:, c.slack] = np.array([[1], [1j]])
        return np.asarray(gained[:, c.node[buses]])

    def _by_injection(self, weights: Complexes) -> Complexes:
        """For quantities that change by Re(weights @ dv), at each node and then at a dead one."""
        c, v = self.circuit, self.v
        loose = np.setdiff1d(c.free, c.held) if len(c.held) else c.free
        turned = weights * v
        by_state = np.hstack([-turned.imag[:, c.free], (turned.real / np.abs(v))[:, loose]])
        adjoint = splu(self.jacobian).solve(by_state.T, "T").T
        gained = np.zeros((len(weights), c.nodes + 1), dtype=complex)
        gained[:, c.free] = adjoint[:, : len(c.free)]
        gained[:, loose] += 1j * adjoint[:, len(c.free) :]
        return gained

    @cached_property
    def jacobian(self) -> Any:
        """Of P at each free node and Q at each that is not held, by their angles and sizes."""
        c, v, y = self.circuit, self.v, self.circuit.admittance
        every = np.arange(c.nodes)
        rows = np.concatenate([np.repeat(every, np.diff(y.indptr)), every])
        columns = np.concatenate([y.indices, every])
        mutual = v[rows[: y.nnz]] * (y.data * v[y.indices]).conj()
        own = v * (y @ v).conj()
        by_angle = 1j * np.concatenate([-mutual, own])
        by_size = np.concatenate([mutual, own]) / np.abs(v)[columns]
        has_angle = np.ones(c.nodes, dtype=bool)
        has_angle[c.slack] = False
        has_size = has_angle.copy()
        has_size[c.held] = False
        is_kept = np.concatenate([has_angle, has_size])
        rows = np.concatenate([rows, rows, rows + c.nodes, rows + c.nodes])
        columns = np.concatenate([columns, columns + c.nodes] * 2)
        values = np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        place = np.cumsum(is_kept) - 1
        kept = is_kept[rows] & is_kept[columns]
        size = is_kept.sum()
        entries = values[kept], (place[rows[kept]], place[columns[kept]])
        return sparse.csc_array(entries, shape=(size, size))
