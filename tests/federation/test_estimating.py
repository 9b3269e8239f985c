"""The DSO that estimates, and regulates voltage from what it believes."""

import functools
import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.agents.operators.dso.pseudo_readings import PseudoReadings, Register
from cosim.agents.policies import DsoPolicy, VoltageOrders, register
from cosim.agents.settlement.meter_sums import Sums
from cosim.core.clock import Clock
from cosim.core.moments import parse_date_time
from cosim.core.units import DAY, HOUR
from support.runs import evening

NOON = {"start": "2026-06-17 12:00", "duration": "30 min"}
WATCHING = {"dso__policy": "default"}


def run(**overrides):
    return _run(json.dumps({key.replace("__", "."): value for key, value in overrides.items()}))


@functools.cache
def _run(overrides):
    return cosim.run("solar-voltage", NOON | json.loads(overrides))


def at(clock):
    return pd.Timestamp(f"2026-06-17 {clock}", tz="Europe/London")


def highest(result, clock):
    return result.table("network").set_index("time")["max_voltage_pu"].asof(at(clock))


def test_it_believes_the_violation_that_is_true_and_knows_its_own_error():
    summary = run(**WATCHING).summary
    assert summary["voltage_violation_minutes"] == 30
    assert summary["believed_violation_minutes"] + summary["missed_violation_minutes"] == 30
    assert summary["missed_violation_minutes"] < 0.1 and summary["estimate_error_percent"] < 0.4
    assert 85 < summary["estimate_coverage_percent"] <= 100
    kinds = set(run(**WATCHING).table("messages")["kind"])
    found, true = (run(**WATCHING).table(name) for name in ("estimates", "network"))
    gaps = (found["max_loading_percent"] - true["max_loading_percent"]) / found[
        "loading_sd_percent"
    ]
    assert 0.3 < (gaps**2).mean() ** 0.5 < 2 and not found["surprises"].any()
    assert "telemetry:live" in kinds and "telemetry" not in kinds


def test_each_lever_lowers_the_voltage_further_and_all_three_hold_the_limit():
    taps = run(dso__parameters={"reactive": False, "curtailment": False})
    reactive, every = run(dso__parameters={"curtailment": False}), run()
    levels = [highest(result, "12:25") for result in (run(**WATCHING), taps, reactive, every)]
    assert np.diff(levels).max() < -0.003 and 1.045 < levels[-1] < 1.06
    assert taps.table("set_points").empty and taps.summary["tap_changes"] > 0
    assert reactive.summary["der_curtailed_kwh"] == 0 < every.summary["der_curtailed_kwh"]
    assert every.summary["min_voltage_pu"] > 0.94


def test_noise_does_not_make_the_taps_hunt():
    morning = run(start="2026-06-17 08:30", duration="2 h")
    steps = morning.table("network_changes").query("index == 0")["value"].diff().dropna()
    assert (np.diff(np.sign(steps)) != 0).sum() <= 1 <= len(steps)


def test_delay_slows_the_loop_and_does_not_wind_it_up():
    slow = run(comms__links__wan__latency="4 min", duration="45 min")
    assert highest(slow, "12:07") > 1.1 and slow.summary["blind_minutes"] > 3.9
    late = slow.table("network").set_index("time").loc[at("12:25") :]
    assert late["max_voltage_pu"].between(1.035, 1.06).all() and late["min_voltage_pu"].min() > 0.94
    steps = slow.table("network_changes").query("index == 0")["value"].diff().dropna()
    assert (np.diff(np.sign(steps)) != 0).sum() <= 1


def test_when_its_link_fails_it_says_that_it_is_blind_and_local_control_takes_over():
    cut = [{"link": "wan", "start": "12:10"}]
    result = run(comms__outages=cut, dso__estimation__oldest="5 min")
    assert highest(result, "12:12") < 1.06 < 1.1 < highest(result, "12:20")
    assert result.summary["der_fall_backs"] >= 1 and 13 < result.summary["blind_minutes"] < 17
    estimates = result.table("estimates").set_index("time")
    assert estimates["sd_pu"].iat[-1] > 3 * estimates["sd_pu"].iat[5]
    taps = result.table("network_changes").groupby("time")["value"].first()
    assert (taps.index > at("12:15")).any()


def test_an_explanation_follows_reports_the_estimate_and_orders():
    cut = [{"node": "dso", "start": "12:05", "duration": "15 min"}]
    finding = cosim.explain(run(comms__outages=cut)).finding
    assert "from 12:10" in finding and "Its estimate showed it after 10.0 min" in finding
    assert "new set-points from the DSO took effect" in finding and "reports were dying" in finding


def test_a_grossly_wrong_reading_is_named_and_moves_nothing():
    wrong = [{"bus": "P1 F1 B3", "factor": 0.9, "start": "12:10"}]
    result = run(dso__estimation__wrong_readings=wrong, **WATCHING)
    named = result.table("estimates").set_index("time")["suspects"]
    assert named[at("12:10") :].str.contains("voltage at P1 F1 B3").all()
    assert not named[: at("12:09:30")].str.contains("B3").any()
    clean = run(**WATCHING).summary["estimate_error_percent"]
    assert result.summary["estimate_error_percent"] < 1.2 * clean


def test_a_meter_where_it_advises_cuts_its_doubt_as_foretold():
    unread = {"dso__estimation__ders": False, **WATCHING}
    before = run(**unread)
    best = before.table("meter_advice")["name"].iat[0]
    helped, elsewhere = (run(dso__estimation__meters=[bus], **unread) for bus in (best, "P1 F4 B1"))
    assert best.startswith("P1 F1") and before.summary["next_meter_bus"] is not None
    doubt = [r.table("meter_advice")["sd_pu"].iat[0] for r in (helped, elsewhere, before)]
    assert doubt == sorted(doubt) and doubt[0] < 0.8 * doubt[2]
    assert doubt[0] == pytest.approx(
        before.table("meter_advice")["sd_with_meter_pu"].iat[0], rel=0.1
    )


def test_voltage_reduction_saves_what_the_loads_exponent_says():
    night = {"start": "2026-06-17 01:00", "ders__named": [], "households__batteries__share": 0}
    usual, reduced = run(**night, **WATCHING), run(**night, dso__policy="voltage-reduction")
    one, other = (
        r.table("buses").set_index(["time", "bus"]).loc[at("01:25")].query("p_kw > 0")
        for r in (usual, reduced)
    )
    assert (other["vm_pu"] < one["vm_pu"] - 0.03).all() and reduced.summary["min_voltage_pu"] > 0.94
    ratio = (other["vm_pu"] / one["vm_pu"]).to_numpy()
    assert (other["p_kw"] / one["p_kw"]).to_numpy() == pytest.approx(ratio, rel=1e-5)
    assert (other["q_kvar"] / one["q_kvar"]).to_numpy() == pytest.approx(ratio**2, rel=1e-5)
    solved = reduced.net_at(at("01:25"))
    pp.runpp(solved, numba=False)
    assert solved.res_bus["vm_pu"][other.index].to_numpy() == pytest.approx(
        other["vm_pu"].to_numpy(), abs=1e-6
    )
    drawn = [
        r.table("network")["demand_kw"].sum() / 60 + r.summary["voltage_saving_kwh"]
        for r in (usual, reduced)
    ]
    assert drawn[0] == pytest.approx(drawn[1])
    later = run(
        **night, dso__policy="voltage-reduction", dso__parameters={"from_hour": 22, "to_hour": 1}
    )
    assert later.summary["tap_changes"] == 0


def test_flexibility_is_called_from_the_estimate():
    summary = evening(dso__estimation__enabled=True, duration="3 h").summary
    assert summary["overload_minutes"] < evening(dso__policy="none").summary["overload_minutes"] / 5


def test_meter_sums_come_a_day_late():
    keys = {
        "households.count": 200,
        "start": "2026-06-17 20:00",
        "duration": "25 h",
        "ders.named": [],
    }
    keys |= {"steps.network": "30 min", "dso.telemetry": "30 min", "dso.policy": "default"}
    result = cosim.run("solar-voltage", keys)
    used = result.table("estimates").set_index("measured")["uses_meter_sums"]
    assert used.index[used][0] == at("20:00") + pd.Timedelta(days=1)


def test_a_weekday_uses_the_last_weekday_and_a_saturday_the_last_saturday():
    clock = Clock(parse_date_time("2026-01-09 00:00"), 10 * DAY)  # a Friday

    def flat(minute):
        return np.array([2 + 0j, 1])

    nobody = np.zeros(0, np.int64)
    register = Register(
        np.array([0, 0, 1]), nobody, nobody, np.zeros(2), flat, lambda m: 0 * flat(m), None
    )
    pseudo, found = PseudoReadings(clock, register, np.array([0, 0])), []
    for day in range(9):
        found.append(pseudo.at(day * DAY + 12 * HOUR).demand_kva.real.tolist())
        pseudo.take(Sums(48 * day + 24, np.array([30.0 * (day + 1)])))
    assert found[3] == [20, 10]
    assert [sum(kw) for kw in found] == [3, 3, 3, 30, 120, 150, 180, 210, 60]


@register("two-down")
class TwoDown(DsoPolicy):
    def regulate(self, view):
        return VoltageOrders(steps=-2, cap_kw=[np.nan, 1000], kvar=[-100, np.nan])


@register("muddled")
class Muddled(DsoPolicy):
    def regulate(self, view):
        return VoltageOrders(kvar=[1, 2, 3])


@pytest.mark.parametrize("more", [{}, {"metering__reporting__scheme": 2}])
def test_a_users_orders_reach_taps_and_ders(more):
    result = run(dso__policy="two-down", duration="6 min", households__count=400, **more)
    assert result.table("network_changes")["value"].iat[-1] == -4 + 2
    assert (
        result.agents("ders").get("q_kvar") == [-100, 0]
        and result.agents("ders").get("p_kw")[1] == 1000
    )


def test_orders_of_the_wrong_size_are_named():
    with pytest.raises(cosim.RunError, match=r"failed in regulate .* kvar must be 2 numbers"):
        run(dso__policy="muddled")
