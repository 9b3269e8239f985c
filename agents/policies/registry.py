"""Policies by role and name, and the one place where their code is called."""

import importlib.util
import re
import sys
import traceback
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.clock import Clock
from cosim.core.errors import InputError, Problem, RunError

ENTRY_POINTS = "cosim.policies"
_P = TypeVar("_P", bound="type[Policy]")
_T = TypeVar("_T")
_policies: dict[str, dict[str, type["Policy"]]] = {}


class Policy:
    """Each agent makes its own, with no arguments, and keeps it for the run."""

    role: ClassVar[str]


def register(name: str) -> Callable[[_P], _P]:
    """A class decorator that lets scenarios choose the policy by this name."""
    if not isinstance(name, str):
        raise TypeError('register needs a name. Write @register("my-policy").')

    def add(policy: _P) -> _P:
        known = _policies.setdefault(policy.role, {})
        if name in known and known[name].__module__.startswith("cosim."):
            raise ValueError(f'"{name}" is the name of a built-in policy. Choose another.')
        _check_spelling(policy)
        known[name] = policy
        return policy

    return add


def _check_spelling(policy: type[Policy]) -> None:
    """A misspelt override would leave the default to run under the user's name."""
    own = vars(policy)
    inherited = [name for name in dir(policy) if name not in own and not name.startswith("_")]
    for name, value in own.items():
        is_new = not name.startswith("_") and not any(hasattr(b, name) for b in policy.__bases__)
        if is_new and callable(value) and (meant := get_close_matches(name, inherited, 1, 0.85)):
            raise ValueError(
                f'{policy.__name__}.{name} overrides nothing. Did you mean "{meant[0]}"? '
                "If not, start its name with an underscore."
            )


def policy_names(role: str) -> list[str]:
    _load_installed()
    return list(_policies[role])


def load_plugin(path: Path) -> None:
    """Run a Python file that the user has named, so that it can register policies."""
    spec = importlib.util.spec_from_file_location(f"cosim_plugin_{path.stem}", path)
    if spec is None or spec.loader is None or not path.is_file():
        raise InputError(Problem("is not a Python file. Check the path.", place=str(path)))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        message = f"the plug-in failed to load: {type(error).__name__}: {error}"
        raise InputError(Problem(message, place=f"{path}:{line}")) from error


@cache
def _load_installed() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            message = f"failed to load ({type(error).__name__}: {error}). Mend or uninstall it."
            raise InputError(Problem(message, place=f"policy package {entry.value}")) from error


class Seat:
    """One agent's policy. A fault in it is reported with the policy, the agent and the time."""

    def __init__(self, role: str, name: str, agent: str, clock: Clock) -> None:
        self._who, self._clock = f'The policy "{name}" of {agent}', clock
        try:
            self.policy: Any = _policies[role][name]()
        except Exception as error:
            raise RunError(f"{self._who} failed to start: {_describe(error)}") from error

    def ask(self, method: str, view: Any, check: Callable[[Any, Any], _T]) -> _T:
        """Call a method, and pass the view and the answer through `check`."""
        try:
            return check(view, getattr(self.policy, method)(view))
        except Exception as error:
            when = self._clock.show(view.now_ms)
            raise RunError(
                f"{self._who} failed in {method} at {when}: {_describe(error)}"
            ) from error


def within(answer: Any, low: Floats | float, high: Floats) -> Floats:
    """A policy's numbers, one for each of `high` or one for all, held within their bounds."""
    values = np.asarray(answer, dtype=float)
    if values.shape not in ((), high.shape) or np.isnan(values).any():
        raise ValueError(f"it must return {high.size} numbers, and returned {answer!r:.80}")
    return np.asarray(np.minimum(np.maximum(values, low), high))


def _describe(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    is_theirs = len(frames) > 1 and not re.match("<lambda>|_[^_]", frames[1].name)  # our checks
    where = f" ({Path(frames[1].filename).name}:{frames[1].lineno})" if is_theirs else ""
    return f"{type(error).__name__}: {error}{where}"
