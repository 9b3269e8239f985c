"""Reads a dynamic tariff."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.words import listed
from cosim.input.price_units import UNIT_GBP_MWH, check_step, gbp_mwh, price_unit
from cosim.input.series.cells import Cells
from cosim.input.series.placing import Placing
from cosim.input.series.reading import Meters, Reading
from cosim.input.series.series import Series
from cosim.input.series.series_file import cells_of, gridded
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import Said, agreed
from cosim.input.tables.table_file import only_table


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


def tariff_csv(series: Series) -> bytes:
    """A file that `read_tariff` reads back exactly."""
    starts = np.datetime_as_string(series.times_ms.astype("datetime64[ms]"), "m", "UTC")
    rows = zip(starts, series.values.tolist(), strict=True)
    return ("half_hour_start,price_gbp_mwh\n" + "".join(f"{t},{p!r}\n" for t, p in rows)).encode()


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
