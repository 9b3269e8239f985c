"""The report's sections on the DERMS's bands and on the DSO's estimate."""

from itertools import cycle
from typing import Any

import pandas as pd

from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, SKY, limit
from cosim.report.figure import Figure
from cosim.report.plain_text import Rows
from cosim.report.run.findings import band_finding, estimate_finding
from cosim.report.time_charts import against_time, clock_time, line
from cosim.results.folder import RunFolder

LINKED = ("reactive", "active", "derms_kvar", "derms_kw", "believed", "dso_kvar", "dso_kw")
_MOST_DERS, _MOST_SUSPECTS = 6, 8
_HALF_HOUR = pd.Timedelta(minutes=30)


def control_sections(
    run: RunFolder, network: pd.DataFrame, limits_pu: tuple[float, float]
) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    bands, tracking, estimates = (run.table(name) for name in ("bands", "tracking", "estimates"))
    charts = {
        service: _tracking(network, offered, tracking.set_index("time"), service)
        for service, offered in bands.groupby("service")
    }
    for sender, sent in run.table("set_points").groupby("sender"):
        for column in ("kvar", "kw"):
            if sent[column].notna().any():
                charts[f"{sender}_{column}"] = _set_points(network, sent, sender, column)
    values: dict[str, Any] = {}
    if len(estimates):
        charts["believed"] = _believed(network, estimates.set_index("time"), limits_pu)
        values = {"advice": _advice(run.table("meter_advice")), "suspects": _suspects(estimates)}
    if run.finished:
        values["band_finding"] = band_finding(run.summary)
        values["estimate_finding"] = estimate_finding(run.summary)
    return charts, values


def _tracking(
    network: pd.DataFrame, bands: pd.DataFrame, tracking: pd.DataFrame, service: str
) -> Figure:
    unit = "kvar" if service == "reactive" else "kW"
    chart = against_time(f"More {unit} sent to the grid", network)
    for name, rows, colour, dash in (
        ("Offered", bands[bands["band"] == bands["band"].max()], GREY, "dot"),
        ("Nominated", bands[bands["nominated"]], GREEN, "dash"),
    ):
        ends = rows.set_index("start")[["low", "high"]]
        ends = ends.reindex(ends.index.union(ends.index + _HALF_HOUR), fill_value=0)
        for end in ends if len(ends) else ():
            line(chart, ends[end], name, colour, 1.2, dash)
            chart.data[-1].update(showlegend=end == "low", legendgroup=name)
    line(chart, tracking[f"instructed_{unit.lower()}"], "Instructed", ORANGE, 3)
    line(chart, given := tracking[f"given_{unit.lower()}"], "Given", BLUE, 1.4)
    if len(harmful := given[tracking["breaks_limit"]]):
        marker = {"symbol": "x", "color": "black", "size": 7}
        x = clock_time(harmful.index)
        chart.add_scatter(x=x, y=harmful, name="Breaks a limit", mode="markers", marker=marker)
    return chart


def _set_points(network: pd.DataFrame, sent: pd.DataFrame, sender: str, column: str) -> Figure:
    what = (
        "cap, kW" if (sender, column) == ("dso", "kw") else f"set-point, {column.replace('w', 'W')}"
    )
    chart = against_time(f"{sender.upper()}'s {what}", network).update_layout(showlegend=True)
    busiest = sent[column].abs().groupby(sent["der"]).max().dropna().nlargest(_MOST_DERS).index
    styles = zip((BLUE, ORANGE, GREEN, PINK, SKY, GREY), cycle(("solid", "dash", "dot")))
    for der, (colour, dash) in zip(sorted(busiest), styles, strict=False):
        own = sent[sent["der"] == der].set_index("time")[column]
        # A line is drawn only between values, so the last is repeated at the time of its release.
        released = own.shift()[own.isna()].dropna()
        line(
            chart,
            pd.concat([released, own]).sort_index(kind="stable"),
            f"der:{der}",
            colour,
            1.5,
            dash,
        )
    return chart


def _believed(
    network: pd.DataFrame, estimates: pd.DataFrame, limits_pu: tuple[float, float]
) -> Figure:
    chart, true = against_time("Voltage, pu", network), network.set_index("time")
    for end, word, colour in (("max", "highest", ORANGE), ("min", "lowest", BLUE)):
        line(chart, true[f"{end}_voltage_pu"], f"True {word}", colour, 2.4)
        line(
            chart,
            estimates[f"{end}_voltage_pu"],
            f"Believed {word}",
            "black" if end == "max" else GREY,
            0.8,
        )
    for level, name in zip(limits_pu, ("Lower limit", "Upper limit"), strict=True):
        limit(chart, level, name)
    return chart


def _advice(advice: pd.DataFrame) -> Rows:
    rows = (
        (row.name, str(row.bus), f"{100 * row.sd_pu:.3f}", f"{100 * row.sd_with_meter_pu:.3f}")
        for row in advice.itertuples()
    )
    return [("Next voltage meter", "Bus index", "Uncertainty now, %", "With it, %"), *rows]


def _suspects(estimates: pd.DataFrame) -> Rows:
    times = estimates[estimates["suspects"] != ""].groupby("suspects")["time"]
    spells = times.agg(["size", "min", "max"]).nlargest(_MOST_SUSPECTS, "size")
    rows = (
        (names, f"{count:,}", *(f"{time:%d %b %H:%M}" for time in clock_time([first, last])))
        for names, count, first, last in spells.itertuples()
    )
    return [("Readings not believed", "Estimates", "First", "Last"), *rows]
