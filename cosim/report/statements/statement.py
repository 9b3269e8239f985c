"""Writes what a calculation found as a workbook or a page, to send to someone else."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.errors import FORCE, InputError, Problem
from cosim.core.files import replacing
from cosim.core.moments import LONDON
from cosim.report.cell import Brief, Shown

Cell = str | float | bool | date | datetime | None
"""A datetime with a zone is shown in London clock time. None and NaN are blank."""

Found = Mapping[str, Any]
"""An answer as --json prints it, or a part of one."""
_WIDEST_COLUMN = 60


@dataclass(frozen=True)
class Table:
    """`decimals` is by heading. Other columns get what their values need, up to three."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    decimals: Mapping[str, int] = field(default_factory=dict)

    def places(self) -> list[int]:
        return [
            self.decimals.get(name, max((_places(row[n]) for row in self.rows), default=0))
            for n, name in enumerate(self.header)
        ]

    @classmethod
    def of(
        cls, records: Sequence[Mapping[str, Any]], headings: Mapping[str, str], **decimals: int
    ) -> "Table":
        """From the rows of an answer, with `headings` and `decimals` by key."""
        rows = [[_dated(key, record[key]) for key in headings] for record in records]
        return cls(list(headings.values()), rows, {headings[k]: n for k, n in decimals.items()})

    def texts(self) -> list[list[str]]:
        """The header and rows as a page or a terminal shows them."""
        places = self.places()
        return [list(self.header), *(list(map(_text, row, places)) for row in self.rows)]


@dataclass(frozen=True)
class Statement:
    """`figures` are by label, which gives the unit. Those that end in GBP are shown to the penny.

    `charts` are figures by title, or functions that draw them, as only HTML needs them.
    `sources` are the files that were read. On a page, the `leading` tables come before the charts,
    and one that shares a chart's title comes with it.
    """

    title: str
    headline: str
    figures: Mapping[str, Cell] = field(default_factory=dict)
    notes: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Mapping[str, Any] = field(default_factory=dict)
    sources: Sequence[Path] = ()
    leading: Sequence[str] = ()

    def figure_texts(self) -> dict[str, str]:
        return {name: _text(cell, _places(cell, name)) for name, cell in self.figures.items()}


class Findings(Shown, dict[str, Any]):
    """What a command prints with --json, and the statement that it writes with --out."""

    def __init__(self, content: Mapping[str, Any], statement: Statement) -> None:
        super().__init__(content)
        self.statement = statement

    def save(self, path: str | Path, *, force: bool = False) -> Path:
        """Write the statement, as .xlsx or .html."""
        return write_statement(path, self.statement, force)

    def _brief(self) -> Brief:
        statement = self.statement
        figures = [("Figure", "Value"), *statement.figure_texts().items()]
        tables = [
            statement.tables[name].texts() for name in statement.leading if name in statement.tables
        ]
        return Brief(statement.headline, [figures, *tables], statement.notes)


def write_statement(path: str | Path, statement: Statement, force: bool = False) -> Path:
    """As .xlsx or .html, by the suffix. An earlier file is replaced whole or not at all."""
    path = Path(path)
    writers = {".xlsx": _write_workbook, ".html": _write_html, ".htm": _write_html}
    try:
        if path.suffix.lower() not in writers:
            fault = "is not a kind of statement. End the name with .xlsx or .html."
        elif path.exists() and any(map(path.samefile, filter(Path.exists, statement.sources))):
            fault = "is a file that was read. Give the statement another name."
        elif path.exists() and not force:
            fault = f"exists already. Choose another name, or replace it with {FORCE}."
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.touch()
                writers[path.suffix.lower()](draft, statement)
            return path
    except OSError as error:
        fault = f"cannot be written ({error.strerror}). Close it if it is open, or choose another."
    raise InputError(Problem(fault, place=str(path)))


def _dated(key: str, cell: Cell) -> Cell:
    """JSON has dates and times as text."""
    if isinstance(cell, str) and key in ("date", "start", "end"):
        return datetime.fromisoformat(cell) if "T" in cell else date.fromisoformat(cell)
    return cell


def _plain(cell: Cell) -> Cell:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, datetime) and cell.tzinfo:
        return cell.astimezone(LONDON).replace(tzinfo=None)
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return cell


def _places(cell: Cell, label: str = "") -> int:
    if label.endswith("GBP"):
        return 2
    return len(f"{cell:.3f}".rstrip("0").partition(".")[2]) if isinstance(cell, float) else 0


def _text(cell: Cell, places: int) -> str:
    cell = _plain(cell)
    if isinstance(cell, int | float):
        return f"{cell:z,.{places}f}"
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    return "-" if cell is None else str(cell)


def _write_html(path: Path, statement: Statement) -> None:
    from cosim.report.html import write_page

    figures = statement.figure_texts()
    drawn = (chart() if callable(chart) else chart for chart in statement.charts.values())
    charts = {f"chart{n}": chart.to_json() for n, chart in enumerate(drawn)}
    write_page("statement", path, statement=statement, figures=figures, charts=charts)


def _write_workbook(path: Path, statement: Statement) -> None:
    from io import BytesIO

    from xlsxwriter import Workbook

    book = Workbook(content := BytesIO(), {"in_memory": True})
    bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
    styles: dict[str, Any] = {}

    def write(sheet: Any, row: int, column: int, cell: Cell, places: int) -> None:
        # Never the general `write`, which makes a formula of "=1+1" and a link of an address.
        if isinstance(cell := _plain(cell), str):
            sheet.write_string(row, column, cell)
        elif cell is not None:
            form = "yyyy-mm-dd" if isinstance(cell, date) else f"#,##0.{'0' * places}".rstrip(".")
            form += " hh:mm" * isinstance(cell, datetime)
            if form not in styles:
                styles[form] = book.add_format({"num_format": form})
            writer = sheet.write_datetime if isinstance(cell, date) else sheet.write_number
            writer(row, column, cell, styles[form])

    summary = book.add_worksheet("Summary")
    summary.set_column(0, 0, _WIDEST_COLUMN + 20)
    summary.set_column(1, 1, 24, book.add_format({"align": "right"}))
    summary.write_string(0, 0, statement.title, book.add_format({"bold": True, "font_size": 14}))
    summary.write_string(1, 0, statement.headline, wrapped)
    for row, (label, cell) in enumerate(statement.figures.items(), 3):
        summary.write_string(row, 0, label, bold)
        write(summary, row, 1, cell, _places(cell, label))
    remarks = [*statement.notes, *(f"Read from {source.name}." for source in statement.sources)]
    for row, remark in enumerate(remarks, len(statement.figures) + 4):
        summary.write_string(row, 0, remark, wrapped)
    for title, table in statement.tables.items():
        name = re.sub(r"[][:*?/\\']", " ", title)[:31]
        taken = name.lower() in (sheet.name.lower() for sheet in book.worksheets())
        sheet = book.add_worksheet(None if taken else name)
        sheet.freeze_panes(1, 0)
        columns = zip(zip(*table.texts(), strict=True), table.places(), strict=True)
        for column, (texts, places) in enumerate(columns):
            sheet.set_column(column, column, min(max(map(len, texts)) + 2, _WIDEST_COLUMN))
            sheet.write_string(0, column, texts[0], bold)
            for row, cells in enumerate(table.rows, 1):
                write(sheet, row, column, cells[column], places)
    book.close()
    path.write_bytes(content.getvalue())
