"""Records the phases of a three-phase run, and sums up its unbalance."""

from collections.abc import Mapping

import numpy as np

from cosim.core.arrays import Array, Complexes
from cosim.core.context import Figures, Recorder
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.sequences import Phases


def by_phase(pattern: str, rows: Array) -> dict[str, object]:
    return {pattern.format(phase): row for phase, row in zip("abc", rows, strict=True)}


class Unbalance:
    def __init__(self, network: Network, recorder: Recorder) -> None:
        self._network, self._recorder = network, recorder
        self._extremes = np.full(2, np.nan)

    def account(self, now: int, phases: Phases, supplied_kva: Complexes) -> bool:
        """Returns whether any bus is beyond the limit."""
        worst = np.fmax.reduce(phases.unbalance_percent)
        bus = None if np.isnan(worst) else int(np.nanargmax(phases.unbalance_percent))
        neutral_a = phases.neutral_a.max(initial=0)
        self._extremes = np.fmax(self._extremes, (worst, neutral_a))
        self._recorder.add(
            "network_phases",
            time=now,
            **by_phase("demand_{}_kw", supplied_kva.real.sum(axis=1)),
            **by_phase("min_voltage_{}_pu", np.fmin.reduce(phases.vm_pu, axis=1)),
            **by_phase("max_voltage_{}_pu", np.fmax.reduce(phases.vm_pu, axis=1)),
            max_unbalance_percent=worst,
            most_unbalanced="" if bus is None else self._network.name("bus", bus),
            max_neutral_current_a=neutral_a,
        )
        return bool(worst > self._network.max_unbalance_percent)

    def record_elements(
        self, now: int, phases: Phases, demand_kva: Complexes, branch: Mapping[str, Array]
    ) -> None:
        self._recorder.add(
            "bus_phases",
            time=now,
            bus=self._network.index["bus"],
            **by_phase("vm_{}_pu", phases.vm_pu),
            unbalance_percent=phases.unbalance_percent,
            **by_phase("p_{}_kw", demand_kva.real),
            **by_phase("q_{}_kvar", demand_kva.imag),
        )
        self._recorder.add(
            "branch_phases",
            time=now,
            **branch,
            **by_phase("loading_{}_percent", phases.loading_percent),
            neutral_current_a=phases.neutral_a,
        )

    def figures(self, minutes_over: float) -> Figures:
        """All are None in a balanced run."""
        worst, neutral_a = (None if np.isnan(x) else float(x) for x in self._extremes)
        return {
            "max_unbalance_percent": worst,
            "unbalance_minutes": minutes_over if self._network.phases == 3 else None,
            "max_neutral_current_a": neutral_a,
        }
