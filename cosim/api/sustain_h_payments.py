"""Sustain-H on an aggregator's own files: each day's score and each month's payment."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.api.sustain_h_portfolios import contract_of
from cosim.core.moments import parse_month
from cosim.core.units import HALF_HOUR, POWER
from cosim.core.words import kilowatts, listed
from cosim.input.arguments import one_of, parsed, require
from cosim.input.meter_file import beyond_doubt
from cosim.input.series.reading import Meters, Reading
from cosim.input.tables import times
from cosim.report.statements.statement import Findings
from cosim.report.statements.sustain_h import settlement_statement
from cosim.services import sustain_h
from cosim.services.sustain_h import WINDOWS
from cosim.services.sustain_h_months import Contract, Month, months_read, settle_month

_UNLIKELY_FACTOR = 20  # assumed: demand this far from the baseline suggests a wrong unit


def sustain_h_settle(
    file: str | Path,
    baseline: str,
    target: str,
    window: str,
    *,
    month: str | None = None,
    derating: float = 1.0,
    unit: str | None = None,
    zone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """The score and payment of each month in a meter file, or of one `month` such as "2026-01".

    `baseline` and `target` are text with units, such as "528 kW". The other arguments are the
    options of `cosim sustain-h settle`. Raises `InputError` for bad input.
    """
    notes: list[str] = []
    window, baseline_kw = (
        one_of("--window", window, WINDOWS),
        parsed("--baseline", baseline, POWER.parse),
    )
    require("--baseline", baseline_kw >= 0, "is below zero. Work it out with sustain-h baseline.")
    require("--derating", 0 <= derating <= 1, "is out of range. Give a factor from 0 to 1.")
    contract = contract_of(window, baseline_kw, target, derating, notes)
    only = None if month is None else parsed("--month", month, parse_month)
    meters, months = beyond_doubt(
        Path(file),
        Reading(unit, zone, stamps, column, sheet, only),
        partial(_settled, contract=contract, only=only, place=str(file)),
        lambda months: f"GBP {sum(each.payment_gbp() for each in months):,.2f}",
    )
    days = [record for each in months for record in _day_records(each)]
    gaps = [date.fromisoformat(day["date"]) for day in days if day["score"] is None]
    scores = [day["score"] for day in days if day["score"] is not None]
    answer = {
        "payment_gbp": round(sum(each.payment_gbp() for each in months), 2),
        "score": sum(scores) / len(days),
        "complete": not gaps,
        "gap_days": list(map(str, gaps)),
        "most_payment_gbp": round(sum(each.payment_gbp(of_gaps=1) for each in months), 2),
        "season": sustain_h.season_of(months[0].days[0]),
        "window": window,
        "baseline_kw": baseline_kw,
        "target_kw": contract.target_kw,
        "capacity_kw": contract.capacity_kw,
        "price_gbp_kw": sustain_h.PRICE_GBP_KW,
        "derating": derating,
        "months": list(map(_month_record, months)),
        "days": days,
    }
    if gaps:
        notes.append(
            f"Readings are missing from the window on {times.spans(gaps, weekdays=True)}. "
            "A day with a gap earns nothing. With the readings, the payment could reach "
            f"GBP {answer['most_payment_gbp']:,.2f}."
        )
    if unpaid := [
        f"{m:%B %Y}" for m in months_read(meters, window) if not (only or sustain_h.season_of(m))
    ]:
        notes.append(f"Nothing is paid for {listed(unpaid)}, out of season.")
    if dead := [date.fromisoformat(day["date"]) for day in days if day["highest_kw"] == 0]:
        notes.append(
            f"Demand peaks at exactly zero on {times.spans(dead, weekdays=True)}, and is paid as "
            "delivery. If the zeros stand for missing readings, blank them."
        )
    typical_kw = float(np.nanmean(meters.values))
    if baseline_kw and not 1 / _UNLIKELY_FACTOR < typical_kw / baseline_kw < _UNLIKELY_FACTOR:
        notes.append(
            f"Demand averages {kilowatts(typical_kw)}, far from the baseline. Check its unit."
        )
    notes += [meters.sentence(), *meters.notes]
    answer |= {"file": meters.summary(), "notes": notes}
    return Findings(answer, settlement_statement(answer, Path(file)))


def _settled(meters: Meters, contract: Contract, only: date | None, place: str) -> list[Month]:
    fault = "has readings that do not make up half hours, so the highest is not known."
    require(place, HALF_HOUR % meters.step_ms == 0, f"{fault} Give half-hourly readings.")
    read = months_read(meters, contract.window)
    fault = (
        f"has no readings in a weekday's {contract.window} window. Check --window and the dates."
    )
    require(place, read, fault)
    span = f"{read[0]:%B %Y}" + f" to {read[-1]:%B %Y}" * (len(read) > 1)
    require("--month", only in (None, *read), f"is not in the file, which covers {span}.")
    months = [month for month in ([only] if only else read) if sustain_h.season_of(month)]
    fault = "is out of season. Sustain-H runs from November to July, so nothing is paid."
    require(
        "--month" if only else place, months, fault if only else f"covers {span}, which {fault}"
    )
    seasons = {(sustain_h.season_of(m), m.year - (m.month < 3)) for m in months}
    fault = f"covers {span}, but each season has its own baseline and target. Choose a --month."
    require(place, len(seasons) == 1, fault)
    return [settle_month(meters, contract, month) for month in months]


def _day_records(month: Month) -> list[dict[str, Any]]:
    records = []
    rows = zip(month.days, month.starts_ms, month.demand_kw, month.ratios.tolist(), strict=True)
    for day, starts_ms, kw, ratio in rows:
        missing = int(np.isnan(kw).sum())
        found = {
            "highest_kw": float(kw.max()),
            "highest_at": f"{times.moment(starts_ms[kw.argmax()]):%H:%M}",
            "ratio": ratio,
            "score": sustain_h.score(ratio),
        }
        known = dict.fromkeys(found) if missing else found
        records.append({"date": str(day), **known, "missing_half_hours": missing})
    return records


def _month_record(month: Month) -> dict[str, Any]:
    return {
        "month": f"{month.days[0]:%Y-%m}",
        "delivery_days": len(month.days),
        "days_with_gaps": int(np.isnan(month.ratios).sum()),
        "score": month.mean_score(),
        "payment_gbp": month.payment_gbp(),
    }
