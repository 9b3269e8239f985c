"""Asks pandapower's own `runpp`, which the fast path is checked against and falls back on."""

import pickle
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
from pandapower.auxiliary import LoadflowNotConverged

from cosim.core.arrays import Bools, Complexes
from cosim.core.errors import InputError, Problem
from cosim.simulators.grid.circuit import Circuit
from cosim.simulators.grid.fast_path import Factorised, Flow
from cosim.simulators.grid.network import BRANCH_TABLES, source_buses

ITERATIONS = 20
TOLERANCE_PU = 1e-8  # pandapower's default. It calls this MVA, but applies it per unit.
_MOST_ANSWERS, _MOST_ANSWERED_BUSES = 256, 50_000  # about 30 MB


def runpp(net: Any, tolerance_pu: float = TOLERANCE_PU, iterations: int = ITERATIONS) -> bool:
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


class Answer(NamedTuple):
    """What `runpp` found, and the fast path's model of that state if there can be one."""

    flow: Flow
    model: Factorised | None = None


class Answers:
    """The latest of `runpp`'s answers. A study's runs put many of the very same questions."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Answer] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, question: Hashable) -> Answer | None:
        with self._lock:
            if question in self._kept:
                self._kept.move_to_end(question)
            return self._kept.get(question)

    def keep(self, question: Hashable, answer: Answer) -> None:
        room = min(_MOST_ANSWERS, _MOST_ANSWERED_BUSES // len(answer.flow.vm_pu))
        with self._lock:
            self._kept[question] = answer
            while len(self._kept) > room:
                self._kept.popitem(last=False)


@lru_cache(maxsize=2)
def with_room_for_demand(pickled_net: bytes) -> bytes:
    """Its last sgens take the demand. A load would dilute its bus's ZIP."""
    net = pickle.loads(pickled_net)
    pp.create_sgens(net, net.bus.index, p_mw=0.0)
    return pickle.dumps(net)


def ask_runpp(net: Any, demand_kva: Complexes, tolerance_pu: float, iterations: int) -> Answer:
    """`net` comes of `with_room_for_demand`."""
    buses = len(net.bus)
    branches = sum(len(net[table]) for table in BRANCH_TABLES)
    unknown_pu = np.full(buses, np.nan)
    for column, demand in (("p_mw", demand_kva.real), ("q_mvar", demand_kva.imag)):
        net.sgen[column] = np.append(net.sgen[column].to_numpy(float)[:-buses], -demand / 1000)
    if not source_buses(net):
        return Answer(Flow(True, unknown_pu, np.zeros(branches), 0.0, 0.0, 0.0, 0.0))
    if not runpp(net, tolerance_pu, iterations):
        return Answer(Flow(False, unknown_pu, np.full(branches, np.nan), *[np.nan] * 4))
    vm_pu = net.res_bus["vm_pu"].to_numpy(float, copy=True)
    loading = [net[f"res_{table}"]["loading_percent"].to_numpy(float) for table in BRANCH_TABLES]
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
    return Answer(flow, model)


def _losses_mw(net: Any) -> float:
    tables = (*BRANCH_TABLES, "impedance", "tcsc", "dcline")
    couples = net.switch["et"].to_numpy() == "b"
    ends = [end for end in ("p_from_mw", "p_to_mw") if end in net.res_switch]
    in_switches = sum(_total(net.res_switch, end, couples) for end in ends)
    return sum(_total(net[f"res_{table}"], "pl_mw") for table in tables) + in_switches


def _total(results: Any, column: str, rows: Bools | slice = slice(None)) -> float:
    """As pandas would sum it, without the overhead that outweighs a small network's rows."""
    return float(np.nansum(results[column].to_numpy(float)[rows])) if len(results) else 0.0
