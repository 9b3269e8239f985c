"""Meter files in every layout give the readings that were written, or a clear refusal."""

import random
from datetime import UTC, date, datetime, time

import numpy as np
import pytest

from cosim import InputError
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import Reading
from support.dialects import HALF, LONDON, clock, half_hours, xlsx
from support.models import SHARED, needs_shared


def found(meters):
    series = meters.series()
    moments = (datetime.fromtimestamp(ms / 1000, UTC) for ms in series.times_ms)
    return dict(zip(moments, series.values.round(6).tolist(), strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, every=False, encoding="utf-8", **how):
        if isinstance(content, str):
            (path := tmp_path / "m.csv").write_text(content, encoding)
        else:
            (path := tmp_path / "m.xlsx").write_bytes(xlsx(content))
        return read_meters(path, Reading(**how), every=every)

    return read


def day_of(header, row, day="2026-01-05"):
    starts = half_hours(date.fromisoformat(day), 1)
    return header + "\n" + "".join(row(clock(start)) + "\n" for start in starts)


@pytest.mark.parametrize(
    "side",
    [
        lambda n: f"{n // 2:02}:{n % 2 * 30:02}",
        lambda n: f"{(n + 1) // 2}:{(n + 1) % 2 * 30:02}",
        lambda n: f"{(n + 1) // 2 % 24}:{(n + 1) % 2 * 30:02}",
        lambda n: f"{n // 2:02}:{n % 2 * 30:02} - {(n + 1) // 2:02}:{(n + 1) % 2 * 30:02}",
        lambda n: f"SP{n + 1:02}",
        lambda n: time(n // 2, n % 2 * 30),
    ],
    ids=["starts", "to 24:00", "to 00:00", "spans", "SP", "Excel"],
)
@pytest.mark.parametrize("down", [True, False])
def test_the_side_of_a_matrix_can_name_half_hours_in_any_way(side, down, read):
    rows = [["kWh", "Mon 05/01/2026", "Tue 06/01/2026", "Total"]]
    rows += [[side(n), n, 48 + n, 48 + 2 * n] for n in range(48)]
    expected = {start: 2.0 * n for n, start in enumerate(half_hours(date(2026, 1, 5), 2))}
    assert found(read(rows if down else list(zip(*rows, strict=True)))) == expected


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Time,kWh,Cost (p/kWh)", lambda t: f"{t:%d/%m/%Y,%H:%M},1.5,24.5"),
        ("Date,Time,kWh", lambda t: f"{t:%Y%m%d,%H:%M},1.5"),
        ("Period ending,Import,Flag", lambda t: f"{t + HALF},1.5,A"),
        ("Time,Demand\n,kWh", lambda t: f"{t},1.5"),
        ("From,2026-01-05\nSite,Mill Lane\nwhen,value", lambda t: f"{t},1.5"),
        (",0", lambda t: f"{t},1.5"),
        (",time,value", lambda t: f"{t.hour * 2 + t.minute // 30},{t},1.5"),
        ("", lambda t: f"{t},1.5"),
    ],
)
def test_ordinary_exports_are_read(header, row, read):
    meters = read(day_of(header, row), unit="kwh")
    assert found(meters) == dict.fromkeys(half_hours(date(2026, 1, 5), 1), 3.0)


def test_wide_and_long_files_give_every_home(read):
    wide = day_of(
        "Time,1200023305967,B,Home 3", lambda t: f"{t},1,2,{'Null' if t.hour == 3 else 3}"
    )
    long = day_of("LCLid,Time,kW", lambda t: f"A,{t},1\nB,{t},2")
    meters = read(wide, every=True, unit="kW")
    assert meters.names == ["1200023305967", "B", "Home 3"]
    assert np.nansum(meters.values, axis=1).tolist() == [48, 96, 138]
    assert meters.summary()["gaps"] == [
        {"start": "2026-01-05T03:00:00+00:00", "end": "2026-01-05T04:00:00+00:00"}
    ]
    assert read(long, every=True).values.sum(axis=1).tolist() == [48, 96]
    assert read(long, column="B").values.sum() == read(wide, column="b", unit="kW").values.sum()
    for text in (wide, long):
        with pytest.raises(InputError, match="--column"):
            read(text, unit="kW")


def test_a_half_hour_that_lacks_one_of_its_parts_is_a_gap(read):
    rows = "".join(f"2026-01-05 16:{m:02},{m}\n" for m in (0, 10, 20, 30, 50))
    means = read("Time,kW\n" + rows).averaged(1_800_000).values
    np.testing.assert_equal(means, [[10, np.nan]])


@pytest.mark.parametrize(
    ("cells", "delimiter", "kw"),
    [
        (['"1,200"', "950"], ",", [1200, 950]),
        (['"1,200.5"', ".5"], ",", [1200.5, 0.5]),
        (["1,200", "0,950"], ";", [1.2, 0.95]),
        (["1.200,5", "1.100"], ";", [1200.5, 1100]),
        (["1.200", "1.100"], ";", [1.2, 1.1]),
    ],
)
def test_a_column_as_a_whole_says_what_its_commas_are(cells, delimiter, kw, read):
    rows = "".join(f"2026-01-05 16:{n * 3}0{delimiter}{cell}\n" for n, cell in enumerate(cells))
    assert read(f"Time{delimiter}kW\n{rows}").values[0].tolist() == kw


JANUARY = day_of("Time,kW", lambda t: f"{t},5")


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        (JANUARY.replace("kW", "Value"), {}, "--unit kW or --unit kWh"),
        (JANUARY, {"unit": "kWh"}, "heading that says kW, but --unit says kWh"),
        (JANUARY, {"unit": "kVA"}, "--unit  "),
        (JANUARY.replace("Time", "Start"), {"stamps": "end"}, "says start"),
        (JANUARY.replace("01-05", "06-05"), {}, "--zone London or --zone UTC"),
        (JANUARY + "2026-01-05 03:00:00,6\n", {}, ":50 .*differs from line 8"),
        (JANUARY + "2026-01-05 03:10:00,6\n", {}, ":50 .*not on the file's step of 30 min"),
        (JANUARY.replace("03:00:00,5", "03:00:00,5 kW"), {}, ":8 .*not a number"),
        (JANUARY.replace("01-05 03:00", "01-35 03:00"), {}, ":8 .*not a date"),
        (JANUARY.replace("01-05 00:00", "01-35 00:00"), {}, ":2 .*not a date"),
        (JANUARY.replace(",5", "\t1,200").replace(",k", "\tk"), {}, "decimal comma or thousands"),
        ("Time;kW\n2026-01-05 16:00;950\n2026-01-05 16:30;1.200\n", {}, "point or thousands"),
        ("Date,kW\n2026-01-05,1\n2026-01-06,1\n", {}, "1 d apart"),
        ("SP,05/01/2026\n" + "".join(f"{n},1\n" for n in range(1, 25)), {}, "may be hours"),
        ("SP,05/01/2026\n" + "".join(f"{n},1\n" for n in range(48)), {}, "from 1 to 48"),
        ("SP,05/01/2026\n" + "".join(f"{n},1\n" for n in range(1, 50)), {}, ":50 .*48 periods"),
        ("SP,29/03/2026\n" + "".join(f"{n},1\n" for n in range(1, 49)), {}, "--zone|not 46"),
        ("Time,kW\n", {}, "no readings"),
        ("", {}, "no readings"),
    ],
    ids=lambda value: "" if not isinstance(value, str) or "\n" in value else value,
)
def test_what_cannot_be_read_for_sure_is_refused(text, how, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **how)


def test_an_autumn_hour_that_is_given_once_is_left_out_and_named(read):
    rows = "".join(f"2026-10-25 {n // 2:02}:{n % 2 * 30:02},1\n" for n in range(48))
    meters = read("Time,kW\n" + rows, zone="London")
    assert meters.summary()["gaps"] == [
        {"start": "2026-10-25T01:00:00+01:00", "end": "2026-10-25T02:00:00+00:00"}
    ]
    assert "line 4" in meters.notes[0]


@needs_shared
def test_national_demand_can_be_read_as_a_meter():
    nation = read_meters(SHARED / "data/demand/demanddata_2019.csv", Reading("MW", column="ND"))
    assert found(nation)[datetime(2019, 1, 23, 17, 30, tzinfo=UTC)] == 47_081_000
    assert nation.values.shape == (1, 17_520) and not nation.gaps()


JUNE = half_hours(date(2026, 6, 1), 1)


def june(header, row):
    return header + "\n" + "".join(row(t.replace(tzinfo=None), t) + "\n" for t in JUNE)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Timezone,Value,Unit", lambda utc, t: f"{utc},UTC,1.5,kWh"),
        ("TZ,Date,Time,Value,UoM", lambda utc, t: f"BST,{clock(t):%d/%m/%Y,%H:%M},3000,W"),
        ("Time,Zone,kW", lambda utc, t: f"{clock(t)},Europe/London,3"),
        ("Readings in kWh (all times GMT)\nTime,Value", lambda utc, t: f"{utc},1.5"),
        ("Time zone,UTC\nUnits,kWh\nTime,Units", lambda utc, t: f"{utc},1.5"),
        ("# tz: UTC\n# unit = kWh\nTime,Value", lambda utc, t: f"{utc},1.5"),
        ("Block W 500 kW\nMade 09:00 UTC\nTime (BST),kWh", lambda utc, t: f"{clock(t)},1.5"),
        ("Low Carbon London\nTime (UTC),kW", lambda utc, t: f"{utc},3"),
        ("timestamp,kW", lambda utc, t: f"{t.timestamp():.0f},3"),
        ("MPAN,Epoch,kW", lambda utc, t: f"1200023305967,{t.timestamp() * 1000:.0f},3"),
        ("Site,Time,kW", lambda utc, t: f"Mill,{t.timestamp()},3"),
    ],
)
def test_the_zone_and_unit_are_taken_wherever_they_are_stated(header, row, read):
    meters = read(june(header, row))
    assert found(meters) == dict.fromkeys(JUNE, 3.0) and not meters.notes


def test_gmt_and_bst_by_row_are_offsets(read):
    kw = {start: float(n) for n, start in enumerate(half_hours(date(2026, 10, 25), 1))}
    rows = [f"{clock(t)},{t.astimezone(LONDON):%Z},{value}\n" for t, value in kw.items()]
    random.Random(1).shuffle(rows)
    assert found(read("Time,Time zone,kW\n" + "".join(rows))) == kw


@pytest.mark.parametrize("down", [True, False])
def test_a_grid_can_state_its_zone_and_unit(down, read):
    rows = [["Date", "Unit", *range(1, 49)], ["01/06/2026", "kWh", *[1.5] * 48]]
    if down:
        rows = [["SP", "01/06/2026", "Unit"], *([n, 1.5, "kWh"] for n in range(1, 49))]
    assert found(read([["Times in UTC"], *rows])) == {t + 2 * HALF: 3.0 for t in JUNE}


STATED = june("Time,Timezone,Value,Unit", lambda utc, t: f"{utc},UTC,1.5,kWh")


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        (STATED, {"unit": "kW"}, ":2 .*column that says kWh, but --unit says kW"),
        (STATED, {"zone": "London"}, "column that says UTC, but --zone says London"),
        (STATED.replace("UTC", "BST"), {"zone": "UTC"}, "says London, but --zone says UTC"),
        (STATED.replace("01:00:00,UTC", "01:00:00,CET"), {}, ":6 .*not a time zone"),
        (STATED.replace("01:00:00,UTC,1.5,kWh", "01:00:00,UTC,3,kW"), {}, ":6 .*unit on line 2"),
        (STATED.replace("kWh", "kVArh"), {}, ":2 .*not a unit"),
        (STATED.replace("Value", "kW"), {}, "says kWh, but a heading that says kW"),
        ("Local time\n" + STATED, {}, ":1 .*title that says London"),
        ("Time zone: Paris\n" + JANUARY, {}, ":1 .*not known"),
        ("Units: therms\n" + JANUARY, {}, ":1 .*not known"),
        (JANUARY.replace("Time", "Time (UTC+1)"), {}, "another zone"),
    ],
    ids=range(11),
)
def test_what_a_file_states_is_never_passed_over(text, how, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **how)


def test_temperatures_must_be_stated_in_celsius(tmp_path):
    (path := tmp_path / "t.csv").write_text(STATED.replace("kWh", "degC"))
    assert found(read_meters(path, plain=True)) == dict.fromkeys(JUNE, 1.5)
    for text in (STATED.replace("kWh", "F"), "In deg F\n" + JANUARY.replace("kW", "Air")):
        path.write_text(text)
        with pytest.raises(InputError, match="says F"):
            read_meters(path, plain=True)


def test_columns_that_are_not_used_are_named(read):
    meters = read(day_of("Time,kWh,kVArh,Flag", lambda t: f"{t},1,2,A"))
    assert meters.notes == [
        'Readings are from "kWh".',
        'Columns that are not used: "Flag" and "kVArh".',
    ]
