"""Lays out a Sustain-H settlement."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cosim.core.moments import parse_month
from cosim.core.words import counted, kilowatts, listed
from cosim.report.statements.statement import Statement, Table


def settlement_statement(answer: Mapping[str, Any], file: Path) -> Statement:
    names = listed(f"{parse_month(each['month']):%B %Y}" for each in answer["months"])
    headline = (
        f"GBP {answer['payment_gbp']:,.2f} is due for the {answer['window']}s of {names}: "
        f"{kilowatts(answer['capacity_kw'])} at GBP {answer['price_gbp_kw']:.2f} a kW a month, "
        f"with a mean score of {answer['score']:.3f} "
        f"over {counted(len(answer['days']), 'delivery day')}"
        + f" and a derating of {answer['derating']:g}" * (answer["derating"] != 1)
        + f". Gaps leave {counted(len(answer['gap_days']), 'day')} unpaid"
        * (not answer["complete"])
        + "."
    )
    labels = {"payment_gbp": "Payment, GBP", "score": "Mean score", "baseline_kw": "Baseline, kW"}
    labels |= {"target_kw": "Target, kW", "capacity_kw": "Capacity, kW", "derating": "Derating"}
    months = {"month": "Month", "delivery_days": "Delivery days", "days_with_gaps": "With gaps"}
    months |= {key: labels[key] for key in ("score", "payment_gbp")}
    days = {"date": "Day", "highest_kw": "Highest half hour, kW", "highest_at": "From"}
    days |= {"ratio": "Ratio", "score": "Score", "missing_half_hours": "Half hours missing"}
    tables = {
        "Months": Table.of(answer["months"], months, score=3, payment_gbp=2),
        "Days": Table.of(answer["days"], days, highest_kw=1, ratio=3, score=3),
    }
    figures = {label: answer[key] for key, label in labels.items()}
    charts = {"Each day's highest half hour": partial(_chart, answer)}
    title = "Sustain-H settlement"
    return Statement(title, headline, figures, answer["notes"], tables, charts, [file])


def _chart(answer: Mapping[str, Any]) -> Any:
    from cosim.report import charts

    chart = charts.figure(yaxis={"title": "kW"}, xaxis={"type": "date"}, showlegend=True)
    levels = {"Baseline": answer["baseline_kw"], "Target": answer["target_kw"]}
    for name, colour, symbol, is_kind in (
        ("Full score", charts.BLUE, "circle", lambda score: score == 1),
        ("Short", charts.ORANGE, "diamond", lambda score: score is not None and score < 1),
        ("Gap", charts.GREY, "x", lambda score: score is None),
    ):
        if days := [day for day in answer["days"] if is_kind(day["score"])]:
            kw = [levels["Baseline"] if name == "Gap" else day["highest_kw"] for day in days]
            marker = {"color": colour, "symbol": symbol, "size": 10}
            dates, hover = [day["date"] for day in days], "x+name" if name == "Gap" else "all"
            chart.add_scatter(
                x=dates, y=kw, name=name, mode="markers", marker=marker, hoverinfo=hover
            )
    for name, level in levels.items():
        charts.limit(chart, level, name)
    return chart
