"""Real processes, and a real Dask cluster on loopback. Each must give what this process gives."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandapower as pp
import psutil
import pytest

from support.models import small_net
from support.runs import as_json
from support.studies import FILES, X, runs_of, study, write_inputs

STUDY = ("--vary", f"{X}=1,3,2", "--replications", "2", "--network", "net.json")
COSIM = (sys.executable, "-m", "cosim", "sweep", *FILES, *STUDY, "--json")


def inputs_here():
    write_inputs()
    pp.to_json(small_net(), "net.json")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("expected"))
        inputs_here()
        return Path(study("sweep", *STUDY)["out"], "runs.parquet").read_bytes()


@pytest.fixture
def start(in_empty_folder):
    """Starts a process, and ends it after the test."""
    inputs_here()
    with ExitStack() as stack:

        def start(*arguments, **options):
            process = stack.enter_context(subprocess.Popen(arguments, **options))
            stack.callback(process.kill)
            return process

        yield start


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def text_of(path):
    return Path(path).read_text() if Path(path).exists() else ""


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_sweep_leaves_no_worker_and_then_does_only_the_missing_runs(start, expected):
    sweep = start(*COSIM, "--workers", "1", "--out", "out", env=os.environ | {"STALL": "stalled"})
    wait_for(lambda: text_of("stalled"))
    sweep.kill()
    wait_for(lambda: has_ended(int(text_of("stalled"))))
    assert not as_json("report", "out")["finished"]
    printed = study("sweep", *STUDY, "--out", "out")
    assert (printed["reused"], printed["ran"]) == (2, 4)
    assert Path("out/runs.parquet").read_bytes() == expected


def test_a_run_that_ends_its_process_fails_alone_and_stdout_stays_clean(start):
    bad = ("--set", "supplier.parameters.bad=exits")
    sweep = start(*COSIM, *bad, "--workers", "2", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    stdout, stderr = sweep.communicate()
    printed = json.loads(stdout)
    runs = runs_of(printed["out"])
    (unlucky,) = set(runs.loc[runs["policy_noise"] < 0, "seed"])
    assert sweep.returncode == 1 and b"pricing" in stderr and b"Warning" not in stderr
    assert [(f[X], f["seed"]) for f in printed["failures"]] == [(2, unlucky)]
    assert "worker died" in printed["failures"][0]["error"] and runs["error"].isna().sum() == 5


def test_a_cluster_needs_no_shared_files_and_outlives_a_worker(start, expected, tmp_path_factory):
    away = tmp_path_factory.mktemp("cluster")
    dask, quiet = (sys.executable, "-m", "dask"), {"cwd": away, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", "at.json", **quiet)
    wait_for(lambda: text_of(away / "at.json").rstrip().endswith("}"))
    address = json.loads(text_of(away / "at.json"))["address"]
    worker = (*dask, "worker", address, *local, "--no-nanny", "--nthreads")
    doomed = start(*worker, "1", env=os.environ | {"STALL": "stalled"}, **quiet)
    sweep = start(*COSIM, "--scheduler", address, "--out", "out", stdout=subprocess.PIPE)

    # The first worker is in the middle of a run when the second joins, and the files are gone.
    wait_for(lambda: text_of(away / "stalled"))
    for name in ("formula.py", "tiny.yaml", "net.json", "out/network.json"):
        Path(name).unlink()
    done = len(text_of("out/journal.jsonl").splitlines())
    start(*worker, "2", **quiet)
    wait_for(lambda: len(text_of("out/journal.jsonl").splitlines()) > max(done, 2))
    doomed.kill()
    assert json.loads(sweep.communicate()[0])["ran"] == 6 and sweep.returncode == 0
    assert Path("out/runs.parquet").read_bytes() == expected


def test_an_address_that_is_not_one_is_refused(start):
    printed = as_json("sweep", *FILES, "--scheduler", "nonsense://127.0.0.1", code=2)
    assert "no Dask scheduler" in printed["error"]
