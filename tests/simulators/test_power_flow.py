import copy

import numpy as np
import pandapower as pp
import pytest

from cosim.core.errors import InputError
from cosim.core.units import HOUR, MINUTE
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.fast_path import Factorised
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.schedule import Schedule
from cosim.simulators.grid.settings import TapControl
from cosim.simulators.grid.simulator import Demand, Grid
from cosim.simulators.grid.taps import TapChangers
from support.models import context, small_net
from support.networks import (
    BRANCHES,
    FAST,
    NETWORKS,
    example,
    scrambled,
    with_element,
)


def some_demand(net, seed):
    random = np.random.default_rng(seed)
    scale_kw = np.where(net.bus["vn_kv"] < 1, 1, 2000 / len(net.bus))
    return scale_kw * (random.uniform(-0.5, 1, len(scale_kw)) + 0.3j * random.random(len(scale_kw)))


def plain_pandapower(original, demand_kva):
    net = copy.deepcopy(original)
    pp.create_loads(net, net.bus.index, demand_kva.real / 1000, demand_kva.imag / 1000)
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    return net


def loadings(net):
    return np.nan_to_num(np.concatenate([net[f"res_{t}"]["loading_percent"] for t in BRANCHES]))


def assert_matches(flow, net):
    np.testing.assert_allclose(flow.vm_pu, net.res_bus["vm_pu"], rtol=0, atol=1e-6)
    assert flow.loading_percent == pytest.approx(loadings(net), abs=1e-3)
    imported = 1000 * net.res_ext_grid.sum()
    assert flow.import_kw == pytest.approx(imported["p_mw"], abs=0.01)
    assert flow.import_kvar == pytest.approx(imported["q_mvar"], abs=0.01)
    losses_mw = sum(net[f"res_{t}"]["pl_mw"].sum() for t in (*BRANCHES, "impedance", "dcline"))
    couplers = net.res_switch[net.switch["z_ohm"] > 0]
    losses_mw += couplers.reindex(columns=["p_from_mw", "p_to_mw"]).sum().sum()
    assert flow.losses_kw == pytest.approx(1000 * losses_mw, abs=0.01)


@pytest.mark.parametrize("name", NETWORKS)
def test_flows_match_runpp(name):
    net = example(name)
    solver = PowerFlow(Network(net))
    for seed in range(3):
        flow = solver.solve(demand := some_demand(net, seed))
    assert_matches(flow, plain_pandapower(net, demand))
    assert (solver.fast_solves, solver.reference_solves) == ((3, 0) if name in FAST else (0, 3))


@pytest.mark.parametrize("name", NETWORKS)
def test_the_simulator_balances_power_and_reports_by_the_users_own_scrambled_indices(name):
    net, run = example(name), context()
    shuffled, new = scrambled(net)
    network = Network(shuffled)
    taps = TapChangers(network, TapControl(enabled=False), np.arange(len(net.bus)), np.ones(0))
    grid = Grid(run, network, Schedule([]), taps, Areas(network), [MINUTE], MINUTE, HOUR)
    rows = shuffled.bus.index.get_indexer(net.bus.index.map(new["bus"]))
    for minute in range(2):
        demand = some_demand(net, minute)
        grid.step(minute * MINUTE, [Demand(demand[np.argsort(rows)], np.zeros(len(rows)))])
    expected = plain_pandapower(net, demand)

    buses = run.recorder.table("buses").query("time > 0").set_index("bus")
    vm_pu = buses.loc[net.bus.index.map(new["bus"]), "vm_pu"]
    np.testing.assert_allclose(vm_pu, expected.res_bus["vm_pu"], rtol=0, atol=1e-6)
    branches = run.recorder.table("branches").query("time > 0").set_index(["element", "index"])
    order = [(table, new[table][index]) for table in BRANCHES for index in net[table].index]
    loading = branches.loc[order, "loading_percent"].to_numpy()
    assert loading == pytest.approx(loadings(expected), abs=1e-3)
    table = run.recorder.table("network")
    used_kw = table["demand_kw"] + table["other_kw"] + table["losses_kw"]
    assert table["import_kw"].to_numpy() == pytest.approx(used_kw.to_numpy(), abs=0.01)


DEMAND = np.array([0, 500, 1500, 2000, 1000]) * (1 + 0.3j)


@pytest.mark.parametrize(
    "state",
    [
        {("trafo", 0, "in_service"): False},
        {("trafo", 0, "tap_pos"): -3.0},
        {("line", 0, "in_service"): False},
        {("line", 0, "in_service"): False, ("switch", 0, "closed"): True},
        {("switch", 0, "closed"): True},
        {("bus", 2, "in_service"): False},
        {("ext_grid", 0, "vm_pu"): 1.04},
    ],
)
def test_a_change_of_tap_switch_or_source_is_never_ignored_and_can_be_undone(state):
    solver, changed = PowerFlow(Network(small_net())), small_net()
    before = solver.solve(DEMAND)
    for (table, row, column), value in state.items():
        changed[table].at[row, column] = value
    solver.set_state(state)
    solver.solve(DEMAND / 2)
    assert_matches(solver.solve(DEMAND), plain_pandapower(changed, DEMAND))
    solver.set_state({})
    assert solver.solve(DEMAND, cross_check=True).vm_pu == pytest.approx(before.vm_pu, abs=1e-8)
    assert solver.reference_solves == 0


TAPS = {
    "on the high side": ({}, 1),
    "on the low side": ({"tap_side": "lv"}, 1),
    "symmetrical, off neutral": ({"tap_changer_type": "Symmetrical", "tap_neutral": 2.0}, 1),
    "backwards, and doubled": ({"tap_step_percent": -2.5, "parallel": 2, "tap_pos": 3.0}, 1),
    "with a heavy magnetising current": ({"i0_percent": 5.0, "pfe_kw": 200.0}, 1),
    "beside a second changer": (
        {"tap2_pos": 2.0, "tap2_neutral": 0.0, "tap2_step_percent": 2.0, "tap2_side": "hv"}
        | {"tap2_changer_type": "Ratio", "tap2_step_degree": 0.0},
        1,
    ),
    "one of them out of service": ({"in_service": [False, True]}, 1),
    "shifting the phase too": ({"tap_step_degree": 30.0}, 4),
    "shifting only the phase": ({"tap_changer_type": "Ideal"}, 4),
    "that pandapower ignores": ({"tap_changer_type": None}, 4),
}


@pytest.mark.parametrize("taps", TAPS)
def test_moving_taps_matches_runpp_and_needs_it_only_where_more_than_a_ratio_changes(taps):
    net, (columns, runs) = small_net(), TAPS[taps]
    net.trafo = net.trafo.assign(**columns)
    solver = PowerFlow(Network(net))
    solver.solve(DEMAND / 2)
    for positions in ({0: -4.0, 1: -3.0}, {1: 1.0}, {0: 2.0, 1: 1.0}):
        solver.set_state({("trafo", row, "tap_pos"): at for row, at in positions.items()})
        moved = copy.deepcopy(net)
        moved.trafo.loc[list(positions), "tap_pos"] = list(positions.values())
        assert_matches(solver.solve(DEMAND), plain_pandapower(moved, DEMAND))
    assert solver.checks == runs


@pytest.mark.parametrize("name", FAST)
def test_flows_match_runpp_once_every_tap_has_moved(name):
    net = example(name)
    solver, demand = PowerFlow(Network(net)), some_demand(net, 0)
    solver.solve(demand)
    net.trafo["tap_pos"] += np.resize([1, -1], len(net.trafo))
    moved = enumerate(net.trafo["tap_pos"])
    solver.set_state({("trafo", row, "tap_pos"): at for row, at in moved if at == at})
    assert_matches(solver.solve(demand), plain_pandapower(net, demand))


def test_consuming_is_positive():
    solver = PowerFlow(Network(small_net()))
    consuming, exporting = solver.solve(DEMAND), solver.solve(-DEMAND)
    assert consuming.import_kw - consuming.losses_kw == pytest.approx(1000 + 5000, abs=0.01)
    assert exporting.import_kw - exporting.losses_kw == pytest.approx(1000 - 5000, abs=0.01)
    assert consuming.vm_pu[3] < 1 < exporting.vm_pu[3]


def test_a_diverging_step_does_not_spoil_the_next():
    solver = PowerFlow(Network(small_net()))
    solver.solve(DEMAND / 2)
    failed = solver.solve(100 * DEMAND)
    assert not failed.converged and np.isnan(failed.vm_pu).all()
    assert_matches(solver.solve(DEMAND), plain_pandapower(small_net(), DEMAND))
    assert solver.fast_solves == 2


def test_saved_options_cannot_bring_back_a_flat_start_across_150_degrees():
    net = small_net()
    pp.set_user_pf_options(net, init="flat")
    with pytest.raises(pp.LoadflowNotConverged):
        plain_pandapower(net, DEMAND)
    assert_matches(PowerFlow(Network(net)).solve(DEMAND), plain_pandapower(small_net(), DEMAND))


def test_the_users_own_net_is_left_as_it_was():
    net = small_net()
    solver = PowerFlow(Network(net))
    solver.set_state({("line", 0, "in_service"): False})
    solver.solve(DEMAND)
    assert pp.toolbox.nets_equal(net, small_net())


def test_runpp_takes_over_when_the_cross_check_disagrees(monkeypatch):
    solver, solve = PowerFlow(Network(small_net())), Factorised.solve
    solver.solve(DEMAND)
    monkeypatch.setattr(Factorised, "solve", lambda self, demand: solve(self, 1.01 * demand))
    expected = plain_pandapower(small_net(), DEMAND)
    assert_matches(solver.solve(DEMAND, cross_check=True), expected)
    assert_matches(solver.solve(DEMAND), expected)
    assert not solver.trusts_fast_path and solver.worst_difference_pu > 1e-6


def test_runpp_is_asked_again_only_when_the_net_the_state_or_the_demand_differs(monkeypatch):
    asked, runpp = [], pp.runpp
    monkeypatch.setattr(pp, "runpp", lambda net, **options: asked.append(runpp(net, **options)))
    net = small_net()
    net.name = "One that no other test has solved"

    def solve(state, demand):
        solver = PowerFlow(Network(net))
        solver.set_state(state)
        return [solver.solve(demand).vm_pu.tolist(), solver.solve(demand / 3).vm_pu.tolist()]

    first = solve({}, DEMAND)
    assert solve({}, DEMAND) == first and len(asked) == 1
    assert solve({("trafo", 0, "tap_pos"): 1.0}, DEMAND) != first and len(asked) == 2
    assert solve({}, DEMAND + 1j) != first and len(asked) == 3
    net.line.loc[0, "length_km"] = 3
    assert solve({}, DEMAND) != first and len(asked) == 4


def test_runpp_stopping_early_on_a_large_base_power_does_not_discredit_the_fast_path():
    net = pp.create_empty_network(sn_mva=1000)
    pp.create_ext_grid(net, pp.create_buses(net, 2, 0.4)[0])
    pp.create_line(net, 0, 1, 0.5, "NAYY 4x50 SE")
    solver = PowerFlow(Network(net))
    for kw in (3, 10, 20, 30):
        solver.solve(np.array([0, kw + 0j]), cross_check=True)
    assert solver.reference_solves == 0


def test_a_network_that_pandapower_refuses_is_bad_input():
    net = with_element(pp.create_ext_grid, 0, 1.05)
    with pytest.raises(InputError, match=r"cannot solve the network .*different setpoints"):
        PowerFlow(Network(net)).solve(DEMAND)


def test_relief_matches_finite_differences_of_runpp():
    net, demand = small_net(), DEMAND / 2
    net.switch["closed"] = True
    network = Network(net)
    solver = PowerFlow(network)
    solver.solve(demand)

    def headroom(demand):
        solved = plain_pandapower(net, demand)
        return network.headroom(loadings(solved), solved.res_bus["vm_pu"].to_numpy())

    before = headroom(demand)
    expected = np.array([headroom(demand - less) - before for less in np.eye(5)]).T
    relief = solver.relief_per_kw(np.arange(len(before)))
    ratings, voltages = slice(0, 6), slice(6, None)
    assert relief[ratings] == pytest.approx(expected[ratings], abs=0.01 * expected[ratings].max())
    # Holding the other currents still leaves out part of the drop across the transformers.
    assert relief[voltages] == pytest.approx(
        expected[voltages], abs=0.08 * expected[voltages].max()
    )


def test_no_demand_relieves_a_voltage_that_a_generator_holds():
    network = Network(example("generator"))
    solver, demand = PowerFlow(network), np.zeros(network.buses, complex)
    before = solver.solve(demand).vm_pu
    relief = solver.relief_per_kw(len(network.branches) + np.array([3, 4]))
    demand[4] = -1
    gained = 100 * (solver.solve(demand, cross_check=True).vm_pu - before)
    assert not relief[0].any() and relief[1, 4] == pytest.approx(gained[4], rel=1e-3)


def test_a_bus_on_another_feeder_or_without_supply_relieves_nothing():
    solver = PowerFlow(Network(small_net()))
    solver.set_state({("line", 1, "in_service"): False})
    flow = solver.solve(DEMAND)
    feeder_a, dead_line, dead_bus = solver.relief_per_kw(np.array([0, 1, 6 + 3]))
    percent_per_kw = 100 / (np.sqrt(3) * 11 * flow.vm_pu[2] * 350) * np.cos(np.arctan(0.3))
    assert feeder_a == pytest.approx([0, 0, percent_per_kw, 0, 0], rel=0.02, abs=1e-9)
    assert not dead_line.any() and not dead_bus.any()


def test_a_substations_area_reaches_down_through_its_distribution_transformers():
    net = small_net()
    low = pp.create_buses(net, 3, 0.4)
    for high, bus in ((2, low[0]), (4, low[2])):
        pp.create_transformer(net, high, bus, "0.4 MVA 10/0.4 kV")
    pp.create_line(net, low[0], low[1], 0.1, "NAYY 4x50 SE")
    pp.create_switch(net, 1, pp.create_bus(net, 11), "b")
    areas = Areas(Network(net))
    assert [areas.names[area] for area in areas.substation] == ["Source", *["Primary"] * 8]
    assert {areas.names[area] for area in areas.branch_substation} == {"Primary"}
    assert areas.transformer.tolist() == [0, 1, 2, 3, 4, 5, 5, 6, 7]
    assert areas.node.tolist() == [0, 1, 2, 3, 4, 5, 6, 7, 1]


def test_an_open_point_parts_two_areas_and_twin_names_are_told_apart():
    net = small_net()
    other = pp.create_bus(net, 11, name="Primary", index=70)
    net.trafo.loc[1, "lv_bus"] = net.line.loc[2, "from_bus"] = other
    areas = Areas(Network(net))
    names = [areas.names[area] for area in areas.substation]
    assert names == ["Source"] + 3 * ["Primary (1)"] + 2 * ["Primary (70)"]


def test_an_element_is_found_by_name_or_by_the_users_index():
    net = small_net()
    net.line = net.line.set_axis([40, 30, 20, 3]).assign(name=["A", "Twin", "Twin", "40"])
    network = Network(net)
    labels = ("A", 30, "30", "index 20", "40")
    assert [network.find(label, "line")[1] for label in labels] == [0, 1, 1, 2, 3]
    with pytest.raises(KeyError, match='Write "index 30" or "index 20"'):
        network.find("Twin", "line")
    with pytest.raises(KeyError, match='Write "index 40" or "index 3"'):
        network.find(40, "line")


def test_a_bus_keeps_its_own_voltage_limits_and_the_rest_take_the_default():
    net = small_net()
    pp.create_bus(net, 0.4, min_vm_pu=0.9, max_vm_pu=1.1)
    network = Network(net, 0.95, 1.05)
    assert network.min_voltage_pu.tolist() == [0.95] * 5 + [0.9]
    assert network.max_voltage_pu.tolist() == [1.05] * 5 + [1.1]
