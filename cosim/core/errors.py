"""The errors that users see."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

Key = tuple[str | int, ...]
FORCE = "--force (in Python, force=True)"
"""For the errors of a result's methods, which serve the commands too."""


def split_key(name: str) -> Key:
    """The inverse of `dotted`."""
    return tuple(int(p) if p.isdecimal() else p for p in re.findall(r"[^.\[\]]+", name))


def dotted(key: Key) -> str:
    """A key as users write it, such as `sites.named[2].bus`."""
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in key).lstrip(".")


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is and what to do."""

    message: str
    key: Key = ()
    place: str = ""

    def __str__(self) -> str:
        what = f"{dotted(self.key)}: {self.message}" if self.key else self.message
        return f"{self.place}  {what}" if self.place else what


class CosimError(Exception):
    """The root of every error that gb-cosim raises on purpose."""


class InputError(CosimError):
    """Bad input. `problems` lists everything that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class RunError(CosimError):
    """A run that started and could not finish."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a wrong name: the nearest right one, or some to choose from."""
    names = list(dict.fromkeys(choices))
    folded = {name.casefold(): name for name in names}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[close[0]]}"?'
    if not names:
        return "There are none to choose from."
    return f"Choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"
