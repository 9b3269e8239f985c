"""Finds the broken limits that the ESO or the supplier is to blame for."""

from collections.abc import Mapping

import numpy as np

from cosim.core.arrays import Complexes, Floats
from cosim.core.context import Recorder
from cosim.services.auction import least_kw
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.sequences import limited_vm_pu
from cosim.simulators.grid.three_phase import solver_for

_WORSENED = 1.0  # assumed: points by which a limit that is broken anyway must be made worse
_MOST_LIMITS = 200


class Conflicts:
    """It solves the network again without each cause, and with the taps as they are."""

    def __init__(self, network: Network, recorder: Recorder) -> None:
        self._network = network
        self._recorder = recorder
        self.solver = solver_for(network)
        self.count, self._causes = 0, set[str]()

    def find(
        self,
        span_ms: tuple[int, int],
        solved: tuple[State, Flow, Floats, Complexes],
        causes_kw: Mapping[str, Floats],
    ) -> float:
        """The kW that would have to be cut to undo what the causes did; 0 without a conflict.

        `solved` is the state, flow, headroom and demand with every cause.
        """
        state, flow, headroom, demand_kva = solved
        network = self._network
        found = {}
        for cause, kw in causes_kw.items():
            self.solver.set_state(state)
            other = self.solver.solve(demand_kva - kw)
            without = network.headroom(other.loading_percent, limited_vm_pu(other))
            made = np.minimum(without, 0) - headroom
            blamed = np.flatnonzero((made > _WORSENED) | ((made > 0) & (without >= 0)))
            if other.converged and not flow.converged:
                found[cause] = "no solution", np.nan, float(np.abs(kw).sum())
            elif len(blamed := blamed[np.argsort(-made[blamed])[:_MOST_LIMITS]]):
                self.solver.solve(demand_kva)
                cut_kw = least_kw(np.abs(self.solver.relief_per_kw(blamed)), made[blamed])
                found[cause] = self._name(int(blamed[0])), float(made[blamed[0]]), cut_kw
        self.count += len(found.keys() - self._causes)
        self._causes = set(found)
        start_ms, end_ms = span_ms
        for cause, (limit, points, cut_kw) in found.items():
            self._recorder.add(
                "conflicts",
                time=start_ms,
                end=end_ms,
                cause=cause,
                limit=limit,
                excess_percent=points,
                kw=cut_kw,
            )
        return max((max(cut_kw, 1e-3) for *_, cut_kw in found.values()), default=0.0)

    def _name(self, limit: int) -> str:
        network = self._network
        if limit < len(network.branches):
            return network.name(*network.branches[limit])
        is_highest, bus = network.voltage_limit(limit)
        return f"{'high' if is_highest else 'low'} voltage at {network.name('bus', bus)}"
