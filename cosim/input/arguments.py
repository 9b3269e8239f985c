"""Reads a command's arguments, and names the one that is wrong."""

import re
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TypeVar

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.units import Dimension, parse_share

_Value = TypeVar("_Value")


def parsed(option: str, given: object, parse: Callable[[str], _Value]) -> _Value:
    try:
        return parse(str(given))
    except ValueError as error:
        raise InputError(Problem(str(error), place=option)) from None


def share(option: str, given: object) -> float:
    return parsed(option, given, parse_share)


def whole(option: str, given: int, least: int, most: int) -> int:
    is_whole = isinstance(given, Integral) and not isinstance(given, bool)
    fault = f"is {given}. Give a whole number from {least} to {most:,}."
    require(option, is_whole and least <= given <= most, fault)
    return int(given)


def with_unit(given: object, usual: str) -> str:
    """A plain number is in the `usual` unit."""
    return re.sub(r"(?<=\d)$", usual, str(given).strip())


def price(option: str, given: object, dimension: Dimension, usual: str) -> float:
    amount = parsed(option, with_unit(given, usual), dimension.parse)
    require(option, amount >= 0, "cannot be negative. Give zero or more.")
    return amount


def one_of(option: str, given: str, choices: Iterable[str]) -> str:
    require(option, given.lower() in choices, f'"{given}" is not known. {suggest(given, choices)}')
    return given.lower()


def require(option: str, holds: object, fault: str) -> None:
    if not holds:
        raise InputError(Problem(fault, place=option))
