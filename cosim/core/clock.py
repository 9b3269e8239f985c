"""The run's one clock: whole milliseconds since the start."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.errors import Key, Problem
from cosim.core.moments import LONDON, parse_moment, to_utc
from cosim.core.units import DAY, HALF_HOUR, HOUR, MINUTE

WEEK_MINUTES = 7 * 1440
_MS = timedelta(milliseconds=1)
_MARGIN_HOURS = 24 * 14


@dataclass(frozen=True)
class Clock:
    """Converts between ticks, UTC, London clock time and settlement half hours."""

    start: datetime
    end_ms: int

    @cached_property
    def epoch_ms(self) -> int:
        return round(self.start.timestamp() * 1000)

    def local(self, time_ms: int) -> datetime:
        return (self.start + time_ms * _MS).astimezone(LONDON)

    def show(self, time_ms: int) -> str:
        return self.local(time_ms).isoformat(" ", "milliseconds" if time_ms % 1000 else "seconds")

    def resolve(self, text: str) -> int:
        """The tick of a moment in a scenario. A bare clock time falls on the run's first date."""
        moment = parse_moment(text)
        if isinstance(moment, time):
            moment = to_utc(datetime.combine(self.local(0).date(), moment))
        return (moment if isinstance(moment, timedelta) else moment - self.start) // _MS

    def tick(self, text: str, key: Key, problems: list[Problem]) -> int:
        """As `resolve`, but a time that a clock change skips or repeats goes to `problems`."""
        try:
            return self.resolve(text)
        except ValueError as error:
            problems.append(Problem(str(error), key))
            return 0

    def period(self, time_ms: int) -> int:
        """The number of the settlement half hour; the run starts in number 0."""
        return (time_ms + self.epoch_ms % HALF_HOUR) // HALF_HOUR

    @property
    def periods(self) -> int:
        """How many half hours the run touches."""
        return self.period(self.end_ms - 1) + 1

    def period_start(self, period: int) -> int:
        return period * HALF_HOUR - self.epoch_ms % HALF_HOUR

    def period_ms(self, period: int) -> int:
        """How long it lasts, which is less for the first if the run starts within it."""
        return min(self.period_start(period + 1), HALF_HOUR)

    def next_period_start(self, time_ms: int) -> int:
        return self.period_start(self.period(time_ms) + 1)

    @cached_property
    def shifts(self) -> tuple[Ints, int]:
        """What to add to a minute of the run to get `local_minutes`, for each hour from the
        given minute on. It reaches a fortnight beyond each end of the run."""
        first_ms = -(self.epoch_ms % HOUR) - _MARGIN_HOURS * HOUR
        hours = range(self.end_ms // HOUR + 2 * _MARGIN_HOURS)
        summer = [bool(self.local(first_ms + hour * HOUR).dst()) for hour in hours]
        monday = (self.epoch_ms + 3 * DAY) // MINUTE  # 1 January 1970 was a Thursday
        return monday + 60 * np.array(summer, dtype=np.int64), -(-first_ms // MINUTE)

    def local_minutes(self, minutes: Ints) -> Ints:
        """For minutes of the run, London clock minutes since a Monday's midnight long ago."""
        shifts, first = self.shifts
        return minutes + shifts[np.clip((minutes - first) // 60, 0, len(shifts) - 1)]

    def run_minutes(self, local: Ints) -> Ints:
        """The inverse of `local_minutes`. The hour that the clocks repeat is the later one."""
        guess = local - self.shifts[0].min()
        return np.asarray(local - (self.local_minutes(guess) - guess))

    def local_minute(self, time_ms: int) -> int:
        shifts, first = self.shifts
        minute = time_ms // MINUTE
        return minute + int(shifts[(minute - first) // 60])

    def day_of_year(self, minutes: Ints) -> Floats:
        """Days since 1 January in UTC, with the fraction of the day."""
        times = (self.epoch_ms + minutes * MINUTE).astype("datetime64[ms]")
        return np.asarray((times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D"))
