"""Starts a guest simulator, and converts between its ticks and our milliseconds."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

from mosaik.proxies import BaseProxy
from mosaik.starters import PythonStarter, Starter, get_starter_from_starter_config

from cosim.core.errors import CosimError, InputError, Problem, RunError, suggest
from cosim.core.units import SECOND
from cosim.federation.guests import FREQUENCY, Guest
from cosim.simulators.frequency.busbar import NOMINAL_HZ

_BEFORE_THE_START = {FREQUENCY: NOMINAL_HZ, "voltage_pu": 1.0}


async def host(
    world: Any, guest: Guest, ours: Mapping[str, Any], show: Callable[[int], str]
) -> None:
    """Start the guest and wire it to our entities. `show` writes a time for an error."""
    simulator = guest.simulator
    try:
        starter = _Host(guest, show, _starter(simulator.start))
        factory = await world.start(starter, guest.name, **simulator.parameters)
        models = factory.meta["models"]
        _expect("model", [simulator.model], models, guest)
        if not models[simulator.model].get("any_inputs"):
            _expect("attribute", guest.reads.values(), models[simulator.model]["attrs"], guest)
        _expect("attribute", guest.drives.values(), models[simulator.model]["attrs"], guest)
        entity = await getattr(factory, simulator.model)(**simulator.model_parameters)
        if factory.meta.get("type") == "event-based":  # or it might never be stepped at all
            world.set_initial_event(guest.name, 0)
        for port, attribute in guest.drives.items():
            world.connect(entity, ours["ders"], (attribute, f"set {port.attribute}"))
        for port, attribute in guest.reads.items():
            world.connect(
                ours["frequency" if port.der < 0 else "ders"],
                entity,
                (port.attribute, attribute),
                time_shifted=1,
                initial_data={port.attribute: _BEFORE_THE_START.get(port.quantity, 0.0)},
            )
    except CosimError:
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"{guest.name} failed to start: {_describe(error)}") from error


def _starter(start: Any) -> Starter:
    if isinstance(start, type):
        return PythonStarter(start)
    entry: Any = {"python": start} if isinstance(start, str) else dict(start)
    return get_starter_from_starter_config(entry)


def _expect(what: str, wanted: Iterable[str], known: Iterable[str], guest: Guest) -> None:
    for name in wanted:
        if name not in known:
            message = f'has no {what} "{name}". {suggest(name, known)}'
            raise InputError(Problem(message, place=guest.name))


def _describe(error: BaseException) -> str:
    """A subprocess's own error arrives wrapped."""
    kind = getattr(error, "remote_type", type(error).__name__)
    return f"{kind}: {getattr(error, 'remote_msg', error)}"


class _Host(Starter):
    def __init__(self, guest: Guest, show: Callable[[int], str], inner: Starter) -> None:
        self._guest, self._show, self._inner = guest, show, inner
        self.api_version = inner.api_version

    async def start(self, *arguments: Any, **options: Any) -> BaseProxy:
        return _InItsOwnTime(
            self._guest, self._show, await self._inner.start(*arguments, **options)
        )

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None


class _InItsOwnTime(BaseProxy):
    """Many simulators ignore mosaik's time resolution, and would run a thousand times too fast.

    It also reports a subprocess's failure, after which mosaik would return as if all were well.
    """

    def __init__(self, guest: Guest, show: Callable[[int], str], inner: BaseProxy) -> None:
        self._guest, self._show, self._inner, self._now_ms = guest, show, inner, 0

    @property
    def meta(self) -> Any:
        return self._inner.meta

    async def init(self, sid: str, *, time_resolution: float, **parameters: Any) -> Any:
        seconds = self._guest.tick_ms / SECOND
        return await self._inner.init(sid, time_resolution=seconds, **parameters)

    async def send(self, request: Any) -> Any:
        (method, arguments, options), tick_ms = request, self._guest.tick_ms
        if method == "step":
            self._now_ms, inputs, *most_ms = arguments
            ticks = (self._now_ms // tick_ms, inputs, *(-(-ms // tick_ms) for ms in most_ms))
            return await self._guarded(method, self._step(ticks, options))
        answer = await self._guarded(method, self._inner.send(request))
        if method == "get_data" and "time" in answer:
            return {**answer, "time": max(answer["time"] * tick_ms, self._now_ms)}
        return answer

    async def stop(self) -> None:
        await self._inner.stop()

    async def _step(self, arguments: tuple[Any, ...], options: Any) -> int | None:
        next_tick = await self._inner.send(("step", arguments, options))
        if next_tick is None:
            return None
        # One with nothing left to do may ask for the tick that it is on.
        return max(int(next_tick), int(arguments[0]) + 1) * self._guest.tick_ms

    async def _guarded(self, method: str, call: Awaitable[Any]) -> Any:
        try:
            return await call
        except Exception as error:
            when = self._show(self._now_ms)
            raise RunError(
                f"{self._guest.name} failed in {method} at {when}: {_describe(error)}"
            ) from error
