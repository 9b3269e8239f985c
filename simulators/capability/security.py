"""The states in which limits must hold, and the AC power flows that say whether they do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Complexes, Floats, Ints
from cosim.simulators.capability.limits import Limits
from cosim.simulators.grid.network import State
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.tangent import Tangent
from cosim.simulators.grid.taps import TapChangers

CLEARANCE = 1e-3
"""Points of headroom that are always kept, so that another solver's rounding breaks no limit."""
TOLERANCE = 5e-5


class Case(NamedTuple):
    """`name` is empty for the network as it is expected to be, and says what is lost if not.

    `bias` is added to the network's headroom, where measurements show the model to be out.
    """

    name: str
    state: State
    demand_kva: Complexes
    bias: Floats | float = 0.0


class Flows(NamedTuple):
    """`spare` has a row for each case, of the points by which each limit clears its floor."""

    change_kva: complex
    """More export at the supply point, in the first case."""
    spare: Floats
    tangents: list[Tangent]

    @property
    def is_secure(self) -> bool:
        return bool(self.spare.min() >= -TOLERANCE)


class _Solved(NamedTuple):
    import_kva: complex
    headroom: Floats
    tangent: Tangent


class Security:
    """Each limit must keep its `margin`. One that does not as things stand must get no worse.

    The limits are those of `Network.headroom`, less what `max_loading_percent` takes, and then the
    supply point's own. With `automatic` taps they must hold both before and after those have
    answered a change. `unsolved` names the cases that have no solution as things stand.
    """

    def __init__(
        self,
        solver: PowerFlow,
        cases: Sequence[Case],
        limits: Limits,
        automatic: TapChangers | None = None,
    ) -> None:
        self.cases, self.limits, self._solver, self._automatic = cases, limits, solver, automatic
        base = [self._solve(case, 0, None) for case in cases]
        self.unsolved = [case.name for case, found in zip(cases, base, strict=True) if not found]
        self.headroom = np.array([b.headroom if b else np.nan * limits.margin for b in base])
        self.import_kva = base[0].import_kva if base[0] else complex(np.nan, np.nan)
        self._floor = np.fmin(self.headroom, limits.margin + CLEARANCE)
        if automatic and not self.unsolved and not self.flows(0 * cases[0].demand_kva, None):
            self.unsolved = [""]

    def breaches(self) -> list[tuple[int, int]]:
        """The case and number of each limit that is broken as things stand, worst first."""
        found = np.argwhere(self.headroom < -TOLERANCE).tolist()
        return sorted(((case, limit) for case, limit in found), key=self.headroom.item)

    def name(self, case: int, limit: int) -> str:
        """`case` may be a row of `Flows.spare`."""
        after, number = divmod(case, len(self.cases))
        lost = self.cases[number].name
        words = self.limits.name(limit) + f" with {lost} out" * bool(lost)
        return words + " once the taps have moved" * after

    def flows(
        self, injected_kva: Complexes, taps: TapChangers | None, cross_check: bool = False
    ) -> Flows | None:
        """With this much more injected at each bus. None if some case has no solution."""
        found = [self._solve(case, injected_kva, taps, cross_check) for case in self.cases]
        if self._automatic and all(found):
            first, moved = self.cases[0], self._automatic.stepped()
            moved.settle(self._solver, _switches(first.state), first.demand_kva - injected_kva)
            is_same = moved.state() == self._automatic.state()
            found += (
                found
                if is_same
                else [self._solve(c, injected_kva, moved, cross_check) for c in self.cases]
            )
        if len(solved := list(filter(None, found))) < len(found):
            return None
        spare = np.array([s.headroom for s in solved]).reshape(-1, *self._floor.shape) - self._floor
        spare = np.where(np.isnan(spare), np.inf, spare).reshape(len(solved), -1)
        return Flows(self.import_kva - solved[0].import_kva, spare, [s.tangent for s in solved])

    def confirms(self, injected_kva: Complexes, taps: TapChangers | None) -> bool:
        """Whether `runpp` agrees that it is secure. If not, `runpp` does all the solving from now.

        Far from normal operation, the fast path can follow a solution that `runpp` cannot find.
        """
        flows = self.flows(injected_kva, taps, cross_check=True)
        self._solver.trusts_fast_path &= (is_secure := bool(flows and flows.is_secure))
        return is_secure

    def worst_broken(self, flows: Flows) -> Ints:
        """Places in the flattened `spare`. A feeder's worst voltage speaks for its neighbours'."""
        is_broken, network = flows.spare < -TOLERANCE, self.limits.network
        for case in np.flatnonzero(is_broken[:, len(network.branches) :].any(axis=1)):
            circuit = flows.tangents[case].circuit
            y = circuit.admittance
            for first in len(network.branches) + np.array([0, network.buses]):
                spare = flows.spare[case, first : first + network.buses]
                least = np.full(circuit.nodes + 1, np.inf)
                np.minimum.at(least, circuit.node, spare)
                around = np.append(np.minimum.reduceat(least[y.indices], y.indptr[:-1]), np.inf)
                is_broken[case, first : first + network.buses] &= spare <= around[circuit.node]
        return np.flatnonzero(is_broken)

    def _solve(
        self,
        case: Case,
        injected_kva: Complexes | int,
        taps: TapChangers | None,
        cross_check: bool = False,
    ) -> _Solved | None:
        self._solver.set_state(_switches(case.state) | taps.state() if taps else case.state)
        flow = self._solver.solve(case.demand_kva - injected_kva, cross_check)
        if not flow.converged or (tangent := self._solver.tangent()) is None:
            return None
        import_kva = complex(flow.import_kw, flow.import_kvar)
        return _Solved(import_kva, self.limits.headroom(flow, case.bias), tangent)


def _switches(state: State) -> State:
    return {cell: value for cell, value in state.items() if cell[2] != "tap_pos"}
