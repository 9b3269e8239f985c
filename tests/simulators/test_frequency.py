import numpy as np
import pytest
from scipy import signal

from cosim.core.errors import RunError
from cosim.core.units import HOUR, MINUTE, SECOND
from cosim.simulators.frequency.settings import FrequencySettings
from cosim.simulators.frequency.simulator import Frequency
from support.models import context

NO_SECONDARY = {"secondary": {"limit": 0}}


def simulate(losses, end_ms=MINUTE, *, fine_ms=20, levels=(), area=None, **keys):
    """Step whenever it asks. `area` gives the change in demand from the time and frequency."""
    run = context()
    settings = FrequencySettings(**{"demand": "22 GW", "inertia": "9 s"} | keys)
    model, now, steps, area_kw = Frequency(run, settings, losses, fine_ms, levels), 0, [], 0.0
    while now <= end_ms:
        crossed = model.step(now, area_kw)
        if area:
            area_kw = area(now, model.hz, area_kw)
            model.step(now, area_kw)
        steps.append((now, crossed))
        now = model.next_ms()
    return model, run.recorder.table("frequency").set_index("time")["frequency_hz"], steps


def step_response_hz(loss_pu, inertia_s, seconds, secondary_rate=0.0):
    """By scipy, from f = -loss / (2Hs + D + K governor(s) + rate / s), with D = 1 and K = 10."""
    s = np.poly1d([1, 0])
    lags = (0.2 * s + 1) * (12 * s + 1) * (0.3 * s + 1)
    denominator = ((2 * inertia_s * s + 1) * lags + 10 * (2 * s + 1)) * s + secondary_rate * lags
    return 50 * (1 - loss_pu * signal.step(((lags * s).coeffs, denominator.coeffs), T=seconds)[1])


def test_the_design_loss_gives_the_published_nadir():
    model, _, _ = simulate([(SECOND, 1_320_000)])
    assert model.figures()["nadir_hz"] == pytest.approx(49.42, abs=0.005)


@pytest.mark.parametrize(
    ("loss_mw", "inertia", "published_mw"),
    [(1320, "9 s", 200), (1320, "3 s", 500), (1800, "9 s", 700), (1800, "3 s", 1000)],
)
def test_the_published_shedding_at_49_7_hz_holds_49_5_hz(loss_mw, inertia, published_mw):
    def shed(now, hz, area_kw):
        return -1000 * published_mw if hz < 49.7 else area_kw

    model, _, _ = simulate([(0, 1000 * loss_mw)], levels=[49.7], area=shed, inertia=inertia)
    assert model.figures()["nadir_hz"] == pytest.approx(49.5, abs=0.015)


@pytest.mark.parametrize("fine_ms", [1, 20, 1000])
@pytest.mark.parametrize("inertia_s", [3, 9])
def test_the_trace_agrees_with_scipys_solution(inertia_s, fine_ms):
    keys = {"fine_ms": fine_ms, "inertia": f"{inertia_s} s", **NO_SECONDARY}
    _, hz, _ = simulate([(0, 1_320_000)], 2 * MINUTE, **keys)
    expected = step_response_hz(0.06, inertia_s, np.arange(121))
    assert hz[np.arange(121) * SECOND].to_numpy() == pytest.approx(expected, abs=1e-4)


def test_secondary_control_agrees_with_scipys_solution():
    secondary = {"delay": "0 s", "time_constant": "100 s"}
    _, hz, _ = simulate([(0, 1_320_000)], 5 * MINUTE, secondary=secondary)
    expected = step_response_hz(0.06, 9, np.arange(301), secondary_rate=11 / 100)
    assert hz[np.arange(301) * SECOND].to_numpy() == pytest.approx(expected, abs=1e-5)


def test_the_first_rate_of_change_is_the_loss_over_twice_the_inertia():
    _, hz, _ = simulate([(5000, 1_320_000)])
    assert hz[5000] == 50
    assert (hz[5020] - 50) / 0.02 == pytest.approx(-50 * 0.06 / (2 * 9), rel=1e-3)


def test_without_secondary_control_losses_add_up_and_settle_on_the_droop():
    model, _, _ = simulate([(0, 440_000), (MINUTE, 880_000)], 10 * MINUTE, **NO_SECONDARY)
    assert model.hz == pytest.approx(50 * (1 - 0.06 / 11), abs=1e-6)


def test_secondary_control_waits_30_s_and_returns_to_50_hz_within_30_min():
    model, hz, _ = simulate([(0, 1_320_000)], 30 * MINUTE)
    _, primary, _ = simulate([(0, 1_320_000)], **NO_SECONDARY)
    assert hz[30_000] == primary[30_000] and hz[40_000] > primary[40_000]
    assert model.hz == pytest.approx(50, abs=1e-3)


def test_secondary_control_gives_no_more_than_its_limit():
    model, _, _ = simulate([(0, 1_320_000)], HOUR, secondary={"limit": "440 MW"})
    assert model.hz == pytest.approx(50 * (1 - 0.04 / 11), abs=5e-4)


@pytest.mark.parametrize("change_mw", [660, -660])
def test_the_areas_change_in_demand_acts_like_an_imbalance(change_mw):
    model, hz, _ = simulate([], area=lambda *_: 1000 * change_mw, **NO_SECONDARY)
    expected = step_response_hz(change_mw / 22_000, 9, np.arange(61))
    assert hz[np.arange(61) * SECOND].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert model.figures()["max_frequency_hz"] == pytest.approx(expected.max(), abs=2e-3)


def test_a_quiet_system_steps_and_records_once_a_minute():
    _, hz, steps = simulate([], HOUR)
    assert [now for now, _ in steps] == hz.index.tolist() == list(range(0, HOUR + 1, MINUTE))
    assert set(hz) == {50}


def test_steps_are_fine_only_while_the_frequency_moves_fast():
    _, hz, steps = simulate([(10 * MINUTE, 1_320_000)], HOUR)
    fine = hz.index[1:][np.diff(hz.index) == 20]
    assert set(range(10 * MINUTE + 20, 10 * MINUTE + 20 * SECOND, 20)) <= set(fine)
    assert fine.min() > 10 * MINUTE and fine.max() < 11 * MINUTE
    assert len(steps) < 65


def test_a_watched_level_is_reported_on_the_first_fine_step_past_it():
    levels = [49.7, 49.5]
    _, _, steps = simulate([(0, 1_320_000)], 25 * SECOND, levels=levels, **NO_SECONDARY)
    times_ms = np.arange(0, 25_001, 20)
    band = np.digitize(step_response_hz(0.06, 9, times_ms / 1000), levels)
    expected = times_ms[1:][np.diff(band) != 0].tolist()
    assert len(expected) == 4
    assert [now for now, crossed in steps if crossed] == expected


def test_looking_ahead_leaves_the_state_alone():
    model = Frequency(context(), FrequencySettings(), [(0, 1_320_000)], 20, [49.8])
    model.step(100, 0)
    hz, asked = model.hz, model.next_ms()
    assert (model.hz, model.next_ms()) == (hz, asked)


@pytest.mark.parametrize("change_kw", [10e6, -10e6])
def test_a_collapse_ends_the_run_with_its_time_and_cause(change_kw):
    with pytest.raises(RunError, match=r"at 2026-01-14 00:00:0.*collapsed.*frequency\.inertia"):
        simulate([], area=lambda *_: change_kw)
