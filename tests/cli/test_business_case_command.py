import json
import subprocess
import sys

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from typer.main import get_command

import cosim
from cosim.cli.business_case import app
from cosim.core.settings import fields_of
from cosim.studies.business.terms import CASES
from support.models import SHARED, needs_shared
from support.runs import as_json, command

pytestmark = pytest.mark.usefixtures("in_empty_folder")

TIMES = pd.date_range("2021-04-01", "2022-04-01", freq="30min", tz="Europe/London")[:-1]
# Three weekday peaks, which are the triads. Demand is 60% of the highest at all other times.
PEAKS = {"2021-12-01 17:00": 100, "2021-12-01 17:30": 96, "2021-12-01 18:00": 94}
PEAKS |= {"2022-01-05 17:00": 90, "2022-02-02 17:00": 90}
NATIONAL = {"demand": "national.csv", "warnings": 3}


def settled(times):
    periods = (times - times.normalize()) // pd.Timedelta("30min") + 1
    return {"SETTLEMENT_DATE": times.date, "SETTLEMENT_PERIOD": periods}


def percent(peaks):
    shape = pd.Series(60.0, TIMES)
    shape[pd.DatetimeIndex(list(peaks), tz=TIMES.tz)] = list(peaks.values())
    return shape


@pytest.fixture(scope="module")
def texts():
    earlier = TIMES.tz_convert("UTC") - pd.Timedelta(weeks=52)
    # Selling pays 100, and buying costs 300 from 18:00 to 19:00 and 100 at other times.
    prices = {
        name: settled(times) | {"SSP": 100, "SBP": 100 + 200 * (times.hour == 18)}
        for name, times in (("prices.csv", TIMES), ("old.csv", earlier.tz_convert(TIMES.tz)))
    }
    local = {"Time": TIMES, "MW": percent({"2022-01-05 17:00": 100}).to_numpy() / 10}
    national = settled(TIMES) | {"ND": 500 * percent(PEAKS).to_numpy()}
    tables = prices | {"national.csv": national, "substation.csv": local}
    return {name: pd.DataFrame(table).to_csv(index=False) for name, table in tables.items()}


@pytest.fixture
def files(texts, tmp_path):
    for name, text in texts.items():
        (tmp_path / name).write_text(text)


def row(found, table="values", **wanted):
    [match] = [row for row in found[table] if wanted.items() <= row.items()]
    return match


def test_deferral_needs_no_files_and_no_pandapower():
    words = "business-case deferral --peak-reduction 0.05 --growth 0.01 --discount-rate 0.07 "
    words += "--years-to-reinforcement 3 --json"
    script = "import sys; sys.modules['pandapower'] = None; from cosim.cli.main import main; main()"
    printed = subprocess.check_output([sys.executable, "-c", script, *words.split()])
    found = json.loads(printed)
    assert 0.95 * 1.01 ** found["deferral_years"] == pytest.approx(1)
    assert round(found["averted_percent"]) == 24


def test_no_growth_defers_for_ever_in_valid_json():
    printed = command("business-case", "deferral", "--growth", "0%", "--json").stdout
    found = json.loads(printed, parse_constant=pytest.fail)
    assert (found["deferral_years"], found["deferred_for_ever"]) == (None, True)
    assert found["averted_percent"] == 100 and "Give --cost" in " ".join(found["notes"])
    priced = cosim.business_case("deferral", growth=0, cost=1000, customer="home")
    assert row(priced, scenario="own, deferred")["gbp_per_kw"] == pytest.approx(20)


@pytest.mark.parametrize("case", CASES)
def test_each_case_answers_from_the_published_figures_with_the_options_of_its_twin(case):
    assert as_json("business-case", case) == cosim.business_case(case)
    result = command("business-case", case)
    assert "Per call" in result.stdout and "as published by Martínez Ceseña" in result.stderr
    options = {option.name for option in get_command(app).commands[case].params}
    assert options - {"more", "out", "force", "as_json"} == set(fields_of(CASES[case]))


def test_a_customer_of_ones_own_is_valued_for_each_kw_customer_and_call():
    own = {"customer": "business", "customer_peak": "50 kW", "flexible": "20%"}
    [found] = cosim.business_case("triad", charge=30, warnings=10, **own)["values"]
    assert found["gbp_per_kw"] == 30
    assert [found["typical"][key] for key in ("gbp_per_customer", "gbp_per_call")] == [300, 15]
    assert [found["full"][key] for key in ("gbp_per_customer", "gbp_per_call")] == [1500, 75]
    assert cosim.business_case("triad", charge=30, warnings=2)["values"][0]["gbp_per_kw"] == 20


def test_a_tariff_of_ones_own_saves_down_to_the_agreed_capacity():
    tariff = {"capacity_charge": 100, "fixed_charge": 10, "avoid_fixed": True, "super_red": 40}
    site = {"network_peak": "8 MW", "power_factor": 0.8, "agreed_capacity": "9.8 MVA"}
    found = row(cosim.business_case("interconnection", **tariff, **site), customer="business")
    # 400 kW responds. It saves 0.2 MVA, and half of nine half hours' energy.
    saved = {"capacity": 0.2 * 36_500 / 400, "fixed": 3650 / 400, "super_red": 2.25 * 0.04}
    assert found["earns_gbp_per_kw"] == pytest.approx(saved)


def test_calls_are_not_guessed_where_none_were_published():
    found = cosim.business_case("deferral", peak_reduction="7%", area="urban")
    assert [each["half_hours"] for each in found["calls"]] == [76, None]
    assert {each["typical"]["gbp_per_call"] for each in found["values"]} == {None}


def test_calls_from_demand_carry_their_payback_prices_and_super_red_hours(files):
    options = ("--tariff", "optimistic", "--prices", "prices.csv", "--customer", "home")
    found = as_json("business-case", "interconnection", "--demand", "national.csv", *options)
    # The cuts are 5, 1 and then 4 points of the peak, the last because of payback alone.
    [calls], [value] = found["calls"], found["values"]
    assert (calls["half_hours"], calls["knock_on_half_hours"]) == (3, 1)
    assert calls["calls_per_customer"] == pytest.approx(2)
    assert calls["peak_percent"] == pytest.approx(95)
    assert calls["peak_without_knock_on_percent"] == pytest.approx(99)
    # A kW's 0.6 kWh come back in the dear hour, and its last 0.4 kWh after the super red hours.
    assert value["imbalance_cost_gbp_per_kw"] == pytest.approx(0.6 * 0.2)
    assert value["gbp_per_kw"] == pytest.approx(255 * 0.365 + 0.4 * 0.04466 - 0.12)


def test_a_stack_counts_and_costs_calls_that_coincide_once(files):
    found = cosim.business_case("stacked", prices="prices.csv", customer="home", **NATIONAL)
    half_hours = {each["service"]: each["half_hours"] for each in found["calls"]}
    assert half_hours == {"triad": 6, "cap": 3, "stacked": 7}
    triad, interconnection, deferral, stack = found["values"]
    # Each of the six warned half hours costs 0.1, and the cap's third call is bought back at par.
    assert triad["imbalance_cost_gbp_per_kw"] == pytest.approx(0.6)
    assert stack["imbalance_cost_gbp_per_kw"] == pytest.approx(0.6)
    singly = sum(each["gbp_per_kw"] for each in (triad, interconnection, deferral))
    assert stack["gbp_per_kw"] - singly == pytest.approx(2 * 0.12)


def test_a_substation_gives_the_cap_and_the_nation_the_triads(files):
    words = ("stacked", "--demand", "substation.csv", "national.csv", "--warnings", 3)
    found = as_json("business-case", *words, "--customer", "business")
    assert [each["half_hours"] for each in found["calls"]] == [6, 1, 6]
    assert found["network_peak_mw"] == 10
    assert "67% above the half hours beside it" in " ".join(found["notes"])


def test_a_winter_with_no_warning_earns_nothing(files):
    words = ("triad", "--demand", "national.csv", "--trigger", "150GW", "--charge", 20)
    assert {row["gbp_per_kw"] for row in as_json("business-case", *words)["values"]} == {0}


def test_prices_of_other_dates_are_used_only_on_request_and_said_to_be(files):
    options = {"prices": "old.csv", "customer": "home", "charge": 0} | NATIONAL
    with pytest.raises(cosim.InputError, match=r"no price for 6 half hours.*`typical_prices`"):
        cosim.business_case("triad", **options)
    found = cosim.business_case("triad", typical_prices=True, **options)
    assert found["values"][0]["gbp_per_kw"] == pytest.approx(-0.6)
    assert "not those of the calls' own dates" in found["notes"][-1]
    undated = cosim.business_case("triad", prices="old.csv", customer="business", charge=0)
    assert undated["values"][0]["gbp_per_kw"] == pytest.approx(15 * (100 - 150) / 1000)


def test_a_cut_that_flexibility_cannot_hold_says_why_and_what_it_could(files):
    options = {"demand": "national.csv", "customer": "home", "area": "urban"}
    found = cosim.business_case("deferral", peak_reduction="10%", flexible="12%", **options)
    # At 18:00 a cut of r needs r - 6 points and the payback of r, from a demand of 94.
    [short] = found["shortfalls"]
    assert short["flexible_share_needed"] == pytest.approx(14 / 94)
    assert short["most_peak_reduction"] == 0.086
    assert "cannot be held with home customers" in found.statement.headline
    typical, full = (row(found, scenario="urban, avoided")[key] for key in ("typical", "full"))
    assert not typical["achievable"] and typical["gbp_per_customer"] is None
    assert full["firm_gbp_per_customer"] == pytest.approx(0.89 * 17.16 / 1.4)


def test_statements_are_written_as_a_page_and_a_workbook(files, tmp_path):
    found = cosim.business_case("stacked", **NATIONAL)
    page = found.save("case.html").read_text(encoding="utf-8")
    assert page.count('class="chart"') == 4 and "stacked: all three" in page
    command("business-case", "triad", "--out", "case.xlsx")
    sheet = CalamineWorkbook.from_path("case.xlsx").get_sheet_by_name("Full flexibility")
    assert sheet.to_python()[1][:4] == ["low", "home", 5.87, pytest.approx(5.87 * 0.89)]


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ("deferral --peak-reduction 5", "--peak-reduction  5 is not a share"),
        ("deferral --peak-reduction 0", "0% is not a possible cut"),
        ("deferral --growth 1", "--growth  100% is not a possible growth"),
        ("deferral --discount-rate -7%", "--discount-rate  -7% is not a share"),
        ("deferral --years-to-reinforcement -1", "cannot be negative"),
        ("deferral --cost 900 --area rural", "--area  chooses a published cost"),
        ("interconnection --agreed-capacity 0MVA", "--agreed-capacity  must be more than zero"),
        ("interconnection --tariff typicl", 'Did you mean "typical"'),
        ("triad --customer-peak 2", "--customer-peak  2 has no unit"),
        ("triad --typical-prices", "needs --prices"),
        ("triad --demand substation.csv", "triads fall on national demand"),
        ("triad --demand part.csv", "has only part of 2021-22"),
        ("deferral --demand part.csv", "has no whole year of demand"),
        ("deferral --demand elexon.csv", "holds imbalance prices"),
        ("deferral --peak-reduction 4% --prices old.csv", "without calls to price"),
    ],
)
def test_what_is_impossible_is_refused_with_its_place(files, texts, tmp_path, words, fault):
    (tmp_path / "part.csv").write_text("\n".join(texts["national.csv"].split("\n")[:12_000]))
    (tmp_path / "elexon.csv").write_text("Date,Period,System Sell Price,Volume (MWh)\n")
    assert fault in command("business-case", *words.split(), code=2).stderr


def test_python_names_a_wrong_case_or_an_option_of_another():
    with pytest.raises(cosim.InputError, match='Did you mean "triad"'):
        cosim.business_case("triads")
    with pytest.raises(cosim.InputError, match="It belongs to deferral and stacked"):
        cosim.business_case("triad", discount_rate=0.07)


@needs_shared
def test_years_are_held_under_their_own_caps_or_under_one():
    demand = [SHARED / f"data/demand/ukgrid_{year}.csv" for year in (2010, 2011)]
    own = cosim.business_case("deferral", demand=demand)
    assert [each["half_hours"] for each in own["years"] if each["year"] == "2010"] == [136, 115]
    # The peak of 2011 is more than 5% under that of 2010.
    one = cosim.business_case("deferral", demand=demand, one_cap=True)
    assert [each["half_hours"] for each in one["calls"]] == [136 / 2, 115 / 2]


@needs_shared
def test_the_published_case_is_met_or_differs_only_as_foreseen():
    checks = cosim.reproduce("business-cases", data=SHARED / "data")
    assert checks["verdict"].value_counts().to_dict() == {"known difference": 23, "match": 19}


def test_without_the_demand_only_the_published_counts_are_skipped():
    checks = cosim.reproduce("business-cases", data=".")
    counts = {"match": 19, "known difference": 14, "skipped": 9}
    assert checks["verdict"].value_counts().to_dict() == counts
