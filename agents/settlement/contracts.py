"""Pays contracts for being available, and for metered relief up to what was called."""

from collections import defaultdict
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from cosim.agents.operators.market import BID, Span, Statement
from cosim.agents.operators.operator import Office
from cosim.agents.orders import BUYERS, RESPONSE, SERVICES, TRIAD
from cosim.agents.portfolio import HOMES, Portfolio
from cosim.agents.settlement.baselines import SiteBaselines
from cosim.agents.settlement.ledger import Ledger
from cosim.agents.settlement.truth import TrueRelief
from cosim.core.arrays import Array, Floats, Ints, sum_by
from cosim.core.context import Figures
from cosim.core.errors import RunError
from cosim.core.units import HALF_HOUR, HOUR
from cosim.services.triads import TRIADS

_ROUNDING = 1e-4  # of a lot: a solver may be 1e-7 kW out, and a lot can be a few watts


class Evidence(NamedTuple):
    """What settlement has from outside the run's messages."""

    truth: TrueRelief
    sites: range
    """The portfolio's members that are paid against a baseline."""
    earlier_kw: Callable[[int, Ints], Floats]
    symmetric: bool
    triads: Container[int]
    """The half hours that turn out, when the winter is over, to be triads."""


class Contracts:
    """A lot's relief goes first to response, then to its other contracts by what each called."""

    def __init__(
        self, office: Office, portfolio: Portfolio, ledger: Ledger, evidence: Evidence
    ) -> None:
        self._office, self._clock, self._rules = office, office.context.clock, office.rules
        self._portfolio, self._ledger, self._evidence = portfolio, ledger, evidence
        lots, sites = portfolio.lots, evidence.sites
        self._owner = np.where(
            lots["kind"] == HOMES, HOMES, office.topology.nodes.names(lots["node"])
        )
        self._site_lots = portfolio.lot[sites.start : sites.stop]
        self._baselines = SiteBaselines(
            self._clock, len(sites), evidence.earlier_kw, evidence.symmetric
        )
        # The charge is on the mean kW of the three half hours.
        self._triad_gbp_kwh = self._rules.triads.charge_gbp_kw / TRIADS / (HALF_HOUR / HOUR)
        self.statements: dict[int, list[Statement]] = {}
        self.activations: list[Span] = []
        self._totals: dict[str, float] = defaultdict(float)

    def settle(self, period: int, energy_kwh: Floats, unasked_kwh: Floats) -> None:
        portfolio, lots, sites = self._portfolio, self._office.lots, self._evidence.sites
        true_kwh = self._evidence.truth.take(period)
        statement = self._statement(period)
        rows, called_kwh = statement.contracts, statement.called_kwh
        lot, exact_kwh = rows["lot"], unasked_kwh - energy_kwh
        called = np.flatnonzero(sum_by(lot, called_kwh, lots)[self._site_lots] > 0)
        relief_kwh = exact_kwh.copy()
        relief_kwh[sites.start + called] = self._baselines.relief_kwh(
            period, energy_kwh[sites.start : sites.stop], called
        )
        if period in self._evidence.triads:
            self._totals["avoided"] += self._triad_gbp_kwh * true_kwh[TRIAD].sum()
        if not len(rows):
            return
        unread = np.bincount(portfolio.lot[np.isnan(relief_kwh)], minlength=lots)[lot]
        metered_kwh, fair_kwh = (self._shared(kwh, statement) for kwh in (relief_kwh, exact_kwh))
        errors_kwh = np.clip(metered_kwh, 0, called_kwh) - np.clip(fair_kwh, 0, called_kwh)
        self._totals["error"] += errors_kwh[(unread == 0) & (rows["service"] != TRIAD)].sum()
        for service in np.unique(rows["service"]).tolist():
            own = rows["service"] == service
            part = Statement(period, *(column[own] for column in statement[1:]))
            self._pay(service, part, metered_kwh[own], true_kwh[service, lot[own]], unread[own])

    def figures(self) -> Figures:
        totals, spent = self._totals, self._ledger.spent_gbp
        if unread := totals["unread"]:
            self._office.context.note(
                f"Meter readings were missing for {unread:,.0f} of the lots' called half hours, "
                "which `deliveries` names. What they would show is neither paid nor penalised."
            )
        prices = {}
        for buyer in ("dso", "eso"):
            kwh = totals[buyer]
            price = 1000 * spent(buyer, "availability") / kwh if kwh else None
            prices[f"{buyer}_price_gbp_mwh"] = price
        return {
            "flexibility_settled_kwh": float(totals["paid"]),
            "baseline_error_kwh": float(totals["error"]),
            "flexibility_cost_gbp": spent("dso") + spent("eso"),
            "dso_cost_gbp": spent("dso"),
            "eso_cost_gbp": spent("eso"),
            "penalties_gbp": 0.0 - spent("dso", "penalty") - spent("eso", "penalty"),
            **prices,
            "triad_charges_avoided_gbp": float(totals["avoided"]),
        }

    def _shared(self, relief_kwh: Floats, statement: Statement) -> Floats:
        """Members' relief by contract. Response needs no message, so it is taken as given first."""
        lots, lot = self._office.lots, statement.contracts["lot"]
        is_response = statement.contracts["service"] == RESPONSE
        lot_kwh = sum_by(self._portfolio.lot, np.nan_to_num(relief_kwh), lots)
        first_kwh = is_response * np.clip(lot_kwh[lot], 0, statement.called_kwh)
        others_kwh = ~is_response * statement.called_kwh
        share = others_kwh / np.where(others_kwh > 0, sum_by(lot, others_kwh, lots)[lot], 1)
        return np.asarray(first_kwh + share * (lot_kwh - sum_by(lot, first_kwh, lots))[lot])

    def _statement(self, period: int) -> Statement:
        """All buyers' together, with response called for as long as it was set off."""
        parts = [statement[1:] for statement in self.statements.pop(period, [])]
        parts.append((np.zeros(0, BID), *np.zeros((3, 0))))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.lexsort((columns[0]["lot"], columns[0]["service"]))
        rows, available_kwh, called_kwh, due_kwh = (column[order] for column in columns)
        start_ms = self._clock.period_start(period)
        if (np.bincount(rows["lot"], rows["kw"] / rows["capacity_kw"]) > 1 + _ROUNDING).any():
            raise RunError(
                f"A kW was sold twice for the half hour from {self._clock.show(start_ms)}."
            )
        for first_ms, last_ms in self.activations:
            first = np.maximum(rows["start_ms"], max(first_ms, start_ms))
            hours = np.maximum(min(last_ms, start_ms + HALF_HOUR) - first, 0) / HOUR
            kwh = rows["kw"] * hours * (rows["service"] == RESPONSE)
            called_kwh, due_kwh = called_kwh + kwh, due_kwh + kwh
        return Statement(period, rows, available_kwh, called_kwh, due_kwh)

    def _pay(
        self,
        service: int,
        statement: Statement,
        metered_kwh: Floats,
        true_kwh: Floats,
        unread: Array,
    ) -> None:
        period, rows, available_kwh, called_kwh, due_kwh = statement
        buyer = BUYERS[service]
        lot = rows["lot"]
        ledger = self._ledger
        totals = self._totals
        seller = self._office.topology.nodes.names(rows["seller"])
        paid_kwh = np.clip(metered_kwh, 0, called_kwh)
        if service == TRIAD:
            paid_kwh = paid_kwh * (period in self._evidence.triads)
            earnings = [("triad", paid_kwh, self._triad_gbp_kwh * paid_kwh)]
        else:
            earnings = [
                (reason, kwh, kwh * rows[f"{reason}_gbp_mwh"] / 1000)
                for reason, kwh in (("availability", available_kwh), ("utilisation", paid_kwh))
            ]
            terms = getattr(self._rules, buyer)
            short_kwh = np.maximum((1 - terms.tolerance) * due_kwh - paid_kwh, 0) * (unread == 0)
            penalty_gbp = short_kwh * terms.penalty_gbp_mwh / 1000
            ledger.pay(period, (seller, buyer), buyer, "penalty", penalty_gbp, short_kwh, lot)
        for reason, kwh, gbp in earnings:
            ledger.pay(period, (buyer, seller), buyer, reason, gbp, kwh, lot)
            passed_gbp = self._rules.aggregators.passed_on * gbp
            ledger.pay(period, (seller, self._owner[lot]), buyer, reason, passed_gbp, kwh, lot)
        totals["paid"] += paid_kwh.sum()
        totals[buyer] += available_kwh.sum()
        totals["unread"] += int(((unread > 0) & (called_kwh > 0)).sum())
        costs = self._portfolio.lots[lot]
        held_cost = available_kwh * costs["availability_gbp_mwh"]
        used_cost = np.maximum(true_kwh, 0) * costs["utilisation_gbp_mwh"]
        self._office.context.recorder.add(
            "deliveries",
            time=self._clock.period_start(period),
            buyer=buyer,
            service=SERVICES[service],
            seller=seller,
            lot=lot,
            kind=rows["kind"],
            contracted_kwh=available_kwh,
            called_kwh=called_kwh,
            due_kwh=due_kwh,
            true_kwh=true_kwh,
            metered_kwh=metered_kwh,
            paid_kwh=paid_kwh,
            unread_meters=unread,
            own_cost_gbp=(held_cost + used_cost) / 1000,
        )
