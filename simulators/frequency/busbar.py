"""The single-busbar model, per unit on national demand (Samarakoon, 2012, chapter 3).

    2H df/dt = governor + secondary - deficit - D f

The governor is -K f through 1/(1 + 0.2s), (1 + 2s)/(1 + 12s) and 1/(1 + 0.3s). Those three time
constants are assumed.
"""

from typing import NamedTuple

from cosim.core.arrays import Floats, compiled

NOMINAL_HZ = 50.0
COARSE_STEP_MS = 200  # the fastest lag; fourth-order Runge-Kutta is accurate up to here
FAST_HZ_PER_S = 0.01
FAST_HOLD_MS = 10_000  # so that the flat bottom of a dip is still stepped finely
_VALVE_S, _LEAD_S, _LAG_S, _TURBINE_S = 0.2, 2.0, 12.0, 0.3

State = tuple[float, float, float, float, float]
"""Frequency deviation, the governor's three lags, and secondary response."""
AT_REST: State = (0.0, 0.0, 0.0, 0.0, 0.0)


class System(NamedTuple):
    inertia_s: float
    gain: float
    damping: float
    secondary_rate: float
    secondary_limit: float
    deficit: float


@compiled
def _slope(x: State, system: System) -> State:
    f, valve, lag, turbine, secondary = x
    push = -system.secondary_rate * f
    at_limit = abs(secondary) >= system.secondary_limit and push * secondary >= 0
    return (
        (turbine + secondary - system.deficit - system.damping * f) / (2 * system.inertia_s),
        (-system.gain * f - valve) / _VALVE_S,
        (valve - lag) / _LAG_S,
        (lag + (valve - lag) * _LEAD_S / _LAG_S - turbine) / _TURBINE_S,
        0.0 if at_limit else push,
    )


@compiled
def _moved(x: State, by: State, h: float) -> State:
    return (
        x[0] + h * by[0],
        x[1] + h * by[1],
        x[2] + h * by[2],
        x[3] + h * by[3],
        x[4] + h * by[4],
    )


@compiled
def integrate(
    x: State,
    system: System,
    time_ms: int,
    until_ms: int,
    fine_ms: int,
    fast_until_ms: int,
    band_hz: tuple[float, float],
    trace: Floats,
) -> tuple[State, int, int, int]:
    """Step until `until_ms`, until the frequency leaves the band, or until `trace` is full.

    Each row of `trace` gets the time, the frequency and whether the step was fine. Returns the
    state, the time, the new `fast_until_ms` and the number of rows.
    """
    rows = 0
    while time_ms < until_ms and rows < len(trace):
        k1 = _slope(x, system)
        if abs(k1[0]) * NOMINAL_HZ > FAST_HZ_PER_S:
            fast_until_ms = time_ms + FAST_HOLD_MS
        fast = time_ms < fast_until_ms
        step_ms = min(fine_ms, COARSE_STEP_MS) if fast else COARSE_STEP_MS
        next_ms = min((time_ms // step_ms + 1) * step_ms, until_ms)
        if x == AT_REST and system.deficit == 0:
            next_ms = until_ms
        h = (next_ms - time_ms) / 1000
        k2 = _slope(_moved(x, k1, h / 2), system)
        k3 = _slope(_moved(x, k2, h / 2), system)
        k4 = _slope(_moved(x, k3, h), system)
        x = _moved(_moved(_moved(_moved(x, k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)
        time_ms, hz = next_ms, NOMINAL_HZ * (1 + x[0])
        trace[rows, 0], trace[rows, 1], trace[rows, 2] = time_ms, hz, fast
        rows += 1
        if not band_hz[0] <= hz < band_hz[1]:
            break
    return x, time_ms, fast_until_ms, rows
