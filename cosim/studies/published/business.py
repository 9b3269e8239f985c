"""The methods that the published business cases name."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cosim.core.settings import Count, Share, setting
from cosim.core.units import DAY
from cosim.input.demand_file import read_demands
from cosim.input.series.series import Series
from cosim.input.text_file import read_bytes
from cosim.planning.business_calls import CUSTOMERS
from cosim.planning.business_charges import NETWORK_PEAK_KW
from cosim.services import triads
from cosim.studies.business.duty import SERVICES, measured_duty, published_duty
from cosim.studies.business.terms import (
    CapTerms,
    CustomerName,
    DeferralTerms,
    InterconnectionTerms,
    Terms,
    TriadTerms,
)
from cosim.studies.business.values import deferral_figures, values
from cosim.studies.business.years import Demand, whole_years
from cosim.studies.published.method import Method, Runs


class TriadRevenue(Method):
    """GBP a year for one customer."""

    terms: TriadTerms = setting(..., "Options of `cosim business-case triad`.")
    flexibility: Literal["typical", "full"] = setting(..., "Of the customer.")

    def compute(self, runs: Runs) -> float | None:
        row = _first_values(self.terms, "triad")[0]
        gbp: float | None = row[self.flexibility]["gbp_per_customer"]
        return gbp


class InterconnectionValue(Method):
    """GBP a year for each kW."""

    terms: InterconnectionTerms = setting(..., "Options of `cosim business-case interconnection`.")

    def compute(self, runs: Runs) -> float:
        return float(_first_values(self.terms, "cap")[0]["gbp_per_kw"])


class _OfDeferral(Method):
    terms: DeferralTerms = setting(..., "Options of `cosim business-case deferral`.")


class AvoidedValue(_OfDeferral):
    """GBP a year for each kW, if the work is never done."""

    def compute(self, runs: Runs) -> float | None:
        rows = _first_values(self.terms, "cap")
        gbp: float | None = next(r["gbp_per_kw"] for r in rows if r["scenario"].endswith("avoided"))
        return gbp


class AvertedCost(_OfDeferral):
    """In percent."""

    def compute(self, runs: Runs) -> float:
        return float(deferral_figures(self.terms)["averted_percent"])


class _OfDemand(Method):
    files: tuple[str, ...] = setting(..., "Of national demand, within the data.", min_length=1)

    def demand_kw(self, runs: Runs) -> Series:
        return _read(*map(runs.file, self.files))


class CallCount(_OfDemand):
    """In a year."""

    customer: CustomerName = setting(..., "Whose payback it is.")
    peak_reduction: Share = setting(..., "Of the cap.", gt=0, lt=1)
    figure: Literal["half_hours", "calls_per_customer"] = setting(..., "Which count.")

    def compute(self, runs: Runs) -> float:
        years = whole_years(Demand(self.demand_kw(runs), self.files[0], False, [], "ND"), [])
        terms = CapTerms.model_validate({"peak_reduction": self.peak_reduction})
        payback_share = CUSTOMERS[self.customer].payback_share
        duty = measured_duty(SERVICES["cap"], payback_share, terms, None, years)
        return float(getattr(duty, self.figure))


class TriadTrigger(_OfDemand):
    """The highest that leaves 15 warnings, in GW."""

    winter: Count = setting(..., "The year of its November.", ge=1972, le=2200)

    def compute(self, runs: Runs) -> float | None:
        times_ms, kw = self.demand_kw(runs)
        first_ms, end_ms = triads.winter_span(self.winter)
        rows = (times_ms >= first_ms - triads.DAYS_BEATEN * DAY) & (times_ms < end_ms)
        trigger_kw = triads.tune_trigger(times_ms[rows], kw[rows])
        return trigger_kw / 1e6 if np.isfinite(trigger_kw) else None


METHODS: dict[str, type[Method]] = {
    "triad_revenue": TriadRevenue,
    "interconnection_value": InterconnectionValue,
    "avoided_value": AvoidedValue,
    "averted_cost": AvertedCost,
    "call_count": CallCount,
    "triad_trigger": TriadTrigger,
}


def _first_values(terms: Terms, service: str) -> list[dict[str, Any]]:
    """Of the first customer, with the published calls."""
    name, customer = next(iter(terms.customers().items()))
    duty = published_duty(SERVICES[service], customer.payback_share, terms, None)
    return values(terms, name, customer, {service: duty}, terms.network_peak_kw or NETWORK_PEAK_KW)


@lru_cache(maxsize=2)
def _read(*paths: Path) -> Series:
    return read_demands([(read_bytes(path), str(path)) for path in paths])
