"""Scores each day of Sustain-H from the homes' readings, and pays each month."""

from collections import defaultdict

import numpy as np

from cosim.agents.operators.aggregator.sustain_h import Delivery, Terms, deliveries
from cosim.agents.operators.operator import Office
from cosim.agents.portfolio import HOMES, Portfolio
from cosim.agents.settlement.ledger import Ledger
from cosim.core.arrays import Floats
from cosim.core.context import Figures
from cosim.core.units import HALF_HOUR, HOUR
from cosim.core.words import counted
from cosim.services.sustain_h import delivery_days, payment_gbp, score


class Scores:
    """A day that lacks a reading has no score and earns nothing. Nor does one outside the run."""

    def __init__(self, office: Office, portfolio: Portfolio, ledger: Ledger) -> None:
        self._office, self._settings, self._ledger = office, office.rules.sustain_h, ledger
        sellers = office.topology.nodes.of("aggregator").tolist()
        self._homes = {node: portfolio.sustaining(n) for n, node in enumerate(sellers)}
        self._homes = {node: homes for node, homes in self._homes.items() if len(homes)}
        self._ahead = (
            deliveries(office.context.clock, self._settings.windows) if self._homes else []
        )
        self.terms: dict[int, Terms] = {}
        self._kwh: list[Floats] = []
        self._earned_gbp: dict[int, float] = defaultdict(float)
        self._scores: list[float] = []
        self._uncontracted = 0
        if self._settings.enrolled and not self._homes:
            office.context.note(
                "Sustain-H has no homes. It takes those with a car, heat pump or battery that are "
                "enrolled with an aggregator."
            )

    def settle(self, period: int, energy_kwh: Floats, unasked_kwh: Floats) -> None:
        if not self._ahead or period not in self._ahead[0].periods:
            return
        self._kwh.append(np.stack([energy_kwh, unasked_kwh]))
        if period == self._ahead[0].periods[-1]:
            delivery = self._ahead.pop(0)
            kw = np.array(self._kwh) * (HOUR / HALF_HOUR)
            for seller, homes in self._homes.items():
                self._score(delivery, seller, kw[:, :, homes])
            if not self._ahead or self._ahead[0].day.month != delivery.day.month:
                self._pay(period)
            self._kwh = []

    def figures(self) -> Figures:
        if gaps := int(np.isnan(self._scores).sum()):
            self._office.context.note(
                f"Sustain-H paid nothing for {counted(gaps, 'window')} of an aggregator whose "
                "readings were not all in. The table `sustain_h` names them."
            )
        if self._uncontracted:
            self._office.context.note(
                f"Sustain-H paid nothing for {counted(self._uncontracted, 'window')} of an "
                "aggregator for which settlement had no contract."
            )
        mean = float(np.nan_to_num(self._scores).mean()) if self._scores else None
        paid_gbp = self._ledger.spent_gbp("dso", "sustain_h")
        return {"sustain_h_score": mean, "sustain_h_cost_gbp": paid_gbp}

    def _score(self, delivery: Delivery, seller: int, kw: Floats) -> None:
        """`kw` is by half hour, then metered and unasked, then home."""
        if seller not in self.terms or (terms := self.terms[seller].row(delivery)) is None:
            self._uncontracted += 1
            return
        baseline_kw, target_kw = float(terms["baseline_kw"]), float(terms["target_kw"])
        highest_kw, unasked_kw = kw.sum(axis=2).max(axis=0).tolist()
        capacity_kw, settings = baseline_kw - target_kw, self._settings
        self._scores.append(day_score := score((baseline_kw - highest_kw) / capacity_kw))
        share = np.nan_to_num(day_score) / len(delivery_days(delivery.day.year, delivery.day.month))
        gbp = payment_gbp(capacity_kw, share, settings.derating, settings.price_gbp_kw)
        self._earned_gbp[seller] += gbp
        self._office.context.recorder.add(
            "sustain_h",
            time=self._office.context.clock.period_start(delivery.periods.start),
            seller=self._office.topology.nodes.name(seller),
            window=delivery.window,
            homes=kw.shape[2],
            unread_meters=int(np.isnan(kw).any(axis=(0, 1)).sum()),
            baseline_kw=baseline_kw,
            target_kw=target_kw,
            highest_kw=highest_kw,
            unscheduled_kw=unasked_kw,
            score=day_score,
            earned_gbp=gbp,
        )

    def _pay(self, period: int) -> None:
        passed_on = self._office.rules.aggregators.passed_on
        for seller, gbp in self._earned_gbp.items():
            name = self._office.topology.nodes.name(seller)
            self._ledger.pay(period, ("dso", name), "dso", "sustain_h", gbp)
            self._ledger.pay(period, (name, HOMES), "dso", "sustain_h", passed_on * gbp)
        self._earned_gbp.clear()
