from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cosim.core.clock import WEEK_MINUTES, Clock
from cosim.core.moments import parse_date_time, parse_moment
from cosim.core.units import DAY, HOUR, MINUTE


def clock(start):
    return Clock(parse_date_time(start), 3 * DAY)


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2026-01-14 16:30", datetime(2026, 1, 14, 16, 30, tzinfo=UTC)),
        ("2026-07-14 16:30", datetime(2026, 7, 14, 15, 30, tzinfo=UTC)),
        ("2026-07-14T16:30Z", datetime(2026, 7, 14, 16, 30, tzinfo=UTC)),
        ("2026-10-25 01:30+01:00", datetime(2026, 10, 25, 0, 30, tzinfo=UTC)),
        ("7:05", time(7, 5)),
        ("17:30:01.25", time(17, 30, 1, 250_000)),
        ("90 min", timedelta(minutes=90)),
    ],
)
def test_a_moment_is_london_time_unless_it_has_an_offset(text, moment):
    assert parse_moment(text) == moment


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2026-03-29 01:30", "does not exist in London"),
        ("2026-10-25 01:30", "happens twice in London"),
        ("2026-02-30 12:00", "is not a date and time"),
        ("0001-01-01 00:00", "out of range"),
        ("01/02/2026", "is not a time"),
        ("25:00", "is not a time"),
        ("90", "is not a time"),
        ("1e30 d", "is not a time"),
    ],
)
def test_a_doubtful_moment_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_moment(text)


@pytest.mark.parametrize(
    ("start", "text", "tick"),
    [
        ("2026-01-14 12:00", "16:30", 270 * MINUTE),
        ("2026-01-14 12:00", "11:00", -HOUR),
        ("2026-01-14 12:00", "2026-01-15 12:00", DAY),
        ("2026-01-14 12:00", "1500 ms", 1500),
        ("2026-07-14 00:00", "00:30", 30 * MINUTE),
        ("2026-03-29 00:00", "12:00", 11 * HOUR),
        ("2026-10-25 00:00", "12:00", 13 * HOUR),
    ],
)
def test_ticks_count_elapsed_time_across_clock_changes(start, text, tick):
    assert clock(start).resolve(text) == tick


def test_times_are_shown_on_londons_clock():
    assert clock("2026-03-29 00:00").show(HOUR) == "2026-03-29 02:00:00+01:00"
    assert clock("2026-01-14 00:00").show(1020) == "2026-01-14 00:00:01.020+00:00"


def test_settlement_periods_follow_the_half_hours_of_the_day():
    run = clock("2026-01-14 16:20")
    assert [run.period(ms) for ms in (0, 10 * MINUTE - 1, 10 * MINUTE)] == [0, 0, 1]
    assert [run.period_start(period) for period in (0, 2)] == [-20 * MINUTE, 40 * MINUTE]
    assert run.next_period_start(10 * MINUTE) == 40 * MINUTE


@pytest.mark.parametrize(
    "start", ["2026-01-14 00:00", "2026-03-28 12:20:30", "2026-07-01 00:00", "2026-10-24 09:45"]
)
def test_the_minute_of_the_week_matches_the_time_zone_database(start):
    run, minutes = clock(start), np.arange(-1440, 3 * 1440)
    london = ZoneInfo("Europe/London")
    moments = [(run.start + timedelta(minutes=m)).astimezone(london) for m in minutes.tolist()]
    local = run.local_minutes(minutes)
    expected = [1440 * m.weekday() + 60 * m.hour + m.minute for m in moments]
    assert (local % WEEK_MINUTES).tolist() == expected
    assert [run.local_minute(m * MINUTE) for m in minutes.tolist()] == local.tolist()
    latest = dict(zip(local.tolist(), minutes.tolist(), strict=True))
    assert run.run_minutes(local).tolist() == [latest[minute] for minute in local.tolist()]


def test_the_day_of_the_year_starts_again_in_january():
    assert clock("2025-12-31 12:00").day_of_year(np.array([0, 1080])).tolist() == [364.5, 0.25]
