"""Sets what the supply point truly gave beside the ESO's instruction. No agent sees this."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cosim.agents.bands import BAND_SERVICES, parts
from cosim.core.arrays import Complexes, Floats
from cosim.core.context import Figures, Recorder
from cosim.core.units import HOUR, MINUTE
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.power_flow import PowerFlow

_WORSENED = 0.01  # points


class Tracking:
    """It solves the network with and without what the set-points brought, with the taps held.

    `log` is the ESO's own, and grows as the run goes on.
    """

    def __init__(
        self, recorder: Recorder, network: Network, log: Sequence[tuple[int, complex]]
    ) -> None:
        self._recorder, self._network, self._log = recorder, network, log
        self.solver = PowerFlow(network)
        self._kwh, self._harm_ms = np.zeros((3, 2)), 0
        self._since_ms, self._given, self._is_on, self._harms = (
            0,
            np.zeros(2),
            np.zeros(2, bool),
            False,
        )

    def see(
        self, now: int, state: State, demand_kva: Complexes, given_kva: Complexes, headroom: Floats
    ) -> None:
        """`given_kva` is at each bus, and `headroom` is the true one."""
        was_idle = not (self._account(now).any() or self._is_on.any())
        self._given, self._harms, asked = np.zeros(2), False, self._asked(now)
        self._is_on = np.array([given_kva.real.any(), given_kva.imag.any()])
        if self._is_on.any():
            self.solver.set_state(state)
            flow, other = (self.solver.solve(demand_kva + kva) for kva in (0, given_kva))
            self._given = np.array(
                [other.import_kw - flow.import_kw, other.import_kvar - flow.import_kvar]
            )
            with_it, without = (
                self._network.headroom(f.loading_percent, f.vm_pu) for f in (flow, other)
            )
            is_worse = (headroom < 0) & (without - with_it > _WORSENED)
            self._harms = bool(is_worse.any()) or (other.converged and not flow.converged)
        if not was_idle or self._is_on.any() or asked.any():
            self._recorder.add(
                "tracking",
                time=now,
                instructed_kw=asked[0],
                instructed_kvar=asked[1],
                given_kw=self._given[0],
                given_kvar=self._given[1],
                breaks_limit=self._harms,
            )

    def figures(self, end_ms: int) -> Figures:
        self._account(end_ms)
        figures: Figures = {"derms_violation_minutes": self._harm_ms / MINUTE}
        for name, unit, (asked, given, missed) in zip(
            BAND_SERVICES, ("kwh", "kvarh"), self._kwh.T.tolist(), strict=True
        ):
            figures |= {f"{name}_instructed_{unit}": asked, f"{name}_given_{unit}": given}
            figures[f"{name}_error_percent"] = 100 * missed / asked if asked else None
        return figures

    def _asked(self, time_ms: int) -> Floats:
        return parts(self._log[self._place(time_ms)][1])

    def _place(self, time_ms: int) -> int:
        return bisect_right(self._log, time_ms, key=lambda row: row[0]) - 1

    def _account(self, now: int) -> Floats:
        """For the time since the last flow. Returns the largest instruction in it."""
        changes_ms = [
            t for t, _ in self._log[self._place(self._since_ms) + 1 : self._place(now) + 1]
        ]
        times_ms, most = [self._since_ms, *changes_ms, now], np.zeros(2)
        for start_ms, end_ms in pairwise(times_ms):
            asked = self._asked(start_ms)
            # What one service does to the other's power, through losses, is not held against it.
            given = np.nan_to_num(self._given) * (self._is_on | (asked != 0))
            self._kwh += np.abs([asked, given, given - asked]) * ((end_ms - start_ms) / HOUR)
            most = np.maximum(most, np.abs(asked))
        self._harm_ms += self._harms * (now - self._since_ms)
        self._since_ms = now
        return most
