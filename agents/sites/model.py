"""The population of businesses: their ordinary demand, and the relief that sites give.

Classes, notice and payback follow Low Carbon London report D4 (Tindemans and others, 2014).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cosim.agents.customers import Customers, Draw
from cosim.agents.measured import Measured
from cosim.agents.members import Plant
from cosim.agents.policies.seat import Seat, choose, within
from cosim.agents.policies.site import SiteView
from cosim.agents.portfolio import Asset, Enrolment
from cosim.agents.shapes import in_season, week, wintriness
from cosim.agents.sites.settings import CHP, HVAC, KINDS, PUMPING, SiteSettings
from cosim.agents.siting import Siting
from cosim.core.arrays import Complexes, Floats, Ints, frozen, sum_by
from cosim.core.context import Context, Figures
from cosim.core.units import HOUR, MINUTE, NEVER, round_up
from cosim.planning.presets import QUANTILES
from cosim.services.baseline import PAYBACK_MS


class _Class(NamedTuple):
    notice_minutes: tuple[int, int]  # assumed, within the published 2-30
    availability_gbp_mwh: float  # assumed
    utilisation_gbp_mwh: float  # assumed


_CLASSES = (
    _Class((2, 10), 8, 250),
    _Class((5, 20), 6, 120),
    _Class((15, 30), 4, 200),
    _Class((5, 30), 4, 180),
)
_LATE_SHARE, _LATEST_MS = 0.25, 15 * MINUTE  # assumed
_WINTER_PAYBACK, _SUMMER_PAYBACK, _MOST_PAYBACK = 1.75, 2.3, 8  # published: HVAC's peaks
_PAYBACK_SHARE = 0.5  # published: Martínez Ceseña, Good and Mancarella, for small businesses
_PUMP_CATCH_UP = 0.5  # assumed: pumping makes up all that it missed, at this share of its order
_FULLY_FLEXIBLE = 0.6  # assumed: below this share of its peak, a site has less demand to turn down

# Fitted: shares of the peak for Elexon's profile class 7 (Electricity Association, 1997).
_WINTER = week(
    ".35 .34 .33 .33 .32 .34 .43 .57 .77 .9 .98 1 1 .99 .96 .94 .92 .86 .73 .64 .54 .47 .43 .39",
    ".33 .31 .3 .29 .29 .29 .32 .4 .51 .6 .64 .68 .67 .66 .64 .62 .61 .56 .49 .46 .45 .43 .4 .37",
)
_SUMMER = week(
    ".27 .26 .25 .25 .24 .25 .32 .46 .62 .75 .84 .88 "
    ".89 .89 .87 .85 .8 .74 .61 .53 .44 .41 .36 .32",
    ".28 .26 .25 .24 .24 .24 .28 .34 .43 .53 .56 .61 .6 .6 .59 .57 .54 .48 .4 .37 .38 .37 .34 .31",
)


class SitePlan(NamedTuple):
    kind: Ints
    size_kw: Floats
    peak_kw: Floats
    """The peak demand behind each site's meter."""
    business_kw: Floats
    """The peak of all business demand at each bus, the sites' included."""


class Site(Plant):
    kinds = KINDS

    @property
    def notice_ms(self) -> int:
        return int(self.model.notice_ms[self.row])


class Sites(Customers):
    """`responses` holds, for any kind of site, measured responses in contracted units.

    `measured_kw` is by each site's place among the named ones.
    """

    name, member = "sites", Site

    def __init__(
        self,
        context: Context,
        settings: SiteSettings,
        siting: Siting,
        plan: SitePlan,
        step_ms: int,
        responses: Mapping[str, Floats],
        measured_kw: Mapping[int, Measured] | None = None,
    ) -> None:
        rows = np.arange(len(siting.bus))
        first = len(siting.bus) - len(settings.named)
        self._measured = {first + n: kw for n, kw in (measured_kw or {}).items()}
        unused_kw = plan.peak_kw * np.isin(rows, list(self._measured))
        business_kw = plan.business_kw - sum_by(siting.bus, unused_kw, len(plan.business_kw))
        plan = plan._replace(peak_kw=plan.peak_kw - unused_kw, business_kw=business_kw.clip(min=0))
        super().__init__(context, siting, rows, settings.represents)
        self.plan, self._step_ms = plan, step_ms
        least, most = np.array([c.notice_minutes for c in _CLASSES])[plan.kind].T
        minutes = least + context.stream("site notice").uniform(rows) * (most - least + 1)
        self.notice_ms = minutes.astype(np.int64) * MINUTE
        self._generates, self._cools = plan.kind <= CHP, plan.kind == HVAC
        self._responses, self._variation = responses, settings.variation
        self._payback_habit = context.stream("site payback").gamma(2, rows)
        self._payback_peak = np.full(len(rows), _PUMP_CATCH_UP)
        self._slot, self._own_peak_kw, self._peak_kw = -1, plan.peak_kw, plan.business_kw
        self._owed_share = np.where(self._cools, _PAYBACK_SHARE, plan.kind == PUMPING)
        self._starts_ms = np.full(len(rows), NEVER)
        self._delivery, self._owed_kwh, self._payback_kw, self._given_kw = np.zeros((4, len(rows)))
        self._event_kw, self._aim_kw = np.zeros((2, len(rows)))
        self.seat = Seat(choose("site", settings), self.desk, "site", "the sites")
        self._terms = tuple(map(frozen, (np.array(KINDS)[plan.kind], plan.size_kw, self.notice_ms)))
        self._kw, self._energy_kwh = np.zeros((2, len(rows)))
        self._shape = self._shape_at(np.arange(context.clock.end_ms // MINUTE + 1))

    def enrolment(self) -> Enrolment:
        members, kind = self._members(), self.plan.kind
        members["kind"] = np.array(KINDS)[kind]
        members["notice_ms"] = self.notice_ms
        dearness = 0.8 + 0.4 * self.context.stream("site cost").uniform(self.enrolled)
        for price in ("availability_gbp_mwh", "utilisation_gbp_mwh"):
            members[price] = np.array([getattr(c, price) for c in _CLASSES])[kind] * dearness
        busy = np.minimum(self._shape_at(self._period_middles) / _FULLY_FLEXIBLE, 1)
        assets = [
            Asset(
                np.flatnonzero(which), self.plan.size_kw[which], np.full(which.sum(), np.inf), shape
            )
            for which, shape in ((self._generates, np.ones(len(busy))), (~self._generates, busy))
        ]
        return Enrolment(members, assets)

    def expected_kva(self, minute: int) -> Complexes:
        used_kw = self.plan.business_kw * self._shape_at(np.array([minute]))
        if self._measured:
            used_kw += sum_by(self.siting.bus, self._measured_kw(minute), self.buses)
        return self._demand(used_kw, 0, used_kw).kva

    def earlier_kw(self, site: int, slots: Ints) -> Floats:
        """What a site's meter showed, with no orders, in half hours of clock time."""
        middles = self.context.clock.run_minutes(30 * slots + 15)
        if measured := self._measured.get(site):
            return np.asarray(measured.at(middles[:, None] + np.arange(-15, 15)).mean(axis=1))
        shape = self._shape_at(middles)
        return np.asarray(self.plan.peak_kw[site] * shape * self._varied(site, slots))

    def next_ms(self) -> int:
        return min(super().next_ms(), self._next_start_ms(self._starts_ms))

    def figures(self) -> Figures:
        return {"sites": self.count}

    def _take_prompt(self, now: int) -> bool:
        return super()._take_prompt(now) or now == 0

    def _on_change(self, now: int) -> None:
        view = SiteView(now, frozen(self.called_kw), self._order_ages_ms(now), *self._terms)
        self._aim_kw = self.seat.ask("respond", view, lambda v, kw: within(kw, 0, v.size_kw))
        self._act_alone(self._aim_kw > 0)

    def _starts(self, now: int, rows: Ints) -> Ints:
        return self._starts_ms[rows]

    def _run(self, now: int, hours: float) -> Draw:
        plan, shape = self.plan, self._shape[now // MINUTE]
        self._energy_kwh += self._kw * hours
        bus = self.siting.bus
        if (slot := self.context.clock.local_minute(now) // 30) != self._slot:
            self._slot, self._own_peak_kw = slot, plan.peak_kw * self._varied(self.enrolled, slot)
            self._peak_kw = plan.business_kw + sum_by(
                bus, self._own_peak_kw - plan.peak_kw, self.buses
            )
        own_kw, wanted_kw = self._own_peak_kw * shape, self._peak_kw * shape
        if self._measured:
            own_kw += (measured_kw := self._measured_kw(now // MINUTE))
            wanted_kw += sum_by(bus, measured_kw, self.buses)
        if not self._is_busy:
            self._kw = own_kw
            return Draw(self._demand(wanted_kw, 0, wanted_kw), self._given_kw)
        self._respond(now, hours, np.maximum(own_kw, 0))
        relief_kw = self._given_kw - self._payback_kw
        self._kw = own_kw - relief_kw
        made_kw = sum_by(bus, relief_kw * self._generates, self.buses)
        used_kw = wanted_kw - sum_by(bus, relief_kw, self.buses) + made_kw
        return Draw(self._demand(used_kw, made_kw, wanted_kw), relief_kw)

    def _respond(self, now: int, hours: float, own_kw: Floats) -> None:
        """Set what each site gives and pays back. It can turn down no more than `own_kw`."""
        called = self._aim_kw > 0
        if (new := called & (self._starts_ms == NEVER)).any():
            self._give_notice(now, np.flatnonzero(new))
        self._starts_ms[~called] = NEVER
        is_on = (self._starts_ms <= now) & self._live
        asked_kw = is_on * self._aim_kw
        self._owed_kwh += (self._given_kw * self._owed_share - self._payback_kw) * hours
        # Payback is in proportion to the most that was called since the site last owed nothing.
        self._event_kw = np.maximum(self._event_kw * (self._owed_kwh > 1e-9), asked_kw)
        # Chillers recover in a burst that is over within two hours, however long they were off.
        most_kwh = self._payback_peak * self._event_kw * PAYBACK_MS / HOUR
        self._owed_kwh = np.maximum(self._owed_kwh, 0)
        np.minimum(self._owed_kwh, most_kwh, out=self._owed_kwh, where=self._cools)
        given_kw = self._delivery * asked_kw
        self._given_kw = np.where(self._generates, given_kw, np.minimum(given_kw, own_kw))
        catching_up = np.minimum(
            self._payback_peak * self._event_kw, self._owed_kwh * HOUR / MINUTE
        )
        self._payback_kw = catching_up * (~is_on & self._live)
        self._is_busy = called.any() or self._event_kw.any()

    def _give_notice(self, now: int, rows: Ints) -> None:
        """A site's luck is keyed by the day, so it does not change with when the order comes."""
        day = self.context.clock.local_minute(now) // 1440
        lateness = self.context.stream("site lateness").uniform(rows, day) / _LATE_SHARE
        late_ms = (lateness * (lateness < 1) * _LATEST_MS).astype(np.int64)
        luck = self.context.stream("site delivery").uniform(rows, day)
        wintry = float(wintriness(self.context.clock, np.array([now // MINUTE]))[0])
        cools = rows[self._cools[rows]]
        mean_peak = wintry * _WINTER_PAYBACK + (1 - wintry) * _SUMMER_PAYBACK
        self._payback_peak[cools] = np.minimum(
            mean_peak * self._payback_habit[cools], _MOST_PAYBACK
        )
        for row, draw, extra_ms in zip(rows, luck, late_ms, strict=True):
            self._delivery[row] = self._response(int(self.plan.kind[row]), draw, wintry)
            self._starts_ms[row] = round_up(now + self.notice_ms[row] + extra_ms, self._step_ms)

    def _response(self, kind: int, luck: float, wintry: float) -> float:
        if (measured := self._responses.get(KINDS[kind])) is not None:
            return float(np.sort(measured)[int(luck * len(measured))])
        usual = np.interp(luck, *QUANTILES[KINDS[kind]])
        summer = np.interp(luck, *QUANTILES["summer-hvac"]) if kind == HVAC else usual
        return float(usual + (1 - wintry) * (summer - usual))

    def _varied(self, sites: Ints | int, slots: Ints | int) -> Floats:
        """A factor on a site's demand, keyed by the clock so that it is the same in any run."""
        daily = self.context.stream("site day").normal(sites, slots // 48)
        own = self.context.stream("site half hour").normal(sites, slots)
        return np.asarray(np.maximum(1 + self._variation * (daily + own / 2), 0))

    def _measured_kw(self, minute: int) -> Floats:
        kw = np.zeros(self.count)
        for site, measured in self._measured.items():
            kw[site] = measured.at(np.array(minute))
        return kw

    def _register(self, now: int) -> Floats:
        return self._energy_kwh.copy()

    def _shape_at(self, minutes: Ints) -> Floats:
        return in_season(_WINTER, _SUMMER, self.context.clock, minutes)
