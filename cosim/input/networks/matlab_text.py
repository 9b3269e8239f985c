"""Works out the arrays that a MATPOWER case assigns, without running it.

Only assignments of numbers, tables and arithmetic on them are understood. That covers the unit
conversions with which published cases end. Any other statement is refused by line.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim.core.errors import InputError, Problem
from cosim.input.networks.matlab_values import NAME, TEXT, NotUnderstood, Workspace

_COLUMNS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P "
        "LAM_Q MU_VMAX MU_VMIN",
        (1, 2, 3, 4, *range(1, 18)),
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        (*range(1, 11), *range(22, 26), *range(11, 22)),
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", (1, 2, 1, 2, 3, 4, 5)),
}
"""What MATPOWER's functions return, in their order."""

_MARKS = re.compile(rf"(?<![\w\])}}.']){TEXT}|[%#].*|\.\.\..*|[][(){{}};,]")
_PLAIN_ROW = re.compile(r"(?!.*\.\.\.)[-+\d\s.eE,;]*")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_REMEDY = "Run the case in MATLAB or Octave, and save the result with savecase."


def variables_of(text: str, place: str) -> dict[str, Any]:
    """The fields of the case: two-dimensional arrays, text, and lists of text."""
    space, result = Workspace(), "mpc"
    skipping = open_blocks = 0
    for count, (line, statement) in enumerate(_statements(text, place)):
        word = re.split(r"\W", statement, maxsplit=1)[0]
        ends = statement in ("end", "endif", "endfunction")
        try:
            if skipping and not (skipping == 1 and word in ("else", "elseif")):
                skipping += (word in _BLOCKS) - ends
            elif word == "function" and not count:
                returned = re.match(r"function[\s\[]*(\w+)[\s\]]*=", statement)
                result = returned[1] if returned else ""
            elif statement == "return":
                open_blocks = 0
                break
            elif word == "if":
                holds = bool(space.scalar(statement[2:], line))
                skipping, open_blocks = int(not holds), open_blocks + holds
            elif ends:
                open_blocks = max(open_blocks - 1, 0)
            else:
                _carry_out(statement, line, space)
        except (NotUnderstood, RecursionError) as error:
            cause, at = error.args if isinstance(error, NotUnderstood) else ("it is too deep", 0)
            shown = "" if at > line else f' "{" ".join(statement[:200].split())[:60]}"'
            fault = f"cannot follow{shown or ' this row'}, as {cause}. {_REMEDY}"
            raise InputError(Problem(fault, place=f"{place}:{at or line}")) from None
    if skipping or open_blocks:
        raise InputError(Problem("is cut short, as an `if` has no `end`.", place=place))
    prefix = f"{result}." if result else ""
    return {k.removeprefix(prefix): v for k, v in space.values.items() if k.startswith(prefix)}


def _carry_out(statement: str, line: int, space: Workspace) -> None:
    target, equals, value = (part.strip(" \t") for part in statement.partition("="))
    if statement == "define_constants":
        for names, numbers in _COLUMNS.values():
            _define(names.split(), numbers, space)
    elif target.startswith("[") and (function := value.removesuffix("()")) in _COLUMNS:
        _define(re.findall(r"\w+|~", target), _COLUMNS[function][1], space)
    elif re.fullmatch(rf"{NAME}", target) and value in ("struct", "struct()"):
        space.forget(target)
    elif equals:
        space.assign(target, value, line)
    else:
        raise NotUnderstood("only assignments are read, and no code is run", 0)


def _define(names: list[str], numbers: tuple[int, ...], space: Workspace) -> None:
    space.values |= {k: np.full((1, 1), float(n)) for k, n in zip(names, numbers, strict=False)}


def _statements(text: str, place: str) -> Iterator[tuple[int, str]]:
    """Each without comments, and the line on which it starts. `\\r` marks a continued line."""
    parts: list[str] = []
    start = depth = commented = 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if (bare := line.strip()) in ("%{", "#{") or commented:
            commented += (bare in ("%{", "#{")) - (bare in ("%}", "#}"))
            line = ""
        start, done, ending = start if parts else number, 0, "\n"
        for mark in () if depth and _PLAIN_ROW.fullmatch(line) else _MARKS.finditer(line):
            if mark[0][0] in "%#.":
                line, ending = line[: mark.start()], "\r" if mark[0][0] == "." else "\n"
            elif mark[0] in ";," and not depth:
                if statement := "".join([*parts, line[done : mark.start()]]).strip():
                    yield start, statement
                parts, start, done = [], number, mark.end()
            else:
                depth += (mark[0] in "[({") - (mark[0] in "])}")
            if depth < 0:
                fault = "closes a bracket that is not open. Correct it."
                raise InputError(Problem(fault, place=f"{place}:{number}"))
        parts += [line[done:], ending]
        if not depth and ending == "\n":
            if statement := "".join(parts).strip():
                yield start, statement
            parts = []
    if parts:
        fault = "is cut short, as what starts here never ends. Copy the file again."
        raise InputError(Problem(fault, place=f"{place}:{start}"))
