"""What buyers and sellers send each other, and the daily timetable."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array
from cosim.core.clock import Clock
from cosim.core.units import DAY, HOUR, MINUTE, NEVER

REFRESH_MS = 10 * MINUTE
"""A call in force is sent again this often, so that it outlives an outage of the network."""
_TENDER_AHEAD_MS = 12 * HOUR

BID = np.dtype(
    [
        *((name, "i8") for name in ("lot", "seller", "bus", "notice_ms", "start_ms", "end_ms")),
        *((name, "f8") for name in ("kw", "offered_kw", "scale")),
        *((name, "f8") for name in ("availability_gbp_mwh", "utilisation_gbp_mwh")),
        ("kind", "U10"),
    ]
)
"""A lot in a window. It is a bid, an offer or a contract, as `kw` is whittled down."""
CALL = np.dtype([("lot", "i8"), ("kw", "f8"), ("share", "f8"), ("until_ms", "i8")])


class Window(NamedTuple):
    start_ms: int
    end_ms: int
    sustain_ms: int
    """How long a call must be able to last."""


class Tender(NamedTuple):
    day: int
    windows: tuple[Window, ...]
    gate_ms: int
    max_notice_ms: int = NEVER


class Book(NamedTuple):
    """Bids, offers or awards for a day."""

    day: int
    rows: Array


class Call(NamedTuple):
    """All that a buyer wants from one seller, so that the newest call is enough on its own."""

    version: int
    rows: Array
    measured_ms: int


class Instruction(NamedTuple):
    version: int
    national_kw: float
    measured_ms: int


class Statement(NamedTuple):
    """A buyer's contracts in a half hour, with the energy held ready and the energy called."""

    buyer: str
    period: int
    contracts: Array
    available_kwh: Array
    called_kwh: Array


class Volumes(NamedTuple):
    """What homes' meters showed for the half hour up to `end_ms`."""

    mean_home_kw: float
    read_share: float
    end_ms: float


def in_force(contracts: Array, time_ms: int) -> Array:
    return contracts[(contracts["start_ms"] <= time_ms) & (time_ms < contracts["end_ms"])]


def day_periods(clock: Clock, day: int) -> range:
    """The half hours of the run that one day's auction covers."""
    return range(48 * day, min(48 * (day + 1), clock.periods))


def tender_ms(clock: Clock, day: int) -> int:
    """When a day's auction opens. The first opens as the run starts."""
    return (
        max(clock.period_start(0) + day * DAY - _TENDER_AHEAD_MS, 0)
        if day_periods(clock, day)
        else NEVER
    )
