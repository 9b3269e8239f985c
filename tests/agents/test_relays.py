"""Frequency response in homes, against the timings of Samarakoon (2012)."""

import numpy as np
import pandas as pd
import pytest

from cosim.core.messages import Outbox
from cosim.core.units import HOUR, MINUTE, SECOND
from support.customers import drive, homes, order
from support.models import context

EVERYONE = dict.fromkeys(("cold", "wet", "cooking", "inline", "lighting"), 1)
INSTANT = {"delay": {"meter": "0 s"}}
TEATIME = "2026-01-14 17:00"


def dip(crossings, minutes=10, count=400, start=TEATIME, inboxes=None, **settings):
    """Homes that see the frequency cross at the given ticks, and the share off in each group."""
    response = EVERYONE | settings.pop("frequency_response", {})
    model = homes(context(start, 16 * HOUR), count, frequency_response=response, **settings)
    now, off, inboxes = 0, {}, inboxes or {}
    while now < minutes * MINUTE:
        if now in crossings:
            model.relays.sense(now, crossings[now])
        model.advance(now, inboxes[now](model) if now in inboxes else [])
        off[now / SECOND] = model.relays.off.mean(axis=1)
        now = min([model.next_ms(), *(time for time in (*crossings, *inboxes) if time > now)])
    model.finish(now)
    return model, pd.DataFrame(off).T


def last_back_s(off):
    return [off.index[np.flatnonzero(off[group]).max() + 1] for group in off]


@pytest.mark.parametrize(
    ("hz", "groups"), [(49.71, 0), (49.69, 1), (49.49, 2), (49.29, 3), (48.99, 4), (48.89, 5)]
)
def test_each_group_trips_below_its_own_frequency(hz, groups):
    assert dip({0: hz}, 0.2, 50)[1].max().tolist() == [1] * groups + [0] * (5 - groups)


def test_homes_switch_off_over_the_range_of_their_delays_on_the_fine_step():
    cold = dip({0: 49.6}, minutes=0.2, count=4000)[1][0]
    assert cold.loc[:0.249].max() == 0
    assert cold.asof(1.125) == pytest.approx(0.5, abs=0.03)
    assert cold.asof(2.02) == 1
    assert np.diff(cold.loc[0.25:2].index).max() == pytest.approx(0.02)


def test_the_rig_has_all_five_groups_off_in_3_2_to_4_5_seconds():
    _, off = dip({0: 48.8}, 0.1, 2000, frequency_response={"delay": {"preset": "rig"}})
    first_s = [off.index[off[group] > 0][0] for group in off]
    assert first_s == pytest.approx(2.888 + 0.0625 * np.arange(1, 6), abs=0.025)
    assert off.index[off[4] == 1][0] == pytest.approx(4.5, abs=0.025)


def test_a_fast_meter_has_all_five_off_within_200_ms():
    off = dip({0: 48.8}, 0.02, frequency_response={"delay": {"preset": "fast-meter"}})[1]
    assert off.loc[:0.09].to_numpy().max() == 0 and (off.asof(0.215) == 1).all()


def test_a_group_that_trips_alone_does_not_wait_for_the_switching_of_others():
    delay = {"meter": "1 s", "read": "200 ms", "decide": "50 ms", "switch": "100 ms"}
    off = dip({0: 49.6, 5000: 49.4}, 0.2, 50, frequency_response={"delay": delay})[1]
    assert [off.index[off[group] > 0][0] for group in (0, 1)] == [1.35, 6.35]


def test_the_longest_times_off_are_300_210_120_15_and_4_seconds():
    model, off = dip({0: 48.8}, 6, frequency_response=INSTANT)
    published = np.array([300, 210, 120, 15, 4])
    reported = [model.figures()[f"{group}_off_s"] for group in EVERYONE]
    assert reported == last_back_s(off)
    assert (np.abs(reported - published) <= [1, 1, 1, 0.05, 0.05]).all()


def test_reconnection_is_spread_evenly_over_the_random_time():
    cold = dip({0: 49.6}, 6, 2000, frequency_response=INSTANT)[1][0]
    assert [cold.asof(s) for s in (269, 280, 290)] == pytest.approx([1, 2 / 3, 1 / 3], abs=0.05)


def test_a_quick_recovery_cuts_out_the_monitoring_time():
    off = dip({0: 49.1, 5000: 49.9}, 4, frequency_response=INSTANT)[1][[0, 1, 2]]
    assert last_back_s(off) == pytest.approx([30 + 90 + 30, 30 + 60 + 30, 30 + 30 + 30], abs=1)


def test_a_recovery_while_monitoring_starts_the_delay_once_the_meter_shows_it():
    response = {"delay": {"meter": "4 s"}}
    off = dip({0: 49.6, 100_000: 49.9}, 5, frequency_response=response)[1][[0]]
    assert last_back_s(off) == pytest.approx([100 + 4 + 90 + 30], abs=1)


def test_a_scenario_can_move_a_threshold_and_a_timer():
    timing = {"off_below": "49.9 Hz", "stay_off": "7 s", "random": "0 s"}
    model, _ = dip({0: 49.89}, 1, 50, frequency_response={"timings": {"wet": timing}, **INSTANT})
    assert (model.figures()["wet_off_s"], model.figures()["cold_off_s"]) == (7, 0)


def test_a_group_waits_for_the_higher_ones():
    off = dip({0: 49.6, 5000: 49.9, 100_000: 49.2}, count=50)[1][[0, 1]]
    assert (off[0][off[1] == 1] == 1).all()
    assert last_back_s(off)[0] > last_back_s(off)[1]


@pytest.mark.parametrize(("between_hz", "trips_again"), [(49.9, False), (49.99, True)])
def test_relays_arm_again_only_once_the_frequency_is_back(between_hz, trips_again):
    off = dip({0: 49.6, 5000: between_hz, 400_000: 49.6})[1][0]
    assert off.loc[200:400].max() == 0
    assert off.loc[400:].max() == trips_again


def test_interrupted_cycles_resume_so_that_every_home_uses_the_same_energy():
    model = dip({12_340: 48.95}, minutes=8)[0]
    assert model.shed_kwh > 3
    # Any cycle that was held is over within its own length.
    model, calm = dip({12_340: 48.95}, minutes=130)[0], homes(context(TEATIME, 5 * HOUR), 400)
    drive(calm, 130)
    assert model.metered_kwh == pytest.approx(calm.metered_kwh, abs=1e-9)


def test_cold_appliances_shed_1600_mw_nationally():
    model = dip({0: 49.6}, minutes=1, count=20_000)[0]
    assert model.figures()["frequency_shed_national_mw"] == pytest.approx(1600, rel=0.03)


def test_the_policy_none_sheds_nothing():
    assert dip({0: 48.0}, minutes=1, policy="none")[0].shed_kwh == 0


def test_lighting_is_a_quarter_of_the_rest_and_its_energy_does_not_come_back():
    only = dict.fromkeys(EVERYONE, 0) | {"lighting": 1, **INSTANT}
    model, calm = dip({0: 48.8}, 3, frequency_response=only)[0], homes(context(TEATIME), 400)
    kw = drive(calm, 3)[0] - calm.appliances.bus_w[0] / 1000
    # Off for 2 s, and then for 1 s more on average.
    saved_kwh = calm.metered_kwh.sum() - model.metered_kwh.sum()
    assert saved_kwh == pytest.approx(0.25 * kw * 3 / 3600, rel=0.15)
    assert saved_kwh == pytest.approx(model.shed_kwh)


def test_each_group_is_enrolled_on_its_own():
    shares = {"cold": 0.5, "wet": 0.25, "cooking": 0, "inline": 1, "lighting": 0.1}
    off = dip({0: 48.8}, 0.1, frequency_response=shares | INSTANT)[1]
    assert off.max().tolist() == list(shares.values())


def devices_alone(kind, **settings):
    response = dict.fromkeys(EVERYONE, 0) | {kind: 1, **INSTANT}
    return {"frequency_response": response, kind: {"share": 0.5}, "count": 200, **settings}


@pytest.mark.parametrize("kind", ["cars", "heat_pumps", "batteries"])
def test_enrolled_devices_switch_with_group_one_and_spare_the_homes_appliances(kind):
    model = dip({0: 49.6}, 1, start="2026-01-14 19:00", **devices_alone(kind))[0]
    alone_kw, kw = getattr(model.devices, kind).kw
    if kind == "batteries":
        assert set(kw[model.devices.batteries.stored_kwh[1] > 0.1]) == {-3.68}
    else:
        assert not kw.any()
    assert model.shed_kwh == pytest.approx((alone_kw - kw).sum() / 60, rel=0.1)
    assert model.shed_kwh > 1 and not model.relief_kwh.any()


def test_a_car_that_a_relay_stopped_makes_up_its_charge():
    model = dip({0: 49.6}, 15 * 60, **devices_alone("cars"))[0]
    calm = dip({}, 15 * 60, **devices_alone("cars"))[0]
    assert model.shed_kwh > 1 and model.figures()["rebound_national_mw"] > 0
    assert model.metered_kwh == pytest.approx(calm.metered_kwh, abs=0.7)
    assert model.metered_kwh.sum() == pytest.approx(
        calm.metered_kwh.sum(), abs=0.1 * model.shed_kwh
    )


def test_a_device_under_an_order_is_not_counted_again_for_its_relay():
    inboxes = {0: lambda model: order(model, 5)}
    keys = devices_alone("heat_pumps", inboxes=inboxes)
    model = dip({30_000: 49.6}, 3, **keys)[0]
    assert model.shed_kwh == 0 and model.relief.delivered_kwh.sum() > 1


def command(model):
    outbox, nodes = Outbox(2), model.siting.node[model.relays.homes[model.relays.central]]
    outbox.send("command", 5, nodes, 0, 160, off_ms=np.full(len(nodes), MINUTE))
    return list(outbox.drain())


def test_central_homes_ignore_the_frequency_and_come_back_by_themselves_after_a_command():
    response = {"central": 1, **INSTANT}
    off = dip({0: 48.8}, 3, frequency_response=response, inboxes={20_000: command})[1]
    assert off.loc[:19.9].max().tolist() == [0, 0, 0, 1, 1]
    assert off.loc[20:80].min().tolist() == [1, 1, 1, 0, 0]
    assert last_back_s(off[[0, 1, 2]]) == pytest.approx([20 + 60 + 30] * 3, abs=1)
