"""Reads the events in which a site was called, from options or from a file."""

import os
import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from cosim.core.arrays import Ints
from cosim.core.moments import LONDON, parse_date_time, parse_moment, to_utc
from cosim.core.units import DAY, HOUR, MINUTE, POWER, SECOND, TIME, Dimension
from cosim.input.arguments import parsed
from cosim.input.tables import times
from cosim.input.tables.column import Column
from cosim.input.tables.numbers import amounts
from cosim.input.tables.stated import Said, Stated, agreed, unused_note, words
from cosim.input.tables.table_file import named_columns

_EVENT = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ]+(\d\d?)(:\d\d(?::\d\d)?(?:Z|\+\d\d:?\d\d)?)\s*(?:-|/|to|for)\s*(.+)"
)
_LENGTH = "must end after it starts, and within a day. Correct it."
_CLOCK = r"^\d\d?:\d\d"
_AMOUNTS = {"duration": "duration|length", "notice": "notice", "contract": "contract|size|capacity"}


@dataclass(frozen=True)
class Call:
    """Times are UTC. The notice is given `notice_ms` before the start."""

    start_ms: int
    end_ms: int
    notice_ms: int
    contract_kw: float | None


def notice_ms(text: str) -> int:
    if not 0 <= (length_ms := TIME.parse(text)) <= DAY:
        raise ValueError(f'"{text}" is out of range. Give from 0 min to 24 h.')
    return round(length_ms)


def contract_kw(text: str) -> float:
    if (kw := POWER.parse(text)) <= 0:
        raise ValueError(f'"{text}" is not above zero. Give the fall in demand that is contracted.')
    return kw


def names_file(text: str) -> bool:
    """Rather than an event. A misspelt file is known by its ending."""
    return os.path.isfile(text) or text.lower().endswith((".csv", ".xlsx", ".xls", ".tsv", ".txt"))


def event_span(text: str) -> tuple[int, int]:
    """From a date and time, then a clock time, another date and time, or a length."""
    if not (match := _EVENT.fullmatch(text.strip())):
        raise ValueError(f'"{text}" is not an event. Write it like "2019-07-10 14:00-16:00".')
    written = f"{match[1]} {match[2]:0>2}{match[3]}"
    start, end = parse_date_time(written), parse_moment(match[4].replace("24:00", "00:00"))
    if isinstance(end, timedelta):
        end = start + min(end, timedelta(days=2))
    elif isinstance(end, time):
        local = datetime.fromisoformat(written)
        day = local.date() + timedelta(days=end < local.time())
        end = to_utc(datetime.combine(day, end, local.tzinfo))
    elif "24:00" in match[4]:
        end = to_utc(end.astimezone(LONDON).replace(tzinfo=None) + timedelta(days=1))
    if not start < end <= start + timedelta(days=1):
        raise ValueError(f'"{text}" {_LENGTH}')
    return round(start.timestamp() * SECOND), round(end.timestamp() * SECOND)


def read_calls(path: Path, notice: int, contract: float | None) -> tuple[list[Call], list[str]]:
    """The events, and notes. `notice` and `contract` are for rows that give none."""
    when = r"(date)?(time)?(utc|gmt|bst|gmtbst|local|london)?"
    optional = {
        "date": r"(event|start)?(date|day)",
        "end": rf"(event)?(end|to|finish){when}",
    } | {key: f"({form})(?!units?$|uom$).*" for key, form in _AMOUNTS.items()}
    example = "Start,End,Notice,Contract"
    needed = {"start": rf"(event)?(start(?!date$)|from){when}"}
    found, others, titles = named_columns(path, None, needed, optional, example)
    stated, others = Stated.among(others, titles)
    units, notes = _units(stated, found), unused_note(column.name for column in others)
    start = times.from_unix(found["start"])
    if zone := stated.zone(start.name):
        notes.append(f"The zone was taken as {zone.value}, from the {zone.source}.")
    starts_ms = _times_ms(start, found.get("date"), stated, zone)
    if end := found.get("end"):
        day, zone = found.get("date", start), stated.zone(end.name) or zone
        ends_ms = _times_ms(times.from_unix(end), day, stated, zone, starts_ms)
    else:
        fault = f'has no end. Use a header like "{example}", or give a Duration.'
        start.refuse(np.array(["duration" not in found]), fault)
        end = found["duration"]
        cells = _with_units(end, TIME, units["duration"])
        lengths = (parsed(place, text, TIME.parse) for place, text in cells)
        ends_ms = starts_ms + np.clip(list(lengths), 0, 2 * DAY).astype(np.int64)
    end.refuse(
        (ends_ms <= starts_ms) | (ends_ms > starts_ms + DAY), f"is wrong: an event {_LENGTH}"
    )
    notices, contracts = [notice] * len(ends_ms), [contract] * len(ends_ms)
    if "notice" in found:
        cells = _with_units(found["notice"], TIME, units["notice"])
        notices = [parsed(place, text, notice_ms) if text else notice for place, text in cells]
    if "contract" in found:
        cells = _with_units(found["contract"], POWER, units["contract"])
        contracts = [
            parsed(place, text, contract_kw) if text else contract for place, text in cells
        ]
    return list(map(Call, starts_ms.tolist(), ends_ms.tolist(), notices, contracts)), notes


def _times_ms(
    column: Column,
    day: Column | None,
    stated: Stated,
    zone: Said | None,
    after_ms: Ints | None = None,
) -> Ints:
    """A clock time with no date is on `day`, or on the next if it would not be `after_ms`."""
    undated = day is not None and column.matches(_CLOCK).all()
    whole = times.on_days(day, column) if day and undated else column
    clock_ms, offset_ms, _ = times.written(stated.with_offsets(whole), always_day_first=True)
    utc, bare = bool(zone and zone.value == "UTC"), np.isnan(offset_ms)
    # A workbook's midnight is a date alone, but a whole column of those has lost its times.
    if after_ms is None and not whole.matches(r":|^\d+[.,]\d+$").any():
        column.refuse_row(0, "has no time of day. Add one.")
    if undated and after_ms is not None:
        local_ms = after_ms if utc else times.to_london(after_ms)
        clock_ms += DAY * (clock_ms < np.where(bare, local_ms, after_ms + offset_ms) - MINUTE)
    before_ms, later_ms = (clock_ms, clock_ms) if utc else times.from_london(clock_ms)
    fault = "is in the hour when London's clocks change. Add an offset, such as +00:00."
    column.refuse(bare & (abs(before_ms - later_ms) == HOUR), fault)
    return np.where(bare, before_ms, clock_ms - np.nan_to_num(offset_ms)).astype(np.int64)


def _unit_in(text: str, dimension: Dimension) -> str | None:
    said = re.findall(r"[a-z]+", text.lower())
    spelt = {unit: unit for unit in dimension.units} | dict(dimension.spellings)
    return next((unit for word, unit in spelt.items() if word.lower() in said), None)


def _units(stated: Stated, found: dict[str, Column]) -> dict[str, list[Said]]:
    """For each amount. A unit of time that names none is the duration's, if there is one."""

    def read(text: str) -> str | None:
        # Only on its own, as a title's "half hour" or "day ahead" is no unit.
        return _unit_in(text, POWER) or (_unit_in(text, TIME) if text.isalpha() else None)

    units: dict[str, list[Said]] = {key: [] for key in _AMOUNTS}
    for said in stated.units(read, "kW, MW, min or h"):
        named = (key for key, form in _AMOUNTS.items() if re.match(form, said.name, re.I))
        timed = "duration" if "duration" in found else "notice"
        units[next(named, "contract" if said.value in POWER.units else timed)].append(said)
    return units


def _with_units(column: Column, dimension: Dimension, units: list[Said]) -> list[tuple[str, str]]:
    """The place and text of each cell, where a plain number takes the unit that is stated."""
    said = agreed(units, _unit_in(column.name, dimension), column.place)
    unit = said.value if said else ""
    if dimension is TIME:
        clock = r"^(\d\d?):([0-5]\d)(?::00)?$"
        if unit not in ("", "h") or words(column.name) & {"ss", "mm", "hh", "h"} == {"mm", "ss"}:
            column.refuse(column.matches(clock), "may not be hours and minutes. Write like 90 min.")
        spelt = [
            f"{60 * int(match[1]) + int(match[2])} min" if (match := re.match(clock, t)) else t
            for t in column.texts.to_pylist()
        ]
        column = column.having(pa.array(spelt))
    plain = column.matches(r"^[^a-z]*\d$")
    numbers = iter(amounts(column[plain]).tolist())
    texts = (
        f"{next(numbers)} {unit}".strip() if is_plain else text
        for text, is_plain in zip(column.texts.to_pylist(), plain, strict=True)
    )
    return list(zip((f"{column.place}:{line}" for line in column.lines), texts, strict=True))
