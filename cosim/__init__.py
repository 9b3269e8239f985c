"""Agent-based co-simulation of flexibility in Great Britain's electricity system.

Start with `cosim.run()`. Each command has a function of the same name here. To write a policy,
see `cosim.agents.policies`.
"""

import os
import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.core.errors import CosimError, InputError, RunError

if TYPE_CHECKING:
    from cosim.api.baselines import baseline
    from cosim.api.business_cases import business_case
    from cosim.api.calculators import frequency
    from cosim.api.capabilities import capability
    from cosim.api.commitments import commitment
    from cosim.api.credits import capacity_credit
    from cosim.api.inspection import inspect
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
    from cosim.api.sustain_h_payments import sustain_h_settle
    from cosim.api.sustain_h_portfolios import sustain_h_baseline, sustain_h_enrol
    from cosim.api.tariffs import dtou
    from cosim.api.triad_search import triads
    from cosim.federation.guests import Simulator
    from cosim.report.statements.statement import Findings
    from cosim.scenarios.catalogue import init, list_scenarios

# Arrow's own allocator holds on to some 70 MB after a long run. It reads this as it is imported.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
# Mesa and mosaik import tqdm, which complains in a notebook without widgets. We show no bar of its.
warnings.filterwarnings("ignore", "IProgress not found")

__all__ = [
    "Comparison",
    "CosimError",
    "Explanation",
    "Findings",
    "InputError",
    "Result",
    "RunError",
    "Simulator",
    "Sweep",
    "baseline",
    "business_case",
    "capability",
    "capacity_credit",
    "check",
    "commitment",
    "compare",
    "dtou",
    "explain",
    "frequency",
    "init",
    "inspect",
    "list_scenarios",
    "load",
    "reproduce",
    "run",
    "sustain_h_baseline",
    "sustain_h_enrol",
    "sustain_h_settle",
    "sweep",
    "threshold",
    "triads",
]
_HOMES = {
    "api.baselines": ["baseline"],
    "api.business_cases": ["business_case"],
    "api.calculators": ["frequency"],
    "api.capabilities": ["capability"],
    "api.commitments": ["commitment"],
    "api.credits": ["capacity_credit"],
    "api.inspection": ["inspect"],
    "api.runs": ["Result", "check", "run"],
    "api.sustain_h_payments": ["sustain_h_settle"],
    "api.sustain_h_portfolios": ["sustain_h_baseline", "sustain_h_enrol"],
    "api.tariffs": ["dtou"],
    "api.triad_search": ["triads"],
    "federation.guests": ["Simulator"],
    "report.statements.statement": ["Findings"],
    "scenarios.catalogue": ["init", "list_scenarios"],
}
"""The rest are in `api.studies`."""


def __getattr__(name: str) -> Any:
    """Import on first use, so that `cosim --help` does not wait for pandas and pandapower."""
    if name == "__version__":
        return import_module("importlib.metadata").version("gb-cosim")
    if name not in __all__:
        raise AttributeError(f"module 'cosim' has no attribute '{name}'")
    home = next((home for home, names in _HOMES.items() if name in names), "api.studies")
    found = getattr(import_module(f"cosim.{home}"), name)
    if not isinstance(found, type):
        found = import_module("cosim.api.twins").twin(found)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return __all__
