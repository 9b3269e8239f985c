"""Reads a record of system frequency, from NESO, Elexon or the user."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.core.units import MINUTE, SECOND
from cosim.core.words import duration, listed
from cosim.input.series.cells import Cells
from cosim.input.series.placing import Placing
from cosim.input.series.reading import Reading
from cosim.input.series.series import Series
from cosim.input.series.series_file import cells_of, sampled, settle
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts
from cosim.input.tables.table_file import only_table


def frequency_columns(cells: Cells) -> list[Column]:
    name = r"(system|grid)?(frequency|freq|f)(in)?(hz)?|hz"
    return [c for c in cells.candidates if re.fullmatch(name, folded(c.name))]


def trace_in(cells: Cells, how: Reading) -> tuple[Series, Placing, int]:
    """With the number of repeats. Its range shows that a column with any name is in Hz."""
    if len(found := frequency_columns(cells) or cells.values) != 1:
        has = f"the columns {listed(c.name for c in found)}" if found else "no values"
        cells.refuse(f'has {has}. It needs one of frequency, as in "utc_time,frequency_hz".')

    def read(column: Column) -> Floats:
        # The comma of 50,013 can only be a decimal mark.
        hz = amounts(replace(column, delimiter=";"))
        column.refuse((hz < 45) | (hz > 55), "is not from 45 to 55 Hz. Correct it or remove it.")
        return hz

    return sampled(replace(cells.only(found), ids=None), read, how)


def read_trace(
    data: bytes, place: str, zone: str | None = None, notes: list[str] | None = None
) -> Series:
    """Hz at each time. `zone`, "UTC" or "London", is for times whose file does not give one."""
    series, placing, _ = trace_in(cells_of(only_table(data, place)), Reading(zone=zone))
    remarks = settle(placing, place, {"zone": "Set frequency.trace.zone to UTC or London."})
    if notes is not None:
        notes += (f"{Path(place).name}: {remark}" for remark in remarks)
    return series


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
