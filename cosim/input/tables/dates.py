"""Reads a column of dates, which takes one order of day and month throughout."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.core.arrays import Ints
from cosim.core.errors import Problem
from cosim.core.units import DAY, SECOND
from cosim.input.tables.column import Column

_NAMED_MONTHS = ("%d-%b-%y", "%d-%b-%Y", "%d %b %y", "%d %b %Y", "%d %B %Y", "%b %d, %Y")
_PLAIN_DATES = (
    "%Y-%m-%d",
    *_NAMED_MONTHS,
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d/%b/%Y",
    "%d%b%Y",
)
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")


class Order(NamedTuple):
    """How dates like 01/02/2019 were taken. There is a `doubt` unless the days then follow on."""

    value: str
    reason: str
    doubt: Problem | None


def _day_ms(text: str, formats: Sequence[str]) -> float:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text).replace("Sept-", "Sep-")
    text = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", "", text)
    # Python keeps only five formats compiled, so those with other marks are not tried.
    marks = {mark for mark in "-/.," if mark in text}
    for form in (form for form in formats if marks == set(form) & set("-/.,")):
        with suppress(ValueError):
            if 1972 <= (day := datetime.strptime(text, form).replace(tzinfo=UTC)).year <= 2200:
                return day.timestamp() * SECOND
    return np.nan


def is_date(text: str) -> bool:
    return not np.isnan(_day_ms(text, _PLAIN_DATES + _DAY_FIRST + _MONTH_FIRST))


def dates(column: Column, always_day_first: bool = False) -> tuple[Ints, Order | None]:
    """Midnight of each date, as if in UTC, and the order that was taken if both can be read."""
    day_first = column.convert(lambda text: _day_ms(text, _PLAIN_DATES + _DAY_FIRST))
    month_first = column.convert(lambda text: _day_ms(text, _PLAIN_DATES + _MONTH_FIRST))
    days, other = sorted((day_first, month_first), key=lambda days: int(np.isnan(days).sum()))
    remedy = "Write every date like 2019-01-23."
    column.refuse(np.isnan(days) & np.isnan(other), f"is not a date. {remedy}")
    column.refuse(np.isnan(days), f"has its day and month unlike other rows. {remedy}")
    if np.isnan(other).any() or always_day_first or (days == other).all():
        return days.astype(np.int64), None
    fault = f"could have its day or its month first. {remedy}"
    doubt = column.problem(int((days != other).argmax()), fault)
    value = "month first" if np.ptp(month_first) < np.ptp(day_first) else "day first"
    days = month_first if value == "month first" else day_first
    steps_ms = np.diff(np.sort(pd.unique(days)))
    if steps_ms.size and (steps_ms == DAY).all():
        return days.astype(np.int64), Order(value, "the days then follow one another", None)
    is_tie = np.ptp(month_first) == np.ptp(day_first)
    reason = "assumed, as is usual in Britain" if is_tie else "assumed, as the days are then closer"
    return days.astype(np.int64), Order(value, reason, doubt)
