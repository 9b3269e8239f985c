"""`cosim capability`, on networks and on scenarios."""

from pathlib import Path

import pandapower as pp
import pytest

import cosim
from cosim.scenarios.power_potential import trial_network
from support.runs import as_json, command

pytestmark = pytest.mark.usefixtures("in_empty_folder")
HOUR = ("--set", "start=2026-06-17 10:00", "--set", "duration=1 h")


def saved(change=lambda net: None):
    net = trial_network()
    net.sgen.index = [40, 7, 19]
    change(net)
    pp.to_json(net, "net.json")
    return "net.json"


def test_it_gives_the_range_set_points_by_index_and_bands_and_writes_a_page():
    found = as_json("capability", saved(), "--out", "page.html")
    assert (found["lead_mvar"], found["lag_mvar"]) == pytest.approx((-51.7, 44.2), abs=1)
    assert found["lead_setpoints_mvar"] == {"40": -28.4, "7": -1, "19": -19.6}
    assert found["lag_setpoints_mvar"] == {"40": 21, "7": 1, "19": 19.8}
    assert [band["band"] for band in found["bands"]] == list(range(1, 11))
    page = Path("page.html").read_text(encoding="utf-8")
    assert "P-Q chart at the supply point" in page and "Cost of reactive power" in page


def test_all_is_each_branch_whose_loss_cuts_nobody_off():
    def derate(net):
        net.line.loc[1, "max_i_ka"] *= 30 / 105

    printed = command("capability", saved(derate), "--contingency", "all")
    assert "the rating of A2 with A1 out" in " ".join(printed.stdout.split())
    assert "cuts buses off" not in printed.stderr
    assert (
        "Losing C1 cuts buses off"
        in command("capability", "net.json", "--contingency", "line:2").stderr
    )


def test_a_python_net_is_left_as_it_was():
    net = trial_network()
    before = pp.to_json(net)
    cosim.capability(net, taps="automatic", outages="A1")
    assert pp.to_json(net) == before


def setting(column, value, table="sgen"):
    def change(net):
        net[table][column] = value

    return change


@pytest.mark.parametrize(
    ("change", "words", "fault"),
    [
        (setting("max_q_mvar", float("nan")), (), "has no DERs. Give min_q_mvar and max_q_mvar"),
        (setting("min_q_mvar", [0, 5, 0]), (), "sgen 7: min_q_mvar is above max_q_mvar"),
        (
            setting("min_q_mvar", ["-1", "lots", "-1"]),
            (),
            "sgen 7: min_q_mvar is lots. Give a number",
        ),
        (setting("max_loading_percent", "80%", "line"), (), "max_loading_percent is 80%"),
        (setting("min_vm_pu", 1.2, "bus"), (), "min_vm_pu is above max_vm_pu"),
        (setting("utilisation_gbp_mvarh", -1), (), "utilisation_gbp_mvarh must be zero or more"),
        (setting("reactive_capability_curve", True), (), "missing from q_capability_curve_table"),
        (None, ("--contingency", "A3"), '--contingency  the network has no element "A3"'),
        (None, ("--outage", "line:9"), '--outage  the network has no line "index 9"'),
        (None, ("--taps", "free"), '--taps  "free" is not known'),
        (None, ("--use", "50"), "--use  is not a share"),
        (None, ("--at", "12:00"), "--at  is for a scenario"),
    ],
)
def test_bad_input_is_named(change, words, fault):
    file = saved(change) if change else saved()
    assert fault in command("capability", file, *words, code=2).stderr


def test_a_scenario_has_a_range_and_bands_for_each_half_hour():
    out = 'ders.outages=[{der: 0, start: "10:30", planned: true}]'
    found = as_json("capability", "reactive-service", *HOUR, "--set", out)
    first, second = found["half_hours"]
    assert [row["start"][11:16] for row in (first, second)] == ["09:00", "09:30"]
    assert found["start"] == second["start"] and len(first["bands"]) == 10 and found["pq_chart"]
    assert first["lead_setpoints_mvar"]["0"] < 0 == second["lead_setpoints_mvar"]["0"]
    fault = command("capability", "reactive-service", *HOUR, "--at", "23:00", code=2).stderr
    assert "--at  23:00 is outside the scenario" in fault
