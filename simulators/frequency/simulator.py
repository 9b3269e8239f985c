"""The frequency simulator.

Fine steps run inside it. While its inputs hold still its future is known, so it looks ahead and
asks to be stepped just when the frequency crosses a level that some relay or operator watches.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.context import Context, Figures
from cosim.core.errors import RunError
from cosim.core.units import MINUTE, SECOND, next_multiple
from cosim.simulators.frequency.busbar import AT_REST, NOMINAL_HZ, State, System, integrate
from cosim.simulators.frequency.settings import FrequencySettings

COLLAPSE_HZ = (47.0, 52.0)  # generators disconnect outside this range, and the model means nothing
_QUIET_HZ = 0.005


class Frequency:
    """`losses` holds each infeed loss as (tick, kW)."""

    def __init__(
        self,
        context: Context,
        settings: FrequencySettings,
        losses: Sequence[tuple[int, float]],
        fine_ms: int,
        levels_hz: Iterable[float] = (),
    ) -> None:
        self._context, self._settings = context, settings
        self._losses, self._fine_ms = losses, fine_ms
        self._levels = sorted({*COLLAPSE_HZ, *levels_hz})
        delay_ms = settings.secondary.delay_ms
        self._changes = sorted({t + wait for t, _ in losses for wait in (0, delay_ms)})
        self._state = AT_REST
        self._time_ms = self._fast_until_ms = 0
        self._area_kw = 0.0
        self._trace = np.empty((4096, 3))
        self._lowest = self._highest = NOMINAL_HZ
        self._record(np.array([[0, NOMINAL_HZ, 0]]))

    @property
    def hz(self) -> float:
        return NOMINAL_HZ * (1 + self._state[0])

    def step(self, now: int, area_change_kw: float) -> bool:
        """Run up to now, then take the area's new scaled change in demand.

        Returns whether a watched level was crossed.
        """
        band = self._band()
        while self._time_ms < now:
            self._state, self._time_ms, self._fast_until_ms, trace = self._integrate(now)
            self._record(trace)
            if not COLLAPSE_HZ[0] <= self.hz < COLLAPSE_HZ[1]:
                raise RunError(
                    f"The frequency reached {self.hz:.2f} Hz at "
                    f"{self._context.clock.show(self._time_ms)}, so the system has collapsed. "
                    "The imbalance is too large for frequency.demand and frequency.inertia."
                )
        self._area_kw = area_change_kw
        return band != self._band()

    def next_ms(self) -> int:
        return self._integrate(next_multiple(self._time_ms, MINUTE))[1]

    def figures(self) -> Figures:
        return {"nadir_hz": self._lowest, "max_frequency_hz": self._highest}

    def _band(self) -> tuple[float, float]:
        above = bisect_right(self._levels, self.hz)
        return self._levels[above - 1], self._levels[above]

    def _lost_kw(self, time_ms: int) -> float:
        return sum(kw for at_ms, kw in self._losses if at_ms <= time_ms)

    def _integrate(self, until_ms: int) -> tuple[State, int, int, Floats]:
        now, settings, secondary = self._time_ms, self._settings, self._settings.secondary
        waiting = any(0 <= now - at_ms < secondary.delay_ms for at_ms, _ in self._losses)
        stiffness = settings.governor_gain + settings.damping
        system = System(
            inertia_s=settings.inertia_ms / SECOND,
            gain=settings.governor_gain,
            damping=settings.damping,
            secondary_rate=0.0 if waiting else stiffness * SECOND / secondary.time_constant_ms,
            secondary_limit=secondary.limit_kw / settings.demand_kw,
            deficit=(self._lost_kw(now) + self._area_kw) / settings.demand_kw,
        )
        until_ms = min([until_ms, *(t for t in self._changes if t > now)])
        steps = (self._fine_ms, self._fast_until_ms)
        state, time_ms, fast_until_ms, rows = integrate(
            self._state, system, now, until_ms, *steps, self._band(), self._trace
        )
        return state, time_ms, fast_until_ms, self._trace[:rows]

    def _record(self, trace: Floats) -> None:
        """Keep every fine step, each second while away from 50 Hz, and otherwise each minute."""
        time_ms, hz = trace[:, 0].astype(np.int64), trace[:, 1]
        self._lowest = min(self._lowest, float(hz.min()))
        self._highest = max(self._highest, float(hz.max()))
        step_ms = np.where(np.abs(hz - NOMINAL_HZ) > _QUIET_HZ, SECOND, MINUTE)
        keep = (trace[:, 2] > 0) | (time_ms % step_ms == 0)
        keep[-1] |= int(time_ms[-1]) in self._changes
        if keep.any():
            self._context.recorder.add(
                "frequency",
                time=time_ms[keep],
                frequency_hz=hz[keep],
                infeed_loss_mw=self._lost_kw(int(time_ms[0]) - 1) / 1000,
                area_change_mw=self._area_kw / 1000,
            )
