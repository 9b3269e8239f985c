"""What a reader of a business case must know: its assumptions, and targets that it cannot meet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cosim.core.words import listed
from cosim.planning.business_charges import capacity_saved_kva
from cosim.studies.business.duty import SERVICES, Duty, most_reduction
from cosim.studies.business.terms import (
    CapTerms,
    DeferralTerms,
    InterconnectionTerms,
    StackedTerms,
    Terms,
    TriadTerms,
)
from cosim.studies.business.values import flexibilities, reinforcement_costs, tariffs
from cosim.studies.business.years import Demand, Year


def shortfalls(
    terms: Terms, duties: Mapping[str, Mapping[str, Duty]], years: Sequence[Year]
) -> list[dict[str, Any]]:
    """Where the cap cannot be held, even if all the network's customers are of one kind."""
    found = []
    for name, customer in terms.customers().items():
        for service, duty in duties[name].items():
            for flexibility, share in flexibilities(customer).items():
                if duty.flexible_share_needed > share:
                    most = most_reduction(
                        SERVICES[service], customer.payback_share, share, terms, years
                    )
                    found.append(
                        {
                            "service": service,
                            "customer": name,
                            "flexibility": flexibility,
                            "flexible_share": share,
                            "flexible_share_needed": duty.flexible_share_needed,
                            "most_peak_reduction": math.floor(round(1000 * most, 6)) / 1000,
                        }
                    )
    return found


def case_notes(
    terms: Terms, duties: Mapping[str, Duty], peak_kw: float, demand: Demand | None
) -> Iterator[str]:
    """`duties` are by customer."""
    yield from _of_demand(terms, duties, demand) if demand else _of_published(terms, duties)
    if isinstance(terms, InterconnectionTerms):
        yield from _of_tariffs(terms, peak_kw)
    if isinstance(terms, DeferralTerms):
        yield from _of_costs(terms)
    if terms.check_networks or terms.network:
        yield (
            "In the power flows all loads follow one shape and respond in proportion, generation "
            "stays as given, and taps hold their busbars. "
            + ("" if terms.network_peak_kw else "Each network's own loads are taken as its peak.")
        ).strip()


def _of_published(terms: Terms, duties: Mapping[str, Duty]) -> Iterator[str]:
    yield (
        "Calls, and all else that was not given, are as published by Martínez Ceseña, Good and "
        "Mancarella, at the prices of their time. Give --demand to count calls from data."
    )
    if isinstance(terms, TriadTerms):
        caught = min(duty.caught for duty in duties.values())
        yield f"The warnings are assumed to catch {'all' if caught == 3 else caught} of the triads."
    if isinstance(terms, StackedTerms):
        yield (
            "With no demand it is not known which triad calls are also the cap's, so the stack "
            "counts them apart. Interconnection and deferral share every call."
        )
    elif isinstance(terms, TriadTerms):
        yield "The peak is the worst that payback could make it, by landing on the year's highest."
    if any(duty.calls_per_customer is None for duty in duties.values()):
        left_out = " and super red savings" * isinstance(terms, InterconnectionTerms)
        yield (
            "Each customer's calls are published only for a 5% cut with 50% or 100% paid back, so "
            f"values for each call{left_out} need --demand."
        )
    elif isinstance(terms, InterconnectionTerms):
        yield "Calls and their payback are assumed to fall in super red hours."


def _of_demand(terms: Terms, duties: Mapping[str, Duty], demand: Demand) -> Iterator[str]:
    if isinstance(terms, CapTerms):
        shape = "" if demand.is_local else "The network is taken to follow national demand. "
        peak = "the highest peak of all" if terms.one_cap else "its own peak"
        yield f"{shape}Each year is held {100 * terms.peak_reduction:g}% under {peak}."
    deeper = [
        f"{duty.deepest_cut:.2f} kW ({name})" for name, duty in duties.items() if duty.is_deeper
    ]
    if deeper:
        yield (
            f"Payback piles up, so a kW off the peak takes cuts of up to {listed(deeper)}. Values "
            "for each customer follow the paper in ignoring that. Firm values share the same money "
            "and calls among enough customers for the deepest cut."
        )


def _of_tariffs(terms: InterconnectionTerms, peak_kw: float) -> Iterator[str]:
    chosen, agreed_kva = tariffs(terms).values(), terms.agreed_capacity_kva
    if any(tariff.avoids_fixed for tariff in chosen):
        yield (
            "A fixed charge that is avoided is spread over the response, which is "
            f"{100 * terms.peak_reduction:g}% of {peak_kw / 1000:,.4g} MW."
        )
    elif terms.fixed_charge is not None:
        yield "The fixed charge is still paid. Add --avoid-fixed if the response would end it."
    if agreed_kva is None:
        yield "The agreed import capacity is assumed to be lowered with the peak."
    elif agreed_kva > peak_kw * (1 - terms.peak_reduction) / terms.power_factor:
        kva = capacity_saved_kva(peak_kw, terms.peak_reduction, terms.power_factor, agreed_kva)
        yield (
            f"The agreed capacity is charged whatever the demand, so the cut from a peak of "
            f"{peak_kw / 1000:,.4g} MW saves the charge on "
            + (f"only {kva:,.0f} kVA." if kva else "none of it.")
        )


def _of_costs(terms: DeferralTerms) -> Iterator[str]:
    if terms.growth == 0:
        yield "With no growth the work is deferred for ever, so deferral_years is null in JSON."
    if None in reinforcement_costs(terms).values():
        yield (
            "Costs of reinforcement are published only for growth of 1% to 3%. Give --cost, in "
            "GBP a year for each MW of network peak, to put a value on the deferral."
        )
    else:
        whose = "your cost" if terms.cost is not None else f"the cost over {terms.horizon:g} years"
        avoided = ' "Avoided" earns all of it, as if the work were never done.'
        yield (
            f'"Deferred" earns the averted share of {whose}.'
            + avoided * (not isinstance(terms, StackedTerms))
        )
