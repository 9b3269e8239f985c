"""The `ders` section of a scenario."""

from typing import Any, Literal, Self, get_args

from pydantic import StrictBool, model_validator

from cosim.agents.measured import PowerFile
from cosim.agents.policies.parameters import parameters_setting
from cosim.core.settings import (
    Capacity,
    Count,
    Interval,
    Label,
    Moment,
    Price,
    Rating,
    Reactive,
    ReactivePrice,
    Settings,
    setting,
)

Kind = Literal["battery", "generator", "solar"]
KINDS = get_args(Kind)
BATTERY, SOLAR = KINDS.index("battery"), KINDS.index("solar")


class ActiveBid(Settings):
    """A DER's prices for the DERMS's active bands."""

    availability_gbp_mwh: Price = setting("0 GBP/MW/h", "For what it holds ready.")
    utilisation_gbp_mwh: Price = setting(..., "For what it gives, or goes without.")


class ReactiveBid(Settings):
    """A DER's prices for the DERMS's reactive bands."""

    availability_gbp_mvarh: ReactivePrice = setting("0 GBP/Mvar/h", "For what it holds ready.")
    utilisation_gbp_mvarh: ReactivePrice = setting(..., "For what it injects or absorbs.")


class NamedDer(Settings):
    """A DER at a chosen bus."""

    bus: Label = setting(..., "The bus's name or index.")
    kind: Kind = setting(..., "Solar sells aggregators nothing, but does support voltage.")
    size_kw: Capacity = setting(..., "The most active power that it gives.")
    rating_kva: Rating | None = setting(None, "The limit on P and Q together; 1.05 times its size.")
    reactive_kvar: Reactive | None = setting(None, "The most either way; 0.33 times its size.")
    active_bid: ActiveBid | None = setting(None, "If left out, the usual prices for its kind.")
    reactive_bid: ReactiveBid | None = setting(None, "Likewise.")
    output_file: PowerFile | None = setting(
        None, "Its measured output. Like solar, it can then be curtailed but sells no relief."
    )

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.rating_kva is not None and self.rating_kva < self.size_kw:
            raise ValueError("rating is below size. Raise the one or lower the other.")
        if self.output_file and self.kind == "battery":
            raise ValueError(
                "a battery follows its orders. Make it a generator, or drop output_file."
            )
        return self


class DerOutage(Settings):
    """A DER that gives nothing for a time."""

    der: Count = setting(..., "Its number, from 0. Named ones come after the rest.")
    start: Moment = setting(..., "When it drops out.")
    duration_ms: Interval | None = setting(None, "How long it lasts; to the end if left out.")
    planned: StrictBool = setting(False, "Whether its bids to the DERMS allow for it.")


class DerSettings(Settings):
    """Batteries, generators and solar farms."""

    count: Count | None = setting(
        None, "DERs spread over the load buses. If left out, enough for 10% of the load.", le=10**6
    )
    size_kw: Capacity | None = setting(
        None, "Each one's power. If left out, 500 kW or a bus's load if less.", "assumed"
    )
    storage_ms: Interval = setting("2 h", "How long a full battery lasts at full power.", "assumed")
    represents: Count = setting(2_000, "The DERs in GB that these stand for.", "assumed")
    policy: str = setting("default", "Sets reactive power; `none` holds unity power factor.")
    parameters: dict[str, Any] = parameters_setting()
    fall_back_ms: Interval = setting(
        "5 min", "With no new set-point for this long, a DER goes back to its policy.", "assumed"
    )
    named: tuple[NamedDer, ...] = setting([], "Further DERs, placed by name.")
    outages: tuple[DerOutage, ...] = setting([], "Timed outages.")
