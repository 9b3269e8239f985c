"""The stories of messages that are logged, resent or acknowledged.

Any other message has one copy and needs no slot, so it is only counted when that copy ends.
"""

from typing import Any

import numpy as np

from cosim.core.arrays import Ints, compiled
from cosim.core.compiling import helper
from cosim.core.messages import SOURCES
from cosim.core.random import mix
from cosim.simulators.comms.events import copy_event, push, whole_ms
from cosim.simulators.comms.records import (
    ACKS,
    DELIVERED,
    FREE_SLOTS,
    IN_FLIGHT,
    KEPT,
    NONE,
    NS,
    REPEATS,
    SEND,
    Traffic,
)

ACK_KIND = 0
ACK_BYTES = 40  # assumed: a bare TCP/IP header


@helper
def open_slot(traffic: Traffic, event: Any) -> Any:
    """Begin the story of the message that this event will send."""
    traffic.counters[FREE_SLOTS] -= 1
    event["slot"], event["hop"] = traffic.free_slots[traffic.counters[FREE_SLOTS]], SEND
    message = traffic.slots[event["slot"]]
    message["sender"], message["receiver"] = event["sender"], event["receiver"]
    message["sent_ms"], message["size_bytes"] = event["sent_ms"], event["size_bytes"]
    message["delivered_ms"], message["outcome"], message["references"] = -1, IN_FLIGHT, 1
    message["attempts"], message["copies"], message["acknowledged"] = 0, 0, False
    message["answers"] = NONE
    return message


@helper
def start_attempt(traffic: Traffic, event: Any) -> bool:
    """Turn a timer into a copy and set the next timer, unless there is no more need."""
    message = traffic.slots[event["slot"]]
    if message["acknowledged"] or event["time"] > event["expires"]:
        return False
    if message["attempts"] < message["retries"]:
        message["references"] += 1
        push(traffic, copy_event(traffic, event), event["time"] + message["timeout"])
    event["hop"], event["attempt"] = 0, message["attempts"]
    message["attempts"] += 1
    return True


@helper
def arrival_ms(event: Any) -> Any:
    """At least the tick that mosaik takes to hand a message over."""
    return max(whole_ms(event), event["sent_ms"] + 1)


@helper
def receive(traffic: Traffic, event: Any) -> bool:
    """Note a copy's arrival and acknowledge it. Returns whether it is to be handed over."""
    message = traffic.slots[event["slot"]]
    message["copies"] += 1
    if message["answers"] != NONE:
        message["delivered_ms"] = max(whole_ms(event), event["sent_ms"])
        traffic.slots[message["answers"]]["acknowledged"] = True
        return False
    if message["copies"] == 1:
        message["delivered_ms"] = arrival_ms(event)
    if message["retries"] > 0:
        _acknowledge(traffic, event)
    return bool(message["copies"] == 1 or not message["once"])


@helper
def _acknowledge(traffic: Traffic, arrival: Any) -> None:
    number, time = copy_event(traffic, arrival), arrival["time"]
    event, message = traffic.events[number], traffic.slots[arrival["slot"]]
    event["sender"], event["receiver"] = arrival["receiver"], arrival["sender"]
    event["sent_ms"], event["size_bytes"] = arrival_ms(arrival), ACK_BYTES
    event["expires"] += time - arrival["sent_ms"] * NS
    event["luck"] = mix(arrival["luck"], (1 << 20) + arrival["attempt"])
    push(traffic, number, time)
    ack = open_slot(traffic, event)
    message["references"] += 1
    traffic.counters[ACKS] += 1
    ack["id"], ack["cause_id"] = traffic.counters[ACKS] * SOURCES, message["id"]
    ack["kind"], ack["keep"] = ACK_KIND, message["keep"]
    ack["retries"], ack["answers"] = 0, arrival["slot"]


@helper
def release(traffic: Traffic, slot: int) -> None:
    """A copy or timer is spent. An acknowledgement also lets go of what it answers."""
    counters, held = traffic.counters, np.uint32(slot)
    while held != NONE:
        message = traffic.slots[held]
        message["references"] -= 1
        if message["references"] > 0:
            break
        _count(traffic, message)
        traffic.free_slots[counters[FREE_SLOTS]] = held
        counters[FREE_SLOTS] += 1
        held = message["answers"]


@compiled
def abandon(traffic: Traffic, unfinished: Ints) -> None:
    """Count the messages in these slots, whose story the end of the run cuts short."""
    for slot in unfinished:
        traffic.slots[slot]["outcome"] = IN_FLIGHT
        _count(traffic, traffic.slots[slot])


@helper
def _count(traffic: Traffic, message: Any) -> None:
    counters = traffic.counters
    if message["copies"] > 0:
        message["outcome"] = DELIVERED
        counters[REPEATS] += message["copies"] - 1
    traffic.outcomes[message["outcome"]] += 1
    if message["keep"]:
        traffic.kept[counters[KEPT]] = message
        counters[KEPT] += 1
