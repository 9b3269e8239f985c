"""The one reader of time series: from a file's rows to values in UTC, with what was taken."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import reduce
from operator import or_

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import HOUR
from cosim.core.words import counted, some
from cosim.input.series.bmrs_file import unwrapped
from cosim.input.series.cells import Cells
from cosim.input.series.layouts import find_cells
from cosim.input.series.missing_codes import blank_codes
from cosim.input.series.placing import IN_DOUBT, Placing, Timing, place
from cosim.input.series.reading import Meters, Reading, in_words
from cosim.input.series.series import Series
from cosim.input.tables import times
from cosim.input.tables.column import Column
from cosim.input.tables.stated import unused_note

BY_OPTION = {
    "zone": "Add --zone London or --zone UTC.",
    "stamps": "Add --stamps start or --stamps end.",
    "unit": "Add --unit kW or --unit kWh.",
}
_BY_HEADING = {
    "zone": 'Add "(UTC)" or "(London)" to the heading of the times.',
    "stamps": 'Head the times "Start" or "End".',
}
# Reasons that leave nothing to remark on.
_PLAIN = r"from |in winter|settlement periods|the periods are numbered|as NESO"
_MOST_VALUES = 400_000_000


def cells_of(rows: Column, month: date | None = None) -> Cells:
    """`month` is for a file that gives only the numbers of its days."""
    cells = find_cells(unwrapped(rows), month)
    # A meter may be called #1.
    if comments := rows.comments:
        below = comments.lines > cells.stated.titles.lines.max(initial=rows.lines[0])
        if (hidden := comments.lines[below & comments.matches(r"\d[,;\t|]\W*\d")]).size:
            count = counted(len(hidden), "row")
            return replace(
                cells, notes=(f"Took {count} with # for comments, from line {hidden[0]}.",)
            )
    return cells


def _placed(
    cells: Cells, read: Callable[[Column], Floats], how: Reading, timing: Timing
) -> tuple[Cells, Floats, list[str], Ints, Placing]:
    """The rows that have values, those values, the names of the series, and the series of each."""
    whole = cells[reduce(or_, (column.filled() for column in (cells.time, *cells.values)))]
    table = np.array([read(column) for column in whole.values])
    if coded_gaps := blank_codes(whole.values, table, timing == "readings"):
        whole = replace(whole, notes=(*whole.notes, *coded_gaps))
    if not (filled := ~np.isnan(table).all(axis=0)).any():
        under = some([f'"{column.name}"' for column in cells.values if column.name] or ["them"])
        remedy = " ".join([*coded_gaps, "Export it again."])
        cells.refuse(f"has times but no readings under {under}. {remedy}")
    cells, table = whole[filled], table if filled.all() else table[:, filled]
    names, meter = [column.name for column in cells.values], np.zeros(table.shape[1], np.int64)
    if cells.ids and len(names) == 1:
        cells.ids.refuse(~cells.ids.filled(), "is blank. Say which meter the reading is from.")
        fault = "has lost its digits in a spreadsheet. Format the column as text and fill it again."
        cells.ids.refuse(cells.ids.matches(r"^\d[.,]?\d*E\+\d+$"), fault)
        coded = cells.ids.coded
        names, meter = coded.dictionary.to_pylist(), np.asarray(coded.indices, np.int64)
    sums = table.sum(axis=0, where=~np.isnan(table))
    placing = place(whole, filled, meter, sums, how.zone, how.stamps, timing)
    if not placing.placed.any():
        cells.refuse(f"has no readings that can be used. {' '.join(placing.notes)} Check --zone.")
    return cells, table, names, meter, placing


def gridded(
    cells: Cells, read: Callable[[Column], Floats], how: Reading, timing: Timing
) -> tuple[Meters, Placing]:
    """A regular series. `read` gives a column's values, with NaN for blanks."""
    cells, table, names, meter, placing = _placed(cells, read, how, timing)
    starts_ms, step_ms = placing.starts_ms[placing.placed], placing.step_ms
    first_ms = int(starts_ms.min())
    last_ms = int((placing.starts_ms + HOUR * placing.twice)[placing.placed].max())
    if (steps := (last_ms - first_ms) // step_ms + 1) * len(names) > _MOST_VALUES:
        span = f"{times.moment(first_ms):%Y-%m-%d} to {times.moment(last_ms):%Y-%m-%d}"
        cells.refuse(f"is too long, from {span}. Check its dates, or split it.")
    values, given = np.full((len(names), steps), np.nan), 0
    slots = meter * steps + (placing.starts_ms - first_ms) // step_ms
    for row, column in enumerate(cells.values):
        known = placing.placed & ~np.isnan(table[row])
        once, again = np.flatnonzero(known), np.flatnonzero(known & placing.twice)
        use, at = np.append(once, again), np.append(slots[once], slots[again] + HOUR // step_ms)
        _fill(values[row:].reshape(-1), at, table[row, use], column, use, timing, cells.beside)
        given += len(use)
    repeats = given - int((~np.isnan(values)).sum())
    placing.notes = notes = _notes(placing, cells, repeats)
    return Meters(names, first_ms, step_ms, values, placing.taken, repeats, notes), placing


def sampled(
    cells: Cells, read: Callable[[Column], Floats], how: Reading
) -> tuple[Series, Placing, int]:
    """One column of values at instants, and the number of repeats."""
    cells, (values,), _, _, placing = _placed(cells, read, how, "samples")
    rows = np.flatnonzero(placing.placed)
    times_ms, slots, counts = np.unique(placing.starts_ms[rows], False, True, True)
    if (counts > 1).any() and not (time := times.in_full(cells.time)).matches(r":\d\d:").any():
        time[placing.placed].refuse(
            counts[slots] > 1,
            "is repeated and has no seconds, which Excel drops when it saves. Use the file as it "
            "was downloaded, or format the column as yyyy-mm-dd hh:mm:ss before saving.",
        )
    _fill(grid := np.empty(len(times_ms)), slots, values[rows], cells.values[0], rows, "samples")
    placing.notes = _notes(placing, cells, repeats := len(rows) - len(grid))
    return Series(times_ms, grid), placing, repeats


def _fill(
    grid: Floats,
    slots: Ints,
    values: Floats,
    column: Column,
    rows: Ints,
    timing: Timing,
    beside: Sequence[Column] = (),
) -> None:
    """Repeats must agree."""
    grid[slots[::-1]] = values[::-1]
    if (clash := np.flatnonzero(grid[slots] != values)).size:
        other = rows[(slots == slots[clash[0]]) & (values != values[clash[0]])][0]
        fault = f"differs from line {column.lines[other]}, which has the same time."
        for label in beside:
            one, two = (
                label.texts[int(label.lines.searchsorted(column.lines[row]))].as_py()
                for row in (rows[clash[0]], other)
            )
            if one != two:
                fault += f' They have "{one}" and "{two}" under "{label.name}".'
                column.refuse_row(int(rows[clash[0]]), f"{fault} Keep the rows of only one.")
        zone = "--zone" if timing == "readings" else "the zone"
        column.refuse_row(int(rows[clash[0]]), f"{fault} Remove one, or check {zone}.")


def _notes(placing: Placing, cells: Cells, repeats: int) -> list[str]:
    dropped = [f"Dropped {counted(repeats, 'repeated reading')}."] * bool(repeats)
    return [*cells.notes, *placing.notes, *dropped, *unused_note(cells.unused)]


def settle(placing: Placing, place: str, remedies: Mapping[str, str] | None = None) -> list[str]:
    """Refuses any doubt, with its remedy. Returns notes on what the file did not state."""
    if placing.unsure_dates:
        raise InputError(placing.unsure_dates)
    for option, reason in placing.doubts.items():
        remedy = (remedies or {}).get(option, _BY_HEADING[option])
        raise InputError(Problem(f"{IN_DOUBT}: {reason}. {remedy}", place=place))
    inferred = {o: taken for o, taken in placing.taken.items() if not re.match(_PLAIN, taken[1])}
    notes = [note for note in placing.notes if not note.startswith("Columns that are not used")]
    return [f"Values were taken {in_words(inferred)}."] * bool(inferred) + notes
