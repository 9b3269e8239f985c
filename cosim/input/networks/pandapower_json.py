"""Reads a pandapower JSON file as plain data.

pandapower's own reader imports whatever module a file names. It is therefore given a rebuilt
document that holds nothing but tables of plain values.
"""

import copy
import json
import logging
import pickle
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from cosim.core.errors import InputError, Problem
from cosim.input.networks.checks import FLAGS
from cosim.input.networks.versions import OLD_COSTS, bring_up_to_date, tagged

NOTES = "cosim_notes"
"""The entry in which a converted net carries what was said of it, to a worker or a later run."""

SAVE_AS_JSON = 'Save the network with pandapower.to_json(net, "network.json").'
_NET = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}
_FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
_FRAME_KEYS = ("dtype", "orient")
_KNOWN_PACKAGES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx", "simbench")
_PLAIN_BUILTINS = ("tuple", "set", "frozenset", "complex")
_MAIN_TABLES = ("bus", "line", "trafo", "trafo3w", "switch", "ext_grid", "gen", "sgen", "load")
_PLAIN_ENTRIES = (
    "name",
    "f_hz",
    "sn_mva",
    "sn_kva",
    "version",
    "format_version",
    "std_types",
    NOTES,
)
_TYPE = re.compile(
    r"(u?int|U?Int)(8|16|32|64)|[fF]loat(32|64)|bool(ean)?|object|str(ing)?|category"
)


def parse_network(text: str, place: str, notes: list[str]) -> Any:
    """The net in a JSON document. What is left out is added to `notes`."""
    try:
        document = json.dumps({**_NET, "_object": _plain_entries(json.loads(text), notes)})
    except json.JSONDecodeError as error:
        where = f"{place}:{error.lineno}" if error.doc == text else place
        is_cut = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        message = (
            f"is not valid JSON ({'it is cut short' if is_cut else error.msg}). {SAVE_AS_JSON}"
        )
        raise InputError(Problem(message, place=where)) from None
    except RecursionError:
        raise InputError(Problem(f"is nested too deeply. {SAVE_AS_JSON}", place=place)) from None
    except ValueError as error:
        raise InputError(Problem(f"{error}. {SAVE_AS_JSON}", place=place)) from None
    try:
        with quietly():
            return pickle.loads(_converted(document))
    except Exception as error:
        message = f"pandapower cannot read it ({type(error).__name__}: {error}). {SAVE_AS_JSON}"
        raise InputError(Problem(message, place=place)) from None


@contextmanager
def quietly() -> Iterator[None]:
    """Without pandapower's warnings, which speak of its own functions."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    try:
        logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


@lru_cache(maxsize=2)
def _converted(document: str) -> bytes:
    """Kept, as a sweep's runs and a run's report read the same net. Each thaws its own copy."""
    net = pp.from_json_string(document, empty_dict_like_object=empty_net())
    bring_up_to_date(net)
    return pickle.dumps(net)


def empty_net() -> Any:
    """pandapower takes twenty times as long to make one as to copy one."""
    return copy.deepcopy(_first_empty_net())


@cache
def _first_empty_net() -> Any:
    return pp.create_empty_network()


def _plain_entries(document: Any, notes: list[str]) -> dict[str, Any]:
    refuse_foreign_code(document, "the file")
    while isinstance(document, dict) and document.get("_class") == _NET["_class"]:
        document = document.get("_object")
        document = json.loads(document) if isinstance(document, str) else document
    if not isinstance(document, dict) or "bus" not in document:
        raise ValueError("is not a pandapower network, as it has no bus table")
    if not _is_table(document["bus"]):
        document = tagged(document)
    entries = {}
    for name, value in document.items():
        if name.startswith(("res_", "_")):
            continue
        if _is_table(value):
            if table := _plain_table(name, value, notes):
                entries[name] = table
        elif name in _MAIN_TABLES or (value and _is_element(name)):
            raise ValueError(f"its {name} table is damaged")
        elif name in _PLAIN_ENTRIES:
            entries[name] = _plain(value)
        elif name == "user_pf_options" and value:
            notes.append("The network's saved power-flow options are ignored.")
        elif name == "profiles" and value:
            notes.append("The network's profiles were left out.")
    earlier = entries.pop(NOTES, None)
    if isinstance(earlier, list):
        entries[NOTES] = [" ".join(str(note).split()) for note in earlier]
        notes += entries[NOTES]
    return entries


def _is_element(name: str) -> bool:
    return isinstance(_first_empty_net().get(name), pd.DataFrame)


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _plain_table(name: str, table: dict[str, Any], notes: list[str]) -> dict[str, Any] | None:
    """The table with plain cells, or None for one that is left out, such as controllers."""
    options = {key: _plain(table[key]) for key in _FRAME_KEYS if key in table}
    given = options.pop("dtype", None)
    types = given if isinstance(given, dict) else {}
    types = {k: v for k, v in types.items() if _TYPE.fullmatch(str(v))}
    try:
        content = _plain(json.loads(table["_object"]))
        if not isinstance(content, dict):
            raise TypeError
        if options.get("orient") == "split" and content["data"]:
            columns = dict(zip(content["columns"], zip(*content["data"], strict=True), strict=True))
            if {"object", "q_max_characteristic"} & columns.keys() or name == "controller":
                notes.append(f"The network's {name} table holds Python objects and was left out.")
                return None
            if name in OLD_COSTS:
                notes.append(f"The network's {name} table is of an old form and was left out.")
                return None
            types |= _lossless_types(columns, types)
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"its {name} table is damaged") from None
    return {**_FRAME, **options, "dtype": types, "_object": json.dumps(content)}


def _lossless_types(columns: dict[str, tuple[Any, ...]], types: dict[str, Any]) -> dict[str, str]:
    """pandas would read an empty flag as false, "no" as true, and bus 2.5 or 2**32 + 2 as bus 2."""
    changed = {}
    for name, cells in columns.items():
        kind = str(types.get(name)).lower()
        if name in FLAGS and any(cell not in (True, False) for cell in cells):
            changed[name] = "object"
        elif "int" in kind:
            span = np.iinfo(kind)
            numbers = [cell for cell in cells if isinstance(cell, int | float)]
            if any(n % 1 or not span.min <= n <= span.max for n in numbers):
                changed[name] = (
                    "int64" if all(n % 1 == 0 and abs(n) < 2**63 for n in numbers) else "float64"
                )
    return changed


def _plain(value: Any) -> Any:
    """The value with each tagged object replaced by its bare content."""
    if isinstance(value, list):
        return [_plain(item) if isinstance(item, list | dict) else item for item in value]
    if isinstance(value, dict):
        if "_module" in value or "_class" in value:
            return _plain(value.get("_object"))
        return {key: _plain(item) for key, item in value.items()}
    return value


def refuse_foreign_code(value: Any, where: str) -> None:
    if isinstance(value, str) and "_module" in value and value.lstrip()[:1] in "{[":
        try:
            value = json.loads(value)
        except json.JSONDecodeError:
            return
    if isinstance(value, list):
        for item in value:
            refuse_foreign_code(item, where)
    elif isinstance(value, dict):
        module, name = str(value.get("_module", "pandas")), value.get("_class")
        is_plain = module == "builtins" and name in _PLAIN_BUILTINS
        if module.partition(".")[0] not in _KNOWN_PACKAGES and not is_plain:
            raise ValueError(
                f"{where} names the Python object {module}.{name}, and a network file may not "
                "run code. Remove that object, such as a custom controller"
            )
        for key, item in value.items():
            refuse_foreign_code(item, f"its {key} table" if _is_table(item) else where)
