"""Frequency events in the whole federation."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.agents.policies import EsoPolicy, register
from cosim.core.errors import dotted
from support.frequency import SMALL, event, seconds
from support.models import SHARED, needs_shared
from support.runs import command, evening

CENTRAL = {"households__frequency_response": {"cold": 1, "central": 1}, "duration": "70 s"}


def commands(**overrides):
    messages = event(**CENTRAL, output__home_messages=1, **overrides).table("messages")
    return messages[messages["kind"] == "command"].sort_values("sent_ms")


def test_fast_meters_hold_the_frequency_and_the_rigs_are_too_slow():
    fast, rig, unaided = (
        event(**keys, households__count=10_000, duration="40 s").summary["nadir_hz"]
        for keys in (
            {},
            {"households__frequency_response__delay__preset": "rig"},
            {"households__policy": "none"},
        )
    )
    assert fast > 49.5 > rig == pytest.approx(unaided, abs=0.005)


def test_the_rebound_is_reported_and_a_wider_random_time_softens_it():
    keys = {"duration": "6 min", "households__frequency_response__wet": 0}
    usual = event(**keys)
    held = event(**keys, households__frequency_response__timings__cold__stay_off="10 min")
    hz, spared_hz = (
        seconds(r, "frequency")["frequency_hz"].asof(np.arange(360.0)) for r in (usual, held)
    )
    # Homes that really stay off also hold back each new cycle, which the figure leaves out.
    assert usual.summary["rebound_dip_hz"] == pytest.approx((spared_hz - hz).max(), rel=0.1)
    assert held.summary["rebound_dip_hz"] == 0
    shed_mw = usual.table("load_groups")["shed_mw"]
    assert (
        usual.summary["rebound_national_mw"] == pytest.approx(-shed_mw.min()) and shed_mw.min() < 0
    )
    gentle = event(**keys, households__frequency_response__timings__cold__random="150 s")
    assert gentle.summary["rebound_dip_hz"] < 0.75 * usual.summary["rebound_dip_hz"]


def test_commands_leave_at_the_broadcast_rate_and_homes_obey_as_they_arrive():
    sent = commands()
    # 1,000 homes in ten minutes, from the moment that the frequency passes 49.7 Hz.
    assert np.diff(sent["sent_ms"]) == pytest.approx(600, abs=1)
    assert sent["sent_ms"].iat[0] == pytest.approx(30_000 + 630 + 300, abs=30)
    off = seconds(event(**CENTRAL, output__home_messages=1), "load_groups")["off_percent"]
    for s in (35, 50, 60):
        assert off.asof(s) == pytest.approx((sent["delivered_ms"] <= 1000 * s).sum() / 10)


def test_central_control_waits_for_the_wan_and_does_nothing_without_it():
    slow = seconds(event(**CENTRAL, comms__links__wan__latency="20 s"), "load_groups")
    assert slow.index[slow["off_percent"] > 0][0] == 52
    assert event(**CENTRAL, comms__links__wan__loss=1).summary["frequency_shed_kwh"] == 0


def test_central_control_is_as_good_as_local_on_a_network_without_delay():
    links = {name: {"latency": "0 ms"} for name in ("han", "nan", "man", "wan")}
    keys = {"comms__links": links, "steps__households": "20 ms", "duration": "40 s"}
    keys |= {"households__frequency_response__central": 1, "eso__load_control__broadcast": "200 ms"}
    assert event(**keys).summary["nadir_hz"] == pytest.approx(event().summary["nadir_hz"], abs=0.01)


def test_explain_tells_of_the_frequency_and_follows_a_command():
    why = cosim.explain(event(**CENTRAL, output__home_messages=1))
    assert "the frequency was 49.2" in why.finding and "command from eso to home:" in why.finding


def test_a_dip_with_another_cause_is_not_put_down_to_reconnection():
    keys = {"frequency__losses": [{"at": "10 s", "size": "3 GW"}], "duration": "1 min"}
    summary = event(**keys, households__frequency_response={"cold": 0, "lighting": 0.02}).summary
    assert summary["disconnected_mw"] > 0 < summary["rebound_dip_hz"] < 0.02


def test_the_dsos_orders_do_not_change_what_gbs_devices_shed():
    devices = {"cold": 0, "wet": 0, "cars": 0.2, "heat_pumps": 0.2, "batteries": 0.2}
    keys = {"households__frequency_response": devices, "households__count": 1000, "duration": "2 h"}
    keys |= {"eso__policy": "none", "sites__count": 0, "ders__count": 0}
    ordered, free = evening(**keys), evening(**keys, dso__policy="none")
    assert ordered.summary["frequency_shed_kwh"] < 0.8 * free.summary["frequency_shed_kwh"]
    for name in ("frequency_shed_national_mw", "nadir_hz"):
        assert ordered.summary[name] == pytest.approx(free.summary[name], rel=2e-3)


def test_a_policy_can_keep_the_broadcast_short():
    @register("brief")
    class Brief(EsoPolicy):
        def shed(self, view):
            return view.frequency_hz < view.trigger_hz and view.now_ms < 33_000

    assert commands(eso__policy="brief")["sent_ms"].max() < 33_000 < commands()["sent_ms"].max()


def test_disconnection_cuts_off_homes_at_once_and_brings_them_back():
    cuts = {"lasts": "1 min", "restore": "1 min"}
    keys = {"frequency__losses": [{"at": "10 s", "size": "3 GW"}], "frequency__disconnection": cuts}
    result = event(**keys, households__policy="none", duration="4 min")
    stages = seconds(result, "frequency_events").query("event == 'disconnection'")
    share, network = stages["mw"].sum() / 22_000, seconds(result, "network")
    assert network.index[network["unsupplied_kw"] > 0][0] == pytest.approx(stages.index[0] + 0.001)
    buses, homes = (
        seconds(result, "buses").loc[60],
        result.table("customers").query("population == 'households'"),
    )
    is_dark = homes["bus"].isin(buses.loc[~buses["supplied"], "bus"])
    assert is_dark.mean() == pytest.approx(share, abs=0.0126) and share >= 0.05
    held_s = np.diff([*network.index, 240])
    assert result.summary["unsupplied_kwh"] == pytest.approx(
        network["unsupplied_kw"] @ held_s / 3600
    )
    assert network["unsupplied_kw"].iat[-1] == 0
    net = result.net_at("60 s")
    pp.runpp(net)
    assert net.res_bus["vm_pu"].to_numpy() == pytest.approx(buses["vm_pu"].to_numpy(), abs=1e-7)


def test_a_collapse_is_said_plainly_and_leaves_a_readable_run(tmp_path):
    keys = [
        "frequency.primary.limit=100MW",
        "frequency.disconnection.stages=[]",
        "households.count=100",
    ]
    keys += ["frequency.losses[0].size=3GW", "households.policy=none"]
    sets = [word for key in keys for word in ("--set", key)]
    printed = command("run", "low-inertia", *sets, "--out", tmp_path, "--json", code=1)
    error = json.loads(printed.stdout)["error"]
    assert error.startswith("The system collapsed at 2026-07-19 05:00:33.")
    assert "3,000 MW of generation" in error and "100 MW from generators, at their limit" in error
    result = cosim.load(tmp_path)
    assert not result.table("frequency").isna().any(axis=None)
    assert result.table("frequency")["frequency_hz"].iat[-1] == pytest.approx(47, abs=0.002)
    assert "The system collapsed" in result.report().read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*The system collapsed")
def test_a_threshold_counts_a_collapse_as_failing():
    keys = SMALL | {"duration": "45 s", "households.count": 20, "households.policy": "none"}
    answer = cosim.threshold(
        "low-inertia",
        keys | {"frequency.disconnection.stages": []},
        vary={"frequency.losses[0].size": "1 GW..9 GW"},
        require="nadir_hz>=47.1",
        replications=2,
        precision=0.5,
        workers=0,
    ).answer
    assert answer["status"] == "found" and "counts as failing" in answer["finding"]
    assert answer["threshold_kw"] < 1.32e6 * 2.9 / 0.795 < answer["fails_at_kw"]


def test_notes_warn_of_a_small_sample_and_of_times_that_are_cut_short():
    notes = " ".join(event().notes)
    assert "Only 400 homes" in notes and "about 8%" in notes and "cut short" in notes


@pytest.fixture
def files(in_empty_folder):
    """A scenario in another folder, beside its files."""
    Path("in").mkdir()
    times = {"11:59:00": 50, "12:00:10": 50, "12:00:20": 49.6, "12:00:30": 50, "12:01:00": 50}
    rows = "".join(f"2024-01-02T{time}Z,{hz}\n" for time, hz in times.items())
    Path("in/f.csv").write_text("dtm,f\n" + rows.replace("11:59:00", "11:59:50"))
    rows = "".join(f"01-JAN-2024,{n},{20_000 + n},{30_000 + n}\n" for n in range(1, 49))
    Path("in/d.csv").write_text("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD\n" + rows)
    Path("in/s.yaml").write_text(
        "extends: low-inertia\nstart: 2024-01-02 12:00\nfrequency:\n  losses: []\n  trace: f.csv\n"
        "  demand_file: {file: d.csv, date: 2024-01-01, column: TSD}\n"
    )
    return SMALL | {"duration": "1 min"}


def test_a_trace_drives_the_homes_and_the_folder_repeats_the_run_without_the_files(files):
    result = cosim.run("in/s.yaml", files, out="run")
    groups = seconds(result, "load_groups")
    assert groups.index[0] == pytest.approx(17.5 + 0.096, abs=0.005)
    assert result.summary["nadir_hz"] == pytest.approx(49.6)
    assert set(result.table("frequency")["demand_mw"]) == {30_025}
    assert {"in/f.csv", "in/d.csv"} <= set(result.manifest["input_sha256"])
    for name in ("f", "d"):
        Path(f"in/{name}.csv").unlink()
    assert cosim.run("run", out="run", force=True).summary == result.summary


def test_a_sweep_carries_the_files_and_knows_when_they_change(files):
    def sweep():
        vary = {"households.frequency_response.cold": [0.1, 0.2]}
        return cosim.sweep("in/s.yaml", files, vary=vary, replications=1, workers=0, out="s")

    assert sweep().runs["nadir_hz"].tolist() == pytest.approx([49.6, 49.6])
    Path("in/f.csv").write_text(Path("in/f.csv").read_text().replace("49.6", "49.55"))
    with pytest.raises(cosim.InputError, match="settings"):
        sweep()


def test_what_is_taken_for_granted_about_files_is_noted(files):
    summer = {"start": "2024-07-02 12:00", "frequency.trace.start": "2024-07-02 13:00"}
    Path("in/f.csv").write_text(Path("in/f.csv").read_text().replace("2024-01", "2024-07"))
    result = cosim.run("in/s.yaml", files | summer | {"duration": "90 s"})
    notes = " ".join(result.notes)
    for words in ("gives way", "which is 12:00 UTC", "a sample every 15.0 s", "ends 30.0 s early"):
        assert words in notes
    assert result.summary["final_frequency_hz"] == 50


def test_files_that_do_not_cover_the_run_are_both_refused(files):
    with pytest.raises(cosim.InputError) as caught:
        cosim.check("in/s.yaml", {"duration": "13 h"})
    assert {p.key[1] for p in caught.value.problems} == {"trace", "demand_file"}


@needs_shared
def test_the_recorded_power_cut_trips_four_groups_and_disconnects_homes():
    trace = str(SHARED / "data/frequency/neso-frequency-2019-08-09-event-window.csv")
    response = dict.fromkeys(("cold", "wet", "cooking", "inline"), 1)
    keys = {"frequency__trace": trace, "households__frequency_response": response}
    result = event("august-2019", **keys, duration="3 min")
    assert (result.summary["nadir_hz"], result.summary["nadir_time_s"]) == pytest.approx(
        (48.787, 109)
    )
    groups = seconds(result, "load_groups").query("off_percent > 0").reset_index()
    # The record passes 49.7, 49.5, 49.3 and 49 Hz in these seconds. The first home takes 0.25 s.
    first_s = groups.groupby("group")["s"].min()[list(response)]
    assert (first_s - 0.25).astype(int).tolist() == [35, 37, 41, 100]
    assert (
        result.summary["unsupplied_kwh"] > 0 and "as frequency.trace drives it" in result.notes[0]
    )


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("frequency.inertia", 9, 'is not an inertia. Write H, as "5 s", or "210 GVA s"'),
        ("frequency.inertia", "2 GVA s", "is an H of 0.0909 s at a demand of 22 GW"),
        ("frequency.embedded", [{"size": "1 MW"}], "nothing would trip them"),
        ("frequency.containment.knee", "0.6 Hz", "and below full"),
        (
            "frequency.disconnection.stages",
            [{"below": "48 Hz", "share": 0.6}] * 2,
            "more than 100%",
        ),
        ("frequency.trace", "none.csv", 'there is no file "none.csv"'),
        ("households.frequency_response.delay.meter", ["2 s", "1 s"], "Give the least first"),
        ("households.frequency_response.delay.meter", 3, "3 has no unit"),
        ("households.frequency_response.delay.preset", "fast meter", 'Did you mean "fast-meter"'),
        ("metering.read_every", "45 min", "splits a half hour"),
        ("metering.reporting.scheme", 6, "Give at most 5"),
        ("eso.load_control.release", "49.6 Hz", "release is below trigger"),
    ],
)
def test_bad_settings_are_refused_by_key(key, value, words):
    with pytest.raises(cosim.InputError) as caught:
        cosim.check("low-inertia", {key: value, "households.count": 100})
    (problem,) = caught.value.problems
    assert words in problem.message and dotted(problem.key).startswith(key.rpartition(".")[0])
