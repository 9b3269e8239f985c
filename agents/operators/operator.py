"""An agent at a node of the communication network, which knows only what arrives there."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import mesa
import numpy as np

from cosim.agents.operators.settings import Rulebook
from cosim.agents.policies.seat import Choice, Desk, Seat, choose
from cosim.core.arrays import Array, sealed
from cosim.core.context import Context
from cosim.core.messages import NO_CAUSE, Message, Outbox
from cosim.core.units import NEVER
from cosim.simulators.comms.topology import Topology

_HEADER_BYTES, _ROW_BYTES = 100, 40  # assumed


class Office(NamedTuple):
    """What every operator is given: the clock, the address book, the post and the rules."""

    context: Context
    topology: Topology
    outbox: Outbox
    bus_index: Array
    lots: int
    rules: Rulebook
    stand_ins: Mapping[str, Callable[[Choice], Choice]]
    """By an agent's name, what to make of the policy that the scenario chose for it."""


class Operator(mesa.Agent):
    """A message of kind `bid` goes to `_on_bid`. Then, and at `wake_ms`, the agent may `act`."""

    seat: Seat
    """Its policy at work. Settlement has none."""

    def __init__(self, model: mesa.Model, office: Office, name: str) -> None:
        super().__init__(model)
        self.office = office
        self.name = name
        self.node = office.topology.node(name)
        self.clock, self.recorder = office.context.clock, office.context.recorder
        self.wake_ms = NEVER
        self._settlement = office.topology.node("settlement")
        self.is_prompted = False
        """A letter, or its policy's own interval, is among the reasons that it acts."""
        self.received: set[int] = set()
        self.for_settlement: dict[int, str] = {}
        """The kind of each message that it has sent there, by id."""

    @property
    def policy(self) -> Any:
        return self.seat.policy

    def receive(self, now: int, kind: str, message: Message) -> None:
        if message.id not in self.received:
            self.received.add(message.id)
            getattr(self, f"_on_{kind.replace(':', '_')}")(now, message)

    def act(self, now: int) -> None:
        raise NotImplementedError

    def _take_seat(self, role: str, settings: Any, agent: str) -> Seat:
        office, choice = self.office, choose(role, settings)
        desk = Desk(office.context, office.topology.nodes, office.outbox, np.array([self.node]))
        stand_in = office.stand_ins.get(self.name)
        return Seat(stand_in(choice) if stand_in else choice, desk, self.name, agent)

    def send(
        self, now: int, kind: str, receiver: int, content: tuple[object, ...], cause: int = NO_CAUSE
    ) -> int:
        arrays = [sealed(part) for part in content if isinstance(part, np.ndarray)]
        size_bytes = _HEADER_BYTES + _ROW_BYTES * max(map(len, arrays), default=0)
        sent = self.office.outbox.send_one(
            kind, self.node, receiver, now, size_bytes, content, cause
        )
        if receiver == self._settlement and kind != "contract":  # which is sent again each day
            self.for_settlement[sent] = kind
        return sent
