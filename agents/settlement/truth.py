"""What each lot truly gave, for the results alone. No payment depends on it."""

from collections import defaultdict

import numpy as np

from cosim.agents.portfolio import Portfolio
from cosim.core.arrays import Floats, sum_by


class TrueRelief:
    def __init__(self, portfolio: Portfolio) -> None:
        self._lot, self._lots = portfolio.lot, len(portfolio.lots)
        self._kwh: dict[int, Floats] = defaultdict(lambda: np.zeros(self._lots))

    def add(self, first: int, period: int, relief_kwh: Floats) -> None:
        """From a population whose members begin at `first` in the portfolio."""
        if self._lots and relief_kwh.any():
            lot = self._lot[first : first + len(relief_kwh)]
            self._kwh[period] += sum_by(lot, relief_kwh, self._lots)

    def take(self, period: int) -> Floats:
        return self._kwh.pop(period, np.zeros(self._lots))
