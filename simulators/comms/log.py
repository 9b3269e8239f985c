"""Writes the `messages`, `hops` and `link_traffic` tables."""

import numpy as np

from cosim.core.arrays import Array, rows_where
from cosim.core.context import Context
from cosim.results.tables.messages import LINK_DROPS
from cosim.simulators.comms import records
from cosim.simulators.comms.topology import Topology


class TrafficLog:
    def __init__(self, context: Context, topology: Topology) -> None:
        self._recorder, self._nodes = context.recorder, topology.nodes
        self._links = topology.links
        self._kinds = ["ack"]
        shared = topology.links.names(np.arange(topology.links.classes["han"].start))
        self._link_names = np.array([*shared, "han"], dtype=object)
        self._link_classes = np.array([n.partition(":")[0] for n in self._link_names], dtype=object)

    def kind_number(self, kind: str) -> int:
        if kind not in self._kinds:
            self._kinds.append(kind)
        return self._kinds.index(kind)

    def add_messages(self, kept: Array) -> None:
        numbers = ("id", "cause_id", "sent_ms", "delivered_ms", "size_bytes", "attempts", "copies")
        self._recorder.add(
            "messages",
            kind=np.array(self._kinds, dtype=object)[kept["kind"]],
            sender=self._nodes.names(kept["sender"]),
            receiver=self._nodes.names(kept["receiver"]),
            outcome=np.array(records.OUTCOMES, dtype=object)[kept["outcome"]],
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
            offered_ms=hops["offered"] / records.NS,
            queue_ms=(hops["started"] - hops["offered"]) / records.NS,
            transit_ms=(hops["ended"] - hops["started"]) / records.NS,
            outcome=np.array(["crossed", *records.OUTCOMES[1:]], dtype=object)[hops["outcome"]],
        )

    def add_links(self, since_ms: int, tallies: Array) -> None:
        used = tallies["messages"] > 0
        rows = rows_where(tallies, used)
        drops = {reason: rows[reason] for reason in LINK_DROPS}
        crossed = rows["messages"] - sum(drops.values())
        per_ms = np.where(crossed > 0, crossed * records.NS, np.nan)
        self._recorder.add(
            "link_traffic",
            time=since_ms,
            link=self._link_names[used],
            link_class=self._link_classes[used],
            messages=rows["messages"],
            bytes=rows["bytes"],
            mean_queue_ms=rows["queue_ns"] / per_ms,
            mean_delay_ms=rows["delay_ns"] / per_ms,
            max_delay_ms=np.where(crossed > 0, rows["max_delay_ns"] / records.NS, np.nan),
            **drops,
        )
