"""The bundled scenarios, studies and published cases. It stays light, for `cosim list`."""

import errno
from pathlib import Path

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.files import write_whole
from cosim.input.yaml_file import parse_yaml

DEFAULT = "winter-peak"
BUNDLED, STUDIES, PUBLISHED = (
    {path.stem: path for path in sorted((Path(__file__).parent / folder).glob("*.yaml"))}
    for folder in ("bundled", "studies", "published")
)


def list_scenarios() -> dict[str, str]:
    """The bundled scenarios' names and descriptions."""
    return described(BUNDLED)


def described(paths: dict[str, Path]) -> dict[str, str]:
    texts = {name: path.read_text(encoding="utf-8") for name, path in paths.items()}
    return {name: parse_yaml(text, name, [])[0]["description"] for name, text in texts.items()}


def find_scenario(name: str, folder: Path = Path()) -> Path:
    """A file, relative to `folder`, or else a bundled scenario. Raises `KeyError` with a remedy."""
    path = folder / Path(name).expanduser()
    if name in BUNDLED and not path.is_file():
        return BUNDLED[name]
    if path.is_dir() and (path / "scenario.yaml").is_file():
        return path / "scenario.yaml"
    if path.exists():
        return path
    if name in STUDIES:
        raise KeyError(f'"{name}" is a study. Run it with: cosim sweep {name}')
    nearby = (str(Path(name).with_name(p.name)) for p in sorted(path.parent.glob("*.y*ml")))
    raise KeyError(
        f'there is no file or bundled scenario "{name}". {suggest(name, [*BUNDLED, *nearby])}'
    )


def init(file: str | Path, scenario: str = DEFAULT, *, force: bool = False) -> Path:
    """Copy a bundled scenario or study, comments and all, for the user to edit."""
    name = scenario
    path = Path(file)
    known = BUNDLED | STUDIES
    if name not in known:
        raise InputError(Problem(f'there is no bundled scenario "{name}". {suggest(name, known)}'))
    heading = (
        f"# Check this with `cosim check {path.name}`, and run it with `cosim run {path.name}`."
    )
    if name in STUDIES:
        heading = f"# Run this with `cosim sweep {path.name}`."
    heading += "\n# docs/scenario.md lists every key and its default. Quantities need units.\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not force:
            raise FileExistsError(errno.EEXIST, "File exists")
        write_whole(path, heading + known[name].read_text(encoding="utf-8"))
    except OSError as error:
        remedy = "Choose another name" + (", or add --force." if path.is_file() else ".")
        raise InputError(
            Problem(f"cannot be written ({error.strerror}). {remedy}", place=str(path))
        ) from None
    return path
