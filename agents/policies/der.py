"""A DER's local control of reactive power."""

from dataclasses import dataclass

import numpy as np

from cosim.agents.policies.base import PopulationPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Floats

_CURVE_PU, _CURVE_SHARE = (0.94, 0.97, 1.03, 1.06), (1, 0, 0, -1)  # assumed
GAIN = 0.3  # a full step each minute would hunt on a weak network


@dataclass(frozen=True)
class DerView:
    """What each DER measures at its own terminals. Powers are positive when injecting."""

    now_ms: int
    voltage_pu: Floats
    """From the last power flow; NaN before the first and without supply."""
    p_kw: Floats
    q_kvar: Floats
    limit_kvar: Floats
    """The most that it can inject or absorb at this output."""


def volt_var_share(voltage_pu: Floats) -> Floats:
    """Of its range, what a DER on the default curve comes to inject."""
    share = np.interp(voltage_pu, _CURVE_PU, _CURVE_SHARE)
    share[np.isnan(share)] = 0
    return np.asarray(share)


@register("default")
class DerPolicy(PopulationPolicy):
    """Volt-var control, with a dead band."""

    role = "der"

    def reactive(self, view: DerView) -> Floats:
        """The kvar for each DER to inject. Asked once a minute."""
        wanted_kvar = volt_var_share(view.voltage_pu) * view.limit_kvar
        return view.q_kvar + GAIN * (wanted_kvar - view.q_kvar)


@register("none")
class _UnityPowerFactor(DerPolicy):
    def reactive(self, view: DerView) -> Floats:
        return np.zeros(len(view.p_kw))
