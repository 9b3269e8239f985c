"""Picks the rows of one channel, where a column says whether each is import, export or reactive."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from cosim.core.words import listed
from cosim.input.series.cells import Cells
from cosim.input.series.quantities import channel_role
from cosim.input.series.reading import Reading
from cosim.input.tables.column import Column, folded

_MOST_CHANNELS = 12


def channels_of(cells: Cells) -> tuple[Column | None, list[str]]:
    """The column that names them, and their names."""
    for column in cells.beside:
        if channel_role(column.texts[0].as_py()) and len(column.coded.dictionary) <= _MOST_CHANNELS:
            names = column.coded.dictionary.to_pylist()
            if all(map(channel_role, names)):
                return column, names
    return None, []


def names_channel(cells: Cells, name: str) -> bool:
    return folded(name) in map(folded, channels_of(cells)[1])


def one_channel(cells: Cells, how: Reading, every: bool) -> Cells:
    """The channel that is named, or else the one of its kind if the option has another use."""
    column, names = channels_of(cells)
    if column is None:
        return cells
    wanted = "export" if how.is_output else "demand"
    if not (found := [name for name in names if folded(name) == folded(how.column or "")]):
        names = pc.unique(column[np.isin(column.lines, cells.time.lines)].texts).to_pylist()
        found = [name for name in names if channel_role(name) == wanted or len(names) == 1]
        rivals = [name for name in names if channel_role(name) != "foreign"]
        if len(found) != 1 or (len(rivals) > 1 and not every and how.column is None):
            fault = f'has the channels {listed(names)} under "{column.name}".'
            cells.refuse(f"{fault} Name one with --column, or keep only its rows.")
    lines = column.lines[np.asarray(pc.equal(column.texts, found[0]))]
    units = [each[np.isin(each.lines, lines)] for each in cells.stated.unit_columns]
    note = f'Only the rows with {found[0]} under "{column.name}" are used.'
    return replace(
        cells[np.isin(cells.time.lines, lines)],
        stated=replace(cells.stated, unit_columns=units),
        unused=[name for name in cells.unused if name != column.name],
        notes=cells.notes + (note,) * (len(names) > 1),
        channel=found[0],
    )
