"""Finds what in a pandapower net would crash the solver or give a wrong answer in silence."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cosim.core.errors import InputError, Problem

SWITCHED_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}

_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus")
_POWERS = ("p_mw", "q_mvar", "scaling")
_ANY_NUMBER = {
    "load": _POWERS,
    "sgen": _POWERS,
    "storage": _POWERS,
    "gen": ("p_mw",),
    "line": ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("vkr_percent", "pfe_kw", "i0_percent"),
}
_ABOVE_ZERO = {
    "bus": ("vn_kv",),
    "ext_grid": ("vm_pu",),
    "gen": ("vm_pu",),
    "line": ("length_km", "parallel"),
    "trafo": ("sn_mva", "vn_hv_kv", "vn_lv_kv", "parallel", "df"),
}


def element_tables(net: Any) -> list[str]:
    """The bus table, and every table of things that connect to buses."""
    tables = [name for name, table in net.items() if isinstance(table, pd.DataFrame)]
    is_input = [name for name in tables if not name.startswith(("res_", "_"))]
    return ["bus", *(name for name in is_input if name != "bus" and bus_columns(net, name))]


def bus_columns(net: Any, table: str) -> list[str]:
    if table in ("bus", "measurement"):
        return []
    return [column for column in _BUS_COLUMNS if column in net[table]]


def tap_changer_types(trafo: Any) -> Any:
    """The type that pandapower takes each changer for, whichever columns the table has."""
    types = pd.Series(None, trafo.index, dtype=object)
    if "tap_changer_type" in trafo:
        types = trafo["tap_changer_type"].astype(object)
        if "tap_dependency_table" in trafo:
            types = types.mask(trafo["tap_dependency_table"].isin([True]), "Tabular")
    elif "tap_phase_shifter" in trafo:
        types[:] = np.where(trafo["tap_phase_shifter"].isin([True]), "Ideal", "Ratio")
    return types


def has_working_taps(trafo: Any) -> Any:
    """pandapower ignores the tap position unless the changer's type and side are set."""
    typed = tap_changer_types(trafo).isin(["Ratio", "Symmetrical", "Ideal", "Tabular"])
    return typed & trafo["tap_side"].notna() & trafo["tap_pos"].notna()


def check_network(net: Any, place: str, notes: list[str]) -> None:
    """Raise `InputError` with every fault. Settle what can be settled, and say so in `notes`."""
    try:
        faults = list(_faults(net))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        faults = [f"a table is damaged or lacks a column ({error}). Save it again from pandapower."]
    if faults:
        raise InputError(*(Problem(fault, place=place) for fault in faults))
    trafo = net.trafo
    off_neutral = (trafo["tap_pos"].astype(float) - trafo["tap_neutral"].astype(float)).abs() > 0
    if (inert := off_neutral & ~has_working_taps(trafo)).any():
        notes.append(f"{_rows('trafo', inert)}: taps do nothing, as tap_changer_type is not set.")
    if (unrated := ~(net.line["max_i_ka"].astype(float) > 0)).any():
        notes.append(f"{_rows('line', unrated)}: no max_i_ka, so never counted as overloaded.")
    zip_columns = [column for column in net.load if column.startswith(("const_z", "const_i"))]
    if (dependent := (net.load[zip_columns].fillna(0) != 0).any(axis=1)).any():
        notes.append(
            f"{_rows('load', dependent)}: taken as constant power. pandapower would apply their "
            "voltage dependence to all else at the bus, and power would not balance."
        )
    net.load[zip_columns] = 0.0


def _faults(net: Any) -> Iterator[str]:
    for table in element_tables(net):
        frame = net[table]
        if len(frame) and not pd.api.types.is_integer_dtype(frame.index):
            yield f"{table}: the index is not whole numbers. Number the rows."
        if frame.index.has_duplicates:
            twice = pd.Series(frame.index.duplicated(), frame.index)
            yield f"{_rows(table, twice)}: the index is used twice. Give each row its own."
        for column in bus_columns(net, table):
            if (unknown := ~frame[column].isin(net.bus.index)).any():
                first = frame.loc[unknown, column].iloc[0]
                yield f"{_rows(table, unknown)}: {column} {first} is not in the bus table. Correct it."
        for columns, least, wanted in ((_ANY_NUMBER, -np.inf, ""), (_ABOVE_ZERO, 0, " above zero")):
            for column in columns.get(table, ()):
                values = pd.to_numeric(frame[column], errors="coerce")
                if (bad := ~((values > least) & (values < np.inf))).any():
                    first = frame.loc[bad, column].iloc[0]
                    yield f"{_rows(table, bad)}: {column} is {first}. Give a number{wanted}."
    for kind, table in SWITCHED_TABLES.items():
        if (
            loose := (net.switch["et"] == kind) & ~net.switch["element"].isin(net[table].index)
        ).any():
            yield f"{_rows('switch', loose)}: element is not in the {table} table. Correct it."
    if (short := (net.line["r_ohm_per_km"] == 0) & (net.line["x_ohm_per_km"] == 0)).any():
        yield f"{_rows('line', short)}: no impedance. Use a bus-bus switch instead."
    for table in ("trafo", "trafo3w"):
        trafo = net[table]
        position, low, high = (trafo[f"tap_{name}"].astype(float) for name in ("pos", "min", "max"))
        if (beyond := has_working_taps(trafo) & ((position < low) | (position > high))).any():
            yield f"{_rows(table, beyond)}: tap_pos is outside tap_min to tap_max. Correct it."
        if "tap_dependent_impedance" in trafo and trafo["tap_dependent_impedance"].eq(True).any():
            yield f"{table}: tap_dependent_impedance needs Python objects. Use tap_dependency_table."
    if not (net.ext_grid["in_service"].any() or (net.gen["slack"] & net.gen["in_service"]).any()):
        yield "nothing supplies it. Add an ext_grid, or put one in service."


def _rows(table: str, which: Any) -> str:
    indices = [str(index) for index in which.index[which]]
    more = f" and {len(indices) - 5} more" if len(indices) > 5 else ""
    return f"{table} {', '.join(indices[:5])}{more}"
