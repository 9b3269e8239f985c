"""What the statements of commitment and capacity credit share."""

from collections.abc import Mapping, Sequence
from typing import Any

from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, RED, figure
from cosim.report.plain_text import escape
from cosim.report.statements.statement import Cell, Found


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def power(kw: float) -> str:
    return f"{kw / 1000:,.6g} MW" if abs(kw) >= 1000 else f"{kw:.6g} kW"


def which_point(found: Found) -> list[str]:
    """A sentence, if the answer is for one of a sweep's several points."""
    about = found["response"]
    return [f"This is for point {about['point']} ({about['name']})."] if found["links"][1:] else []


def link_name(link: Found) -> str:
    return f"{link['point']}: {link['link']}"


def too_few(found: Found) -> list[str]:
    """A sentence, if the events cannot vouch for the confidence."""
    if found["enough_events"] is not False:
        return []
    what, level = "runs" if found["links"] else "events", percent(found["confidence"])
    return [f"There are too few {what} to vouch for {level}."]


def response_figures(about: Found) -> dict[str, Cell]:
    clipped = "clipped to its contract" if about["clipped"] else "not clipped"
    figures: dict[str, Cell] = {
        "A site's response": f"{about['name']} ({about['basis']}), {clipped}",
        "Its mean, % of contract": round(100 * about["mean"], 1),
        "Its standard deviation, %": round(100 * about["sd"], 1),
        "Its chance of nothing, %": round(100 * about["chance_of_none"], 1),
    }
    if about["events"]:
        figures["Events"] = about["events"]
    if about["aggregators"]:
        figures["Aggregators"] = about["aggregators"]
        figures["Each one's chance of failing, %"] = 100 * about["aggregator_failure"]
    return figures


def response_chart(about: Found) -> Any:

    x, y = ([100 * row[key] for row in about["histogram"]] for key in ("response", "probability"))
    chart = figure(280, xaxis_title="% of contract, to the nearest 5", yaxis_title="Chance, %")
    return chart.add_bar(x=x, y=y, width=4, marker_color=BLUE)


def lines(x_title: str, y_title: str, x: Sequence[Any], ys: Mapping[str, Sequence[Any]]) -> Any:
    """They differ in marker as well as colour."""

    chart = figure(xaxis_title=x_title, yaxis_title=y_title, yaxis_rangemode="tozero")
    colours = BLUE, ORANGE, GREEN, RED, GREY
    symbols = "circle", "square", "diamond", "triangle-up", "x"
    for (name, y), colour, symbol in zip(ys.items(), colours, symbols, strict=False):
        chart.add_scatter(
            x=x, y=y, name=name, line_color=colour, marker={"symbol": symbol, "size": 7}
        )
    return chart.update_traces(mode="lines+markers")


def link_bars(
    title: str,
    links: Sequence[Found],
    key: str,
    intervals: Sequence[Sequence[float] | None] = (),
) -> Any:

    values, errors = [row[key] for row in links], None
    if intervals and all(intervals):
        pairs = [(x, ends) for x, ends in zip(values, intervals, strict=True) if ends]
        errors = {
            "array": [max(ends[1] - x, 0) for x, ends in pairs],
            "arrayminus": [max(x - ends[0], 0) for x, ends in pairs],
        }
    names = [escape(link_name(row)) for row in links]
    chart = figure(110 + 34 * len(links), xaxis_title=title, yaxis_autorange="reversed")
    chart.add_bar(x=values, y=names, orientation="h", marker_color=BLUE, error_x=errors)
    return chart.update_yaxes(type="category", automargin=True)
