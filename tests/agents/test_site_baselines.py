"""Settlement's baselines, on a history that is known."""

import numpy as np
import pytest

from cosim.agents.settlement.baselines import SiteBaselines
from cosim.core.units import DAY
from support.models import context

SITE, NOBODY = np.array([0]), np.zeros(0, int)


def paid_kwh(kw, called, symmetric=False, start="2026-01-14 00:00"):
    """A site that drew 101 kW the day before the run, 102 the day before that, and so on."""
    clock = context(start, 3 * DAY).clock
    first = clock.local_minute(0) // 1440
    baselines = SiteBaselines(clock, 1, lambda site, slots: 100.0 + first - slots // 48, symmetric)
    found = [
        baselines.relief_kwh(period, np.array([each / 2]), SITE if period in called else NOBODY)
        for period, each in enumerate(kw)
    ]
    return np.concatenate(found).tolist()


# The ten working days before 14 January skip weekends and New Year's Day. Those with most energy
# are the oldest: 6, 5 and 2 January, and 31 and 30 December.
HIGH_FIVE_KW = 100 + (8 + 9 + 12 + 14 + 15) / 5


@pytest.mark.parametrize(
    ("before_kw", "symmetric", "baseline_kw"),
    [(90, False, HIGH_FIVE_KW), (90, True, 90), (130, False, 130), (130, True, 130)],
)
def test_high_five_of_ten_with_each_adjustment(before_kw, symmetric, baseline_kw):
    kw = [0] * 30 + [before_kw] * 4 + [40]
    assert paid_kwh(kw, {34}, symmetric) == pytest.approx([(baseline_kw - 40) / 2])


def test_payback_from_one_call_does_not_raise_the_baseline_of_the_next():
    kw = [90] * 20 + [40] + [300] * 4 + [40]
    assert paid_kwh(kw, {20, 25}) == pytest.approx([(HIGH_FIVE_KW - 40) / 2] * 2)


def test_a_day_with_a_call_or_a_gap_is_left_out_and_any_other_counts():
    day, next_day = [500.0] * 48, [0] * 20 + [40]
    without, counted = (HIGH_FIVE_KW - 40) / 2, ((500 + 108 + 109 + 112 + 114) / 5 - 40) / 2
    assert paid_kwh(day + next_day, {68}) == pytest.approx([counted])
    assert paid_kwh(day + next_day, {30, 68})[1] == pytest.approx(without)
    assert paid_kwh([np.nan, *day[1:], *next_day], {68}) == pytest.approx([without])


def test_without_the_readings_for_the_adjustment_there_is_no_baseline():
    assert np.isnan(paid_kwh([90] * 18 + [np.nan, 90, 40], {20})).all()


def test_a_run_that_starts_within_a_half_hour_has_the_rest_of_it_from_history():
    # Its first reading covers ten minutes, at 100 kW.
    found = paid_kwh([100 / 3, 40], {1}, symmetric=True, start="2026-01-14 09:50")
    assert found == pytest.approx([(100 - 40) / 2])
