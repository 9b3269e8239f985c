"""`cosim inspect`, and files that are damaged, too large or have hostile names."""

import random
import zipfile
from datetime import UTC, date, datetime
from io import BytesIO
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cosim
from cosim.input.tables import workbook
from support.dialects import HALF, LONDON, clock, half_hours, written, xls, xlsx
from support.models import SHARED, needs_shared
from support.runs import as_json, command

pytestmark = pytest.mark.usefixtures("in_empty_folder")
DAY = half_hours(date(2026, 1, 15), 1)
ROWS = [["Time", "kWh"], *([clock(start), 0.5] for start in DAY)]


def file(content, name="f.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def lines(header, row, starts=DAY):
    return file(header + "\n" + "".join(row(start) + "\n" for start in starts))


def refusal(*arguments):
    return as_json("inspect", *arguments, code=2)["error"]


def iso(moment):
    return moment.astimezone(LONDON).isoformat().replace("+00:00", "Z")


@needs_shared
def test_the_low_carbon_london_sample_has_its_stated_figures():
    found = as_json("inspect", SHARED / "data/lcl/UKPN-LCL-smartmeter-sample.csv")
    assert (found["readings"], found["energy_kwh"], found["repeats"]) == (17_445, 3645.714, 12)
    assert (found["kind"], found["zone"], found["step_s"]) == ("meter", "UTC", 1800)
    assert (found["start"], found["end"]) == (
        "2012-10-17T13:00:00+00:00",
        "2013-10-16T00:30:00+00:00",
    )


@needs_shared
@pytest.mark.parametrize(
    ("name", "kind", "column", "how"),
    [
        ("demand/demanddata_2024.csv", "demand", "ND", {}),
        ("elexon/sspsbpniv.csv", "prices", "System Sell Price(£/MWh)", {}),
        (
            "frequency/neso-frequency-2019-08-09-event-window.csv",
            "frequency",
            "frequency_hz",
            {"comment": "#"},
        ),
        ("lcl/dtou_group_means_redated.csv", "meter", "mean_flex", {}),
        ("lcl/london_city_temperature_2013.csv", "temperature", "Temperature", {}),
        ("non-domestic/cambridge_b0_2019.csv", "meter", "equipment load [kWh]", {}),
    ],
)
def test_real_series_have_the_values_that_pandas_finds(name, kind, column, how):
    found, values = cosim.inspect(path := SHARED / "data" / name), pd.read_csv(path, **how)[column]
    figures = [found["series"][0][key] for key in ("readings", "min", "mean", "max")]
    assert found["kind"] == kind
    assert figures == pytest.approx(values.agg(["count", "min", "mean", "max"]).tolist())


@needs_shared
@pytest.mark.parametrize(
    ("name", "rows", "step_s"),
    [
        ("elexon/profile_classes_1_8.csv", 8 * 48, 1800),
        ("ev/electric_nation_Weekend_level2_avg1200.csv", 1440, 60),
        ("heat-pump/air_source_heat_profiles.csv", 48, 1800),
        ("time-use/ActiveAppliances_wd.csv", 36, 600),
        ("time-use/tpm3_we.csv", 7 * 144, 600),
        ("time-use/occ_start_states_wd.csv", 7, None),
    ],
)
def test_tables_with_no_dates_are_described(name, rows, step_s):
    found = as_json("inspect", SHARED / "data" / name)
    kind = "profile" if step_s else "table"
    assert (found["kind"], found["rows"], found["step_s"]) == (kind, rows, step_s)


@pytest.mark.parametrize("first", [date(2026, 3, 28), date(2026, 10, 24)])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Consumption (kWh), Start, End", lambda t: f"0.25, {iso(t)}, {iso(t + HALF)}"),
        ("consumption,interval_start,interval_end", lambda t: f"0.25,{iso(t)},{iso(t + HALF)}"),
        ("consumption,interval_start,interval_end", lambda t: f"0.25,{clock(t)},{clock(t + HALF)}"),
        ("timestamp (UTC),energyConsumption (kWh)", lambda t: f"{t:%Y-%m-%d %H:%M},0.25"),
        ("timestamp (UTC),energyConsumption (kWh)", lambda t: f"{t + HALF:%Y-%m-%d %H:%M},0.25"),
    ],
)
def test_suppliers_exports_need_no_options_across_the_clock_changes(header, row, first):
    starts = half_hours(first, 3)
    found = as_json("inspect", lines(header, row, starts))
    count = 142 if first.month == 3 else 146
    assert (found["readings"], found["energy_kwh"]) == (count, count / 4)
    assert (found["start"], found["end"]) == (
        starts[0].isoformat(),
        (starts[-1] + HALF).isoformat(),
    )
    assert found["gaps"] == found["doubts"] == []


def test_gaps_and_repeats_are_shown_in_utc():
    starts = half_hours(date(2026, 6, 15), 1)
    name = lines("Start,kW", lambda t: f"{iso(t)},2", starts[:4] + starts[6:] + starts[:1])
    found = as_json("inspect", name)
    assert found["gaps"] == [
        {"start": "2026-06-15T01:00:00+00:00", "end": "2026-06-15T02:00:00+00:00"}
    ]
    assert (found["readings"], found["repeats"], found["energy_kwh"]) == (46, 1, 46)
    assert "2026-06-15 01:00  2026-06-15 02:00" in command("inspect", name).stdout


def test_doubts_are_stated_and_their_options_settle_them():
    name = lines("Time,Value", lambda t: f"{clock(t)},2", half_hours(date(2026, 6, 15), 1))
    found = as_json("inspect", name)
    assert [doubt["remedy"].split()[1] for doubt in found["doubts"]] == ["--zone", "--unit"]
    assert found["unit"] is found["energy_kwh"] is None
    found = as_json("inspect", name, "--zone", "UTC", "--unit", "kWh")
    assert (found["doubts"], found["energy_kwh"], found["start"][11:13]) == ([], 96, "00")


def test_dates_that_have_two_orders_say_which_was_taken():
    name = file("dtm,f\n09/08/2019 15:51:00Z,50\n09/08/2019 15:51:01Z,49.9\n")
    found = as_json("inspect", name)
    assert (found["dates"], found["start"][:10]) == ("day first", "2019-08-09")
    assert [doubt["about"] for doubt in found["doubts"]] == ["dates"]


@pytest.mark.parametrize(
    ("header", "cells", "kind"),
    [
        ("kWh,Price (p/kWh),Frequency", "1,20,50", "meter"),
        ("MPAN,Heat pump,EV", "1200023305967,1,2", "meter"),
        ("E,F", "1,2", "meter"),
        ("price_gbp_mwh", "80", "tariff"),
        ("Band,Remarks", "Low,checked", "tariff"),
        ("SSP,SBP,NIV (MWh)", "1,2,3", "prices"),
        ("Air temp,Wind", "4,9", "temperature"),
        ("f", "50", "frequency"),
    ],
)
def test_the_headings_show_the_kind(header, cells, kind):
    name = lines(f"Time,{header}", lambda t: f"{iso(t)},{cells}")
    assert as_json("inspect", name)["kind"] == kind
    assert as_json("inspect", name, "--kind", kind)["reasons"]["kind"] == "from --kind"


def test_triads_take_demand_in_any_layout_and_refuse_a_doubt():
    starts = half_hours(date(2025, 10, 14), 30)
    peak = datetime(2025, 11, 3, 17, tzinfo=UTC)
    demand = {start: 45_000.5 if start == peak else 30_000.5 for start in starts}
    [winter] = as_json("triads", file(written(3, "ND", demand)))["winters"]
    assert (winter["triads"][0]["date"], winter["triads"][0]["period"]) == ("2025-11-03", 35)
    name = lines("Time,ND", lambda t: f"{t:%Y-%m-%d %H:%M},{demand[t]}", starts[2:-48])
    assert "Add --zone London or --zone UTC" in as_json("triads", name, code=2)["error"]
    assert as_json("triads", name, "--zone", "UTC")["winters"][0]["triads"][0]["period"] == 35


def test_a_list_of_homes_has_its_mpans_and_postcodes_tested():
    total = sum(
        map(int.__mul__, (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43), map(int, "120002330596"))
    )
    good, bad = (f"120002330596{(total % 11 + n) % 10}" for n in (0, 1))
    text = "MPAN,Post code,Heat pump,Fitted\n"
    text += f"{good}, bs14 dj,1,2025-01-05\n{bad},Bath,yes,2025-01-06\n"
    found = as_json("inspect", file(text))
    assert found["homes"][0] == {"row": 2, "mpan": good, "postcode": "BS1 4DJ", "faults": []}
    assert found["homes"][1]["faults"] == [
        "the MPAN fails its check digit",
        "the postcode is not valid",
    ]
    assert found["assets"]["heat_pumps"] == 2
    assert refusal(file(text.replace(bad, "1.2E+12"))).startswith(
        'f.csv:3  MPAN "1.2E+12" has lost'
    )
    homes = pd.DataFrame({"MPAN": [float(good)]}).to_parquet()
    assert as_json("inspect", file(homes))["homes"][0]["mpan"] == good
    meters = lines("MPAN,Date,Period,kW", lambda t: f"{bad},2026-01-15,{DAY.index(t) + 1},1")
    assert bad in as_json("inspect", meters)["notes"][0]


def test_scenarios_events_and_runs_are_pointed_to_their_commands():
    assert "cosim check s.yaml" in refusal(file("seed: 1\n", "s.yaml"))
    events = file("Start,End,Notice\n2026-01-15 10:00,2026-01-15 11:00,30\n")
    assert "cosim baseline --events" in refusal(events)
    assert "cosim report ." in refusal(".")


def test_names_stay_text():
    name = lines("Time,=1+1,<script>x</script>,Caf\xe9 \x1b[2J", lambda t: f"{clock(t)},1,2,3")
    file(Path(name).read_text("utf-8").encode("cp1252"))
    assert "Caf\xe9 \ufffd[2J" in command("inspect", name, "--out", "s.xlsx").stdout
    cell = openpyxl.load_workbook("s.xlsx")["Series"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    page = cosim.inspect(name).save("s.html").read_text("utf-8")
    assert "&lt;script&gt;x" in page and "<script>x" not in page


def test_rows_that_start_with_a_name_are_no_footer():
    text = lines("Site,Date,Period,kWh", lambda t: f"Max,15/01/2026,{DAY.index(t) + 1},1")
    assert as_json("inspect", text)["energy_kwh"] == 48
    assert refusal(file(Path(text).read_text() + "Mill,35/01/2026,1,1\n")).startswith("f.csv:50 ")


def test_rows_that_are_taken_for_comments_are_counted():
    name = lines("Meter,Time,kWh", lambda t: f"#1,{clock(t)},1\nB,{clock(t)},1")
    assert as_json("inspect", name)["notes"] == ["Took 48 rows with # for comments, from line 2."]


def test_samples_finer_than_a_second_keep_their_times():
    times = pd.date_range("2026-01-15 12:00", periods=60, freq="20ms")
    serials = (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    for column in (times.to_pydatetime(), serials, times.as_unit("ms").asi8):
        found = as_json(
            "inspect", file(xlsx([["Time", "Hz"], *([t, 50] for t in column.tolist())]))
        )
        assert (found["readings"], found["step_s"]) == (60, 0.02)


def test_parquet_from_pandas_keeps_its_index_zone_and_digits():
    starts = half_hours(date(2026, 10, 25), 1)
    index = pd.DatetimeIndex(starts).tz_convert("Europe/London")
    table = pd.DataFrame({"Site": pd.Categorical(['Mill\t"A"'] * 50), "kWh": 0.1}, index)
    found = as_json("inspect", file(table.astype({"kWh": "float32"}).to_parquet()))
    assert (found["start"], found["energy_kwh"], found["gaps"]) == (starts[0].isoformat(), 5, [])
    assert (found["series"][0]["name"], found["series"][0]["max"]) == ('Mill "A"', 0.2)


@pytest.mark.parametrize("rows", [ROWS, []], ids=["beside data", "alone"])
def test_a_cell_far_away_is_refused(rows):
    book = openpyxl.load_workbook(BytesIO(xlsx(rows)))
    book.active["XFD1048576"] = 1
    book.save("f.xlsx")
    assert "Delete the rows and columns beyond" in refusal("f.xlsx")


def test_files_that_unpack_beyond_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(workbook, "FILE_BYTES", 10**6)
    with zipfile.ZipFile(file(xlsx(ROWS), "f.xlsx"), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(10**6))
    assert "unpacks to more than" in refusal("f.xlsx")
    long_cells = pa.DictionaryArray.from_arrays([0] * 5000, ["x" * 10**6])
    pq.write_table(pa.table({"Time": long_cells}), "f.parquet", write_statistics=False)
    assert "GB of text" in refusal("f.parquet")
    pq.write_table(pa.table({"Time": pa.nulls(10**8 + 1)}), "f.parquet", row_group_size=2**26)
    assert "cells, which is the limit" in refusal("f.parquet")


@pytest.mark.parametrize(
    "write", [xlsx, xls, lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()]
)
def test_a_damaged_file_is_refused_or_read_but_never_a_crash(write):
    data, draw = write(ROWS), random.Random(0)
    assert cosim.inspect(file(data, "f"))["energy_kwh"] == 24
    assert "damaged" in refusal(file(data[: len(data) // 2], "f"))
    for _ in range(4):
        at = draw.randrange(8, len(data) - 40)
        try:
            found = cosim.inspect(file(data[:at] + draw.randbytes(40) + data[at + 40 :], "f"))
        except cosim.InputError as error:
            assert str(error).startswith("f")
        else:
            assert found["readings"] <= 48
