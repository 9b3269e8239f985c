"""An aggregator's side of Sustain-H: it chooses targets, and schedules homes to keep under them."""

from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from cosim.agents.operators.aggregator.order_book import OrderBook
from cosim.agents.operators.operator import Office
from cosim.agents.orders import SUSTAIN_H
from cosim.agents.policies.aggregator import ScheduleView, TargetView
from cosim.agents.policies.seat import Seat, within
from cosim.agents.portfolio import Outlook
from cosim.core.arrays import Array, Floats, Ints, frozen
from cosim.core.clock import Clock
from cosim.core.messages import NO_CAUSE
from cosim.core.units import DAY, HALF_HOUR, HOUR, MINUTE, NEVER
from cosim.services.sustain_h import WINDOWS, baseline_kw, season_of

_TERMS = np.dtype([("season", "U6"), ("window", "U7"), ("baseline_kw", "f8"), ("target_kw", "f8")])
_LEAD_MS = HOUR  # assumed: a schedule is sent this far ahead, and again as the window opens
_CARS_THAT_CAN_WAIT = {"morning": 0.5, "evening": 0.85}  # assumed: the rest must charge to leave


class Terms(NamedTuple):
    """An aggregator's offer, or its contract, with a row for each season and window."""

    seller: int
    rows: Array

    def row(self, delivery: "Delivery") -> Any:
        is_it = (self.rows["season"] == delivery.season) & (self.rows["window"] == delivery.window)
        return next(iter(self.rows[is_it]), None)


class Delivery(NamedTuple):
    """One window of one weekday."""

    day: date
    season: str
    window: str
    periods: range


def deliveries(clock: Clock, windows: tuple[str, ...]) -> list[Delivery]:
    """Those that lie wholly within the run, in order."""

    def place(period: int) -> tuple[date, str]:
        local = clock.local(clock.period_start(period))
        minute = 60 * local.hour + local.minute
        inside = (name for name in windows if WINDOWS[name][0] <= minute < WINDOWS[name][1])
        return local.date(), next(inside, "")

    found, first = [], int(clock.period_start(0) < 0)
    for (day, window), run in groupby(range(first, clock.period(clock.end_ms)), place):
        periods, season = list(run), season_of(day)
        if window and season and day.weekday() < 5:
            opens, closes = WINDOWS[window]
            if 30 * len(periods) == closes - opens:
                found.append(Delivery(day, season, window, range(periods[0], periods[-1] + 1)))
    return found


class SustainDesk:
    """`members` are its homes in the portfolio, and `rows` the same in the order book."""

    def __init__(
        self,
        office: Office,
        seat: Seat,
        outlook: Outlook,
        members: Ints,
        book: OrderBook,
        rows: Ints,
    ) -> None:
        self._settings, self._clock = office.rules.sustain_h, office.context.clock
        self._seat, self._outlook, self._members = seat, outlook, members
        self._book, self._rows = book, rows
        self._owns = frozen(outlook.owns[:, members])
        self._deliveries = deliveries(self._clock, self._settings.windows)
        self._terms = Terms(0, np.zeros(0, _TERMS))
        self._cause = NO_CAUSE
        self._next = 0
        self._schedule: tuple[Ints, Ints] | None = None
        self.wake_ms = NEVER
        if not self._deliveries:
            office.context.note(
                "Sustain-H does nothing, as the run holds no whole window of a weekday from "
                "November to July."
            )

    @cached_property
    def offer(self) -> Array:
        """Its targets, which are chosen as the run starts."""
        rows = []
        for period in dict.fromkeys((d.season, d.window) for d in self._deliveries):
            days = [
                self._expected_kw(d) for d in self._deliveries if (d.season, d.window) == period
            ]
            usual_kw, least_kw = np.max(days, axis=(0, 2)).tolist()
            cars, pumps, _ = self._owns.sum(axis=1).tolist()
            base_kw = baseline_kw(*period, len(self._members), cars, pumps)
            view = TargetView(0, *period, base_kw, usual_kw, least_kw, self._settings.margin)
            rows.append((*period, base_kw, self._seat.ask("target", view, _checked_target)))
        return np.array(rows, _TERMS)

    def sign(self, now: int, terms: Terms, cause: int) -> None:
        self._terms, self._cause, self.wake_ms = terms, cause, now

    def is_held(self, start_ms: int, end_ms: int, for_dso: bool) -> bool:
        """Its homes may not serve the DSO in season, nor anyone else during a window."""
        clock = self._clock
        if for_dso:
            return any(season_of(clock.local(t).date()) for t in (max(start_ms, 0), end_ms - 1))
        first, last = clock.period(start_ms), clock.period(end_ms - 1)
        return any(d.periods.start <= last and first < d.periods.stop for d in self._deliveries)

    def act(self, now: int) -> None:
        self.wake_ms = NEVER
        for delivery in self._deliveries[self._next :]:
            start_ms, end_ms = self._span_ms(delivery)
            if now < start_ms - _LEAD_MS:
                self.wake_ms = start_ms - _LEAD_MS
                return
            if now < end_ms and (terms := self._terms.row(delivery)) is not None:
                self.send(now, delivery, float(terms["target_kw"]))
                if now < start_ms:
                    self.wake_ms = start_ms
                    return
            self._next, self._schedule = self._next + 1, None

    def send(self, now: int, delivery: Delivery, target_kw: float) -> None:
        start_ms, end_ms = self._span_ms(delivery)
        if self._schedule is None:
            usual_kw, least_kw = self._expected_kw(delivery)
            terms = (now, start_ms, end_ms, target_kw, self._settings.margin)
            view = ScheduleView(*terms, usual_kw, least_kw, *self._owns)
            self._schedule = self._seat.ask("schedule", view, _checked_schedule)
        from_ms, until_ms = np.zeros((2, len(self._book.orders)), np.int64)
        from_ms[self._rows], until_ms[self._rows] = self._schedule
        self._book.orders["paced_ms"][self._rows] = end_ms
        kw = (until_ms > from_ms).astype(float)
        self._book.send(now, SUSTAIN_H, kw, (from_ms, until_ms), now, self._cause)

    def _span_ms(self, delivery: Delivery) -> tuple[int, int]:
        start = self._clock.period_start
        return start(delivery.periods.start), start(delivery.periods.stop)

    def _expected_kw(self, delivery: Delivery) -> tuple[Floats, Floats]:
        """In each half hour, with homes left alone and with all of them scheduled."""
        outlook = self._outlook
        cars, pumps, batteries = self._owns
        home_kw, car_kw, pump_kw, sun = outlook.shapes[:, delivery.periods]
        size = outlook.size[self._members]
        hours = len(delivery.periods) * HALF_HOUR / HOUR
        # A battery already covers its home's own demand.
        own_kw = home_kw * size[~batteries].sum()
        own_kw -= sun * outlook.solar_kw[self._members][~batteries].sum()
        usual_kw = own_kw + car_kw * cars.sum() + pump_kw * size[pumps].sum()
        relief_kw = _CARS_THAT_CAN_WAIT[delivery.window] * car_kw * cars.sum()
        relief_kw += np.minimum(pump_kw, outlook.pump_kwh / hours) * size[pumps].sum()
        return usual_kw, usual_kw - relief_kw - outlook.battery_kwh / hours * batteries.sum()


def _checked_target(view: TargetView, answer: float) -> float:
    return float(within(answer, -view.baseline_kw, np.array(view.baseline_kw)))


def _checked_schedule(view: ScheduleView, answer: Any) -> tuple[Ints, Ints]:
    """To the minute, as homes step by the minute."""
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise ValueError("it must return two things: when each home starts, and when it ends")
    latest_ms = np.full(len(view.has_car), float(view.end_ms + DAY))
    start_ms, end_ms = (
        within(ms, 0, latest_ms).astype(np.int64) // MINUTE * MINUTE for ms in answer
    )
    return start_ms, end_ms
