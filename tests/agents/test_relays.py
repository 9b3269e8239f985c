"""Frequency response in homes, against the timings of Samarakoon (2012)."""

import numpy as np
import pandas as pd
import pytest

from cosim.core.units import HOUR, MINUTE, SECOND
from support.customers import drive, homes
from support.models import context

EVERYONE = {"cold": 1, "wet": 1, "cooking": 1}
TEATIME = "2026-01-14 17:00"


def dip(crossings, minutes=10, count=400, **settings):
    """Homes that see the frequency cross at the given ticks, and the share off in each group."""
    response = EVERYONE | settings.pop("frequency_response", {})
    model = homes(context(TEATIME, 5 * HOUR), count, frequency_response=response, **settings)
    now, off = 0, {}
    while now < minutes * MINUTE:
        if now in crossings:
            model.relays.sense(now, crossings[now])
        model.advance(now, [])
        off[now / SECOND] = model.relays.switch(now).mean(axis=1)
        now = min([model.next_ms(), *(time for time in crossings if time > now)])
    model.finish(now)
    return model, pd.DataFrame(off).T


def last_back_s(off):
    return [off.index[np.flatnonzero(off[group]).max() + 1] for group in off]


@pytest.mark.parametrize(("hz", "groups"), [(49.71, 0), (49.69, 1), (49.49, 2), (49.29, 3)])
def test_each_group_trips_below_its_own_frequency(hz, groups):
    assert dip({0: hz}, minutes=1)[1].max().tolist() == [1] * groups + [0] * (3 - groups)


def test_homes_switch_off_over_the_range_of_their_delays_on_the_fine_step():
    cold = dip({0: 49.6}, minutes=1, count=4000)[1][0]
    assert cold.loc[:0.24].max() == 0
    assert cold[1.12] == pytest.approx((1.12 - 0.25) / 1.75, abs=0.03)
    assert cold[2.0] == 1
    assert all(round(time * 1000) % 20 == 0 for time in cold.index)


def test_the_longest_times_off_are_300_210_and_120_seconds():
    instant = {"min_delay": "0 s", "max_delay": "0 s"}
    assert last_back_s(dip({0: 49.0}, frequency_response=instant)[1]) == [300, 210, 120]


def test_a_quick_recovery_cuts_out_the_monitoring_time():
    instant = {"min_delay": "0 s", "max_delay": "0 s"}
    off = dip({0: 49.0, 5000: 49.9}, frequency_response=instant)[1]
    assert last_back_s(off) == [30 + 90 + 30, 30 + 60 + 30, 30 + 30 + 30]


def test_a_group_waits_for_the_higher_ones():
    off = dip({0: 49.6, 5000: 49.9, 100_000: 49.2}, count=50)[1]
    assert (off[0][off[1] == 1] == 1).all()
    assert last_back_s(off)[0] > last_back_s(off)[1]


@pytest.mark.parametrize(("between_hz", "trips_again"), [(49.9, False), (49.99, True)])
def test_relays_arm_again_only_once_the_frequency_is_back(between_hz, trips_again):
    off = dip({0: 49.6, 5000: between_hz, 400_000: 49.6})[1][0]
    assert off.loc[200:400].max() == 0
    assert off.loc[400:].max() == trips_again


def test_interrupted_cycles_resume_so_that_every_home_uses_the_same_energy():
    model = dip({12_340: 49.0}, minutes=8)[0]
    assert model.shed_kwh > 3
    # Any cycle that was held is over within its own length.
    model, calm = dip({12_340: 49.0}, minutes=130)[0], homes(context(TEATIME, 5 * HOUR), 400)
    drive(calm, 130)
    assert model.metered_kwh == pytest.approx(calm.metered_kwh, abs=1e-9)


def test_cold_appliances_shed_1600_mw_nationally():
    model = dip({0: 49.6}, minutes=1, count=20_000)[0]
    assert model.figures()["frequency_shed_national_mw"] == pytest.approx(1600, rel=0.03)


def test_the_policy_none_sheds_nothing():
    assert dip({0: 48.0}, minutes=1, policy="none")[0].shed_kwh == 0
