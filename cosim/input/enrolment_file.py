"""Reads Sustain-H's lists: homes and their assets, constraint zones, and demand profiles."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.core.errors import InputError, Problem
from cosim.core.words import counted, listed
from cosim.input.mpans import MPAN_HEADING, mpan_fault, mpans_in
from cosim.input.series.cells import period_numbers
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts
from cosim.input.tables.table_file import named_columns

_POSTCODE = r".*post(al)?code"
_DISTRICT = r"[A-Z]{1,2}\d[A-Z\d]?"
_ASSET_NAMES = {
    "chargers": r"(ev|car|electricvehicle)?(charger|chargepoint)s?|evs?|electric(vehicle|car)s?",
    "heat_pumps": r"(electric|(air|ground)source)?heatpumps?(with)?(electricbackup)?|(as|gs)?hps?",
    "hybrid_heat_pumps": r"hybrids?(heatpumps?|hps?)?|heatpumps?hybrid|hhp",
    "batteries": r"(home)?batter(y|ies)(storage)?|storage|bess",
}
ASSETS = tuple(_ASSET_NAMES)
_ASSET_COLUMNS = {
    name: f"(has|numberof|noof)?({form})(count|yn|yesno)?" for name, form in _ASSET_NAMES.items()
}
_ASSET_LIST = r"(assets?|technolog(y|ies))(types?)?"
_NOT_ASSETS = r"none|no|na|(solar)?(pv|panels?)?"
_YES, _NO = ("y", "yes", "true", "x"), ("", "n", "no", "false", "none", "na")


@dataclass(frozen=True)
class Home:
    """`other_product` says that its assets serve another of the DSO's products."""

    row: int
    mpan: str
    postcode: str
    assets: Mapping[str, int]
    other_product: bool


@dataclass(frozen=True)
class Zone:
    code: str
    name: str
    seasons: frozenset[str]


def district(postcode: str) -> str | None:
    """The first half of a whole postcode, as this module spells them."""
    return match[1] if (match := re.fullmatch(rf"({_DISTRICT}) \d[A-Z]{{2}}", postcode)) else None


def read_homes(path: Path, sheet: str | None = None) -> tuple[list[Home], list[str]]:
    """The homes, and notes. Assets are a column each, or words in one column."""
    optional = _ASSET_COLUMNS | {
        "assets": _ASSET_LIST,
        "other": r"other(dso)?(product|service)s?(yn|yesno)?",
    }
    example = "MPAN,Postcode,Charger,Heat pump,Battery"
    needed = {"MPAN": MPAN_HEADING, "postcode": _POSTCODE}
    found, others, _ = named_columns(path, sheet, needed, optional, example)
    unused = [column.name for column in others]
    by_column = {name: _counts(found[name]) for name in ASSETS if name in found}
    if bool(by_column) == ("assets" in found):
        fault = "gives its assets in two ways" if by_column else "has no columns of assets"
        remedy = f'Use a header like "{example}", or one column headed Assets.'
        raise InputError(Problem(f"{fault}. {remedy}", place=str(path)))
    if by_column:
        rows = zip(*by_column.values(), strict=True)
        assets = [dict(zip(by_column, row, strict=True)) for row in rows]
    else:
        assets = list(_named_assets(found["assets"]))
    lines = found["MPAN"].lines.tolist()
    other = _counts(found["other"]) if "other" in found else [0] * len(lines)
    owned = [{name: each.get(name, 0) for name in ASSETS} for each in assets]
    merged = _merge_hybrids(owned, found)
    fields = lines, mpans_in(found["MPAN"]), _postcodes(found["postcode"]), owned, map(bool, other)
    notes = [f"{path.name} has columns that are not used: {listed(unused)}."] if unused else []
    if merged:
        notes.append(
            f'In {counted(len(merged), "row")}, from row {lines[merged[0]]}, "Hybrid" was taken to '
            "describe the heat pump, which counts once, as a hybrid. If it is another pump, call "
            'it "Hybrid heat pump".'
        )
    return list(map(Home, *fields)), notes


def _merge_hybrids(owned: Sequence[dict[str, int]], found: Mapping[str, Column]) -> list[int]:
    """A bare "Hybrid" may describe the heat pump, so is not counted as well. Returns such rows."""
    if column := found.get("assets"):
        bare = column.matches(r"(^|[;,+&|/]|\band\b)\s*hybrid\s*($|[;,+&|/]|\band\b)")
    elif (column := found.get("hybrid_heat_pumps")) and not re.search(
        "pump|hp", folded(column.name)
    ):
        bare = np.array([assets["hybrid_heat_pumps"] > 0 for assets in owned])
    else:
        return []
    rows = [row for row, assets in enumerate(owned) if bare[row] and assets["heat_pumps"]]
    is_count = column.matches(r"^[\d.,]+$")
    for row in rows:
        pumps, hybrids = owned[row]["heat_pumps"], owned[row]["hybrid_heat_pumps"]
        # A yes does not say how many, and a hybrid never has the higher baseline.
        hybrids = hybrids if is_count[row] else max(pumps, hybrids)
        owned[row] |= {"heat_pumps": max(pumps - hybrids, 0), "hybrid_heat_pumps": hybrids}
    return rows


def read_identities(path: Path, sheet: str | None) -> list[tuple[int, str, str | None]]:
    """The row, MPAN and postcode of each home, from any list with MPANs."""
    found = named_columns(path, sheet, {"MPAN": MPAN_HEADING}, {"postcode": _POSTCODE}, "MPAN")[0]
    lines = found["MPAN"].lines.tolist()
    postcodes = _postcodes(found["postcode"]) if "postcode" in found else [None] * len(lines)
    return list(zip(lines, mpans_in(found["MPAN"]), postcodes, strict=True))


def read_mpans(path: Path) -> set[str]:
    """Any list with a column of MPANs, all of which must be sound or a clash could be missed."""
    column = named_columns(path, None, {"MPAN": MPAN_HEADING}, {}, "MPAN")[0]["MPAN"]
    mpans = mpans_in(column)
    wrong = np.array([mpan_fault(mpan) is not None for mpan in mpans])
    column.refuse(wrong, "is not an MPAN of 13 digits with a right check digit. Correct it.")
    return set(mpans)


def heads_homes(header: Sequence[str]) -> bool:
    """Whether it has the columns that `read_homes` needs."""
    forms = (MPAN_HEADING, _POSTCODE, "|".join([*_ASSET_COLUMNS.values(), _ASSET_LIST]))
    return all(any(re.fullmatch(form, folded(name)) for name in header) for form in forms)


def read_zones(path: Path) -> dict[str, list[Zone]]:
    """By postcode or postcode district."""
    needed = {"postcode": _POSTCODE} | {season: f".*{season}.*" for season in ("winter", "summer")}
    optional = {"code": r".*(zone|cmz)(code|id)?|code", "name": r"(.*zone|cmz)?name"}
    example = "Postcode,Zone code,Zone name,Winter,Summer"
    found = named_columns(path, None, needed, optional, example)[0]
    postcodes = _postcodes(found["postcode"])
    wrong = np.array([not (district(p) or re.fullmatch(_DISTRICT, p)) for p in postcodes])
    found["postcode"].refuse(
        wrong, "is not a postcode. Write one like BS1 4DJ, or a district like BS1."
    )
    is_open = {season: _counts(found[season]) for season in ("winter", "summer")}
    codes, names = (
        found[k].texts.to_pylist() if k in found else [""] * len(wrong) for k in optional
    )
    zones: dict[str, list[Zone]] = {}
    for row, postcode in enumerate(postcodes):
        seasons = frozenset(season for season in is_open if is_open[season][row])
        zones.setdefault(postcode, []).append(Zone(codes[row], names[row], seasons))
    return zones


def read_profiles(
    path: Path, seasons: Sequence[str], windows: Mapping[str, tuple[int, int]]
) -> dict[tuple[str, str], dict[str, float]]:
    """Mean kW of each technology by season and window, from rows of windows or of half hours."""
    names = {"homes": r"(home|house|household)s?"} | {n: _ASSET_NAMES[n] for n in ASSETS[:-1]}
    optional = {name: f"({form})(kw)?" for name, form in names.items()}
    needed = {"season": "season", "window": r"window|(settlement)?period"}
    example = "Season,Window,Home kW,Charger kW,Heat pump kW"
    found, others, _ = named_columns(path, None, needed, optional, example)
    # A misspelt technology would otherwise fall back to its default.
    unused = [c.name for c in others if not re.search(r"(?i)note|remark|comment|source", c.name)]
    if unused or len(found) == len(needed):
        fault = f"has a column that is not known, {unused[0]}" if unused else "has no profiles"
        raise InputError(Problem(f'{fault}. Use a header like "{example}".', place=str(path)))
    season, part = found.pop("season"), found.pop("window")
    season.refuse(~season.matches(f"^({'|'.join(seasons)})$"), f"is not {listed(seasons, 'or')}.")
    kw = {name: amounts(column) for name, column in found.items()}
    for name, column in found.items():
        column.refuse(~(kw[name] >= 0), "is not a demand. Give kW, from 0 up.")
    minutes = None if folded(part.name) == "window" else (period_numbers(part) - 1) * 30
    if minutes is None:
        part.refuse(~part.matches(f"^({'|'.join(windows)})$"), f"is not {listed(windows, 'or')}.")
    profiles = {}
    for name in seasons:
        for window, (start, end) in windows.items():
            rows = season.matches(f"^{name}$")
            if minutes is None:
                rows &= part.matches(f"^{window}$")
                whole, wanted = rows.sum() == 1, "one row"
            else:
                rows &= (minutes >= start) & (minutes < end)
                whole = sorted(minutes[rows]) == list(range(start, end, 30))
                wanted = f"one row for each of periods {start // 30 + 1} to {end // 30}"
            if rows.any():
                part.refuse(rows & (not whole), f"is in the {name} {window}, which needs {wanted}.")
                profiles[name, window] = {each: float(kw[each][rows].mean()) for each in kw}
    return profiles


def _postcodes(column: Column) -> list[str]:
    packed = ("".join(text.upper().split()) for text in column.texts.to_pylist())
    return [f"{code[:-3]} {code[-3:]}" if len(code) > 4 else code for code in packed]


def _counts(column: Column) -> list[int]:
    def read(text: str) -> float:
        if match := re.fullmatch(r"(\d\d?)([.,]0+)?", text):
            return int(match[1])
        if text in ("", "-") or folded(text) in _NO[1:]:
            return 0
        return 1 if folded(text) in _YES else np.nan

    counts = column.convert(read)
    column.refuse(np.isnan(counts), "is not understood. Write yes, no or a count.")
    return [int(count) for count in counts]


def _named_assets(column: Column) -> Iterator[dict[str, int]]:
    for row, text in enumerate(column.texts.to_pylist()):
        assets: Counter[str] = Counter()
        for item in map(folded, re.split(r"(?i)[;,+&|]|\band\b|(?<!^n)/", text)):
            count, word = (
                re.split(r"(?<=\d)x?(?=\D)", item, maxsplit=1)
                if re.match(r"\d+\D", item)
                else ("1", item)
            )
            kinds = [name for name, form in _ASSET_NAMES.items() if re.fullmatch(form, word)]
            if not (kinds or re.fullmatch(_NOT_ASSETS, word)):
                remedy = "List charger, heat pump, hybrid heat pump or battery, parted by + or ;."
                column.refuse_row(row, f"has an asset that is not known. {remedy}")
            assets.update(dict.fromkeys(kinds, int(count)))
        yield assets
