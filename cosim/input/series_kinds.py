"""Tells from its headings which kind of series a file holds."""

import re

from cosim.input.demand_file import names_national
from cosim.input.frequency_file import frequency_columns
from cosim.input.price_file import price_columns
from cosim.input.price_units import price_unit
from cosim.input.series.cells import Cells, mostly
from cosim.input.series.layouts import LEVELS
from cosim.input.series.reading import unit_in
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import temperature_scale, words

KINDS = ("meter", "demand", "prices", "tariff", "temperature", "frequency")


def temperature_columns(cells: Cells) -> list[Column]:
    named = r"temp(erature)?\b|celsius|deg|°"
    return [c for c in cells.values if re.search(named, " ".join([*words(c.name), c.name]))]


def kind_of(cells: Cells) -> tuple[str, str]:
    """With the reason."""

    def headed(columns: list[Column]) -> str:
        return f'from the heading "{columns[0].name or cells.label}"'

    values, titles = cells.values, " ".join(cells.stated.titles.texts.to_pylist())
    units = [column.texts[0].as_py() for column in cells.stated.unit_columns]
    if found := [c for c in cells.candidates if names_national(c.name)]:
        return "demand", headed(found)
    single = [c for c in price_columns(cells, "single") if not folded(c.name).startswith("price")]
    if found := price_columns(cells, "sell") + price_columns(cells, "buy") + single:
        return "prices", headed(found)
    priced = [c for c in values if price_unit(c.name or cells.label)]
    metered = (c for c in values if not price_unit(c.name or cells.label))
    if found := [c for c in metered if unit_in(c.name or cells.label)]:
        return "meter", headed(found)
    if priced:
        return "tariff", headed(priced)
    has_numbers = any(mostly(column, r"^[-+]?[\d.,]+$") for column in values)
    if not has_numbers and any(column.matches(LEVELS).any() for column in cells.candidates):
        return "tariff", "it has High, Normal or Low"
    # Among homes called A to Z, F is no frequency.
    found = [c for c in frequency_columns(cells) if len(c.name) > 1 or len(values) == 1]
    if found := found or [c for c in values if "hz" in words(c.name.lower())]:
        return "frequency", headed(found)
    if found := temperature_columns(cells):
        return "temperature", headed(found)
    if any(map(price_unit, [titles, *units])):
        return "tariff", "it states a unit of price"
    if found := price_columns(cells, "single"):
        return "prices" if cells.period else "tariff", headed(found)
    if any(map(temperature_scale, units)) or re.search(r"(?i)celsius|°|\bdeg", titles):
        return "temperature", "it states a unit of temperature"
    if any(map(unit_in, [titles, *units])):
        return "meter", "it states a unit of power or energy"
    return "meter", "assumed, as no heading says otherwise"
