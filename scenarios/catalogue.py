"""The bundled scenarios and published cases. It stays light, as `cosim list` needs no more."""

from pathlib import Path

from cosim.core.errors import InputError, Problem, suggest
from cosim.input.yaml_file import parse_yaml

DEFAULT = "winter-peak"
BUNDLED, PUBLISHED = (
    {path.stem: path for path in sorted((Path(__file__).parent / folder).glob("*.yaml"))}
    for folder in ("bundled", "published")
)


def list_scenarios() -> dict[str, str]:
    """The bundled scenarios' names and descriptions."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in BUNDLED.items()}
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
    nearby = (str(Path(name).with_name(p.name)) for p in sorted(path.parent.glob("*.y*ml")))
    raise KeyError(
        f'there is no file or bundled scenario "{name}". {suggest(name, [*BUNDLED, *nearby])}'
    )


def init(file: str | Path, scenario: str = DEFAULT, *, force: bool = False) -> Path:
    """Copy a bundled scenario, comments and all, for the user to edit."""
    name, path = scenario, Path(file)
    if name not in BUNDLED:
        raise InputError(
            Problem(f'there is no bundled scenario "{name}". {suggest(name, BUNDLED)}')
        )
    heading = (
        f"# Check this with `cosim check {path.name}`, and run it with `cosim run {path.name}`.\n"
        "# docs/scenario.md lists every key and its default. Quantities need units.\n"
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if force else "x", encoding="utf-8") as copy:
            copy.write(heading + BUNDLED[name].read_text(encoding="utf-8"))
    except OSError as error:
        remedy = "Choose another name" + (", or add --force." if path.is_file() else ".")
        raise InputError(
            Problem(f"cannot be written ({error.strerror}). {remedy}", place=str(path))
        ) from None
    return path
