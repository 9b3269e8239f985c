"""The statement of a capacity credit, and of what links cost it."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.words import listed
from cosim.planning.credit import METHODS
from cosim.planning.duration_curve import DurationCurve
from cosim.report.charts import BLUE, figure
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

_STUDIES = {
    "by_facilities": ("By facilities", "facilities", "Facilities", 1),
    "by_size": ("By size", "size_mw", "Mean size, MW", 1),
    "by_coincidence": ("By coincidence", "coincidence", "Coincidence, %", 100),
    "by_load_factor": ("By load factor", "load_factor", "Load factor, %", 100),
}
LEADING = ("Links", "Credit", "At the peak given", "Chance of delivering the credit")
_CREDITS = {f"{name}, %": 1 for name in METHODS.values()}


def credit_statement(found: Found, curve: DurationCurve, sources: Sequence[Path]) -> Statement:
    tables, charts = {"Credit": _main_table(found)}, {}
    if len(links := found["links"]) > 1:
        tables = {"Links": _link_table(found)} | tables
        intervals = [row["security_lost_interval_mw"] for row in links]
        title = "MW of ELCC, with 95% intervals"
        charts["Security that each link loses"] = partial(
            link_bars, title, links, "security_lost_mw", intervals
        )
    if found["at_peak"]:
        tables["At the peak given"] = _peak_table(found["at_peak"])
    spares = [
        [r["facilities"], *r["chance_of_delivery_percent"].values()]
        for r in found["spare_contracts"]
    ]
    tables["Chance of delivering the credit"] = Table(["Contracted", *_CREDITS], spares, _CREDITS)
    tables["By reliability"] = _reliability_table(found["by_reliability"])
    names = [
        f"{r['failure_rate']:g} a year, {r['repair_time_h']} h" for r in found["by_reliability"]
    ]
    charts["By reliability"] = _credit_chart("Failures and repair", names, found["by_reliability"])
    for study, (title, key, heading, factor) in _STUDIES.items():
        if rows := found[study]:
            x = [factor * row[key] for row in rows]
            cells = [[n, *row["credit_percent"].values()] for n, row in zip(x, rows, strict=True)]
            tables[title] = Table([heading, *_CREDITS], cells, _CREDITS)
            charts[title] = _credit_chart(heading, x, rows)
    unsure = found["uncertain"]
    tables[f"With uncertain {listed(unsure['inputs']).replace('-', ' ')}"] = _by_method(
        ("Credit, %", unsure["credit_percent"], 1),
        ("Mean EENS, kWh a year", unsure["eens_kwh"], None),
        ("Its best 1%", unsure["eens_best_1_percent_kwh"], None),
        ("Its median", unsure["eens_median_kwh"], None),
        ("Its worst 1%", unsure["eens_worst_1_percent_kwh"], None),
    )
    charts["The load duration curve"] = partial(_curve_chart, curve)
    charts["One facility's response"] = partial(response_chart, found["response"])
    figures: dict[str, Cell] = {
        "Circuits": f"{found['circuits']} x {found['rating_mva']:g} MVA",
        "Failures a year, and repair": f"{found['failure_rate']:g}, {found['repair_time_h']:g} h",
        f"Load factor ({found['curve_basis']}), %": round(100 * found["load_factor"], 1),
        "EENS at the secure peak alone, kWh a year": _kwh(found["eens_before_kwh"]),
        f"Dependable at {percent(found['confidence'])}, MW": found["dependable_mw"],
        "Lost load, GBP/kWh": found["lost_load_gbp_kwh"],
    }
    if found["price_gbp_kw"] is not None:
        figures["Security, GBP/kW a year"] = found["price_gbp_kw"]
    figures |= response_figures(found["response"])
    return Statement(
        "Capacity credit",
        _headline(found),
        figures,
        found["notes"],
        tables,
        charts,
        sources,
        LEADING,
    )


def _kwh(value: float) -> str:
    return f"{value:,.2f}" if value >= 0.1 or not value else f"{value:.2g}"


def _by_method(*columns: tuple[str, Mapping[str, float], int | None]) -> Table:
    """A row for each method. Energies get the decimals that the least of them needs."""
    rows: list[list[Cell]] = [
        [name, *(values[key] for _, values, _ in columns)] for key, name in METHODS.items()
    ]
    decimals = {
        heading: _decimals(list(values.values())) if places is None else places
        for heading, values, places in columns
    }
    return Table(["Method", *decimals], rows, decimals)


def _decimals(values: Sequence[float]) -> int:
    least = min((value for value in values if value > 1e-9), default=1)
    return int(np.clip(1 - np.floor(np.log10(least)), 2, 6))


def _main_table(found: Found) -> Table:
    parts = found["eens_by_circuits_out_kwh"]
    one_out = {method: split["0"] + split["1"] for method, split in parts.items()}
    more_out = {method: sum(list(split.values())[2:]) for method, split in parts.items()}
    is_short_intact = any(split["0"] for split in parts.values())
    return _by_method(
        ("Credit, %", found["credit_percent"], 1),
        ("MW", found["credit_mw"], _decimals(list(found["credit_mw"].values())) + 1),
        ("Delivered, %", found["chance_of_delivery_percent"], 1),
        ("EENS, kWh", found["eens_kwh"], None),
        ("0-1 out" if is_short_intact else "1 out", one_out, None),
        ("2 out" if found["circuits"] == 2 else "2+ out", more_out, None),
        ("If uprated", found["uprated_eens_kwh"], None),
        ("Lost load, GBP", found["lost_load_gbp"], 0),
    )


def _peak_table(at_peak: Found) -> Table:
    names = {"alone": "Nothing", "with_facilities": "The facilities", "uprated": "Uprated circuits"}
    rows = [
        [name, at_peak["eens_kwh"][k], at_peak["lost_load_gbp"][k]] for k, name in names.items()
    ]
    decimals = {"EENS, kWh": _decimals(list(at_peak["eens_kwh"].values())), "Lost load, GBP": 0}
    return Table([f"At {at_peak['peak_mw']:g} MW, with", *decimals], rows, decimals)


def _reliability_table(rows: Sequence[Found]) -> Table:
    energies = [f"EENS: {name}" for name in (*METHODS.values(), "uprated")]
    cells = [
        [
            *(row["failure_rate"], row["repair_time_h"], *row["credit_percent"].values()),
            *(*row["eens_kwh"].values(), row["uprated_eens_kwh"]["p2_6"]),
        ]
        for row in rows
    ]
    decimals = _CREDITS | dict.fromkeys(energies, _decimals(cells[0][-len(energies) :]))
    return Table(["Failures a year", "Repair, h", *decimals], cells, decimals)


def _link_table(found: Found) -> Table:
    def interval(ends: Sequence[float] | None) -> str | None:
        return f"{ends[0]:z.2f} to {ends[1]:z.2f}" if ends else None

    rows = [
        [
            *(link_name(row), row["credit_mw"]["elcc"], row["security_lost_mw"]),
            *(interval(row["security_lost_interval_mw"]), row["security_lost_gbp"]),
            *(row["extra_lost_load_gbp"], row["facilities_to_match"] or "too many"),
        ]
        for row in found["links"]
    ]
    header = ["Point", "ELCC, MW", "Lost, MW", "95% interval", "GBP a year"]
    header += ["Lost load, GBP", "Facilities to match"]
    return Table(header, rows, dict(zip(header[1:], (2, 2, 0, 0, 0), strict=False)))


def _credit_chart(heading: str, x: Sequence[Any], rows: Sequence[Found]) -> Any:
    ys = {name: [row["credit_percent"][key] for row in rows] for key, name in METHODS.items()}
    return partial(lines, heading, "Credit, %", x, ys)


def _curve_chart(curve: DurationCurve) -> Any:

    shown = np.unique(np.linspace(1, len(curve.levels) - 1, 1000).astype(int))
    chart = figure(280, xaxis_title="% of the year", yaxis_title="% of the peak")
    chart.add_scatter(x=100 * curve.shares[shown], y=100 * curve.levels[shown], line_color=BLUE)
    return chart.update_traces(mode="lines").update_yaxes(rangemode="tozero")


def _headline(found: Found) -> str:
    count, links, credit = found["facilities"], found["links"], found["credit_mw"]
    parts = []
    powers = found["capacity_mw"], found["secure_peak_mw"], credit["elcc"], credit["p2_6"]
    capacity, secure, elcc, p2_6 = (power(round(1000 * mw, 2 * (mw < 0.1))) for mw in powers)
    parts.append(
        f"{count:,} {'facility' if count == 1 else 'facilities'} ({capacity} in all) can raise "
        f"the secure peak of {secure} by {elcc} at no more risk (ELCC). P2/6 allows {p2_6}, "
        f"which takes the expected energy not supplied from "
        f"{_kwh(found['eens_before_kwh'])} to {_kwh(found['eens_kwh']['p2_6'])} kWh a year."
    )
    if found["eens_kwh"]["elcc"] > found["eens_before_kwh"] * 1.001:
        parts[-1] = (
            f"The facilities get no credit by ELCC, as they add risk. At the secure peak they take "
            f"the expected energy not supplied from {_kwh(found['eens_before_kwh'])} to "
            f"{_kwh(found['eens_kwh']['elcc'])} kWh a year."
        )
    elif not found["islanding"] and not credit["elcc"]:
        parts.append("They get no credit, as at the secure peak only an island would need them.")
    if at_peak := found["at_peak"]:
        passed = [
            METHODS[method] for method, is_secure in at_peak["is_secure"].items() if is_secure
        ]
        parts.append(f"{at_peak['peak_mw']:g} MW is secure by {listed(passed or ['no method'])}.")
    parts += which_point(found)
    worst = max(links, key=lambda row: row["security_lost_mw"], default=None)
    if worst and worst["security_lost_mw"] > 0:
        parts.append(
            f"The worst point ({worst['link']}) loses {worst['security_lost_mw']:.2g} MW of that "
            f"security, worth GBP {worst['security_lost_gbp']:,.0f} a year."
        )
    return " ".join(parts + too_few(found))
