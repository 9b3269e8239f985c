import numpy as np
import pandas as pd
import pytest

from cosim.core.errors import InputError
from cosim.input.frequency_file import covering, read_trace, trace_csv
from cosim.input.series.series import Series
from support.models import SHARED, needs_shared

BMRS = "HDR,SYSTEM FREQUENCY DATA\nFREQ,20190813155100,50.013\nFREQ,20190813155115,49.9\nFTR,2"


def utc_ms(text):
    return pd.Timestamp(text, tz="UTC").value // 10**6


def read(text, zone=None):
    return read_trace(text.encode(), "f.csv", zone)


def refusal(text, zone=None):
    with pytest.raises(InputError) as raised:
        read(text, zone)
    return str(raised.value)


def at_times(times):
    return "dtm,f\n" + "".join(f"{time},50\n" for time in times)


@needs_shared
def test_the_event_window_has_its_published_minimum():
    path = SHARED / "data/frequency/neso-frequency-2019-08-09-event-window.csv"
    times_ms, hz = read_trace(path.read_bytes(), "f.csv")
    assert (len(hz), hz.min()) == (540, 48.787)
    assert times_ms[hz.argmin()] == utc_ms("2019-08-09 15:53:49")


@needs_shared
def test_a_day_from_bmrs_is_in_utc_and_has_the_rows_that_it_states():
    (path,) = (SHARED / "data/frequency").glob("RollingSystemFrequency_*.csv")
    times_ms, hz = read_trace(path.read_bytes(), "f.csv", "London")
    assert (len(hz), times_ms[0]) == (5757, utc_ms("2019-08-09"))


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        (BMRS, None),
        (f"Frequency\n{BMRS}\n{BMRS}".replace(",", ";").replace(".", ","), "London"),
        ("dtm,f\n2019-08-13 16:51:00 +0100,50.013\n2019-08-13 16:51:15 +0100,49.9\n", "UTC"),
        ("dtm,f\n2019-08-13 16:51:00,50.013\n2019-08-13 16:51:15,49.9\n", "London"),
        ("dtm,f\n2019-08-13 15:51:00,50.013\n2019-08-13 15:51:15.000,49.9\n", "UTC"),
        ("Time (UTC)\tHz\n13/08/2019 15:51\t50,013\n13/08/2019 15:51:15\t49,9\n", "London"),
        ("dtm,f\n8/13/2019 3:51:00 PM,50.013\n8/13/2019 3:51:15 PM,49.9\n", "UTC"),
        ("dtm,f\n2019-08-13T12:21:00-03:30,50.013\n2019-08-13 16:51:15 BST,49.9\n", None),
        (
            "Dataset,MeasurementTime,Frequency\nFREQ,2019-08-13T15:51:30Z,\n"
            "FREQ,2019-08-13T15:51:15Z,49.9\nFREQ,2019-08-13T15:51:00Z,50.013\n",
            None,
        ),
    ],
)
def test_every_form_gives_the_same_trace(text, zone):
    times_ms, hz = read(text, zone)
    assert times_ms.tolist() == [utc_ms("2019-08-13 15:51:00"), utc_ms("2019-08-13 15:51:15")]
    assert hz.tolist() == [50.013, 49.9]


def test_only_summer_times_need_a_zone():
    assert read(at_times(["2019-01-23 12:00:00 AM"])).times_ms.tolist() == [utc_ms("2019-01-23")]
    message = refusal(at_times(["2019-03-31 02:59:59", "2019-03-31 03:00:00"]))
    assert message.endswith("Set frequency.trace.zone to UTC or London.")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("26 23:30", "27 02:30"),
        ("27 00:10", "27 01:50"),
        ("26 23:30", "27 00:30"),
        ("27 01:30", "27 02:30"),
    ],
)
def test_the_order_of_rows_resolves_the_repeated_hour(first, last, order):
    times = pd.date_range(f"2019-10-{first}", f"2019-10-{last}", freq="5min", tz="UTC")
    text = at_times(times.tz_convert("Europe/London").strftime("%Y-%m-%d %H:%M:%S")[::order])
    assert read(text, "London").times_ms.tolist() == times.as_unit("ms").asi8.tolist()


@pytest.mark.parametrize(
    ("text", "start", "words"),
    [
        (BMRS.replace("FTR,2", "FTR,3"), "f.csv:4", "does not match the 2 rows"),
        (BMRS.removesuffix("FTR,2"), "f.csv:3", "the file is cut short"),
        (BMRS.replace("20190813155115", "2.01908E+13"), "f.csv:3", "as it was downloaded"),
        (BMRS.replace("49.9", "4.9"), "f.csv:3", "is not from 45 to 55 Hz"),
        (BMRS.replace("49.9", "49.9*"), "f.csv:3", "is not a number"),
        ("dtm,f,\n2019-01-23 10:00:00,50,013\n", "f.csv:2", "more cells than the header"),
        (at_times(["23/01/2019 15:51"] * 2), "f.csv:2", "has no seconds"),
        (at_times(["51:00.0"]), "f.csv:2", "has no date"),
        (at_times(["2019-01-23 25:00:00"]), "f.csv:2", "is not a date and time"),
        (at_times(["09/08/2019 15:51:00"]), "f.csv:2", "its day or its month first"),
        (at_times(["2019-03-31 01:30:00"]), "f.csv:2", "does not exist in London"),
        (at_times(f"2019-10-27 0{h}:30:00" for h in "012"), "f.csv:3", "happens twice"),
    ],
)
def test_a_bad_row_is_refused_by_line(text, start, words):
    message = refusal(text, "London")
    assert message.startswith(f"{start}  ")
    assert words in message


def seconds(*times):
    return Series(1000 * np.array(times), np.full(len(times), 50.0))


@pytest.mark.parametrize(
    ("first", "last", "kept"), [(15, 30, [15, 30]), (14, 31, [0, 15, 30, 45]), (15, 15, [15])]
)
def test_covering_keeps_the_fewest_samples(first, last, kept):
    found = covering(seconds(0, 15, 30, 45, 60, 600), first * 1000, last * 1000, "f.csv")
    assert (found.times_ms // 1000).tolist() == kept


def test_covering_says_what_a_short_file_covers():
    with pytest.raises(InputError, match="covers 1970-01-01 00:00:00 to 1970-01-01 00:00:15 UTC"):
        covering(seconds(0, 15), 0, 15_001, "f.csv")


@pytest.mark.parametrize(("step", "longest"), [(1, 60), (15, 75)])
def test_a_gap_may_be_a_minute_or_five_steps(step, longest):
    steady = range(-5 * step, 1, step)
    assert len(covering(seconds(*steady, longest), 1, 2, "f.csv").values) == 2
    with pytest.raises(InputError, match="has a gap of"):
        covering(seconds(*steady, longest + 1), 1, 2, "f.csv")


@pytest.mark.parametrize("step_ms", [20, 1000])
def test_a_written_trace_reads_back_exactly(step_ms):
    times_ms = utc_ms("2019-10-27 00:59:59") + step_ms * np.arange(200)
    hz = np.random.default_rng(1).normal(50, 0.1, 200)
    again = read_trace(trace_csv(Series(times_ms, hz)), "f.csv")
    assert (again.times_ms.tolist(), again.values.tolist()) == (times_ms.tolist(), hz.tolist())
