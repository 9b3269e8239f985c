import numpy as np
import pandas as pd
import pytest

from cosim.core.errors import InputError
from cosim.input.demand_file import demand_csv, half_hours, read_demand
from cosim.input.series.series import Series
from support.models import SHARED, needs_shared

HEADER = "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD\n"
ROWS = ["2019-01-23,48,30100,31000\n", "2019-01-24,1,29050,30000\n"]
CLEAN = HEADER + "".join(ROWS)


def utc_ms(text):
    return pd.Timestamp(text, tz="UTC").value // 10**6


def read(text, column="ND"):
    return read_demand(text if isinstance(text, bytes) else text.encode(), "d.csv", column)


def shared(name, column="ND"):
    return read((SHARED / "data/demand" / name).read_bytes(), column)


def refusal(text):
    with pytest.raises(InputError) as raised:
        read(text)
    return str(raised.value)


@needs_shared
def test_2019_has_every_half_hour_and_its_published_peak():
    times_ms, kw = shared("demanddata_2019.csv")
    assert times_ms.tolist() == [utc_ms("2019-01-01") + n * 1_800_000 for n in range(17_520)]
    assert (kw.max(), times_ms[kw.argmax()]) == (47_081_000, utc_ms("2019-01-23 17:30"))


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "periods"),
    [
        ("demanddata_2024.csv", "ND", 366 * 48),
        ("ukgrid_2008.csv", "ND", 366 * 48 - 2),
        ("ukgrid_2010.csv", "TSD", 365 * 48 - 2 - 96),
        ("ukgrid_2011.csv", "TSD", 365 * 48 - 2),
    ],
)
def test_published_years_lack_only_their_known_gaps(name, column, periods):
    assert len(shared(name, column).values) == periods


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-16-le"),
        ("Demand \u2013 \u00a3\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n"),
        CLEAN.replace(",", "\t").replace("30100", "30 100"),
        CLEAN.replace(",", ";").replace("30100", "30.100").replace("29050", "29050,0"),
        CLEAN.replace("30100", '"30,100"').replace("31000", ' "a ""b"", c"'),
        CLEAN.replace(HEADER, '# note\nTitle\n\n"Settlement Date", settlement period ,nd (MW),x\n'),
        HEADER + "".join(reversed(ROWS)),
        CLEAN + CLEAN,
        CLEAN.replace(",48,", ",4.80E+01,").replace(",1,", ",1.00E+00,"),
        CLEAN + "2019-01-24,2,0,0\n2019-01-24,3,Null,1\n2019-01-24,4,,1",
        CLEAN.replace("2019-01-23", "23-Jan-19").replace("2019-01-24", "24-JAN-2019"),
        CLEAN.replace("2019-01-23", "23/01/2019").replace("2019-01-24", "24/01/2019 00:00"),
        CLEAN.replace("2019-01-23", "1/23/19").replace("2019-01-24", "1/24/19"),
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,FORECAST_ACTUAL_INDICATOR\n"
        "2019-01-23T00:00:00,48,30100,A\n2019-01-24,1,29050,A\n2019-01-24,2,0,F\n",
    ],
)
def test_every_spelling_gives_the_same_demand(text):
    times_ms, kw = read(text)
    assert times_ms.tolist() == [utc_ms("2019-01-23 23:30"), utc_ms("2019-01-24 00:00")]
    assert kw.tolist() == [30_100_000, 29_050_000]


@pytest.mark.parametrize(
    ("row", "start"),
    [
        ("2019-07-01,1", "2019-06-30 23:00"),
        ("2019-03-31,46", "2019-03-31 22:30"),
        ("2019-10-27,50", "2019-10-27 23:30"),
    ],
)
def test_periods_count_from_midnight_in_london(row, start):
    assert read(f"{HEADER}{row},25000,1\n").times_ms.tolist() == [utc_ms(start)]


@pytest.mark.parametrize("dates", [("03/02/2019", "04/02/2019"), ("02/03/2019", "02/04/2019")])
def test_consecutive_days_settle_whether_the_day_is_first(dates):
    times_ms, _ = read(HEADER + "".join(f"{date},1,25000,1\n" for date in dates))
    assert times_ms.tolist() == [utc_ms("2019-02-03"), utc_ms("2019-02-04")]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2019-03-31,47,25000,1", "has periods 1 to 46"),
        ("2019-01-24,49,25000,1", "has periods 1 to 48"),
        ("2019-01-24,0,25000,1", "from 1 to 48"),
        ("2019-01-24,2.5,25000,1", "from 1 to 48"),
        ("2019-01-24,2,25000000,1", "Give MW"),
        ("2019-01-24,2,24.270,1", "Give MW"),
        ("2019-01-24,2,about 25000,1", 'ND "about 25000" is not a number'),
        ("2019-01-24,2,2500", "is cut short"),
        ("2019-01-24,2,25,000,1", "has more cells than the header"),
        ('2019-01-24,2,"25000,1', "has a stray quote"),
        ("2019-01-24,1,29051,1", "differs from line 4"),
        ("03/02/2019,1,25000,1", "could have its day or its month first"),
        ("tomorrow,1,25000,1\n2019-01-24,2,25000,1", "is not a date"),
        ("2019-01-23 23:00,1,25000,1", "is not a date"),
    ],
)
def test_a_bad_row_is_refused_by_line(row, words):
    message = refusal(f"\n{CLEAN}{row}\n")
    assert message.startswith("d.csv:5  ")
    assert words in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"PK\3\4\x14\0", "save it as CSV"),
        (bytes(range(256)), "save it as CSV"),
        ("", "has no readings"),
        (HEADER, "has no readings"),
        (HEADER + "2019-01-24,1,0,1\n", 'no readings under "ND"'),
        (CLEAN.replace("TSD", "nd"), "has two columns"),
        (HEADER + "23/01/2019,1,25000,1\n01/24/2019,1,25000,1\n", "unlike other rows"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(text, words):
    assert words in refusal(text)


def test_a_download_that_stops_within_the_last_number_is_refused():
    text = "date,period,ND" + "".join(f"\n2019-01-23,{n},25000" for n in range(1, 49))
    assert len(read(text).values) == 48
    assert refusal(text[:-1]).startswith('d.csv:49  "2019-01-23,48,2500" looks cut short')


def test_half_hours_are_taken_whole_or_the_first_missing_one_is_named():
    series = read(CLEAN, "TSD")
    assert half_hours(series, utc_ms("2019-01-24"), 1, "d.csv").values.tolist() == [30_000_000]
    words = "2019-01-24 period 2. It covers 2019-01-23 period 48 to 2019-01-24 period 1."
    with pytest.raises(InputError, match=words):
        half_hours(series, utc_ms("2019-01-24"), 3, "d.csv")


def test_written_demand_reads_back_exactly_across_a_clock_change():
    times_ms = utc_ms("2019-10-26") + 1_800_000 * np.arange(144)
    kw = np.append(np.random.default_rng(1).uniform(2e7, 5e7, 143), 3e7)
    again = read(demand_csv(Series(times_ms, kw), "TSD"), "TSD")
    assert (again.times_ms.tolist(), again.values.tolist()) == (times_ms.tolist(), kw.tolist())
