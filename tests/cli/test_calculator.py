"""The calculator."""

from pathlib import Path

import pytest

import cosim
from support.models import SHARED, needs_shared
from support.runs import as_json, command

DESIGN = ("frequency", "--loss", "1320MW", "--inertia", "9s", "--demand")


def test_it_gives_the_published_nadir_and_with_hold_the_shed():
    assert as_json(*DESIGN, "22GW")["nadir_hz"] == pytest.approx(49.42, abs=0.005)
    answer = as_json(*DESIGN, "22GW", "--hold", "49.5Hz")
    assert answer["required_shed_mw"] == pytest.approx(200, abs=10)
    assert answer["cold_share"] == pytest.approx(answer["required_shed_mw"] / 1600, rel=0.01)
    assert answer == cosim.frequency("1320 MW", "198 GVA s", "22 GW", hold="49.5 Hz")
    assert "falls to 49.417 Hz" in command(*DESIGN, "22GW").stdout


@pytest.mark.parametrize("hold", ["49.2Hz", "49.35Hz", "49.45Hz"])
def test_the_required_shed_just_holds_the_floor_with_its_delay(hold):
    event = {"loss": "1800MW", "inertia": "3s", "demand": "22GW", "delay": "300ms"}
    mw = cosim.frequency(**event, hold=hold)["required_shed_mw"]
    assert cosim.frequency(**event, shed=f"{mw}MW")["nadir_hz"] == pytest.approx(
        float(hold[:-2]), abs=1e-4
    )


def test_it_says_when_no_shed_is_needed_and_when_none_would_do():
    assert as_json(*DESIGN, "40GW", "--hold", "49.5Hz")["required_shed_mw"] == 0
    late = (*DESIGN, "22GW", "--hold", "49.5Hz", "--delay", "5s")
    assert as_json(*late)["required_shed_mw"] is None
    assert "No shed can hold" in command(*late).stdout


def test_a_collapse_has_a_statement_and_no_nadir():
    answer = cosim.frequency("9GW", "3s", "22GW", hold="49.5Hz")
    assert answer["nadir_hz"] is None and "passes 47 Hz" in answer["collapse"]
    assert 8000 < answer["required_shed_mw"] < 9000


@needs_shared
def test_the_thesiss_day_is_done_by_the_half_hour():
    file = SHARED / "data/demand/ukgrid_2008.csv"
    day = cosim.frequency("1800MW", "3s", file, date="2008-07-20")
    lowest = min(day["half_hours"], key=lambda row: row["demand_mw"])
    assert (lowest["demand_mw"], lowest["start"]) == (20_992, "2008-07-20T05:00:00+01:00")
    assert day["required_shed_mw"] == lowest["required_shed_mw"] == pytest.approx(1000, abs=75)
    assert day["day"]["required_shed_mw"] == pytest.approx(600, abs=75)
    assert day["night"]["cold_share"] == pytest.approx(0.63, abs=0.03)


@pytest.mark.parametrize(("date", "periods"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_days_on_which_the_clocks_change_have_46_or_50_half_hours(date, periods, in_empty_folder):
    rows = "".join(f"{date},{n},{21_000 + n},30000\n" for n in range(1, periods + 1))
    Path("d.csv").write_text("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD\n" + rows)
    half_hours = as_json(*DESIGN, "d.csv", "--date", date)["half_hours"]
    assert [row["demand_mw"] for row in half_hours] == list(range(21_001, 21_001 + periods))
    assert half_hours[-1]["start"].startswith(f"{date}T23:30")
    assert "30,000" in command(*DESIGN, "d.csv", "--date", date, "--column", "TSD").stdout
    assert "2024-06-01" in command(*DESIGN, "d.csv", "--date", "2024-06-01", code=2).stderr


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["22"], "--demand  22 has no unit"),
        (["22GW", "--delay", "1"], "--delay  1 has no unit"),
        (["22GW", "--hold", "50.5Hz"], "--hold  50.5 Hz is out of range"),
        (["22GW", "--date", "2008-07-20"], "--date  is for a file of demand"),
        (["22GW", "--inertia", "1GVAs"], "--inertia  1 GVA s is an H of 0.0455 s"),
        (["d.csv"], "--date  is missing"),
        (["d.csv", "--date", "20/07/2008"], "is not a date"),
        (["d.csv", "--date", "2008-07-20"], "d.csv  cannot be read"),
    ],
)
def test_bad_input_names_the_flag_and_the_cause(more, words):
    assert words in command(*DESIGN, *more, code=2).stderr
