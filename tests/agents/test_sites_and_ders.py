import numpy as np
import pytest

from cosim.agents.ders.bids import DerPlan
from cosim.agents.ders.model import Ders
from cosim.agents.ders.settings import KINDS as DER_KINDS
from cosim.agents.ders.settings import DerSettings
from cosim.agents.sites.model import SitePlan, Sites
from cosim.agents.sites.settings import KINDS as SITE_KINDS
from cosim.agents.sites.settings import SiteSettings
from cosim.core.units import MINUTE
from support.customers import drive, order, siting, weather
from support.models import context


def some_sites(kind, count, start="2026-01-14 11:00", responses=None):
    ones = np.ones(count)
    kinds = np.full(count, SITE_KINDS.index(kind))
    plan = SitePlan(kinds, 100 * ones, 1000 * ones, np.array([1000.0 * count, 0]))
    return Sites(context(start), SiteSettings(), siting(count), plan, 1000, responses or {})


def one_der(kind, start="2026-01-14 12:00", rating_kva=1050.0, **settings):
    run = context(start)
    plan = DerPlan(
        np.array([DER_KINDS.index(kind)]),
        np.array([1000.0]),
        np.array([rating_kva]),
        np.array([330.0]),
    )
    return Ders(run, DerSettings.model_validate(settings), siting(1), plan, weather(run), 1000)


def relief_by_minute(model, minutes, stop):
    """A row for each minute and a column for each site, in contracted units."""
    inbox, totals = order(model, 100, until_ms=stop * MINUTE), []
    for minute in range(minutes + 1):
        model.advance(minute * MINUTE, inbox, model.supplied)  # a change of supply reads the meters
        totals.append(model.relief_kwh.copy())
    return np.diff(totals, axis=0) * 60 / 100


def test_a_diesel_delivers_in_full_85_percent_of_the_time_and_nothing_10_percent():
    steady = relief_by_minute(some_sites("diesel", 4000), 40, stop=40)[-1]
    assert np.mean(steady > 0.999) == pytest.approx(0.85, abs=0.02)
    assert np.mean(steady == 0) == pytest.approx(0.10, abs=0.02)


@pytest.mark.parametrize("kind", SITE_KINDS)
def test_no_site_starts_before_its_notice_and_some_start_late(kind):
    model = some_sites(kind, 300)
    relief = relief_by_minute(model, 60, stop=60)
    starts = relief[-1] != 0
    late = (relief != 0).argmax(axis=0)[starts] - model.notice_ms[starts] / MINUTE
    assert model.notice_ms.min() >= 2 * MINUTE and model.notice_ms.max() <= 30 * MINUTE
    assert late.min() == 0 and late.max() <= 15
    assert 0.1 < np.mean(late > 0) < 0.4


def test_hvac_pays_back_with_a_peak_of_1_75_times_its_contract_within_two_hours():
    relief = relief_by_minute(some_sites("hvac", 2000), 320, stop=180)
    payback = -relief[180:, relief[179] > 0.2]
    assert payback.max(axis=0).mean() == pytest.approx(1.75, rel=0.05)
    assert payback.max() <= 8 + 1e-9
    assert payback[120:] == pytest.approx(0, abs=1e-9)


def test_payback_follows_what_was_called_and_not_the_sites_size():
    def peak_kw(called_kw):
        model = some_sites("hvac", 200)
        drive(model, 100, {0: order(model, called_kw, until_ms=90 * MINUTE)})
        return model.context.recorder.table("demand")["payback_kw"].max()

    assert peak_kw(10) == pytest.approx(peak_kw(100) / 10)


def test_pumping_makes_up_all_that_it_missed():
    relief = relief_by_minute(some_sites("pumping", 50), 300, stop=90)
    helped = relief[89] > 0
    assert relief[:90, helped].sum() > 1000
    assert relief[:, helped].sum(axis=0) == pytest.approx(0, abs=1e-6)


def test_a_sites_luck_does_not_depend_on_when_the_order_comes():
    def steady_kw(minute):
        model = some_sites("pumping", 30)
        return drive(model, 120, {minute: order(model, 100)})[-1]

    assert steady_kw(3) == steady_kw(41)


def test_a_battery_runs_out_and_refills_overnight_with_its_loss():
    model = one_der("battery")
    kw = drive(model, 1200, {0: order(model, 5000, until_ms=240 * MINUTE)})
    assert kw[:120] == pytest.approx(-1000)
    assert kw[120:660] == pytest.approx(0, abs=1e-6)
    assert kw[660:].sum() / 60 == pytest.approx(2000 / 0.88)


def test_a_generator_starts_after_its_notice_and_stops_without_supply():
    model = one_der("generator")
    kw = drive(model, 6, {0: order(model, 400)}, {4: np.array([False, True])})
    assert kw.tolist() == [0, 0, -400, -400, 0, 0]


@pytest.mark.parametrize(
    ("voltage_pu", "p_kw", "rating_kva", "q_kvar"),
    [(1.0, 0, 1050, 0), (0.9, 0, 1050, 330), (1.045, 0, 1050, -165), (0.9, 960, 1000, 280)],
)
def test_reactive_power_follows_the_voltage_within_the_p_q_limits(
    voltage_pu, p_kw, rating_kva, q_kvar
):
    model = one_der("generator", rating_kva=float(rating_kva))
    model.voltage_pu = np.full(2, voltage_pu)
    drive(model, 60, {0: order(model, p_kw)})
    assert model.q_kvar[0] == pytest.approx(q_kvar, abs=1e-3)


def test_measured_events_replace_a_kinds_responses():
    model = some_sites("diesel", 600, responses={"diesel": np.array([0.25, 1.5, -0.5])})
    values, counts = np.unique(relief_by_minute(model, 30, 30)[-1].round(6), return_counts=True)
    assert values.tolist() == [-0.5, 0.25, 1.5] and counts.min() > 160


def test_a_sites_history_is_what_a_run_over_those_days_would_have_metered():
    earlier, later = some_sites("hvac", 200, "2025-12-18 09:00"), some_sites("hvac", 200)
    drive(earlier, 60)
    slots = earlier.context.clock.local_minute(0) // 30 + np.arange(2)
    history_kwh = [later.earlier_kw(site, slots).sum() / 2 for site in range(200)]
    assert history_kwh == pytest.approx(earlier.metered_kwh, rel=0.005)
    spread = earlier.metered_kwh.std() / earlier.metered_kwh.mean()
    assert spread == pytest.approx(np.hypot(0.08, 0.04 / 2**0.5), rel=0.15)
