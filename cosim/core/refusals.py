"""Puts the schema's refusals in users' words."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, get_origin

from cosim.core.errors import Key, Problem, dotted, suggest
from cosim.core.settings import Settings, fields_of, section_of

_WANTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list, with a dash before each item",
    "model": "a section of keys",
    "dict": "a section of keys",
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def problem_of(detail: Any, model: type[Settings], *more_keys: str) -> Problem:
    """From one of pydantic's errors. `more_keys` are also allowed at the top level."""
    key, kind, value = detail["loc"], detail["type"], detail["input"]
    context = detail.get("ctx", {})
    shown = "nothing" if value is None else f"{value!r:.60}".replace("'", '"')
    if kind == "value_error":
        message = (
            "has no value. Give one, or remove the key." if value is None else str(context["error"])
        )
        # A latency given as a plain duration is read as a fixed distribution's value.
        key = key[:-1] if key[-2:] == ("latency", "value") else key
    elif kind == "extra_forbidden":
        message = f"is not a key here. {_key_remedy(key, model, more_keys)}"
    elif kind == "missing":
        message = "is missing. Add it."
    elif kind == "literal_error":
        choices = [choice.strip("'") for choice in re.split(", | or ", context["expected"])]
        message = f"{shown} is not allowed. {suggest(str(value), choices)}"
    elif bound := next((name for name in _BOUNDS if name in context), None):
        message = f"{shown} is out of range. Give {_BOUNDS[bound]} {context[bound]:,}."
    elif wanted := _WANTED.get(kind.partition("_")[0]):
        message = f"is {shown}. Give {wanted}."
    else:
        message = f"{detail['msg']}. Correct it."
    return Problem(message, tuple(key))


def _key_remedy(key: Key, model: Any, more_keys: tuple[str, ...]) -> str:
    for part in key[:-1]:
        model = section_of(fields_of(model)[part].annotation) if isinstance(part, str) else model
    if "." in str(key[-1]):
        return (
            "In a file, write each part of a dotted key on its own line, indented under the last."
        )
    name, own = str(key[-1]), [*fields_of(model), *more_keys * (len(key) == 1)]
    deeper = [dotted((*key[:-1], *found)) for found in sorted(_keys_named(name, model), key=len)]
    if deeper and not get_close_matches(name, own, cutoff=0.8):
        return f"Write it in full. {suggest('', deeper)}"
    return suggest(name, own)


def _keys_named(name: str, model: Any) -> Iterator[Key]:
    for own, field in fields_of(model).items():
        section = section_of(field.annotation)
        if own == name:
            yield (own,)
        elif section and get_origin(field.annotation) is not tuple:
            yield from ((own, *rest) for rest in _keys_named(name, section))
