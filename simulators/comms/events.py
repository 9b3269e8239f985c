"""The queue of events, by time and then by the order in which they were made.

Arrivals over links of one fixed latency are mostly made in the order that they will happen. Those
wait in chains, and only each chain's first is on the heap, so a town's meter readings leave it a
handful long.
"""

from typing import Any

import numpy as np

from cosim.core.arrays import Array, Ints
from cosim.core.compiling import helper
from cosim.simulators.comms.records import CHAINS, FREE_EVENTS, NONE, NS, ORDER, UNUSED, Traffic


@helper
def copy_event(traffic: Traffic, event: Any) -> Any:
    """The number of a new event like this one. It is not in the queue yet."""
    traffic.counters[FREE_EVENTS] -= 1
    number = traffic.free_events[np.uint32(traffic.counters[FREE_EVENTS])]
    traffic.events[number] = event
    return number


@helper
def free_event(traffic: Traffic, number: Any) -> None:
    traffic.events[number]["order"] = UNUSED
    traffic.free_events[np.uint32(traffic.counters[FREE_EVENTS])] = number
    traffic.counters[FREE_EVENTS] += 1


@helper
def whole_ms(event: Any) -> Any:
    """Its time, rounded up."""
    return (event["time"] + NS - 1) // NS


@helper
def is_before(one: Any, other: Any) -> Any:
    """By time and then by order, without a branch."""
    return one["time"] < other["time"] + (one["order"] < other["order"])


@helper
def set_time(counters: Ints, event: Any, time: int) -> None:
    """It comes after all that have that time so far, and ends its chain."""
    counters[ORDER] += 1
    event["time"], event["order"], event["next"] = time, counters[ORDER], NONE


@helper
def _set_head(head: Any, event: Any, number: int) -> None:
    head["time"], head["order"], head["event"] = event["time"], event["order"], number


@helper
def push(traffic: Traffic, number: int, time: int) -> None:
    """Queue an event as a new chain."""
    heap, counters, event = traffic.heap, traffic.counters, traffic.events[number]
    set_time(counters, event, time)
    i = counters[CHAINS]
    counters[CHAINS] += 1
    heap[i + 1] = heap[i]
    while i > 0 and time < heap[(i - 1) >> 1]["time"]:
        heap[i] = heap[(i - 1) >> 1]
        i = (i - 1) >> 1
    _set_head(heap[i], event, number)


@helper
def push_behind(traffic: Traffic, number: int, time: int, profile: Any) -> None:
    """Chain an event behind a profile's last, if that is still to come and is no later."""
    last, event = traffic.events[profile["last"]], traffic.events[number]
    # An event that has happened is unused by now or has a later order, unless it is this one.
    is_waiting = last["order"] == profile["last_order"] != UNUSED and profile["last"] != number
    if is_waiting and last["time"] <= time:
        set_time(traffic.counters, event, time)
        last["next"] = number
    else:
        push(traffic, number, time)
    profile["last"], profile["last_order"] = number, event["order"]


@helper
def pop(heap: Array, events: Array, counters: Ints) -> Any:
    """Take off the first event, and return its number."""
    first = heap[0]["event"]
    number = events[first]["next"]
    if number == NONE:
        counters[CHAINS] -= 1
        end = np.uint32(counters[CHAINS])
        number, heap[end] = heap[end]["event"], heap[end + 1]
        if end == 0:
            return first
    i, left, event = np.uint32(0), np.uint32(1), events[number]
    while left < counters[CHAINS]:
        child = np.uint32(left + is_before(heap[left + 1], heap[left]))
        if is_before(event, heap[child]):
            break
        heap[i], i, left = heap[child], child, np.uint32(2 * child + 1)
    _set_head(heap[i], event, number)
    return first
