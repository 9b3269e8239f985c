"""The high X of Y baseline, against sums done by hand and a slow reference."""

import csv
import inspect
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import cosim
from cosim.services.baseline import choose_days, is_working_day
from support.models import SHARED, needs_shared
from support.runs import as_json, command

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LONDON = ZoneInfo("Europe/London")
EVENT = ("--event", "2026-04-15 14:00-16:00", "--contract", "20kW")
# Against the day's 90 kW: a late start, 30 kW off, then payback of 12 and 4 kW.
CHANGE = {"14:30": -30, "15:00": -30, "15:30": -30, "16:00": 12, "16:30": 4}


def demand(clock):
    """100 kW plus the day of the month, and far more on days that no baseline may take."""
    if clock.date() == date(2026, 4, 15):
        return 90 + CHANGE.get(f"{clock:%H:%M}", 0)
    easter = (clock.month, clock.day) in ((4, 3), (4, 6))
    return 500 if easter or clock.weekday() > 4 else 100 + clock.day


def site(kw=demand, first=datetime(2026, 3, 16, tzinfo=UTC), days=35):
    clocks = ((first + timedelta(minutes=30 * n)).astimezone(LONDON) for n in range(48 * days))
    rows = (f"{clock.isoformat()},{kw(clock)}\n" for clock in clocks)
    Path("site.csv").write_text("Start,kW\n" + "".join(rows))
    return "site.csv"


def test_englands_bank_holidays_are_not_working_days():
    weekdays = (date(2022, 1, 3) + timedelta(days=n) for n in range(363))
    off = [f"{d:%d/%m}" for d in weekdays if d.weekday() < 5 and not is_working_day(d)]
    assert " ".join(off) == "03/01 15/04 18/04 02/05 02/06 03/06 29/08 19/09 26/12 27/12"


@pytest.mark.parametrize(
    ("before", "after", "rule", "chosen"),
    [
        (12, 3, "high 5 of 10", [7, 8, 9, 10, 11]),
        (7, 5, "high 5 of 10, 3 of them after the event", [5, 6, 8, 9, 10]),
        (8, 1, "high 5 of 9, 1 of them after the event", [4, 5, 6, 7, 9]),
        (8, 0, "high 4 of 8", [4, 5, 6, 7]),
        (6, 1, None, None),
    ],
)
def test_fallbacks_come_in_the_published_order(before, after, rule, chosen):
    count = before + 1 + after
    days = [date(2026, 6, 1) + timedelta(days=n + n // 5 * 2) for n in range(count)]
    choice = choose_days(days, np.arange(count), np.ones(count, bool), days[before])
    assert (choice and (choice.rule, choice.indices.tolist())) == (rule and (rule, chosen))


def test_response_and_payback_match_the_sums_by_hand():
    found = as_json("baseline", site(), *EVENT)
    (event,) = found["events"]
    # The ten are 30 March to 14 April, without Easter. Their highest five average 119.6 kW.
    assert [day[5:] for day in event["days"]] == ["03-30", "03-31", "04-10", "04-13", "04-14"]
    assert event["symmetric"] == pytest.approx(
        {"adjustment_kw": -29.6, "baseline_kw": 90, "response_kw": 22.5, "response": 1.125}
        | {"response_clipped": 0.75, "payback_peak_kw": 12, "payback_peak": 0.6, "payback_kwh": 8}
    )
    assert event["asymmetric"]["adjustment_kw"] == 0
    assert event["asymmetric"]["response_kw"] == pytest.approx(52.1)
    assert found == cosim.baseline("site.csv", "2026-04-15T14:00 for 2 h", contract="20 kW")
    steady = as_json("baseline", "site.csv", *EVENT, "--ramp", "30min")["events"][0]
    assert steady["symmetric"]["response"] == pytest.approx(1.5)


def test_the_adjustment_ends_at_the_notice():
    site(lambda t: 100 + 40 * (f"{t:%m-%d %H:%M}" == "04-15 13:30"))
    for notice, kw in (("0min", 10), ("2min", 0), ("30min", 0)):
        event = as_json("baseline", "site.csv", *EVENT, "--notice", notice)["events"][0]
        assert event["asymmetric"]["adjustment_kw"] == kw


def test_baselines_follow_the_clock_across_its_change():
    site(lambda t: 200 if 14 <= t.hour < 16 else 100)
    event = as_json("baseline", "site.csv", "--event", "2026-03-30 14:00/16:00")["events"][0]
    assert (event["unadjusted_kw"], event["symmetric"]["response"]) == (200, None)


def test_days_with_events_or_gaps_are_left_out_and_named():
    site(lambda t: "" if f"{t:%d %H}" in ("14 03", "16 14") else demand(t))
    more = ("--event", "2026-04-13 09:00-10:00", "--event", "2026-04-16 14:00-15:00")
    found = as_json("baseline", "site.csv", *EVENT, *more, "--exclude", "2026-03-31")
    assert [d[5:] for d in found["events"][1]["days"]] == [
        "03-25",
        "03-26",
        "03-27",
        "03-30",
        "04-10",
    ]
    assert [event["measured"] for event in found["events"]] == [True, True, False]
    assert "no reading for 2026-04-16 14:00" in found["notes"][0]
    assert "2026-04-14 and 2026-04-16" in found["notes"][-1]


def test_an_event_on_a_non_working_day_takes_non_working_days():
    found = as_json("baseline", site(), "--event", "2026-04-18 22:00-24:00")
    assert found["events"][0]["unadjusted_kw"] == 500 and "non-working" in found["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Notice,Contract\n2026-04-15 14:00,2026-04-15 16:00,10 min,20 kW\n",
        "Date;Start time;End time;Notice (minutes);Contract (MW)\n15/04/2026;14:00;16:00;10;0,02\n",
        "start (UTC),duration (h),notice_min,contract_kw\n2026-04-15 13:00,2,10,20\n",
        "Start,End,Timezone,Notice,Contract,Unit\n2026-04-15 13:00,15:00,UTC,10 min,0.02,MW\n",
        "Times are UTC\nStart,Duration,Notice,Contract\n2026-04-15 13:00,02:00,00:10,20 kW\n",
        "Start,TZ,Duration,Duration unit,Notice,Size\n2026-04-15 14:00,BST,2,hours,10 min,20 kW\n",
        "Start,End,Notice,Contract\n1776258000,1776265200000,10 min,20 kW\n",
    ],
)
def test_events_can_come_from_a_file(text):
    Path("events.csv").write_text(text)
    expected = as_json("baseline", site(), *EVENT, "--notice", "10min")
    found = as_json("baseline", "site.csv", "--events", "events.csv")
    assert found["events"] == expected["events"]
    assert found == cosim.baseline("site.csv", events="events.csv")


def test_the_notes_say_how_a_file_of_events_was_read():
    Path("e.csv").write_text("Start,End,Zone,Ref\n2026-04-15 13:00,15:00,UTC,A\n")
    notes = cosim.baseline(site(), "e.csv")["notes"]
    assert 'e.csv: Columns that are not used: "Ref".' in notes
    assert "e.csv: The zone was taken as UTC, from the column." in notes


@pytest.mark.parametrize("name", ["baseline", "dtou", "sustain_h_settle", "sustain_h_baseline"])
def test_public_functions_show_all_their_arguments(name):
    assert inspect.getfullargspec(getattr(cosim, name)).varkw is None


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (("--event", "15 April"), "--event  "),
        (("--event", "2026-04-15 14:00-14:00"), "must end after it starts"),
        (("--event", "2025-04-15 14:00-15:00"), "no reading for 2025-04-15"),
        (("--event", "2026-04-15 14:10-14:40"), "no whole reading"),
        ((*EVENT, "--event", "2026-04-15 15:00-17:00"), "before the one before it ends"),
        ((*EVENT, "--of", 40), "too few"),
        ((*EVENT, "--high", 11), "--high"),
        ((*EVENT, "--notice", "30"), "no unit"),
    ],
)
def test_bad_input_is_refused(more, message):
    assert message in as_json("baseline", site(), *more, code=2)["error"]


def test_the_statements_hold_each_event():
    assert "52.10 kW" in command("baseline", site(), *EVENT, "--out", "s.xlsx").stdout
    row = list(openpyxl.load_workbook("s.xlsx")["Response"].values)[1]
    assert row[:2] == (datetime(2026, 4, 15, 14), "symmetric") and row[4] == pytest.approx(22.5)
    command("baseline", "site.csv", *EVENT, "--out", "s.html")
    assert "Asymmetric baseline" in Path("s.html").read_text(encoding="utf-8")


@needs_shared
def test_the_real_building_matches_a_slow_reference():
    path, days = SHARED / "data/non-domestic/cambridge_b0_2019.csv", {}
    for stamp, kwh in list(csv.reader(path.read_text().splitlines()))[1:]:
        clock = datetime.fromisoformat(stamp + "Z").astimezone(LONDON)
        days.setdefault(clock.date(), []).append(float(kwh))
    working = list(filter(is_working_day, days))
    errors = []
    for n, day in list(enumerate(working))[10:]:
        high = sorted(working[n - 10 : n], key=lambda d: sum(days[d]))[5:]
        gap = np.mean([days[d] for d in high], axis=0) - days[day]
        errors.append(gap[16:18].mean() - gap[13:15].mean())
    found = cosim.baseline(path)
    assert found["days"] == len(errors)
    assert found["errors"][1]["mean_error_kw"] == pytest.approx(np.abs(errors).mean())
    (event,) = cosim.baseline(path, f"{working[130]} 16:00-18:00")["events"]
    assert event["symmetric"]["response_kw"] == pytest.approx(errors[120])
