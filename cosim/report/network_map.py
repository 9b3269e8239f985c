"""The network at one moment, on its own coordinates or else drawn as a tree."""

import json
from html import escape
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cosim.report.charts import GREY, ORANGE, RED, figure

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "lv_bus"),
}
_CLASSES = (
    ("Open or idle", -np.inf, {"color": "#bbbbbb", "width": 1, "dash": "dot"}),
    ("Under 80%", 0.5, {"color": GREY, "width": 1.5}),
    ("80 to 100%", 80, {"color": ORANGE, "width": 3.5}),
    ("Overloaded", 100, {"color": RED, "width": 6}),
)
_MOST_LABELS = 3000


def network_map(net: Any, buses: pd.DataFrame, branches: pd.DataFrame) -> go.Figure:
    """`buses` and `branches` are those tables' rows for one time."""
    ends = pd.concat(
        {t: net[t][list(columns)].set_axis(["a", "b"], axis=1) for t, columns in _ENDS.items()}
    )
    branches = branches.join(ends, on=["element", "index"])
    place, is_drawn_to_scale = _places(net, branches)
    a, b = (place.loc[branches[end]].to_numpy() for end in "ab")
    # Branches in parallel bow apart, so that each can be seen.
    pair = branches.groupby(["a", "b"])
    bow = (pair.cumcount() - (pair["a"].transform("size") - 1) / 2).to_numpy()
    middle = (a + b) / 2 + 0.15j * bow * (b - a)

    hidden = {"visible": False}
    chart = figure(
        560, xaxis=hidden, yaxis=hidden | ({"scaleanchor": "x"} if is_drawn_to_scale else {})
    )
    loading = branches["loading_percent"].fillna(0).to_numpy()
    level = np.searchsorted([least for _, least, _ in _CLASSES], loading) - 1
    for number, (name, _, line) in enumerate(_CLASSES):
        path = np.stack([a, middle, b, a * np.nan], axis=1)[level == number].ravel()
        chart.add_scatter(
            x=path.real, y=path.imag, name=name, mode="lines", line=line, hoverinfo="skip"
        )
    busiest = np.argsort(-loading)[:_MOST_LABELS]
    labels = [f"{escape(branches['name'].iat[i])}: {loading[i]:.0f}%" for i in busiest]
    points = {"mode": "markers", "hoverinfo": "text", "showlegend": False}
    chart.add_scatter(
        x=middle[busiest].real, y=middle[busiest].imag, text=labels, marker={"opacity": 0}, **points
    )

    at, names = (
        place.loc[buses["bus"]].to_numpy(),
        net.bus["name"].loc[buses["bus"]].astype("string").fillna(""),
    )
    text = np.array(
        [
            f"{escape(str(n))} (bus {i}): {v:.3f} pu"
            for n, i, v in zip(names, buses["bus"], buses["vm_pu"], strict=True)
        ]
    )
    live = buses["supplied"].to_numpy()
    size = 9 if len(buses) < 400 else 4
    marker = {
        "color": buses["vm_pu"][live],
        "colorscale": "Viridis",
        "size": size,
        "colorbar": {"title": "pu", "thickness": 12},
    }
    chart.add_scatter(x=at[live].real, y=at[live].imag, text=text[live], marker=marker, **points)
    dead = {"symbol": "x", "color": RED, "size": size}
    chart.add_scatter(
        x=at[~live].real, y=at[~live].imag, name="Without supply", mode="markers", marker=dead
    )
    return chart


def _places(net: Any, branches: pd.DataFrame) -> tuple[Any, bool]:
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
