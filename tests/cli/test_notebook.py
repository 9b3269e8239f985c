"""The functions of `cosim` as they are used from a notebook."""

import pickle
import sys
import traceback
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.api import twins
from support.models import small_net
from support.runs import command, one_battery

TERMS = {"baseline": "528 kW", "target": "450 kW", "window": "evening"}
JANUARY = pd.Series(440.0, pd.date_range("2026", periods=48 * 31, freq="30min"), name="kW")


@pytest.fixture(scope="module")
def runs():
    return one_battery(), one_battery({"dso.policy": "none"})


@pytest.mark.parametrize(
    "readings",
    [
        JANUARY,
        JANUARY.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        JANUARY.to_period(),
        (JANUARY / 2).to_frame("Energy (kWh)"),
        JANUARY.rename_axis("start").reset_index(),
    ],
    ids=["series", "in another zone", "periods", "frame", "frame with a column of times"],
)
def test_a_pandas_table_is_settled_as_its_file_would_be(readings, tmp_path):
    found = cosim.sustain_h_settle(readings, **TERMS)
    assert found["complete"] and found["payment_gbp"] == pytest.approx(1.80 * (528 - 450))
    (tmp_path / "pay.html").touch()
    assert "140.40" in found.save(tmp_path / "pay.html", force=True).read_text(encoding="utf-8")
    assert "140.40" in found.finding and "140.40" in found._repr_html_()


def test_a_table_with_no_unit_is_refused_in_pythons_words_and_without_our_frames():
    with pytest.raises(cosim.InputError) as raised:
        cosim.sustain_h_settle(JANUARY.rename(None), **TERMS)
    text = str(raised.value)
    assert text.startswith("file.csv") and 'unit="kW"' in text and "--" not in text
    assert len(traceback.extract_tb(raised.value.__traceback__)) == 2
    assert cosim.sustain_h_settle(JANUARY.rename(None), **TERMS, unit="kW")["score"] == 1


def test_what_is_no_file_is_bad_input(runs):
    with pytest.raises(cosim.InputError, match="file  is a Result"):
        cosim.sustain_h_settle(runs[0], **TERMS)
    with pytest.raises(cosim.InputError, match="is a folder, and not a file"):
        cosim.sustain_h_settle(runs[0].path, **TERMS)
    with pytest.raises(cosim.InputError, match="registered name"):
        cosim.check(plugins=[dict])


def test_a_net_can_be_inspected_as_it_is():
    assert cosim.inspect(small_net())["buses"] == 5


def test_errors_name_arguments_in_python_and_flags_in_commands(runs):
    with pytest.raises(cosim.InputError, match="add force=True"):
        one_battery(out=runs[0].path)
    with pytest.raises(cosim.InputError, match=r"^target  "):
        cosim.commitment("diesel", target="much")
    assert command("commitment", "diesel", "--target", "much", code=2).stderr.startswith("--target")


def test_results_show_their_findings(runs):
    helped, alone = runs
    assert "overloaded for 55 minutes" in alone.finding
    compared = cosim.compare(alone, helped)
    assert "dso.policy from none to default, which lowers overload_minutes" in compared.finding
    for result in (alone, compared):
        assert result.finding.split()[:5] == str(result).split()[:5]
        assert "<table>" in result._repr_html_()
    assert all(alone.table(name) is not None for name in alone.tables) and "ledger" in alone.tables


def test_a_cell_shows_names_as_text():
    net = small_net()
    net.bus["name"] = "<b>T"
    page = cosim.inspect(net)._repr_html_()
    assert "&lt;b&gt;T" in page and "<b>" not in page


def test_a_long_run_shows_its_progress_only_where_someone_watches(monkeypatch, capsys):
    monkeypatch.setattr(twins, "_SILENT_S", 0)
    one_battery({"duration": "1 min"})
    assert not capsys.readouterr().out
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    one_battery({"duration": "1 min"})
    assert "% done after" in capsys.readouterr().out


def test_a_report_replaces_only_a_report_unless_it_is_forced(runs, in_empty_folder):
    for name in ("meters.csv", "mine.html"):
        Path(name).write_text("mine")
        for words in (["report", runs[0].path], ["compare", runs[0].path, runs[1].path]):
            command(*words, "--out", name, code=2)
        assert Path(name).read_text() == "mine"
    command("report", runs[0].path, "--out", "mine.html", "--force")
    assert runs[1].report("mine.html") == Path("mine.html")
    assert "overloaded for 55 minutes" in Path("mine.html").read_text(encoding="utf-8")


def test_a_bundled_description_is_not_given_to_another_network(runs):
    result = cosim.run(overrides={"duration": "1 min", "households.count": 10}, network="case9")
    assert result.scenario["description"] == "The winter-peak scenario, on case9."
    assert (
        one_battery({"duration": "1 min", "description": "Mine"}).scenario["description"] == "Mine"
    )


def test_part_of_a_key_is_answered_with_the_whole():
    with pytest.raises(cosim.InputError, match=r"comms\.links\.wan\.latency"):
        cosim.check(overrides={"latency": "5 min"})


@pytest.mark.parametrize("minutes", [pd.Timedelta("2min"), np.timedelta64(2, "m")])
def test_a_duration_may_be_numpys_or_pandass(minutes):
    assert one_battery({"duration": minutes}).scenario["duration"] == "2 min"


def test_the_release_is_told_and_functions_can_go_to_other_processes():
    assert command("--version").stdout.split() == ["gb-cosim", version("gb-cosim")]
    assert pickle.loads(pickle.dumps(cosim.run)) is cosim.run


def test_values_to_sweep_that_are_given_as_overrides_get_a_hint():
    with pytest.raises(cosim.InputError, match="give it in `vary`"):
        cosim.sweep("evening-peak", {"comms.links.wan.latency": ["1 s", "5 min"]})


def test_a_scenarios_capability_shows_its_progress_too(monkeypatch, capsys):
    monkeypatch.setattr(twins, "_SILENT_S", 0)
    monkeypatch.setattr(sys, "ps1", ">>> ", raising=False)
    cosim.capability("reactive-service", overrides={"duration": "30 min"})
    assert "100% done after" in capsys.readouterr().out


def test_a_series_of_responses_is_taken_as_their_list():
    found = cosim.commitment(pd.Series([1, 1, 0.5, 0]), sites=4)
    assert found["mean_response"] == pytest.approx(4 * 2.5 / 4)
