"""The single-busbar model (Samarakoon, 2012, chapter 3), in kW and in Hz from nominal.

    2 E / 50 df/dt = generators + dynamic services - deficit - D f

E is the energy in spinning plant. The governors' first and last lags are assumed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Array, Floats, Ints, compiled
from cosim.core.units import HOUR, MINUTE
from cosim.simulators.frequency.settings import DEADBAND_HZ, SERVICES

NOMINAL_HZ = 50.0
OPERATIONAL_HZ, STATUTORY_HZ = 0.2, 0.5  # published: either side of nominal
COARSE_STEP_MS = 200  # the fastest lag; fourth-order Runge-Kutta is accurate up to here
FAST_HZ_PER_S = 0.01
FAST_HOLD_MS = 10_000  # so that the flat bottom of a dip is still stepped finely
ROCOF_WINDOW_MS = 500  # assumed, as is usual in GB
_VALVE_S, _TURBINE_S = 0.2, 0.3
_EFFICIENCY = 0.88  # assumed: a round trip, all taken on charging
_CELL_MS, _CELLS = 10, 512

SERVICE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("size_kw", "knee_hz", "knee_share", "full_hz", "starts_ms", "ramp_ms"),
            *("capacity_kwh", "target_kwh", "recovery_kw", "kw", "stored_kwh", "next_kw"),
        )
    ]
)
TIME, HZ, IS_FINE, ROCOF, GENERATORS, SERVICE_KW = range(6)
SERVICE_KWH = SERVICE_KW + len(SERVICES)
COLUMNS = SERVICE_KWH + len(SERVICES)

Motion = tuple[float, float, float, float, float]
"""The deviation in Hz; then the governors' three lags and secondary response, in kW."""
AT_REST: Motion = (0.0, 0.0, 0.0, 0.0, 0.0)


class State(NamedTuple):
    motion: Floats
    times_ms: Ints  # now, and until when steps are fine
    services: Array
    history_hz: Floats  # a ring of the last five seconds' deviations

    @classmethod
    def steady(cls, deviation_hz: float, services: Array) -> "State":
        motion = np.array([deviation_hz, *AT_REST[1:]])
        return cls(motion, np.zeros(2, np.int64), services, np.full(_CELLS, deviation_hz))

    def copy(self) -> "State":
        return State(*(array.copy() for array in self))  # type: ignore[arg-type]


class System(NamedTuple):
    """What holds for one stretch of time. The deficit changes at a steady rate along it."""

    kw_per_hz_per_s: float
    gain_kw_per_hz: float
    full_hz: float
    lead_s: float
    lag_s: float
    damping_kw_per_hz: float
    secondary_kw_per_hz_s: float
    primary_limit_kw: float
    secondary_limit_kw: float
    joint_limit_kw: float
    deficit_kw: float
    deficit_kw_per_s: float


class Stops(NamedTuple):
    """Integration ends at this time, on leaving this band, or on changing this fast."""

    until_ms: int
    low_hz: float
    high_hz: float
    rocof_hz_per_s: float


@compiled
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@compiled
def _wanted_kw(x: Motion, system: System) -> float:
    return _within(x[3], system.primary_limit_kw) + _within(x[4], system.secondary_limit_kw)


@compiled
def _slope(x: Motion, system: System, deficit_kw: float, forced: float) -> Motion:
    """`forced` is the recorded rate of change, or NaN where the model sets it."""
    f, valve, lag, turbine, secondary = x
    wanted_kw = _wanted_kw(x, system)
    push = -system.secondary_kw_per_hz_s * f
    is_spent = (abs(secondary) >= system.secondary_limit_kw and push * secondary >= 0) or (
        abs(wanted_kw) >= system.joint_limit_kw and push * wanted_kw >= 0
    )
    spare_kw = _within(wanted_kw, system.joint_limit_kw) - deficit_kw - system.damping_kw_per_hz * f
    return (
        spare_kw / system.kw_per_hz_per_s if math.isnan(forced) else forced,
        (-system.gain_kw_per_hz * _within(f, system.full_hz) - valve) / _VALVE_S,
        (valve - lag) / system.lag_s,
        (lag + (valve - lag) * system.lead_s / system.lag_s - turbine) / _TURBINE_S,
        0.0 if is_spent else push,
    )


@compiled
def _moved(x: Motion, by: Motion, h: float) -> Motion:
    return (
        x[0] + h * by[0],
        x[1] + h * by[1],
        x[2] + h * by[2],
        x[3] + h * by[3],
        x[4] + h * by[4],
    )


@compiled
def _runge_kutta(
    x: Motion, system: System, first_kw: float, last_kw: float, forced: float, h: float
) -> Motion:
    k1 = _slope(x, system, first_kw, forced)
    k2 = _slope(_moved(x, k1, h / 2), system, (first_kw + last_kw) / 2, forced)
    k3 = _slope(_moved(x, k2, h / 2), system, (first_kw + last_kw) / 2, forced)
    k4 = _slope(_moved(x, k3, h), system, last_kw, forced)
    return _moved(_moved(_moved(_moved(x, k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)


@compiled
def _earlier_hz(history_hz: Floats, then_ms: int, now_ms: int, now_hz: float) -> float:
    if then_ms >= now_ms:
        return now_hz
    cell = then_ms // _CELL_MS
    before_hz, before_ms = history_hz[cell % _CELLS], cell * _CELL_MS
    after_ms = min(before_ms + _CELL_MS, now_ms)
    after_hz = now_hz if after_ms == now_ms else history_hz[(cell + 1) % _CELLS]
    return float(
        before_hz + (after_hz - before_hz) * (then_ms - before_ms) / (after_ms - before_ms)
    )


@compiled
def _next_kw(service: Any, deviation_hz: float, step_ms: int) -> float:
    """Along its curve, as far as its ramp and its charge allow."""
    off_hz = abs(deviation_hz)
    knee_hz = service["knee_hz"]
    knee_share = service["knee_share"]
    share = 0.0
    if off_hz > knee_hz:
        beyond = min((off_hz - knee_hz) / (service["full_hz"] - knee_hz), 1)
        share = knee_share + (1 - knee_share) * beyond
    elif off_hz > DEADBAND_HZ:
        share = knee_share * (off_hz - DEADBAND_HZ) / (knee_hz - DEADBAND_HZ)
    change_kw = -math.copysign(share * service["size_kw"], deviation_hz) - service["kw"]
    kw = service["kw"] + _within(change_kw, service["size_kw"] * step_ms / service["ramp_ms"])
    is_empty = kw > 0 and service["stored_kwh"] <= 0
    is_full = kw < 0 and service["stored_kwh"] >= service["capacity_kwh"]
    return 0.0 if is_empty or is_full else float(kw)


@compiled
def _charge(service: Any, deviation_hz: float, hours: float) -> None:
    kw = (service["kw"] + service["next_kw"]) / 2
    stored_kwh = service["stored_kwh"] - max(kw, kw * _EFFICIENCY) * hours
    if abs(deviation_hz) <= OPERATIONAL_HZ:
        stored_kwh += _within(service["target_kwh"] - stored_kwh, service["recovery_kw"] * hours)
    service["stored_kwh"] = min(max(stored_kwh, 0), service["capacity_kwh"])
    service["kw"] = service["next_kw"]


@compiled
def _share_to_stop(stops: Stops, hz: float, new_hz: float, rocof: float, new_rocof: float) -> float:
    """How far through a step it met a stop, or infinity if it met none."""
    share = math.inf
    if not stops.low_hz <= new_hz < stops.high_hz:
        share = ((stops.low_hz if new_hz < stops.low_hz else stops.high_hz) - hz) / (new_hz - hz)
    if abs(new_rocof) >= stops.rocof_hz_per_s:
        share = min(share, (stops.rocof_hz_per_s - abs(rocof)) / (abs(new_rocof) - abs(rocof)))
    return share


@compiled
def integrate(
    state: State, system: System, stops: Stops, fine_ms: int, recorded: Floats, rows: Floats
) -> int:
    """Move the state on to the first stop, which is found to the millisecond.

    Each step fills one of `rows`, and it also ends if they run out. Returns how many were filled.
    `recorded` is empty, or has a row of time and deviation for each sample to follow.
    """
    motion, times_ms, services, history_hz = state
    x = (motion[0], motion[1], motion[2], motion[3], motion[4])
    now = first_ms = times_ms[0]
    count = 0
    sample = 0
    share = math.inf
    per_s = 1000 / ROCOF_WINDOW_MS
    while now < stops.until_ms and count < len(rows) and share == math.inf:
        first_kw = system.deficit_kw + system.deficit_kw_per_s * (now - first_ms) / 1000
        served_kw, forced, last_ms = 0.0, math.nan, stops.until_ms
        for i in range(len(services)):
            served_kw += services[i]["kw"]
        if len(recorded):
            while recorded[sample, 0] <= now:
                sample += 1
            last_ms = min(last_ms, int(recorded[sample, 0]))
            forced = 1000 * (recorded[sample, 1] - x[0]) / (recorded[sample, 0] - now)
        elif abs(_slope(x, system, first_kw - served_kw, forced)[0]) > FAST_HZ_PER_S:
            times_ms[1] = now + FAST_HOLD_MS
        step_ms = min(fine_ms, COARSE_STEP_MS) if now < times_ms[1] else COARSE_STEP_MS
        is_still = x == AT_REST and first_kw == 0 == system.deficit_kw_per_s and not len(recorded)
        step_ms = MINUTE if is_still else step_ms
        end_ms = min((now // step_ms + 1) * step_ms, last_ms)
        rocof = per_s * (x[0] - _earlier_hz(history_hz, now - ROCOF_WINDOW_MS, now, x[0]))
        while True:
            h = (end_ms - now) / 1000
            last_kw = first_kw + system.deficit_kw_per_s * h
            for i in range(len(services)):
                service = services[i]
                if service["size_kw"]:
                    seen_hz = _earlier_hz(history_hz, end_ms - int(service["starts_ms"]), now, x[0])
                    service["next_kw"] = _next_kw(service, seen_hz, end_ms - now)
                    last_kw -= service["next_kw"]
            new = _runge_kutta(x, system, first_kw - served_kw, last_kw, forced, h)
            if len(recorded) and end_ms == recorded[sample, 0]:
                new = (recorded[sample, 1], new[1], new[2], new[3], new[4])
            then_hz = _earlier_hz(history_hz, end_ms - ROCOF_WINDOW_MS, now, x[0])
            new_rocof = per_s * (new[0] - then_hz)
            share = _share_to_stop(stops, NOMINAL_HZ + x[0], NOMINAL_HZ + new[0], rocof, new_rocof)
            met_ms = now + int(min(max(share, 0), 1) * (end_ms - now)) + 1
            if met_ms >= end_ms:
                break
            end_ms = met_ms

        for cell in range(max(now, end_ms - _CELLS * _CELL_MS) // _CELL_MS, end_ms // _CELL_MS):
            along = ((cell + 1) * _CELL_MS - now) / (end_ms - now)
            history_hz[(cell + 1) % _CELLS] = x[0] + (new[0] - x[0]) * along
        for i in range(len(services)):
            if services[i]["size_kw"]:
                _charge(services[i], x[0], (end_ms - now) / HOUR)
            rows[count, SERVICE_KW + i] = services[i]["kw"]
            rows[count, SERVICE_KWH + i] = services[i]["stored_kwh"]
        rows[count, TIME], rows[count, HZ] = end_ms, NOMINAL_HZ + new[0]
        rows[count, IS_FINE] = now < times_ms[1]
        rows[count, ROCOF] = new_rocof
        rows[count, GENERATORS] = _within(_wanted_kw(new, system), system.joint_limit_kw)
        x = new
        now = end_ms
        count = count + 1
    motion[0], motion[1], motion[2], motion[3], motion[4] = x
    times_ms[0] = now
    return count
