"""The DERMS's decisions: what the network can spare for the ESO, and who answers its call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Bools, Floats
from cosim.services.merit_order import fill

_HALVINGS = 7
_ROUNDS = 4


@dataclass(frozen=True)
class ScreenView:
    """One block's bids, and the DERMS's own model of the network to try them on."""

    now_ms: int
    bids: Array
    harmful: Callable[[Floats], Bools]
    """By AC power flow with these kW called: the bids that eat into a limit's margin."""


@dataclass(frozen=True)
class InstructionView:
    now_ms: int
    contracts: Array
    national_kw: float
    """What the ESO has called."""
    age_ms: float
    """Since it made that call; NaN before any."""


@register("default")
class DermsPolicy(AgentPolicy):
    """Cuts back the bids that would harm the network, and meets calls fastest first."""

    role = "derms"

    def screen(self, view: ScreenView) -> Floats:
        """The kW of each bid to offer the ESO."""
        kw = np.array(view.bids["kw"])
        for _ in range(_ROUNDS):
            if not (harmful := view.harmful(kw)).any():
                return kw
            safe, step = 0.0, 0.5
            for _ in range(_HALVINGS):
                is_harmful = (
                    view.harmful(np.where(harmful, (safe + step) * kw, kw)) & harmful
                ).any()
                safe, step = safe + step * (not is_harmful), step / 2
            kw[harmful] *= safe
        return np.asarray(kw * (not view.harmful(kw).any()))

    def dispatch(self, view: InstructionView) -> Floats:
        """The kW, in the simulated area, to call from each contract.

        Asked each half hour, and whenever a message arrives.
        """
        contracts, scale = view.contracts, view.contracts["scale"]
        order = np.lexsort((contracts["utilisation_gbp_mwh"], contracts["notice_ms"]))
        return np.asarray(fill(contracts["kw"] * scale, order, view.national_kw) / scale)


@register("none")
class _NoOffers(DermsPolicy):
    def screen(self, view: ScreenView) -> Floats:
        return np.zeros(len(view.bids))
