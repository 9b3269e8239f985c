import numpy as np
import pandapower as pp
import pytest

from cosim.core.errors import InputError, RunError
from cosim.core.units import HOUR, MINUTE
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.schedule import build_schedule
from cosim.simulators.grid.settings import NetworkSettings
from cosim.simulators.grid.simulator import Demand, Grid
from cosim.simulators.grid.taps import TapChangers
from support.models import context, small_net

LIGHT = np.array([0, 0, 600, 1200, 0], dtype=complex)
HEAVY = np.array([0, 8000 + 7000j, 0, 0, 0])
FIXED_TAPS = {"tap_control": {"enabled": False}}


class Run:
    """Steps the simulator whenever it asks, with demand given as a function of the tick."""

    def __init__(self, demand=lambda now: LIGHT, net=None, minutes=20, **keys):
        run, network = context(end_ms=minutes * MINUTE), Network(net or small_net())
        settings = NetworkSettings(**keys)
        self.schedule = build_schedule(settings, network, run.clock, demand(0), run.notes)
        given_vm_pu = PowerFlow(network).solve(np.zeros(network.buses, complex)).vm_pu
        taps = TapChangers(network, settings.tap_control, Areas(network).node, given_vm_pu)
        grid = Grid(run, network, self.schedule, taps, Areas(network), [MINUTE], 10 * MINUTE, HOUR)
        self.flows = {}
        while (now := grid.next_ms) < run.clock.end_ms:
            self.flows[now] = grid.step(now, [Demand(demand(now), demand(now).real)]).flow
        self.figures, self.table, self.notes = grid.figures(), run.recorder.table, run.notes

    def taps(self, name):
        """Each move as (minute, position)."""
        changes = self.table("network_changes")
        if changes.empty:
            return []
        moves = changes[(changes["name"] == name) & (changes["column"] == "tap_pos")]
        return list(zip(moves["time"] / MINUTE, moves["value"], strict=True))


def heavy_between(start_min, end_min=np.inf):
    return lambda now: HEAVY * (start_min <= now / MINUTE < end_min)


def test_runpp_checks_a_quiet_network_on_time(monkeypatch):
    solve, checked = PowerFlow.solve, []

    def watched(solver, demand, cross_check=False):
        checked.extend([demand[2].real] * cross_check)
        return solve(solver, demand, cross_check)

    monkeypatch.setattr(PowerFlow, "solve", watched)
    outage = {"transformer": "T1", "start": "70 min"}
    Run(lambda now: np.eye(5)[2] * (now // MINUTE + 0j), None, 200, outages=[outage], **FIXED_TAPS)
    assert checked == [60, 130, 190]  # the outage brings a check of its own


def test_an_outage_overloads_the_other_transformer_for_exactly_its_duration():
    outage = {"transformer": "T1", "start": "00:02:30", "duration": "5 min"}
    run = Run(lambda now: HEAVY, outages=[outage], **FIXED_TAPS)
    assert run.figures["overload_minutes"] == 5
    changes = run.table("network_changes")[["time", "name", "column", "value"]]
    assert changes.to_numpy().tolist() == [
        [150_000, "T1", "in_service", 0],
        [450_000, "T1", "in_service", 1],
    ]
    assert run.table("buses")["time"].unique().tolist() == [0, 150_000, 450_000, 600_000]
    net = small_net()
    net.trafo.loc[0, "in_service"] = False
    pp.create_load(net, 1, 8, 7)
    pp.runpp(net, numba=False)
    assert run.figures["max_loading_percent"] == pytest.approx(net.res_trafo.loading_percent[1])
    assert run.figures["min_voltage_pu"] == pytest.approx(net.res_bus.vm_pu.min())
    assert net.res_bus.vm_pu.min() < 0.94 and run.figures["voltage_violation_minutes"] == 5


def test_losses_and_peak_import_match_pandapower():
    net = small_net()
    pp.create_loads(net, [2, 3], [0.6, 1.2])
    pp.runpp(net, numba=False)
    figures, import_kw = Run(minutes=30).figures, 1000 * net.res_ext_grid.p_mw[0]
    assert figures["peak_import_kw"] == pytest.approx(import_kw)
    assert figures["losses_kwh"] == pytest.approx((import_kw - 2800) / 2, abs=0.01)
    assert (figures["overload_minutes"], figures["unsupplied_kwh"]) == (0, 0)


def test_supply_is_lost_until_the_open_point_closes():
    run = Run(
        outages=[{"line": "A", "start": "5 min"}],
        switching=[{"switch": "Open point", "at": "15 min", "closed": True}],
    )
    assert run.figures["unsupplied_kwh"] == pytest.approx(1800 * 10 / 60)
    buses = run.table("buses")
    dark = buses[~buses["supplied"]]
    assert dark[["time", "bus"]].to_numpy().tolist() == [
        [minute * MINUTE, bus] for minute in (5, 10) for bus in (2, 3)
    ]
    assert dark["vm_pu"].isna().all()


@pytest.mark.parametrize("start", ["0 min", "5 min"])
@pytest.mark.parametrize("lost", [[{"bus": "Source"}], [{"transformer": 0}, {"transformer": 1}]])
def test_a_total_blackout_is_reported_and_the_fast_path_resumes(lost, start):
    run = Run(outages=[element | {"start": start, "duration": "2 min"} for element in lost])
    assert run.figures["unsupplied_kwh"] == pytest.approx(1800 * 2 / 60)
    assert run.figures["runpp_solves"] <= 3 and not run.notes
    assert not np.isnan(run.flows[19 * MINUTE].vm_pu).any()


def test_a_step_that_does_not_converge_never_looks_healthy_and_spoils_no_other():
    run = Run(lambda now: LIGHT * (200 if 3 <= now / MINUTE < 5 else 1))
    for figure in ("nonconverged_minutes", "overload_minutes", "voltage_violation_minutes"):
        assert run.figures[figure] == 2
    table = run.table("network")
    assert table.loc[~table["converged"], "time"].tolist() == [3 * MINUTE, 4 * MINUTE]
    assert run.flows[5 * MINUTE].vm_pu == pytest.approx(run.flows[0].vm_pu, abs=1e-8)


def test_a_run_that_never_converges_has_no_extremes_but_still_counts_lost_supply():
    outage = {"line": "A tail", "start": "0 min"}
    figures = Run(lambda now: 1000 * LIGHT, minutes=1, outages=[outage]).figures
    assert figures["min_voltage_pu"] is figures["max_loading_percent"] is None
    assert figures["unsupplied_kwh"] == pytest.approx(1_200_000 / 60)


def test_power_that_does_not_balance_stops_the_run(monkeypatch):
    solve = PowerFlow.solve
    monkeypatch.setattr(PowerFlow, "solve", lambda *a, **k: solve(*a, **k)._replace(losses_kw=0))
    with pytest.raises(RunError, match="Power does not balance at 2026-01-14 00:00"):
        Run()


@pytest.mark.parametrize(("side", "direction"), [("hv", -1), ("lv", 1)])
def test_parallel_taps_move_together_a_step_after_each_delay_until_in_band(side, direction):
    run = Run(heavy_between(3), small_net(tap_side=side))
    moves = run.taps("T1")
    assert moves == run.taps("T2") == [(3 + 2 * n, direction * n) for n in range(1, len(moves) + 1)]
    assert run.figures["tap_changes"] == 2 * len(moves)
    assert run.flows[3 * MINUTE].vm_pu[1] < 0.96
    assert run.flows[19 * MINUTE].vm_pu[1] == pytest.approx(
        run.flows[0].vm_pu[1], abs=0.0125 * 0.75
    )


def test_a_dip_shorter_than_the_delay_moves_no_tap():
    assert Run(heavy_between(3, 5)).figures["tap_changes"] == 0


def test_taps_start_settled_on_the_target():
    run = Run(tap_control={"target": "1.035 pu"})
    assert run.taps("T1") == [(0, -3)]
    assert run.figures["tap_changes"] == 0


def test_parallel_taps_both_stop_when_one_reaches_its_limit():
    net = small_net()
    net.trafo.loc[1, "tap_min"] = -2
    run = Run(heavy_between(3), net)
    assert run.taps("T1") == run.taps("T2") == [(5, -1), (7, -2)]


def test_a_transformer_that_is_out_follows_its_partner_so_that_it_returns_in_step():
    run = Run(heavy_between(3), outages=[{"transformer": "T1", "start": "1 min"}], minutes=8)
    assert run.taps("T1") == run.taps("T2") == [(5, -1), (7, -2)]


def test_an_idle_transformer_on_a_back_fed_busbar_holds_its_tap():
    net = small_net()
    net.trafo.loc[1, "lv_bus"] = 3
    run = Run(lambda now: 3 * LIGHT * (now > 0), net, outages=[{"transformer": 1, "start": "1 s"}])
    assert run.flows[19 * MINUTE].vm_pu[3] < 0.98
    assert run.taps("T2") == []


@pytest.mark.parametrize("tap", [{"tap_changer_type": None}, {"tap_changer_type": "Ideal"}])
def test_taps_that_cannot_change_the_voltage_are_left_alone(tap):
    assert Run(heavy_between(3), small_net(**tap)).figures["tap_changes"] == 0


def test_disabled_taps_stay_put():
    assert Run(heavy_between(3), **FIXED_TAPS).figures["tap_changes"] == 0


def test_auto_takes_out_the_busiest_transformer_that_has_a_partner():
    net = small_net()
    net.trafo.loc[1, "vk_percent"] = 8
    outage = {"transformer": "auto", "start": "1 min"}
    assert Run(net=net, outages=[outage]).schedule.state_at(MINUTE) == {
        ("trafo", 1, "in_service"): False
    }
    net.trafo = net.trafo.drop(index=0)
    run = Run(net=net, outages=[outage])
    assert run.schedule.changes == [] and "No transformer is taken out" in run.notes[0]


def test_operators_know_only_of_planned_changes_and_the_latest_switching_wins():
    schedule = Run(
        minutes=1,
        outages=[{"line": "B", "start": "1 h", "planned": False}],
        switching=[
            {"switch": 0, "at": "3 h", "closed": False},
            {"switch": 0, "at": "2 h", "closed": True},
        ],
    ).schedule
    assert schedule.planned().state_at(2 * HOUR) == {("switch", 0, "closed"): True}
    assert schedule.state_at(3 * HOUR) == {
        ("line", 2, "in_service"): False,
        ("switch", 0, "closed"): False,
    }


def test_every_unknown_element_is_reported_at_once_with_a_remedy():
    with pytest.raises(InputError) as raised:
        Run(
            outages=[{"transformer": 7, "start": "1 h"}, {"bus": "Primry", "start": "1 h"}],
            switching=[{"switch": "open point", "at": "1 h", "closed": True}],
        )
    assert str(raised.value).splitlines() == [
        'network.outages[0].transformer: the network has no transformer "7". Choose from T1, T2.',
        'network.outages[1].bus: the network has no bus "Primry". Did you mean "Primary"?',
        'network.switching[0].switch: the network has no switch "open point". '
        'Did you mean "Open point"?',
    ]
