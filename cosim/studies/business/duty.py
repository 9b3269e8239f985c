"""What a service asks of one kind of customer in a year: from demand, or else as published."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.input.arguments import require
from cosim.input.price_file import Prices
from cosim.planning import business_calls as rules
from cosim.planning.business_charges import is_super_red
from cosim.services.triads import TRIADS, WARNINGS
from cosim.studies.business.prices import dated_cost_gbp, undated_cost_gbp
from cosim.studies.business.terms import CapTerms, Terms, TriadTerms
from cosim.studies.business.years import Year

_HALVINGS = 14


class Service(NamedTuple):
    """Interconnection and deferral both hold the cap, so they share every call."""

    triads: bool
    cap: bool


SERVICES = {
    "triad": Service(True, False),
    "cap": Service(False, True),
    "stacked": Service(True, True),
}


class Profile(NamedTuple):
    """One year's half hours, in shares of the peak from which the cap is reckoned."""

    year: Year
    demand: Floats
    cut: Floats
    after: Floats
    """Demand less the cuts, with their payback."""


@dataclass(frozen=True)
class Duty:
    """Counts are means over the years, and extremes are of any year. None is not known.

    The response is the peak reduction. Energy and money are for each kW of it.
    """

    half_hours: float | None
    calls_per_customer: float | None
    """The energy cut, shared evenly among customers whose flexibility adds up to the response."""
    super_red_kwh: float | None
    imbalance_gbp_kw: float | None
    peak_share: float
    """The peak with response and payback, over that without."""
    lowest_share: float
    """Likewise, the least demand during a call."""
    flexible_share_needed: float
    caught: float
    knock_on_half_hours: float | None = None
    deepest_cut: float | None = None
    """As a multiple of the response."""
    unchecked_peak_share: float | None = None
    """The peak if payback set off no further calls."""
    profiles: Sequence[Profile] = field(default=(), repr=False)

    @property
    def is_deeper(self) -> bool:
        """Whether payback makes some cut deeper than the response, by enough to show."""
        return (self.deepest_cut or 0) > 1.005

    def firm(self, each: float | None) -> float | None:
        """A customer's money or calls, if there are enough customers for the deepest cut."""
        return None if each is None or not self.deepest_cut else each / max(self.deepest_cut, 1)


def published_duty(
    service: Service, payback_share: float, terms: Terms, prices: Prices | None
) -> Duty:
    """Calls are assumed to fall on the peak, in super red hours, and a triad's never on a cap's."""
    reduction = terms.peak_reduction
    warnings = (terms.warnings or WARNINGS) if isinstance(terms, TriadTerms) else 0
    warned = 2.0 * warnings * service.triads
    capped = (
        table.get(payback_share, {}).get(reduction) if service.cap else 0.0
        for table in (rules.PUBLISHED_HALF_HOURS, rules.PUBLISHED_CALLS_EACH)
    )
    half_hours, each = (None if count is None else warned + count for count in capped)
    fault = (
        "cannot be used without calls to price, and each customer's are published only for a 5% "
        "cut with 50% or 100% paid back. Add --demand."
    )
    require("--prices", prices is None or each is not None, fault)
    return Duty(
        half_hours,
        each,
        None if each is None else each * rules.CALL_HOURS * (1 - payback_share),
        each * undated_cost_gbp(prices, payback_share) if prices and each else None,
        peak_share=1 - reduction if service.cap else 1 + reduction * payback_share,
        lowest_share=1 - reduction,
        flexible_share_needed=reduction * service.cap,
        caught=min(warnings, TRIADS),
    )


def measured_duty(
    service: Service,
    payback_share: float,
    terms: Terms,
    prices: Prices | None,
    years: Sequence[Year],
) -> Duty:
    reduction = terms.peak_reduction
    profiles = _profiles(service, payback_share, reduction, terms, years)
    costs, red_kwh, knock_on, unchecked = [], [], [], []
    for year, demand, cut, _ in profiles:
        each_kw = cut / reduction
        if prices:
            typical = terms.typical_prices
            costs.append(dated_cost_gbp(prices, year.times_ms, each_kw, payback_share, typical))
        net_kw = each_kw - rules.payback(each_kw, payback_share)
        red_kwh.append(rules.CALL_HOURS * float(net_kw[is_super_red(year.times_ms)].sum()))
        first = _cut(service, 0, reduction, year, demand)
        knock_on.append(int(((cut > 0) & (first == 0)).sum()))
        unchecked.append(np.nanmax(demand - first + rules.payback(first, payback_share)))
    return Duty(
        fmean(int((p.cut > 0).sum()) for p in profiles),
        fmean(float(p.cut.sum()) / reduction for p in profiles),
        fmean(red_kwh),
        fmean(costs) if costs else None,
        peak_share=max(float(np.nanmax(p.after)) for p in profiles),
        lowest_share=min(float(np.nanmin(p.after[p.cut > 0], initial=1)) for p in profiles),
        flexible_share_needed=_share_needed(profiles) * service.cap,
        caught=fmean(year.caught for year in years),
        knock_on_half_hours=fmean(knock_on),
        deepest_cut=max(float(p.cut.max()) for p in profiles) / reduction,
        unchecked_peak_share=float(max(unchecked)),
        profiles=profiles,
    )


def most_reduction(
    service: Service,
    payback_share: float,
    flexible_share: float,
    terms: Terms,
    years: Sequence[Year],
) -> float:
    """The deepest cut in the peak that this share of demand can hold, if not the one asked for."""
    if not years:
        return flexible_share
    low, high = 0.0, terms.peak_reduction
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        needed = _share_needed(_profiles(service, payback_share, middle, terms, years))
        low, high = (middle, high) if needed <= flexible_share else (low, middle)
    return low


def _profiles(
    service: Service, payback_share: float, reduction: float, terms: Terms, years: Sequence[Year]
) -> list[Profile]:
    one_cap, profiles = isinstance(terms, CapTerms) and terms.one_cap, []
    for year in years:
        demand = year.kw / max(other.peak_kw for other in (years if one_cap else [year]))
        cut = _cut(service, payback_share, reduction, year, demand)
        profiles.append(
            Profile(year, demand, cut, demand - cut + rules.payback(cut, payback_share))
        )
    return profiles


def _cut(
    service: Service, payback_share: float, reduction: float, year: Year, demand: Floats
) -> Floats:
    warned = np.where(year.warned & service.triads, reduction, 0.0)
    if not service.cap:
        return warned
    return rules.hold_under_cap(demand, 1 - reduction, payback_share, warned)


def _share_needed(profiles: Sequence[Profile]) -> float:
    return max(rules.share_cut(p.cut, p.demand) for p in profiles)
