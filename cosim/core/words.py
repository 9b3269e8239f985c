"""Numbers and tables as a reader would want them."""

import math
import os
import shutil
import textwrap
from collections.abc import Iterable, Sequence

_WIDEST = 100


def minutes(count: float) -> str:
    shown = f"{count:z,.1f}".removesuffix(".0")
    return f"{shown} minute{'' if shown == '1' else 's'}"


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 120 else f"{seconds / 60:,.1f} min"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and") -> str:
    *first, final = items
    return f"{', '.join(first)} {last} {final}" if first else final


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    more = len(items) - most
    return listed([*items[:most], f"{more:,} more"] if more > 0 else items)


def number(value: float, spread: float = math.nan, sign: str = "") -> str:
    """To the second digit of its `spread`, or to five digits if it has none."""
    if math.isnan(value):
        return "-"
    if value == 0 and not spread > 0:
        return "0"
    if spread > 1e-9 * abs(value):
        return f"{value:{sign}z,.{min(max(1 - math.floor(math.log10(spread)), 0), 9)}f}"
    return f"{value:{sign}z,.0f}" if abs(value) >= 1e4 else f"{value:{sign}z,.5g}"


def estimate(mean: float, low: float, high: float, sign: str = "") -> str:
    """A mean, and the half-width of its interval if it has one."""
    half = (high - low) / 2
    text = number(mean, half, sign)
    return f"{text} ± {number(half, half)}" if half > 1e-9 * abs(mean) else text


def paragraph(text: str, indent: str = "") -> str:
    """It fits the terminal. `indent` goes before every line but the first."""
    columns = shutil.get_terminal_size().columns if os.isatty(1) else _WIDEST
    width = max(min(columns, _WIDEST), len(indent) + 20)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(text) + "\n"


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Nothing is cut or folded, so the text can be pasted. The first `left` columns align left."""
    if len(rows) < 2:
        return ""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(c.ljust(widths[n]) if n < left else c.rjust(widths[n]) for n, c in enumerate(row))
        for row in rows
    )
    return "".join(f"  {line.rstrip()}\n" for line in lines)


def kilowatts(value: float) -> str:
    return f"{value:z,.2f}".rstrip("0").rstrip(".") + " kW"
