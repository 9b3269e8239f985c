"""The parts of users' files that a run uses, which go into its folder and to a study's workers."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar, cast

from cosim.agents.measured import HOW_TO_READ
from cosim.core.errors import InputError, Problem, split_key
from cosim.core.files import write_whole
from cosim.input.text_file import read_bytes
from cosim.results.run_files import copy_name

_T = TypeVar("_T")


@dataclass(frozen=True)
class Copies:
    """`contents` is by the key of the scenario that names the file."""

    contents: dict[str, bytes] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def read(self, reader: Callable[..., _T], path: str, *options: Any) -> _T:
        """`reader` takes the file's bytes, its path and the options."""
        if not Path(path).is_file():
            raise InputError(Problem(f'there is no file "{path}". Check the path.'))
        stat = Path(path).stat()
        stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns
        found, self.hashes[path] = _parsed(reader, path, options, stamp)
        return cast(_T, found)


def write_copies(contents: Mapping[str, bytes], folder: Path) -> dict[str, str]:
    """Returns the name of each key's file."""
    for key, content in contents.items():
        write_whole(folder / copy_name(key), content)
    return {key: copy_name(key) for key in contents}


def rename_files(written: dict[str, Any], names: Mapping[str, str]) -> None:
    """In a resolved scenario. A copy of meter readings says for itself how it is to be read."""
    for key, name in names.items():
        *sections, last = split_key(key)
        section: Any = reduce(getitem, sections, cast(Any, written))
        section[last] = name
        if "stamps" in section:
            section.update(dict.fromkeys(section.keys() & HOW_TO_READ))


@lru_cache(maxsize=64)  # a study asks once for each of its points
def _parsed(
    reader: Callable[..., Any], path: str, options: tuple[Any, ...], stamp: tuple[int, ...]
) -> tuple[Any, str]:
    data = read_bytes(Path(path))
    return reader(data, path, *options), hashlib.sha256(data).hexdigest()
