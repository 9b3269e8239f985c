"""Writes a table or a net that was given for a file, so that it is read and checked as one."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Set, ValuesView
from pathlib import Path
from typing import Any

from cosim.core.errors import InputError, Problem

_FILES = (
    *("file", "files", "meters", "tariff", "control", "temperature", "responses", "demand"),
    *("prices", "curve", "events", "zones", "profiles", "replaces", "response", "trace"),
    *("other_portfolios", "other_products"),
)
"""The arguments that can be files."""
_ONLY_FILES = ("file", "files", "meters", "control", "temperature", "responses", "zones")


def as_files(arguments: Mapping[str, Any], folder: Callable[[], Path]) -> dict[str, Any]:
    """The arguments that change. `folder` makes a new one, which lasts as long as the call."""
    changed = {
        name: _as_file(name, arguments[name], folder) for name in _FILES if name in arguments
    }
    if "options" in arguments:
        changed["options"] = arguments["options"] | as_files(arguments["options"], folder)
    return changed


def _as_file(name: str, value: Any, folder: Callable[[], Path]) -> Any:
    if isinstance(value, list | tuple | Set | ValuesView | Iterator):
        return [_as_file(name, each, folder) for each in value]
    # Whoever holds one of their objects has imported them already.
    pd, pp = sys.modules.get("pandas"), sys.modules.get("pandapower")
    if pd and isinstance(value, pd.Series) and name == "response":
        return value  # measured responses, as a list of them is
    if pd and isinstance(value, pd.Series | pd.DataFrame):
        table = value.to_frame(value.name or "value") if isinstance(value, pd.Series) else value
        if isinstance(table.index, pd.PeriodIndex):
            table = table.to_timestamp().rename_axis("start")
        is_numbered = table.index.names == [None] and table.index.dtype.kind in "iu"
        label = "time" if table.index.names == [None] else None
        table.to_csv(path := folder() / f"{name}.csv", index=not is_numbered, index_label=label)
        return path
    if pp and isinstance(value, pp.pandapowerNet) and name == "file":
        pp.to_json(value, str(path := folder() / "net.json"))
        return path
    if name in _ONLY_FILES and not isinstance(value, str | os.PathLike | None):
        fault = f"is a {type(value).__name__}. Give a file's path, or a pandas Series or DataFrame."
        raise InputError(Problem(fault, place=name))
    return value
