import pandas as pd
import pytest
from scipy import stats

import cosim
from cosim.studies.sweeps.statistics import difference
from support.runs import as_json, command
from support.studies import FILES, X, Y, runs_of, study, write_inputs

SLOPE = "supplier.parameters.slope"


@pytest.fixture(scope="module", autouse=True)
def folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("compare"))
        write_inputs()
        study("sweep", "--vary", f"{X}=1,2", "--replications", 2, "--out", "a")
        steeper = ("--set", f"{SLOPE}=5", "--replications", 3)
        study("sweep", "--vary", f"{X}=2,1", *steeper, "--out", "b")
        study("sweep", "--set", f"{X}=2", *steeper, "--seed", 50, "--out", "c")
        for x in (1, 2):
            cosim.run("tiny.yaml", {X: x}, plugins=FILES[2], out=f"run{x}")
        yield


def gaps(*folders):
    printed = as_json("compare", *folders, "--figure", Y)
    return printed, pd.DataFrame(printed["differences"]).query("figure == @Y")


def test_sweeps_are_matched_by_value_and_paired_on_the_seeds_that_they_share():
    printed, rows = gaps("a", "b")
    assert printed["settings"][SLOPE] == {"a": "", "b": "5"}
    assert set(printed["settings"]) == {SLOPE, X, "seed"}
    assert rows[["at", "runs", "paired"]].to_numpy().tolist() == [
        [f"{X}={x}", 2, True] for x in (2, 1)
    ]
    for column in ("difference", "low", "high"):
        assert rows[column].tolist() == pytest.approx([6, 3])
    assert (rows["mean"] - rows["baseline"]).tolist() == pytest.approx([6, 3])
    assert printed["finding"] == (
        f"Against a, b changes {SLOPE} from unset to 5, which raises {Y} at 2 of 2 points."
    )


def test_with_other_seeds_the_interval_is_welchs_and_it_says_so():
    printed, rows = gaps("a", "c")
    matched = runs_of("a")[Y][2:]
    expected = stats.ttest_ind(runs_of("c")[Y], matched, equal_var=False).confidence_interval()
    assert rows[["low", "high"]].to_numpy().tolist() == [pytest.approx(list(expected))]
    assert "The seeds differ" in printed["notes"][0]


def test_two_runs_differ_by_a_number_with_no_interval():
    printed, rows = gaps("run1", "run2")
    assert printed["settings"] == {X: {"run1": "1", "run2": "2"}}
    assert rows["difference"].tolist() == pytest.approx([2]) and rows["low"].isna().all()
    assert "no interval" in printed["notes"][0]
    text = command("compare", "run1", "run2", "a", "--figure", Y, "--out", "both.html").stdout
    assert f"Against run1, run2 changes {X} from 1 to 2, which raises {Y} from" in " ".join(
        text.split()
    )
    assert "(+2)." in text and "Report: both.html" in text


def test_a_paired_interval_is_scipys():
    one, two = pd.Series([3.0, 9, 4, 7]), pd.Series([5.0, 9.5, 8, None])
    expected = stats.ttest_rel(two[:3], one[:3]).confidence_interval(0.9)
    assert difference(one, two, 0.9)[0][1:] == pytest.approx((*expected, 3))


def test_what_cannot_be_compared_is_refused():
    assert "two or more" in command("compare", "a", code=2).stderr
    assert "nowhere  has no readable" in command("compare", "a", "nowhere", code=2).stderr
