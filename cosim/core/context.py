"""What every model is given."""

from dataclasses import dataclass, field
from typing import Protocol

from cosim.core.clock import Clock
from cosim.core.limits import Bucket
from cosim.core.random import Stream

Figures = dict[str, float | int | None]


class Recorder(Protocol):
    def add(self, table: str, /, **columns: object) -> None:
        """Append rows to a table. Scalars repeat; times are ticks; arrays must not be reused."""


@dataclass(frozen=True)
class Context:
    """The clock, the seed, and where results and remarks for the user go."""

    clock: Clock
    seed: int
    recorder: Recorder
    notes: list[str] = field(default_factory=list)
    policy_figures: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each figure that policies record, each agent's last value."""
    buckets: dict[str, Bucket] = field(default_factory=dict)
    """What policies may still send, between them."""

    def note(self, remark: str) -> None:
        """Tell the user, once however often it is said."""
        if remark not in self.notes:
            self.notes.append(remark)

    def stream(self, purpose: str) -> Stream:
        return Stream(self.seed, purpose)
