import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.scenarios.generic import generic_network
from cosim.scenarios.setup import prepare
from cosim.simulators.grid.settings import Generic
from support.models import small_net


def loaded_net():
    """1 MW at B1, 3 MW at A1, and loads that customers must not stand for."""
    net = small_net()
    pp.create_load(net, 2, p_mw=6, q_mvar=3, scaling=0.5)
    pp.create_load(net, 3, p_mw=-1)
    pp.create_load(net, 3, p_mw=5, in_service=False)
    return net


def test_homes_are_spread_in_proportion_to_load_and_replace_it():
    setup = prepare({"households": {"count": 1000}}, net=loaded_net())
    assert np.bincount(setup.placement.home_bus).tolist() == [0, 0, 750, 0, 250]
    assert set(setup.placement.site_bus) | set(setup.placement.der_bus) <= {2, 4}
    assert setup.placement.kvar_per_kw[[2, 4]] == pytest.approx([0.5, 0.2])
    assert setup.network.net.load["in_service"].tolist() == [False, False, True, False]
    assert "suits about 2,182 homes" in setup.notes[0]


def test_customers_can_add_to_the_loads_instead():
    result = cosim.run({"duration": "1 min", "network": {"loads": "add"}}, network=loaded_net())
    assert result.table("network")["other_kw"].iat[0] == pytest.approx(3000)


def test_elements_are_placed_by_name_or_index():
    named = [{"bus": bus, "kind": "chp", "size": "1 MW"} for bus in ("A2", 1)]
    assert prepare(
        {"sites": {"count": 0, "named": named}}, net=small_net()
    ).placement.site_bus.tolist() == [3, 1]


def test_homes_need_a_load_to_stand_for():
    net = small_net()
    net.load["p_mw"] = 0.0
    assert cosim.check({}, network=net)["households"] == 0
    with pytest.raises(cosim.InputError, match=r"households\.count: the network has no row of"):
        cosim.check({"households": {"count": 5}}, network=net)


@pytest.mark.parametrize(("kind", "length_km"), [("urban", 5), ("rural", 40)])
def test_the_generic_network_is_as_published(kind, length_km):
    net = generic_network(Generic(kind=kind), None)
    assert net.trafo["sn_mva"].tolist() == [17.5, 17.5]
    feeders = net.line.drop(index=net.switch["element"])
    assert feeders.groupby(feeders["name"].str[:5])["length_km"].sum().tolist() == [length_km] * 8
    assert net.bus["geo"].notna().all() and net.bus["geo"].is_unique


@pytest.mark.parametrize(("homes", "primaries"), [(300, 1), (14_000, 1), (40_000, 4)])
def test_the_generic_network_is_loaded_alike_at_any_size(homes, primaries):
    net, usual = generic_network(Generic(), homes), generic_network(Generic(), None)
    for each in (net, usual):
        pp.runpp(each, numba=False)
    assert len(net.trafo) == 2 * primaries
    for table, column in (("res_trafo", "loading_percent"), ("res_line", "loading_percent")):
        assert net[table][column].max() == pytest.approx(usual[table][column].max())


def test_a_generic_network_of_a_given_size_does_not_grow():
    net = generic_network(Generic(primaries=1), 40_000)
    assert net.trafo["sn_mva"].tolist() == [17.5, 17.5]
