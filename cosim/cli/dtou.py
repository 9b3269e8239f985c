"""The command that measures the response to a dynamic tariff."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force, Json, MeterColumn, Out, Sheet, Stamps, Unit, Zone, option
from cosim.cli.terminal import print_findings, reporting

app = typer.Typer()

_OF_OUTPUT = ("out", "force", "as_json")
_PRINTED = ("Response models", "Capacity contribution", "High prices")


@app.command()
def dtou(
    meters: Annotated[
        Path | None, typer.Argument(help="The tariff group: its homes' readings, or their mean.")
    ] = None,
    tariff: Annotated[Path | None, option("FILE", "High, Normal and Low, or prices.")] = None,
    control: Annotated[Path | None, option("FILE", "The control group, like METERS.")] = None,
    temperature: Annotated[Path | None, option("FILE", "Outdoors, in degrees C.")] = None,
    responses: Annotated[
        Path | None, option("FILE", "A table of events to fit the models to, with no trial.")
    ] = None,
    events: Annotated[str | None, option("KIND", "Only constraint, or only supplier.")] = None,
    normal_price: Annotated[
        str | None, option("PRICE", "Such as 11.76p/kWh, if it is not the commonest.")
    ] = None,
    homes: Annotated[
        list[int] | None, option("N", "Homes to find the capacity freed by. Repeatable.")
    ] = None,
    confidence: Annotated[str | None, option("SHARE", "For capacity; 99% if left out.")] = None,
    seed: Annotated[int, option("N", "Of the samples of peak risk.")] = 1,
    unit: Unit = None,
    zone: Zone = None,
    stamps: Stamps = None,
    column: MeterColumn = None,
    sheet: Sheet = None,
    control_column: Annotated[str | None, option("NAME", "As --column, for --control.")] = None,
    tariff_zone: Annotated[str | None, option("London|UTC", "London if left out.")] = None,
    temperature_zone: Annotated[
        str | None, option("London|UTC", "As --zone, for that file.")
    ] = None,
    temperature_column: Annotated[str | None, option("NAME", "As --column, for that file.")] = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Measure how homes answered a dynamic tariff, and what that is worth to a network."""
    given = {name: value for name, value in locals().items() if name not in _OF_OUTPUT}
    with reporting(as_json):
        from cosim.api import tariffs

        print_findings(tariffs.dtou(**given), as_json, out, force, _PRINTED)
