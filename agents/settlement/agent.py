"""The agent that takes readings and statements, and settles each half hour a day later."""

import mesa
import numpy as np

from cosim.agents.operators.market import Volumes
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.portfolio import Portfolio
from cosim.agents.settlement.band_payments import BandPayments
from cosim.agents.settlement.bills import Bills
from cosim.agents.settlement.contracts import Contracts, Evidence
from cosim.agents.settlement.ledger import Ledger
from cosim.agents.settlement.meter_book import MeterBook
from cosim.agents.settlement.meter_sums import MeterSums
from cosim.agents.settlement.scores import Scores
from cosim.core.arrays import Ints
from cosim.core.context import Figures
from cosim.core.messages import SENDER, Message, Messages
from cosim.core.units import HOUR

_OPEN_PERIODS = 48  # assumed: what arrives more than a day late is not paid


class Settlement(Operator):
    """It passes homes' readings on to the supplier only if that `tells_supplier`.

    It has `sums` if the DSO wants those.
    """

    sums: MeterSums | None = None

    def __init__(
        self,
        model: mesa.Model,
        office: Office,
        portfolio: Portfolio,
        evidence: Evidence,
        tariff_meters: Ints,
        tells_supplier: bool,
    ) -> None:
        super().__init__(model, office, "settlement")
        nodes, ledger = office.topology.nodes, Ledger(office.context)
        self._book = MeterBook(nodes.count, portfolio.members["meter"])
        self._contracts = Contracts(office, portfolio, ledger, evidence)
        self._scores = Scores(office, portfolio, ledger)
        self._bills = Bills(office, tariff_meters, ledger)
        self._has_tariff = len(tariff_meters) > 0
        self._bands, self._first_open = BandPayments(office, ledger), 0
        self._meters = nodes.classes["meter"] if tells_supplier else range(0)
        self._home_kwh = np.full(len(self._meters), np.nan)
        self._home_period = -1
        self._has_volumes = False

    def read(self, readings: Messages) -> None:
        self._book.read(readings)
        if self._has_tariff:
            self._bills.book.read(readings)
        if self.sums:
            self.sums.book.read(readings)
        if self._meters:
            self._add_volumes(readings)

    def act(self, now: int) -> None:
        self._settle_before(self.clock.period(now) - _OPEN_PERIODS)
        for sums in self.sums.due(now) if self.sums else ():
            self.send(now, "meter_sums", self.office.topology.node("dso"), sums)
        if self._has_volumes:
            end_ms = self.clock.period_start(self._home_period + 1)
            self._has_volumes = False
            hours = self.clock.period_ms(self._home_period) / HOUR
            kwh = self._home_kwh[~np.isnan(self._home_kwh)]
            volumes = Volumes(float(kwh.mean()) / hours, len(kwh) / len(self._meters), end_ms)
            self.send(now, "volumes", self.office.topology.node("supplier"), volumes)

    def finish(self, now: int) -> None:
        self._settle_before(self.clock.period(now))

    def figures(self) -> Figures:
        figures = self._contracts.figures() | self._scores.figures() | self._bills.figures()
        return figures | self._bands.figures()

    def _add_volumes(self, readings: Messages) -> None:
        home = readings.header[:, SENDER] - self._meters.start
        period = readings.body["period"]
        is_home = (home >= 0) & (home < len(self._meters))
        if (newest := int(period.max(where=is_home, initial=-1))) > self._home_period:
            self._home_kwh[:], self._home_period = np.nan, newest
        rows = is_home & (period == self._home_period)
        self._home_kwh[home[rows]] = readings.body["energy_kwh"][rows, 0]
        self._has_volumes |= bool(rows.any())

    def _on_statement(self, now: int, message: Message) -> None:
        if message.content.period >= self._first_open:
            statements = self._contracts.statements
            statements.setdefault(message.content.period, []).append(message.content)

    def _on_band_statement(self, now: int, message: Message) -> None:
        if message.content.period >= self._first_open:
            self._bands.statements[message.content.period].append(message.content)

    def _on_delivery(self, now: int, message: Message) -> None:
        self._bands.take_delivery(message.sender, message.content)

    def _on_activation(self, now: int, message: Message) -> None:
        self._contracts.activations.append(message.content)

    def _on_contract(self, now: int, message: Message) -> None:
        self._scores.terms[message.content.seller] = message.content

    def _on_position(self, now: int, message: Message) -> None:
        self._bills.take(message.content)

    def _settle_before(self, end: int) -> None:
        for period in range(self._first_open, end):
            readings = self._book.close(period)
            self._contracts.settle(period, *readings)
            self._scores.settle(period, *readings)
            self._bills.settle(period)
            self._bands.settle(period)
            self._first_open = period + 1
