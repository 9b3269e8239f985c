"""Reads a pandapower JSON file as plain data.

pandapower's own reader imports whatever module a file names. It is therefore given a rebuilt
document that holds nothing but tables of plain values.
"""

import copy
import json
import logging
import pickle
import warnings
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import pandapower as pp

from cosim.core.errors import InputError, Problem
from cosim.input.network_checks import FLAGS
from cosim.input.text_file import decode, read_bytes

_SAVE = 'Save the network with pandapower.to_json(net, "network.json").'
_NET = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}
_FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
_FRAME_KEYS = ("dtype", "orient")
_KNOWN_PACKAGES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx", "simbench")
_PLAIN_BUILTINS = ("tuple", "set", "frozenset", "complex")
_MAIN_TABLES = ("line", "trafo", "trafo3w", "switch", "ext_grid", "gen", "sgen", "load")
_PLAIN_ENTRIES = ("name", "f_hz", "sn_mva", "version", "format_version", "std_types")


def read_network(path: Path, notes: list[str]) -> Any:
    data = read_bytes(path)
    if data[:1] == b"\x80" or path.suffix.lower() in (".p", ".pkl", ".pickle"):
        message = f"is a pickle, which could run code when opened. {_SAVE}"
        raise InputError(Problem(message, place=str(path)))
    if data[:2] in (b"PK", b"\xd0\xcf", b"\x1f\x8b"):
        message = f"is a workbook or an archive, and only pandapower JSON is read. {_SAVE}"
        raise InputError(Problem(message, place=str(path)))
    return parse_network(decode(data, str(path)), str(path), notes)


def parse_network(text: str, place: str, notes: list[str]) -> Any:
    """The net in a JSON document. What is left out is added to `notes`."""
    try:
        document = json.dumps({**_NET, "_object": _plain_entries(json.loads(text), notes)})
    except json.JSONDecodeError as error:
        where = f"{place}:{error.lineno}" if error.doc == text else place
        is_cut = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        message = f"is not valid JSON ({'it is cut short' if is_cut else error.msg}). {_SAVE}"
        raise InputError(Problem(message, place=where)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"{error}. {_SAVE}", place=place)) from None
    logger = logging.getLogger("pandapower")
    level = logger.level
    try:
        logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pickle.loads(_converted(document))
    except Exception as error:
        message = f"pandapower cannot read it ({type(error).__name__}: {error}). {_SAVE}"
        raise InputError(Problem(message, place=place)) from None
    finally:
        logger.setLevel(level)


@lru_cache(maxsize=2)
def _converted(document: str) -> bytes:
    """Kept, as a sweep's runs and a run's report read the same net. Each thaws its own copy."""
    net = pp.from_json_string(document, convert=True, empty_dict_like_object=empty_net())
    return pickle.dumps(net)


def empty_net() -> Any:
    """pandapower takes twenty times as long to make one as to copy one."""
    return copy.deepcopy(_first_empty_net())


@cache
def _first_empty_net() -> Any:
    return pp.create_empty_network()


def _plain_entries(document: Any, notes: list[str]) -> dict[str, Any]:
    _refuse_foreign_code(document, "the file")
    while isinstance(document, dict) and document.get("_class") == _NET["_class"]:
        document = document.get("_object")
        document = json.loads(document) if isinstance(document, str) else document
    if not isinstance(document, dict) or "bus" not in document:
        raise ValueError("is not a pandapower network, as it has no bus table")
    if not _is_table(document["bus"]):
        raise ValueError("its bus table is damaged, or not in the form of pandapower 1.6 or later")
    entries = {}
    for name, value in document.items():
        if _is_table(value) and not name.startswith(("res_", "_")):
            if table := _plain_table(name, value):
                entries[name] = table
            else:
                notes.append(f"The network's {name} table holds Python objects and was left out.")
        elif name in _MAIN_TABLES:
            raise ValueError(f"its {name} table is damaged")
        elif name in _PLAIN_ENTRIES:
            entries[name] = _plain(value)
        elif name == "user_pf_options" and value:
            notes.append("The network's saved power-flow options are ignored.")
    return entries


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _plain_table(name: str, table: dict[str, Any]) -> dict[str, Any] | None:
    """The table with plain cells, or None for one of objects, such as controllers."""
    options = {key: _plain(table[key]) for key in _FRAME_KEYS if key in table}
    try:
        content = _plain(json.loads(table["_object"]))
        if options.get("orient") == "split" and content["data"]:
            columns = dict(zip(content["columns"], zip(*content["data"], strict=True), strict=True))
            if "object" in columns or name == "controller":
                return None
            if isinstance(options.get("dtype"), dict):
                options["dtype"] |= _untyped_flags(columns)
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"its {name} table is damaged") from None
    return {**_FRAME, **options, "_object": json.dumps(content)}


def _untyped_flags(columns: dict[str, tuple[Any, ...]]) -> dict[str, str]:
    """pandas would read an empty flag as false and "no" as true, before the checks saw them."""
    return {
        name: "object"
        for name in FLAGS
        if any(cell not in (True, False) for cell in columns.get(name, ()))
    }


def _plain(value: Any) -> Any:
    """The value with each tagged object replaced by its bare content."""
    if isinstance(value, list):
        return [_plain(item) if isinstance(item, list | dict) else item for item in value]
    if isinstance(value, dict):
        if "_module" in value or "_class" in value:
            return _plain(value.get("_object"))
        return {key: _plain(item) for key, item in value.items()}
    return value


def _refuse_foreign_code(value: Any, where: str) -> None:
    if isinstance(value, str) and "_module" in value and value.lstrip()[:1] in "{[":
        try:
            value = json.loads(value)
        except json.JSONDecodeError:
            return
    if isinstance(value, list):
        for item in value:
            _refuse_foreign_code(item, where)
    elif isinstance(value, dict):
        module, name = str(value.get("_module", "pandas")), value.get("_class")
        is_plain = module == "builtins" and name in _PLAIN_BUILTINS
        if module.partition(".")[0] not in _KNOWN_PACKAGES and not is_plain:
            raise ValueError(
                f"{where} names the Python object {module}.{name}, and a network file may not "
                "run code. Remove that object, such as a custom controller"
            )
        for key, item in value.items():
            _refuse_foreign_code(item, f"its {key} table" if _is_table(item) else where)
