"""Quantities written with their units, such as "30 s" or "17.5 MVA"."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

SECOND = 1000
MINUTE = 60 * SECOND
HALF_HOUR = 30 * MINUTE
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NEVER = 2**62
MOST_CONTRACTS = 20
"""No site's response is more than so many times its contract."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def round_up(time_ms: int, step_ms: int) -> int:
    """The first multiple of the step at or after the time."""
    return -(-time_ms // step_ms) * step_ms


def next_multiple(time_ms: int, step_ms: int) -> int:
    """The first multiple of the step after the time."""
    return (time_ms // step_ms + 1) * step_ms


def hours_to_next_minute(time_ms: int) -> float:
    return (MINUTE - time_ms % MINUTE) / HOUR


def end_of(start_ms: int, duration_ms: int | None) -> int:
    """What has no duration lasts to the end."""
    return start_ms + duration_ms if duration_ms else NEVER


def parse_ratio(value: object) -> float:
    """A plain number or a percentage. NaN if it is neither."""
    text = str(value).strip()
    try:
        return _tidy(float(text[:-1]) / 100) if text.endswith("%") else float(text)
    except ValueError:
        return math.nan


def parse_share(value: object) -> float:
    if not 0 <= (share := parse_ratio(value)) <= 1:
        raise ValueError(f'{value} is not a share. Give 0 to 1, or a percentage such as "5%".')
    return share


def _tidy(value: float) -> float:
    """Without the last bits of a product, so that a value written out is read back the same."""
    return float(f"{value:.15g}")


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of quantity, with each unit's size in the unit used inside."""

    name: str
    units: dict[str, float]
    usual: tuple[str, ...]
    spellings: dict[str, str] = field(default_factory=dict)

    def parse(self, value: object) -> float:
        match = None if isinstance(value, bool) else _QUANTITY.fullmatch(str(value))
        if match is None or not math.isfinite(float(match[1])):
            raise ValueError(f'"{value}" is not a {self.name}. Write {self._examples("5")}.')
        number, unit = match[1], self.spellings.get(match[2], match[2])
        if unit in self.units:
            return _tidy(float(number) * self.units[unit])
        if unit:
            raise ValueError(
                f'"{value}" is not a {self.name}. Write a plain number with one of these units: '
                f"{', '.join(self.units)}."
            )
        # Zero is the same in every unit, except on a temperature scale.
        if float(number) == 0 and self is not TEMPERATURE:
            return 0.0
        raise ValueError(f"{number} has no unit. Write {self._examples(number)}.")

    def format(self, value: float) -> str:
        """The value in the largest unit that shows it exactly with few digits."""
        for unit, size in sorted(self.units.items(), key=lambda item: -item[1]):
            shown = round(value / size, 0 if self is TIME else 2)
            if abs(shown) >= 1 and _tidy(shown * size) == value and self is not PRICE:
                return f"{shown:.15g} {unit}"
        base = next(unit for unit, size in self.units.items() if size == 1)
        return f"{value:.15g} {base}"

    def _examples(self, number: str) -> str:
        return " or ".join(f'"{number} {unit}"' for unit in self.usual)


_LONG_TIMES = {"second": "s", "sec": "s", "minute": "min", "min": "min", "hour": "h", "day": "d"}
TIME = Dimension(
    "duration",
    {"ms": 1, "s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY},
    ("s", "ms"),
    {word + plural: unit for word, unit in _LONG_TIMES.items() for plural in ("", "s")},
)
POWER = Dimension("power", {"W": 1e-3, "kW": 1, "MW": 1e3, "GW": 1e6}, ("kW", "MW"))
REACTIVE_POWER = Dimension(
    "reactive power",
    {"kvar": 1, "Mvar": 1e3},
    ("Mvar", "kvar"),
    {f"{p}{unit}": f"{p}var" for p in "kM" for unit in ("VAr", "VAR", "Var")},
)
APPARENT = Dimension("rating", {"kVA": 1, "MVA": 1e3}, ("MVA", "kVA"))
ENERGY = Dimension("quantity of energy", {"kWh": 1, "MWh": 1e3}, ("kWh", "MWh"))
FREQUENCY = Dimension("frequency", {"Hz": 1}, ("Hz",))
ROCOF = Dimension("rate of change of frequency", {"Hz/s": 1}, ("Hz/s",))
STORED_ENERGY = Dimension(
    "stored energy",
    {"GVA s": 1, "MVA s": 1e-3},
    ("GVA s",),
    {f"{p}{unit}{dot}s": f"{p}VA s" for p in "GM" for unit in ("VA", "W") for dot in ("", *" .·*")},
)
VOLTAGE = Dimension("voltage", {"pu": 1}, ("pu",))
LENGTH = Dimension("length", {"m": 1e-3, "km": 1}, ("km",))
TEMPERATURE = Dimension("temperature", {"C": 1}, ("C",), {"°C": "C", "degC": "C"})
SIZE = Dimension("size", {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9}, ("kB", "B"))
BIT_RATE = Dimension(
    "bit rate",
    {"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9},
    ("kbit/s", "Mbit/s"),
    {"bps": "bit/s", "kbps": "kbit/s", "Mbps": "Mbit/s", "Gbps": "Gbit/s"},
)
PRICE = Dimension(
    "price", {"GBP/MWh": 1, "p/kWh": 10, "GBP/kWh": 1000}, ("GBP/MWh",), {"GBP/MW/h": "GBP/MWh"}
)
REACTIVE_PRICE = Dimension(
    "price of reactive power", {"GBP/Mvarh": 1}, ("GBP/Mvarh",), {"GBP/Mvar/h": "GBP/Mvarh"}
)
CHARGE = Dimension("charge", {"GBP/kW": 1}, ("GBP/kW",))

_BY_SUFFIX = {"s": TIME, "kw": POWER, "kva": APPARENT, "kwh": ENERGY, "hz": FREQUENCY}
_BY_SUFFIX |= {"pu": VOLTAGE, "km": LENGTH, "c": TEMPERATURE, "bytes": SIZE}
_BY_SUFFIX |= {"bit_s": BIT_RATE, "gbp_mwh": PRICE, "hz_per_s": ROCOF, "gva_s": STORED_ENERGY}
_BY_SUFFIX |= {"gbp_kw": CHARGE, "kvar": REACTIVE_POWER, "gbp_mvarh": REACTIVE_PRICE}


class Amount(NamedTuple):
    """A number in the unit used inside. A plain number has no dimension."""

    number: float
    dimension: Dimension | None = None

    @classmethod
    def of(cls, value: object) -> "Amount | None":
        """From a resolved scenario's value, or None if that is neither number nor quantity."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            return cls(value)
        if isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
            for dimension in _BY_SUFFIX.values():
                if dimension.spellings.get(match[2], match[2]) in dimension.units:
                    return cls(dimension.parse(value), dimension)
        return None

    @property
    def suffix(self) -> str:
        """What names the unit of `outward` at the end of a column's name."""
        return next((f"_{s}" for s, known in _BY_SUFFIX.items() if known is self.dimension), "")

    @property
    def outward(self) -> float:
        return self.number / SECOND if self.dimension is TIME else self.number

    def written(self) -> str | float:
        """As a scenario would give it."""
        return self.dimension.format(self.number) if self.dimension else self.number
