"""Reads a network of any kind, by path or by name.

Each is first made into pandapower's JSON, so that a run is the one that its folder would repeat.
"""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandapower as pp

from cosim.core.errors import InputError, Problem
from cosim.input.networks.builtin import builtin_net
from cosim.input.networks.kinds import Kind, kind_of
from cosim.input.networks.matlab_file import arrays_of
from cosim.input.networks.matlab_text import variables_of
from cosim.input.networks.matpower import matpower_net
from cosim.input.networks.names import is_named, maker_of, not_found
from cosim.input.networks.pandapower_excel import excel_document
from cosim.input.networks.pandapower_json import NOTES, SAVE_AS_JSON, parse_network, quietly
from cosim.input.networks.ukgds import ukgds_net
from cosim.input.tables.workbook import is_workbook, sheet_names, sheets_of
from cosim.input.text_file import decode, read_bytes

_KINDS = "Give pandapower JSON or Excel, a MATPOWER case or a UKGDS workbook."


class Saved(NamedTuple):
    """`text` is for `parse_network`. `sha256` is of the file, or of a named network's `text`."""

    kind: Kind
    text: str
    sha256: str


def read_network(source: str | Path, notes: list[str]) -> Any:
    """What was left out or changed is added to `notes`."""
    return parse_network(saved_network(source).text, str(source), notes)


def saved_network(source: str | Path) -> Saved:
    if is_named(source):
        return published_network(str(source))
    path = Path(source)
    try:
        data = read_bytes(path)
    except InputError:
        if path.suffix or len(path.parts) != 1 or path.is_dir():
            raise
        raise InputError(Problem(not_found(source))) from None
    return _from_file(data, str(source))


@lru_cache(maxsize=4)  # a study checks each of its values against the same one
def published_network(name: str) -> Saved:
    notes: list[str] = []
    with quietly():
        text = _with_notes(builtin_net(name, notes), notes)
    kind = Kind.BUILTIN if maker_of(name) else Kind.SIMBENCH
    return Saved(kind, text, hashlib.sha256(text.encode()).hexdigest())


@lru_cache(maxsize=2)
def _from_file(data: bytes, place: str) -> Saved:
    try:
        kind, sha256 = kind_of(data, Path(place)), hashlib.sha256(data).hexdigest()
    except InputError:
        fault = f"is an archive, or a workbook that is locked, damaged or too large. {_KINDS}"
        raise InputError(Problem(fault, place=place)) from None
    if kind is Kind.PICKLE:
        fault = f"is a pickle, which could run code when opened. {SAVE_AS_JSON}"
    elif kind is None and is_workbook(data):
        fault = f'is a workbook with no network, as no sheet is "bus" or "Buses". {_KINDS}'
    elif kind is None and data.startswith(b"\x1f\x8b"):
        fault = f"is an archive. Unpack it. {_KINDS}"
    elif kind is not None and kind is not Kind.JSON:
        with quietly():
            return Saved(kind, _converted(kind, data, place), sha256)
    elif kind or Path(place).suffix.lower() == ".json" or data.lstrip().startswith(b"{"):
        return Saved(Kind.JSON, decode(data, place), sha256)
    else:
        fault = f"is not a kind of network that can be read. {_KINDS}"
    raise InputError(Problem(fault, place=place))


def _converted(kind: Kind, data: bytes, place: str) -> str:
    notes: list[str] = []
    if kind is Kind.EXCEL:
        document = excel_document(_every_sheet(data, place), place, notes)
        net = parse_network(json.dumps(document), place, notes)
    elif kind is Kind.UKGDS:
        net = ukgds_net(_every_sheet(data, place), place, notes)
    else:
        fields = arrays_of(data, place) if kind is Kind.MAT else _case_fields(data, place)
        net = matpower_net(fields, place, notes)
    return _with_notes(net, notes)


def _case_fields(data: bytes, place: str) -> dict[str, Any]:
    try:
        text = decode(data, place)
    except InputError:  # MATLAB long saved in the system's code page, which only comments use
        text = data.decode("cp1252", errors="replace")
    return variables_of(text, place)


def _every_sheet(data: bytes, place: str) -> dict[str, list[list[Any]]]:
    """A sheet of loads is no less a part of the network for being hidden."""
    sheets = sheets_of(data, place)
    for name in sheet_names(data, place):
        if name not in sheets:
            sheets |= sheets_of(data, place, name)
    return sheets


def _with_notes(net: Any, notes: list[str]) -> str:
    if notes:
        net[NOTES] = notes
    return str(pp.to_json(net))
