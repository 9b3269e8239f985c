"""Reads imbalance prices, as Elexon publishes them or in any other layout."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cosim.core.words import listed
from cosim.input.price_units import UNIT_GBP_MWH, check_step, gbp_mwh, price_unit
from cosim.input.series.cells import Cells
from cosim.input.series.placing import Placing
from cosim.input.series.reading import Meters, Reading
from cosim.input.series.series import Series
from cosim.input.series.series_file import cells_of, gridded, settle
from cosim.input.tables.column import Column, folded
from cosim.input.tables.stated import Said, agreed
from cosim.input.tables.table_file import only_table
from cosim.input.text_file import read_bytes

_EXAMPLE = (
    "Settlement Date,Settlement Period,System Sell Price (GBP/MWh),System Buy Price (GBP/MWh)"
)
_UNIT = r"(in)?(\w{0,9}[km]wh|gbp|eur|usd|p|pence)?"
_PRICES = {
    "sell": f"((system)?sell(price)?(ssp)?|ssp){_UNIT}",
    "buy": f"((system)?buy(price)?(sbp)?|sbp){_UNIT}",
    "single": f"(system|imbalance|cashout)price{_UNIT}|price{_UNIT}",
}
_OTHER_MONEY = r"(?i)[€$]|eur|usd"


class Prices(NamedTuple):
    """GBP/MWh. What is cut earns `sell`, and payback costs `buy`."""

    sell: Series
    buy: Series
    place: str


def read_prices(path: Path, notes: list[str] | None = None) -> Prices:
    cells = cells_of(only_table(read_bytes(path), str(path)))
    meters, placing = prices_in(cells, Reading())
    remarks = settle(placing, str(path))
    if notes is not None:
        notes += (f"{path.name}: {remark}" for remark in remarks)
    sell, buy = meters.half_hours(0), meters.half_hours(-1)
    if not (len(sell.values) and len(buy.values)):
        cells.refuse("has a column of prices that is blank. Fill it, or give one System Price.")
    return Prices(sell, buy, str(path))


def price_columns(cells: Cells, side: str) -> list[Column]:
    """`side` is sell, buy or single."""
    return [
        column for column in cells.candidates if re.fullmatch(_PRICES[side], folded(column.name))
    ]


def prices_in(cells: Cells, how: Reading) -> tuple[Meters, Placing]:
    """GBP/MWh, to sell and then to buy, or a single price that serves as both."""
    named = {side: price_columns(cells, side) for side in _PRICES}
    for twins in named.values():
        if len(twins) > 1:
            cells.refuse(
                f"has columns for the same thing: {listed(c.name for c in twins)}. Keep one."
            )
    sides = [side for side in ("sell", "buy") if named[side]]
    found = named["sell"] + named["buy"] or named["single"] or cells.values * cells.is_grid
    if len(sides) == 1 or not found:
        has = f"only a {sides[0]} price" if sides else "no column of prices"
        cells.refuse(
            f'has {has}. It needs a line like "{_EXAMPLE}", or one column called System Price.'
        )
    said = {column.name: _unit(column, cells) for column in found}
    units = {name: each.value if each else "GBP/MWh" for name, each in said.items()}
    cells = replace(cells.only(found), ids=None)
    meters, placing = gridded(cells, lambda c: gbp_mwh(c, units[c.name]), how, "settlement")
    check_step(cells, meters)
    first = said[found[0].name]
    reason = f"from the {first.source}" if first else "assumed, as Elexon gives prices in it"
    placing.take("unit", None, listed(dict.fromkeys(units.values())), reason)
    return meters, placing


def _unit(price: Column, cells: Cells) -> Said | None:
    known, name = listed(UNIT_GBP_MWH, "or"), price.name or cells.label
    # A code page can turn the pound sign into something else, and prices by the MWh are in pounds.
    in_heading = price_unit(name) or ("GBP/MWh" if "mwh" in name.lower() else None)
    unclear = not in_heading and re.search(r"(?i)kwh|pence|\(p\)", name)
    if unclear or re.search(_OTHER_MONEY, name):
        cells.refuse(f'has a unit that is not known in "{name}". Give prices in {known}.')
    return agreed(cells.stated.units(price_unit, known), in_heading, price.place)
