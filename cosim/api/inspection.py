"""How a file is understood: a series, a list of homes, a day's profile or a network."""

import os
from pathlib import Path
from typing import Any

from cosim.api.series_inspection import series_found
from cosim.core.errors import InputError, Problem
from cosim.core.moments import parse_month
from cosim.core.words import counted
from cosim.input import enrolment_file
from cosim.input.arguments import one_of, parsed, require
from cosim.input.mpans import mpan_fault, names_mpan
from cosim.input.profile_file import Profile, profile_of
from cosim.input.series.layouts import UndatedError
from cosim.input.series.reading import Reading
from cosim.input.series.series_file import cells_of
from cosim.input.series_kinds import KINDS
from cosim.input.tables.column import Column
from cosim.input.tables.table_file import Table, read_rows
from cosim.report.statements import inspection as statements
from cosim.report.statements.statement import Findings
from cosim.scenarios.catalogue import BUNDLED


def inspect(
    file: str | Path,
    *,
    kind: str | None = None,
    unit: str | None = None,
    zone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
    month: str | None = None,
) -> Findings:
    """What `file` is taken for, and how it is read. A network may also be given by its name.

    The arguments are the options of `cosim inspect`. What a series leaves unsaid is listed under
    `doubts`. Raises `InputError` for a file that cannot be read.
    """
    from cosim.api.network_inspection import inspect_network, is_network

    first_day = parsed("--month", month, parse_month) if month else None
    how, path = Reading(unit, zone, stamps, column, sheet, first_day), Path(file)
    kind = kind and one_of("--kind", kind, KINDS)
    if is_network(file):
        require(str(file), how == Reading() and not kind, "is a network. Leave out the options.")
        return inspect_network(file)
    _refuse_scenarios(path)
    rows = read_rows(path, sheet)
    headers = [row for row in Table.of(rows).top if any(map(names_mpan, row))]
    if not kind and any(map(enrolment_file.heads_homes, headers)):
        _refuse_options(path, how, "a list of homes")
        return _homes(path, rows, sheet, has_assets=True)
    try:
        cells = cells_of(rows, first_day)
    except UndatedError:
        if not kind and headers:
            _refuse_options(path, how, "a list of homes")
            return _homes(path, rows, sheet, has_assets=False)
        if not kind and (profile := profile_of(rows)):
            _refuse_options(path, how, "a table with no dates")
            return _profile(path, rows, profile)
        raise
    about = _about(path, rows)
    del rows
    found = about | series_found(cells, kind, how)
    return Findings(found, statements.series_statement(found, path))


def _refuse_options(path: Path, how: Reading, what: str) -> None:
    for option in ("unit", "zone", "stamps", "column", "month"):
        fault = f"is {what}, and no time series. Leave out --{option}."
        require(str(path), getattr(how, option) is None, fault)


def _refuse_scenarios(path: Path) -> None:
    if os.path.isdir(path):
        fault = f"is a folder. Give a file, or for a run or a study use: cosim report {path}"
    elif path.suffix.lower() in (".yaml", ".yml") or (
        str(path) in BUNDLED and not os.path.exists(path)
    ):
        fault = f"is a scenario, and not data. Use: cosim check {path}"
    else:
        return
    raise InputError(Problem(fault, place=str(path)))


def _about(path: Path, rows: Column) -> dict[str, Any]:
    return {"file": str(path), "format": rows.form}


def _profile(path: Path, rows: Column, profile: Profile) -> Findings:
    found = _about(path, rows) | {
        "kind": "profile" if profile.step_ms else "table",
        "reasons": {"kind": profile.reason},
        "columns": {"values": profile.columns},
        "rows": profile.rows,
        "step_s": profile.step_ms and profile.step_ms / 1000,
        "days": profile.days,
        "notes": ["It has no dates, so it cannot be given where a dated series is needed."],
    }
    return Findings(found, statements.profile_statement(found, path))


def _homes(path: Path, rows: Column, sheet: str | None, has_assets: bool) -> Findings:
    identities = enrolment_file.read_identities(path, sheet)
    homes, first_rows = [], dict[str, int]()
    for row, mpan, postcode in identities:
        faults = [mpan_fault(mpan)]
        if postcode is not None and not enrolment_file.district(postcode):
            faults.append("the postcode is not valid")
        if (first := first_rows.setdefault(mpan, row)) != row:
            faults.append(f"the MPAN repeats row {first}")
        homes.append(
            {"row": row, "mpan": mpan, "postcode": postcode, "faults": list(filter(None, faults))}
        )
    assets, notes = None, list[str]()
    if has_assets:
        enrolled, notes = enrolment_file.read_homes(path, sheet)
        assets = {name: sum(h.assets[name] for h in enrolled) for name in enrolment_file.ASSETS}
    if faulty := sum(bool(home["faults"]) for home in homes):
        notes.append(f"Correct the {counted(faulty, 'row')} with faults before enrolling.")
    found = _about(path, rows) | {
        "kind": "enrolment",
        "reasons": {"kind": "it lists MPANs, and has no readings"},
        "rows": len(homes),
        "faulty_rows": faulty,
        "assets": assets,
        "homes": homes,
        "notes": notes,
    }
    return Findings(found, statements.homes_statement(found, path))
