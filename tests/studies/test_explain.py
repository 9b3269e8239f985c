"""With one battery and instant links, every delay is one that the test has set."""

import pytest

import cosim
from support.runs import as_json, command, evening, one_battery

S, MINUTE = 1000, 60_000
FINE = dict.fromkeys(("steps.operators", "steps.ders"), "10 s") | {"duration": "30 min"}
WAN = "comms.links.wan"


def explained(overrides, *arguments):
    result = one_battery(FINE | overrides)
    return result, as_json("explain", result.path, *arguments)


def uses(why):
    return {use: pytest.approx(ms, abs=5) for use, ms in why["spent_ms"].items() if ms > 5}


def messages(why):
    return [entry["message"] for entry in why["timeline"] if entry["message"]]


def test_it_follows_the_chain_and_accounts_for_every_moment():
    result, why = explained({f"{WAN}.latency": "44 s", "ders.named[0].kind": "generator"})
    route = [(m["kind"], m["sender"], m["receiver"]) for m in messages(why)]
    assert route == [
        ("telemetry", "substation:Primary", "dso"),
        ("dispatch", "dso", "aggregator:0"),
        ("dispatch", "aggregator:0", "der:0"),
    ]
    assert result.summary["overload_minutes"] == 5
    assert uses(why) == {
        "in_transit": 3 * 44 * S,
        "waiting": 3 * 6 * S,
        "notice": 2 * MINUTE,
        "power_flow": 30 * S,
    }
    assert why["finding"].startswith("T2 was overloaded for 5 minutes from 00:10 on 14 January.")
    text = command("explain", result.path, "--at", "00:12").stdout
    assert "00:10:00.000  network             T1 went out. T2 was overloaded" in text
    assert "wan:dso: queueing 0 ms, in transit 44.0 s" in text

    call = as_json("explain", result.path, "--message", messages(why)[1]["id"])
    assert messages(call) == messages(why) and "took effect at der:0 4.5 min" in call["finding"]
    assert (
        "No limit was broken at 00:20"
        in as_json("explain", result.path, "--at", "00:20")["finding"]
    )
    assert "Nothing had been called" in as_json("explain", result.path, "--at", "00:05")["finding"]
    for wrong, said in (
        (("--at", "03:00"), "outside the run"),
        (("--at", "soon"), "soon"),
        (("--message", 10**30), "has no message"),
        (("--message", 7, "--at", "00:12"), "not both"),
    ):
        assert said in command("explain", result.path, *wrong, code=2).stderr


def test_it_tells_lost_reports_from_the_senders_retries_and_a_links_own():
    outages = [
        {"link": "wan:Primary", "start": "9 min", "duration": "150 s"},
        {"node": "aggregator:0", "start": "12 min", "duration": "45 s"},
        {"link": "man:der:0", "start": "13 min", "duration": "6 s"},
    ]
    own = {"comms.links.man.retries": 9, "comms.links.man.timeout": "4 s"}
    _, why = explained({"comms.outages": outages, f"{WAN}.latency": "1 s", **own})
    # The report of 00:12 gets through. The call goes at 12:10, and its third copy at 12:50.
    assert [len(m["deaths"]) for m in messages(why)] == [1, 0, 2, 2]
    assert uses(why) == {
        "reports_lost": 2 * MINUTE,
        "in_transit": 3 * S,
        "retrying": 40 * S + 8 * S,
        "waiting": 9 * S + 9 * S + 1 * S,
        "power_flow": 50 * S,
    }
    assert [tuple(toll.values()) for toll in why["died"]] == [
        ("telemetry", "wan:Primary", "link_down", 2, 2),
        ("dispatch", "aggregator:0", "node_down", 2, 0),
        ("dispatch", "man:der:0", "link_down", 2, 0),
    ]


def test_a_call_that_dies_is_followed_to_where_it_died():
    _, why = explained({"comms.outages": [{"link": "man:der:0", "start": "5 min"}]})
    assert "to der:0 died at man:der:0 (link down) after 6 attempts" in why["finding"]
    assert "had not ended when the run did" in why["finding"]
    assert uses(why) == {"waiting": 20 * S, "retrying": 100 * S, "no_relief": 18 * MINUTE}


@pytest.mark.parametrize(
    ("overrides", "said", "use"),
    [
        (
            {f"{WAN}.loss": 1},
            "none reached the DSO. The DSO had no contract to call, as no bid",
            "reports_lost",
        ),
        ({"network.outages[0].planned": False}, "had cleared no auction", "no_relief"),
        ({"ders.named[0].size": "100 kW"}, "T1 came back, with 100 kW of relief", "too_little"),
    ],
)
def test_it_says_why_no_call_ended_it(overrides, said, use):
    _, why = explained({"network.outages[0].duration": "10 min", "dso.gate": "5 min"} | overrides)
    assert said in why["finding"] and why["spent_ms"][use] > 9 * MINUTE


def test_time_in_a_queue_is_the_bytes_ahead_over_the_bandwidth():
    """The ESO's tender goes round by the DERMS. The DSO's leave together, one for each seller."""
    result = one_battery(
        {"duration": "1 min", "aggregators.count": 3, f"{WAN}.bandwidth": "800 bit/s"}
    )
    last = result.table("messages", ("sender", "==", "dso"), ("kind", "==", "tender"))["id"].max()
    hops = {hop.link: hop for hop in cosim.explain(result, message=last).timeline[0].message.hops}
    assert hops["wan:dso"].queueing_ms == pytest.approx(2 * 100 * 8 / 800 * S, abs=1)
    assert hops["wan:dso"].transit_ms == pytest.approx(100 * 8 / 800 * S, abs=1)


def test_in_a_lossy_town_the_spells_add_up_to_the_summary_and_hops_to_each_delay():
    result = evening(duration="2 h", comms__links__wan={"latency": "2 min", "loss": 0.2})
    network, total_ms = result.table("network"), 0
    is_bad = network["max_loading_percent"] > 100
    for time in network["time"][is_bad & ~is_bad.shift(fill_value=False)]:
        why = cosim.explain(result, at=time)
        total_ms += sum(why.spent_ms.values())
        for m in (e.message for e in why.timeline if e.message and e.message.delivered_ms):
            parts = sum(hop.retrying_ms + hop.queueing_ms + hop.transit_ms for hop in m.hops)
            assert parts == pytest.approx(m.delivered_ms - m.sent_ms, abs=1)
    assert total_ms == pytest.approx(result.summary["overload_minutes"] * MINUTE) and total_ms
