"""Finds every problem in a scenario, and keeps what is sound so that checking can go on."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from cosim.agents.policies.parameters import parameter_types, read_parameter
from cosim.agents.policies.registry import SECTIONS, policies
from cosim.core.errors import Key, Problem, suggest
from cosim.core.refusals import problem_of
from cosim.scenarios.events import timed_events
from cosim.scenarios.layers import Data, defaults
from cosim.scenarios.schema import Scenario


class Validation:
    """`scenario` is what is left once the faulty keys are taken out."""

    def __init__(self, data: Data) -> None:
        self.problems: list[Problem] = []
        self._data = copy.deepcopy(data)
        self._kept: dict[Key, list[int]] = {}
        while True:
            try:
                self.scenario = Scenario.model_validate(self._data)
                found = [*_policy_problems(self.scenario), *_time_problems(self.scenario)]
            except ValidationError as error:
                found = [problem_of(detail, Scenario, "extends") for detail in error.errors()]
            if not found:
                return
            # One key goes at a time, so problems recur, and taking one out can leave it missing.
            self.problems += [p for p in map(self.as_given, found) if not self._is_known(p)]
            self._remove(found[0].key)

    def as_given(self, problem: Problem) -> Problem:
        """The problem with list items numbered as the user has them."""
        key = problem.key
        at = next((i for i, part in enumerate(key) if isinstance(part, int)), 0)
        if at and key[:at] in self._kept:
            key = (*key[:at], self._kept[key[:at]][int(key[at])], *key[at + 1 :])
        return replace(problem, key=key)

    def _is_known(self, problem: Problem) -> bool:
        return any(known.key[: len(problem.key)] == problem.key for known in self.problems)

    def _remove(self, key: Key) -> None:
        """Put the key back to its default; if it is not there, do so for what holds it."""
        holder: Any = self._data
        default: Any = defaults()
        for depth, part in enumerate(key):
            inner = holder[part]
            if depth + 1 == len(key) or not _holds(inner, key[depth + 1]):
                break
            holder = inner
            default = default.get(part, {}) if isinstance(default, dict) else {}
        if isinstance(part, int):
            if sum(isinstance(p, int) for p in key[: depth + 1]) == 1:
                self._kept.setdefault(key[:depth], list(range(len(holder)))).pop(part)
            del holder[part]
        elif isinstance(default, dict) and part in default:
            holder[part] = default[part]
        else:
            del holder[part]


def _time_problems(scenario: Scenario) -> Iterator[Problem]:
    for key, _, text in timed_events(scenario):
        try:
            scenario.clock().resolve(text)
        except ValueError as error:
            yield Problem(str(error), key)


def _policy_problems(scenario: Scenario) -> Iterator[Problem]:
    """A parameter of another policy is let through, so that a sweep can vary the policy."""
    for section, role in SECTIONS.items():
        settings, known = getattr(scenario, section), policies(role)
        if (policy := known.get(settings.policy)) is None:
            remedy = f"{suggest(settings.policy, known)} Register yours, or load it with --plugin."
            yield Problem(f'there is no policy "{settings.policy}". {remedy}', (section, "policy"))
            continue
        for name, value in settings.parameters.items():
            key = (section, "parameters", name)
            if name in parameter_types(policy):
                try:
                    read_parameter(policy, name, value)
                except ValueError as error:
                    yield Problem(str(error), key)
            elif not any(name in parameter_types(other) for other in known.values()):
                remedy = suggest(name, parameter_types(policy))
                yield Problem(f'is not a parameter of "{settings.policy}". {remedy}', key)


def _holds(holder: Any, part: str | int) -> bool:
    if isinstance(holder, list):
        return isinstance(part, int) and part < len(holder)
    return isinstance(holder, dict) and part in holder
