"""What the functions of `cosim` do for a caller in Python, and the commands do not need."""

import functools
import inspect
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.api.in_memory import as_files
from cosim.core.errors import InputError, RunError

_FLAG = re.compile(r"""(?<![\w/-])--([a-z][a-z-]*)(?: (London|UTC|start|end|kWh?|meter)\b)?""")
_SILENT_S, _TICK_S = 5.0, 1.0


def twin(function: Callable[..., Any]) -> Callable[..., Any]:
    """It takes tables and nets for files, shows its progress, and names arguments in its errors."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            given = signature.bind(*arguments, **options)
        except TypeError as error:
            raise TypeError(f"cosim.{function.__name__}() {error}") from None
        with ExitStack() as stack:
            folders: list[str] = []

            def folder() -> Path:
                folders.append(stack.enter_context(tempfile.TemporaryDirectory(prefix="cosim-")))
                return Path(folders[-1])

            if "progress" in signature.parameters and _is_watched():
                given.arguments.setdefault("progress", stack.enter_context(_ticker()))
            try:
                given.arguments.update(as_files(given.arguments, folder))
                return function(*given.args, **given.kwargs)
            except InputError as error:
                _reword(error, signature.parameters, folders)
                # The message says where. Our own frames would only push it off the screen.
                raise error.with_traceback(None) from error.__cause__
            except RunError as error:
                raise error.with_traceback(None) from error.__cause__

    call.__module__, call.__dict__["__signature__"] = "cosim", signature
    return call


def _reword(error: InputError, known: Mapping[str, inspect.Parameter], folders: list[str]) -> None:
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values())

    def argument(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        if name.removeprefix("no_") in known and name not in known:
            return f"{name.removeprefix('no_')}=False"
        spellings = "overrides" * (name == "set"), name, f"{name}s", f"{name[:-1]}ies"
        if not (name := next((each for each in spellings if each in known), name * takes_any)):
            return flag[0]
        if value:
            return f'{name}="{value}"'
        return f"{name}=True" if name in known and known[name].default is False else f"`{name}`"

    def reworded(text: str) -> str:
        for folder in folders:
            text = re.sub(rf"{re.escape(folder)}[/\\]", "", text)
        return _FLAG.sub(argument, text)

    error.args = error.problems = tuple(
        replace(
            p, message=reworded(p.message), place=reworded(p.place).strip("`").removesuffix("=True")
        )
        for p in error.problems
    )


def _is_watched() -> bool:
    """In a notebook, or at Python's prompt."""
    return "ipykernel" in sys.modules or hasattr(sys, "ps1")


@contextmanager
def _ticker() -> Iterator[Callable[..., None]]:
    """One line that is written over, once the work has gone on for a while."""
    started, line = time.monotonic(), ""
    due = started + _SILENT_S

    def tick(done: float, total: float = 1) -> None:
        nonlocal due, line
        if (now := time.monotonic()) >= due:
            due, line = now + _TICK_S, f"{done / total:4.0%} done after {now - started:,.0f} s"
            print(f"\r{line}", end="", flush=True)

    try:
        yield tick
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", flush=True)
