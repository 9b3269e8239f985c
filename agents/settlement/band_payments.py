"""Pays DERs as they bid for the services in bands."""

from collections import defaultdict

import numpy as np

from cosim.agents.bands import BAND_SERVICES, BandStatement, Delivery
from cosim.agents.operators.operator import Office
from cosim.agents.settlement.ledger import Ledger
from cosim.core.arrays import Floats
from cosim.core.context import Figures

_REASONS = ("availability", "utilisation")


class BandPayments:
    """Availability is as the DERMS saw it. Use is as metered, up to what was asked."""

    def __init__(self, office: Office, ledger: Ledger) -> None:
        self._nodes, self._ledger = office.topology.nodes, ledger
        self._ders = self._nodes.of("der")
        self.statements: dict[int, list[BandStatement]] = defaultdict(list)
        self._given_kwh: dict[int, Floats] = defaultdict(
            lambda: np.full((2, len(self._ders)), np.nan)
        )
        self._context = office.context
        self._first_open = self._unread = 0

    def take_delivery(self, sender: int, delivery: Delivery) -> None:
        for age, kwh in enumerate(delivery.kwh[: max(delivery.period + 1 - self._first_open, 0)]):
            self._given_kwh[delivery.period - age][:, sender - self._ders[0]] = kwh

    def settle(self, period: int) -> None:
        statements = sorted(self.statements.pop(period, []), key=lambda each: each.service)
        for _, service, held_kwh, asked_kwh, *prices in statements:
            given_kwh = self._given_kwh[period][service]
            self._unread += int((np.isnan(given_kwh) & (asked_kwh > 0)).sum())
            paid_kwh = held_kwh, np.minimum(np.nan_to_num(given_kwh), asked_kwh)
            parties = "eso", self._nodes.names(self._ders)
            for reason, kwh, price in zip(_REASONS, paid_kwh, prices, strict=True):
                why = f"{BAND_SERVICES[service]}_{reason}"
                self._ledger.pay(period, parties, "eso", why, kwh * price / 1000, kwh)
        self._given_kwh.pop(period, None)
        self._first_open = period + 1

    def figures(self) -> Figures:
        if self._unread:
            self._context.note(
                f"No record of delivery arrived for {self._unread:,} of the half hours in which "
                "DERs had set-points, so their use in those is not paid."
            )
        return {
            f"{name}_cost_gbp": self._ledger.spent_gbp("eso", *(f"{name}_{r}" for r in _REASONS))
            for name in BAND_SERVICES
        }
