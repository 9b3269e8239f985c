"""What became of messages, hop by hop, and which led to which."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cosim.studies.explanation.records import Records

CAUSES = {
    "lost": "lost",
    "buffer_full": "buffer full",
    "link_down": "link down",
    "node_down": "node down",
    "expired": "expired",
}
_LONGEST_CHAIN = 12  # policies that answer each other make chains without end


@dataclass(frozen=True)
class Hop:
    """One link of the copy that arrived first. Resends by the sender count at the first hop."""

    link: str
    retrying_ms: float
    queueing_ms: float
    transit_ms: float


@dataclass(frozen=True)
class Death:
    """`place` is a link, or a node that was down or found the copy expired."""

    time_ms: float
    place: str
    cause: str


@dataclass(frozen=True)
class Journey:
    """One message. `deaths` holds the copies that died before any arrived."""

    id: int
    kind: str
    sender: str
    receiver: str
    sent_ms: int
    delivered_ms: int | None
    outcome: str
    hops: tuple[Hop, ...]
    deaths: tuple[Death, ...]


@dataclass(frozen=True)
class Toll:
    """The copies of one kind that died in one way, and the messages that never arrived for it."""

    kind: str
    place: str
    cause: str
    copies: int
    messages: int


def chain_to(records: Records, message_id: int) -> list[Journey]:
    """The message, after those that led to it. It is empty if the message was not kept."""
    rows: list[Any] = []
    next_id: Any = message_id
    while pd.notna(next_id) and len(rows) < _LONGEST_CHAIN:
        if (found := records.rows_with("messages", "id", [next_id])).empty:
            break
        rows.insert(0, found.iloc[0])
        next_id = rows[0]["cause_id"]
    hops = records.rows_with("hops", "message_id", (row["id"] for row in rows))
    return [_journey(row, hops[hops["message_id"] == row["id"]]) for row in rows]


def descendants(records: Records, ids: Iterable[int]) -> list[pd.DataFrame]:
    """The messages that these led to, a generation at a time, each in order of sending."""
    generations: list[pd.DataFrame] = []
    while len(generations) < _LONGEST_CHAIN // 2:
        children = records.rows_with("messages", "cause_id", ids)
        if (children := children[children["kind"] != "ack"]).empty:
            break
        generations.append(children.sort_values(["sent_ms", "id"]))
        ids = children["id"]
    return generations


def tolls(records: Records, start_ms: float, end_ms: float, kinds: Iterable[str]) -> list[Toll]:
    """Where copies died between these times, worst first."""
    during = ("offered_ms", ">=", start_ms), ("offered_ms", "<", end_ms)
    dead = records.table("hops", ("outcome", "!=", "crossed"), *during)
    messages = records.rows_with("messages", "id", dead["message_id"].unique())
    dead = dead.merge(messages, left_on="message_id", right_on="id", suffixes=("", "_of_message"))
    dead = dead[dead["kind"].isin(list(kinds))].sort_values("offered_ms", kind="stable")
    is_last = ~dead["id"].duplicated(keep="last") & dead["outcome_of_message"].isin(list(CAUSES))
    groups = is_last.groupby([dead["kind"], _places(dead), dead["outcome"]])
    found = [Toll(*key, len(group), int(group.sum())) for key, group in groups]  # type: ignore[call-arg]
    return sorted(found, key=lambda toll: (-toll.messages, -toll.copies))


def _places(hops: pd.DataFrame) -> Any:
    return hops["link"].where(hops["link"] != "", hops["node"])


def _journey(row: Any, hops: pd.DataFrame) -> Journey:
    delivered_ms = None if pd.isna(row["delivered_ms"]) else int(row["delivered_ms"])
    hops = hops.assign(ended_ms=hops["offered_ms"] + hops["queue_ms"] + hops["transit_ms"])
    dead = hops[hops["outcome"] != "crossed"]
    path = []
    if delivered_ms is not None and len(hops):
        dead = dead[dead["offered_ms"] < delivered_ms]
        ends = hops.groupby("attempt").last().query("outcome == 'crossed'")["ended_ms"]
        is_first = hops["attempt"] == (ends - delivered_ms).abs().idxmin()
        reached_ms = float(row["sent_ms"])
        for hop in hops[is_first & (hops["outcome"] == "crossed")].itertuples():
            retrying_ms = max(round(hop.offered_ms - reached_ms, 4), 0.0)
            path.append(Hop(hop.link, retrying_ms, hop.queue_ms, hop.transit_ms))
            reached_ms = hop.ended_ms
    deaths = map(Death, dead["offered_ms"], _places(dead), dead["outcome"])
    return Journey(
        id=int(row["id"]),
        kind=row["kind"],
        sender=row["sender"],
        receiver=row["receiver"],
        sent_ms=int(row["sent_ms"]),
        delivered_ms=delivered_ms,
        outcome=row["outcome"],
        hops=tuple(path),
        deaths=tuple(deaths),
    )
