"""Mesa models whose state lives in arrays, with the agents as views of it."""

from typing import Any, ClassVar

import mesa

from cosim.core.context import Context


def release(model: mesa.Model) -> None:
    """Mesa 3.3 would keep the model alive for ever through its class-level counter of ids."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def agent_set(model: mesa.Model) -> Any:
    """The model's agents, in a set that keeps them alive.

    An `AgentSet` holds its agents weakly, and would empty in silence once the result was dropped.
    It and every selection from it share the model's generator, so that is made to hold the model.
    """
    vars(model.random)["model"] = model
    return mesa.agent.AgentSet(model.agents, random=model.random)


class Member(mesa.Agent):
    """One row of a population's arrays."""

    model: Any

    def __init__(self, model: "Population", row: int) -> None:
        super().__init__(model)
        self.row = row


class Population(mesa.Model):
    """The agents are made when first asked for, as a run needs none of them."""

    member: ClassVar[type[Member]]
    _unmade = 0

    def __init__(self, context: Context, count: int) -> None:
        super().__init__(rng=context.seed)
        self.context, self.count, self._unmade = context, count, count

    @property  # type: ignore[misc]
    def agents(self) -> Any:
        self._make_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._make_agents()
        return super().agents_by_type

    def _make_agents(self) -> None:
        count = self._unmade
        self._unmade = 0
        for row in range(count):
            self.member(self, row)
        release(self)
