"""Users' names and values, as a reader should see them."""

import html
import json
from typing import Any

Rows = list[tuple[str, ...]]
"""A table as text. Its first row is its head."""


def escape(text: str) -> str:
    """For a chart, which takes some tags as markup and would show `&quot;` as it stands."""
    return html.escape(text, quote=False)


def readable(label: str) -> str:
    """A setting's value, without the punctuation of JSON if it is a mapping or nothing."""
    try:
        value = json.loads(label)
    except ValueError:
        return label
    return _words(value) if value is None or isinstance(value, dict) else label


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + ", ".join(f"{key} {_words(item)}" for key, item in value.items()) + ")"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)
