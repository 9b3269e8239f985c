"""Reads and checks MPANs, the numbers of meter points."""

import re
from unicodedata import normalize

from cosim.core.errors import InputError
from cosim.input.tables.column import Column, folded

_CHECK_WEIGHTS = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
MPAN_HEADING = r".*mpan.*|meterpoint.*"
_ROUNDED = r"\d([.,]\d+)?[eE]\+?\d+|[1-9]\d{5}0{7}"


def mpan_fault(mpan: str) -> str | None:
    if not re.fullmatch(r"[0-9]{13}", mpan):
        return "the MPAN does not have 13 digits"
    total = sum(weight * int(digit) for weight, digit in zip(_CHECK_WEIGHTS, mpan, strict=False))
    return None if total % 11 % 10 == int(mpan[-1]) else "the MPAN fails its check digit"


def names_mpan(heading: str) -> bool:
    return bool(re.fullmatch(MPAN_HEADING, folded(heading)))


def mpans_in(column: Column) -> list[str]:
    """The 13 digits that identify a meter point, from those or from all 21."""
    mpans = []
    for text in column.texts.to_pylist():
        text = re.sub(r"(?i)^(\d)[.,](\d{12})E\+12$", r"\1\2", normalize("NFKC", text))
        if not re.search(r"(?i)\dE\+?\d", text):
            text = re.sub(r"(?i)^[s'=]|\.00?$|[\s\".,-]", "", text)
        mpans.append(text[-13:] if len(text) == 21 else text)
    rounded = [row for row, mpan in enumerate(mpans) if re.fullmatch(_ROUNDED, mpan)]
    if rounded:
        fault = (
            "has lost its digits in a spreadsheet. Format the column as text, and fill it again."
        )
        raise InputError(*(column.problem(row, fault) for row in rounded))
    return mpans
