import numpy as np
import pytest
from scipy import signal

from cosim.core.errors import RunError
from cosim.core.units import HOUR, MINUTE, SECOND
from cosim.simulators.frequency.settings import FrequencySettings
from cosim.simulators.frequency.simulator import Frequency
from support.frequency import NO_SECONDARY, THESIS, simulate
from support.models import context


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


def test_a_quiet_system_steps_once_an_hour_and_records_once_a_minute():
    _, hz, steps = simulate([], HOUR)
    assert [now for now, _ in steps] == [0, HOUR]
    assert hz.index.tolist() == list(range(0, HOUR + 1, MINUTE))
    assert set(hz) == {50}


def test_steps_are_fine_only_while_the_frequency_moves_fast():
    _, hz, steps = simulate([(10 * MINUTE, 1_320_000)], HOUR)
    fine = hz.index[1:][np.diff(hz.index) == 20]
    assert set(range(10 * MINUTE + 20, 10 * MINUTE + 20 * SECOND, 20)) <= set(fine)
    assert fine.min() > 10 * MINUTE and fine.max() < 11 * MINUTE
    assert len(steps) < 65


@pytest.mark.parametrize("fine_ms", [7, 20, 200])
def test_a_watched_level_is_reported_in_the_millisecond_that_it_is_crossed(fine_ms):
    keys = {"levels": [49.7, 49.5], "fine_ms": fine_ms, **NO_SECONDARY}
    _, _, steps = simulate([(0, 1_320_000)], 25 * SECOND, **keys)
    times_ms = np.arange(25_001)
    band = np.digitize(step_response_hz(0.06, 9, times_ms / 1000), keys["levels"])
    expected = times_ms[1:][np.diff(band) != 0].tolist()
    assert len(expected) == 4
    assert [now for now, crossed in steps if crossed] == pytest.approx(expected, abs=1)


def test_rocof_and_the_times_outside_limits_agree_with_scipys_solution():
    figures = simulate([(0, 1_320_000)], inertia="3 s", **NO_SECONDARY)[0].figures()
    hz = step_response_hz(0.06, 3, np.arange(60_001) / 1000)
    assert figures["max_rocof_hz_per_s"] == pytest.approx(
        2 * (hz[:-500] - hz[500:]).max(), rel=1e-3
    )
    assert figures["outside_statutory_limits_s"] == pytest.approx(
        (hz < 49.5).sum() / 1000, abs=0.01
    )
    assert figures["outside_operational_limits_s"] == pytest.approx(
        (hz < 49.8).sum() / 1e3, abs=0.01
    )
    assert figures["nadir_time_s"] == pytest.approx(hz.argmin() / 1000, abs=0.02)


@pytest.mark.parametrize("inertia", ["198 GVA s", "198GVAs", "198 GW.s", "198000 MVA s"])
def test_inertia_as_stored_energy_is_h_times_demand(inertia):
    hz = simulate([(0, 1_320_000)], inertia=inertia)[1]
    assert hz.to_numpy() == pytest.approx(simulate([(0, 1_320_000)], inertia="9 s")[1].to_numpy())


def test_the_dip_at_reconnection_is_that_of_the_step_alone():
    settings = FrequencySettings(**THESIS, **NO_SECONDARY, losses=[{"at": "8 s", "size": "2 GW"}])
    model = Frequency(context(), settings, 20)
    model.step(0, -660_000)
    model.step(10_000, 0, is_reconnection=True)
    model.step(MINUTE, 0)
    expected_hz = 50 - step_response_hz(0.03, 9, np.arange(3000) / 100).min()
    assert model.figures()["rebound_dip_hz"] == pytest.approx(expected_hz, abs=1e-4)


def test_looking_ahead_leaves_the_state_alone():
    model = Frequency(
        context(), FrequencySettings(losses=[{"at": "0 s", "size": "1 GW"}]), 20, [49.8]
    )
    model.step(100, 0)
    hz, asked = model.hz, model.next_ms()
    assert (model.hz, model.next_ms()) == (hz, asked)


@pytest.mark.parametrize(("change_kw", "what"), [(10e6, "fell below 47"), (-10e6, "rose above 52")])
def test_a_collapse_ends_the_run_with_its_time_and_cause(change_kw, what):
    with pytest.raises(RunError, match=f"collapsed at 2026-01-14 00:00:0.*{what}.*MW from homes"):
        simulate([], area=lambda *_: change_kw)


def test_a_collapse_is_timed_as_the_swing_equation_says():
    keys = {"primary": {"limit": 0}, "damping": 0, **NO_SECONDARY}
    # 3 Hz at 50 x 0.1 / 18 Hz/s takes 10.8 s, and the first 0.2 Hz takes 0.72 s of that.
    with pytest.raises(RunError, match=r"00:00:10\.80.*10\.1 s after.*2,200 MW of gen.*late: none"):
        simulate([(0, 2_200_000)], **keys)
