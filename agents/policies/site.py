"""What industrial and commercial sites set out to give."""

from dataclasses import dataclass

import numpy as np

from cosim.agents.policies.base import PopulationPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class SiteView:
    """Arrays have an entry for each site."""

    now_ms: int
    order_kw: Floats
    """The aggregator's order in force, or 0."""
    order_age_ms: Floats
    """Since the measurement behind the last order; NaN before any."""
    kind: Array
    """`diesel`, `chp`, `hvac` or `pumping`."""
    size_kw: Floats
    notice_ms: Ints


@register("default")
class SitePolicy(PopulationPolicy):
    """Does as it is ordered."""

    role = "site"

    def respond(self, view: SiteView) -> Floats:
        """The kW of relief for each site to aim for, once its notice has run.

        Asked whenever an order arrives or ends.
        """
        return view.order_kw


@register("none")
class _NoResponse(SitePolicy):
    def respond(self, view: SiteView) -> Floats:
        return np.zeros(len(view.order_kw))
