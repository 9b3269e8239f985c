"""The statements of how a file was understood."""

from pathlib import Path

from cosim.core.units import SECOND, TIME
from cosim.core.words import counted, listed, some
from cosim.report.statements.statement import Found, Statement, Table

_KINDS = {"meter": "meter readings", "demand": "national demand", "prices": "imbalance prices"}
_KINDS |= {"tariff": "a tariff", "temperature": "temperatures", "frequency": "system frequency"}
_TAKEN = {
    "unit": "Unit",
    "zone": "Time zone",
    "stamps": "Times mark each period's",
    "dates": "Dates",
}
_MOST_NAMED = 6


def series_statement(found: Found, path: Path) -> Statement:
    reasons, columns = found["reasons"], found["columns"]
    doubted = {doubt["about"] for doubt in found["doubts"]}
    energy = "" if found["energy_kwh"] is None else f" and {found['energy_kwh']:,.3f} kWh"
    among = f", in {len(found['series']):,} series together" * (len(found["series"]) > 1)
    headline = (
        f"{path.name} is taken for {_KINDS[found['kind']]} ({reasons['kind']}). It has "
        f"{counted(found['readings'], 'reading')}{energy}{among}."
    )
    rows = [
        ("Format", found["format"]),
        ("Times", _named(columns["times"]) + ", in a matrix" * (found["layout"] == "matrix")),
        (
            "Values",
            _named(columns["values"]) + f', for each "{columns["id"]}"' * bool(columns["id"]),
        ),
    ]
    for key, label in _TAKEN.items():
        why = "in doubt" if key in doubted else reasons.get(key)
        if found[key] or why:
            rows.append((label, (found[key] or "unknown") + f" ({why})" * bool(why)))
    rows += [
        ("Step", _step(found)),
        ("Span", f"{_shown(found['start'])} to {_shown(found['end'])} UTC"),
        ("Gaps", f"{len(found['gaps']):,}"),
        ("Repeats dropped", f"{found['repeats']:,}"),
    ]
    unit = f", {found['series_unit']}" * bool(found["series_unit"])
    headings = {"name": "Series", "readings": "Readings", "missing": "Missing"}
    headings |= {"min": f"Lowest{unit}", "mean": f"Mean{unit}", "max": f"Highest{unit}"}
    headings |= {"energy_kwh": "Energy, kWh"} if energy else {}
    gaps = [(_shown(gap["start"]), _shown(gap["end"])) for gap in found["gaps"]]
    tables = {
        "File": Table(("Part", "Taken as"), rows),
        "Series": Table.of(found["series"], headings),
        "Gaps": Table(("Gap from, UTC", "To"), gaps),
    }
    doubts = [f"In doubt: {doubt['reason']}. {doubt['remedy']}" for doubt in found["doubts"]]
    return _statement(path, headline, [*doubts, *found["notes"]], tables)


def profile_statement(found: Found, path: Path) -> Statement:
    what = "a day's profile" if found["step_s"] else "a table of numbers"
    rows = [
        ("Format", found["format"]),
        ("Values", _named(found["columns"]["values"])),
        ("Rows", f"{found['rows']:,}"),
    ]
    if found["step_s"]:
        rows += [("Step", _step(found)), ("Days in the rows", f"{found['days']:,}")]
    headline = f"{path.name} is taken for {what} ({found['reasons']['kind']})."
    return _statement(path, headline, found["notes"], {"File": Table(("Part", "Taken as"), rows)})


def homes_statement(found: Found, path: Path) -> Statement:
    headline = (
        f"{path.name} is taken for a list of homes to enrol. It has "
        f"{counted(found['rows'], 'row')}, {found['faulty_rows']:,} of them with faults."
    )
    assets = [
        (name.replace("_", " ").capitalize(), n) for name, n in (found["assets"] or {}).items()
    ]
    faults = [
        (home["row"], home["mpan"], home["postcode"] or "", listed(home["faults"]))
        for home in found["homes"]
        if home["faults"]
    ]
    tables = {
        "Assets": Table(("Asset", "Count"), assets),
        "Faults": Table(("Row", "MPAN", "Postcode", "Fault"), faults),
    }
    return _statement(path, headline, found["notes"], tables)


def _statement(path: Path, headline: str, notes: list[str], tables: dict[str, Table]) -> Statement:
    tables = {title: table for title, table in tables.items() if table.rows}
    title = f"How {path.name} was read"
    return Statement(title, headline, {}, notes, tables, sources=[path], leading=list(tables))


def _named(headings: list[str]) -> str:
    return some([f'"{name}"' for name in headings if name] or ["unnamed"], _MOST_NAMED)


def _step(found: Found) -> str:
    return TIME.format(found["step_s"] * SECOND) if found["step_s"] else "unknown"


def _shown(time: str) -> str:
    return time.removesuffix("+00:00").replace("T", " ").removesuffix(":00")
