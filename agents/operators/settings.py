"""The sections of a scenario for the operators and their markets."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import StrictBool, model_validator

from cosim.agents.ders.settings import DerSettings
from cosim.agents.households.relay_settings import CYCLING_GROUPS
from cosim.agents.operators.dso.estimation_settings import Estimation
from cosim.agents.operators.eso.band_settings import ActiveBands, ReactiveBands
from cosim.agents.operators.service_settings import SustainHSettings, Tariff, TriadSettings
from cosim.agents.policies.parameters import parameters_setting
from cosim.core.arrays import Floats
from cosim.core.settings import (
    Count,
    Duration,
    Hertz,
    Interval,
    Number,
    Power,
    Price,
    Ramp,
    Settings,
    Share,
    between,
    setting,
)
from cosim.core.units import TIME
from cosim.planning.presets import AGGREGATOR_FAILURE
from cosim.simulators.capability.offers import EXPECTED_USE

_USUAL_NEED_KW = 1_800_000  # published: the larger design loss


class MarketSettings(Settings):
    """How the DSO's and the ESO's markets fit together."""

    coordination: Literal["none", "dso-first", "joint"] = setting(
        "dso-first",
        "With `none` the ESO's bids are not screened. With `joint` one clearing serves both.",
    )
    stacking: StrictBool = setting(
        True, "Whether aggregators offer the rest of a lot that is partly under contract."
    )
    conflict_price_gbp_mwh: Price = setting(
        "16000 GBP/MWh",
        "Of what must be cut to mend a conflict: the value of lost load.",
        "assumed",
    )


class AggregatorSettings(Settings):
    """Aggregators, who sell customers' flexibility and pass calls on."""

    count: Count = setting(3, "Customers are dealt evenly among them.", "assumed", le=1000)
    policy: str = setting(
        "default",
        "Bids at the mark-up and shares out calls. Also `at-cost`, `learning`, `staggered` (after "
        "Sustain-H windows) and `none`, which never bids.",
    )
    parameters: dict[str, Any] = parameters_setting()
    markup: Number = setting(0.25, "Added to customers' costs, as a share of them.", "assumed")
    passed_on: Share = setting(0.8, "The share of income that goes to customers.", "assumed")
    failure: Share = setting(
        f"{AGGREGATOR_FAILURE:.1%}",
        "The chance that one passes on none of a buyer's calls on a day.",
        "published",
    )
    lateness: Share = setting(0, "The chance that it holds each of them up instead.", "assumed")
    late_by_ms: Duration = setting("15 min", "For how long.", "published")


class SupplierSettings(Settings):
    """The homes' supplier."""

    policy: str = setting("default", "Sets day-ahead prices, and may send a price at any time.")
    parameters: dict[str, Any] = parameters_setting()
    tariff: Tariff = setting({}, "The dynamic tariff.")
    wholesale_gbp_mwh: Price = setting("60 GBP/MWh", "For what it buys a day ahead.", "assumed")
    short_gbp_mwh: Price = setting("90 GBP/MWh", "For what its homes use beyond that.", "assumed")
    long_gbp_mwh: Price = setting("40 GBP/MWh", "What it gets for what they leave.", "assumed")


class BuyerSettings(Settings):
    pricing: Literal["pay-as-bid", "pay-as-clear"] = setting(
        "pay-as-bid", "For availability. Utilisation is always paid as bid."
    )
    penalty_gbp_mwh: Price = setting(
        "0 GBP/MWh", "For energy that was due and that meters show was not given.", "assumed"
    )
    tolerance: Share = setting("5%", "Of what was due, that may lack without penalty.", "assumed")


class DsoSettings(BuyerSettings):
    """The distribution system operator."""

    policy: str = setting(
        "default",
        "Buys and calls flexibility; `none` does neither. `dependable` buys to a confidence. "
        "`voltage-control` and `voltage-reduction` also regulate voltage.",
    )
    parameters: dict[str, Any] = parameters_setting()
    margin: Share = setting(
        0.04, "Headroom to keep below each rating. A tenth of it is kept on voltage.", "assumed"
    )
    cover: Number = setting(1.5, "What it buys, as a multiple of its forecast need.", "assumed")
    gate_ms: Interval = setting(
        "2 h", "How long bids may take to arrive after a tender.", "assumed"
    )
    telemetry_ms: Interval = setting(
        "1 min", "How often each substation and DER reports.", "assumed"
    )
    estimation: Estimation = setting({}, "What it can see.")


class DermsSettings(Settings):
    """The DER management system, between the ESO and the aggregators."""

    policy: str = setting("default", "Screens bids and shares out calls; `none` offers nothing.")
    parameters: dict[str, Any] = parameters_setting()
    margin: Share = setting(0.04, "As `dso.margin`, for the error of its forecast.", "assumed")
    contingencies: tuple[str, ...] = setting(
        [],
        "Elements, any one of which may be lost: names, the like of `line:3`, or `all` for each "
        "line and transformer whose loss cuts nobody off.",
    )
    expected_use: Share = setting(EXPECTED_USE, "Of a band, in choosing who fills it.", "assumed")


class HeldResponse(Settings):
    """Primary response on generators: what is needed, less what homes are seen to offer."""

    need_kw: Power | None = setting(
        None,
        "From generators and homes together. If left out, 1,800 MW with a reporting scheme, and "
        "otherwise the ESO sets no limit.",
        "assumed",
    )
    least_kw: Power = setting("500 MW", "Held on generators whatever homes offer.", "assumed")
    groups: tuple[Literal["cold", "wet", "cooking"], ...] = setting(
        ["cold", "wet"], "Those that it counts on: any of `cold`, `wet` and `cooking`.", "assumed"
    )
    price_gbp_mwh: Price = setting("10 GBP/MW/h", "Of holding response.", "assumed")
    shortfall_price_gbp_mwh: Price = setting("100 GBP/MW/h", "Of holding too little.", "assumed")

    def to_hold_kw(self, sheddable_kw: Floats, local_share: float) -> float:
        """Homes under central control are too slow to count on."""
        need_kw = _USUAL_NEED_KW if self.need_kw is None else self.need_kw
        counted_kw = sheddable_kw @ [name in self.groups for name in CYCLING_GROUPS]
        return max(need_kw - local_share * float(counted_kw), min(self.least_kw, need_kw))


class LoadControl(Settings):
    """Direct load control of the homes in `households.frequency_response.central`."""

    trigger_hz: Hertz = setting("49.7 Hz", "The broadcast starts below this.", "assumed")
    release_hz: Hertz = setting("49.8 Hz", "It stops above this, after 30 s or more.", "assumed")
    broadcast_ms: Annotated[Interval, between(TIME, "100 ms", "1 d")] = setting(
        "10 min", "The time to send to every meter in GB, at an even rate.", "published"
    )
    off_for_ms: Interval = setting(
        "10 min", "How long a command holds. Each group then waits its random time.", "assumed"
    )

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.release_hz < self.trigger_hz:
            raise ValueError("release is below trigger. Raise the one or lower the other.")
        return self


class StaticResponse(Settings):
    """Batteries that are armed under contract, and give their power when the frequency falls."""

    size_kw: Power = setting("0 MW", "Response to hold from distribution networks.")
    trigger_hz: Hertz = setting("49.7 Hz", "It is set off below this.", "assumed")
    delay_ms: Duration = setting("1 s", "The time that a battery takes.", "assumed")
    lasts_ms: Interval = setting("30 min", "How long it then gives.", "assumed")


class EsoSettings(BuyerSettings):
    """The electricity system operator. Its powers are national."""

    policy: str = setting("default", "Buys response and reserve; `none` buys neither.")
    parameters: dict[str, Any] = parameters_setting()
    reserve_kw: Power = setting("600 MW", "Reserve to hold from distribution networks.", "assumed")
    max_notice_ms: Duration = setting(
        "10 min", "The longest notice that reserve may need.", "assumed"
    )
    trigger_hz: Hertz = setting("49.8 Hz", "Reserve is called below this.", "published")
    ramp_kw: Ramp = setting("100 MW", "The most that a call changes in a minute.", "assumed")
    hold_ms: Interval = setting("30 min", "How long a call outlasts a low frequency.", "assumed")
    gate_ms: Interval = setting(
        "6 h", "How long offers may take to arrive after a tender.", "assumed"
    )
    static_response: StaticResponse = setting({}, "Response that it buys from aggregators.")
    reactive: ReactiveBands = setting({}, "Reactive power that it buys from the DERMS.")
    active: ActiveBands = setting({}, "Active power that it buys from the DERMS.")
    response: HeldResponse = setting({}, "Primary response on generators.")
    load_control: LoadControl = setting({}, "Direct load control.")


class Rulebook(NamedTuple):
    """The scenario's sections of these names."""

    markets: MarketSettings
    aggregators: AggregatorSettings
    supplier: SupplierSettings
    dso: DsoSettings
    derms: DermsSettings
    eso: EsoSettings
    sustain_h: SustainHSettings
    triads: TriadSettings
    ders: DerSettings
