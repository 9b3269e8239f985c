"""Cycles that a relay has stopped. Each resumes where it was, so its energy comes back."""

from typing import Any, NamedTuple

import numpy as np

from cosim.agents.households.appliances import IDLE
from cosim.agents.households.catalogue import CYCLE_KW, GROUP_OF_KIND, LONGEST_CYCLE
from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.households.relays import CLASSES, Relays
from cosim.core.arrays import Array, Bools, Floats, Ints, compiled, inlined
from cosim.core.units import MINUTE

_CYCLE = np.dtype(
    [
        *((name, "i4") for name in ("home", "bus", "kind", "relay", "started")),
        *((name, "f8") for name in ("age", "used", "kw", "change_kw")),
        ("held", "?"),
    ],
    align=True,
)


class _Watch(NamedTuple):
    units: Array
    watched: Ints  # the units that are on a relay
    relay: Ints
    classes: Ints  # of each relay
    followed: Ints  # when the cycle that was last taken up had started
    kw: Floats  # for each kind and minute of its cycle
    kw_minutes: Floats  # used before that minute


class Interruptions:
    """Follows only the cycles that run late, as a change to what `Appliances` says they draw.

    `energy_kwh` is the change at each home's meter, `bus_kw` the change at each bus, and
    `class_kw` the change in each class of relay.
    """

    def __init__(self, units: Array, relays: Relays, all_homes: int, buses: int) -> None:
        homes, classes = relays.homes, relays.classes.ravel()
        watched = np.flatnonzero(np.isin(units["home"], homes))
        column = np.searchsorted(homes, units["home"][watched])
        relay = GROUP_OF_KIND[units["kind"][watched]] * len(homes) + column
        watched, relay = (array[relays.wired.ravel()[relay]] for array in (watched, relay))
        never = np.full(len(watched), np.iinfo(np.int64).min)
        self._watch = _Watch(
            units, watched, relay, classes, never, CYCLE_KW, CYCLE_KW.cumsum(axis=1) - CYCLE_KW
        )
        self._homes = len(homes)
        self._now = 0
        self.class_kw = np.zeros(CLASSES)
        self._cycles, self._count = np.zeros(0, _CYCLE), 0
        self.energy_kwh, self.bus_kw = np.zeros(all_homes), np.zeros(buses)

    def advance(self, now: int, hours: float, off: Bools) -> None:
        """`off` has a row for each group and a column for each home with relays."""
        self._now = now
        if self._count:
            _age(self._cycles[: self._count], hours, self.energy_kwh)
        if np.count_nonzero(off[:CYCLING]):
            if (room := self._count + len(self._watch.watched)) > len(self._cycles):
                self._cycles = np.concatenate([self._cycles, np.zeros(room, _CYCLE)])
            self._count = _take_up(self._watch, self._cycles, self._count, now, off.ravel())
        if self._count:
            cycles = self._cycles[: self._count]
            self._count = _draw(self._watch, cycles, now, off.ravel(), self.bus_kw, self.class_kw)

    def drawn_w(self) -> Floats:
        """By the appliances on each relay of groups I to III."""
        watts = np.zeros((CYCLING, self._homes))
        _measure(self._watch, self._cycles[: self._count], self._now // MINUTE, watts.reshape(-1))
        return watts


@inlined
def _is_running(unit: Any) -> Any:
    """A cycle that a price moved or dropped is beyond the relay's reach."""
    return unit["stage"] != IDLE and not unit["is_moved"]


@inlined
def _used(watch: _Watch, kind: int, age: float) -> float:
    """The kW-minutes that a cycle has used by this age in minutes."""
    minute = int(min(age, LONGEST_CYCLE))
    return float(watch.kw_minutes[kind, minute] + watch.kw[kind, minute] * (age - minute))


@compiled
def _age(cycles: Array, hours: float, energy_kwh: Floats) -> None:
    for i in range(len(cycles)):
        cycle = cycles[i]
        energy_kwh[cycle["home"]] += cycle["change_kw"] * hours
        if not cycle["held"]:
            cycle["used"] += cycle["kw"] * 60 * hours
            cycle["age"] += 60 * hours


@compiled
def _take_up(watch: _Watch, cycles: Array, count: int, now: int, off: Bools) -> int:
    """Add each running cycle whose relay is off. Returns the new count."""
    for i in range(len(watch.watched)):
        if off[watch.relay[i]]:
            unit = watch.units[watch.watched[i]]
            if _is_running(unit) and unit["started"] != watch.followed[i]:
                cycle, count = cycles[count], count + 1
                watch.followed[i] = cycle["started"] = unit["started"]
                cycle["home"], cycle["bus"], cycle["kind"] = unit["home"], unit["bus"], unit["kind"]
                cycle["relay"] = watch.relay[i]
                cycle["age"] = now / MINUTE - unit["started"]
                cycle["used"] = _used(watch, cycle["kind"], cycle["age"])
    return count


@compiled
def _draw(
    watch: _Watch, cycles: Array, now: int, off: Bools, bus_kw: Floats, class_kw: Floats
) -> int:
    """Set each cycle's power and drop those that are over. Returns how many are left."""
    count, ahead = 0, 1 - now % MINUTE / MINUTE
    for bus in range(len(bus_kw)):
        bus_kw[bus] = 0
    for number in range(len(class_kw)):
        class_kw[number] = 0
    for i in range(len(cycles)):
        cycle = cycles[i]
        kind = cycle["kind"]
        cycle["held"] = off[cycle["relay"]]
        if cycle["used"] < watch.kw_minutes[kind, LONGEST_CYCLE] - 1e-9:
            # It changes stage between our steps, so it draws its mean up to the next minute.
            owed = max(_used(watch, kind, cycle["age"] + ahead) - cycle["used"], 0)
            cycle["kw"] = 0 if cycle["held"] else owed / ahead
            unhindered_kw = watch.kw[kind, min(now // MINUTE - cycle["started"], LONGEST_CYCLE)]
            cycle["change_kw"] = cycle["kw"] - unhindered_kw
            bus_kw[cycle["bus"]] += cycle["change_kw"]
            class_kw[watch.classes[cycle["relay"]]] += cycle["change_kw"]
            cycles[count] = cycle
            count = count + 1
    return count


@compiled
def _measure(watch: _Watch, cycles: Array, minute: int, watts: Floats) -> None:
    for i in range(len(watch.watched)):
        unit = watch.units[watch.watched[i]]
        if _is_running(unit):
            watts[watch.relay[i]] += 1000 * watch.kw[unit["kind"], minute - unit["started"]]
    for i in range(len(cycles)):
        watts[cycles[i]["relay"]] += 1000 * cycles[i]["change_kw"]
