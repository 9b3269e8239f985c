"""The commands. Heavy imports wait until a command needs them."""

import itertools
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cosim
from cosim.cli import (
    baseline,
    business_case,
    calculators,
    capability,
    dtou,
    inspect,
    planning,
    studies,
    sustain_h,
    terminal,
    triads,
)
from cosim.cli.options import Force, Json, Network, Plugins, Seed, Settings, read_pairs
from cosim.cli.terminal import reporting
from cosim.core.errors import InputError, Problem
from cosim.scenarios import catalogue

if TYPE_CHECKING:
    from cosim.scenarios.setup import Setup

app = typer.Typer(
    help="Co-simulate flexibility in Great Britain's electricity system. Start with: cosim run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_UsageError: Any = typer.BadParameter.__base__  # typer does not export it

Scenario = Annotated[str, typer.Argument(help="A scenario file, or a bundled scenario's name.")]
Folder = Annotated[Path, typer.Argument(help="A run's or a study's folder.")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        terminal.print_text(f"gb-cosim {cosim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the release.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Declares those that come before any command."""


@app.command("list")
def list_scenarios(as_json: Json = False) -> None:
    """List the bundled scenarios and studies."""
    found = {
        "scenarios": catalogue.list_scenarios(),
        "studies": catalogue.described(catalogue.STUDIES),
    }
    if as_json:
        terminal.print_json(
            {k: [{"name": n, "description": d} for n, d in v.items()] for k, v in found.items()}
        )
    else:
        terminal.print_rows(found["scenarios"].items())
        terminal.print_text("\nStudies, for cosim sweep:")
        terminal.print_rows(found["studies"].items())


@app.command()
def init(
    names: Annotated[list[str], typer.Argument(metavar="[SCENARIO] FILE", show_default=False)],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a commented scenario to edit, starting from a bundled one."""
    with reporting(as_json):
        if len(names) > 2 or names[-1] in catalogue.BUNDLED | catalogue.STUDIES:
            raise InputError(
                Problem("Name the file to write, as in: cosim init winter-peak study.yaml")
            )
        path = catalogue.init(names[-1], *names[:-1], force=force)
        command = "sweep" if names[0] in catalogue.STUDIES else "run"
        text = f"Wrote {path}. Edit it, then: cosim {command} {path}"
        terminal.print_either(as_json, {"file": str(path)}, text)


@app.command()
def check(
    scenario: Scenario = catalogue.DEFAULT,
    network: Network = None,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Find every problem in a scenario and its network, without running it."""
    with reporting(as_json):
        outline = _prepare(scenario, network, settings, None, plugins).outline()
        terminal.print_notes(outline["notes"])
        text = (
            "{name} can run: {buses:,} buses, {households:,} homes, {sites} sites, {ders} DERs.\n"
            "It needs about {memory_mb:,} MB of memory and {disk_mb:,} MB of disk."
        )
        terminal.print_either(
            as_json, {"ok": True, "problems": [], **outline}, text.format(**outline)
        )


@app.command()
def run(
    scenario: Scenario = catalogue.DEFAULT,
    network: Network = None,
    settings: Settings = None,
    seed: Seed = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, a new folder in runs/.")
    ] = None,
    force: Force = False,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Run a scenario, and write its tables and report."""
    with reporting(as_json):
        from cosim.api.runs import execute
        from cosim.report.run.key_figures import key_figures

        setup = _prepare(scenario, network, settings, seed, plugins)
        folder = out or _new_folder(setup.scenario.name)
        with terminal.progress_bar(setup.scenario.name) as progress:
            result = execute(setup, folder, force, progress)
        report = folder / result.report().name
        terminal.print_notes(result.notes)
        if as_json:
            terminal.print_json(
                {**result.summary, "out": str(folder), "report": str(report), "notes": result.notes}
            )
        else:
            terminal.print_paragraph(result.finding)
            terminal.print_rows(key_figures(result.summary))
            terminal.print_text(f"\nReport: {report}")


@app.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, report.html in the run.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a run's or a study's report again."""
    with reporting(as_json):
        from cosim.api.studies import load

        result = load(folder)
        path = result.report(out, force=force)
        terminal.print_either(
            as_json, {"report": str(path), "finished": result.finished}, f"Report: {path}"
        )


@app.command()
def export(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, csv/ in the run.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a run's or a study's tables as CSV."""
    with reporting(as_json):
        from cosim.api.studies import load

        result = load(folder)
        paths = result.export(out, force=force)
        terminal.print_notes(
            [] if result.finished else ["It is unfinished, so its tables stop early."]
        )
        content = {"files": [str(path) for path in paths], "finished": result.finished}
        terminal.print_either(as_json, content, f"Wrote {len(paths)} files to {paths[0].parent}")


for _panel, _apps in {
    "Commands": [inspect.app],
    "Studies": [studies.app],
    "From your own files": [sustain_h.app, baseline.app, dtou.app, triads.app, capability.app],
    "Calculators": [calculators.app, planning.app, business_case.app],
}.items():
    for _each in _apps:
        app.add_typer(_each, rich_help_panel=_panel)
        for _command in _each.registered_commands * (not _each.info.name):
            _command.rich_help_panel = _panel


def _prepare(
    scenario: str,
    network: Path | None,
    settings: list[str] | None,
    seed: int | None,
    plugins: list[Path] | None,
) -> "Setup":
    from cosim.api.runs import prepare

    problems: list[Problem] = []
    overrides = read_pairs(settings, "--set", problems)
    try:
        setup = prepare(scenario, overrides, network, seed, plugins or (), flag="--")
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return setup


def _new_folder(name: str) -> Path:
    from cosim.results.run_files import folder_name

    stem = folder_name(name)
    folders = (Path("runs", stem + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
    while True:
        try:
            (folder := next(folders)).mkdir(parents=True)  # which two runs cannot both do
        except OSError:
            if folder.exists():
                continue
        return folder  # if it could not be made, the run says why


def main() -> None:
    # A job that is told to end closes its tables, just as on Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if "--json" not in sys.argv:
        app(prog_name="cosim")
    try:
        sys.exit(app(prog_name="cosim", standalone_mode=False))
    except _UsageError as error:
        sys.exit(terminal.print_error(InputError(Problem(error.format_message())), as_json=True))
