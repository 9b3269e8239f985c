"""Measures a site's response and payback from its meter readings, against its baseline."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.units import DAY, HOUR, TIME, round_up
from cosim.input.calls_file import Call
from cosim.input.series.reading import Meters
from cosim.input.tables import times
from cosim.services import baseline
from cosim.services.baseline import ADJUSTMENT_MS, PAYBACK_MS

ADJUSTMENTS = {"symmetric": True, "asymmetric": False}


@dataclass(frozen=True)
class Event:
    """The steps from the adjustment to the end of the payback, and which are in each part."""

    call: Call
    choice: baseline.Choice
    days: list[date]
    step_ms: int
    times_ms: Ints
    actual_kw: Floats
    baseline_kw: Floats
    before: Bools
    steady: Bools
    after: Bools
    notes: list[str]

    def shift_kw(self, symmetric: bool) -> float:
        actual_kw, baseline_kw = self.actual_kw[self.before], self.baseline_kw[self.before]
        return baseline.adjustment_kw(actual_kw, baseline_kw, symmetric)

    def measures(self, symmetric: bool) -> dict[str, float | None]:
        """Those in contracted units need a contract, and payback needs all its readings."""
        shift_kw, contract_kw = self.shift_kw(symmetric), self.call.contract_kw or np.nan
        fall_kw = self.baseline_kw + shift_kw - self.actual_kw
        response_kw = fall_kw[self.steady]
        payback_kw = np.maximum(-fall_kw[self.after], 0) if self.after.any() else np.array([np.nan])
        found = {
            "adjustment_kw": shift_kw,
            "baseline_kw": self.baseline_kw[self.steady].mean() + shift_kw,
            "response_kw": response_kw.mean(),
            "response": response_kw.mean() / contract_kw,
            # Step by step, so that too much at one time does not make up for a late start.
            "response_clipped": np.clip(response_kw / contract_kw, 0, 1).mean(),
            "payback_peak_kw": payback_kw.max(),
            "payback_peak": payback_kw.max() / contract_kw,
            "payback_kwh": payback_kw.sum() * self.step_ms / HOUR,
        }
        return {name: None if np.isnan(value) else float(value) for name, value in found.items()}


class Site:
    """One meter's days, without those of `calls` and those `left_out`."""

    def __init__(
        self, meters: Meters, calls: Sequence[Call], left_out: Collection[date], x: int, y: int
    ) -> None:
        self._meters, self._calls, self._rule = meters, calls, (x, y)
        day_of = times.to_london(meters.times_ms) // DAY
        first, day_of = times.moment(meters.first_ms).date(), day_of - day_of[0]
        self.days = [first + timedelta(days=n) for n in range(day_of[-1] + 1)]
        self._energy = np.bincount(day_of, meters.values[0]).astype(np.float64)
        # A day on which the clocks change has the wrong length to be ranked with the rest.
        whole = (np.bincount(day_of) == DAY // meters.step_ms) & ~np.isnan(self._energy)
        called = {times.moment(ms).date() for c in calls for ms in (c.start_ms, c.end_ms - 1)}
        self.usable = whole & [day not in called and day not in left_out for day in self.days]

    def measure(self, call: Call, ramp_ms: int = 0) -> Event | str:
        """The event, or why it cannot be measured. Only whole steps count, in each part."""
        step_ms, others = self._meters.step_ms, [c for c in self._calls if c is not call]
        told_ms = (call.start_ms - call.notice_ms) // step_ms * step_ms
        over_ms = round_up(call.end_ms, step_ms)
        times_ms = np.arange(told_ms - ADJUSTMENT_MS, over_ms + PAYBACK_MS, step_ms)
        actual_kw = self._meters.at(times_ms)[0]
        before, after = times_ms < told_ms, times_ms >= over_ms
        steady = (times_ms >= call.start_ms + ramp_ms) & (times_ms + step_ms <= call.end_ms)
        if not steady.any():
            return f"its steady part holds no whole reading of {TIME.format(step_ms)}"
        if (missing := np.isnan(actual_kw) & (before | steady)).any():
            return f"there is no reading for {times.moment(times_ms[missing][0]):%Y-%m-%d %H:%M}"
        day = times.moment(call.start_ms).date()
        like_ms = self._same_clock_times(times_ms, day)
        like_kw = self._meters.at(like_ms.ravel())[0].reshape(like_ms.shape)
        # Near midnight the span reaches into the next or the last day, which must be clear too.
        clear = ~(np.isnan(like_kw) | self._within(like_ms, self._calls, 0)).any(axis=1)
        choice = baseline.choose_days(
            self.days, self._energy, self.usable & clear, day, *self._rule
        )
        if choice is None:
            kind = "working" if baseline.is_working_day(day) else "non-working"
            return f"there are too few whole {kind} days without events for a baseline"
        notes = []
        if self._within(times_ms[before], others, PAYBACK_MS).any():
            notes.append("an earlier event or its payback falls in the hours of its adjustment")
        if (overtaken := np.logical_or.accumulate(after & self._within(times_ms, others, 0))).any():
            after &= ~overtaken
            notes.append("its payback is counted only until the next event")
        if np.isnan(actual_kw[after]).any():
            notes.append("its payback is not known, for lack of readings")
        if call.start_ms % step_ms or call.end_ms % step_ms:
            notes.append("readings that lie only partly within it are left out")
        days, baseline_kw = [self.days[n] for n in choice.indices], like_kw[choice.indices].mean(0)
        parts = before, steady, after
        return Event(call, choice, days, step_ms, times_ms, actual_kw, baseline_kw, *parts, notes)

    def _same_clock_times(self, times_ms: Ints, day: date) -> Ints:
        """A row for each of the site's days."""
        clock_ms = times.to_london(times_ms) + times.midnights_ms(self.days)[:, None]
        clock_ms -= times.midnights_ms([day])
        return times.from_london(clock_ms.ravel())[0].reshape(clock_ms.shape)

    def _within(self, times_ms: Ints, calls: Sequence[Call], later_ms: int) -> Bools:
        """Which steps overlap one of the events, or the `later_ms` after it."""
        within = np.zeros(times_ms.shape, bool)
        for call in calls:
            started = times_ms + self._meters.step_ms > call.start_ms
            within |= started & (times_ms < call.end_ms + later_ms)
        return within

    def errors_kw(
        self, span_ms: tuple[int, int], notice_ms: int
    ) -> tuple[Floats, dict[str, Floats]]:
        """Mean demand in a span of each working day with no event, and each baseline's error."""
        days = [
            d
            for d, ok in zip(self.days, self.usable, strict=True)
            if ok and baseline.is_working_day(d)
        ]
        starts_ms, ends_ms = (times.from_london(times.midnights_ms(days) + ms)[0] for ms in span_ms)
        trials = (
            self.measure(Call(int(a), int(b), notice_ms, None))
            for a, b in zip(starts_ms, ends_ms, strict=True)
        )
        events = [e for e in trials if isinstance(e, Event) and not e.choice.fallback]
        actual_kw = np.array([e.actual_kw[e.steady].mean() for e in events])
        plain_kw = np.array([e.baseline_kw[e.steady].mean() for e in events]) - actual_kw
        errors = {
            name: plain_kw + [e.shift_kw(both) for e in events]
            for name, both in ADJUSTMENTS.items()
        }
        return actual_kw, {"none": plain_kw} | errors
