"""What one link does to a message, in compiled code: its route, queue, latency and failures."""

import math
from typing import Any

import numpy as np

from cosim.core.arrays import Array, Ints
from cosim.core.compiling import helper, seldom
from cosim.core.random import mix, unit
from cosim.core.units import NEVER
from cosim.simulators.comms.records import BUFFER_FULL, DELIVERED, EXPIRED, Fabric
from cosim.simulators.comms.topology import HUB

_FIXED, _LOGNORMAL, _UNIFORM = range(3)
_LONGEST_NS = 1e17


@helper
def _in_bad_spell(spell: Any, time: int) -> Any:
    """Advance a two-state process. Events come in time order, so it never looks back."""
    while spell["until"] <= time:
        spell["bad"] = not spell["bad"]
        spell["count"] += 1
        draw = unit(mix(mix(spell["key"], spell["member"]), spell["count"]))
        mean = spell["bad_ns"] if spell["bad"] else spell["good_ns"]
        spell["until"] += int(min(-mean * math.log(draw), NEVER / 2)) + 1
    return spell["bad"]


@helper
def is_scheduled_out(outages: Array, is_link: bool, number: int, time: int) -> bool:
    if seldom(len(outages) > 0):
        for outage in outages:
            covers = outage["is_link"] == is_link and outage["first"] <= number < outage["last"]
            if covers and outage["start"] <= time < outage["end"]:
                return True
    return False


@helper
def is_down(fabric: Fabric, is_link: bool, number: int, failure: int, time: int) -> Any:
    """Whether a link or node is out, on schedule or in its spell of random `failure`."""
    return is_scheduled_out(fabric.outages, is_link, number, time) or (
        seldom(failure >= 0) and _in_bad_spell(fabric.spells[failure], time)
    )


@helper
def next_hop(nodes: Array, event: Any) -> tuple[Any, Any, bool]:
    """The link to take, the node at its far end, and whether that is away from the hub."""
    node, below = event["node"], event["receiver"]
    if seldom((node == HUB) & (event["hop"] == 1)):
        trunk = nodes[event["sender"]]["trunk"]
        if trunk >= 0 and nodes[below]["trunk"] >= 0:
            return np.uint32(trunk), node, False
    # Numbers fall towards the hub, so the node is no ancestor once the climb has passed it.
    while nodes[below]["parent"] > node:
        below = np.uint32(nodes[below]["parent"])
    down = nodes[below]["parent"] == node
    lower = nodes[below if down else node]
    return np.uint32(lower["uplink"]), below if down else np.uint32(lower["parent"]), down


@helper
def _luck(event: Any) -> Any:
    """Each try at each link has its own."""
    return mix(event["luck"], event["resends"] << 24 | event["attempt"] << 8 | event["hop"])


@helper
def is_lost(spells: Array, link: Any, profile: Any, event: Any) -> Any:
    loss = profile["loss"]
    if seldom(link["burst"] >= 0) and _in_bad_spell(spells[link["burst"]], event["time"]):
        loss += (1 - loss) * profile["burst_loss"]
    return loss > 0 and seldom(unit(_luck(event)) < loss)


@helper
def latency(profile: Any, samples: Ints, event: Any) -> int:
    if seldom(profile["distribution"] != _FIXED):
        return _drawn_latency(profile, samples, _luck(event))
    return int(profile["a"])


@helper
def _drawn_latency(profile: Any, samples: Ints, luck: Any) -> int:
    a, b = profile["a"], profile["b"]
    draw = unit(mix(luck, 1))
    if profile["distribution"] == _LOGNORMAL:
        normal = math.sqrt(-2 * math.log(draw)) * math.cos(2 * math.pi * unit(mix(luck, 2)))
        return int(min(a * math.exp(b * normal), _LONGEST_NS))
    if profile["distribution"] == _UNIFORM:
        return int(a + (b - a) * draw)
    return int(samples[int(a) + int(b * draw)])


@helper
def transmit(link: Any, profile: Any, down: bool, size: int, time: int) -> tuple[int, int, int]:
    """Join the link's queue. Returns the outcome so far, and when transmission starts and ends."""
    start = max(time, link["busy_down"] if down else link["busy_up"])
    if seldom(start - time > profile["expiry"]):
        return EXPIRED, time, time
    queued_bytes = (start - time) / profile["ns_per_byte"]
    if seldom(start > time) and queued_bytes + size > profile["buffer_bytes"]:
        return BUFFER_FULL, time, time
    end = start + round(size * profile["ns_per_byte"])
    if down:
        link["busy_down"] = end
    else:
        link["busy_up"] = end
    return DELIVERED, start, end
