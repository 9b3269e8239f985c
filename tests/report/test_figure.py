"""Charts as data, and the words in them."""

import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from cosim.report.figure import Figure, script_json
from cosim.report.plain_text import escape, readable
from cosim.report.time_charts import ordered_relief_kw


def test_nested_keys_mean_what_they_do_to_plotly():
    layout = {"xaxis_title": "kW", "yaxis": {"title": "%", "rangemode": "tozero"}}
    trace = {"x": [1, 2], "line_color": "red", "error_y": {"array": [1, 1]}, "error_x": None}
    ours, theirs = (
        chart.add_scatter(**trace).update_yaxes(type="log")
        for chart in (Figure(**layout), go.Figure().update_layout(**layout, template=None))
    )
    assert ours.data == json.loads(theirs.to_json())["data"]
    assert ours.layout | {"template": {}} == json.loads(theirs.to_json())["layout"]


def test_a_series_keeps_the_dash_it_asked_for_and_others_get_their_own():
    chart = Figure()
    for dash, group in ((None, "a"), (None, "a"), ("solid", "b"), ("solid", "c")):
        chart.add_scatter(line={"color": "red", "dash": dash}, legendgroup=group)
    a, also_a, b, c = (trace["line"]["dash"] for trace in json.loads(chart.to_json())["data"])
    assert a == also_a and b == "solid" and len({a, b, c}) == 3


def test_gaps_times_and_markup_are_safe_in_a_script():
    times = pd.to_datetime(["2026-01-14 17:40:00.020", "2026-01-14 17:41:00.000"])
    text = script_json([np.array([1.5, np.nan, np.inf]), times, times[1:], "</script>"])
    assert "<" not in text
    assert json.loads(text) == [
        [1.5, None, None],
        ["2026-01-14T17:40:00.020", "2026-01-14T17:41:00.000"],
        ["2026-01-14T17:41"],
        "</script>",
    ]


@pytest.mark.parametrize(
    ("label", "shown"),
    [
        ('{"every": "24 h", "lasts": "2 h"}', "(every 24 h, lasts 2 h)"),
        ("null", "none"),
        ("1e3", "1e3"),
        ('<b>"A"', '&lt;b&gt;"A"'),
    ],
)
def test_a_value_is_shown_in_words_and_never_as_markup(label, shown):
    assert escape(readable(label)) == shown


def test_relief_under_orders_counts_every_service_and_no_relays():
    kw = {"dso": 1, "eso": 2, "triad": 4, "sustain_h": 8, "frequency": 16}
    demand = pd.DataFrame({f"{name}_relief_kw": [each] for name, each in kw.items()})
    assert ordered_relief_kw(demand.assign(payback_kw=32)).tolist() == [15]
