"""The frequency simulator.

Fine steps run inside it. While its inputs hold still its future is known, so it looks ahead and
asks to be stepped just when the frequency crosses a level that some relay or operator watches.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Floats
from cosim.core.context import Context, Figures
from cosim.core.units import HALF_HOUR, HOUR, MINUTE, NEVER, SECOND, next_multiple
from cosim.simulators.frequency import busbar
from cosim.simulators.frequency.blocks import (
    CUT,
    EMBEDDED,
    LOSS,
    RESERVE,
    TRIPPED,
    Blocks,
    blocks_of,
)
from cosim.simulators.frequency.busbar import NOMINAL_HZ, State, Stops, System, integrate
from cosim.simulators.frequency.collapse import (
    COLLAPSE_HZ,
    CollapseError,
    modelled_collapse,
    recorded_collapse,
)
from cosim.simulators.frequency.log import FrequencyLog
from cosim.simulators.frequency.rebound import Rebound
from cosim.simulators.frequency.settings import SERVICES, FrequencySettings, stored_kw_s

_NO_SAMPLES = np.zeros((0, 2))


class Recordings(NamedTuple):
    """What the scenario's files hold for this run."""

    demand_kw: Floats | None = None
    """For each half hour."""
    trace: Floats = _NO_SAMPLES
    """A row of tick and frequency for each sample, from the start or before to the end or after."""


class _Stretch(NamedTuple):
    """A time over which the inputs hold still, and the state at its end."""

    state: State
    system: System
    rows: Floats


class Frequency:
    """`levels_hz` are those that agents watch."""

    def __init__(
        self,
        context: Context,
        settings: FrequencySettings,
        fine_ms: int,
        levels_hz: Iterable[float] = (),
        recordings: Recordings | None = None,
    ) -> None:
        self._clock, self._settings, self._fine_ms = context.clock, settings, fine_ms
        self._demand_kw, trace = recordings or Recordings()
        drives = bool(settings.trace and settings.trace.drives)
        self._driver = trace - (0, NOMINAL_HZ) if drives else _NO_SAMPLES
        self._driver_ms = self._driver[:, 0].copy()
        deviation_hz = float(np.interp(0, *self._driver.T)) if drives else 0.0
        self._state = State.steady(deviation_hz, _services(settings))
        losses_ms = [context.clock.resolve(loss.at) for loss in settings.losses]
        self._blocks = Blocks(blocks_of(settings, losses_ms))
        self._watched = sorted(levels_hz)
        self._levels = sorted({*COLLAPSE_HZ, *self._blocks.levels_hz, *self._watched})
        self._told = bisect_right(self._watched, NOMINAL_HZ)
        self._area_kw, self._held_kw = 0.0, math.inf
        self._rebound: Rebound | None = None
        self._ahead: _Stretch | None = None
        self._rows = np.empty((4096, busbar.COLUMNS))
        self._last = np.zeros(busbar.COLUMNS)
        self._last[busbar.HZ] = self.hz
        self._last[busbar.SERVICE_KWH :] = self._state.services["stored_kwh"]
        compared = _NO_SAMPLES if drives else trace
        self._log = FrequencyLog(context.recorder, self.hz, self._state.services, compared)
        self._record(self._last[None], self._national_kw(), True)
        self._act()

    @property
    def hz(self) -> float:
        return NOMINAL_HZ + float(self._state.motion[0])

    @property
    def disconnected(self) -> float:
        """The share of demand that is cut off."""
        return float(self._blocks.size[CUT])

    def step(self, now: int, area_change_kw: float, is_reconnection: bool = False) -> bool:
        """Run up to now, then take the area's new scaled change in demand.

        Returns whether a watched level was crossed.
        """
        while self._now < now:
            demand_kw, until_ms = self._national_kw(), self._next_change_ms()
            first_ms = self._now
            ahead = self._ahead
            self._ahead = None
            if not ahead or ahead.rows[-1, busbar.TIME] != now:
                ahead = self._look_ahead(min(now, until_ms))
            self._state, system, rows = ahead
            if self._rebound and first_ms < self._rebound.until_ms:
                dip_hz = self._rebound.dip_hz(system, rows, self._fine_ms)
                self._log.rebound_dip_hz = max(self._log.rebound_dip_hz, dip_hz)
            self._last = rows[-1].copy()
            self._record(rows, demand_kw, self._now == until_ms or self._now < now)
            self._act()
        if is_reconnection and not len(self._driver):
            if not (self._rebound and now < self._rebound.until_ms):
                self._rebound = Rebound(self._state)
            self._rebound.add(now, area_change_kw - self._area_kw)
        self._area_kw, self._ahead = area_change_kw, None
        told = self._told
        self._told = bisect_right(self._watched, self.hz)
        return told != self._told

    def hold(self, primary_kw: float) -> None:
        """The ESO holds this much primary response from the last step on."""
        self._held_kw, self._ahead = primary_kw, None

    def next_ms(self) -> int:
        if self._is_at_rest():
            return min(next_multiple(self._now, HOUR), self._next_change_ms())
        until_ms = min(next_multiple(self._now, MINUTE), self._next_change_ms())
        if len(self._driver):
            if self._now >= self._driver_ms[-1]:
                return NEVER
            until_ms = min(until_ms, int(self._driver_ms[-1]))
        self._ahead = self._look_ahead(until_ms)
        return int(self._ahead.rows[-1, busbar.TIME])

    def figures(self) -> Figures:
        return self._log.figures()

    @property
    def _now(self) -> int:
        return int(self._state.times_ms[0])

    def _national_kw(self) -> float:
        if self._demand_kw is None:
            return self._settings.demand_kw
        return float(self._demand_kw[min(self._clock.period(self._now), len(self._demand_kw) - 1)])

    def _next_change_ms(self) -> int:
        settings, loss_ms, now = self._settings, self._blocks.last_loss_ms, self._now
        waits_ms = (
            settings.secondary.delay_ms,
            settings.secondary.lasts_ms,
            settings.primary.lasts_ms,
        )
        times_ms = [loss_ms + wait_ms for wait_ms in waits_ms if wait_ms]
        if self._demand_kw is not None:
            times_ms.append(self._clock.next_period_start(now))
        return min([self._blocks.next_ms, *(time_ms for time_ms in times_ms if time_ms > now)])

    def _in_kw(self, amounts: Floats, demand_kw: float) -> Floats:
        """Disconnection takes its share of what is left, so a home is never shed twice."""
        kw = amounts.copy()
        kw[CUT] *= demand_kw + self._area_kw
        return kw

    def _deficit_kw(self, amounts: Floats, demand_kw: float) -> float:
        kw = self._in_kw(amounts, demand_kw).tolist()
        relief_kw = kw[TRIPPED] + kw[RESERVE] + kw[CUT] * self._settings.disconnection.net
        return float(kw[LOSS] + kw[EMBEDDED] - relief_kw)

    def _system(self) -> System:
        settings = self._settings
        blocks = self._blocks
        demand_kw = self._national_kw()
        primary, secondary = settings.primary, settings.secondary
        since_ms = self._now - blocks.last_loss_ms

        def is_over(lasts_ms: int | None) -> bool:
            return lasts_ms is not None and lasts_ms <= since_ms < NEVER

        primary_kw = min(self._held_kw, math.inf if primary.limit_kw is None else primary.limit_kw)
        secondary_kw = 0.0 if is_over(secondary.lasts_ms) else secondary.limit_kw
        kw_per_hz = demand_kw / NOMINAL_HZ
        rate = (primary.gain + settings.damping) * SECOND / secondary.time_constant_ms
        return System(
            kw_per_hz_per_s=2 * stored_kw_s(settings.inertia, demand_kw) / NOMINAL_HZ,
            gain_kw_per_hz=primary.gain * kw_per_hz,
            full_hz=math.inf if primary.full_hz is None else primary.full_hz,
            lead_s=primary.lead_ms / SECOND,
            lag_s=primary.lag_ms / SECOND,
            damping_kw_per_hz=settings.damping * kw_per_hz,
            secondary_kw_per_hz_s=rate * kw_per_hz * (since_ms >= secondary.delay_ms),
            primary_limit_kw=primary_kw,
            secondary_limit_kw=secondary_kw,
            joint_limit_kw=max(secondary_kw, 0.0 if is_over(primary.lasts_ms) else primary_kw),
            deficit_kw=self._deficit_kw(blocks.size, demand_kw) + self._area_kw,
            deficit_kw_per_s=self._deficit_kw(blocks.per_s, demand_kw),
        )

    def _is_at_rest(self) -> bool:
        blocks, state = self._blocks, self._state
        moving = (state.motion, state.services["kw"], blocks.size, blocks.per_s)
        return not (self._area_kw or len(self._driver) or any(map(np.count_nonzero, moving)))

    def _look_ahead(self, until_ms: int) -> _Stretch:
        """Its rows last until the next is made."""
        state, system = self._state.copy(), self._system()
        above = bisect_right(self._levels, self.hz)
        low_hz, high_hz = map(float, self._levels[above - 1 : above + 1])
        stops = Stops(until_ms, low_hz, high_hz, self._blocks.rocof_hz_per_s)
        samples = self._driver[self._driver_ms.searchsorted(self._now) :]
        count = integrate(state, system, stops, self._fine_ms, samples, self._rows)
        return _Stretch(state, system, self._rows[:count])

    def _record(self, rows: Floats, demand_kw: float, ends_at_stop: bool) -> None:
        blocks = self._blocks
        self._log.add(
            rows,
            ends_at_stop,
            (self._in_kw(blocks.size, demand_kw), self._in_kw(blocks.per_s, demand_kw)),
            demand_mw=demand_kw / 1000,
            area_change_mw=self._area_kw / 1000,
        )

    def _act(self) -> None:
        if not COLLAPSE_HZ[0] <= self.hz < COLLAPSE_HZ[1]:
            error = CollapseError(self._collapse())
            error.time_ms = self._now
            error.limit_hz = COLLAPSE_HZ[self.hz > NOMINAL_HZ]
            raise error
        for block in self._blocks.update(self._now, self.hz, self._last[busbar.ROCOF]):
            each_kw = self._national_kw() + self._area_kw if block.kind == CUT else 1
            self._log.add_event(self._now, self.hz, block, block.size * each_kw)

    def _collapse(self) -> str:
        when = self._clock.show(self._now)
        if len(self._driver):
            return recorded_collapse(self.hz, when)
        kw = self._in_kw(self._blocks.size, self._national_kw())
        system = self._system()
        generators_kw = self._last[busbar.GENERATORS]
        is_spent = abs(generators_kw) >= min(system.primary_limit_kw, system.joint_limit_kw)
        answers = {
            "generators" + ", at their limit" * bool(is_spent): generators_kw,
            "dynamic services": self._state.services["kw"].sum(),
            "homes, sites and DERs": -self._area_kw,
            "tripped demand": kw[TRIPPED],
            "fast reserve": kw[RESERVE],
            "disconnection": kw[CUT] * self._settings.disconnection.net,
        }
        outside_ms = self._now - self._log.calm_ms
        return modelled_collapse(self.hz, when, outside_ms, kw[LOSS] + kw[EMBEDDED], answers)


def _services(settings: FrequencySettings) -> Array:
    services = np.zeros(len(SERVICES), busbar.SERVICE)
    for service, terms in zip(services, (getattr(settings, n) for n in SERVICES), strict=True):
        for name in ("size_kw", "knee_hz", "knee_share", "full_hz", "starts_ms"):
            service[name] = getattr(terms, name)
        sustained_kwh = terms.size_kw * terms.sustained_ms / HOUR
        service["ramp_ms"] = max(terms.full_by_ms - terms.starts_ms, 1)
        service["capacity_kwh"] = sustained_kwh and (terms.energy_kwh or 2 * sustained_kwh)
        service["stored_kwh"] = service["target_kwh"] = terms.charge * service["capacity_kwh"]
        service["recovery_kw"] = terms.recovery * sustained_kwh * HOUR / HALF_HOUR
    return services
