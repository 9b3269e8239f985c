"""The compiled event loop that moves messages hop by hop. Times here are in nanoseconds."""

from typing import Any

import numpy as np

from cosim.core.arrays import compiled
from cosim.core.compiling import helper, prefetch, seldom
from cosim.simulators.comms.arrivals import add_arrival
from cosim.simulators.comms.crossing import is_down, is_lost, latency, next_hop, transmit
from cosim.simulators.comms.events import copy_event, free_event, is_before, pop, push, push_behind
from cosim.simulators.comms.landings import add_landing, is_landing, land
from cosim.simulators.comms.records import (
    ARRIVALS,
    BUFFER_FULL,
    DELIVERED,
    EXPIRED,
    FREE_EVENTS,
    FREE_SLOTS,
    HOPS,
    IN_FLIGHT,
    KEPT,
    LINK_DOWN,
    LOST,
    NODE_DOWN,
    NONE,
    RUNS,
    SEND,
    SENDINGS,
    Fabric,
    Traffic,
)
from cosim.simulators.comms.slots import receive, release, start_attempt

_AHEAD = 4  # sendings: enough for a fetch from memory to finish
_NO_LINK = -1


@compiled
def advance(fabric: Fabric, traffic: Traffic, until: int) -> bool:
    """Handle every event up to `until`. Returns False if the arrays need room first."""
    counters, sendings, heap = traffic.counters, traffic.sendings, traffic.heap
    room = 0
    while True:
        top = np.uint32(counters[SENDINGS])
        soonest = min(sendings[top]["time"], heap[0]["time"])
        if seldom(room == 0 or soonest > until):
            land(traffic, fabric.receivers, min(soonest, until + 1), 0)
            room = _room(traffic)
            if room <= 0 or soonest > until:
                return bool(soonest > until)
        room -= 1
        if is_before(sendings[top], heap[0]):
            # Meters send in no order, so their nodes are seldom in the cache.
            prefetch(fabric.nodes[sendings[np.uint32(max(int(top) - _AHEAD, NONE))]["sender"]])
            counters[SENDINGS] -= 1
            number = copy_event(traffic, sendings[top])
        else:
            number = pop(heap, traffic.events, counters)
        _handle(fabric, traffic, number)


@helper
def _room(traffic: Traffic) -> Any:
    """How many events are sure to fit, given the most that one can add to each array."""
    counters, landings = traffic.counters, len(traffic.events)
    return min(
        counters[FREE_EVENTS] // 3,
        counters[FREE_SLOTS],
        (len(traffic.kept) - counters[KEPT]) // 2,
        len(traffic.hops) - counters[HOPS],
        len(traffic.arrivals) - counters[ARRIVALS] - landings,
        len(traffic.runs) - counters[RUNS] - landings,
    )


@helper
def _handle(fabric: Fabric, traffic: Traffic, number: int) -> None:
    event = traffic.events[number]
    time, node, slot = event["time"], event["node"], event["slot"]
    if seldom(event["hop"] == SEND) and not start_attempt(traffic, event):
        free_event(traffic, number)
        release(traffic, slot)
        return
    if seldom(time > event["expires"]):
        outcome = EXPIRED
        _log_hop(traffic, event, _NO_LINK, outcome, time, time)
    elif is_down(fabric, False, node, fabric.nodes[node]["failure"], time):
        outcome = NODE_DOWN
        _log_hop(traffic, event, _NO_LINK, outcome, time, time)
    elif node == event["receiver"]:
        outcome = DELIVERED
        if slot == NONE or receive(traffic, event):
            land(traffic, fabric.receivers, time, event["order"])
            add_arrival(traffic, event, fabric.receivers[node])
    else:
        outcome = _cross(fabric, traffic, number)
        if outcome == IN_FLIGHT:
            return
    free_event(traffic, number)
    if seldom(slot != NONE):
        traffic.slots[slot]["outcome"] = outcome
        release(traffic, slot)
    else:
        traffic.outcomes[outcome] += 1


@helper
def _cross(fabric: Fabric, traffic: Traffic, number: int) -> int:
    """Offer a copy to its next link. Returns why it is dropped, or `IN_FLIGHT` if it goes on."""
    event = traffic.events[number]
    time, size = event["time"], event["size_bytes"]
    link_number, far_end, down = next_hop(fabric.nodes, event)
    link = fabric.links[link_number]
    profile, tally = fabric.profiles[link["profile"]], fabric.tallies[link["tally"]]
    tally["messages"] += 1
    tally["bytes"] += size
    is_unlucky = is_lost(fabric.spells, link, profile, event)
    if is_down(fabric, True, link_number, link["failure"], time):
        outcome, start, sent = LINK_DOWN, time, time
    else:
        outcome, start, sent = transmit(link, profile, down, size, time)
    if outcome == DELIVERED and is_unlucky:
        outcome = LOST

    if outcome == DELIVERED:
        arrival = sent + latency(profile, fabric.samples, event)
        tally["queue_ns"] += start - time
        tally["delay_ns"] += arrival - time
        tally["max_delay_ns"] = max(tally["max_delay_ns"], arrival - time)
        _log_hop(traffic, event, link_number, outcome, start, arrival)
        event["node"], event["hop"], event["resends"] = far_end, event["hop"] + 1, 0
        if not (is_landing(fabric, event, arrival) and add_landing(traffic, number, arrival)):
            push_behind(traffic, number, arrival, profile)
        return IN_FLIGHT
    tally["lost"] += outcome == LOST
    tally["buffer_full"] += outcome == BUFFER_FULL
    tally["link_down"] += outcome == LINK_DOWN
    tally["expired"] += outcome == EXPIRED
    _log_hop(traffic, event, link_number, outcome, start, start)
    if event["resends"] < profile["retries"] and outcome in (LOST, LINK_DOWN):
        event["resends"] += 1
        push(traffic, number, sent + profile["timeout"])
        return IN_FLIGHT
    return outcome


@helper
def _log_hop(traffic: Traffic, event: Any, link: int, outcome: int, start: int, end: int) -> None:
    if seldom(event["slot"] != NONE) and traffic.slots[event["slot"]]["keep"]:
        row = traffic.hops[traffic.counters[HOPS]]
        traffic.counters[HOPS] += 1
        row["id"], row["attempt"] = traffic.slots[event["slot"]]["id"], event["attempt"]
        row["node"], row["link"], row["outcome"] = event["node"], link, outcome
        row["offered"], row["started"], row["ended"] = event["time"], start, end
