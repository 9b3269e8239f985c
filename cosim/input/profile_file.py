"""Recognises a table with no dates, such as the profile of a typical day."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from cosim.core.units import DAY, MINUTE
from cosim.input.series.cells import CLOCK, is_slot
from cosim.input.tables import times
from cosim.input.tables.column import Column
from cosim.input.tables.numbers import amounts
from cosim.input.tables.table_file import Table

_PARTS_OF_A_DAY = (24, 48, 96, 144, 288, 1440)
_NUMBER = r"[-+]?[\d.,]*\d([eE][-+]?\d+)?"


class Profile(NamedTuple):
    """`columns` are those of values. `step_ms` is None if nothing shows that it covers a day."""

    columns: list[str]
    rows: int
    step_ms: int | None = None
    days: int = 0
    """How many times the rows go through a day."""
    reason: str = "it has numbers but no dates or times"


def profile_of(rows: Column) -> Profile | None:
    """None unless the table is all numbers, but for labels and the parts of a day."""
    table = Table.of(rows)
    if (first := next((n for n, cells in enumerate(table.top) if _is_data(cells)), None)) is None:
        return None
    width = max(n for n, cell in enumerate(table.top[first], 1) if cell)
    above = table.top[first - 1][:width] if first else []
    given = above if len(above) == width else [""] * width
    columns = table.columns([name or f"column {n}" for n, name in enumerate(given, 1)], first)
    count, names = len(columns[0].lines), [column.name for column in columns]
    for n, column in enumerate(columns[:3]):
        if step := _step_down(column):
            return Profile(names[n + 1 :], count, step[0], count * step[0] // DAY, step[1])
    if (slots := sum(map(is_slot, given))) in _PARTS_OF_A_DAY:
        return Profile(names[-slots:], count, DAY // slots, count, "from the headings")
    if not all(column.matches(f"^{_NUMBER}$").all() for column in columns):
        return None
    labels = next((n for n, c in enumerate(columns) if not c.matches(r"^\d+$").all()), 0)
    if not any(given) and (slots := width - labels) in _PARTS_OF_A_DAY:
        reason = f"assumed, as each row has {slots} values"
        return Profile(names[labels:], count, DAY // slots, count, reason)
    # A heading of times over mere numbers is a dated series that has been spoilt.
    return None if re.search("(?i)time|date", " ".join(given)) else Profile(names, count)


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(re.fullmatch(f"{_NUMBER}|{CLOCK}", cell)) for cell in cells)
    is_header = len({cell for cell in cells if is_slot(cell)}) >= 24 and not cells[0][:1].isdigit()
    return numbers >= 2 and 2 * numbers >= len(list(filter(None, cells))) and not is_header


def _step_down(column: Column) -> tuple[int, str] | None:
    """With the reason, if the column goes through a whole day."""
    if column.matches(f"^{CLOCK}$").all():
        dated = column.having(pc.binary_join_element_wise("2001-01-01", column.texts, " "))
        steps_ms = np.diff(clock_ms := np.unique(times.written(dated)[0] % DAY))
        is_whole = steps_ms.size and (steps_ms * len(clock_ms) == DAY).all()
        is_whole = is_whole and steps_ms[0] % MINUTE == 0
        return (int(steps_ms[0]), f'from the times under "{column.name}"') if is_whole else None
    if column.matches(r"^\d{1,4}$").all():
        numbers = np.unique(amounts(column))
        if len(numbers) in _PARTS_OF_A_DAY and numbers[0] <= 1 and np.ptp(numbers) < len(numbers):
            span = f"{numbers[0]:.0f} to {numbers[-1]:.0f}"
            return DAY // len(numbers), f'assumed, as "{column.name}" counts from {span}'
    return None
