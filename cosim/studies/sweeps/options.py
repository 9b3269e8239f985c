"""The numbers that say how large a study is, and how sure."""

from typing import Any

from cosim.core.errors import InputError, Problem

OPTIONS = {
    "replications": (5, 1, 100_000),
    "samples": (0, 1, 100_000),
    "confidence": (0.95, 0.6, 0.9999),
    "precision": (0.1, 0.001, 0.5),
}
"""Each one's default, least and most."""


def read_option(name: str, given: object, place: str) -> Any:
    """A count, or a share that may be written as a percentage."""
    default, least, most = OPTIONS[name]
    if given is None:
        return default
    text = str(given).strip()
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else type(default)(text)
    except ValueError:
        value = -1
    if not least <= value <= most or type(value) is not type(default):
        kind = "whole number" if isinstance(default, int) else "share"
        message = f"is {given}. Give a {kind} from {least:,} to {most:,}."
        raise InputError(Problem(message, () if place.lstrip("-") == name else (name,), place))
    return value
