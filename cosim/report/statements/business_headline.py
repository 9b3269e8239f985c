"""A business case's answer in a few sentences."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cosim.core.words import listed
from cosim.report.statements.statement import Found


def headline(found: Found) -> str:
    deferral = [_deferral(found)] if "deferral_years" in found else []
    verdicts = map(_verdict, found["networks"])
    return " ".join([*deferral, *_earnings(found), *_cautions(found), *verdicts])


def _deferral(found: Found) -> str:
    years, due = found["deferral_years"], found["years_to_reinforcement"]
    by = "for ever" if years is None else f"by {years:,.1f} years"
    when = f"in {due:g} year{'s' * (due != 1)}" if due else "now"
    return (
        f"A {100 * found['peak_reduction']:g}% cut in the peak, at {100 * found['growth']:g}% "
        f"growth, defers reinforcement {by}. If the work was due {when}, that averts "
        f"{found['averted_percent']:.1f}% of its cost at a discount rate of "
        f"{100 * found['discount_rate']:g}%."
    )


def _earnings(found: Found) -> Iterator[str]:
    own = [row for row in found["values"] if row["case"] == found["case"]]
    if per_kw := [row["gbp_per_kw"] for row in own if row["gbp_per_kw"] is not None]:
        lead = "Stacked, the three cases earn" if found["case"] == "stacked" else "Response earns"
        yield f"{lead} {_span(per_kw)} a year for each kW."
    each: dict[str, list[float]] = {}
    for row in own:
        if (gbp := row["typical"]["gbp_per_customer"]) is not None:
            each.setdefault(row["customer"], []).append(gbp)
    if each:
        spans = listed(f"{_span(sums)} for a {name}" for name, sums in each.items())
        yield f"At typical flexibility that is {spans}."


def _cautions(found: Found) -> Iterator[str]:
    service, cut = found["calls"][-1]["service"], f"{100 * found['peak_reduction']:g}%"
    peak = max(row["peak_percent"] for row in found["calls"] if row["service"] == service)
    if peak > 100.05:
        yield f"If {cut} of a network's peak responds, payback can raise it by {peak - 100:.1f}%."
    for short in found["shortfalls"]:
        if short["service"] == service:
            yield (
                f"The {cut} cut cannot be held with {short['customer']} customers at "
                f"{short['flexibility']} flexibility: it takes {short['flexible_share_needed']:.1%}"
                f" of a half hour's demand and {short['flexible_share']:.1%} is flexible, which "
                f"holds {short['most_peak_reduction']:.1%} at most."
            )


def _verdict(network: Found) -> str:
    none, *others = network["responses"]
    is_intact, title = network["condition"] == "intact", Path(network["network"]).name
    name = f"The {title} network" if is_intact else "With a transformer out, it"
    if network["limit_mw"] == 0:
        return f"{name} is outside its limits at any demand, with {network['limited_by']}."
    if not any(row["within_limits"] for row in network["responses"]):
        cut = 1 - network["limit_mw"] / network["peak_mw"]
        return f"{name} needs reinforcing now even with response, as its peak must fall {cut:.1%}."
    if all(row["reinforcement_year"] is None for row in network["responses"]):
        return f"{name} never needs reinforcing."
    if len({row["reinforcement_year"] for row in others}) == 1:
        others = [others[0] | {"response": "the"}]
    after = listed(f"{_when(row)} with {row['response']} response" for row in others)
    return f"{name} needs reinforcing {_when(none)}, or {after}."


def _when(row: Found) -> str:
    year = row["reinforcement_year"]
    return "never" if year is None else f"in year {year}" if year else "now"


def _span(gbp: Sequence[float]) -> str:
    return "GBP " + " to ".join(dict.fromkeys(f"{end:,.2f}" for end in (min(gbp), max(gbp))))
