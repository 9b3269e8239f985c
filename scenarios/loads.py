"""The loads in a network that customers stand for."""

from typing import Any, NamedTuple

import numpy as np
import pandapower as pp

from cosim.agents.siting import ALL_PHASES
from cosim.core.arrays import Bools, Floats, Ints, sum_by
from cosim.input.networks.phases import is_delta, phase_kva

_SERVICE_KW = 23  # assumed: the most that one home can draw, through a 100 A fuse at 230 V


class Loads(NamedTuple):
    """An outlet is a phase of a bus, or all three: 4 times the bus, plus the phase."""

    outlet_kw: Floats
    """The load that stands for many customers."""
    services: Ints
    """The outlet of each load that stands for one home."""
    kw: Floats
    kvar: Floats
    """At each bus, of both kinds."""


def consuming_loads(net: Any, table: str = "load") -> Bools:
    """One that generates stays as it is, and so does an asymmetric one between phases."""
    load, kw = net[table], phase_kva(net, table).real
    consumes = net.bus["in_service"][load["bus"]].to_numpy(bool) & (kw.sum(axis=0) > 0)
    if table == "asymmetric_load":
        consumes &= (kw >= 0).all(axis=0) & ~is_delta(load)
    return np.asarray(consumes)


def keep_share(net: Any, share: float) -> None:
    """Leave customers this share of each balanced load. The rest goes to a ward at its bus."""
    chosen = consuming_loads(net)
    load = net.load[chosen]
    rest = load[["p_mw", "q_mvar"]].mul((1 - share) * load["scaling"], axis=0)
    rest = rest.groupby(load["bus"]).sum()
    pp.create_wards(net, rest.index, *rest.to_numpy(float).T, 0.0, 0.0, name="other load")
    net.load["scaling"] = np.where(chosen, share, 1) * net.load["scaling"]


def customers_loads(net: Any) -> Loads:
    """A small load on one phase of a low-voltage bus is one home, whatever it draws just then."""
    buses, load = len(net.bus), net.load[consuming_loads(net)]
    load_bus = load["bus"].to_numpy(np.int64)
    kw, kvar = (
        sum_by(load_bus, 1000 * (load[column] * load["scaling"]).to_numpy(float), buses)
        for column in ("p_mw", "q_mvar")
    )
    chosen = consuming_loads(net, "asymmetric_load")
    kva = phase_kva(net, "asymmetric_load")[:, chosen]
    bus = net.asymmetric_load["bus"].to_numpy(np.int64)[chosen]
    total = kva.sum(axis=0)
    is_service = ((kva.real > 0).sum(axis=0) == 1) & (total.real <= _SERVICE_KW)
    is_service &= net.bus["vn_kv"].to_numpy(float)[bus] < 1
    outlet_kw = np.zeros((buses, 4))
    outlet_kw[:, ALL_PHASES] = kw
    np.add.at(outlet_kw[:, :ALL_PHASES], bus, (kva.real * ~is_service).T)
    return Loads(
        outlet_kw.ravel(),
        np.sort((4 * bus + kva.real.argmax(axis=0))[is_service]),
        kw + sum_by(bus, total.real, buses),
        kvar + sum_by(bus, total.imag, buses),
    )
