"""What the user asks of a study: the arguments, laid over a study file if there is one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cosim.core.errors import InputError, Key, Problem, suggest
from cosim.input.networks.names import beside
from cosim.input.text_file import decode, read_bytes
from cosim.input.yaml_file import parse_yaml
from cosim.scenarios.catalogue import BUNDLED, DEFAULT, STUDIES, find_scenario
from cosim.scenarios.setup import Override
from cosim.studies.sweeps.options import OPTIONS, read_option

_KEYS = ("description", "scenario", "set", "vary", "require", *OPTIONS)


@dataclass(frozen=True)
class Request:
    """Each of `vary`, `require` and `options` comes with the place where it was given."""

    scenario: str | Path | Mapping[str, Any]
    overrides: Sequence[Override] = ()
    vary: Sequence[Override] = ()
    require: Sequence[tuple[str, str]] = ()
    options: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    net: Any = None
    plugins: Sequence[Path] = ()

    def option(self, name: str) -> Any:
        return read_option(name, *self.options.get(name, (None, "")))


def with_study_file(request: Request) -> Request:
    """If its scenario is a file with `vary`, what that file asks for, with the request on top."""
    if isinstance(request.scenario, Mapping):
        return request
    path = Path(request.scenario)
    if not (path := path if path.is_file() else STUDIES.get(str(path), path)).is_file():
        return request
    problems: list[Problem] = []
    data, places = parse_yaml(decode(read_bytes(path), str(path)), str(path), problems)
    if not isinstance(data, dict) or not {"vary", "scenario", "replications"} & data.keys():
        return request

    def problem(key: Key, message: str) -> None:
        problems.append(Problem(message, key, places[key]))

    def section(name: str) -> list[Override]:
        if isinstance(keys := data.get(name) or {}, dict):
            return [(k, _beside(path, k, value), places[name, k]) for k, value in keys.items()]
        problem((name,), "is not a section. Write a line like `dso.policy: ...` for each key.")
        return []

    for key, value in data.items():
        if value is None and key in ("scenario", *OPTIONS):
            problem((key,), "has no value. Give one, or remove the key.")
        elif key not in _KEYS:
            problem((key,), f"is not a key of a study. {suggest(key, _KEYS)} Settings go in `set`.")
    try:
        scenario = find_scenario(str(data.get("scenario") or DEFAULT), path.parent)
    except KeyError as error:
        problem(("scenario",), error.args[0])
    overrides, vary = section("set"), section("vary")
    if problems:
        raise InputError(*problems)
    required = data.get("require") or []
    required = required if isinstance(required, list) else [required]
    replaced = {key for key, _, _ in (*request.vary, *request.overrides)}
    return replace(
        request,
        scenario=scenario.stem if scenario in BUNDLED.values() else scenario,
        overrides=[("name", path.stem, str(path)), *overrides, *request.overrides],
        vary=[*(factor for factor in vary if factor[0] not in replaced), *request.vary],
        require=request.require or [(str(text), places["require",]) for text in required],
        options={k: (data[k], places[k,]) for k in OPTIONS if k in data} | dict(request.options),
    )


def _beside(study: Path, key: str, value: Any) -> Any:
    """A path is relative to the file that states it."""
    if key != "network.file" or not isinstance(value, str | list):
        return value
    if isinstance(value, list):
        return [_beside(study, key, item) for item in value]
    return beside(study.parent, value)
