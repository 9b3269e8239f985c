"""The charts of a business case. Each is drawn only if a page is written."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.units import DAY
from cosim.input.tables.times import to_london
from cosim.planning.reinforcement import averted_share, deferral_years
from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, SKY, figure, limit
from cosim.report.plain_text import escape
from cosim.report.statements.statement import Found
from cosim.studies.business.duty import Duty, Profile

_MOST_YEARS = 50


def business_charts(
    found: Found, values: Sequence[Found], duties: Mapping[str, Duty]
) -> dict[str, Callable[[], Any]]:
    charts: dict[str, Callable[[], Any]] = {}
    if valued := [row for row in values if row["gbp_per_kw"] is not None]:
        charts["What a kW of response earns"] = partial(_earnings, valued)
    if "deferral_years" in found:
        charts["Cost averted by each size of cut"] = partial(_averted, found)
    cap = None if found["case"] == "triad" else 100 * (1 - found["peak_reduction"])
    if any(profile.cut.any() for duty in duties.values() for profile in duty.profiles):
        charts["The day with the most cut"] = partial(_hardest_day, duties, cap)
        charts["Calls on each day"] = partial(_calls_by_day, duties)
    for name in dict.fromkeys(row["network"] for row in found["networks"]):
        rows = [row for row in found["networks"] if row["network"] == name]
        charts[f"Growth against limits: {Path(name).name}"] = partial(
            _growth, rows, found["growth"]
        )
    return charts


def _earnings(rows: Sequence[Found]) -> Any:

    colours = {"triad": SKY, "capacity": BLUE, "super_red": ORANGE, "fixed": PINK}
    colours |= {"reinforcement": GREEN, "imbalance": GREY}
    chart = figure(120 + 30 * len(rows), barmode="relative", xaxis_title="GBP a year for each kW")
    names = [f"{row['name']} ({row['customer']})" for row in rows]
    parts = [
        row["earns_gbp_per_kw"] | {"imbalance": -(row["imbalance_cost_gbp_per_kw"] or 0)}
        for row in rows
    ]
    for part, colour in colours.items():
        if any(gbp := [each.get(part, 0) for each in parts]):
            label = part.replace("_", " ").capitalize()
            chart.add_bar(y=names, x=gbp, name=label, orientation="h", marker_color=colour)
    chart.update_xaxes(hoverformat=",.2f")
    chart.update_layout(showlegend=True)
    return chart.update_yaxes(autorange="reversed", automargin=True)


def _averted(found: Found) -> Any:

    chart = figure(xaxis_title="Cut in the peak, %", yaxis_title="Cost averted, %")
    cuts = np.linspace(0, min(max(0.1, 2 * found["peak_reduction"]), 0.95), 51)[1:]
    rate, due = found["discount_rate"], found["years_to_reinforcement"]
    growths = {0.01: BLUE, 0.02: ORANGE, 0.03: GREEN}
    for growth in sorted({*growths, found["growth"]}):
        averted = [100 * averted_share(deferral_years(cut, growth), rate, due) for cut in cuts]
        name, colour = f"{100 * growth:g}% growth", growths.get(growth, GREY)
        chart.add_scatter(x=100 * cuts, y=averted, name=name, mode="lines", line_color=colour)
    x, y = [100 * found["peak_reduction"]], [found["averted_percent"]]
    chart.add_scatter(
        x=x, y=y, name="This case", mode="markers", marker={"color": "black", "size": 10}
    )
    return chart.update_yaxes(rangemode="tozero")


def _daily(profile: Profile, values: Any) -> tuple[Any, Any]:
    days, index = np.unique(to_london(profile.year.times_ms) // DAY, return_inverse=True)
    return days, np.bincount(index, values)


def _hardest_day(duties: Mapping[str, Duty], cap: float | None) -> Any:

    def weight(profile: Profile) -> tuple[Any, Any]:
        # Triad calls are all alike, so the heavier demand decides among them.
        return _daily(profile, profile.cut * np.nan_to_num(profile.demand))

    profiles = next(iter(duties.values())).profiles
    worst = int(np.argmax([weight(profile)[1].max() for profile in profiles]))
    days, cut = weight(profiles[worst])
    clock_ms = to_london(profiles[worst].year.times_ms)
    rows = clock_ms // DAY == days[cut.argmax()]
    x = clock_ms[rows].astype("datetime64[ms]").astype(str)
    chart = figure(yaxis_title="% of the peak", hovermode="x unified", yaxis_hoverformat=".1f")
    lines = [("No response", profiles[worst].demand, GREY)]
    for (name, duty), colour in zip(duties.items(), (BLUE, ORANGE), strict=False):
        lines.append((f"With {name} response and payback", duty.profiles[worst].after, colour))
    for name, shares, colour in lines:
        style = {"color": colour, "shape": "hv"}
        chart.add_scatter(x=x, y=100 * shares[rows], name=name, mode="lines", line=style)
    limit(chart, cap or 100, "Cap" if cap else "Peak")
    return chart


def _calls_by_day(duties: Mapping[str, Duty]) -> Any:

    chart = figure(yaxis_title="Half hours called", showlegend=True)
    for (name, duty), colour in zip(duties.items(), (BLUE, ORANGE), strict=False):
        daily = [_daily(profile, profile.cut > 0) for profile in duty.profiles]
        days, calls = map(np.concatenate, zip(*daily, strict=True))
        x = days[calls > 0].astype("datetime64[D]").astype(str)
        chart.add_bar(x=x, y=calls[calls > 0], name=name.capitalize(), marker_color=colour)
    # As categories, since a year's few days of calls would be too thin to see on a time axis.
    return chart.update_xaxes(type="category", categoryorder="category ascending", automargin=True)


def _growth(rows: Sequence[Found], growth: float) -> Any:

    due = [each["reinforcement_year"] or 0 for row in rows for each in row["responses"]]
    years = np.arange(min(max(due) + 6, _MOST_YEARS) + 1)
    chart = figure(xaxis_title="Years from now", yaxis_title="Peak, MW", yaxis_hoverformat=".2f")
    styles = ({"color": GREY}, {"color": BLUE}, {"color": ORANGE, "dash": "dot"})
    for each, style in zip(rows[0]["responses"], styles, strict=False):
        name = "No response" if each["response"] == "none" else f"With {each['response']} response"
        mw = each["peak_mw"] * (1 + growth) ** years
        chart.add_scatter(x=years, y=mw, name=name, mode="lines", line=style)
    for row in rows:
        if row["limit_mw"]:
            limit(chart, row["limit_mw"], escape(f"{row['condition']}: {row['limited_by']}"))
    return chart
