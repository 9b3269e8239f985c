"""The voltage limits that a run held its buses to."""

from typing import Any, NamedTuple

import pandas as pd

from cosim.core.units import VOLTAGE
from cosim.results.folder import RunFolder
from cosim.simulators.grid.network import Network


class VoltageLimits(NamedTuple):
    """For each bus."""

    low_pu: Any
    high_pu: Any

    def usual_pu(self) -> tuple[float, float]:
        """Those that most buses have."""
        low, high = (float(pd.Series(side).mode().iat[0]) for side in self)
        return low, high


def voltage_limits(run: RunFolder, net: Any) -> VoltageLimits:
    keys = run.scenario["network"]
    network = Network(net, VOLTAGE.parse(keys["min_voltage"]), VOLTAGE.parse(keys["max_voltage"]))
    return VoltageLimits(network.min_voltage_pu, network.max_voltage_pu)
