"""Reads a load duration curve."""

from pathlib import Path

import numpy as np

from cosim.core.arrays import Floats
from cosim.input.tables.column import folded
from cosim.input.tables.numbers import shares
from cosim.input.tables.table_file import named_columns

_HOURS = (8760, 8766, 8784)


def read_curve(path: Path) -> tuple[Floats, Floats]:
    """Shares of the year, rising from 0 to 1, and the demand that is exceeded for each."""
    needed = {
        "share_of_year": "(share|percent)?(of)?(the)?(year|time)(share|percent)?|hours",
        "demand": "(demand|load|(shareof|percentof|of)?peak)([km](w|va)|pu|percent|ofpeak)?",
    }
    time, demand = named_columns(path, None, needed, {}, "share_of_year,demand")[0].values()
    spent, level = shares(time), shares(demand)
    time.refuse(np.isnan(spent), "is blank. Fill it, or remove the row.")
    demand.refuse(~(level >= 0), "is not a demand. Give zero or more.")
    order = np.lexsort((-level, spent))
    in_hours = folded(time.name) == "hours"
    if spent[order[-1]] not in (_HOURS if in_hours else (1,)):
        whole = "8760 hours" if in_hours else '1 or "100%"'
        time.refuse_row(order[-1], f"is the longest time, but a curve must end at {whole}.")
    if spent[order[0]] != 0 and not (in_hours and 0 < spent[order[0]] <= 1):
        time.refuse_row(order[0], "is the shortest time, but a curve must start at 0, its peak.")
    if (rises := np.flatnonzero(np.diff(level[order]) > 0)).size:
        fault = "is higher than at a shorter time. Sort the demand from its peak down."
        demand.refuse_row(order[rises[0] + 1], fault)
    if not level[order[0]]:
        demand.refuse_row(order[0], "is the peak. Give some demand.")
    return np.r_[0, spent[order] / spent.max()], np.r_[level[order[0]], level[order]]
