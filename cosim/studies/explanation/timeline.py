"""An explanation: a finding, a timeline, and where the time went."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from cosim.core.clock import Clock
from cosim.core.units import NEVER, SECOND
from cosim.core.words import counted, duration, paragraph, table
from cosim.studies.explanation.journeys import CAUSES, Journey, Toll

NETWORK = "network"
"""The node of an entry that happens to the network itself."""
USES = {
    "unmeasured": "before the next report was due",
    "reports_lost": "while reports were dying",
    "earlier_reports": "while earlier reports led to too little",
    "queueing": "queueing for links",
    "in_transit": "in transit",
    "retrying": "retrying",
    "waiting": "waiting for receivers to act",
    "notice": "in the customer's notice",
    "power_flow": "before the next power flow",
    "too_little": "with too little relief",
    "no_relief": "with no relief on its way",
}
"""What time can be spent on. Each moment of an explanation goes to exactly one."""
Spell = tuple[float, str]
"""When a use of time ends. It begins where the last ended."""


class Response(NamedTuple):
    node: str
    taken_ms: int
    starts_ms: int
    kw: float
    more_kw: float


@dataclass(frozen=True)
class Entry:
    """Something that happens at a node (or to the network), or a message that it sends."""

    time_ms: float
    node: str
    text: str
    message: Journey | None = None


@dataclass(frozen=True)
class Explanation:
    """`spent_ms` adds up to the time from `start_ms` to `end_ms`."""

    clock: Clock
    finding: str
    start_ms: int
    end_ms: int
    timeline: tuple[Entry, ...]
    spent_ms: dict[str, float]
    died: tuple[Toll, ...] = ()

    def __str__(self) -> str:
        lines, width = [], max((len(entry.node) for entry in self.timeline), default=0)
        for entry in self.timeline:
            line = f"  {self.stamp(entry.time_ms)}  {entry.node:{width}}  {entry.text}"
            lines.append(paragraph(line, indent=" " * (width + 18)))
            for detail in details(entry.message) if entry.message else ():
                lines.append(paragraph(" " * (width + 20) + detail, indent=" " * (width + 22)))
        tables = table(self.spent_rows()), table(self.died_rows(), left=3)
        return "\n".join(filter(None, (paragraph(self.finding), "".join(lines), *tables))).rstrip()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_dict(self) -> dict[str, Any]:
        def utc(time_ms: float) -> str:
            return (self.clock.start + timedelta(milliseconds=round(time_ms))).isoformat()

        return {
            "finding": self.finding,
            "start": utc(self.start_ms),
            "end": utc(self.end_ms),
            "spent_ms": self.spent_ms,
            "timeline": [{"time": utc(e.time_ms), **asdict(e)} for e in self.timeline],
            "died": [asdict(toll) for toll in self.died],
        }

    def spent_rows(self) -> Sequence[tuple[str, ...]]:
        total_ms = self.end_ms - self.start_ms
        return [("Where the time went", "Time", "Share")] + [
            (USES[use].capitalize(), lapse(ms), f"{ms / total_ms:.0%}")
            for use, ms in self.spent_ms.items()
            if ms >= 0.5
        ]

    def died_rows(self) -> Sequence[tuple[str, ...]]:
        return [("Where messages died", "Kind", "Cause", "Copies", "Never arrived")] + [
            (t.place, t.kind, CAUSES[t.cause], f"{t.copies:,}", f"{t.messages:,}")
            for t in self.died[:10]
        ]

    def stamp(self, time_ms: float) -> str:
        return f"{self.clock.local(round(time_ms)):%H:%M:%S.%f}"[:-3]


def lapse(ms: float) -> str:
    return duration(ms / SECOND)


def details(message: Journey) -> Iterator[str]:
    """A line for each way that copies died, and for each hop of the one that arrived."""
    for (place, cause), count in Counter((d.place, d.cause) for d in message.deaths).items():
        yield f"{place}: {count} {'copy' if count == 1 else 'copies'} died ({CAUSES[cause]})"
    for hop in message.hops:
        retrying = f"retrying {lapse(hop.retrying_ms)}, " if hop.retrying_ms else ""
        queueing, transit = lapse(hop.queueing_ms), lapse(hop.transit_ms)
        yield f"{hop.link}: {retrying}queueing {queueing}, in transit {transit}"


def fate(message: Journey) -> str:
    if message.delivered_ms is not None:
        return f"took {lapse(message.delivered_ms - message.sent_ms)}"
    if message.outcome == "in_flight" or not message.deaths:
        return "was still on its way at the end" if message.outcome == "in_flight" else "expired"
    last = message.deaths[-1]
    tries = f" after {counted(len(message.deaths), 'attempt')}" if len(message.deaths) > 1 else ""
    return f"died at {last.place} ({CAUSES[last.cause]}){tries}"


def follow(chain: Sequence[Journey], response: Response | None) -> tuple[list[Entry], list[Spell]]:
    """The timeline of a chain of messages, and its uses of time from the first one's sending."""
    entries: list[Entry] = []
    spells: list[Spell] = []
    acts_ms = [*(message.sent_ms for message in chain[1:]), response and response.taken_ms]
    for message, acted_ms in zip(chain, acts_ms, strict=False):
        text = f"{message.kind} to {message.receiver} (message {message.id}) {fate(message)}"
        entries.append(Entry(message.sent_ms, message.sender, text, message))
        if message.delivered_ms is None:
            if message.outcome == "in_flight":
                spells.append((NEVER, "retrying" if message.deaths else "in_transit"))
            elif message.deaths:
                first_ms, last_ms = message.deaths[0].time_ms, message.deaths[-1].time_ms
                spells += [(first_ms, "in_transit"), (last_ms, "retrying")]
            break
        time_ms = float(message.sent_ms)
        for hop in message.hops:
            spells.append((time_ms := time_ms + hop.retrying_ms, "retrying"))
            spells.append((time_ms := time_ms + hop.queueing_ms, "queueing"))
            spells.append((time_ms := time_ms + hop.transit_ms, "in_transit"))
        spells.append((message.delivered_ms, "in_transit"))
        if acted_ms is not None:
            spells.append((acted_ms, "waiting"))
            waited = f"acted on it, after waiting {lapse(acted_ms - message.delivered_ms)}"
            entries.append(Entry(acted_ms, message.receiver, waited))
    if response:
        spells.append((response.starts_ms, "notice"))
        notice_ms = response.starts_ms - response.taken_ms
        notice = f", after notice of {lapse(notice_ms)}" if notice_ms else ""
        text = f"started on an order for {response.kw:,.0f} kW{notice}"
        entries.append(Entry(response.starts_ms, response.node, text if response.kw else "stopped"))
    return entries, spells


def spent(spells: Sequence[Spell], start_ms: int, end_ms: int) -> dict[str, float]:
    totals, reached_ms = dict.fromkeys(USES, 0.0), float(start_ms)
    for until_ms, use in spells:
        until_ms = min(max(until_ms, reached_ms), end_ms)
        totals[use], reached_ms = totals[use] + until_ms - reached_ms, until_ms
    return {use: round(ms, 3) for use, ms in totals.items()}
