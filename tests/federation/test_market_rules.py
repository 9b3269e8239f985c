"""Pricing, penalties, stacking and coordination, with few lots so that sums can be done by hand."""

import numpy as np
import pytest

import cosim
from support.runs import evening, ms, one_battery

BATTERY, GENERATOR = ({"bus": "A1", "kind": kind} for kind in ("battery", "generator"))
TWO = {"ders.named": [BATTERY | {"size": "2 MW"}, GENERATOR | {"size": "300 kW"}]}
WITH_ESO = {"eso": {"policy": "default", "reserve": "1 MW"}, "ders.represents": 1}


def won(result, buyer):
    return result.table("bids").query("buyer == @buyer and accepted_kw > 0").set_index("kind")


def test_pay_as_clear_lifts_the_cheaper_bid_to_the_dearer_ones_price():
    result = one_battery(TWO | {"dso.pricing": "pay-as-clear", "aggregators.policy": "at-cost"})
    # At half use the battery asks 7 + 110, and the generator's utilisation is worth 70 of that.
    bids = won(result, "dso")
    assert bids["cleared_gbp_mwh"].to_dict() == pytest.approx({"battery": 7, "generator": 47})
    assert result.table("auctions").query("buyer == 'dso'")["price_gbp_mwh"].iat[
        0
    ] == pytest.approx(117)
    held = result.table("ledger").query("payer == 'dso' and reason == 'availability'")
    assert held["amount_gbp"].sum() == pytest.approx(
        bids["accepted_kw"] @ bids["cleared_gbp_mwh"] / 1000, rel=1e-3
    )


def test_a_penalty_is_for_what_was_due_after_notice_and_that_readings_show_was_not_given():
    idle = {
        "duration": "75 min",
        "ders.named": [],
        "sites": {"named": [{"bus": "A1", "kind": "diesel", "size": "200 kW"}], "policy": "none"},
        "sites.baseline": "exact",
        "dso": {"penalty": "100 GBP/MWh", "tolerance": "10%"},
    }
    result = one_battery(idle)
    notice_h = result.table("bids")["notice_ms"].iat[0] / 3_600_000
    gbp = 0.9 * 200 * (50 / 60 - notice_h) * 100 / 1000
    assert result.summary["penalties_gbp"] == pytest.approx(gbp, rel=0.002)
    fines = result.table("ledger").query("reason == 'penalty'")
    assert set(zip(fines["payer"], fines["payee"], strict=True)) == {("aggregator:0", "dso")}

    unread = one_battery(idle | {"comms.outages": [{"link": "man", "start": "25 min"}]})
    assert unread.summary["penalties_gbp"] == 0
    assert any("readings were missing for 2 of" in note for note in unread.notes)


def test_a_statement_that_never_comes_is_named():
    result = one_battery({"comms.outages": [{"link": "wan:dso", "start": "29 min"}]})
    assert result.table("ledger").empty
    assert "Settlement never got 2 statements" in " ".join(result.notes)


def test_sites_are_paid_against_their_baselines_and_the_truth_is_kept_beside_that():
    result = evening()
    rows = result.table("deliveries").query("called_kwh > 0")
    is_site = rows["kind"].isin(["diesel", "chp", "hvac", "pumping"])
    gaps = (rows["metered_kwh"] - rows["true_kwh"]).abs()
    assert gaps[rows["kind"] == "generator"].max() < 1e-3 < 0.1 < gaps[is_site].mean()
    assert result.summary["baseline_error_kwh"] > 0
    assert rows["paid_kwh"].to_numpy() == pytest.approx(
        rows["metered_kwh"].clip(0, rows["called_kwh"])
    )
    paid = result.table("ledger").query("payer == buyer and reason == 'utilisation'")
    assert paid["quantity_kwh"].sum() == pytest.approx(rows["paid_kwh"].sum())


def test_one_battery_serves_both_buyers_at_once_and_each_pays_for_its_share():
    loss = {"frequency.losses": [{"at": "20 min", "size": "1000 MW"}], "duration": "75 min"}
    result = one_battery(WITH_ESO | loss)
    local, national = won(result, "dso").loc["battery"], won(result, "eso").loc["battery"]
    assert national["accepted_kw"] == pytest.approx(min(1000, 2000 - local["accepted_kw"]))
    assert national["offered_kw"] == pytest.approx(2000 - local["accepted_kw"])
    demand = result.table("demand").query("population == 'ders'")
    assert ((demand["dso_relief_kw"] > 0) & (demand["eso_relief_kw"] > 0)).any()
    rows = result.table("deliveries").groupby("buyer")[["called_kwh", "paid_kwh"]].sum()
    assert rows["paid_kwh"].to_numpy() == pytest.approx(rows["called_kwh"], rel=0.02)
    assert won(
        one_battery(WITH_ESO | {"markets.stacking": False, "duration": "20 min"}), "eso"
    ).empty


def test_an_armed_battery_answers_a_low_frequency_with_every_link_down():
    response = {"size": "500 kW", "trigger": "49.8 Hz", "delay": "2 s", "lasts": "12 min"}
    result = one_battery(
        {
            "duration": "45 min",
            "network.outages": [],
            "eso": {"policy": "default", "reserve": "0 MW", "static_response": response},
            "ders.represents": 1,
            "frequency.losses": [{"at": "5 min", "size": "1000 MW"}],
            "comms.outages": [{"link": "man", "start": "4 min", "duration": "20 min"}],
        }
    )
    frequency, demand = result.table("frequency"), result.table("demand")
    crossed_ms = ms(result, frequency.loc[frequency["frequency_hz"] < 49.8, "time"])[0]
    started_ms = ms(result, demand.loc[demand["eso_relief_kw"] == 500, "time"])[0]
    assert started_ms - crossed_ms == pytest.approx(2000, abs=25)
    assert result.summary["eso_delivered_kwh"] == pytest.approx(100)
    (row,) = result.table("deliveries").itertuples()
    assert row.service == "response" and row.called_kwh == pytest.approx(100)


def test_response_is_paid_in_full_beside_reserve_that_was_never_passed_on_and_a_refill():
    response = {"size": "500 kW", "trigger": "49.8 Hz", "lasts": "12 min"}
    eso = {"static_response": response, "penalty": "100 GBP/MWh"}
    loss = {"frequency.losses": [{"at": "5 min", "size": "1000 MW"}], "network.outages": []}
    result = one_battery(
        WITH_ESO
        | loss
        | {"aggregators.failure": 1, "duration": "45 min"}
        | {f"eso.{key}": value for key, value in eso.items()}
    )
    rows = result.table("deliveries").set_index("service")
    for column in ("true_kwh", "paid_kwh"):
        assert rows[column].to_dict() == pytest.approx({"response": 100, "reserve": 0}, abs=0.01)
    assert result.summary["penalties_gbp"] == pytest.approx(
        0.095 * rows.at["reserve", "due_kwh"], rel=1e-3
    )


@pytest.mark.parametrize("setting", ["failure", "lateness"])
def test_an_aggregator_that_fails_or_is_late_holds_up_all_its_customers(setting):
    summary = one_battery({"aggregators": {"failure": 0, setting: 1}}).summary
    assert summary["overload_minutes"] == {"failure": 55, "lateness": 16}[setting]
    assert summary["aggregator_failures"] == (setting == "failure")


class TestCoordination:
    @pytest.mark.parametrize("coordination", ["none", "dso-first", "joint"])
    def test_the_esos_call_overloads_a_feeder_only_without_it(self, coordination):
        result = cosim.run(
            "eso-conflict", {"duration": "20 min", "markets.coordination": coordination}
        )
        summary, conflicts = result.summary, result.table("conflicts")
        assert summary["reserve_called_mw"] == pytest.approx(600)
        if coordination != "none":
            assert summary["overload_minutes"] == summary["conflicts"] == len(conflicts) == 0
            return
        assert summary["conflicts"] == 1 and set(conflicts["cause"]) == {"eso"}
        assert "caused, or made worse, by the ESO's calls" in cosim.explain(result).finding
        assert summary["conflict_minutes"] == summary["overload_minutes"] > 0
        rating_kw, excess = 3**0.5 * 11 * 335, summary["max_loading_percent"] / 100 - 1
        assert conflicts["kw"].max() == pytest.approx(excess * rating_kw, rel=0.15)
        assert summary["conflict_cost_gbp"] == pytest.approx(16 * conflicts["kw"].sum() / 60)

    def test_a_joint_clearing_leaves_the_eso_the_only_lot_that_it_can_use(self):
        """The DSO would rather have the generator, but can make do with the slow site."""
        site = {"bus": "A1", "kind": "hvac", "size": "3 MW"}
        scenario = WITH_ESO | {
            "start": "2026-01-14 12:00",
            "duration": "20 min",
            "ders.named": [GENERATOR | {"size": "1 MW"}],
            "sites.named": [site],
            "dso.cover": 0.2,
        }
        first, joint = (
            one_battery(scenario | {"markets.coordination": c}) for c in ("dso-first", "joint")
        )
        assert won(first, "dso").at["generator", "accepted_kw"] == 1000 and won(first, "eso").empty
        assert list(won(joint, "dso").index) == ["hvac"]
        assert won(joint, "eso").at["generator", "accepted_kw"] == pytest.approx(1000)
        assert joint.table("auctions")["shortfall_kw"].max() < 0.01

    @pytest.mark.parametrize("late", ["dso", "eso"])
    def test_a_side_that_is_late_for_a_joint_clearing_gets_only_what_is_left(self, late):
        result = one_battery(
            WITH_ESO
            | {"markets.coordination": "joint", "eso.reserve": "1.9 MW", "duration": "30 min"}
            | {f"{'eso' if late == 'dso' else 'dso'}.gate": "3 min"}
            | {"comms.outages": [{"node": late, "start": "0 s", "duration": "4 min"}]}
        )
        local, national = (won(result, buyer)["accepted_kw"].sum() for buyer in ("dso", "eso"))
        assert local + national == pytest.approx(2000)
        assert (national == pytest.approx(1900)) == (late == "dso")

    def test_the_dso_asks_again_after_an_outage_of_the_derms_and_says_if_it_never_ends(self):
        joint = {"markets.coordination": "joint", "dso.gate": "1 min", "eso.reserve": "0 MW"}
        outage = {"node": "derms", "start": "0 s"}
        back = one_battery(joint | {"comms.outages": [outage | {"duration": "25 min"}]})
        assert back.summary["overload_minutes"] == pytest.approx(16, abs=1)
        gone = one_battery(joint | {"comms.outages": [outage], "duration": "20 min"})
        assert gone.table("auctions")["shortfall_kw"].iat[0] > 0
        assert "the joint clearing never answered" in " ".join(gone.notes)

    def test_a_low_price_that_overloads_the_network_is_the_suppliers_conflict(self):
        cheap = [{"start": "17:00", "duration": "2 h", "price": "low"}]
        tariff = {"share": 1, "engaged": 1, "shift": 1, "events": cheap}
        overrides = {"supplier.tariff": tariff, "dso.policy": "none", "duration": "3 h"}
        result = cosim.run("evening-peak", overrides | {"network.tap_control.enabled": False})
        conflicts = result.table("conflicts")
        assert set(conflicts["cause"]) == {"supplier"} and conflicts["time"].dt.hour.min() == 17


def test_learning_bidders_charge_more_when_they_are_fewer():
    def price(count):
        short = {"duration": "25 h", "start": "2026-01-12 17:00", "aggregators.count": count}
        small = {
            "households.count": 100,
            "sites.size": "2 kW",
            "network.tap_control.enabled": False,
        }
        coarse = {"steps.network": "30 min", "dso.telemetry": "30 min", "eso.reserve": "0 MW"}
        result = cosim.run("fewer-bidders", short | small | coarse)
        prices = result.table("auctions").query("buyer == 'dso'")["price_gbp_mwh"]
        return prices.iat[-1] / prices.iat[0]

    assert price(1) == pytest.approx((1 + (0.25 + 2) / 2) / 1.25, rel=0.1)  # half way to the most
    assert price(8) < 1


def test_an_outage_of_the_only_aggregator_costs_far_more_than_of_one_in_three():
    short = {"start": "2026-01-14 16:00", "duration": "130 min", "households.count": 2000}
    short |= {"network.tap_control.enabled": False}
    one, three = (cosim.run("aggregator-outage", short | {"aggregators.count": n}) for n in (1, 3))
    assert np.array_equal(*(run.agents("sites").get("size_kw") for run in (one, three)))
    assert one.summary["dso_delivered_kwh"] == 0
    assert three.summary["overload_minutes"] < 0.5 * one.summary["overload_minutes"]
