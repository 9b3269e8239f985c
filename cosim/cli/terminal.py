"""What the commands print. Results go to stdout; progress, notes and errors go to stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TextIO

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from cosim.core.errors import CosimError, InputError, RunError, dotted

BAD_INPUT, FAILED = 2, 1
_stdout: ContextVar[TextIO | None] = ContextVar("stdout", default=None)


def print_text(text: str) -> None:
    print(text, file=_stdout.get())


def print_json(content: Mapping[str, Any]) -> None:
    print_text(json.dumps(content, indent=2))


def print_either(as_json: bool, content: Mapping[str, Any], text: str) -> None:
    print_text(json.dumps(content, indent=2) if as_json else text)


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    table = Table(box=None, show_header=False)
    table.add_column(style="bold", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    Console(file=_stdout.get(), markup=False, highlight=False).print(table)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)


def print_error(error: BaseException, as_json: bool) -> int:
    """Returns the exit code."""
    message = str(error) or "Interrupted."
    print("\n".join([message, *getattr(error, "__notes__", ())]), file=sys.stderr)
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
def progress_bar(name: str, folder: Path) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(name, total=1)
        try:
            yield lambda share: bar.update(task, completed=share)
        except (RunError, KeyboardInterrupt) as error:
            error.add_note(f"What was written is in {folder}, marked as unfinished.")
            raise
