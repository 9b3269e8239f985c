"""Where the map puts each bus: on the network's own coordinates, or else in a tree."""

import json
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd


def places(net: Any, branches: pd.DataFrame) -> tuple[Any, bool]:
    """Each bus as a complex number, and whether those are the network's own coordinates."""
    given = pd.Series(
        [_point(text) for text in net.bus.get("geo", [None] * len(net.bus))], net.bus.index, complex
    )
    if given.notna().all() and given.nunique() > 1:
        x, y = given.to_numpy().real, given.to_numpy().imag
        is_in_degrees = np.ptp(x) < 5 and np.ptp(y) < 5 and 30 < y.mean() < 70
        return pd.Series(
            x * (np.cos(np.radians(y.mean())) if is_in_degrees else 1) + 1j * y, given.index
        ), True
    graph = nx.Graph(branches[["a", "b"]].to_numpy().tolist())
    graph.add_nodes_from(net.bus.index)
    graph.add_edges_from(
        net.switch.loc[net.switch["et"] == "b", ["bus", "element"]].to_numpy().tolist()
    )
    place: dict[int, complex] = {}
    leaves = 0
    for root in (*net.ext_grid["bus"], *net.bus.index):
        if root not in place:
            tree = nx.bfs_tree(graph, root)
            depth = nx.single_source_shortest_path_length(tree, root)
            for bus in nx.dfs_postorder_nodes(tree, root):
                leaves += not tree[bus]
                place[bus] = (
                    float(np.mean([place[below].real for below in tree[bus]] or leaves))
                    - 1j * depth[bus]
                )
    return pd.Series(place), False


def _point(text: Any) -> complex:
    try:
        x, y = json.loads(text)["coordinates"][:2]
        return complex(x, y)
    except (TypeError, ValueError, KeyError):
        return complex("nan")
