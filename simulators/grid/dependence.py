"""Customers' loads that draw less at a lower voltage."""

import numpy as np

from cosim.core.arrays import Complexes, Floats
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.sequences import limited_vm_pu
from cosim.simulators.grid.settings import VoltageDependence

_TOLERANCE_PU, _MOST_ROUNDS = 1e-7, 60


class Dependence:
    """Solves by turns, from the voltages of the step before."""

    def __init__(self, settings: VoltageDependence) -> None:
        self._settings = settings
        self._vm_pu: Floats = np.ones(1)

    def solve(
        self, solver: PowerFlow, demand_kva: Complexes, used_kva: Complexes, cross_check: bool
    ) -> tuple[Flow, Complexes]:
        """The flow, and the demand in it. `used_kva` is the part that depends on voltage."""
        active, reactive = self._settings.active, self._settings.reactive
        for _ in range(_MOST_ROUNDS):
            was_pu = self._vm_pu
            more_kw = used_kva.real * (was_pu**active - 1)
            drawn_kva = demand_kva + (more_kw + 1j * used_kva.imag * (was_pu**reactive - 1))
            flow = solver.solve(drawn_kva)
            self._vm_pu = np.nan_to_num(limited_vm_pu(flow), nan=1)
            if not flow.converged or np.abs(self._vm_pu - was_pu).max() < _TOLERANCE_PU:
                break
        return solver.solve(drawn_kva, True) if cross_check else flow, drawn_kva
