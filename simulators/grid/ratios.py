"""Moves taps in a circuit that pandapower has built, which spares it building another.

A tap that only changes a winding's turns by a factor k is an ideal transformer at that end. The
branch then sees the voltage there divided by k, and the current there is divided by k too.
"""

import copy
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from cosim.input.networks.checks import numbers, tap_changer_types
from cosim.simulators.grid.circuit import Circuit
from cosim.simulators.grid.network import Cell, Network

_SIDES = ("hv", "lv")


class RatioTap(NamedTuple):
    branch: int
    side: int
    given: float
    neutral: float
    step: float

    def turns(self, position: float | None) -> float:
        """As a share of those at neutral. With no position, the tap is where the file has it."""
        return 1 + self.step * ((self.given if position is None else position) - self.neutral)


def ratio_taps(network: Network) -> dict[Cell, RatioTap]:
    """The taps that shift no phase, and whose impedance follows no table or curve."""
    trafo = network.net.trafo
    given, neutral, percent, degrees = (
        numbers(trafo, f"tap_{name}") for name in ("pos", "neutral", "step_percent", "step_degree")
    )
    others = trafo.reindex(columns=["tap_side", "tap_dependent_impedance"])
    is_plain = (
        tap_changer_types(trafo).isin(["Ratio", "Symmetrical"])
        & others["tap_side"].isin(_SIDES)
        & ~others["tap_dependent_impedance"].isin([True])
    ).to_numpy(bool) & np.isfinite(given + neutral + percent)
    sides, lines = others["tap_side"].tolist(), len(network.net.line)
    return {
        ("trafo", row, "tap_pos"): RatioTap(
            lines + row, _SIDES.index(sides[row]), given[row], neutral[row], percent[row] / 100
        )
        for row in np.flatnonzero(is_plain & (np.nan_to_num(degrees) == 0)).tolist()
    }


def rewound(circuit: Circuit, factors: Mapping[RatioTap, float]) -> Circuit | None:
    """With each tap's turns multiplied by its factor. `v` is still the old circuit's solution.

    None if a transformer has both ends on one node, where the matrices do not tell them apart.
    """
    c, count = circuit, len(circuit.end_node)
    ends = c.currents[:count]
    change = ends.copy()
    for tap, factor in factors.items():
        near, far = c.ends[[tap.side, 1 - tap.side], tap.branch]
        if near == count:  # out of service
            continue
        if c.end_node[near] == c.end_node[far]:
            return None
        for row, scale in ((near, 1 / factor), (far, 1.0)):
            entries = slice(*ends.indptr[row : row + 2])
            is_near = ends.indices[entries] == c.end_node[near]
            change.data[entries] *= np.where(is_near, scale / factor, scale)
    change.data -= ends.data
    at_nodes = sparse.csr_matrix((np.ones(count), (c.end_node, np.arange(count))), (c.nodes, count))
    new = copy.copy(c)
    new.admittance = c.admittance + at_nodes @ change
    new.currents = sparse.vstack([ends + change, new.admittance[c.slack]], "csr")
    return new
