"""Reads a dynamic tariff, and a table of the responses to its events."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.core.units import HALF_HOUR, HOUR, TIME
from cosim.core.words import listed
from cosim.input.series.cells import Cells
from cosim.input.series.placing import Placing
from cosim.input.series.reading import Meters, Reading
from cosim.input.series.series import Series
from cosim.input.series.series_file import cells_of, gridded
from cosim.input.tables.csv_file import Column, amounts, folded
from cosim.input.tables.stated import Said, agreed, temperature_scale, words
from cosim.input.tables.table_file import Table, only_table

_PLAUSIBLE_GBP_MWH = 20_000
UNIT_GBP_MWH = {"p/kWh": 10, "GBP/MWh": 1, "GBP/kWh": 1000, "p/MWh": 0.01}


class Responses(NamedTuple):
    """A home's means over each high-price event, with NaN for what the table does not give."""

    names: list[str]
    response_kw: Floats
    error_kw: Floats
    baseline_kw: Floats
    temperature_c: Floats


def read_tariff(
    data: bytes, place: str, levels_gbp_mwh: Mapping[str, float], zone: str | None = None
) -> tuple[Series, list[str]]:
    """GBP/MWh from the start of each half hour, without blanks, and notes on how it was read.

    Times with no offset are in `zone`, "London" or "UTC", or else as the file says, or else
    London clock time, in which tariffs are announced.
    """
    cells = cells_of(only_table(data, place))
    meters, placing = tariff_in(cells, levels_gbp_mwh, Reading(zone=zone))
    notes = [meters.sentence().replace("Readings", "Prices"), *meters.notes]
    if "zone" in placing.doubts:
        notes.insert(0, "Times were taken as London clock time.")
    return meters.half_hours(), notes


def tariff_in(cells: Cells, levels: Mapping[str, float], how: Reading) -> tuple[Meters, Placing]:
    """GBP/MWh."""
    price, said = _price_column(cells, levels)
    unit = said and said.value
    cells = replace(cells.only([price]), ids=None)
    meters, placing = gridded(cells, lambda column: _prices(column, unit, levels), how, "schedule")
    check_step(cells, meters)
    if said:
        placing.state("unit", None, said)
    return meters, placing


def check_step(cells: Cells, prices: Meters) -> None:
    if prices.step_ms not in (HALF_HOUR, HOUR):
        step = TIME.format(prices.step_ms)
        cells.refuse(f"has prices {step} apart. Give one for each half hour or hour.")


def tariff_csv(series: Series) -> bytes:
    """A file that `read_tariff` reads back exactly."""
    starts = np.datetime_as_string(series.times_ms.astype("datetime64[ms]"), "m", "UTC")
    rows = zip(starts, series.values.tolist(), strict=True)
    return ("half_hour_start,price_gbp_mwh\n" + "".join(f"{t},{p!r}\n" for t, p in rows)).encode()


def read_responses(data: bytes, place: str) -> Responses:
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
    return Responses(names, *figures)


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


def price_unit(heading: str) -> str | None:
    text = heading.lower()
    pounds = re.search(r"gbp|£|pound", text)
    pence = re.search(r"pence|(?<![a-z])p(?![a-z])|(?<![a-z])pp[km]wh", text)
    energy = re.search(r"([km])wh", text)
    if not energy or bool(pounds) == bool(pence):
        return None
    return f"{'p' if pence else 'GBP'}/{'k' if energy[1] == 'k' else 'M'}Wh"


def _price_column(cells: Cells, levels: Mapping[str, float]) -> tuple[Column, Said | None]:
    """With its unit, unless it holds levels."""
    units = cells.stated.units(price_unit, listed(UNIT_GBP_MWH, "or"))
    columns = cells.candidates
    priced = [column for column in columns if price_unit(column.name or cells.label)]
    if units and not priced:
        numeric = [c for c in columns if c.matches(r"^[-+]?\d*[.,]?\d+$").any()]
        priced = [
            c for c in numeric if re.search("price|rate|value|cost|tariff|^$", folded(c.name))
        ]
    labelled = [column for column in columns if column.matches(f"^({'|'.join(levels)})$").any()]
    if len(found := priced or labelled) > 1:
        names = listed(f'"{column.name}"' for column in found)
        cells.refuse(f"has prices under {names}. Keep one of them.")
    if not found:
        cells.refuse(
            "has neither High, Normal and Low, nor prices with their unit. Head a column of prices "
            'like "Price (p/kWh)" or "Price (GBP/MWh)".'
        )
    in_heading = price_unit(found[0].name or cells.label)
    return found[0], agreed(units, in_heading, found[0].place) if priced else None


def _prices(column: Column, unit: str | None, levels: Mapping[str, float]) -> Floats:
    if unit is not None:
        return gbp_mwh(column, unit)
    prices = column.convert(lambda text: levels.get(text.lower(), np.nan))
    fault = "is not a price level. Write High, Normal or Low."
    column.refuse(np.isnan(prices) & column.filled(), fault)
    return prices


def gbp_mwh(column: Column, unit: str) -> Floats:
    """Exactly, so that 3.99 p/kWh is the same number as 39.9 GBP/MWh."""
    prices = amounts(column, power=round(math.log10(UNIT_GBP_MWH[unit])))
    fault = "is not a plausible price. Check it, and its unit."
    column.refuse(np.abs(prices) > _PLAUSIBLE_GBP_MWH, fault)
    return prices
