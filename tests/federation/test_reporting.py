"""What homes tell the ESO, and what a stale picture costs."""

import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import cosim
from cosim.agents.policies import EsoPolicy, register
from support.frequency import SMALL, event, seconds
from support.runs import evening

SEEN, TRUE = ([f"{side}_{g}_mw" for g in ("cold", "wet", "cooking")] for side in ("seen", "true"))
SLOW = {"comms__links__wan__latency": "2 min"}
AREA = {
    "duration": "6 min",
    "households": {"count": 800, "frequency_response": {"cold": 1, "wet": 1, "cooking": 1}},
    "network__generic": {"homes_per_primary": 400, "feeders": 2, "buses_per_feeder": 2},
    "eso__response": {"need": "9 GW"},
    "output__home_messages": 1,
}


def reporting(scheme, **overrides):
    """Two substations, each with four concentrators of 100 homes."""
    return event("reporting-schemes", **AREA | overrides, metering__reporting__scheme=scheme)


def reports(result):
    messages = result.table("messages").query("kind == 'report'")
    return messages.assign(
        **{end: messages[end].str.partition(":")[0] for end in ("sender", "receiver")}
    )


@pytest.mark.parametrize(
    ("scheme", "route"),
    [
        (1, ["meter", "eso"]),
        (2, ["meter", "eso"]),
        (3, ["meter", "concentrator", "eso"]),
        (4, ["meter", "concentrator", "eso"]),
        (5, ["meter", "concentrator", "substation", "eso"]),
    ],
)
def test_each_scheme_takes_its_route_and_its_counts_are_those_of_the_links(scheme, route):
    result = reporting(scheme)
    sent = reports(result)
    assert set(zip(sent["sender"], sent["receiver"], strict=True)) == set(pairwise(route))
    hops = result.table("hops").merge(sent, left_on="message_id", right_on="id")
    crossed = hops.groupby(hops["link"].str.partition(":")[0])["size_bytes"].agg(["size", "sum"])
    counted = result.table("reports").groupby("tier")[["messages", "bytes", "values"]].sum()
    assert (
        counted[["messages", "bytes"]].to_numpy().tolist()
        == crossed.loc[counted.index].to_numpy().tolist()
    )
    assert (counted["bytes"] == 2 * counted["values"]).all()


@pytest.mark.parametrize(
    ("scheme", "man", "wan"),
    [(1, 3 * 400, 3 * 27_000_000), (3, 3 * 4, 3 * 4 * 5000), (5, 3 * 4, 3 * 5000)],
)
def test_peaks_scale_to_gb_by_meters_or_by_substations(scheme, man, wan):
    summary = reporting(scheme).summary
    assert (summary["man_peak_values"], summary["wan_peak_values"]) == (man, wan)
    assert summary["wan_gb_bytes_a_day"] == pytest.approx(2 * 1440 * wan)


@pytest.mark.parametrize(("scheme", "percent"), [(1, 0), (2, 0.5), (3, 1), (4, 5.5), (5, 6)])
def test_once_reports_are_in_the_picture_is_right_but_for_thresholds_and_rounding(scheme, percent):
    picture = seconds(reporting(scheme), "picture").asof(np.arange(6) * 60 + 50.0)
    assert picture[SEEN].to_numpy() == pytest.approx(
        picture[TRUE].to_numpy(), rel=percent / 100 + 1e-9
    )


def test_the_truth_is_what_relays_then_shed():
    losses = [{"at": "5 min", "size": "9 GW"}]
    keys = {
        "frequency": {"losses": losses, "disconnection": {"stages": []}},
        "eso__response": {"need": "90 GW"},
    }
    keys["households__frequency_response"] = {
        "cars": 1,
        "heat_pumps": 1,
        "batteries": 1,
        "delay": {"meter": "1 s"},
    }
    result = reporting(1, **keys, households__represents=800)
    picture, groups = seconds(result, "picture"), seconds(result, "load_groups")
    assert groups.loc[:359].groupby("group")["shed_mw"].last()[
        ["cold", "wet", "cooking"]
    ].tolist() == pytest.approx(picture.loc[300, TRUE].tolist())
    assert picture[TRUE].iloc[-1].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_slow_wan_makes_the_picture_old_and_wrong_and_that_costs():
    prompt, slow = reporting(1).summary, reporting(1, **SLOW, metering__reporting__warm_up="121 s")
    assert "the wait counts as error" in reporting(1, **SLOW).notes[-1]
    assert "the wait" not in " ".join(slow.notes)
    # Half of the minute between reports, and their journey to the ESO's next step.
    assert (prompt["picture_age_s"], slow.summary["picture_age_s"]) == pytest.approx(
        (32, 151), abs=1
    )
    picture = seconds(slow, "picture")
    assert picture.asof(200.0)[SEEN].tolist() == pytest.approx(picture[TRUE].asof(80.0).tolist())
    scored = picture.loc[121:]
    hours = np.diff([*scored.index, 360]) / 3600
    gap_mw = scored[TRUE].sum(axis=1) - scored[SEEN].sum(axis=1)
    cost_gbp = np.where(gap_mw > 0, 10 * gap_mw, -100 * gap_mw) @ hours
    assert slow.summary["picture_cost_gbp"] == pytest.approx(cost_gbp)
    assert cost_gbp > 10 * prompt["picture_cost_gbp"]


def test_a_lost_report_is_mended_next_minute_unless_meters_speak_only_on_change():
    each, on_change = (reporting(s, comms__links__nan__loss=0.3).summary for s in (1, 2))
    assert on_change["picture_error_percent"] > 2 * each["picture_error_percent"] > 0


def test_with_no_reports_the_eso_holds_all_that_it_needs():
    for result in (reporting(3, comms__links__wan__loss=1), reporting(0)):
        assert result.summary["response_cost_gbp"] == pytest.approx(9000 * 10 * 0.1)
        assert (result.summary["picture_error_percent"], result.summary["picture_age_s"]) == (
            100,
            None,
        )


def test_generators_give_no_more_than_was_held_so_trusting_homes_too_far_deepens_the_dip():
    @register("trusting")
    class Trusting(EsoPolicy):
        def hold(self, view):
            return 300_000

    keys = {"metering__reporting__scheme": 5, "duration": "55 s"}
    usual, trusting = event(**keys), event(**keys, eso__policy="trusting")
    picture = seconds(usual, "picture").asof(29.0)
    assert picture["held_mw"] == pytest.approx(1800 - picture["seen_cold_mw"])
    assert seconds(usual, "picture").asof(33.0)["held_mw"] == picture["held_mw"]
    assert trusting.table("frequency")["generators_mw"].max() == 300
    assert trusting.summary["nadir_hz"] < usual.summary["nadir_hz"] - 0.2


def test_concentrators_are_agents_that_hold_their_sums():
    result = reporting(5)
    agents = result.agents("concentrators")
    sums = {agent.name.partition(":")[0]: 0 for agent in agents}
    for agent in agents:
        sums[agent.name.partition(":")[0]] += agent.sum_kw[0]
    true_kw = result.table("picture")["true_cold_mw"].iat[-1] * 1000 * 800 / 27e6
    assert sums == pytest.approx({"concentrator": true_kw, "substation": true_kw}, abs=0.4)


def test_other_traffic_has_its_published_rates_and_sizes():
    result = reporting(0, duration="2 h", metering__other_traffic=True)
    kinds = result.table("messages").groupby("kind")["size_bytes"].agg(["size", "max"])
    assert kinds.loc["reading:quality"].tolist() == [80 * 4, 300]
    assert kinds.loc["reading:quality_on_demand"].tolist() == [80, 300]
    assert result.summary["meter_messages_late"] == 0
    assert reporting(0).summary["meter_messages_late"] is None


def test_other_traffic_alone_gives_the_eso_no_picture():
    result = event(metering__other_traffic=True, duration="40 s")
    assert result.table("picture").empty and result.summary["meter_messages_late"] == 0


def test_a_metering_message_that_arrives_twice_is_timed_once():
    keys = {"metering__other_traffic": True, "frequency__losses": [], "duration": "65 min"}
    # Each is sent again before its acknowledgement is back, so copies straddle the half hours.
    keys |= {"comms__messages__reading": {"retries": 3, "timeout": "20 s"}}
    summary = event(**keys, comms__links__wan__latency="25 s").summary
    assert summary["messages_repeated"] > 0 and summary["meter_messages_late"] == 0


def test_reports_share_a_narrow_nan_with_other_traffic_and_hold_it_up():
    narrow = {"comms__links__nan__bandwidth": "100 bit/s", "duration": "25 min"}
    alone = reporting(0, **narrow, metering__other_traffic=True).summary
    assert reporting(1, **narrow).summary["meter_messages_late"] > alone["meter_messages_late"]


def test_meters_that_are_read_less_often_take_turns_and_are_paid_the_same():
    keys = {"duration": "220 min", "households__count": 200, "output__home_messages": 1}
    keys |= {"network__outages": [{"transformer": "auto", "start": "17:15", "duration": "15 min"}]}
    keys |= {"frequency__losses": [], "network__tap_control__enabled": False}
    keys |= {"eso__policy": "none", "sites__count": 0, "ders__count": 0}
    usual, rare = evening(**keys), evening(**keys, metering__read_every="2 h")
    readings = rare.table("messages").query("kind == 'reading'")
    assert set(readings.groupby(readings["sent_ms"] // 1_800_000).size()) == {200 / 4}
    assert rare.summary["flexibility_settled_kwh"] == usual.summary["flexibility_settled_kwh"] > 0


@pytest.mark.parametrize(
    "keys", [{"households__policy": "none"}, {"households__frequency_response__central": 1}]
)
def test_the_eso_does_not_count_on_homes_that_cannot_answer_in_time(keys):
    result = event(**keys, metering__reporting__scheme=1, duration="20 s")
    assert set(result.table("picture")["held_mw"]) == {1800}


def test_homes_that_are_back_on_report_nothing_until_they_are_armed_again():
    result = event(metering__reporting__scheme=1, duration="5 min", frequency__secondary__limit=0)
    assert result.table("load_groups")["off_percent"].iat[-1] == 0
    assert result.table("picture")[["true_cold_mw", "seen_cold_mw"]].iloc[-1].tolist() == [0, 0]


def test_first_reports_are_left_out_of_on_change_peaks_however_late_they_go():
    late = reporting(4, comms__links__nan__latency="3 s")
    man = late.table("reports").query("tier == 'man' and values > 0")
    assert man[["values", "busiest_values"]].iloc[0].tolist() == [8 * 3, 0]


def test_another_process_writes_the_same_tables(tmp_path):
    keys = SMALL | {"metering.reporting.scheme": 5, "comms.links.nan.loss": 0.1, "duration": "70 s"}
    keys |= {"households.frequency_response.cars": 0.2, "frequency.containment.size": "200 MW"}
    words = [sys.executable, "-m", "cosim", "run", "local-and-central", "--out", tmp_path]
    words += [f"--set={key}={value}" for key, value in keys.items()]
    subprocess.run(words, env=os.environ | {"PYTHONHASHSEED": "7"}, check=True)
    one, other = cosim.run("local-and-central", keys), cosim.load(tmp_path)
    for name in ("frequency", "dynamic_services", "load_groups", "reports", "picture", "messages"):
        assert len(one.table(name)) and one.table(name).equals(other.table(name))
