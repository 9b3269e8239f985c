"""Places a series' rows in UTC, from what the file shows and what options say."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, HALF_HOUR, HOUR, SECOND, TIME
from cosim.core.words import counted
from cosim.input.series import clock_changes
from cosim.input.series.cells import Cells, period_numbers, stamps_named
from cosim.input.series.period_times import zone_shown
from cosim.input.series.stamps import close_days, closing_midnights, likely_stamps
from cosim.input.tables import times
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import Said, agreed

ZONES, STAMPS = ("London", "UTC"), ("start", "end")
IN_DOUBT = "can be read in more than one way"

Timing = Literal["readings", "settlement", "schedule", "samples"]
"""A meter's readings may be kept in any way. Settlement data keep to London's periods. A schedule
is announced by the clock, and may ignore its changes. Samples are of instants, at any spacing."""


@dataclass
class Placing:
    """`taken` has each choice and its reason, and `doubts` why any is no more than a guess."""

    starts_ms: Ints = field(init=False)
    placed: Bools = field(init=False)
    twice: Bools = field(init=False)
    """Rows of a schedule that also serve an hour later."""
    step_ms: int = HALF_HOUR
    taken: dict[str, tuple[str, str]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unsure_dates: Problem | None = None
    used: list[str] = field(default_factory=list)
    """The headings of the values."""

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
    cells: Cells,
    filled: Bools,
    meter: Ints,
    values: Floats,
    zone: str | None,
    stamps: str | None,
    timing: Timing,
) -> Placing:
    """Of the `filled` rows. For each, `meter` has a number and `values` its readings' sum."""
    placing = Placing(used=[column.name for column in cells.values])
    clock_ms, offset_ms, order = times.written(cells.time)
    if order:
        placing.take("dates", None, order.value, order.reason)
        placing.unsure_dates = order.doubt if timing in ("settlement", "samples") else None
    if not cells.period:
        clock_ms += DAY * closing_midnights(clock_ms, cells.time.lines)
    is_closed = timing != "samples" and close_days(clock_ms, cells.heading)
    utc_ms = clock_ms - np.nan_to_num(offset_ms).astype(np.int64)
    # Rows with no reading still show where the file's days start and end.
    ends = [utc_ms.argmin(), utc_ms.argmax()]
    bounds = [tuple(ms % DAY) for ms in (clock_ms[ends], times.to_london(utc_ms[ends]))]
    cells, clock_ms, utc_ms = cells[filled], clock_ms[filled], utc_ms[filled]
    placing.placed, placing.twice = np.ones(len(utc_ms), bool), np.zeros(len(utc_ms), bool)
    bare = np.isnan(offset_ms[filled])
    # What a title says of zones may be the story of times that have since been given offsets.
    has_offsets = not (cells.period or bare.any())
    stated, untitled = cells.stated, cells.stated.without_titles()
    if has_offsets or (timing == "samples" and untitled.zone(cells.heading)):
        stated = untitled
    if said := stated.zone(cells.heading, has_offsets):
        zone = placing.state("zone", None if timing == "samples" else zone, said)
    if cells.period:
        cells.time.refuse(
            clock_ms % DAY != 0, "is not a date alone, as a period needs. Correct it."
        )
        if stamps == "end":
            fault = "has numbered periods, and no times that could be their ends."
            cells.refuse(f"{fault} Leave out --stamps.")
        _by_period(placing, cells, clock_ms, cells.period, values, zone, timing)
        return placing
    back_ms = 0
    if timing != "samples":
        placing.step_ms = _step_ms(cells, utc_ms, meter, timing)
        remarks = [] if cells.end else cells.stated.stamps()
        if said := agreed(remarks, stamps_named(cells.heading), cells.time.place):
            stamps = placing.state("stamps", stamps, said)
        elif is_closed:
            stamps = placing.take("stamps", stamps, "end", "days end at 23:59, taken as 24:00")
        else:
            stamps = placing.take(
                "stamps", stamps, *likely_stamps(cells.time, bounds, placing.step_ms)
            )
        back_ms = placing.step_ms * (stamps == "end")
    if bare.any():
        rows = _Bare(bare, clock_ms[bare], meter[bare], values[bare])
        utc_ms[bare] = _by_zone(placing, cells, rows, zone, back_ms, timing)
    else:
        placing.take("zone", None, "UTC", "from the offsets in the file")
    placing.starts_ms = utc_ms - back_ms
    if timing != "samples":
        step = TIME.format(placing.step_ms)
        fault = f"is not on the file's step of {step}. Correct it or remove it."
        cells.time.refuse(placing.starts_ms % placing.step_ms != 0, fault)
    return placing


class _Bare(NamedTuple):
    """The rows whose times have no offset."""

    which: Bools
    clock_ms: Ints
    meter: Ints
    values: Floats


def _by_zone(
    placing: Placing, cells: Cells, bare: _Bare, zone: str | None, back_ms: int, timing: Timing
) -> Ints:
    if zone == "UTC":
        placing.taken.setdefault("zone", (zone, "from --zone"))
        return bare.clock_ms
    # Across a change, some write a period's end by the new clocks and some by the old.
    ways = [
        clock_changes.by_twins(*bare[1:], ms)
        for ms in sorted({0, back_ms}, reverse=timing == "schedule")
    ]
    london_ms, skipped, lone = min(ways, key=lambda way: int(way[1].sum() + way[2].sum()))
    if "zone" not in placing.taken:
        likely, reason, sure = clock_changes.likely_zone(bare.clock_ms, london_ms, skipped, lone)
        # A grid has cells for the skipped hour whatever its zone, and they may be padding.
        sure &= not (cells.is_grid and skipped.any())
        if timing == "schedule" and (skipped.any() or not sure):
            likely, reason, sure = "London", clock_changes.IN_SUMMER, False
        zone = placing.take("zone", zone, likely, reason, sure)
    if zone == "UTC":
        return bare.clock_ms
    time = cells.time[bare.which]
    if timing == "samples":
        return clock_changes.by_order(time, bare.clock_ms)
    if timing != "schedule":
        placing.placed[bare.which] = ~(skipped | lone)
        _note(placing, time, skipped, "at a time that London's clocks skip")
        _note(placing, time, lone, "given once for a time that happens twice")
    elif skipped.any() or lone.any():
        placing.placed[bare.which], placing.twice[bare.which] = ~skipped, lone
        placing.notes.append(
            f"It ignores the changes of the clocks, as one in UTC would: "
            f"{counted(int(skipped.sum()), 'row')} in the hour that is skipped went unused, and "
            f"{counted(int(lone.sum()), 'row')} in the hour that is repeated served twice."
        )
    return london_ms


def _note(placing: Placing, column: Column, dropped: Bools, why: str) -> None:
    if dropped.any():
        first = f"the first on line {column.lines[dropped.argmax()]}"
        placing.notes.append(f"Left out {counted(int(dropped.sum()), 'reading')} {why}, {first}.")


def _by_period(
    placing: Placing,
    cells: Cells,
    days_ms: Ints,
    period: Column,
    values: Floats,
    zone: str | None,
    timing: Timing,
) -> None:
    into_ms = (period_numbers(period) - 1) * HALF_HOUR
    if cells.witness and (said := zone_shown(cells.witness, days_ms, into_ms)):
        if "zone" in placing.taken:
            agreed([said], zone, said.place, placing.taken["zone"][1].removeprefix("from the "))
        zone = placing.state("zone", zone, said)
    midnight_ms, next_ms = (times.from_london(days_ms + ms)[0] for ms in (0, DAY))
    # Sheets pad their short days with zeros.
    over = (midnight_ms + into_ms >= next_ms) & (values != 0)
    spilt = over & (into_ms < DAY)
    if timing != "readings" and zone != "UTC" and over.any():
        row = int(over.argmax())
        day, count = times.moment(midnight_ms[row]), (next_ms - midnight_ms)[row] // HALF_HOUR
        fault = f"is not in {day:%Y-%m-%d}, which has periods 1 to {count}."
        period.refuse_row(row, f"{fault} Count half hours from midnight in London.")
    if "zone" not in placing.taken:
        # Meters keep to UTC, and a day of 46 or 50 periods is all that shows that a file does not.
        is_open = (midnight_ms != days_ms).any() and (next_ms - midnight_ms == DAY).all()
        if (
            is_open
            and not zone
            and timing == "readings"
            and "settlement" not in folded(cells.heading)
        ):
            placing.notes.append(
                "Its periods were counted from midnight in London, in summer time. If its days "
                "are in GMT all year, as many meters' are, add --zone UTC."
            )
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


def _step_ms(cells: Cells, utc_ms: Ints, meter: Ints, timing: Timing) -> int:
    # A heading that gives the step keeps half hours with gaps between from passing for hours.
    if timing != "readings" and folded(cells.heading).startswith("halfhour"):
        return HALF_HOUR
    order = np.lexsort((utc_ms, meter))
    steps_ms = np.diff(utc_ms[order])[np.diff(meter[order]) == 0]
    if cells.end:
        end_ms, offset_ms, _ = times.written(cells.end)
        # Some exports end a period at 29:59.
        steps_ms = (
            np.round((end_ms - np.nan_to_num(offset_ms) - utc_ms) / (10 * SECOND)) * 10 * SECOND
        )
    lengths_ms, counts = np.unique(steps_ms[steps_ms > 0], return_counts=True)
    if not counts.size:
        if timing != "readings":
            return HALF_HOUR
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
