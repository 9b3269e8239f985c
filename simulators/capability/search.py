"""Finds the best secure set-points, by linear programmes about exact AC power flows.

Each step is taken within a trust region, and then brought back within the limits by Newton's
method. Only a point whose own power flows hold every limit is ever kept.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cosim.core.arrays import Complexes, Floats, Ints, sum_kva
from cosim.simulators.capability.security import TOLERANCE, Flows, Security
from cosim.simulators.grid.taps import TapChangers

_MOST_STEPS, _MOST_CORRECTIONS = 60, 14
_WORTH_A_STEP = 5e-4  # of the goal's value
_WORTH_A_SAVING = 2e-3  # of the cost of meeting a target
_ON_TARGET = 1e-5  # of the target
_IDLE_COST = 1e-4  # keeps a DER still if moving it does nothing
_MISS_COST, _BREACH_COST = 1e2, 1e5
_FIRST_DRAG = 0.01
_AT_LIMIT = 3e-3  # of all the movement that bears on it


class Controls(NamedTuple):
    """What can be moved from where it stands, in kW or kvar. `unit` is 1 for P and 1j for Q.

    The moves must also keep `links @ moves <= room`.
    """

    bus: Ints
    unit: Complexes
    low: Floats
    high: Floats
    links: Floats = np.zeros((0, 0))
    room: Floats = np.zeros(0)


class Goal(NamedTuple):
    """Meet the `targets` for the export's change, each a unit and an amount, as nearly as can be.

    Then go furthest in the direction `outwards`, less the `cost` of each move's size.
    """

    outwards: complex = 0
    cost: Floats | float = 0.0
    targets: tuple[tuple[complex, float], ...] = ()


class Point(NamedTuple):
    moves: Floats
    flows: Flows
    taps: TapChangers | None = None
    """If they are set along with the moves."""


class _Model(NamedTuple):
    """The linear model about a point. Limits' rows are scaled to the best-placed control's kW."""

    export: Complexes
    places: Ints
    effect: Floats
    spare: Floats


class Search:
    """It remembers the limits that it has met, so later goals take fewer steps."""

    def __init__(self, security: Security, controls: Controls) -> None:
        self.security, self.controls = security, controls
        self._watched = np.zeros(0, np.int64)
        self._span = float((controls.high - controls.low).max(initial=0))
        self._modelled: tuple[Point, _Model] | None = None

    def injected(self, moves: Floats) -> Complexes:
        buses = self.security.limits.network.buses
        return sum_kva(self.controls.bus, moves * self.controls.unit, buses)

    def at(self, moves: Floats, taps: TapChangers | None) -> Point | None:
        if (flows := self.security.flows(self.injected(moves), taps)) is None:
            return None
        if not flows.is_secure:
            self._watched = np.union1d(self._watched, self.security.worst_broken(flows))
        return Point(moves, flows, taps)

    def best(self, goal: Goal, start: Point) -> Point:
        """`start` must be secure, and so is the answer."""
        goal = _scaled(goal)
        best = start
        last = 0 * start.moves
        radius = np.full(len(last), self._span)
        for _ in range(_MOST_STEPS if self._span > 0 else 0):
            box = self._box(best.moves, radius)
            moves, expected_kva = self._step(goal, best, box, drag=0.0)
            was = self._merit(goal, best.moves, best.flows.change_kva)
            hoped = was - self._merit(goal, moves, expected_kva)
            share = _WORTH_A_STEP if goal.outwards or not goal.targets else _WORTH_A_SAVING
            worth = share * abs(self._value(goal, moves, expected_kva))
            worth += (
                _WORTH_A_STEP * _MISS_COST * abs(expected_kva) * (_miss(goal, expected_kva) > 0)
            )
            if hoped <= worth + 1e-9:
                break
            trial = self.corrected(goal, self.at(moves, best.taps), box)
            gained = was - self._merit(goal, trial.moves, trial.flows.change_kva) if trial else 0
            stride = float(np.abs(moves - best.moves).max())
            if trial and gained > 0:
                # Those that turn back are reined in, lest they hold up one that has far to go.
                has_turned = (step := trial.moves - best.moves) * last < 0
                is_free = ~has_turned & (gained > hoped / 2)
                radius = np.where(is_free, 2 * radius, np.minimum(radius, stride) / 2)
                best, last = trial, step
            else:
                radius = np.minimum(radius, stride) / 4
        return best

    def corrected(
        self, goal: Goal, point: Point | None, box: tuple[Floats, Floats] | None = None
    ) -> Point | None:
        """A secure point near this one, and on target if that can be had."""
        goal = _scaled(goal)
        box = box or (self.controls.low, self.controls.high)
        drag, secure = _FIRST_DRAG, None
        for _ in range(_MOST_CORRECTIONS):
            if point is None or not self._span:
                break
            miss = _miss(goal, point.flows.change_kva)
            if point.flows.is_secure and not miss:
                return point
            moves, expected_kva = self._step(goal, point, box, drag)
            if point.flows.is_secure:
                secure = point
                if _miss(goal, expected_kva) > 0.99 * miss:
                    break
            elif np.array_equal(moves, point.moves):
                break
            watched, point = len(self._watched), self.at(moves, point.taps)
            drag *= 3 if len(self._watched) == watched else 1
        return point if point and point.flows.is_secure else secure

    def merit(self, goal: Goal, point: Point) -> float:
        """Lower is better."""
        return self._merit(_scaled(goal), point.moves, point.flows.change_kva)

    def binding(self, point: Point) -> list[tuple[int, int]]:
        """The case and number of each limit that holds the point back, tightest first."""
        if not self._span:
            return []
        model = self._model(point)
        tight = np.flatnonzero(
            model.spare <= _AT_LIMIT * np.abs(model.effect) @ np.abs(point.moves) + 1e-6
        )
        places = model.places[tight[np.argsort(model.spare[tight], kind="stable")]]
        return [divmod(place, point.flows.spare.shape[1]) for place in places.tolist()]

    def effectiveness(self, point: Point) -> Floats:
        """Of each control: the export's change in the same kind of power, for each unit moved."""
        return np.asarray((self._model(point).export * self.controls.unit.conj()).real)

    def _box(self, centre: Floats, radius: Floats) -> tuple[Floats, Floats]:
        controls = self.controls
        return np.maximum(controls.low, centre - radius), np.minimum(controls.high, centre + radius)

    def _value(self, goal: Goal, moves: Floats, change_kva: complex) -> float:
        paid = float(np.sum((goal.cost + _IDLE_COST) * np.abs(moves)))
        return paid - float(_along(goal.outwards, change_kva))

    def _merit(self, goal: Goal, moves: Floats, change_kva: complex) -> float:
        return self._value(goal, moves, change_kva) + _MISS_COST * _miss(goal, change_kva)

    def _model(self, point: Point) -> _Model:
        kept = self._modelled
        if kept and kept[0] is point and len(kept[1].places) == len(self._watched):
            return kept[1]
        bus = self.controls.bus
        unit = self.controls.unit.conj()
        flows = point.flows
        case, limit = np.divmod(self._watched, flows.spare.shape[1])
        effect = np.zeros((len(limit), len(bus)))
        for row in np.unique(case):
            gained = self.security.limits.gradient(flows.tangents[row], limit[case == row], bus)
            effect[case == row] = (gained * unit).real
        spare = flows.spare.ravel()[self._watched]
        scale = np.abs(effect).max(axis=1, initial=0)
        is_moved = (scale * self._span > TOLERANCE / 100) & np.isfinite(spare)
        scale[~is_moved], effect[~is_moved], spare[~is_moved] = 1, 0, np.inf
        active, reactive = (flows.tangents[0].export(bus) * unit).real
        model = _Model(
            active + 1j * reactive, self._watched, effect / scale[:, None], spare / scale
        )
        self._modelled = point, model
        return model

    def _step(
        self, goal: Goal, point: Point, box: tuple[Floats, Floats], drag: float
    ) -> tuple[Floats, complex]:
        """The linear model's best moves within the box, and the change that it expects of them.

        `drag` is a cost on leaving the point. Each control's cost then bends at zero and at the
        point, so the programme has a variable for each of its three straight pieces.
        """
        model = self._model(point)
        here = point.moves
        low, high = box
        controls = self.controls
        knots = np.sort([low, np.clip(0, low, high), np.clip(here, low, high), high], axis=0)
        middle = (knots[1:] + knots[:-1]) / 2
        length = np.diff(knots, axis=0)
        slope = (goal.cost + _IDLE_COST) * np.sign(middle) + drag * np.sign(middle - here)
        slope -= (model.export * np.conj(goal.outwards)).real

        # Each row is: effect @ (moves - here) >= need. Breaking one has a price.
        reach = np.abs(model.effect) @ np.maximum(high - here, here - low)
        near = model.spare < reach
        rows, needs = [model.effect[near]], [-model.spare[near]]
        for unit, amount in goal.targets:
            effect = _along(unit, model.export)
            need = amount - _along(unit, point.flows.change_kva)
            rows, needs = [*rows, np.array([effect, -effect])], [*needs, np.array([need, -need])]
        prices = np.repeat([_BREACH_COST, _MISS_COST], [near.sum(), 2 * len(goal.targets)])
        if len(controls.room):
            rows = [*rows, -controls.links]
            needs = [*needs, controls.links @ here - controls.room]
        effect = np.concatenate(rows)
        need = np.concatenate(needs) + effect @ (here - low)

        piece = np.nonzero(length > 0)
        taken = np.zeros_like(length)
        if len(need) and len(piece[0]):
            matrix = np.hstack([effect[:, piece[1]], np.eye(len(need), len(prices))])
            solved = milp(
                np.concatenate([slope[piece], prices]),
                constraints=LinearConstraint(sparse.csc_array(matrix), need),
                bounds=Bounds(0, np.concatenate([length[piece], np.full(len(prices), np.inf)])),
                options={"presolve": False},
            ).x
            if solved is None:
                return here, point.flows.change_kva
            taken[piece] = solved[: len(piece[0])]
        else:
            taken = length * (slope < 0)
        moves = np.clip(low + taken.sum(axis=0), low, high)
        moves[np.abs(moves) < 1e-12 * self._span] = 0
        return moves, point.flows.change_kva + complex(model.export @ (moves - here))


def is_on_target(goal: Goal, point: Point) -> bool:
    return not _miss(goal, point.flows.change_kva)


def _scaled(goal: Goal) -> Goal:
    return goal._replace(cost=goal.cost / (float(np.abs(goal.cost).max(initial=0)) or 1))


def _along(unit: complex, kva: Any) -> Any:
    return (kva * np.conj(unit)).real


def _miss(goal: Goal, change_kva: complex) -> float:
    gaps = ((abs(_along(unit, change_kva) - aim), abs(aim)) for unit, aim in goal.targets)
    return float(sum(gap for gap, size in gaps if gap > _ON_TARGET * size + 1e-3))
