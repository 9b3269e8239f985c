"""Answers that need one model and no run."""

import re
from collections.abc import Mapping
from datetime import date as Date
from pathlib import Path
from typing import Any

from cosim.core.errors import InputError, Problem


def frequency(
    loss: str,
    inertia: str,
    demand: str | Path,
    *,
    shed: str | None = None,
    delay: str | None = None,
    trip: str | None = None,
    hold: str | None = None,
    date: str | Date | None = None,
    column: str | None = None,
) -> dict[str, Any]:
    """The lowest frequency after a loss, and with `hold`, the load that must go to keep above that.

    Quantities are text with units, such as "1320 MW". `demand` may be a NESO file, with a `date`;
    the answer then has `half_hours`. Raises `InputError` for bad input.
    """
    given = {"loss": loss, "inertia": inertia, "demand": demand, "shed": shed, "delay": delay}
    return answer_frequency(
        given | {"trip": trip, "hold": hold, "date": date, "column": column}, ""
    )


def answer_frequency(given: Mapping[str, Any], flag: str) -> dict[str, Any]:
    """`flag` goes before an argument's name in errors."""
    from pydantic import ValidationError

    from cosim.core.refusals import problem_of
    from cosim.studies.frequency_calculator import AtDemand, OverDay

    keys = {name: str(value) for name, value in given.items() if value is not None}
    demand = keys.get("demand", "")
    is_file = Path(demand).is_file() or bool(re.search(r"[/\\]|\.[A-Za-z]{3,}$", demand))
    if not is_file and (extra := [name for name in ("date", "column") if name in keys]):
        message = f"is for a file of demand. Give one as {flag}demand, or leave this out."
        raise InputError(*(Problem(message, place=flag + name) for name in extra))
    model = OverDay if is_file else AtDemand
    try:
        return model.model_validate(keys).answer()
    except ValidationError as error:
        found = [problem_of(detail, model) for detail in error.errors()]
    except ValueError as error:
        found = [Problem(str(error))]
    raise InputError(*(Problem(p.message, place=f"{flag}{(*p.key, 'inertia')[0]}") for p in found))
