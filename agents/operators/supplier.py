"""The supplier: learns what homes used from settlement, and tells them its price."""

import math

import mesa
import numpy as np

from cosim.agents.operators.market import Volumes
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.operators.settings import SupplierSettings
from cosim.agents.policies.supplier import SupplierPolicy, SupplyView
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import NEVER

_PRICE_BYTES = 160  # assumed


class Supplier(Operator):
    """`price_gbp_mwh` is the last that it sent, and NaN before any."""

    def __init__(self, model: mesa.Model, office: Office, settings: SupplierSettings) -> None:
        super().__init__(model, office, "supplier")
        self.seat = self._take_seat("supplier", settings, "the supplier")
        self.sets_prices = self.seat.overrides("price", SupplierPolicy)
        self.price_gbp_mwh, self.wake_ms = math.nan, 0 if self.sets_prices else NEVER
        self._volumes, self._cause = Volumes(math.nan, 0.0, math.nan), NO_CAUSE

    def act(self, now: int) -> None:
        mean_kw, read_share, end_ms = self._volumes
        view = SupplyView(now, mean_kw, read_share, now - end_ms)
        if (price := self.seat.ask("price", view, _checked)) is not None:
            homes, self.price_gbp_mwh = self.office.topology.nodes.of("home"), price
            prices = np.full(len(homes), price)
            self.office.outbox.send(
                "price", self.node, homes, now, _PRICE_BYTES, self._cause, price_gbp_mwh=prices
            )
        self.wake_ms = self.clock.next_period_start(now) if self.sets_prices else NEVER

    def _on_volumes(self, now: int, message: Message) -> None:
        if not message.content.end_ms <= self._volumes.end_ms:
            self._volumes, self._cause = message.content, message.id


def _checked(view: SupplyView, price: float | None) -> float | None:
    if price is not None and not math.isfinite(price := float(price)):
        raise ValueError(f"it must return a price or None, and returned {price}")
    return price
