"""A network's matrices, as pandapower builds them."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sparse
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BS, CID_P, CID_Q, CZD_P, CZD_Q, GS

from cosim.core.arrays import Complexes, Floats, Ints, sum_kva

_CONTROLLED_TABLES = ("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "dcline", "xward")


class Circuit:
    """The network in one switch and tap state, per unit, from a net that `runpp` has just solved.

    Closed switches fuse buses into one node. `node` has each bus's, or `nodes` if it has no supply.
    `v` is that solution, and `fixed` what the net's own elements inject, without `demand_kva`.
    """

    def __init__(self, net: Any, demand_kva: Complexes) -> None:
        case = net._ppc["internal"]
        self.admittance, self.v = case["Ybus"].tocsr(), case["V"].copy()
        self.nodes = len(self.v)
        self.base_kva = 1000 * float(case["baseMVA"])
        self.node: Ints = np.minimum(net._pd2ppc_lookups["bus"][: len(net.bus)], self.nodes)
        self.slack, self.held = case["ref"], case["pv"]
        """The nodes whose voltage a source sets, and those where a generator holds its size."""
        self.free = np.setdiff1d(np.arange(self.nodes), self.slack)
        is_gen = ~net.gen["slack"].to_numpy(bool) & net.gen["in_service"].to_numpy(bool)
        controlled = [net[table] for table in _CONTROLLED_TABLES if len(net.get(table, ()))]
        self.is_plain = not (
            # The output of a generator at a slack bus would pass for import.
            np.isin(self.node[net.gen["bus"].to_numpy(np.int64)[is_gen]], self.slack).any()
            or any(table["in_service"].any() for table in controlled)
            or case["bus"][:, [CID_P, CID_Q, CZD_P, CZD_Q]].any()
        )
        """Whether all but its sources and generators are fixed admittances and powers."""

        own = case["Sbus"].copy()
        own[self.slack] = -(case["bus"][self.slack, 2:4] @ [1, 1j]) / case["baseMVA"]
        self.fixed: Complexes = own + self.at_nodes(demand_kva)
        self.shunt = np.conj(case["bus"][:, GS] + 1j * case["bus"][:, BS]) / case["baseMVA"]
        self.end_node = case["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64).T.ravel()
        self.currents = sparse.vstack([case["Yf"], case["Yt"], self.admittance[self.slack]]).tocsr()
        """Times the voltages, it gives the current at each branch end and then at each slack."""
        self.ends, percent_per_ka = rated_ends(net, case["branch_is"])
        base_ka = case["baseMVA"] / (np.sqrt(3) * case["bus"][self.end_node, BASE_KV])
        self.percent_per_pu = percent_per_ka * np.append(base_ka, 0)[self.ends]

    def end_loadings(self, current: Complexes) -> Floats:
        """In percent, with a row for each of a branch's three ends."""
        magnitude = np.append(np.abs(current[: len(self.end_node)]), 0)
        return np.asarray(magnitude[self.ends] * self.percent_per_pu)

    def at_nodes(self, demand_kva: Complexes) -> Complexes:
        return sum_kva(self.node, demand_kva, self.nodes + 1)[:-1] / self.base_kva


def _column(frame: Any, name: str) -> Floats:
    return np.asarray(frame[name].to_numpy(float, na_value=np.nan) if len(frame) else [])


def rated_ends(net: Any, in_case: Any) -> tuple[Ints, Floats]:
    """For up to three ends of each branch: its row among the currents, and % of rating per kA."""
    live, lookup = int(in_case.sum()), net._pd2ppc_lookups["branch"]
    position = np.cumsum(in_case) - 1
    ends, scales = [], []
    for table in ("line", "trafo", "trafo3w"):
        count, column = len(net[table]), partial(_column, net[table])
        rows = lookup.get(table, (0, 0))[0] + np.arange(count)
        if table == "trafo3w":
            sides = ("hv", "mv", "lv")
            ratings = [column(f"sn_{s}_mva") / column(f"vn_{s}_kv") / np.sqrt(3) for s in sides]
            places = [(rows, 0), (rows + count, 1), (rows + 2 * count, 1)]
        else:
            if table == "line":
                ratings = [column("max_i_ka")] * 3
            else:
                sides = ("hv", "lv", "lv")
                ratings = [column("sn_mva") / column(f"vn_{s}_kv") / np.sqrt(3) for s in sides]
            ratings = [rating * column("df") * column("parallel") for rating in ratings]
            places = [(rows, 0), (rows, 1), (rows, 1)]
        ends.append([np.where(in_case[r], position[r] + to * live, 2 * live) for r, to in places])
        rating_ka = np.array(ratings, dtype=float)
        scales.append(100 / np.where(rating_ka > 0, rating_ka, np.inf))
    return np.hstack(ends).astype(np.int64), np.hstack(scales)
