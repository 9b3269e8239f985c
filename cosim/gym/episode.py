"""A run that stops in one agent's policy, at each of its intervals, until it is given an action."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from cosim.agents.policies.seat import Choice
from cosim.core.arrays import Array
from cosim.core.context import Figures, Recorder
from cosim.federation.federation import Federation
from cosim.scenarios.setup import Setup


class Episode:
    """The run has a thread of its own, and only one of it and the learner works at a time.

    `learner` makes the agent's policy from the one that the scenario chose. That calls `decide`.
    `summary` is set once the run has ended.
    """

    def __init__(
        self,
        setup: Setup,
        recorder: Recorder,
        agent: str,
        learner: Callable[[Any, "Episode"], Any],
        step_ms: int,
    ) -> None:
        self.step_ms, self.now_ms, self._end_ms = step_ms, -1, setup.scenario.duration_ms
        self.summary: Figures | None = None
        self._actions: SimpleQueue[Array | None] = SimpleQueue()
        self._news: SimpleQueue[Array | Figures | BaseException] = SimpleQueue()
        self._action: Array | None = None
        self._observation: Array | None = None

        def stand_in(choice: Choice) -> Choice:
            parameters = {**choice.parameters, "every_ms": step_ms}
            return Choice("learner", learner(choice.policy, self), parameters)

        federation = Federation(setup, recorder, stand_ins={agent: stand_in})
        self._thread = threading.Thread(target=self._run, args=[federation], daemon=True)
        self._thread.start()

    def decide(self, now: int, observe: Callable[[], Array]) -> Array:
        """The action in force. At the start of a step, that is a new one."""
        if self._action is None or now // self.step_ms > self.now_ms // self.step_ms:
            self.now_ms = now
            self._news.put(observe())
            self._action = self._actions.get()
        if self._action is None:
            raise InterruptedError("the environment was reset or closed")
        return self._action

    def advance(self, action: Array | None = None) -> Array:
        """Run to the next decision and return what is seen there, or at the end what last was."""
        if action is not None:
            self._actions.put(action)
        news = self._news.get()
        if isinstance(news, BaseException):
            self.summary = {}
            raise news
        if isinstance(news, dict):
            self.summary, self.now_ms = news, self._end_ms
        else:
            self._observation = news
        assert self._observation is not None
        return self._observation.copy()

    def close(self) -> None:
        self._actions.put(None)
        self._thread.join()

    def _run(self, federation: Federation) -> None:
        try:
            self._news.put(federation.run(lambda share: None))
        except BaseException as error:
            self._news.put(error)
