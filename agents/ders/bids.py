"""What each DER can promise the DERMS a day ahead, and what it asks for that."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cosim.agents.bands import BAND_SERVICES, UNITS, BandBids
from cosim.agents.ders.settings import BATTERY, SOLAR, DerSettings
from cosim.agents.measured import Measured
from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.clock import Clock
from cosim.core.context import Context
from cosim.core.errors import Problem
from cosim.core.units import HALF_HOUR, MINUTE, end_of
from cosim.simulators.capability.sgens import USUAL_PRICES

# All assumed. Each has an entry for each kind.
AVAILABILITY_GBP_MWH, UTILISATION_GBP_MWH = np.array([7, 6, 0]), np.array([220, 140, 60])
_SPREAD = 0.5  # of reactive prices, either way


class DerPlan(NamedTuple):
    kind: Ints
    size_kw: Floats
    rating_kva: Floats
    most_kvar: Floats

    def limit_kvar(self, p_kw: Floats) -> Floats:
        """The most that each can inject or absorb at these outputs."""
        room_kvar = np.sqrt(np.maximum(self.rating_kva**2 - p_kw**2, 0))
        return np.asarray(np.minimum(room_kvar, self.most_kvar))


class Absences:
    """The DERs' timed outages. What is wrong with them is added to `problems`."""

    def __init__(
        self, settings: DerSettings, count: int, clock: Clock, problems: list[Problem]
    ) -> None:
        self._count = count
        rows = []
        for i, outage in enumerate(settings.outages):
            start_ms = clock.tick(outage.start, ("ders", "outages", i, "start"), problems)
            end_ms = end_of(start_ms, outage.duration_ms)
            if outage.der >= count:
                remedy = f"They run from 0 to {count - 1}." if count else "Add one."
                key = ("ders", "outages", i, "der")
                problems.append(Problem(f"there is no DER {outage.der}. {remedy}", key))
            rows.append((outage.der, start_ms, end_ms, outage.planned))
        self._der, self._start_ms, self._end_ms, self._planned = (
            np.array(rows, np.int64).reshape(-1, 4).T
        )
        self.times = sorted({*self._start_ms.tolist(), *self._end_ms.tolist()})

    def is_in(self, start_ms: int, end_ms: int, as_planned: bool = False) -> Bools:
        """For all of this time."""
        is_out = (
            (self._start_ms < end_ms) & (start_ms < self._end_ms) & (self._planned >= as_planned)
        )
        return ~np.isin(np.arange(self._count), self._der[is_out])


class Unasked:
    """What each DER makes with no orders. Those that `follow` the sun or a file make any.

    `measured` has shares of their sizes, by each DER's place among the `named` ones.
    """

    def __init__(
        self, plan: DerPlan, sun: Floats, measured: Mapping[int, Measured], named: int
    ) -> None:
        minutes = np.arange(len(sun))
        rows = [len(plan.kind) - named + n for n in measured]
        self._shares = np.column_stack([0 * sun, sun, *(x.at(minutes) for x in measured.values())])
        self._source = (plan.kind == SOLAR).astype(np.int64)
        self._source[rows] = 2 + np.arange(len(rows))
        self._size_kw, self.follow = plan.size_kw, self._source > 0

    def kw(self, minutes: int | slice) -> Floats:
        return np.asarray(self._shares[minutes].take(self._source, axis=-1) * self._size_kw)


class Bidder:
    def __init__(
        self,
        context: Context,
        settings: DerSettings,
        plan: DerPlan,
        absences: Absences,
        unasked: Unasked,
    ) -> None:
        self._clock, self._plan, self._absences = context.clock, plan, absences
        self._unasked = unasked
        self._storage_ms = settings.storage_ms
        count = len(plan.kind)
        spread = 1 + _SPREAD * (2 * context.stream("DER price").uniform(np.arange(count)) - 1)
        active = AVAILABILITY_GBP_MWH[plan.kind], UTILISATION_GBP_MWH[plan.kind]
        self._prices = np.array([active, np.outer(USUAL_PRICES[UNITS[1]], spread)])
        for row, der in enumerate(settings.named, count - len(settings.named)):
            if own := der.active_bid:
                self._prices[0, :, row] = own.availability_gbp_mwh, own.utilisation_gbp_mwh
            if bid := der.reactive_bid:
                self._prices[1, :, row] = bid.availability_gbp_mvarh, bid.utilisation_gbp_mvarh

    def bids(self, day: int, service: int, periods: Ints) -> BandBids:
        """A reactive range holds whatever the DER's output, and a battery lasts all these times."""
        plan, follows = self._plan, self._unasked.follow
        lasting = min(self._storage_ms / (len(periods) * HALF_HOUR), 1)
        ranges = np.zeros((2, len(periods), len(follows)))
        for row, period in enumerate(periods.tolist()):
            start_ms = max(self._clock.period_start(period), 0)
            end_ms = self._clock.period_start(period + 1)
            made_kw = self._unasked.kw(slice(start_ms // MINUTE, end_ms // MINUTE))
            if BAND_SERVICES[service] == "active":
                more_kw = plan.size_kw * np.where(plan.kind == BATTERY, lasting, ~follows)
                ranges[:, row] = -made_kw.min(axis=0), more_kw
            else:
                kvar = plan.limit_kvar(np.where(follows, made_kw.max(axis=0), plan.size_kw))
                ranges[:, row] = -kvar, kvar
            ranges[:, row] *= self._absences.is_in(start_ms, end_ms, as_planned=True)
        return BandBids(day, service, *ranges, *self._prices[service])
