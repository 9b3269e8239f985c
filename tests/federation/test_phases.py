"""Three-phase runs of the whole federation."""

import functools

import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.agents.operators.dso.telemetry import Telemetry
from cosim.core.messages import Outbox
from cosim.scenarios.setup import prepare
from cosim.simulators.grid.sequences import limited_vm_pu
from cosim.simulators.grid.three_phase import ThreePhaseFlow
from support.feeders import abc, assert_as_runpp_3ph, town
from support.models import small_net
from support.networks import scrambled

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:pandapower")

EVENING = {"start": "2026-01-14 18:00", "duration": "10 min"}


def assert_step_is_repeated(result, time, within_pu):
    then = ("time", "==", result.elements_at(time)[0]["time"].iat[0])
    buses, branches = result.table("bus_phases", then), result.table("branch_phases", then)
    ours = abc(buses, "vm_{}_pu"), buses["unbalance_percent"].to_numpy()
    net = result.net_at(time)
    assert_as_runpp_3ph(net, *ours, abc(branches, "loading_{}_percent"), within_pu)
    return net


@functools.cache
def street(phases=None):
    keys = {"start": "2026-01-14 19:30", "duration": "2 h", "network.phases": phases}
    return cosim.run("street-charging", keys | {"network.max_unbalance": "1.3%"})


def test_each_of_the_feeders_loads_is_one_home_on_its_own_phase():
    homes, loads = street().table("customers"), street().network().asymmetric_load
    phases = np.array(list("abc"))[abc(loads, "p_{}_mw").argmax(axis=0)]
    assert sorted(zip(homes["bus"], homes["phase"], strict=True)) == sorted(
        zip(loads["bus"], phases, strict=True)
    )
    kwh = abc(street().table("network_phases"), "demand_{}_kw").sum(axis=1) / 60
    assert kwh == pytest.approx(homes.groupby("phase")["energy_kwh"].sum().to_numpy(), rel=1e-6)
    assert [home.phase for home in street().agents("households")] == homes["phase"].tolist()


def test_the_worst_minute_on_the_real_feeder_is_as_runpp_3ph_finds_it():
    steps, summary = street().table("network").set_index("time"), street().summary
    net = assert_step_is_repeated(street(), steps["min_voltage_pu"].idxmin(), within_pu=1e-4)
    assert summary["min_voltage_pu"] == pytest.approx(abc(net.res_bus_3ph, "vm_{}_pu").min(), 1e-4)
    assert summary["runpp_solves"] == 0


def test_the_summary_counts_the_minutes_in_which_any_phase_is_out():
    buses, summary = street().table("bus_phases").set_index("time"), street().summary
    vm_pu = buses.filter(like="vm_")
    outside = ((vm_pu < 0.94) | (vm_pu > 1.06)).any(axis=1).groupby("time").any()
    unbalance = buses["unbalance_percent"].groupby("time").max()
    assert summary["voltage_violation_minutes"] == outside.sum() > 0
    assert summary["unbalance_minutes"] == (unbalance > 1.3).sum() > 0
    assert summary["max_unbalance_percent"] == unbalance.max()


def test_a_balanced_study_of_the_same_homes_misses_the_violation():
    balanced = street(phases=1).summary
    assert balanced["household_energy_kwh"] == street().summary["household_energy_kwh"]
    assert balanced["voltage_violation_minutes"] == 0 and balanced["unbalance_minutes"] is None
    assert street(phases=1).table("bus_phases").empty


def test_a_users_file_runs_by_phase_through_outages_and_switching(tmp_path):
    net = town()
    net.trafo["vector_group"] = "Dyn11"
    net.bus.loc[12, "name"] = "Busbar 1"
    pp.create_storage(net, 6, 0.01, 1)
    pp.to_json(scrambled(net, largest=2000)[0], tmp_path / "net.json")
    events = {
        "outages": [{"bus": "Busbar 1", "start": "3 min"}],
        "switching": [{"switch": "Tie", "at": "6 min", "closed": True}],
    }
    scenario = EVENING | {"network": events, "sites": {"count": 2}, "ders": {"count": 1}}
    result = cosim.run(scenario, network=tmp_path / "net.json", out=tmp_path / "run")
    for time in ("1 min", "4 min", "8 min"):
        assert_step_is_repeated(result, time, within_pu=1e-5)
    steps, customers = result.table("network"), result.table("customers")
    assert (steps["unsupplied_kw"] > 0).tolist() == [False] * 3 + [True] * 3 + [False] * 4
    assert steps["other_kw"].iat[0] == pytest.approx(10 - 2 * 0.8 * 4)
    is_low = result.network().bus["vn_kv"][customers["bus"]].to_numpy() < 1
    is_single = is_low & (customers["population"] == "households")
    assert ((customers["phase"] != "abc") == is_single).all()
    assert "<h2>Phases</h2>" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_phases_are_dealt_in_the_shares_given_where_the_network_does_not_say():
    net = town()
    net.asymmetric_load["in_service"] = net.asymmetric_sgen["in_service"] = False
    net.load.loc[0, "in_service"] = False
    homes = {"count": 20, "phase_shares": ["60%", "30%", "10%"]}
    setup = prepare({"households": homes, "network": {"phases": 3}}, net=net)
    assert np.bincount(setup.placement.home_phase).tolist() == [12, 6, 2]
    setup = prepare({"households": homes}, net=net)
    assert setup.network.phases == 1 and "phase_shares does nothing" in setup.notes[0]
    with pytest.raises(cosim.InputError, match="three shares that add up"):
        cosim.check({"households": {"phase_shares": [0.5, 0.5]}})


def test_a_large_asymmetric_load_stands_for_many_homes_in_its_own_proportions():
    net = town()
    net.asymmetric_load["in_service"] = net.load["in_service"] = False
    pp.create_asymmetric_load(net, 5, 0.033, 0.011, 0.011)
    pp.create_asymmetric_load(net, 6, 0.005, type="delta")
    setup = prepare({}, net=net)
    assert np.bincount(setup.placement.home_phase).tolist() == [18, 6, 6]  # 60% of it, at 1.1 kW
    assert setup.network.net.asymmetric_load["in_service"].tolist()[-2:] == [False, True]


def test_missing_data_is_an_error_if_phases_are_asked_for_and_otherwise_a_note():
    net = small_net()
    pp.create_asymmetric_load(net, 3, p_a_mw=0.1)
    outline = cosim.check({}, network=net)
    assert outline["phases"] == 1 and "r0_ohm_per_km is not given" in outline["notes"][0]
    with pytest.raises(cosim.InputError, match=r"network\.phases: line 0, .*r0_ohm_per_km"):
        cosim.check({"network": {"phases": 3}}, network=net)
    with pytest.raises(cosim.InputError, match="the generic network has no low-voltage"):
        cosim.check({"network": {"phases": 3}})
    with pytest.raises(cosim.InputError, match="ieee_european_lv_asymmetric"):
        cosim.check({"network": {"builtin": "os.system"}})


def test_telemetry_reports_the_worst_phase():
    setup, outbox = prepare({"network": {"loads": "add"}}, net=(net := town())), Outbox(1)
    flow = ThreePhaseFlow(setup.network).solve(np.zeros(21, complex))
    seen = setup.network.headroom(flow.loading_percent, limited_vm_pu(flow))
    Telemetry(setup.areas, setup.topology, outbox).report(0, seen)
    pp.runpp_3ph(net, numba=False)
    vm_pu = abc(net.res_bus_3ph, "vm_{}_pu")
    loading = np.append(net.res_line_3ph["loading_percent"], net.res_trafo_3ph["loading_percent"])
    expected = [100 - loading, 100 * (vm_pu.min(axis=0) - 0.94), 100 * (1.06 - vm_pu.max(axis=0))]
    (headroom,) = outbox.drain()[0].body["content"]
    assert headroom == pytest.approx(np.concatenate(expected), abs=1e-2)
