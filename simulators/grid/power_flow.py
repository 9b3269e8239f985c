"""Solves a network in any state: on the fast path where that holds, and otherwise by `runpp`."""

import copy
import hashlib
import pickle
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
from pandapower.auxiliary import LoadflowNotConverged
from pandapower.topology import unsupplied_buses

from cosim.core.arrays import Bools, Complexes, Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.simulators.grid.circuit import Circuit
from cosim.simulators.grid.fast_path import Factorised, Flow
from cosim.simulators.grid.network import BRANCH_TABLES, Cell, Network, State, source_buses
from cosim.simulators.grid.ratios import RatioTap, ratio_taps, rewound
from cosim.simulators.grid.tangent import Tangent

AGREEMENT_PU = 5e-7
_AGREEMENT_PERCENT = 1e-2
STATES_KEPT = 24
_ITERATIONS = 20
_MOST_ANSWERS, _MOST_ANSWERED_BUSES = 256, 50_000  # about 30 MB
_TOLERANCE_PU = 1e-8  # pandapower's default. It calls this MVA, but applies it per unit.
_TIGHT_TOLERANCE_PU = 1e-11


def runpp(net: Any, tolerance_pu: float = _TOLERANCE_PU, iterations: int = _ITERATIONS) -> bool:
    """Solve with pandapower, and say whether it converged."""
    # Compiling pandapower's numba code takes seconds, more than our few calls would win back.
    options = {"numba": False, "lightsim2grid": False, "max_iteration": iterations}
    # This is pandapower's own starting voltage, which it spends a third of its time finding.
    set_points = [
        s["vm_pu"].to_numpy()[s["in_service"].to_numpy(bool)] for s in (net.ext_grid, net.gen)
    ]

    def solve() -> None:
        start_pu = float(np.concatenate(set_points).mean())
        pp.runpp(net, init_vm_pu=start_pu, tolerance_mva=tolerance_pu, **options)

    remedy = "pandapower.runpp works; pandapower.diagnostic may show how"
    return converges(solve, "the network", remedy)


def converges(solve: Callable[[], object], what: str, remedy: str) -> bool:
    """Run one of pandapower's solvers quietly. Any other failure of it is an `InputError`."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            solve()
        except LoadflowNotConverged:
            return False
        except Exception as error:
            message = (
                f"pandapower cannot solve {what} ({type(error).__name__}: {error}). "
                f"Correct it so that {remedy}."
            )
            raise InputError(Problem(message, ("network",))) from error
    return True


class _Answer(NamedTuple):
    """What `runpp` found, and the fast path's model of that state if there can be one."""

    flow: Flow
    model: Factorised | None = None


class _Answers:
    """The latest of `runpp`'s answers. A study's runs put many of the very same questions."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, _Answer] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, question: Hashable) -> _Answer | None:
        with self._lock:
            if question in self._kept:
                self._kept.move_to_end(question)
            return self._kept.get(question)

    def keep(self, question: Hashable, answer: _Answer) -> None:
        room = min(_MOST_ANSWERS, _MOST_ANSWERED_BUSES // len(answer.flow.vm_pu))
        with self._lock:
            self._kept[question] = answer
            while len(self._kept) > room:
                self._kept.popitem(last=False)


_answers = _Answers()


class PowerFlow:
    """Demand is complex kVA at each bus, positive when consuming, on top of the net's own."""

    def __init__(
        self, network: Network, states: int = STATES_KEPT, iterations: int = _ITERATIONS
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
        return pickle.loads(_with_room_for_demand(self._given))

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
            moved, before = sorted({cell for cell, _ in key ^ self._key}), dict(key)
            if known.covers_network and all(cell in self._ratio_taps for cell in moved):
                break
        else:
            return None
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

    def _reference(self, demand_kva: Complexes, tolerance_pu: float = _TOLERANCE_PU) -> _Answer:
        """`runpp` starts afresh each time, so its answer depends on nothing but the question."""
        terms = tolerance_pu, self._iterations
        question = self._digest, self._key, demand_kva.astype(complex).tobytes(), terms
        if (answer := _answers.get(question)) is None:
            _answers.keep(question, answer := self._ask_runpp(demand_kva, tolerance_pu))
        return _Answer(copy.deepcopy(answer.flow), answer.model and answer.model.fork())

    def _ask_runpp(self, demand_kva: Complexes, tolerance_pu: float) -> _Answer:
        net, buses, branches = self._net_in_state(), self.network.buses, len(self.network.branches)
        unknown_pu = np.full(buses, np.nan)
        for column, demand in (("p_mw", demand_kva.real), ("q_mvar", demand_kva.imag)):
            net.sgen[column] = np.append(net.sgen[column].to_numpy(float)[:-buses], -demand / 1000)
        if not source_buses(net):
            return _Answer(Flow(True, unknown_pu, np.zeros(branches), 0.0, 0.0, 0.0, 0.0))
        if not runpp(net, tolerance_pu, self._iterations):
            return _Answer(Flow(False, unknown_pu, np.full(branches, np.nan), *[np.nan] * 4))
        vm_pu = net.res_bus["vm_pu"].to_numpy(float, copy=True)
        loading = [
            net[f"res_{table}"]["loading_percent"].to_numpy(float) for table in BRANCH_TABLES
        ]
        is_source = net.gen["slack"].to_numpy(bool)
        import_kw, import_kvar = (
            1000 * (_total(net.res_ext_grid, column) + _total(net.res_gen, column, is_source))
            for column in ("p_mw", "q_mvar")
        )
        consumed_kw = 1000 * _total(net.res_bus, "p_mw") + import_kw
        flow = Flow(
            converged=True,
            vm_pu=vm_pu,
            loading_percent=np.nan_to_num(np.concatenate(loading), posinf=0),
            import_kw=import_kw,
            import_kvar=import_kvar,
            losses_kw=1000 * _losses_mw(net),
            other_kw=consumed_kw - float(demand_kva.real[~np.isnan(vm_pu)].sum()),
        )
        # With every live bus a slack, pandapower has solved nothing.
        model = Factorised(Circuit(net, demand_kva)) if "V" in net._ppc["internal"] else None
        return _Answer(flow, model)


@lru_cache(maxsize=2)
def _with_room_for_demand(pickled_net: bytes) -> bytes:
    """Its last sgens take the demand. A load would dilute its bus's ZIP."""
    net = pickle.loads(pickled_net)
    pp.create_sgens(net, net.bus.index, p_mw=0.0)
    return pickle.dumps(net)


def _gap_pu(one: Flow, other: Flow) -> float:
    return float(np.abs(np.nan_to_num(one.vm_pu) - np.nan_to_num(other.vm_pu)).max())


def _agree(one: Flow, other: Flow) -> bool:
    gap_percent = float(np.abs(one.loading_percent - other.loading_percent).max(initial=0))
    return _gap_pu(one, other) < AGREEMENT_PU and gap_percent < _AGREEMENT_PERCENT


def _losses_mw(net: Any) -> float:
    tables = (*BRANCH_TABLES, "impedance", "tcsc", "dcline")
    couples = net.switch["et"].to_numpy() == "b"
    ends = [end for end in ("p_from_mw", "p_to_mw") if end in net.res_switch]
    in_switches = sum(_total(net.res_switch, end, couples) for end in ends)
    return sum(_total(net[f"res_{table}"], "pl_mw") for table in tables) + in_switches


def _total(results: Any, column: str, rows: Bools | slice = slice(None)) -> float:
    """As pandas would sum it, without the overhead that outweighs a small network's rows."""
    return float(np.nansum(results[column].to_numpy(float)[rows])) if len(results) else 0.0
