"""Auctions, calls and settlement, with one battery so that the sums can be done by hand."""

import pytest

import cosim
from cosim.core.units import HOUR, MINUTE
from support.models import small_net
from support.runs import ms, one_battery

AVAILABILITY_GBP_KWH, UTILISATION_GBP_KWH = 7 * 1.25 / 1000, 220 * 1.25 / 1000


def paid(result, payer, reason):
    return result.table("ledger").query("payer == @payer and reason == @reason")["amount_gbp"].sum()


def test_the_ledger_pays_as_bid_for_the_hour_that_was_read():
    result = one_battery({"duration": "75 min", "steps": {"operators": "1 ms", "ders": "1 ms"}})
    (held_kw,) = result.table("bids").query("buyer == 'dso'")["accepted_kw"]
    relief = result.table("demand").query("population == 'ders'")
    times = [min(time, HOUR) for time in ms(result, relief["time"])]
    kwh = sum(
        kw * (b - a) / HOUR
        for kw, a, b in zip(relief["dso_relief_kw"], times, times[1:], strict=False)
    )
    assert kwh > 400
    assert paid(result, "dso", "availability") == pytest.approx(
        held_kw * AVAILABILITY_GBP_KWH, rel=1e-4
    )
    assert paid(result, "dso", "utilisation") == pytest.approx(kwh * UTILISATION_GBP_KWH, rel=1e-4)
    assert paid(result, "aggregator:0", "utilisation") == pytest.approx(
        0.8 * kwh * UTILISATION_GBP_KWH, rel=1e-4
    )
    assert set(result.table("ledger")["payee"]) == {"aggregator:0", "der:0"}
    assert any("last calls are unpaid" in note for note in result.notes)


def test_delivery_that_no_reading_shows_is_not_paid():
    result = one_battery({"comms.outages": [{"link": "man", "start": "25 min"}]})
    assert result.summary["flexibility_delivered_kwh"] > 400
    assert paid(result, "dso", "utilisation") == result.summary["flexibility_settled_kwh"] == 0


def test_a_later_reading_makes_up_for_a_lost_one():
    longer = {"duration": "75 min"}
    gap = one_battery(
        longer | {"comms.outages": [{"link": "man", "start": "30 min", "duration": "10 min"}]}
    )
    assert "link_down" in set(gap.table("messages").query("kind == 'reading'")["outcome"])
    assert paid(gap, "dso", "utilisation") == pytest.approx(
        paid(one_battery(longer), "dso", "utilisation")
    )


def test_a_bid_that_arrives_after_the_gate_is_out():
    result = one_battery({"comms.links.wan.latency": "1 min", "dso.gate": "119 s"})
    assert result.table("bids").query("buyer == 'dso'")["outcome"].tolist() == ["late"]
    assert result.table("auctions").query("buyer == 'dso'")["shortfall_kw"].iat[0] > 0
    assert result.summary["flexibility_delivered_kwh"] == 0


def test_the_dso_buys_nothing_for_an_outage_that_it_did_not_know_of():
    result = one_battery({"network.outages[0].planned": False})
    assert result.table("auctions").query("buyer == 'dso'").empty
    assert result.summary["overload_minutes"] == 55


def test_a_call_is_sent_again_after_an_outage_that_outlasts_its_retries():
    result = one_battery(
        {"comms.outages": [{"node": "aggregator", "start": "9 min", "duration": "40 s"}]}
    )
    assert result.summary["overload_minutes"] == 1
    outage = {"comms.outages": [{"node": "der", "start": "9 min", "duration": "6 min"}]}
    result = one_battery(outage)
    demand = result.table("demand")
    assert (
        15 * MINUTE < ms(result, demand.loc[demand["dso_relief_kw"] > 0, "time"])[0] <= 25 * MINUTE
    )


def test_repeated_messages_change_nothing():
    slow = {"comms.links.wan.latency": "90 s"}
    patient = {"comms.messages": {kind: {"timeout": "10 min"} for kind in ("dispatch", "market")}}
    hasty, calm = one_battery(slow).summary, one_battery(slow | patient).summary
    assert hasty["messages_repeated"] > 20 and calm["messages_repeated"] == 0
    for name in ("overload_minutes", "flexibility_delivered_kwh", "flexibility_cost_gbp"):
        assert hasty[name] == pytest.approx(calm[name])


def test_the_derms_offers_only_what_the_feeder_can_carry():
    battery = {"bus": "A2", "kind": "battery", "size": "12 MW"}
    scenario = {
        "duration": "20 min",
        "network": {"loads": "add"},
        "frequency": {"losses": [{"at": "1 min", "size": "1320 MW"}]},
        "households": {"count": 0},
        "sites": {"count": 0},
        "ders": {"count": 0, "named": [battery], "represents": 10},
    }
    screened = cosim.run(scenario, network=small_net())
    rating_kw = 3**0.5 * 11 * 350
    assert screened.table("bids")["accepted_kw"].iat[0] == pytest.approx(0.96 * rating_kw, rel=0.05)
    assert 95 < screened.summary["max_loading_percent"] <= 96.01


def test_auctions_are_held_each_day_of_a_longer_run():
    changes = {"duration": "50 h", "network.outages[0].start": "25 h", "steps.network": "30 min"}
    result = one_battery(changes | {"dso.telemetry": "30 min"})
    auctions = result.table("auctions").query("buyer == 'dso'")
    assert [time // HOUR for time in ms(result, auctions["time"])] == [12, 36]
    assert ms(result, auctions["start"]) == [24 * HOUR, 48 * HOUR]
    assert result.table("ledger")["time"].nunique() == 51
