"""The command for a site's baseline."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import (
    Force,
    Json,
    MeterColumn,
    MeterFile,
    Out,
    Sheet,
    Stamps,
    Unit,
    Zone,
    option,
)
from cosim.cli.terminal import print_findings, reporting

app = typer.Typer()


@app.command()
def baseline(
    file: MeterFile,
    event: Annotated[
        list[str] | None, option("WHEN", 'Such as "2019-07-10 14:00-16:00". Repeatable.')
    ] = None,
    events: Annotated[Path | None, option("FILE", "With columns Start and End.")] = None,
    notice: Annotated[str, option("TIME", "Before each start; 30min if left out.")] = "30 min",
    contract: Annotated[str | None, option("POWER", "The contracted fall in demand.")] = None,
    ramp: Annotated[str, option("TIME", "From an event's start to its steady part.")] = "0 min",
    high: Annotated[int, option("X", "The days to average; 5 if left out.")] = 5,
    of: Annotated[int, option("Y", "The days to choose them from; 10 if left out.")] = 10,
    exclude: Annotated[
        list[str] | None, option("DAY", "Another day to leave out of baselines. Repeatable.")
    ] = None,
    hours: Annotated[
        str, option("FROM-TO", "With no events, when to test; 16:00-18:00 if left out.")
    ] = "16:00-18:00",
    unit: Unit = None,
    zone: Zone = None,
    stamps: Stamps = None,
    column: MeterColumn = None,
    sheet: Sheet = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Measure a site's response and payback in each event, or with none its baseline's error."""
    with reporting(as_json):
        from cosim.api import baselines

        reading = {"unit": unit, "zone": zone, "stamps": stamps, "column": column, "sheet": sheet}
        given: list[str | Path] = [*(event or ()), *([events] if events else ())]
        findings = baselines.baseline(
            file,
            given,
            notice=notice,
            contract=contract,
            ramp=ramp,
            high=high,
            of=of,
            exclude=exclude or (),
            hours=hours,
            **reading,
        )
        print_findings(findings, as_json, out, force, ["Response", "Errors"])
