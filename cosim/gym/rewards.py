"""Recorders that keep only what a reward needs. They see the truth, which observations do not."""

from typing import Any

import numpy as np

from cosim.core.units import HOUR, MINUTE


class _Integral:
    """Of a value that holds until it is next set. The run may be ahead of whoever reads this."""

    def __init__(self) -> None:
        self._changes: list[tuple[int, float]] = [(0, 0.0)]

    def set(self, time_ms: int, value: float) -> None:
        self._changes.append((time_ms, value))

    def take(self, until_ms: int) -> float:
        """Since the last time that it was taken, in the value's unit times milliseconds."""
        past = [change for change in self._changes if change[0] <= until_ms]
        self._changes = [(until_ms, past[-1][1]), *self._changes[len(past) :]]
        times, values = np.array(past).T
        return float(np.diff(times, append=until_ms) @ values)


class DsoCosts:
    """`calls` is set by the policy, in GBP an hour."""

    def __init__(self, violation_gbp_minute: float) -> None:
        self.calls, self._violation = _Integral(), _Integral()
        self._price = violation_gbp_minute

    def add(self, table: str, /, **columns: Any) -> None:
        if table == "network":
            is_bad = columns["overloaded"] or columns["outside_voltage"] or not columns["converged"]
            self._violation.set(columns["time"], bool(is_bad))

    def reward(self, until_ms: int) -> float:
        violation_gbp = self._price * self._violation.take(until_ms) / MINUTE
        return 0.0 - violation_gbp - self.calls.take(until_ms) / HOUR


class Earnings:
    """What settlement has paid an aggregator, less what that has passed on."""

    def __init__(self, agent: str) -> None:
        self._agent, self._gbp = agent, 0.0

    def add(self, table: str, /, **columns: Any) -> None:
        if table == "ledger":
            gains, pays = (np.asarray(columns[side]) == self._agent for side in ("payee", "payer"))
            self._gbp += float((columns["amount_gbp"] * (gains * 1.0 - pays)).sum())

    def reward(self, until_ms: int) -> float:
        gbp = self._gbp
        self._gbp = 0.0
        return gbp
