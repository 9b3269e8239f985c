"""Reads a column of dates and times, and moves between London's clocks and UTC."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.arrays import Floats, Ints
from cosim.core.moments import LONDON
from cosim.core.units import DAY, HOUR, MINUTE, SECOND
from cosim.core.words import listed, some
from cosim.input.tables.column import Column, folded
from cosim.input.tables.dates import Order, dates, is_date

_AFTER_HOUR = re.compile(
    r"([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([AP]M)?\s*"
    r"(?:(Z|UTC|GMT|BST)|([-+])([01]\d)(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)
WRITE_A_TIME = (
    "Write it like 2019-08-09T15:52:33Z. "
    "If a spreadsheet changed it, use the file as it was downloaded."
)
_NOT_A_TIME = f"is not a date and time. {WRITE_A_TIME}"
_TIME_OF_DAY = r"(?i)[T\s,]+\d\d?:\d\d.*$"
_PACKED = re.compile(r"^((?:19|20)\d{6})T?([0-2]\d)([0-5]\d)([0-5]\d)?(Z)?$")
_SERIAL = r"^[3-6]\d{4}([.,]\d+)?$"
UNIX = r"^[12]\d{9}(\d{3})?(\.\d+)?$"
_UNIX_NAME = re.compile(r"time|date|epoch|unix|start|^(ts|from|to)$|^end|end(ing)?$")
_EXCEL_EPOCH = datetime(1899, 12, 30)


def _after_hour(text: str) -> tuple[float, float, float]:
    """Milliseconds past the hour, hours for AM or PM, and the offset. NaN for what is absent."""
    if not (match := _AFTER_HOUR.fullmatch(text)):
        return np.nan, np.nan, np.nan
    minute, second, half, zone, sign, hours, minutes = match.groups("")
    offset_ms = HOUR * (zone.upper() == "BST") if zone else np.nan
    if sign:
        offset_ms = int(sign + hours) * HOUR + int(sign + (minutes or "0")) * MINUTE
    past_ms = int(minute) * MINUTE + round(float(second.replace(",", ".") or 0) * SECOND)
    return past_ms, {"AM": 0, "PM": 12}.get(half.upper(), np.nan), offset_ms


def written(time: Column, always_day_first: bool = False) -> tuple[Ints, Floats, Order | None]:
    """Each time as it is written, as if in UTC, and its offset from UTC or NaN if it has none."""
    # The meters of a long file share their times, so each is read once, where it first comes.
    codes = np.asarray(time.coded.indices)
    is_first = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    time = in_full(time[is_first])
    # Either side of the first colon, a month of seconds has only a few thousand distinct texts.
    time.refuse(~time.matches(r"^[^:]*\d[T\s]+\d\d?:"), _NOT_A_TIME)
    halves = pc.split_pattern(time.texts, ":", max_splits=1)
    before, after = (time.having(pc.list_element(halves, n)) for n in (0, 1))
    hours = before.convert(lambda text: int(re.split(r"\D", text)[-1][-3:]))
    past_ms, half_day, offset_ms = after.convert(_after_hour).T
    twelve = ~np.isnan(half_day)
    latest = np.where(twelve, 12, 23 + (past_ms == 0))
    time.refuse(np.isnan(past_ms) | (hours > latest), _NOT_A_TIME)
    hours[twelve] = hours[twelve] % 12 + half_day[twelve]
    coded = before.coded
    days = pc.replace_substring_regex(coded.dictionary, r"(?i),?[T\s]+\d+$", "").take(coded.indices)
    days_ms, order = dates(time.having(days), always_day_first)
    return (days_ms + (hours * HOUR + past_ms).astype(np.int64))[codes], offset_ms[codes], order


def _unpacked(text: str) -> str:
    return _PACKED.sub(lambda m: f"{m[1]}T{m[2]}:{m[3]}:{m[4] or '00'}{m[5] or ''}", text)


def is_moment(text: str, serials: bool = False) -> bool:
    """Whether a cell is a date, with or without a time. `serials` allows Excel's day numbers."""
    if re.match(_SERIAL, text):
        return serials
    if re.fullmatch(r"[-+]?\d*[.,]\d+", text):  # most cells, on which every format would be tried
        return False
    day = re.sub(_TIME_OF_DAY, "", _unpacked(text))
    return bool(re.search(r"\d\D+\d|^\d{8}$", day)) and is_date(day)


def is_unix(text: str, heading: str) -> bool:
    """Only under a heading of times, as an MPAN has as many digits as a time in milliseconds."""
    return bool(re.match(UNIX, text) and _UNIX_NAME.search(folded(heading)))


def from_unix(time: Column) -> Column:
    """With any Unix times, in seconds or milliseconds, written out in UTC."""
    if not any(is_unix(text, time.name) for text in time.texts[:20].to_pylist()):
        return time
    unix = time.matches(UNIX)
    counts = np.asarray(pc.cast(pc.if_else(unix, time.texts, "0"), pa.float64()))
    times_ms = _rounded(np.where(counts < 1e12, counts * SECOND, counts), 0)
    spelt = pc.binary_join_element_wise(
        pa.array(times_ms, pa.timestamp("ms")).cast("string"), "Z", ""
    )
    return time.having(pc.if_else(unix, spelt, time.texts))


def _rounded(times_ms: Floats, within_ms: float) -> Ints:
    """To the minute or the second, if all are as near to one as their digits and drift allow."""
    for unit_ms, drift_ms in ((MINUTE, 500), (SECOND, 9)):
        whole_ms = np.round(times_ms / unit_ms) * unit_ms
        if (abs(whole_ms - times_ms) <= max(within_ms, drift_ms)).all():
            return np.asarray(whole_ms, np.int64)
    return np.asarray(times_ms.round(), np.int64)


def in_full(time: Column) -> Column:
    """With Excel's day numbers written out, and 00:00 after a date that has no time."""
    if time.matches(":").all():
        return time
    texts = time.coded.dictionary.to_pylist()
    serials = [text for text in texts if re.match(_SERIAL, text)]
    days = np.array([float(text.replace(",", ".")) for text in serials])
    decimals = max([3, *(len(text[6:]) for text in serials)])
    times_ms = _rounded(days * DAY, DAY / 10 ** min(decimals, 9)).tolist()
    spelt = {
        text: str(_EXCEL_EPOCH + timedelta(milliseconds=ms))
        for text, ms in zip(serials, times_ms, strict=True)
    }

    def spell(text: str) -> str:
        text = spelt.get(text) or _unpacked(text)
        return f"{text} 00:00" if ":" not in text and is_moment(text) else text

    return time.having(pa.array(map(spell, texts), pa.string()).take(time.coded.indices))


def on_days(day: Column, time: Column) -> Column:
    """A column of dates and one of times of day, as one."""
    days = pc.replace_substring_regex(in_full(day).texts, _TIME_OF_DAY, "")
    return day.having(pc.binary_join_element_wise(days, time.texts, " "))


def from_london(clock_ms: Ints) -> tuple[Ints, Ints]:
    """UTC by the clocks before any change in that hour, and by those after.

    The first is the earlier for a time that happens twice, and the later for one that is skipped.
    """
    # The clocks change at 01:00 UTC, so the odd hour is from 01:00 to 02:00 on either clock.
    before_ms, after_ms = (to_london(ms) - ms for ms in (clock_ms - HOUR, clock_ms))
    return clock_ms - before_ms, clock_ms - after_ms


def to_london(times_ms: Ints) -> Ints:
    """What London's clocks show, as if in UTC."""
    # The clocks change on the hour, and a long file has far fewer hours than rows.
    if times_ms.size and (hours := int(np.ptp(times_ms)) // HOUR + 2) < len(times_ms):
        hours_ms = (times_ms.min() // HOUR + np.arange(hours)) * HOUR
        offsets_ms = to_london(hours_ms) - hours_ms
        return np.asarray(times_ms + offsets_ms[(times_ms - hours_ms[0]) // HOUR])
    local = pd.DatetimeIndex(times_ms.astype("datetime64[ms]"), tz="UTC").tz_convert(LONDON)
    return np.asarray(local.tz_localize(None).as_unit("ms").asi8)


def moment(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms / SECOND, LONDON)


def midnights_ms(days: Sequence[date]) -> Ints:
    """As if in UTC."""
    return np.array(days, "datetime64[D]").astype(np.int64) * DAY


def months(clock_ms: Ints) -> Ints:
    """From 1 to 12."""
    return clock_ms.astype("datetime64[ms]").astype("datetime64[M]").astype(np.int64) % 12 + 1


def days_of(times_ms: Ints) -> str:
    """The first few runs of their dates in London, in words."""
    return some(_runs(np.unique(to_london(times_ms) // DAY).astype("datetime64[D]").tolist()))


def spans(days: Sequence[date], weekdays: bool = False) -> str:
    """Sorted days in words, with runs of them joined. With `weekdays`, a run crosses weekends."""
    return listed(_runs(days, weekdays))


def _runs(days: Sequence[date], weekdays: bool = False) -> list[str]:
    runs: list[list[date]] = []
    for day in days:
        if runs and (day - runs[-1][-1]).days <= (3 if weekdays and day.weekday() == 0 else 1):
            runs[-1].append(day)
        else:
            runs.append([day])
    return [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs]
