"""The default scenario tells its story."""

import pytest

import cosim
from cosim.federation import federation
from support.runs import evening, one_battery

LATENCY = "comms.links.wan.latency"


def test_the_dso_cuts_the_overload_and_delay_brings_it_back():
    changes = ({}, {LATENCY: "5 min"}, {LATENCY: "30 min"}, {"dso.policy": "none"})
    prompt, slow, slower, off = (evening(**c).summary["overload_minutes"] for c in changes)
    assert prompt + 10 < slow < slower - 10 < off - 20
    assert cosim.run().summary["overload_minutes"] < 0.1 * off


def test_after_the_trip_homes_shed_load_and_reserve_is_called_through_the_derms():
    result = evening()
    assert 49.5 < result.summary["nadir_hz"] < 49.7
    assert result.summary["frequency_shed_national_mw"] == pytest.approx(0.3 * 1600, rel=0.1)
    assert result.summary["eso_delivered_kwh"] > 0
    messages = result.table("messages").set_index("id")
    dispatch = result.table("dispatch")
    call = dispatch.loc[dispatch["buyer"] == "eso", "message_id"].iat[0]
    order = messages[(messages["cause_id"] == call) & (messages["kind"] == "dispatch")].iloc[0]
    instruction = messages.loc[messages.at[call, "cause_id"]]
    route = [instruction["sender"], instruction["receiver"], order["sender"].partition(":")[0]]
    assert route == ["eso", "derms", "aggregator"]


def test_shedding_lifts_the_nadir_and_only_as_far_as_the_homes_represent():
    dip = {"start": "2026-01-14 17:39", "duration": "3 min", "eso__policy": "none"}
    unaided = evening(households__policy="none", **dip).summary["nadir_hz"]
    local = evening(households__represents=2000, **dip).summary["nadir_hz"]
    assert evening().summary["nadir_hz"] > unaided + 0.02
    assert local == pytest.approx(unaided, abs=1e-3)


def test_the_rural_scenario_is_limited_by_voltage_and_the_dso_mends_it():
    smaller = {"households.count": 1500, "start": "2026-01-14 15:00", "duration": "7 h"}
    on, off = (
        cosim.run("rural-evening", smaller | {"dso.policy": p}).summary for p in ("default", "none")
    )
    assert off["overload_minutes"] == 0
    assert on["voltage_violation_minutes"] < 0.2 * off["voltage_violation_minutes"]
    assert on["min_voltage_pu"] > off["min_voltage_pu"]


def test_in_the_wan_outage_the_overload_lasts_until_the_link_is_back():
    smaller = {"households.count": 2000, "start": "2026-01-14 15:30", "duration": "3 h"}
    summary = cosim.run("wan-outage", smaller).summary
    assert 45 <= summary["overload_minutes"] < 75
    assert summary["messages_dropped"] > 0 and summary["messages_repeated"] > 0


@pytest.mark.parametrize(
    "latency", ["0 ms", "59999 ms", {"distribution": "uniform", "low": "5 s", "high": "3 min"}]
)
def test_fetching_telemetry_late_changes_nothing(latency, monkeypatch):
    overrides = {"comms.links.wan.latency": latency, "duration": "35 min"}
    late = one_battery(overrides)
    monkeypatch.setattr(federation, "least_crossing_ms", lambda fabric, links: 0)
    at_once = one_battery(overrides)
    assert late.summary == at_once.summary and late.summary["dso_delivered_kwh"] > 0
    assert late.table("messages").equals(at_once.table("messages"))
