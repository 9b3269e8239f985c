import json
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

import cosim
from cosim.results.tables import TABLES
from support.models import small_net
from support.runs import as_json, command

SHORT = ("--set", "households.count=100", "--set", "duration=5 min")
SHORT += ("--set", "network.tap_control.enabled=false")
PLUGIN = """
from cosim.agents.policies import DsoPolicy, register

@register("mine")
class Mine(DsoPolicy):
    def windows(self, view):
        print("thinking")
        return [(0, 3_600_000)]

    def award(self, view):
        return view.bids["kw"]

    def dispatch(self, view):
        {}
"""


pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_a_newcomer_lists_starts_checks_runs_and_exports():
    assert "winter-peak" in command("list").stdout
    assert "winter-peak" in [scenario["name"] for scenario in as_json("list")["scenarios"]]
    assert as_json("init", "study.yaml") == {"file": "study.yaml"}
    assert as_json("check", "study.yaml")["households"] == 10_000
    assert "Report: runs/study/report.html" in command("run", "study.yaml", *SHORT).stdout
    second = as_json("run", "study.yaml", *SHORT, "--seed", "7")
    assert second["out"] == "runs/study-2"
    assert cosim.load("runs/study-2").summary.items() <= second.items()
    assert "seed: 7" in Path("runs/study-2/scenario.yaml").read_text(encoding="utf-8")
    Path("runs/study/report.html").unlink()
    assert Path(as_json("report", "runs/study")["report"]).exists()
    assert len(as_json("export", "runs/study")["files"]) == len(TABLES) + 1
    buses = pd.read_csv("runs/study/csv/buses.csv", parse_dates=["time"])
    pd.testing.assert_frame_equal(buses, cosim.load("runs/study").table("buses"), check_dtype=False)


def test_a_runs_own_scenario_repeats_it_even_when_the_network_file_has_gone():
    pp.to_json(small_net(), "net.json")
    first = as_json("run", "wan-outage", *SHORT, "--network", "net.json", "--out", "first")
    Path("net.json").unlink()
    again = as_json("run", "first/scenario.yaml", "--out", "again")
    assert {**again, "out": "first", "report": first["report"]} == first
    manifest = cosim.load("first").manifest
    assert set(manifest["input_sha256"]) == {"network", "wan-outage.yaml", "winter-peak.yaml"}
    assert manifest["versions"]["pandapower"] == pp.__version__


def test_nothing_is_overwritten_without_force_and_force_takes_only_our_files():
    command("run", *SHORT, "--out", "run")
    Path("run/mine.txt").write_text("keep")
    assert "--force" in command("run", *SHORT, "--out", "run", code=2).stderr
    assert cosim.load("run").finished
    command("run", *SHORT, "--out", "run", "--force")
    assert Path("run/mine.txt").read_text() == "keep"
    command("init", "scenario.yaml")
    assert "--force" in command("init", "scenario.yaml", code=2).stderr
    assert "is not a run" in command("run", *SHORT, "--out", ".", "--force", code=2).stderr
    command("export", "run")
    assert "--force" in command("export", "run", code=2).stderr
    Path("run/csv/mine.csv").write_text("keep")
    command("run", *SHORT, "--out", "run", "--force", "--seed", "2")
    assert [path.name for path in Path("run/csv").iterdir()] == ["mine.csv"]


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        ("run --seed x", 2, "--seed"),
        ("run --sede 1", 2, "--sede"),
        ("init a b c", 2, "Name the"),
        ("list", 0, ""),
    ],
)
def test_json_is_one_object_even_for_a_wrong_command_line(arguments, code, said):
    line = [sys.executable, "-m", "cosim", *arguments.split(), "--json"]
    done = subprocess.run(line, capture_output=True, check=False)
    assert done.returncode == code and said in json.loads(done.stdout).get("error", "")


def test_a_folder_is_an_unfinished_run_from_its_first_moment(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("cosim.federation.runner._write_inputs", interrupt)
    monkeypatch.setattr("cosim.federation.runner.write_json", interrupt)
    command("run", *SHORT, "--out", "run", code=1)
    assert not cosim.load("run").finished


def test_arguments_in_the_wrong_place_are_bad_input():
    with pytest.raises(cosim.InputError, match="network=net"):
        cosim.run(small_net())
    with pytest.raises(cosim.InputError, match="not a mapping"):
        cosim.run("winter-peak", ["seed=2"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ("run", "--set", "comms.links.wan.latency=30"),
            "--set  comms.links.wan.latency: 30 has no unit",
        ),
        (("run", "--set", "seed"), "Write KEY=VALUE"),
        (("run", "--set", "seed=[1"), "not valid YAML"),
        (("run", "--seed", "-1"), "--seed  seed: cannot be negative"),
        (("run", "--network", "absent.json"), "--network  network.file: there is no file"),
        (("run", "--plugin", "absent.py"), "absent.py  is not a Python file"),
        (("check", "absent.yaml"), "there is no file or bundled scenario"),
        (("init", "winter-peak"), "Name the file"),
        (("init", "summer", "x.yaml"), "there is no bundled scenario"),
        (("report", "."), "no readable manifest.json"),
    ],
)
def test_bad_input_exits_2_with_its_place_and_writes_nothing(arguments, message):
    assert message in command(*arguments, code=2).stderr
    assert as_json(*arguments, code=2)["problems"]
    assert not list(Path().iterdir())


def test_problems_in_the_scenario_and_the_network_come_together():
    net = small_net()
    net.line.loc[0, "to_bus"] = 99
    pp.to_json(net, "net.json")
    places = [
        p["place"]
        for p in as_json("run", "--network", "net.json", "--set", "sead=1", code=2)["problems"]
    ]
    assert places == ["--set", "net.json"]


def test_a_network_file_never_runs_code():
    class Trap:
        def __reduce__(self):
            return Path.touch, (Path("sprung"),)

    Path("net.json").write_bytes(pickle.dumps(Trap()))
    assert "pickle" in command("run", "--network", "net.json", code=2).stderr
    assert not Path("sprung").exists()


def test_a_plug_in_policy_is_used_and_what_it_prints_stays_out_of_the_json():
    Path("mine.py").write_text(PLUGIN.format('return view.contracts["kw"]'))
    assert (
        as_json("run", *SHORT, "--plugin", "mine.py", "--set", "dso.policy=mine")[
            "dso_delivered_kwh"
        ]
        > 0
    )


def test_a_plug_in_that_cannot_load_is_placed_by_line():
    Path("mine.py").write_text("x = 1\nimport no_such_module\n")
    assert (
        "mine.py:2  the plug-in failed to load"
        in command("check", "--plugin", "mine.py", code=2).stderr
    )


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (
            "return 1 // (view.now_ms < 120_000)",
            "ZeroDivisionError: integer division or modulo by zero (mine.py:14)",
        ),
        ("return 0 if view.now_ms < 120_000 else [1, 2]", "ValueError: it must return"),
    ],
)
def test_a_failed_run_exits_1_keeps_what_it_wrote_and_is_marked_unfinished(body, cause):
    Path("mine.py").write_text(PLUGIN.format(body))
    error = command(
        "run", *SHORT, "--plugin", "mine.py", "--set", "dso.policy=mine", "--out", "run", code=1
    ).stderr
    assert 'The policy "mine" of the DSO failed in dispatch at 2026-01-14 00:02:02' in error
    assert cause.partition(":")[0] in error and cause[-12:] in error
    result = cosim.load("run")
    assert not result.finished and result.summary == {} and len(result.table("network")) == 3
    assert len(result.table("messages")) and len(result.table("hops"))
    assert "This run is unfinished" in result.report().read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_exits_non_zero_and_is_marked_unfinished(ending):
    Path("mine.py").write_text(
        PLUGIN.format('return view.now_ms > 600_000 and open("going", "w").close() or 0')
    )
    arguments = [
        "run",
        "--plugin=mine.py",
        "--set=dso.policy=mine",
        *SHORT,
        "--set=duration=60 d",
        "--out=run",
    ]
    # A job in the background inherits an ignored Ctrl-C.
    start = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); import cosim.__main__"
    process = subprocess.Popen(
        [sys.executable, "-c", start, *arguments], stderr=subprocess.PIPE, text=True
    )
    try:
        while not Path("going").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(ending)
        error = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    result = cosim.load("run")
    assert process.returncode != 0 and not result.finished and "Traceback" not in error
    if ending == signal.SIGKILL:
        assert "was not closed" in command("report", "run", code=2).stderr
    else:
        assert "marked as unfinished" in error and len(result.table("network")) > 10


def test_a_newer_format_is_refused():
    Path("manifest.json").write_text(
        json.dumps({"format_version": 2, "versions": {"gb-cosim": "9"}})
    )
    assert "Upgrade gb-cosim" in command("report", ".", code=2).stderr


def test_names_stay_text_in_csv():
    net = small_net()
    net.line.loc[0, "name"] = "=1+1"
    result = cosim.run({"duration": "1 min"}, network=net)
    result.export("csv")
    assert "'=1+1" in set(pd.read_csv("csv/branches.csv")["name"])


def test_help_and_list_import_nothing_heavy():
    script = "import sys, cosim.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
