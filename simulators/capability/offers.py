"""The range that DERs give at the supply point, its cost in ten bands, and the P-Q chart.

The method follows Strbac, Pudjianto and Djapic (2021). Amounts are changes in export, so absorbing
reactive power (lead) is negative.
"""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.simulators.capability.fleet import ACTIVE, REACTIVE, Fleet, Prices
from cosim.simulators.capability.search import Controls, Goal, Point, Search, is_on_target
from cosim.simulators.capability.security import Security
from cosim.simulators.grid.taps import TapChangers

BANDS = 10  # published
EXPECTED_USE = 0.5
"""Assumed: the share of a band that the ESO is expected to use, over the time that it is held."""
_CHART_COLUMNS = 9
_WORTH_A_TAP = 1e-3
_USEFUL, _SPENT = 1e-3, 0.01


class Band(NamedTuple):
    """Taking a band takes both directions. Each pair has the lower one first."""

    amounts: tuple[float, float]
    points: tuple[Point, Point]
    availability_gbp_h: float
    expected_gbp_h: float
    """With the expected use, which is taken to be in each direction equally often."""

    @classmethod
    def of(cls, points: tuple[Point, Point], unit: complex, prices: Prices, use: float) -> "Band":
        moves = np.array([point.moves for point in points])
        held_gbp_h = float(prices.availability @ held(moves)) / 1000
        used_gbp_h = use * float(prices.utilisation @ np.abs(moves).mean(axis=0)) / 1000
        amounts = amount(points[0], unit), amount(points[1], unit)
        return cls(amounts, points, held_gbp_h, held_gbp_h + used_gbp_h)


class Plant:
    """The controls as one plant. With `taps`, those are set along with them.

    If it `is_checked`, `runpp` itself confirms each end of a range.
    """

    def __init__(
        self,
        security: Security,
        controls: Controls,
        taps: TapChangers | None = None,
        is_checked: bool = False,
    ) -> None:
        self.search = Search(security, controls)
        self._is_checked = is_checked
        rest = self.search.at(np.zeros(len(controls.bus)), taps)
        assert rest is not None, "a network with no solution has nothing to offer"
        self.rest = rest

    def best(self, goal: Goal, start: Point | None = None) -> Point:
        point = self.search.best(goal, start or self.rest)
        is_done = not goal.outwards and is_on_target(goal, point)
        return (
            point if is_done or not point.taps else self._with_taps(goal, point, point.taps.relays)
        )

    def ends(self, unit: complex) -> tuple[Point, Point]:
        return self._end(Goal(-unit)), self._end(Goal(unit))

    def bands(self, unit: complex, prices: Prices, use: float = EXPECTED_USE) -> list[Band]:
        """Each is filled at least cost. The last is the whole range."""
        cost, sides = prices.expected(use), []
        for end in self.ends(unit):
            points, whole = [self.rest], amount(end, unit)
            for band in range(1, BANDS):
                goal = Goal(cost=cost, targets=((unit, whole * band / BANDS),))
                point = self.best(goal, points[-1])
                if not is_on_target(goal, point):  # the way out from the last band is barred
                    point = self.search.best(goal, end)
                points.append(point)
            sides.append([*points[1:], end])
        pairs = zip(sides[0], sides[1], strict=True)
        return [Band.of(pair, unit, prices, use) for pair in pairs]

    def held_by(self, point: Point) -> list[str]:
        """What stops an end of the range from going further."""
        search, tightest = self.search, dict[int, int]()
        for case, limit in search.binding(point):
            tightest.setdefault(limit, case)
        if tightest:
            return [search.security.name(case, limit) for limit, case in tightest.items()]
        controls = search.controls
        is_useful = np.abs(search.effectiveness(point)) > _USEFUL
        room = np.minimum(point.moves - controls.low, controls.high - point.moves)
        is_idle = (point.moves == 0) & ~is_useful
        is_spent = (room <= _SPENT * (controls.high - controls.low)) | is_idle
        if is_spent.all() or len(controls.room):
            return ["the DERs' own limits"]
        return ["the network's losses, which would take any more"]

    def _end(self, goal: Goal) -> Point:
        point, search = self.best(goal), self.search
        if self._is_checked and not search.security.confirms(
            search.injected(point.moves), point.taps
        ):
            return self.best(goal)
        return point

    def _with_taps(self, goal: Goal, point: Point, relays: int) -> Point:
        """Moves one relay at a time, for as long as that lets the DERs do better."""
        steps, is_better = np.eye(relays, dtype=np.int64), True
        while is_better and self.search.binding(point):
            is_better = False
            for step in (*steps, *-steps):
                while (trial := self._tapped(goal, point, step)) is not None:
                    point, is_better = trial, True
        return point

    def _tapped(self, goal: Goal, point: Point, step: Ints) -> Point | None:
        search, was_at = self.search, point.taps
        if was_at is None or (taps := was_at.stepped(step)).state() == was_at.state():
            return None
        if (start := search.corrected(goal, search.at(point.moves, taps))) is None:
            return None
        trial, was = search.best(goal, start), search.merit(goal, point)
        return trial if search.merit(goal, trial) < was - _WORTH_A_TAP * abs(was) else None


def amount(point: Point, unit: complex) -> float:
    """With nothing moved it is 0, and not the solver's rounding."""
    is_moved = point.moves.any() or point.taps
    return float((point.flows.change_kva * np.conj(unit)).real) if is_moved else 0.0


def pq_chart(security: Security, fleet: Fleet, taps: TapChangers | None) -> list[Point]:
    """Points around the edge of what can be given, with P and Q both free."""
    plant = Plant(security, fleet.controls(ACTIVE, REACTIVE), taps)
    ends = plant.ends(ACTIVE)
    low_kw, high_kw = (amount(end, ACTIVE) for end in ends)
    # Closer together near the ends, where the edge bends most.
    shares = (1 - np.cos(np.linspace(0.15, np.pi - 0.15, _CHART_COLUMNS))) / 2
    columns_kw = np.union1d(low_kw + shares * (high_kw - low_kw), [0.0])
    sides = [
        [plant.best(Goal(unit, targets=((ACTIVE, kw),))) for kw in columns_kw.tolist()]
        for unit in (-REACTIVE, REACTIVE)
    ]
    return [ends[0], *sides[0], ends[1], *sides[1][::-1]]


def held(moves: Floats) -> Floats:
    """What each DER must keep free to make any of these rows of moves, in both directions."""
    return np.asarray(moves.max(axis=0, initial=0) - moves.min(axis=0, initial=0))
