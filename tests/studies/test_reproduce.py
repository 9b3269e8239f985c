from pathlib import Path

import pytest

import cosim
from cosim.scenarios.catalogue import PUBLISHED
from cosim.studies.published.method import NoDataError, Runs
from support.models import SHARED, needs_shared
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


NEED_DATA = ("august-2019", "business-cases", "state-estimation")
KNOWN = {
    "central-control": ["By 10 s"],
    "credit-studies": [
        *(f"Worst 1% of EENS, {method}" for method in ("P2/6", "EFC", "ENC")),
        *(f"P2/6, the trial's {sites}" for sites in ("diesels", "CHP", "demand sites")),
        "Swing of P2/6 with load factor",
    ],
    "home-controller": ["Group II for a third", "Group III for a third"],
    "load-shedding": ["Day, 1,320 MW lost, H = 3 s", "Day, 1,800 MW lost, H = 9 s"],
    "reporting": ["Scheme 2, MAN as it was"],
}


@pytest.mark.parametrize("case", [name for name in PUBLISHED if name not in NEED_DATA])
def test_each_published_case_is_met_or_differs_as_foreseen(case):
    printed = as_json("reproduce", case)
    others = [check for check in printed["checks"] if check["verdict"] != "match"]
    assert [check["check"] for check in others] == KNOWN.get(case, [])
    assert printed["ok"] and all(check["reason"] for check in others)


def test_with_no_case_named_all_are_run(monkeypatch):
    quick = {name: PUBLISHED[name] for name in ("appliances", "delay")}
    monkeypatch.setattr("cosim.studies.published.reproduce.PUBLISHED", quick)
    checks = cosim.reproduce().set_index("check")
    assert set(checks["case"]) == set(quick) and checks.at["Fridge", "tolerance"] == 60


def test_without_the_record_the_replay_says_what_it_skipped():
    printed = command("reproduce", "august-2019", "--data", ".").stdout
    assert "match: 6, known difference: 0, miss: 0, skipped: 1" in printed
    assert "Skipped: it needs the recorded frequency. Give the file with --trace." in printed
    assert "is not a file" in command("reproduce", "--trace", "none.csv", code=2).stderr


@needs_shared
def test_the_replay_follows_the_recorded_frequency():
    trace = SHARED / "data/frequency/neso-frequency-2019-08-09-event-window.csv"
    checks = cosim.reproduce("august-2019", trace=trace, data=".")
    assert set(checks["verdict"]) == {"match"}
    assert checks["computed"].iat[0] == pytest.approx(0.034, abs=0.003)


def test_data_is_looked_for_beside_the_working_folder_unless_a_folder_is_given(monkeypatch):
    for folder in ("shared/data/a", "work"):
        Path(folder).mkdir(parents=True)
    (beside := Path("shared/data/a/b.csv").resolve()).touch()
    monkeypatch.chdir("work")
    assert Runs(None).file("a/b.csv") == beside
    with pytest.raises(NoDataError):
        Runs(None, Path()).file("a/b.csv")


def test_one_case_prints_published_computed_tolerance_and_basis():
    row = command("reproduce", "design-loss").stdout.splitlines()[4].split()
    assert row[-7:] == ["49.42", "49.417", "±", "0.01", "Hz", "fitted", "match"]
    assert 'Did you mean "design-loss"' in command("reproduce", "design-los", code=2).stderr


@pytest.mark.parametrize(
    ("lines", "verdict", "code"),
    [
        ("published: 200; tolerance: 5%", "match", 0),
        ("published: 300; tolerance: 75", "miss", 1),
        ("published: 100; tolerance: 0; or_more: true", "match", 0),
        ("published: 300; tolerance: 0; or_more: true", "miss", 1),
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
