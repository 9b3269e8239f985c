from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from cosim.core.errors import InputError
from cosim.input.demand_file import read_demands
from cosim.input.series.series import Series
from cosim.input.tariff_file import read_tariff, tariff_csv
from cosim.input.trial_file import read_trial
from support.models import SHARED, needs_shared

LEVELS = {"low": 39.9, "normal": 117.6, "high": 672.0}
CLEAN = "Time,Tariff\n2013-07-19 16:30,Normal\n2013-07-19 17:00,High\n2013-07-19 17:30,Low\n"
EVENTS = "Day,Response (W),Standard error (W),Temperature\n19/1,62,14,0\n20/1,72,13,\n"


def utc_ms(text):
    return pd.Timestamp(text, tz="UTC").value // 10**6


def read(text, zone=None):
    return read_tariff(text if isinstance(text, bytes) else text.encode(), "t.csv", LEVELS, zone)[0]


def priced(heading, *prices):
    text = CLEAN.replace("Tariff", heading)
    for label, price in zip(("Normal", "High", "Low"), prices, strict=True):
        text = text.replace(label, price)
    return text


def workbook(**columns):
    pd.DataFrame(columns).to_excel(content := BytesIO(), index=False)
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Prices, by date\n" + CLEAN.lower().replace("2013-07-19", "19/07/2013"),
        priced("Price (p/kWh)", "11.76", "67.2", "3.99"),
        priced("price_gbp_mwh", "117.6", "672", "39.9"),
        priced("£/kWh", "0.1176", "0.672", "0.0399").replace(",", ";").replace(".", ","),
        CLEAN.replace("Time", "Date,Time").replace(" ", ","),
        CLEAN.replace("0,", "0+01:00,"),
        "Date,Period,Tariff\n2013-07-19,34,Normal\n2013-07-19,35,High\n2013-07-19,36,Low\n",
        "End (UTC),Tariff\n2013-07-19 16:00,Normal\n2013-07-19 16:30,High\n2013-07-19 17:00,Low\n",
        CLEAN + CLEAN + "2013-07-19 18:00,\n",
        workbook(
            Time=pd.date_range("2013-07-19 16:30", periods=3, freq="30min"),
            Tariff=["Normal", "High", "Low"],
        ),
        "Time,TZ,Tariff\n2013-07-19 15:30,UTC,Normal\n2013-07-19 17:00,BST,High\n"
        "2013-07-19 16:30,GMT,Low\n",
        "Time,Timezone,Price,Unit\n2013-07-19 15:30,UTC,11.76,p/kWh\n"
        "2013-07-19 16:00,UTC,67.2,p/kWh\n2013-07-19 16:30,UTC,3.99,p/kWh\n",
        "Timezone,UTC\nUnit,GBP/MWh\nDate,Period,Price\n"
        "2013-07-19,32,117.6\n2013-07-19,33,672\n2013-07-19,34,39.9\n",
        "Prices in p/kWh\n" + priced("Price", "11.76", "67.2", "3.99"),
        "Time,Tariff\n1374247800,Normal\n1374249600,High\n1374251400,Low\n",
    ],
    ids=range(16),
)
def test_every_spelling_gives_the_same_tariff(text):
    times_ms, prices = read(text)
    assert times_ms.tolist() == [utc_ms(f"2013-07-19 {t}") for t in ("15:30", "16:00", "16:30")]
    assert prices.tolist() == [117.6, 672, 39.9]


def test_a_zone_can_be_given_but_not_against_the_heading():
    assert read(CLEAN, "utc").times_ms[0] == utc_ms("2013-07-19 16:30")
    with pytest.raises(InputError, match="heading that says UTC"):
        read(CLEAN.replace("Time", "Time (UTC)"), "London")


def test_a_column_of_zones_overrules_no_option_and_other_columns_are_named():
    text = b"Time,Zone,Tariff,Region\n2013-07-19 16:30,UTC,High,C\n"
    assert 'not used: "Region"' in read_tariff(text, "t.csv", LEVELS)[1][-1]
    with pytest.raises(InputError, match="column that says UTC"):
        read(text, "London")


def test_an_hourly_price_covers_both_halves():
    prices = read("Time,Tariff\n2013-01-19 17:00,High\n2013-01-19 18:00,Low\n").values
    assert prices.tolist() == [672, 672, 39.9, 39.9]


@pytest.mark.parametrize(
    ("day", "hours", "expected"),
    [
        ("2013-03-31", [0, 1, 2], [0, 1, 4, 5]),
        ("2013-10-27", [0, 1, 2], [0, 1, 2, 3, 2, 3, 4, 5]),
        ("2013-10-27", [0, 1, 1, 2], [0, 1, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_clock_changes_leave_an_unbroken_series_and_are_named(day, hours, expected):
    times = [f"{day} 0{hour}:{minute}" for hour in hours for minute in ("00", "30")]
    text = "Time,GBP/MWh\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times))
    (times_ms, prices), notes = read_tariff(text.encode(), "t.csv", LEVELS)
    assert prices.tolist() == expected and set(np.diff(times_ms)) == {1_800_000}
    assert ("ignores the changes of the clocks" in notes[-1]) == (len(hours) == 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("High", "Hihg"), 't.csv:3  Tariff "Hihg" is not a price level'),
        (CLEAN + "2013-07-19 17:00,Low\n", 't.csv:5  Tariff "Low" differs from line 3'),
        (CLEAN + "2013-07-19 18:10,Low\n", "t.csv:5  Time"),
        (priced("Price", "11.76", "67.2", "3.99"), "nor prices with their unit"),
        (priced("GBP/kWh", "11.76", "67.2", "3.99"), "is not a plausible price"),
        (CLEAN.replace("16:30", "11:00").replace("17:30", "23:00"), "6 h apart"),
        ("Time,Tariff\n17:00,High\n", 't.csv:2  "17:00,High" has no date'),
        ("", "has no readings"),
    ],
)
def test_a_bad_tariff_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError) as raised:
        read(text)
    assert words in str(raised.value)


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 2), slice(1), slice(1, 49)])
def test_a_written_tariff_reads_back_exactly(rows):
    times_ms = utc_ms("2013-10-26") + 1_800_000 * np.arange(144)
    series = Series(times_ms[rows], np.random.default_rng(1).normal(100, 200, 144)[rows])
    assert [x.tolist() for x in read(tariff_csv(series))] == [x.tolist() for x in series]


@needs_shared
def test_the_trials_tariff_has_its_published_counts_and_events_by_the_clock():
    times_ms, prices = read((SHARED / "data/lcl/Tariffs.xlsx").read_bytes())
    assert times_ms.tolist() == [utc_ms("2013-01-01") + n * 1_800_000 for n in range(17_520)]
    assert np.unique(prices, return_counts=True)[1].tolist() == [1660, 15_072, 788]
    first = np.searchsorted(times_ms, utc_ms("2013-04-23 16:00"))
    assert prices[first - 1 : first + 13].tolist() == [39.9, *[672] * 12, 39.9]


def test_a_table_of_events_takes_its_units_from_its_headings():
    found = read_trial(EVENTS.replace("Response (W)", "response_kw").encode(), "e.csv")
    assert (found.names, found.response_kw.tolist()) == (["19/1", "20/1"], [62, 72])
    assert found.error_kw.tolist() == [0.014, 0.013]
    assert np.isnan([*found.baseline_kw, found.temperature_c[1]]).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Response (W)", "Response", 'no unit of power in "Response"'),
        ("Response (W)", "Response (kWh)", "no unit of power"),
        ("Temperature", "Temperature (F)", "degrees C"),
        ("Temperature", "Error (W)", "second column"),
        (",13,", ",0,", "e.csv:3 .* is not above zero"),
        (",72,", ",,", "e.csv:3 .* is blank"),
        ("20/1,72,13,", "19/1,62,14,0", "would count twice"),
        ("20/1", "Mean", "e.csv:3 .* would count as an event"),
    ],
)
def test_a_bad_table_of_events_is_refused_with_its_cause(old, new, words):
    with pytest.raises(InputError, match=words):
        read_trial(EVENTS.replace(old, new).encode(), "e.csv")


def test_demand_files_and_workbooks_join_where_their_overlaps_agree():
    later = workbook(Date=pd.to_datetime(["2019-01-23"] * 2), Period=[2, 3], ND=[31_000, 32_000])
    earlier = b"Date,Period,ND\n2019-01-23,1,30000\n2019-01-23,2,31000\n"
    joined = read_demands([(later, "b.xlsx"), (earlier, "a.csv")], "ND")
    assert joined.values.tolist() == [30e6, 31e6, 32e6]
    words = "a.csv  has 31,001 MW for 2019-01-23 period 2, where b.xlsx has 31,000 MW"
    with pytest.raises(InputError, match=words):
        read_demands([(later, "b.xlsx"), (earlier.replace(b"31000", b"31001"), "a.csv")], "ND")
