"""The `comms` section of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_serializer, model_validator

from cosim.core.settings import (
    BitRate,
    Count,
    Duration,
    Interval,
    Moment,
    Number,
    Settings,
    Share,
    Size,
    between,
    setting,
)
from cosim.core.units import TIME

_PARAMETERS = {
    "fixed": ["value"],
    "lognormal": ["median", "sigma"],
    "uniform": ["low", "high"],
    "measured": ["samples"],
}
Delay = Annotated[Duration, between(TIME, "0 s", "365 d")]


class Latency(Settings):
    """A duration, or a distribution that is sampled for each crossing."""

    distribution: Literal["fixed", "lognormal", "uniform", "measured"] = setting(
        ..., "Which of the keys below apply."
    )
    value_ms: Delay | None = setting(None, "`fixed`: the latency.")
    median_ms: Delay | None = setting(None, "`lognormal`: the median.")
    sigma: Number | None = setting(None, "`lognormal`: standard deviation of the logarithm.", le=3)
    low_ms: Delay | None = setting(None, "`uniform`: the least.")
    high_ms: Delay | None = setting(None, "`uniform`: the most.")
    samples_ms: tuple[Delay, ...] | None = setting(None, "`measured`: latencies to draw from.")

    @model_validator(mode="before")
    @classmethod
    def _read_plain_duration(cls, value: Any) -> Any:
        return value if isinstance(value, dict | cls) else {"distribution": "fixed", "value": value}

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        wanted = _PARAMETERS[self.distribution]
        given = [name.removesuffix("_ms") for name, value in self if value not in (None, ())]
        if given[1:] != wanted:
            raise ValueError(f"a {self.distribution} latency takes just {' and '.join(wanted)}.")
        if (self.low_ms or 0) > (self.high_ms or 0):
            raise ValueError("low is above high. Swap them.")
        return self

    @model_serializer(mode="wrap")
    def _write_briefly(self, write: Any) -> Any:
        keys = {key: value for key, value in write(self).items() if value is not None}
        return TIME.format(self.value_ms) if self.value_ms is not None else keys


class Failures(Settings):
    """Random outages. Times between them and their lengths are exponential."""

    every_ms: Interval = setting(..., "Mean time from a repair to the next failure.")
    lasts_ms: Interval = setting(..., "Mean time to repair.")


class Bursts(Settings):
    """Bursty loss: a two-state Gilbert-Elliott channel in continuous time."""

    every_ms: Interval = setting(..., "Mean time between bursts.")
    lasts_ms: Interval = setting(..., "Mean length of a burst.")
    loss: Share = setting(1, "Chance of losing a message during a burst.")


class Link(Settings):
    """A link. Each direction has its own queue."""

    latency: Latency = setting(..., "Time to cross, after queueing and transmission.", "assumed")
    bandwidth_bit_s: BitRate = setting(
        ..., "Rate of transmission. NAN and WAN are from Samarakoon (2012); others are assumed."
    )
    buffer_bytes: Size = setting(..., "Bytes that can wait or be in transmission.", "assumed")
    loss: Share = setting(0, "Chance of losing each message, independently.", "assumed")
    bursts: Bursts | None = setting(None, "Bursty loss.")
    failures: Failures | None = setting(None, "Random outages.")
    retries: Count = setting(
        0, "The link's own resends of a copy that it loses, or cannot send.", "assumed", le=100
    )
    timeout_ms: Interval = setting("1 s", "Its wait for an acknowledgement.", "assumed")
    expiry_ms: Interval | None = setting(None, "The longest wait in its queue; none if left out.")


class SingleLink(Settings):
    """One link that differs from its class. Keys that are left out follow the class."""

    link: str = setting(..., 'Its name, such as "wan:Primary 1" or "wan:dso".')
    latency: Latency | None = setting(None, "As for a class.")
    bandwidth_bit_s: BitRate | None = setting(None, "As for a class.")
    buffer_bytes: Size | None = setting(None, "As for a class.")
    loss: Share | None = setting(None, "As for a class.")
    bursts: Bursts | None = setting(None, "As for a class.")
    failures: Failures | None = setting(None, "As for a class.")
    retries: Count | None = setting(None, "As for a class.", le=100)
    timeout_ms: Interval | None = setting(None, "As for a class.")
    expiry_ms: Interval | None = setting(None, "As for a class.")


def _link(latency: str, bandwidth: str, buffer: str, meaning: str) -> Any:
    return setting({"latency": latency, "bandwidth": bandwidth, "buffer": buffer}, meaning)


class Links(Settings):
    """The classes of link."""

    han: Link = _link("20 ms", "250 kbit/s", "16 kB", "A home's devices to its meter.")
    nan: Link = _link("100 ms", "250 kbit/s", "1 MB", "Shared by the meters of one concentrator.")
    man: Link = _link(
        "20 ms", "10 Mbit/s", "4 MB", "A concentrator, site or DER to its substation."
    )
    wan: Link = _link(
        "1 s", "54 Mbit/s", "64 MB", "Crossed once by every message to or from an operator."
    )
    operator: Link = _link("0 ms", "1 Gbit/s", "256 MB", "An operator's own connection to the hub.")


class Outage(Settings):
    """A scheduled outage of a link or a node."""

    link: str | None = setting(None, 'A link, such as "wan:Primary 1", or a class, such as "wan".')
    node: str | None = setting(None, 'A node, such as "aggregator:0", or a class of them.')
    start: Moment = setting(..., "When it begins.")
    duration_ms: Interval | None = setting(None, "How long it lasts; to the end if left out.")

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if (self.link is None) == (self.node is None):
            raise ValueError("give either link or node.")
        return self


class NodeFailures(Failures):
    """Random outages of nodes, each failing on its own."""

    node: str = setting(..., 'A node, such as "dso", or a class, such as "concentrator".')


class Transport(Settings):
    """How a kind of message is sent."""

    retries: Count = setting(
        ..., "Resends until acknowledged. With 0, nothing is acknowledged.", "assumed", le=100
    )
    timeout_ms: Interval = setting(..., "Wait for an acknowledgement before resending.", "assumed")
    expiry_ms: Interval = setting(..., "Age at which the network discards it.", "assumed")


def _transport(retries: int, timeout: str, expiry: str, meaning: str) -> Any:
    return setting({"retries": retries, "timeout": timeout, "expiry": expiry}, meaning)


class Transports(Settings):
    """Retries and expiry for each kind of message."""

    telemetry: Transport = _transport(0, "10 s", "2 h", "Substations' and DERs' measurements.")
    setpoint: Transport = _transport(0, "10 s", "1 h", "Set-points for DERs and tap changers.")
    reading: Transport = _transport(0, "1 min", "12 h", "Meter readings of every kind.")
    dispatch: Transport = _transport(5, "20 s", "1 h", "Calls and schedules, down to a device.")
    market: Transport = _transport(
        10, "1 min", "12 h", "Tenders, bids, awards, statements, triad warnings and the like."
    )
    report: Transport = _transport(0, "10 s", "1 h", "Reports of what homes can shed.")
    command: Transport = _transport(0, "10 s", "1 h", "The ESO's direct load control.")
    price: Transport = _transport(0, "1 min", "12 h", "The supplier's prices.")
    policy: Transport = _transport(0, "1 min", "12 h", "Letters between your own policies.")


class CommsSettings(Settings):
    """The communication network."""

    links: Links = setting({}, "The classes of link.")
    single_links: tuple[SingleLink, ...] = setting([], "Links that differ from their class.")
    outages: tuple[Outage, ...] = setting([], "Scheduled outages of links and nodes.")
    node_failures: tuple[NodeFailures, ...] = setting([], "Random outages of nodes.")
    messages: Transports = setting({}, "Retries and expiry for each kind of message.")
