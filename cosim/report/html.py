"""Writes a page as one HTML file that asks the network for nothing."""

from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cosim.core.errors import FORCE, InputError, Problem
from cosim.core.files import write_whole
from cosim.report.figure import script_json
from cosim.results.run_files import REPORT

_TITLE_END = " · gb-cosim</title>".encode()


def report_path(path: str | Path, force: bool) -> Path:
    """Where to write a report that is asked for at this file or folder. It may replace another."""
    path = Path(path) if Path(path).suffix and not Path(path).is_dir() else Path(path, REPORT)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(Problem("is not a page. End the name with .html.", place=str(path)))
    with suppress(OSError), path.open("rb") as file:  # any fault will show as it is written
        if _TITLE_END not in file.read(4096) and not force:
            fault = f"exists, and is not one of our reports. Choose another name, or add {FORCE}."
            raise InputError(Problem(fault, place=str(path)))
    return path


def write_page(template: str, path: Path, **content: Any) -> Path:
    html = _templates().get_template(f"{template}.html.j2").render(plotly=get_plotlyjs, **content)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, html)
    except OSError as error:
        raise InputError(
            Problem(f"cannot be written ({error.strerror}). Choose another.", place=str(path))
        ) from None
    return path


def get_plotlyjs() -> str:
    """Read directly, as `plotly.offline` is slow to import."""
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.filters["script_json"] = script_json
    return templates
