"""Takes in a step's messages, and stacks them until they are sent.

The stack is in order of time with the soonest on top, so new messages disturb only those that are
sent before them. A message's luck is keyed by who sent what to whom and when, not by the order of
events.
"""

from typing import Any

import numpy as np

from cosim.core.arrays import Array, Bools, Ints, compiled
from cosim.core.compiling import helper, seldom
from cosim.core.messages import CAUSE, ID, RECEIVER, SENDER, SENT, SIZE
from cosim.core.random import mix
from cosim.core.units import NEVER
from cosim.simulators.comms.records import NONE, NS, ORDER, SENDINGS, Traffic
from cosim.simulators.comms.slots import open_slot
from cosim.simulators.comms.sorting import bit_length, sort_by, start_order


@compiled
def accept(traffic: Traffic, batches: Array, columns: Ints, keep: Bools, work: Array) -> None:
    """Stack the batches that `batches` describes, whose headers are joined in `columns`."""
    sendings, counters, sent_ms = traffic.sendings, traffic.counters, columns[SENT]
    start_order(work)
    sort_by(sent_ms, work)
    twins = traffic.twins[: 2 << bit_length(_most_at_once(sent_ms, work[0]))]
    for i in range(len(twins)):
        twins[i]["sent_ms"] = NEVER

    older, first_order = np.uint32(counters[SENDINGS]), counters[ORDER] + 1
    counters[SENDINGS] += len(sent_ms)
    counters[ORDER] += len(sent_ms)
    place = counters[SENDINGS]
    for i in work[0]:
        time = sent_ms[i] * NS
        while seldom(sendings[older]["time"] <= time):
            sendings[place] = sendings[older]
            place, older = place - 1, np.uint32(older - 1)
        event, batch = sendings[np.uint32(place)], _batch_of(batches, i)
        place -= 1
        sender, receiver = np.uint32(columns[SENDER, i]), np.uint32(columns[RECEIVER, i])
        luck = mix(mix(mix(batch["key"], sender), receiver), sent_ms[i])
        event["luck"] = mix(luck, _count_twins(twins, luck, sent_ms[i]))
        event["time"], event["order"] = time, first_order + i
        event["expires"], event["sent_ms"] = time + batch["expiry"], sent_ms[i]
        event["sender"], event["receiver"], event["node"] = sender, receiver, sender
        event["batch"], event["row"] = batch["number"], i - batch["start"]
        event["size_bytes"], event["slot"] = columns[SIZE, i], NONE
        event["hop"] = event["attempt"] = event["resends"] = 0
        is_kept = keep[sender] & keep[receiver]
        if seldom(is_kept | (batch["retries"] > 0)):
            message = open_slot(traffic, event)
            message["id"], message["cause_id"] = columns[ID, i], columns[CAUSE, i]
            message["kind"], message["keep"] = batch["kind"], is_kept
            message["retries"], message["timeout"] = batch["retries"], batch["timeout"]
            message["once"] = batch["once"]
    _link_receivers(sendings[: counters[SENDINGS] + 1], older)


@helper
def _batch_of(batches: Array, position: int) -> Any:
    """The last batch that starts at or before it."""
    low, high = 0, len(batches)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if batches[middle]["start"] <= position else (low, middle)
    return batches[low]


@helper
def _most_at_once(sent_ms: Ints, order: Array) -> int:
    most = alike = 1
    for i in range(1, len(order)):
        alike = 1 + alike * (sent_ms[order[i]] == sent_ms[order[i - 1]])
        most = max(most, alike)
    return most


@helper
def _count_twins(twins: Array, luck: Any, sent_ms: int) -> Any:
    """How many have now had this luck, so that identical messages can fare differently.

    Twins are sent at the same time, so in this hash table an entry for an earlier time is vacant.
    """
    i = np.uint32(luck) & np.uint32(len(twins) - 1)
    while seldom(twins[i]["sent_ms"] == sent_ms):
        if twins[i]["luck"] == luck:
            twins[i]["count"] += 1
            return twins[i]["count"]
        i = np.uint32(i + 1) & np.uint32(len(twins) - 1)
    twins[i]["luck"], twins[i]["sent_ms"], twins[i]["count"] = luck, sent_ms, 1
    return 1


@helper
def _link_receivers(sendings: Array, unmoved: Any) -> None:
    """Chain each to the next that has another receiver, as those between are due no sooner."""
    receiver, unlike = sendings[unmoved]["receiver"], sendings[unmoved]["next"]
    for i in range(unmoved + 1, len(sendings)):
        event = sendings[np.uint32(i)]
        unlike = unlike if event["receiver"] == receiver else np.uint32(i - 1)
        event["next"], receiver = unlike, event["receiver"]
