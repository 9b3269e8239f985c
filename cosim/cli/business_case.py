"""The commands that value small customers' flexibility."""

from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from cosim.cli.options import Force, Json, Out
from cosim.cli.terminal import print_findings, reporting

app = typer.Typer(
    name="business-case",
    help="Value homes' and small businesses' flexibility, by three business cases.",
    no_args_is_help=True,
)

_TABLES = ["Typical flexibility", "Full flexibility", "Calls", "Years", "Limits", "Power flows"]
_TYPES = {"FILE": Path | None, "FILE...": list[Path] | None, "": bool}


def _panel(title: str, **options: tuple[str, str]) -> list[Parameter]:
    """From each option's metavar and meaning. Values stay text, for `business_case` to read."""
    parameters = []
    for name, (metavar, meaning) in options.items():
        flag = "--" + name.replace("_", "-")
        about = typer.Option(
            flag, metavar=metavar or None, help=meaning, show_default=False, rich_help_panel=title
        )
        kind: Any = Annotated[_TYPES.get(metavar, str | None), about]
        parameters.append(_parameter(name, kind, None if metavar else False))
    return parameters


def _parameter(name: str, kind: Any, default: object) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)


_RESPONSE = _panel(
    "Response",
    peak_reduction=("SHARE", "Of the network's peak, as in 0.05 or 5%; 5% if left out."),
    growth=("SHARE", "Of the peak each year; 2% if left out."),
    customer=("home|business", "Both if left out."),
    customer_peak=("POWER", "In place of 0.89kW and 22.15kW."),
    flexible=("SHARE", "Of a customer's peak, in place of 42% and 31%."),
    payback=("SHARE", "Of what is cut, an hour later, in place of 100% and 50%."),
)
_DATA = _panel(
    "Data",
    demand=("FILE...", "NESO's demand data, a substation's readings, or both."),
    column=("NAME", "ND or TSD; or the substation's column, if there are several."),
    unit=("kW|MW|kWh", "Of the substation's readings, if the file does not say."),
    zone=("London|UTC", "Of their times, if the file does not show."),
    stamps=("start|end", "Which end of its period a time marks."),
    sheet=("NAME", "The substation's sheet, if several have data."),
    prices=("FILE", "Imbalance prices, by settlement date and period."),
    typical_prices=("", "Use their means by month and time of day, whatever their dates."),
)
_CAP = _panel("Data", one_cap=("", "Hold every year under the highest year's cap, not its own."))
_NETWORKS = _panel(
    "Networks",
    check_networks=("", "Check the generic urban and rural networks by power flow."),
    network=("FILE", "Check a network file or name, whose loads are its peak."),
    network_peak=("POWER", "Of the connection, and of each network checked, as in 15MW."),
)
_TRIAD = _panel(
    "Triads",
    charge=("GBP/kW", "In place of the published 5.87, 19.83 and 26.76."),
    trigger=("POWER", "Warn of national peaks from this, as in 53.4GW."),
    warnings=("N", "Or tune the trigger to leave so many; 15 if left out."),
)
_INTERCONNECTION = _panel(
    "Interconnection",
    tariff=("NAME", "pessimistic, typical, best-typical, optimistic or best-optimistic."),
    super_red=("GBP/MWh", "In place of that tariff's rate, or the typical one's."),
    fixed_charge=("GBP/day", "Likewise."),
    capacity_charge=("GBP/MVA/day", "Likewise."),
    avoid_fixed=("", "The response avoids the fixed charge too."),
    agreed_capacity=("RATING", "As in 18MVA. If left out, it is lowered with the peak."),
    power_factor=("FACTOR", "At the peak; 1 if left out."),
)
_DEFERRAL = _panel(
    "Deferral",
    discount_rate=("SHARE", "7% if left out."),
    years_to_reinforcement=("YEARS", "Until the work is due without response; 0 if left out."),
    area=("urban|rural", "Whose published costs to use."),
    horizon=("YEARS", "Of those costs, from 10 to 30; 20 if left out."),
    cost=("GBP/MW", "In their place: a year's cost for each MW of network peak."),
)
# An option takes one value, so the files after the first of `--demand` arrive as arguments.
_MORE_FILES = Annotated[
    list[Path] | None, typer.Argument(metavar="FILE", help="More for --demand.")
]
_REST = [
    _parameter("more", _MORE_FILES, None),
    _parameter("out", Out, None),
    _parameter("force", Force, False),
    _parameter("as_json", Json, False),
]


def _add(case: str, meaning: str, own: list[Parameter]) -> None:
    def command(
        more: list[Path] | None, out: Path | None, force: bool, as_json: bool, **options: Any
    ) -> None:
        with reporting(as_json):
            from cosim.api.business_cases import business_case

            options["demand"] = [*(options["demand"] or ()), *(more or ())]
            print_findings(business_case(case, **options), as_json, out, force, _TABLES)

    command.__dict__["__signature__"] = Signature([*own, *_RESPONSE, *_DATA, *_NETWORKS, *_REST])
    command.__annotations__ = {}
    app.command(case, help=meaning)(command)


_add("triad", "Value the transmission charges that calls on triad warnings avoid.", _TRIAD)
_add(
    "interconnection",
    "Value the charges between neighbouring DNOs that a cap on demand avoids.",
    _INTERCONNECTION + _CAP,
)
_add(
    "deferral",
    "Find how long a cap on demand defers reinforcement, and its worth.",
    _DEFERRAL + _CAP,
)
_add(
    "stacked",
    "Value all three together, with calls that coincide counted and costed once.",
    _TRIAD + _INTERCONNECTION + _DEFERRAL + _CAP,
)
