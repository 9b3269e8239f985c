"""How much more demand a network can securely carry with facilities under contract."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.api.fleets import (
    PRICE_GBP_KW,
    Asked,
    Listing,
    Source,
    power_kw,
    read_confidence,
    read_fleet,
)
from cosim.core.units import APPARENT, CHARGE, HOUR, PRICE, TIME, parse_ratio
from cosim.input import arguments
from cosim.input.arguments import one_of, parsed, require, share, whole
from cosim.planning.credit import HOURS_A_YEAR, LOST_LOAD_GBP_KWH, DemandGroup, firm
from cosim.planning.credit_uncertainty import INPUTS
from cosim.planning.duration_curve import DurationCurve
from cosim.planning.portfolio import Fleet, Group, Portfolio
from cosim.planning.presets import NOTHING, PRESETS, TURN_DOWN
from cosim.report.statements.credit import credit_statement
from cosim.report.statements.statement import Findings
from cosim.studies.capacity_credit import CreditStudy

_MOST_CIRCUITS, _MOST_FACILITIES = 12, 100_000
_LONG_TIME = replace(TIME, usual=("h", "d"))


def capacity_credit(
    response: Source = None,
    *,
    circuits: int = 2,
    rating: str = "15 MVA",
    failure_rate: str | float = 0.1,
    repair_time: str = "24 h",
    facilities: int | None = None,
    size: str | None = None,
    portfolio: Listing = None,
    aggregators: int | None = None,
    aggregator_failure: str | float | None = None,
    clip: bool = True,
    kind: str | None = None,
    point: int | None = None,
    coincidence: str | float = 0,
    islanding: bool = True,
    demand: str | Path | None = None,
    column: str | None = None,
    sheet: str | None = None,
    curve: str | Path | None = None,
    load_factor: str | float | None = None,
    peak: str | None = None,
    uncertain: str | Sequence[str] | None = None,
    lost_load: str | float = LOST_LOAD_GBP_KWH,
    confidence: str | float = 0.9,
    price: str | float | None = None,
) -> Findings:
    """The credit and the expected energy not supplied by P2/6, ELCC, EFC and ENC.

    `response` is as for `commitment`. The defaults are the published example, with three
    facilities of 1 MW. Raises `InputError` for bad input.
    """
    level, lost_gbp_kwh = read_confidence(confidence), _lost_load(lost_load)
    size = "1 MW" if size is None and not portfolio else size
    asked = read_fleet(
        response, size, portfolio, aggregators, aggregator_failure, clip, kind, point
    )
    fault = "values what a sweep's links cost. Give the sweep's folder."
    require("--price", price is None or asked.links, fault)
    gbp_kw = arguments.price("--price", PRICE_GBP_KW if price is None else price, CHARGE, "GBP/kW")
    count = (asked.listed or 3) if facilities is None else facilities
    rate, hours = _reliability(failure_rate, repair_time, asked.notes)
    group = DemandGroup(
        whole("--circuits", circuits, 1, _MOST_CIRCUITS),
        _rating_kw("--rating", rating),
        rate * hours / HOURS_A_YEAR,
        _curve(demand, column, sheet, curve, load_factor, asked),
    )
    fault = "is 1, so no demand is secure with a circuit out. Give 2 or more."
    require("--circuits", circuits > 1, fault)
    alone = None if islanding else _islanded(asked)
    study = CreditStudy(
        group, asked.fleet, whole("--facilities", count, 1, _MOST_FACILITIES), alone
    )
    if together := share("--coincidence", coincidence):
        require("--coincidence", not asked.links, "is simulated in a sweep. Leave it out.")
        study = study.coinciding(together)
    is_fitted = demand is None and curve is None and load_factor is None
    inputs = _uncertain(uncertain, is_fitted)

    found = study.credit()
    peaks_kw = {method: group.secure_kw + kw for method, kw in study.credits_kw.items()}
    found |= {
        "peak_mw": {method: kw / 1000 for method, kw in peaks_kw.items()},
        "eens_by_circuits_out_kwh": {
            m: study.eens_by_circuits_out_kwh(x) for m, x in peaks_kw.items()
        },
        "lost_load_gbp": {method: kwh * lost_gbp_kwh for method, kwh in found["eens_kwh"].items()},
        "chance_of_delivery_percent": study.chances_percent(),
        "secure_peak_mw": group.secure_kw / 1000,
        "eens_before_kwh": group.eens_kwh(group.secure_kw, firm(0)),
        "confidence": level,
        "dependable_mw": study.fleet.total(count).dependable(level) / 1000,
        "at_peak": None if peak is None else _at_peak(study, peak, lost_gbp_kwh),
        "circuits": group.circuits,
        "rating_mva": group.rating_kw / 1000,
        "failure_rate": rate,
        "repair_time_h": hours,
        "facilities": study.count,
        "capacity_mw": study.facilities.capacity_kw / 1000,
        "coincidence": together,
        "islanding": islanding,
        "load_factor": group.curve.load_factor,
        "curve_basis": "fitted" if is_fitted else "given",
        "lost_load_gbp_kwh": lost_gbp_kwh,
        "response": asked.about,
        "spare_contracts": study.spare_contracts(),
        "by_reliability": study.by_reliability(),
        "by_facilities": [] if asked.listed else study.by_facilities(),
        "by_size": study.by_size(),
        "by_coincidence": study.by_coincidence(),
        "by_load_factor": study.by_load_factor(),
        "uncertain": study.uncertain(inputs),
        "links": study.by_link(asked.links, level) if asked.links else [],
        "price_gbp_kw": gbp_kw if asked.links else None,
    }
    for row in found["links"]:
        row["security_lost_gbp"] = 1000 * row["security_lost_mw"] * gbp_kw
        row["extra_lost_load_gbp"] = row["extra_eens_kwh"] * lost_gbp_kwh
    found |= asked.evidence(level) | {"notes": asked.notes}
    return Findings(found, credit_statement(found, group.curve, asked.sources))


def _lost_load(given: str | float) -> float:
    return arguments.price("--lost-load", given, PRICE, "GBP/kWh") / 1000


def _rating_kw(option: str, given: str) -> float:
    if str(given).strip().endswith("W"):
        return power_kw(option, given)
    kva = parsed(option, given, APPARENT.parse)
    require(option, 0 < kva <= 1e9, "must be more than zero, and at most 1000 GVA.")
    return kva


def _reliability(rate: str | float, repair_time: str, notes: list[str]) -> tuple[float, float]:
    """Failures a year, and hours to repair."""
    failures, hours = (
        parse_ratio(rate),
        parsed("--repair-time", repair_time, _LONG_TIME.parse) / HOUR,
    )
    fault = f'{rate} is not a rate. Give a circuit\'s failures a year, such as 0.1 or "10%".'
    require("--failure-rate", 0 <= failures < math.inf, fault)
    fault = "must be more than zero, as circuits that are never out lose no energy to compare."
    require("--failure-rate", failures > 0, fault)
    require("--repair-time", hours > 0, fault)
    down_h = f"{failures:g} a year at {hours:g} h each is {failures * hours:,.3g} h out of service"
    fault = f"{down_h} for each year in it. Check it and --repair-time."
    require("--failure-rate", 1e-6 <= failures * hours <= HOURS_A_YEAR, fault)
    if failures > 1 and "%" not in str(rate):
        notes.append(
            f'The rate is {failures:g} failures a year. For a percentage, write "{rate}%".'
        )
    return failures, hours


def _curve(
    demand: str | Path | None,
    column: str | None,
    sheet: str | None,
    points: str | Path | None,
    load_factor: str | float | None,
    asked: Asked,
) -> DurationCurve:
    require(
        "--curve", demand is None or points is None, "and --demand each give the curve. Drop one."
    )
    for option, given in (("--column", column), ("--sheet", sheet)):
        require(option, given is None or demand is not None, "is for the file of --demand.")
    curve = DurationCurve.with_knee()
    if demand is not None:
        from cosim.input.load_file import read_shape

        curve = DurationCurve.of_series(read_shape(Path(demand), column, sheet, asked.notes).values)
    elif points is not None:
        from cosim.input.curve_file import read_curve

        curve = DurationCurve.through(*read_curve(Path(points)))
    asked.sources += [Path(file) for file in (demand, points) if file is not None]
    if load_factor is None:
        return curve
    stretched = curve.with_load_factor(share("--load-factor", load_factor))
    least = 1 - (1 - curve.load_factor) / (1 - curve.levels[1] or 1)
    fault = f"cannot be reached by stretching the curve. Give at least {math.ceil(100 * least)}%."
    require("--load-factor", stretched, fault)
    return stretched or curve


def _islanded(asked: Asked) -> Fleet:
    """Only those that turn demand down still help. Sites of no stated kind are generators."""
    fleet, helps = asked.fleet, [kind in TURN_DOWN for kind in asked.kinds]
    if any(helps):
        asked.notes.append("Sites that turn demand down still count with every circuit out.")
    if not set(asked.kinds) <= {*TURN_DOWN, *PRESETS}:
        asked.notes.append(
            "Facilities of no known class are taken as generators that cannot island."
        )
    if not isinstance(fleet, Portfolio):
        fault = "does not apply to sites that turn demand down. Leave it out."
        require("--no-islanding", not helps[0], fault)
        return Portfolio((Group(NOTHING, 1),))
    pairs = zip(fleet.groups, helps, strict=True)
    return replace(
        fleet, groups=tuple(g if ok else g._replace(response=NOTHING) for g, ok in pairs)
    )


def _uncertain(given: str | Sequence[str] | None, has_knee: bool) -> list[str]:
    if given is None:
        return ["knee"] * has_knee + ["repair-time"]
    words = (given if isinstance(given, str) else ",".join(given)).split(",")
    inputs = list(dict.fromkeys(one_of("--uncertain", word.strip(), INPUTS) for word in words))
    fault = "has knee, but only the fitted curve has one. Leave out one or the other."
    require("--uncertain", has_knee or "knee" not in inputs, fault)
    return inputs


def _at_peak(study: CreditStudy, peak: str, lost_gbp_kwh: float) -> dict[str, Any]:
    group, peak_kw = study.group, _rating_kw("--peak", peak)
    eens_kwh = {
        "alone": group.eens_kwh(peak_kw, firm(0)),
        "with_facilities": group.eens_kwh(peak_kw, study.facilities),
        "uprated": group.uprated_eens_kwh(peak_kw),
    }
    return {
        "peak_mw": peak_kw / 1000,
        "is_secure": {m: peak_kw <= group.secure_kw + kw for m, kw in study.credits_kw.items()},
        "eens_kwh": eens_kwh,
        "eens_by_circuits_out_kwh": study.eens_by_circuits_out_kwh(peak_kw),
        "lost_load_gbp": {name: kwh * lost_gbp_kwh for name, kwh in eens_kwh.items()},
    }
