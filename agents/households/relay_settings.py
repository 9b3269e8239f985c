"""The `households.frequency_response` section of a scenario (Samarakoon, 2012, chapter 4)."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainSerializer, PlainValidator, model_validator

from cosim.core.settings import Duration, Hertz, Settings, Share, setting
from cosim.core.units import HOUR, TIME

GROUPS = ("cold", "wet", "cooking", "inline", "lighting")
"""The thesis's groups I to V. The first three are appliances with cycles."""
CYCLING = 3
CYCLING_GROUPS = GROUPS[:CYCLING]
STAGES = ("meter", "read", "decide", "switch")
_PRESETS = {
    "appliance": (["250 ms", "2 s"], 0, 0, 0),
    "rig": (["2.7 s", "4 s"], "187.5 ms", "0.5 ms", "62.5 ms"),
    "fast-meter": (["60 ms", "100 ms"], "20 ms", "0.5 ms", "15 ms"),
}


def _span(value: object) -> tuple[float, float]:
    ends = value if isinstance(value, list | tuple) else [value] * 2
    if len(ends) != 2 or any(isinstance(end, dict | list) for end in ends):
        raise ValueError("is neither a duration nor a range. Write 200 ms, or [2.7 s, 4 s].")
    low, high = map(TIME.parse, ends)
    if not 0 <= low <= high <= HOUR:
        raise ValueError("is out of order or of range. Give the least first, from 0 s to 1 h.")
    return low, high


def _written(span: tuple[float, float]) -> str | list[str]:
    return TIME.format(span[0]) if span[0] == span[1] else list(map(TIME.format, span))


Span = Annotated[tuple[float, float], PlainValidator(_span), PlainSerializer(_written)]


class DelayChain(Settings):
    """From the frequency to a switch. Each stage is a duration, or a range such as `[2.7 s, 4 s]`
    from which each home draws its own. A stage that is left out follows the preset."""

    preset: Literal["appliance", "rig", "fast-meter"] = setting(
        "appliance", "See [the presets](frequency.md#the-home-controller).", "published"
    )
    meter_ms: Span | None = setting(None, "Until the meter shows a change in frequency.")
    read_ms: Span | None = setting(None, "For the controller to read the meter.")
    decide_ms: Span | None = setting(None, "For it to decide.")
    switch_ms: Span | None = setting(None, "To switch each group, one after another.")

    def spans_ms(self) -> list[tuple[float, float]]:
        given = (getattr(self, f"{stage}_ms") for stage in STAGES)
        return [
            own or _span(usual) for own, usual in zip(given, _PRESETS[self.preset], strict=True)
        ]


class Timing(Settings):
    """When one load group goes off, and how it comes back."""

    off_below_hz: Hertz = setting(..., "It goes off below this.", "published")
    on_above_hz: Hertz | None = setting(None, "Monitoring ends early above this.", "published")
    stay_off_ms: Duration = setting(..., "The least time off.", "published")
    monitor_ms: Duration = setting("0 s", "The longest wait for `on_above`.", "published")
    delay_ms: Duration = setting("0 s", "A further wait.", "published")
    random_ms: Duration = setting(..., "The longest random wait to reconnect.", "published")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.on_above_hz is not None and self.on_above_hz < self.off_below_hz:
            raise ValueError("on_above is below off_below. Raise the one or lower the other.")
        return self


def _timing(meaning: str, off_hz: float, off_s: int, random_s: int, *waits: float) -> Any:
    keys = {"off_below": f"{off_hz} Hz", "stay_off": f"{off_s} s", "random": f"{random_s} s"}
    if waits:
        keys |= {"on_above": f"{waits[0]} Hz", "monitor": f"{waits[1]} s", "delay": f"{waits[2]} s"}
    return setting(keys, meaning)


class Timings(Settings):
    """Each load group's thresholds and timers."""

    cold: Timing = _timing("Group I.", 49.7, 30, 30, 49.8, 150, 90)
    wet: Timing = _timing("Group II.", 49.5, 30, 30, 49.7, 90, 60)
    cooking: Timing = _timing("Group III.", 49.3, 30, 30, 49.5, 30, 30)
    inline: Timing = _timing("Group IV.", 49.0, 10, 5)
    lighting: Timing = _timing("Group V.", 48.9, 2, 2)


class FrequencyResponse(Settings):
    """The home controller. A larger share of homes always includes a smaller one."""

    cold: Share = setting(0.3, "Homes with fridges and freezers (group I) enrolled.", "assumed")
    wet: Share = setting(0.3, "With washers, dryers and dishwashers (group II).", "assumed")
    cooking: Share = setting(0, "With hobs and ovens (group III).", "assumed")
    inline: Share = setting(0, "With in-line heaters: kettles and showers (group IV).", "assumed")
    lighting: Share = setting(0, "With lighting (group V).", "assumed")
    cars: Share = setting(0, "Cars that stop charging with group I.", "assumed")
    heat_pumps: Share = setting(0, "Heat pumps that stop with group I.", "assumed")
    batteries: Share = setting(0, "Batteries that discharge in full with group I.", "assumed")
    central: Share = setting(
        0,
        "Enrolled homes whose groups I to III wait for the ESO's direct load control, and do not "
        "watch the frequency.",
    )
    delay: DelayChain = setting({}, "From the frequency to a switch.")
    timings: Timings = setting({}, "Each load group's thresholds and timers.")
