"""Reads a trial's table of the responses to a dynamic tariff's events."""

import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.input.tables.column import Column
from cosim.input.tables.numbers import amounts
from cosim.input.tables.stated import temperature_scale, words
from cosim.input.tables.table_file import Table, only_table


class Trial(NamedTuple):
    """A home's means over each high-price event, with NaN for what the table does not give."""

    names: list[str]
    response_kw: Floats
    error_kw: Floats
    baseline_kw: Floats
    temperature_c: Floats


def read_trial(data: bytes, place: str) -> Trial:
    """A row for each event. The first column that is none of the four figures names the events."""
    example = '"Event,Response (W),Error (W),Baseline (W),Temperature (C)"'

    def figure_of(name: str) -> str | None:
        said = words(name)
        if said & {"error", "se", "stderr"}:
            return "error"
        found = said & {"response", "baseline", "temperature", "temp"}
        return min(found).replace("erature", "") if found else None

    def is_header(cells: list[str]) -> bool:
        return {"response", "error"} <= set(map(figure_of, cells))

    columns = _columns(data, place, is_header, example)
    label = next((c for c in columns if c.name and not figure_of(c.name)), None)
    if label:
        summary = label.matches(r"^\W*(total|sum|mean|average|overall|all)\b")
        label.refuse(summary, "sums up other rows, and would count as an event. Remove it.")
    lines, found = columns[0].lines, dict[str, Floats]()
    for column in columns:
        if (figure := figure_of(column.name)) is None:
            continue
        if figure in found:
            _refuse(column, f'has a second column of its kind in "{column.name}". Remove one.')
        found[figure] = values = amounts(column)
        if figure == "temp":
            if not are_celsius(column.name, values):
                _refuse(column, f'has no outdoor degrees C under "{column.name}". Convert them.')
            continue
        unit = re.search(r"(?i)(?<![a-z])(k?)(w|watts)(?![a-z])", column.name)
        if not unit:
            _refuse(column, f'has no unit of power in "{column.name}". Add (W) or (kW) to it.')
        if figure != "baseline":
            column.refuse(np.isnan(values), "is blank. Fill it in, or remove the event.")
        if figure != "response":
            column.refuse(values <= 0, "is not above zero. Correct it, or remove the event.")
        values /= 1 if unit[1] else 1000
    names = label.texts.to_pylist() if label else [f"line {line}" for line in lines]
    absent = np.full(len(lines), np.nan)
    figures = [found.get(name, absent) for name in ("response", "error", "baseline", "temp")]
    if label:
        again = pd.DataFrame(figures).T.assign(name=names).duplicated().to_numpy()
        label.refuse(again, "repeats an earlier row, and would count twice. Remove one.")
    return Trial(names, *figures)


def are_celsius(heading: str, values: Floats) -> bool:
    """Whether these can be outdoor temperatures in degrees C."""
    return temperature_scale(heading) in (None, "C") and not (np.abs(values) > 50).any()


def _refuse(column: Column, fault: str) -> NoReturn:
    raise InputError(Problem(fault, place=column.place))


def _columns(
    data: bytes, place: str, is_header: Callable[[list[str]], bool], example: str
) -> list[Column]:
    table = Table.of(only_table(data, place))
    headers = [n for n, cells in enumerate(table.top) if is_header(cells)]
    if not headers:
        _refuse(table.rows, f"has no header that names the columns. It needs one like {example}.")
    # Titles can look like a header, which is then the last before the rows.
    at = next(n for n in headers if n + 1 not in headers)
    return table.columns(table.top[at], at + 1)
