"""Power flow by current injection, on pandapower's own admittance matrix factorised once."""

import copy
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BS, GS
from scipy.sparse.linalg import splu

from cosim.core.arrays import Complexes, Floats, Ints, compiled

_TOLERANCE_PU = 1e-9
_MAX_ITERATIONS = 60
_CONTROLLED_TABLES = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "dcline")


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


class _Factors(NamedTuple):
    """The two triangular solves of an LU factorisation, as one list of row operations."""

    into: Ints
    source: Ints
    by: Complexes
    forward: int  # how many of the operations are the lower triangle's
    inverse_pivot: Complexes
    row_place: Ints
    column_place: Ints


def _factors(lu: Any) -> _Factors:
    inverse_pivot = 1 / lu.U.diagonal()
    lower = sparse.tril(lu.L, -1, "csc").tocoo()
    upper = sparse.triu(sparse.diags(inverse_pivot) @ lu.U, 1, "csc").tocoo()
    into, source, by = (
        np.concatenate([getattr(lower, part), getattr(upper, part)[::-1]])
        for part in ("row", "col", "data")
    )
    places = lu.perm_r.astype(np.int64), lu.perm_c.astype(np.int64)
    return _Factors(
        into.astype(np.int64), source.astype(np.int64), by, lower.nnz, inverse_pivot, *places
    )


@compiled
def _iterate(
    lu: _Factors, no_load: Complexes, power: Complexes, v: Complexes, x: Complexes
) -> bool:
    """Repeat v = no_load + Y^-1 conj(power / v) in place, and say whether it settled."""
    for _ in range(_MAX_ITERATIONS):
        for i in range(len(v)):
            x[lu.row_place[i]] = (
                power[i].conjugate() * v[i] * (1 / (v[i].real ** 2 + v[i].imag ** 2))
            )
        for k in range(lu.forward):
            x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]
        for i in range(len(v)):
            x[i] *= lu.inverse_pivot[i]
        for k in range(lu.forward, len(lu.by)):
            x[lu.into[k]] -= lu.by[k] * x[lu.source[k]]
        settled = True
        for i in range(len(v)):
            change = no_load[i] + x[lu.column_place[i]] - v[i]
            v[i] += change
            settled &= change.real**2 + change.imag**2 < _TOLERANCE_PU**2
        if settled:
            return True
    return False


class Factorised:
    """The network in one switch and tap state, taken from a net that `runpp` has just solved."""

    def __init__(self, net: Any, demand_kva: Complexes) -> None:
        case = net._ppc["internal"]
        admittance, self._v = case["Ybus"].tocsr(), case["V"].copy()
        count, self._base_kva = len(self._v), 1000 * case["baseMVA"]
        # A generator at a slack bus is not among "pv", and its output would pass for import.
        controlled = [net.gen[~net.gen["slack"].to_numpy(bool)]]
        controlled += [net[table] for table in _CONTROLLED_TABLES if table in net]
        self.covers_network = len(case["pv"]) == 0 and not any(
            frame["in_service"].any() for frame in controlled
        )
        # Closed switches fuse buses into one node; a bus without supply gets node `count`.
        self._node = np.minimum(net._pd2ppc_lookups["bus"][: len(net.bus)], count)
        self._slack = case["ref"]
        self._free = np.setdiff1d(np.arange(count), self._slack)
        rows = admittance[self._free]
        self._matrix = rows[:, self._free].tocsc()
        lu = splu(self._matrix)
        self._factors = _factors(lu)
        self._no_load = lu.solve(-(rows[:, self._slack] @ self._v[self._slack]))

        own = case["Sbus"].copy()
        own[self._slack] = -(case["bus"][self._slack, 2:4] @ [1, 1j]) / case["baseMVA"]
        self._fixed = own + self._at_nodes(demand_kva)
        self._shunt = np.conj(case["bus"][:, GS] + 1j * case["bus"][:, BS]) / case["baseMVA"]
        self._end_node = case["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64).T.ravel()
        # One product gives the current at each branch end and then at each slack node.
        self._currents = sparse.vstack([case["Yf"], case["Yt"], admittance[self._slack]]).tocsr()
        self._ends, percent_per_ka = _rated_ends(net, case["branch_is"])
        base_ka = case["baseMVA"] / (np.sqrt(3) * case["bus"][self._end_node, BASE_KV])
        self._percent_per_pu = percent_per_ka * np.append(base_ka, 0)[self._ends]

    def fork(self) -> "Factorised":
        """A copy with a solution of its own to iterate from. The matrices are shared."""
        fork = copy.copy(self)
        fork._v = self._v.copy()
        return fork

    @cached_property
    def _lu(self) -> Any:
        """Made on demand, so that a model which is only forked may be freed on any thread."""
        return splu(self._matrix)

    def solve(self, demand_kva: Complexes) -> Flow | None:
        """Iterate from the last solution. Returns None, and keeps that solution, on failure."""
        injection = self._fixed - self._at_nodes(demand_kva)
        v = self._v[self._free]
        if not _iterate(self._factors, self._no_load, injection[self._free], v, np.empty_like(v)):
            return None
        self._v[self._free] = v
        v, ends = self._v, len(self._end_node)
        current, magnitude = self._currents @ v, np.abs(v)
        supply = np.vdot(current[ends:], v[self._slack]) - injection[self._slack].sum()
        other = (self._shunt.real @ magnitude**2 - self._fixed.real.sum()) * self._base_kva
        return Flow(
            converged=True,
            vm_pu=np.append(magnitude, np.nan)[self._node],
            loading_percent=self._end_loadings(current).max(axis=0),
            import_kw=supply.real * self._base_kva,
            import_kvar=supply.imag * self._base_kva,
            losses_kw=float(np.vdot(current[:ends], v[self._end_node]).real * self._base_kva),
            other_kw=other,
        )

    def relief_per_kw(self, limits: Ints) -> Floats:
        """Headroom gained on each limit (rows) for a kW less at each bus, to first order.

        Limits are numbered as in `Network.headroom`. Other currents are taken to hold still, so
        this leaves out what they gain from the change in voltage: about 1% of a branch's relief,
        and more of a voltage's close to a transformer.
        """
        branches, buses, v = self._ends.shape[1], len(self._node), self._v
        current = self._currents @ v
        worst_end = self._end_loadings(current).argmax(axis=0)
        relief = np.zeros((len(limits), len(v) + 1))
        for row, limit in enumerate(limits.tolist()):
            gradient = np.zeros(len(v), dtype=complex)
            if limit < branches:
                end = self._ends[worst_end[limit], limit]
                scale = self._percent_per_pu[worst_end[limit], limit]
                if scale > 0:
                    direction = np.exp(-1j * np.angle(current[end]))
                    gradient = -scale * direction * self._currents[[end]].toarray()[0]
            elif (node := self._node[(limit - branches) % buses]) < len(v):
                sign = 1 if limit < branches + buses else -1
                gradient[node] = sign * 100 * np.exp(-1j * np.angle(v[node]))
            adjoint = self._lu.solve(gradient[self._free], "T")
            relief[row, self._free] = (adjoint / np.conj(v[self._free])).real / self._base_kva
        return relief[:, self._node]

    def _end_loadings(self, current: Complexes) -> Floats:
        magnitude = np.append(np.abs(current[: len(self._end_node)]), 0)
        return np.asarray(magnitude[self._ends] * self._percent_per_pu)

    def _at_nodes(self, demand_kva: Complexes) -> Complexes:
        size = len(self._v) + 1
        p, q = (np.bincount(self._node, part, size) for part in (demand_kva.real, demand_kva.imag))
        return np.asarray((p + 1j * q)[:-1] / self._base_kva)


def _column(frame: Any, name: str) -> Floats:
    return np.asarray(frame[name].to_numpy(float, na_value=np.nan))


def _rated_ends(net: Any, in_case: Any) -> tuple[Ints, Floats]:
    """For up to three ends of each branch: its row among the currents, and % of rating per kA."""
    live, lookup = int(in_case.sum()), net._pd2ppc_lookups["branch"]
    position = np.cumsum(in_case) - 1
    ends, scales = [], []
    for table in ("line", "trafo", "trafo3w"):
        count, column = len(net[table]), partial(_column, net[table])
        rows = lookup.get(table, (0, 0))[0] + np.arange(count)
        if table == "trafo3w":
            sides = ("hv", "mv", "lv")
            ratings = [column(f"sn_{s}_mva") / column(f"vn_{s}_kv") / np.sqrt(3) for s in sides]
            places = [(rows, 0), (rows + count, 1), (rows + 2 * count, 1)]
        else:
            if table == "line":
                ratings = [column("max_i_ka")] * 3
            else:
                sides = ("hv", "lv", "lv")
                ratings = [column("sn_mva") / column(f"vn_{s}_kv") / np.sqrt(3) for s in sides]
            ratings = [rating * column("df") * column("parallel") for rating in ratings]
            places = [(rows, 0), (rows, 1), (rows, 1)]
        ends.append([np.where(in_case[r], position[r] + to * live, 2 * live) for r, to in places])
        rating_ka = np.array(ratings, dtype=float)
        scales.append(100 / np.where(rating_ka > 0, rating_ka, np.inf))
    return np.hstack(ends).astype(np.int64), np.hstack(scales)
