"""Lays a scenario over those it extends, then overrides, remembering where each key was."""

import copy
import hashlib
import os
import re
from collections.abc import Mapping
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cosim.core.errors import InputError, Key, Problem, dotted, split_key
from cosim.core.limits import NESTING, YAML_BYTES
from cosim.core.settings import Settings, fields_of, section_of
from cosim.core.units import TIME
from cosim.input.networks.names import beside
from cosim.input.text_file import decode, read_bytes
from cosim.input.yaml_file import Places, parse_yaml
from cosim.results.custody import FORMAT_VERSION, too_new
from cosim.results.run_files import COPIES
from cosim.scenarios.catalogue import BUNDLED, find_scenario
from cosim.scenarios.schema import Scenario

Data = dict[str, Any]
_BY_PATH_ALONE = ("_file.file", "trace.file")


def defaults(model: type[Settings] = Scenario) -> Data:
    """The defaults that sections give their keys, such as each class of link's own latency."""
    sections = {name: f for name, f in fields_of(model).items() if isinstance(f.default, dict)}
    return {
        name: (defaults(f.annotation) if section_of(f.annotation) else {}) | f.default
        for name, f in sections.items()
    }


class Layers:
    """Sections merge key by key. Lists, and latencies that name a distribution, are replaced."""

    def __init__(self) -> None:
        self.data = defaults()
        self.problems: list[Problem] = []
        self.hashes: dict[str, str] = {}
        self._places: Places = {}

    def place(self, key: Key) -> str:
        """Where the key was given, or the nearest section around it."""
        return next(
            (self._places[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._places), ""
        )

    def add_scenario(self, scenario: str | Path | Mapping[str, Any]) -> None:
        if isinstance(scenario, Mapping):
            self._add_document(plain(scenario), {}, "the scenario", Path(), [])
            return
        try:
            self._add_file(find_scenario(str(scenario)), [])
        except KeyError as error:
            raise InputError(Problem(error.args[0])) from None

    def override(self, name: str, value: Any, place: str) -> None:
        """Set one key, written like `network.outages[0].start`."""
        if not re.fullmatch(r"[^.\[\]]+(\.[^.\[\]]+|\[\d+\])*", name):
            self.problems.append(
                Problem(f'"{name}" is not a key. Write it like dso.policy.', (), place)
            )
            return
        key = split_key(name)
        try:
            layer = _nested(self.data, key, plain(value))
        except IndexError as error:
            self.problems.append(Problem(error.args[0], key, place))
            return
        kept = {k: where for k, where in self._places.items() if k[: len(key)] != key}
        self._merge(Scenario, self.data, _with_paths(layer, Path()), ())
        self._places = kept | {key[:n]: place for n in range(1, len(key) + 1)}

    def describe_on(self, network: str) -> None:
        """A bundled scenario's description is of its own network."""
        source = self.place(("description",)).partition(":")[0]
        if any(source == path.name for path in BUNDLED.values()):
            self.data["description"] = f"The {Path(source).stem} scenario, on {network}."

    def _add_file(self, path: Path, chain: list[Path]) -> None:
        source = path.name if path in BUNDLED.values() else str(path)
        content = read_bytes(path, YAML_BYTES)
        self.hashes[source] = hashlib.sha256(content).hexdigest()
        data, places = parse_yaml(decode(content, source), source, self.problems)
        if not isinstance(data, dict):
            message = (
                "is not a scenario, which is lines like `duration: 24 h`. Start from `cosim init`."
            )
            raise InputError(Problem(message, place=source))
        if "vary" in data:
            message = "is a study, as it has `vary`. Give it to `cosim sweep` or `cosim threshold`."
            raise InputError(Problem(message, place=source))
        if "_module" in data and "_class" in data:
            message = "is a network, not a scenario. Give it with --network."
            raise InputError(Problem(message, place=source))
        self._add_document(
            {"name": path.stem} | data, places, source, path.parent, [*chain, path.resolve()]
        )

    def _add_document(
        self, data: Data, places: Places, source: str, folder: Path, chain: list[Path]
    ) -> None:
        if type(version := data.get("format_version")) is int and version > FORMAT_VERSION:
            raise InputError(
                Problem(too_new(version), place=places.get(("format_version",), source))
            )
        if (parent := data.pop("extends", None)) is not None:
            try:
                if len(chain) > NESTING:
                    raise KeyError(f"is over {NESTING} files deep. Put some of them together.")
                path = find_scenario(str(parent), folder)
                if path.resolve() in chain:
                    circle = " extends ".join(
                        p.name for p in [*chain[chain.index(path.resolve()) :], path]
                    )
                    raise KeyError(f"goes round in a circle: {circle}. Remove one of them.")
            except KeyError as error:
                self.problems.append(
                    Problem(error.args[0], ("extends",), places.get(("extends",), source))
                )
            else:
                self._add_file(path, chain)
                self.data.pop("description", None)
        self._merge(Scenario, self.data, _with_paths(data, folder), ())
        self._places |= places

    def _merge(self, model: type[Settings], base: Data, layer: Data, key: Key) -> None:
        fields = fields_of(model)
        for name, value in layer.items():
            field = fields.get(name)
            section = field and section_of(field.annotation)
            if value is None and field and isinstance(field.default, dict):
                continue  # a section whose keys are all commented out
            merges = isinstance(value, dict) and "distribution" not in value
            if section and merges and isinstance(base.get(name), dict):
                self._merge(section, base[name], value, (*key, name))
            elif name == "parameters" and all(isinstance(x, dict) for x in (value, base.get(name))):
                base[name] |= value
            else:
                base[name] = value
                depth = len(key) + 1
                self._places = {k: p for k, p in self._places.items() if k[:depth] != (*key, name)}


def _nested(current: Any, key: Key, value: Any, done: Key = (), in_list: bool = False) -> Any:
    """A layer that sets one key. As lists are replaced whole, it holds all else in any list."""
    if not key:
        return value
    part, rest = key[0], key[1:]
    if isinstance(part, int):
        items = copy.deepcopy(current) if isinstance(current, list) else []
        if part > len(items):
            raise IndexError(
                f"{dotted(done)} has {len(items)} items, counted from 0. Add them in turn."
            )
        items[part : part + 1] = [_nested([*items, None][part], rest, value, (*done, part), True)]
        return items
    current = current if isinstance(current, dict) else {}
    inner = _nested(current.get(part), rest, value, (*done, part), in_list)
    return (current if in_list else {}) | {part: inner}


def _with_paths(layer: Data, folder: Path) -> Data:
    """A path is relative to the file that states it."""
    for key in ("network.file", *COPIES):
        *sections, last = split_key(key)
        for holder in _sections(layer, sections, key.endswith(_BY_PATH_ALONE)):
            if isinstance(holder, dict) and last in holder:
                is_network = key == "network.file" and isinstance(holder[last], str)
                given = holder[last]
                holder[last] = beside(folder, given) if is_network else _located(given, folder)
    return layer


def _sections(holder: Any, key: list[str | int], by_path_alone: bool) -> list[Any]:
    if not key:
        return [holder]
    if key[0] == "*":
        inner = holder if isinstance(holder, list) else []
    elif isinstance(holder, dict):
        if len(key) == 1 and by_path_alone and isinstance(holder.get(key[0]), str):
            holder[key[0]] = {"file": holder[key[0]]}
        inner = [holder.get(key[0])]
    else:
        inner = []
    return [found for each in inner for found in _sections(each, key[1:], by_path_alone)]


def _located(path: Any, folder: Path) -> Any:
    if isinstance(path, list):
        return [_located(item, folder) for item in path]
    return str(folder / os.path.expanduser(path)) if isinstance(path, str) else path


def plain(value: Any) -> Any:
    """Python values as a scenario file would give them."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.timedelta64):
        return plain(timedelta(milliseconds=float(value / np.timedelta64(1, "ms"))))
    if isinstance(value, timedelta):
        ms = value / timedelta(milliseconds=1)
        return TIME.format(int(ms)) if ms.is_integer() else f"{ms} ms"
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path | date | time) else value
