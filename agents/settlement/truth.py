"""What each lot truly gave, for the results alone. No payment depends on it."""

from collections import defaultdict

import numpy as np

from cosim.agents.orders import SERVICES
from cosim.agents.portfolio import Portfolio
from cosim.core.arrays import Floats, sum_by


class TrueRelief:
    def __init__(self, portfolio: Portfolio) -> None:
        self._lot, self._lots = portfolio.lot, len(portfolio.lots)
        self._kwh: dict[int, Floats] = defaultdict(lambda: np.zeros((len(SERVICES), self._lots)))

    def add(self, first: int, period: int, relief_kwh: Floats) -> None:
        """From a population whose members begin at `first` in the portfolio."""
        if self._lots and relief_kwh.any():
            lot = self._lot[first : first + relief_kwh.shape[1]]
            self._kwh[period] += [sum_by(lot, kwh, self._lots) for kwh in relief_kwh]

    def take(self, period: int) -> Floats:
        """With a row for each service."""
        return self._kwh.pop(period, np.zeros((len(SERVICES), self._lots)))
