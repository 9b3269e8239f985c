"""What follows from a network's voltages: its loadings, losses and import."""

import math
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Complexes, Floats, compiled, inlined
from cosim.simulators.grid.circuit import Circuit


class _Tables(NamedTuple):
    """As in `Circuit`, with unsigned indices, and its `currents` as a compressed matrix."""

    starts: Array
    columns: Array
    admittances: Complexes
    row_node: Array
    node: Array
    ends: Array
    percent_per_pu: Floats
    conductance: Floats


class Readout:
    """One compiled pass takes the place of some twenty NumPy calls, each dearer than its sums."""

    def __init__(self, circuit: Circuit) -> None:
        c = self._circuit = circuit
        self._fixed_pu = float(c.fixed.real.sum())
        self._tables = _Tables(
            c.currents.indptr.astype(np.uint32),
            c.currents.indices.astype(np.uint32),
            c.currents.data,
            np.concatenate([c.end_node, c.slack]).astype(np.uint32),
            c.node.astype(np.uint32),
            c.ends.T.astype(np.uint32, order="C"),
            c.percent_per_pu.T.copy(),
            c.shunt.real.copy(),
        )

    def at(
        self, v: Complexes, injection: Complexes
    ) -> tuple[Floats, Floats, float, float, float, float]:
        """The fields of a `Flow`, from its voltages on."""
        c = self._circuit
        vm_pu, loading = np.empty(len(c.node)), np.empty(c.ends.shape[1])
        work = np.empty(len(c.end_node) + 1)
        supply, losses, shunted = _measure(self._tables, v, injection, work, vm_pu, loading)
        powers = supply.real, supply.imag, losses, shunted - self._fixed_pu
        kw, kvar, losses_kw, other_kw = (power * c.base_kva for power in powers)
        return vm_pu, loading, kw, kvar, losses_kw, other_kw


@inlined
def _squared(z: complex) -> float:
    return z.real**2 + z.imag**2


@compiled
def _measure(
    t: _Tables, v: Complexes, injection: Complexes, size: Floats, vm_pu: Floats, loading: Floats
) -> tuple[complex, float, float]:
    """Fill in the last three, and return the supply, the losses and what shunts take, per unit."""
    ends = len(size) - 1
    supply = 0j
    losses = 0.0
    shunted = 0.0
    for row in range(len(t.row_node)):
        current = 0j
        for k in range(t.starts[row], t.starts[row + 1]):
            current += t.admittances[k] * v[t.columns[k]]
        power = v[t.row_node[row]] * current.conjugate()
        if row < ends:
            size[row] = math.sqrt(_squared(current))
            losses += power.real
        else:
            supply += power - injection[t.row_node[row]]
    size[ends] = 0
    for branch in range(len(loading)):
        most = 0.0
        for side in range(3):
            most = max(most, size[t.ends[branch, side]] * t.percent_per_pu[branch, side])
        loading[branch] = most
    for bus in range(len(vm_pu)):
        vm_pu[bus] = math.sqrt(_squared(v[t.node[bus]])) if t.node[bus] < len(v) else np.nan
    for node in range(len(v)):
        shunted += t.conductance[node] * _squared(v[node])
    return supply, losses, shunted
