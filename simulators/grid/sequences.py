"""Three-phase power flow by current injection, on pandapower's own sequence matrices."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_TYPE, GS, NONE
from pandapower.pypower.makeYbus import makeYbus
from scipy.sparse.linalg import splu

from cosim.core.arrays import Bools, Complexes, Floats, Ints, compiled, sum_kva
from cosim.input.networks.phases import is_delta, phase_kva
from cosim.simulators.grid.circuit import rated_ends
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.triangular import Factors, factors, settles

_MAX_ITERATIONS = 200
_A = complex(-0.5, 0.75**0.5)
_A2 = _A.conjugate()
TO_PHASES = np.array([[1, 1, 1], [1, _A2, _A], [1, _A, _A2]])
"""From the zero, positive and negative sequences to the phases a, b and c."""


class Phases(NamedTuple):
    """`vm_pu` and `loading_percent` have a row for each phase."""

    vm_pu: Floats
    unbalance_percent: Floats
    """At each bus, the negative-sequence voltage over the positive."""
    loading_percent: Floats
    neutral_a: Floats
    """What returns through neutral and earth in each branch; a transformer's low-voltage side."""


class PhaseFlow(Flow):
    """`vm_pu` is the mean of the phases, and `loading_percent` is the worst phase's."""

    phases: Phases

    @classmethod
    def of(cls, phases: Phases, *powers: float, converged: bool = True) -> "PhaseFlow":
        flow = cls(converged, phases.vm_pu.mean(0), phases.loading_percent.max(0), *powers)
        flow.phases = phases
        return flow


def limited_vm_pu(flow: Flow) -> Floats:
    """The voltages that limits apply to: a row for each phase, if the flow has phases."""
    return flow.phases.vm_pu if isinstance(flow, PhaseFlow) else flow.vm_pu


@compiled
def _iterate(
    lu: Factors,
    no_load: Complexes,
    is_slack: Bools,
    powers: tuple[Complexes, Complexes],
    v: Complexes,
    x: Complexes,
) -> bool:
    """Repeat v = no_load + Y^-1 i(v) in place, and say whether it settled.

    `v` has each sequence in turn. `powers` are consumed phase to earth, and phase to next phase.
    """
    wye, delta = powers
    n = len(is_slack)
    for _ in range(_MAX_ITERATIONS):
        for k in range(n):
            ia = ib = ic = 0j
            zero = v[k]
            one = v[n + k]
            two = v[2 * n + k]
            va = zero + one + two
            vb = zero + _A2 * one + _A * two
            vc = zero + _A * one + _A2 * two
            if wye[0, k] or wye[1, k] or wye[2, k]:
                ia = wye[0, k].conjugate() * va * (1 / (va.real**2 + va.imag**2))
                ib = wye[1, k].conjugate() * vb * (1 / (vb.real**2 + vb.imag**2))
                ic = wye[2, k].conjugate() * vc * (1 / (vc.real**2 + vc.imag**2))
            if delta[0, k] or delta[1, k] or delta[2, k]:
                vab, vbc, vca = va - vb, vb - vc, vc - va
                iab = delta[0, k].conjugate() * vab * (1 / (vab.real**2 + vab.imag**2))
                ibc = delta[1, k].conjugate() * vbc * (1 / (vbc.real**2 + vbc.imag**2))
                ica = delta[2, k].conjugate() * vca * (1 / (vca.real**2 + vca.imag**2))
                ia, ib, ic = ia + iab - ica, ib + ibc - iab, ic + ica - ibc
            x[lu.row_place[k]] = (ia + ib + ic) * (-1 / 3)
            x[lu.row_place[n + k]] = 0 if is_slack[k] else (ia + _A * ib + _A2 * ic) * (-1 / 3)
            x[lu.row_place[2 * n + k]] = (ia + _A2 * ib + _A * ic) * (-1 / 3)
        if settles(lu, no_load, v, x):
            return True
    return False


class Sequences:
    """The network in one switch and tap state, from a net that `runpp_3ph` has just worked on.

    Power is per unit of `sn_mva` on each phase. Nodes are as in `Circuit`. A source holds its
    positive-sequence voltage, and is an impedance to the other two sequences.
    """

    def __init__(self, net: Any, own: dict[str, slice]) -> None:
        """`own` has the rows of each table of loads and generators that are not customers'."""
        cases = [net[f"_ppc{sequence}"] for sequence in range(3)]
        in_case = cases[1]["internal"]["branch_is"]
        self._nodes = n = int((cases[1]["bus"][:, BUS_TYPE] != NONE).sum())
        self._node: Ints = np.minimum(net._pd2ppc_lookups["bus"][: len(net.bus)], n)
        self._base_kva = 1000 * float(net.sn_mva)
        bus = cases[1]["bus"][:n]
        matrices = [makeYbus(net.sn_mva, c["bus"][:n], c["branch"][in_case]) for c in cases]
        self._currents = sparse.block_diag([sparse.vstack(m[1:]) for m in matrices], "csr")
        self._end_node = cases[1]["branch"][in_case][:, [F_BUS, T_BUS]].real.astype(int).T.ravel()
        ends, percent_per_ka = rated_ends(net, in_case)
        base_ka = np.sqrt(3) * net.sn_mva / bus[self._end_node, BASE_KV]
        self._ends = ends[:2]
        end_ka = np.append(base_ka, 0)[ends[:2]]
        self._percent_per_pu = percent_per_ka[:2] * end_ka
        self._neutral_a_per_pu = 3000 * end_ka
        self._neutral_a_per_pu[0, len(net.line) :] = 0

        sources = net.ext_grid[net.ext_grid["in_service"].to_numpy(bool)]
        held = np.zeros(n + 1, dtype=complex)
        held[self._node[sources["bus"]]] = sources["vm_pu"].to_numpy(float) * np.exp(
            1j * np.radians(sources["va_degree"].to_numpy(float))
        )
        self._is_slack = held[:n] != 0
        self._at_slack = np.flatnonzero(self._is_slack[self._end_node])
        self._shunt = np.array([c["bus"][:n, GS] - 1j * c["bus"][:n, BS] for c in cases])
        self._shunt[::2, self._is_slack] = 0  # these are the source's own impedances
        self._shunt *= 3 / net.sn_mva
        is_held = np.concatenate([np.zeros(n), self._is_slack, np.zeros(n)])
        admittance = sparse.block_diag([m[0] for m in matrices])
        self._matrix = (sparse.diags(1 - is_held) @ admittance + sparse.diags(is_held)).tocsc()
        lu = splu(self._matrix)
        self._factors = factors(lu)
        self._no_load = lu.solve(is_held * np.tile(held[:n], 3))
        self._v = self._no_load

        self._wye, self._delta = np.zeros((2, 3, n), dtype=complex)
        for table, rows in own.items():
            frame, kva = net[table][rows], phase_kva(net, table)[:, rows]
            node = self._node[frame["bus"].to_numpy(np.int64)]
            delta = is_delta(frame)
            self._wye += self._at_nodes(kva * ~delta, node)
            self._delta += self._at_nodes(kva * delta, node)

    def solve(self, demand_kva: Complexes) -> PhaseFlow | None:
        """Iterate from the last solution. Returns None, and keeps that solution, on failure."""
        wye = self._wye + self._at_nodes(demand_kva, self._node)
        v = self._v.copy()
        powers, work = (wye, self._delta), np.empty_like(v)
        if not _iterate(self._factors, self._no_load, self._is_slack, powers, v, work):
            return None
        self._v = v
        return self._flow(v.reshape(3, -1), wye)

    def flow_at(self, v: Complexes, demand_kva: Complexes) -> PhaseFlow:
        """The flow for given voltages, with a row for each sequence and a column for each node."""
        return self._flow(v, self._wye + self._at_nodes(demand_kva, self._node))

    def relief_per_kw(self, limits: Ints) -> Floats:
        """As `Factorised.relief_per_kw`, on each limit's worst phase.

        There is a column for each bus on phase a, then on b, then on c.
        """
        n = self._nodes
        buses = len(self._node)
        branches = self._ends.shape[1]
        v, lu = TO_PHASES @ self._v.reshape(3, n), splu(self._matrix)
        current = TO_PHASES @ (self._currents @ self._v).reshape(3, -1)
        loading, size = self._end_loadings(current), len(self._end_node)
        relief = np.zeros((len(limits), 3, n + 1))
        for row, limit in enumerate(limits.tolist()):
            gradient = np.zeros((3, n), dtype=complex)
            if limit < branches:
                phase, side = divmod(int(loading[:, :, limit].argmax()), 2)
                if (scale := self._percent_per_pu[side, limit]) > 0:
                    end = self._ends[side, limit]
                    by_voltage = TO_PHASES[phase] @ self._currents[end::size].toarray()
                    direction = np.exp(-1j * np.angle(current[phase, end]))
                    gradient = -scale * direction * by_voltage.reshape(3, n)
            elif (node := self._node[(limit - branches) % buses]) < n:
                sign = 1 if limit < branches + buses else -1
                phase = int((sign * np.abs(v[:, node])).argmin())
                direction = np.exp(-1j * np.angle(v[phase, node]))
                gradient[:, node] = sign * 100 * direction * TO_PHASES[phase]
            adjoint = lu.solve(gradient.ravel(), "T").reshape(3, n)
            adjoint[1, self._is_slack] = 0
            relief[row, :, :n] = (TO_PHASES.conj() @ adjoint / (3 * v.conj())).real
        return relief[:, :, self._node].reshape(len(limits), 3 * buses) / self._base_kva

    def _at_nodes(self, kva: Complexes, node: Ints) -> Complexes:
        size = self._nodes + 1
        place = (node + size * np.arange(3)[:, None]).ravel()
        return sum_kva(place, kva.ravel(), 3 * size).reshape(3, size)[:, :-1] / self._base_kva

    def _end_loadings(self, current: Complexes) -> Floats:
        """In percent, by phase, by each of a branch's two ends, and by branch."""
        return np.asarray(_padded(np.abs(current), 0).take(self._ends, 1) * self._percent_per_pu)

    def _flow(self, v: Complexes, wye: Complexes) -> PhaseFlow:
        current = (self._currents @ v.ravel()).reshape(3, -1)
        slack = self._is_slack
        into_ends = 3 * (v.take(self._end_node, 1) * current.conj()).sum(axis=0)
        size = np.abs(v)
        shunts = self._shunt * size**2
        supply = into_ends[self._at_slack].sum() + (wye + self._delta + shunts)[:, slack].sum()
        at_buses = _padded(np.vstack([np.abs(TO_PHASES @ v), 100 * size[2] / size[1]]), np.nan)
        at_buses = at_buses.take(self._node, 1)
        neutral_a = np.append(np.abs(current[0]), 0)[self._ends] * self._neutral_a_per_pu
        loading = self._end_loadings(TO_PHASES @ current).max(axis=1)
        other = (self._wye + self._delta + shunts).sum()
        powers = (supply.real, supply.imag, into_ends.sum().real, other.real)
        phases = Phases(at_buses[:3], at_buses[3], loading, neutral_a.max(axis=0))
        return PhaseFlow.of(phases, *(float(power) * self._base_kva for power in powers))


def _padded(rows: Floats, value: float) -> Floats:
    """With a last column for whatever is out of service."""
    return np.hstack([rows, np.full((len(rows), 1), value)])
