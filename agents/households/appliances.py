"""Every appliance of every home. A minute visits only those that are due to change in it.

This is what the appliances do if left alone. `interruptions` and `tariff` lay changes over it.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cosim.agents.households.catalogue import APPLIANCES, COLD, HABIT_MINUTES, SIZES
from cosim.agents.shapes import spread
from cosim.core.arrays import Array, Floats, Ints, compiled, inlined
from cosim.core.clock import WEEK_MINUTES
from cosim.core.compiling import prefetch
from cosim.core.context import Context
from cosim.core.random import mix, unit
from cosim.core.units import MINUTE

IDLE = -1
_SLOTS = 256
_AHEAD = 6
_COLD_KINDS = sum(appliance.group == COLD for appliance in APPLIANCES)
_UNIT = np.dtype(
    [
        *((name, "i4") for name in ("home", "bus", "due", "started", "draws")),
        *((name, "i1") for name in ("kind", "size", "stage", "habit_minutes")),
        ("is_moved", "?"),
    ],
    align=True,
)
_HOME = np.dtype([("w", "i8"), ("w_minutes", "i8")])
"""The watt-minutes are those that make `w` times the minute up to the energy used."""


class _Tables(NamedTuple):
    stages: Ints  # for each kind and stage: watts, and minutes (0 after the last)
    starts: Floats  # for each kind, size and minute of the week: the chance of a start
    hazard: Floats  # the same for an idle appliance, as a running sum of -log(1 - chance)
    key: Any


class _State(NamedTuple):
    units: Array
    slot: Array  # the last byte of when each unit is due, which is far quicker to search
    homes: Array
    bus_w: Ints
    kind_w: Ints


class Appliances:
    """`size` is each home's place in `SIZES`."""

    def __init__(
        self, context: Context, bus: Ints, buses: int, size: Ints, has_any: bool = True
    ) -> None:
        self._clock, self._minute = context.clock, 0
        self.units = units = _stock(context, bus, size) if has_any else np.zeros(0, _UNIT)
        stages, starts, hazard = _habits()
        self._tables = _Tables(stages, starts, hazard, context.stream("appliance starts").key)
        self._state = state = _State(
            units,
            np.zeros(len(units), np.uint8),
            np.zeros(len(bus), _HOME),
            np.zeros(buses, np.int64),
            np.zeros(len(APPLIANCES), np.int64),
        )
        self.home_w = state.homes["w"]
        self.bus_w = state.bus_w
        self.kind_w = state.kind_w
        self._offset = self._clock.local_minute(0)
        _begin(state, self._tables, self._offset)

    def advance(self, minute: int) -> None:
        while self._minute < minute:
            self._minute += 1
            offset = self._clock.local_minute(self._minute * MINUTE) - self._minute
            if offset != self._offset:
                self._offset = offset
                _change_clocks(self._state, self._tables, self._minute, offset)
            (near,) = (self._state.slot == self._minute % _SLOTS).nonzero()
            _turn(self._state, self._tables, near, self._minute, offset)

    def energy_kwh(self, now: int) -> Floats:
        """Used by each home since the start."""
        return (self._state.homes["w_minutes"] + self.home_w * (now / MINUTE)) / 60_000


def _stock(context: Context, bus: Ints, size: Ints) -> Array:
    homes = len(bus)
    owns = np.array([context.stream(f"owns/{a.name}").pick(homes, a.share) for a in APPLIANCES])
    # A home has a washer or a washer-dryer, never both.
    names = [appliance.name for appliance in APPLIANCES]
    both = names.index("washer-dryer")
    owns[both] = context.stream("owns/washer").rank(homes) > 1 - APPLIANCES[both].share
    home, kind = np.nonzero(owns.T)
    habit = context.stream("habit").uniform(np.arange(homes)) * (2 * HABIT_MINUTES + 1)
    units = np.zeros(len(home), _UNIT)
    units["home"] = home
    units["kind"] = kind
    units["bus"] = bus[home]
    units["size"] = size[home]
    units["habit_minutes"] = habit.astype(np.int64)[home] - HABIT_MINUTES
    return units


@cache
def _habits() -> tuple[Ints, Floats, Floats]:
    stages = np.zeros((len(APPLIANCES), 1 + max(len(a.cycle) for a in APPLIANCES), 2), np.int64)
    starts = np.zeros((len(APPLIANCES), len(SIZES), WEEK_MINUTES))
    hazard = np.zeros((len(APPLIANCES), len(SIZES), WEEK_MINUTES + 1))
    for kind, appliance in enumerate(APPLIANCES):
        stages[kind, : len(appliance.cycle)] = appliance.cycle
        for size, factor in enumerate(SIZES):
            starts[kind, size] = chance = appliance.starts * (
                1 if appliance.group == COLD else factor
            )
            # One that is already running cannot start, so those that are idle must start sooner.
            idle = 1 - spread(chance, np.ones(len(appliance.watts) - 1), first_lag=1)
            hazard[kind, size, 1:] = np.cumsum(-np.log1p(-chance / idle))
    return stages, starts, hazard


@inlined
def _draw(key: Any, appliance: Any) -> Any:
    appliance["draws"] += 1
    return unit(mix(mix(mix(key, appliance["home"]), appliance["kind"]), appliance["draws"]))


@inlined
def _next_start(hazard: Floats, key: Any, appliance: Any, minute: int, offset: int) -> int:
    """The first start at or after this minute, by inverting the cumulative hazard."""
    kind, size = appliance["kind"], appliance["size"]
    if kind < _COLD_KINDS:  # their hazard is constant, and they make most of the starts
        return int(minute - math.log(_draw(key, appliance)) / hazard[kind, 0, 1])
    first = (minute + offset + appliance["habit_minutes"]) % WEEK_MINUTES
    target = hazard[kind, size, first] - math.log(_draw(key, appliance))
    low, high = first, WEEK_MINUTES
    while target > hazard[kind, size, WEEK_MINUTES]:
        target -= hazard[kind, size, WEEK_MINUTES]
        low, minute = 0, minute + WEEK_MINUTES
    while high - low > 1:
        middle = (low + high) >> 1
        if hazard[kind, size, middle] < target:
            low = middle
        else:
            high = middle
    return int(minute + low - first)


@inlined
def _book(state: _State, i: int) -> None:
    state.slot[i] = state.units[i]["due"] % _SLOTS


@compiled
def _begin(state: _State, tables: _Tables, offset: int) -> None:
    """Put each appliance part-way through a cycle with the chance that it has in steady state."""
    units, _, homes, bus_w, kind_w = state
    stages, starts, hazard, key = tables
    for i in range(len(units)):
        appliance = units[i]
        kind, chance = appliance["kind"], _draw(key, appliance)
        appliance["stage"] = IDLE
        age = 0
        end = 0
        for stage in range(stages.shape[1]):
            end += stages[kind, stage, 1]
            while age < end and chance >= 0:
                then = (offset + appliance["habit_minutes"] - age) % WEEK_MINUTES
                chance -= starts[kind, appliance["size"], then]
                age += 1
            if chance < 0:
                appliance["stage"] = stage
                appliance["started"] = 1 - age
                appliance["due"] = end + 1 - age
                homes[appliance["home"]]["w"] += stages[kind, stage, 0]
                bus_w[appliance["bus"]] += stages[kind, stage, 0]
                kind_w[kind] += stages[kind, stage, 0]
                break
        if appliance["stage"] == IDLE:
            appliance["due"] = _next_start(hazard, key, appliance, 1, offset)
        _book(state, i)


@compiled
def _turn(state: _State, tables: _Tables, near: Ints, minute: int, offset: int) -> None:
    """Move on each of the `near` units that is due."""
    units, _, homes, bus_w, kind_w = state
    stages, _, hazard, key = tables
    last = len(near) - 1
    for n, i in enumerate(near):
        prefetch(units[near[min(n + 2 * _AHEAD, last)]])
        prefetch(homes[units[near[min(n + _AHEAD, last)]]["home"]])
        appliance = units[i]
        while appliance["due"] == minute:
            kind, stage = appliance["kind"], appliance["stage"] + 1
            change = stages[kind, stage, 0] - (stages[kind, stage - 1, 0] if stage else 0)
            homes[appliance["home"]]["w"] += change
            homes[appliance["home"]]["w_minutes"] -= change * minute
            bus_w[appliance["bus"]] += change
            kind_w[kind] += change
            if stage == 0:
                appliance["started"], appliance["is_moved"] = minute, False
            ends = minute + stages[kind, stage, 1]
            if stages[kind, stage, 0] > 0:
                appliance["stage"], appliance["due"] = stage, ends
            else:  # only a cycle's last stage draws nothing
                appliance["stage"] = IDLE
                appliance["due"] = _next_start(hazard, key, appliance, ends, offset)
        _book(state, i)


@compiled
def _change_clocks(state: _State, tables: _Tables, minute: int, offset: int) -> None:
    """Draw the waits again. They have no memory, so this biases nothing."""
    for i in range(len(state.units)):
        if state.units[i]["stage"] == IDLE and state.units[i]["kind"] >= _COLD_KINDS:
            state.units[i]["due"] = _next_start(
                tables.hazard, tables.key, state.units[i], minute, offset
            )
        _book(state, i)
