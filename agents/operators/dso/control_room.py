"""What the DSO knows of the network, by exact telemetry or by its estimate."""

import numpy as np

from cosim.agents.bands import Picture
from cosim.agents.operators.dso.observer import Observer
from cosim.agents.operators.dso.regulator import Regulator
from cosim.agents.operators.dso.telemetry import limit_substation, substation_limits
from cosim.agents.operators.operator import Operator
from cosim.core.messages import Message
from cosim.core.units import NEVER
from cosim.simulators.grid.areas import Areas

_CAUTION = 3
"""Assumed: standard deviations of voltage that the DERMS is not told of as headroom. That keeps it
clear of where the DSO's own policies step in."""


class ControlRoom:
    """`headroom` is the latest value for each limit, and NaN until there is one. `measured_ms`,
    `transit_ms` and `report_id` are for each substation's part of it.

    It has an `observer` if it estimates, and a `regulator` if its policy acts on voltage. It
    passes what it knows on to the DERMS if it `shares`.
    """

    observer: Observer | None = None
    regulator: Regulator | None = None
    shares = False

    def __init__(self, dso: Operator, areas: Areas) -> None:
        self._dso, self._limits = dso, substation_limits(areas)
        self.substation = limit_substation(areas)
        self._first_node = int(dso.office.topology.nodes.of("substation")[0])
        self.headroom = np.full(len(self.substation), np.nan)
        self.measured_ms, self.transit_ms, self.report_id = np.full((3, len(self._limits)), -1)
        self._doubt = np.zeros(len(self.substation))
        self._shares_ms = NEVER

    @property
    def is_watching(self) -> bool:
        """Whether it has work to do on every report."""
        return bool(self.observer or self.shares)

    def take(self, now: int, message: Message) -> None:
        if self.observer:
            self.observer.take(now, message)
            return
        station = message.sender - self._first_node
        values = message.content
        if message.sent_ms > self.measured_ms[station] and not np.isnan(values).all():
            self.headroom[self._limits[station]] = values
            self._learn(now, station, message.sent_ms, message.id)

    def act(self, now: int) -> int:
        """Returns when it must act next."""
        if (observer := self.observer) and (belief := observer.act(now)):
            if belief.sees_enough:
                self.headroom[:] = belief.headroom
                self._doubt[-2 * len(belief.sd_pu) :] = np.tile(100 * _CAUTION * belief.sd_pu, 2)
                self._learn(now, slice(None), belief.measured_ms, observer.cause)
            if self.regulator:
                self.regulator.act(belief)
        if now >= self._shares_ms:
            dso = self._dso
            self._shares_ms = NEVER
            picture = Picture(self.headroom - self._doubt, self.measured_ms[self.substation])
            dso.send(now, "telemetry:picture", dso.office.topology.node("derms"), picture)
        return min(self._shares_ms, observer.due_ms if observer else NEVER)

    def _learn(self, now: int, stations: int | slice, measured_ms: int, report_id: int) -> None:
        self.measured_ms[stations], self.report_id[stations] = measured_ms, report_id
        self.transit_ms[stations] = now - measured_ms
        if self.shares:
            is_whole = (self.measured_ms == measured_ms).all()
            wait_ms = 0 if is_whole else self._dso.office.rules.dso.telemetry_ms // 2
            self._shares_ms = min(self._shares_ms, now + wait_ms)
