"""Messages, in columnar batches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.core.arrays import Array, Ints, sealed

NO_CAUSE = -1
LETTER = "policy:"
"""Begins the kind of every message that a policy sends, so that none can pass for one of ours."""
OTHER_READING = "reading:"
"""Begins the kind of all metering traffic but scheduled readings and reports."""
SOURCES = 16
"""Each outbox numbers its messages in its own residue class, so ids need no shared counter."""

COLUMNS = 7
ID, CAUSE, SENDER, RECEIVER, SENT, SIZE, DELIVERED = range(COLUMNS)


class Message(NamedTuple):
    """One delivered message that carries a single object."""

    id: int
    sender: int
    receiver: int
    sent_ms: int
    delivered_ms: int
    content: Any


@dataclass(frozen=True)
class Messages:
    """Messages of one kind. `header` and each array of `body` have a row a message.

    The header is stored a column at a time, which is how it is written and read.
    """

    kind: str
    header: Ints
    body: Mapping[str, Array]

    def __post_init__(self) -> None:
        for array in (self.header, *self.body.values()):
            sealed(array)

    def __len__(self) -> int:
        return len(self.header)

    def __iter__(self) -> Iterator[Message]:
        for row, content in zip(self.header.tolist(), self.body["content"], strict=True):
            yield Message(row[ID], row[SENDER], row[RECEIVER], row[SENT], row[DELIVERED], content)


def joined_columns(batches: Sequence[Messages]) -> Ints:
    """The headers of some batches, as one read-only array with a row for each of their columns."""
    if len(batches) == 1:
        return batches[0].header.T
    columns = np.empty((COLUMNS, sum(map(len, batches))), np.int64)
    return sealed(np.concatenate([batch.header.T for batch in batches], axis=1, out=columns))


def joined(batches: Sequence[Messages]) -> Messages:
    """Batches of one kind, as one."""
    first = batches[0]
    body = {name: np.concatenate([batch.body[name] for batch in batches]) for name in first.body}
    return Messages(first.kind, joined_columns(batches).T, body)


class Outbox:
    """Collects what a model sends during a step. Source 0 is the network's own."""

    def __init__(self, source: int) -> None:
        self.sent = 0
        self._source = source
        self._batches: list[Messages] = []

    def send(
        self,
        kind: str,
        sender: ArrayLike,
        receiver: ArrayLike,
        sent_ms: ArrayLike,
        size_bytes: ArrayLike,
        cause_id: ArrayLike = NO_CAUSE,
        **body: Array,
    ) -> Ints:
        """Send a batch and return its ids. `sent_ms` is now or later."""
        count = np.broadcast(sender, receiver, sent_ms).size
        columns = np.empty((COLUMNS, count), np.int64)
        first = self.sent * SOURCES + self._source
        columns[ID] = ids = np.arange(first, first + count * SOURCES, SOURCES)
        columns[CAUSE], columns[SENDER], columns[RECEIVER] = cause_id, sender, receiver
        columns[SENT], columns[SIZE], columns[DELIVERED] = sent_ms, size_bytes, -1
        if count:
            self._batches.append(Messages(kind, columns.T, {k: v.copy() for k, v in body.items()}))
        self.sent += count
        return ids

    def send_one(
        self,
        kind: str,
        sender: int,
        receiver: int,
        sent_ms: int,
        size_bytes: int,
        content: object,
        cause_id: int = NO_CAUSE,
    ) -> int:
        """Send one message carrying an object, which nobody may change afterwards."""
        box = np.empty(1, dtype=object)
        box[0] = content
        return int(self.send(kind, sender, receiver, sent_ms, size_bytes, cause_id, content=box)[0])

    def drain(self) -> tuple[Messages, ...]:
        batches, self._batches = tuple(self._batches), []
        return batches
