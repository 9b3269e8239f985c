"""The frequency relays in homes: who has one, how slow it is, and when its policy is asked."""

import numpy as np

from cosim.agents.households.settings import FrequencyResponse
from cosim.agents.policies.household import RelayView
from cosim.agents.policies.seat import Seat
from cosim.core.arrays import Bools, frozen
from cosim.core.context import Context
from cosim.core.units import NEVER, round_up
from cosim.simulators.frequency.busbar import FAST_HOLD_MS, NOMINAL_HZ


class Relays:
    """Timers run on `fine_ms` just after the frequency crosses a level, and otherwise `step_ms`."""

    def __init__(
        self,
        context: Context,
        settings: FrequencyResponse,
        seat: Seat,
        count: int,
        fine_ms: int,
        step_ms: int,
    ) -> None:
        rank = context.stream("has relays").rank(count)
        enrolled = rank < np.array([[settings.cold], [settings.wet], [settings.cooking]])
        self.homes = np.flatnonzero(enrolled.any(axis=0))
        self.levels_hz: tuple[float, ...] = tuple(seat.policy.levels_hz)
        self.next_ms = self._crossed_ms = 0
        self._enrolled, self._seat = frozen(enrolled[:, self.homes]), seat
        self._fine_ms, self._step_ms, self._fine_until_ms = fine_ms, step_ms, 0
        slowness = context.stream("relay delay").uniform(self.homes)
        extra_ms = (settings.max_delay_ms - settings.min_delay_ms) * slowness
        self._delay_ms = frozen(settings.min_delay_ms + extra_ms.astype(np.int64))
        self._luck, self._hz = context.stream("relay luck"), NOMINAL_HZ
        self._off = np.zeros_like(self._enrolled)

    def sense(self, crossed_ms: int, hz: float) -> None:
        """The frequency has crossed one of `levels_hz`."""
        self._hz, self.next_ms, self._fine_until_ms = hz, crossed_ms, crossed_ms + FAST_HOLD_MS
        self._crossed_ms = crossed_ms

    def switch(self, now: int) -> Bools:
        """Which groups (rows) are off in which of `homes` (columns)."""
        if now >= self.next_ms:
            view = RelayView(
                now,
                self._hz,
                self._crossed_ms,
                self._enrolled,
                self._delay_ms,
                lambda counter: self._luck.uniform(self.homes, counter),
            )
            off, next_ms = self._seat.ask("switch", view, _checked)
            self._off = off & self._enrolled
            step_ms = self._fine_ms if next_ms < self._fine_until_ms else self._step_ms
            self.next_ms = min(round_up(max(next_ms, now + 1), step_ms), NEVER)
        return self._off


def _checked(view: RelayView, answer: tuple[Bools, int | None]) -> tuple[Bools, int]:
    off, next_ms = answer
    return np.broadcast_to(np.asarray(off, bool), view.enrolled.shape), int(next_ms or NEVER)
