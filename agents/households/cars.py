"""Electric cars: each plugs in, needs some energy, and leaves."""

import numpy as np
from scipy.special import gammaincc

from cosim.agents.households.settings import CarSettings
from cosim.agents.shapes import at, spread, week
from cosim.core.arrays import Array, Bools, Floats, Ints, compiled
from cosim.core.context import Context
from cosim.core.units import HOUR, MINUTE, next_multiple

# Fitted: % of plug-ins in each hour, so that charging follows the Electric Nation trial at 7.36 kW.
_PLUG_IN = week(
    "0 0 0 0 0 0 0.8 2.7 3.9 4.2 1.9 4 3 4.7 4.2 5.4 5.8 12.8 11.8 9.7 10 7.4 5.5 2.2",
    "0.7 0 0 0.2 0.2 0 0.2 1.4 2.3 4.2 5.5 6.6 7.1 6.7 5.7 8.4 9.3 5.5 8 8.3 5.4 5.1 5.3 3.8",
).reshape(7, 1440)
_PLUG_IN /= _PLUG_IN.sum(axis=1, keepdims=True)
_ENERGY_SHAPE = 2.0  # fitted: of the gamma distribution
_OVERNIGHT_FROM = 14 * 60  # assumed: a car that arrives later stays to the morning
_MORNING, _DAYTIME_STAY, _SPREAD = 1440 + 390, 240, 120  # assumed: 06:30 or 4 h, and up to 2 h more
_SHORT_KWH = 0.1
_SESSION = np.dtype([("car", "i8"), ("arrives_ms", "i8"), ("leaves_ms", "i8"), ("kwh", "f8")])


class Cars:
    """In `kw` and the state, row 0 is each car left alone and row 1 is what really happens."""

    def __init__(self, context: Context, settings: CarSettings, homes: int) -> None:
        self._clock, self._settings = context.clock, settings
        self.home = np.flatnonzero(context.stream("owns/car").pick(homes, settings.share))
        self.kw, self.need_kwh = np.zeros((2, 2, len(self.home)))
        self.short = 0
        self.leaves_ms = np.zeros(len(self.home), np.int64)
        self._sessions = _sessions(context, settings, self.home)
        self._arrivals_ms = self._sessions["arrives_ms"].copy()
        self._arrived = 0
        ages_kwh = (np.arange(1440) + 0.5) / 60 * settings.charger_kw
        charging = gammaincc(_ENERGY_SHAPE, _ENERGY_SHAPE * ages_kwh / settings.energy_kwh)
        self._mean_kw = (
            spread(_PLUG_IN.ravel(), charging) * settings.charger_kw * settings.plug_in_rate
        )

    def expected_kw(self, minutes: Ints) -> Floats:
        return at(self._mean_kw, self._clock, minutes)

    def advance(self, now: int, hours: float, called: Bools, live: Bools) -> None:
        first = self._arrived
        self._arrived = int(self._arrivals_ms.searchsorted(now, "right"))
        self.short += _charge(
            (self.kw, self.need_kwh, self.leaves_ms),
            self._sessions[first : self._arrived],
            (now, next_multiple(now, MINUTE), hours),
            (self._settings.charger_kw, self._settings.protect_departure),
            called,
            live,
        )


@compiled
def _charge(
    state: tuple[Floats, Floats, Ints],
    arrivals: Array,
    times: tuple[int, int, float],
    settings: tuple[float, bool],
    called: Bools,
    live: Bools,
) -> int:
    """Returns how many cars have just left short of charge."""
    kw, need_kwh, leaves_ms = state
    now, next_ms, hours = times
    charger_kw, protects = settings
    short = 0
    for car in range(len(called)):
        need_kwh[0, car] -= kw[0, car] * hours
        need_kwh[1, car] -= kw[1, car] * hours
        if leaves_ms[car] <= now:
            short += need_kwh[1, car] > need_kwh[0, car] + _SHORT_KWH
            need_kwh[0, car] = need_kwh[1, car] = 0
    for i in range(len(arrivals)):
        visit, car = arrivals[i], arrivals[i]["car"]
        had_kwh = charger_kw * (now - visit["arrives_ms"]) / HOUR  # before the run began
        need_kwh[0, car] = need_kwh[1, car] = max(visit["kwh"] - had_kwh, 0)
        leaves_ms[car] = visit["leaves_ms"]
    per_hour = HOUR / (next_ms - now)
    for car in range(len(called)):
        for row in range(2):
            kw[row, car] = min(need_kwh[row, car] * per_hour, charger_kw) * (
                need_kwh[row, car] > 1e-9
            )
        can_wait = (
            need_kwh[1, car] * HOUR <= charger_kw * (leaves_ms[car] - next_ms) or not protects
        )
        if not live[car] or (called[car] and can_wait):
            kw[1, car] = 0
    return short


def _sessions(context: Context, settings: CarSettings, home: Ints) -> Array:
    """Every visit from two days before the run to its end, in order of arrival."""
    clock = context.clock
    first, last = (clock.local_minute(time_ms) // 1440 for time_ms in (0, clock.end_ms))
    next_arrival = np.full(len(home), np.iinfo(np.int32).max)
    days = []
    for day in range(last + 2, first - 3, -1):
        plugs, when, stay = (
            context.stream(f"car/{name}").uniform(home, day)
            for name in ("plugs in", "when", "stay")
        )
        minute = np.searchsorted(np.cumsum(_PLUG_IN[day % 7])[:-1], when)
        kwh = settings.energy_kwh * context.stream("car/energy").gamma(_ENERGY_SHAPE, home, day)
        usual = np.where(minute >= _OVERNIGHT_FROM, _MORNING, minute + _DAYTIME_STAY)
        arrives = clock.run_minutes(day * 1440 + minute)
        leaves = clock.run_minutes(day * 1440 + usual + (stay * _SPREAD).astype(np.int64))
        # A car stays long enough to charge, unless its next visit comes first.
        leaves = np.maximum(
            leaves, arrives + np.ceil(60 * kwh / settings.charger_kw).astype(np.int64)
        )
        leaves = np.minimum(leaves, next_arrival)
        visits = np.zeros(len(home), _SESSION)
        visits["car"] = np.arange(len(home))
        visits["arrives_ms"] = arrives * MINUTE
        visits["leaves_ms"] = leaves * MINUTE
        visits["kwh"] = np.minimum(kwh, (leaves - arrives) / 60 * settings.charger_kw)
        comes = plugs < settings.plug_in_rate
        next_arrival = np.where(comes, arrives, next_arrival)
        days.append(visits[comes])
    sessions = np.concatenate(days)
    return sessions[np.argsort(sessions["arrives_ms"], kind="stable")]
