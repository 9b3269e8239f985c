"""Power flow by current injection, on pandapower's own admittance matrix factorised once."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Complexes, Floats, Ints, compiled
from cosim.simulators.grid.circuit import Circuit
from cosim.simulators.grid.readout import Readout
from cosim.simulators.grid.tangent import Tangent, newton
from cosim.simulators.grid.triangular import Factors, factorise, factors, settles

_MAX_ITERATIONS = 60
_ROUNDING = 1e-15


class Flow(NamedTuple):
    """One power flow. Buses without supply have a voltage of NaN."""

    converged: bool
    vm_pu: Floats
    loading_percent: Floats
    import_kw: float
    import_kvar: float
    losses_kw: float
    other_kw: float
    """Net consumption of the network's own generators, loads and shunts."""


@compiled
def _inject(node: Ints, demand_kva: Complexes, per_kva: float, injection: Complexes) -> None:
    """Take each bus's demand from its node's injection, if it has supply."""
    for bus in range(len(node)):
        if node[bus] < len(injection):
            injection[node[bus]] -= demand_kva[bus] * per_kva


@compiled
def _iterate(
    lu: Factors,
    no_load: Complexes,
    free: Ints,
    injection: Complexes,
    solution: Complexes,
    work: Complexes,
) -> bool:
    """Repeat v = no_load + Y^-1 conj(power / v). If it settles, say so and update `solution`."""
    n = len(free)
    v = work[:n]
    power = work[n : 2 * n]
    x = work[2 * n :]
    for i in range(n):
        v[i], power[i] = solution[free[i]], injection[free[i]].conjugate()
    for _ in range(_MAX_ITERATIONS):
        for i in range(n):
            current = power[i] * v[i]
            scale = 1 / (v[i].real ** 2 + v[i].imag ** 2)
            x[lu.row_place[i]] = complex(current.real * scale, current.imag * scale)
        if settles(lu, no_load, v, x):
            for i in range(n):
                solution[free[i]] = v[i]
            return True
    return False


class Factorised:
    """The network in one switch and tap state."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = c = circuit
        self.covers_network, self._v = c.is_plain, c.v.copy()
        rows = c.admittance[c.free]
        self._matrix = rows[:, c.free].tocsc()
        lu = factorise(self._matrix)
        self._factors, self._readout = factors(lu), Readout(c)
        self._no_load = lu.solve(-(rows[:, c.slack] @ c.v[c.slack]))

    def fork(self) -> "Factorised":
        """A copy with a solution of its own to iterate from. The matrices are shared."""
        fork = copy.copy(self)
        fork._v = self._v.copy()
        return fork

    def voltages(self) -> Complexes:
        return np.array(self._v)

    def tangent(self) -> Tangent:
        return Tangent(self.circuit, self.voltages())

    @cached_property
    def _lu(self) -> Any:
        """Made on demand, so that a model which is only forked may be freed on any thread."""
        return factorise(self._matrix)

    def solve(self, demand_kva: Complexes) -> Flow | None:
        """Iterate from the last solution. Returns None, and keeps that solution, on failure."""
        c = self.circuit
        injection, demand = c.fixed.copy(), np.empty(len(c.node), complex)
        demand[:] = demand_kva  # compiled code checks no lengths
        _inject(c.node, demand, 1 / c.base_kva, injection)
        if len(c.held):  # a generator's current is not known beforehand
            if (v := newton(c, self._v, injection)) is None:
                return None
            self._v = v
        else:
            work = np.empty(3 * len(c.free), complex)
            if not _iterate(self._factors, self._no_load, c.free, injection, self._v, work):
                return None
        return Flow(True, *self._readout.at(self._v, injection))

    def relief_per_kw(self, limits: Ints) -> Floats:
        """Headroom gained on each limit (rows) for a kW less at each bus, to first order.

        Limits are numbered as in `Network.headroom`. Other currents are taken to hold still, so
        this leaves out what they gain from the change in voltage: about 1% of a branch's relief,
        and more of a voltage's close to a transformer.
        """
        c = self.circuit
        branches = c.ends.shape[1]
        buses = len(c.node)
        v = self._v
        if len(c.held):  # a generator's current does not hold still, and its voltage does
            exact = self.tangent().headroom(limits, np.arange(buses)).real
            return np.where(np.abs(exact) > _ROUNDING, exact, 0.0)
        current = c.currents @ v
        worst_end = c.end_loadings(current).argmax(axis=0)
        relief = np.zeros((len(limits), len(v) + 1))
        for row, limit in enumerate(limits.tolist()):
            gradient = np.zeros(len(v), dtype=complex)
            if limit < branches:
                end = c.ends[worst_end[limit], limit]
                scale = c.percent_per_pu[worst_end[limit], limit]
                if scale > 0:
                    direction = np.exp(-1j * np.angle(current[end]))
                    gradient = -scale * direction * c.currents[[end]].toarray()[0]
            elif (node := c.node[(limit - branches) % buses]) < len(v):
                sign = 1 if limit < branches + buses else -1
                gradient[node] = sign * 100 * np.exp(-1j * np.angle(v[node]))
            adjoint = self._lu.solve(gradient[c.free], "T")
            relief[row, c.free] = (adjoint / np.conj(v[c.free])).real / c.base_kva
        return relief[:, c.node]
