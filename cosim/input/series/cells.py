"""The columns of a series, whatever its layout, and the ways of naming a part of the day."""

import re
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.arrays import Bools, Ints
from cosim.core.errors import InputError, Problem
from cosim.input.tables import times
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import Stated, words

CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?(\s*[AP]M)?(Z|[-+]\d\d:?\d\d)?"
SPAN = r"^(\d\d?:\d\d)\s*(?:-|to|" "\N{EN DASH}" r")\s*\d\d?:\d\d$"
PERIOD = r"^(?:settlement|period|sp|hh|p|[\s_])*(\d\d?)(?:\.0+)?$"
_STARTS, _ENDS = {"start", "starting", "from", "beginning", "begin"}, {"end", "ending", "to"}
_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Cells:
    """Columns of equal length. With `period`, `time` has only the date.

    `heading` is what the file calls its times, and `label` where else its header may give a unit.
    `unused` has the headings of the columns that are left out, and `texts` those of them that
    could hold values but for their words. `timed_by` has the headings that gave the times.

    `beside` has the columns that are left out, whole, so their rows are found by line. `witness`
    has any times that stand beside numbered periods, and `channel` is the one that was picked.
    """

    time: Column
    period: Column | None
    values: list[Column]
    heading: str
    stated: Stated
    unused: list[str]
    label: str = ""
    ids: Column | None = None
    end: Column | None = None
    is_grid: bool = False
    texts: tuple[Column, ...] = ()
    timed_by: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    beside: tuple[Column, ...] = ()
    witness: Column | None = None
    channel: str = ""
    needs_month: bool = False

    def __getitem__(self, keep: Bools) -> "Cells":
        optional = self.period, self.ids, self.end, self.witness
        period, ids, end, witness = (column and column[keep] for column in optional)
        values = [column[keep] for column in self.values]
        cut = replace(self, time=self.time[keep], values=values, texts=())
        return replace(cut, period=period, ids=ids, end=end, witness=witness)

    @property
    def candidates(self) -> list[Column]:
        """For a reader that knows its column by name, and can say what is wrong with its cells."""
        return [*self.values, *self.texts]

    def only(self, values: list[Column]) -> "Cells":
        """With these as its values, and the other columns as unused."""
        kept = {column.name for column in values}
        names = [*self.unused, *(column.name for column in self.values)]
        return replace(self, values=values, unused=[n for n in names if n not in kept], texts=())

    def refuse(self, fault: str) -> NoReturn:
        raise InputError(Problem(fault, place=self.time.place))


def stamps_named(heading: str) -> str | None:
    """Whether a heading says that the times are each period's start or its end."""
    said = words(heading) | {re.sub(r"date|time|period|interval", "", w) for w in words(heading)}
    return "start" if said & _STARTS else "end" if said & _ENDS else None


def period_numbers(period: Column) -> Ints:
    found = period.convert(lambda t: int(m[1]) if (m := re.match(PERIOD, t, re.I)) else 0)
    period.refuse(
        (found < 1) | (found > 50), "is not a settlement period. Number them from 1 to 48."
    )
    if (found.min(), found.max()) == (1, 24) and "settlement" not in folded(period.name):
        fault = "is the last period of the day, so these may be hours. Give times such as 16:00."
        period.refuse(found == 24, fault)
    return found.astype(np.int64)


def is_slot(text: str) -> bool:
    """Whether a cell names a part of the day."""
    return any(re.fullmatch(form, text, re.I) for form in (CLOCK, SPAN, PERIOD))


def mostly(column: Column, pattern: str) -> bool:
    rows = np.flatnonzero(column.filled())[:_SAMPLE_CELLS]
    sample = Column(column.texts.take(rows), rows, column.place)
    return bool(2 * sample.matches(pattern).sum() > len(sample.lines))


def slotted(cells: Cells, slot: Column) -> Cells:
    """With the part of the day that `slot` gives, as a period number or a time."""
    heading = " ".join([*words(cells.heading) - _STARTS - _ENDS, slot.name])
    if mostly(slot, PERIOD):
        return replace(cells, period=slot, heading=heading)
    heading += " start" * mostly(slot, SPAN)
    return replace(cells, time=at_clock(cells.time, slot), heading=heading)


def at_clock(day: Column, clock: Column) -> Column:
    """Each date with its time of day, or with the start of its span."""
    if mostly(clock, SPAN):
        clock = clock.having(pc.replace_substring_regex(clock.texts, SPAN, r"\1"))
    return times.on_days(day, clock)


def with_colons(clock: Column) -> Column:
    """Times of day like 0030 as 00:30, even once a spreadsheet has dropped the leading zeros."""
    if not mostly(clock, r"^\d{1,6}$"):
        return clock
    texts = clock.coded.dictionary.to_pylist()
    digits = max(map(len, texts))
    padded = (text.zfill(digits + digits % 2) for text in texts)
    found = [re.fullmatch(r"([01]\d|2[0-4])([0-5]\d)([0-5]\d)?", text) for text in padded]
    spelt = [":".join(filter(None, match.groups())) for match in found if match]
    if len(spelt) < len(texts):
        return clock
    return clock.having(pa.array(spelt).take(clock.coded.indices))
