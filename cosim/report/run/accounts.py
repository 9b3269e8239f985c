"""The report's tables: links, markets and payments."""

from collections.abc import Iterable

import pandas as pd

from cosim.agents.sites.settings import KINDS
from cosim.core.words import duration
from cosim.report.plain_text import Rows
from cosim.report.time_charts import clock_time
from cosim.results.tables.messages import LINK_DROPS

_MOST_ROWS = 16
SERVICE_NAMES = {
    "constraint": "DSO",
    "reserve": "ESO reserve",
    "response": "ESO response",
    "triad": "Triads",
}
DELIVERED = ["contracted_kwh", "called_kwh", "due_kwh", "true_kwh", "paid_kwh"]
_NAMES = {"dso": "DSO", "eso": "ESO"}
_REASONS = {name: name.capitalize() for name in ("availability", "utilisation", "penalty", "triad")}
_REASONS |= {"sustain_h": "Sustain-H", "energy": "Energy", "imbalance": "Imbalance"}
_REASONS |= {
    f"{service}_{reason}": f"{service.capitalize()} {word}"
    for service in ("active", "reactive")
    for reason, word in (("availability", "held"), ("utilisation", "used"))
}


def totals(chunks: Iterable[pd.DataFrame], by: list[str], columns: list[str]) -> pd.DataFrame:
    parts = [chunk.groupby(by)[columns].sum() for chunk in chunks]
    return pd.concat(parts).groupby(by).sum().reset_index()


def link_totals(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A few rows for each link, whose delays can be added up."""
    parts = []
    for traffic in chunks:
        dropped = traffic[list(LINK_DROPS)].sum(axis=1)
        crossed = traffic["messages"] - dropped
        waits = {x: traffic[f"mean_{x}_ms"] * crossed for x in ("delay", "queue")}
        links = traffic.assign(dropped=dropped, crossed=crossed, **waits).groupby(
            ["link", "link_class"]
        )
        parts.append(links.sum(numeric_only=True).assign(max_delay_ms=links["max_delay_ms"].max()))
    return pd.concat(parts).reset_index()


def links(traffic: pd.DataFrame, by: str) -> Rows:
    """From `link_totals`: by `link_class`, or the worst of each `link`."""
    total = traffic.groupby(by).sum(numeric_only=True)
    total = total.assign(
        share=total["dropped"] / total["messages"],
        delay=total["delay"] / total["crossed"],
        queue=total["queue"] / total["crossed"],
        longest=traffic.groupby(by)["max_delay_ms"].max(),
    )
    rows: Rows = [
        (
            "Link",
            "Copies",
            "Mean delay",
            "Of which queueing",
            "Longest",
            "Lost",
            "Buffer full",
            "Link down",
            "Expired",
            "Dropped",
        )
    ]
    for name, link in (
        total.sort_values(["share", "delay"], ascending=False).head(_MOST_ROWS // 2).iterrows()
    ):
        delays = (
            "-" if pd.isna(ms) else duration(ms / 1000)
            for ms in link[["delay", "queue", "longest"]]
        )
        drops = (f"{link[cause]:,.0f}" for cause in LINK_DROPS)
        rows.append((name, f"{link['messages']:,.0f}", *delays, *drops, f"{link['share']:.1%}"))
    return rows


def auctions(cleared: pd.DataFrame) -> Rows:
    """Each service's first."""
    rows: Rows = [("Service and window", "Need", "Offered", "Accepted", "Shortfall", "£/MW/h")]
    cleared = cleared[cleared["need_kw"] + cleared["accepted_kw"] > 0]
    cleared = cleared.sort_values(["service", "start"]).groupby("service").head(_MOST_ROWS // 2)
    for row, start, end in zip(
        cleared.itertuples(), clock_time(cleared["start"]), clock_time(cleared["end"]), strict=True
    ):
        size, unit = (1, "kW") if row.buyer == "dso" else (1000, "MW in GB")
        amounts = (
            f"{kw / size:,.0f} {unit}"
            for kw in (row.need_kw, row.offered_kw, row.accepted_kw, row.shortfall_kw)
        )
        window = f"{SERVICE_NAMES[row.service]}, {start:%d %b %H:%M} to {end:%H:%M}"
        price = "-" if pd.isna(row.price_gbp_mwh) else f"{row.price_gbp_mwh:,.2f}"
        rows.append((window, *amounts, price))
    return rows


def deliveries(totals: pd.DataFrame) -> Rows:
    rows: Rows = [("kWh", "Under contract", "Called", "Due", "Truly given", "Paid for", "Of due")]
    for row in totals.itertuples():
        amounts = (f"{getattr(row, column):z,.0f}" for column in DELIVERED)
        share = f"{row.true_kwh / row.due_kwh:z.0%}" if row.due_kwh else "-"
        rows.append((f"{SERVICE_NAMES[row.service]}, {row.kind}", *amounts, share))
    return rows


def payments(ledger: pd.DataFrame) -> Rows:
    paid = _grouped(ledger).groupby(["payer", "payee", "reason"])["amount_gbp"].sum().unstack()
    paid = paid[[reason for reason in _REASONS if reason in paid]].fillna(0)
    rows: Rows = [("Payer and payee", *map(_REASONS.__getitem__, paid), "Total")]
    for (payer, payee), gbp in sorted(paid.iterrows(), key=lambda item: _rank(item[0][0])):
        rows.append((f"{payer} to {payee}", *map(_pounds, (*gbp, gbp.sum()))))
    return rows


def parties(ledger: pd.DataFrame, delivered: pd.DataFrame) -> Rows:
    """The last row shows that what is paid is received."""
    ledger = _grouped(ledger)
    owner = delivered["kind"].map(
        lambda k: k if k == "homes" else "sites" if k in KINDS else "DERs"
    )
    columns = [ledger.groupby(side)["amount_gbp"].sum() for side in ("payee", "payer")]
    books = pd.concat([*columns, delivered.groupby(owner)["own_cost_gbp"].sum()], axis=1).fillna(0)
    books = books.loc[sorted(books.index, key=_rank)]
    if len(books):
        books.loc["All"] = books.sum()
    rows: Rows = [("Party", "Income", "Paid out", "Balance", "Cost of answering", "Left")]
    for name, (income, paid, own) in books.iterrows():
        amounts = income, paid, income - paid, own, income - paid - own
        rows.append((name, *map(_pounds, amounts)))
    return rows


def conflicts(steps: pd.DataFrame, price_gbp_mwh: float) -> Rows:
    hours = (steps["end"] - steps["time"]) / pd.Timedelta(hours=1)
    groups = steps.assign(hours=hours, kwh=hours * steps["kw"]).groupby(["cause", "limit"])
    rows: Rows = [("Cause and limit", "From", "Minutes", "Most beyond it", "kWh to cut", "Cost")]
    for (cause, limit), own in sorted(groups, key=lambda g: -g[1]["kwh"].sum())[: _MOST_ROWS // 2]:
        kwh, points = own["kwh"].sum(), own["excess_percent"].max()
        rows.append(
            (
                f"{_NAMES.get(cause, cause)}: {limit}",
                f"{clock_time(own['time'])[0]:%d %b %H:%M}",
                f"{60 * own['hours'].sum():,.0f}",
                "-" if pd.isna(points) else f"{points:.1f} points",
                f"{kwh:,.1f}",
                _pounds(kwh * price_gbp_mwh / 1000),
            )
        )
    return rows


def _grouped(ledger: pd.DataFrame) -> pd.DataFrame:
    """Sites and DERs are taken together, as homes already are, and so are many aggregators."""
    names = {r"^site:.*": "sites", r"^der:.*": "DERs", **{f"^{k}$": v for k, v in _NAMES.items()}}
    sides = ledger[["payer", "payee"]]
    is_many = (
        sides["payee"][sides["payee"].str.startswith("aggregator")].nunique() > _MOST_ROWS // 2
    )
    names[r"^aggregator:(\d+)"] = "aggregators" if is_many else r"aggregator \1"
    return ledger.assign(**sides.replace(names, regex=True))


def _rank(party: str) -> tuple[int, str]:
    order = ("DSO", "ESO", "supplier", "aggregator", "")
    return next(n for n, start in enumerate(order) if party.startswith(start)), party


def _pounds(gbp: float) -> str:
    return f"£{gbp:z,.2f}".replace("£-", "-£")
