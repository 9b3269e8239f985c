"""Landings: last hops that can do nothing but add to the arrivals.

Nothing on the network depends on them, so they skip the queue of events. They wait in a chain of
their own and are delivered many at a time, though never out of turn with other arrivals.
"""

from typing import Any

import numpy as np

from cosim.core.arrays import Array
from cosim.core.compiling import helper, seldom
from cosim.simulators.comms.arrivals import add_arrival
from cosim.simulators.comms.crossing import is_scheduled_out
from cosim.simulators.comms.events import free_event, set_time
from cosim.simulators.comms.records import (
    DELIVERED,
    FIRST_LANDING,
    LAST_LANDING,
    NONE,
    Fabric,
    Traffic,
)


@helper
def is_landing(fabric: Fabric, event: Any, time: int) -> Any:
    """Whether a copy that reaches its node then is sure to be delivered, and has no story."""
    node = event["node"]
    return (
        (node == event["receiver"]) & (event["slot"] == NONE)
        and time <= event["expires"]
        and fabric.nodes[node]["failure"] < 0
        and not is_scheduled_out(fabric.outages, False, node, time)
    )


@helper
def add_landing(traffic: Traffic, number: int, time: int) -> bool:
    """Chain a landing behind the last. Returns False if it would overtake that."""
    counters, last = traffic.counters, traffic.events[np.uint32(traffic.counters[LAST_LANDING])]
    if seldom(counters[FIRST_LANDING] == NONE):
        counters[FIRST_LANDING] = number
    elif seldom(time < last["time"]):
        return False
    else:
        last["next"] = number
    counters[LAST_LANDING] = number
    set_time(counters, traffic.events[number], time)
    return True


@helper
def land(traffic: Traffic, receivers: Array, time: int, order: int) -> None:
    """Deliver the landings that come before an event of this time and order."""
    number = np.uint32(traffic.counters[FIRST_LANDING])
    while number != NONE:
        event = traffic.events[number]
        if event["time"] >= time + (event["order"] < order):
            break
        add_arrival(traffic, event, receivers[event["receiver"]])
        traffic.outcomes[DELIVERED] += 1
        free_event(traffic, number)
        number = event["next"]
    traffic.counters[FIRST_LANDING] = number
