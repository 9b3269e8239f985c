"""The statement of a business case."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cosim.report.statements.business_charts import business_charts
from cosim.report.statements.business_headline import headline
from cosim.report.statements.statement import Cell, Found, Statement, Table
from cosim.studies.business.duty import Duty

_TITLES = {
    "triad": "Triad charges avoided",
    "interconnection": "Charges between DNOs avoided",
    "deferral": "Reinforcement deferred",
    "stacked": "Triads, interconnection and deferral, stacked",
}
_CALLS = {
    "service": "Calls for",
    "customer": "Customer",
    "half_hours": "Half hours",
    "knock_on_half_hours": "Knock-on",
    "calls_per_customer": "Each takes",
    "firm_calls_per_customer": "Firm",
    "deepest_cut_kw_per_kw": "Deepest, kW/kW",
    "peak_percent": "Peak, %",
    "peak_without_knock_on_percent": "If no knock-on",
}
_YEARS = {
    "year": "Year",
    "customer": "Customer",
    "peak_mw": "Peak, MW",
    "half_hours": "Half hours",
    "calls_per_customer": "Each takes",
    "triads_caught": "Triads caught",
}
_MONEY = {
    "imbalance_cost_gbp_per_kw": "Imbalance cost/kW",
    "gbp_per_kw": "Net per kW",
    "gbp_per_customer": "Per customer",
    "gbp_per_call": "Per call",
    "firm_gbp_per_customer": "Firm, per customer",
}
_FLOWS = {
    "network": "Network",
    "condition": "Condition",
    "response": "Response",
    "peak_mw": "Peak, MW",
    "max_loading_percent": "Loading, %",
    "min_voltage_pu": "Lowest, pu",
    "within_limits": "In limits",
    "when": "Reinforce in year",
}
_LIMITS = {
    "network": "Network",
    "condition": "Condition",
    "limited_by": "Limited by",
    "peak_mw": "Peak, MW",
    "limit_mw": "Limit, MW",
}
_TARIFFS = {
    "name": "Tariff",
    "super_red_gbp_mwh": "Super red, GBP/MWh",
    "fixed_gbp_day": "Fixed, GBP/day",
    "capacity_gbp_mva_day": "Capacity, GBP/MVA/day",
    "avoids_fixed": "Fixed is avoided",
}


def business_statement(
    found: Found, duties: Mapping[str, Duty], sources: Sequence[Path]
) -> Statement:
    """`duties` are by customer."""
    prefixed = found["case"] == "stacked"
    values = [
        row | {"name": f"{row['case']}: " * prefixed + row["scenario"]} for row in found["values"]
    ]
    # Firm values would repeat their neighbours if no cut is deeper than the response.
    is_deeper = any(duty.is_deeper for duty in duties.values())
    money, calls = (
        {key: name for key, name in headings.items() if is_deeper or "firm" not in key}
        for headings in (_MONEY, _CALLS)
    )
    tenths = dict.fromkeys(list(calls)[2:], 1)
    flows = [
        network | row | {"when": _year(row["reinforcement_year"])}
        for network in found["networks"]
        for row in network["responses"]
    ]
    customers = [
        [name, each["peak_kw"], 100 * each["flexible_share"], 100 * each["payback_share"]]
        for name, each in found["customers"].items()
    ]
    tariffs = [{"name": name} | tariff for name, tariff in found.get("tariffs", {}).items()]
    tables = {
        "Typical flexibility": _values(values, "typical", money),
        "Full flexibility": _values(values, "full", money),
        "Calls": _table(found["calls"], calls, **tenths | {"deepest_cut_kw_per_kw": 2}),
        "Years": _table(found["years"], _YEARS, calls_per_customer=1),
        "Power flows": _table(flows, _FLOWS, peak_mw=2, max_loading_percent=1, min_voltage_pu=4),
        "Limits": _table(found["networks"], _LIMITS, peak_mw=2, limit_mw=2),
        "Customers": Table(("Customer", "Peak, kW", "Flexible, %", "Paid back, %"), customers),
        "Tariffs": _table(tariffs, _TARIFFS),
    }
    return Statement(
        _TITLES[found["case"]],
        headline(found),
        _figures(found),
        found["notes"],
        {title: table for title, table in tables.items() if table.rows},
        business_charts(found, values, duties),
        sources,
    )


def _values(values: Sequence[Found], flexibility: str, money: Mapping[str, str]) -> Table:
    rows = [row | row[flexibility] for row in values if row["gbp_per_kw"] is not None]
    headings = {"name": f"GBP a year, {flexibility}", "customer": "Customer", **money}
    return _table(rows, headings, **dict.fromkeys(money, 2) | {"gbp_per_call": 3})


def _table(rows: Sequence[Found], headings: Mapping[str, str], **decimals: int) -> Table:
    """Without the columns of which nothing is known."""
    known = {k: name for k, name in headings.items() if any(row[k] is not None for row in rows)}
    return Table.of(rows, known, **{key: n for key, n in decimals.items() if key in known})


def _figures(found: Found) -> dict[str, Cell]:
    figures: dict[str, Cell] = {"Peak reduction, %": 100 * found["peak_reduction"]}
    if "deferral_years" in found or found["networks"]:
        figures["Growth, % a year"] = 100 * found["growth"]
    if "deferral_years" in found:
        years = found["deferral_years"]
        figures |= {
            "Discount rate, %": 100 * found["discount_rate"],
            "Work due in, years": found["years_to_reinforcement"],
            "Deferred by, years": "for ever" if years is None else round(years, 1),
            "Cost averted, %": round(found["averted_percent"], 1),
        }
    for name, gbp in found.get("triad_charges_gbp_kw", {}).items():
        figures[f"Triad charge ({name}), GBP/kW"] = gbp
    for name, gbp in found.get("reinforcement_costs_gbp_mw", {}).items():
        figures[f"Reinforcement ({name}), GBP/MW a year"] = gbp
    return figures


def _year(year: int | None) -> str | int:
    return "never" if year is None else year or "now"
