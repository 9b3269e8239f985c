"""Finds numbers such as -9999, which loggers write where they have no reading."""

import re

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.words import counted, listed
from cosim.input.tables.column import Column

# Nines, and the limits of the integers that loggers keep.
_CODE = re.compile(
    r"[-+\N{MINUS SIGN}]?((9{2,}|9{1,3}([,.\s]999)+)([.,]9*0*)?|"
    r"(3276[78]|65535|214748364[78]|4294967295)([.,]0*)?)"
)
_MOST_CODES = 6
_FAR = 2  # assumed: a code is over this many times the largest true value
# Smaller ones are too often real, and more so as prices, which are bid at 99.99 or 999.
_OF_READINGS, _OF_OTHERS = (-99, 999), (-999, 9990)


def blank_codes(columns: list[Column], table: Floats, are_readings: bool) -> list[str]:
    """Makes them NaN in `table`, which has a row for each column. Returns a note of any."""
    texts, lines = dict[str, None](), list[int]()
    for column, values in zip(columns, table, strict=True):
        for row in _codes(column, values, _OF_READINGS if are_readings else _OF_OTHERS):
            texts[column.texts[row].as_py()] = None
            lines += column.lines[is_code := values == values[row]].tolist()
            values[is_code] = np.nan
    if not lines:
        return []
    return [
        f"Took {counted(len(lines), 'reading')} of {listed(texts, 'or')} for gaps, as such a "
        f"number is a code for a missing value, the first on line {min(lines)}."
    ]


def _codes(column: Column, values: Floats, least: tuple[int, int]) -> list[int]:
    """A row of each code that is far outside the rest. Only the extremes need their text read."""
    rest, suspects = np.flatnonzero(~np.isnan(values)), list[int]()
    for extreme in (np.argmin, np.argmax):
        while rest.size and len(suspects) < _MOST_CODES:
            row = int(rest[extreme(values[rest])])
            if least[0] < values[row] < least[1] or not _CODE.fullmatch(column.texts[row].as_py()):
                break
            suspects.append(row)
            rest = rest[values[rest] != values[row]]
    if not suspects:
        return []
    # A generator may run at 999 kW or not at all.
    largest = np.abs(values[rest]).max(initial=0) or least[1]
    never_negative = not (values[rest] < 0).any()
    return [
        row
        for row in suspects
        if abs(values[row]) > _FAR * largest or (values[row] < 0 and never_negative)
    ]
