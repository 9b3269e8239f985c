"""Runs parts under mosaik. A part is a thin wrapper around a model, and one mosaik entity."""

import asyncio
import selectors
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import mosaik_api_v3
from mosaik.async_scenario import AsyncWorld

from cosim.core.clock import Clock
from cosim.core.errors import CosimError, RunError
from cosim.core.units import HOUR, next_multiple
from cosim.federation.guests import Guest
from cosim.federation.hosting import host

Inputs = Mapping[str, Mapping[str, Any]]
"""For each attribute, the value from each source, in order of the sources' names."""
Outputs = dict[str, Any]

EVENTS = (
    "sent",
    "inbox",
    "supplied",
    "crossing",
    "change_kw",
    "reconnected",
    "held_kw",
    "disconnected",
    "metering",
    "dso_rests",
    "households",
    "sites",
    "ders",
    "operators",
    "grid",
)
"""These wake their receiver. mosaik would overwrite any that waited for its next step."""
STATES = ("demand", "voltage_pu", "frequency_hz", "telemetry", "status")
"""These hold their last value."""
_GUEST_START_S = 60
_HEARTBEAT_MS, _CROWD = HOUR, 32
"""mosaik 3.6 slows with every event that comes before a far-off step. So the next is never further
off than this, nor much further than the time that the last so many steps took."""


class Part(Protocol):
    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        """The outputs, and when to step next if no event comes first."""

    def finish(self, now: int, inputs: Inputs) -> Outputs: ...


class Wire(NamedTuple):
    """A wire that closes a loop is `delayed` by one tick."""

    source: str
    output: str
    target: str
    input: str
    delayed: bool = False


@dataclass
class _Control:
    clock: Clock
    now_ms: int = 0
    stop: threading.Event = field(default_factory=threading.Event)
    finished: set[str] = field(default_factory=set)


class Adapter(mosaik_api_v3.Simulator):
    """One mosaik simulator. Only the parts that are due, or have an event, are stepped."""

    def __init__(self) -> None:
        super().__init__({"api_version": "3.0", "type": "hybrid", "models": {}})  # type: ignore[no-untyped-call]

    def init(self, sid: str, time_resolution: float = 1.0, **parameters: Any) -> Any:
        guests: Sequence[Guest] = parameters["guests"]
        self._events = {*EVENTS, *(f"set {port.attribute}" for g in guests for port in g.drives)}
        self._states = {*STATES, *(port.attribute for g in guests for port in g.reads)}
        events = sorted(self._events)
        model: Any = {"public": True, "params": ["name"], "attrs": [*events, *sorted(self._states)]}
        self.meta["models"] = {"Part": model | {"trigger": events, "non-persistent": events}}
        self._parts: Mapping[str, Part] = parameters["parts"]
        self._control: _Control = parameters["control"]
        self._recent_ms = deque([-_HEARTBEAT_MS], _CROWD)
        self._next_ms = dict.fromkeys(self._parts, 0)
        self._outputs: dict[str, Outputs] = {name: {} for name in self._parts}
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        return [{"eid": parameters["name"], "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        control, end_ms = self._control, self._control.clock.end_ms
        if control.stop.is_set():
            raise RunError("The run was stopped.")
        control.now_ms = max(control.now_ms, time)
        for name, part in self._parts.items():
            outputs, own = self._outputs[name], inputs.get(name, {})
            for attr in self._events.intersection(outputs):
                del outputs[attr]
            if time < min(self._next_ms[name], end_ms) and self._events.isdisjoint(own):
                continue
            try:
                given = _take(own, self._states)
                if time == end_ms:
                    outputs |= part.finish(time, given)
                    control.finished.add(name)
                else:
                    new, self._next_ms[name] = part.step(time, given)
                    outputs |= new
            except CosimError:
                raise
            except Exception as error:
                # mosaik would report a TypeError as a fault in JSON.
                when = control.clock.show(time)
                raise RunError(
                    f"{name} failed at {when}: {type(error).__name__}: {error}"
                ) from error
        self._recent_ms.append(time)
        next_ms = min(end_ms, *self._next_ms.values())
        if next_ms - time > (
            near_ms := min(2 ** (time - self._recent_ms[0]).bit_length(), _HEARTBEAT_MS)
        ):
            next_ms = next_multiple(time, near_ms)
        return max(int(next_ms), time + 1)

    def get_data(self, outputs: Any) -> Any:
        return {
            name: {attr: value for attr, value in self._outputs[name].items() if attr in wanted}
            for name, wanted in outputs.items()
        }


def _take(inputs: dict[str, Any], states: set[str]) -> Inputs:
    """mosaik keeps this very dictionary for an entity with states, and would repeat its events."""
    given = {}
    for attr, values in list(inputs.items()):
        given[attr] = dict(sorted(values.items()) if len(values) > 1 else values)
        if attr not in states:
            del inputs[attr]
        for value in values.values():
            if value is None:
                raise ValueError("mosaik delivered an empty value")
    return given


class _OnlyWhenIdle(selectors.DefaultSelector):
    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        return [] if timeout == 0 else super().select(timeout)


def _loop_without_sockets() -> asyncio.AbstractEventLoop:
    """asyncio would ask the system for news of them several times in each of mosaik's steps."""
    return asyncio.SelectorEventLoop(_OnlyWhenIdle())


def federate(
    clock: Clock,
    simulators: Mapping[str, Mapping[str, Part]],
    wires: Iterable[Wire],
    progress: Callable[[float], None],
    guests: Sequence[Guest] = (),
    release: Callable[[], None] = lambda: None,
) -> None:
    """Run to the end, or raise. `progress` gets the share done, on the caller's thread.

    mosaik has a thread of its own, as it cannot share a notebook's event loop and swallows Ctrl-C.
    `release` is the last thing that runs there.
    """
    control, done, errors = _Control(clock), threading.Event(), []

    def work() -> None:
        try:
            with asyncio.Runner(loop_factory=None if guests else _loop_without_sockets) as runner:
                runner.run(_run_world(control, simulators, wires, guests))
        except BaseException as error:
            errors.append(error)
        finally:
            release()
            done.set()

    threading.Thread(target=work, name="mosaik", daemon=True).start()
    try:
        while not done.wait(0.1):
            progress(control.now_ms / clock.end_ms)
    finally:
        control.stop.set()
        done.wait()
    if errors:
        raise errors[0]
    if left := {name for parts in simulators.values() for name in parts} - control.finished:
        raise RunError(f"mosaik stopped before the last step of {', '.join(sorted(left))}.")
    progress(1.0)


async def _run_world(
    control: _Control,
    simulators: Mapping[str, Mapping[str, Part]],
    wires: Iterable[Wire],
    guests: Sequence[Guest],
) -> None:
    config: Any = {"Adapter": {"python": f"{__name__}:Adapter"}}
    options: Any = {"cache": False, "skip_greetings": True, "configure_logging": False}
    options["mosaik_config"] = {"addr": ("127.0.0.1", None), "start_timeout": _GUEST_START_S}
    async with AsyncWorld(config, time_resolution=0.001, **options) as world:
        entities: dict[str, Any] = {}
        for sim_id, parts in simulators.items():
            simulator = await world.start(
                "Adapter", sim_id, parts=parts, control=control, guests=guests
            )
            entities |= {name: await simulator.Part(name=name) for name in parts}
        for wire in wires:
            world.connect(
                entities[wire.source],
                entities[wire.target],
                (wire.output, wire.input),
                time_shifted=int(wire.delayed),
                initial_data={wire.output: ()} if wire.delayed and wire.input in STATES else {},
            )
        for guest in guests:
            await host(world, guest, entities, control.clock.show)
        await world.run(until=control.clock.end_ms + 1, print_progress=False, lazy_stepping=False)
