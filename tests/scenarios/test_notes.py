"""What is allowed, but may not be what the user meant, gets a note."""

import pandapower as pp
import pytest

import cosim
from support.models import small_net


def notes(scenario, net=None):
    return " ".join(cosim.check(scenario, network=net or small_net())["notes"])


@pytest.mark.parametrize(
    ("lasts", "said"), [({}, "holds from the start"), ({"duration": "1 h"}, "does not happen")]
)
def test_a_clock_time_that_may_mean_the_next_day(lasts, said):
    network = {"outages": [{"transformer": "T1", "start": "00:30", **lasts}]}
    text = notes({"start": "2026-01-14 23:00", "duration": "2 h", "network": network})
    assert f'{said}. For the next day, write "2026-01-15 00:30".' in text


def test_load_without_supply():
    net = small_net()
    assert notes({}, net) == ""
    pp.create_load(net, pp.create_bus(net, 11, name="Island"), p_mw=1)
    assert "no supply as given: Island." in notes({}, net)


def test_a_voltage_target_without_tap_changers():
    net, scenario = small_net(), {"network": {"tap_control": {"target": "1.02 pu"}}}
    assert notes(scenario, net) == ""
    net.trafo["tap_changer_type"] = None
    assert "tap_control.target does nothing" in notes(scenario, net)


def test_a_network_that_implies_very_many_homes():
    net = small_net()
    pp.create_load(net, 0, p_mw=400)
    assert "the rest is a ward that stays as given" in notes({}, net)


def test_reserve_that_cannot_be_had():
    scenario = {"duration": "1 min", "eso": {"reserve": "50 GW"}}
    assert "offered less than eso.reserve" in " ".join(cosim.run(scenario).notes)


def test_a_note_is_given_once_however_many_things_call_for_it():
    outages = [{"transformer": "auto", "start": start} for start in ("1 h", "2 h")]
    net = small_net()
    net.trafo.loc[net.trafo.index[1:], "in_service"] = False
    assert notes({"network": {"outages": outages}}, net).count("No transformer is taken out") == 1
