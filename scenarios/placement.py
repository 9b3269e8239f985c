"""Spreads homes, businesses and DERs over a network's load buses, in proportion to their load."""

from dataclasses import dataclass

import numpy as np

from cosim.agents.ders.bids import DerPlan
from cosim.agents.ders.settings import KINDS as DER_KINDS
from cosim.agents.sites.model import SitePlan
from cosim.agents.sites.settings import KINDS as SITE_KINDS
from cosim.agents.siting import ALL_PHASES
from cosim.core.arrays import Floats, Ints, sum_by
from cosim.core.errors import Problem
from cosim.core.random import Stream
from cosim.scenarios.generic import HOME_PEAK_KW, KVAR_PER_KW
from cosim.scenarios.loads import Loads, customers_loads
from cosim.scenarios.schema import Scenario
from cosim.simulators.grid.network import Network

# All assumed.
_SITES_SHARE, _SITE_KW = 0.22, 250
_SITE_MIX = (0.3, 0.2, 0.3, 0.2)  # by kind
_EVENING_SHARE = 0.8  # business demand at the winter evening peak, over its own peak
_DERS_SHARE, _DER_KW = 0.1, 500
_DER_MIX = (0.5, 0.25, 0.25)  # by kind
_DER_KVA_PER_KW = 1.05
_DER_KVAR_PER_KW = 0.33  # a power factor of 0.95 at full output

_NO_LOAD = "no row of net.load or net.asymmetric_load that consumes"


@dataclass(frozen=True)
class Placement:
    """Buses are rows of the bus table, and phases are places in `PHASE_NAMES`."""

    home_bus: Ints
    home_phase: Ints
    site_bus: Ints
    der_bus: Ints
    sites: SitePlan
    ders: DerPlan
    kvar_per_kw: Floats


def place(
    scenario: Scenario, network: Network, notes: list[str], problems: list[Problem]
) -> Placement:
    """Unknown buses, and customers with nowhere to go, are added to `problems`."""
    loads = customers_loads(network.net)
    load_kw = loads.outlet_kw.reshape(-1, 4).sum(axis=1)
    total_kw = float(load_kw.sum())
    loaded = loads.kw > 0
    services = len(loads.services)

    def spread(section: str, share: float, each_kw: float) -> Ints:
        count = getattr(scenario, section).count
        if not total_kw:
            if count:
                message = (
                    f"the network's loads are all single homes. Place them with {section}.named."
                    if services
                    else f"the network has {_NO_LOAD} to place them at. Add loads."
                )
                problems.append(Problem(message, (section, "count")))
            return np.zeros(0, np.int64)
        return _evenly(
            load_kw, round(share * total_kw / each_kw) if count is None else count, section
        )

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
    suited = round(homes_share * total_kw / HOME_PEAK_KW) + services
    if total_kw or services:
        home_bus, home_phase = _homes(scenario, network, loads, suited, notes)
    else:
        home_bus = home_phase = spread("households", homes_share, HOME_PEAK_KW)
    site_bus = spread("sites", _SITES_SHARE, site_kw)
    named_sites = named("sites")
    der_bus = spread("ders", _DERS_SHARE, der_kw)
    named_ders = named("ders")

    if not (total_kw or services):
        notes.append(f"The network has {_NO_LOAD}, so no customers were spread over it.")
    elif scenario.network.loads == "replace" and abs(len(home_bus) - suited) > 0.25 * suited:
        notes.append(
            f"The network's load suits about {suited:,} homes, and it has {len(home_bus):,}."
        )
    return Placement(
        home_bus,
        home_phase,
        np.concatenate([site_bus, named_sites]),
        np.concatenate([der_bus, named_ders]),
        _site_plan(scenario, load_kw, site_bus, named_sites, site_kw),
        _der_plan(scenario, load_kw[der_bus], der_kw),
        np.where(loaded, loads.kvar / np.where(loaded, loads.kw, 1), KVAR_PER_KW),
    )


def _evenly(weight: Floats, count: int, section: str) -> Ints:
    """Along the running total of weight, so that each place gets its share to within one."""
    if not count:
        return np.zeros(0, np.int64)
    marks = (np.arange(count) + Stream(0, f"place/{section}").uniform(0)) / count
    return np.searchsorted(np.cumsum(weight) / weight.cumsum()[-1], marks)


def _homes(
    scenario: Scenario, network: Network, loads: Loads, suited: int, notes: list[str]
) -> tuple[Ints, Ints]:
    """Each home's bus and phase."""
    settings, services = scenario.households, loads.services
    count = suited if settings.count is None else settings.count
    single = round(count * len(services) / max(suited, 1))
    outlets = (
        services[_evenly(np.ones(len(services)), single, "households")],
        _evenly(loads.outlet_kw, count - single, "households"),
    )
    bus, phase = np.divmod(np.sort(np.concatenate(outlets)), 4)
    # Above low voltage, homes are behind transformers that are not drawn, and stay balanced.
    is_low = network.net.bus["vn_kv"].to_numpy(float)[bus] < 1
    dealt = (phase == ALL_PHASES) & is_low & (network.phases == 3)
    shares = settings.phase_shares or (1, 1, 1)
    phase[dealt] = Stream(scenario.seed, "home phase").deal(int(dealt.sum()), shares)
    if settings.phase_shares and not dealt.any():
        notes.append(
            "households.phase_shares does nothing, as it is for homes at balanced low-voltage "
            "loads in a three-phase run."
        )
    return bus, phase


def _site_plan(
    scenario: Scenario, load_kw: Floats, bus: Ints, named_bus: Ints, mean_kw: float
) -> SitePlan:
    settings, rows = scenario.sites, np.arange(len(bus))
    business_kw = settings.business_share * load_kw / _EVENING_SHARE
    peak_kw = business_kw[bus] / np.bincount(bus)[bus]
    size_kw = mean_kw * Stream(scenario.seed, "site size").gamma(8, rows)
    if settings.size_kw is None:
        size_kw = np.minimum(size_kw, 0.75 * load_kw[bus])
    if scenario.network.loads == "add":
        peak_kw = 2 * size_kw
        business_kw = sum_by(bus, peak_kw, len(load_kw))
    named_kw = np.array([site.size_kw for site in settings.named])
    kinds = Stream(scenario.seed, "site kind").deal(len(bus), _SITE_MIX)
    return SitePlan(
        kind=np.array([*kinds, *(SITE_KINDS.index(s.kind) for s in settings.named)], np.int64),
        size_kw=np.concatenate([size_kw, named_kw]),
        peak_kw=np.concatenate([peak_kw, 2 * named_kw]),
        business_kw=business_kw + sum_by(named_bus, 2 * named_kw, len(load_kw)),
    )


def _der_plan(scenario: Scenario, bus_load_kw: Floats, each_kw: float) -> DerPlan:
    settings = scenario.ders
    spread_kw = np.minimum(each_kw, np.maximum(bus_load_kw, settings.size_kw or 0))
    kinds = Stream(scenario.seed, "DER kind").deal(len(spread_kw), _DER_MIX)
    ratings = (der.rating_kva or _DER_KVA_PER_KW * der.size_kw for der in settings.named)
    ranges = (
        _DER_KVAR_PER_KW * der.size_kw if der.reactive_kvar is None else der.reactive_kvar
        for der in settings.named
    )
    return DerPlan(
        kind=np.array([*kinds, *(DER_KINDS.index(der.kind) for der in settings.named)], np.int64),
        size_kw=np.array([*spread_kw, *(der.size_kw for der in settings.named)]),
        rating_kva=np.array([*(_DER_KVA_PER_KW * spread_kw), *ratings]),
        most_kvar=np.array([*(_DER_KVAR_PER_KW * spread_kw), *ranges]),
    )
