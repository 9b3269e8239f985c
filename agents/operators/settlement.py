"""Settlement: pays for what buyers' statements and customers' meter readings together show.

Contracts are paid as bid: for being available, and for metered relief up to what was called.
"""

from collections import defaultdict

import mesa
import numpy as np

from cosim.agents.operators.market import Statement, Volumes
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.portfolio import HOMES, Portfolio
from cosim.core.arrays import Floats
from cosim.core.context import Figures
from cosim.core.errors import RunError
from cosim.core.messages import SENDER, Message, Messages
from cosim.core.units import HALF_HOUR, HOUR

_OPEN_PERIODS = 48  # assumed: what arrives more than a day late is not paid


class Settlement(Operator):
    """It passes homes' readings on to the supplier only if that `tells_supplier`."""

    def __init__(
        self,
        model: mesa.Model,
        office: Office,
        portfolio: Portfolio,
        passed_on: float,
        tells_supplier: bool,
    ) -> None:
        super().__init__(model, office, "settlement")
        self._portfolio, self._passed_on = portfolio, passed_on
        nodes, lots = office.topology.nodes, portfolio.lots
        self._member = np.full(nodes.count, -1, np.int32)
        self._member[portfolio.members["meter"]] = np.arange(len(portfolio.members))
        self._owner = np.where(lots["kind"] == HOMES, HOMES, nodes.names(lots["node"]))
        self._relief_kwh: dict[int, Floats] = defaultdict(lambda: np.zeros(len(portfolio.members)))
        self._statements: dict[int, list[Statement]] = {}
        self._first_open = 0
        self._meters = nodes.classes["meter"] if tells_supplier else range(0)
        self._home_kwh, self._home_period = np.full(len(self._meters), np.nan), -1
        self._has_volumes = False
        self.cost_gbp, self.settled_kwh = {"dso": 0.0, "eso": 0.0}, 0.0

    def read(self, readings: Messages) -> None:
        """A reading that comes twice, or repeats a half hour, only overwrites itself."""
        if self._meters:
            self._add_volumes(readings)
        member = self._member[readings.header[:, SENDER]]
        rows, body = np.flatnonzero(member >= 0), readings.body
        for newest in np.unique(body["period"][rows]).tolist():
            same = rows[body["period"][rows] == newest]
            relief_kwh = body["baseline_kwh"].take(same, 0) - body["energy_kwh"].take(same, 0)
            for age in range(min(relief_kwh.shape[1], newest + 1 - self._first_open)):
                self._relief_kwh[newest - age][member[same]] = relief_kwh[:, age]

    def act(self, now: int) -> None:
        self._settle_before(self.clock.period(now) - _OPEN_PERIODS)
        if self._has_volumes:
            end_ms, self._has_volumes = self.clock.period_start(self._home_period + 1), False
            hours = min(end_ms, HALF_HOUR) / HOUR
            kwh = self._home_kwh[~np.isnan(self._home_kwh)]
            volumes = Volumes(float(kwh.mean()) / hours, len(kwh) / len(self._meters), end_ms)
            self._send(now, "volumes", self.office.topology.node("supplier"), volumes)

    def finish(self, now: int) -> None:
        self._settle_before(self.clock.period(now))

    def figures(self) -> Figures:
        return {
            "flexibility_settled_kwh": self.settled_kwh,
            "flexibility_cost_gbp": sum(self.cost_gbp.values()),
            "dso_cost_gbp": self.cost_gbp["dso"],
            "eso_cost_gbp": self.cost_gbp["eso"],
        }

    def _add_volumes(self, readings: Messages) -> None:
        home, period = readings.header[:, SENDER] - self._meters.start, readings.body["period"]
        is_home = (home >= 0) & (home < len(self._meters))
        if (newest := int(period.max(where=is_home, initial=-1))) > self._home_period:
            self._home_kwh[:], self._home_period = np.nan, newest
        rows = is_home & (period == self._home_period)
        self._home_kwh[home[rows]] = readings.body["energy_kwh"][rows, 0]
        self._has_volumes |= bool(rows.any())

    def _on_statement(self, now: int, message: Message) -> None:
        if message.content.period >= self._first_open:
            self._statements.setdefault(message.content.period, []).append(message.content)

    def _settle_before(self, end: int) -> None:
        portfolio = self._portfolio
        for period in range(self._first_open, end):
            statements = sorted(self._statements.pop(period, []), key=lambda s: s.buyer)
            relief_kwh = self._relief_kwh.pop(period, np.zeros(len(portfolio.members)))
            sold = [lot for statement in statements for lot in statement.contracts["lot"].tolist()]
            if len(set(sold)) < len(sold):
                when = self.clock.show(self.clock.period_start(period))
                raise RunError(f"A lot was sold twice for the half hour from {when}.")
            for statement in statements:
                self._pay(
                    statement, np.bincount(portfolio.lot, relief_kwh)[statement.contracts["lot"]]
                )
            self._first_open = period + 1

    def _pay(self, statement: Statement, metered_kwh: Floats) -> None:
        buyer, period, contracts, available_kwh, called_kwh = statement
        delivered_kwh = np.clip(metered_kwh, 0, called_kwh)
        self.settled_kwh += float(delivered_kwh.sum())
        for reason, kwh in (("availability", available_kwh), ("utilisation", delivered_kwh)):
            gbp = kwh * contracts[f"{reason}_gbp_mwh"] / 1000
            self.cost_gbp[buyer] += float(gbp.sum())
            paid = kwh > 0
            lot, seller = (
                contracts["lot"][paid],
                self.office.topology.nodes.names(contracts["seller"][paid]),
            )
            for payer, payee, share in (
                (buyer, seller, 1.0),
                (seller, self._owner[lot], self._passed_on),
            ):
                self.recorder.add(
                    "ledger",
                    time=self.clock.period_start(period),
                    payer=payer,
                    payee=payee,
                    buyer=buyer,
                    reason=reason,
                    lot=lot,
                    quantity_kwh=kwh[paid],
                    amount_gbp=share * gbp[paid],
                )
