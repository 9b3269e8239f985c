"""Reads a column of numbers, whichever marks it has for decimals and thousands."""

import re
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cosim.core.arrays import Floats
from cosim.input.tables.column import Column


def numbers(column: Column) -> Floats:
    """As `amounts`, where none may be blank."""
    values = amounts(column)
    column.refuse(np.isnan(values), "is blank. Write a number.")
    return values


def amounts(column: Column, *, thousands: bool = False, power: int = 0) -> Floats:
    """Numbers times ten to the `power`, exactly, with NaN for blanks.

    The column as a whole says what the comma in 1,234 is, unless `thousands` rules out a fraction.
    """
    if thousands:
        # Only where semicolons part the cells, as on the Continent, is 23.808 thousands.
        grouped = rf"^([1-9]\d{{0,2}})[,{'.' * (column.delimiter == ';')}](\d{{3}})$"
        column = column.having(pc.replace_substring_regex(column.texts, grouped, r"\1\2"))
    if column.delimiter == ";" and column.matches(r"^\d{3}$").any():
        marked, pointed = column.matches("[.,]"), column.matches(r"^[1-9]\d?\.\d{3}$")
        if (marked == pointed).all():
            column.refuse(pointed, "could have a decimal point or thousands. Remove the points.")
    # Most columns hold only plain numbers, and there may be thousands of them.
    with suppress(pa.ArrowInvalid):
        texts = (
            pc.binary_join_element_wise(column.texts, str(power), "e") if power else column.texts
        )
        if np.isfinite(plain := np.array(pc.cast(texts, pa.float64()))).all():
            return plain
    filled = column.filled()
    cells, values = column[filled], np.full(len(filled), np.nan)
    commas = cells.matches(",")
    grouping = ","
    if commas.any():
        in_threes = cells.matches(r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$")
        if (commas & ~in_threes).any():
            grouping = "."
        elif not cells.matches(r"\.|,.*,").any() and column.delimiter != ",":
            grouping = "."
            if column.delimiter != ";" or cells.matches(r"^[-+]?\d{3}$").any():
                cells.refuse(commas, "could have a decimal comma or thousands. Remove the commas.")
    mark, point = re.escape(grouping), "," if grouping == "." else r"\."
    form = re.compile(
        rf"[-+]?([1-9]\d{{0,2}}([{mark}\s']\d{{3}})+|\d*)({point}\d*)?([eE][-+]?\d\d?)?"
    )

    def read(text: str) -> float:
        text = text.replace("\N{MINUS SIGN}", "-")
        if not form.fullmatch(text) or not re.match(r"\D{0,2}(?<![eE])\d", text):
            return np.nan
        return float(Decimal(re.sub(rf"[{mark}\s']", "", text).replace(",", ".")).scaleb(power))

    values[filled] = cells.convert(read)
    remedy = "Write plain numbers with one kind of decimal mark, or leave it blank."
    column.refuse(filled & np.isnan(values), f"is not a number. {remedy}")
    return values


def shares(column: Column) -> Floats:
    """As `amounts`, but in hundredths where a cell or its heading says per cent."""
    marked, in_heading = column.matches("%$"), bool(re.search("(?i)%|per.?cent", column.name))
    values = amounts(column.having(pc.utf8_rtrim(column.texts, "% \N{NO-BREAK SPACE}")))
    if in_heading and not marked.any() and 0 < np.abs(np.nan_to_num(values)).max() <= 1:
        fault = "is under a heading of per cent, with none above 1. Add % to each, or rename it."
        column.refuse(np.abs(values) > 0, fault)
    if marked.any() and not in_heading:
        fault = "has no % where other rows do. Write them all in one way."
        column.refuse(~marked & (np.abs(values) > 0), fault)
    return values / 100 if in_heading or marked.any() else values
