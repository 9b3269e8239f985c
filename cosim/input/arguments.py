"""Reads a command's arguments, and names the one that is wrong."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from cosim.core.errors import InputError, Problem, suggest

_Value = TypeVar("_Value")


def parsed(option: str, given: object, parse: Callable[[str], _Value]) -> _Value:
    try:
        return parse(str(given))
    except ValueError as error:
        raise InputError(Problem(str(error), place=option)) from None


def one_of(option: str, given: str, choices: Iterable[str]) -> str:
    require(option, given.lower() in choices, f'"{given}" is not known. {suggest(given, choices)}')
    return given.lower()


def require(option: str, holds: object, fault: str) -> None:
    if not holds:
        raise InputError(Problem(fault, place=option))
