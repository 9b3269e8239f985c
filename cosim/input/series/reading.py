"""What options say of a series' file, and the regular series that is read from it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import HALF_HOUR, TIME
from cosim.core.words import listed
from cosim.input.series.placing import STAMPS, ZONES
from cosim.input.series.series import Series
from cosim.input.tables import times
from cosim.input.tables.column import folded

KW = {"kW": 1.0, "MW": 1e3, "W": 1e-3, "GW": 1e6}
CHOICES = {"unit": [*KW, *(f"{unit}h" for unit in KW)], "zone": ZONES, "stamps": STAMPS}
_SPELLINGS = {"gmt": "utc", "local": "london", "clock": "london", "europelondon": "london"}
_SPELLINGS |= {"starting": "start", "ending": "end"}
# "kW h" and "k W" are units. The M of "Block M W" may or may not be a part of one.
_LOOSE_HOUR = re.compile(r"(?i)(?<![a-z])([kmg]?w)[ _.*\xb7\u22c5-]h(?:rs?|ours?)?(?![a-z\d])")
_LOOSE_KILO = re.compile(r"(?<![A-Za-z])k[ _](?=[Ww][Hh]?(?![A-Za-z\d]))")
_LOOSE_LETTER = re.compile(r"(?<![A-Za-z'])[KMGmg][ _][Ww][Hh]?(?![A-Za-z\d])")
_UNIT = re.compile(r"(?i)(?<!/)(?<!per.)([km]wh?(?![a-z])|kwh|(?<![a-z])g?wh?(?![a-z\d]))")
_AN_HOUR = re.compile(r"(?i)wh\s*(/|per)\s*(h|hr|hour)\b")
_FORMS = {
    "unit": "in {}",
    "zone": "with {} times",
    "stamps": "at the {} of each period",
    "dates": "with dates {}",
}


@dataclass(frozen=True)
class Reading:
    """What the command's options say of a file. `column` is a heading, or an id in a long file."""

    unit: str | None = None
    zone: str | None = None
    stamps: str | None = None
    column: str | None = None
    sheet: str | None = None
    month: date | None = None
    is_shape: bool = False
    """Only the readings' proportions matter, so their unit and zone may be unknown."""
    is_output: bool = False
    """The readings are a generator's, so export is what is wanted."""

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if (given := getattr(self, option)) is not None:
                spelt = _SPELLINGS.get(folded(given), folded(given))
                if not (found := [choice for choice in choices if choice.lower() == spelt]):
                    fault = f'"{given}" is not known. Choose {listed(choices, "or")}.'
                    raise InputError(Problem(fault, place=f"--{option}"))
                object.__setattr__(self, option, found[0])


@dataclass(frozen=True)
class Meters:
    """`values` has a row for each of `names` and a column for each step, with NaN in the gaps.

    They are mean kW, unless the series was read as plain. `taken` has the value of each of unit,
    zone and stamps, with the reason for it.
    """

    names: list[str]
    first_ms: int
    step_ms: int
    values: Floats
    taken: dict[str, tuple[str, str]]
    repeats: int
    notes: list[str]

    @property
    def times_ms(self) -> Ints:
        """The start of each step, in UTC."""
        return self.first_ms + self.step_ms * np.arange(self.values.shape[1], dtype=np.int64)

    def series(self, row: int = 0) -> Series:
        """Without the gaps."""
        known = ~np.isnan(self.values[row])
        return Series(self.times_ms[known], self.values[row, known])

    def at(self, times_ms: Ints) -> Floats:
        """Each meter's value in the step that holds each time, or NaN."""
        steps = (times_ms - self.first_ms) // self.step_ms
        inside = (steps >= 0) & (steps < self.values.shape[1])
        return np.where(inside, self.values[:, np.where(inside, steps, 0)], np.nan)

    def averaged(self, step_ms: int) -> "Meters":
        """Over a multiple of the step. A mean of which any part is missing is missing."""
        parts, early = step_ms // self.step_ms, self.first_ms % step_ms // self.step_ms
        late = -(early + self.values.shape[1]) % parts
        padded = np.pad(self.values, ((0, 0), (early, late)), constant_values=np.nan)
        means = padded.reshape(len(self.names), -1, parts).mean(axis=2)
        first_ms = self.first_ms // step_ms * step_ms
        return replace(self, first_ms=first_ms, step_ms=step_ms, values=means)

    def half_hours(self, row: int = 0) -> Series:
        """Means of what is finer, and an hour's value in both its halves."""
        if self.step_ms <= HALF_HOUR:
            return self.averaged(HALF_HOUR).series(row)
        return replace(self, step_ms=HALF_HOUR, values=self.values.repeat(2, axis=1)).series(row)

    def gaps(self) -> list[tuple[int, int]]:
        """From and to, of each span in which some meter has no reading."""
        edges = np.diff(np.isnan(self.values).any(axis=0), prepend=False, append=False)
        spans_ms = self.first_ms + self.step_ms * np.flatnonzero(edges).reshape(-1, 2)
        return [(start, end) for start, end in spans_ms.tolist()]

    def summary(self) -> dict[str, Any]:
        """How the file was understood, for JSON."""
        reasons = {option: reason for option, (_, reason) in self.taken.items()}
        spans = [[times.moment(ms).isoformat() for ms in gap] for gap in self.gaps()]
        return {option: value for option, (value, _) in self.taken.items()} | {
            "reasons": reasons,
            "step_s": self.step_ms / 1000,
            "readings": int((~np.isnan(self.values)).sum()),
            "repeats": self.repeats,
            "gaps": [{"start": start, "end": end} for start, end in spans],
        }

    def sentence(self) -> str:
        """How the file was understood, for a reader."""
        return f"Readings were taken as every {TIME.format(self.step_ms)}, {in_words(self.taken)}."


def in_words(taken: Mapping[str, tuple[str, str]]) -> str:
    return ", ".join(
        f"{form.format(taken[option][0])} ({taken[option][1]})"
        for option, form in _FORMS.items()
        if option in taken
    )


def without_unit(text: str) -> str:
    return _UNIT.sub(" ", _joined(text))


def unit_in(text: str) -> str | None:
    """The one unit of power or energy that a heading or a title names."""
    found = {unit.lower() for unit in _UNIT.findall(_AN_HOUR.sub("W", _joined(text)))}
    is_known = len(found) == 1 and not _LOOSE_LETTER.search(text)
    return Reading(found.pop()).unit if is_known else None


def _joined(text: str) -> str:
    return _LOOSE_HOUR.sub(r"\1h", _LOOSE_KILO.sub("k", text))
