"""What the DERMS offers holds under plain pandapower, and leaves little unoffered."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pandas as pd
import pytest
from scipy.optimize import linprog

import cosim
from cosim.scenarios.power_potential import trial_network
from cosim.simulators.capability.offers import EXPECTED_USE
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.studies.capability import Request, of_network, offers
from support.capability import optimiser_range, random_network, under_runpp
from support.networks import example, scrambled


def offered(net, lost=(), **request):
    """Without the P-Q chart, which takes as long again."""
    return offers(of_network(net, Request(lost, **request), "net", []), EXPECTED_USE)


def holds(net, lost, found, side, floor=0, base=None):
    """The set-points give what was said, and keep every limit."""
    size, column = ("mvar", "q_mvar") if side in ("lead", "lag") else ("mw", "p_mw")
    points = {column: found[f"{side}_setpoints_{size}"], "taps": found.get(f"{side}_tap_positions")}
    export, headroom = under_runpp(net, lost, **points)
    change = export - (under_runpp(net)[0] if base is None else base)
    given = change.imag if size == "mvar" else change.real
    assert given == pytest.approx(found[f"{side}_{size}"], abs=1e-5)
    assert (headroom >= floor).all()


def feeder(km=10, **limits):
    net = pp.create_empty_network()
    source, end = pp.create_buses(net, 2, 11, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_ext_grid(net, source)
    pp.create_line_from_parameters(net, source, end, km, 0.2, 0.35, 0, 0.4, "Feeder")
    pp.create_sgen(net, end, 0, **{"min_q_mvar": -1, "max_q_mvar": 1, **limits})
    return net


@pytest.mark.parametrize("seed", range(6))
def test_offers_hold_in_every_contingency_and_match_a_slow_optimiser(seed):
    net, lost = random_network(seed, ders=3 + seed, buses=6 + 2 * seed)
    found, base = offered(net, lost), under_runpp(net)[0]
    assert found["within_limits"]
    for part, sides, column in (
        (found, ("lead", "lag"), "q_mvar"),
        (found["active"], ("down", "up"), "p_mw"),
    ):
        size = column[2:]
        for side, best in zip(sides, optimiser_range(net, lost, column), strict=True):
            assert part[f"{side}_{size}"] == pytest.approx(best, rel=0.02)
            amounts = [band[f"{side}_{size}"] for band in part["bands"]]
            assert amounts == pytest.approx(np.arange(1, 11) / 10 * amounts[-1], rel=1e-4)
            holds(net, lost, part, side, base=base)
            points = np.array([list(b[f"{side}_setpoints_{size}"].values()) for b in part["bands"]])
            assert (points >= net.sgen[f"min_{column}"].to_numpy(float) - 1e-9).all()
            assert (points <= net.sgen[f"max_{column}"].to_numpy(float) + 1e-9).all()
        holds(net, lost, part["bands"][3 + seed], sides[seed % 2], base=base)
    assert (
        found["lead_mvar"] > 0.99 * found["lead_sum_mvar"]
        or found["lag_mvar"] < 0.99 * found["lag_sum_mvar"]
    )


def test_each_point_of_the_chart_holds_and_it_takes_in_both_ranges():
    net, lost = random_network(1)
    found, base = cosim.capability(net, contingencies=lost), under_runpp(net)[0]
    for point in found["pq_chart"][::3]:
        export, headroom = under_runpp(net, lost, point["setpoints_mvar"], point["setpoints_mw"])
        assert export - base == pytest.approx(complex(point["p_mw"], point["q_mvar"]), abs=1e-5)
        assert headroom.min() >= 0
    p, q = (np.array([point[name] for point in found["pq_chart"]]) for name in ("p_mw", "q_mvar"))
    assert q.min() <= 0.999 * found["lead_mvar"] and q.max() >= 0.999 * found["lag_mvar"]
    assert (
        p.min() <= 0.999 * found["active"]["down_mw"]
        and p.max() >= 0.999 * found["active"]["up_mw"]
    )


def test_a_network_outside_its_limits_says_so_and_is_made_no_worse():
    net, lost = random_network(4)
    pp.runpp(net, numba=False)
    lowest = net.res_bus["vm_pu"].idxmin()
    net.bus["min_vm_pu"] = net.res_bus["vm_pu"].min() + 0.002
    found, before = offered(net, lost), under_runpp(net, lost)[1]
    assert not found["within_limits"]
    broken = {row["limit"]: row["value"] for row in found["broken_limits"]}
    assert broken[f"the lowest voltage at bus {lowest}"] == pytest.approx(
        net.res_bus["vm_pu"].min()
    )
    for side, best in zip(("lead", "lag"), optimiser_range(net, lost, "q_mvar"), strict=True):
        holds(net, lost, found, side, floor=np.minimum(before, 0) - 1e-4)
        assert found[f"{side}_mvar"] == pytest.approx(best, rel=0.02, abs=1e-3)


def test_ders_that_zigzag_at_their_limits_do_not_hold_up_one_with_far_to_go():
    net = copy.deepcopy(example("cigre_mv"))
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.97, 1.03
    pp.create_sgens(net, [7, 7, 11, 14, 2, 12, 14], 0.1, min_q_mvar=-300, max_q_mvar=300)
    alone = offered(net)["lead_mvar"]
    pp.create_sgen(net, 0, 0, min_q_mvar=-900, max_q_mvar=0)
    assert offered(net)["lead_mvar"] == pytest.approx(alone - 900, rel=0.005)


def test_a_contingency_with_no_solution_stops_all_offers():
    net = feeder()
    pp.create_line_from_parameters(net, 0, 1, 0.1, 0.2, 0.35, 0, 9, "Strong")
    pp.create_load(net, 1, 40)
    found = cosim.capability(net, contingencies=["Strong"])
    assert (found["lead_mvar"], found["lag_mvar"], found["unsolved"]) == (0, 0, ["with Strong out"])
    assert "no solution with Strong out" in found.statement.headline


def test_the_voltage_limit_binds_where_the_closed_form_has_it():
    found = offered(feeder(min_q_mvar=-5, max_q_mvar=5))
    r, x = 2 / 121, 3.5 / 121
    for side, v, words in (("lead", 0.95, "lowest"), ("lag", 1.05, "highest")):
        # |v^2 - (r + jx)(-jq)|^2 = v^2, with the source at 1 pu.
        q = min(np.roots([r**2 + x**2, -2 * x * v**2, v**4 - v**2]), key=abs)
        assert found[f"{side}_setpoints_mvar"][0] == pytest.approx(q, rel=1e-3)
        assert found[f"{side}_mvar"] == pytest.approx(q - x * (q / v) ** 2, rel=1e-3)
        assert found[f"{side}_binding"] == [f"the {words} voltage at bus 1"]


def test_what_binds_is_named_with_its_contingency():
    net = trial_network()
    net.line.loc[1, "max_i_ka"] *= 30 / 105
    assert offered(net)["lag_binding"] == ["the DERs' own limits"]
    assert offered(net, ["A1"])["lag_binding"] == ["the rating of A2 with A1 out"]
    net.ext_grid["max_q_mvar"] = -under_runpp(net)[0].imag + 5
    found = offered(net)
    assert found["lead_mvar"] == pytest.approx(-5, abs=1e-3)
    assert found["lead_binding"] == ["the supply point's max_q_mvar"]


def test_bands_cost_what_a_linear_programme_on_measured_effectiveness_does():
    net = trial_network()
    net.sgen["availability_gbp_mvarh"], net.sgen["utilisation_gbp_mvarh"] = [0, 3, 1], [6, 1, 3]
    band, price = offered(net)["bands"][5], np.array([0, 3, 1]) + np.array([6, 1, 3]) / 4
    base, cost = under_runpp(net)[0], 0
    for side, end in (("lead", "min"), ("lag", "max")):
        most = net.sgen[f"{end}_q_mvar"].to_numpy(float)
        effect = [(under_runpp(net, (), {n: q})[0] - base).imag / q for n, q in enumerate(most)]
        ranked = np.array([0, 3, 1]) + np.array([6, 1, 3]) / 2
        bounds = [(0, abs(q)) for q in most]
        taken = linprog(ranked, A_eq=[effect], b_eq=[abs(band[f"{side}_mvar"])], bounds=bounds).x
        assert np.abs(list(band[f"{side}_setpoints_mvar"].values())) == pytest.approx(
            taken, abs=0.2
        )
        cost += price @ taken
    assert band["cost_gbp_per_h"] == pytest.approx(cost, rel=0.01)


def test_at_one_price_the_more_effective_der_goes_first():
    net = feeder()
    pp.create_load(net, 1, 1, 0.9)
    pp.create_sgen(net, 0, 0, min_q_mvar=-1, max_q_mvar=1)
    # At the feeder's end, a Mvar also saves the losses that it caused on its way there.
    first = offered(net)["bands"][0]["lag_setpoints_mvar"]
    assert first[0] > 0 and first[1] == 0


def test_taps_that_are_set_too_widen_the_range_and_hold():
    net = copy.deepcopy(random_network(0)[0])
    net.line["max_i_ka"] *= 5
    fixed, optimised = offered(net), offered(net, taps="optimised")
    assert optimised["lag_mvar"] - optimised["lead_mvar"] > 1.1 * (
        fixed["lag_mvar"] - fixed["lead_mvar"]
    )
    for side in ("lead", "lag"):
        holds(net, [], optimised, side)
        holds(net, [], optimised["bands"][8], side)


def test_with_automatic_taps_limits_also_hold_once_those_have_moved():
    """Lag at the busbar taps it down, which takes the far end of a loaded feeder with it."""
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv, min_vm_pu=0.95, max_vm_pu=1.1) for kv in (33, 11, 11, 11)]
    pp.create_ext_grid(net, buses[0])
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -8, "tap_max": 8, "tap_pos": 0}
    taps |= {"tap_step_percent": 1.25, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 10, 33, 11, 0.5, 15, 0, 0, **taps)
    pp.create_line_from_parameters(net, 1, 2, 5, 0.4, 0.3, 0, 1)
    pp.create_load(net, 2, 2.6)
    net.bus.loc[3, "in_service"] = False
    pp.create_sgen(net, 1, 0, min_q_mvar=0, max_q_mvar=0.7)
    assert offered(net)["lag_setpoints_mvar"][0] == pytest.approx(0.7)
    assert under_runpp(net, (), {0: 0.7}, taps={0: 1})[1].min() < 0
    found = offered(net, taps="automatic")
    assert 0.3 < found["lag_setpoints_mvar"][0] < 0.69


@pytest.mark.parametrize("name", ["oberrhein", "multivoltage", "case14"])
def test_real_networks_in_any_order_and_with_generators_that_hold_voltage(name):
    net = examples.case14() if name == "case14" else copy.deepcopy(example(name))
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    net.ext_grid[["min_q_mvar", "max_q_mvar"]] = np.nan
    for bus in net.load["bus"].iloc[[1, 4, -1]]:
        mvar = 20 if name == "case14" else net.bus.at[bus, "vn_kv"] / 5
        pp.create_sgen(net, bus, 0, min_q_mvar=-mvar, max_q_mvar=mvar)
    net = scrambled(net, 10**4)[0] if name == "oberrhein" else net
    found, before = offered(net), under_runpp(net)[1]
    assert found["lag_mvar"] - found["lead_mvar"] > 0.05
    for side in ("lead", "lag"):
        holds(net, [], found, side, floor=np.minimum(before, 0) - 1e-4)


def test_loads_that_depend_on_voltage_are_solved_as_pandapower_does():
    net = feeder(min_q_mvar=-5, max_q_mvar=5)
    shares = {"const_z_p_percent": 100, "const_z_q_percent": 100}
    pp.create_load(net, 1, 1.5, 0.3, **shares)
    found = cosim.capability(net)
    for side in ("lead", "lag"):
        holds(net, [], found, side)
        assert under_runpp(net, (), found[f"{side}_setpoints_mvar"])[1].min() < 0.05


def test_a_ders_own_chart_and_rating_are_kept():
    net = feeder(km=0.1, min_p_mw=0, max_p_mw=2, sn_mva=1.3)
    net.sgen["p_mw"] = 1.2
    assert offered(net, holds_sn=True)["lag_setpoints_mvar"][0] == pytest.approx(0.5)
    assert any("--hold-sn" in note for note in cosim.capability(net)["notes"])
    for point in cosim.capability(net, hold_sn=True)["pq_chart"]:
        assert np.hypot(point["setpoints_mw"][0], point["setpoints_mvar"][0]) <= 1.3 + 1e-6
    curve = {"id_q_capability_curve": 7, "p_mw": [0, 2], "q_min_mvar": [-1, 0], "q_max_mvar": 0.8}
    net["q_capability_curve_table"] = pd.DataFrame(curve)
    net.sgen[["id_q_capability_characteristic", "reactive_capability_curve"]] = 7, True
    found = cosim.capability(net)
    assert (found["lead_setpoints_mvar"][0], found["lag_setpoints_mvar"][0]) == pytest.approx(
        (-0.4, 0.8)
    )
    for point in found["pq_chart"]:
        assert point["setpoints_mvar"][0] >= point["setpoints_mw"][0] / 2 - 1 - 1e-6


@pytest.mark.parametrize(("scaling", "most"), [(0.5, 1), (2, 0.5), (0, 0.2)])
def test_set_points_are_values_for_the_column_whatever_the_scaling(scaling, most):
    net = feeder(km=1, scaling=scaling, q_mvar=0.2)
    found = offered(net)
    assert found["lag_setpoints_mvar"][0] == pytest.approx(most)
    holds(net, [], found, "lag")


def test_a_stepped_chart_and_a_switchs_rating_are_kept():
    net = feeder(km=0.1, id_q_capability_characteristic=0, reactive_capability_curve=True)
    net.sgen[["p_mw", "curve_style"]] = 0.9, "constantYValue"
    curve = {"id_q_capability_curve": 0, "p_mw": [0, 1], "q_min_mvar": -1, "q_max_mvar": [0.3, 1]}
    net["q_capability_curve_table"] = pd.DataFrame(curve)
    pp.create_switch(net, 1, 0, "l", in_ka=0.06)
    found = offered(net)
    assert found["lag_setpoints_mvar"][0] == pytest.approx(0.3)
    net.sgen["q_mvar"] = found["lead_setpoints_mvar"][0]
    pp.runpp(net, numba=False)
    assert 99.9 < net.res_switch.at[0, "loading_percent"] <= 100


def test_odd_ders_keep_what_range_they_have_and_are_named():
    net = feeder(km=1, min_q_mvar=-np.inf, max_q_mvar=np.inf)
    limits = {"min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_sgen(net, 1, 0, 1.01, min_p_mw=0, max_p_mw=0.5, **limits)
    pp.create_sgen(net, pp.create_bus(net, 11), 0, **limits)
    pp.create_sgen(net, 1, 0)
    pp.create_asymmetric_load(net, 1, 0.01)
    found = cosim.capability(net)
    assert found["lag_mvar"] > 5 and found["active"]["up_mw"] == pytest.approx(0.5, rel=0.01)
    notes = " ".join(found["notes"])
    for words in ("1: q_mvar is outside", "2: it has no supply", "3: not a DER", "runpp_3ph"):
        assert words in notes


def test_derivatives_match_finite_differences_with_generators_and_three_windings():
    network = Network(example("multivoltage"))
    solver, buses = PowerFlow(network), np.array([5, 34, 40, 50])
    limits = np.arange(len(network.branches) + 2 * network.buses)

    def solved(demand_kva):
        flow = solver.solve(demand_kva)
        return np.append(
            network.headroom(flow.loading_percent, flow.vm_pu), [-flow.import_kw, -flow.import_kvar]
        )

    solved(np.zeros(network.buses, complex))
    tangent = solver.tangent()
    exact = np.vstack([tangent.headroom(limits, buses), tangent.export(buses)])
    for column, bus in enumerate(buses):
        step = (0.1 if column % 2 else 0.1j) * (np.arange(network.buses) == bus)
        slope = (solved(-step) - solved(step)) / 0.2
        expected = exact[:, column].real if column % 2 else exact[:, column].imag
        assert np.nan_to_num(slope) == pytest.approx(expected, rel=0.01, abs=1e-5)
