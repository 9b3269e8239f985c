"""Checking and making one run."""

import atexit
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from cosim.core.errors import CosimError, InputError, Problem, suggest
from cosim.federation.guests import Guest, Simulator, admit
from cosim.report.cell import Brief, Shown
from cosim.results.folder import Folder, RunFolder
from cosim.results.run_files import EXPORT, REPORT
from cosim.scenarios.catalogue import DEFAULT

if TYPE_CHECKING:
    from cosim.federation.federation import Federation
    from cosim.scenarios.setup import Override, Setup

ScenarioLike = str | Path | Mapping[str, Any]
Paths = str | Path | Iterable[str | Path]
_T = TypeVar("_T", bound=Folder)
_removals: "weakref.WeakKeyDictionary[Folder, weakref.finalize[Any, Any]]"
_removals = weakref.WeakKeyDictionary()
_POPULATIONS = ("households", "sites", "ders", "concentrators", "operators")


class Result(Shown, RunFolder):
    """A run: `finding`, `summary`, `table(name)`, `net_at(time)`, `notes` and `finished`."""

    _federation: "Federation | None" = None

    def agents(self, population: str) -> Any:
        """The Mesa `AgentSet` of a population, as the run ended.

        They are `households`, `sites`, `ders`, `concentrators` and `operators`.
        """
        if population not in _POPULATIONS:
            remedy = suggest(population, _POPULATIONS)
            raise InputError(Problem(f'There is no population "{population}". {remedy}'))
        if self._federation is None:
            raise CosimError(
                'Agents are not stored. Use table("customers"), or run the scenario again.'
            )
        from cosim.agents.population import agent_set

        return agent_set(getattr(self._federation, population))

    def report(self, path: str | Path | None = None, *, force: bool = False) -> Path:
        """Write the report, by default into the run's folder, and return its path."""
        from cosim.report.html import report_path
        from cosim.report.run.page import write_report

        return write_report(self, report_path(path, force) if path else lasting(self, REPORT))

    def export(self, out: str | Path | None = None, *, force: bool = False) -> list[Path]:
        """Write the summary and each table as CSV, by default into `csv` in the run's folder."""
        from cosim.results.export import export_run

        return export_run(self, Path(out or lasting(self, EXPORT)), force)

    def _brief(self) -> Brief:
        from cosim.report.run.findings import headline
        from cosim.report.run.key_figures import key_figures

        if not self.finished:
            return Brief(f"This run is unfinished. {self.manifest['error'] or ''}", (), self.notes)
        figures = [("Figure", "Value"), *key_figures(self.summary)]
        return Brief(headline(self.summary), [figures], self.notes)

    def __repr__(self) -> str:
        state = "" if self.finished else ", unfinished,"
        return f"<cosim.Result {self.manifest['name']!r}{state} in {self.path}>"


def run(
    scenario: ScenarioLike = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    *,
    network: Any = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    plugins: Paths = (),
    simulators: Sequence[Simulator] = (),
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Run a scenario: a bundled name, a path, or a mapping of its keys.

    `overrides` maps dotted keys to values. `network` is a pandapower net, a file or a name.
    Without `out`, results go to a temporary folder that lasts as long as the result, and the report
    waits for `Result.report`. `simulators` join the federation. `progress` gets the share done.
    Raises `InputError` for bad input, and `RunError` if the run fails.
    """
    setup = prepare(scenario, as_overrides(overrides), network, seed, plugins)
    guests = admit(simulators, len(setup.placement.der_bus), len(setup.scenario.ders.named))
    if out is not None:
        result = execute(setup, Path(out), force, progress, guests)
        result.report()
        return result
    return in_temporary_folder(lambda folder: execute(setup, folder, force, progress, guests))


def in_temporary_folder(work: Callable[[Path], _T]) -> _T:
    """The folder lasts as long as the result, unless `lasting` is told of it."""
    folder = Path(tempfile.mkdtemp(prefix="cosim-"))
    try:
        result = work(folder)
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        error.__notes__ = [n for n in getattr(error, "__notes__", ()) if str(folder) not in n]
        raise
    _removals[result] = weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def lasting(result: Folder, name: str) -> Path:
    """A path in the result's folder that is good until Python exits, if the folder is temporary."""
    if removal := _removals.pop(result, None):
        removal.detach()
        atexit.register(shutil.rmtree, result.path, ignore_errors=True)
    return result.path / name


def check(
    scenario: ScenarioLike = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    *,
    network: Any = None,
    plugins: Paths = (),
) -> dict[str, Any]:
    """What the run would hold. Raises `InputError`, whose `problems` lists all that is wrong."""
    return prepare(scenario, as_overrides(overrides), network, None, plugins).outline()


def prepare(
    scenario: ScenarioLike,
    overrides: "list[Override]",
    network: Any,
    seed: int | None,
    plugins: Paths,
    flag: str = "",
) -> "Setup":
    from cosim.scenarios import setup

    return setup.prepare(scenario, *gathered(scenario, overrides, network, seed, plugins, flag))


def gathered(
    scenario: ScenarioLike,
    overrides: "list[Override]",
    network: Any,
    seed: int | None,
    plugins: Paths,
    flag: str = "",
) -> "tuple[list[Override], Any, list[Path]]":
    """The overrides, any net, and the plug-ins. `flag` goes before an argument's name in errors."""
    from pandapower import pandapowerNet

    if isinstance(scenario, pandapowerNet):
        raise InputError(Problem("is a pandapower net. Give it as network=net.", place="scenario"))
    if isinstance(network, str | Path):
        overrides, network = [*overrides, ("network.file", network, f"{flag}network")], None
    elif network is not None and not isinstance(network, pandapowerNet):
        raise InputError(
            Problem("is neither a pandapower net nor a path. Give one.", place="network")
        )
    if seed is not None:
        overrides = [*overrides, ("seed", seed, f"{flag}seed")]
    paths = [plugins] if isinstance(plugins, str | Path | type) else list(plugins)
    if any(isinstance(path, type) for path in paths):
        fault = 'takes files. Choose a class by its registered name, as in {"dso.policy": "mine"}.'
        raise InputError(Problem(fault, place="plugins"))
    return overrides, network, list(map(Path, paths))


def execute(
    setup: "Setup",
    folder: Path,
    force: bool,
    progress: Callable[[float], None] | None,
    guests: Sequence[Guest] = (),
) -> Result:
    from cosim.federation.runner import run_into

    federation = run_into(setup, folder, force, progress or (lambda share: None), guests)
    result = Result(folder)
    result._federation = federation
    return result


def as_overrides(overrides: Mapping[str, Any] | None, place: str = "overrides") -> "list[Override]":
    if not isinstance(overrides, Mapping | None):
        raise InputError(Problem('is not a mapping. Write it like {"seed": 2}.', place=place))
    return [(str(key), value, place) for key, value in (overrides or {}).items()]
