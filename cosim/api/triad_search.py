"""The triads of each winter in files of national demand, and the warnings that catch them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Ints
from cosim.core.units import CHARGE, DAY, HALF_HOUR, POWER
from cosim.core.words import counted, listed, some
from cosim.input.arguments import one_of, parsed, price, require
from cosim.input.demand_file import PLAUSIBLE_KW, read_demands, settlement_periods
from cosim.input.series.reading import Reading
from cosim.input.series.series import Series
from cosim.input.tables.times import moment
from cosim.input.text_file import read_bytes
from cosim.report.statements.statement import Findings
from cosim.report.statements.triads import triad_statement
from cosim.services import triads as rules


class _Options(NamedTuple):
    trigger_kw: float | None
    warnings: int
    size_kw: float | None
    charge_gbp_kw: float | None


def triads(
    files: str | Path | Sequence[str | Path],
    *,
    column: str = "ND",
    trigger: str | None = None,
    warnings: int | None = None,
    size: str | None = None,
    charge: str | float | None = None,
    zone: str | None = None,
    stamps: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """Each winter's triads and warnings, from one or more of NESO's demand files.

    Without a `trigger`, such as "53.4 GW", each winter's is tuned to leave `warnings` days. `size`
    ("1 MW") and `charge` (in GBP/kW) give the charges avoided. Raises `InputError` for bad input.
    """
    column = one_of("--column", column, ("nd", "tsd")).upper()
    options = _options(trigger, warnings, size, charge)
    paths = [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]
    require("FILE", paths, "is missing. Give one or more of NESO's demand files.")
    how, notes = Reading(zone=zone, stamps=stamps, sheet=sheet), list[str]()
    demand = read_demands([(read_bytes(path), str(path)) for path in paths], column, how, notes)

    days_ms = np.unique(demand.times_ms // DAY) * DAY
    years = sorted({year for year in map(rules.winter_of, days_ms.tolist()) if year})
    fault = "has no demand from November to February, when triads fall. Add a winter's."
    require(listed(map(str, paths)), years, fault)
    winters = [_winter(demand, year, options, notes) for year in years]
    notes.append("Warnings are chosen from the demand that came, so a real forecast may do worse.")
    terms = {"column": column, "size_kw": options.size_kw, "charge_gbp_kw": options.charge_gbp_kw}
    found = {**terms, "winters": winters, "notes": notes}
    return Findings(found, triad_statement(found, demand, paths))


def _options(
    trigger: str | None, warnings: int | None, size: str | None, charge: str | float | None
) -> _Options:
    trigger_kw = size_kw = charge_gbp_kw = None
    require("--warnings", warnings is None or warnings > 0, "must be at least 1.")
    if trigger is not None:
        fault = "tunes the trigger, which --trigger fixes. Give only one of them."
        require("--warnings", warnings is None, fault)
        trigger_kw, (least_kw, most_kw) = parsed("--trigger", trigger, POWER.parse), PLAUSIBLE_KW
        fault = f"{trigger} is not a plausible national demand. Give one such as 53.4GW."
        require("--trigger", least_kw <= trigger_kw <= most_kw, fault)
    if size is not None or charge is not None:
        fault = "is missing. The charges avoided need both --size and --charge."
        require("--size", size is not None, fault)
        require("--charge", charge is not None, fault)
        size_kw = parsed("--size", size, POWER.parse)
        charge_gbp_kw = price("--charge", charge, CHARGE, "GBP/kW")
        require("--size", size_kw > 0, "must be more than zero.")
    return _Options(trigger_kw, warnings or rules.WARNINGS, size_kw, charge_gbp_kw)


def _winter(demand: Series, year: int, options: _Options, notes: list[str]) -> dict[str, Any]:
    name, (first_ms, end_ms) = f"{year}-{(year + 1) % 100:02}", rules.winter_span(year)
    rows = slice(*np.searchsorted(demand.times_ms, [first_ms - rules.DAYS_BEATEN * DAY, end_ms]))
    times_ms, kw = demand.times_ms[rows], demand.values[rows]
    count = options.warnings
    trigger_kw = options.trigger_kw or rules.tune_trigger(times_ms, kw, count)
    triads_ms, spans_ms = rules.find_triads(times_ms, kw), rules.warnings(times_ms, kw, trigger_kw)
    hits = (spans_ms[:, :1] <= triads_ms) & (triads_ms < spans_ms[:, 1:])
    coverage, gaps = _coverage(times_ms, first_ms, end_ms, name, notes)
    if not options.trigger_kw and len(spans_ms) != count:
        notes.append(
            f"No trigger leaves {counted(count, 'warning')} in {name}: it has {len(hits)}."
        )

    def peak(time_ms: int, until_ms: int) -> dict[str, Any]:
        [(day, period)] = settlement_periods(np.array([time_ms]))
        start = {"date": day, "period": period, "start": moment(time_ms).isoformat()}
        during = (times_ms >= time_ms) & (times_ms < until_ms)
        return start | {"demand_mw": float(kw[during].max()) / 1000}

    caught, avoided_gbp = int(hits.sum()), None
    if options.size_kw and options.charge_gbp_kw is not None and coverage != "part":
        avoided_gbp = round(options.size_kw * options.charge_gbp_kw * caught / rules.TRIADS, 2)
    return {
        "winter": name,
        "coverage": coverage,
        "gaps": gaps,
        "triads": [
            peak(time_ms, time_ms + HALF_HOUR) | {"caught": bool(hit)}
            for time_ms, hit in zip(triads_ms.tolist(), hits.sum(axis=0), strict=True)
        ],
        "trigger_mw": trigger_kw / 1000,
        "warnings": [
            peak(start_ms, end) | {"end": moment(end).isoformat(), "catches_triad": bool(catches)}
            for (start_ms, end), catches in zip(spans_ms.tolist(), hits.sum(axis=1), strict=True)
        ],
        "triads_caught": caught,
        "charges_avoided_gbp": avoided_gbp,
    }


def _coverage(
    times_ms: Ints, first_ms: int, end_ms: int, name: str, notes: list[str]
) -> tuple[str, list[dict[str, str]]]:
    """It is "part" if a whole day is missing, else "gaps" or "whole", with what is missing."""
    inside_ms = times_ms[times_ms >= first_ms]
    edges_ms = np.concatenate([[first_ms - HALF_HOUR], inside_ms, [end_ms]])
    spans_ms = np.column_stack([edges_ms[:-1] + HALF_HOUR, edges_ms[1:]])
    spans_ms = spans_ms[spans_ms[:, 0] < spans_ms[:, 1]]
    part = len(np.unique(inside_ms // DAY)) < (end_ms - first_ms) // DAY
    if len(spans_ms):
        named = [f"{moment(a):%Y-%m-%d %H:%M} to {moment(b):%Y-%m-%d %H:%M}" for a, b in spans_ms]
        notes.append(
            f"{name} has no demand from {some(named)}, so its triads are provisional"
            f"{' and are not priced' * part}. Add what is missing."
        )
    # Files often lack the extra hour of the day that the clocks go back.
    october = np.unique(times_ms[times_ms < first_ms] // DAY, return_counts=True)[1]
    if (october >= 46).sum() < rules.DAYS_BEATEN and inside_ms[
        0
    ] < first_ms + rules.DAYS_BEATEN * DAY:
        notes.append(
            f"{name} lacks some of the last ten days of October, which the peaks of early November "
            "must beat, so it may have warnings there that it should not."
        )
    gaps = [{"start": moment(a).isoformat(), "end": moment(b).isoformat()} for a, b in spans_ms]
    return "part" if part else "gaps" if gaps else "whole", gaps
