"""What is believed before any live reading, as a sum of independent errors of unit size."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.core.arrays import Array, Complexes, Floats, Ints, compiled, sum_by
from cosim.simulators.estimation.equations import Equations

_SURPRISE = 0.1  # the unit of an error that scales
_SCALINGS = 4


class Generators(NamedTuple):
    """Those that may be metered apart from the demand at their bus. Output is positive."""

    bus: Ints
    kva: Complexes
    sd_kva: Array


NO_GENERATORS = Generators(np.zeros(0, np.int64), np.zeros(0, complex), np.zeros(0))


class _Columns(NamedTuple):
    """A sparse matrix with a column for each error. SciPy's cost more to make than to use."""

    first: Ints
    row: Ints
    value: Floats


class Prior:
    """An element is a bus's demand or, after those, a generator as negative demand.

    The errors are elements' own, then those they share, then the sources' voltages. Some have no
    variance until readings insist: one that scales each element, and a few that scale them all.
    """

    def __init__(
        self,
        equations: Equations,
        demand_kva: ArrayLike,
        sd_kva: ArrayLike,
        generators: Generators,
        shared_kva: ArrayLike,
        correlation: float,
        source_sd_pu: ArrayLike,
    ) -> None:
        self._circuit = c = equations.circuit
        self.buses = buses = len(c.node)
        if np.shape(demand_kva) != (buses,) or not 0 <= correlation <= 1:
            raise ValueError(f"Give {buses} buses' demand, and a correlation from 0 to 1.")
        self.bus = np.concatenate([np.arange(buses), generators.bus])
        self.node = c.node[self.bus]
        live = self.node[:, None] < c.nodes
        mean = _pairs(np.concatenate([demand_kva, -np.asarray(generators.kva)], dtype=complex))
        sd = np.concatenate([_spread(sd_kva, buses), _spread(generators.sd_kva, len(mean) - buses)])
        unknown = ~np.isfinite(sd + mean) & live
        mean = np.where(np.isfinite(mean) & live, mean, 0)
        sd = np.where(live, sd, 0)
        if unknown.any():
            sd[unknown] = equations.fault_level_kva[self.node[unknown.nonzero()[0]]]
        self.mean_kva = mean.ravel()

        scaled = _SURPRISE * mean * (sd > 0)
        own = _own_errors(sd, scaled, correlation * ~(unknown[:, 0] | unknown[:, 1]))
        self.element, part = own[:, (0, 1, 2), (0, 1, 1)].nonzero()
        shared = _shared_errors(shared_kva, scaled, buses) * live
        self.own = len(part)
        self.shared = slice(self.own, self.own + len(shared))
        source_sd = np.abs(source_sd_pu) * np.ones(len(c.slack))
        self._source_sd = np.where(np.isfinite(source_sd), source_sd, 1)
        self.variance = np.ones(self.shared.stop + len(c.slack))
        self.variance[: self.own] = part < 2
        self.variance[self.shared][:_SCALINGS] = 0
        self.active = self.variance.nonzero()[0]
        self.is_unknown = self.variance < 0
        self.is_unknown[: self.own] = unknown[self.element, part % 2] & (part < 2)
        self.is_unknown[self.shared.stop :] = ~np.isfinite(source_sd)
        self._connect(equations, own[self.element, part], shared)

    def _connect(self, equations: Equations, own: Floats, shared: Floats) -> None:
        """The inputs are each element's kW and kvar, and then the sources' voltages."""
        c, powers = self._circuit, len(self.mean_kva)
        self.inputs = powers + len(c.slack)
        inputs = np.arange(self.inputs)
        own_rows = inputs[:powers].reshape(-1, 2)[self.element].ravel()
        rows = np.concatenate([own_rows, *[inputs[:powers]] * len(shared), inputs[powers:]])
        sizes = np.concatenate([own.ravel(), shared.ravel(), self._source_sd])
        first = np.repeat([0, 2, powers, 1], [1, len(own), len(shared), len(c.slack)]).cumsum()

        fed = self.node % c.nodes  # an element with no supply has no demand, so it may be anywhere
        equation = np.concatenate([(2 * fed[:, None] + (0, 1)).ravel(), 2 * c.slack + 1])
        scale = equations.sets_power[fed].ravel() / -c.base_kva
        effect = sizes * np.concatenate([scale, np.ones(len(c.slack))])[rows]
        self._on_inputs = _Columns(first, rows, sizes)
        self._on_equations = _Columns(first, equation[rows], effect)
        mean = sum_by(equation[:powers], scale * self.mean_kva, 2 * c.nodes)
        self.values = equations.unloaded + mean
        """Of the equations, with no errors."""
        self._own_effect = effect[: own.size].reshape(-1, 2)
        self._own_node = fed[self.element]

    def on_equations(self, which: Ints, errors: Floats) -> Floats:
        """What some errors (rows) do to the equations' values."""
        return _product(self._on_equations, which, errors, len(self.values))

    def kva(self, which: Ints, errors: Floats) -> Complexes:
        """Each element's demand."""
        change = _product(self._on_inputs, which, errors, self.inputs)[: len(self.mean_kva)]
        return np.asarray((self.mean_kva + change).view(complex))

    def effects(self, which: Ints, by_equation: Floats, row: Ints, by_input: Floats) -> Floats:
        """The chain rule, from readings' slopes (columns) to those for some errors (rows).

        `row` has each input's row in `by_input`, or -1 if it has none.
        """
        effects = np.zeros((len(which), by_equation.shape[1]))
        _gather(self._on_equations, which, by_equation, effects)
        if len(by_input):
            inputs = self._on_inputs
            _gather(inputs._replace(row=row[inputs.row]), which, by_input, effects)
        return effects

    def at_nodes(self, variance: Floats) -> Floats:
        """The covariance of each node's two equations, without the shared errors."""
        c, effect = self._circuit, self._own_effect
        products = (effect * variance[: self.own, None])[:, :, None] * effect[:, None, :]
        cells = (4 * self._own_node[:, None] + np.arange(4)).ravel()
        covariance = sum_by(cells, products.ravel(), 4 * c.nodes).reshape(-1, 2, 2)
        covariance[c.slack, 1, 1] = self._source_sd**2 * variance[self.shared.stop :]
        return covariance


def _own_errors(sd: Floats, scaled: Floats, correlation: Floats) -> Floats:
    """Three for each element, in kW and kvar: of P, of the rest of Q, and of both in step."""
    both = scaled[:, 0] * scaled[:, 1]
    tied = np.where(both < 0, -correlation, correlation) * (sd[:, 0] > 0)
    own = np.zeros((len(sd), 3, 2))
    own[:, 0, 0], own[:, 0, 1] = sd[:, 0], tied * sd[:, 1]
    own[:, 1, 1] = np.sqrt(1 - tied**2) * sd[:, 1]
    own[:, 2] = scaled * (both != 0)[:, None]
    return own


def _shared_errors(shared_kva: ArrayLike, scaled: Floats, buses: int) -> Floats:
    """The first few scale all demand, its P alone, its Q alone, and all generation."""
    given = np.array(shared_kva, complex, ndmin=2)
    shared = np.zeros((_SCALINGS + len(given) * bool(given.size), *scaled.shape))
    shared[:3, :buses] = scaled[:buses] * np.array([(1, 1), (1, 0), (0, 1)])[:, None]
    shared[3, buses:] = scaled[buses:]
    if given.size:
        if given.shape[1] not in (buses, len(scaled)) or not np.isfinite(given).all():
            raise ValueError("A shared error needs a number for each bus, then for each generator.")
        given[:, buses:] *= -1
        shared[_SCALINGS:, : given.shape[1]] = _pairs(given).reshape(*given.shape, 2)
    return shared


def _pairs(kva: Complexes) -> Floats:
    return np.ascontiguousarray(kva).view(np.float64).reshape(-1, 2)


def _spread(sd_kva: ArrayLike, count: int) -> Floats:
    """Of P and of Q. A real number stands for both."""
    given, sd = np.asarray(sd_kva), np.empty((count, 2))
    sd[:, 0] = given.real
    sd[:, 1] = given.imag if np.iscomplexobj(given) else given
    return np.abs(sd)


def _product(matrix: _Columns, which: Ints, errors: Floats, rows: int) -> Floats:
    out = np.zeros((rows, *errors.shape[1:]))
    width = out.size // rows
    _scatter(matrix, which, errors.reshape(len(which), width), out.reshape(rows, width))
    return out


@compiled
def _scatter(matrix: _Columns, which: Ints, x: Floats, out: Floats) -> None:
    for k in range(len(which)):
        for n in range(matrix.first[which[k]], matrix.first[which[k] + 1]):
            row, value = matrix.row[n], matrix.value[n]
            for column in range(x.shape[1] if value else 0):
                out[row, column] += value * x[k, column]


@compiled
def _gather(matrix: _Columns, which: Ints, x: Floats, out: Floats) -> None:
    for k in range(len(which)):
        for n in range(matrix.first[which[k]], matrix.first[which[k] + 1]):
            row, value = matrix.row[n], matrix.value[n]
            for column in range(x.shape[1] if value and row >= 0 else 0):
                out[k, column] += value * x[row, column]
