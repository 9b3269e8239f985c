"""What the readers of tariffs and of imbalance prices share: units, and steps."""

import math
import re

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.units import HALF_HOUR, HOUR, TIME
from cosim.input.series.cells import Cells
from cosim.input.series.reading import Meters
from cosim.input.tables.column import Column
from cosim.input.tables.numbers import amounts

_PLAUSIBLE_GBP_MWH = 20_000
UNIT_GBP_MWH = {"p/kWh": 10, "GBP/MWh": 1, "GBP/kWh": 1000, "p/MWh": 0.01}


def check_step(cells: Cells, prices: Meters) -> None:
    if prices.step_ms not in (HALF_HOUR, HOUR):
        step = TIME.format(prices.step_ms)
        cells.refuse(f"has prices {step} apart. Give one for each half hour or hour.")


def price_unit(heading: str) -> str | None:
    text = heading.lower()
    pounds = re.search(r"gbp|£|pound", text)
    pence = re.search(r"pence|(?<![a-z])p(?![a-z])|(?<![a-z])pp[km]wh", text)
    energy = re.search(r"([km])wh", text)
    if not energy or bool(pounds) == bool(pence):
        return None
    return f"{'p' if pence else 'GBP'}/{'k' if energy[1] == 'k' else 'M'}Wh"


def gbp_mwh(column: Column, unit: str) -> Floats:
    """Exactly, so that 3.99 p/kWh is the same number as 39.9 GBP/MWh."""
    prices = amounts(column, power=round(math.log10(UNIT_GBP_MWH[unit])))
    fault = "is not a plausible price. Check it, and its unit."
    column.refuse(np.abs(prices) > _PLAUSIBLE_GBP_MWH, fault)
    return prices
