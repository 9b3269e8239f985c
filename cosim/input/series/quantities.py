"""Tells from a heading, or the name of a channel, what a column of numbers measures."""

import re
from typing import Literal

from cosim.input.series.reading import unit_in, without_unit
from cosim.input.tables.column import folded
from cosim.input.tables.stated import words

Role = Literal["demand", "export", "foreign", "aside"]
"""`foreign` is metered, but is no active power or energy. `aside` is no meter's reading at all."""

_FOREIGN = {
    "reactive power or energy": r"[km]varh?|varh|reactive",
    "apparent power or energy": r"[km]vah?|vah|apparent",
    "a volume or an amount of gas": r"(consumption|usage|volume|gas)[\W_]*(m|ft)\^?3|(m|ft)³|^m3$|"
    r"cubic|therms?|litres?",
    "a current or a voltage": r"amps?|amperes?|volts?|voltage|current\W+a",
}
_SCALED = {
    "a multiple of its unit": r"\b[kmg]?wh?\W*[x\xd7*]\s?10+\b|"
    r"[('\u2019]([x\xd7]\s?10+|000s?)\W+[kmg]?wh?\b",
    "energy by the day or longer": r"wh\s*(/|per)\s*(day|week|month|year)\b",
}
_REACTIVE_CHANNELS, _EXPORT_CHANNELS = {"ri", "re"}, {"ae"}
_EXPORT = {"export", "exports", "exported", "generation", "generated"}
_IMPORT = {"import", "imports", "imported", "consumption", "consumed", "usage", "demand", "load"}
_READINGS = _IMPORT | {"energy", "power", "active", "value", "reading", "units", "electricity"}
_FILLERS = {"hh", "per", "half", "hour", "hourly", "in"}
_LIMITS = {"capacity", "limit", "rating", "agreed", "contracted", "threshold", "target", "mic"}
_NOT_METERED = re.compile(
    r"costs?|price|gbp|pence|temp(erature)?|humidity|count|flag|quality|status|index|"
    r"factor|pf|frequency|hz|carbon"
)
_SUMMARIES = {"total", "totals", "sum", "net", "mean", "average", "avg", "aggregate", "combined"}


def foreign_quantity(heading: str) -> str | None:
    """What it measures, in words, if that is not active power or energy."""
    if unit_in(heading):
        return next(iter(_FOREIGN)) if "reactive" in words(heading) else None
    text = re.sub(r"(?i)\d\s*[km]va(?![a-z])", " ", heading)  # a rating, in a transformer's name
    found = (
        what
        for what, form in _FOREIGN.items()
        if re.search(rf"(?i)(?<![a-z])({form})(?![a-z])", text)
    )
    return next(found, None)


def scaling_in(heading: str) -> str | None:
    """In words, if its numbers are not simply in the unit that it names."""
    return next((what for what, form in _SCALED.items() if re.search(form, heading, re.I)), None)


def role_of(heading: str) -> Role:
    said = words(heading)
    if foreign_quantity(heading):
        return "foreign"
    if said & _LIMITS:
        return "aside"
    if not unit_in(heading) and (
        any(map(_NOT_METERED.fullmatch, said))
        or re.search(r"(?i)£|°|^(n|num|no\.? of)[ _]", heading)
    ):
        return "aside"
    return "export" if said & _EXPORT and not said & {"import", "imports"} else "demand"


def channel_role(name: str) -> Role | None:
    """For a cell that says what its row measures, as Import, AE or RI do. None for any other."""
    if folded(name) in _REACTIVE_CHANNELS or foreign_quantity(name):
        return "foreign"
    if folded(name) in _EXPORT_CHANNELS or words(name) & _EXPORT:
        return "export"
    return "demand" if folded(name) == "ai" or words(name) & (_IMPORT | {"active"}) else None


def names_readings(heading: str) -> bool:
    """Whether it says that it holds the readings, by a word such as Import or by a unit alone."""
    return bool(words(heading) & _READINGS or (unit_in(heading) and not subject(heading)))


def names_summary(heading: str) -> bool:
    return bool(words(heading) & _SUMMARIES)


def is_summary(name: str) -> bool:
    """Whether it says nothing else, unlike "Net Zero House"."""
    return names_summary(name) and words(name) <= _SUMMARIES | {"grand", "all", "site"}


def subject(heading: str) -> str:
    """Whose readings they are, which "A (kW)" and "A energy (kWh)" have in common."""
    parts = re.findall(r"[^\W_]+", without_unit(heading).casefold())
    return " ".join(part for part in parts if part not in _READINGS | _FILLERS)
