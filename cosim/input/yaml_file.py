"""YAML 1.2 as plain data, with the line of every key."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from cosim.core.errors import InputError, Key, Problem
from cosim.core.limits import NESTING, YAML_BYTES, YAML_VALUES

Places = dict[Key, str]

_TAG = "tag:yaml.org,2002:"
_TOO_DEEP = f"nests over {NESTING} deep. Flatten it, or remove aliases that refer to each other."


def parse_yaml(text: str, source: str, problems: list[Problem]) -> tuple[Any, Places]:
    """The data, and `source:line` for each key. Faults that leave it readable go to `problems`."""
    if len(text) > YAML_BYTES:
        fault = f"is over the limit of {YAML_BYTES:,} characters of YAML. Check the path."
        raise InputError(Problem(fault, place=source))
    # The parser is slow to find brackets that nest too deep.
    if deep := re.search(rf"([\[{{]\s*){{{NESTING + 1}}}", text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(Problem(_TOO_DEEP, place=f"{source}:{line}"))
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except (YAMLError, RecursionError, AssertionError, ValueError, OverflowError) as error:
        # ruamel lets the last three out for an unknown %YAML version or an impossible escape.
        place, cause = source, str(error).splitlines()[0]
        if isinstance(error, MarkedYAMLError) and error.problem_mark is not None:
            place, cause = f"{source}:{error.problem_mark.line + 1}", str(error.problem)
        if isinstance(error, RecursionError):
            raise InputError(Problem(_TOO_DEEP, place=source)) from None
        remedy = "Indent with spaces, close brackets and quotes, and put a space after each colon."
        if "escape" in cause:
            remedy = "Put text with backslashes, such as a Windows path, in single quotes."
        raise InputError(Problem(f"is not valid YAML: {cause}. {remedy}", place=place)) from None
    reader = _Reader(source, problems)
    if root is None:
        return None, {}
    reader.measure(root, 0)
    return reader.read(root, ()), reader.places


class _Reader:
    def __init__(self, source: str, problems: list[Problem]) -> None:
        self.places: Places = {}
        self._source, self._problems = source, problems
        self._sizes: dict[int, tuple[int, int]] = {}

    def measure(self, node: Node, depth: int) -> tuple[int, int]:
        """The values within a node and its height, were its aliases expanded, without doing so."""
        if id(node) not in self._sizes and depth <= NESTING:
            inner = [] if isinstance(node, ScalarNode) else node.value
            inner = [value for _, value in inner] if isinstance(node, MappingNode) else inner
            sizes = [self.measure(each, depth + 1) for each in inner] or [(0, -1)]
            self._sizes[id(node)] = 1 + sum(n for n, _ in sizes), 1 + max(h for _, h in sizes)
        values, height = self._sizes.get(id(node), (0, 0))
        if depth + height > NESTING:
            raise InputError(Problem(_TOO_DEEP, place=self._place(node)))
        if values > YAML_VALUES:
            fault = f"repeats itself to over {YAML_VALUES:,} values. Use fewer aliases of aliases."
            raise InputError(Problem(fault, place=self._place(node)))
        return values, height

    def read(self, node: Node, key: Key) -> Any:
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
