"""Reads columns of a CSV file, whatever a spreadsheet made of it, and keeps the line numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cosim.core.arrays import Ints
from cosim.core.errors import InputError, Problem
from cosim.core.limits import FILE_BYTES
from cosim.input.tables.column import Column
from cosim.input.text_file import decode

_PART_BYTES = 2**24
_FAILED_FORMULA = r'^[\s"]*#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|#{3,}"?[,;\t])'
_NOT_SHOWN = r"[\x01-\x08\x0e-\x1f\x7f-\x9f\x{202a}-\x{202e}\x{2066}-\x{2069}]"
_MOST_TEXT_BYTES = 2 * 10**9  # Arrow counts the bytes of an array in 31 bits


def _text(data: bytes, place: str) -> tuple[str, str]:
    """With the name of its encoding."""
    if not data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
        with suppress(InputError):
            bits = 32 if b"\0\0" in data[:4] else 16 if min(data[:2], default=0) > 0xFD else 8
            return decode(data, place), f"UTF-{bits}"
        little, big = not any(data[1:8:2]), not any(data[0:8:2])
        encoding = "UTF-16-LE" if little else "UTF-16-BE" if big else "Windows-1252"
        if "\0" not in (text := data.removeprefix(b"\xef\xbb\xbf").decode(encoding, "replace")):
            return text, encoding
    fault = "is an archive or another binary file. Unpack it, or save it as CSV."
    raise InputError(Problem(fault, place=place))


def harmless(texts: Any) -> Any:
    """Without the characters that a terminal would obey, as cells are quoted in messages."""
    if not pc.any(pc.match_substring_regex(texts, _NOT_SHOWN)).as_py():
        return texts
    return pc.replace_substring_regex(texts, _NOT_SHOWN, "\N{REPLACEMENT CHARACTER}")


def check_size(size_bytes: int, place: str) -> None:
    if size_bytes > (most := min(FILE_BYTES, _MOST_TEXT_BYTES)):
        fault = f"holds more than {most / 1e9:g} GB of text, which is the limit. Split it."
        raise InputError(Problem(fault, place=place))


def read_lines(data: bytes, place: str) -> Column:
    """Without blank rows, and with `#` comments apart. A last line with no end ends in a NUL."""
    check_size(len(data), place)
    text, encoding = _text(data, place)
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    texts = pa.array([text.rstrip("\x1a") + "\0"])
    del text  # as there can be gigabytes of it
    texts = pc.split_pattern(harmless(texts), "\n").flatten()
    lines = Column(texts, np.arange(1, len(texts) + 1), place, form=f"text in {encoding}")
    del texts
    if (comment := lines.matches(r'^[\s\pZ"]*#')).any():
        comment = comment & ~lines.matches(_FAILED_FORMULA)
    blank = lines.matches(r'^[\s\pZ,;|"\x00]*$')
    return replace(lines[~(comment | blank)], comments=lines[comment])


def split(rows: Column, header: Sequence[str], delimiter: str, picks: list[int]) -> list[Column]:
    """The columns at the positions in `picks`, from rows that must all fit the header."""
    if not len(rows.lines):
        raise InputError(Problem("has no rows of data. Export it again.", place=rows.place))
    width = max(n for n, name in enumerate(header, 1) if name.strip())
    # Parsing takes several copies of the text, so it is done in parts.
    count = max(_PART_BYTES * len(rows.lines) // rows.texts.nbytes, 1)
    parts = (slice(start, start + count) for start in range(0, len(rows.lines), count))
    table = pa.concat_tables(
        _parsed(replace(rows, texts=rows.texts[part], lines=rows.lines[part]), width, delimiter)
        for part in parts
    )
    cells = {n: pc.utf8_trim_whitespace(table[n]).combine_chunks() for n in picks}
    # A download that stopped within the last value can still leave a plausible number.
    if rows.texts[-1].as_py().endswith("\0") and width - 1 in picks and len(rows.lines) > 10:
        lengths = np.asarray(pc.utf8_length(cells[width - 1]))
        if 0 < lengths[-1] < lengths[:-1][lengths[:-1] > 0].min(initial=99):
            last = rows.having(pc.ascii_rtrim(rows.texts, "\0"))
            last.refuse_row(-1, "looks cut short. If it is whole, end it with a new line.")
    return [Column(cells[n], rows.lines, rows.place, header[n].strip(), delimiter) for n in picks]


def _parsed(rows: Column, width: int, delimiter: str) -> Any:
    rows = rows.having(pc.ascii_rtrim(rows.texts, "\0"))
    if is_quoted := pc.any(pc.match_substring(rows.texts, '"')).as_py():
        rows = rows.having(pc.replace_substring_regex(rows.texts, f'(^|[{delimiter}]) +"', r'\1"'))
        cell = f'(("[^"]*")+ *|([^"{delimiter}][^{delimiter}]*)?)'
        sound = rows.matches(f"^{cell}([{delimiter}]{cell})*$")
        rows.refuse(~sound, "has a stray quote. Remove it, and keep each row on one line.")

    def widths_of(texts: Any) -> Ints:
        if is_quoted:
            texts = pc.replace_substring_regex(texts, f'(^|[{delimiter}])("[^"]*")+', r"\1")
        return np.asarray(pc.count_substring(texts, delimiter)) + 1

    # Arrow needs rows of one width, and would not say on which line a row is not.
    widths = widths_of(rows.texts)
    rows.refuse(widths < width, f"is cut short of the {width} columns. Complete it or remove it.")
    if widths.max() > width:
        empty = f'([{delimiter}] *("")? *)+$'
        rows = rows.having(pc.replace_substring_regex(rows.texts, empty, ""))
        widths = widths_of(rows.texts)
        fault = "has more cells than the header. Name them, or mend a split number."
        rows.refuse(widths > width, fault)
    ends = pc.binary_repeat(delimiter, width - widths)
    padded = pc.binary_join_element_wise(rows.texts, ends, "\n", "")
    body = pc.binary_join(pa.ListArray.from_arrays([0, len(padded)], padded), "")[0].as_buffer()
    names = [str(n) for n in range(width)]
    return pyarrow.csv.read_csv(
        body,
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=body.size),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
