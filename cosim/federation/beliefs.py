"""Sets what the DSO believed beside what was true. No agent sees this."""

from collections import deque

import numpy as np

from cosim.agents.operators.dso.observer import Belief
from cosim.core.arrays import Floats
from cosim.core.context import Figures
from cosim.core.units import MINUTE
from cosim.simulators.grid.network import Network


class BeliefAudit:
    """A belief holds until the next, however old it grows. `beliefs` is the DSO's own queue."""

    def __init__(self, network: Network, beliefs: deque[Belief]) -> None:
        self._beliefs, self._voltages = beliefs, slice(len(network.branches), None)
        self._belief: Belief | None = None
        self._true_pu, self._is_violated, self._since_ms = np.full(network.buses, np.nan), False, 0
        self._ms = dict.fromkeys(
            ("believed", "missed", "false", "blind", "seen", "square", "near"), 0.0
        )

    def see(self, now: int, vm_pu: Floats, headroom: Floats) -> None:
        self._account(now)
        below = headroom[self._voltages]
        self._true_pu, self._is_violated = vm_pu, bool((below < 0).any() or np.isnan(below).all())

    def figures(self, end_ms: int) -> Figures:
        self._account(end_ms)
        ms, seen = self._ms, self._ms["seen"]
        return {
            "believed_violation_minutes": ms["believed"] / MINUTE,
            "missed_violation_minutes": ms["missed"] / MINUTE,
            "false_alarm_minutes": ms["false"] / MINUTE,
            "blind_minutes": ms["blind"] / MINUTE,
            "estimate_error_percent": 100 * (ms["square"] / seen) ** 0.5 if seen else None,
            "estimate_coverage_percent": 100 * ms["near"] / seen if seen else None,
        }

    def _account(self, now: int) -> None:
        while self._beliefs and self._beliefs[0].now_ms <= now:
            self._hold(self._beliefs[0].now_ms)
            self._belief = self._beliefs.popleft()
        self._hold(now)

    def _hold(self, until_ms: int) -> None:
        belief, held_ms, self._since_ms = self._belief, until_ms - self._since_ms, until_ms
        believes = bool(belief and (belief.headroom[self._voltages] < 0).any())
        rates: dict[str, float] = {
            "believed": believes,
            "missed": self._is_violated and not believes,
            "false": believes and not self._is_violated,
            "blind": not (belief and belief.sees_enough),
        }
        if belief and (known := np.isfinite(error := belief.estimate.vm_pu - self._true_pu)).any():
            rates |= {"seen": 1, "square": float(np.mean(error[known] ** 2))}
            rates["near"] = float(np.mean(np.abs(error[known]) <= 2 * belief.sd_pu[known]))
        for name, rate in rates.items():
            self._ms[name] += rate * held_ms
