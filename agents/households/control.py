"""Asks the homes' policy what to turn down: once for them all, or once for each home."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.agents.policies.household import HomePolicy, HomesView, HomeView, HouseholdPolicy
from cosim.agents.policies.seat import Choice, Desk, Seat
from cosim.core.arrays import Bools, Ints
from cosim.core.messages import RECEIVER, Messages
from cosim.core.units import NEVER

DEVICES = 3


class InBulk:
    """`seat` also works the relays. `is_plain` says that homes just follow their orders."""

    def __init__(self, choice: Choice, desk: Desk) -> None:
        self.seat = Seat(choice, desk, "home", "the homes")
        self.is_plain = not self.seat.overrides("turn_down", HouseholdPolicy)

    @property
    def due_ms(self) -> int:
        return self.seat.due_ms

    def policy(self, row: int) -> Any:
        return self.seat.policy

    def read(self, now: int, batch: Messages) -> None:
        self.seat.read_all(now, batch)

    def take_prompt(self, now: int) -> bool:
        return self.seat.take_prompt(now)

    def turn_down(self, view: HomesView, has_news: Bools) -> Bools:
        return self.seat.ask("turn_down", view, lambda v, flags: _flags(flags, len(v.called)))


class OneByOne:
    """Each home's Mesa agent has a policy of its own. The relays keep the default."""

    is_plain = False

    def __init__(self, choice: Choice, desk: Desk, homes: Sequence[Any]) -> None:
        self.seat = Seat(Choice("default", HouseholdPolicy, {}), desk, "home", "the homes")
        self._seats = []
        for row, home in enumerate(homes):
            name = f"home:{row}"
            own_desk = desk._replace(own=desk.own[row : row + 1])
            self._seats.append(Seat(choice, own_desk, name, name, home=home))
        self._own = desk.own
        self._dues_ms: Ints = np.array([seat.due_ms for seat in self._seats], np.int64)
        self._is_prompted = np.zeros(len(homes), dtype=bool)
        self._flags = np.zeros((DEVICES, len(homes)), dtype=bool)

    @property
    def due_ms(self) -> int:
        return int(self._dues_ms.min(initial=NEVER))

    def policy(self, row: int) -> Any:
        return self._seats[row].policy

    def read(self, now: int, batch: Messages) -> None:
        for letter, row in enumerate((batch.header[:, RECEIVER] - self._own[0]).tolist()):
            self._seats[row].read(now, batch, letter)
            self._is_prompted[row] = True

    def take_prompt(self, now: int) -> bool:
        for row in np.flatnonzero(self._dues_ms <= now).tolist():
            self._is_prompted[row] = self._seats[row].take_prompt(now)
            self._dues_ms[row] = self._seats[row].due_ms
        return bool(self._is_prompted.any())

    def turn_down(self, view: HomesView, has_news: Bools) -> Bools:
        rows = np.flatnonzero(has_news | self._is_prompted)
        columns = [getattr(view, name)[rows].tolist() for name in HomeView.__match_args__[1:]]
        for row, *values in zip(rows.tolist(), *columns, strict=True):
            own = HomeView(view.now_ms, *values)
            self._flags[:, row] = self._seats[row].ask("turn_down", own, _own_flags)
        self._is_prompted[:] = False
        return self._flags


def control_for(choice: Choice, desk: Desk, model: Any) -> InBulk | OneByOne:
    if issubclass(choice.policy, HomePolicy):
        return OneByOne(choice, desk, list(model.agents))
    return InBulk(choice, desk)


def _flags(answer: Any, *homes: int) -> Bools:
    """One flag for all, one for each home, or a row of either for each kind of device."""
    is_by_device = isinstance(answer, tuple) and len(answer) == DEVICES
    rows = [np.asarray(row) for row in (answer if is_by_device else [answer] * DEVICES)]
    if any(row.dtype != bool or row.shape not in ((), homes) for row in rows):
        each = " for each home" if homes else ""
        raise ValueError(
            f"it must return true or false{each}, or a tuple of three such for the car, the heat "
            f"pump and the battery, and returned {answer!r:.80}"
        )
    return np.array([np.broadcast_to(row, homes) for row in rows])


def _own_flags(view: HomeView, answer: Any) -> Any:
    return answer if isinstance(answer, bool) else _flags(answer)
