"""Cars, heat pumps, batteries and panels, and how homes take orders."""

import numpy as np
import pandas as pd
import pytest

from cosim.agents.orders import CONSTRAINT, SUSTAIN_H
from cosim.core.messages import SENT
from cosim.core.units import DAY, HOUR, MINUTE
from support.customers import drive, homes, order
from support.models import SHARED, context, needs_shared

ALL = {"share": 1}


def extra_kw(count, minutes, stop=None, start="2026-01-14 00:00", outdoors=None, **device):
    """The mean device's demand. With `stop`, it is under orders until that minute."""
    model = homes(context(start, minutes * MINUTE), count, outdoors, **device)
    inboxes = {0: order(model, 1, until_ms=stop * MINUTE)} if stop else {}
    without = drive(homes(context(start, minutes * MINUTE), count), minutes)
    return (drive(model, minutes, inboxes) - without) / count, model


@needs_shared
def test_cars_follow_the_electric_nation_weekday_to_which_they_were_fitted():
    trial = pd.read_csv(SHARED / "data/ev/electric_nation_Weekday_level2_avg1200.csv").iloc[
        :1440, 1
    ]
    error = extra_kw(20_000, 1440, cars=ALL)[0] - 0.7 * trial
    assert np.sqrt(np.mean(error**2)) < 0.1 * 0.7 * trial.mean()


def test_paused_cars_take_the_same_energy_later_and_all_leave_full():
    kw, model = extra_kw(500, 1080, stop=240, start="2026-01-14 17:00", cars=ALL)
    alone = extra_kw(500, 1080, start="2026-01-14 17:00", cars=ALL)[0]
    assert kw[:240].sum() < 0.15 * alone[:240].sum()
    assert kw[240] > 0.44 * 0.7 * 7.36  # all that plugged in from 17:00 to 21:00
    assert kw.sum() == pytest.approx(alone.sum())
    assert model.relief.payback_kwh == pytest.approx(model.relief.delivered_kwh.sum())
    assert model.devices.cars.short == 0


@pytest.mark.parametrize("protected", [True, False])
def test_cars_under_an_endless_order_leave_short_only_if_departure_is_not_protected(protected):
    cars = ALL | {"protect_departure": protected}
    short = extra_kw(200, 1080, stop=1080, start="2026-01-14 17:00", cars=cars)[
        1
    ].devices.cars.short
    assert short == 0 if protected else short > 70  # about 85 plug in that evening


def test_heat_pumps_meet_the_published_daily_heat():
    kw = extra_kw(1000, 1440, outdoors="3 C", heat_pumps=ALL)[0]
    assert kw.sum() / 60 == pytest.approx((97.2 - 5.88 * 3) / (2.4 + 0.06 * 3), rel=0.02)


def test_a_home_cools_to_the_edge_of_its_band_and_no_further():
    model = extra_kw(50, 600, stop=600, outdoors="0 C", heat_pumps=ALL | {"comfort_band": "1.5 C"})[
        1
    ]
    assert model.devices.heat_pumps.cooling_c == pytest.approx(1.5, abs=1e-3)
    assert 50 * 7 < model.devices.heat_pumps.cold_hours < 50 * 9.5


def test_a_cooled_home_warms_up_again_having_saved_only_what_it_did_not_leak():
    model = extra_kw(50, 600, stop=60, outdoors="5 C", heat_pumps=ALL)[1]
    assert model.devices.heat_pumps.cooling_c == pytest.approx(0, abs=1e-6)
    assert 0.9 < model.relief.payback_kwh / model.relief.delivered_kwh.sum() < 1


def test_a_battery_gives_no_more_than_it_holds_and_refills_with_its_loss():
    kw, model = extra_kw(20, 1440, stop=300, start="2026-01-14 05:30", batteries=ALL)
    assert kw[0] == pytest.approx(-3.68)
    assert kw[:300].sum() / 60 == pytest.approx(-10)
    assert kw[300:].sum() / 60 == pytest.approx(10 / 0.9)
    assert model.devices.batteries.stored_kwh[1] == pytest.approx(10)


def test_panels_give_most_at_midsummer_noon_and_nothing_at_night():
    kw = extra_kw(10, 1440, start="2026-06-21 00:00+00:00", solar=ALL)[0]
    assert kw.argmin() == pytest.approx(720, abs=1)
    assert -kw.min() == pytest.approx(3.5 * 0.5 * np.cos(np.radians(52 - 23.44)), rel=1e-3)
    assert kw[:200] == pytest.approx(0)


def test_an_old_or_repeated_order_never_undoes_a_newer_one():
    model = homes(context(), 5, heat_pumps=ALL)
    start, stop = order(model, 1, version=1), order(model, 0, version=2)
    model.advance(0, start + start)
    assert (model.called_kw == 1).all()
    assert model.orders.starts.sum() == 5
    model.advance(1000, stop + start)
    assert (model.called_kw == 0).all()


def test_an_order_ends_by_itself():
    model = homes(context(), 5, heat_pumps=ALL)
    drive(model, 20, {0: order(model, 1, until_ms=10 * MINUTE)})
    relief = model.context.recorder.table("demand")["dso_relief_kw"]
    assert (relief > 0).tolist() == [True] * 10 + [False] * 10


def test_meters_stop_and_fall_silent_without_supply():
    model = homes(context(end_ms=2 * HOUR), 100)
    kw = drive(model, 120, supplies={20: np.array([False, True]), 70: np.array([True, True])})
    assert model.metered_kwh.sum() == pytest.approx((kw[:20].sum() + kw[70:].sum()) / 60)
    (readings,) = model.siting.outbox.drain()
    assert ((readings.header[:, SENT] // (10 * MINUTE)) == 9).all()
    half_hours_kwh = [kw[70:90].sum() / 60, 0, kw[:20].sum() / 60, 0]
    assert readings.body["energy_kwh"].sum(axis=0) == pytest.approx(half_hours_kwh, rel=1e-5)


def test_a_home_never_has_both_a_washer_and_a_washer_dryer():
    owned = [set(home.appliances) for home in homes(context(end_ms=DAY), 2700).agents]
    assert not any({"washer", "washer-dryer"} <= names for names in owned)
    assert sum("washer" in names for names in owned) == 2108


def test_under_sustain_h_a_heat_pump_spreads_its_band_over_the_window():
    def cooling_c(service, paced_ms):
        model = homes(context("2026-01-14 16:00", 2 * HOUR), 20, "0 C", heat_pumps=ALL)
        drive(model, 120, {0: order(model, 1, service=service, paced_ms=paced_ms)})
        return model.devices.heat_pumps.cooling_c

    assert cooling_c(SUSTAIN_H, 4 * HOUR) == pytest.approx(1, abs=0.02)
    assert cooling_c(CONSTRAINT, 4 * HOUR).min() > 1.5
