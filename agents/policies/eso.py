"""The ESO's decisions: reserve, response on generators and load control. Powers are national."""

import math
from dataclasses import dataclass

import numpy as np

from cosim.agents.policies.base import AgentPolicy
from cosim.agents.policies.registry import register
from cosim.core.arrays import Array, Floats, Ints
from cosim.core.units import MINUTE, SECOND
from cosim.services.auction import expected_price
from cosim.services.merit_order import fill
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ

_NEAR_ENOUGH = 1e-4
_LEAST_BROADCAST_MS = 30 * SECOND  # assumed: as long as a home's own controller stays off


@dataclass(frozen=True)
class OfferView:
    """One block's offers from the DERMS. An offer's kW times its `scale` is its size in GB."""

    now_ms: int
    service: str
    """`response`, which is bought first if any is wanted, or `reserve`."""
    offers: Array
    need_kw: float
    age_ms: int
    """Since the DERMS sent them."""


@dataclass(frozen=True)
class ReserveView:
    now_ms: int
    frequency_hz: float
    """Measured in the control room."""
    held_kw: float
    called_kw: float
    trigger_hz: float
    ramp_kw: float
    """The most to change the call by in a minute."""
    hold_ms: int


@dataclass(frozen=True)
class PictureView:
    """What homes' reports say."""

    now_ms: int
    frequency_hz: float
    sheddable_kw: Floats
    """What groups I to III draw where they are enrolled and armed."""
    age_ms: float
    """The mean age of each kW in that; NaN while there is none."""
    usual_kw: float
    """What `eso.response` would hold if that were so."""
    held_kw: float
    """Infinite until the first decision."""


@dataclass(frozen=True)
class ShedView:
    now_ms: int
    frequency_hz: float
    trigger_hz: float
    release_hz: float
    sending_ms: float
    """How long the broadcast has been going; NaN if it is not."""


@dataclass(frozen=True)
class BandView:
    """The DERMS's ten bands for each half hour in which the ESO has a need, in kW or kvar."""

    now_ms: int
    service: str
    """`active` or `reactive`."""
    start_ms: Ints
    need: Floats
    """For each half hour, the lowest and the highest, with 0 between them."""
    amounts: Floats
    """By half hour and band, the lowest and the highest that may be instructed."""
    cost_gbp_h: Floats
    """By half hour and band, with the expected use."""
    most_gbp: float
    """The most to pay for a MW or Mvar and an hour, over half a band's width."""


@dataclass(frozen=True)
class NeedView:
    """Powers are kW + j kvar more from the supply point to the grid."""

    now_ms: int
    need_kva: complex
    low_kva: complex
    high_kva: complex
    """With `low_kva`, the ends of the bands that it holds."""


@register("default")
class EsoPolicy(AgentPolicy):
    """Holds the cheapest reserve. After a low frequency, ramps it up, holds it, and ramps down."""

    role = "eso"
    _until_ms = 0
    _changed_ms = -MINUTE

    def award(self, view: OfferView) -> Floats:
        """The kW, in the simulated area, to accept from each offer."""
        offers = view.offers
        order = np.argsort(expected_price(offers, "eso"), kind="stable")
        return np.asarray(
            fill(offers["kw"] * offers["scale"], order, view.need_kw) / offers["scale"]
        )

    def call(self, view: ReserveView) -> float:
        """The kW to call. Asked when the frequency crosses the trigger, each minute while it is
        low or reserve is called, each half hour, and whenever the ESO acts for another reason."""
        if view.frequency_hz < view.trigger_hz:
            self._until_ms = view.now_ms + view.hold_ms
        wanted_kw = view.held_kw if view.now_ms < self._until_ms else 0.0
        if wanted_kw == view.called_kw or view.now_ms < self._changed_ms + MINUTE:
            return view.called_kw
        self._changed_ms = view.now_ms
        return float(
            np.clip(wanted_kw, view.called_kw - view.ramp_kw, view.called_kw + view.ramp_kw)
        )

    def nominate(self, view: BandView) -> Ints:
        """For each half hour, the band to take, from 1 to 10, or 0 for none."""
        low, high = np.moveaxis(view.amounts, 2, 0)
        # What no band can meet is met as nearly as can be.
        need = np.clip(view.need, low[:, -1:], high[:, -1:]) * (1 - _NEAR_ENOUGH)
        is_short = (low > need[:, :1]) | (high < need[:, 1:])
        is_cheap = 2000 * view.cost_gbp_h <= view.most_gbp * np.maximum(high - low, 1e-9)
        affordable = np.cumprod(is_cheap, axis=1).sum(axis=1)
        return np.asarray(np.minimum(is_short.sum(axis=1) + need.any(axis=1), affordable))

    def instruct(self, view: NeedView) -> complex:
        """The change to ask of the DERMS. Asked while it holds a band: when its need changes, each
        half hour, and whenever the ESO acts for another reason."""
        return view.need_kva

    def hold(self, view: PictureView) -> float:
        """The kW of primary response to hold on generators. Asked when reports arrive and each
        minute, if there is a reporting scheme or an `eso.response.need`."""
        # Plant cannot be moved in time to matter during an event.
        is_event = abs(view.frequency_hz - NOMINAL_HZ) > OPERATIONAL_HZ
        return view.held_kw if is_event and view.held_kw < math.inf else view.usual_kw

    def shed(self, view: ShedView) -> bool:
        """Whether to broadcast the command to switch off. Asked when the frequency crosses a level
        and each second while it is sent, if any home is under central control."""
        if math.isnan(view.sending_ms):
            return view.frequency_hz < view.trigger_hz
        return view.frequency_hz < view.release_hz or view.sending_ms < _LEAST_BROADCAST_MS


@register("none")
class _NoReserve(EsoPolicy):
    def award(self, view: OfferView) -> Floats:
        return np.zeros(len(view.offers))

    def nominate(self, view: BandView) -> Ints:
        return np.zeros(len(view.start_ms), np.int64)
