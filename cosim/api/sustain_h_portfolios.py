"""Sustain-H on an aggregator's own files: a portfolio's homes, baseline and contract."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from cosim.core.moments import parse_date
from cosim.core.units import POWER
from cosim.core.words import counted, kilowatts, listed, some
from cosim.input import enrolment_file
from cosim.input.arguments import one_of, parsed, require
from cosim.input.enrolment_file import Home
from cosim.report.statements.statement import Cell, Findings, Statement, Table
from cosim.services import sustain_h
from cosim.services.enrolment import Rules, count_assets
from cosim.services.sustain_h import LEAST_CAPACITY_KW, SEASONS, WINDOWS
from cosim.services.sustain_h_months import Contract

_OURS = "our own default"


def sustain_h_baseline(
    file: str | Path | None = None,
    *,
    season: str = "winter",
    window: str = "evening",
    target: str | None = None,
    asset_meters: bool = False,
    profiles: str | Path | None = None,
    sheet: str | None = None,
    homes: int | None = None,
    chargers: int | None = None,
    heat_pumps: int | None = None,
    hybrid_heat_pumps: int | None = None,
    batteries: int | None = None,
) -> Findings:
    """The baseline of an enrolment file, or of counts. Raises `InputError` for bad input."""
    season, window = one_of("--season", season, SEASONS), one_of("--window", window, WINDOWS)
    portfolio, notes = count_assets([]), []
    counts = homes, chargers, heat_pumps, hybrid_heat_pumps, batteries
    given = {name: n for name, n in zip(portfolio, counts, strict=True) if n is not None}
    for name, count in given.items():
        option = f"--{name.replace('_', '-')}"
        require(option, file is None, "is counted from the file. Leave out one or the other.")
        require(option, count >= 0, "is below zero. Give a count.")
    if file is None:
        fault = "is needed. Give counts, such as --homes 100 --chargers 60, or an enrolment file."
        require("--homes", given.get("homes") or (asset_meters and given), fault)
        portfolio |= given
        if portfolio["homes"] > sum(portfolio.values()) - portfolio["homes"]:
            notes.append("There are fewer assets than homes, but each home needs one to enrol.")
    else:
        rows, notes = enrolment_file.read_homes(Path(file), sheet)
        reasons = Rules(season, None, {}, ()).reasons(rows)
        portfolio = count_assets(_accepted(rows, reasons))
        faults = [f"row {h.row} ({why[0]})" for h, why in zip(rows, reasons, strict=True) if why]
        if faults:
            notes.append(f"Not counted: {some(faults)}.")
        notes.append("Zones and other portfolios are not checked here: sustain-h enrol does that.")
    periods = _periods(portfolio, asset_meters, profiles)
    chosen = periods[season, window]
    answer = chosen | {"counts": portfolio, "asset_meters": asset_meters}
    headline = f"The baseline for the {season} {window} is {kilowatts(chosen['baseline_kw'])}."
    figures: dict[str, Cell] = {"Baseline, kW": chosen["baseline_kw"]}
    if target is not None:
        contract = contract_of(window, chosen["baseline_kw"], target, 1, notes)
        answer |= {"target_kw": contract.target_kw, "capacity_kw": contract.capacity_kw}
        answer["most_payment_gbp"] = round(sustain_h.payment_gbp(contract.capacity_kw, 1), 2)
        headline += (
            f" A target of {kilowatts(contract.target_kw)} contracts "
            f"{kilowatts(contract.capacity_kw)}, "
            f"which earns up to GBP {answer['most_payment_gbp']:,.2f} a month."
        )
        figures |= {"Target, kW": contract.target_kw, "Capacity, kW": contract.capacity_kw}
    notes += _profile_notes(list(periods.values()), asset_meters)
    tables = {"Baselines": _periods_table(list(periods.values()))}
    figures |= _count_figures(portfolio)
    sources = _paths(file, profiles)
    statement = Statement("Sustain-H baseline", headline, figures, notes, tables, {}, sources)
    return Findings(answer | {"periods": list(periods.values()), "notes": notes}, statement)


def sustain_h_enrol(
    file: str | Path,
    zones: str | Path,
    season: str,
    *,
    other_portfolios: Sequence[str | Path] = (),
    other_products: Sequence[str | Path] = (),
    asset_meters: bool = False,
    profiles: str | Path | None = None,
    sheet: str | None = None,
    replaces: str | Path | None = None,
    target: str | None = None,
    window: str | None = None,
    asked: str | date | None = None,
    last_asked: str | date | None = None,
) -> Findings:
    """Which homes may join, why the rest may not, and the baselines of those that do.

    To change a portfolio, give the file that this one `replaces`, with its `target` and `window`
    and the day on which the change is `asked` for. Raises `InputError` for bad input.
    """
    season = one_of("--season", season, SEASONS)
    needed = {"--replaces": replaces, "--target": target, "--window": window, "--asked": asked}
    for option, value in needed.items():
        fault = f"is needed for a change, which takes {listed(needed)}."
        require(option, value or not (last_asked or any(needed.values())), fault)
    elsewhere = {m: p.name for p in _paths(*other_portfolios) for m in enrolment_file.read_mpans(p)}
    serving = {mpan for path in _paths(*other_products) for mpan in enrolment_file.read_mpans(path)}
    rules = Rules(season, enrolment_file.read_zones(Path(zones)), elsewhere, serving)
    homes, notes = enrolment_file.read_homes(Path(file), sheet)
    reasons = rules.reasons(homes)
    accepted = _accepted(homes, reasons)
    portfolio = count_assets(accepted)
    periods = _periods(portfolio, asset_meters, profiles)
    in_season = [periods[season, each] for each in WINDOWS]
    records = [_home_record(h, why, rules) for h, why in zip(homes, reasons, strict=True)]
    answer: dict[str, Any] = {"season": season, "accepted": len(accepted)}
    answer |= {"rejected": len(homes) - len(accepted), "counts": portfolio, "periods": in_season}
    headline = f"{len(accepted):,} of {counted(len(homes), 'home')} can enrol for the {season}."
    figures = _count_figures(portfolio)
    if replaces and target and window:
        window, starts = one_of("--window", window, WINDOWS), _change_day(asked, last_asked, season)
        # Those in force were checked against other portfolios and products when they joined.
        earlier = enrolment_file.read_homes(Path(replaces))[0]
        earlier = _accepted(earlier, Rules(season, rules.zones, {}, ()).reasons(earlier))
        was_kw = _periods(count_assets(earlier), asset_meters, profiles)[season, window][
            "baseline_kw"
        ]
        contract = contract_of(window, was_kw, target, 1, notes)
        baseline_kw = periods[season, window]["baseline_kw"]
        target_kw = round(baseline_kw - contract.capacity_kw, 9)
        old, new = ({home.mpan for home in each} for each in (earlier, accepted))
        answer["change"] = {
            "from": str(starts),
            "window": window,
            "joined": sorted(new - old),
            "left": sorted(old - new),
            "previous_baseline_kw": was_kw,
            "previous_target_kw": contract.target_kw,
            "baseline_kw": baseline_kw,
            "capacity_kw": contract.capacity_kw,
            "target_kw": target_kw,
        }
        headline += (
            f" From {starts} the {window} baseline moves from {kilowatts(was_kw)} to "
            f"{kilowatts(baseline_kw)}. "
            f"The capacity stays at {kilowatts(contract.capacity_kw)}, so the target moves from "
            f"{kilowatts(contract.target_kw)} to {kilowatts(target_kw)}."
        )
        figures |= {"Change from": starts, "Joined": len(new - old), "Left": len(old - new)}
        notes += ["The new target is below zero, so the homes would have to export."] * (
            target_kw < 0
        )
    for period in in_season:
        if period["baseline_kw"] < LEAST_CAPACITY_KW:
            notes.append(
                f"The {period['window']} baseline is under the {kilowatts(LEAST_CAPACITY_KW)} of "
                "capacity that a portfolio should reach."
            )
    for paths, option in ((other_portfolios, "portfolio"), (other_products, "product")):
        notes += [f"No list of homes in another {option} was given (--other-{option})."] * (
            not paths
        )
    notes += _profile_notes(in_season, asset_meters)
    known = {"row": "Row", "mpan": "MPAN", "postcode": "Postcode"}
    assets = {name: _title(name) for name in enrolment_file.ASSETS}
    refused = [r | {"reasons": "; ".join(r["reasons"])} for r in records if r["reasons"]]
    tables = {
        "Baselines": _periods_table(in_season),
        "Rejected": Table.of(refused, known | {"reasons": "Why"}),
        "Accepted": Table.of(
            [record for record in records if record["accepted"]],
            known | {"zone": "Zone", "zone_name": "Zone name"} | assets,
        ),
    }
    sources = _paths(file, zones, replaces, profiles, *other_portfolios, *other_products)
    statement = Statement("Sustain-H enrolment", headline, figures, notes, tables, {}, sources)
    return Findings(answer | {"homes": records, "notes": notes}, statement)


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _paths(*files: str | Path | None) -> list[Path]:
    return [Path(file) for file in files if file is not None]


def _count_figures(portfolio: Mapping[str, int]) -> dict[str, Cell]:
    return {_title(name): count for name, count in portfolio.items()}


def contract_of(
    window: str, baseline_kw: float, target: str, derating: float, notes: list[str]
) -> Contract:
    contract = Contract(window, baseline_kw, parsed("--target", target, POWER.parse), derating)
    fault = f"is not below the baseline of {kilowatts(baseline_kw)}. Give the demand to keep under."
    require("--target", contract.capacity_kw > 0, fault)
    if contract.capacity_kw < LEAST_CAPACITY_KW:
        notes.append(
            f"The capacity of {kilowatts(contract.capacity_kw)} is under the "
            f"{kilowatts(LEAST_CAPACITY_KW)} that a portfolio should reach, so the DSO may not "
            "contract it."
        )
    return contract


def _periods(
    portfolio: Mapping[str, int], asset_meters: bool, profiles: str | Path | None
) -> dict[tuple[str, str], dict[str, Any]]:
    """The baseline of each of the four delivery periods."""
    own = enrolment_file.read_profiles(Path(profiles), list(SEASONS), WINDOWS) if profiles else {}
    periods = {}
    for period in ((season, window) for season in SEASONS for window in WINDOWS):
        given = own.get(period, {})
        profile = sustain_h.profile(*period, given)
        parts_kw = sustain_h.baseline_parts_kw(portfolio, profile, asset_meters)
        default = "published" if period == sustain_h.PUBLISHED_PERIOD else _OURS
        partly = any(parts_kw[name] and name not in given for name in sustain_h.PROFILED)
        periods[period] = {
            "baseline_kw": round(sum(parts_kw.values()), 9),
            "season": period[0],
            "window": period[1],
            "source": "your profile" + f" and {default}" * partly if given else default,
            "each_kw": profile,
            "parts_kw": {name: round(kw, 9) for name, kw in parts_kw.items()},
        }
    return periods


def _periods_table(periods: Sequence[Mapping[str, Any]]) -> Table:
    parts = {name: f"{_title(name)}, kW" for name in periods[0]["each_kw"]}
    headings = {"season": "Season", "window": "Window", "source": "Profile"} | parts
    rows = [{**period, **period["parts_kw"]} for period in periods]
    return Table.of(rows, headings | {"baseline_kw": "Baseline, kW"})


def _profile_notes(periods: Sequence[Mapping[str, Any]], asset_meters: bool) -> list[str]:
    notes = ["With asset meters, the homes' own demand is left out."] * asset_meters
    if any(_OURS in period["source"] for period in periods):
        notes.append(
            "Only the winter evening's figures are published. Our own defaults for the rest are "
            "estimates, not the DSO's: for a contract, give its figures with --profiles."
        )
    return notes


def _accepted(homes: Sequence[Home], reasons: Sequence[Sequence[str]]) -> list[Home]:
    return [home for home, why in zip(homes, reasons, strict=True) if not why]


def _home_record(home: Home, reasons: list[str], rules: Rules) -> dict[str, Any]:
    zone = rules.zone(home)
    record = {"row": home.row, "mpan": home.mpan, "postcode": home.postcode, **home.assets}
    place = {"zone": zone and zone.code, "zone_name": zone and zone.name}
    return record | place | {"accepted": not reasons, "reasons": reasons}


def _change_day(asked: object, last_asked: object, season: str) -> date:
    starts = sustain_h.change_starts(parsed("--asked", asked, parse_date))
    fault = f"gives a change from {starts}, outside the {season}. Enrol afresh for a new season."
    require("--asked", sustain_h.season_of(starts) == season, fault)
    if last_asked:
        last = sustain_h.change_starts(parsed("--last-asked", last_asked, parse_date))
        fault = f"is too soon, as a portfolio may change once a month. Ask again from {last}."
        require("--asked", starts > last, fault)
    return starts
