"""Places a meter file's readings in UTC, from what the file shows and what options say."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, HALF_HOUR, HOUR, SECOND, TIME
from cosim.core.words import counted
from cosim.input import times
from cosim.input.csv_file import Column
from cosim.input.meter_layouts import Cells, period_numbers, stamps_named
from cosim.input.stated import Said

ZONES, STAMPS = ("London", "UTC"), ("start", "end")


@dataclass
class Placing:
    """`taken` has each choice and its reason, and `doubts` why any is no more than a guess."""

    starts_ms: Ints = field(init=False)
    placed: Bools = field(init=False)
    step_ms: int = HALF_HOUR
    taken: dict[str, tuple[str, str]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def take(
        self, option: str, given: str | None, value: str, reason: str, sure: bool = True
    ) -> str:
        """An option overrules what is only inferred."""
        self.taken[option] = (given, f"from --{option}") if given else (value, reason)
        if not (given or sure):
            self.doubts[option] = reason
        return given or value

    def state(self, option: str, given: str | None, said: Said) -> str:
        """What the file says outright."""
        return self.take(option, None, said.check(option, given), f"from the {said.source}")


def place(
    cells: Cells, filled: Bools, meter: Ints, values: Floats, zone: str | None, stamps: str | None
) -> Placing:
    """Of the `filled` rows, for each of which `meter` has a number and `values` a reading."""
    placing = Placing()
    clock_ms, offset_ms = times.written(times.in_full(cells.time), "closest")
    clock_ms += DAY * _closing_midnights(clock_ms, cells.time.lines)
    utc_ms = clock_ms - np.nan_to_num(offset_ms).astype(np.int64)
    # Rows with no reading still show where the file's days start and end.
    ends = [utc_ms.argmin(), utc_ms.argmax()]
    bounds = [tuple(ms % DAY) for ms in (clock_ms[ends], times.to_london(utc_ms[ends]))]
    cells, clock_ms, utc_ms = cells[filled], clock_ms[filled], utc_ms[filled]
    if said := cells.stated.zone(cells.heading):
        zone = placing.state("zone", zone, said)
    if cells.period:
        _by_period(placing, clock_ms // DAY * DAY, cells.period, values, zone)
        return placing
    bare = np.isnan(offset_ms[filled])
    placing.step_ms = _step_ms(cells, utc_ms, meter)
    if named := stamps_named(cells.heading):
        stamps = placing.state("stamps", stamps, Said(named, "heading", cells.time.place))
    else:
        stamps = placing.take("stamps", stamps, *_stamps(cells.time, bounds, placing.step_ms))
    back_ms = placing.step_ms * (stamps == "end")
    placing.placed = np.ones(len(bare), bool)
    if not bare.any():
        placing.take("zone", None, "UTC", "from the offsets in the file")
    else:
        # Across a change, some write a period's end by the new clocks and some by the old.
        readings = [_by_clocks(clock_ms[bare], meter[bare], ms) for ms in sorted({0, back_ms})]
        london_ms, skipped, lone = min(readings, key=lambda r: int(r[1].sum() + r[2].sum()))
        if "zone" not in placing.taken:
            likely, reason, sure = _zone(clock_ms[bare], london_ms, skipped, lone)
            # A grid has cells for the skipped hour whatever its zone, and they may be padding.
            sure &= not (cells.is_grid and skipped.any())
            zone = placing.take("zone", zone, likely, reason, sure)
        if zone == "London":
            utc_ms[bare], placing.placed[bare] = london_ms, ~(skipped | lone)
            _note(placing, cells.time[bare], skipped, "at a time that London's clocks skip")
            _note(placing, cells.time[bare], lone, "given once for a time that happens twice")
    placing.starts_ms = utc_ms - back_ms
    step = TIME.format(placing.step_ms)
    fault = f"is not on the file's step of {step}. Correct it or remove it."
    cells.time.refuse(placing.starts_ms % placing.step_ms != 0, fault)
    return placing


def _closing_midnights(clock_ms: Ints, lines: Ints) -> Bools:
    """Those written 00:00 that stand for 24:00, as they follow the last period of their date."""
    midnight: Bools = clock_ms % DAY == 0
    order = np.argsort(lines, kind="stable")
    steps_ms = np.diff(clock_ms[order], prepend=0, append=0)
    back = (steps_ms[:-1] > -DAY) & (steps_ms[:-1] <= HOUR - DAY)
    day_follows = (steps_ms[1:] > 0) & (steps_ms[1:] <= HOUR)
    closing = midnight[order] & back & ~day_follows
    return midnight & bool(2 * closing.sum() > len(np.unique(clock_ms[midnight])))


def _note(placing: Placing, column: Column, dropped: Bools, why: str) -> None:
    if dropped.any():
        first = f"the first on line {column.lines[dropped.argmax()]}"
        placing.notes.append(f"Left out {counted(int(dropped.sum()), 'reading')} {why}, {first}.")


def _by_period(
    placing: Placing, days_ms: Ints, period: Column, values: Floats, zone: str | None
) -> None:
    into_ms = (period_numbers(period) - 1) * HALF_HOUR
    midnight_ms, next_ms = (times.from_london(days_ms + ms)[0] for ms in (0, DAY))
    # Sheets pad their short days with zeros.
    spilt = (midnight_ms + into_ms >= next_ms) & (values != 0) & (into_ms < DAY)
    if "zone" not in placing.taken:
        reason = "settlement periods count from midnight in London"
        doubt = "the day the clocks go forward has 48 periods, not 46"
        zone = placing.take(
            "zone", zone, "London", doubt if spilt.any() else reason, not spilt.any()
        )
    placing.take("stamps", None, "start", "the periods are numbered")
    if zone == "UTC":
        midnight_ms, next_ms, spilt = days_ms, days_ms + DAY, np.zeros_like(spilt)
    placing.starts_ms = midnight_ms + into_ms
    beyond = placing.starts_ms >= next_ms
    fault = "has a reading on a day with 48 periods. Leave it blank, or check the dates."
    period.refuse(beyond & ~spilt & (values != 0), fault)
    overfull = np.isin(days_ms, days_ms[spilt])
    _note(placing, period, overfull, "of a day with 46 periods that is given 48")
    placing.placed = ~(beyond | overfull)


def _step_ms(cells: Cells, utc_ms: Ints, meter: Ints) -> int:
    order = np.lexsort((utc_ms, meter))
    steps_ms = np.diff(utc_ms[order])[np.diff(meter[order]) == 0]
    if cells.end:
        end_ms, offset_ms = times.written(times.in_full(cells.end), "closest")
        # Some exports end a period at 29:59.
        steps_ms = (
            np.round((end_ms - np.nan_to_num(offset_ms) - utc_ms) / (10 * SECOND)) * 10 * SECOND
        )
    lengths_ms, counts = np.unique(steps_ms[steps_ms > 0], return_counts=True)
    if not counts.size:
        cells.time.refuse_row(0, "is the only time, so the step is unknown. Give more readings.")
    step_ms = int(lengths_ms[counts.argmax()])
    if HOUR % step_ms:
        fault = (
            f"has readings {TIME.format(step_ms)} apart. Give them hourly, half-hourly or finer."
        )
        raise InputError(Problem(fault, place=cells.time.place))
    if cells.end:
        # Clock times jump an hour when the clocks change.
        odd = ~np.isin(steps_ms - step_ms, (-HOUR, 0, HOUR))
        cells.end.refuse(
            odd, f"is not {TIME.format(step_ms)} after its start, as others are. Correct it."
        )
    return step_ms


def _stamps(time: Column, bounds: list[tuple[int, ...]], step_ms: int) -> tuple[str, str, bool]:
    """Files tend to hold whole days, so their first and last times show which end is stamped."""
    if time.matches(r"[ T]24:00").any():
        return "end", "days end at 24:00", True
    if (0, DAY - step_ms) in bounds:
        return "start", "the first is at midnight", True
    if (step_ms, 0) in bounds:
        return "end", "they run from one step after midnight to midnight", True
    first_ms, last_ms = bounds[0]
    if first_ms and (first_ms == step_ms or not last_ms):
        return "start", "the times could be the starts or the ends of their periods", False
    return "start", "assumed", True


def _by_clocks(clock_ms: Ints, meter: Ints, back_ms: int) -> tuple[Ints, Bools, Bools]:
    """UTC for London clock times, those that are skipped, and those that lack their twin."""
    before_ms, after_ms = times.from_london(clock_ms - back_ms)
    skipped, lone = before_ms > after_ms, np.zeros(len(clock_ms), bool)
    if (twice := np.flatnonzero(before_ms < after_ms)).size:
        twice = twice[:: -1 if np.sign(np.diff(clock_ms)).sum() < 0 else 1]
        twins = pd.Series(twice).groupby([meter[twice], clock_ms[twice]])
        second = twice[twins.cumcount().to_numpy() % 2 == 1]
        before_ms[second] = after_ms[second]
        lone[twice] = twins.transform("size").to_numpy() % 2 == 1
    return before_ms + back_ms, skipped, lone


def _zone(clock_ms: Ints, london_ms: Ints, skipped: Bools, lone: Bools) -> tuple[str, str, bool]:
    if skipped.any():
        return "UTC", "there are readings in the hour that London's clocks skip", True
    if (london_ms == clock_ms).all():
        return "UTC", "in winter this is clock time", True
    order = np.argsort(london_ms, kind="stable")
    steps_ms, jumps_ms = np.diff(london_ms[order]), np.diff((clock_ms - london_ms)[order])
    changes = (jumps_ms != 0) & (steps_ms <= np.median(steps_ms[steps_ms > 0]))
    # Rows that are all repeated would pair up in the autumn, whatever their zone.
    repeated = len(np.unique(london_ms)) == len(np.unique(clock_ms))
    doubled = np.bincount(np.unique(clock_ms, return_inverse=True)[1])
    paired = not repeated and doubled.max() > np.median(doubled)
    if not lone.any() and (paired or (changes & (jumps_ms > 0)).any()):
        return "London", "the times jump when the clocks change", True
    return (
        "London",
        "times in British Summer Time have no offset, so could be UTC or clock time",
        False,
    )
