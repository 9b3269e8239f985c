"""Reads what sites give when called, in contracted units, and lists of sites."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.errors import InputError, Problem, suggest
from cosim.core.units import MOST_CONTRACTS
from cosim.core.words import listed
from cosim.input.tables.column import Column, folded
from cosim.input.tables.numbers import amounts, shares
from cosim.input.tables.table_file import columns_named, named_columns, only_table

_KIND = "kind|class|type"
_EXAMPLE = "kind,response"


class Responses(NamedTuple):
    """Rows of a file. They are events if there are no `chances`. `kinds` may be all blank."""

    kinds: list[str]
    values: Floats
    chances: Floats | None
    unused: list[str]


class Sites(NamedTuple):
    """`aggregators` numbers them from 0, in the order in which they first appear."""

    kinds: list[str]
    size_kw: Floats
    counts: Ints
    aggregators: Ints | None
    unused: list[str]


def read_responses(path: Path) -> Responses:
    """A row for each event, or for each response and its probability."""
    optional = {
        "kind": _KIND,
        "response": "response(pu|percent|share)?",
        "chance": "(probability|prob|chance)(percent)?",
        "delivered": "delivered(kw|mw)",
        "contracted": "contract(ed)?(kw|mw)",
    }
    needed = {"a response": f"{optional['response']}|{optional['delivered']}"}
    columns, others, _ = named_columns(path, None, needed, optional, _EXAMPLE)
    _refuse_totals([*columns.values(), *others])
    if "response" in columns:
        values = _contracted_units(columns["response"])
    elif "contracted" in columns:
        given, size = columns["delivered"], columns["contracted"]
        given.refuse(np.isnan(kw := _kw(given)), "is blank. Write 0 for a failure.")
        size.refuse(~(_kw(size) > 0), "is not a contract's size. Give more than zero.")
        values = kw / _kw(size)
        given.refuse(
            abs(values) > MOST_CONTRACTS, f"is over {MOST_CONTRACTS} contracts. Check the units."
        )
    else:
        fault = "has what was delivered, but not what was contracted. Add contracted_kw."
        raise InputError(Problem(fault, place=str(path)))
    chances = None
    if column := columns.get("chance"):
        chances = shares(column)
        fault = 'is not a probability. Give 0 to 1, or a percentage such as "5%".'
        column.refuse(~((chances >= 0) & (chances <= 1)), fault)
    kinds = _kinds(columns["kind"]) if "kind" in columns else [""] * len(values)
    return Responses(kinds, values, chances, [column.name for column in others])


def read_sites(path: Path, known: Sequence[str]) -> Sites:
    """A row for each site, or each `count` of like ones. Their kinds must be `known`."""
    needed = {"size_kw": "(size|contract|contracted|capacity)?(kw|mw)"}
    optional = {"kind": _KIND, "count": "count|sites", "aggregator": "aggregator"}
    columns, others, _ = named_columns(path, None, needed, optional, "kind,size_kw")
    _refuse_totals([*columns.values(), *others])
    size_kw, owners = _kw(size := columns["size_kw"]), None
    size.refuse(~(size_kw > 0), "is not a site's size. Give more than zero.")
    kinds, counts = [""] * len(size_kw), np.ones(len(size_kw))
    if kind := columns.get("kind"):
        for row, name in enumerate(kinds := _kinds(kind)):
            if name not in known:
                kind.refuse_row(row, f"is not a kind of site. {suggest(name, known)}")
    if count := columns.get("count"):
        counts = amounts(count)
        is_whole = (counts >= 1) & (counts % 1 == 0) & (counts < 2**40)
        count.refuse(~is_whole, "is not a count. Give a whole number, from 1.")
    if owner := columns.get("aggregator"):
        owner.refuse(~owner.filled(), "is blank. Name every site's aggregator, or none.")
        names = [folded(normalize("NFKC", name)) for name in owner.texts.to_pylist()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        owners = np.array([numbers[name] for name in names])
    return Sites(kinds, size_kw, counts.astype(np.int64), owners, [c.name for c in others])


def read_site_responses(data: bytes, place: str, kinds: Sequence[str]) -> dict[str, Floats]:
    """From a row for each event, by the kind of site."""
    needed = {"kind": _KIND, "response": "response"}
    kind, response = columns_named(only_table(data, place), needed, {}, _EXAMPLE)[0].values()
    numbers = kind.convert(lambda text: kinds.index(text.lower()) if text.lower() in kinds else -1)
    kind.refuse(numbers < 0, f"is not a kind of site. Write {listed(kinds, 'or')}.")
    values = _contracted_units(response)
    return {name: values[numbers == n] for n, name in enumerate(kinds) if n in numbers}


def responses_csv(responses: Mapping[str, Floats]) -> bytes:
    """A file that `read_site_responses` reads back exactly."""
    rows = (
        f"{kind},{value!r}\n" for kind, values in responses.items() for value in values.tolist()
    )
    return ("kind,response\n" + "".join(rows)).encode()


def _contracted_units(column: Column) -> Floats:
    values = shares(column)
    column.refuse(np.isnan(values), "is blank. Write 0 for a failure, or remove the row.")
    fault = 'is not in contracted units. Write 1 or "100%" for the contract\'s kW.'
    column.refuse(np.abs(values) > MOST_CONTRACTS, fault)
    return values


def _refuse_totals(columns: Sequence[Column]) -> None:
    for column in columns:
        is_total = column.matches(r"^((grand |sub ?)?totals?|sum|mean|average)\W*$")
        column.refuse(is_total, "sums up other rows, and would be counted as one. Remove it.")


def _kinds(column: Column) -> list[str]:
    column.refuse(~column.filled(), "is blank. Give every row a kind, or remove the column.")
    return [text.lower() for text in column.texts.to_pylist()]


def _kw(column: Column) -> Floats:
    return amounts(column) * (1000 if folded(column.name).endswith("mw") else 1)
