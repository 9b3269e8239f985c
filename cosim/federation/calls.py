"""Sets what each lot gave beside what the DSO needed of it. No agent sees this.

Settlement's `deliveries` would flatter a bad link: it has no row where a statement was lost, or
where the DSO never learnt that it should call.
"""

from collections.abc import Sequence

import numpy as np

from cosim.agents.customers import Customers
from cosim.agents.operators.dso.agent import Dso
from cosim.agents.operators.market import in_force
from cosim.agents.orders import CONSTRAINT
from cosim.agents.portfolio import Portfolio
from cosim.core.arrays import Floats, sum_by
from cosim.core.context import Context, Figures
from cosim.core.units import HOUR, NEVER
from cosim.simulators.grid.simulator import Moment


class CallAudit:
    """What it sees at a step of the network holds until the next."""

    def __init__(
        self,
        context: Context,
        dso: Dso,
        portfolio: Portfolio,
        populations: Sequence[Customers],
    ) -> None:
        self._context, self._dso = context, dso
        self._portfolio, self._populations = portfolio, populations
        lots = len(portfolio.lots)
        self._since_ms = np.full((2, lots), NEVER)
        self._kw, self._kwh = np.zeros((2, 3, lots))
        """Due, reached and given."""
        self._state, self._hours = np.zeros((2, 2))
        """In need, and in need unawares."""
        self._totals = np.zeros(3)
        self._now_ms, self._day, self._day_ms, self._was_broken = 0, -1, 0, False

    def see(self, moment: Moment) -> None:
        now, dso = moment.now_ms, self._dso
        self._hold(now)
        if (day := self._context.clock.local_minute(now) // 1440) != self._day:
            self._close_day()
            self._day, self._day_ms = day, now
        is_calling = bool(np.count_nonzero(dso.called_kw))
        is_broken = is_known = False
        if any(window.start_ms <= now < window.end_ms for window in dso.windows):
            broken = (moment.headroom < 0) & dso.watch.can_relieve
            is_broken = bool(np.count_nonzero(broken)) or not moment.flow.converged
        if is_broken:
            is_known = len(in_force(dso.contracts, now)) > 0 and bool(
                (dso.room.headroom[broken] < 0).any() if broken.any() else is_calling
            )
        # No link could tell the DSO of a limit within the step at which it breaks.
        is_unaware = is_broken and not is_known and self._was_broken
        self._was_broken = is_broken
        self._state[:] = is_calling or is_unaware, is_unaware
        if is_calling or np.count_nonzero(self._since_ms < NEVER):
            self._kw = self._powers_kw(now)

    def figures(self) -> Figures:
        self._hold(self._context.clock.end_ms)
        self._close_day()
        hours, reached, given = self._totals.tolist()
        return {
            "dso_reach_percent": 100 * reached / hours if hours else None,
            "dso_response_percent": 100 * given / hours if hours else None,
        }

    def _powers_kw(self, now: int) -> Floats:
        portfolio, first = self._portfolio, 0
        ordered_kw, given_kw = np.zeros((2, len(portfolio.lots)))
        for model in self._populations:
            lot, first = portfolio.lot[first:][: len(model.enrolled)], first + len(model.enrolled)
            rows, kw = model.relief.giving_kw(CONSTRAINT)
            given_kw += sum_by(lot[rows], kw, len(given_kw))
            ordered_kw += sum_by(lot[rows], model.orders.kw[rows, CONSTRAINT], len(given_kw))
        asked_kw = np.stack([self._dso.called_kw, ordered_kw])
        self._since_ms = np.where(asked_kw > 0, np.minimum(self._since_ms, now), NEVER)
        due_kw, ready_kw = asked_kw * (now - self._since_ms >= portfolio.lots["notice_ms"])
        # An old order for more than is now wanted earns nothing for the excess.
        reached_kw = np.minimum(due_kw, ready_kw)
        share = given_kw / np.where(ready_kw > 0, ready_kw, np.inf)
        return np.stack([due_kw, reached_kw, reached_kw * share])

    def _hold(self, now: int) -> None:
        hours, self._now_ms = (now - self._now_ms) / HOUR, now
        if self._state[0]:
            self._kwh += self._kw * hours
            self._hours += self._state * hours

    def _close_day(self) -> None:
        (need_h, unaware_h), lots = self._hours.tolist(), np.flatnonzero(self._kwh[0])
        if len(lots) or unaware_h:
            aware, kwh = 1 - unaware_h / need_h, self._kwh[:, lots]
            shares = aware * kwh[1:].sum(axis=1) / (kwh[0].sum() or np.inf)
            self._totals += need_h * np.r_[1, shares]
            nodes, terms = self._dso.office.topology.nodes, self._portfolio.lots[lots]
            sellers = nodes.names(nodes.of("aggregator")[self._portfolio.seller[lots]])
            due, reached, given = kwh if len(lots) else (0.0, 0.0, 0.0)
            self._context.recorder.add(
                "call_outcomes",
                time=self._day_ms,
                seller=sellers if len(lots) else "",
                kind=terms["kind"] if len(lots) else "",
                lot=lots if len(lots) else -1,
                aware=aware,
                due_kwh=due,
                reached_kwh=reached,
                given_kwh=given,
            )
        self._kwh[:], self._hours[:] = 0, 0
