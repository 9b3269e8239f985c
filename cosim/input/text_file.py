"""Reads a text file, whatever byte-order mark an editor gave it."""

import codecs
import stat
from pathlib import Path

from cosim.core.errors import InputError, Problem
from cosim.core.limits import FILE_BYTES
from cosim.core.units import SIZE

_PART_BYTES = 2**24


def read_bytes(path: Path, most: int = FILE_BYTES) -> bytes:
    """A pipe is read too, but no device."""
    try:
        about = path.stat()
        if stat.S_ISCHR(about.st_mode) or stat.S_ISBLK(about.st_mode):
            raise InputError(
                Problem("is a device, and not a file. Check the path.", place=str(path))
            )
        if stat.S_ISDIR(about.st_mode):
            remedy = "Check the path. A run's own results are in its report and its tables."
            raise InputError(Problem(f"is a folder, and not a file. {remedy}", place=str(path)))
        if about.st_size <= most:
            with path.open("rb") as file:
                parts = [file.read(about.st_size)]
                while sum(map(len, parts)) <= most and (part := file.read(_PART_BYTES)):
                    parts.append(part)
            if len(data := b"".join(parts)) <= most:
                return data
        cause = f"is over the limit of {SIZE.format(most)}. Check the path, or split it."
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({getattr(error, 'strerror', error)}). Check the path."
    raise InputError(Problem(cause, place=str(path)))


def decode(data: bytes, place: str) -> str:
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start]
    else:
        if "\0" not in text:
            return text
        before = data.partition(b"\0")[0]
    line = before.count(b"\n") + 1
    raise InputError(Problem("is not UTF-8 text. Save the file as UTF-8.", place=f"{place}:{line}"))
