"""Which substation and which distribution transformer serve each bus, as the network is drawn."""

from collections import Counter
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cosim.core.arrays import Array, Ints
from cosim.simulators.grid.network import Network


class Areas:
    """A substation's area is all that is connected without passing a transformer to 1 kV or more.

    `node` labels buses that closed switches join. `transformer` labels each low-voltage network,
    and each higher-voltage bus on its own, since its distribution transformer is not drawn.
    `wires` pairs the buses that a line or a closed switch joins.
    """

    def __init__(self, network: Network) -> None:
        net, switch = network.net, network.net.switch
        closed = switch["closed"].to_numpy(bool)
        couplers = switch.loc[closed & (switch["et"] == "b"), ["bus", "element"]].to_numpy()
        opened = switch.loc[~closed & (switch["et"] == "l"), "element"]
        lines = _ends(net.line.drop(index=opened.unique()), "from_bus", "to_bus")
        self.wires = wires = np.vstack([couplers, lines]).astype(np.int64)
        to_homes = _ends(net.trafo[net.trafo["vn_lv_kv"] < 1], "hv_bus", "lv_bus")
        low = net.bus["vn_kv"].to_numpy() < 1
        self.node = _components(network.buses, couplers)
        self.transformer = _components(network.buses, wires[low[wires].all(axis=1)])
        self.substation = _components(network.buses, np.vstack([wires, to_homes]))
        fed = [net.line["from_bus"], net.trafo["lv_bus"], net.trafo3w["lv_bus"]]
        self.branch_substation = self.substation[np.concatenate(fed).astype(np.int64)]

        # An area takes the name of the busbar that feeds it.
        busbars = [net.trafo.loc[net.trafo["vn_lv_kv"] >= 1, "lv_bus"], net.ext_grid["bus"]]
        busbars += [net.trafo3w["mv_bus"], net.trafo3w["lv_bus"]]
        buses = np.concatenate([*busbars, np.arange(network.buses)]).astype(np.int64)
        named_after = buses[np.unique(self.substation[buses], return_index=True)[1]]
        names = [network.name("bus", bus) for bus in named_after]
        uses = Counter(names)
        self.names = [
            name if uses[name] == 1 else f"{name} ({network.index['bus'][bus]})"
            for name, bus in zip(names, named_after, strict=True)
        ]


def _ends(branches: Any, *columns: str) -> Ints:
    return np.asarray(branches.loc[branches["in_service"], list(columns)], dtype=np.int64)


def _components(buses: int, edges: Array) -> Ints:
    graph = coo_array((np.ones(len(edges)), edges.T.astype(np.int64)), shape=(buses, buses))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
