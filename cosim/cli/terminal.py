"""What the commands print. Results go to stdout; progress, notes and errors go to stderr."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table

from cosim.core.errors import CosimError, InputError, dotted
from cosim.core.words import paragraph, table

if TYPE_CHECKING:
    from cosim.report.statements.statement import Findings

BAD_INPUT, FAILED = 2, 1
_QUIET_S = 30
_MOST_ROWS = 40
_stdout: ContextVar[TextIO | None] = ContextVar("stdout", default=None)


def print_text(text: str) -> None:
    print(_harmless(text), file=_stdout.get())


def print_json(content: Mapping[str, Any]) -> None:
    print_text(json.dumps(content, indent=2))


def print_either(as_json: bool, content: Mapping[str, Any], text: str) -> None:
    print_text(json.dumps(content, indent=2) if as_json else text)


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    table = Table(box=None, show_header=False)
    table.add_column(style="bold", no_wrap=True)
    for row in rows:
        table.add_row(*map(_harmless, row))
    Console(file=_stdout.get(), markup=False, highlight=False).print(table)


def print_paragraph(text: str) -> None:
    print_text(paragraph(text))


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    if text := table(rows, left):
        print_text(text)


def print_findings(
    findings: "Findings", as_json: bool, out: Path | None, force: bool, tables: Iterable[str]
) -> None:
    """Writes the statement if it is wanted. Of its `tables`, those named go to the terminal."""
    statement = findings.statement
    written = {"statement": str(findings.save(out, force=force))} if out else {}
    if as_json:
        print_json(findings | written)
    else:
        print_paragraph(statement.headline)
        for shown in filter(None, map(statement.tables.get, tables)):
            words = (
                all(isinstance(c, str) for c in column) for column in zip(*shown.rows, strict=True)
            )
            is_text = [True, *list(words)[1:]]
            left = len(is_text) if is_text[-1] else is_text.index(False)
            print_table(shown.texts()[: _MOST_ROWS + 1], left)
            if (more := len(shown.rows) - _MOST_ROWS) > 0:
                print_paragraph(f"And {more:,} more, which --out and --json give.")
    print_notes(statement.notes)
    if out:
        print_remark(f"Wrote {out}.")


def print_remark(text: str) -> None:
    print(_harmless(text), file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_remark(_fitted(f"Note: {note}"))


def print_error(error: BaseException, as_json: bool) -> int:
    """Returns the exit code."""
    message = str(error) or "Interrupted."
    print_remark(_fitted("\n".join([message, *getattr(error, "__notes__", ())])))
    if as_json:
        found = error.problems if isinstance(error, InputError) else ()
        problems = [{"place": p.place, "key": dotted(p.key), "message": p.message} for p in found]
        print_json({"ok": False, "error": message, "problems": problems})
    return BAD_INPUT if isinstance(error, InputError) else FAILED


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Turn errors into messages and exit codes, and keep what plug-ins print out of the results."""
    token = _stdout.set(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (CosimError, KeyboardInterrupt) as error:
        raise typer.Exit(print_error(error, as_json)) from None
    finally:
        _stdout.reset(token)


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[float], None]]:
    with _bar(TaskProgressColumn(), TimeElapsedColumn()) as bar:
        task = bar.add_task(_harmless(name), total=1)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def count_bar(name: str, things: str = "runs") -> Iterator[Callable[[int, int], None]]:
    """Without a terminal, as in a batch job, it prints a line now and then."""
    remaining = TimeRemainingColumn(), TextColumn("left")
    with _bar(MofNCompleteColumn(), TextColumn(things), *remaining) as bar:
        task, said = bar.add_task(name, total=None), time.monotonic()

        def update(done: int, total: int) -> None:
            nonlocal said
            bar.update(task, completed=done, total=total)
            if bar.disable and time.monotonic() > said + _QUIET_S:
                print_remark(f"{done:,} of {total:,} {things}")
                said = time.monotonic()

        yield update


def _fitted(text: str) -> str:
    """Broken between words for a terminal, and left whole for a log."""
    if not sys.stderr.isatty():
        return text
    return "".join(paragraph(line, indent="  ") for line in text.splitlines()).rstrip()


def _harmless(text: str) -> str:
    """A name from a file could otherwise give the terminal commands."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)


def _bar(*columns: ProgressColumn) -> Progress:
    console, name = Console(stderr=True), TextColumn("{task.description}", markup=False)
    return Progress(
        name,
        BarColumn(),
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=3600,
    )
