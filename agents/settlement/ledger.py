"""The one place where a payment is made, so that each has a payer and a payee."""

from collections import defaultdict

import numpy as np

from cosim.core.arrays import Array, Floats, Ints
from cosim.core.context import Context


class Ledger:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._gbp: dict[tuple[str, str], float] = defaultdict(float)

    def pay(
        self,
        period: int,
        parties: tuple[Array | str, Array | str],
        buyer: str,
        reason: str,
        gbp: Floats | float,
        kwh: Floats | float = np.nan,
        lot: Ints | int = -1,
    ) -> None:
        """`parties` are the payer and the payee, who change places for a negative amount."""
        if not np.any(gbp):
            return
        columns = np.broadcast_arrays(*map(np.atleast_1d, (*parties, gbp, kwh, lot)))
        payer, payee, amount, quantity, lots = (column[columns[2] != 0] for column in columns)
        for name, sign in zip(parties, (1, -1), strict=True):
            if isinstance(name, str):
                self._gbp[name, reason] += sign * float(amount.sum())
        self._context.recorder.add(
            "ledger",
            time=self._context.clock.period_start(period),
            payer=np.where(amount > 0, payer, payee),
            payee=np.where(amount > 0, payee, payer),
            buyer=buyer,
            reason=reason,
            lot=lots,
            quantity_kwh=np.abs(quantity),
            amount_gbp=np.abs(amount),
        )

    def spent_gbp(self, buyer: str, *reasons: str) -> float:
        """Net, for these reasons or for all."""
        paid = (
            gbp
            for (name, why), gbp in self._gbp.items()
            if name == buyer and why in (reasons or [why])
        )
        return 0.0 + sum(paid)
