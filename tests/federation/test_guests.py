"""Other people's mosaik simulators in the federation."""

import sys
from pathlib import Path

import mosaik_api_v3
import numpy as np
import pytest

import cosim
from support.runs import ms, one_battery

S, MINUTE = 1000, 60_000
FARM = {"duration": "8 min", "ders.named[0].kind": "solar"}
CSV = """Date,P
2026-01-14 00:00:00,100
2026-01-14 00:02:30,1500
2026-01-14 00:05:00,2500
2026-01-14 00:06:00,0.5
"""
pytestmark = pytest.mark.usefixtures("in_empty_folder")


def from_csv(start="mosaik_csv:CSV", model="Data", text=CSV, **options):
    Path("farm.csv").write_text(text)
    parameters = {"sim_start": "2026-01-14 00:00:00", "datafile": "farm.csv"}
    options = {"drives": {"ders.named[0].p_kw": "P"}, "parameters": parameters} | options
    return cosim.Simulator(start, model, **options)


class Follower(mosaik_api_v3.Simulator):
    """Gives half of what it is ordered, every ten of its ticks, and ignores their length."""

    seen: list

    def __init__(self):
        model = {"public": True, "params": ["share"], "attrs": ["order", "hz", "v", "p", "q"]}
        super().__init__({"type": "time-based", "models": {"Plant": model}})

    def create(self, num, model, share):
        self.share, type(self).seen = share, []
        return [{"eid": "plant", "type": model}]

    def step(self, time, inputs, max_advance):
        self.now = {name: next(iter(values.values())) for name, values in inputs["plant"].items()}
        self.seen.append(self.now | {"time": time})
        return time + 10

    def get_data(self, outputs):
        return {"plant": {"p": self.share * self.now["order"], "q": -50}}


@pytest.mark.parametrize(
    "start", [{"python": "mosaik_csv:CSV"}, {"cmd": "%(python)s -m mosaik_csv %(addr)s"}]
)
def test_mosaik_csv_drives_a_der_in_process_and_as_a_subprocess(start):
    result = one_battery(FARM, simulators=[from_csv(start)])
    demand = result.table("demand", ("population", "==", "ders"))
    made_kw = dict(zip(ms(result, demand["time"]), -demand["demand_kw"], strict=True))
    times = (0, 2 * MINUTE, 150 * S, 5 * MINUTE, 7 * MINUTE)
    assert [made_kw[time] for time in times] == [100, 100, 1500, 2000, 0.5]
    assert result.net_at("00:03").load["p_mw"].min() == -1.5
    kwh = (100 * 2.5 + 1500 * 2.5 + 2000 + 0.5 * 2) / 60
    assert result.table("customers")["energy_kwh"].tolist() == pytest.approx([-kwh])
    assert any("der:0 was driven to a p_kw beyond its limits" in note for note in result.notes)


def test_an_event_based_guest_is_started_and_its_values_hold_between_events():
    guest = from_csv()
    guest.parameters["type"] = "event-based"
    kwh = one_battery(FARM, simulators=[guest]).table("customers")["energy_kwh"]
    assert kwh.tolist() == pytest.approx([-(100 * 2.5 + 1500 * 2.5 + 2000 + 0.5 * 2) / 60])


def test_a_guest_hears_orders_and_the_grid_in_its_own_seconds_and_closes_the_loop():
    reads = {"der:0.order_kw": "order", "der:0.voltage_pu": "v", "frequency_hz": "hz"}
    drives = {"der:0.p_kw": "p", "der:0.q_kvar": "q"}
    guest = cosim.Simulator(
        Follower, "Plant", drives=drives, reads=reads, model_parameters={"share": 0.5}
    )
    loss = {"duration": "14 min", "frequency.losses": [{"at": "1 min", "size": "1 GW"}]}
    result = one_battery(loss, simulators=[guest])
    seen = {row["time"]: row for row in Follower.seen}
    assert list(seen)[:84] == list(range(0, 840, 10))
    trace = result.table("frequency")
    true_hz = np.interp(70 * S, ms(result, trace["time"]), trace["frequency_hz"])
    assert seen[70]["hz"] == pytest.approx(true_hz, abs=1e-4) and true_hz < 49.9
    assert seen[630]["v"] == result.elements_at("00:10")[0].set_index("bus").at[2, "vm_pu"]
    called_kw = result.table("dispatch")["kw"].iat[0]
    assert (seen[600]["order"], seen[610]["order"]) == (0, called_kw)
    at_a1 = result.elements_at("00:11")[0].set_index("bus").loc[2]
    assert (at_a1["p_kw"], at_a1["q_kvar"]) == (-called_kw / 2, 50)
    assert result.summary["dso_delivered_kwh"] > 0


def test_a_driven_der_that_hears_no_orders_is_not_sold():
    result = one_battery({"duration": "12 min"}, simulators=[from_csv()])
    assert result.table("bids").empty and not result.table("customers")["enrolled"].any()


def test_a_subprocess_that_dies_fails_the_run_and_is_named():
    Path("dies.py").write_text(
        "import os, mosaik_csv\n"
        "step = mosaik_csv.CSV.step\n"
        "def dying(self, time, inputs, max_advance):\n"
        "    return os._exit(1) if time else step(self, time, inputs, max_advance)\n"
        "mosaik_csv.CSV.step = dying\n"
        "mosaik_csv.main()\n"
    )
    guest = from_csv({"cmd": f"{sys.executable} dies.py %(addr)s"})
    with pytest.raises(cosim.RunError, match=r"simulators\[0\] failed in step at .* 00:02:30"):
        one_battery(FARM, simulators=[guest], out="run")
    assert not cosim.load("run").finished


@pytest.mark.parametrize(
    ("options", "error", "said"),
    [
        ({"drives": {"der:1.p_kw": "P"}}, cosim.InputError, "there are 1 of those"),
        ({"drives": {"der:0.p": "P"}}, cosim.InputError, "no such port"),
        ({"drives": {"frequency_hz": "P"}}, cosim.InputError, "not a port"),
        ({"drives": {"der:0.p_kw": "p"}}, cosim.InputError, 'Did you mean "P"'),
        ({"model": "data"}, cosim.InputError, 'Did you mean "Data"'),
        ({"tick": "1"}, cosim.InputError, "no unit"),
        ({"start": "mosaik_csv:Nothing"}, cosim.RunError, "failed to start"),
        ({"text": CSV.replace("1500", "")}, cosim.RunError, "02:30.*nan, not a number"),
    ],
)
def test_a_guest_that_cannot_be_wired_or_believed_is_refused(options, error, said):
    with pytest.raises(error, match=said):
        one_battery(FARM, simulators=[from_csv(**options)])
