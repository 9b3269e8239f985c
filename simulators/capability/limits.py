"""The limits that an offer must keep."""

from typing import Any

import numpy as np

from cosim.core.arrays import Complexes, Floats, Ints
from cosim.input.networks.checks import numbers
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.network import BRANCH_TABLES, Network
from cosim.simulators.grid.tangent import Tangent

SUPPLY_COLUMNS = ("min_p_mw", "min_q_mvar", "max_p_mw", "max_q_mvar")
_SIGNS = np.array([1, 1, -1, -1])


class Limits:
    """Those of `Network.headroom`, and then the four of the supply point's own import.

    A branch's headroom is measured from its `max_loading_percent`, or the rating of a switch on it.
    The supply point's limits are held only if there is just one. `margin` is the headroom to keep
    on the network's limits.
    """

    def __init__(self, network: Network, margin: Floats | float = 0.0) -> None:
        self.network = network
        net = network.net
        most = np.concatenate([numbers(net[t], "max_loading_percent") for t in BRANCH_TABLES])
        most = np.where(most > 0, most, 100)  # pandapower fills unset ones with 0
        self._extra = np.minimum(most, _switches_percent(net, len(most))) - 100
        self._own = len(most) + 2 * network.buses
        self.margin = np.concatenate([margin + np.zeros(self._own), np.zeros(4)])
        sources = net.ext_grid[net.ext_grid["in_service"].to_numpy(bool)]
        given = 1000 * np.array([numbers(sources, column) for column in SUPPLY_COLUMNS])
        is_alone = len(sources) == 1 and not net.gen["slack"].any()
        self.ignores_supply = bool(np.isfinite(given).any()) and not is_alone
        self._supply = given[:, 0] if is_alone else np.full(4, np.nan)

    def headroom(self, flow: Flow, bias: Floats | float) -> Floats:
        """The supply point's is in points of a MW or Mvar."""
        own = self.network.headroom(flow.loading_percent, flow.vm_pu) + bias
        own[: len(self._extra)] += self._extra
        imports = np.array([flow.import_kw, flow.import_kvar] * 2)
        return np.concatenate([own, _SIGNS * (imports - self._supply) / 10])

    def gradient(self, tangent: Tangent, limits: Ints, buses: Ints) -> Complexes:
        """As `Tangent.headroom`."""
        gained = np.zeros((len(limits), len(buses)), dtype=complex)
        is_own = limits < self._own
        gained[is_own] = tangent.headroom(limits[is_own], buses)
        if len(supply := limits[~is_own] - self._own):
            gained[~is_own] = -_SIGNS[supply, None] * tangent.export(buses)[supply % 2] / 10
        return gained

    def name(self, limit: int) -> str:
        network = self.network
        if limit >= self._own:
            return f"the supply point's {SUPPLY_COLUMNS[limit - self._own]}"
        if limit < len(network.branches):
            return f"the rating of {network.name(*network.branches[limit])}"
        is_highest, bus = network.voltage_limit(limit)
        return f"the {'highest' if is_highest else 'lowest'} voltage at {network.name('bus', bus)}"

    def reading(self, limit: int, headroom: float) -> tuple[float, float, str]:
        """What a limit's quantity is at this headroom, what it may be, and the unit."""
        network, branches = self.network, len(self.network.branches)
        if (n := limit - self._own) >= 0:
            allowed = float(self._supply[n]) / 1000
            return allowed + _SIGNS[n] * headroom / 100, allowed, ("MW", "Mvar")[n % 2]
        if limit < branches:
            allowed = 100 + float(self._extra[limit])
            return allowed - headroom, allowed, "%"
        is_highest, bus = network.voltage_limit(limit)
        allowed = float((network.max_voltage_pu if is_highest else network.min_voltage_pu)[bus])
        return allowed + (-headroom if is_highest else headroom) / 100, allowed, "pu"


def _switches_percent(net: Any, branches: int) -> Floats:
    """The loading at which each branch reaches the `in_ka` of a switch at one of its ends."""
    most = np.full(branches, np.inf)
    rating_ka = numbers(net.switch, "in_ka")
    for n in np.flatnonzero((rating_ka > 0) & net.switch["et"].isin(["l", "t"])):
        bus, row, kind = net.switch[["bus", "element", "et"]].iloc[n]
        branch = (net.line if kind == "l" else net.trafo).iloc[row]
        if kind == "l":
            own_ka = branch["max_i_ka"]
        else:
            kv = branch["vn_hv_kv" if bus == branch["hv_bus"] else "vn_lv_kv"]
            own_ka = branch["sn_mva"] / kv / np.sqrt(3)
            row = row + len(net.line)
        if own_ka > 0:
            most[row] = min(
                most[row], 100 * rating_ka[n] / (own_ka * branch["df"] * branch["parallel"])
            )
    return most
