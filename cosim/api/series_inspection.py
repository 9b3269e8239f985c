"""Describes a time series of any kind, as the commands that use it would read it."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.units import HOUR, SECOND
from cosim.input.demand_file import demand_in, names_national
from cosim.input.frequency_file import trace_in
from cosim.input.meter_file import meters_in
from cosim.input.price_file import prices_in
from cosim.input.series.cells import Cells
from cosim.input.series.choosing import Choice, check_column, likeliest
from cosim.input.series.placing import Placing
from cosim.input.series.reading import Meters, Reading
from cosim.input.series.series_file import BY_OPTION
from cosim.input.series_kinds import kind_of
from cosim.input.tables.column import folded
from cosim.input.tariff_file import tariff_in
from cosim.services.dtou.schedule import PRICES_GBP_MWH

_SHOWN_IN = {"meter": "kW", "demand": "MW", "temperature": "C", "frequency": "Hz"}
_OF_EVENTS = "notice|contract|duration"
_LATE = 1.5  # a sample that comes this many steps after the last leaves a gap


class _Read(NamedTuple):
    names: list[str]
    values: Floats
    placing: Placing
    step_ms: float | None
    span_ms: tuple[int, int]
    gaps_ms: list[tuple[int, int]]
    repeats: int
    notes: list[str]


def series_found(cells: Cells, kind: str | None, how: Reading) -> dict[str, Any]:
    whole = cells
    ids = cells.ids.coded.dictionary.to_pylist() if cells.ids else []
    if how.column is not None and how.column not in ids:
        if named := [c for c in cells.candidates if folded(c.name) == folded(how.column)]:
            cells = cells.only(named)
        check_column(cells, how)
    if how.month and not cells.needs_month:
        cells.refuse("has full dates, and is described whole. Leave out --month.")
    kind, why = (kind, "from --kind") if kind else kind_of(cells)
    if kind == "prices":  # which come as a pair
        cells = whole
    if cells.end and all(re.match(_OF_EVENTS, folded(column.name)) for column in cells.values):
        cells.refuse("is a list of events, and no series. Give it to cosim baseline --events.")
    if how.unit and kind not in ("meter", "demand"):
        cells.refuse(f"is taken for {kind}, and not power. Leave out --unit, or add --kind meter.")
    if how.stamps and kind == "frequency":
        cells.refuse("has samples of instants, and no periods. Leave out --stamps.")
    choice = Choice(cells)
    if kind in ("meter", "temperature"):
        choice = likeliest(cells, how, every=True, plain=kind == "temperature")
        cells = choice.cells
    read = _samples(cells, how) if kind == "frequency" else _regular(cells, kind, how)
    taken, doubts, shown_in = (
        read.placing.taken,
        read.placing.doubts,
        _SHOWN_IN.get(kind, "GBP/MWh"),
    )
    plain_unit = "price level" if kind == "tariff" else shown_in
    unit = None if "unit" in doubts else taken.get("unit", (plain_unit,))[0]
    kwh_each = (read.step_ms or 0) / HOUR if kind == "meter" and unit else None
    series = [_figures(*each, kwh_each) for each in zip(read.names, read.values, strict=True)]
    used = read.placing.used
    if (
        kind not in ("meter", "temperature")
        and how.column
        and folded(how.column) not in map(folded, used)
    ):
        cells.refuse(
            f'is taken for {kind}, in which "{how.column}" is not used. Leave out --column.'
        )
    if how.zone and taken["zone"][1] != "from --zone":
        read.notes.append(f"--zone changes nothing, as the zone is known {taken['zone'][1]}.")
    others = [*cells.unused, *(column.name for column in cells.values)]
    remedies = [(option, reason, BY_OPTION[option]) for option, reason in doubts.items()]
    if choice.doubt:
        remedies.append(("column", f"it has {choice.doubt}", choice.remedy))
    if problem := read.placing.unsure_dates:
        reason, _, remedy = problem.message.partition(". Write")
        remedies.append(("dates", reason, f"Write{remedy}"))
    if taken.get("stamps") == ("start", "assumed"):
        read.notes.append("Nothing shows that times start their periods. If not, add --stamps end.")
    if not unit:  # the values are then shown as they are written
        taken = {option: each for option, each in taken.items() if option != "unit"}
    return {
        "kind": kind,
        "columns": {
            "times": list(cells.timed_by),
            "id": cells.ids and cells.ids.name,
            "values": used,
            "unused": [name for name in others if name and name not in used],
        },
        "layout": "matrix" if cells.is_grid else "long" if len(ids) > 1 else "rows",
        "unit": unit,
        **{option: taken.get(option, (None,))[0] for option in ("zone", "stamps", "dates")},
        "reasons": {"kind": why} | {option: reason for option, (_, reason) in taken.items()},
        "doubts": [dict(zip(("about", "reason", "remedy"), d, strict=True)) for d in remedies],
        "step_s": read.step_ms and read.step_ms / SECOND,
        **_span(*read.span_ms),
        "readings": sum(each["readings"] for each in series),
        "energy_kwh": kwh_each and round(float(np.nansum(read.values)) * kwh_each, 6),
        "repeats": read.repeats,
        "gaps": [_span(*gap) for gap in read.gaps_ms],
        "series_unit": shown_in if unit else None,
        "series": series,
        "notes": read.notes,
    }


def _regular(cells: Cells, kind: str, how: Reading) -> _Read:
    meters: Meters
    if kind == "demand":
        national = (column.name for column in cells.candidates if names_national(column.name))
        meters, placing = demand_in(
            cells, how.column or min(national, key=folded, default="ND"), how
        )
        meters = replace(meters, values=meters.values / 1000)
    elif kind == "prices":
        meters, placing = prices_in(cells, how)
    elif kind == "tariff":
        meters, placing = tariff_in(cells, PRICES_GBP_MWH, how)
    else:
        meters, placing = meters_in(cells, how, kind == "temperature")
    span_ms = meters.first_ms, int(meters.times_ms[-1]) + meters.step_ms
    return _Read(
        meters.names,
        meters.values,
        placing,
        meters.step_ms,
        span_ms,
        meters.gaps(),
        meters.repeats,
        meters.notes,
    )


def _samples(cells: Cells, how: Reading) -> _Read:
    (times_ms, hz), placing, repeats = trace_in(cells, how)
    steps_ms = np.diff(times_ms)
    step_ms = round(np.median(steps_ms)) if steps_ms.size else 0
    late = np.flatnonzero(steps_ms > _LATE * step_ms)
    gaps_ms = list(
        zip((times_ms[late] + step_ms).tolist(), times_ms[late + 1].tolist(), strict=True)
    )
    span_ms = int(times_ms[0]), int(times_ms[-1])
    return _Read(
        placing.used, hz[None], placing, step_ms or None, span_ms, gaps_ms, repeats, placing.notes
    )


def _figures(name: str, values: Floats, kwh_each: float | None) -> dict[str, Any]:
    known = values[~np.isnan(values)]
    return {
        "name": name,
        "readings": len(known),
        "missing": len(values) - len(known),
        **{
            key: round(float(find(known)), 9) if len(known) else None
            for key, find in (("min", np.min), ("mean", np.mean), ("max", np.max))
        },
        "energy_kwh": kwh_each and round(float(known.sum()) * kwh_each, 6),
    }


def _span(start_ms: int, end_ms: int) -> dict[str, str]:
    start, end = (datetime.fromtimestamp(ms / SECOND, UTC).isoformat() for ms in (start_ms, end_ms))
    return {"start": start, "end": end}
