"""The sections of a scenario for aggregators, the supplier, the DSO, the DERMS and the ESO."""

from typing import Any

from cosim.agents.policies.parameters import parameters_setting
from cosim.core.settings import (
    Capacity,
    Count,
    Duration,
    Hertz,
    Interval,
    Number,
    Power,
    Settings,
    Share,
    setting,
)


class AggregatorSettings(Settings):
    """Aggregators, who sell customers' flexibility and pass calls on."""

    count: Count = setting(3, "Customers are dealt evenly among them.", "assumed", le=1000)
    policy: str = setting("default", "Bids and shares out calls; `none` never bids.")
    parameters: dict[str, Any] = parameters_setting()
    markup: Number = setting(0.25, "Added to customers' costs, as a share of them.", "assumed")
    passed_on: Share = setting(0.8, "The share of income that goes to customers.", "assumed")


class SupplierSettings(Settings):
    """The homes' supplier."""

    policy: str = setting("default", "Tells homes its price; the default is a flat tariff.")
    parameters: dict[str, Any] = parameters_setting()


class DsoSettings(Settings):
    """The distribution system operator."""

    policy: str = setting("default", "Buys and calls flexibility; `none` does neither.")
    parameters: dict[str, Any] = parameters_setting()
    margin: Share = setting(
        0.04, "Headroom to keep below each rating. A tenth of it is kept on voltage.", "assumed"
    )
    cover: Number = setting(1.5, "What it buys, as a multiple of its forecast need.", "assumed")
    gate_ms: Interval = setting(
        "2 h", "How long bids may take to arrive after a tender.", "assumed"
    )
    telemetry_ms: Interval = setting("1 min", "How often each substation reports.", "assumed")


class DermsSettings(Settings):
    """The DER management system, between the ESO and the aggregators."""

    policy: str = setting("default", "Screens bids and shares out calls; `none` offers nothing.")
    parameters: dict[str, Any] = parameters_setting()


class EsoSettings(Settings):
    """The electricity system operator. Its powers are national."""

    policy: str = setting("default", "Buys and calls reserve; `none` buys none.")
    parameters: dict[str, Any] = parameters_setting()
    reserve_kw: Power = setting("600 MW", "Reserve to hold from distribution networks.", "assumed")
    max_notice_ms: Duration = setting(
        "10 min", "The longest notice that reserve may need.", "assumed"
    )
    trigger_hz: Hertz = setting("49.8 Hz", "Reserve is called below this.", "published")
    ramp_kw: Capacity = setting("100 MW", "The most that a call changes in a minute.", "assumed")
    hold_ms: Interval = setting("30 min", "How long a call outlasts a low frequency.", "assumed")
    gate_ms: Interval = setting(
        "6 h", "How long offers may take to arrive after a tender.", "assumed"
    )
