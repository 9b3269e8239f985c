"""Finds the times and values in a file of any series, however it is laid out."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import pyarrow as pa

from cosim.core.errors import InputError, Problem
from cosim.input.series.cells import (
    CLOCK,
    PERIOD,
    SPAN,
    Cells,
    at_clock,
    mostly,
    slotted,
    stamps_named,
    with_colons,
)
from cosim.input.series.matrices import LEAST_ACROSS, matrix_at
from cosim.input.series.table_body import (
    NUMBER,
    TIME_WORDS,
    body_of,
    dated_cells,
    is_id,
    left_out,
    stated_in,
)
from cosim.input.tables import times
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import words, zone_in
from cosim.input.tables.table_file import Table

_PERIOD_NAME = re.compile(r"(settlement|sett|hh)?(period|sp|hh|halfhour)(no|number|id)?")
_CLOCK_NAME = re.compile(
    r"(time|ofday|hhmm|ss|utc|gmt|local|clock|period|interval|read|start|end|ing|from|to)+"
)
_MIDNIGHT = r"[ T](0?0:00(:00([.,]0+)?)?\s*($|[-+A-Z])|12:00(:00)?\s*AM)"
_OFFSET = r":\d\d(\.\d+)?\s*(Z|[-+]\d\d:?\d\d)$"
_OF_THE_EXPORT = re.compile(r"creat|publish|updat|modif|receiv|download")
LEVELS = "^(high|normal|low)$"
_EXPONENT = r"^\d(\.\d*)?[eE]\+?\d\d?$"


class UndatedError(InputError):
    """A table in which no dated series was found."""


def find_cells(rows: Column, month: date | None = None) -> Cells:
    """`month` is for a file that gives only the numbers of its days."""
    table = Table.of(rows)
    for row, cells in enumerate(table.top):
        if matrix := matrix_at(table, row, month):
            return matrix
        if _is_reading(cells, table.top[:row]):
            return _listed(table, row)
    # A long run of blanks may come before the first value.
    if len(table.top) > LEAST_ACROSS and all(dated_cells(row, []) for row in table.top[-3:]):
        return _listed(table, len(table.top) - 3)
    for row, (header, cells) in enumerate(pairwise(table.top), 1):
        if (
            len(cells) == len(header) > 1
            and TIME_WORDS.search(folded(header[0]))
            and cells[0][:1].isdigit()
        ):
            raise UndatedError(rows.problem(row, f"has no date. {times.WRITE_A_TIME}"))
    fault = (
        "has no readings that can be recognised. Give a column of times such as 2026-01-05 16:00 "
        "beside one of values, or settlement periods down the side and full dates across the top."
    )
    raise UndatedError(Problem(fault, place=rows.place))


def _is_reading(cells: list[str], above: list[list[str]]) -> bool:
    dated = dated_cells(cells, above[-1] if above else [])
    others = (cell for n, cell in enumerate(cells) if n not in dated[:1])
    values = (c for c in others if not times.is_moment(c))
    return bool(dated) and any(
        re.match(f"(?i){LEVELS}|[-+\u2212\\d.,eE\\s']*\\d$", c) for c in values
    )


def _listed(table: Table, first: int) -> Cells:
    """A row for each time."""
    sample = table.top[first]
    width = max(n for n, cell in enumerate(sample, 1) if cell)
    above = [n for n in range(first) if not any(map(times.is_moment, table.top[n]))]
    above = [n for n in above if len(table.top[n]) > 1 and any(table.top[n][1:])]
    named = [n for n in above if any(TIME_WORDS.search(folded(c)) for c in table.top[n])]
    if above:
        at = (named or above)[-1]
        header, first = table.top[at], at + 1
        if not re.search(r"\d", "".join(units := table.top[first])):
            header = [" ".join([name, *units[n : n + 1]]).strip() for n, name in enumerate(header)]
            first += 1
    else:
        header = [f"column {n + 1}" for n in range(width)]
        at = first = next(n for n, row in enumerate(table.top) if any(map(times.is_moment, row)))
    body = body_of(table, header, first, dated_cells(sample, header))
    body = [_whole(c) if _PERIOD_NAME.fullmatch(folded(c.name)) else c for c in body]
    stated, columns = stated_in(table, at, body)

    def first_cells(column: Column) -> list[str]:
        return list(filter(None, column.texts[:20].to_pylist()))

    def is_dated(column: Column) -> bool:
        by_name = bool(TIME_WORDS.search(folded(column.name)))
        if not by_name and column.texts[0].as_py().isdigit() and column is not columns[0]:
            return False
        return any(times.is_moment(cell, by_name) for cell in first_cells(column))

    dated = [column for column in columns if is_dated(column)]
    if not dated:
        fault = "has no column of dates. Head one with the word Time or Date."
        raise InputError(Problem(fault, place=table.rows.place))
    # Beside real dates, a number such as 35000 is a value and not one of Excel's days.
    serials = [c for c in dated if c is dated[0] or not re.search("[km]w", folded(c.name))]
    dated = [c for c in dated if any(map(times.is_moment, first_cells(c)))] or serials
    packed = {id(c) for c in columns if _CLOCK_NAME.fullmatch(folded(c.name))} - set(map(id, dated))
    columns = [with_colons(c) if id(c) in packed else c for c in columns]
    clocks = [c for c in columns if mostly(c, f"^{CLOCK}$|{SPAN}")]
    periods = [c for c in columns if _PERIOD_NAME.fullmatch(folded(c.name)) and mostly(c, PERIOD)]
    rest = [c for c in columns if not any(c is used for used in dated + clocks + periods)]
    ids = next((c for c in rest if c.name and is_id(c)), None)
    rest = [c for c in rest if c is not ids and c.name]
    values = [c for c in rest if mostly(c, NUMBER) or not c.filled().any()]

    def preference(column: Column) -> tuple[bool, bool]:
        return stamps_named(column.name) == "end", not words(column.name) & {"utc", "gmt"}

    dated = [c for c in dated if not _OF_THE_EXPORT.search(folded(c.name))] or dated
    midnights = [times.in_full(c[c.filled()]).matches(_MIDNIGHT).mean() for c in dated]
    days = [c for c, share in zip(dated, midnights, strict=True) if share > 0.5]
    timed = [c for c, share in zip(dated, midnights, strict=True) if share < 1]
    witnesses = timed
    if days and any("settlement" in folded(column.name) for column in periods):
        dated, timed = days, []
    time = min(timed or dated, key=preference)
    values, end, slot = values or rest[-1:], None, None
    numeric = set(map(id, values))
    texts = tuple(column for column in rest if id(column) not in numeric)
    if timed and stamps_named(time.name):
        end = next((c for c in timed if c is not time and stamps_named(c.name) == "end"), None)
    if not timed:
        slot = next(iter(periods or sorted(clocks, key=preference)), None)
    cells = Cells(time, None, values, time.name, stated, [], ids=ids, end=end, texts=texts)
    cells = slotted(cells, slot) if slot else cells
    if cells.period:
        zoned = (replace(at_clock(time, c), name=c.name) for c in clocks if zone_in(c.name))
        cells = replace(cells, witness=next(iter([*witnesses, *zoned]), None))
    unused = left_out(columns, time, end, slot, ids, *values)
    if (witness := cells.witness) and (zone_in(witness.name) or mostly(witness, _OFFSET)):
        unused = [column for column in unused if column.name != witness.name]
    return replace(
        cells,
        time=stated.with_offsets(cells.time),
        end=end and stated.with_offsets(end),
        unused=[column.name for column in unused],
        beside=texts,
        timed_by=tuple(column.name for column in (time, slot, end) if column),
    )


def _whole(period: Column) -> Column:
    """Some programs write every number with an exponent."""
    if not mostly(period, _EXPONENT):
        return period
    texts = period.texts.to_pylist()
    spelt = [f"{float(t):g}" if re.match(_EXPONENT, t) else t for t in texts]
    return period.having(pa.array(spelt))
