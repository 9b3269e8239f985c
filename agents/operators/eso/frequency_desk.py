"""The ESO's dealings with homes: what it believes that they can shed, and commands to shed it."""

import math

import numpy as np

from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.metering.audit import PictureScore
from cosim.agents.metering.reports import Latest
from cosim.agents.operators.operator import Office
from cosim.agents.operators.settings import HeldResponse, LoadControl
from cosim.agents.policies.eso import PictureView, ShedView
from cosim.agents.policies.seat import Seat
from cosim.core.arrays import Ints, frozen
from cosim.core.messages import Messages
from cosim.core.units import MINUTE, NEVER, SECOND, next_multiple

_COMMAND_BYTES = 160  # assumed


class LoadPicture:
    """`reporters` are the nodes that write to the ESO, and `scale` makes their sum national.

    It knows from their contracts that `local_share` of the homes answer their own meters.
    """

    def __init__(
        self,
        settings: HeldResponse,
        reporters: range,
        scale: float,
        local_share: float,
        score: PictureScore,
    ) -> None:
        self._settings, self._scale, self._local_share = settings, scale, local_share
        self._latest = Latest(reporters, np.zeros(len(reporters), np.int64), 1)
        self._score, self._has_news = score, True
        self.seen_kw, self.held_kw = np.zeros(CYCLING), math.inf
        self.wake_ms = 0

    def read(self, batch: Messages) -> None:
        self._latest.read(batch)
        self._has_news = True

    def act(self, now: int, hz: float, seat: Seat) -> None:
        if not self._has_news and now < self.wake_ms:
            return
        (watts,), (ages_ms,) = self._latest.sums(now)
        self.seen_kw = frozen(watts / 1000 * self._scale)
        age_ms = float(np.average(ages_ms, weights=watts)) if watts.any() else math.nan
        usual_kw = self._settings.to_hold_kw(self.seen_kw, self._local_share)
        view = PictureView(now, hz, self.seen_kw, age_ms, usual_kw, self.held_kw)
        self.held_kw = seat.ask("hold", view, _checked)
        self._score.set_seen(now, self.seen_kw, age_ms, self.held_kw)
        self._has_news, self.wake_ms = False, next_multiple(now, MINUTE)


class Broadcast:
    """Goes round all of GB's meters at an even rate, and writes to those that are in `homes`.

    When it is stopped and started, it goes on from where it was.
    """

    def __init__(self, office: Office, settings: LoadControl, homes: Ints) -> None:
        self._office = office
        self._settings = settings
        self._node = office.topology.node("eso")
        rank = office.context.stream("broadcast order").rank(len(homes))
        order = np.argsort(rank)
        self._homes = homes[order]
        self._turns_ms = (rank[order] * settings.broadcast_ms).astype(np.int64)
        self._at_ms, self._began_ms, self._posted_ms = 0, math.nan, 0
        self.wake_ms = NEVER

    def act(self, now: int, hz: float, seat: Seat) -> None:
        """Posts up to a second's commands ahead, each with its own time of sending."""
        if now < self._posted_ms:
            return
        settings, round_ms = self._settings, self._settings.broadcast_ms
        view = ShedView(now, hz, settings.trigger_hz, settings.release_hz, now - self._began_ms)
        if not seat.ask("shed", view, lambda view, answer: bool(answer)):
            self._began_ms, self.wake_ms = math.nan, NEVER
            return
        self._began_ms = now if math.isnan(self._began_ms) else self._began_ms
        span_ms = min(next_multiple(now, SECOND) - now, round_ms - self._at_ms)
        rows = slice(*self._turns_ms.searchsorted([self._at_ms, self._at_ms + span_ms]))
        sent_ms = now + self._turns_ms[rows] - self._at_ms
        is_in_run = sent_ms < self._office.context.clock.end_ms
        homes, sent_ms = self._homes[rows][is_in_run], sent_ms[is_in_run]
        off_ms = np.full(len(homes), settings.off_for_ms)
        self._office.outbox.send(
            "command", self._node, homes, sent_ms, _COMMAND_BYTES, off_ms=off_ms
        )
        self._at_ms = (self._at_ms + span_ms) % round_ms
        self.wake_ms = self._posted_ms = now + span_ms


def _checked(view: PictureView, answer: float) -> float:
    if not 0 <= (kw := float(answer)) < math.inf:
        raise ValueError(f"it must return zero or more kW, and returned {kw}")
    return kw
