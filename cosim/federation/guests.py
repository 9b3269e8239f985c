"""Other people's mosaik simulators, as guests of the federation."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.units import TIME

FREQUENCY = "frequency_hz"
DRIVEN = ("p_kw", "q_kvar")
_READ = ("voltage_pu", "order_kw", *DRIVEN)
_PORT = re.compile(r"(?:der:(\d+)|ders\.named\[(\d+)\])\.(\w+)")


@dataclass(frozen=True)
class Simulator:
    """One entity of any mosaik simulator, and how it is wired to the federation.

    A port is `frequency_hz`, or a DER (`der:3` or `ders.named[0]`), a dot and a quantity.
    """

    start: Any
    """A `mosaik_api_v3.Simulator` class, or an entry of a mosaik `SIM_CONFIG`."""
    model: str
    _: KW_ONLY
    drives: Mapping[str, str] = field(default_factory=dict)
    """For each port that it sets, the entity's attribute. DERs take `p_kw` and `q_kvar`."""
    reads: Mapping[str, str] = field(default_factory=dict)
    """For each port that it is sent, the attribute. DERs also give `voltage_pu` and `order_kw`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """For the simulator's `init`."""
    model_parameters: Mapping[str, Any] = field(default_factory=dict)
    """For its `create`."""
    tick: str = "1 s"
    """What one unit of its time stands for. Most simulators assume a second."""


class Port(NamedTuple):
    """`der` is -1 for the frequency."""

    der: int
    quantity: str

    @property
    def attribute(self) -> str:
        return self.quantity if self.der < 0 else f"der:{self.der}.{self.quantity}"


class Guest(NamedTuple):
    """A simulator whose ports have been found."""

    name: str
    simulator: Simulator
    tick_ms: int
    drives: dict[Port, str]
    reads: dict[Port, str]


def admit(simulators: Sequence[Simulator], ders: int, named: int) -> tuple[Guest, ...]:
    """The last `named` of the DERs are the scenario's own list. Raises `InputError`."""
    guests, problems, driven = [], [], set[Port]()

    def ports(wires: Mapping[str, str], allowed: Sequence[str], place: str) -> dict[Port, str]:
        found = {}
        for text, attribute in wires.items():
            try:
                found[_port(text, allowed, ders, named)] = attribute
            except ValueError as error:
                problems.append(Problem(str(error), place=place))
        return found

    for number, simulator in enumerate(simulators):
        name = f"simulators[{number}]"
        if not isinstance(simulator, Simulator):
            problems.append(Problem("is not a cosim.Simulator. Wrap it in one.", place=name))
            continue
        drives = ports(simulator.drives, DRIVEN, f"{name}.drives")
        reads = ports(simulator.reads, (*_READ, FREQUENCY), f"{name}.reads")
        if twice := driven & drives.keys():
            problems.append(Problem(f"{twice.pop().attribute} is driven twice.", place=name))
        driven |= drives.keys()
        try:
            if (tick_ms := TIME.parse(simulator.tick)) < 1 or tick_ms % 1:
                raise ValueError(f'"{simulator.tick}" is not 1 or more whole milliseconds.')
            guests.append(Guest(name, simulator, int(tick_ms), drives, reads))
        except ValueError as error:
            problems.append(Problem(str(error), place=f"{name}.tick"))
    if problems:
        raise InputError(*problems)
    return tuple(guests)


def _port(text: str, allowed: Sequence[str], ders: int, named: int) -> Port:
    if text == FREQUENCY and text in allowed:
        return Port(-1, text)
    if not (match := _PORT.fullmatch(text)):
        raise ValueError(f'"{text}" is not a port here. Write it like "der:0.p_kw".')
    quantities = [name for name in allowed if name != FREQUENCY]
    if match[3] not in quantities:
        raise ValueError(f'"{text}": a DER has no such port here. {suggest(match[3], quantities)}')
    number, count = (int(match[1]), ders) if match[1] else (int(match[2]), named)
    if number >= count:
        raise ValueError(
            f'"{text}": there are {count} of those, counted from 0. Add to ders.named.'
        )
    return Port(number + ders - count, match[3])
