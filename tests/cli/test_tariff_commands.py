from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cosim
from support.models import SHARED, needs_shared
from support.runs import as_json, command
from support.tariff_trials import HIGH, LOW, NORMAL, simulate

pytestmark = pytest.mark.usefixtures("in_empty_folder")
TRIAL = simulate(1, homes=30, days=56, gaps=0.02)
FILES = ("homes.csv", "--tariff", "tariff.csv", "--control", "control.csv", "--unit", "kWh")


def write_winter(drop=lambda times: times.year < 0):
    """Its daily peaks are at 17:00, and rise by 10 MW a day until they fall on 1 February."""
    times = pd.date_range("2010-10-20", "2011-02-28 23:30", freq="30min")
    rising = (times - times[0]).days * 10 * (times.month != 2)
    table = {"Date": times.date, "Period": times.hour * 2 + times.minute // 30 + 1}
    table["ND"] = 30_000 + (table["Period"] == 35) * (20_000 + rising)
    pd.DataFrame(table)[~drop(times)].to_csv("winter.csv", index=False)


class TestTriads:
    @needs_shared
    def test_the_published_triads_of_2010_11_are_caught_by_15_warnings(self):
        files = [SHARED / f"data/demand/ukgrid_{year}.csv" for year in (2011, 2010)]
        before, winter, after = as_json("triads", *files, "--size", "1MW", "--charge", 26.76)[
            "winters"
        ]
        assert [(t["date"], t["period"], t["caught"]) for t in winter["triads"]] == [
            (day, 35, True) for day in ("2010-12-07", "2010-12-20", "2011-01-06")
        ]
        assert (winter["trigger_mw"], len(winter["warnings"])) == (53_400, 15)
        assert (winter["coverage"], winter["charges_avoided_gbp"]) == ("whole", 26_760)
        assert {(w["coverage"], w["charges_avoided_gbp"]) for w in (before, after)} == {
            ("part", None)
        }

    def test_each_triad_that_is_caught_avoids_a_third_of_the_charge(self):
        write_winter()
        found = cosim.triads("winter.csv", size="300 kW", charge=20)
        found.save("triads.xlsx")
        [winter] = found["winters"]
        assert [(t["date"], t["caught"]) for t in winter["triads"]] == [
            ("2011-01-09", False),
            ("2011-01-20", True),
            ("2011-01-31", True),
        ]
        assert winter["charges_avoided_gbp"] == 4000
        assert found == as_json("triads", "winter.csv", "--size", "300kW", "--charge", "20GBP/kW")
        assert openpyxl.load_workbook("triads.xlsx")["Warnings"].max_row == 16
        printed = command("triads", "winter.csv", "--trigger", "51.03GW", "--out", "t.html").stdout
        assert "1 warning caught 1" in " ".join(printed.split())
        assert "Daily peak" in Path("t.html").read_text(encoding="utf-8")

    @pytest.mark.parametrize(
        ("drop", "coverage", "words"),
        [
            (lambda t: t == "2010-12-25 17:00", "gaps", "2010-12-25 17:00 to 2010-12-25 17:30"),
            (lambda t: t >= "2011-02-28", "part", "2011-02-28 00:00 to 2011-03-01 00:00"),
            (lambda t: t < "2010-10-23", "whole", "the last ten days of October"),
        ],
    )
    def test_what_a_winter_lacks_is_named(self, drop, coverage, words):
        write_winter(drop)
        found = as_json("triads", "winter.csv")
        assert found["winters"][0]["coverage"] == coverage and words in found["notes"][0]

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ("", "winter.csv  has no demand from November to February"),
            ("--size 1MW", "--charge  is missing"),
            ("--trigger 53400", "--trigger  53400 has no unit"),
            ("--trigger 53.4MW", "--trigger  53.4MW is not a plausible"),
            ("--trigger 53GW --warnings 9", "Give only one"),
            ("--warnings 0", "--warnings  must be at least 1"),
            ("--column TDS", '--column  "TDS" is not known'),
            ("absent.csv", "absent.csv  cannot be read"),
        ],
    )
    def test_bad_input_is_refused(self, options, words):
        Path("winter.csv").write_text("Date,Period,ND\n2010-07-01,1,30000\n")
        assert words in as_json("triads", "winter.csv", *options.split(), code=2)["error"]


@pytest.fixture(scope="module")
def trial_texts():
    times = pd.Index(pd.to_datetime(TRIAL.times_ms, unit="ms"), name="Time")
    labels = pd.Series(TRIAL.prices).map({LOW: "Low", NORMAL: "Normal", HIGH: "High"}).to_numpy()
    tables = {
        "homes": pd.DataFrame(TRIAL.kw / 2, times).add_prefix("home "),
        "control": pd.DataFrame({"mean": np.nanmean(TRIAL.control_kw, axis=1) / 2}, times),
        "tariff": pd.DataFrame({"Tariff": labels}, times),
        "weather": pd.DataFrame({"Temperature": TRIAL.temperature_c}, times),
    }
    return {name: table.round(4).to_csv() for name, table in tables.items()}


@pytest.fixture
def trial(trial_texts, in_empty_folder):
    for name, text in trial_texts.items():
        Path(f"{name}.csv").write_text(text)


@pytest.mark.usefixtures("trial")
class TestDtou:
    def test_a_trials_files_give_back_the_response_that_was_put_in(self):
        found = as_json("dtou", *FILES, "--temperature", "weather.csv", "--homes", 400)
        assert (found["baseline"], found["homes"], found["events_measured"]) == (
            "regression",
            30,
            11,
        )
        low, high = found["share_model"]["interval"]
        assert 0.04 < low < 0.078 < high < 0.12
        first = found["high_events"][0]
        assert (first["start"], first["hours"]) == ("2013-01-09T17:00:00+00:00", 6)
        assert first["temperature_c"] == pytest.approx(TRIAL.temperature_c[120], abs=1e-3)
        [capacity], sd_fall_w = found["capacity"], [e["sd_fall_w"] for e in found["high_events"]]
        assert capacity["from_mean_kw"] == pytest.approx(0.4 * found["mean_response_w"])
        assert capacity["from_spread_kw"] == pytest.approx(
            0.02 * 2.32635 * np.mean(sd_fall_w), 1e-4
        )
        assert capacity["provisioning_factor"] < 1
        files = {"tariff": "tariff.csv", "control": "control.csv", "temperature": "weather.csv"}
        assert found == cosim.dtou("homes.csv", **files, unit="kWh", homes=400)
        command("dtou", *FILES, "--temperature", "weather.csv", "--out", "trial.html")
        assert "Response against temperature" in Path("trial.html").read_text(encoding="utf-8")

    def test_without_a_control_group_the_baseline_is_called_crude_everywhere(self):
        printed = command("dtou", *FILES[:3], "--unit", "kWh", "--out", "trial.xlsx").stdout
        assert "crude baseline" in " ".join(printed.split())
        book = openpyxl.load_workbook("trial.xlsx")
        assert "crude baseline" in book["Summary"]["A2"].value
        assert book["High prices"].max_row == 12

    def test_homes_and_events_that_cannot_be_measured_are_named(self):
        table = pd.read_csv("homes.csv", index_col=0)
        table.loc["2013-01-12":, "home 7"] = table.loc["2013-01-14 18:00:00"] = np.nan
        table.to_csv("homes.csv")
        found = as_json("dtou", *FILES)
        notes = " ".join(found["notes"])
        assert "has: home 7." in notes and "1 event unmeasured: 2013-01-14 17:00." in notes
        assert (found["homes"], found["high_events"][1]["response_w"]) == (29, None)

    def test_the_models_can_be_fitted_to_a_table_of_events_alone(self):
        rows = "".join(f"{60 - 2 * c},10,{(60 - 2 * c) / 0.08},{c}\n" for c in (0, 5, 10))
        Path("events.csv").write_text("response_w,error_w,baseline_w,temperature_c\n" + rows)
        found = cosim.dtou(responses="events.csv")
        found.save("events.html")
        assert (found["mean_response_w"], found["share_model"]["share"]) == pytest.approx(
            (50, 0.08)
        )
        assert "60.0 - 2.00 x" in " ".join(
            command("dtou", "--responses", "events.csv").stdout.split()
        )

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ("--control homes.csv", "the tariff group's own readings"),
            ("--control-column man", 'Did you mean "mean"'),
            ("--normal-price 10p/kWh", "has 0 days with the normal price"),
            ("--events constraint", "has no constraint events"),
            ("--confidence 100%", "--confidence  "),
            ("--homes 0", "--homes  "),
            ("--tariff-zone Paris", "--tariff-zone  "),
            ("--responses tariff.csv", "--responses  stands in for a trial"),
            ("--temperature homes.csv", "--temperature-column"),
        ],
    )
    def test_bad_input_is_refused(self, options, words):
        assert words in as_json("dtou", *FILES, *options.split(), code=2)["error"]

    def test_files_that_do_not_belong_together_are_refused(self):
        assert "--tariff  is missing" in command("dtou", "homes.csv", code=2).stderr
        for name, words in (("control", "no home with readings"), ("tariff", "files that overlap")):
            path = Path(f"{name}.csv")
            path.write_text(path.read_text().replace("2013-", "2014-"))
            assert words in command("dtou", *FILES, code=2).stderr


@needs_shared
def test_the_crude_baseline_gives_40_w_over_19_of_the_published_days():
    folder = SHARED / "data/lcl"
    files = folder / "dtou_group_means_redated.csv", "--tariff", folder / "Tariffs.xlsx"
    options = ("--unit", "kWh", "--zone", "UTC", "--stamps", "end", "--events", "constraint")
    assert "would each count as a home" in command("dtou", *files, *options, code=2).stderr
    found = as_json("dtou", *files, *options, "--column", "mean_all")
    days = "01-19 01-20 01-29 02-09 02-20 02-21 03-16 03-17 03-21 03-27 03-28 03-29 04-23 05-01 "
    days += "05-02 05-03 10-13 10-20 11-26 11-27 12-15"
    watts = [event["response_w"] for event in found["high_events"] if event["start"][5:10] in days]
    assert len(watts) == 19 and np.mean(watts) == pytest.approx(40, abs=2)
