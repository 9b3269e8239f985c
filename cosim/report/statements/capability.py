"""The statement of what DERs can offer at the grid supply point."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from cosim.core.moments import LONDON
from cosim.core.words import counted, some
from cosim.report.charts import BLUE, GREY, ORANGE, figure
from cosim.report.statements.statement import Cell, Found, Statement, Table
from cosim.report.time_charts import clock_time


class _Service(NamedTuple):
    title: str
    sides: tuple[str, str]
    unit: str
    found: Found

    def key(self, side: str, what: str = "") -> str:
        return f"{side}_{what}{self.unit.lower()}"

    @property
    def size(self) -> float:
        return float(max(abs(self.found[self.key(side, "sum_")]) for side in self.sides))

    @property
    def places(self) -> int:
        return 2 if self.size >= 2 else 3 if self.size >= 0.2 else 5


def capability_statement(found: Found, sources: Sequence[Path]) -> Statement:
    services = [_Service("Reactive", ("lead", "lag"), "Mvar", found)]
    if (active := _Service("Active", ("down", "up"), "MW", found["active"])).size:
        services.append(active)
    figures: dict[str, Cell] = {
        f"{side.capitalize()}, {s.unit}": s.found[s.key(side)] for s in services for side in s.sides
    }
    figures |= {"Import now, MW": found["import_mw"], "Import now, Mvar": found["import_mvar"]}
    tables, charts = {}, dict[str, Any]()
    if found["broken_limits"]:
        headings = {"limit": "Limit", "value": "Value", "allowed": "Allowed", "unit": "Unit"}
        tables["Limits broken already"] = Table.of(found["broken_limits"], headings)
    if found["pq_chart"]:
        charts["P-Q chart at the supply point"] = partial(_pq_chart, found, active)
    for service in services:
        tables[f"{service.title} bands"] = _bands(service)
        charts[f"Cost of {service.title.lower()} power"] = partial(_cost_curve, service)
    tables["What holds each end back"] = Table(
        ("End", "Limit"),
        [(side, name) for s in services for side in s.sides for name in s.found[f"{side}_binding"]],
    )
    tables["Set-points at each end"] = _set_points(services)
    if "half_hours" in found:
        tables["Half hours"] = _half_hours(found["half_hours"])
        charts["Each half hour"] = partial(_day, found["half_hours"])
    headline = _headline(found, services)
    return Statement("Capability", headline, figures, found["notes"], tables, charts, sources)


def _headline(found: Found, services: Sequence[_Service]) -> str:
    sentences, when = [], []
    if "half_hours" in found:
        start = datetime.fromisoformat(found["start"]).astimezone(LONDON)
        when.append(f"This is the half hour from {start:%H:%M on %Y-%m-%d}.")
    if found["unsolved"]:
        fault = f"has no solution {some(found['unsolved'], 3)}, or no supply beyond its source"
        return " ".join([f"The network {fault}. Nothing is offered.", *when])
    for service in services:
        low, high = (f"{service.found[service.key(s)]:z,.{service.places}f}" for s in service.sides)
        lower, upper = (some(service.found[f"{side}_binding"], 2) for side in service.sides)
        first, second = service.sides
        held = [f"{first.capitalize()} is held by {lower}", f"{second} by {upper}"]
        sentences.append(
            f"The DERs can change the {service.title.lower()} power sent to the grid by {low} "
            f"({first}) to {high} {service.unit} ({second}). "
            + (f"Both are held by {lower}." if lower == upper else f"{'; '.join(held)}.")
        )
    if broken := found["broken_limits"]:
        sentences.append(
            f"The network is already outside {counted(len(broken), 'limit')}, the worst being "
            f"{broken[0]['limit']}. Nothing is offered that would make one worse."
        )
    return " ".join([*sentences, *when])


def _bands(service: _Service) -> Table:
    ends = {service.key(side): f"{side.capitalize()}, {service.unit}" for side in service.sides}
    costs = {"availability_gbp_per_h": "Availability, GBP/h", "cost_gbp_per_h": "With use, GBP/h"}
    places = dict.fromkeys(ends, service.places) | dict.fromkeys(costs, 2)
    return Table.of(service.found["bands"], {"band": "Band", **ends, **costs}, **places)


def _set_points(services: Sequence[_Service]) -> Table:
    columns = {
        f"{side.capitalize()}, {s.unit}": s.found[s.key(side, "setpoints_")]
        for s in services
        for side in s.sides
    }
    ders = next(iter(columns.values()))
    rows = [[str(der), *(column[der] for column in columns.values())] for der in ders]
    return Table(["DER", *columns], rows, dict.fromkeys(columns, services[0].places + 1))


def _half_hours(half_hours: Sequence[Found]) -> Table:
    rows = [
        {**row, **row["active"], "held": f"{row['lead_binding'][0]}; {row['lag_binding'][0]}"}
        for row in half_hours
    ]
    headings = {"start": "From", "lead_mvar": "Lead, Mvar", "lag_mvar": "Lag, Mvar"}
    headings |= {"down_mw": "Down, MW", "up_mw": "Up, MW", "within_limits": "Within limits"}
    return Table.of(rows, headings | {"held": "What holds lead, and lag"})


def _pq_chart(found: Found, active: _Service) -> Any:

    chart = figure(
        420,
        xaxis={"title": "More active power to the grid, MW", "zeroline": True},
        yaxis={"title": "More reactive power to the grid, Mvar", "zeroline": True},
    )
    (left, right), (low, high) = (
        (active.found["down_sum_mw"], active.found["up_sum_mw"]),
        (found["lead_sum_mvar"], found["lag_sum_mvar"]),
    )
    x, y = [left, right, right, left, left], [low, low, high, high, low]
    line = {"color": GREY, "dash": "dash", "width": 1.5}
    chart.add_scatter(x=x, y=y, name="Sum of the DERs' ranges", mode="lines", line=line)
    edge = [*found["pq_chart"], found["pq_chart"][0]]
    x, y = ([point[name] for point in edge] for name in ("p_mw", "q_mvar"))
    style = {"line_color": BLUE, "fill": "toself", "fillcolor": "rgba(0, 114, 178, 0.12)"}
    chart.add_scatter(x=x, y=y, name="Secure at the supply point", mode="lines+markers", **style)
    marker = {"color": "black", "symbol": "x", "size": 9}
    chart.add_scatter(x=[0], y=[0], name="As it stands", mode="markers", marker=marker)
    return chart


def _cost_curve(service: _Service) -> Any:

    bands, (first, second) = service.found["bands"], service.sides
    chart = figure(
        xaxis_title=f"{service.unit}, from {first} to {second}. A band takes both directions.",
        yaxis={"title": "Cost of the band, GBP/h", "rangemode": "tozero"},
    )
    x = [*(b[service.key(first)] for b in bands[::-1]), 0, *(b[service.key(second)] for b in bands)]
    for key, name, line in (
        ("cost_gbp_per_h", "With the expected use", {"color": BLUE}),
        ("availability_gbp_per_h", "Availability", {"color": ORANGE, "dash": "dot"}),
    ):
        y = [*(band[key] for band in bands[::-1]), 0, *(band[key] for band in bands)]
        chart.add_scatter(x=x, y=y, name=name, mode="lines+markers", line=line)
    return chart


def _day(half_hours: Sequence[Found]) -> Any:

    chart = figure(yaxis={"title": "Mvar or MW", "zeroline": True}, hovermode="x unified")
    x = clock_time([row["start"] for row in half_hours])
    rows = [{**row, **row["active"]} for row in half_hours]
    for key, name, colour, dash in (
        ("lag_mvar", "Lag", BLUE, "solid"),
        ("lead_mvar", "Lead", BLUE, "dash"),
        ("up_mw", "Up", ORANGE, "dashdot"),
        ("down_mw", "Down", ORANGE, "dot"),
    ):
        line = {"color": colour, "dash": dash, "shape": "hv"}
        chart.add_scatter(x=x, y=[row[key] for row in rows], name=name, mode="lines", line=line)
    return chart
