"""The report's sections on auctions, delivery and money."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.core.units import PRICE
from cosim.report.charts import BLUE, GREEN, GREY, ORANGE, PINK, figure
from cosim.report.figure import Figure
from cosim.report.run import accounts
from cosim.report.time_charts import clock_time, line
from cosim.results.folder import RunFolder
from cosim.services.auction import expected_price

LINKED = ("prices", "delivery")
_COLOURS = {"constraint": BLUE, "reserve": GREEN, "response": PINK}
_MOST_STEPS = 1000


def market_sections(run: RunFolder) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    auctions, charts = run.table("auctions"), {}
    ledger = accounts.totals(run.chunks("ledger"), ["payer", "payee", "reason"], ["amount_gbp"])
    delivered = accounts.totals(
        run.chunks("deliveries"), ["service", "kind"], [*accounts.DELIVERED, "own_cost_gbp"]
    )
    priced = auctions.dropna(subset="price_gbp_mwh")
    for buyer, dearest in priced.groupby("buyer")["price_gbp_mwh"].idxmax().items():
        start = priced.at[dearest, "start"]
        bids = run.table("bids", ("buyer", "==", buyer), ("start", "==", start), ("weight", ">", 0))
        if len(bids):
            charts[f"{buyer}_supply"] = _supply_curve(bids, buyer)
    if len(priced):
        charts["prices"] = _prices(priced)
    if len(by_time := accounts.totals(run.chunks("deliveries"), ["time"], accounts.DELIVERED)):
        charts["delivery"] = _delivery(by_time)
    conflict_price = PRICE.parse(run.scenario["markets"]["conflict_price"])
    return charts, {
        "auctions": accounts.auctions(auctions),
        "deliveries": accounts.deliveries(delivered),
        "parties": accounts.parties(ledger, delivered),
        "payments": accounts.payments(ledger),
        "conflicts": accounts.conflicts(run.table("conflicts"), conflict_price),
    }


def _supply_curve(bids: pd.DataFrame, buyer: str) -> Figure:
    """Cheapest first, with what was accepted of each bid before the rest of it."""
    start, end = clock_time(bids[["start", "end"]].iloc[0])
    bids = bids.assign(price=expected_price(bids, buyer) / bids["weight"]).sort_values("price")
    parts_kw = np.column_stack([bids["accepted_kw"], bids["offered_kw"] - bids["accepted_kw"]])
    ends_kw = np.append(0, (parts_kw * bids[["weight"]].to_numpy()).cumsum())
    title = f"{buyer.upper()}, {start:%d %b %H:%M} to {end:%H:%M}: kW in the area"
    highest = 2 * bids.loc[bids["accepted_kw"] > 0, "price"].max()
    chart = figure(
        300,
        xaxis={"title": title + ", by effect" * (buyer == "dso"), "rangemode": "tozero"},
        yaxis={
            "title": "Price, £/MW/h",
            "range": [0, 1.05 * np.fmin(highest, bids["price"].max())],
        },
    )
    stride = len(bids) // _MOST_STEPS + 1
    for part, name, style in (
        (1, "Not taken", {"color": GREY, "width": 1.5}),
        (
            0,
            "Accepted",
            {"color": _COLOURS["constraint" if buyer == "dso" else "reserve"], "width": 5},
        ),
    ):
        rows = np.flatnonzero(parts_kw[:, part] > 1e-6)[::stride]
        price, gaps = bids["price"].to_numpy()[rows], np.full(len(rows), np.nan)
        x = np.column_stack([ends_kw[2 * rows + part], ends_kw[2 * rows + part + 1], gaps]).ravel()
        y, kinds = np.column_stack([price, price, gaps]).ravel(), bids["kind"].to_numpy()[rows]
        chart.add_scatter(x=x, y=y, name=name, mode="lines", line=style, text=kinds.repeat(3))
    return chart


def _prices(auctions: pd.DataFrame) -> Figure:
    chart = figure(280, yaxis={"title": "Price, £/MW/h", "rangemode": "tozero"}, showlegend=True)
    for service, own in auctions.groupby("service"):
        x = np.column_stack([clock_time(own[side]) for side in ("start", "end", "end")]).ravel()
        y = np.outer(own["price_gbp_mwh"], [1, 1, np.nan]).ravel()
        style = {
            "color": _COLOURS[service],
            "width": 3,
            "dash": "dot" if service == "response" else "solid",
        }
        chart.add_scatter(x=x, y=y, name=accounts.SERVICE_NAMES[service], mode="lines", line=style)
    return chart


def _delivery(totals: pd.DataFrame) -> Figure:
    chart = figure(300, yaxis={"title": "kW, by the half hour"}, hovermode="x unified")
    kw = 2 * totals.set_index("time")
    kw.loc[kw.index[-1] + pd.Timedelta(minutes=30)] = 0
    kw = kw.asfreq("30min", fill_value=0)
    line(chart, kw["contracted_kwh"], "Under contract", GREY, 1)
    line(chart, kw["called_kwh"], "Called", BLUE, dash="dot")
    line(chart, kw["true_kwh"], "Truly given", BLUE)
    line(chart, kw["paid_kwh"], "Paid for", ORANGE)
    return chart
