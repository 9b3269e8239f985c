import numpy as np
import pandas as pd
import pytest

from cosim.input.series.series import Series
from cosim.services.dtou.baseline import nearby_baseline, regression_baseline
from cosim.services.dtou.events import false_slope, peak_risk, response
from cosim.services.dtou.models import capacity_contribution, share_model, temperature_model
from cosim.services.dtou.schedule import Schedule, normal_price
from support.tariff_trials import HIGH, LOW, NORMAL, simulate


def schedule_of(tariff):
    return Schedule.of(tariff, NORMAL, tariff.times_ms[0], tariff.times_ms[-1])


def clock(times_ms):
    return pd.to_datetime(times_ms, unit="ms", utc=True).tz_convert("Europe/London")


def analysed(trial):
    schedule = schedule_of(trial.tariff)
    return schedule, regression_baseline(schedule, trial.kw, trial.control_kw)


class TestSchedule:
    def test_days_start_at_five_by_the_clock_and_a_part_day_is_no_baseline(self):
        times = pd.date_range("2013-03-29", "2013-04-02", freq="30min", tz="Europe/London")
        schedule = schedule_of(Series(times.as_unit("ms").asi8, np.full(len(times), NORMAL)))
        assert np.bincount(schedule.day).tolist() == [48, 48, 46, 48, 48]
        assert set(clock(schedule.times_ms[schedule.slot == 0]).hour) == {5}
        assert schedule.weekdays.tolist() == [3, 4, 5, 6, 0]
        assert schedule.quiet_days.tolist() == [False, True, True, True, False]

    def test_a_constraint_has_high_and_low_prices_on_one_tariff_day(self):
        prices = [LOW] * 24 + [HIGH] * 12 + [LOW] * 12 + [NORMAL] * 42 + [HIGH] * 6 + [LOW] * 6
        times = pd.date_range("2013-01-19 05:00", periods=len(prices), freq="30min")
        events = schedule_of(Series(times.as_unit("ms").asi8, np.array(prices))).events()
        assert [(e.rows.start, e.rows.stop, e.high, e.constraint) for e in events] == [
            (0, 24, False, True),
            (24, 36, True, True),
            (36, 48, False, True),
            (90, 96, True, False),
            (96, 102, False, False),
        ]

    def test_the_normal_price_is_the_trials_or_else_the_commonest(self):
        assert normal_price(np.array([LOW, LOW, HIGH])) == NORMAL
        assert normal_price(np.array([10.0, 200, 200, 900])) == 200


class TestBaseline:
    def test_homes_with_gaps_get_the_published_regression_solved_one_by_one(self):
        trial = simulate(1, homes=3, days=91)
        random, kw = np.random.default_rng(2), trial.kw.copy()
        kw[random.random(kw.shape) < 0.1], kw[:900, 0] = np.nan, np.nan
        schedule, times = schedule_of(trial.tariff), clock(trial.times_ms)
        day = (times.tz_localize(None) - pd.Timedelta("5h")).date
        quiet = ~pd.Series(trial.prices != NORMAL).groupby(day).transform("any").to_numpy()
        hours = np.eye(168)[times.weekday * 24 + times.hour]
        rows = np.arange(len(kw))
        design = np.column_stack([trial.control_kw.mean(1), hours, rows / 999, np.ones(len(kw))])
        fitted = np.full(kw.shape, np.nan)
        for home, known in enumerate(~np.isnan(kw.T)):
            terms = np.linalg.lstsq(design[known & quiet], kw[known & quiet, home])[0]
            fitted[known, home] = design[known] @ terms
        baseline = regression_baseline(schedule, kw, trial.control_kw)
        enough = (~np.isnan(kw)).sum(axis=1) >= 2
        assert baseline.baseline_kw[enough] == pytest.approx(np.nanmean(fitted[enough], axis=1))
        assert np.isnan(baseline.baseline_kw[~enough]).all()

    def test_a_days_miss_is_that_of_a_baseline_fitted_without_it(self):
        trial = simulate(1, homes=5, days=42)
        schedule, baseline = analysed(trial)
        prices, rows = trial.prices.copy(), schedule.day == 10
        prices[rows] = LOW
        without = analysed(trial._replace(prices=prices))[1]
        assert baseline.misses_kw[rows] == pytest.approx((without[0] - without[1])[rows])

    def test_a_large_home_leaving_the_control_group_does_not_move_the_baseline(self):
        trial = simulate(1, homes=3, days=42)
        control_kw = trial.control_kw[:, :1] + [0, 0, 9]
        whole = analysed(trial._replace(control_kw=control_kw.copy()))[1]
        control_kw[1000:1400, 2] = np.nan
        gapped = analysed(trial._replace(control_kw=control_kw))[1]
        assert gapped.baseline_kw == pytest.approx(whole.baseline_kw, abs=0.002)

    def test_a_spread_that_is_linear_in_the_control_groups_is_found(self):
        trial = simulate(1, homes=9, days=42)
        sd_kw = 0.1 + 0.2 * trial.control_kw.mean(1) + 0.7 * trial.control_kw.std(1, ddof=1)
        spread = analysed(trial._replace(kw=3 + np.outer(sd_kw, [-1, 0, 1])))[1].spread
        assert list(spread.terms.values()) == pytest.approx([0.1, 0.2, 0.7])

    def test_the_crude_baseline_is_the_mean_of_like_days_nearby(self):
        trial = simulate(1, homes=2, days=42)
        baseline = nearby_baseline(schedule_of(trial.tariff), trial.kw)
        # Day 12 is a Saturday, and no other weekend day within 14 of it has an event.
        expected = trial.kw.reshape(42, 48, 2)[[5, 6, 13, 19, 20, 26]].mean(axis=(0, 2))
        assert baseline.baseline_kw[12 * 48 : 13 * 48] == pytest.approx(expected)


class TestSimulatedTrials:
    def test_the_response_is_recovered_and_intervals_cover_as_they_claim(self):
        shares, models, slopes, events, futures, peaks = [], [], [], [], [], []
        for seed in range(25):
            trial = simulate(seed, homes=20, days=100, gaps=0.05)
            schedule, baseline = analysed(trial)
            high = [event for event in schedule.events() if event.high]
            found = np.array([response(schedule, baseline, event) for event in high])
            true_kw = [0.078 * trial.without_kw[event.rows].mean() for event in high]
            events += list(abs(found[:, 1] - true_kw) < 1.96 * found[:, 2])
            model = share_model(*found.T)
            shares.append(model.terms[0])
            models.append(abs(model.terms[0] - 0.078) < model.margins[0])
            degrees = np.array([trial.temperature_c[event.rows].mean() for event in high])
            line = temperature_model(degrees, *found.T[1:])
            line = line.doubting(false_slope(schedule, baseline, high, trial.temperature_c))
            slopes.append(abs(line.terms[1] - np.polyfit(degrees, true_kw, 1)[0]) < line.margins[1])
            expected_kw, _, margin_kw = share_model(*found[::2].T).at(found[1::2, 0])
            futures += list(abs(found[1::2, 1] - expected_kw) < margin_kw)
            low = [event for event in schedule.events() if not event.high]
            peaks += [peak_risk(schedule, baseline, e, 1).verdict == "clear" for e in low[:4]]
        assert np.mean(shares) == pytest.approx(0.078, abs=3 * np.std(shares) / 5)
        assert 0.92 < np.mean(events) < 0.98 and 0.92 < np.mean(futures) < 0.99
        assert sum(models) >= 21 and sum(slopes) >= 21 and np.mean(peaks) < 0.08

    def test_a_rise_at_low_prices_is_a_clear_new_peak_whose_interval_is_seeded(self):
        schedule, baseline = analysed(simulate(1, homes=200, days=70, rise=0.2))
        low = [event for event in schedule.events() if not event.high]
        risks = [peak_risk(schedule, baseline, event, 1) for event in low]
        assert {risk.verdict for risk in risks} == {"clear"}
        assert np.mean([risk.ratio for risk in risks]) == pytest.approx(1.2, abs=0.04)
        assert peak_risk(schedule, baseline, low[0], 1) == risks[0]
        assert peak_risk(schedule, baseline, low[0], 2) != risks[0]

    def test_an_event_with_a_gap_is_not_measured(self):
        trial = simulate(1, homes=4, days=42)
        high, low = schedule_of(trial.tariff).events()[:2]
        trial.kw[high.rows.start + 3, 1:] = trial.control_kw[low.rows.start - 5] = np.nan
        schedule, baseline = analysed(trial)
        assert response(schedule, baseline, high) is peak_risk(schedule, baseline, low, 1) is None


class TestModels:
    def test_the_share_and_its_intervals_have_a_closed_form(self):
        baseline = np.array([400.0, 500, 800, 900])
        model = share_model(baseline, baseline * [0.07, 0.09, 0.08, 0.08], 0.016 * baseline)
        expected = [0.08, 1.96 * 0.016 / 2, 1.96 * 0.016 * (1 + 1 / 4) ** 0.5]
        assert np.ravel(model.at(np.ones(1))) == pytest.approx(expected, rel=1e-4)

    @pytest.mark.parametrize(("noise", "scaled"), [(0.3, "unscaled"), (3, True)])
    def test_the_line_is_numpys_and_widens_only_for_excess_scatter(self, noise, scaled):
        random = np.random.default_rng(1)
        degrees, error = random.uniform(0, 20, 21), random.uniform(6, 14, 21)
        watts = 60 - 1.7 * degrees + random.normal(0, noise * error)
        terms, covariance = np.polyfit(degrees, watts, 1, w=1 / error, cov=scaled)
        model = temperature_model(degrees, watts, error)
        assert model.terms == pytest.approx(terms[::-1])
        assert model.covariance == pytest.approx(covariance[::-1, ::-1])

    def test_too_few_events_or_temperatures_give_no_model(self):
        ones = np.ones(3)
        assert temperature_model(5 * ones, ones, ones) is None
        assert temperature_model(np.array([1, 2, np.nan]), ones, ones) is None
        assert share_model(ones[:1], ones[:1], ones[:1]) is None

    def test_capacity_is_the_fall_in_the_mean_plus_that_in_the_margin(self):
        capacity = capacity_contribution(10_000, 0.05, 0.1, 0.99)
        assert capacity.total_kw == pytest.approx(500 + 23.263, abs=0.001)
        assert capacity.provisioning_factor == pytest.approx(500 / 523.263, abs=1e-5)
