"""Live readings, and what they would be in a given state."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.core.arrays import Array, Complexes, Floats, Ints, compiled
from cosim.simulators.estimation.equations import Equations, Linearised, Rows
from cosim.simulators.estimation.prior import Prior

ALL_SOURCES = -1
_EXACT = np.array([1e-7, 1e-4, 1e-3])  # about what a power flow is good to: pu, percent and kVA


class Kind(IntEnum):
    """In pu, kW, kvar or percent. The place is a bus, unless it says otherwise."""

    VOLTAGE = 0
    LOADING = 1
    """Of a branch, by its place in `Network.branches`."""
    BRANCH_P = 2
    """Into a branch."""
    BRANCH_Q = 3
    INJECTED_P = 4
    """By everything but shunts, at a bus and those that closed switches fuse with it."""
    INJECTED_Q = 5
    IMPORT_P = 6
    """From the source at a bus, or from `ALL_SOURCES`."""
    IMPORT_Q = 7
    DEMAND_P = 8
    """The bus's part of `demand_kva`."""
    DEMAND_Q = 9
    GENERATOR_P = 10
    """By its place among the `Generators`."""
    GENERATOR_Q = 11


class Readings(NamedTuple):
    """Columns, any of which may be one value for all."""

    kind: ArrayLike = ()
    place: ArrayLike = ()
    value: ArrayLike = ()
    sd: ArrayLike = 0.0
    end: ArrayLike = -1
    """Of a branch, from 0 at its from-bus or highest voltage. With -1, power is at that end and
    loading at the most loaded."""

    @classmethod
    def joined(cls, *parts: "Readings") -> "Readings":
        columns = zip(*(part.columns() for part in (cls(), *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def columns(self) -> list[Array]:
        count = np.broadcast(*self).size
        types = (np.int64, np.int64, float, float, np.int64)
        return [np.full(count, column, kind) for column, kind in zip(self, types, strict=True)]


class Meters:
    """The readings that can be `used`: those with a value, from somewhere that has supply.

    Each is a sum of terms in the voltages, and of elements' own kW or kvar.
    """

    def __init__(self, equations: Equations, prior: Prior, readings: Readings) -> None:
        self._equations = equations
        self._prior = prior
        c = equations.circuit
        kind, place, value, sd, end = readings.columns()
        _check(kind, place, sd, end, prior, c.ends.shape[1])
        on_branch = (kind >= Kind.LOADING) & (kind <= Kind.BRANCH_Q)
        element = np.where(on_branch, 0, place + prior.buses * (kind >= Kind.GENERATOR_P))
        node = np.where(place == ALL_SOURCES, c.slack[0], prior.node[element])
        row, scale = node.copy(), np.full(len(kind), c.base_kva)
        if on_branch.any():
            at = np.maximum(end[on_branch], 0), place[on_branch]
            row[on_branch] = c.nodes + c.ends[at]
            node[on_branch] = np.append(c.end_node, c.nodes)[c.ends[at]]
            is_loading = kind[on_branch] == Kind.LOADING
            scale[on_branch] = np.where(is_loading, c.percent_per_pu[at], c.base_kva)
        self.used = used = (node < c.nodes) & (scale > 0) & np.isfinite(value + sd)
        kind = kind[used]
        place = place[used]
        node = node[used]
        self.value = value[used]
        self.variance = sd[used] ** 2 + _EXACT[np.minimum(kind, 2)] ** 2
        sharing, sources = self._add_elements(kind, place, node, element[used])

        first = (kind < Kind.DEMAND_P).nonzero()[0]
        reading = np.concatenate([first, sharing])
        node, row = (np.concatenate([column[first], sources]) for column in (node, row[used]))
        part = np.where(kind < 2, kind, 2 + kind % 2)[reading]
        direction = np.zeros(len(row), complex)
        self._terms = _Terms(reading, part, node, row, scale[used][reading], direction)
        self._roving = ((part == Kind.LOADING) & (end[used][reading] < 0)).nonzero()[0]
        self._roving_branch = place[reading[self._roving]]

    def _add_elements(self, kind: Ints, place: Ints, node: Ints, element: Ints) -> Ints:
        """Returns each reading of all sources, beside each source after the first."""
        prior, c = self._prior, self._equations.circuit
        own = (kind >= Kind.DEMAND_P).nonzero()[0]
        readings = [own]
        elements = [element[own]]
        more = []
        self._offset = np.zeros(len(kind))
        for n in (kind // 2 == Kind.IMPORT_P // 2).nonzero()[0].tolist():
            if node[n] not in c.slack:
                raise ValueError(f"An import is read at bus {place[n]}, which has no source.")
            for source in c.slack.tolist() if place[n] == ALL_SOURCES else [node[n]]:
                elements.append((prior.node == source).nonzero()[0])
                readings.append(np.full(len(elements[-1]), n))
                fixed = c.fixed[source] * c.base_kva
                self._offset[n] -= fixed.imag if kind[n] % 2 else fixed.real
                more += [(n, source)] * int(source != node[n])
        reading = np.concatenate(readings)
        inputs = 2 * np.concatenate(elements) + kind[reading] % 2
        self._row = np.full(prior.inputs, -1)
        self._by_input = np.zeros((len(inputs), len(kind)))
        self._row[inputs] = np.arange(len(inputs))
        self._by_input[self._row[inputs], reading] = 1 - 2 * (kind[reading] >= Kind.GENERATOR_P)
        self._offset += prior.mean_kva[inputs] @ self._by_input
        return np.array(more, np.int64).reshape(-1, 2).T

    def linearised(
        self, linear: Linearised, step: Floats, aim: bool = True
    ) -> tuple[Floats, Floats]:
        """What they would read after a step that undid every error, and their slopes by equation.

        A current's size has a corner at zero. Without `aim`, it is taken along its last direction.
        """
        equations, terms, c = self._equations, self._terms, self._equations.circuit
        if aim and len(self._roving):
            branch = self._roving_branch
            at = c.end_loadings(c.currents @ linear.v)[:, branch].argmax(axis=0), branch
            terms.row[self._roving] = c.nodes + c.ends[at]
            terms.scale[self._roving] = c.percent_per_pu[at]
        value = self._offset.copy()
        gradient = np.zeros((2 * c.nodes, len(self.value)))
        _read(terms, equations.currents, linear.v, aim, value, gradient)
        value += step @ gradient
        return value, equations.pattern.solve(linear.lu, gradient, transposed=True)

    def effects(self, slopes: Floats, which: Ints) -> Floats:
        """On each reading (columns), of a unit of each of these errors."""
        return self._prior.effects(which, slopes, self._row, self._by_input)


def _check(kind: Ints, place: Ints, sd: Floats, end: Ints, prior: Prior, branches: int) -> None:
    counts = [prior.buses, branches, prior.buses, len(prior.node) - prior.buses, 0]
    firsts = (Kind.VOLTAGE, Kind.LOADING, Kind.INJECTED_P, Kind.GENERATOR_P, len(Kind))
    most = np.array(counts)[np.searchsorted(firsts, kind, "right") - 1]
    least = ALL_SOURCES * (kind // 2 == Kind.IMPORT_P // 2)
    if (wrong := (place < least) | (place >= most) | (sd < 0) | (end < -1) | (end > 2)).any():
        n = wrong.argmax()
        raise ValueError(
            f"Reading {n} cannot be of kind {kind[n]} at place {place[n]}, "
            f"end {end[n]}, with a standard deviation of {sd[n]}."
        )


class _Terms(NamedTuple):
    reading: Ints
    part: Ints  # the size of a voltage, the size of a current, P or Q
    node: Ints
    row: Ints
    scale: Floats
    direction: Complexes


@compiled
def _read(terms: _Terms, y: Rows, v: Complexes, aim: bool, value: Floats, gradient: Floats) -> None:
    for t in range(len(terms.reading)):
        n, part, node, row = terms.reading[t], terms.part[t], terms.node[t], terms.row[t]
        if part == 0:
            value[n] = gradient[2 * node + 1, n] = abs(v[node])
            continue
        current = 0j
        for k in range(y.first[row], y.first[row + 1]):
            current += y.value[k] * v[y.column[k]]
        if aim and current != 0:
            terms.direction[t] = current * (1 / abs(current))
        along = terms.direction[t] if part == 1 else v[node] if part == 2 else -1j * v[node]
        along *= terms.scale[t]
        whole = along * current.conjugate()
        value[n] += whole.real
        if part > 1:
            gradient[2 * node, n] -= whole.imag
            gradient[2 * node + 1, n] += whole.real
        for k in range(y.first[row], y.first[row + 1]):
            term = along * (y.value[k] * v[y.column[k]]).conjugate()
            gradient[2 * y.column[k], n] += term.imag
            gradient[2 * y.column[k] + 1, n] += term.real
