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
        self._given_kwh: dict[int, Floats] = defaultdict(lambda: np.zeros((2, len(self._ders))))

    def take_delivery(self, sender: int, delivery: Delivery) -> None:
        self._given_kwh[delivery.period][:, sender - self._ders[0]] = delivery.kwh

    def settle(self, period: int) -> None:
        statements = sorted(self.statements.pop(period, []), key=lambda each: each.service)
        for _, service, held_kwh, asked_kwh, *prices in statements:
            paid_kwh = held_kwh, np.minimum(self._given_kwh[period][service], asked_kwh)
            parties = "eso", self._nodes.names(self._ders)
            for reason, kwh, price in zip(_REASONS, paid_kwh, prices, strict=True):
                why = f"{BAND_SERVICES[service]}_{reason}"
                self._ledger.pay(period, parties, "eso", why, kwh * price / 1000, kwh)
        self._given_kwh.pop(period, None)

    def figures(self) -> Figures:
        return {
            f"{name}_cost_gbp": self._ledger.spent_gbp("eso", *(f"{name}_{r}" for r in _REASONS))
            for name in BAND_SERVICES
        }
