"""The report's section on what homes tell the ESO."""

from typing import Any

import pandas as pd

from cosim.agents.households.relay_settings import CYCLING_GROUPS
from cosim.report.charts import BLUE, GREEN, ORANGE, figure
from cosim.report.figure import Figure
from cosim.report.plain_text import Rows
from cosim.report.time_charts import line
from cosim.results.folder import RunFolder

LINKED = ("picture", "held")
_SCHEMES = (
    "No reports",
    "Scheme 1: every meter, every minute",
    "Scheme 2: meters, on change",
    "Scheme 3: summed at the transformer",
    "Scheme 4: summed at the transformer, on change",
    "Scheme 5: summed at the substation",
)
_TIERS = {"nan": "NAN, from meters", "man": "MAN, from transformers", "wan": "WAN, to the ESO"}


def metering_section(run: RunFolder) -> tuple[dict[str, Figure], dict[str, Any]]:
    """The charts, and the template's other values."""
    picture, reports = run.table("picture").set_index("time"), run.table("reports")
    scheme = run.scenario["metering"]["reporting"]["scheme"]
    values = {"scheme": _SCHEMES[scheme], "traffic_rows": _traffic(reports, run.summary)}
    if picture.empty:
        return {}, values
    seen, held = (
        figure(300, yaxis={"title": title, "rangemode": "tozero"}, hovermode="x unified")
        for title in ("Sheddable, MW in GB", "On generators, MW")
    )
    for group, colour in zip(CYCLING_GROUPS, (BLUE, ORANGE, GREEN), strict=True):
        if picture[f"true_{group}_mw"].any():
            line(seen, picture[f"true_{group}_mw"], f"{group.capitalize()}, true", colour, 1.2)
            line(
                seen,
                picture[f"seen_{group}_mw"],
                f"{group.capitalize()}, as seen",
                colour,
                dash="dot",
            )
    line(held, picture["held_mw"], "Held", BLUE)
    line(held, picture["ideal_mw"], "With a perfect picture", "black", 1.2)
    return {"picture": seen, "held": held}, values


def _traffic(reports: pd.DataFrame, summary: dict[str, Any]) -> Rows:
    heading = ("Tier", "Messages", "Values", "Bytes", "Peak values a minute", "In GB, MB a day")
    rows: Rows = [heading]
    for tier, name in _TIERS.items() if summary and len(reports) else ():
        counts = reports.loc[reports["tier"] == tier, ["messages", "values", "bytes"]].sum()
        peak = f"{summary[f'{tier}_peak_values']:,.0f} " + ("in GB" if tier == "wan" else "on one")
        a_day = f"{summary[f'{tier}_gb_bytes_a_day'] / 1e6:,.0f}"
        rows.append((name, *(f"{count:,}" for count in counts), peak, a_day))
    return rows
