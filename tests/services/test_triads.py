from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from cosim.services.triads import find_triads, tune_trigger, warnings, winter_of

HALF_HOUR = 1_800_000


def ms(*parts):
    return int(datetime(*parts, tzinfo=UTC).timestamp()) * 1000


def winter(peaks=()):
    """From 22 October 2010 to February, flat but for the peaks, by the parts of their time."""
    times_ms = np.arange(ms(2010, 10, 22), ms(2011, 3, 1), HALF_HOUR)
    kw = np.ones(len(times_ms))
    for parts, value in dict(peaks).items():
        kw[times_ms == ms(*parts)] = value
    return times_ms, kw


def day_of(time_ms):
    return date(1970, 1, 1) + timedelta(milliseconds=int(time_ms))


def test_a_winter_runs_from_november_to_february():
    times = [(2011, 10, 31, 23, 30), (2011, 11, 1), (2012, 2, 29, 23, 30), (2012, 3, 1)]
    assert [winter_of(ms(*parts)) for parts in times] == [None, 2011, 2011, None]


def test_triads_need_ten_clear_days_between_them_and_ignore_october():
    peaks = {(2010, 10, 30, 17): 99, (2010, 12, 1, 17): 9, (2010, 12, 11, 23): 8}
    peaks |= {(2010, 12, 12, 1): 7, (2011, 2, 28, 17): 6}
    expected = [ms(2010, 12, 1, 17), ms(2010, 12, 12, 1), ms(2011, 2, 28, 17)]
    assert find_triads(*winter(peaks)).tolist() == expected


def test_a_few_days_have_one_triad_and_october_has_none():
    times_ms, kw = winter()
    assert len(find_triads(times_ms[:600], kw[:600])) == 1
    times_ms, kw = times_ms[:99], kw[:99]
    assert not len(find_triads(times_ms, kw))
    assert warnings(times_ms, kw, tune_trigger(times_ms, kw)).shape == (0, 2)


def test_a_warning_must_beat_ten_days_and_covers_the_higher_neighbour():
    peaks = {(2010, 10, 25, 17): 9, (2010, 11, 4, 17): 8, (2010, 11, 15, 17): 7}
    peaks |= {(2010, 11, 15, 16, 30): 2, (2010, 12, 1, 17): 6, (2010, 12, 1, 17, 30): 2}
    peaks |= {(2010, 12, 2, 17): 6, (2011, 1, 1, 17): 5.9}
    assert warnings(*winter(peaks), 6).tolist() == [
        [ms(2010, 11, 15, 16, 30), ms(2010, 11, 15, 17, 30)],
        [ms(2010, 12, 1, 17), ms(2010, 12, 1, 18)],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_random_winters_with_gaps_agree_with_a_slow_search(seed):
    random, times_ms = np.random.default_rng(seed), winter()[0]
    times_ms = times_ms[random.random(len(times_ms)) < 0.05]
    kw = random.random(len(times_ms))
    rows = sorted(zip(kw, times_ms, map(day_of, times_ms), strict=True), reverse=True)
    in_winter = [row for row in rows if row[2].month != 10]
    triads = []
    for _, time_ms, day in in_winter:
        if len(triads) < 3 and all(abs((day - day_of(t)).days) >= 11 for t in triads):
            triads.append(time_ms)
    assert find_triads(times_ms, kw).tolist() == sorted(triads)

    records = [
        (value, time_ms)
        for value, time_ms, day in in_winter
        if not any(v > value and 0 <= (day - d).days <= 10 for v, _, d in rows)
    ]
    trigger_kw = tune_trigger(times_ms, kw, 4)
    assert trigger_kw == records[3][0] and tune_trigger(times_ms, kw, 999) == records[-1][0]
    peaks_ms = sorted(time_ms for _, time_ms in records[:4])
    for (start, end), peak_ms in zip(warnings(times_ms, kw, trigger_kw), peaks_ms, strict=True):
        assert start <= peak_ms < end == start + 2 * HALF_HOUR
