"""The report's sections on Sustain-H, the dynamic tariff, and what homes put up with."""

from typing import Any

import pandas as pd

from cosim.report.charts import BLUE, GREY, ORANGE, RED, figure
from cosim.report.figure import Figure
from cosim.report.plain_text import Rows
from cosim.report.run.findings import Summary, sustain_h_finding, tariff_finding
from cosim.report.time_charts import clock_time, line, ordered_relief_kw
from cosim.results.folder import RunFolder

LINKED = ("tariff", "tariff_price")
_HALF_HOUR = pd.Timedelta(minutes=30)


def home_sections(run: RunFolder, demand: pd.DataFrame) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    days, tariff, charts = run.table("sustain_h"), run.table("tariff").set_index("time"), {}
    homes = demand[demand["population"] == "households"].set_index("time")
    summary, peak = run.summary, ""
    if len(days):
        mw = _mean_day_mw(homes, days)
        charts["sustain_day"], charts["sustain_days"] = _mean_day(mw, days), _days(days)
        peak = (
            f" On the mean day, homes peaked at {mw['real'].max():,.2f} MW at "
            f"{mw['real'].idxmax():%H:%M}, against {mw['alone'].max():,.2f} MW left alone."
        )
    if len(tariff):
        tariff.loc[tariff.index[-1] + _HALF_HOUR] = tariff.iloc[-1]
        charts["tariff"] = figure(300, yaxis={"title": "kW a home"}, hovermode="x unified")
        line(charts["tariff"], tariff["usual_kw"], "At the normal price", GREY, dash="dot")
        line(charts["tariff"], tariff["mean_kw"], "On the tariff", BLUE)
        charts["tariff_price"] = figure(170, yaxis={"title": "Price, p/kWh", "rangemode": "tozero"})
        line(charts["tariff_price"], tariff["price_gbp_mwh"] / 10, "Price", ORANGE)
    return charts, {
        "sustain_h_finding": sustain_h_finding(summary) + peak if summary else "",
        "tariff_finding": tariff_finding(summary) if summary else "",
        "scores": _scores(days),
        "burdens": _burdens(summary, homes) if summary.get("households") else [],
    }


def _mean_day_mw(homes: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """All the area's homes from 06:00 on each delivery day, for 24 hours."""
    homes = homes[homes.index.second + homes.index.microsecond == 0]
    since = clock_time(homes.index) - pd.Timedelta(hours=6)
    is_delivery = since.normalize().isin(clock_time(days["time"]).normalize())
    time = pd.Timestamp("2000-01-01 06:00") + (since - since.normalize())
    relief_kw = homes.filter(like="_relief_kw").sum(axis=1) - homes["payback_kw"]
    mw = pd.DataFrame({"real": homes["demand_kw"], "alone": homes["demand_kw"] + relief_kw}) / 1000
    return mw[is_delivery].groupby(time[is_delivery].floor("5min")).mean()


def _mean_day(mw: pd.DataFrame, days: pd.DataFrame) -> Figure:
    chart = figure(
        320,
        xaxis={"tickformat": "%H:%M", "hoverformat": "%H:%M"},
        yaxis={"title": "All homes, MW", "rangemode": "tozero"},
        hovermode="x unified",
    )
    for column, name, style in (
        ("alone", "Left alone", {"color": GREY, "dash": "dot"}),
        ("real", "Scheduled", {"color": BLUE}),
    ):
        chart.add_scatter(x=mw.index, y=mw[column], name=name, mode="lines", line=style)
    for opens in set(clock_time(days["time"]).hour):
        start = pd.Timestamp(f"2000-01-01 {opens}:00")
        chart.add_vrect(start, start + 8 * _HALF_HOUR, fillcolor=ORANGE, opacity=0.15, line_width=0)
    return chart


def _days(days: pd.DataFrame) -> Figure:
    """A sum with a gap in it is left out."""
    kw = (
        days.set_index("time").filter(like="_kw").groupby("time").agg(lambda x: x.sum(skipna=False))
    )
    x, margin = clock_time(kw.index), pd.Timedelta(days=1)
    axis = {"range": [x[0] - margin, x[-1] + margin]}
    chart = figure(300, xaxis=axis, yaxis={"title": "All portfolios, kW", "rangemode": "tozero"})
    for column, name, colour, symbol in (
        ("baseline_kw", "Baseline", "black", "line-ew-open"),
        ("unscheduled_kw", "Highest half hour, left alone", GREY, "circle-open"),
        ("target_kw", "Target", RED, "line-ew-open"),
        ("highest_kw", "Highest half hour", BLUE, "circle"),
    ):
        size, edge = 14 if "line" in symbol else 7, {"width": 2 if "open" in symbol else 0}
        marker = {"color": colour, "symbol": symbol, "size": size, "line": edge}
        chart.add_scatter(x=x, y=kw[column], name=name, mode="markers", marker=marker)
    return chart


def _scores(days: pd.DataFrame) -> Rows:
    rows: Rows = [("Portfolio", "Homes", "Capacity", "True cut", "Days", "Unread", "Score", "Pay")]
    months = days.assign(month=clock_time(days["time"]).to_period("M"))
    for (month, seller, window), own in list(months.groupby(["month", "seller", "window"]))[:24]:
        cut_kw = (own["unscheduled_kw"] - own["highest_kw"]).mean()
        rows.append(
            (
                f"{month.strftime('%b %Y')}, {seller.replace(':', ' ')}, {window}",
                f"{own['homes'].iat[0]:,}",
                f"{(own['baseline_kw'] - own['target_kw']).iat[0]:,.0f} kW",
                "-" if pd.isna(cut_kw) else f"{cut_kw:,.0f} kW",
                f"{len(own)}",
                f"{own['score'].isna().sum()}",
                f"{own['score'].fillna(0).mean():.3f}",
                f"£{own['earned_gbp'].sum():,.2f}",
            )
        )
    return rows


def _burdens(s: Summary, homes: pd.DataFrame) -> Rows:
    hours = homes.index.to_series().diff().shift(-1).dt.total_seconds().fillna(0) / 3600
    amounts = {
        "Hours more than 1 C cooler than usual": s["cold_home_hours"],
        "Cars that left short of charge": s["cars_short_of_charge"],
        "kWh moved under aggregators' orders": ordered_relief_kw(homes) @ hours,
        "kWh held back by frequency relays": s["frequency_shed_kwh"],
        "Washes, dries and dishes put off": s["cycles_postponed"],
        "Uses of hob or oven dropped": s["cycles_dropped"],
    }
    rows = [(name, f"{x:,.0f}", f"{100 * x / s['households']:,.1f}") for name, x in amounts.items()]
    return [("", "In all", "For 100 homes"), *rows]
