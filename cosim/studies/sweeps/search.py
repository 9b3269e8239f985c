"""Finds where the mean of noisy figures crosses their limits: a scan, and then bisection."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.studies.sweeps.design import Span
from cosim.studies.sweeps.statistics import Estimate, mean_of

HOLDS, FAILS, UNSURE = "holds", "fails", "unsure"
Summaries = Sequence[Mapping[str, Any]]
"""One value's runs, in the order of their seeds."""

_SCANNED = 5
_SLIGHT = 0.05  # of a figure's whole range; a smaller turn is not worth a warning
_REQUIREMENT = re.compile(r"\s*(\w+)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


class Requirement(NamedTuple):
    figure: str
    sign: str
    limit: float

    @classmethod
    def read(cls, text: str) -> "Requirement":
        if not (match := _REQUIREMENT.fullmatch(text.replace("≤", "<=").replace("≥", ">="))):
            raise ValueError(
                f'"{text}" is not a requirement. Write a figure, <= or >=, and a plain number, '
                "in quotes: 'overload_minutes<=10'."
            )
        return cls(match[1], match[2], float(match[3]))

    def __str__(self) -> str:
        return f"{self.figure} {self.sign} {self.limit:.12g}"

    def is_met(self, value: float) -> bool:
        room = self.limit - value if "<" in self.sign else value - self.limit
        return room > 0 or (room == 0 and "=" in self.sign)

    def values(self, runs: Summaries) -> Floats:
        return np.array([run.get(self.figure) for run in runs], dtype=float)


class Turn(NamedTuple):
    """A figure that rises between one pair of values, and falls between another."""

    figure: str
    rises: tuple[float, float]
    falls: tuple[float, float]


@dataclass
class Search:
    """Each verdict is a one-sided test of the mean at `confidence`."""

    span: Span
    requirements: Sequence[Requirement]
    confidence: float
    precision: float
    runs: dict[float, Summaries] = field(default_factory=dict)
    collapsed: set[float] = field(default_factory=set)
    """Values at which the frequency collapsed in some run. These fail."""
    _verdicts: dict[float, str] = field(default_factory=dict)

    def scan(self) -> list[float]:
        span, gaps = self.span, _SCANNED - 1
        inner = (span.near(span.low, span.high, n / gaps, 0.2 / gaps) for n in range(1, gaps))
        return sorted({span.low, *inner, span.high})

    def run(self, evaluate: Callable[[list[float]], Sequence[Summaries]]) -> None:
        values = self.scan()
        while values:
            self.runs.update(zip(values, evaluate(values), strict=True))
            values = sorted({v for gap in self._gaps() if (v := self._between(*gap)) is not None})

    def estimate(self, value: float, requirement: Requirement) -> Estimate:
        return mean_of(requirement.values(self.runs[value]), 2 * self.confidence - 1)

    def verdict(self, value: float) -> str:
        """A value at which any run failed, or has no figure, is never taken to hold."""
        if value not in self._verdicts:
            self._verdicts[value] = self._judge(value)
        return self._verdicts[value]

    def _judge(self, value: float) -> str:
        verdicts = {FAILS} if value in self.collapsed else set()
        for requirement in self.requirements:
            _, low, high, runs = self.estimate(value, requirement)
            met = requirement.is_met(low) + requirement.is_met(high)
            verdicts.add((FAILS, UNSURE, HOLDS)[met] if runs == len(self.runs[value]) else UNSURE)
        return next(verdict for verdict in (FAILS, UNSURE, HOLDS) if verdict in verdicts)

    @property
    def status(self) -> str:
        verdicts = [self.verdict(value) for value in sorted(self.runs)]
        if len(list(itertools.groupby(v for v in verdicts if v != UNSURE))) > 2:
            return "not_monotonic"
        if len(set(verdicts)) == 1 and UNSURE not in verdicts:
            return "always_holds" if HOLDS in verdicts else "never_holds"
        has_two_sides = FAILS in verdicts or verdicts[0] != verdicts[-1]
        return "found" if HOLDS in verdicts and has_two_sides else "undecided"

    def outward(self) -> list[float]:
        """The values tried, from the end at which the requirement holds. For the status `found`."""
        values = sorted(self.runs)
        verdicts = [self.verdict(value) for value in values]
        if FAILS in verdicts:
            return values if verdicts.index(HOLDS) < verdicts.index(FAILS) else values[::-1]
        return values if verdicts[0] == HOLDS else values[::-1]

    def bracket(self) -> tuple[float, float, float | None]:
        """The end of the first stretch that holds, the value after it, and the first that fails."""
        values = list(itertools.dropwhile(lambda v: self.verdict(v) != HOLDS, self.outward()))
        after = next(n for n, value in enumerate(values) if self.verdict(value) != HOLDS)
        fails = next((value for value in values if self.verdict(value) == FAILS), None)
        return values[after - 1], values[after], fails

    def crossing(self) -> float | None:
        """Where the first mean passes its limit, between the two values on either side."""
        for pair in itertools.pairwise(self.outward()):
            shares = []
            for requirement in self.requirements:
                near, far = (self.estimate(value, requirement).mean for value in pair)
                if requirement.is_met(near) and not requirement.is_met(far) and not math.isnan(far):
                    shares.append((requirement.limit - near) / (far - near))
            if shares:
                share = min(shares) if pair[0] < pair[1] else 1 - min(shares)
                return self.span.near(min(pair), max(pair), share, 0.2)
        return None

    def turn(self) -> Turn | None:
        """By paired tests between all values, with Bonferroni's allowance for their number."""
        pairs = list(itertools.combinations(sorted(self.runs), 2))
        confidence = 1 - 2 * (1 - self.confidence) / len(pairs)
        for requirement in self.requirements:
            figures = {value: requirement.values(runs) for value, runs in self.runs.items()}
            gaps = {(a, b): mean_of(figures[b] - figures[a], confidence) for a, b in pairs}
            slight = _SLIGHT * np.nanmax([0, *(abs(gap.mean) for gap in gaps.values())])
            rises = {p: gap.mean for p, gap in gaps.items() if gap.low > 0 and gap.mean > slight}
            falls = {p: -gap.mean for p, gap in gaps.items() if gap.high < 0 and -gap.mean > slight}
            if rises and falls:
                largest = (max(changes, key=changes.__getitem__) for changes in (rises, falls))
                return Turn(requirement.figure, *largest)
        return None

    def _gaps(self) -> list[tuple[float, float]]:
        if self.status != "found":
            return []
        (holds, after, fails), values = self.bracket(), self.outward()
        return [(holds, after)] + (
            [] if fails is None else [(values[values.index(fails) - 1], fails)]
        )

    def _between(self, one: float, other: float) -> float | None:
        """None once the gap is within the precision, of the values and of the whole span."""
        span, (low, high) = self.span, sorted((one, other))
        size = min(max(abs(low), abs(high)), span.high - span.low)
        if not span.is_log:
            size = max(size, (span.high - span.low) / 50)  # or it would never end near zero
        middle = span.near(low, high, 0.5, 0.17)
        return middle if high - low > self.precision * size and low < middle < high else None
