"""What buyers and sellers send each other, and the daily timetable."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Bools, Floats, Ints, rows_where, sum_by
from cosim.core.clock import Clock
from cosim.core.units import DAY, HOUR, MINUTE, NEVER

REFRESH_MS = 10 * MINUTE
"""A call in force is sent again this often, so that it outlives an outage of the network."""
_TENDER_AHEAD_MS = 12 * HOUR

BID = np.dtype(
    [
        *((name, "i8") for name in ("lot", "seller", "bus", "notice_ms", "start_ms", "end_ms")),
        ("service", "i8"),
        *((name, "f8") for name in ("kw", "offered_kw", "capacity_kw", "scale")),
        *((name, "f8") for name in ("availability_gbp_mwh", "utilisation_gbp_mwh")),
        ("kind", "U10"),
    ]
)
"""A lot in a window. It is a bid, an offer or a contract, as `kw` is whittled down.

`capacity_kw` is all that the lot could give in that window, were none of it promised.
"""
CALL = np.dtype(
    [("lot", "i8"), ("kw", "f8"), ("share", "f8"), ("from_ms", "i8"), ("until_ms", "i8")]
)
DEAREST_GBP_MWH = 1e6
"""A policy's prices are held within this."""
SMALLEST_KW = 1e-6
"""Less than this is a solver's rounding, and not a contract or a call."""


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
    response_kw: float = 0.0
    reserve_kw: float = 0.0


class Book(NamedTuple):
    """Bids, offers or awards for a day."""

    day: int
    rows: Array


class Results(NamedTuple):
    """Every bid of an auction, as the buyer publishes them. `weight` is as in the table `bids`."""

    rows: Array
    weight: Floats
    accepted_kw: Floats


class Need(NamedTuple):
    """What the DSO wants in one window. `effect` has a column for each of the bids in `rows`."""

    rows: Ints
    effect: Floats
    points: Floats


class Requirement(NamedTuple):
    """The DSO's side of a joint clearing, which it wants by `gate_ms`."""

    day: int
    bids: Array
    needs: tuple[Need, ...]
    gate_ms: int


class Allocation(NamedTuple):
    """The answer: the kW of each of the DSO's bids."""

    day: int
    kw: Floats


class Span(NamedTuple):
    """A triad warning, or the time for which a low frequency set response off."""

    start_ms: int
    end_ms: int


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
    """Contracts in a half hour, with the energy held ready, called, and due after notice."""

    period: int
    contracts: Array
    available_kwh: Array
    called_kwh: Array
    due_kwh: Array


class TariffDay(NamedTuple):
    """Prices from the half hour `first` on. Settlement is also told what the supplier bought."""

    first: int
    prices_gbp_mwh: Floats
    bought_kw: Floats | None = None
    """For each home."""


class Volumes(NamedTuple):
    """What homes' meters showed for the half hour up to `end_ms`."""

    mean_home_kw: float
    read_share: float
    end_ms: float


def in_force(contracts: Array, time_ms: int) -> Array:
    return rows_where(
        contracts, (contracts["start_ms"] <= time_ms) & (time_ms < contracts["end_ms"])
    )


def can_respond(bids: Array) -> Bools:
    """Only a battery both measures the frequency and answers within a second."""
    return np.asarray(bids["kind"] == "battery")


def promised_share(promised: Array, start_ms: int, end_ms: int, lots: int) -> Floats:
    """The largest share of each lot that is promised at any moment of a window."""
    rows = promised[(promised["start_ms"] < end_ms) & (promised["end_ms"] > start_ms)]
    most = np.zeros(lots)
    for time_ms in np.unique(np.maximum(rows["start_ms"], start_ms)).tolist():
        then = in_force(rows, time_ms)
        most = np.maximum(most, sum_by(then["lot"], then["kw"] / then["capacity_kw"], lots))
    return most


def call_rows(contracts: Array, kw: Floats, held: Array, lots: int) -> Array:
    """A call runs on into the lot's next contract in `held`, so a site need not start again."""
    until_ms = np.zeros(lots, np.int64)
    until_ms[contracts["lot"]] = contracts["end_ms"]
    while (follows := (held["start_ms"] == until_ms[held["lot"]]) & (held["start_ms"] > 0)).any():
        until_ms[held["lot"][follows]] = held["end_ms"][follows]
    rows = np.zeros(len(kw), CALL)
    rows["lot"] = contracts["lot"]
    rows["kw"] = kw
    rows["share"] = kw / contracts["capacity_kw"]
    rows["until_ms"] = until_ms[contracts["lot"]]
    return rows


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
