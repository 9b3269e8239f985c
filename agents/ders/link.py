"""A DER's end of its link to the DERMS and the DSO: bids, set-points and its record of delivery."""

import numpy as np

from cosim.agents.bands import SET_POINT, SET_POINT_BYTES, VOLTAGE_ORDER, Delivery, parts
from cosim.agents.ders.bids import Bidder
from cosim.agents.siting import Siting
from cosim.core.arrays import Complexes, Floats, Ints
from cosim.core.clock import Clock
from cosim.core.messages import RECEIVER, Messages
from cosim.core.units import NEVER

_BID_BYTES, _PERIOD_BYTES, _PERIODS_SENT = 100, 16, 4  # assumed


class _SetPoints:
    """One sender's newest, by service. NaN is none. Each lapses unless it is sent again."""

    def __init__(self, count: int, lasts_ms: int) -> None:
        self.values: Floats = np.full((2, count), np.nan)
        self._version = np.full(count, -1)
        self._until_ms = np.full(count, NEVER)
        self._lasts_ms, self.lapses_ms = lasts_ms, NEVER

    def take(self, now: int, rows: Ints, batch: Messages) -> None:
        version = batch.body["version"]
        np.maximum.at(self._version, rows, version)
        newest = version == self._version[rows]
        rows, values = rows[newest], batch.body["values"][newest].T
        self.values[:, rows] = values
        self._until_ms[rows] = np.where(np.isnan(values).all(axis=0), NEVER, now + self._lasts_ms)
        self.lapses_ms = int(self._until_ms.min())

    def lapse(self, now: int) -> int:
        """Returns how many did."""
        if now < self.lapses_ms:
            return 0
        lapsed = self._until_ms <= now
        self.values[:, lapsed], self._until_ms[lapsed] = np.nan, NEVER
        self.lapses_ms = int(self._until_ms.min())
        return int(lapsed.sum())


class Link:
    """`derms` holds changes in kW and kvar. `dso` holds a cap in kW and the kvar, and overrules."""

    KINDS = ("band_tender", SET_POINT, VOLTAGE_ORDER)

    def __init__(self, clock: Clock, siting: Siting, bidder: Bidder, fall_back_ms: int) -> None:
        self._clock = clock
        self._siting = siting
        self._bidder = bidder
        count = len(siting.bus)
        self.derms, self.dso = _SetPoints(count, fall_back_ms), _SetPoints(count, fall_back_ms)
        self._given_kwh = np.zeros((_PERIODS_SENT, 2, count))
        self._period = 0
        self.fall_backs = 0
        self.cut_kwh, self.is_used = 0.0, False
        """It has had a set-point. Until then it has nothing to do."""

    @property
    def next_ms(self) -> int:
        return min(self.derms.lapses_ms, self.dso.lapses_ms)

    def read(self, now: int, batch: Messages) -> None:
        if batch.kind == "band_tender":
            self._bid(now, batch)
        else:
            self.is_used = True
            points = self.derms if batch.kind == SET_POINT else self.dso
            points.take(now, batch.header[:, RECEIVER] - self._siting.node[0], batch)

    def _bid(self, now: int, tenders: Messages) -> None:
        first, made = self._siting.node[0], {}
        for message in tenders:
            day, service, periods, _ = message.content
            if (day, service) not in made:
                made[day, service] = self._bidder.bids(day, service, periods)
            bid = made[day, service].of(message.receiver - first)
            size_bytes = _BID_BYTES + _PERIOD_BYTES * len(periods)
            self._siting.outbox.send_one(
                "band_bid", message.receiver, message.sender, now, size_bytes, bid, message.id
            )

    def advance(self, now: int, given_kva: Complexes, cut_kw: Floats, hours: float) -> None:
        """Count what was given and curtailed, and tell settlement at the end of a half hour."""
        self._given_kwh[0] += np.abs(parts(given_kva)) * hours
        self.cut_kwh += float(cut_kw.sum()) * hours
        self.fall_backs += self.derms.lapse(now) + self.dso.lapse(now)
        if self._clock.period(now) > self._period:
            siting, period = self._siting, self._clock.period(now - 1)
            has_news = self._given_kwh.any(axis=(0, 1)) & (now < self._clock.end_ms)
            for row in np.flatnonzero(has_news):
                delivery = Delivery(period, self._given_kwh[..., row].copy())
                settlement = siting.nodes.find("settlement")[0]
                siting.outbox.send_one(
                    "delivery", siting.node[row], settlement, now, SET_POINT_BYTES, delivery
                )
            self._given_kwh = np.roll(self._given_kwh, 1, axis=0)
            self._given_kwh[0], self._period = 0, self._clock.period(now)
