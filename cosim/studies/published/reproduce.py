"""Published cases, which are data, set against what the models compute."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, StrictBool, ValidationError

from cosim.core.errors import InputError, Key, Problem, suggest
from cosim.core.refusals import problem_of
from cosim.core.settings import Number, Settings, setting
from cosim.input.text_file import decode, read_bytes
from cosim.input.yaml_file import Places, parse_yaml
from cosim.scenarios.catalogue import PUBLISHED
from cosim.studies.published import (
    appliances,
    business,
    capability,
    estimation,
    frequency,
    planning,
    services,
    tariffs,
)
from cosim.studies.published.method import Method, NoDataError, Run, Runs

METHODS: dict[str, type[Method]] = {
    "run": Run,
    **frequency.METHODS,
    **appliances.METHODS,
    **business.METHODS,
    **capability.METHODS,
    **estimation.METHODS,
    **planning.METHODS,
    **services.METHODS,
    **tariffs.METHODS,
}
MATCH, KNOWN, MISS, SKIPPED = VERDICTS = "match", "known difference", "miss", "skipped"
_S = TypeVar("_S", bound=Settings)
_Signed = Annotated[float, Field(strict=True)]
_MethodName: Any = Literal[tuple(METHODS)]


class KnownDifference(Settings):
    """It is bounded, so that a check that has one can still miss."""

    least: _Signed = setting(..., "Of computed less published.")
    most: _Signed = setting(..., "Likewise.")
    reason: str = setting(..., "Why they differ.")


class Check(Settings):
    name: str = setting(..., "What is compared.")
    method: _MethodName = setting(..., "How it is computed.")
    given: dict[str, Any] = setting(..., "The method's inputs.")
    unit: str = setting("", "Of the method's answer, and of the numbers here.")
    published: _Signed = setting(..., "The source's figure.")
    tolerance: Number | Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?%$")] = setting(
        ..., "Either way, or a percentage of the published figure."
    )
    or_more: StrictBool = setting(False, "Whether the published figure is only a lower bound.")
    basis: Literal["fitted", "prediction", "consistency"] = setting(
        ..., "Whether the model was fitted to it, or is only set against itself."
    )
    known_difference: KnownDifference | None = setting(None, "One that is understood.")


class Case(Settings):
    description: str = setting("", "What it shows.")
    source: str = setting(..., "The publication.")
    checks: tuple[Check, ...] = setting(..., "Its figures.")


def reproduce(
    case: str | Path | None, trace: Path | None, data: Path | None = None
) -> Iterator[list[dict[str, Any]]]:
    """The checks of a bundled case, of a file, or of each bundled case in turn."""
    paths = list(PUBLISHED.values()) if case is None else [PUBLISHED.get(str(case), Path(case))]
    if not paths[0].is_file():
        message = f'there is no file or published case "{case}". {suggest(str(case), PUBLISHED)}'
        raise InputError(Problem(message))
    if trace is not None and not trace.is_file():
        raise InputError(Problem("is not a file. Check the path.", place=str(trace)))
    if data is not None and not data.is_dir():
        raise InputError(Problem("is not a folder. Check the path.", place=str(data)))
    runs = Runs(trace, data)
    for path in paths:
        found, methods = _read(path)
        about = {"case": path.stem, "description": found.description, "source": found.source}
        yield [about | _judged(*pair, runs) for pair in zip(found.checks, methods, strict=True)]


def _judged(check: Check, method: Method, runs: Runs) -> dict[str, Any]:
    tolerance, known = check.tolerance, check.known_difference
    if isinstance(tolerance, str):
        tolerance = abs(check.published) * float(tolerance[:-1]) / 100
    verdict, reason, computed, yardstick = MISS, None, None, None
    try:
        computed, yardstick = method.compute(runs), method.yardstick(runs)
    except NoDataError as error:
        verdict, reason = SKIPPED, str(error)
    if computed is not None:
        gap = computed - check.published
        if abs(gap) <= tolerance or (check.or_more and gap > 0):
            verdict = MATCH
        elif known and known.least <= gap <= known.most:
            verdict, reason = KNOWN, known.reason
    figures = {"published": check.published, "computed": computed, "tolerance": tolerance}
    figures |= {"or_more": check.or_more, "yardstick": yardstick}
    about = {"unit": check.unit, "basis": check.basis, "verdict": verdict, "reason": reason}
    return {"check": check.name, **figures, **about}


def _read(path: Path) -> tuple[Case, list[Method]]:
    problems: list[Problem] = []
    data, places = parse_yaml(decode(read_bytes(path), str(path)), str(path), problems)
    case = _validated(Case, data, (), places, problems)
    methods = [
        _validated(METHODS[check.method], check.given, ("checks", n, "given"), places, problems)
        for n, check in enumerate(case.checks if case else ())
    ]
    if case and not case.checks:
        problems.append(Problem("is empty, so nothing could miss. Add one.", ("checks",)))
    if problems or case is None:
        raise InputError(*(Problem(p.message, p.key, p.place or str(path)) for p in problems))
    return case, [method for method in methods if method]


def _validated(
    model: type[_S], data: Any, at: Key, places: Places, problems: list[Problem]
) -> _S | None:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found: dict[Key, Problem] = {}
        for problem in (problem_of(detail, model) for detail in error.errors()):
            key = (*at, *problem.key)
            key = key[: key.index("tolerance") + 1] if "tolerance" in key else key
            place = next((places[key[:n]] for n in range(len(key), 0, -1) if key[:n] in places), "")
            found.setdefault(key, Problem(problem.message, key, place))
        problems += found.values()
        return None
