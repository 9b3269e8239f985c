"""The report's tables: links, auctions and payments. Each is a heading row and rows of text."""

import pandas as pd

from cosim.core.words import duration
from cosim.report.charts import clock_time
from cosim.results.tables import LINK_DROPS

Rows = list[tuple[str, ...]]
_MOST_ROWS = 16


def links(traffic: pd.DataFrame, by: str) -> Rows:
    """By `link_class`, or the worst of each `link`."""
    traffic = traffic.assign(dropped=traffic[list(LINK_DROPS)].sum(axis=1))
    crossed = traffic["messages"] - traffic["dropped"]
    traffic = traffic.assign(
        crossed=crossed, **{x: traffic[f"mean_{x}_ms"] * crossed for x in ("delay", "queue")}
    )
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
    rows: Rows = [("Buyer and window", "Need", "Offered", "Accepted", "Shortfall")]
    cleared = cleared.sort_values(["buyer", "start"]).groupby("buyer").head(_MOST_ROWS // 2)
    for row, start, end in zip(
        cleared.itertuples(), clock_time(cleared["start"]), clock_time(cleared["end"]), strict=True
    ):
        size, unit = (1, "kW") if row.buyer == "dso" else (1000, "MW in GB")
        amounts = (
            f"{kw / size:,.0f} {unit}"
            for kw in (row.need_kw, row.offered_kw, row.accepted_kw, row.shortfall_kw)
        )
        rows.append((f"{row.buyer.upper()}, {start:%d %b %H:%M} to {end:%H:%M}", *amounts))
    return rows


def payments(ledger: pd.DataFrame) -> Rows:
    """Sites and DERs are taken together, as homes already are."""
    rows: Rows = [("Payer and payee", "Availability", "Utilisation", "Total")]
    payee = ledger["payee"].replace({r"^site:.*": "sites", r"^der:.*": "DERs"}, regex=True)
    paid = (
        ledger.assign(payee=payee)
        .groupby(["payer", "payee", "reason"])["amount_gbp"]
        .sum()
        .unstack()
    )
    paid = paid.reindex(columns=["availability", "utilisation"]).fillna(0)
    for (payer, payee), gbp in sorted(paid.iterrows(), key=lambda item: ":" in item[0][0]):
        who = f"{payer if ':' in payer else payer.upper()} to {payee}".replace(":", " ")
        rows.append((who, *(f"£{amount:,.2f}" for amount in (*gbp, gbp.sum()))))
    return rows
