"""The commands for Sustain-H."""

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

app = typer.Typer(
    name="sustain-h",
    help="Work out a Sustain-H baseline, enrolment or payment.",
    no_args_is_help=True,
)

_HOMES = typer.Argument(metavar="FILE", help="MPANs, postcodes and assets.")
_SEASON, _WINDOW = "winter|summer", "morning|evening"
Count = Annotated[int | None, option("N", "How many, in place of a file.")]
AssetMeters = Annotated[
    bool, typer.Option("--asset-meters", help="Leave out the homes' own demand.")
]
Profiles = Annotated[Path | None, option("FILE", "Each technology's kW, in place of the defaults.")]


@app.command()
def baseline(
    file: Annotated[Path | None, _HOMES] = None,
    homes: Count = None,
    chargers: Count = None,
    heat_pumps: Count = None,
    hybrid_heat_pumps: Count = None,
    batteries: Count = None,
    season: Annotated[str, option(_SEASON, "Winter if left out.")] = "winter",
    window: Annotated[str, option(_WINDOW, "Evening if left out.")] = "evening",
    target: Annotated[str | None, option("POWER", "Also find the capacity and its worth.")] = None,
    asset_meters: AssetMeters = False,
    profiles: Profiles = None,
    sheet: Sheet = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find a portfolio's baseline, from counts or an enrolment file."""
    with reporting(as_json):
        from cosim.api.sustain_h_portfolios import sustain_h_baseline

        findings = sustain_h_baseline(
            file,
            season=season,
            window=window,
            target=target,
            asset_meters=asset_meters,
            profiles=profiles,
            sheet=sheet,
            homes=homes,
            chargers=chargers,
            heat_pumps=heat_pumps,
            hybrid_heat_pumps=hybrid_heat_pumps,
            batteries=batteries,
        )
        print_findings(findings, as_json, out, force, ["Baselines"])


@app.command()
def enrol(
    file: Annotated[Path, _HOMES],
    zones: Annotated[Path, option("FILE", "The constraint zones, by postcode.")],
    season: Annotated[str, option(_SEASON, "The season to enrol for.")],
    other_portfolio: Annotated[
        list[Path] | None, option("FILE", "MPANs in another portfolio. Repeatable.")
    ] = None,
    other_product: Annotated[
        list[Path] | None, option("FILE", "MPANs serving another DSO product. Repeatable.")
    ] = None,
    asset_meters: AssetMeters = False,
    profiles: Profiles = None,
    sheet: Sheet = None,
    replaces: Annotated[Path | None, option("FILE", "For a change: the homes in force.")] = None,
    target: Annotated[str | None, option("POWER", "For a change: the target in force.")] = None,
    window: Annotated[str | None, option(_WINDOW, "For a change: that target's window.")] = None,
    asked: Annotated[str | None, option("DAY", "When the change is asked for.")] = None,
    last_asked: Annotated[str | None, option("DAY", "When the last change was asked for.")] = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Check which homes may join a portfolio, or what a change to it does."""
    with reporting(as_json):
        from cosim.api.sustain_h_portfolios import sustain_h_enrol

        findings = sustain_h_enrol(
            file,
            zones,
            season,
            other_portfolios=other_portfolio or (),
            other_products=other_product or (),
            asset_meters=asset_meters,
            profiles=profiles,
            sheet=sheet,
            replaces=replaces,
            target=target,
            window=window,
            asked=asked,
            last_asked=last_asked,
        )
        print_findings(findings, as_json, out, force, ["Rejected", "Baselines"])


@app.command()
def settle(
    file: MeterFile,
    baseline: Annotated[str, option("POWER", "Such as 528kW.")],
    target: Annotated[str, option("POWER", "Such as 450kW.")],
    window: Annotated[str, option(_WINDOW, "08:00-12:00 or 16:00-20:00, clock time.")],
    month: Annotated[str | None, option("YYYY-MM", "The month to pay, if it is in doubt.")] = None,
    derating: Annotated[float, option("FACTOR", "For the quality of data; 1 if left out.")] = 1.0,
    unit: Unit = None,
    zone: Zone = None,
    stamps: Stamps = None,
    column: MeterColumn = None,
    sheet: Sheet = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score each delivery day from a portfolio's meter file, and find the payment."""
    with reporting(as_json):
        from cosim.api.sustain_h_payments import sustain_h_settle

        reading = {"unit": unit, "zone": zone, "stamps": stamps, "column": column, "sheet": sheet}
        findings = sustain_h_settle(
            file, baseline, target, window, month=month, derating=derating, **reading
        )
        several = len(findings["months"]) > 1
        print_findings(findings, as_json, out, force, ["Months"] * several + ["Days"])
