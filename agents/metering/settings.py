"""The `metering` section of a scenario (Samarakoon, 2012, chapter 6)."""

from typing import Annotated, Literal

from pydantic import AfterValidator, StrictBool

from cosim.core.settings import Count, Duration, Interval, Settings, Share, Size, between, setting
from cosim.core.units import HALF_HOUR, SIZE, TIME

METER, CONCENTRATOR, SUBSTATION = range(3)


def _whole_half_hours(time_ms: int) -> int:
    if time_ms % HALF_HOUR:
        raise ValueError(f"{TIME.format(time_ms)} splits a half hour. Give a multiple of 30 min.")
    return time_ms


class Reporting(Settings):
    """Each minute, enrolled homes' meters tell the ESO what groups I to III draw."""

    scheme: Count = setting(
        0,
        "1: every meter. 2: meters, on change. 3: summed at the concentrator. 4: summed there, on "
        "change. 5: summed at the substation. 0: no reports.",
        le=5,
    )
    threshold: Share = setting(
        0.05, '"On change" is by more than this share of the last value sent.', "published"
    )
    meters: Literal["on_change", "every_minute"] = setting(
        "on_change", "How meters report to their concentrator in schemes 3 to 5.", "assumed"
    )
    gather_ms: Annotated[Interval, between(TIME, "10 ms", "29 s")] = setting(
        "2 s", "How long a concentrator, and then a substation, waits before it sums.", "assumed"
    )
    header_bytes: Annotated[Size, between(SIZE, "0 B", "10 kB")] = setting(
        "0 B", "Added to each message's two bytes a value. The thesis counts none.", "published"
    )
    warm_up_ms: Duration = setting(
        "1 min", "The picture starts empty, so its errors count only after this.", "assumed"
    )
    substations: Count = setting(5000, "Primary substations in GB.", "published", ge=1)

    @property
    def last_tier(self) -> int:
        """The one that writes to the ESO."""
        return (self.scheme - 1) // 2

    def threshold_at(self, tier: int) -> float | None:
        """None for a tier that sends every value."""
        if tier == self.last_tier:
            return self.threshold if self.scheme in (2, 4) else None
        return self.threshold if tier == METER and self.meters == "on_change" else None


class MeteringSettings(Settings):
    """What homes' smart meters send."""

    read_every_ms: Annotated[
        Interval, between(TIME, "30 min", "4 h"), AfterValidator(_whole_half_hours)
    ] = setting("30 min", "Between a meter's scheduled readings: 6 to 48 a day.", "published")
    reporting: Reporting = setting({}, "Reports of what homes can shed.")
    other_traffic: StrictBool | None = setting(
        None,
        "On-demand reads, diagnostics and power quality reads. If left out, they are sent only "
        "with a reporting scheme.",
    )

    @property
    def has_other_traffic(self) -> bool:
        return bool(self.reporting.scheme) if self.other_traffic is None else self.other_traffic
