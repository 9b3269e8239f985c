"""A column of cells as text, with the line that each came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.errors import InputError, Problem

_LONG = 100_000
_MISSING = pa.array(
    ["", "null", "nan", "na", "n/a", "#n/a", "<na>", "none", "missing", "\\n", "-", "--", "---"]
)


@dataclass(frozen=True)
class Column:
    """Pieces of text (an Arrow array, as there can be millions), and the line of each."""

    texts: Any
    lines: Ints
    place: str
    name: str = ""
    delimiter: str = ","
    comments: "Column | None" = None
    form: str = ""
    """Of a file's lines: its format, and its encoding or sheet."""

    def __getitem__(self, keep: Bools) -> "Column":
        if keep.all():
            return self
        return replace(self, texts=self.texts.filter(keep), lines=self.lines[keep])

    def having(self, texts: Any) -> "Column":
        return replace(self, texts=texts)

    @cached_property
    def coded(self) -> Any:
        return self.texts.dictionary_encode()

    def matches(self, pattern: str) -> Bools:
        # A long column of times or ids has few distinct cells, but a file's lines all differ.
        if self.name and len(self.lines) > _LONG:
            found = pc.match_substring_regex(self.coded.dictionary, pattern, ignore_case=True)
            return np.asarray(found.take(self.coded.indices))
        return np.asarray(pc.match_substring_regex(self.texts, pattern, ignore_case=True))

    @cached_property
    def _missing(self) -> Bools:
        return np.asarray(pc.is_in(pc.ascii_lower(self.texts), _MISSING))

    def filled(self) -> Bools:
        return ~self._missing

    def problem(self, row: int, fault: str) -> Problem:
        text = self.texts[row].as_py()
        message = f'{self.name} "{text[:60]}{"..." if text[60:] else ""}" {fault}'.lstrip()
        return Problem(message, place=f"{self.place}:{self.lines[row]}")

    def refuse_row(self, row: int, fault: str) -> NoReturn:
        raise InputError(self.problem(row, fault))

    def refuse(self, wrong: Bools, fault: str) -> None:
        if wrong.any():
            self.refuse_row(int(wrong.argmax()), fault)

    def convert(self, read: Callable[[str], Any]) -> Floats:
        """Reads each distinct text once, as few are distinct. `read` gives NaN for a bad one."""
        distinct = np.array([read(text) for text in self.coded.dictionary.to_pylist()], np.float64)
        return np.asarray(distinct[np.asarray(self.coded.indices)])


def folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def stacked(columns: Sequence[Column]) -> Column:
    """One column after another."""
    texts = pa.concat_arrays([column.texts for column in columns])
    lines = np.concatenate([column.lines for column in columns])
    return replace(columns[0], texts=texts, lines=lines, name=columns[0].name * (len(columns) == 1))
