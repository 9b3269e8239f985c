"""What a learner sees and decides in each seat. It sees only what the agent's policy would."""

import weakref
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from cosim.agents.policies import CallView, DispatchView, TenderView
from cosim.agents.policies.dso import FAST_NOTICE_MS
from cosim.api.runs import Paths, ScenarioLike, as_overrides, prepare
from cosim.core.arrays import Array, Floats
from cosim.core.errors import InputError, Problem
from cosim.core.units import HOUR, MINUTE, TIME
from cosim.gym.episode import Episode
from cosim.gym.rewards import DsoCosts, Earnings
from cosim.scenarios.catalogue import DEFAULT
from cosim.services.merit_order import fill

_OLDEST_MINUTES, _MOST_MW = 1440, 10_000
_MOST_MARKUP = 2


class _Seat(gymnasium.Env[Array, Array]):
    """An episode is one run. `reset(seed=n)` runs the scenario with seed n."""

    _agent: str
    _bounds: tuple[tuple[float, float], ...]

    def __init__(
        self,
        scenario: ScenarioLike = DEFAULT,
        overrides: Mapping[str, Any] | None = None,
        *,
        step: str = "1 min",
        network: Any = None,
        plugins: Paths = (),
    ) -> None:
        try:
            if (step_ms := TIME.parse(step)) < 1 or step_ms % 1:
                raise ValueError(f'"{step}" is not 1 or more whole milliseconds.')
        except ValueError as error:
            raise InputError(Problem(str(error), place="step")) from None
        given = as_overrides(overrides)
        self._prepare = partial(prepare, scenario, given, network, plugins=plugins)
        if not self._prepare(None).scenario.aggregators.count and self._agent != "dso":
            raise InputError(Problem("is 0, so there is no seat.", ("aggregators", "count")))
        self._step_ms = int(step_ms)
        self._episode: Episode | None = None
        low, high = np.array(self._bounds, np.float32).T
        self.observation_space = gymnasium.spaces.Box(low, high)
        self.action_space = gymnasium.spaces.Box(0, 1, (2,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        setup = self._prepare(int(self.np_random.integers(2**31)) if seed is None else seed)
        self._books = self._new_books()
        learner = self._learner(self._books)
        self._episode = Episode(setup, self._books, self._agent, learner, self._step_ms)
        self._end_run = weakref.finalize(self, self._episode.close)
        return self._within(self._episode.advance()), {"seed": setup.scenario.seed}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        episode, shares = self._episode, np.asarray(action, dtype=float)
        if episode is None or episode.summary is not None:
            raise gymnasium.error.ResetNeeded("There is no run in progress. Call reset.")
        if shares.shape != (2,) or np.isnan(shares).any():
            raise InputError(Problem(f"is {action!r:.60}. Give two shares.", place="action"))
        observation = self._within(episode.advance(shares.clip(0, 1)))
        info: dict[str, Any] = {} if episode.summary is None else {"summary": episode.summary}
        return observation, self._books.reward(episode.now_ms), bool(info), False, info

    def close(self) -> None:
        if self._episode is not None:
            self._end_run()
            self._episode = None

    def _within(self, observation: Array) -> Array:
        return np.asarray(observation.clip(*np.transpose(self._bounds)), np.float32)

    def _new_books(self) -> Any:
        raise NotImplementedError

    @staticmethod
    def _learner(books: Any) -> Any:
        raise NotImplementedError


class DsoEnv(_Seat):
    """The learner calls the contracts, which the scenario's own policy buys."""

    _agent = "dso"
    _bounds = ((-100, 100), (0, _OLDEST_MINUTES), *[(0, _MOST_MW)] * 4, (0, 24))

    def __init__(self, *arguments: Any, violation_gbp_minute: float = 100, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._price = violation_gbp_minute

    def _new_books(self) -> DsoCosts:
        return DsoCosts(self._price)

    @staticmethod
    def _learner(books: DsoCosts) -> Any:
        def subclass(base: Any, episode: Episode) -> Any:
            class Learner(base):  # type: ignore[misc]
                def dispatch(self, view: DispatchView) -> Floats:
                    contracts, kw = view.contracts, np.zeros(len(view.contracts))
                    price = contracts["utilisation_gbp_mwh"]
                    is_fast = contracts["notice_ms"] <= FAST_NOTICE_MS
                    shares = episode.decide(view.now_ms, lambda: _telemetry(view, is_fast, self))
                    for share, group in zip(shares, (is_fast, ~is_fast), strict=True):
                        held_kw = contracts["kw"] * group
                        kw += fill(held_kw, np.argsort(price, kind="stable"), share * held_kw.sum())
                    books.calls.set(view.now_ms, float(kw @ price) / 1000)
                    return kw

            return Learner

        return subclass


class AggregatorEnv(_Seat):
    """The learner is `aggregator:0`, and the others keep the scenario's policy."""

    _agent = "aggregator:0"
    _bounds = (*[(0, _MOST_MW)] * 2, (0, _OLDEST_MINUTES), (0, 24))

    def _new_books(self) -> Earnings:
        return Earnings(self._agent)

    @staticmethod
    def _learner(books: Earnings) -> Any:
        def subclass(base: Any, episode: Episode) -> Any:
            class Learner(base):  # type: ignore[misc]
                _markup = 0.0

                def bid(self, view: TenderView) -> Any:
                    return super().bid(replace(view, markup=self._markup))

                def allocate(self, view: CallView) -> Any:
                    markup, share = episode.decide(view.now_ms, lambda: _calls(view, self))
                    self._markup = _MOST_MARKUP * markup
                    less = {"lot_kw": share * view.lot_kw, "lot_share": share * view.lot_share}
                    return super().allocate(replace(view, **less))

            return Learner

        return subclass


def _telemetry(view: DispatchView, is_fast: Array, policy: Any) -> Array:
    points, age_minutes = 100.0, float(_OLDEST_MINUTES)
    if len(view.headroom):
        points, age_minutes = view.headroom[0], view.age_ms[0] / MINUTE
    amounts = (view.contracts["kw"], view.called_kw)
    mw = [kw[group].sum() / 1000 for kw in amounts for group in (is_fast, ~is_fast)]
    return np.array([points, age_minutes, *mw, _hour(policy)])


def _calls(view: CallView, policy: Any) -> Array:
    lot_mw = view.lot_kw * (view.position == 0) / 1000
    age_minutes = np.nan_to_num(view.age_ms / MINUTE, nan=_OLDEST_MINUTES)
    return np.array([lot_mw @ view.is_home, lot_mw @ ~view.is_home, age_minutes, _hour(policy)])


def _hour(policy: Any) -> float:
    time = policy.local_time
    return float(time.hour + (time.minute * MINUTE + time.second * 1000) / HOUR)
