"""Counts every message, and writes the `messages`, `hops` and `link_traffic` tables."""

import numpy as np

from cosim.core.arrays import Array
from cosim.core.context import Context, Figures
from cosim.results.tables import LINK_DROPS
from cosim.simulators.comms import kernel
from cosim.simulators.comms.topology import Topology


class TrafficLog:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._recorder, self._nodes = context.recorder, topology.nodes
        self._links = topology.links
        self._kinds = ["ack"]
        self._outcomes = np.zeros(len(kernel.OUTCOMES), dtype=np.int64)
        self._repeats = 0
        shared = topology.links.names(np.arange(topology.links.classes["han"].start))
        self._link_names = np.array([*shared, "han"], dtype=object)
        self._link_classes = np.array([n.partition(":")[0] for n in self._link_names], dtype=object)

    def kind_number(self, kind: str) -> int:
        if kind not in self._kinds:
            self._kinds.append(kind)
        return self._kinds.index(kind)

    def add_messages(self, slots: Array) -> None:
        """Take messages whose story is over, or is cut short by the end of the run."""
        outcome = np.where(slots["references"] > 0, kernel.IN_FLIGHT, slots["outcome"])
        outcome[slots["copies"] > 0] = kernel.DELIVERED
        self._outcomes += np.bincount(outcome, minlength=len(kernel.OUTCOMES))
        self._repeats += int(np.maximum(slots["copies"] - 1, 0).sum())
        kept = slots[slots["keep"]]
        numbers = ("id", "cause_id", "sent_ms", "delivered_ms", "size_bytes", "attempts", "copies")
        self._recorder.add(
            "messages",
            kind=np.array(self._kinds, dtype=object)[kept["kind"]],
            sender=self._nodes.names(kept["sender"]),
            receiver=self._nodes.names(kept["receiver"]),
            outcome=np.array(kernel.OUTCOMES, dtype=object)[outcome[slots["keep"]]],
            **{column: kept[column] for column in numbers},
        )

    def add_hops(self, hops: Array) -> None:
        links, has_link = np.full(len(hops), "", dtype=object), hops["link"] >= 0
        links[has_link] = self._links.names(hops["link"][has_link])
        self._recorder.add(
            "hops",
            message_id=hops["id"],
            attempt=hops["attempt"] + 1,
            node=self._nodes.names(hops["node"]),
            link=links,
            offered_ms=hops["offered"] / kernel.NS,
            queue_ms=(hops["started"] - hops["offered"]) / kernel.NS,
            transit_ms=(hops["ended"] - hops["started"]) / kernel.NS,
            outcome=np.array(["crossed", *kernel.OUTCOMES[1:]], dtype=object)[hops["outcome"]],
        )

    def add_links(self, since_ms: int, tallies: Array) -> None:
        used = tallies["messages"] > 0
        rows = tallies[used]
        drops = {reason: rows[reason] for reason in LINK_DROPS}
        crossed = rows["messages"] - sum(drops.values())
        per_ms = np.where(crossed > 0, crossed * kernel.NS, np.nan)
        self._recorder.add(
            "link_traffic",
            time=since_ms,
            link=self._link_names[used],
            link_class=self._link_classes[used],
            messages=rows["messages"],
            bytes=rows["bytes"],
            mean_queue_ms=rows["queue_ns"] / per_ms,
            mean_delay_ms=rows["delay_ns"] / per_ms,
            max_delay_ms=np.where(crossed > 0, rows["max_delay_ns"] / kernel.NS, np.nan),
            **drops,
        )

    def figures(self) -> Figures:
        return {
            "messages_delivered": int(self._outcomes[kernel.DELIVERED]),
            "messages_dropped": int(self._outcomes[kernel.LOST :].sum()),
            "messages_in_flight": int(self._outcomes[kernel.IN_FLIGHT]),
            "messages_repeated": self._repeats,
        }
