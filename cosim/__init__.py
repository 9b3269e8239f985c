"""Agent-based co-simulation of flexibility in Great Britain's electricity system."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.core.errors import CosimError, InputError, RunError

if TYPE_CHECKING:
    from cosim.api import Result, check, load, run
    from cosim.scenarios.catalogue import init, list_scenarios

__all__ = [
    "CosimError",
    "InputError",
    "Result",
    "RunError",
    "check",
    "init",
    "list_scenarios",
    "load",
    "run",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `cosim --help` does not wait for pandas and pandapower."""
    if name not in __all__:
        raise AttributeError(f"module 'cosim' has no attribute '{name}'")
    module = "scenarios.catalogue" if name in ("init", "list_scenarios") else "api"
    return getattr(import_module(f"cosim.{module}"), name)


def __dir__() -> list[str]:
    return __all__
