"""Reads a record of system frequency, from NESO, Elexon or the user."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cosim.core.arrays import Bools, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import HALF_HOUR, HOUR, MINUTE, SECOND
from cosim.core.words import duration
from cosim.input import csv_file, times
from cosim.input.csv_file import Column
from cosim.input.series import Series

_TIMES = ("measurementtime", "dtm", "timestamp", "datetime", "time", "date")
_UTC_TIMES = (*(n for t in _TIMES for z in ("utc", "gmt") for n in (z + t, t + z)), "utc")
_VALUES = ("frequencyhz", "frequency", "f", "fhz", "freq", "freqhz", "hz")


def _bmrs(lines: Column) -> list[Column]:
    """The times and values between HDR and FTR lines, of which joined files have several."""
    head, foot = lines.matches(r"^\W*HDR\b"), lines.matches(r"^\W*FTR\b")
    rows, again = lines[~head & ~foot], "Download the file again."
    if foot.sum() < head.sum():
        lines.refuse_row(-1, f"is not followed by an FTR line, so the file is cut short. {again}")
    rows.refuse(~rows.matches(r"^\W*FREQ\b"), "is not a FREQ row. Give a file of system frequency.")
    stated = lines[foot].convert(lambda text: int([*re.findall(r"\d{1,12}", text), 0][0])).sum()
    if stated != len(rows.lines):
        fault = f"does not match the {len(rows.lines):,} rows in the file. {again}"
        lines[foot].refuse_row(-1, fault)
    delimiter = next((c for c in "".join(rows.texts[:1].to_pylist()) if c in ",;\t|"), ",")
    time, value = csv_file.split(rows, ("FREQ", "time", "frequency"), delimiter, [1, 2])
    stamp = r"^(\d{8})(\d\d)(\d\d)(\d\d)$"
    return [time.having(pc.replace_substring_regex(time.texts, stamp, r"\1T\2:\3:\4")), value]


def _times_ms(time: Column, zone: str | None) -> Ints:
    clock_ms, offset_ms = times.written(time)
    bare = np.isnan(offset_ms)
    if bare.any():
        offset_ms[bare] = (
            0 if zone == "UTC" else _in_summer(time[bare], clock_ms[bare], zone) * HOUR
        )
    times_ms: Ints = clock_ms - offset_ms.astype(np.int64)
    if (coarse := ~time.matches(r"^[^:]*:\d\d:")).any():
        time.refuse(
            coarse & pd.Index(times_ms).duplicated(keep=False),
            "is repeated and has no seconds, which Excel drops when it saves. Use the file as it "
            "was downloaded, or format the column as yyyy-mm-dd hh:mm:ss before saving.",
        )
    return times_ms


def _in_summer(time: Column, clock_ms: Ints, zone: str | None) -> Bools:
    """Which of these London clock times are in British Summer Time."""
    codes, hours = pd.factorize(clock_ms // HOUR)
    summer, later = (utc_ms < clock_ms for utc_ms in times.from_london(clock_ms))
    if zone != "London":
        fault = "states no offset and falls in British Summer Time."
        time.refuse(summer | later, f"{fault} Set frequency.trace.zone to UTC or London.")
    skipped = "does not exist in London, because the clocks change."
    time.refuse(later & ~summer, f"{skipped} If it is UTC, set frequency.trace.zone to UTC.")
    direction = -1 if np.sign(np.diff(clock_ms)).sum() < 0 else 1
    for code in np.unique(codes[summer & ~later]):
        rows = np.flatnonzero(codes == code)[::direction]
        back = np.flatnonzero(np.diff(clock_ms[rows]) <= -HALF_HOUR // 2)
        starts_before, ends_after = hours.min() < hours[code], hours.max() > hours[code]
        if len(back) == 1:
            summer[rows[back[0] + 1 :]] = False
        elif not len(back) and starts_before != ends_after:
            summer[rows] = starts_before
        else:
            fault = "happens twice in London, and the order of the rows does not say which this is."
            time.refuse_row(int(rows[0]), f"{fault} Add offsets, such as +01:00.")
    return summer


def read_trace(data: bytes, place: str, zone: str | None = None) -> Series:
    """Hz at each time. `zone`, "UTC" or "London", is for times whose file does not give one."""
    lines = csv_file.read_lines(data, place)
    bmrs = any(re.match(r"\W*HDR\b", line, re.I) for line in lines.texts[:20].to_pylist())
    if bmrs:
        cells = _bmrs(lines[np.logical_or.accumulate(lines.matches(r"^\W*(HDR|FREQ|FTR)\W+\w"))])
    else:
        wanted = [_UTC_TIMES + _TIMES, _VALUES]
        cells = csv_file.read_columns(lines, wanted, "utc_time,frequency_hz")
    time, frequency = csv_file.with_values(*cells, keep=cells[-1].filled())
    times_ms = _times_ms(time, "UTC" if bmrs or csv_file.folded(time.name) in _UTC_TIMES else zone)
    hz = csv_file.numbers(frequency)
    frequency.refuse((hz < 45) | (hz > 55), "is not from 45 to 55 Hz. Correct it or remove it.")
    return csv_file.in_order(times_ms, hz, frequency)


def _shown(time_ms: int) -> str:
    moment = datetime.fromtimestamp(time_ms / SECOND, UTC).replace(tzinfo=None)
    return moment.isoformat(" ", "milliseconds" if time_ms % SECOND else "seconds")


def covering(series: Series, first_ms: int, last_ms: int, place: str) -> Series:
    """The fewest samples that span the two times, with no long gap among them."""
    times_ms = series.times_ms
    if first_ms < times_ms[0] or last_ms > times_ms[-1]:
        fault = (
            f"covers {_shown(times_ms[0])} to {_shown(times_ms[-1])} UTC, but {_shown(first_ms)} "
            f"to {_shown(last_ms)} UTC is needed. Use a longer file, or other times."
        )
        raise InputError(Problem(fault, place=place))
    start = np.searchsorted(times_ms, first_ms, "right") - 1
    span = slice(start, np.searchsorted(times_ms, last_ms) + 1)
    steps_ms = np.diff(times_ms[span])
    if steps_ms.size and (gaps := steps_ms > max(MINUTE, 5 * np.median(np.diff(times_ms)))).any():
        before_ms, after_ms = times_ms[start + gaps.argmax() :][:2]
        fault = (
            f"has a gap of {duration((after_ms - before_ms) / SECOND)}, from {_shown(before_ms)} "
            f"to {_shown(after_ms)} UTC. Fill it, or use other times."
        )
        raise InputError(Problem(fault, place=place))
    return Series(times_ms[span].copy(), series.values[span].copy())


def trace_csv(series: Series) -> bytes:
    """A file that `read_trace` reads back exactly."""
    moments = series.times_ms.astype("datetime64[ms]")
    texts = np.datetime_as_string(moments, "ms" if (series.times_ms % SECOND).any() else "s")
    rows = zip(texts.tolist(), series.values.tolist(), strict=True)
    return ("utc_time,frequency_hz\n" + "".join(f"{t}Z,{hz!r}\n" for t, hz in rows)).encode()
