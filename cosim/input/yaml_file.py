"""YAML 1.2 as plain data, with the line of every key."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from cosim.core.errors import InputError, Key, Problem

Places = dict[Key, str]

_TAG = "tag:yaml.org,2002:"
_MOST_VALUES = 1_000_000
_DEEPEST = 50


def parse_yaml(text: str, source: str, problems: list[Problem]) -> tuple[Any, Places]:
    """The data, and `source:line` for each key. Faults that leave it readable go to `problems`."""
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except (YAMLError, RecursionError, AssertionError, ValueError, OverflowError) as error:
        # ruamel lets the last three out for an unknown %YAML version or an impossible escape.
        place, cause = source, str(error).splitlines()[0]
        if isinstance(error, MarkedYAMLError) and error.problem_mark is not None:
            place, cause = f"{source}:{error.problem_mark.line + 1}", str(error.problem)
        remedy = "Indent with spaces, close brackets and quotes, and put a space after each colon."
        if "escape" in cause:
            remedy = "Put text with backslashes, such as a Windows path, in single quotes."
        raise InputError(Problem(f"is not valid YAML: {cause}. {remedy}", place=place)) from None
    reader = _Reader(source, problems)
    return (None if root is None else reader.read(root, ())), reader.places


class _Reader:
    def __init__(self, source: str, problems: list[Problem]) -> None:
        self.places: Places = {}
        self._source, self._problems, self._values = source, problems, 0

    def read(self, node: Node, key: Key) -> Any:
        self._values += 1
        if self._values > _MOST_VALUES or len(key) > _DEEPEST:
            message = "nests or repeats without bound. Remove the aliases that refer to each other."
            raise InputError(Problem(message, place=self._place(node)))
        self.places.setdefault(key, self._place(node))
        kind = str(node.tag).removeprefix(_TAG)
        if isinstance(node, MappingNode) and kind == "map":
            return self._mapping(node, key)
        if isinstance(node, SequenceNode) and kind == "seq":
            self.places.update({(*key, i): self._place(item) for i, item in enumerate(node.value)})
            return [self.read(item, (*key, i)) for i, item in enumerate(node.value)]
        if isinstance(node, ScalarNode) and kind in ("null", "bool", "int", "float"):
            return _scalar(kind, node.value)
        if isinstance(node, ScalarNode) and kind in ("str", "timestamp", "value"):
            return node.value
        message = f"the tag {node.tag} is not allowed, as a scenario is plain data. Remove it."
        raise InputError(Problem(message, key, self._place(node)))

    def _mapping(self, node: MappingNode, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for name_node, value in node.value:
            if str(name_node.tag) == f"{_TAG}merge":
                for part in value.value if isinstance(value, SequenceNode) else [value]:
                    inherited = self._merged(part, key) | inherited
                continue
            name = str(name_node.value) if isinstance(name_node, ScalarNode) else "?"
            if name in own:
                message = f"is given twice, first at {self.places[(*key, name)]}. Keep one."
                self._problems.append(Problem(message, (*key, name), self._place(name_node)))
                continue
            self.places[(*key, name)] = self._place(name_node)
            own[name] = self.read(value, (*key, name))
        return inherited | own

    def _merged(self, node: Node, key: Key) -> dict[str, Any]:
        """What `<<` brings in. Its keys keep their lines, unless the mapping has its own."""
        outer, self.places = self.places, {}
        content = self.read(node, (*key, "<<"))
        inner, self.places = self.places, outer
        for inner_key, place in inner.items():
            outer.setdefault((*key, *inner_key[len(key) + 1 :]), place)
        if isinstance(content, dict):
            return content
        message = "only keys can be merged with <<. Give an alias of a mapping."
        self._problems.append(Problem(message, key, self._place(node)))
        return {}

    def _place(self, node: Node) -> str:
        return f"{self._source}:{node.start_mark.line + 1}"


def _scalar(kind: str, text: str) -> Any:
    if kind == "null":
        return None
    if kind == "bool" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return int(text) if re.fullmatch(r"[-+]?[\d_]+", text) else float(text)
    except ValueError:
        return text
