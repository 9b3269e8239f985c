"""DSO policies that regulate voltage from its estimate. They buy flexibility as usual."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, LinearConstraint, milp

from cosim.agents.policies.dso import DsoPolicy, Effects, VoltageOrders, VoltageView
from cosim.agents.policies.registry import register
from cosim.core.arrays import Floats
from cosim.core.units import MINUTE

# All assumed. Using every DER's whole reactive range costs 1.
_STEP_COST, _CURTAILING_COST, _POINT_COST = 0.2, 30, 1000
_MOST_STEPS = 2  # in one decision
_WARINESS = 1.6
_NEW_ROWS, _ROUNDS = 20, 8
_SPARE_PU = 0.006  # beyond a whole step, before one is taken for the sake of demand
_NotNegative = Annotated[float, Field(ge=0)]


@register("voltage-control")
class _VoltageControl(DsoPolicy):
    """Keeps estimated voltages within limits: by taps, then reactive power, then curtailment."""

    taps: bool = True
    reactive: bool = True
    curtailment: bool = True
    caution: _NotNegative = 2.0
    """Standard deviations of the estimate to keep between it and a limit."""
    margin_percent: _NotNegative = 0.2
    """Of nominal voltage, to keep as well."""
    oldest_ms: Annotated[int, Field(gt=0)] = 30 * MINUTE
    """With an estimate older than this, it leaves all to local control."""

    def regulate(self, view: VoltageView) -> VoltageOrders:
        if not view.sees_enough or view.age_ms > self.oldest_ms:
            return VoltageOrders()
        guard_pu = self.caution * view.sd_pu + self.margin_percent / 100
        # Where the estimate is too unsure for both limits, the middle is the best that can be had.
        guard_pu = np.minimum(guard_pu, (view.high_pu - view.low_pu) / 2)
        room = np.array([view.voltage_pu - view.low_pu, view.high_pu - view.voltage_pu]) - guard_pu
        room = np.where(np.isnan(room), np.inf, room)
        # Until its last steps show, it orders no others, and plans as if they had been taken.
        ordered = np.clip(np.array(view.last.steps), view.lowest_step, view.highest_step)
        if (pending := np.nan_to_num(ordered - view.steps)).any():
            rise_pu = pending @ view.effects().per_step
            steps = view.steps + pending.astype(np.int64)
            is_pending = pending != 0
            lowest, highest = (
                np.where(is_pending, steps, x) for x in (view.lowest_step, view.highest_step)
            )
            view = replace(view, steps=steps, lowest_step=lowest, highest_step=highest)
            room += np.array([rise_pu, -rise_pu])
        is_acting = not np.isnan(np.array(view.last[1:])).all()
        if room.min() >= 0 and not is_acting:
            return VoltageOrders(self._at_ease(view, room[0]) if self.taps else np.nan)
        return self._least_effort(view, view.effects(), room, guard_pu)

    def _at_ease(self, view: VoltageView, above_pu: Floats) -> Floats:
        """The steps to hold when every voltage is `above_pu` or more clear of its lowest."""
        return view.steps.astype(float)

    def _least_effort(
        self, view: VoltageView, effects: Effects, room: Floats, guard_pu: Floats
    ) -> VoltageOrders:
        """Orders are absolute, and start from what was measured, so delay cannot wind them up."""
        uncapped_kw = np.nan_to_num(np.maximum(view.uncapped_kw, 0)) * self.curtailment
        cut_kw = np.where(np.isnan(view.last.cap_kw), 0, np.maximum(uncapped_kw - view.p_kw, 0))
        limit_kvar = view.limit_kvar * self.reactive
        is_told = ~np.isnan(view.last.kvar)
        own_kvar = np.where(is_told, 0, view.q_kvar)
        up, down = (
            np.clip(x, 0, _MOST_STEPS) * self.taps
            for x in (view.highest_step - view.steps, view.steps - view.lowest_step)
        )
        # The DERMS backs off by itself, and would undo an order against its set-point on release.
        more, less = (
            np.maximum(limit_kvar - s * own_kvar, 0)
            * (limit_kvar > 0)
            * (s * view.booked_kvar >= 0)
            for s in (1, -1)
        )
        per_kvar = 1 / (limit_kvar.sum() or 1)
        actions: tuple[tuple[Floats, Floats, float], ...] = (
            (up, effects.per_step, _STEP_COST),
            (down, -effects.per_step, _STEP_COST),
            (more, effects.per_kvar, per_kvar),
            (less, -effects.per_kvar, per_kvar),
            (uncapped_kw, -effects.per_kw, _CURTAILING_COST / (uncapped_kw.sum() or 1)),
        )
        most, effect, cost = zip(*actions, strict=True)
        # As they would be with the DERs left to themselves.
        undone_pu = cut_kw @ effects.per_kw + (own_kvar - view.q_kvar) @ effects.per_kvar
        sizes = [len(part) for part in most]
        taken = _cheapest(
            np.concatenate(most),
            np.repeat(cost, sizes),
            100 * np.concatenate(effect),
            100 * (room + np.array([undone_pu, -undone_pu])),
            100 * guard_pu,
            steps=2 * len(up),
        )
        up, down, more, less, cut_kw = np.split(taken, np.cumsum(sizes)[:-1])
        return VoltageOrders(
            view.steps + up - down if self.taps else np.nan,
            np.where(cut_kw > 1e-6, uncapped_kw - cut_kw, np.nan),
            np.where(more + less > 1e-6, own_kvar + more - less, np.nan),
        )


@register("voltage-reduction")
class _VoltageReduction(_VoltageControl):
    """Also taps each busbar down as far as the estimate allows, so that loads draw less."""

    reactive: bool = False
    from_hour: Annotated[float, Field(ge=0, le=24)] = 0
    """On London's clocks. Outside these hours, taps are left to local control."""
    to_hour: Annotated[float, Field(ge=0, le=24)] = 24

    def regulate(self, view: VoltageView) -> VoltageOrders:
        hour = self.local_time.hour + self.local_time.minute / 60
        span = self.to_hour - self.from_hour
        is_on = span == 24 or (hour - self.from_hour) % 24 < span % 24
        return super().regulate(view) if is_on else VoltageOrders()

    def _at_ease(self, view: VoltageView, above_pu: Floats) -> Floats:
        steps = view.steps.astype(float)
        per_step = view.effects().per_step
        # The relays nearest the customers go first, as each moves the fewest buses.
        for relay in np.argsort(per_step.sum(axis=1), kind="stable"):
            fall_pu = per_step[relay]
            has_room = (above_pu - fall_pu)[fall_pu > fall_pu.max() / 10] > _SPARE_PU
            if steps[relay] > view.lowest_step[relay] and has_room.size and has_room.all():
                steps[relay] = steps[relay] - 1
                above_pu = above_pu - fall_pu
        return steps


def _cheapest(
    most: Floats, cost: Floats, effect: Floats, room: Floats, guard: Floats, steps: int
) -> Floats:
    """Of each action, to leave no room below zero. `effect` has a row for each, and the first so
    many are `steps` of a tap. `guard` is how much of the way to each limit is only caution."""
    effect = np.hstack([effect, -effect]).T
    room = room.ravel()
    is_step = np.arange(len(most)) < steps

    def holds(taken: Floats) -> bool:
        return bool((room + effect @ taken).min() > -1e-6)

    taken = _solved(most * ~is_step, cost, effect, room, 0)
    if not most[:steps].any() or (holds(taken) and cost @ taken <= _STEP_COST):
        return taken
    if not holds(taken) and holds(stepped := _solved(most, cost, effect, room, steps)):
        return stepped
    # A step that is not the whole answer must leave room to spare, or noise would undo it.
    wary = np.where(is_step & (effect < 0), _WARINESS * effect, effect)
    beyond = room if holds(taken) else room + np.tile(np.nan_to_num(guard), 2)
    stepped = _solved(most, cost, wary, beyond, steps) * is_step
    if not stepped.round().any():
        return taken
    return stepped + _solved(most * ~is_step, cost, effect, room + effect @ stepped, 0)


def _solved(most: Floats, cost: Floats, effect: Floats, room: Floats, whole: int) -> Floats:
    """Limits (the rows of `effect`) join the programme as they break."""
    taken, rows = np.zeros(len(most)), np.zeros(0, np.int64)
    for _ in range(_ROUNDS * bool(most.any())):
        left = room + effect @ taken
        left[rows] = 0
        if not len(broken := np.argsort(left)[: min(_NEW_ROWS, (left < -1e-6).sum())]):
            break
        rows = np.concatenate([rows, broken])
        solved = milp(
            np.concatenate([cost, np.full(len(rows), _POINT_COST)]),
            constraints=LinearConstraint(np.hstack([effect[rows], np.eye(len(rows))]), -room[rows]),
            integrality=np.arange(len(most) + len(rows)) < whole,
            bounds=Bounds(0, np.concatenate([most, np.full(len(rows), np.inf)])),
        )
        taken = taken if solved.x is None else solved.x[: len(most)]
    return taken
