"""Chooses the columns and rows of a file that hold the meter readings that are wanted."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, suggest
from cosim.core.words import some
from cosim.input.series.cells import Cells
from cosim.input.series.channels import channels_of, names_channel, one_channel
from cosim.input.series.quantities import (
    channel_role,
    foreign_quantity,
    is_summary,
    names_readings,
    names_summary,
    role_of,
    scaling_in,
    subject,
)
from cosim.input.series.reading import Reading, unit_in
from cosim.input.series_kinds import temperature_columns
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts

BY_COLUMN = "Name one with --column."
_SAMPLE_ROWS, _MOST_NAMED = 500, 8
# Assumed: a total is within this share of the sum, on this share of rows, and is known without a
# heading that says so if it takes this many values.
_ROUNDING, _MOST_ROWS, _VARIED = 0.02, 0.9, 10


class Choice(NamedTuple):
    """The likeliest cells. `doubt` says what the file has, if they may not be the right ones."""

    cells: Cells
    doubt: str = ""
    remedy: str = BY_COLUMN


def chosen(cells: Cells, how: Reading, every: bool, plain: bool = False) -> Cells:
    """Only the columns and rows that are wanted. `plain` values are temperatures."""
    choice = likeliest(cells, how, every, plain)
    if choice.doubt:
        cells.refuse(f"has {choice.doubt}. {choice.remedy}")
    return choice.cells


def likeliest(cells: Cells, how: Reading, every: bool, plain: bool = False) -> Choice:
    """As `chosen`, but with any doubt returned."""
    check_column(cells, how)
    headed = [c for c in cells.values if how.column and folded(c.name) == folded(how.column)]
    if how.column in _ids(cells) and cells.ids:
        cells, headed = cells[np.asarray(pc.equal(cells.ids.texts, how.column))], []
    cells = one_channel(cells, how, every)
    values = [column for column in headed or cells.values if column.filled().any()]
    if not values:
        cells.refuse("has times but no readings. Export it again.")
    if len(ids := _ids(cells)) > 1 and every:
        cells = _without_summary_rows(cells, ids)
    elif len(ids) > 1:
        fault = f"has {len(ids):,} meters. Add them up, or name one with --column."
        cells.refuse(f"{fault} {suggest('', ids)}")
    many = every and len(ids) <= 1
    if plain:
        picks, is_sure = temperature_columns(cells.only(values)) or values, True
    else:
        picks, is_sure = _readings(values, how, many)
    if len(picks) > 1 and not many:
        picks, is_sure = picks[:1], False
    if len(cells.values) > 1:
        note = f"Readings are from {_quoted(column.name for column in picks)}."
        cells = replace(cells, notes=(*cells.notes, note))
    cells = cells.only(picks)
    if not plain:
        _refuse_foreign(cells, how)
    if not is_sure:
        names = _quoted(column.name for column in values)
        remedy = f"{BY_COLUMN[:-1]}, or remove those that are not meters." if many else BY_COLUMN
        return Choice(cells, f"{len(values)} columns of numbers, {names}", remedy)
    return Choice(cells) if plain else _as_wanted(cells, how, bool(headed))


def check_column(cells: Cells, how: Reading) -> None:
    """The option must name a column, a meter or a channel."""
    names = [*(column.name for column in cells.values), *_ids(cells)]
    if how.column is None or how.column in names or names_channel(cells, how.column):
        return
    if folded(how.column) not in (folded(column.name) for column in cells.values if column.name):
        choices = filter(None, names + channels_of(cells)[1])
        cells.refuse(f'has no readings for "{how.column}". {suggest(how.column, choices)}')


def _ids(cells: Cells) -> list[str]:
    return list(cells.ids.coded.dictionary.to_pylist()) if cells.ids else []


def _quoted(names: Iterable[str]) -> str:
    return some([f'"{name}"' for name in names], _MOST_NAMED)


def _readings(values: list[Column], how: Reading, many: bool) -> tuple[list[Column], bool]:
    """The likeliest columns, and whether the headings rule the others out."""
    if len(values) == 1:
        return values, True
    roles = [(column, role_of(column.name)) for column in values]
    metered = [column for column, role in roles if role in ("demand", "export")]
    wanted = [c for c, role in roles if role == ("export" if how.is_output else "demand")]
    rivals = (wanted if many else metered) or metered or values
    picks = [column for column in rivals if unit_in(column.name)]
    if bare := [column for column in rivals if not unit_in(column.name)]:
        # A unit is no reason to prefer a column, unless nothing else could be the readings.
        if not picks:
            is_sure = many or not any(unit_in(column.name) for column in values)
            picks = bare
        else:
            is_sure = not any(names_readings(c.name) or role_of(c.name) == "export" for c in bare)
            is_sure &= all(role_of(c.name) == "demand" or how.is_output for c in picks)
            is_sure &= len(picks) > len(bare) or all(names_readings(c.name) for c in picks)
    else:
        is_sure = True
    if many or how.unit:
        picks = _in_one_unit(picks, how.unit, many)
    if many and len(picks) > 1:
        picks, adds_up = _without_summaries(picks)
        is_sure &= adds_up
    return picks, is_sure


def _in_one_unit(values: list[Column], unit: str | None, many: bool) -> list[Column]:
    """A meter that is given in two units counts once: in `unit`, or else as energy."""
    meters = defaultdict[tuple[str, str], list[Column]](list)
    for column in values:
        meters[subject(column.name), role_of(column.name)].append(column)
    spare = set[int]()
    for twins in meters.values():
        units = [unit_in(column.name) or "" for column in twins]
        if len(set(units)) == len(twins) and (many or unit in units):
            best = unit if unit in units else max(units, key=lambda each: each.endswith("h"))
            spare |= {id(c) for c, each in zip(twins, units, strict=True) if each != best}
    return [column for column in values if id(column) not in spare]


def _without_summaries(values: list[Column]) -> tuple[list[Column], bool]:
    """Without totals and means of the others, and whether those so headed really are such."""
    named = np.array([names_summary(column.name) for column in values])
    unnumbered = np.array([not re.search(r"\d", column.name) for column in values])
    if named.all() or not (named | unnumbered).any():
        return values, True
    table = np.array([_sample(column) for column in values])
    total, count = np.nansum(table[~named], axis=0), (~np.isnan(table[~named])).sum(axis=0)
    kept, is_sure = [], True
    for column, row, is_named, could_be in zip(values, table, named, unnumbered, strict=True):
        if is_named:
            is_sure &= _agrees(row, total) or _agrees(row, total / count.clip(1))
        # Of two columns that are alike, neither is a total.
        elif not (could_be and (~named).sum() > 2 and _is_total(row, total - row, table)):
            kept.append(column)
    return kept or values, is_sure


def _is_total(row: Floats, of_others: Floats, table: Floats) -> bool:
    if len(np.unique(row)) < _VARIED or not _agrees(row, of_others):
        return False
    return sum(_agrees(row, other) for other in table) == 1


def _sample(column: Column) -> Floats:
    rows = np.arange(0, len(column.lines), len(column.lines) // _SAMPLE_ROWS + 1)
    try:
        return amounts(replace(column, texts=column.texts.take(rows), lines=column.lines[rows]))
    except InputError:  # only the whole column can show what is wrong with it
        return np.full(len(rows), np.nan)


def _agrees(one: Floats, other: Floats) -> bool:
    close = np.isclose(one, other, rtol=_ROUNDING, atol=0)[~np.isnan(one) & (one != 0)]
    return bool(close.size and close.mean() >= _MOST_ROWS)


def _without_summary_rows(cells: Cells, ids: list[str]) -> Cells:
    totals = [name for name in ids if is_summary(name)]
    if not cells.ids or len(totals) in (0, len(ids)):
        return cells
    note = f"The rows of {_quoted(totals)} are taken to sum up the others, and are not used."
    is_total = np.isin(ids, totals)[np.asarray(cells.ids.coded.indices)]
    return replace(cells[~is_total], notes=(*cells.notes, note))


def _refuse_foreign(cells: Cells, how: Reading) -> None:
    """No option can make these into kW."""
    names = [column.name or cells.label for column in cells.values]
    found = [(name, foreign_quantity(name)) for name in names]
    found += [(column.name, scaling_in(column.name)) for column in cells.values]
    if channel_role(cells.channel) == "foreign":
        found.append((cells.channel, foreign_quantity(cells.channel) or "reactive energy"))
    if not any(map(unit_in, names)):
        # A figure, such as a site's capacity, says nothing of the rows.
        remarks = (text for text in cells.stated.remarks() if not re.search(r"\d\d", text))
        said = (re.search(r"(?i)\bin\s+\S+|\(\S+\)", text) for text in remarks)
        found += [(match.string, foreign_quantity(match[0])) for match in said if match]
    for name, what in found:
        if what and not how.is_shape:
            cells.refuse(f'has {what} ("{name}"). Give active power or energy, in kW or kWh.')


def _as_wanted(cells: Cells, how: Reading, is_named: bool) -> Choice:
    """What is not demand is taken for it only when it is asked for by name."""
    name = cells.values[0].name
    # A matrix's label has the headings of all its other columns.
    role = role_of(name) if name else "export" if role_of(cells.label) == "export" else "demand"
    if channel_role(cells.channel) == "export":
        name, role = cells.channel, "export"
        is_named = folded(name) == folded(how.column or "")
    if role in ("demand", "foreign") or (role == "export" and how.is_output):
        return Choice(cells)
    what = "export, and not demand" if role == "export" else "no meter's readings"
    if is_named or not name:
        note = f'"{name or cells.label}" seems to be {what}, but is taken as it is.'
        return Choice(replace(cells, notes=(*cells.notes, note)))
    remedy = "Give a file of demand, or name it with --column to use it as it is."
    return Choice(cells, f'only "{name}", which seems to be {what}', remedy)
