"""A circuit's power flow equations, and their exact derivatives.

Each node has two. They set its P and Q; or P and the voltage's size, where a generator holds that;
or the angle and size, at a source. A step is each voltage's change of angle, and share of its size.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from cosim.core.arrays import Bools, Complexes, Floats, Ints, compiled
from cosim.simulators.estimation.blocks import Pattern
from cosim.simulators.grid.circuit import Circuit

_LONGEST_STEP = 0.3  # so that one poor linearisation cannot throw the voltages far


class Rows(NamedTuple):
    """A sparse matrix that compiled code can read."""

    first: Ints
    column: Ints
    value: Complexes


class Linearised(NamedTuple):
    """The equations at the voltages `v`.

    Unlike `grid.tangent`, it keeps both equations of every node, as a source's voltage is estimated
    too, and the covariances need a block for each pair of nodes.
    """

    v: Complexes
    values: Floats
    jacobian: Floats
    lu: Floats


class Equations:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = c = circuit
        self.far_node = np.roll(c.end_node, len(c.end_node) // 2)
        """At the other end of each branch end's branch."""
        self._admittance = _rows(c.admittance)
        self.currents = _rows(sparse.vstack([c.admittance, c.currents], "csr"))
        """It gives the current out of each node, and then into each branch end."""
        row = np.repeat(np.arange(c.nodes), np.diff(c.admittance.indptr))
        column = self._admittance.column
        self.pattern = Pattern(c.nodes, np.r_[row, c.end_node], np.r_[column, self.far_node])
        self._slot = self.pattern.slot(row, column)
        self.sets_power = np.ones((c.nodes, 2), bool)
        self.sets_power[c.slack] = self.sets_power[c.held, 1] = False
        self.solved = self.at(c.v)
        own = np.stack([c.fixed.real, c.fixed.imag], axis=1)
        self.unloaded = np.where(self.sets_power.ravel(), own.ravel(), self.solved.values)
        """The equations' values with nothing but the net's own elements."""

    def at(self, v: Complexes) -> Linearised:
        values = np.zeros(2 * len(v))
        jacobian = np.zeros((self.pattern.slots, 2, 2))
        _differentiate(self._admittance, self._slot, self.sets_power, v, values, jacobian)
        return Linearised(v, values, jacobian, self.pattern.factorise(jacobian))

    def step(self, linear: Linearised, change: Floats) -> Floats:
        """For each column of changes in the equations' values, which are overwritten."""
        return self.pattern.solve(linear.lu, change)

    def flow(self, values: Floats, tolerance: float) -> Complexes | None:
        """The voltages that give these values, by Newton's method, if it finds any."""
        linear = self.solved
        for _ in range(10):
            v, size = moved(linear.v, self.step(linear, values - linear.values))
            if size < tolerance:
                return v
            linear = self.at(v)
        return None

    @cached_property
    def fault_level_kva(self) -> Floats:
        """What would move each node's voltage by 1 pu. A source is given the most of any node."""
        c = self.circuit
        per_pu = np.hypot(*self.pattern.inverse(self.solved.jacobian)[: c.nodes, :, 0].T)
        per_pu[c.slack] = per_pu[c.free].min() if len(c.free) else 1
        return np.asarray(c.base_kva / per_pu)


def moved(v: Complexes, step: Floats) -> tuple[Complexes, float]:
    """The voltages after a step, and its size."""
    after, size = np.empty_like(v), float(np.abs(step).max())
    _move(v, step, _LONGEST_STEP / max(size, _LONGEST_STEP), after)
    return after, size


def _rows(matrix: sparse.csr_array) -> Rows:
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)


@compiled
def _move(v: Complexes, step: Floats, share: float, after: Complexes) -> None:
    for i in range(len(v)):
        angle = share * step[2 * i]
        after[i] = v[i] * (1 + share * step[2 * i + 1]) * complex(np.cos(angle), np.sin(angle))


@compiled
def _differentiate(
    y: Rows, slot: Ints, sets_power: Bools, v: Complexes, values: Floats, jacobian: Floats
) -> None:
    for i in range(len(v)):
        p = sets_power[i, 0]
        q = sets_power[i, 1]
        power = 0j
        for n in range(y.first[i], y.first[i + 1]):
            term = v[i] * (y.value[n] * v[y.column[n]]).conjugate()
            power += term
            jacobian[slot[n], 0, 0] += p * term.imag
            jacobian[slot[n], 0, 1] += p * term.real
            jacobian[slot[n], 1, 0] -= q * term.real
            jacobian[slot[n], 1, 1] += q * term.imag
        values[2 * i] = p * power.real
        values[2 * i + 1] = power.imag if q else abs(v[i])
        jacobian[i, 0, 0] += -power.imag if p else 1.0
        jacobian[i, 0, 1] += p * power.real
        jacobian[i, 1, 0] += q * power.real
        jacobian[i, 1, 1] += values[2 * i + 1]
