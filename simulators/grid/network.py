"""A pandapower net, renumbered densely, with the way back to the user's own names."""

import copy
import re
from typing import Any

import numpy as np
import pandas as pd

from cosim.core.arrays import Array, Floats
from cosim.core.errors import suggest
from cosim.input.networks.checks import SWITCHED_TABLES, bus_columns, element_tables

BRANCH_TABLES = ("line", "trafo", "trafo3w")

Cell = tuple[str, int, str]
State = dict[Cell, float]
"""How the network differs from its file: a value for each (table, row, column)."""


class Network:
    """Inside, an element is its row number, and a branch is its place in `BRANCH_TABLES` order.

    `phases` is 3 if the simulator solves each phase, and 1 if it takes the network as balanced.
    """

    def __init__(
        self,
        net: Any,
        min_voltage_pu: float = 0.94,
        max_voltage_pu: float = 1.06,
        phases: int = 1,
        max_unbalance_percent: float = 2.0,
    ) -> None:
        self.phases, self.max_unbalance_percent = phases, max_unbalance_percent
        self.index: dict[str, Array] = {t: net[t].index.to_numpy() for t in element_tables(net)}
        self.net = _renumbered(net)
        self.buses = len(net.bus)
        self.branches = [(t, row) for t in BRANCH_TABLES for row in range(len(net[t]))]
        self.min_voltage_pu = _limit(net.bus, "min_vm_pu", min_voltage_pu)
        self.max_voltage_pu = _limit(net.bus, "max_vm_pu", max_voltage_pu)

    def name(self, table: str, row: int) -> str:
        name = self.net[table]["name"].iat[row]
        is_blank = pd.isna(name) is True or name == ""  # `isna` of a list is an array
        return f"{table} {self.index[table][row]}" if is_blank else str(name)

    def find(self, label: str | int, *tables: str) -> tuple[str, int]:
        """The element with this name or index. Raises `KeyError` with the cause and remedy."""
        text, table = str(label), tables[0]
        noun = "transformer" if table == "trafo" else table
        rows = [(t, row) for t in tables for row in range(len(self.net[t]))]
        names = [self.name(*row) for row in rows]
        found = {row for row, name in zip(rows, names, strict=True) if name == text}
        explicit = re.fullmatch(r"index (\d+)", text)
        if explicit or isinstance(label, int) or (text.isdecimal() and not found):
            index = int(explicit[1] if explicit else text)
            found |= {(table, int(row)) for row in np.flatnonzero(self.index[table] == index)}
        if len(found) == 1:
            return found.pop()
        if found:
            choices = " or ".join(f'"index {self.index[t][row]}"' for t, row in sorted(found)[:6])
            raise KeyError(f'"{label}" fits more than one {noun}. Write {choices}.')
        raise KeyError(f'the network has no {noun} "{label}". {suggest(text, names)}')

    def headroom(self, loading_percent: Floats, vm_pu: Floats) -> Floats:
        """Distance to every limit in percentage points, negative when it is broken.

        The limits are each branch's rating, then each bus's lowest voltage, then its highest.
        If `vm_pu` has a row for each phase, the worst counts.
        """
        below = vm_pu - self.min_voltage_pu
        above = self.max_voltage_pu - vm_pu
        if vm_pu.ndim == 2:
            below, above = below.min(axis=0), above.min(axis=0)
        return np.concatenate([100 - loading_percent, 100 * below, 100 * above])

    def voltage_limit(self, limit: int) -> tuple[bool, int]:
        """For a limit of `headroom` that is no rating: whether it is a highest, and its bus."""
        side, bus = divmod(limit - len(self.branches), self.buses)
        return bool(side), bus


def source_buses(net: Any) -> list[int]:
    """Of each `ext_grid` and slack `gen` that is in service, at a bus that is."""
    slacks = ((net.ext_grid, True), (net.gen, net.gen["slack"].to_numpy(bool)))
    buses = (
        bus
        for table, is_slack in slacks
        for bus in table["bus"].to_numpy()[table["in_service"].to_numpy(bool) & is_slack].tolist()
    )
    return [bus for bus in buses if net.bus.at[bus, "in_service"]]


def _limit(buses: Any, column: str, default: float) -> Floats:
    given = buses[column].to_numpy(float, na_value=np.nan) if column in buses else np.nan
    # pandapower fills unset limits with 0 and 2.
    return np.where((given > 0) & (given < 2), given, np.full(len(buses), default))


def _renumbered(original: Any) -> Any:
    """pandapower sizes its look-ups by the largest index, so gaps can cost gigabytes."""
    net = copy.copy(original)  # only a solver writes to the other tables, and in its own copy
    for table in element_tables(net):
        frame = original[table]
        net[table] = frame.copy() if table == "bus_dc" else frame.reset_index(drop=True)
        for column in bus_columns(net, table) if len(frame) else ():
            net[table][column] = original.bus.index.get_indexer(frame[column])
    element = original.switch["element"].to_numpy(np.int64, copy=True)
    for kind, table in SWITCHED_TABLES.items():
        rows = (original.switch["et"] == kind).to_numpy()
        element[rows] = original[table].index.get_indexer(element[rows])
    net.switch["element"] = element
    net.user_pf_options = {}  # they override runpp's arguments, and can bring back a flat start
    return net
