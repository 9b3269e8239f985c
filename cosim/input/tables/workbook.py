"""Opens a workbook as plain values. No formula, macro or link in it is followed."""

import pickle
import re
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any, NoReturn

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.limits import FILE_BYTES, SHEET_CELLS

_DAMAGED = "is damaged, locked or not a workbook. Unpack or open it, and save it as CSV."
# Each is many times what a sound workbook takes.
_MEMORY_BYTES, _MEMORY_FOR_EACH_BYTE = 10**9, 64
_TIME_S, _BYTES_A_SECOND = 30, 200_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def sheets_of(data: bytes, place: str, name: str | None = None) -> dict[str, list[list[Any]]]:
    """The rows of each sheet that is not hidden, or of the one that is named, from cell A1."""
    names, sheets = _opened(data, place, name)
    if name is not None and not sheets:
        _refuse(place, f'has no sheet "{name}". {suggest(name, names)}')
    return sheets


def sheet_names(data: bytes, place: str) -> list[str]:
    """Of every sheet of cells, hidden or not."""
    return _opened(data, place, "")[0]


def _opened(
    data: bytes, place: str, name: str | None
) -> tuple[list[str], dict[str, list[list[Any]]]]:
    """Every sheet's name, and the rows of those that are wanted.

    Calamine sets memory aside for every cell up to a sheet's last, and may end its process if
    it cannot. So it gets a process of its own, with limits.
    """
    size = _unpacked_bytes(data, place)
    library = find_spec("python_calamine")
    assert library and library.origin
    script = Path(__file__).with_name("workbook_process.py")
    folder = Path(library.origin).parents[1]
    request = data, name, SHEET_CELLS, _MEMORY_BYTES + _MEMORY_FOR_EACH_BYTE * size
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", script, folder],
            input=pickle.dumps(request),
            capture_output=True,
            timeout=_TIME_S + size / _BYTES_A_SECOND,
        )
    except subprocess.TimeoutExpired:
        _refuse(place, _DAMAGED)
    if re.search(rb"memory allocation|MemoryError|Cell limit", done.stderr):
        _refuse(
            place,
            "is damaged, or has a cell far from the rest of its sheet, which may reach to "
            f"{SHEET_CELLS:,} cells at most. Delete the rows and columns beyond the data.",
        )
    if done.returncode:
        _refuse(place, _DAMAGED)
    sheets: dict[str, list[list[Any]]]
    names, sheets = pickle.loads(done.stdout)
    return names, sheets


def _unpacked_bytes(data: bytes, place: str) -> int:
    if not data.startswith(b"PK"):
        return len(data)
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(BytesIO(data)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        _refuse(place, _DAMAGED)
    if size > FILE_BYTES:
        _refuse(
            place, f"unpacks to more than {FILE_BYTES / 1e9:g} GB, which is the limit. Split it."
        )
    return size


def _refuse(place: str, fault: str) -> NoReturn:
    raise InputError(Problem(fault, place=place)) from None
