"""The generic GB 11 kV network of Martínez Ceseña, Good and Mancarella, urban or rural.

They give the transformers' rating and the feeders' number and length. The rest is assumed.
"""

import copy
import json
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp

from cosim.input.networks.pandapower_json import empty_net
from cosim.simulators.grid.settings import Generic

HOME_PEAK_KW = 1.1
"""The mean home at the winter evening peak, with the default shares of cars and heat pumps."""
KVAR_PER_KW = 0.29
"""Of its loads, and of customers at any bus that has no load to say."""

_HOMES_SHARE = 0.6
_RATING_KVA = 17_500


class _Kind(NamedTuple):
    homes: int
    length_km: float
    r_ohm_per_km: float
    x_ohm_per_km: float
    c_nf_per_km: float
    max_i_ka: float


_KINDS = {
    "urban": _Kind(10_000, 5, 0.164, 0.08, 400, 0.335),
    "rural": _Kind(6_000, 40, 0.2, 0.33, 10, 0.4),
}


def generic_network(settings: Generic, homes: int | None) -> Any:
    """Unless its primaries are given, it is sized so that any number of homes loads it alike."""
    return copy.deepcopy(_built(settings, homes))


@lru_cache(maxsize=4)  # every run of a sweep asks for the same one
def _built(settings: Generic, homes: int | None) -> Any:
    kind = _KINDS[settings.kind]
    each = settings.homes_per_primary or kind.homes
    primaries = settings.primaries or max(round((homes or 0) / each), 1)
    scale = (
        homes / (kind.homes * primaries) if homes and not settings.primaries else each / kind.homes
    )
    feeders, points = settings.feeders, settings.buses_per_feeder
    length_km = settings.feeder_length_km or kind.length_km
    peak_mw = scale * kind.homes * HOME_PEAK_KW / _HOMES_SHARE / 1000

    net = empty_net()
    net.name = f"Generic {settings.kind} 11 kV"
    supply = pp.create_bus(net, 33, "Supply point", geodata=(0, 0))
    pp.create_ext_grid(net, supply, name="Supply point")
    columns = math.ceil(math.sqrt(primaries))
    place = np.arange(primaries)
    centres = 2.4 * length_km * (place % columns + 0.6 + 1j * (place // columns))
    names = [f"Primary {number + 1}" for number in place]
    busbars = _buses(net, names, centres)
    pp.create_transformers_from_parameters(
        net,
        hv_buses=[supply] * (2 * primaries),
        lv_buses=np.repeat(busbars, 2),
        name=[f"{name} T{number}" for name in names for number in (1, 2)],
        sn_mva=(settings.transformer_rating_kva or scale * _RATING_KVA) / 1000,
        vn_hv_kv=33,
        vn_lv_kv=11,
        vk_percent=15,
        vkr_percent=0.6,
        pfe_kw=10 * scale,
        i0_percent=0.1,
        tap_changer_type="Ratio",
        tap_side="hv",
        tap_neutral=0,
        tap_min=-10,
        tap_max=6,
        tap_step_percent=1.25,
        tap_pos=-4,
    )

    primary, feeder, point = np.indices((primaries, feeders, points)).reshape(3, -1)
    labels = [f"P{p + 1} F{f + 1} B{b + 1}" for p, f, b in zip(primary, feeder, point, strict=True)]
    reach = length_km * (point + 1) / points * np.exp(2j * np.pi * (feeder + 0.5) / feeders)
    buses = _buses(net, labels, centres[primary] + reach)
    load_mw = peak_mw / (feeders * points)
    pp.create_loads(net, buses, load_mw, load_mw * KVAR_PER_KW, name=labels)

    # Neighbouring feeders meet at a normally open point, for restoring supply.
    ends = np.flatnonzero((point == points - 1) & (feeder % 2 == 0) & (feeder + 1 < feeders))
    ties = [f"P{primary[i] + 1} F{feeder[i] + 1}-F{feeder[i] + 2}" for i in ends]
    lines = pp.create_lines_from_parameters(
        net,
        from_buses=[*np.where(point == 0, busbars[primary], buses - 1), *buses[ends]],
        to_buses=[*buses, *buses[ends + points]],
        name=[*(label.replace(" B", " L") for label in labels), *ties],
        length_km=length_km / points,
        r_ohm_per_km=kind.r_ohm_per_km / scale,
        x_ohm_per_km=kind.x_ohm_per_km / scale,
        c_nf_per_km=kind.c_nf_per_km * scale,
        max_i_ka=kind.max_i_ka * scale,
    )
    if ties:
        pp.create_switches(net, buses[ends], lines[len(buses) :], "l", closed=False, name=ties)
    return net


def _buses(net: Any, names: list[str], places: Any) -> Any:
    buses = np.asarray(pp.create_buses(net, len(names), 11, name=names))
    points = [
        {"coordinates": [round(z.real, 3), round(z.imag, 3)], "type": "Point"}
        for z in places.tolist()
    ]
    net.bus.loc[buses, "geo"] = [json.dumps(point) for point in points]
    return buses
