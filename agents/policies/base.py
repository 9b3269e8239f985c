"""What every policy can do, whatever its role: read letters, send them, and record figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from cosim.core.arrays import Array, Ints

if TYPE_CHECKING:
    from cosim.agents.policies.seat import Seat

_LETTER_BYTES = 100  # assumed


@dataclass(frozen=True)
class Letter:
    """A message from another policy."""

    kind: str
    sender: str
    """A node's name, such as `dso` or `home:12`."""
    content: Any
    age_ms: int
    """Since it was sent."""


@dataclass(frozen=True)
class Letters:
    """Messages of one kind to a population. Arrays have an entry for each message."""

    kind: str
    member: Ints
    """Who received it: the row in the population's views."""
    sender: Array
    content: Array
    age_ms: Ints


class Policy:
    """Each agent makes its own, with no arguments, and keeps it for the run.

    A public class attribute that has a value and a type is a parameter, which a scenario can set.
    Parameters and the properties below can be read from `__init__` on.
    """

    role: ClassVar[str]
    every_ms: Annotated[int, Field(gt=0)] | None = None
    """Also ask the main decision at this interval, whether or not anything has arrived."""
    _seat: "Seat"

    @property
    def node(self) -> str:
        """Its agent's name on the communication network, or its population's class of node."""
        return self._seat.node

    @property
    def local_time(self) -> datetime:
        """The simulated time on London's clocks."""
        return self._seat.desk.context.clock.local(self._seat.now_ms)

    @cached_property
    def random(self) -> np.random.Generator:
        """Its own random numbers, which follow from the run's seed."""
        return np.random.default_rng(self._seat.desk.context.stream(f"policy/{self.node}").key)

    def record(self, name: str, value: float) -> None:
        """Add a row to `policy_figures`. The summary's `policy_NAME` sums agents' last values."""
        self._seat.record(name, value)


class AgentPolicy(Policy):
    """The policy of one agent."""

    def receive(self, letter: Letter) -> None:
        """Called for each letter that arrives. The main decision is asked straight after."""

    def send(
        self,
        to: str | Iterable[str],
        kind: str,
        content: object = None,
        *,
        each: ArrayLike | None = None,
        size_bytes: int = _LETTER_BYTES,
    ) -> None:
        """Send a letter across the network to a node, a class such as `home`, or a list of them.

        All get `content`, unless `each` has an entry for each of them.
        """
        self._seat.send(slice(None), to, kind, content, each, size_bytes)


class PopulationPolicy(Policy):
    """The policy of all the members of a population at once, on arrays."""

    @property
    def member_count(self) -> int:
        return len(self._seat.desk.own)

    def receive(self, letters: Letters) -> None:
        """Called for each batch that arrives. The main decision is asked straight after."""

    def send(
        self,
        to: str | Iterable[str],
        kind: str,
        content: object = None,
        *,
        each: ArrayLike | None = None,
        members: ArrayLike | None = None,
        size_bytes: int = _LETTER_BYTES,
    ) -> None:
        """Send a letter from each of `members` (rows or a mask; all if left out) to a node.

        All send `content`, unless `each` has an entry for each of them.
        """
        senders = slice(None) if members is None else np.asarray(members)
        self._seat.send(senders, to, kind, content, each, size_bytes)
