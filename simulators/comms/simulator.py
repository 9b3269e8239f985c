"""The communication simulator: takes what was sent, and hands over what has arrived."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Ints
from cosim.core.clock import Clock
from cosim.core.context import Context, Figures
from cosim.core.errors import RunError
from cosim.core.limits import IN_FLIGHT, IN_FLIGHT_A_NODE
from cosim.core.messages import LETTER, OTHER_READING, SENT, Messages, joined_columns
from cosim.core.units import HALF_HOUR, NEVER
from cosim.simulators.comms import arrivals, kernel, records, sendings, slots, sorting
from cosim.simulators.comms.log import TrafficLog
from cosim.simulators.comms.records import (
    ACKS,
    ARRIVALS,
    CHAINS,
    FIRST_DUE,
    FIRST_LANDING,
    FREE_EVENTS,
    FREE_SLOTS,
    HOPS,
    KEPT,
    NS,
    REPEATS,
    SENDINGS,
    UNUSED,
)
from cosim.simulators.comms.settings import Transports
from cosim.simulators.comms.topology import Topology

_MOST_FINISHED = 50_000
"""Messages that may finish on a busy network before their batches are let go."""


class Receivers(NamedTuple):
    """Nodes whose messages go to one inbox, on multiples of a step counted from -`phase_ms`."""

    inbox: str
    nodes: Ints
    step_ms: int
    phase_ms: int = 0

    @classmethod
    def by_the_half_hour(cls, inbox: str, nodes: Ints, clock: Clock) -> "Receivers":
        """For those who would do nothing with a message sooner. It spares mosaik many steps."""
        return cls(inbox, nodes, HALF_HOUR, -clock.period_start(0))


class Comms:
    """Keeps each message's exact arrival time, and hands it over at its receiver's next step."""

    def __init__(
        self,
        context: Context,
        topology: Topology,
        fabric: records.Fabric,
        transports: Transports,
        receivers: Iterable[Receivers],
        home_sample: float = 1.0,
    ) -> None:
        self._context, self._fabric, self._transports = context, fabric, transports
        self._log = TrafficLog(context, topology)
        self._traffic = records.empty_traffic()
        self._terms: dict[str, tuple[int, ...]] = {}
        self._batches: dict[int, Messages] = {}
        self._is_closed = False
        self._batch_count = self._accepted = self._tidied_at = self._logged_ms = 0
        self._due: dict[int, list[tuple[str, Messages]]] = defaultdict(list)

        nodes = topology.nodes
        self._inboxes = [""]
        for group in receivers:
            self.set_receivers(group)
        self._keep = np.ones(nodes.count, dtype=bool)
        sample = context.stream("message sample").pick(len(nodes.of("home")), home_sample)
        self._keep[nodes.of("home")] = self._keep[nodes.of("meter")] = sample

    def set_receivers(self, group: Receivers) -> None:
        """Applies to messages that arrive from now on."""
        if group.inbox not in self._inboxes:
            self._inboxes.append(group.inbox)
        terms = group.step_ms, group.phase_ms, self._inboxes.index(group.inbox)
        self._fabric.receivers[group.nodes] = terms

    def step(self, now: int, sent: Iterable[Messages]) -> dict[str, list[Messages]]:
        """Accept what was sent since the last step, and return what is due now, by inbox."""
        if self._finished() - self._tidied_at > _MOST_FINISHED:
            self._tidy()
        if batches := list(sent):
            self._accept(batches)
        self._run_until(now)
        return self._hand_over(now)

    def next_ms(self) -> int:
        """The next time that something may be due."""
        moving = arrivals.next_due_ms(self._traffic, self._fabric.receivers)
        return min(moving, min(self._due, default=NEVER))

    def finish(self, now: int) -> dict[str, list[Messages]]:
        """Close the log, and return what has arrived and is waiting for its receiver's step."""
        self._run_until(now)
        self.close_log()
        return self._hand_over(NEVER)

    def close_log(self) -> None:
        """Write all that is known. A run that fails calls this too, so that it can be explained."""
        if not self._is_closed:
            self._is_closed = True
            self._write_links(NEVER)
            self._write_rows()
            traffic = self._traffic
            unfinished = np.flatnonzero(traffic.slots["references"] > 0)
            unfinished = unfinished[np.argsort(traffic.slots["id"][unfinished])]
            for start in range(0, len(unfinished), len(traffic.kept)):
                slots.abandon(traffic, unfinished[start:][: len(traffic.kept)])
                self._write_rows()
            # The rest have no slot.
            traffic.outcomes[records.IN_FLIGHT] += self._sent() - self._finished()

    def figures(self) -> Figures:
        counters, outcomes = self._traffic.counters.tolist(), self._traffic.outcomes.tolist()
        return {
            "messages_sent": self._sent(),
            "messages_delivered": outcomes[records.DELIVERED],
            "messages_dropped": sum(outcomes[records.LOST :]),
            "messages_in_flight": outcomes[records.IN_FLIGHT],
            "messages_repeated": counters[REPEATS],
        }

    def _sent(self) -> int:
        return self._accepted + int(self._traffic.counters[ACKS])

    def _finished(self) -> int:
        return int(sum(self._traffic.outcomes.tolist()))

    def _accept(self, batches: list[Messages]) -> None:
        traffic, counters = self._traffic, self._traffic.counters.tolist()
        copies = counters[SENDINGS] + len(traffic.events) - 1 - counters[FREE_EVENTS]
        in_flight = max(copies, self._sent() - self._finished())
        described, count = [], 0
        for number, batch in enumerate(batches, self._batch_count):
            described.append((*self._terms_of(batch.kind), number, count))
            count += len(batch)
            if in_flight + count > (most := IN_FLIGHT + IN_FLIGHT_A_NODE * len(self._keep)):
                when = self._context.clock.show(int(batch.header[0, SENT]))
                raise RunError(
                    f'At {when}, "{batch.kind}" took the messages in flight past this run\'s '
                    f"limit of {most:,}. Send fewer, or shorten their latency or expiry."
                )
            self._batches[number] = batch
        if count > min(counters[FREE_SLOTS], len(traffic.sendings) - 1 - counters[SENDINGS]):
            self._traffic = records.with_room(traffic, count)
        table, work = np.array(described, records.BATCH), sorting.workspace(count)
        sendings.accept(self._traffic, table, joined_columns(batches), self._keep, work)
        self._batch_count += len(batches)
        self._accepted += count

    def _terms_of(self, kind: str) -> tuple[int, ...]:
        """The fields of a `BATCH` that follow from its kind."""
        if kind not in self._terms:
            transport = getattr(self._transports, kind.partition(":")[0], self._transports.market)
            self._terms[kind] = (
                int(self._context.stream(f"messages/{kind}").key),
                self._log.kind_number(kind),
                transport.retries,
                transport.timeout_ms * NS,
                transport.expiry_ms * NS,
                # Other receivers tell a repeat by its id, version or period.
                kind.startswith((LETTER, OTHER_READING)),
            )
        return self._terms[kind]

    def _run_until(self, now: int) -> None:
        """Stops at each half hour, so that `link_traffic` does not depend on when steps fall."""
        while (boundary := self._context.clock.next_period_start(self._logged_ms)) <= now:
            self._advance(boundary * NS - 1)
            self._tidy()
            self._write_links(boundary)
        self._advance(now * NS)

    def _advance(self, until_ns: int) -> None:
        while not kernel.advance(self._fabric, self._traffic, until_ns):
            self._write_rows()
            self._traffic = records.with_room(self._traffic, 0)

    def _sort_arrivals(self) -> None:
        counters = self._traffic.counters
        if counters[ARRIVALS]:
            for due_ms, inbox, messages in arrivals.take(self._traffic, self._batches):
                self._due[due_ms].append((self._inboxes[inbox], messages))
        if counters[SENDINGS] == counters[CHAINS] == counters[FIRST_LANDING] == 0:
            self._batches.clear()  # at once, so that later batches reuse their memory

    def _hand_over(self, now: int) -> dict[str, list[Messages]]:
        if self._traffic.counters[FIRST_DUE] <= now:
            self._sort_arrivals()
        inboxes: dict[str, list[Messages]] = {}
        for time_ms in sorted(time_ms for time_ms in self._due if time_ms <= now):
            for inbox, messages in self._due.pop(time_ms):
                inboxes.setdefault(inbox, []).append(messages)
        return inboxes

    def _tidy(self) -> None:
        """Let go of the batches that have no more to deliver."""
        self._sort_arrivals()
        traffic, self._tidied_at = self._traffic, self._finished()
        moving = set(traffic.events["batch"][traffic.events["order"] != UNUSED].tolist())
        next_sent_ms = traffic.sendings["time"][traffic.counters[SENDINGS]] // NS
        self._batches = {
            number: batch
            for number, batch in self._batches.items()
            if number in moving or batch.header[:, SENT].max() >= next_sent_ms
        }

    def _write_links(self, now: int) -> None:
        self._log.add_links(self._logged_ms, self._fabric.tallies)
        self._fabric.tallies[:] = 0
        self._logged_ms = now

    def _write_rows(self) -> None:
        traffic, counters = self._traffic, self._traffic.counters
        self._log.add_messages(traffic.kept[: counters[KEPT]].copy())
        self._log.add_hops(traffic.hops[: counters[HOPS]].copy())
        counters[KEPT] = counters[HOPS] = 0
