"""Reads NESO's half-hourly national demand."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from cosim.core.arrays import Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, HALF_HOUR
from cosim.input import csv_file
from cosim.input.csv_file import Column
from cosim.input.series import Series
from cosim.input.table_file import rows_of
from cosim.input.times import from_london, to_london

PLAUSIBLE_KW = (1e6, 200e6)
_MIDNIGHT = r"(?i)[T ]+(0?0:00(:00(\.0+)?)?(Z|\+00:?00)?|12:00(:00)? AM)$"


def _midnight_ms(days_ms: Ints) -> Ints:
    """When each date starts in London."""
    return from_london(days_ms)[0]


def settlement_periods(times_ms: Ints) -> list[tuple[str, int]]:
    """The settlement date and period of each time."""
    days = (to_london(times_ms) // DAY).astype("datetime64[D]")
    periods = (times_ms - _midnight_ms(days.astype(np.int64) * DAY)) // HALF_HOUR + 1
    return list(zip(map(str, days), periods.tolist(), strict=True))


def period_starts(date: Column, period: Column) -> Ints:
    """When each settlement period of each date starts."""
    days_ms = csv_file.dates(date.having(pc.replace_substring_regex(date.texts, _MIDNIGHT, "")))
    midnight_ms = _midnight_ms(days_ms)
    in_day = (_midnight_ms(days_ms + DAY) - midnight_ms) // HALF_HOUR
    periods = csv_file.numbers(period)
    if (wrong := (periods < 1) | (periods > in_day) | (periods % 1 != 0)).any():
        row = int(wrong.argmax())
        fault = f"is not in {date.texts[row]}, which has periods 1 to {in_day[row]}."
        period.refuse_row(row, f"{fault} Count half hours from midnight in London.")
    return midnight_ms + (periods.astype(np.int64) - 1) * HALF_HOUR


def only_table(data: bytes, place: str) -> Column:
    """The rows of a file for which no option can choose a sheet."""
    try:
        return rows_of(data, place)
    except InputError as error:
        [problem] = error.problems
        fault = problem.message.replace("Choose with --sheet.", "Keep only one.")
        raise InputError(Problem(fault, place=problem.place)) from None


def read_demand(data: bytes, place: str, column: str = "ND") -> Series:
    """kW from the start of each half hour. Periods that are blank, Null or zero are left out."""
    name = csv_file.folded(column)
    wanted = [("settlementdate", "date"), ("settlementperiod", "period"), (name, f"{name}mw")]
    example = f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,{column}"
    cells = csv_file.read_columns(only_table(data, place), wanted, example)
    cells = csv_file.with_values(*cells, keep=cells[-1].filled())
    kw = csv_file.numbers(cells[-1], thousands=True, power=3)
    date, period, demand = csv_file.with_values(*cells, keep=kw != 0)
    kw, starts_ms = kw[kw != 0], period_starts(date, period)
    demand.refuse(
        (kw < PLAUSIBLE_KW[0]) | (kw > PLAUSIBLE_KW[1]),
        "is not a plausible demand for Great Britain. Give MW, from 1000 to 200000.",
    )
    return csv_file.in_order(starts_ms, kw, demand)


def read_demands(files: Sequence[tuple[bytes, str]], column: str = "ND") -> Series:
    """One or more files, each with its place, as one series."""
    parts = [read_demand(data, place, column) for data, place in files]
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
