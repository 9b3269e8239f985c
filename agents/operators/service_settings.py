"""The sections of a scenario for the dynamic tariff, Sustain-H and triads."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from cosim.core.settings import (
    Capacity,
    Charge,
    Count,
    Date,
    Interval,
    Moment,
    Number,
    Price,
    Settings,
    Share,
    setting,
)
from cosim.core.units import HALF_HOUR
from cosim.services.dtou.schedule import PRICES_GBP_MWH
from cosim.services.sustain_h import PRICE_GBP_KW
from cosim.services.triads import WARNINGS
from cosim.simulators.frequency.settings import Column

Level = Literal["low", "normal", "high"]
Files = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class PriceEvent(Settings):
    """Half hours at one of the tariff's prices. A later event overrides an earlier one."""

    start: Moment = setting(..., "When it begins, on a half hour.")
    duration_ms: Interval = setting(..., "How long it lasts, in whole half hours.")
    price: Level = setting(..., "Which price.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.duration_ms % HALF_HOUR:
            raise ValueError("duration is not a whole number of half hours. Round it.")
        return self


def _price(level: str) -> Price:
    return setting(f"{PRICES_GBP_MWH[level]:g} GBP/MWh", f"The {level} price.", "published")  # type: ignore[no-any-return]


class Tariff(Settings):
    """Day-ahead prices as in Low Carbon London, and how homes answer them.

    Without `file` or `events`, the supplier's policy plans its own.
    """

    share: Share = setting(0, "Homes that are on it.")
    low_gbp_mwh: Price = _price("low")
    normal_gbp_mwh: Price = _price("normal")
    high_gbp_mwh: Price = _price("high")
    file: str | None = setting(
        None, "A schedule such as the trial's `Tariffs.xlsx`, relative to the scenario file."
    )
    date: Date | None = setting(
        None, "The file's day that stands for the run's first. If left out, the same day."
    )
    zone: Literal["UTC", "London"] | None = setting(
        None, "`UTC` or `London`, for a file whose times do not say. If left out, London."
    )
    events: tuple[PriceEvent, ...] = setting([], "Prices that differ from normal, or the file's.")
    engaged: Share = setting("50%", "The share of its homes that answer prices.", "assumed")
    shift: Share = setting(
        "60%", "The chance that one puts off a wash, a dry or dishes at the high price.", "assumed"
    )
    drop: Share = setting(
        "12.5%",
        "The share of its cooking, lighting and electronics that it goes without.",
        "fitted",
    )
    patience_ms: Interval = setting("8 h", "The longest wait for a lower price.", "assumed")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not self.low_gbp_mwh <= self.normal_gbp_mwh <= self.high_gbp_mwh:
            raise ValueError("low, normal and high must be in rising order.")
        return self

    @property
    def levels_gbp_mwh(self) -> dict[str, float]:
        return {level: getattr(self, f"{level}_gbp_mwh") for level in PRICES_GBP_MWH}


class SustainHSettings(Settings):
    """Sustain-H: the DSO pays aggregators to keep homes under a target in weekday windows."""

    enrolled: Share = setting(0, "The share of aggregators' homes that are in it.")
    windows: tuple[Literal["morning", "evening"], ...] = setting(
        ["evening"], "Those contracted: `morning` (08:00-12:00), `evening` (16:00-20:00) or both."
    )
    margin: Number = setting(
        0.1, "A target is this share above the peak expected with every home scheduled.", "assumed"
    )
    price_gbp_kw: Charge = setting(
        f"{PRICE_GBP_KW:g} GBP/kW", "For each month and window.", "published"
    )
    derating: Share = setting(1, "For the quality of the data.", "published")


class TriadSettings(Settings):
    """Warnings of the winter's three peaks of national demand, which set transmission charges."""

    file: Files = setting(
        [], "NESO's demand for the whole winter, in one file or a list. Without it there are none."
    )
    column: Column = setting("ND", "National demand, or transmission system demand.")
    trigger_kw: Capacity | None = setting(
        None, "The least daily peak to warn of. If left out, tuned to leave `warnings` days."
    )
    warnings: Count = setting(WARNINGS, "In a winter.", "published", gt=0)
    charge_gbp_kw: Charge = setting("19.83 GBP/kW", "On mean demand over the three.", "published")
