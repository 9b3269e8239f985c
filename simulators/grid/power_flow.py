"""Solves a network in any state: on the fast path where that holds, and otherwise by `runpp`."""

import copy
import hashlib
import pickle
from collections import OrderedDict
from functools import cached_property
from typing import Any

import numpy as np
from pandapower.topology import unsupplied_buses

from cosim.core.arrays import Bools, Complexes, Floats, Ints
from cosim.simulators.grid.circuit import Circuit
from cosim.simulators.grid.fast_path import Factorised, Flow
from cosim.simulators.grid.network import Cell, Network, State
from cosim.simulators.grid.ratios import RatioTap, ratio_taps, rewound
from cosim.simulators.grid.reference import (
    ITERATIONS,
    TOLERANCE_PU,
    Answer,
    Answers,
    ask_runpp,
    with_room_for_demand,
)
from cosim.simulators.grid.tangent import Tangent

AGREEMENT_PU = 5e-7
_AGREEMENT_PERCENT = 1e-2
STATES_KEPT = 24
_TIGHT_TOLERANCE_PU = 1e-11


_answers = Answers()


class PowerFlow:
    """Demand is complex kVA at each bus, positive when consuming, on top of the net's own."""

    def __init__(
        self, network: Network, states: int = STATES_KEPT, iterations: int = ITERATIONS
    ) -> None:
        self.network, self._states, self._iterations = network, states, iterations
        self.fast_solves = self.reference_solves = self.checks = 0
        self.worst_difference_pu = 0.0
        self.trusts_fast_path = True
        self._given = pickle.dumps(network.net)
        self._digest = hashlib.sha256(self._given).digest()
        self._state: State = {}
        self._key: frozenset[tuple[Cell, float]] = frozenset()
        self._applied: State = {}
        self._cache: OrderedDict[frozenset[tuple[Cell, float]], Factorised] = OrderedDict()

    def release(self) -> None:
        """Call it on the thread that solved. SciPy leaks a factorisation that another frees."""
        self._cache.clear()

    def set_state(self, state: State) -> None:
        self._state, self._key = dict(state), frozenset(state.items())

    def solve(self, demand_kva: Complexes, cross_check: bool = False) -> Flow:
        model, fast = self._cache.get(self._key), None
        if model is not None and model.covers_network and self.trusts_fast_path:
            self._cache.move_to_end(self._key)
            fast = model.solve(demand_kva)
        elif model is None and self.trusts_fast_path and not cross_check:
            fast = self._move_taps(demand_kva)
        if fast is not None and not cross_check:
            self.fast_solves += 1
            return fast
        reference, fresh = self._reference(demand_kva)
        self.checks += 1
        if fast is None and fresh is not None:
            self._keep(fresh)
            fast = fresh.solve(demand_kva) if fresh.covers_network else None
        checkable = reference.converged and self.trusts_fast_path
        if fast is not None and checkable and self._passes_check(fast, reference, demand_kva):
            self.fast_solves += 1
            return fast
        self.reference_solves += 1
        return reference

    def relief_per_kw(self, limits: Ints) -> Floats:
        """See `Factorised.relief_per_kw`; taken at the last flow that converged in this state."""
        if self._key not in self._cache:
            return np.zeros((len(limits), self.network.buses))
        return self._cache[self._key].relief_per_kw(limits)

    def circuit(self) -> Circuit | None:
        """The matrices of the present state, once a flow has converged in it."""
        return self._cache[self._key].circuit if self._key in self._cache else None

    def tangent(self) -> Tangent | None:
        """About the last flow that converged in this state."""
        return self._cache[self._key].tangent() if self._key in self._cache else None

    def supplied(self, flow: Flow) -> Bools:
        if flow.converged:
            return ~np.isnan(flow.vm_pu)
        net = self._net_in_state()
        supplied = net.bus["in_service"].to_numpy(bool, copy=True)
        supplied[list(unsupplied_buses(net))] = False
        return np.asarray(supplied)

    @cached_property
    def _net(self) -> Any:
        return pickle.loads(with_room_for_demand(self._given))

    @cached_property
    def _ratio_taps(self) -> dict[Cell, RatioTap]:
        return ratio_taps(self.network)

    def _keep(self, model: Factorised) -> None:
        self._cache[self._key] = model
        if len(self._cache) > self._states:
            self._cache.popitem(last=False)

    def _move_taps(self, demand_kva: Complexes) -> Flow | None:
        """The flow in a new state, if the model of one that differs only in ratios can give it."""
        for key, known in reversed(self._cache.items()):
            moved = sorted({cell for cell, _ in key ^ self._key})
            if known.covers_network and all(cell in self._ratio_taps for cell in moved):
                break
        else:
            return None
        before = dict(key)
        taps = ((cell, self._ratio_taps[cell]) for cell in moved)
        factors = {t: t.turns(self._state.get(c)) / t.turns(before.get(c)) for c, t in taps}
        if (circuit := rewound(known.circuit, factors)) is None:
            return None
        if flow := (model := Factorised(circuit)).solve(demand_kva):
            circuit.v = model.voltages()
            self._keep(model)
        return flow

    def _net_in_state(self) -> Any:
        net = self._net
        for cell in self._applied.keys() | self._state.keys():
            table, row, column = cell
            net[table].at[row, column] = self._state.get(cell, self.network.net[table].at[cell[1:]])
        self._applied = self._state
        return net

    def _passes_check(self, fast: Flow, reference: Flow, demand_kva: Complexes) -> bool:
        if not _agree(fast, reference):
            # On a low-voltage network with a large base power, runpp itself stops too early.
            tight = self._reference(demand_kva, _TIGHT_TOLERANCE_PU).flow
            reference = tight if tight.converged else reference
        self.worst_difference_pu = max(self.worst_difference_pu, _gap_pu(fast, reference))
        self.trusts_fast_path = _agree(fast, reference)
        return self.trusts_fast_path

    def _reference(self, demand_kva: Complexes, tolerance_pu: float = TOLERANCE_PU) -> Answer:
        """`runpp` starts afresh each time, so its answer depends on nothing but the question."""
        terms = tolerance_pu, self._iterations
        question = self._digest, self._key, demand_kva.astype(complex).tobytes(), terms
        if (answer := _answers.get(question)) is None:
            answer = ask_runpp(self._net_in_state(), demand_kva, *terms)
            _answers.keep(question, answer)
        return Answer(copy.deepcopy(answer.flow), answer.model and answer.model.fork())


def _gap_pu(one: Flow, other: Flow) -> float:
    return float(np.abs(np.nan_to_num(one.vm_pu) - np.nan_to_num(other.vm_pu)).max())


def _agree(one: Flow, other: Flow) -> bool:
    gap_percent = float(np.abs(one.loading_percent - other.loading_percent).max(initial=0))
    return _gap_pu(one, other) < AGREEMENT_PU and gap_percent < _AGREEMENT_PERCENT
