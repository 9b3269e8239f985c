"""Agent-based co-simulation of flexibility in Great Britain's electricity system."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.core.errors import CosimError, InputError, RunError

if TYPE_CHECKING:
    from cosim.api.calculators import frequency
    from cosim.api.runs import Result, check, run
    from cosim.api.studies import (
        Comparison,
        Explanation,
        Sweep,
        compare,
        explain,
        load,
        reproduce,
        sweep,
        threshold,
    )
    from cosim.federation.guests import Simulator
    from cosim.scenarios.catalogue import init, list_scenarios

__all__ = [
    "Comparison",
    "CosimError",
    "Explanation",
    "InputError",
    "Result",
    "RunError",
    "Simulator",
    "Sweep",
    "check",
    "compare",
    "explain",
    "frequency",
    "init",
    "list_scenarios",
    "load",
    "reproduce",
    "run",
    "sweep",
    "threshold",
]
_HOMES = dict.fromkeys(("Result", "check", "run"), "api.runs") | {"Simulator": "federation.guests"}
_HOMES |= dict.fromkeys(("init", "list_scenarios"), "scenarios.catalogue")
_HOMES |= {"frequency": "api.calculators"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `cosim --help` does not wait for pandas and pandapower."""
    if name not in __all__:
        raise AttributeError(f"module 'cosim' has no attribute '{name}'")
    return getattr(import_module(f"cosim.{_HOMES.get(name, 'api.studies')}"), name)


def __dir__() -> list[str]:
    return __all__
