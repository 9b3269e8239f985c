"""Reads the events in which a site was called, from options or from a file."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from cosim.core.arrays import Ints
from cosim.core.moments import LONDON, parse_date_time, parse_moment, to_utc
from cosim.core.units import DAY, HOUR, MINUTE, POWER, SECOND, TIME, Dimension
from cosim.input import times
from cosim.input.arguments import parsed
from cosim.input.csv_file import Column
from cosim.input.meter_layouts import words
from cosim.input.table_file import amounts, named_columns

_EVENT = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ]+(\d\d?)(:\d\d(?::\d\d)?(?:Z|\+\d\d:?\d\d)?)\s*(?:-|/|to|for)\s*(.+)"
)
_LENGTH = "must end after it starts, and within a day. Correct it."
_CLOCK = r"^\d\d?:\d\d"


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


def read_calls(path: Path, notice: int, contract: float | None) -> list[Call]:
    """`notice` and `contract` are for rows that give none."""
    when = r"(date)?(time)?(utc|gmt|local)?"
    optional = {
        "date": r"(event|start)?(date|day)",
        "end": rf"(event)?(end|to|finish){when}",
        "duration": r"(duration|length).*",
        "notice": r"notice.*",
        "contract": r"(contract|size|capacity).*",
    }
    example = "Start,End,Notice,Contract"
    needed = {"start": rf"(event)?(start(?!date$)|from){when}"}
    found = named_columns(path, None, needed, optional, example)[0]
    start = found["start"]
    utc = bool(words(start.name) & {"utc", "gmt"})
    starts_ms = _times_ms(start, found.get("date"), utc)
    if end := found.get("end"):
        ends_ms = _times_ms(
            end, found.get("date", start), utc or "utc" in words(end.name), starts_ms
        )
    else:
        fault = f'has no end. Use a header like "{example}", or give a Duration.'
        start.refuse(np.array(["duration" not in found]), fault)
        end = found["duration"]
        lengths = (parsed(place, text, TIME.parse) for place, text in _with_units(end, TIME))
        ends_ms = starts_ms + np.clip(list(lengths), 0, 2 * DAY).astype(np.int64)
    end.refuse(
        (ends_ms <= starts_ms) | (ends_ms > starts_ms + DAY), f"is wrong: an event {_LENGTH}"
    )
    notices, contracts = [notice] * len(ends_ms), [contract] * len(ends_ms)
    if "notice" in found:
        cells = _with_units(found["notice"], TIME)
        notices = [parsed(place, text, notice_ms) if text else notice for place, text in cells]
    if "contract" in found:
        cells = _with_units(found["contract"], POWER)
        contracts = [
            parsed(place, text, contract_kw) if text else contract for place, text in cells
        ]
    return list(map(Call, starts_ms.tolist(), ends_ms.tolist(), notices, contracts))


def _times_ms(column: Column, day: Column | None, utc: bool, after_ms: Ints | None = None) -> Ints:
    """A clock time with no date is on `day`, or on the next if it would not be `after_ms`."""
    undated = day is not None and column.matches(_CLOCK).all()
    whole = times.on_days(day, column) if day and undated else column
    clock_ms, offset_ms = times.written(times.in_full(whole), "day first")
    # A workbook's midnight is a date alone, but a whole column of those has lost its times.
    if after_ms is None and not whole.matches(r":|^\d+[.,]\d+$").any():
        column.refuse_row(0, "has no time of day. Add one.")
    if undated and after_ms is not None:
        clock_ms += DAY * (clock_ms < (after_ms if utc else times.to_london(after_ms)) - MINUTE)
    before_ms, later_ms = (clock_ms, clock_ms) if utc else times.from_london(clock_ms)
    bare = np.isnan(offset_ms)
    fault = "is in the hour when London's clocks change. Add an offset, such as +00:00."
    column.refuse(bare & (abs(before_ms - later_ms) == HOUR), fault)
    return np.where(bare, before_ms, clock_ms - np.nan_to_num(offset_ms)).astype(np.int64)


def _with_units(column: Column, dimension: Dimension) -> list[tuple[str, str]]:
    """The place and text of each cell, where a plain number takes the unit in the heading."""
    said = re.findall(r"[a-z]+", column.name.lower())
    unit = next((u for u in (*dimension.units, *dimension.spellings) if u.lower() in said), "")
    plain = column.matches(r"^[^a-z]*\d$")
    numbers = iter(amounts(column[plain]).tolist())
    texts = (
        f"{next(numbers)} {unit}".strip() if is_plain else text
        for text, is_plain in zip(column.texts.to_pylist(), plain, strict=True)
    )
    return list(zip((f"{column.place}:{line}" for line in column.lines), texts, strict=True))
