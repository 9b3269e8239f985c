"""Reads demand that may be NESO's for the nation, or a substation's own readings."""

from pathlib import Path

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError
from cosim.core.units import DAY, HALF_HOUR
from cosim.core.words import counted
from cosim.input.arguments import require
from cosim.input.demand_file import names_national, read_demand
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import Reading
from cosim.input.series.series import Series
from cosim.input.tables.column import folded
from cosim.input.tables.table_file import Table, read_rows
from cosim.input.text_file import read_bytes

_SPIKE = 1.25  # assumed: a peak this far above the readings on each side is suspect


def is_national(path: Path) -> bool:
    try:
        rows = read_rows(path)
    except InputError:  # the meter's reader can choose among sheets, or else it says what is wrong
        return False
    headings = {folded(cell) for cells in Table.of(rows).top for cell in cells}
    # Elexon's file would otherwise pass as a meter's, by its column of imbalance in MWh.
    has_prices = any(name.startswith(("systemsellprice", "systembuyprice")) for name in headings)
    require(str(path), not has_prices, "holds imbalance prices, not demand. Give a file of demand.")
    return any(map(names_national, headings))


def spike_share(values: Floats) -> float:
    """How far the peak is above the readings beside it, if that is suspect, or else zero."""
    padded = np.pad(np.nan_to_num(values), 1)
    beside = padded[padded.argmax() + np.array([-1, 1])].max()
    return float(padded.max() / beside - 1) if 0 < _SPIKE * beside < padded.max() else 0.0


def read_shape(path: Path, column: str | None, sheet: str | None, notes: list[str]) -> Series:
    """Demand in any unit, for its proportions over a year."""
    if sheet is None and is_national(path):
        series = read_demand(read_bytes(path), str(path), column or "ND", notes=notes)
        step_ms = HALF_HOUR
    else:
        meters = read_meters(path, Reading(column=column, sheet=sheet, is_shape=True))
        series, step_ms = meters.series(), meters.step_ms
        notes += meters.notes
    values, steps = series.values, int(np.ptp(series.times_ms)) // step_ms + 1
    require(
        str(path), values.max() > 0, "never imports, so it has no peak. Give demand as positive."
    )
    exports = int((values < 0).sum())
    fault = f"has {exports:,} of {len(values):,} readings negative. Give demand as positive."
    require(str(path), 2 * exports < len(values), fault)
    if exports:
        notes.append(f"{counted(exports, 'reading')} of export count as no demand.")
    days = steps * step_ms / DAY
    notes.append(f"The curve has the shape of {counted(len(values), 'reading')} in {path.name}.")
    if abs(days - 365.25 * max(round(days / 365.25), 1)) > 7:
        notes.append(
            f"They span {counted(round(days), 'day')}, which stand for a year with all its seasons."
        )
    if steps > len(values):
        notes.append(f"The {steps - len(values):,} that are missing are taken to be like the rest.")
    if above := spike_share(values):
        notes.append(
            f"The peak is {above:.0%} above the readings beside it. It scales "
            "the whole curve, so remove it if it is a fault or a transfer of load."
        )
    return series
