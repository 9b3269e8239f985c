"""The statement of how many sites a target needs."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.words import counted
from cosim.planning.distribution import Distribution
from cosim.report.charts import BLUE, figure, limit, moment
from cosim.report.statements.fleet_parts import (
    lines,
    link_bars,
    link_name,
    percent,
    power,
    response_chart,
    response_figures,
    too_few,
    which_point,
)
from cosim.report.statements.statement import Cell, Found, Statement, Table

LEADING = ("Links", "By confidence", "By aggregators")


def commitment_statement(found: Found, given: Distribution, sources: Sequence[Path]) -> Statement:
    unit, links = found["unit"], found["links"]
    dependable = f"Dependable from {found['sites']:,}, {unit}"
    has_target = found["target"] is not None
    needed = {"sites_needed": "Sites needed"} if has_target else {}
    closed = {"closed_form_sites": "Closed form"} if has_target else {}
    headings = needed | {"dependable_response": dependable}
    tables = {
        "By confidence": _table(
            found["by_confidence"],
            "Confidence",
            [percent(row["confidence"]) for row in found["by_confidence"]],
            needed | closed | headings,
        )
    }
    if rows := found["by_aggregators"]:
        names = [f"{row['aggregators']:,}" if row["aggregators"] else "none" for row in rows]
        title = f"Aggregators, at {percent(found['confidence'])}"
        tables["By aggregators"] = _table(rows, title, names, headings)
    confidences = {percent(float(c)): c for c in found["by_sites"][0]["dependable_response"]}
    curves = {
        name: [row["dependable_response"][key] for row in found["by_sites"]]
        for name, key in confidences.items()
    }
    counts, sizes = ([row[key] for row in found["by_sites"]] for key in ("sites", "contracted"))
    tables["By sites"] = Table(
        [
            "Sites",
            "Contracted" + ", kW" * (unit == "kW"),
            *(f"Dependable at {name}" for name in curves),
        ],
        list(zip(counts, sizes, *curves.values(), strict=True)),
    )
    charts = {
        "By sites": partial(
            lines, "Sites", f"Dependable, {unit}", counts, curves | {"Contracted": sizes}
        ),
        f"What {counted(found['sites'], 'site')} may give": partial(_shortfall_chart, found, given),
        "One site's response": partial(response_chart, found["response"]),
    }
    if len(links) > 1:
        headings = {"events": "Events"} | headings | {"response_lost": f"Lost, {unit}"}
        if found["price_gbp_kw"] is not None:
            headings["response_lost_gbp"] = "Its worth, GBP a year"
            if found["target"] is not None:
                headings["extra_sites_gbp"] = "Extra sites, GBP a year"
        names = [link_name(row) for row in links]
        tables = {"Links": _table(links, "Point", names, headings)} | tables
        bars = partial(link_bars, dependable, links, "dependable_response")
        charts = {f"Each link, at {percent(found['confidence'])}": bars} | charts
    figures = response_figures(found["response"])
    if not found["exact"]:
        figures[f"Sums are in steps of, {unit}"] = f"{found['resolution']:g}"
    return Statement(
        "Commitment", _headline(found), figures, found["notes"], tables, charts, sources, LEADING
    )


def _table(
    rows: Sequence[Found], first: str, names: Sequence[str], headings: Mapping[str, str]
) -> Table:
    def cell(row: Found, key: str) -> Cell:
        return "never" if key == "sites_needed" and row[key] is None else row[key]

    cells = [
        [name, *(cell(r, key) for key in headings)] for name, r in zip(names, rows, strict=True)
    ]
    decimals = {title: 0 for title in headings.values() if "GBP" in title} | {"Closed form": 1}
    return Table([first, *headings.values()], cells, decimals)


def _amount(value: float, unit: str) -> str:
    return power(value) if unit == "kW" else f"{value:,.6g} contract{'s' * (value != 1)}"


def _headline(found: Found) -> str:
    held = f"({power(found['contracted'])} in all) " * (found["unit"] == "kW")
    unit, level, links = found["unit"], percent(found["confidence"]), found["links"]
    parts = []
    if found["target"] is not None:
        target = f"A target of {_amount(found['target'], unit)}"
        if found["sites_needed"] is None:
            parts.append(f"{target} cannot be met with {level} confidence: {found['reason']}")
        else:
            parts.append(
                f"{target} needs {counted(found['sites_needed'], 'site')} for {level} confidence."
            )
    if found["target"] is None or (found["sites_needed"] or found["dependable_response"] > 0):
        parts.append(
            f"{counted(found['sites'], 'site')} {held}can be depended on for "
            f"{_amount(found['dependable_response'], unit)}"
            + (f" with {level} confidence." if found["target"] is None else ".")
        )
    if found["target"] is not None and found["sites"] != found["sites_needed"]:
        chance = 100 * found["chance_of_target"]
        parts.append(f"With {found['sites']:,}, it is met {chance:.4g}% of the time.")
    parts += which_point(found)
    worst = max(links, key=lambda row: row["response_lost"], default=None)
    if worst and worst["response_lost"] > 0:
        gbp = worst["response_lost_gbp"]
        parts.append(
            f"The worst point ({worst['link']}) loses {_amount(worst['response_lost'], unit)} of "
            f"what they give{'' if gbp is None else f', worth GBP {gbp:,.0f} a year'}."
        )
    return " ".join(parts + too_few(found))


def _shortfall_chart(found: Found, given: Distribution) -> Any:

    below = 100 * (given.chances.cumsum() - given.chances)
    least = min(1e-3, 10 * (1 - found["confidence"]))
    shown = np.flatnonzero(below > least / 10)
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, min(len(shown), 2000)).astype(int))]
    chart = figure(xaxis_title=found["unit"], yaxis_title="Chance of less, %", showlegend=False)
    chart.update_yaxes(type="log", range=[np.log10(least), 2.1], dtick=1, tickformat="~g")
    chart.add_scatter(x=given.values[shown], y=below[shown], line={"color": BLUE, "shape": "vh"})
    allowed = 100 * (1 - found["confidence"])
    limit(chart, allowed, f"{percent(found['confidence'])} confidence")
    if found["target"] is not None:
        moment(chart, found["target"], "Target")
    return chart
