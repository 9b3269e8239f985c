"""Lays out what was found in a network."""

from collections.abc import Sequence
from pathlib import Path

from cosim.core.words import counted, some
from cosim.report.statements.statement import Cell, Found, Statement, Table

_BASE_CASE = (
    ("Load, MW", "load_mw", ""),
    ("Load, Mvar", "load_mvar", ""),
    ("Generation, MW", "generation_mw", ""),
    ("Supply, MW", "supply_p_mw", "supply_points"),
    ("Supply, Mvar", "supply_q_mvar", "supply_points"),
    ("Losses, MW", "losses_mw", ""),
    ("Lowest voltage, pu", "min_voltage_pu", "min_voltage_bus"),
    ("Highest voltage, pu", "max_voltage_pu", "max_voltage_bus"),
    ("Worst loading, %", "max_loading_percent", "max_loading_element"),
)


def network_statement(found: Found, sources: Sequence[Path]) -> Statement:
    places = {**found, "supply_points": some(found["supply_points"] or ["-"], 3), "": ""}
    rows: list[list[Cell]] = [
        [label, places[where], found[key]]
        for label, key, where in _BASE_CASE
        if found[key] is not None
    ]
    counts = {"table": "Table", "count": "Rows", "in_service": "In service or closed"}
    tables = {
        "Elements": Table.of(found["elements"], counts),
        "Voltage levels": Table.of(found["voltage_levels"], {"kv": "kV", "buses": "Buses"}),
        "Base case": Table(["Base case", "At", "Value"], rows, {"Value": 5}),
    }
    if found["unsupplied_buses"]:
        names = [[name] for name in found["unsupplied_buses"]]
        tables["Buses without supply"] = Table(["Bus without supply"], names)
    return Statement(
        f"Network {Path(found['source']).name}",
        _headline(found),
        {"Format": found["format"], "Buses": found["buses"], "Solves": found["solves"]},
        found["notes"],
        tables,
        sources=sources,
        leading=list(tables),
    )


def _headline(found: Found) -> str:
    held = (counted(found[f"{noun}s"], noun) for noun in ("line", "transformer", "load"))
    sentences = [
        f"{Path(found['source']).name} is a network ({found['format']}) "
        f"of {_buses(found['buses'])}, with {some(list(held))}."
    ]
    if found["solves"]:
        overloaded = found["overloaded_branches"]
        sentences.append(
            f"The base case solves{' phase by phase' * (found['phases'] == 3)}, with "
            f"{_buses(found['buses_outside_limits'])} outside voltage limits and {overloaded:,} "
            f"branch{'es' * (overloaded != 1)} overloaded."
        )
    else:
        sentences.append(
            "The base case does not solve. Check the units of its loads and impedances, and its "
            "transformers' ratios and phase shifts."
        )
    if dead := found["unsupplied_buses"]:
        sentences.append(f"There is no supply to {_buses(len(dead))}: {some(dead)}.")
    return " ".join(sentences)


def _buses(count: int) -> str:
    return f"{count:,} bus{'es' * (count != 1)}"
