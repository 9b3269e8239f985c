"""The `sites` section of a scenario."""

from typing import Any, Literal, get_args

from cosim.agents.measured import PowerFile
from cosim.agents.policies.parameters import parameters_setting
from cosim.core.settings import Capacity, Count, Label, Settings, Share, setting

Kind = Literal["diesel", "chp", "hvac", "pumping"]
KINDS = get_args(Kind)
DIESEL, CHP, HVAC, PUMPING = range(len(KINDS))


class NamedSite(Settings):
    """A site at a chosen bus. It adds its measured demand, or one that peaks at twice its size."""

    bus: Label = setting(..., "The bus's name or index.")
    kind: Kind = setting(..., "How it gives relief.")
    size_kw: Capacity = setting(..., "The relief that it can sell.")
    demand_file: PowerFile | None = setting(None, "Its measured demand, when it has no orders.")


class SiteSettings(Settings):
    """Industrial and commercial demand, and the sites that sell flexibility."""

    business_share: Share = setting(
        0.4, "Businesses' share of the network's load at the winter evening peak.", "assumed", lt=1
    )
    count: Count | None = setting(
        None, "Sites spread over the load buses. If left out, enough for 22% of the load.", le=10**6
    )
    size_kw: Capacity | None = setting(
        None, "Their mean relief. If left out, 250 kW or half a bus's load if less.", "assumed"
    )
    represents: Count = setting(10_000, "The sites in GB that these stand for.", "assumed")
    variation: Share = setting(
        "8%",
        "The standard deviation of a site's demand from day to day. Half of it is added from one "
        "half hour to the next.",
        "assumed",
        le=0.25,
    )
    baseline: Literal["asymmetric", "symmetric", "exact"] = setting(
        "asymmetric",
        "What they are paid against: high 5 of 10, adjusted upwards or both ways, or the truth.",
        "published",
    )
    events: str | None = setting(
        None, "A file of measured events, whose `response` for each `kind` replaces ours."
    )
    policy: str = setting("default", "Answers orders; `none` ignores them.")
    parameters: dict[str, Any] = parameters_setting()
    named: tuple[NamedSite, ...] = setting([], "Further sites, placed by name.")
