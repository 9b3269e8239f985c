"""Policies by role and name, and the plug-ins that register them."""

import sys
import traceback
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from cosim.agents.policies.base import Policy
from cosim.core.errors import InputError, Problem
from cosim.input.text_file import read_bytes

ENTRY_POINTS = "cosim.policies"
PLUGIN_MODULE = "cosim_plugin_"
SECTIONS = {"households": "household", "sites": "site", "ders": "der", "aggregators": "aggregator"}
SECTIONS |= {name: name for name in ("supplier", "dso", "derms", "eso")}
"""The role whose policy each section of a scenario chooses."""
_P = TypeVar("_P", bound=type[Policy])
_policies: dict[str, dict[str, type[Policy]]] = {}


def register(name: str) -> Callable[[_P], _P]:
    """A class decorator that lets scenarios choose the policy by this name."""
    if not isinstance(name, str):
        raise TypeError('register needs a name. Write @register("my-policy").')

    def add(policy: _P) -> _P:
        if not hasattr(policy, "role"):
            raise TypeError(f"{policy.__name__} has no role. Subclass one, such as DsoPolicy.")
        known = _policies.setdefault(policy.role, {})
        if name in known and (name == "default" or _is_built_in(known[name])):
            raise ValueError(f'"{name}" is the name of a built-in policy. Choose another.')
        _check_spelling(policy)
        known[name] = policy
        return policy

    return add


def _is_built_in(policy: type[Policy]) -> bool:
    """A default is public, and a user may register it under a name of their own."""
    return policy.__module__.startswith("cosim.") and policy.__name__.startswith("_")


def _check_spelling(policy: type[Policy]) -> None:
    """A misspelt or misplaced override would leave the default to run under the user's name."""
    own = vars(policy)
    inherited = [name for name in dir(policy) if name not in own and not name.startswith("_")]
    others = {name for known in _policies.values() for name in vars(known.get("default", Policy))}
    for name, value in own.items():
        is_new = not name.startswith("_") and not any(hasattr(b, name) for b in policy.__bases__)
        if not is_new or not callable(value) or policy.__module__.startswith("cosim."):
            continue
        meant = get_close_matches(name, inherited, 1, 0.85)
        if meant or name in others:
            hint = f'Did you mean "{meant[0]}"?' if meant else "Is it for another kind of policy?"
            raise ValueError(
                f"{policy.__name__}.{name} overrides nothing. {hint} "
                "If not, start its name with an underscore."
            )


def policies(role: str) -> Mapping[str, type[Policy]]:
    _load_installed()
    return _policies[role]


def read_plugin(path: Path) -> bytes:
    if path.suffix != ".py" or not path.is_file():
        raise InputError(Problem("is not a Python file. Check the path.", place=str(path)))
    return read_bytes(path)


def load_plugin(path: Path, source: bytes) -> None:
    """Run a Python file that the user has named, so that it can register policies."""
    module = sys.modules[PLUGIN_MODULE + path.stem] = ModuleType(PLUGIN_MODULE + path.stem)
    module.__file__ = file = str(path.absolute())
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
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
