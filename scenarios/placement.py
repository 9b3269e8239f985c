"""Spreads homes, businesses and DERs over a network's load buses, in proportion to their load."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.agents import ders, sites
from cosim.agents.ders import DerPlan
from cosim.agents.sites import SitePlan
from cosim.core.arrays import Bools, Floats, Ints, sum_by
from cosim.core.errors import Problem
from cosim.core.random import Stream
from cosim.scenarios.generic import HOME_PEAK_KW
from cosim.scenarios.schema import Scenario
from cosim.simulators.grid.network import Network

# All assumed.
_SITES_SHARE, _SITE_KW = 0.22, 250
_DERS_SHARE, _DER_KW = 0.1, 500
_NO_LOAD = "no row of net.load with p_mw above zero (asymmetric loads do not count)"
_MANY_HOMES = 200_000
_KVAR_PER_KW = 0.29  # where the network has no load to say


@dataclass(frozen=True)
class Placement:
    """Buses are rows of the bus table."""

    home_bus: Ints
    site_bus: Ints
    der_bus: Ints
    sites: SitePlan
    ders: DerPlan
    kvar_per_kw: Floats


def consuming_loads(net: Any) -> Bools:
    """The loads that customers stand for. One that generates stays as it is."""
    load = net.load
    is_live = load["in_service"].to_numpy(bool) & net.bus["in_service"][load["bus"]].to_numpy(bool)
    return np.asarray(is_live & ((load["p_mw"] * load["scaling"]).to_numpy(float) > 0))


def place(
    scenario: Scenario, network: Network, notes: list[str], problems: list[Problem]
) -> Placement:
    """Unknown buses, and customers with nowhere to go, are added to `problems`."""
    load = network.net.load[consuming_loads(network.net)]
    load_kw, load_kvar = (
        sum_by(
            load["bus"].to_numpy(np.int64),
            1000 * (load[c] * load["scaling"]).to_numpy(float),
            network.buses,
        )
        for c in ("p_mw", "q_mvar")
    )
    total_kw, loaded = float(load_kw.sum()), load_kw > 0

    def spread(section: str, share: float, each_kw: float) -> Ints:
        """Evenly along the running total of load, so that each bus gets its share to within one."""
        count = getattr(scenario, section).count
        if not total_kw:
            if count:
                message = f"the network has {_NO_LOAD} to place them at. Add loads."
                problems.append(Problem(message, (section, "count")))
            return np.zeros(0, np.int64)
        count = round(share * total_kw / each_kw) if count is None else count
        marks = (np.arange(count) + Stream(0, f"place/{section}").uniform(0)) / max(count, 1)
        return np.searchsorted(np.cumsum(load_kw) / load_kw.cumsum()[-1], marks)

    def named(section: str) -> Ints:
        buses = []
        for i, item in enumerate(getattr(scenario, section).named):
            try:
                buses.append(network.find(item.bus, "bus")[1])
            except KeyError as error:
                problems.append(Problem(error.args[0], (section, "named", i, "bus")))
                buses.append(0)
        return np.array(buses, np.int64)

    typical_kw = float(load_kw @ load_kw) / (total_kw or 1)
    site_kw = scenario.sites.size_kw or min(_SITE_KW, typical_kw / 2)
    der_kw = scenario.ders.size_kw or min(_DER_KW, typical_kw)
    homes_share = 1 - scenario.sites.business_share
    home_bus = spread("households", homes_share, HOME_PEAK_KW)
    site_bus, named_sites = spread("sites", _SITES_SHARE, site_kw), named("sites")
    der_bus, named_ders = spread("ders", _DERS_SHARE, der_kw), named("ders")

    suited = round(homes_share * total_kw / HOME_PEAK_KW)
    if not total_kw:
        notes.append(f"The network has {_NO_LOAD}, so no customers were spread over it.")
    elif scenario.households.count is None and suited > _MANY_HOMES:
        notes.append(f"The network's load suits {suited:,} homes, so the run will be large.")
    elif scenario.network.loads == "replace" and abs(len(home_bus) - suited) > 0.25 * suited:
        notes.append(
            f"The network's load suits about {suited:,} homes, and it has {len(home_bus):,}."
        )
    return Placement(
        home_bus,
        np.concatenate([site_bus, named_sites]),
        np.concatenate([der_bus, named_ders]),
        _site_plan(scenario, load_kw, site_bus, named_sites, site_kw),
        _der_plan(scenario, load_kw[der_bus], der_kw),
        np.where(loaded, load_kvar / np.where(loaded, load_kw, 1), _KVAR_PER_KW),
    )


def _site_plan(
    scenario: Scenario, load_kw: Floats, bus: Ints, named_bus: Ints, mean_kw: float
) -> SitePlan:
    settings, rows = scenario.sites, np.arange(len(bus))
    business_kw = settings.business_share * load_kw / sites.EVENING_SHARE
    peak_kw = business_kw[bus] / np.bincount(bus)[bus]
    size_kw = mean_kw * Stream(scenario.seed, "site size").gamma(8, rows)
    if settings.size_kw is None:
        size_kw = np.minimum(size_kw, 0.75 * load_kw[bus])
    if scenario.network.loads == "add":
        peak_kw = 2 * size_kw
        business_kw = sum_by(bus, peak_kw, len(load_kw))
    named_kw = np.array([site.size_kw for site in settings.named])
    kinds = Stream(scenario.seed, "site kind").deal(len(bus), sites.MIX)
    return SitePlan(
        kind=np.array([*kinds, *(sites.KINDS.index(s.kind) for s in settings.named)], np.int64),
        size_kw=np.concatenate([size_kw, named_kw]),
        peak_kw=np.concatenate([peak_kw, 2 * named_kw]),
        business_kw=business_kw + sum_by(named_bus, 2 * named_kw, len(load_kw)),
    )


def _der_plan(scenario: Scenario, bus_load_kw: Floats, each_kw: float) -> DerPlan:
    settings = scenario.ders
    spread_kw = np.minimum(each_kw, np.maximum(bus_load_kw, settings.size_kw or 0))
    kinds = Stream(scenario.seed, "DER kind").deal(len(spread_kw), ders.MIX)
    ratings = (der.rating_kva or ders.KVA_PER_KW * der.size_kw for der in settings.named)
    return DerPlan(
        kind=np.array([*kinds, *(ders.KINDS.index(der.kind) for der in settings.named)], np.int64),
        size_kw=np.array([*spread_kw, *(der.size_kw for der in settings.named)]),
        rating_kva=np.array([*(ders.KVA_PER_KW * spread_kw), *ratings]),
    )
