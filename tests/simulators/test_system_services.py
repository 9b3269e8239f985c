"""Each service against its terms. Most follow a made-up trace, so the answer is arithmetic."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cosim.core.units import HOUR, MINUTE, SECOND
from cosim.simulators.frequency.simulator import Recordings
from support.frequency import NO_SECONDARY, simulate


def driven(samples, end_ms=MINUTE, **keys):
    """`samples` maps ticks to Hz. The last holds to the end."""
    rows = np.array([*samples.items(), (end_ms + 1, list(samples.values())[-1])], float)
    return simulate([], end_ms, trace={"file": ""}, files=Recordings(trace=rows), **keys)[0]


def step_to(hz):
    return {0: 50, 9999: 50, 10_000: hz}


def column(model, name, *times_ms, table="frequency"):
    values = model.table(table)[name]
    return np.interp(times_ms, values.index, values).tolist()


def test_a_trace_is_followed_in_straight_lines_and_its_crossings_are_timed():
    rows = Recordings(trace=np.array([[-5000, 49.9], [15_000, 49.5], [61_000, 50.42]]))
    model, hz, steps = simulate([], trace={"file": ""}, files=rows, levels=[49.85, 49.7])
    assert hz[[0, 10_000, 15_000, 45_000]].tolist() == pytest.approx([49.8, 49.6, 49.5, 50.1])
    assert [now for now, crossed in steps if crossed] == pytest.approx(
        [0, 5000, 25_000, 32_500], abs=1
    )
    assert model.figures()["nadir_hz"] == 49.5
    assert model.figures()["outside_operational_limits_s"] == pytest.approx(30 + 10)


def test_a_compared_trace_leaves_the_model_alone_and_gives_the_rms_gap():
    rows = Recordings(trace=np.array([[0, 50.03], [30_000, 49.96], [60_000, 50], [90_000, 48]]))
    model, hz, _ = simulate([], trace={"file": "", "drives": False}, files=rows)
    assert set(hz) == {50}
    assert model.figures()["trace_rms_hz"] == pytest.approx(0.05 / 3**0.5)


def test_demand_by_the_half_hour_sets_the_inertia_and_the_gain():
    files = Recordings(demand_kw=np.array([40e6, 22e6]))
    model, hz, _ = simulate([(31 * MINUTE, 1_320_000)], 33 * MINUTE, files=files)
    assert hz.min() == pytest.approx(49.42, abs=0.005)
    assert column(model, "demand_mw", 29 * MINUTE, 32 * MINUTE) == [40_000, 22_000]


def test_capped_primary_response_settles_where_damping_makes_up_the_rest():
    model, _, _ = simulate([(0, 1_320_000)], 10 * MINUTE, primary={"limit": "1 GW"}, **NO_SECONDARY)
    assert model.table("frequency")["generators_mw"].max() == 1000
    assert model.hz == pytest.approx(50 * (1 - 320 / 22_000), abs=1e-4)


def test_primary_and_secondary_share_the_generators():
    keys = {"primary": {"limit": "1 GW"}, "secondary": {"limit": "1.1 GW"}}
    model, _, _ = simulate([(0, 1_320_000)], 20 * MINUTE, **keys)
    assert column(model, "generators_mw", 29_000, 20 * MINUTE) == pytest.approx([1000, 1100])


def test_primary_response_ends_at_30_s_and_secondary_at_30_min_if_contracts_say_so():
    keys = {"primary": {"limit": "1 GW", "lasts": "30 s"}}
    keys["secondary"] = {"limit": "600 MW", "lasts": "30 min"}
    model, _, _ = simulate([(0, 1_100_000)], 31 * MINUTE, **keys)
    times_ms = 15_000, 31_000, 30 * MINUTE, 30 * MINUTE + SECOND
    assert column(model, "generators_mw", *times_ms) == pytest.approx([1000, 600, 600, 0])


def test_governors_that_are_full_at_half_a_hertz_rise_by_their_lag():
    primary = {"gain": 2, "full": "0.5 Hz", "lead": "0 s", "lag": "6 s"}
    model = driven(step_to(49), primary=primary, **NO_SECONDARY)
    # 2 x 1% x 22 GW. The two short lags together delay it by half a second.
    expected = 440 * (1 - np.exp(-np.array([5.5, 39.5]) / 6))
    assert column(model, "generators_mw", 16_000, 50_000) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(
    ("service", "hz", "share"),
    [
        ("containment", 49.99, 0),
        ("containment", 49.8, 0.05),
        ("containment", 49.65, 0.525),
        ("containment", 49.2, 1),
        ("containment", 50.5, -1),
        ("moderation", 49.9, 0.05),
        ("moderation", 50.15, -0.525),
        ("moderation", 49.8, 1),
        ("regulation", 50.015, 0),
        ("regulation", 49.8925, 0.5),
        ("regulation", 49.8, 1),
    ],
)
def test_dynamic_services_follow_their_published_curves(service, hz, share):
    model = driven(step_to(hz), **{service: {"size": "1 GW"}})
    assert column(model, "dynamic_mw", 50_000) == pytest.approx([1000 * share], abs=1e-6)


@pytest.mark.parametrize(
    ("service", "starts_s", "full_s"),
    [("containment", 0.5, 1), ("moderation", 0.5, 1), ("regulation", 2, 10)],
)
def test_dynamic_services_start_and_are_full_in_their_published_times(service, starts_s, full_s):
    # A loss that the service cannot dent takes the frequency past 0.5 Hz within 20 ms.
    keys = {"inertia": "500 ms", "demand": "1 GW", "damping": 5, "primary": {"gain": 0}}
    model = simulate([(0, 280_000)], 30_000, fine_ms=1, **keys, **{service: {"size": "1 kW"}})[0]
    mw = model.table("frequency")["dynamic_mw"]
    assert mw.index[mw > 0][0] / 1000 == pytest.approx(starts_s, abs=0.02)
    assert mw.index[mw > 0.000999][0] / 1000 == pytest.approx(full_s, abs=0.05)


def test_containment_in_the_loop_agrees_with_a_plain_solution():
    def slope(t, x):
        off_hz = -np.interp(t - 0.5, times, past) if t > 0.5 else 0
        mw = 1000 * np.interp(off_hz, [0.015, 0.2, 0.5], [0, 0.05, 1])
        return [(mw - 1000 - 440 * x[0]) * 50 / (2 * 9 * 22_000)]

    times, past = [0.0], [0.0]
    for start in np.arange(0, 20, 0.5):
        grid = start + np.linspace(0.01, 0.5, 50)
        piece = solve_ivp(slope, (start, grid[-1]), past[-1:], t_eval=grid, rtol=1e-8, atol=1e-10)
        times, past = [*times, *grid], [*past, *piece.y[0]]
    model = simulate([(0, 10**6)], primary={"gain": 0}, containment={"size": "1 GW"})[0]
    assert column(model, "frequency_hz", *1000 * np.array(times)) == pytest.approx(
        50 + np.array(past), abs=5e-4
    )


@pytest.mark.parametrize(("service", "minutes"), [("containment", 15), ("regulation", 60)])
def test_batteries_last_for_their_sustained_time_and_then_stop(service, minutes):
    model = driven(step_to(49.4), (minutes + 2) * MINUTE, **{service: {"size": "1 GW"}})
    mw = model.table("frequency")["dynamic_mw"]
    assert np.trapezoid(mw, mw.index) / MINUTE == pytest.approx(1000 * minutes, rel=1e-3)
    assert mw.iat[-1] == 0 == model.figures()["min_service_charge_percent"]


def test_batteries_lose_energy_on_charging_and_stop_when_full():
    model = driven(step_to(50.6), 20 * MINUTE, containment={"size": "1 GW"})
    mw = model.table("frequency")["dynamic_mw"]
    assert np.trapezoid(mw, mw.index) / MINUTE == pytest.approx(-1000 * 15 / 0.88, rel=1e-3)


def test_batteries_buy_back_a_fifth_of_their_sustained_energy_in_a_half_hour():
    samples = {0: 49.4, 15 * MINUTE: 49.4, 15 * MINUTE + 1: 50}
    model = driven(samples, HOUR, containment={"size": "1 GW"})
    charge = column(model, "charge_percent", 45 * MINUTE, table="dynamic_services")
    assert charge == pytest.approx([0.2 * 50], abs=0.1)


def test_tripped_demand_goes_2_s_after_49_7_hz_and_stays_off_for_30_min():
    samples = step_to(49.6) | {20_000: 49.6, 20_001: 50}
    model = driven(samples, 45 * MINUTE, tripped_demand={"size": "200 MW"})
    assert model.table("frequency_events").index.tolist() == [12_000]
    times_ms = 11_000, 13_000, 30 * MINUTE, 35 * MINUTE + 12_000, 41 * MINUTE
    assert column(model, "tripped_demand_mw", *times_ms) == pytest.approx([0, 200, 200, 100, 0])


def test_fast_reserve_starts_after_2_min_and_ramps_at_25_mw_a_minute():
    model = driven(
        step_to(49.75), 10 * MINUTE, fast_reserve={"size": "100 MW", "ramp": "25 MW/min"}
    )
    times_ms = 10_000 + MINUTE * np.array([2, 3, 6, 9])
    assert column(model, "fast_reserve_mw", *times_ms) == pytest.approx([0, 25, 100, 100])


def test_a_ramp_of_reserve_moves_the_frequency_as_the_swing_equation_says():
    keys = {"primary": {"gain": 0}, "damping": 0, **NO_SECONDARY}
    keys["fast_reserve"] = {"size": "600 MW", "ramp": "600 MW", "delay": "0 s"}
    _, hz, _ = simulate([(0, 300_000)], **keys)
    # After 49.8 Hz, the deficit of 300 MW closes in 30 s.
    assert hz.min() == pytest.approx(49.8 - 50 * (300 * 30 / 2) / (2 * 9 * 22_000), abs=1e-4)


@pytest.mark.parametrize(("loss_mw", "tripped_mw"), [(1040, 0), (1060, 400)])
def test_embedded_generation_trips_only_past_its_rate_of_change(loss_mw, tripped_mw):
    # 0.125 Hz/s is 1,050 MW at 210 GVA s.
    keys = {"inertia": "210 GVA s", "damping": 0, "primary": {"gain": 0}}
    keys["embedded"] = [{"size": "400 MW", "rocof": "0.125 Hz/s"}]
    model = simulate([(0, 1000 * loss_mw)], 5000, **keys)[0]
    model.step(5000, 0)
    assert model.figures()["embedded_tripped_mw"] == tripped_mw
    assert model.table("frequency_events").index[1:].tolist() == [496] * bool(tripped_mw)


@pytest.mark.parametrize(("hz", "percent"), [(48.81, 0), (48.79, 5), (48.65, 20), (47.7, 60)])
def test_demand_is_disconnected_in_the_published_stages(hz, percent):
    model = driven(step_to(hz), disconnection={"net": 1})
    assert model.disconnected == pytest.approx(percent / 100)
    assert model.figures()["disconnected_mw"] == pytest.approx(220 * percent)


def test_disconnection_relieves_the_system_by_its_net_share_of_what_is_left():
    keys = {"primary": {"gain": 0}, "disconnection": {"net": 0.5}, **NO_SECONDARY}
    model = simulate([(0, 2_600_000)], 10 * MINUTE, area=lambda *_: -2e6, **keys)[0]
    # Homes shed 2 GW of 22, so the first stage is 1 GW, and damping meets the last 100 MW.
    assert model.figures()["disconnected_mw"] == pytest.approx(1000)
    assert model.hz == pytest.approx(50 - 100 / 440, abs=1e-4)
