"""Reads meter readings as mean kW, or temperatures as they are."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.core.units import HOUR
from cosim.core.words import counted, listed, some
from cosim.input.mpans import mpan_fault
from cosim.input.series.cells import Cells
from cosim.input.series.choosing import chosen
from cosim.input.series.placing import IN_DOUBT, Placing
from cosim.input.series.reading import CHOICES, KW, Meters, Reading, unit_in
from cosim.input.series.series_file import BY_OPTION, cells_of, gridded
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts
from cosim.input.tables.stated import Said, agreed, temperature_scale, words
from cosim.input.tables.table_file import read_rows

_NO_UNIT = "does not say what its readings are in"

_Answer = TypeVar("_Answer")


def read_meters(
    path: Path, how: Reading | None = None, *, every: bool = False, plain: bool = False
) -> Meters:
    """One meter, or with `every` all that the file has. `plain` values are degrees C.

    Refuses a file whose zone is in doubt. Times that could be either are taken as starts.
    """
    how = how or Reading()
    cells = chosen(cells_of(read_rows(path, how.sheet), how.month), how, every, plain)
    meters, doubts = _read(cells, how, plain)
    if "zone" in doubts and not how.is_shape:
        cells.refuse(f"{IN_DOUBT}: {doubts['zone']}. {BY_OPTION['zone']}")
    return replace(
        meters, taken=meters.taken | {o: (meters.taken[o][0], "assumed") for o in doubts}
    )


def beyond_doubt(
    path: Path,
    how: Reading,
    calculate: Callable[[Meters], _Answer],
    outcome: Callable[[_Answer], str] = str,
    *,
    plain: bool = False,
) -> tuple[Meters, _Answer]:
    """One meter and an answer from it, whose `outcome` is the same however a doubt is settled."""
    cells = chosen(cells_of(read_rows(path, how.sheet), how.month), how, False, plain)
    meters, doubts = _read(cells, how, plain)
    if not doubts:
        return meters, calculate(meters)
    results = {}
    for choices in itertools.product(*(CHOICES[option] for option in doubts)):
        way: dict[str, Any] = dict(zip(doubts, choices, strict=True))
        reading = _read(cells, replace(how, **way), plain)[0]
        results[" ".join(f"--{o} {choice}" for o, choice in way.items())] = calculate(reading)
    if len(set(map(outcome, results.values()))) > 1:
        ways = (f"{options} ({outcome(answer)})" for options, answer in results.items())
        cells.refuse(f"{IN_DOUBT}: {listed(doubts.values())}. Add {listed(ways, 'or')}.")
    same = {o: (meters.taken[o][0], "assumed, as the other gives the same result") for o in doubts}
    return replace(meters, taken=meters.taken | same), next(iter(results.values()))


def meters_in(cells: Cells, how: Reading, plain: bool) -> tuple[Meters, Placing]:
    """Whatever is in doubt is guessed, and the placing says so."""
    meters, placing = gridded(cells, amounts, how, "readings")
    if plain:
        found = cells.stated.units(temperature_scale, "C")
        for column in cells.values:
            if words(column.name) - {"c", "f", "k"} and (scale := temperature_scale(column.name)):
                found.append(Said(scale, "heading", column.place))
        for said in found:
            if said.value != "C":
                fault = f"has a {said.source} that says {said.value}. Convert it to degrees C."
                raise InputError(Problem(fault, place=said.place))
        return meters, placing
    units = cells.stated.units(unit_in, listed(CHOICES["unit"], "or"))
    each = [_unit(column, cells, units, how, placing) for column in cells.values]
    if len(set(each)) > 1:
        placing.take("unit", None, listed(dict.fromkeys(each)), "from the headings")
    kw = [[KW[u.rstrip("h")] * (HOUR / meters.step_ms if u.endswith("h") else 1)] for u in each]
    np.multiply(meters.values, kw, out=meters.values)
    if any(map(_only_rises, meters.values)):
        note = "The readings only rise. If they are a meter's running total, give its steps."
        meters.notes.append(note)
    if cells.ids and len(cells.values) == 1 and "mpan" in folded(cells.ids.name):
        cores = {name: "".join(name.split())[-13:] for name in meters.names}
        if wrong := [name for name, core in cores.items() if mpan_fault(core)]:
            lack = f"13 digits with a right check digit: {some(wrong)}"
            meters.notes.append(f"It has {counted(len(wrong), 'MPAN')} without {lack}.")
    return meters, placing


def _unit(column: Column, cells: Cells, units: list[Said], how: Reading, placing: Placing) -> str:
    if said := agreed(units, unit_in(column.name) or unit_in(cells.label), column.place):
        return placing.state("unit", how.unit, said)
    if cells.end and folded(column.name) == "consumption":
        reason = "assumed, as suppliers give the consumption from a start to an end in kWh"
        return placing.take("unit", how.unit, "kWh", reason)
    if placing.step_ms == HOUR:
        return placing.take("unit", how.unit, "kW", "assumed, and hourly kWh are the same")
    return placing.take("unit", how.unit, "kW", f"it {_NO_UNIT}", how.is_shape)


def _read(cells: Cells, how: Reading, plain: bool) -> tuple[Meters, dict[str, str]]:
    meters, placing = meters_in(cells, how, plain)
    if "unit" in placing.doubts:
        cells.refuse(f"{_NO_UNIT}. {BY_OPTION['unit']}")
    return meters, placing.doubts


def _only_rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).sum() > 48 and not (steps < 0).any())
