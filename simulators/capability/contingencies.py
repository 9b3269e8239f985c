"""The elements whose loss an offer must survive, as a user names them."""

import re
from collections.abc import Iterable

import networkx
from pandapower.topology import create_nxgraph

from cosim.core.errors import InputError, Key, Problem, suggest
from cosim.simulators.grid.network import BRANCH_TABLES, Network, State, source_buses

_LOSABLE = (*BRANCH_TABLES, "bus", "gen", "shunt", "impedance", "ext_grid")


def losses(
    network: Network,
    labels: Iterable[str],
    key: Key = (),
    place: str = "",
    out: State | None = None,
) -> dict[str, State]:
    """By name, the elements that these labels take out. Raises `InputError` for unknown ones.

    A label is a name, or a table and an index such as `line:3`. `all` is every line and
    transformer whose loss cuts nobody off, with those in `out` gone already.
    """
    found: list[tuple[str, int]] = []
    problems = []
    for number, label in enumerate(labels):
        try:
            found += (
                _spare_branches(network, out or {}) if label == "all" else [_find(network, label)]
            )
        except KeyError as error:
            problems.append(Problem(error.args[0], (*key, number) if key else (), place))
    if problems:
        raise InputError(*problems)
    states: dict[str, State] = {}
    for table, row in dict.fromkeys(found):
        name = network.name(table, row)
        unique = f"{table}:{network.index[table][row]}" if name in states else name
        states[unique] = {(table, row, "in_service"): False}
    return states


def _find(network: Network, label: str) -> tuple[str, int]:
    if match := re.fullmatch(r"(\w+):\s*(\d+)", label):
        table = "trafo" if match[1] == "transformer" else match[1]
        if table in _LOSABLE:
            return network.find(f"index {match[2]}", table)
    named = [
        (table, row)
        for table in _LOSABLE
        for row in range(len(network.net[table]))
        if network.name(table, row) == label
    ]
    if len(named) == 1:
        return named[0]
    if named:
        choices = " or ".join(f"{table}:{network.index[table][row]}" for table, row in named[:6])
        raise KeyError(f'"{label}" fits more than one element. Write {choices}.')
    names = (network.name(*branch) for branch in network.branches)
    raise KeyError(
        f'the network has no element "{label}". Give a name, or a table and an index such as '
        f"line:3 or trafo:0. {suggest(label, names)}"
    )


def _spare_branches(network: Network, out: State) -> list[tuple[str, int]]:
    gone = {cell[:2] for cell in out}
    graph = create_nxgraph(network.net, nogobuses=[row for table, row in gone if table == "bus"])
    graph.remove_edges_from([edge for edge in graph.edges(keys=True) if edge[2] in gone])
    fed = [bus for bus in source_buses(network.net) if bus in graph]
    graph.add_node("source")
    graph.add_edges_from(("source", bus) for bus in fed)
    graph = graph.subgraph(networkx.node_connected_component(graph, "source"))
    bridges = set(map(frozenset, networkx.bridges(graph)))
    spare = {key for *ends, key in graph.edges(keys=True) if frozenset(ends) not in bridges}

    def cuts_off(branch: tuple[str, int]) -> bool:
        """Three windings make a ring of their own, which is no bridge."""
        edges = [edge for edge in graph.edges(keys=True) if edge[2] == branch]
        return not networkx.is_connected(networkx.restricted_view(graph, [], edges))

    return [b for b in network.branches if b in spare and not (b[0] == "trafo3w" and cuts_off(b))]
