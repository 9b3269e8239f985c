"""The agents' decisions. Subclass a policy, `register` it, and name it in a scenario."""

from cosim.agents.policies.aggregator import AggregatorPolicy
from cosim.agents.policies.der import DerPolicy
from cosim.agents.policies.derms import DermsPolicy
from cosim.agents.policies.dso import DsoPolicy
from cosim.agents.policies.eso import EsoPolicy
from cosim.agents.policies.household import HouseholdPolicy
from cosim.agents.policies.registry import register

__all__ = [
    "AggregatorPolicy",
    "DerPolicy",
    "DermsPolicy",
    "DsoPolicy",
    "EsoPolicy",
    "HouseholdPolicy",
    "register",
]
