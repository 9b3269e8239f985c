"""Finds the times and values in a matrix of days and parts of the day."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from cosim.input.series.cells import (
    CLOCK,
    PERIOD,
    SPAN,
    Cells,
    is_slot,
    mostly,
    slotted,
    with_colons,
)
from cosim.input.series.quantities import foreign_quantity
from cosim.input.series.reading import without_unit
from cosim.input.series.table_body import TOTALS, body_of, dated_cells, is_id, left_out, stated_in
from cosim.input.tables import times
from cosim.input.tables.column import Column, stacked
from cosim.input.tables.stated import words
from cosim.input.tables.table_file import Table

_DAY_NUMBER = r"(?:day[\s_]*)?(\d\d?)(?:st|nd|rd|th)?"
LEAST_ACROSS = 8
_LEAST_LABELLED = 24
# Other words beside a number make it a home or a meter, with a reading for each day.
_OF_SLOTS = re.compile(
    r"hh|sp|p|t|period|interval|slot|half|hour|time|value|read(ing)?|consumption|usage|energy|"
    r"demand|import|export|active|start(ing)?|end(ing)?|utc|gmt"
)


def matrix_at(table: Table, row: int, month: date | None) -> Cells | None:
    """The matrix that this row heads, if it heads one."""
    below = table.top[row + 1 : row + 4]
    if _days_across(cells := _with_dates(table, row, month), below):
        return replace(_periods_down(table, row, cells), needs_month=cells != table.top[row])
    if len(cells) < LEAST_ACROSS or any(times.is_moment(cell, True) for cell in cells):
        return None
    slots, label = {n: cell for n, cell in enumerate(cells) if is_slot(cell)}, ""
    if not _undated_clocks(below):
        return None
    if len(set(slots.values())) < _LEAST_LABELLED:
        slots, label = _labelled_slots(table, row) or (slots, "")
    return (
        _days_down(table, row, slots, label) if len(set(slots.values())) >= LEAST_ACROSS else None
    )


def _labelled_slots(table: Table, row: int) -> tuple[dict[int, str], str] | None:
    """From headings like kWh_1, "00:30 (kW)" or 0030: each by position, and what else they say."""
    runs = defaultdict[str, dict[int, str]](dict)
    for n, cell in enumerate(table.top[row]):
        if match := re.fullmatch(r"(\D*)(\d\d?:\d\d|\d{1,4})(\D*)", cell):
            runs[f"{match[1]} {match[3]}".replace("_", " ").strip()][n] = match[2]
    found = []
    for label, run in runs.items():
        named = Column(pa.array(run.values()), np.zeros(len(run), np.int64), table.rows.place)
        slots = dict(zip(run, with_colons(named).texts.to_pylist(), strict=True))
        is_known = all(map(_OF_SLOTS.fullmatch, words(without_unit(label))))
        is_run = len(run) >= _LEAST_LABELLED and all(map(is_slot, slots.values()))
        if is_run and (is_known or foreign_quantity(label)):
            found.append((slots, label))
    found = [each for each in found if not foreign_quantity(each[1])] or found[:1]
    if len(found) > 1:
        fault = f'has periods of both "{found[0][1]}" and "{found[1][1]}". Keep one set of columns.'
        table.rows.refuse_row(row, fault)
    return found[0] if found else None


def _with_dates(table: Table, row: int, month: date | None) -> list[str]:
    """The row's cells, in which any days of the month that head the columns are made dates."""
    cells, below = table.top[row], table.top[row + 1 : row + 2]
    found = {n: re.fullmatch(_DAY_NUMBER, cell, re.I) for n, cell in enumerate(cells) if n}
    days = {n: int(match[1]) for n, match in found.items() if match}
    rising = list(days.values()) == sorted(set(days.values())) and len(days) >= LEAST_ACROSS
    if not (rising and below and is_slot(below[0][0])) or any(map(times.is_moment, below[0])):
        return cells
    if month is None:
        table.rows.refuse_row(row, "has days with no month. Write full dates, or add --month.")
    return [f"{month:%Y-%m}-{days[n]:02}" if n in days else cell for n, cell in enumerate(cells)]


def _undated_clocks(below: list[list[str]]) -> bool:
    """Whether the rows have dates with no times, unlike those of a file with numbered homes."""
    days = [next((c for c in cells if times.is_moment(c, True)), "") for cells in below]
    timed = [day for day in days if re.search(r"[1-9]\d?:\d\d|:[1-9]", day)]
    return any(days) and not timed and len(set(days)) == len(days)


def _days_across(cells: list[str], below: list[list[str]]) -> bool:
    side = next((n for n, cell in enumerate(cells) if times.is_moment(cell, True)), 0)
    if not side or any(is_slot(cell) for cell in cells[:side]):
        return False
    body = [row for row in below if any(map(is_slot, row[:side]))]
    return bool(body) and not any(times.is_moment(cell) for row in body for cell in row)


def _repeated(text: str, like: Column, line: int) -> Column:
    count = len(like.lines)
    return Column(pa.repeat(text, count), np.full(count, line), like.place)


def _periods_down(table: Table, at: int, header: list[str]) -> Cells:
    """A column for each day."""
    line = table.rows.lines[at]
    side = next(n for n, cell in enumerate(header) if times.is_moment(cell, True))
    first = next(n for n in range(at + 1, at + 4) if any(map(is_slot, table.top[n][:side])))
    columns = body_of(table, header, first)
    slots = [c for c in columns[:side] if mostly(c, f"^{CLOCK}$|{SPAN}|{PERIOD}")]
    slot = min(slots or columns, key=lambda column: not mostly(column, PERIOD))
    stated, rest = stated_in(table, at, columns)
    days = [c for c in columns[side:] if not TOTALS.match(c.name) and (c.name or c.filled().any())]
    days = [c for c in days if any(c is other for other in rest)]
    time = stacked([_repeated(day.name, day, line) for day in days])
    label = " ".join(header[:side] + [c for row in table.top[at + 1 : first] for c in row])
    values, unused = [replace(stacked(days), name="")], left_out(rest, slot, *days)
    cells = Cells(time, None, values, "", stated, [c.name for c in unused], label, is_grid=True)
    cells = replace(cells, timed_by=(slot.name,))
    return slotted(cells, replace(stacked([slot] * len(days)), name=slot.name))


def _days_down(table: Table, at: int, named: dict[int, str], said: str) -> Cells:
    """A row for each day. `named` has the part of the day in each column, and `said` its label."""
    columns = body_of(table, table.top[at], at + 1, dated_cells(table.top[at + 1], table.top[at]))
    slots = [replace(columns[n], name=name) for n, name in named.items()]
    stated, rest = stated_in(
        table, at, [c for n, c in enumerate(columns) if n not in named] or columns
    )
    day = next((c for c in rest if times.is_moment(c.texts[0].as_py(), True)), columns[0])
    meter = next((c for c in rest if c.name and is_id(c)), None)
    time, ids = stacked([day] * len(slots)), meter and stacked([meter] * len(slots))
    others = (
        c.name for c in rest if not (TOTALS.match(c.name) or (said and re.search(r"\d", c.name)))
    )
    label = " ".join([said, *others]).strip()
    unused = left_out(rest, day, meter)
    cells = Cells(
        time,
        None,
        [stacked(slots)],
        day.name,
        stated,
        [c.name for c in unused],
        label,
        ids,
        is_grid=True,
    )
    cells = replace(cells, timed_by=(day.name,), beside=tuple(unused))
    slot = stacked([_repeated(s.name, s, table.rows.lines[at]) for s in slots])
    return slotted(cells, replace(slot, name=said))
