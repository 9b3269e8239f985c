"""What a file says of its columns and times decides how it is read, or why it is refused."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim import InputError
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import Reading

pytestmark = pytest.mark.usefixtures("in_empty_folder")
HALF = timedelta(minutes=30)
WINTER, SUMMER = datetime(2026, 1, 15), datetime(2026, 7, 15)


def file(header, row, day=WINTER, footer=""):
    """`row` is text to put after each time, or gives a whole row from a period and its start."""
    make = row if callable(row) else lambda n, t: f"{t},{row}"
    return written(header, *(make(n + 1, day + n * HALF) for n in range(48)), footer)


def written(*lines):
    (path := Path("f.csv")).write_text("\n".join(lines) + "\n", "utf-8")
    return path


def matrix(headings, cells, day="15/01/2026"):
    return written(",".join(["Date", *headings]), ",".join([day, *map(str, cells)]))


def kw(path, **how):
    return set(read_meters(path, Reading(**how)).values.flat)


@pytest.mark.parametrize(
    "header",
    [
        "Import,Export (kWh)",
        "Consumption,Agreed capacity (kW)",
        "Meter A,Meter B (kWh)",
        "Import (kWh),Export (kW)",
        "Usage,Solar (kWh)",
    ],
)
def test_a_unit_does_not_make_a_column_the_readings(header):
    path, first = file(f"Time,{header}", "3,1"), header.split(",")[0]
    for unit in (None, "kW", "kWh"):
        with pytest.raises(InputError, match="Name one with --column"):
            kw(path, unit=unit)
    meters = read_meters(path, Reading("kWh", column=first))
    assert set(meters.values.flat) == {6}
    assert f'Readings are from "{first}".' in meters.notes


@pytest.mark.parametrize("other", ["Agreed capacity (kW)", "Cost (£)", "kVArh", "Status", "Ref"])
def test_columns_that_are_no_readings_need_no_option(other):
    assert kw(file(f"Time,{other},Consumption (kWh)", "1,3")) == {6}


@pytest.mark.parametrize("name", ["Export (kWh)", "Capacity (kWh)"])
def test_what_is_not_demand_is_taken_for_it_only_by_name(name):
    with pytest.raises(InputError, match=r"seems to be .*--column"):
        kw(path := file(f"Time,{name}", "1"))
    assert "seems to be" in read_meters(path, Reading(column=name)).notes[0]
    assert [doubt["about"] for doubt in cosim.inspect(path)["doubts"]] == ["column"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("A (kWh),B (kWh),Total (kWh)", "{n},{n},{twice}"),
        ("A (kWh),B (kWh),Mean (kWh)", "{n},{n},{n}"),
        ("A (kWh),B (kWh),Campus (kWh)", "{n},{n},{twice}"),
        ("Power (kW),Energy (kWh)", "{fourfold},{twice}"),
        ("Import (kWh),Export (kWh)", "{twice},5"),
    ],
)
def test_energy_is_counted_once(header, row):
    path = file(
        f"Time,{header}", lambda n, t: f"{t}," + row.format(n=n, twice=2 * n, fourfold=4 * n)
    )
    found = cosim.inspect(path)
    assert (found["energy_kwh"], found["doubts"]) == (48 * 49, [])


def test_a_total_that_does_not_add_up_is_in_doubt():
    path = file("Time,Total (kWh),Heat pump (kWh)", "3,1")
    assert [doubt["about"] for doubt in cosim.inspect(path)["doubts"]] == ["column"]
    with pytest.raises(InputError, match="--column"):
        read_meters(path, every=True)


@pytest.mark.parametrize(
    ("header", "what"),
    [
        ("Time,Reactive (kVArh)", "reactive"),
        ("Time,Demand kVA", "apparent"),
        ("Time,Consumption (m³)", "a volume"),
        ("Time,consumption_m3", "a volume"),
        ("Readings in kVArh\nTime,Value", "reactive"),
    ],
)
def test_no_option_makes_another_quantity_active_energy(header, what):
    for read in (kw, cosim.inspect):
        with pytest.raises(InputError, match=f"has {what}"):
            read(file(header, "1"), unit="kWh")


def test_rows_of_several_channels_are_told_apart():
    path = file("Channel,Time,kWh", lambda n, t: f"AI,{t},3\nAE,{t},2\nRI,{t},1")
    with pytest.raises(InputError, match=r'AI, AE and RI under "Channel".*--column'):
        kw(path)
    assert (kw(path, column="AI"), kw(path, column="ae")) == ({6}, {4})
    assert cosim.inspect(path)["energy_kwh"] == 3 * 48
    with pytest.raises(InputError, match="reactive"):
        kw(path, column="RI")
    with pytest.raises(InputError, match='"L2" and "L1" under "Phase"'):
        kw(file("Phase,Time,kWh", lambda n, t: f"L1,{t},3\nL2,{t},2"))


@pytest.mark.parametrize(
    ("header", "extra", "footer", "zone"),
    [
        ("Date,Period,kWh", lambda t: "", "All times are GMT", "UTC"),
        ("Date,Period,kWh", lambda t: "", "# Time zone: UTC", "UTC"),
        ("Date,Period,kWh", lambda t: "", "Exported 09:00 GMT", "London"),
        ("Date,Period,kWh,UTC Time", lambda t: f",{t:%H:%M}", "", "UTC"),
        ("Date,Period,kWh,End (GMT)", lambda t: f",{t + HALF:%H:%M}", "", "UTC"),
        ("Date,Period,kWh,UTC Time", lambda t: f",{t - 2 * HALF:%H:%M}", "", "London"),
        ("Date,Settlement Period,kWh,Start", lambda t: f",{t}Z", "", "UTC"),
    ],
)
def test_the_zone_of_periods_is_taken_from_wherever_it_is_shown(header, extra, footer, zone):
    found = cosim.inspect(file(header, lambda n, t: f"{t:%F},{n},1{extra(t)}", SUMMER, footer))
    assert found["start"][:16] == {"UTC": "2026-07-15T00:00", "London": "2026-07-14T23:00"}[zone]


def test_times_that_contradict_their_periods_are_refused():
    path = file("Date,Period,UTC Time,kWh", lambda n, t: f"{t:%F},{n},{t + 6 * HALF:%H:%M},1")
    with pytest.raises(InputError, match=r":2 .*not in the period of its row"):
        kw(path)


def test_a_summer_matrix_offers_the_other_zone():
    headings = [f"HH{n}" for n in range(1, 49)]
    for day, is_offered in (("15/07/2026", True), ("15/01/2026", False)):
        notes = read_meters(matrix(headings, [1] * 48, day), Reading("kW")).notes
        assert ("--zone UTC" in " ".join(notes)) == is_offered


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("Times are period ending", "end"),
        ("Each time marks the end of its half hour", "end"),
        ("Report for the period ending 31 January 2026", "start"),
    ],
)
def test_a_title_or_footer_can_say_that_times_end_their_periods(title, stamps):
    assert cosim.inspect(file(f"{title}\nTime,kWh", "1"))["stamps"] == stamps
    assert cosim.inspect(file("Time,kWh", "1", footer=title))["stamps"] == stamps


@pytest.mark.parametrize(
    ("usual", "odd", "is_gap"),
    [
        (300, "-9999", True),
        (300, "9999.99", True),
        (5000, "-999.0", True),
        (-5, "-99.9", True),
        (2, "65535", True),
        (900, "999", False),
        (0, "999", False),
        (-800, "-999", False),
        (300, "-1234", False),
    ],
)
def test_a_code_far_outside_the_series_is_a_gap(usual, odd, is_gap):
    meters = read_meters(file("Time,kW", lambda n, t: f"{t},{odd if n == 5 else usual}"))
    assert np.isnan(meters.values[0, 4]) == is_gap
    assert ("the first on line 6" in " ".join(meters.notes)) == is_gap


@pytest.mark.parametrize(
    "heading",
    [
        lambda n: f"kWh_{n}",
        lambda n: f"HH{n:02} (kWh)",
        lambda n: f"{WINTER + (n - 1) * HALF:%H%M}",
        lambda n: f"{WINTER + n * HALF:%H:%M}".replace("00:00", "23:59"),
    ],
    ids=["unit first", "unit last", "no colon", "to 23:59"],
)
def test_the_top_of_a_matrix_can_label_its_periods(heading):
    periods = range(1, 49)
    meters = read_meters(
        matrix([*map(heading, periods), "Total"], [*periods, 1176]), Reading("kWh")
    )
    assert meters.values.tolist() == [[2 * n for n in periods]]
    assert meters.first_ms == np.datetime64(WINTER, "ms").astype(int)


@pytest.mark.parametrize("spell", ["{:%H%M}".format, lambda t: 100 * t.hour + t.minute])
def test_times_of_day_need_no_colon(spell):
    found = cosim.inspect(file("Date,Time,kWh", lambda n, t: f"{t:%d/%m/%Y},{spell(t)},{n}"))
    assert (found["step_s"], found["energy_kwh"], found["gaps"]) == (1800, 1176, [])


@pytest.mark.parametrize(
    ("header", "option"),
    [
        ("Date,Period,kWh", {"month": "2020-05"}),
        ("Date,Period,kWh", {"stamps": "end"}),
        ("Date,Period,Hz", {"stamps": "start"}),
    ],
)
def test_an_option_that_has_no_use_is_refused(header, option):
    with pytest.raises(InputError, match=f"Leave out `{next(iter(option))}`"):
        cosim.inspect(file(header, lambda n, t: f"{t:%F},{n},50"), **option)


@pytest.mark.parametrize(("unit", "mean"), [("kWh/h", 3), ("kWh per hour", 3), ("kWh/hh", 6)])
def test_energy_for_each_hour_is_power(unit, mean):
    assert kw(file(f"Time,Demand ({unit})", "3")) == {mean}


@pytest.mark.parametrize(
    ("unit", "mean"),
    [
        *((unit, 6) for unit in ("kW h", "kW\xb7h", "kW-hr", "kW.h", "k Wh", "k_w_h", "kW hours")),
        *(("MW h", 6000), ("k W", 3), ("kW hh", 3), ("kW hourly mean", 3)),
    ],
)
def test_a_unit_may_be_written_apart(unit, mean):
    assert kw(file(f"Time,Demand ({unit})", "3")) == {mean}


@pytest.mark.parametrize("heading", ["K W", "Block M W", "M Wh"])
def test_a_letter_that_may_be_a_prefix_leaves_the_unit_unknown(heading):
    with pytest.raises(InputError, match="--unit"):
        kw(file(f"Time,{heading}", "3"))


@pytest.mark.parametrize("heading", ["kW (x1000)", "Demand ('000 kW)", "kWh x 10", "kWh/day"])
def test_a_heading_that_scales_its_unit_is_refused(heading):
    with pytest.raises(InputError, match="Give active power or energy"):
        kw(file(f"Time,{heading}", "3"))
    assert kw(file("Time,Box 10 X100 (kW)", "3")) == {3}


@pytest.mark.parametrize(
    "heading", ["Time_CET", "cet_timestamp", "Time (Europe/Paris)", "Time AEST"]
)
def test_times_in_another_zone_need_their_offsets(heading):
    with pytest.raises(InputError, match="another zone"):
        kw(file(f"{heading},kW", "3"))
    meters = read_meters(file(f"{heading},kW", lambda n, t: f"{t}+01:00,3"))
    assert meters.first_ms == np.datetime64("2026-01-14T23:00", "ms").astype(int)


def test_a_first_meter_that_reads_zero_does_not_hide_the_periods_of_the_others():
    rows = [f"2026-03-{day},{period},0,5" for day in (29, 30) for period in range(1, 49)]
    with pytest.raises(InputError, match="48 periods, not 46"):
        read_meters(written("Date,Period,A (kW),B (kW)", *rows), every=True)
