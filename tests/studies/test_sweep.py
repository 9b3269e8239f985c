import json
import shutil
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from filelock import FileLock
from scipy import stats

import cosim
from cosim.agents.policies import SupplierPolicy, register
from cosim.studies.sweeps.design import Factor, Span, design, read_factor
from support.models import small_net
from support.runs import as_json, command
from support.studies import FILES, SCENARIO, X, Y, runs_of, study, write_inputs

LATENCY = "comms.links.wan.latency"
GRID = ("--vary", f"{X}=1,4", "--vary", f"{LATENCY}=1s,2min", "--replications", 3, "--seed", 11)


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    write_inputs()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("grid"))
        write_inputs()
        return study("sweep", *GRID, "--figure", Y, "--out", "grid"), Path("grid").absolute()


@pytest.fixture
def grid(made):
    """What the command printed. A copy of its folder is in `grid`."""
    shutil.copytree(made[1], "grid")
    return made[0]


def test_each_point_has_the_same_seeds_and_a_row_for_each(grid):
    runs = runs_of("grid")
    assert (grid["runs"], grid["ran"], grid["failed"]) == (12, 12, 0)
    assert runs[[X, LATENCY, f"{LATENCY}_s", "seed"]].to_numpy().tolist() == [
        [x, *latency, seed]
        for x in (1, 4)
        for latency in (("1s", 1), ("2min", 120))
        for seed in (11, 12, 13)
    ]
    assert (runs.groupby("seed")["policy_noise"].nunique() == 1).all()
    assert runs["policy_noise"].nunique() == 3
    assert runs[Y].to_numpy() == pytest.approx(2 * runs[X] + runs["policy_noise"])


def test_a_row_is_what_one_run_gives_and_nothing_carries_over(grid):
    alone = as_json("run", *FILES, "--set", f"{X}=4", "--set", f"{LATENCY}=2min", "--seed", 13)
    figures = {name: alone[name] for name in cosim.load(alone["out"]).summary}
    row = runs_of("grid").iloc[-1]
    assert {name: None if pd.isna(row[name]) else row[name] for name in figures} == figures
    assert set(runs_of("grid")["policy_runs_seen"]) == {1}


def test_intervals_are_students_and_pairing_removes_the_noise(grid):
    runs, sweep = runs_of("grid"), cosim.load("grid")
    expected = stats.ttest_1samp(runs[Y][:3], 0).confidence_interval(0.95)
    first = pd.read_csv("grid/points.csv").query("figure == @Y").iloc[0]
    assert (first["low"], first["high"]) == pytest.approx(tuple(expected))
    assert grid["points"][0]["low"] == pytest.approx(expected.low)
    last = sweep.differences.query("figure == @Y").iloc[-1]
    assert last[["mean", "low", "high"]].tolist() == pytest.approx([6, 6, 6])


def test_the_same_study_is_not_run_again_however_it_is_spelt(grid):
    before = runs_of("grid")[Y].tolist()
    same = ("--vary", f"{X}=1,4", "--vary", f"{LATENCY}=1000ms,120 s", "--vary", "seed=11,12,13")
    text = command("sweep", *FILES, *same, "--seed", 11, "--out", "grid").stdout
    assert "12 runs, 12 reused" in text and runs_of("grid")[Y].tolist() == before


def test_a_record_that_a_kill_cut_short_is_run_again(grid):
    journal, whole = Path("grid/journal.jsonl"), Path("grid/runs.parquet").read_bytes()
    journal.write_bytes(journal.read_bytes()[:-40])
    assert study("sweep", *GRID, "--out", "grid")["ran"] == 1
    assert Path("grid/runs.parquet").read_bytes() == whole


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (("--vary", "dso.margin=0.1"), "varied values"),
        (("--replications", 4), "seeds"),
        (("--set", "dso.margin=0.1"), "settings"),
        ((), "policies' code"),
    ],
)
def test_the_folder_of_another_study_is_refused_and_left_as_it_was(grid, change, said):
    if not change:
        Path("formula.py").write_text(Path("formula.py").read_text().replace("2.0", "3.0"))
    before = {path: path.read_bytes() for path in Path("grid").iterdir()}
    error = study("sweep", *GRID, *change, "--out", "grid", code=2)["error"]
    assert f"different study, which differs in its {said}" in error
    assert {path: path.read_bytes() for path in Path("grid").iterdir()} == before


def test_runs_and_studies_keep_out_of_each_others_folders_and_force_takes_only_ours(grid):
    one = ("--replications", 1, "--force", "--keep")
    assert "holds a sweep" in command("run", *FILES, "--out", "grid", "--force", code=2).stderr
    with FileLock("grid/.lock"):
        assert "still running" in study("sweep", *one, "--out", "grid", code=2)["error"]
    assert len(as_json("export", "grid")["files"]) == 3
    Path("grid/mine.txt").write_text("mine")
    assert study("sweep", *one, "--out", "grid")["runs"] == len(runs_of("grid")) == 1
    assert Path("grid/mine.txt").exists() and not Path("grid/csv/runs.csv").exists()
    kept = "grid/runs/point-0-seed-1"
    assert cosim.load(kept).summary[Y] == runs_of("grid")[Y].iat[0]
    assert "holds a run" in study("sweep", *one, "--out", kept, code=2)["error"]
    assert "--keep" in as_json("explain", "grid", code=2)["error"]


def test_one_failing_run_is_reported_and_the_rest_go_on():
    arguments = ("--vary", f"{X}=2,3", "--set", "supplier.parameters.bad=raises")
    printed = study("sweep", *arguments, "--replications", 3, code=1)
    runs = runs_of(printed["out"])
    unlucky = runs.loc[runs["policy_noise"] < 0, "seed"].tolist()
    assert 0 < len(unlucky) < 3 and runs["error"].notna().sum() == len(unlucky)
    assert [(f[X], f["seed"]) for f in printed["failures"]] == [(2, seed) for seed in unlucky]
    assert "KeyError: 'no tariff' (formula.py:" in printed["failures"][0]["error"]
    assert "runs failed" in Path(printed["report"]).read_text(encoding="utf-8")
    again = study("sweep", *arguments, "--replications", 3, code=1)
    assert (again["out"], again["ran"]) == (printed["out"], len(unlucky))


def test_a_study_file_samples_ranges_and_finds_its_files_beside_itself():
    Path("work").mkdir()
    Path("tiny.yaml").rename("work/base.yaml")
    pp.to_json(small_net(), "work/net.json")
    Path("work/study.yaml").write_text(
        "scenario: base.yaml\n"
        "set: {network.file: net.json}\n"
        f"vary:\n  {X}: 0..3\n  households.count: 10..40\n"
        "samples: 3\nreplications: 9\n"
    )
    arguments = ("work/study.yaml", "--plugin", "formula.py")
    runs = runs_of(as_json("sweep", *arguments, "--replications", 1, "--workers", 0)["out"])
    assert sorted(runs[X] // 1) == [0, 1, 2] and sorted(runs["households"] // 10) == [1, 2, 3]
    assert "cosim sweep" in command("run", *arguments, code=2).stderr
    Path("work/study.yaml").write_text("scenario:\nvary: {dso.margin: [1%]}\n")
    assert "study.yaml:1  scenario: has no value" in command("sweep", *arguments, code=2).stderr
    Path("work/study.yaml").write_text("vary: {dso.margin: [1%]}\nreplicatons: 2\n")
    assert 'study.yaml:2  replicatons: is not a key of a study. Did you mean "replications"' in (
        command("sweep", *arguments, code=2).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((f"{LATENCY}=1s,30",), "30 has no unit"),
        (("comms.links.wan.latncy=1s",), 'Did you mean "latency"'),
        (("households.count=1,000,2,000",), "comma inside a number"),
        (("comms.links.wan.loss=0,5%,0.05",), "are one scenario"),
        (("dso.margin=",), "has no values"),
        (("dso.margin",), "has no value"),
        (("dso.margin=0..0.1",), "--samples"),
        (("dso.margin=0.1..0", "--samples", 2), "does not rise"),
        (("dso.margin=0..0.1:log", "--samples", 2), "above zero"),
        (("dso.margin=0.1", "--samples", 2), "nothing to sample"),
        (("dso.margin=0.1", "--vary", "dso.margin=0.2"), "varied twice"),
        (("dso.margin=0.1", "--replications", 0), "from 1 to"),
        (("dso.margin=0.1", "--figure", "overload"), 'Did you mean "overload_minutes"'),
        (("dso.margin=0.1", "--scheduler", "tcp://127.0.0.1:1"), "workers or a scheduler"),
        (("dso.policy=default,nome",), 'Did you mean "none"'),
        (("comms.outages=[],[{link: wn, start: 0s}]",), 'there is no link "wn"'),
        (("supplier.parameters.slop=1",), 'Did you mean "slope"'),
        ((f"{X}=1,true",), "valid number"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(arguments, said):
    assert said in study("sweep", "--vary", *arguments, code=2)["error"]
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("text", "values", "is_range"),
    [
        ("1s, 5 min", ["1s", "5 min"], False),
        ("0,0.5,5%", [0, 0.5, "5%"], False),
        ("0,0.05", [0, 0.05], False),
        ("16:30,09:00", ["16:30", "09:00"], False),
        ("09:00,09:30,10:00,08:00", ["09:00", "09:30", "10:00", "08:00"], False),
        ("../a.json,../b.json", ["../a.json", "../b.json"], False),
        ("1s,{median: 5 s, sigma: 1}", ["1s", {"median": "5 s", "sigma": 1}], False),
        ("1s..30min", ["1s", "30min"], True),
        ("-5 C .. 0.5 C", ["-5 C", "0.5 C"], True),
        ("0.001..0.5:log", [0.001, 0.5], True),
    ],
)
def test_values_are_read_as_they_are_meant(text, values, is_range):
    factor = read_factor("key", text, "")
    assert (factor.values, factor.is_range) == (values, is_range)


@pytest.mark.parametrize("samples", [1, 7, 50])
def test_a_latin_hypercube_uses_each_stratum_of_each_range_once(samples):
    spans = {"a": Span(49.5, 49.9), "b": Span(0.001, 10, is_log=True)}
    factors = [*(Factor(key, [], "", True) for key in spans), Factor("c", ["x", "y"], "")]
    points = pd.DataFrame(design(factors, spans, samples, seed=3))
    for _, own in points.groupby("c"):
        shares = (own["a"] - 49.5) / 0.4, (np.log10(own["b"]) + 3) / 4
        for share in shares:
            assert sorted((share * samples) // 1) == list(range(samples))
    assert len(points) == 2 * samples
    assert samples < 50 or abs(stats.spearmanr(points["a"], points["b"]).statistic) < 0.4


def test_in_python_a_net_and_a_class_are_part_of_the_study():
    def define(factor):
        @register("in-python")
        class InPython(SupplierPolicy):
            def price(self, view):
                self.record("y", factor)

    def sweep(net):
        scenario = SCENARIO | {"supplier": {"policy": "in-python"}}
        options = {"vary": {"dso.margin": np.array([0.1])}, "replications": 1, "workers": 0}
        return cosim.sweep(scenario, network=net, out="out", **options)

    define(7)
    net = small_net()
    assert sweep(net).runs[Y].tolist() == [7]
    define(7)
    assert len(sweep(net).runs) == len(Path("out/journal.jsonl").read_text().splitlines()) == 1
    assert json.loads(Path("out/manifest.json").read_text())["finished"]
    define(8)
    with pytest.raises(cosim.InputError, match="policies' code"):
        sweep(net)
    net.line["length_km"] *= 2
    with pytest.raises(cosim.InputError, match="its network"):
        sweep(net)
