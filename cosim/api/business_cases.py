"""What homes' and small businesses' flexibility earns from networks' charges and costs."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from cosim.api.triad_search import triads
from cosim.core.units import HALF_HOUR, SECOND
from cosim.core.words import listed
from cosim.input.arguments import require
from cosim.input.price_file import read_prices
from cosim.planning.business_charges import NETWORK_PEAK_KW
from cosim.report.statements.business import business_statement
from cosim.report.statements.statement import Findings
from cosim.studies.business import values as worth
from cosim.studies.business.duty import SERVICES, Duty, measured_duty, published_duty
from cosim.studies.business.notes import case_notes, shortfalls
from cosim.studies.business.prices import pricing_note
from cosim.studies.business.terms import (
    CapTerms,
    DeferralTerms,
    InterconnectionTerms,
    Terms,
    TriadTerms,
    read_terms,
)
from cosim.studies.business.years import (
    Demand,
    Winter,
    Year,
    read_demand,
    whole_years,
    winter_years,
)


def business_case(case: str, **options: Any) -> Findings:
    """The value of "triad", "interconnection" or "deferral", or of all three "stacked".

    `options` are those of `cosim business-case CASE`, with underscores, such as
    `peak_reduction="5%"` or `demand=["2010.csv", "2011.csv"]`. With none, the answer is from the
    published figures of Martínez Ceseña, Good and Mancarella. Raises `InputError` for bad input.

    Every case: peak_reduction, growth, customer, customer_peak, flexible, payback, demand, column,
    unit, zone, stamps, sheet, prices, typical_prices, check_networks, network, network_peak.
    Triad: charge, trigger, warnings.
    Interconnection: tariff, super_red, fixed_charge, capacity_charge, avoid_fixed, agreed_capacity,
    power_factor, one_cap.
    Deferral: discount_rate, years_to_reinforcement, area, horizon, cost, one_cap.
    Stacked: all of these.
    """
    terms, notes = read_terms(case, options), list[str]()
    demand = read_demand(terms, notes) if terms.demand else None
    years = _years(terms, demand, notes) if demand else []
    prices = read_prices(terms.prices, notes) if terms.prices else None
    own_kw = max(year.peak_kw for year in years) if demand and demand.is_local else None
    peak_kw = terms.network_peak_kw or own_kw or NETWORK_PEAK_KW

    services = {
        name: service
        for name, service in SERVICES.items()
        if (isinstance(terms, TriadTerms) or not service.triads)
        and (isinstance(terms, CapTerms) or not service.cap)
    }
    customers = terms.customers()
    duties = {
        name: {
            key: measured_duty(service, customer.payback_share, terms, prices, years)
            if years
            else published_duty(service, customer.payback_share, terms, prices)
            for key, service in services.items()
        }
        for name, customer in customers.items()
    }
    # The last service is the only one, or the stack.
    fullest = {name: list(own.values())[-1] for name, own in duties.items()}
    rows = [worth.values(terms, n, each, duties[n], peak_kw) for n, each in customers.items()]
    found = {
        "case": case.lower(),
        **(worth.deferral_figures(terms) if isinstance(terms, DeferralTerms) else {}),
        "peak_reduction": terms.peak_reduction,
        "growth": terms.growth,
        **_rates(terms, peak_kw),
        "calls_from": "demand" if years else "published",
        "customers": {name: customer._asdict() for name, customer in customers.items()},
        "calls": [_calls(k, name, own[k]) for k in services for name, own in duties.items()],
        "years": [row for name, duty in fullest.items() for row in _yearly(terms, name, duty)],
        "values": [row for alike in zip(*rows, strict=True) for row in alike],
        "shortfalls": shortfalls(terms, duties, years),
        "networks": [],
        "notes": notes,
    }
    notes += case_notes(terms, fullest, peak_kw, demand)
    notes.append(pricing_note(prices, bool(years), terms.typical_prices))
    if terms.check_networks or terms.network:
        from cosim.studies.business.reinforcement_check import check_networks

        found["networks"] = check_networks(terms, fullest, notes)
    sources = [Path(path) for path in (*terms.demand, terms.prices, terms.network) if path]
    return Findings(found, business_statement(found, fullest, sources))


def _years(terms: Terms, demand: Demand, notes: list[str]) -> list[Year]:
    if not isinstance(terms, TriadTerms):
        if demand.is_local and demand.national_files:
            notes.append("National demand is not used, as the cap is on the substation's.")
        return whole_years(demand, notes)
    fault = "has no ND column, and triads fall on national demand. Add NESO's files to --demand."
    require(demand.place, demand.national_files, fault)
    winters = triads(
        demand.national_files,
        column=demand.national_column,
        trigger=terms.trigger,
        warnings=terms.warnings,
    )
    parts = [winter["winter"] for winter in winters["winters"] if winter["coverage"] == "part"]
    whole = [_winter(winter) for winter in winters["winters"] if winter["coverage"] != "part"]
    if parts:
        fault = (
            f"has only part of {listed(parts)}, and triads need every day from November to "
            "February. Add the file of the year before or after."
        )
        require(listed(map(str, demand.national_files)), whole, fault)
        notes.append(f"The data has only part of {listed(parts)}, whose triads are left out.")
    notes += [note for note in winters["notes"] if not any(part in note for part in parts)]
    return winter_years(demand, whole, isinstance(terms, CapTerms), notes)


def _winter(found: dict[str, Any]) -> Winter:
    starts = [datetime.fromisoformat(warning["start"]) for warning in found["warnings"]]
    starts_ms = np.array([start.timestamp() * SECOND for start in starts], np.int64)
    half_hours_ms = np.concatenate([starts_ms, starts_ms + HALF_HOUR])
    return Winter(int(found["winter"][:4]), half_hours_ms, found["triads_caught"])


def _rates(terms: Terms, peak_kw: float) -> dict[str, Any]:
    rates: dict[str, Any] = {}
    if isinstance(terms, TriadTerms):
        rates["triad_charges_gbp_kw"] = worth.triad_charges(terms)
    if isinstance(terms, InterconnectionTerms):
        rates["network_peak_mw"] = peak_kw / 1000
        rates["tariffs"] = {name: each._asdict() for name, each in worth.tariffs(terms).items()}
    if isinstance(terms, DeferralTerms):
        rates["reinforcement_costs_gbp_mw"] = worth.reinforcement_costs(terms)
    return rates


def _calls(service: str, customer: str, duty: Duty) -> dict[str, Any]:
    unchecked = duty.unchecked_peak_share
    return {
        "service": service,
        "customer": customer,
        "half_hours": duty.half_hours,
        "knock_on_half_hours": duty.knock_on_half_hours,
        "calls_per_customer": duty.calls_per_customer,
        "firm_calls_per_customer": duty.firm(duty.calls_per_customer),
        "deepest_cut_kw_per_kw": duty.deepest_cut,
        "peak_percent": 100 * duty.peak_share,
        "peak_without_knock_on_percent": None if unchecked is None else 100 * unchecked,
    }


def _yearly(terms: Terms, customer: str, duty: Duty) -> list[dict[str, Any]]:
    return [
        {
            "year": year.name,
            "customer": customer,
            "peak_mw": year.peak_kw / 1000,
            "half_hours": int((cut > 0).sum()),
            "calls_per_customer": float(cut.sum()) / terms.peak_reduction,
            "triads_caught": year.caught if isinstance(terms, TriadTerms) else None,
        }
        for year, _, cut, _ in duty.profiles
    ]
