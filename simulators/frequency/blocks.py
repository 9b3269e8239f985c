"""Blocks of national power that a time or a relay sets going: losses, reserve and demand cuts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.units import MINUTE, NEVER
from cosim.simulators.frequency.settings import FrequencySettings

KINDS = ("infeed loss", "embedded trip", "tripped demand", "fast reserve", "disconnection")
LOSS, EMBEDDED, TRIPPED, RESERVE, CUT = range(len(KINDS))


class Block(NamedTuple):
    """Once triggered it waits, rises, lasts and falls. Then it can be triggered again."""

    kind: int
    size: float
    """In kW, or a share of demand for a disconnection."""
    name: str = ""
    at_ms: int = NEVER
    below_hz: float = 0.0
    rocof_hz_per_s: float = math.inf
    spans_ms: tuple[int, int, int, int] = (0, 0, NEVER, 0)


def blocks_of(settings: FrequencySettings, losses_ms: Sequence[int]) -> Iterator[Block]:
    """`losses_ms` has the tick of each of the settings' losses."""
    for loss, at_ms in zip(settings.losses, losses_ms, strict=True):
        if at_ms >= 0:
            yield Block(LOSS, loss.size_kw, loss.name, at_ms)
    for plant in settings.embedded:
        rocof, below_hz = plant.rocof_hz_per_s, plant.below_hz
        relays = [f"{rocof} Hz/s"] * bool(rocof) + [f"{below_hz} Hz"] * bool(below_hz)
        triggers = NEVER, below_hz or 0, rocof or math.inf
        spans_ms = plant.delay_ms, 0, NEVER, 0
        yield Block(EMBEDDED, plant.size_kw, " or ".join(relays), *triggers, spans_ms)
    if (sites := settings.tripped_demand).size_kw:
        spans_ms = sites.delay_ms, 0, sites.lasts_ms, sites.restore_ms
        yield Block(TRIPPED, sites.size_kw, below_hz=sites.trigger_hz, spans_ms=spans_ms)
    if (reserve := settings.fast_reserve).size_kw:
        ramp_ms = round(MINUTE * reserve.size_kw / reserve.ramp_kw)
        spans_ms = reserve.delay_ms, ramp_ms, reserve.lasts_ms, ramp_ms
        yield Block(RESERVE, reserve.size_kw, below_hz=reserve.trigger_hz, spans_ms=spans_ms)
    cuts = settings.disconnection
    spans_ms = cuts.delay_ms, 0, cuts.lasts_ms, cuts.restore_ms
    for stage in cuts.stages:
        name = f"{stage.below_hz} Hz"
        yield Block(CUT, stage.share, name, below_hz=stage.below_hz, spans_ms=spans_ms)


class Blocks:
    """`size` and `per_s` have an entry for each kind, and hold until `next_ms`."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self._armed = list(blocks)
        self.levels_hz = {block.below_hz for block in self._armed if block.below_hz}
        self.last_loss_ms, self.next_ms = -NEVER, 0
        self._going: list[tuple[Block, list[int]]] = []
        self.size: Floats = np.zeros(len(KINDS))
        self.per_s: Floats = np.zeros(len(KINDS))
        self.rocof_hz_per_s, self._below_hz = math.inf, 0.0

    def update(self, now: int, hz: float, rocof_hz_per_s: float) -> list[Block]:
        """Move on to now, and return the blocks that begin to act."""
        is_triggered = hz < self._below_hz or abs(rocof_hz_per_s) >= self.rocof_hz_per_s
        if not (is_triggered or np.count_nonzero(self.per_s) or now >= self.next_ms):
            return []
        waiting = self._armed + [block for block, knots in self._going if knots[3] <= now]
        self._armed = []
        self._going = [going for going in self._going if going[1][3] > now]
        for block in waiting:
            is_too_fast = abs(rocof_hz_per_s) >= block.rocof_hz_per_s
            if block.at_ms <= now or hz < block.below_hz or is_too_fast:
                self._going.append((block, (now + np.cumsum(block.spans_ms)).tolist()))
            else:
                self._armed.append(block)
        self.size, self.per_s = np.zeros((2, len(KINDS)))
        for block, (start, top, falls, end) in self._going:
            if start <= now < top:
                self._add_ramp(block, now - start, top - start)
            elif top <= now < falls:
                self.size[block.kind] += block.size
            elif falls <= now:
                self._add_ramp(block, now - end, falls - end)
        begun = [block for block, knots in self._going if knots[0] == now]
        if any(block.kind == LOSS for block in begun):
            self.last_loss_ms = now
        later = [time for _, knots in self._going for time in knots if time > now]
        self.next_ms = min([NEVER, *later, *(block.at_ms for block in self._armed)])
        self.rocof_hz_per_s = min((b.rocof_hz_per_s for b in self._armed), default=math.inf)
        self._below_hz = max((block.below_hz for block in self._armed), default=0.0)
        return begun

    def _add_ramp(self, block: Block, from_zero_ms: int, to_full_ms: int) -> None:
        self.size[block.kind] += block.size * from_zero_ms / to_full_ms
        self.per_s[block.kind] += block.size * 1000 / to_full_ms
