"""The DERMS's decisions: what the network can spare for the ESO, and who answers its call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Complexes, Floats
from cosim.services.merit_order import fill


@dataclass(frozen=True)
class ScreenView:
    """One block's bids, and the DERMS's own model of the network to try them on."""

    now_ms: int
    bids: Array
    secure: Callable[[Floats], Floats]
    """Given a kW for each bid, the most of those that can be called together, by AC power flow."""


@dataclass(frozen=True)
class InstructionView:
    now_ms: int
    contracts: Array
    national_kw: float
    """What the ESO has called."""
    age_ms: float
    """Since it made that call; NaN before any."""


@dataclass(frozen=True)
class SetPointView:
    """The ESO's instruction within its bands. Powers are kW + j kvar, positive when injected."""

    now_ms: int
    wanted_kva: complex
    """The change at the supply point."""
    low_kva: Complexes
    high_kva: Complexes
    """With `low_kva`, what each DER has bid and can still give. Both are 0 for a silent one."""
    given_kva: Complexes
    """What each last said that it was giving."""
    age_ms: Floats
    """Of that report; NaN before any."""
    picture_age_ms: float
    """Of the DSO's last word on the network."""
    secure: Callable[[complex], Complexes]
    """The cheapest set-points that come as near to such a change as the limits allow."""


@register("default")
class DermsPolicy(AgentPolicy):
    """Offers all that the network can carry, and meets calls fastest first."""

    role = "derms"
    band_share: Annotated[float, Field(ge=0, le=1)] = 1.0
    """Of each DER's bid, the share to build bands from."""

    def screen(self, view: ScreenView) -> Floats:
        """The kW of each bid to offer the ESO."""
        return view.secure(view.bids["kw"])

    def set_points(self, view: SetPointView) -> Complexes:
        """What each DER is to give for the bands.

        Asked while there is an instruction: when it or the DERs in reach change, and each time
        that the DSO reports.
        """
        return view.secure(view.wanted_kva)

    def dispatch(self, view: InstructionView) -> Floats:
        """The kW, in the simulated area, to call from each contract.

        Asked each half hour, and whenever a message arrives.
        """
        contracts, scale = view.contracts, view.contracts["scale"]
        order = np.lexsort((contracts["utilisation_gbp_mwh"], contracts["notice_ms"]))
        return np.asarray(fill(contracts["kw"] * scale, order, view.national_kw) / scale)


@register("none")
class _NoOffers(DermsPolicy):
    band_share = 0.0

    def screen(self, view: ScreenView) -> Floats:
        return np.zeros(len(view.bids))
