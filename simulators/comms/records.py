"""The arrays that the compiled event loop works on. Times in them are in nanoseconds.

An index that is never absent is unsigned, which spares compiled code a test at every use.
"""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Ints
from cosim.core.units import NEVER

NS = 1_000_000
OUTCOMES = ("delivered", "in_flight", "lost", "buffer_full", "link_down", "node_down", "expired")
DELIVERED, IN_FLIGHT, LOST, BUFFER_FULL, LINK_DOWN, NODE_DOWN, EXPIRED = range(7)
DISTRIBUTIONS = ("fixed", "lognormal", "uniform", "measured")
SENDINGS, CHAINS, FREE_EVENTS, FREE_SLOTS, KEPT, HOPS, ARRIVALS, RUNS = range(8)
FIRST_LANDING, LAST_LANDING, ORDER, ACKS, REPEATS, FIRST_DUE = range(8, 14)
SEND = 255
"""The `hop` of an event at which a message with a slot is sent, or sent again."""
NONE = 0
"""No event, sending or slot has this number."""
UNUSED = 0
"""The `order` of an event that is free."""
_AFTER_ALL = 2**63 - 2
"""The time of the entry that ends the sendings, and the heap, so that neither is ever empty."""
_LOG_ROWS = 20_000


def _record(**fields: str) -> np.dtype[np.void]:
    columns = [(name, code) for code, names in fields.items() for name in names.split()]
    return np.dtype(columns, align=True)


NODE = _record(i4="parent uplink trunk failure")
RECEIVER = _record(i4="step_ms phase_ms inbox")
LINK = _record(i8="busy_up busy_down", u4="profile tally", i4="failure burst")
PROFILE = _record(
    f8="ns_per_byte buffer_bytes loss burst_loss a b",
    i8="distribution retries timeout expiry last_order",
    u4="last",
)
"""Links with the same settings. `last` is the event at the end of their chain."""
SPELL = _record(u8="key", i8="member count until", f8="good_ns bad_ns", b1="bad")
OUTAGE = _record(i8="is_link first last start end")
TALLY = _record(
    i8="messages bytes lost buffer_full link_down expired", f8="queue_ns delay_ns max_delay_ns"
)
BATCH = _record(u8="key", i8="kind retries timeout expiry once number start")
"""What a batch's messages share, and where they start among those of their step. With `once`,
only the first copy to arrive is handed over."""
EVENT = _record(
    i8="time order expires sent_ms size_bytes",
    u8="luck",
    u4="sender receiver node batch row slot next",
    u1="hop attempt resends",
)
"""A copy of a message at a node, or a timer to send another. `next` is behind it in its chain."""
HEAD = _record(i8="time order", u4="event")
"""The first event of a chain."""
SLOT = _record(
    i8="id cause_id sent_ms delivered_ms timeout size_bytes",
    u4="sender receiver answers references",
    i2="kind retries attempts copies outcome",
    b1="acknowledged keep once",
)
"""A message's story, until none of its copies, timers or acknowledgements is left."""
TWINS = _record(u8="luck", i8="sent_ms count")
HOP = _record(i8="id offered started ended", i4="node link", i2="attempt outcome")
"""One try at one link, by a message that is kept. A copy that dies at a node has link -1."""
ARRIVAL = _record(i8="row time_ms")
RUN = _record(i8="due_ms batch inbox start end")
"""Successive arrivals that will be handed over together."""


class Fabric(NamedTuple):
    """The network. A node and its receiver have one number."""

    nodes: Array
    receivers: Array
    links: Array
    profiles: Array
    samples: Ints  # measured latencies
    spells: Array
    outages: Array
    tallies: Array


class Traffic(NamedTuple):
    """What is on the network."""

    counters: Ints
    outcomes: Ints  # how many messages have ended in each
    kept: Array  # the slots of finished messages that go in the log
    hops: Array
    sendings: Array  # the events of messages yet to be sent, with the soonest last
    twins: Array  # scratch, for a hash table
    events: Array
    free_events: Array
    heap: Array
    slots: Array
    free_slots: Array
    arrivals: Array
    runs: Array


def empty_traffic() -> Traffic:
    counters, outcomes = np.array([0] * FIRST_DUE + [NEVER]), np.zeros(len(OUTCOMES), np.int64)
    logs = np.zeros(_LOG_ROWS, SLOT), np.zeros(_LOG_ROWS, HOP)
    kinds = EVENT, TWINS, EVENT, np.uint32, HEAD, SLOT, np.uint32, ARRIVAL, RUN
    traffic = Traffic(counters, outcomes, *logs, *(np.zeros(1, kind) for kind in kinds))
    traffic.sendings["time"] = traffic.heap["time"] = _AFTER_ALL
    return with_room(traffic, 0)


def with_room(old: Traffic, messages: int) -> Traffic:
    """The same traffic, with room to accept so many messages and to move them for a while."""
    counters, spare = old.counters, 1000
    sendings = _holding(old.sendings, counters[SENDINGS] + 1 + messages)
    events, free_events = _pool(old.events, old.free_events, counters, FREE_EVENTS, spare)
    slots, free_slots = _pool(old.slots, old.free_slots, counters, FREE_SLOTS, spare + messages)
    return old._replace(
        sendings=sendings,
        twins=old.twins if sendings is old.sendings else np.empty(4 * len(sendings), TWINS),
        events=events,
        free_events=free_events,
        heap=_holding(old.heap, len(events)),
        slots=slots,
        free_slots=free_slots,
        arrivals=_holding(old.arrivals, counters[ARRIVALS] + len(events) + spare),
        runs=_holding(old.runs, counters[RUNS] + len(events) + spare),
    )


def _holding(array: Array, count: int) -> Array:
    if count <= len(array):
        return array
    larger = np.zeros(max(count, 2 * len(array)), array.dtype)
    larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # NumPy would go field by field
    return larger


def _pool(records: Array, free: Array, counters: Ints, unused: int, wanted: int) -> list[Array]:
    """Records of which `wanted` are unused, and the stack of their numbers. Updates its counter."""
    larger = _holding(records, len(records) - counters[unused] + wanted)
    free, added = _holding(free, len(larger)), len(larger) - len(records)
    free[counters[unused] :][:added] = np.arange(len(larger) - 1, len(records) - 1, -1)
    counters[unused] += added
    return [larger, free]
