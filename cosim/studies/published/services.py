"""The methods of the published cases for Sustain-H, homes on a tariff, and sites."""

from functools import cache
from typing import Any, Literal

import numpy as np

from cosim.agents.households.model import Households
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.households.tariff import DAY_AHEAD
from cosim.agents.operators.market import TariffDay
from cosim.agents.operators.service_settings import Tariff
from cosim.agents.orders import CONSTRAINT, ORDER
from cosim.agents.sites.model import SitePlan, Sites
from cosim.agents.sites.settings import KINDS, SiteSettings
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather, WeatherSettings
from cosim.core.arrays import Floats, boxed
from cosim.core.clock import Clock
from cosim.core.context import Context
from cosim.core.messages import Outbox
from cosim.core.moments import parse_date_time
from cosim.core.settings import Capacity, Count, Interval, Power, setting
from cosim.core.units import HOUR, MINUTE
from cosim.results.recorder import NoRecorder
from cosim.services import sustain_h
from cosim.simulators.comms.topology import Numbering
from cosim.studies.published.method import Method, Runs

_TRIAL_HOMES, _SITES, _CONTRACT_KW, _CALL_MINUTES = 3000, 3000, 100.0, 120
_SEASONS = {"winter": "2026-01-14 11:00", "summer": "2026-07-15 11:00"}
_Kind: Any = Literal[KINDS]


class SustainBaseline(Method):
    """For a winter evening."""

    homes: Count = setting(..., "With smart meters.")
    chargers: Count = setting(..., "For cars.")
    heat_pumps: Count = setting(..., "With electric back-up.")

    def compute(self, runs: Runs) -> float:
        counts = self.homes, self.chargers, self.heat_pumps
        return sustain_h.baseline_kw("winter", "evening", *counts)


class SustainDay(Method):
    """A day's score, or the pay for a month of such days."""

    baseline_kw: Capacity = setting(..., "Of the portfolio.")
    target_kw: Power = setting(..., "Its target.")
    highest_kw: Power = setting(..., "Its highest half hour.")
    figure: Literal["score", "payment"] = setting("score", "Which of the two.")

    def compute(self, runs: Runs) -> float:
        capacity_kw = self.baseline_kw - self.target_kw
        score = sustain_h.score((self.baseline_kw - self.highest_kw) / capacity_kw)
        return score if self.figure == "score" else sustain_h.payment_gbp(capacity_kw, score)


class HighPrices(Method):
    """The mean over events, each with fresh homes that have no cars, heat pumps or the like."""

    events: dict[str, Interval] = setting(..., "When each starts, and how long it lasts.")
    figure: Literal["response", "narrowing"] = setting(..., "As in a run's summary, in %.")

    def compute(self, runs: Runs) -> float:
        found = [_at_high_price(*event, seed) for seed, event in enumerate(self.events.items())]
        return float(np.mean([event[f"high_price_{self.figure}_percent"] for event in found]))


class SiteEvents(Method):
    """Of 3,000 sites that are each called once for two hours, in contracted units or %."""

    kind: _Kind = setting(..., "Of site.")
    season: Literal["winter", "summer"] = setting("winter", "January or July.")
    figure: Literal["full", "nothing", "mean", "most", "payback", "most_payback"] = setting(
        ..., "The share that gives all or nothing, the response, or the peak of the payback."
    )

    def compute(self, runs: Runs) -> float:
        response, payback = _called(self.kind, self.season)
        figures = {"full": 100 * np.mean(response > 0.999), "nothing": 100 * np.mean(response == 0)}
        figures |= {"mean": response.mean(), "most": response.max()}
        figures |= {"payback": payback[response > 0].mean(), "most_payback": payback.max()}
        return float(figures[self.figure])


METHODS: dict[str, type[Method]] = {
    "sustain_h_baseline": SustainBaseline,
    "sustain_h_day": SustainDay,
    "high_prices": HighPrices,
    "site_events": SiteEvents,
}


def _alone(start: str, lasts_ms: int, seed: int, count: int) -> tuple[Context, Siting]:
    """A population on one bus, with no network."""
    context, nodes = (
        Context(Clock(parse_date_time(start), lasts_ms), seed, NoRecorder()),
        Numbering(),
    )
    nodes.add("settlement", 1)
    own, bus = nodes.add("customer", count), np.zeros(count, np.int64)
    return context, Siting(bus, own, own, np.zeros(1), np.zeros(1), nodes, Outbox(1))


@cache
def _at_high_price(start: str, lasts_ms: int, seed: int) -> dict[str, Any]:
    context, siting = _alone(start, lasts_ms, seed, _TRIAL_HOMES)
    plain = {name: {"share": 0} for name in ("cars", "heat_pumps", "batteries", "solar")}
    settings, tariff = HouseholdSettings.model_validate(plain), Tariff.model_validate({"share": 1})
    weather = Weather(WeatherSettings(), context.clock)
    homes = Households(context, settings, siting, weather, (20, 1000), tariff)
    prices = homes.tariff_audit.prices_gbp_mwh = np.full(context.clock.periods, tariff.high_gbp_mwh)
    content, post = boxed(TariffDay(0, prices), _TRIAL_HOMES), Outbox(2)
    post.send(DAY_AHEAD, 0, siting.node, 0, 1, content=content)
    for now in range(0, lasts_ms, MINUTE):
        homes.advance(now, post.drain())
    homes.finish(lasts_ms)
    return homes.tariff_audit.figures()


@cache
def _called(kind: str, season: str) -> tuple[Floats, Floats]:
    """Each site's steady response, and the peak of its payback."""
    context, siting = _alone(_SEASONS[season], 3 * HOUR, 1, _SITES)
    size_kw, kinds = np.full(_SITES, _CONTRACT_KW), np.full(_SITES, KINDS.index(kind))
    plan = SitePlan(kinds, size_kw, 20 * size_kw, 20 * size_kw.sum(keepdims=True))
    model = Sites(context, SiteSettings(), siting, plan, 1000, {})
    orders, post = np.zeros(_SITES, ORDER), Outbox(2)
    orders["kw"][:, CONSTRAINT], orders["until_ms"] = _CONTRACT_KW, _CALL_MINUTES * MINUTE
    post.send("dispatch", 0, siting.node, 0, 1, order=orders)
    totals_kwh = []
    for minute in range(_CALL_MINUTES + 10):
        # A word about the supply makes it read its meters.
        model.advance(minute * MINUTE, post.drain(), model.supplied)
        totals_kwh.append(model.relief_kwh.copy())
    relief = np.diff(totals_kwh, axis=0) * 60 / _CONTRACT_KW
    return relief[_CALL_MINUTES - 1], -relief[_CALL_MINUTES:].min(axis=0)
