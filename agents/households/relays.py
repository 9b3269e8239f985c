"""The controllers in homes: who has one, how slow it is, and when its policy is asked."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from cosim.agents.households.relay_settings import CYCLING, GROUPS, STAGES, FrequencyResponse
from cosim.agents.policies.controller import ARM_HZ, RelayView
from cosim.agents.policies.seat import Seat
from cosim.core.arrays import Bools, Floats, Ints, frozen
from cosim.core.context import Context, Figures
from cosim.core.units import NEVER, SECOND
from cosim.simulators.frequency.busbar import NOMINAL_HZ

CONTROLS = ("local", "central")
CLASSES = len(GROUPS) * len(CONTROLS)
_FEW_HOMES = 500
_COLD_SPREAD = 1.6  # the standard deviation of what a home's cold appliances draw, over the mean
_FINE_FOR_MS = 20 * SECOND  # after a trip; groups IV and V are back by then


class Relays:
    """`homes` have controllers, and each array here has a row a group and a column for each.

    `devices` lists the homes that have a car, a heat pump and a battery. Timers are kept to the
    millisecond, but those that fall within a step of each other go together. That step is `fine_ms`
    after the frequency passes a trip level, and otherwise `step_ms`.
    """

    def __init__(
        self,
        context: Context,
        settings: FrequencyResponse,
        seat: Seat,
        count: int,
        devices: Sequence[Ints],
        steps_ms: tuple[int, int],
    ) -> None:
        rank = context.stream("has relays").rank(count)
        wired = rank < np.array([[getattr(settings, group)] for group in GROUPS])
        shares = settings.cars, settings.heat_pumps, settings.batteries
        self.devices: list[Ints] = [
            np.flatnonzero(context.stream(f"has relays/{kind}").pick(len(home), share))
            for kind, (home, share) in enumerate(zip(devices, shares, strict=True))
        ]
        """Those of each kind that switch with group I."""
        enrolled = wired.copy()
        for home, chosen in zip(devices, self.devices, strict=True):
            enrolled[0, home[chosen]] = True
        self.homes = homes = np.flatnonzero(enrolled.any(axis=0))
        self.enrolled = frozen(enrolled[:, homes])
        self.wired = wired[:, homes]
        """`wired` leaves out homes that have only devices in group I."""
        self.central = frozen(context.stream("is central").pick(len(homes), settings.central))
        groups = np.arange(len(GROUPS))[:, None]
        self.classes = groups * len(CONTROLS) + (self.central & (groups < CYCLING))
        self._sizes = np.bincount(self.classes[self.enrolled], minlength=CLASSES)

        self._timings = tuple(getattr(settings.timings, group) for group in GROUPS)
        self._prompt_hz = sorted({*(t.off_below_hz for t in self._timings), *seat.policy.levels_hz})
        on_hz = (timing.on_above_hz for timing in self._timings if timing.on_above_hz)
        self.levels_hz = {*self._prompt_hz, *on_hz, ARM_HZ} if len(homes) else set()
        *sensing_ms, switch_ms = (
            low + (high - low) * context.stream(f"relay delay/{stage}").uniform(homes)
            for stage, (low, high) in zip(STAGES, settings.delay.spans_ms(), strict=True)
        )
        self._delays_ms = frozen(np.sum(sensing_ms, axis=0)), frozen(switch_ms)
        self._slowest_ms = int((self._delays_ms[0] + len(GROUPS) * switch_ms).max(initial=0))

        self._context, self._seat, self._steps_ms = context, seat, steps_ms
        self._luck, self._hz = context.stream("relay luck"), NOMINAL_HZ
        self.next_ms = self._crossed_ms = self._fine_until_ms = 0
        self._due_ms, self._ticked_ms = NEVER, -NEVER
        self._ordered_until_ms = np.zeros(len(homes), np.int64)
        self.off = np.zeros_like(self.enrolled)
        self.reconnected_ms = -1
        self._off_since_ms = np.zeros(self.off.shape, np.int64)
        self._off_counts = np.zeros(CLASSES)
        self._longest_ms = np.zeros(len(GROUPS), np.int64)
        self._was_active = False
        self._armed: Bools | None = None

    def sense(self, crossed_ms: int, hz: float) -> None:
        """The frequency has crossed a watched level."""
        is_further = abs(hz - NOMINAL_HZ) > abs(self._hz - NOMINAL_HZ)
        is_past_level = bisect_right(self._prompt_hz, hz) != bisect_right(self._prompt_hz, self._hz)
        if is_further and is_past_level:
            self._fine_until_ms = crossed_ms + self._slowest_ms + _FINE_FOR_MS
        self._hz, self._crossed_ms, self.next_ms = hz, crossed_ms, crossed_ms

    def command(self, now: int, homes: Ints, until_ms: Ints) -> None:
        """The ESO's command to switch off has reached these homes."""
        np.maximum.at(self._ordered_until_ms, self.homes.searchsorted(homes), until_ms)
        self.next_ms = now

    def switch(self, now: int) -> bool:
        """Bring `off` up to date. Returns whether it changed."""
        if now < self.next_ms:
            return False
        view = RelayView(
            now,
            self._hz,
            self._crossed_ms,
            self.enrolled,
            self._timings,
            *self._delays_ms,
            self.central,
            frozen(self._ordered_until_ms),
            lambda counter: self._luck.uniform(self.homes, counter),
        )
        if now >= self._due_ms:
            self._ticked_ms = now
        self._view, self._armed = view, None
        off, self._due_ms = self._seat.ask("switch", view, _checked)
        step_ms = self._steps_ms[self._due_ms >= self._fine_until_ms]
        self.next_ms = min(max(self._due_ms, self._ticked_ms + step_ms, now + 1), NEVER)
        off = off & self.enrolled
        group, column = np.divmod(np.flatnonzero(off != self.off), max(len(self.homes), 1))
        goes = off[group, column]
        self._off_counts += np.bincount(self.classes[group, column], 2.0 * goes - 1, CLASSES)
        self._note_times(now, group[~goes], column[~goes])
        self._off_since_ms[group[goes], column[goes]], self.off = now, off
        if not goes.all():
            self.reconnected_ms = now
        return len(group) > 0

    def armed(self) -> Bools:
        """Which groups could go off, as of the last `switch`."""
        if self._armed is None:
            self._armed = self._seat.ask("armed", self._view, _flags)
        return self._armed

    def record(self, now: int, national_kw: Floats) -> None:
        """`national_kw` is what each class sheds. It is written while any does, and once more."""
        is_active = bool(np.count_nonzero(self._off_counts) or np.count_nonzero(national_kw))
        if is_active or self._was_active:
            used = np.flatnonzero(self._sizes)
            self._context.recorder.add(
                "load_groups",
                time=now,
                group=np.array(GROUPS, object)[used // len(CONTROLS)],
                control=np.array(CONTROLS, object)[used % len(CONTROLS)],
                off_percent=100 * self._off_counts[used] / self._sizes[used],
                shed_mw=national_kw[used] / 1000,
            )
        self._was_active = is_active

    def figures(self, now: int) -> Figures:
        self._note_times(now, *np.nonzero(self.off))
        longest_s = (self._longest_ms / SECOND).tolist()
        return {f"{group}_off_s": s for group, s in zip(GROUPS, longest_s, strict=True)}

    def notes(self, scale: float) -> Iterator[str]:
        if self.off.any():
            yield "Some homes were still off when the run ended, so their times off are cut short."
        if (
            scale > 1
            and (self._longest_ms[0] or self.off[0].any())
            and (homes := int(self.enrolled[0].sum())) < _FEW_HOMES
        ):
            yield (
                f"Only {homes:,} homes with group I enrolled stand for GB's, so what they shed "
                f"varies with the seed by about {_COLD_SPREAD / homes**0.5:.0%}. Add homes."
            )

    def _note_times(self, now: int, group: Ints, column: Ints) -> None:
        np.maximum.at(self._longest_ms, group, now - self._off_since_ms[group, column])


def _checked(view: RelayView, answer: tuple[Bools, int | None]) -> tuple[Bools, int]:
    off, next_ms = answer
    return _flags(view, off), int(next_ms or NEVER)


def _flags(view: RelayView, answer: Bools) -> Bools:
    return np.broadcast_to(np.asarray(answer, bool), view.enrolled.shape)
