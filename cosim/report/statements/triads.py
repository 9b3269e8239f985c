"""The statement of each winter's triads and warnings."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.units import DAY
from cosim.core.words import counted, listed
from cosim.input.series.series import Series
from cosim.report.charts import BLUE, ORANGE, figure, limit
from cosim.report.statements.statement import Cell, Found, Statement, Table
from cosim.services.triads import daily_peaks, winter_span

_COVERAGE = {"whole": "whole", "gaps": "with gaps", "part": "part only"}


def triad_statement(found: Found, demand: Series, sources: Sequence[Path]) -> Statement:
    winters, priced = found["winters"], found["size_kw"] is not None
    figures: dict[str, Cell] = {"Demand": found["column"]}
    header = ["Winter", "Data", "Trigger, MW", "Warnings", "Triads caught"]
    if priced:
        figures |= {"Size, kW": found["size_kw"], "Charge, GBP/kW": found["charge_gbp_kw"]}
        header.append("Avoided, GBP")
    keys = ["triads_caught", "charges_avoided_gbp"][: 1 + priced]
    summary = [
        [
            w["winter"],
            _COVERAGE[w["coverage"]],
            w["trigger_mw"],
            len(w["warnings"]),
            *map(w.get, keys),
        ]
        for w in winters
    ]
    triads = [
        [_name(w), date.fromisoformat(t["date"]), t["period"], t["demand_mw"], t["caught"]]
        for w in winters
        for t in w["triads"]
    ]
    warnings = [
        [
            _name(w),
            date.fromisoformat(warning["date"]),
            f"{warning['start'][11:16]}-{warning['end'][11:16]}",
            warning["demand_mw"],
            warning["catches_triad"],
        ]
        for w in winters
        for warning in w["warnings"]
    ]
    tables = {
        "Winters": Table(header, summary, {"Avoided, GBP": 2}),
        "Triads": Table(("Winter", "Date", "Period", "Demand, MW", "Caught"), triads),
        "Warnings": Table(("Winter", "Date", "Hour", "Peak, MW", "Catches a triad"), warnings),
    }
    charts = {f"Winter {_name(w)}": partial(_chart, w, demand) for w in winters}
    return Statement("Triads", _headline(winters), figures, found["notes"], tables, charts, sources)


def _chart(winter: Found, demand: Series) -> Any:

    peaks = daily_peaks(*demand)
    by_day = dict(zip(demand.times_ms[peaks] // DAY, demand.values[peaks] / 1000, strict=True))
    days = np.arange(*winter_span(int(winter["winter"][:4])), DAY) // DAY
    chart = figure(yaxis_title="Demand, MW", yaxis_tickformat=",")
    x, y = days.astype("datetime64[D]").astype(str), [by_day.get(day) for day in days]
    chart.add_scatter(x=x, y=y, name="Daily peak", mode="lines", line_color=BLUE)
    for key, marker in (
        ("warnings", {"color": ORANGE, "size": 8}),
        ("triads", {"color": "black", "size": 15, "symbol": "circle-open"}),
    ):
        dates, mw = ([row[name] for row in winter[key]] for name in ("date", "demand_mw"))
        chart.add_scatter(x=dates, y=mw, name=key.capitalize(), mode="markers", marker=marker)
    limit(chart, winter["trigger_mw"], "Trigger")
    return chart


def _name(winter: Found) -> str:
    return str(winter["winter"] + " (provisional)" * (winter["coverage"] != "whole"))


def _headline(winters: list[Found]) -> str:
    sentences = []
    for winter in winters:
        if winter["coverage"] != "part":
            triads = listed(
                f"{day.day} {day:%B} (period {triad['period']})"
                for triad in winter["triads"]
                for day in [date.fromisoformat(triad["date"])]
            )
            gbp = winter["charges_avoided_gbp"]
            sentences.append(
                f"The triads of {_name(winter)} were on {triads}. "
                f"{counted(len(winter['warnings']), 'warning')} caught {winter['triads_caught']} "
                f"of them{'' if gbp is None else f', avoiding GBP {gbp:,.2f}'}."
            )
    if part := [winter["winter"] for winter in winters if winter["coverage"] == "part"]:
        sentences.append(f"The data has only part of {listed(part)}.")
    return " ".join(sentences)
