"""The total response of sites of mixed classes and sizes, behind aggregators that may fail."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.planning.distribution import MOST_POINTS, Distribution, lattice_step, mixture, total
from cosim.planning.presets import AGGREGATOR_FAILURE, Response

MOST_SITES = 1_000_000
_POINTS_EACH = 12_000
_Holding = tuple[tuple[int, int], ...]
"""Groups, each with a count of its sites."""


class Fleet(Protocol):
    """Sites of which any number can be contracted."""

    def total(self, sites: int) -> Distribution: ...

    def capacity(self, sites: int) -> float:
        """What so many are contracted for."""

    @property
    def site(self) -> Response:
        """The response of one that is picked at random, in the units of `capacity`."""

    def why_never(self, confidence: float) -> str | None:
        """Why no number of sites can give anything with this confidence, if that is so."""


class Group(NamedTuple):
    """Sites that are alike. They are dealt among the aggregators, unless they name theirs."""

    response: Response
    size: float
    sites: int = 1
    aggregator: int | None = None


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Sites are taken in the order listed, starting again after the last.

    With no `aggregators` there are no common failures. `coincidence` is the chance that all sites
    have the same luck, so that those of one class give the same share.
    """

    groups: tuple[Group, ...]
    aggregators: int = 0
    failure: float = AGGREGATOR_FAILURE
    coincidence: float = 0.0
    most_points: int = MOST_POINTS
    _sums: dict[_Holding, Distribution] = field(default_factory=dict, init=False, repr=False)
    _totals: dict[int, Distribution] = field(default_factory=dict, init=False, repr=False)

    @property
    def sites(self) -> int:
        return sum(group.sites for group in self.groups)

    @cached_property
    def site(self) -> Response:
        values = [group.response.values * group.size for group in self.groups]
        weights = [group.response.chances * group.sites for group in self.groups]
        return Response.of(np.concatenate(values), np.concatenate(weights))

    def capacity(self, sites: int) -> float:
        return float((self._counts(sites) * [group.size for group in self.groups]).sum())

    def total(self, sites: int) -> Distribution:
        if sites not in self._totals:
            given = total([held.times(count) for held, count in self._by_aggregator(sites)])
            if chance := self.coincidence:
                given = mixture([given, self._together(sites)], [1 - chance, chance])
            self._totals[sites] = given
        return self._totals[sites]

    def why_never(self, confidence: float) -> str | None:
        # Just on the limit, it can be met only by sites that cannot fail.
        allowed = (1 - confidence) * (1 - 1e-9 if self.site.chance_of_none else 1 + 1e-9)
        if not self.aggregators or self.failure**self.aggregators <= allowed:
            return None
        enough = next((n for n in range(1, 1001) if self.failure**n <= allowed), None)
        who = "its one aggregator fails" if self.aggregators == 1 else "all its aggregators fail"
        remedy = f" It needs at least {enough} aggregators." if enough else ""
        return (
            f"{who} {100 * self.failure**self.aggregators:.3g}% of the time, which uses up "
            f"the {100 * (1 - confidence):.3g}% allowed.{remedy}"
        )

    @cached_property
    def _singles(self) -> list[Distribution]:
        return _on_one_lattice(tuple(group[:2] for group in self.groups), self.most_points)

    def _members(self, sites: int) -> Ints:
        """The group of each site."""
        listed = np.repeat(np.arange(len(self.groups)), [group.sites for group in self.groups])
        return listed[np.arange(sites) % len(listed)]

    def _counts(self, sites: int) -> Ints:
        return np.bincount(self._members(sites), minlength=len(self.groups))

    def _by_aggregator(self, sites: int) -> list[tuple[Distribution, int]]:
        """What an aggregator gives, and how many have just such sites."""
        member, groups = self._members(sites), len(self.groups)
        stated = np.array([-1 if g.aggregator is None else g.aggregator for g in self.groups])
        named = stated[member]
        owner = np.where(named < 0, np.arange(sites) % max(self.aggregators, 1), named)
        holdings: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for key, count in zip(*np.unique(owner * groups + member, return_counts=True), strict=True):
            holdings[key // groups].append((int(key % groups), int(count)))
        return [
            (self._sum(held).failing(self._failure), alike)
            for held, alike in Counter(map(tuple, holdings.values())).items()
        ]

    def _sum(self, held: _Holding) -> Distribution:
        """It is split at a power of two, so that shorter lists share the parts of longer ones."""
        if len(held) == 1:
            return self._singles[held[0][0]].times(held[0][1])
        if held not in self._sums:
            split = 2 ** ((len(held) - 1).bit_length() - 1)
            self._sums[held] = self._sum(held[:split]) + self._sum(held[split:])
        return self._sums[held]

    def _together(self, sites: int) -> Distribution:
        """Every site at the same quantile, with the aggregators failing as one."""
        sizes: dict[Response, float] = defaultdict(float)
        for group, count in zip(self.groups, self._counts(sites), strict=True):
            sizes[group.response] += group.size * count
        edges = np.unique(np.concatenate([[0], *(r.chances.cumsum() for r in sizes)]).round(13))
        middles = (edges[1:] + edges[:-1]) / 2
        sums: Floats = np.sum([size * r.at(middles) for r, size in sizes.items()], axis=0)
        step = self._singles[0].step
        while np.ptp(sums) > step * self.most_points:
            step *= 2
        return Distribution.of(sums, np.diff(edges), step, self.most_points).failing(self._failure)

    @property
    def _failure(self) -> float:
        return self.failure if self.aggregators else 0.0


@lru_cache(maxsize=2)  # a study tries the same sites behind other aggregators
def _on_one_lattice(sites: tuple[tuple[Response, float], ...], most: int) -> list[Distribution]:
    values = [response.values * size for response, size in sites]
    step = lattice_step(values, min(_POINTS_EACH * len(values) ** 2, most))
    pairs = zip(values, sites, strict=True)
    return [Distribution.of(each, response.chances, step, most) for each, (response, _) in pairs]
