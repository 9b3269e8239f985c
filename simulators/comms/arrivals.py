"""Collects what has arrived into the batches that receivers get, and says when more may be due."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cosim.core.arrays import Array, Ints, compiled
from cosim.core.compiling import helper, seldom
from cosim.core.messages import COLUMNS, DELIVERED, Messages
from cosim.core.units import NEVER
from cosim.simulators.comms.events import whole_ms
from cosim.simulators.comms.records import (
    ARRIVALS,
    CHAINS,
    FIRST_DUE,
    FIRST_LANDING,
    NONE,
    RUN,
    RUNS,
    SEND,
    SENDINGS,
    Traffic,
)
from cosim.simulators.comms.slots import arrival_ms
from cosim.simulators.comms.sorting import sort_by, start_order, workspace


@helper
def _due_ms(receiver: Any, time_ms: int) -> int:
    """The receiver's first reaction step at or after the time."""
    return int(time_ms + -(time_ms + receiver["phase_ms"]) % receiver["step_ms"])


@helper
def _belongs(run: Any, due_ms: int, batch: int, inbox: int) -> Any:
    return (run["due_ms"] == due_ms) & (run["batch"] == batch) & (run["inbox"] == inbox)


@helper
def add_arrival(traffic: Traffic, event: Any, receiver: Any) -> None:
    counters, time_ms = traffic.counters, arrival_ms(event)
    count, runs = np.uint32(counters[ARRIVALS]), np.uint32(counters[RUNS])
    arrival = traffic.arrivals[count]
    arrival["row"], arrival["time_ms"] = event["row"], time_ms
    due_ms, batch, inbox = _due_ms(receiver, time_ms), event["batch"], receiver["inbox"]
    run = traffic.runs[runs - 1]
    if seldom(runs == 0 or not _belongs(run, due_ms, batch, inbox)):
        run = traffic.runs[runs]
        run["due_ms"], run["batch"], run["inbox"], run["start"] = due_ms, batch, inbox, count
        counters[RUNS] += 1
        counters[FIRST_DUE] = min(counters[FIRST_DUE], due_ms)
    counters[ARRIVALS] = run["end"] = count + 1


def take(traffic: Traffic, sent: Mapping[int, Messages]) -> Iterator[tuple[int, int, Messages]]:
    """Empty the arrivals, as when each batch is due, its inbox, and its rows of those `sent`."""
    counters = traffic.counters
    runs, arrived = traffic.runs[: counters[RUNS]], np.empty((2, counters[ARRIVALS]), np.int64)
    counters[ARRIVALS], counters[RUNS], counters[FIRST_DUE] = 0, 0, NEVER
    joined = np.empty(len(runs), RUN)
    count = _join_runs(runs, traffic.arrivals, workspace(len(runs)), joined, arrived)
    for due_ms, batch, inbox, start, end in joined[:count].tolist():
        whole, rows = sent[batch], arrived[0, start:end]
        columns = np.empty((COLUMNS, end - start), np.int64)
        _stamp(whole.header.T, rows, arrived[1, start:end], columns)
        body = {name: values.take(rows, axis=0) for name, values in whole.body.items()}
        yield due_ms, inbox, Messages(whole.kind, columns.T, body)


@compiled
def _stamp(sent: Ints, rows: Ints, times_ms: Ints, columns: Ints) -> None:
    """Fill in the header of the rows that arrived. NumPy's `take` is half as fast."""
    for column in range(DELIVERED):
        for i in range(len(rows)):
            columns[column, i] = sent[column, np.uint32(rows[i])]
    for i in range(len(rows)):
        columns[DELIVERED, i] = times_ms[i]


@compiled
def _join_runs(runs: Array, arrivals: Array, work: Array, joined: Array, arrived: Ints) -> int:
    """Sort the runs and join those alike, with their rows and times in `arrived`. Counts them."""
    start_order(work)
    for keys in (runs["inbox"], runs["batch"], runs["due_ms"]):
        sort_by(keys, work)
    count = end = 0
    for number in work[0]:
        run = runs[number]
        if count == 0 or not _belongs(joined[count - 1], run["due_ms"], run["batch"], run["inbox"]):
            joined[count] = run
            joined[count]["start"] = end
            count += 1
        for arrival in arrivals[run["start"] : run["end"]]:
            arrived[0, end], arrived[1, end] = arrival["row"], arrival["time_ms"]
            end += 1
        joined[count - 1]["end"] = end
    return count


@compiled
def next_due_ms(traffic: Traffic, receivers: Array) -> int:
    """The soonest that anything that has not been taken could be due at its receiver."""
    counters, slots, soonest = traffic.counters, traffic.slots, traffic.counters[FIRST_DUE]
    soonest = _sooner(soonest, traffic.sendings, counters[SENDINGS], slots, receivers)
    soonest = _sooner(soonest, traffic.events, counters[FIRST_LANDING], slots, receivers)
    for head in traffic.heap[: counters[CHAINS]]:
        soonest = _sooner(soonest, traffic.events, np.int64(head["event"]), slots, receivers)
    return int(soonest)


@helper
def _sooner(soonest: int, events: Array, number: Any, slots: Array, receivers: Array) -> int:
    """The time given, or a sooner one from the chain that starts at this event."""
    while number != NONE and whole_ms(events[number]) < soonest:
        event = events[number]
        message, number = slots[event["slot"]], event["next"]
        # A message that is acknowledged may still have a copy on its way, but no timer.
        is_spent = message["acknowledged"] and event["hop"] == SEND
        if message["answers"] == NONE and not is_spent:
            soonest = min(soonest, _due_ms(receivers[event["receiver"]], whole_ms(event)))
    return soonest
