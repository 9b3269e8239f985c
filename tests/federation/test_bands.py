"""The DERMS's bands in a run: bids, nominations, set-points, fall-backs and pay."""

import functools
import json

import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.agents.policies import DermsPolicy, EsoPolicy, register
from cosim.report.run.accounts import payments


def der(bus, kind, availability, utilisation):
    bid = {"availability": f"{availability} GBP/Mvar/h", "utilisation": f"{utilisation} GBP/Mvarh"}
    sizes = {"size": "2 MW", "rating": "3 MVA", "reactive": "1 Mvar"}
    return {"bus": bus, "kind": kind, **sizes, "reactive_bid": bid}


def need(start, duration, amount):
    return {"start": start, "duration": duration, "amount": amount}


SCENARIO = {
    "start": "2026-06-17 11:50",
    "duration": "45 min",
    "steps": {"network": "30 s"},
    "households": {"enrolled": 0},
    "sites": {"count": 0},
    "ders": {"count": 0, "policy": "none"},
    "eso": {"reserve": "0 MW", "reactive": {"needs": [need("12:00", "30 min", "-0.9 Mvar")]}},
}
SCENARIO["ders"]["named"] = [
    der("near", "battery", 1, 2),
    der("near", "generator", 2, 4),
    der("far", "solar", 3, 9),
]


def net():
    """Two circuits to a busbar, and a long line beyond."""
    net = pp.create_empty_network()
    supply, near, far = pp.create_buses(net, 3, 11, name=["supply", "near", "far"])
    pp.create_ext_grid(net, supply)
    for name, ends, km in (
        ("one", (supply, near), 1),
        ("two", (supply, near), 1),
        ("long", (near, far), 20),
    ):
        pp.create_line_from_parameters(net, *ends, km, 0.1, 0.4, 0, 0.2, name)
    pp.create_load(net, near, 0.3, 0.1)
    return net


def run(**overrides):
    return _run(json.dumps({key.replace("__", "."): value for key, value in overrides.items()}))


@functools.cache
def _run(overrides):
    return cosim.run(SCENARIO, json.loads(overrides), network=net())


def at(clock):
    return pd.Timestamp(f"2026-06-17 {clock}", tz="Europe/London")


def given(result, clock, column="given_kvar"):
    return result.table("tracking").set_index("time")[column].asof(at(clock))


def told(result, clock, column="kvar"):
    sent = result.table("set_points")
    return sent[sent["time"] <= at(clock)].groupby("der")[column].last(skipna=False).tolist()


def paid(result):
    return result.table("ledger").groupby(["reason", "payee"])["amount_gbp"].sum().to_dict()


def test_the_eso_takes_the_least_band_that_meets_its_need_and_gets_what_it_instructs():
    result = run()
    bands = result.table("bands").set_index("band")
    assert bands["low"].to_numpy() == pytest.approx(
        bands.index * bands.at[10, "low"] / 10, rel=1e-4
    )
    (taken,) = bands.index[bands["nominated"]]
    assert bands.at[taken, "low"] <= -900 < bands.at[taken - 1, "low"]
    assert told(result, "12:10") == pytest.approx([-900, 0, 0], abs=10)
    solved = result.net_at(at("12:10"))
    pp.runpp(solved, numba=False)
    before = result.table("network").set_index("time").at[at("11:59"), "import_kvar"]
    assert 1000 * solved.res_ext_grid["q_mvar"].sum() - before == pytest.approx(900, abs=25)
    assert given(result, "12:10") == pytest.approx(-900, abs=2) and given(result, "12:31") == 0
    # One network step goes by at each end of the instruction.
    assert result.summary["reactive_error_percent"] == pytest.approx(100 * 2 / 60, abs=0.2)


def test_ders_are_paid_as_they_bid_for_what_they_held_and_gave():
    result = run()
    band = result.table("bands").query("nominated").iloc[0]
    gbp, mvar = paid(result), -told(result, "12:10")[0] / 1000
    assert gbp["reactive_utilisation", "der:0"] == pytest.approx(2 * mvar / 2, rel=0.005)
    assert gbp["reactive_availability", "der:0"] == pytest.approx(1 * 2 / 2, rel=0.001)
    beyond_mvar = (band["high"] - band["low"]) / 1000 - 2
    assert gbp["reactive_availability", "der:1"] == pytest.approx(2 * beyond_mvar / 2, abs=0.03)
    assert len(gbp) == 3 and set(result.table("ledger")["payer"]) == {"eso"}
    total = pytest.approx(sum(gbp.values()))
    assert result.summary["reactive_cost_gbp"] == total == result.summary["eso_cost_gbp"]


def test_an_instruction_that_spans_half_hours_is_paid_throughout():
    keys = {"duration": "75 min", "dso__telemetry": "7 min", "ders__fall_back": "30 min"}
    result = run(eso__reactive__needs=[need("12:00", "1 h", "-0.9 Mvar")], **keys)
    assert paid(result)["reactive_utilisation", "der:0"] == pytest.approx(2 * 0.9, rel=0.01)


def test_when_a_der_drops_out_the_next_cheapest_takes_over_and_the_first_is_not_paid():
    result = run(ders__outages=[{"der": 0, "start": "12:10", "duration": "10 min"}])
    assert given(result, "12:10:00") == 0 and given(result, "12:10:30") == pytest.approx(
        -900, abs=2
    )
    assert told(result, "12:15") == pytest.approx([0, -900, 0], abs=10)
    assert told(result, "12:25") == pytest.approx([-900, 0, 0], abs=10)
    for reason in ("reactive_availability", "reactive_utilisation"):
        assert paid(result)[reason, "der:0"] == pytest.approx(
            paid(run())[reason, "der:0"] * 2 / 3, rel=0.01
        )


def test_a_der_that_loses_its_link_falls_back_and_is_made_up_for():
    result = run(comms__outages=[{"link": "man:der:0", "start": "12:09:30", "duration": "15 min"}])
    near = result.table("buses").query("bus == 1").set_index("time")["q_kvar"]
    assert result.summary["der_fall_backs"] == 1
    assert [told(result, t)[1] for t in ("12:13", "12:16")] == pytest.approx([0, -900], abs=10)
    for clock in ("12:13", "12:16", "12:27"):
        assert near[at(clock)] - near[at("11:59")] == pytest.approx(900, abs=25)


ONE_NEED = {"start": "2026-06-17 10:50", "duration": "85 min", "steps.network": "1 min"}
ONE_NEED |= {"eso.reactive.needs": [need("11:00", "30 min", "-1.2 Mvar")], "ders.outages": []}


def test_on_weak_feeders_a_lost_link_and_the_release_break_no_limit_and_use_is_still_paid():
    cut = [{"link": "man:der:0", "start": "11:10", "duration": "40 min"}]
    result = cosim.run("reactive-service", ONE_NEED | {"comms.outages": cut})
    assert (
        result.summary["voltage_violation_minutes"] == 0 and result.summary["der_fall_backs"] == 1
    )
    mvar = -told(result, "11:05")[0] / 1000
    assert paid(result)["reactive_utilisation", "der:0"] == pytest.approx(
        2 * mvar * 14 / 60, rel=0.05
    )
    total = f"£{result.summary['reactive_cost_gbp']:.2f}"
    assert payments(result.table("ledger"))[1][::3] == ("ESO to DERs", total)


def test_the_dsos_voltage_control_leaves_the_derms_room_to_work():
    keys = {"dso.policy": "voltage-control", "comms.outages": [], "duration": "45 min"}
    summary = cosim.run("reactive-service", ONE_NEED | keys).summary
    assert summary["voltage_violation_minutes"] == 0 and summary["reactive_error_percent"] < 10


def test_bands_and_set_points_keep_to_a_voltage_limit_and_a_contingency():
    much = [need("12:00", "30 min", "-5 Mvar")]
    free = run(eso__reactive__needs=much)
    assert -950 < told(free, "12:10")[2] < -600 and free.summary["min_voltage_pu"] > 0.94
    assert any("holds less reactive power" in note for note in free.notes)
    weak = net()
    weak.line.loc[1, "max_i_ka"] = 0.1
    keys = {"eso.reactive.needs": much, "derms.contingencies": ["one"]}
    secured = cosim.run(SCENARIO, keys, network=weak)
    after = secured.net_at(at("12:10"))
    after.line.loc[0, "in_service"] = False
    pp.runpp(after, numba=False)
    assert 90 < after.res_line.at[1, "loading_percent"] < 100
    assert given(secured, "12:10") > 0.7 * given(free, "12:10")


def test_bands_leave_room_for_the_reserve_that_was_sold_first():
    weak, keys = (
        net(),
        {"eso.reactive.needs[0].amount": "-5 Mvar", "ders.represents": 3, "duration": "11 min"},
    )
    weak.line.loc[[0, 1], "max_i_ka"] = 0.11
    alone, with_reserve = (
        cosim.run(SCENARIO, keys | {"eso.reserve": mw}, network=weak).table("bands")["low"].min()
        for mw in ("0 MW", "3 MW")
    )
    # 4.19 MVA less the margin, with 3 MW of reserve and 0.6 MW more from the sun than is used.
    assert alone < -2500 and with_reserve == pytest.approx(
        -1000 * (4.02**2 - 3.6**2) ** 0.5, abs=250
    )


def test_tracking_error_is_the_delay_on_the_way_down():
    """Two crossings to start, and one to stop as the band ends. Each waits for a network step."""
    slow = run(comms__links__wan__latency="1 min")
    assert slow.summary["reactive_error_percent"] == pytest.approx(100 * (2.5 + 1.5) / 30, abs=0.3)


def test_with_every_link_cut_nothing_is_offered_or_moved():
    result = run(comms__outages=[{"link": "wan", "start": "0 s"}])
    assert result.table("bands").empty and result.table("set_points").empty
    assert result.summary["reactive_given_kvarh"] == result.summary["eso_cost_gbp"] == 0


def test_active_power_goes_down_by_curtailing_and_up_in_merit_order_and_is_not_sold_twice():
    needs = [need("12:00", "10 min", "-0.5 MW"), need("12:10", "20 min", "2.5 MW")]
    result = run(eso__active__needs=needs, eso__reserve="600 MW")
    assert given(result, "12:05", "given_kw") == pytest.approx(-500, abs=3)
    assert given(result, "12:25", "given_kw") == pytest.approx(2500, abs=3)
    assert given(result, "12:25") == pytest.approx(-900, abs=5)
    assert told(result, "12:25", "kw") == pytest.approx([510, 2000, 0], abs=20)
    assert paid(result)["active_utilisation", "der:1"] == pytest.approx(140 * 2 * 18 / 60, rel=0.01)
    assert result.table("bids").empty


@register("half-hearted")
class HalfHearted(DermsPolicy):
    def set_points(self, view):
        return view.secure(view.wanted_kva / 2)


@register("top-band")
class TopBand(EsoPolicy):
    def nominate(self, view):
        return 10

    def instruct(self, view):
        return 2 * view.high_kva


def test_policies_choose_the_band_the_instruction_and_the_set_points():
    result = run(derms__policy="half-hearted", eso__policy="top-band")
    most = result.table("bands").query("nominated")["high"].item()
    assert most == result.table("bands")["high"].max() == given(result, "12:10", "instructed_kvar")
    assert given(result, "12:10") == pytest.approx(most / 2, rel=0.005)


@pytest.mark.parametrize("key", ["derms__policy", "eso__policy", "eso__reactive__most"])
def test_nothing_is_bought_if_either_side_declines(key):
    result = run(duration="12 min", **{key: "0.5 GBP/Mvarh" if "most" in key else "none"})
    assert not result.table("bands")["nominated"].any() and result.table("set_points").empty


@pytest.mark.parametrize(
    ("key", "value", "fault"),
    [
        (
            "derms.contingencies",
            ["lung"],
            'derms.contingencies[0]: the network has no element "lung"',
        ),
        (
            "ders.outages",
            [{"der": 3, "start": "12:00"}],
            "there is no DER 3. They run from 0 to 2.",
        ),
        ("eso.reactive.needs[0].amount", "3 MW", '"3 MW" is not a reactive power'),
        ("ders.named", [], "ders.count: is 0, so the ESO's needs cannot be met"),
    ],
)
def test_bad_settings_are_named(key, value, fault):
    with pytest.raises(cosim.InputError) as error:
        cosim.check(SCENARIO, {key: value}, network=net())
    assert fault in str(error.value)
