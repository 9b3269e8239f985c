"""Reads NESO's half-hourly national demand."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, HALF_HOUR, TIME
from cosim.input.series.cells import Cells
from cosim.input.series.placing import Placing
from cosim.input.series.reading import KW, Meters, Reading, unit_in
from cosim.input.series.series import Series
from cosim.input.series.series_file import BY_OPTION, cells_of, gridded, settle
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts
from cosim.input.tables.stated import agreed
from cosim.input.tables.table_file import only_table, rows_of
from cosim.input.tables.times import from_london, to_london

PLAUSIBLE_KW = (1e6, 200e6)
_UNIT = "([kmg]wh?)?"
_ANY_DEMAND = f"((national|gb)?demand)?{_UNIT}"


def _midnight_ms(days_ms: Ints) -> Ints:
    """When each date starts in London."""
    return from_london(days_ms)[0]


def settlement_periods(times_ms: Ints) -> list[tuple[str, int]]:
    """The settlement date and period of each time."""
    days = (to_london(times_ms) // DAY).astype("datetime64[D]")
    periods = (times_ms - _midnight_ms(days.astype(np.int64) * DAY)) // HALF_HOUR + 1
    return list(zip(map(str, days), periods.tolist(), strict=True))


def names_national(name: str) -> bool:
    return bool(re.fullmatch(f"(nd|tsd){_UNIT}", folded(name)))


def demand_in(cells: Cells, column: str, how: Reading) -> tuple[Meters, Placing]:
    """kW. Periods that are blank, Null or zero are gaps."""
    columns = cells.candidates
    found = [c for c in columns if re.fullmatch(folded(column) + _UNIT, folded(c.name))]
    if not any(names_national(c.name) for c in columns):
        found = found or [c for c in cells.values if re.fullmatch(_ANY_DEMAND, folded(c.name))]
    if len(found) > 1:
        cells.refuse(f"has two columns of {column}. Remove one.")
    if not found:
        example = f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,{column}"
        cells.refuse(f'has no column of {column}. It needs a header like "{example}".')
    units = cells.stated.units(unit_in, "MW")
    said = agreed(units, unit_in(found[0].name) or unit_in(cells.label), cells.time.place)
    unit = said.check("unit", how.unit) if said else how.unit or "MW"
    power, is_energy = round(math.log10(KW[unit.rstrip("h")])), unit.endswith("h")

    def read(demand: Column) -> Floats:
        kw = amounts(demand, thousands=not unit.startswith("G"), power=power) * (1 + is_energy)
        kw[kw == 0] = np.nan
        demand.refuse(
            (kw < PLAUSIBLE_KW[0]) | (kw > PLAUSIBLE_KW[1]),
            "is not a plausible demand for Great Britain. Give MW, from 1000 to 200000.",
        )
        return kw

    meters, placing = gridded(replace(cells.only(found), ids=None), read, how, "settlement")
    if HALF_HOUR % meters.step_ms or (is_energy and meters.step_ms != HALF_HOUR):
        cells.refuse(f"has demand every {TIME.format(meters.step_ms)}. Give it by the half hour.")
    placing.take("unit", how.unit, unit, f"from the {said.source}" if said else "as NESO gives it")
    return meters, placing


def read_demand(
    data: bytes,
    place: str,
    column: str = "ND",
    how: Reading | None = None,
    notes: list[str] | None = None,
) -> Series:
    """kW from the start of each half hour. `how` is given where the user has options for it."""
    rows = rows_of(data, place, how.sheet) if how else only_table(data, place)
    meters, placing = demand_in(cells_of(rows), column, how or Reading())
    remarks = settle(placing, place, BY_OPTION if how else None)
    if notes is not None:
        notes += (f"{Path(place).name}: {remark}" for remark in remarks)
    return meters.half_hours()


def read_demands(
    files: Sequence[tuple[bytes, str]],
    column: str = "ND",
    how: Reading | None = None,
    notes: list[str] | None = None,
) -> Series:
    """One or more files, each with its place, as one series."""
    parts = [read_demand(data, place, column, how, notes) for data, place in files]
    return joined(parts, [place for _, place in files])


def joined(parts: Sequence[Series], places: Sequence[str]) -> Series:
    """Several files' demand as one series. Where they overlap they must agree."""
    source = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
    times_ms, kw = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    distinct_ms, first, same = np.unique(times_ms, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(kw != kw[first[same]])).size:
        row, earlier = clash[0], first[same[clash[0]]]
        [(day, period)] = settlement_periods(times_ms[[row]])
        fault = (
            f"has {kw[row] / 1000:,g} MW for {day} period {period}, where "
            f"{places[source[earlier]]} has {kw[earlier] / 1000:,g} MW. "
            "Remove the overlap from one of them."
        )
        raise InputError(Problem(fault, place=places[source[row]]))
    return Series(distinct_ms, kw[first])


def half_hours(
    series: Series,
    first_ms: int,
    count: int,
    place: str,
    what: str = "demand",
    remedy: str = "use other dates",
) -> Series:
    """`count` consecutive half hours from `first_ms`, all of which the file must have."""
    wanted = first_ms + HALF_HOUR * np.arange(count, dtype=np.int64)
    values = series.at(wanted)
    if (missing := wanted[np.isnan(values)]).size:
        times_ms = np.array([missing[0], series.times_ms[0], series.times_ms[-1]])
        lacks, first, last = (
            f"{day} period {period}" for day, period in settlement_periods(times_ms)
        )
        fault = f"has no {what} for {lacks}. It covers {first} to {last}."
        raise InputError(Problem(f"{fault} Add what is missing, or {remedy}.", place=place))
    return Series(wanted, values)


def demand_csv(series: Series, column: str) -> bytes:
    """A file in NESO's form that `read_demand` reads back exactly."""
    mw = (Decimal(repr(kw)).scaleb(-3).normalize() for kw in series.values.tolist())
    rows = zip(settlement_periods(series.times_ms), mw, strict=True)
    body = "".join(f"{day},{period},{value:f}\n" for (day, period), value in rows)
    return f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,{column}\n{body}".encode()
