import shutil
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

import cosim
from cosim.scenarios.catalogue import PUBLISHED
from support.models import SHARED, needs_shared, small_net
from support.runs import command

pytestmark = pytest.mark.usefixtures("in_empty_folder")

NETWORK = SHARED / "data/networks/ukgds_hv_ug.json"
PROFILES = SHARED / "data/elexon/profile_classes_1_8.csv"
CASE = """
source: Mine
checks:
  - {{name: A, method: voltage_error, given: {}, published: 1, tolerance: 1, basis: prediction}}
"""


@needs_shared
def test_the_seven_cases_are_near_the_best_linear_estimator_and_print_beside_the_published():
    # The lower noise levels would add half to the time, and the error only scales with them.
    parts = PUBLISHED["state-estimation"].read_text(encoding="utf-8").split("  - name: ")
    Path("most.yaml").write_text("  - name: ".join(part for part in parts if "noise:" not in part))
    checks = cosim.reproduce("most.yaml")
    seven, rest = checks[:7], checks[7:]
    assert seven["published"].tolist() == [3, 0.7, 0.14, 0.13, 0.1, 0.1, 0.002]
    assert seven["computed"].to_numpy() == pytest.approx(seven["yardstick"], rel=0.25)
    assert set(seven["verdict"]) == {"known difference"} and set(rest["verdict"]) == {"match"}
    # From a separate trial of the same formula, at a steady 60% load and 50% generation.
    steady = np.array([0.53, 0.34, 0.22, 0.19, 0.055, 0.058, 0.004])
    assert seven["yardstick"].to_numpy() == pytest.approx(steady, rel=0.2)
    assert rest["computed"].iat[-1] > 0 and "far end" in rest["check"].iat[-1]
    heading = command("reproduce", "most.yaml").stdout.split("\n\n")[1].split()
    assert heading[:4] == ["Check", "Published", "Computed", "Yardstick"]


def test_without_the_data_it_says_what_it_needs():
    printed = command("reproduce", "state-estimation", "--data", ".").stdout
    assert "match: 0, known difference: 0, miss: 0, skipped: 18" in printed
    assert "it needs networks/ukgds_hv_ug.json. Give the folder that holds it" in printed
    assert "is not a folder" in command("reproduce", "--data", "none", code=2).stderr


@needs_shared
def test_files_loose_in_the_folder_are_read_and_wrong_ones_are_refused():
    def refusal():
        return command("reproduce", "state-estimation", "--data", ".", code=2).stderr

    Path(PROFILES.name).write_text("".join(PROFILES.read_text().splitlines(True)[:49]))
    pp.to_json(small_net(), NETWORK.name)
    assert "is not UKGDS HV UG" in refusal()
    shutil.copy(NETWORK, ".")
    assert "needs 48 rows for each of 8 profile classes" in refusal()


@needs_shared
def test_a_node_with_no_generator_is_refused():
    Path("mine.yaml").write_text(CASE.format("{nodes: [5]}"))
    assert "node 5 has no generator" in command("reproduce", "mine.yaml", code=2).stderr
