"""Sustain-H's commands, against the guide's example and sums done by hand."""

import random
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import cosim
from cosim.services import sustain_h
from support.runs import as_json, command

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LONDON = ZoneInfo("Europe/London")
CONTRACT = ("--baseline", "528kW", "--target", "450kW", "--window", "evening", "--unit", "kW")


def under_target(clock):
    """High just outside the window and at weekends, so that any slip in time shows."""
    return 450 if clock.weekday() < 5 and 16 <= clock.hour < 20 else 900


def readings(first="2026-01-01", last="2026-02-01", kw=under_target, minutes=30):
    start, end = (
        datetime.fromisoformat(d).replace(tzinfo=LONDON).astimezone(UTC) for d in (first, last)
    )
    step = timedelta(minutes=minutes)
    clocks = ((start + n * step).astimezone(LONDON) for n in range((end - start) // step))
    return [(clock.replace(tzinfo=None), kw(clock)) for clock in clocks]


def as_matrix(rows):
    days = {}
    for clock, kw in rows:
        days.setdefault(clock.date(), []).append(kw)
    periods = range(max(map(len, days.values())))
    body = ([n + 1, *(kws[n] if n < len(kws) else "" for kws in days.values())] for n in periods)
    return [["Settlement period", *days], *body]


def write(rows, name="m.csv"):
    if name.endswith(".csv"):
        Path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(name)
    return name


def settle(rows, *more, code=0):
    file = write([("timestamp", "value"), *rows])
    return as_json("sustain-h", "settle", file, *CONTRACT, *more, code=code)


def test_the_score_follows_the_published_curve():
    ratios = [1.4, 0.95, (528 - 453.9) / 78, 0.94, 0.9, 0.7, 0.6, -1]
    assert sustain_h.score(np.array(ratios)) == pytest.approx([1, 1, 1, 0.92, 0.8, 0.2, 0, 0])


@pytest.mark.parametrize("name", ["m.csv", "m.xlsx"])
@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("month", [1, 3])
def test_both_layouts_give_the_payment_worked_by_hand(name, matrix, month):
    # Both months have 22 weekdays. One has a ratio of 0.9, so scores 0.8, and one scores 0.
    peaks = {(13, 19, 30): 457.8, (30, 16, 0): 500}
    rows = readings(
        f"2026-0{month}-01",
        f"2026-0{month + 1}-01",
        lambda t: peaks.get((t.day, t.hour, t.minute), under_target(t)),
    )
    write(as_matrix(rows) if matrix else [("timestamp", "value"), *rows], name)
    found = as_json("sustain-h", "settle", name, *CONTRACT)
    assert (found["payment_gbp"], found["score"]) == (132.74, pytest.approx(20.8 / 22))
    short = {d["date"][-2:]: d["highest_at"] for d in found["days"] if d["score"] < 1}
    assert short == {"13": "19:30", "30": "16:00"} and len(found["days"]) == 22
    assert found == cosim.sustain_h_settle(name, "528 kW", "0.45 MW", "evening", unit="kW")


@pytest.mark.parametrize("seed", range(4))
def test_finer_readings_match_a_slow_reference(seed):
    draw = random.Random(seed)
    rows = readings("2026-02-01", "2026-03-01", lambda t: draw.randint(400, 490), 10)
    scores = []
    for day in (d for d in range(1, 29) if date(2026, 2, d).weekday() < 5):
        kws = [kw for t, kw in rows if t.day == day and 8 <= t.hour < 12]
        ratio = (528 - max(sum(kws[n : n + 3]) / 3 for n in range(0, 24, 3))) / 78
        scores.append(1 if ratio >= 0.95 else max(0, 0.95 - 3 * (0.95 - ratio)))
    kwh = [(t, kw / 6) for t, kw in rows]
    found = settle(kwh, "--window", "morning", "--unit", "kWh", "--derating", 0.9)
    assert found["payment_gbp"] == pytest.approx(1.8 * 78 * 0.9 * sum(scores) / 20, abs=0.005)


def test_days_with_gaps_are_named_and_unpaid_but_a_gap_outside_the_window_costs_nothing():
    lost = (datetime(2026, 1, 6, 17), datetime(2026, 1, 7, 3))
    found = settle([row for row in readings(last="2026-01-29") if row[0] not in lost])
    assert found["gap_days"] == ["2026-01-06", "2026-01-29", "2026-01-30"]
    assert (found["payment_gbp"], found["most_payment_gbp"]) == (121.25, 140.4)
    assert "2026-01-06 and 2026-01-29 to 2026-01-30" in found["notes"][0]
    assert not found["complete"] and found["days"][3]["score"] is None


def test_a_summer_file_needs_a_zone_only_if_that_changes_the_payment():
    june = readings("2026-06-01", "2026-07-01")
    error = settle(june, code=2)["error"]
    assert "--zone London (GBP 140.40) or --zone UTC (GBP 0.00)" in error
    assert settle(june, "--zone", "london")["payment_gbp"] == 140.4
    utc = [(t - timedelta(hours=1), kw) for t, kw in june]
    assert settle(utc, "--zone", "UTC")["payment_gbp"] == 140.4
    assert settle([(t, 400) for t, _ in june])["payment_gbp"] == 140.4


def test_period_ending_times_are_recognised_or_asked_about():
    ends = [(t + timedelta(minutes=30), kw) for t, kw in readings()]
    found = settle(ends)
    assert (found["payment_gbp"], found["file"]["stamps"]) == (140.4, "end")
    for part in (ends[1:], ends[:-1]):
        assert "--stamps end (GBP 140.40)" in settle(part, code=2)["error"]


def test_each_month_is_paid_and_those_out_of_season_are_not():
    rows = readings("2025-10-20", "2026-01-01")
    found = settle(rows)
    assert [(m["month"], m["delivery_days"]) for m in found["months"]] == [
        ("2025-11", 20),
        ("2025-12", 23),
    ]
    assert found["payment_gbp"] == 280.8 and "October 2025, out of season" in found["notes"][0]
    assert settle(rows, "--month", "2025-12")["payment_gbp"] == 140.4


def test_days_that_are_only_numbered_need_the_month():
    file = write([["SP", *range(1, 32)], *as_matrix(readings())[1:]])
    settling = ("sustain-h", "settle", file, *CONTRACT)
    assert "add --month" in as_json(*settling, code=2)["error"]
    assert as_json(*settling, "--month", "2026-01")["payment_gbp"] == 140.4


@pytest.mark.parametrize("clock_times", [False, True])
def test_a_grid_with_48_half_hours_on_the_short_day_needs_a_zone(clock_times):
    clocks = (datetime(2026, 3, 1) + timedelta(minutes=30 * n) for n in range(31 * 48))
    rows = as_matrix((clock, under_target(clock)) for clock in clocks)
    for n, row in enumerate(rows[1:] * clock_times):
        row[0] = f"{n // 2}:{n % 2 * 30:02}"
    error = as_json("sustain-h", "settle", write(rows), *CONTRACT, code=2)["error"]
    assert "--zone London (GBP 140.40) or --zone UTC (GBP 127.64)" in error


def test_a_window_of_zeros_is_named():
    found = settle(readings(kw=lambda t: 0 if t.day == 6 else 450))
    assert "exactly zero on 2026-01-06" in found["notes"][0]


def test_a_small_portfolio_is_paid_with_a_warning():
    found = settle(readings(), "--target", "520kW")
    assert found["payment_gbp"] == 14.4 and "under the 10 kW" in found["notes"][0]


@pytest.mark.parametrize(
    ("span", "more", "message"),
    [
        ({"minutes": 60}, (), "half-hourly"),
        ({"first": "2025-08-04", "last": "2025-08-06"}, (), "out of season"),
        ({"first": "2026-02-26", "last": "2026-03-04"}, (), "Choose a --month"),
        ({"first": "2026-01-03", "last": "2026-01-05"}, (), "no readings in a weekday's"),
        ({}, ("--month", "2026-02"), "covers January 2026"),
        ({}, ("--target", "528kW"), "--target  is not below"),
        ({}, ("--baseline", "528"), "--baseline  528 has no unit"),
        ({}, ("--derating", "90"), "--derating"),
        ({}, ("--window", "evenin"), 'Did you mean "evening"'),
        ({}, ("--out", "m.csv"), "xlsx or .html"),
    ],
)
def test_bad_input_to_settle_is_refused(span, more, message):
    assert message in settle(readings(**span), *more, code=2)["error"]


def test_a_statement_holds_real_numbers_and_replaces_nothing_unasked():
    file = write([("Time", "kW"), *readings()], "m.xlsx")
    settling = ("sustain-h", "settle", file, *CONTRACT, "--out")
    assert "GBP 140.40 is due" in command(*settling, "s.xlsx").stdout
    book = openpyxl.load_workbook("s.xlsx")
    assert dict(book["Summary"].values)["Payment, GBP"] == 140.4
    assert list(book["Days"].values)[1] == (datetime(2026, 1, 1), 450, "16:00", 1, 1, 0)
    assert "--force" in command(*settling, "s.xlsx", code=2).stderr
    assert "was read" in command(*settling, file, "--force", code=2).stderr
    command(*settling, "s.xlsx", "--force")
    command(*settling, "s.html")
    assert sorted(path.name for path in Path().iterdir()) == ["m.xlsx", "s.html", "s.xlsx"]


GUIDE = ("sustain-h", "baseline", "--homes", 100, "--chargers", 60, "--heat-pumps", 70)


def test_the_baseline_of_the_guides_example():
    assert as_json(*GUIDE)["baseline_kw"] == 528
    assert sustain_h.baseline_kw("winter", "evening", 100, 60, 70) == pytest.approx(528)
    assert as_json(*GUIDE, "--hybrid-heat-pumps", 9, "--batteries", 9)["baseline_kw"] == 528
    assert as_json(*GUIDE, "--asset-meters")["baseline_kw"] == 428
    assert as_json(*GUIDE, "--target", "450kW")["most_payment_gbp"] == 140.4
    assert [p["source"] for p in as_json(*GUIDE)["periods"]].count("our own default") == 3


def test_a_users_profile_is_given_by_window_or_by_half_hour():
    summer = (*GUIDE, "--season", "summer", "--window", "morning", "--profiles", "m.csv")
    write([("Season", "Window", "Home kW", "EV", "Heat pump"), ("Summer", "morning", 0.5, 0.1, 2)])
    assert as_json(*summer, "--hybrid-heat-pumps", 2)["baseline_kw"] == 50 + 6 + 140 + 4
    rows = [("season", "period", "home"), *(("summer", n, n / 100) for n in range(1, 49))]
    write(rows)
    found = as_json(*summer)
    assert found["parts_kw"]["homes"] == 20.5 and "our own" in found["source"]
    write(rows[:20])
    assert "periods 17 to 24" in as_json(*summer, code=2)["error"]


def mpan(n):
    digits = f"2200000123{n:02}"
    primes = (3, 5, 7, 13, 17, 19, 23, 29, 31, 37, 41, 43)
    return digits + str(sum(int(d) * p for d, p in zip(digits, primes, strict=True)) % 11 % 10)


HEADER = ("MPAN", "Post code", "EV charger", "Heat pump", "Hybrid heat pump", "Battery")


def enrol(rows, *more, name="homes.csv", code=0):
    zones = [("Postcode", "Zone Code", "Zone Name", "Winter", "Summer")]
    zones += [("BS1 4DJ", "Z1", "=1+1", "Yes", "No"), ("ex2", "Z2", "<script>x", "no", "yes")]
    files = write(rows, name), "--zones", write(zones, "zones.csv")
    return as_json("sustain-h", "enrol", *files, "--season", "winter", *more, code=code)


@pytest.mark.parametrize("name", ["homes.csv", "homes.xlsx"])
def test_every_rule_of_enrolment_is_applied(name):
    cases = [
        ((int(mpan(1)), "bs14dj", "Yes", "Y", "", "no"), ""),
        ((f"S 01 801 100 {mpan(2)}", " Bs1  4dJ", 2, 0, 1, True), ""),
        ((mpan(1), "BS1 4DJ", 1, 1, 0, 0), "repeats row 2"),
        ((int(mpan(3)) + 10, "BS1 4DJ", 1, 0, 0, 0), "check digit"),
        ((mpan(4)[1:], "BS1 4DJ", 1, 0, 0, 0), "13 digits"),
        ((mpan(5), "BS1 4DJ", 0, 0, 0, 0), "no charger"),
        ((mpan(6), "EX2 5AA", 1, 0, 0, 0), "Z2 is closed in winter"),
        ((mpan(7), "EX25 5AA", 1, 0, 0, 0), "no constraint zone"),
        ((mpan(8), "Bristol", 1, 0, 0, 0), "not valid"),
        ((mpan(9), "BS1 4DJ", 1, 0, 0, 0), "portfolio of rival.csv"),
        ((mpan(10), "BS1 4DJ", 1, 0, 0, 0), "DSO's products"),
        ((mpan(11), "BS1 4DJ", 1, 0, 0, 0), "rows 13 and 14 differ"),
        ((mpan(11), "BS1 4DJ", 0, 1, 0, 0), "rows 13 and 14 differ"),
    ]
    lists = ("--other-portfolio", write([["mpan"], [mpan(9)]], "rival.csv"))
    lists += ("--other-product", write([["MPAN core"], [mpan(10)]], "secure.csv"))
    found = enrol([HEADER, *(row for row, _ in cases)], *lists, name=name)
    for home, (_, why) in zip(found["homes"], cases, strict=True):
        assert len(home["reasons"]) == bool(why) and why in "".join(home["reasons"])
    assert found["periods"][1]["baseline_kw"] == pytest.approx(2 + 3 * 0.6 + 5.6)
    assert any("under the 10 kW" in note for note in found["notes"])


def test_assets_can_be_words_in_one_column():
    words = ["EV charger; heat pump", "2 x EV + Battery", "Hybrid heat pump and PV", "N/A"]
    rows = [("mpan", "postcode", "assets"), *((mpan(n), "N1 1AA", w) for n, w in enumerate(words))]
    found = as_json("sustain-h", "baseline", write(rows))
    assert list(found["counts"].values()) == [3, 3, 1, 1, 1] and found["baseline_kw"] == 10.4
    rows.append((mpan(9), "N1 1AA", "kettle"))
    assert "m.csv:6" in as_json("sustain-h", "baseline", write(rows), code=2)["error"]


@pytest.mark.parametrize(
    ("header", "cells", "pumps", "hybrids"),
    [
        (("Heat pump", "Hybrid"), ("yes", "yes"), 0, 1),
        (("Heat pump", "Hybrid"), (2, "yes"), 0, 2),
        (("Heat pump", "Hybrid"), (2, 1), 1, 1),
        (("Heat pump", "Hybrid"), ("yes", "no"), 1, 0),
        (("Heat pump", "Hybrid heat pump"), ("yes", "yes"), 1, 1),
        (("Assets",), ("heat pump + hybrid",), 0, 1),
    ],
)
def test_a_bare_hybrid_describes_the_heat_pump(header, cells, pumps, hybrids):
    rows = [("MPAN", "Postcode", *header), (mpan(1), "N1 1AA", *cells)]
    found = as_json("sustain-h", "baseline", write(rows))
    assert (found["counts"]["heat_pumps"], found["counts"]["hybrid_heat_pumps"]) == (pumps, hybrids)
    is_guess = bool(hybrids) and "Hybrid heat pump" not in header
    assert ("counts once" in found["notes"][0]) == is_guess


def test_mpans_that_a_spreadsheet_rounded_are_refused_by_row():
    rows = [(text, "BS1 4DJ", 1, 0, 0, 0) for text in ("1.2E+12", mpan(1), "2200010000000")]
    problems = enrol([HEADER, *rows], code=2)["problems"]
    assert [problem["place"] for problem in problems] == ["homes.csv:2", "homes.csv:4"]


def test_a_change_keeps_the_capacity_and_moves_the_target_at_most_monthly():
    homes = [(mpan(n), "BS1 4DJ", 0, 1, 0, 0) for n in range(12)]
    change = ("--replaces", write([HEADER, *homes[:10]]), "--target", "50kW", "--window", "evening")
    found = enrol([HEADER, *homes[1:]], *change, "--asked", "2025-12-01")["change"]
    assert (found["from"], found["capacity_kw"], found["target_kw"]) == ("2026-01-01", 16, 56.6)
    assert (found["joined"], found["left"]) == ([mpan(10), mpan(11)], [mpan(0)])
    for more, message in (
        (("--asked", "2025-12-20", "--last-asked", "2025-12-01"), "Ask again from 2026-01-01"),
        (("--asked", "2026-02-10"), "outside the winter"),
        ((), "--asked  is needed"),
    ):
        assert message in enrol([HEADER, *homes], *change, *more, code=2)["error"]


def test_users_text_stays_text_in_statements():
    rows = [HEADER, (mpan(1), "BS1 4DJ", 1, 0, 0, 0), ("<script>x", "EX2 5AA", 1, 0, 0, 0)]
    for name in ("s.xlsx", "s.html"):
        enrol(rows, "--out", name)
    cells = openpyxl.load_workbook("s.xlsx")["Accepted"][2]
    assert [(c.value, c.data_type) for c in (cells[1], cells[4])] == [(mpan(1), "s"), ("=1+1", "s")]
    assert "<td>&lt;script&gt;x</td>" in Path("s.html").read_text(encoding="utf-8")
