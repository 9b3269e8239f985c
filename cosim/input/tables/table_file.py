"""Reads a CSV file, a workbook's sheet or Parquet as rows of text, so one reader serves all."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.errors import InputError, Problem
from cosim.core.words import listed
from cosim.input.tables.column import Column, folded, stacked
from cosim.input.tables.csv_file import read_lines, split
from cosim.input.tables.parquet_file import is_parquet, parquet_rows
from cosim.input.tables.workbook import is_workbook, sheets_of
from cosim.input.text_file import read_bytes

_SAMPLE_ROWS = 200


def read_rows(path: Path, sheet: str | None = None) -> Column:
    """Rows for `Table`. A sheet's are tab-separated, with ISO dates."""
    return rows_of(read_bytes(path), str(path), sheet)


def rows_of(data: bytes, place: str, sheet: str | None = None) -> Column:
    if is_workbook(data):
        return _sheet_rows(data, place, sheet)
    if sheet is not None:
        fault = "is not a workbook, so it has no sheets. Leave out --sheet."
        raise InputError(Problem(fault, place=place))
    return parquet_rows(data, place) if is_parquet(data) else read_lines(data, place)


def only_table(data: bytes, place: str) -> Column:
    """The rows of a file for which no option can choose a sheet."""
    try:
        return rows_of(data, place)
    except InputError as error:
        [problem] = error.problems
        fault = problem.message.replace("Choose with --sheet.", "Keep only one.")
        raise InputError(Problem(fault, place=problem.place)) from None


def _sheet_rows(data: bytes, place: str, name: str | None) -> Column:
    sheets = sheets_of(data, place, name)
    # A sheet of notes has few numbers or dates, or none.
    sizes = {
        title: sum(not isinstance(cell, str) or cell[:1].isdigit() for row in rows for cell in row)
        for title, rows in sheets.items()
    }
    most = max(sizes.values(), default=0)
    full = [t for t, size in sizes.items() if size >= min(most, 10) and sheets[t]]
    if len(full) != 1:
        fault = f"has data on the sheets {listed(full)}. Choose with --sheet." if full else ""
        raise InputError(Problem(fault or "is empty. Export it again.", place=place))
    rows = sheets[full[0]]
    # A column filled by adding half hours drifts by milliseconds, which are no part of its times.
    moments = (cell for row in rows for cell in row if isinstance(cell, datetime))
    is_fine = any(abs(moment.microsecond - 500_000) < 400_000 for moment in moments)
    text = "".join("\t".join(_cell_text(cell, is_fine) for cell in row) + "\n" for row in rows)
    lines = read_lines(text.encode(errors="replace"), place)
    return replace(lines, form=f'sheet "{full[0]}" of a workbook')


def _cell_text(cell: Any, to_the_ms: bool) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):
        half = timedelta(milliseconds=0.5 if to_the_ms else 500) * (cell.year < 9999)
        return (cell + half).isoformat(" ", "milliseconds" if to_the_ms else "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


@dataclass(frozen=True)
class Table:
    """Rows whose header is not known by its names. `top` has the cells of the first of them."""

    rows: Column
    delimiter: str
    top: list[list[str]]

    @classmethod
    def of(cls, rows: Column) -> "Table":
        lines = rows.texts[:_SAMPLE_ROWS].to_pylist()

        def parts_most(delimiter: str) -> bool:
            """Of all the rows, or of those with figures, as a short file may be mostly titles."""
            samples = (lines, [line for line in lines if re.search(r"\d\D{0,3}\d\D{0,3}\d", line)])
            return any(
                2 * sum(len(_cells(line, delimiter)) > 1 for line in sample) > len(sample)
                for sample in samples
            )

        # Commas come last, as they are also found within numbers.
        delimiter = next((d for d in "\t;|" if parts_most(d)), ",")
        return cls(rows, delimiter, [_cells(line, delimiter) for line in lines])

    def titles(self, header: int) -> Column:
        """The lines above that row, comments among them, with colons between their cells."""
        found = dict(zip(self.rows.lines[:header].tolist(), self.top, strict=False))
        if comments := self.rows.comments:
            comments = comments[comments.lines < self.rows.lines[header]]
            cells = (_cells(text, self.delimiter) for text in comments.texts.to_pylist())
            found |= zip(comments.lines.tolist(), cells, strict=True)
        texts = [": ".join(filter(None, cells)).lstrip("# ") for cells in found.values()]
        return Column(pa.array(texts, pa.string()), np.array(list(found), int), self.rows.place)

    def footers(self, last_line: int) -> Column:
        """The lines after that one, in the form of `titles`."""
        parts = filter(None, (self.rows, self.rows.comments))
        below = stacked([part[part.lines > last_line] for part in parts])
        rows = (_cells(text, self.delimiter) for text in below.texts.to_pylist())
        texts = [": ".join(filter(None, cells)).lstrip("# ") for cells in rows]
        return Column(pa.array(texts, pa.string()), below.lines, self.rows.place)

    def columns(
        self,
        header: Sequence[str],
        first: int,
        is_footer: Callable[[list[str]], bool] = lambda cells: False,
    ) -> list[Column]:
        """Every column, from row `first` to the footer, without repeats of the rows above."""
        last = len(self.rows.lines)
        while last > first and is_footer(_cells(self.rows.texts[last - 1].as_py(), self.delimiter)):
            last -= 1
        position = np.arange(len(self.rows.lines))
        again = np.asarray(pc.is_in(self.rows.texts, self.rows.texts[:first]))
        body = self.rows[(position >= first) & (position < last) & ~again]
        width = max(n for n, name in enumerate(header, 1) if name.strip())
        return split(body, header, self.delimiter, list(range(width)))


def named_columns(
    path: Path,
    sheet: str | None,
    needed: Mapping[str, str],
    optional: Mapping[str, str],
    example: str,
) -> tuple[dict[str, Column], list[Column], Column]:
    """The columns whose folded headings match these patterns, by key, the others and the titles."""
    return columns_named(read_rows(path, sheet), needed, optional, example)


def columns_named(
    rows: Column, needed: Mapping[str, str], optional: Mapping[str, str], example: str
) -> tuple[dict[str, Column], list[Column], Column]:
    table = Table.of(rows)
    for row, header in enumerate(table.top):
        names = [folded(name) for name in header]
        picks = {
            key: [n for n, name in enumerate(names) if re.fullmatch(pattern, name)]
            for key, pattern in {**needed, **optional}.items()
        }
        if not all(picks[key] for key in needed):
            continue
        for found in picks.values():
            if len(found) > 1:
                twins = listed(header[n] for n in found)
                rows.refuse_row(row, f"has columns for the same thing: {twins}. Keep one.")
        columns = table.columns(header, row + 1)
        others = [c for n, c in enumerate(columns) if c.name and [n] not in picks.values()]
        named = {key: columns[found[0]] for key, found in picks.items() if found}
        return named, others, table.titles(row)
    fault = f'has no header with {listed(needed)}. It needs a line like "{example}".'
    raise InputError(Problem(fault, place=rows.place))


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line.rstrip("\0")], delimiter=delimiter, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error:
        return [line]
