"""What each business case earns: for each kW, each customer and each call."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cosim.planning import business_charges as charges
from cosim.planning import reinforcement
from cosim.planning.business_calls import Customer
from cosim.studies.business.duty import Duty
from cosim.studies.business.terms import (
    DeferralTerms,
    InterconnectionTerms,
    StackedTerms,
    Terms,
    TriadTerms,
)


class Earning(NamedTuple):
    """GBP a year for each kW of response, by source and before imbalance. None is not known."""

    case: str
    scenario: str
    parts: dict[str, float] | None


def deferral_figures(terms: DeferralTerms) -> dict[str, Any]:
    """JSON has no infinity, so work that is put off for ever has no years."""
    years = reinforcement.deferral_years(terms.peak_reduction, terms.growth)
    share = reinforcement.averted_share(years, terms.discount_rate, terms.years_to_reinforcement)
    return {
        "deferral_years": None if math.isinf(years) else years,
        "deferred_for_ever": math.isinf(years),
        "averted_percent": 100 * share,
        "discount_rate": terms.discount_rate,
        "years_to_reinforcement": terms.years_to_reinforcement,
    }


def triad_charges(terms: TriadTerms) -> dict[str, float]:
    if terms.charge_gbp_kw is not None:
        return {"own": terms.charge_gbp_kw}
    return _chosen(charges.TRIAD_CHARGES_GBP_KW, "middle" if _stacks(terms) else None)


def tariffs(terms: InterconnectionTerms) -> dict[str, charges.Tariff]:
    """Charges of the user's own change the tariff that is named, or else the typical one."""
    given = terms.super_red_gbp_mwh, terms.fixed_charge, terms.capacity_charge
    own = {k: v for k, v in zip(charges.Tariff._fields, given, strict=False) if v is not None}
    changes: dict[str, Any] = own | ({"avoids_fixed": True} if terms.avoid_fixed else {})
    if changes:
        return {"own": charges.TARIFFS[terms.tariff or "typical"]._replace(**changes)}
    return _chosen(charges.TARIFFS, terms.tariff or ("typical" if _stacks(terms) else None))


def reinforcement_costs(terms: DeferralTerms) -> dict[str, float | None]:
    """GBP a year for each MW of network peak."""
    if terms.cost is not None:
        return {"own": terms.cost}
    areas = _chosen(reinforcement.COSTS_GBP_MW, terms.area or ("urban" if _stacks(terms) else None))
    return {area: reinforcement.cost_gbp_mw(area, terms.growth, terms.horizon) for area in areas}


def earnings(terms: Terms, duty: Duty, peak_kw: float) -> list[Earning]:
    """Of each case that the terms are for, if it were served by this duty."""
    found = []
    if isinstance(terms, TriadTerms):
        for name, gbp_kw in triad_charges(terms).items():
            parts = {"triad": charges.triad_gbp_kw(gbp_kw, duty.caught)}
            found.append(Earning("triad", name, parts))
    if isinstance(terms, InterconnectionTerms):
        response_kw = terms.peak_reduction * peak_kw
        saved_kva = charges.capacity_saved_kva(
            peak_kw, terms.peak_reduction, terms.power_factor, terms.agreed_capacity_kva or 0
        )
        red_kwh = (duty.super_red_kwh or 0) * response_kw
        for name, tariff in tariffs(terms).items():
            saved = charges.interconnection_gbp(tariff, saved_kva, red_kwh)
            parts = {part: gbp / response_kw for part, gbp in saved.items()}
            found.append(Earning("interconnection", name, parts))
    if isinstance(terms, DeferralTerms):
        shares = {"deferred": deferral_figures(terms)["averted_percent"] / 100, "avoided": 1}
        for area, cost in reinforcement_costs(terms).items():
            for fate, share in _chosen(shares, "deferred" if _stacks(terms) else None).items():
                gbp_kw = share * reinforcement.avoided_gbp_kw(cost or 0, terms.peak_reduction)
                known = None if cost is None else {"reinforcement": gbp_kw}
                found.append(Earning("deferral", f"{area}, {fate}", known))
    return found


def values(
    terms: Terms, name: str, customer: Customer, duties: Mapping[str, Duty], peak_kw: float
) -> list[dict[str, Any]]:
    """A row for each case on its own, with its own calls, and for the stack if there is one."""
    rows = []
    for service, duty in duties.items():
        earned = earnings(terms, duty, peak_kw)
        if service == "stacked":
            parts = {part: gbp for each in earned for part, gbp in (each.parts or {}).items()}
            known = all(each.parts is not None for each in earned)
            earned = [Earning("stacked", "all three", parts if known else None)]
        else:
            earned = [each for each in earned if (each.case == "triad") == (service == "triad")]
        rows += [_row(each, name, customer, duty) for each in earned]
    return rows


def flexibilities(customer: Customer) -> dict[str, float]:
    return {"typical": customer.flexible_share, "full": 1.0}


def _row(earning: Earning, name: str, customer: Customer, duty: Duty) -> dict[str, Any]:
    gross = None if earning.parts is None else sum(earning.parts.values())
    net = None if gross is None else gross - (duty.imbalance_gbp_kw or 0)
    calls = duty.calls_per_customer
    row: dict[str, Any] = {
        "case": earning.case,
        "scenario": earning.scenario,
        "customer": name,
        "earns_gbp_per_kw": earning.parts,
        "imbalance_cost_gbp_per_kw": duty.imbalance_gbp_kw,
        "gbp_per_kw": net,
    }
    for flexibility, share in flexibilities(customer).items():
        achievable = duty.flexible_share_needed <= share
        gbp = net * share * customer.peak_kw if net is not None and achievable else None
        row[flexibility] = {
            "achievable": achievable,
            "gbp_per_customer": gbp,
            "gbp_per_call": gbp / calls if gbp is not None and calls else None,
            "firm_gbp_per_customer": duty.firm(gbp),
        }
    return row


def _stacks(terms: Terms) -> bool:
    return isinstance(terms, StackedTerms)


def _chosen(choices: Mapping[str, Any], name: str | None) -> dict[str, Any]:
    return dict(choices) if name is None else {name: choices[name]}
