"""The seven states of the home controller of Samarakoon (2012, chapter 4), for every home."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.agents.households.relay_settings import CYCLING, Timing
from cosim.core.arrays import Bools, Floats, Ints

ARM_HZ = 49.985  # assumed: secondary control only ever approaches 50 Hz
# The thesis's states 1 to 7, with the home's own delay between the first two.
_WATCHING, _TRIPPING, _OFF, _MONITOR, _DELAY, _QUEUED, _RANDOM, _UNARMED = range(8)


@dataclass(frozen=True)
class RelayView:
    """What the relays know. Arrays have a column for each home that has any."""

    now_ms: int
    frequency_hz: float
    """As it was when it last crossed a watched level, at `crossed_ms`."""
    crossed_ms: int
    enrolled: Bools
    """A row for each of groups I to V."""
    timings: tuple[Timing, ...]
    """The scenario's, for each group, with units in their names: `off_below_hz`, `stay_off_ms`."""
    delay_ms: Floats
    """The time that each home takes to measure, read and decide. The policy must wait it out."""
    switch_ms: Floats
    """The time that it then takes to switch each group."""
    central: Bools
    """Whether its groups I to III are under direct load control."""
    ordered_until_ms: Ints
    """The end of the last command to switch off that reached it."""
    uniform: Callable[[int], Floats]
    """Each home's own random number for a counter of the policy's choice."""


class Controllers:
    """Timers run from when their state truly began, however late the controllers are asked."""

    def __init__(self, view: RelayView) -> None:
        self._groups = np.flatnonzero(view.enrolled.any(axis=1)).tolist()
        self._is_local = view.enrolled.copy()
        self._is_local[:CYCLING] &= ~view.central
        self._state = np.full(view.enrolled.shape, _WATCHING, np.int8)
        self._until_ms = np.full(view.enrolled.shape, np.inf)
        self._back_ms = np.zeros(view.enrolled.shape)
        self._free_ms = np.zeros(len(view.central))
        self._recovered_ms = np.full(len(view.timings), np.inf)
        self._wait_ms = {g: view.uniform(g) * view.timings[g].random_ms for g in self._groups}

    def switch(self, view: RelayView) -> tuple[Bools, float]:
        """Which groups are off, and when that may next change."""
        now, next_ms = view.now_ms, np.inf
        for group in self._groups:
            self._trip(view, group)
        off = np.zeros_like(view.enrolled)
        higher_back_ms = np.zeros(len(view.central))
        for group in reversed(self._groups):
            state, back_ms = self._state[group], self._back_ms[group]
            if state.any():
                next_ms = min(next_ms, self._run_timers(view, group, higher_back_ms))
                off[group] = (state >= _OFF) & (state <= _RANDOM)
            higher_back_ms = np.maximum(higher_back_ms, np.where(off[group], np.inf, back_ms))
            if group < CYCLING and view.ordered_until_ms.any():
                ends_ms = view.ordered_until_ms + self._wait_ms[group]
                is_held = (view.ordered_until_ms > 0) & (ends_ms > now) & view.enrolled[group]
                off[group] |= is_held
                next_ms = min(next_ms, ends_ms.min(where=is_held, initial=np.inf))
        return off, next_ms

    def armed(self) -> Bools:
        return self._state <= _TRIPPING

    def _trip(self, view: RelayView, group: int) -> None:
        timing, state = view.timings[group], self._state[group]
        if timing.on_above_hz is None or view.frequency_hz < timing.on_above_hz:
            self._recovered_ms[group] = np.inf
        else:
            self._recovered_ms[group] = min(self._recovered_ms[group], view.crossed_ms)
        if view.frequency_hz < timing.off_below_hz:
            homes = np.flatnonzero((state == _WATCHING) & self._is_local[group])
            decided_ms = np.maximum(view.crossed_ms + view.delay_ms[homes], self._free_ms[homes])
            self._until_ms[group, homes] = self._free_ms[homes] = decided_ms + view.switch_ms[homes]
            state[homes] = _TRIPPING

    def _run_timers(self, view: RelayView, group: int, higher_back_ms: Floats) -> float:
        now, timing = view.now_ms, view.timings[group]
        state, until_ms = self._state[group], self._until_ms[group]

        def move(old: int, ends_ms: Floats, lasts_ms: Floats | int) -> None:
            if (moving := (state == old) & (ends_ms <= now)).any():
                np.copyto(until_ms, ends_ms + lasts_ms, where=moving)
                state[moving] = old + 1

        def monitored_ms() -> Floats:
            seen_ms = self._recovered_ms[group] + view.delay_ms
            return np.asarray(np.clip(seen_ms, until_ms - timing.monitor_ms, until_ms))

        # The time off runs from the step at which the switch was worked.
        move(_TRIPPING, np.where(until_ms <= now, now, np.inf), timing.stay_off_ms)
        move(_OFF, until_ms, timing.monitor_ms)
        move(_MONITOR, monitored_ms(), timing.delay_ms)
        move(_DELAY, until_ms, 0)
        move(_QUEUED, np.maximum(until_ms, higher_back_ms), self._wait_ms[group])
        np.copyto(self._back_ms[group], until_ms, where=state == _RANDOM)
        move(_RANDOM, until_ms, 0)
        if view.frequency_hz >= ARM_HZ:
            state[state == _UNARMED] = _WATCHING
        due_ms = np.where(state == _MONITOR, monitored_ms(), until_ms)
        return float(due_ms.min(where=due_ms > now, initial=np.inf))
