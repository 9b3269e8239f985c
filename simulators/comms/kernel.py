"""The compiled event loop that moves messages hop by hop. Times here are in nanoseconds.

A message occupies a slot until none of its copies, timers or acknowledgements is left on the
event heap. Its luck is keyed by who sent what to whom and when, not by the order of events.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Array, Bools, Ints, compiled, inlined
from cosim.core.messages import CAUSE, ID, RECEIVER, SENDER, SENT, SIZE, SOURCES
from cosim.core.random import mix, unit
from cosim.core.units import NEVER

NS = 1_000_000
ACK_KIND = 0
ACK_BYTES = 40  # assumed: a bare TCP/IP header
OUTCOMES = ("delivered", "in_flight", "lost", "buffer_full", "link_down", "node_down", "expired")
DELIVERED, IN_FLIGHT, LOST, BUFFER_FULL, LINK_DOWN, NODE_DOWN, EXPIRED = range(7)
DISTRIBUTIONS = ("fixed", "lognormal", "uniform", "measured")
_FIXED, _LOGNORMAL, _UNIFORM = range(3)
EVENTS, ORDER, FREE, ARRIVALS, FINISHED, ACKS, VACANT, HOPS, FIRST_DUE = range(9)
_SEND = 255
_LONGEST_NS = 1e17


def _record(**fields: str) -> np.dtype[np.void]:
    columns = [(name, code) for code, names in fields.items() for name in names.split()]
    return np.dtype(columns, align=True)


NODE = _record(i4="parent uplink trunk failure step_ms phase_ms inbox")
LINK = _record(i8="busy_up busy_down", i4="profile tally failure burst")
PROFILE = _record(
    f8="ns_per_byte buffer_bytes loss burst_loss a b", i8="distribution retries timeout expiry"
)
SPELL = _record(u8="key", i8="member count until", f8="good_ns bad_ns", b1="bad")
OUTAGE = _record(i8="is_link first last start end")
TALLY = _record(
    i8="messages bytes lost buffer_full link_down expired", f8="queue_ns delay_ns max_delay_ns"
)
SLOT = _record(
    u8="luck",
    i8="id cause_id sent_ms delivered_ms expires timeout size_bytes",
    i4="batch row sender receiver answers references follower",
    i2="kind retries attempts copies outcome",
    b1="acknowledged keep once",
)
HOP = _record(i8="id offered started ended", i4="node link", i2="attempt outcome")
"""One try at one link, by a message that is kept. A copy that dies at a node has link -1."""


class Fabric(NamedTuple):
    nodes: Array
    links: Array
    profiles: Array
    samples: Ints
    spells: Array
    outages: Array
    tallies: Array


class Traffic(NamedTuple):
    counters: Ints
    slots: Array
    free: Ints
    heap: Ints  # time, order, slot, and (node, link's resends, attempt, hop) packed together
    arrivals: Ints  # batch, row, when it arrived, when it is due, and inbox
    finished: Array
    hops: Array


@inlined
def _before(heap: Ints, i: int, time: int, order: int) -> Any:
    return (heap[i, 0] < time) | ((heap[i, 0] == time) & (heap[i, 1] < order))


@inlined
def _push(heap: Ints, counters: Ints, time: int, slot: int, where: int) -> None:
    counters[ORDER] += 1
    _insert(heap, counters, time, counters[ORDER], slot, where)


@compiled
def _insert(heap: Ints, counters: Ints, time: int, order: int, slot: int, where: int) -> None:
    """Most events lead to another soon after, which takes over the top that they left vacant."""
    size = counters[EVENTS]
    if counters[VACANT]:
        i = counters[VACANT] = 0
        while 2 * i + 1 < size:
            child = 2 * i + 1
            child += _before(heap, min(child + 1, size - 1), heap[child, 0], heap[child, 1])
            if not _before(heap, child, time, order):
                break
            _move(heap, child, i)
            i = child
    else:
        i, counters[EVENTS] = size, size + 1
        while i > 0 and not _before(heap, (i - 1) >> 1, time, order):
            _move(heap, (i - 1) >> 1, i)
            i = (i - 1) >> 1
    heap[i, 0], heap[i, 1], heap[i, 2], heap[i, 3] = time, order, slot, where


@inlined
def _move(heap: Ints, old: int, new: int) -> None:
    for column in range(4):
        heap[new, column] = heap[old, column]


@inlined
def _fill_top(heap: Ints, counters: Ints) -> None:
    if counters[VACANT]:
        last = counters[EVENTS] = counters[EVENTS] - 1
        _insert(heap, counters, heap[last, 0], heap[last, 1], heap[last, 2], heap[last, 3])


@compiled
def _in_bad_spell(spell: Any, time: int) -> Any:
    """Advance a two-state process. Events come in time order, so it never looks back."""
    while spell["until"] <= time:
        spell["bad"] = not spell["bad"]
        spell["count"] += 1
        draw = unit(mix(mix(spell["key"], spell["member"]), spell["count"]))
        mean = spell["bad_ns"] if spell["bad"] else spell["good_ns"]
        spell["until"] += int(min(-mean * math.log(draw), NEVER / 2)) + 1
    return spell["bad"]


@compiled
def _is_scheduled_out(outages: Array, is_link: int, number: int, time: int) -> bool:
    for outage in outages:
        covers = outage["is_link"] == is_link and outage["first"] <= number < outage["last"]
        if covers and outage["start"] <= time < outage["end"]:
            return True
    return False


@compiled
def _next_hop(nodes: Array, message: Any, node: int, hop: int) -> tuple[int, int, bool]:
    """The link to take, the node at its far end, and whether that is away from the hub."""
    below = message["receiver"]
    if hop == 1 and nodes[below]["trunk"] >= 0 and nodes[message["sender"]]["trunk"] >= 0:
        return int(nodes[message["sender"]]["trunk"]), node, False
    while below >= 0:
        if nodes[below]["parent"] == node:
            return int(nodes[below]["uplink"]), int(below), True
        below = nodes[below]["parent"]
    return int(nodes[node]["uplink"]), int(nodes[node]["parent"]), False


@inlined
def _latency(profile: Any, samples: Ints, luck: Any) -> int:
    a, b = profile["a"], profile["b"]
    if profile["distribution"] == _FIXED:
        return int(a)
    draw = unit(mix(luck, 1))
    if profile["distribution"] == _LOGNORMAL:
        normal = math.sqrt(-2 * math.log(draw)) * math.cos(2 * math.pi * unit(mix(luck, 2)))
        return int(min(a * math.exp(b * normal), _LONGEST_NS))
    if profile["distribution"] == _UNIFORM:
        return int(a + (b - a) * draw)
    return int(samples[int(a) + int(b * draw)])


@compiled
def _transmit(link: Any, profile: Any, down: bool, size: int, time: int) -> int:
    """Join the link's queue. Returns when transmission starts, or minus the reason to drop it."""
    start = max(time, link["busy_down"] if down else link["busy_up"])
    if start - time > profile["expiry"]:
        return -EXPIRED
    if start > time and (start - time) / profile["ns_per_byte"] + size > profile["buffer_bytes"]:
        return -BUFFER_FULL
    end = start + round(size * profile["ns_per_byte"])
    if down:
        link["busy_down"] = end
    else:
        link["busy_up"] = end
    return int(start)


@inlined
def _open_slot(traffic: Traffic, template: Any) -> int:
    """Copy a message into a free slot."""
    traffic.counters[FREE] -= 1
    slot = traffic.free[traffic.counters[FREE]]
    traffic.slots[slot] = template
    message = traffic.slots[slot]
    message["delivered_ms"], message["outcome"], message["references"] = -1, IN_FLIGHT, 1
    message["attempts"], message["copies"], message["acknowledged"] = 0, 0, False
    message["follower"] = -1
    return int(slot)


@inlined
def _count_twins(taken: Array, luck: Any) -> Any:
    """Count a message in a hash table whose length is a power of two."""
    mask = len(taken) - 1
    i = np.int64(luck >> np.uint64(1)) & mask
    while taken[i, 1] > 0 and taken[i, 0] != luck:
        i = (i + 1) & mask
    taken[i, 0] = luck
    taken[i, 1] += np.uint64(1)
    return taken[i, 1]


@compiled
def inject(
    traffic: Traffic,
    templates: Array,
    header: Ints,
    rows: Ints,
    keep: Bools,
    expiry_ns: int,
    taken: Array,
) -> None:
    """Accept a batch, with `rows` in order of sending.

    `taken` counts this step's messages by their luck, so that twins differ. A run of messages to
    one receiver waits in a chain behind the first, so a town's meter readings leave the heap small.
    """
    slots, counters, previous = traffic.slots, traffic.counters, -1
    for row in rows:
        sent_ms, slot = header[row, SENT], _open_slot(traffic, templates[0])
        message = slots[slot]
        message["id"], message["cause_id"] = header[row, ID], header[row, CAUSE]
        message["sender"], message["receiver"] = header[row, SENDER], header[row, RECEIVER]
        message["sent_ms"], message["size_bytes"] = sent_ms, header[row, SIZE]
        message["row"], message["answers"] = row, -1
        message["keep"] = keep[message["sender"]] and keep[message["receiver"]]
        message["expires"] = sent_ms * NS + expiry_ns
        luck = mix(mix(mix(message["luck"], message["sender"]), message["receiver"]), sent_ms)
        message["luck"] = mix(luck, _count_twins(taken, luck))
        if previous >= 0 and slots[previous]["receiver"] == message["receiver"]:
            slots[previous]["follower"] = slot
            counters[ORDER] += 1
        else:
            _push(traffic.heap, counters, sent_ms * NS, slot, _SEND)
        previous = slot


@compiled
def _acknowledge(traffic: Traffic, slot: int, attempt: int, time: int) -> None:
    message = traffic.slots[slot]
    message["references"] += 1
    ack_slot = _open_slot(traffic, message)
    _push(traffic.heap, traffic.counters, time, ack_slot, _SEND)
    ack = traffic.slots[ack_slot]
    traffic.counters[ACKS] += 1
    ack["id"], ack["cause_id"] = traffic.counters[ACKS] * SOURCES, message["id"]
    ack["sender"], ack["receiver"] = message["receiver"], message["sender"]
    ack["kind"], ack["size_bytes"], ack["retries"], ack["answers"] = ACK_KIND, ACK_BYTES, 0, slot
    ack["sent_ms"] = _arrival_ms(message, time)
    ack["luck"] = mix(message["luck"], (1 << 20) + attempt)
    ack["expires"] = time + message["expires"] - message["sent_ms"] * NS


@compiled
def _arrival_ms(message: Any, time: int) -> int:
    """Rounded up, and at least the tick that mosaik takes to hand a message over."""
    return int(max((time + NS - 1) // NS, message["sent_ms"] + (message["kind"] != ACK_KIND)))


@inlined
def _due_ms(receiver: Any, time_ms: int) -> int:
    """The receiver's first reaction step at or after the time."""
    return int(time_ms + -(time_ms + receiver["phase_ms"]) % receiver["step_ms"])


@inlined
def _open_hop(traffic: Traffic, message: Any, attempt: int, node: int, time: int) -> Any:
    """A row to fill in. It is overwritten by the next unless the message is kept."""
    row = traffic.hops[traffic.counters[HOPS]]
    traffic.counters[HOPS] += message["keep"]
    row["id"], row["attempt"], row["node"], row["link"] = message["id"], attempt, node, -1
    row["offered"] = row["started"] = row["ended"] = time
    return row


@compiled
def advance(fabric: Fabric, traffic: Traffic, until: int) -> bool:
    """Handle every event up to `until`. Returns False if the arrays need room first."""
    nodes, links, profiles, samples, spells, outages, tallies = fabric
    counters, slots, free, heap, arrivals, finished, hops = traffic
    scheduled = len(outages) > 0
    while counters[EVENTS] > 0 and heap[0, 0] <= until:
        used = max(counters[EVENTS], counters[ARRIVALS], counters[FINISHED])
        if used + 3 > len(heap) or counters[FREE] == 0 or counters[HOPS] == len(hops):
            return False
        time, order, slot, where = heap[0, 0], heap[0, 1], heap[0, 2], heap[0, 3]
        node, resends = where >> 24, (where >> 16) & 255
        attempt, hop = (where >> 8) & 255, where & 255
        counters[VACANT] = 1
        message = slots[slot]
        follower, message["follower"] = message["follower"], -1
        if follower >= 0:
            _insert(heap, counters, slots[follower]["sent_ms"] * NS, order + 1, follower, _SEND)

        if hop == _SEND and not message["acknowledged"] and time <= message["expires"]:
            node, attempt, hop = message["sender"], message["attempts"], 0
            message["attempts"] += 1
            if attempt < message["retries"]:
                message["references"] += 1
                _push(heap, counters, time + message["timeout"], slot, _SEND)

        if hop == _SEND:
            pass
        elif time > message["expires"]:
            message["outcome"] = EXPIRED
            _open_hop(traffic, message, attempt, node, time)["outcome"] = EXPIRED
        elif (scheduled and _is_scheduled_out(outages, 0, node, time)) or (
            nodes[node]["failure"] >= 0 and _in_bad_spell(spells[nodes[node]["failure"]], time)
        ):
            message["outcome"] = NODE_DOWN
            _open_hop(traffic, message, attempt, node, time)["outcome"] = NODE_DOWN
        elif node == message["receiver"]:
            arrival_ms = _arrival_ms(message, time)
            message["copies"] += 1
            if message["copies"] == 1:
                message["delivered_ms"] = arrival_ms
            if message["answers"] >= 0:
                slots[message["answers"]]["acknowledged"] = True
            elif message["copies"] == 1 or not message["once"]:
                n = counters[ARRIVALS]
                arrivals[n, 0], arrivals[n, 1] = message["batch"], message["row"]
                arrivals[n, 2], arrivals[n, 3] = arrival_ms, _due_ms(nodes[node], arrival_ms)
                arrivals[n, 4] = nodes[node]["inbox"]
                counters[FIRST_DUE] = min(counters[FIRST_DUE], arrivals[n, 3])
                counters[ARRIVALS] += 1
            if message["retries"] > 0:
                _acknowledge(traffic, slot, attempt, time)
        else:
            number, far_end, down = _next_hop(nodes, message, node, hop)
            link, size = links[number], message["size_bytes"]
            profile, tally = profiles[link["profile"]], tallies[link["tally"]]
            luck = mix(message["luck"], resends << 24 | attempt << 8 | hop)
            loss = profile["loss"]
            if link["burst"] >= 0 and _in_bad_spell(spells[link["burst"]], time):
                loss += (1 - loss) * profile["burst_loss"]
            tally["messages"] += 1
            tally["bytes"] += size
            is_out = (scheduled and _is_scheduled_out(outages, 1, number, time)) or (
                link["failure"] >= 0 and _in_bad_spell(spells[link["failure"]], time)
            )
            start = -LINK_DOWN if is_out else _transmit(link, profile, down, size, time)
            sent = time if is_out else link["busy_down"] if down else link["busy_up"]
            if is_out:
                message["outcome"] = LINK_DOWN
                tally["link_down"] += 1
            elif start == -EXPIRED:
                message["outcome"] = EXPIRED
                tally["expired"] += 1
            elif start == -BUFFER_FULL:
                message["outcome"] = BUFFER_FULL
                tally["buffer_full"] += 1
            elif loss > 0 and unit(luck) < loss:
                message["outcome"] = LOST
                tally["lost"] += 1
            else:
                arrival = sent + _latency(profile, samples, luck)
                tally["queue_ns"] += start - time
                tally["delay_ns"] += arrival - time
                tally["max_delay_ns"] = max(tally["max_delay_ns"], arrival - time)
                _push(heap, counters, arrival, slot, far_end << 24 | attempt << 8 | hop + 1)
                if message["keep"]:
                    row = _open_hop(traffic, message, attempt, node, time)
                    row["link"], row["outcome"] = number, DELIVERED
                    row["started"], row["ended"] = start, arrival
                continue
            row = _open_hop(traffic, message, attempt, node, time)
            row["link"], row["outcome"] = number, message["outcome"]
            row["started"] = row["ended"] = max(start, time)
            if resends < profile["retries"] and (is_out or start >= 0):
                where = node << 24 | (resends + 1) << 16 | attempt << 8 | hop
                _push(heap, counters, sent + profile["timeout"], slot, where)
                continue

        # This copy or timer is spent. An acknowledgement also lets go of what it answers.
        _fill_top(heap, counters)
        while slot >= 0:
            slots[slot]["references"] -= 1
            if slots[slot]["references"] > 0:
                break
            finished[counters[FINISHED]] = slots[slot]
            counters[FINISHED] += 1
            free[counters[FREE]] = slot
            counters[FREE] += 1
            slot = slots[slot]["answers"]
    return True


@compiled
def next_handover_ms(traffic: Traffic, nodes: Array) -> int:
    """The soonest that anything on its way could be due at its receiver."""
    soonest = traffic.counters[FIRST_DUE]
    for i in range(traffic.counters[EVENTS]):
        time_ms = (traffic.heap[i, 0] + NS - 1) // NS
        if time_ms < soonest:
            message = traffic.slots[traffic.heap[i, 2]]
            # A message that is acknowledged may still have a copy on its way, but no timer.
            is_spent = message["acknowledged"] and traffic.heap[i, 3] == _SEND
            if message["answers"] < 0 and not is_spent:
                soonest = min(soonest, _due_ms(nodes[message["receiver"]], time_ms))
    return int(soonest)
