import numpy as np
import pandas as pd
import pytest

from cosim.agents.households.appliances import Appliances
from cosim.agents.households.catalogue import APPLIANCES, SIZE_SHARES
from cosim.core.units import DAY, MINUTE
from support.customers import drive, homes
from support.models import SHARED, context, needs_shared


def watts_by_kind(count, minutes, start="2026-01-12 00:00"):
    run = context(start, minutes * MINUTE)
    size = run.stream("size").deal(count, SIZE_SHARES)
    appliances, watts = Appliances(run, np.zeros(count, int), 1, size), []
    for minute in range(minutes):
        appliances.advance(minute)
        watts.append(appliances.kind_w.copy())
    return pd.DataFrame(watts, columns=[a.name for a in APPLIANCES]) / count


def test_cold_appliances_draw_1600_mw_nationally_from_the_first_minute():
    national_mw = watts_by_kind(100_000, 60).iloc[:, :4].sum(axis=1) * 27
    assert national_mw.to_numpy() == pytest.approx(1600, rel=0.025)


def test_a_run_that_starts_at_teatime_starts_as_one_that_began_that_morning():
    early = watts_by_kind(100_000, 370, "2026-01-14 12:00").iloc[360:, 4:].sum(axis=1)
    late = watts_by_kind(100_000, 10, "2026-01-14 18:00").iloc[:, 4:].sum(axis=1)
    assert late.to_numpy() == pytest.approx(early.to_numpy(), rel=0.04)


def test_cooking_keeps_to_the_clock_on_the_day_that_it_changes():
    def evening_peak(start, hours_to_noon):
        hob = watts_by_kind(40_000, 1380, start)["hob"].iloc[60 * hours_to_noon :].to_numpy()
        return hob[180:600] @ np.arange(420) / hob[180:600].sum()

    usual = evening_peak("2026-03-22 00:00", 12)
    assert evening_peak("2026-03-29 00:00", 11) == pytest.approx(usual, abs=5)


def mean_home_kw(**settings):
    return drive(homes(context(end_ms=DAY), 10_000, **settings), 1440).reshape(48, 30).mean(1) / 1e4


def rms_share(modelled, measured):
    return np.sqrt(np.mean((modelled - measured) ** 2)) / np.mean(measured)


@needs_shared
def test_the_mean_home_follows_elexons_winter_weekday_to_which_it_was_fitted():
    profiles = pd.read_csv(SHARED / "data/elexon/profile_classes_1_8.csv")
    measured = profiles.loc[profiles["profile_class"] == 1, "Wtr Wd"].to_numpy()
    assert rms_share(mean_home_kw(), measured) < 0.15


@needs_shared
def test_the_mean_home_follows_low_carbon_londons_winter_weekday_to_which_it_was_not():
    trial = pd.read_csv(SHARED / "data/lcl/dtou_group_means_redated.csv", parse_dates=["DateTime"])
    start = (trial["DateTime"] - pd.Timedelta("30min")).dt
    is_winter_weekday = start.month.isin([12, 1, 2]) & (start.dayofweek < 5)
    measured = 2 * trial["mean_all"][is_winter_weekday].groupby(start.time).mean().to_numpy()
    assert rms_share(mean_home_kw(), measured) < 0.15


def test_meters_add_up_to_what_the_bus_supplied():
    everything = {name: {"share": 0.5} for name in ("cars", "heat_pumps", "batteries", "solar")}
    model = homes(context(), 300, **everything)
    assert drive(model, 1440).sum() / 60 == pytest.approx(model.metered_kwh.sum(), rel=1e-9)
