"""Finds the times and values in a meter file, however it is laid out."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.arrays import Bools, Ints
from cosim.core.errors import InputError, Problem
from cosim.input import times
from cosim.input.csv_file import Column, folded
from cosim.input.stated import Stated, names_unit, names_zone, words
from cosim.input.table_file import Table, stacked

_CLOCK = r"\d\d?:\d\d(:\d\d)?(\s*[AP]M)?(Z|[-+]\d\d:?\d\d)?"
_SPAN = r"^(\d\d?:\d\d)\s*(?:-|to|" "\N{EN DASH}" r")\s*\d\d?:\d\d$"
_PERIOD = r"^(?:settlement|period|sp|hh|p|[\s_])*(\d\d?)(?:\.0+)?$"
_DAY_NUMBER = r"(?:day[\s_]*)?(\d\d?)(?:st|nd|rd|th)?"
_NUMBER = r"^[-+\x{2212}]?[\d.,\s\pZ']*\d[.,]?([eE][-+]?\d+)?$"
_TIME_WORDS = re.compile(
    r"time|date|day|start|end|from|period|interval|utc|gmt|epoch|unix|^(sp|hh|ts|dtm)$"
)
_PERIOD_NAME = re.compile(r"(settlement|sett|hh)?(period|sp|hh|halfhour)(no|number|id)?")
_ID_NAME = re.compile(r"(lcl|meter|home|house|household|site|customer|asset)?(id)?|.*mpan.*")
_TOTALS = re.compile(r"(?i)\W*(grand |daily |day )?(total|sum|average|mean|max|min|peak|count)")
_STARTS, _ENDS = {"start", "starting", "from", "beginning", "begin"}, {"end", "ending", "to"}
_LEAST_ACROSS = 8
_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Cells:
    """Columns of equal length. With `period`, `time` has only the date.

    `heading` is what the file calls its times, and `label` where else its header may give a unit.
    `unused` has the headings of the columns that are left out.
    """

    time: Column
    period: Column | None
    values: list[Column]
    heading: str
    stated: Stated
    unused: list[str]
    label: str = ""
    ids: Column | None = None
    end: Column | None = None
    is_grid: bool = False

    def __getitem__(self, keep: Bools) -> "Cells":
        period, ids, end = (c and c[keep] for c in (self.period, self.ids, self.end))
        values = [column[keep] for column in self.values]
        return replace(self, time=self.time[keep], period=period, values=values, ids=ids, end=end)


def stamps_named(heading: str) -> str | None:
    """ "start" or "end", if a heading says which the times are."""
    said = words(heading) | {re.sub(r"date|time|period|interval", "", w) for w in words(heading)}
    return "start" if said & _STARTS else "end" if said & _ENDS else None


def period_numbers(period: Column) -> Ints:
    found = period.convert(lambda t: int(m[1]) if (m := re.match(_PERIOD, t, re.I)) else 0)
    period.refuse(
        (found < 1) | (found > 50), "is not a settlement period. Number them from 1 to 48."
    )
    if (found.min(), found.max()) == (1, 24):
        fault = "is the last period of the day, so these may be hours. Give times such as 16:00."
        period.refuse(found == 24, fault)
    return found.astype(np.int64)


def find_cells(rows: Column, month: date | None = None) -> Cells:
    """`month` is for a file that gives only the numbers of its days."""
    table = Table.of(rows)
    for row, cells in enumerate(table.top):
        below = table.top[row + 1 : row + 4]
        if _days_across(cells := _with_dates(table, row, month), below):
            return _periods_down(table, row, cells)
        slots = [cell for cell in cells if _is_slot(cell)]
        dated = any(times.is_moment(cell, True) for cell in cells)
        if len(set(slots)) >= _LEAST_ACROSS and not dated and _undated_clocks(below):
            return _days_down(table, row)
        if _is_reading(cells, table.top[:row]):
            return _listed(table, row)
    fault = (
        "has no readings that can be recognised. Give a column of times such as 2026-01-05 16:00 "
        "beside one of values, or settlement periods down the side and full dates across the top."
    )
    raise InputError(Problem(fault, place=rows.place))


def _with_dates(table: Table, row: int, month: date | None) -> list[str]:
    """The row's cells, in which any days of the month that head the columns are made dates."""
    cells, below = table.top[row], table.top[row + 1 : row + 2]
    found = {n: re.fullmatch(_DAY_NUMBER, cell, re.I) for n, cell in enumerate(cells) if n}
    days = {n: int(match[1]) for n, match in found.items() if match}
    rising = list(days.values()) == sorted(set(days.values())) and len(days) >= _LEAST_ACROSS
    if not (rising and below and _is_slot(below[0][0])) or any(map(times.is_moment, below[0])):
        return cells
    if month is None:
        table.rows.refuse_row(row, "has days with no month. Write full dates, or add --month.")
    return [f"{month:%Y-%m}-{days[n]:02}" if n in days else cell for n, cell in enumerate(cells)]


def _is_slot(text: str) -> bool:
    """Whether a cell names a part of the day."""
    return any(re.fullmatch(form, text, re.I) for form in (_CLOCK, _SPAN, _PERIOD))


def _undated_clocks(below: list[list[str]]) -> bool:
    """Whether the rows have dates with no times, unlike those of a file with numbered homes."""
    days = [next((c for c in cells if times.is_moment(c, True)), "") for cells in below]
    timed = [day for day in days if re.search(r"[1-9]\d?:\d\d|:[1-9]", day)]
    return any(days) and not timed and len(set(days)) == len(days)


def _days_across(cells: list[str], below: list[list[str]]) -> bool:
    side = next((n for n, cell in enumerate(cells) if times.is_moment(cell, True)), 0)
    if not side or any(_is_slot(cell) for cell in cells[:side]):
        return False
    body = [row for row in below if any(map(_is_slot, row[:side]))]
    return bool(body) and not any(times.is_moment(cell) for row in body for cell in row)


def _is_reading(cells: list[str], above: list[list[str]]) -> bool:
    names = above[-1] if above else []
    named = [n for n, name in enumerate(names) if _TIME_WORDS.search(folded(name))]
    dated = [n for n, cell in enumerate(cells) if times.is_moment(cell, n in named)]
    dated += [n for n, pair in enumerate(zip(cells, names, strict=False)) if times.is_unix(*pair)]
    others = (cell for n, cell in enumerate(cells) if n not in dated)
    return bool(dated) and any(re.fullmatch(r"[-+\d.,eE\s']*\d", cell) for cell in others)


def _is_footer(cells: list[str]) -> bool:
    text = next(filter(None, cells), "")
    timed = len(cells) > 2 and any(
        (":" in cell and times.is_moment(cell)) or re.match(times.UNIX, cell) for cell in cells[1:]
    )
    return not (text[:1].isdigit() or _is_slot(text) or times.is_moment(text) or timed)


def _body(table: Table, header: list[str], first: int) -> list[Column]:
    # Rows that start with their zone or unit start with a word, as a footer does.
    worded = names_zone(header[0]) or names_unit(header[0])

    def is_footer(cells: list[str]) -> bool:
        is_row = worded and not _TOTALS.match(cells[0]) and not _is_footer(cells[1:])
        return _is_footer(cells) and not is_row

    return table.columns(header, first, is_footer)


def _listed(table: Table, first: int) -> Cells:
    """A row for each time."""
    width = max(n for n, cell in enumerate(table.top[first], 1) if cell)
    above = [n for n in range(first) if not any(map(times.is_moment, table.top[n]))]
    above = [n for n in above if len(table.top[n]) > 1 and any(table.top[n][1:])]
    named = [n for n in above if any(_TIME_WORDS.search(folded(c)) for c in table.top[n])]
    if above:
        at = (named or above)[-1]
        header, first = table.top[at], at + 1
        if not re.search(r"\d", "".join(units := table.top[first])):
            header = [" ".join([name, *units[n : n + 1]]).strip() for n, name in enumerate(header)]
            first += 1
    else:
        header = [f"column {n + 1}" for n in range(width)]
        at = first = next(n for n, row in enumerate(table.top) if any(map(times.is_moment, row)))
    stated, columns = Stated.among(_body(table, header, first), table.titles(at))

    def first_cells(column: Column) -> list[str]:
        return list(filter(None, column.texts[:20].to_pylist()))

    def is_dated(column: Column) -> bool:
        by_name = bool(_TIME_WORDS.search(folded(column.name)))
        if not by_name and column.texts[0].as_py().isdigit() and column is not columns[0]:
            return False
        return any(times.is_moment(cell, by_name) for cell in first_cells(column))

    dated = [column for column in columns if is_dated(column)]
    if not dated:
        fault = "has no column of dates. Head one with the word Time or Date."
        raise InputError(Problem(fault, place=table.rows.place))
    clocks = [c for c in columns if _mostly(c, f"^{_CLOCK}$|{_SPAN}")]
    periods = [c for c in columns if _PERIOD_NAME.fullmatch(folded(c.name)) and _mostly(c, _PERIOD)]
    rest = [c for c in columns if not any(c is used for used in dated + clocks + periods)]
    ids = next((c for c in rest if c.name and _is_id(c)), None)
    rest = [c for c in rest if c is not ids and c.name]
    values = [c for c in rest if _mostly(c, _NUMBER) or not c.filled().any()]

    def preference(column: Column) -> tuple[bool, bool]:
        return stamps_named(column.name) == "end", not words(column.name) & {"utc", "gmt"}

    timed = [c for c in dated if times.in_full(c).matches(r"[ T]0?[1-9]\d?:|[ T]\d+:[1-9]").any()]
    time = min(timed or dated, key=preference)
    values, end, slot = values or rest[-1:], None, None
    if timed and stamps_named(time.name):
        end = next((c for c in timed if c is not time and stamps_named(c.name) == "end"), None)
    if not timed:
        slot = next(iter(periods or sorted(clocks, key=preference)), None)
    cells = Cells(time, None, values, time.name, stated, [], ids=ids, end=end)
    cells = _slotted(cells, slot) if slot else cells
    return replace(
        cells,
        time=stated.with_offsets(cells.time),
        end=end and stated.with_offsets(end),
        unused=_unused(columns, time, end, slot, ids, *values),
    )


def _unused(columns: list[Column], *used: Column | None) -> list[str]:
    taken = set(map(id, used))
    return [column.name for column in columns if id(column) not in taken]


def _is_id(column: Column) -> bool:
    """A column called "home" or "meter" may as well hold readings."""
    name = folded(column.name)
    sure = name.endswith("id") or "mpan" in name or not _mostly(column, _NUMBER)
    return bool(_ID_NAME.fullmatch(name)) and sure and not re.search(r"\d|kw", name)


def _mostly(column: Column, pattern: str) -> bool:
    filled = column.filled()
    sample = column[filled & (filled.cumsum() <= _SAMPLE_CELLS)]
    return bool(2 * sample.matches(pattern).sum() > len(sample.lines))


def _slotted(cells: Cells, slot: Column) -> Cells:
    """With the part of the day that `slot` gives, as a period number or a time."""
    heading = " ".join([*words(cells.heading) - _STARTS - _ENDS, slot.name])
    if _mostly(slot, _PERIOD):
        return replace(cells, period=slot, heading=heading)
    if _mostly(slot, _SPAN):
        slot = slot.having(pc.replace_substring_regex(slot.texts, _SPAN, r"\1"))
        heading += " start"
    return replace(cells, time=times.on_days(cells.time, slot), heading=heading)


def _repeated(text: str, like: Column, line: int) -> Column:
    count = len(like.lines)
    return Column(pa.repeat(text, count), np.full(count, line), like.place)


def _periods_down(table: Table, at: int, header: list[str]) -> Cells:
    """A column for each day."""
    line = table.rows.lines[at]
    side = next(n for n, cell in enumerate(header) if times.is_moment(cell, True))
    first = next(n for n in range(at + 1, at + 4) if any(map(_is_slot, table.top[n][:side])))
    columns = _body(table, header, first)
    slots = [c for c in columns[:side] if _mostly(c, f"^{_CLOCK}$|{_SPAN}|{_PERIOD}")]
    slot = min(slots or columns, key=lambda column: not _mostly(column, _PERIOD))
    stated, rest = Stated.among(columns, table.titles(at))
    days = [c for c in columns[side:] if not _TOTALS.match(c.name) and (c.name or c.filled().any())]
    days = [c for c in days if any(c is other for other in rest)]
    time = stacked([_repeated(day.name, day, line) for day in days])
    label = " ".join(header[:side] + [c for row in table.top[at + 1 : first] for c in row])
    values, unused = [replace(stacked(days), name="")], _unused(rest, slot, *days)
    cells = Cells(time, None, values, "", stated, unused, label, is_grid=True)
    return _slotted(cells, replace(stacked([slot] * len(days)), name=slot.name))


def _days_down(table: Table, at: int) -> Cells:
    """A row for each day."""
    columns = _body(table, table.top[at], at + 1)
    stated, columns = Stated.among(columns, table.titles(at))
    slots = [column for column in columns if _is_slot(column.name)]
    rest = [column for column in columns if not _is_slot(column.name)]
    day = next((c for c in rest if times.is_moment(c.texts[0].as_py(), True)), columns[0])
    meter = next((c for c in rest if c.name and _is_id(c)), None)
    time, ids = stacked([day] * len(slots)), meter and stacked([meter] * len(slots))
    label = " ".join(column.name for column in rest if not _TOTALS.match(column.name))
    unused = _unused(rest, day, meter)
    cells = Cells(time, None, [stacked(slots)], day.name, stated, unused, label, ids, is_grid=True)
    return _slotted(cells, stacked([_repeated(s.name, s, table.rows.lines[at]) for s in slots]))
