"""What a file states of its times and unit: in a heading, a column of its own or a remark."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.core.errors import InputError, Problem
from cosim.core.words import some
from cosim.input.tables import times
from cosim.input.tables.column import Column, folded

_ZONE_NAME = r"(start|end|event)?(.*timezone|zone|tz)(name|id|info|offset)?|(utc|gmt)offset"
_UNIT_NAME = (
    r"(value|reading|measure(ment)?|energy|power|demand|consumption|price|rate|tariff|"
    r"temp(erature)?|contract|size|capacity|duration|length|notice)?"
    r"(units?(ofmeasure(ment)?)?|uom)"
)
_ZONES = {
    "UTC": r"(etc/)?(utc|gmt)|z|(utc|gmt)?[-+]?00?(:?00)?",
    "BST": r"bst|britishsummertime|(utc|gmt)?\+0?1(:?00)?",
    "London": r"((europe/)?london|uk|gb|(uk)?(local|clock))(time)?|gmt/bst|bst/gmt",
}
# In lower case, "est" is an estimate. Dublin and Lisbon keep London's time.
_FOREIGN = (
    r"\b((?i:ces?t)|EES?T|(A[ECW]|[ECMP])[SD]T)\b|(?i:(utc|gmt) ?[-+] ?0?[1-9])|"
    r"\b(Europe|America|Asia|Australia)/(?!(?i:London|Dublin|Lisbon|Pacific))[A-Z]"
)
# In a title, London is a place and local may be an authority.
_ZONE_IN_PROSE = (
    r"(?i)\b(utc|gmt|bst|europe/london|british summer time|(local|clock|london|uk)(?= time)|"
    r"(?<=\()(local|london)|times? (are |in )+(local|london))\b"
)
# The time of an export, a site's rating and the name of a block say nothing of the rows.
_STAMP = r"(?i)\d:\d\d(:\d\d)?\s*([ap]m)?\s*\(?(utc|gmt|bst)\b"
_FIGURE = r"\d ?[^\s\d(]*[wW]\S*|\S*[wW][hH]?\b[\s):=]*\d|(?<![(\[°])(?<!in )(?<!deg )\b[WCFK]\b"
# Small print names units for many reasons, so a footer must say that it is the rows'.
_UNIT_IN_FOOTER = (
    r"(?i)\b(readings|values|figures|data|prices|temperatures) (are|is|shown|given) |"
    r"^\W*(all )?\w+ in "
)
_PART_OF_DAY = r"(?:period|interval|half[- ]?hour|hh|hour)s?"
_EDGE = r"(end|start|begin)(?:s|n?ing)?"
_STAMPS_IN_PROSE = (
    rf"(?i)\b{_PART_OF_DAY}[- ]{_EDGE}\b|"
    rf"\b{_EDGE} (?:times? )?of (?:\w+[- ]){{0,3}}{_PART_OF_DAY}\b"
)
# "Period ending 31 March" is the span of a report.
_A_DATE = (
    r"(?i)[\s:,]*((on|at|the)\s+)*(\d|date|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|"
    r"mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+\d)"
)
_MOST_NAMED = 8


class Said(NamedTuple):
    """`source` is heading, column, title or footer, and `name` is a column's heading."""

    value: str
    source: str
    place: str
    name: str = ""

    def check(self, option: str, given: str | None) -> str:
        """The value, which an option may not contradict."""
        if given not in (None, self.value):
            fault = f"has a {self.source} that says {self.value}, but --{option} says {given}."
            remedy = f"Leave out --{option}, or correct the {self.source}."
            raise InputError(Problem(f"{fault} {remedy}", place=self.place))
        return self.value


def words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def names_zone(heading: str) -> bool:
    return bool(re.fullmatch(_ZONE_NAME, folded(heading)))


def temperature_scale(text: str) -> str | None:
    forms = {"C": "c|celsius|centigrade", "F": "f|fahrenheit", "K": "k|kelvin"}
    said = {re.sub(r"^deg(rees?)?", "", word) for word in words(text)}
    return next((scale for scale in "FKC" if said & set(forms[scale].split("|"))), None)


def unused_note(headings: Iterable[str]) -> list[str]:
    names = [f'"{name}"' for name in headings if name]
    return [f"Columns that are not used: {some(names, _MOST_NAMED)}."] if names else []


def agreed(
    others: Iterable[Said], in_heading: str | None, place: str, source: str = "heading"
) -> Said | None:
    """The one thing that a heading and the rest of the file say, if they say any."""
    found = [*([Said(in_heading, source, place)] if in_heading else []), *others]
    for said in found:
        if said.value != found[0].value:
            fault = f"has a {said.source} that says {said.value}, but a {found[0].source} that says"
            raise InputError(Problem(f"{fault} {found[0].value}. Correct one.", place=said.place))
    return found[0] if found else None


class _Remark(NamedTuple):
    """A label and its value, like "Unit: kWh", or plain text with no label."""

    lines: Column
    row: int
    source: str
    label: str
    text: str

    def says(self, value: str) -> Said:
        return _said(self.lines, self.row, value, self.source)

    def refuse(self, fault: str) -> NoReturn:
        self.lines.refuse_row(self.row, fault)


@dataclass(frozen=True)
class Stated:
    """`titles` has the lines above the header, and `footers` those below the last reading."""

    titles: Column
    zone_columns: list[Column]
    unit_columns: list[Column]
    footers: Column | None = None

    @classmethod
    def among(
        cls, columns: Sequence[Column], titles: Column, footers: Column | None = None
    ) -> tuple["Stated", list[Column]]:
        """With the columns that hold data, in which Unix times are written out."""
        stated, rest = cls(titles, [], [], footers), []
        for column in columns:
            if names_zone(column.name):
                stated.zone_columns.append(column)
            # A bill's "Units" are the readings themselves.
            elif names_unit(column.name) and not _has_numbers(column):
                stated.unit_columns.append(column)
            else:
                rest.append(times.from_unix(column))
        return stated, rest

    def without_titles(self) -> "Stated":
        return replace(
            self, titles=self.titles[np.zeros(len(self.titles.lines), bool)], footers=None
        )

    def remarks(self) -> list[str]:
        """The titles and footers."""
        return [f"{each.label} {each.text}".strip() for each in self._remarks()]

    def stamps(self) -> list[Said]:
        """Where titles and footers say that times are the starts of periods, or the ends."""
        found = []
        for remark in self._remarks():
            text = f"{remark.label} {remark.text}".replace("_", " ")
            edges = {
                "end" if (match[1] or match[2]).lower() == "end" else "start"
                for match in re.finditer(_STAMPS_IN_PROSE, text)
                if not re.compile(_A_DATE).match(text, match.end())
            }
            if len(edges) == 1:
                found.append(remark.says(edges.pop()))
        return found

    def zone(self, heading: str, has_offsets: bool = False) -> Said | None:
        """London or UTC, for the times under a heading."""
        place, found = self.titles.place, []
        remedy = "Give the times in UTC or London clock time, and say which."
        if not has_offsets and re.search(_FOREIGN, heading.replace("_", " ")):
            raise InputError(Problem(f'has another zone in "{heading}". {remedy}', place=place))
        for column in self.zone_columns:
            if (column := column[column.filled()]).lines.size:
                zones = _read(column, _zone_of, "a time zone", "UTC, GMT, BST or Europe/London")
                # GMT beside BST is London's clock, so it is the first other row that says so.
                row = next((n for n, zone in enumerate(zones) if zone != "UTC"), 0)
                found.append(_said(column, row, zones[row].replace("BST", "London"), "column"))
        for remark in self._remarks():
            label, text = remark.label, remark.text
            zone = _zone_of(text) if names_zone(label) else None
            # A bare "Zone" may be a part of the network.
            if not zone and names_zone(label) and folded(label) != "zone":
                remark.refuse(f"has a zone that is not known. {remedy}")
            text = re.sub(_STAMP, "", f"{label} {text}".replace("_", " "))
            if re.search(_FOREIGN, text):
                remark.refuse(f"has another zone. {remedy}")
            prose = " ".join(match[0] for match in re.finditer(_ZONE_IN_PROSE, text))
            if zone := zone or zone_in(prose):
                found.append(remark.says(zone.replace("BST", "London")))
        return agreed(found, zone_in(heading), place)

    def with_offsets(self, time: Column) -> Column:
        """Where rows say GMT or BST, which tells apart the hour that happens twice."""
        for column in self.zone_columns:
            coded = column.coded
            zones = [_zone_of(text) for text in coded.dictionary.to_pylist()]
            if set(zones) - {"UTC", None}:
                marks = pa.array([f" {zone}" * (zone in ("UTC", "BST")) for zone in zones])
                time = times.in_full(time)
                bare = time.matches(r"\d[T\s]+\d\d?:\d\d(:[\d.,]+)?\s*([AP]M)?$")
                ends = pc.if_else(bare, marks.take(coded.indices), "")
                time = time.having(pc.binary_join_element_wise(time.texts, ends, ""))
        return time

    def units(self, read: Callable[[str], str | None], examples: str) -> list[Said]:
        """What each column and title says. `read` gives the unit in a text, if there is one."""
        found = []
        for column in self.unit_columns:
            if (column := column[column.filled()]).lines.size:
                units = _read(column, read, "a unit that is known here", examples)
                fault = f"differs from the unit on line {column.lines[0]}. Give all rows in one."
                column.refuse(np.array(units) != units[0], fault)
                found.append(_said(column, 0, units[0], "column"))
        for remark in self._remarks():
            label, text = remark.label, remark.text
            if names_unit(label) and not text[:1].isdigit():
                if not (unit := read(text)):
                    remark.refuse(f"has a unit that is not known. Write {examples}.")
                found.append(remark.says(unit)._replace(name=label))
            elif unit := read(re.sub(_FIGURE, " ", f"{label} {text}")):
                is_meant = remark.source == "title" or re.search(_UNIT_IN_FOOTER, text)
                found += [remark.says(unit)] if is_meant else []
        return found

    def _remarks(self) -> Iterator[_Remark]:
        for lines, source in ((self.titles, "title"), (self.footers, "footer")):
            for row, text in enumerate(lines.texts.to_pylist()) if lines else ():
                match = re.fullmatch(r"([^:=\d]+)[:=][\s:]*(.+)", text)
                label, value = (match[1], match[2]) if match else ("", text)
                yield _Remark(lines or self.titles, row, source, label, value)


def names_unit(heading: str) -> bool:
    return bool(re.fullmatch(_UNIT_NAME, folded(heading)))


def _has_numbers(column: Column) -> bool:
    return bool(2 * column.matches(r"^[-+]?[\d.,]*\d$").sum() > column.filled().sum())


def _said(column: Column, row: int, value: str, source: str) -> Said:
    return Said(value, source, f"{column.place}:{column.lines[row]}", column.name)


def _read(column: Column, read: Callable[[str], str | None], what: str, examples: str) -> list[str]:
    coded = column.coded
    found = np.array([read(text) or "" for text in coded.dictionary.to_pylist()], object)
    found = found[np.asarray(coded.indices)]
    column.refuse(found == "", f"is not {what}. Write {examples}, or rename the column.")
    return list(found)


def _zone_of(cell: str) -> str | None:
    packed = "".join(cell.lower().split())
    return next((zone for zone, form in _ZONES.items() if re.fullmatch(form, packed)), None)


def zone_in(heading: str) -> str | None:
    said = words(re.sub(r"(?i)(?<=time)(?=utc|gmt)|(?<=utc|gmt)(?=time|date)", " ", heading))
    if said & {"bst", "local"} or said >= {"british", "summer"}:
        return "London"
    return (
        "UTC" if said & {"utc", "gmt"} else "London" if said & {"clock", "london", "uk"} else None
    )
