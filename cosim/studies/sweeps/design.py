"""What a study varies: lists of values, which are crossed, and ranges, which are sampled."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosim.core.errors import InputError, Problem
from cosim.core.random import Stream
from cosim.core.units import DAY, HOUR, MINUTE, SECOND, TIME, Amount, Dimension
from cosim.input.yaml_file import parse_yaml
from cosim.scenarios.layers import plain

_END = r"[-+]?\.?\d[^,]*?"
_RANGE = re.compile(rf"\s*({_END})\s*(?<!\.)\.\.(?!\.)\s*({_END})\s*(:\s*log)?\s*")
_ROUND_MS = [DAY, 6 * HOUR, HOUR, *(m * MINUTE for m in (30, 10, 5, 1))]
_ROUND_MS += [*(s * SECOND for s in (30, 10, 5, 1)), 500, 100, 50, 10, 5, 1]


class Factor(NamedTuple):
    """A key and its values as they were given. A range's values are its two ends."""

    key: str
    values: list[Any]
    place: str
    is_range: bool = False
    is_log: bool = False


def read_factor(key: str, given: Any, place: str) -> Factor:
    """From a list, or from text like `A,B,C`, `LOW..HIGH` or `LOW..HIGH:log`."""

    def refuse(message: str) -> InputError:
        return InputError(Problem(message, (key,), place))

    def read(text: str) -> Any:
        try:
            return parse_yaml(text, place, [])[0]
        except InputError as error:
            raise refuse(error.problems[0].message) from None

    if isinstance(given, str) and (ends := _RANGE.fullmatch(given)):
        return Factor(key, [read(ends[1]), read(ends[2])], place, True, bool(ends[3]))
    if isinstance(given, str):
        if re.search(r"\d,0\d+(?![\d:])", given):
            raise refuse(f'"{given}" has a comma inside a number. Commas only part the values.')
        given = read(f"[{given}]")
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        given = [given]
    if not (values := plain(list(given))):
        raise refuse("has no values. Write A,B,C or LOW..HIGH.")
    return Factor(key, values, place)


@dataclass(frozen=True)
class Span:
    """A range of a key, in the unit used inside. Its values are as round as they can be."""

    low: float
    high: float
    dimension: Dimension | None = None
    is_whole: bool = False
    is_log: bool = False

    def written(self, number: float) -> str | float:
        return Amount(round(number) if self.is_whole else number, self.dimension).written()

    def part_way(self, low: float, high: float, share: float) -> float:
        return low * (high / low) ** share if self.is_log else low + (high - low) * share

    def near(self, low: float, high: float, share: float, leeway: float) -> float:
        """The roundest value within `leeway` of a share of the way from `low` to `high`."""
        shares = max(share - leeway, 0), share, min(share + leeway, 1)
        least, aim, most = (self.part_way(low, high, s) for s in shares)
        for step in self._steps(max(abs(least), abs(most))):
            if least <= (value := float(f"{round(aim / step) * step:.12g}")) <= most:
                return value
        return round(aim) if self.is_whole or self.dimension is TIME else aim

    def _steps(self, size: float) -> Iterator[float]:
        if self.dimension is TIME:
            yield from _ROUND_MS
            return
        top = math.ceil(math.log10(size))
        for power in range(top, -1 if self.is_whole else top - 12, -1):
            yield from (5 * 10.0**power, 10.0**power)


def design(
    factors: Sequence[Factor], spans: Mapping[str, Span], samples: int, seed: int
) -> list[dict[str, Any]]:
    """Every combination of the listed values, for each point of a Latin hypercube of the spans."""
    columns = {}
    for key, span in spans.items():
        # Each of the span's equal strata is used once, somewhere in its middle four fifths.
        stream = Stream(seed, f"design/{key}")
        shares = (
            stream.rank(samples) + 0.8 * (stream.uniform(np.arange(samples), 1) - 0.5) / samples
        )
        numbers = (span.near(span.low, span.high, s, 0.09 / samples) for s in shares.tolist())
        columns[key] = list(map(span.written, numbers))
    sampled = list(dict.fromkeys(zip(*columns.values(), strict=True))) or [()]
    lists = {factor.key: factor.values for factor in factors if not factor.is_range}
    points = (
        dict(zip([*lists, *columns], [*levels, *sample], strict=True))
        for *levels, sample in itertools.product(*lists.values(), sampled)
    )
    return [{factor.key: point[factor.key] for factor in factors} for point in points]
