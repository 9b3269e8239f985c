"""Reads a text file, whatever byte-order mark an editor gave it."""

import codecs
from pathlib import Path

from cosim.core.errors import InputError, Problem


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        cause = f"cannot be read ({error.strerror}). Check the path."
        raise InputError(Problem(cause, place=str(path))) from None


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
