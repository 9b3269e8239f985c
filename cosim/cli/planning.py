"""The commands that say how far a planner can depend on flexibility."""

from collections.abc import Callable
from inspect import Signature, signature, unwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import cosim
from cosim.cli.options import Force, Json, MeterColumn, Out, Sheet, option
from cosim.cli.terminal import print_findings, reporting

app = typer.Typer()

Response = Annotated[
    str | None,
    typer.Argument(
        help="What a site gives: demand (if left out), diesel, chp, hvac, summer-hvac or pumping; "
        "a file of events or probabilities; a sweep's folder; or a list like 0=10%,0.5=5%,1=85%.",
        show_default=False,
    ),
]


def _usual(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def _shared(
    response: Response = None,
    portfolio: Annotated[
        list[str] | None, option("SITES|FILE", "Mixed sites, as in diesel:3x2MW,hvac:10x200kW.")
    ] = None,
    aggregators: Annotated[
        int | None, option("M", "Spread the sites over so many, which may fail.")
    ] = None,
    aggregator_failure: Annotated[
        str | None, option("SHARE", "The chance that one fails; 0.5% if left out.")
    ] = None,
    clip: Annotated[
        bool, typer.Option(help="Hold each response between nothing and its contract.")
    ] = True,
    kind: Annotated[
        str | None, option("NAME", "Use only this kind of site from the file or sweep.")
    ] = None,
    point: Annotated[
        int | None, option("N", "The sweep's point to set others against; its best.")
    ] = None,
    price: Annotated[
        str | None, option("GBP/kW", "A year of a kW, to value a sweep's links; 34.")
    ] = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Declares the options that both commands have."""


def _command(own: Callable[..., None]) -> None:
    """`own` declares a command's help and its other options, and is named for its Python twin."""

    def command(out: Path | None, force: bool, as_json: bool, **options: Any) -> None:
        with reporting(as_json):
            findings = unwrap(getattr(cosim, own.__name__))(**options)  # whose errors name flags
            print_findings(findings, as_json, out, force, findings.statement.leading)

    parameters = [each for part in (own, _shared) for each in signature(part).parameters.values()]
    command.__dict__["__signature__"] = Signature(parameters)
    command.__annotations__ = {}
    app.command(own.__name__.replace("_", "-"), help=own.__doc__)(command)


@_command
def commitment(
    target: Annotated[
        str | None, option("N|POWER", "In contracts, or as in 5MW with --size.")
    ] = None,
    sites: Annotated[int | None, option("N", "What can so many be depended on for?")] = None,
    confidence: Annotated[str, _usual("SHARE", "The chance of reaching it.")] = "99%",
    size: Annotated[str | None, option("POWER", "Each site's contract.")] = None,
) -> None:
    """Find how many sites a target needs, and what so many can be depended on for."""


@_command
def capacity_credit(
    circuits: Annotated[int, _usual("N", "Like circuits that feed the demand.")] = 2,
    rating: Annotated[str, _usual("MVA", "Of each circuit.")] = "15MVA",
    failure_rate: Annotated[str, _usual("RATE", "Each one's failures a year.")] = "0.1",
    repair_time: Annotated[str, _usual("TIME", "Its mean time to repair.")] = "24h",
    facilities: Annotated[int | None, option("N", "Under contract; 3 if left out.")] = None,
    size: Annotated[str | None, option("POWER", "Each one's contract; 1MW if left out.")] = None,
    coincidence: Annotated[str, _usual("SHARE", "The chance that all give the same.")] = "0",
    islanding: Annotated[bool, typer.Option(help="Whether generators run with no circuit.")] = True,
    demand: Annotated[Path | None, option("FILE", "A year of demand, for its shape.")] = None,
    column: MeterColumn = None,
    sheet: Sheet = None,
    curve: Annotated[Path | None, option("FILE", "Or a curve, as share_of_year,demand.")] = None,
    load_factor: Annotated[str | None, option("SHARE", "Stretch the curve to this.")] = None,
    peak: Annotated[str | None, option("POWER", "Also judge this peak demand.")] = None,
    uncertain: Annotated[
        str | None, option("INPUTS", "Of knee,repair-time,failure-rate; the first two if left out.")
    ] = None,
    lost_load: Annotated[str, _usual("GBP/kWh", "The value of lost load.")] = "16",
    confidence: Annotated[str, _usual("SHARE", "For the dependable response.")] = "90%",
) -> None:
    """Find how much more demand facilities make secure, by P2/6, ELCC, EFC and ENC."""
