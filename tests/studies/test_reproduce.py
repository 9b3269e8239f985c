from pathlib import Path

import pytest

import cosim
from support.runs import as_json, command

CASE = """
source: Mine
checks:
  - name: Night
    method: required_shed
    given: {{loss: 1320 MW, inertia: 9 s, demand: 22 GW}}
    basis: prediction
    {}
"""
pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_every_published_case_is_met_or_differs_as_foreseen():
    printed = as_json("reproduce")
    checks = {check["check"]: check for check in printed["checks"]}
    assert printed["ok"] and checks["Nadir, H = 9 s"]["basis"] == "fitted"
    known = [name for name, check in checks.items() if check["verdict"] == "known difference"]
    assert known == ["Day, 1,320 MW lost, H = 3 s", "Day, 1,800 MW lost, H = 9 s"]
    assert all("31 GW" in checks[name]["reason"] for name in known)
    assert checks["Fridge"]["tolerance"] == 60


def test_one_case_prints_published_computed_tolerance_and_basis():
    row = command("reproduce", "design-loss").stdout.splitlines()[4].split()
    assert row[-7:] == ["49.42", "49.417", "±", "0.01", "Hz", "fitted", "match"]
    assert 'Did you mean "design-loss"' in command("reproduce", "design-los", code=2).stderr


@pytest.mark.parametrize(
    ("lines", "verdict", "code"),
    [
        ("published: 200; tolerance: 5%", "match", 0),
        ("published: 300; tolerance: 75", "miss", 1),
        (
            "published: 300; tolerance: 5; known_difference: {least: -100, most: -90, reason: R}",
            "known difference",
            0,
        ),
        (
            "published: 300; tolerance: 5; known_difference: {least: 90, most: 100, reason: R}",
            "miss",
            1,
        ),
    ],
)
def test_a_miss_exits_non_zero_even_with_a_known_difference_of_another_size(lines, verdict, code):
    Path("mine.yaml").write_text(CASE.format(lines.replace("; ", "\n    ")))
    assert as_json("reproduce", "mine.yaml", code=code)["checks"][0]["verdict"] == verdict
    assert cosim.reproduce("mine.yaml")["verdict"].tolist() == [verdict]


def test_a_bad_case_is_refused_by_line():
    Path("mine.yaml").write_text(CASE.format("published: 2\n    tolerance: 1").replace(" GW", ""))
    error = command("reproduce", "mine.yaml", code=2).stderr
    assert "mine.yaml:6  checks[0].given.demand: 22 has no unit" in error
