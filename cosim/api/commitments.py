"""How many sites to contract, and what so many can be depended on for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.api.fleets import PRICE_GBP_KW, Asked, Listing, Source, read_confidence, read_fleet
from cosim.core.units import CHARGE, POWER, parse_ratio
from cosim.input import arguments
from cosim.input.arguments import require
from cosim.planning.commitment import closed_form_sites, sites_needed
from cosim.planning.distribution import Distribution
from cosim.planning.portfolio import MOST_SITES, Fleet, Portfolio
from cosim.report.statements.commitment import commitment_statement
from cosim.report.statements.statement import Findings

_CONFIDENCES = (0.9, 0.99, 0.999)  # published
_AGGREGATORS = (1, 2, 3, 5, 10)
_USUAL_TARGET, _CURVE_POINTS = 5, 12


def commitment(
    response: Source = None,
    *,
    target: str | float | None = None,
    sites: int | None = None,
    confidence: str | float = 0.99,
    size: str | None = None,
    portfolio: Listing = None,
    aggregators: int | None = None,
    aggregator_failure: str | float | None = None,
    clip: bool = True,
    kind: str | None = None,
    point: int | None = None,
    price: str | float | None = None,
) -> Findings:
    """The sites needed for a `target`, and the response that so many `sites` give dependably.

    `response` is a preset, a file, a sweep's folder, a list of measured responses, or a mapping
    from response to probability. Raises `InputError` for bad input.
    """
    level = read_confidence(confidence)
    asked = read_fleet(
        response, size, portfolio, aggregators, aggregator_failure, clip, kind, point
    )
    fleet, wanted = asked.fleet, None if target is None else _target(target, asked)
    count = asked.listed if sites is None else arguments.whole("--sites", sites, 1, MOST_SITES)
    if wanted is None and count is None:
        wanted = fleet.capacity(_USUAL_TARGET)
        asked.notes.append(f"With no --target or --sites, the target is {_USUAL_TARGET} contracts.")
    fault = "values what a sweep's links cost. Give the sweep's folder, and --size."
    require("--price", price is None or (asked.links and asked.has_kw), fault)
    gbp_kw = arguments.price("--price", PRICE_GBP_KW if price is None else price, CHARGE, "GBP/kW")

    if count is None:
        at_best = min(math.ceil((wanted or 0) / fleet.capacity(1)), MOST_SITES)
        count = sites_needed(fleet, wanted or 0, level).sites or at_best
    unit = "kW" if asked.has_kw else "contracts"
    found: dict[str, Any] = {"unit": unit, "target": wanted, "sites": count}
    found |= _answer(fleet, wanted, count, level) | {"response": asked.about}
    given = fleet.total(count)
    found |= {"contracted": fleet.capacity(count), "mean_response": given.mean}
    found |= {"exact": given.exact, "resolution": given.step}
    asked.notes += _notes(asked, found, given)
    confidences = sorted({*_CONFIDENCES, level})
    found["by_confidence"] = [_answer(fleet, wanted, count, each) for each in confidences]
    counts = np.unique(
        np.linspace(count / 8, 1.5 * count, _CURVE_POINTS).round().clip(1, MOST_SITES)
    )
    found["by_sites"] = [
        {"sites": n, "contracted": fleet.capacity(n), "dependable_response": levels}
        for n in counts.astype(int).tolist()
        for each in [fleet.total(n)]
        for levels in [{f"{c:g}": each.dependable(c) for c in confidences}]
    ]
    found["by_aggregators"] = _by_aggregators(fleet, wanted, count, level)
    found["links"] = _links(asked, wanted, count, level, gbp_kw)
    found["price_gbp_kw"] = gbp_kw if asked.links and asked.has_kw else None
    found |= asked.evidence(level) | {"notes": asked.notes}
    return Findings(found, commitment_statement(found, given, asked.sources))


def _notes(asked: Asked, found: Mapping[str, Any], given: Distribution) -> Iterator[str]:
    if asked.listed and len(asked.kinds) > 1 and found["target"] is not None:
        yield (
            f"Sites are taken in the order listed, starting again after all {asked.listed:,}. The "
            "closed form takes them at random."
        )
    if not given.exact and found["target"] is not None:
        blur = given.step * min(found["sites"], 2 * math.sqrt(found["sites"]))
        low, high = (100 * given.chance_of(found["target"] + way * blur) for way in (1, -1))
        if high - low > max(1, (100 - high) / 2):
            yield (
                f"Sums are in steps of {given.step:.3g} {found['unit']}, and the target is too "
                f"near one to tell: its chance is {low:.4g} to {high:.4g}%. Round the sizes."
            )


def _target(given: str | float, asked: Asked) -> float:
    if math.isnan(contracts := parse_ratio(given)):
        kw = arguments.parsed("--target", given, POWER.parse)
        require("--target", asked.has_kw, "is a power, so it needs each site's --size.")
    else:
        fault = f'{given} has no unit. Write "{given} kW" or "{given} MW".'
        require("--target", not asked.has_kw, fault)
        kw = contracts
    require("--target", 0 < kw < 1e12, "must be more than zero, and finite.")
    return kw


def _answer(fleet: Fleet, target: float | None, sites: int, level: float) -> dict[str, Any]:
    given = fleet.total(sites)
    answer: dict[str, Any] = {"confidence": level, "dependable_response": given.dependable(level)}
    answer |= dict.fromkeys(("sites_needed", "reason", "closed_form_sites", "chance_of_target"))
    if target is not None:
        answer["sites_needed"], answer["reason"] = sites_needed(fleet, target, level)
        answer["closed_form_sites"] = closed_form_sites(fleet.site, target, level)
        answer["chance_of_target"] = given.chance_of(target)
    return answer


def _by_aggregators(
    fleet: Fleet, target: float | None, sites: int, level: float
) -> list[dict[str, Any]]:
    """With None for sites that have no aggregator to fail. They are dealt afresh each time."""
    if not isinstance(fleet, Portfolio):
        return []
    groups = tuple(group._replace(aggregator=None) for group in fleet.groups)
    return [
        {"aggregators": count or None}
        | _answer(replace(fleet, groups=groups, aggregators=count), target, sites, level)
        for count in (*sorted({*_AGGREGATORS, fleet.aggregators} - {0}), 0)
    ]


def _links(
    asked: Asked, target: float | None, sites: int, level: float, gbp_kw: float
) -> list[dict[str, Any]]:
    """Each point of a sweep, beside the one that was chosen."""
    rows, base = [], _answer(asked.fleet, target, sites, level) if asked.links else {}
    for link in asked.links:
        row = link.outline() | _answer(link.fleet, target, sites, level)
        row["response_lost"] = round(base["dependable_response"] - row["dependable_response"], 9)
        needs = row["sites_needed"], base["sites_needed"]
        row["extra_sites"] = extra = None if None in needs else needs[0] - needs[1]
        row["response_lost_gbp"] = row["response_lost"] * gbp_kw if asked.has_kw else None
        is_priced = asked.has_kw and extra is not None
        row["extra_sites_gbp"] = link.fleet.size * (extra or 0) * gbp_kw if is_priced else None
        rows.append(row)
    return rows
