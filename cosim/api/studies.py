"""Sweeps, thresholds, comparisons and published cases."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.api.runs import (
    Paths,
    Result,
    ScenarioLike,
    as_overrides,
    gathered,
    in_temporary_folder,
    lasting,
)
from cosim.core.errors import InputError, Problem
from cosim.report.cell import Brief, Shown
from cosim.report.html import report_path
from cosim.results.custody import RUN, kind_of
from cosim.results.export import export_tables
from cosim.results.figures import main_figures
from cosim.results.run_files import EXPORT, REPORT
from cosim.scenarios.catalogue import DEFAULT
from cosim.studies.explanation.timeline import Explanation as Explanation
from cosim.studies.sweeps.compare import Contrast
from cosim.studies.sweeps.folder import StudyFolder
from cosim.studies.sweeps.journal import TABLES
from cosim.studies.sweeps.options import read_option

if TYPE_CHECKING:
    from cosim.studies.sweeps.request import Request
    from cosim.studies.sweeps.sweep import Conduct


class Sweep(Shown, StudyFolder):
    """A sweep or a threshold search: `finding`, `runs`, `points`, `differences` and `notes`."""

    @property
    def answer(self) -> dict[str, Any] | None:
        """What a threshold search found, as `cosim threshold --json` prints it."""
        return self.manifest.get("answer")

    def report(self, path: str | Path | None = None, *, force: bool = False) -> Path:
        """Write the report, by default into the study's folder, and return its path."""
        from cosim.report.study.page import write_study_report

        return write_study_report(self, report_path(path, force) if path else lasting(self, REPORT))

    def export(self, out: str | Path | None = None, *, force: bool = False) -> list[Path]:
        """Write `runs`, `points` and `differences` as CSV, by default into `csv` in the folder."""
        folder = Path(out or lasting(self, EXPORT))
        return export_tables(folder, TABLES, lambda name: getattr(self, name), force)

    def _brief(self) -> Brief:
        from cosim.report.study import page, study_tables

        figures = page.shown_figures(self)
        rows = study_tables.point_rows(self, figures)
        notes = [study_tables.method(self), *self.notes]
        return Brief(study_tables.finding(self, figures[0]), [rows], notes)

    def __repr__(self) -> str:
        state = "" if self.finished else ", unfinished,"
        return f"<cosim.Sweep {self.manifest['name']!r}{state} in {self.path}>"


class Comparison(Shown, Contrast):
    """`finding`, `settings`, `differences` and `notes`."""

    def report(self, path: str | Path, *, force: bool = False) -> Path:
        """Write the report, and return its path."""
        from cosim.report.study.comparison_page import write_comparison

        return write_comparison(self, report_path(path, force))

    def _brief(self) -> Brief:
        from cosim.report.study.study_tables import difference_rows, setting_rows

        tables = setting_rows(self), difference_rows(self, main_figures(self.varying))
        return Brief(self.effect_on(), tables, self.notes)

    def __repr__(self) -> str:
        return f"<cosim.Comparison of {', '.join(side.name for side in self.sides)}>"


def load(folder: str | Path) -> Result | Sweep:
    """Reopen a run, a sweep or a threshold search."""
    return (Result if kind_of(Path(folder)) in (RUN, None) else Sweep)(Path(folder))


def sweep(
    scenario: ScenarioLike = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Any] | None = None,
    replications: int | None = None,
    samples: int | None = None,
    confidence: float | None = None,
    network: Any = None,
    seed: int | None = None,
    plugins: Paths = (),
    out: str | Path | None = None,
    force: bool = False,
    keep: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Run every combination of `vary` with each of the same seeds. `scenario` may be a study file.

    `vary` maps dotted keys to lists, or to text like "1 s..30 min", of which `samples` are taken.
    The other arguments are those of `run`, and of the command. A run that fails raises nothing,
    and has an `error` in `runs`.
    """
    options = {"replications": replications, "samples": samples, "confidence": confidence}
    request = _request(scenario, overrides, vary, (), options, network, seed, plugins)
    try:
        return _conducted("sweep", request, out, progress, workers, scheduler, force, keep)
    except InputError as error:
        if not vary and any(isinstance(value, list) for value in (overrides or {}).values()):
            error.add_note("To try each value of a list, give it in `vary` and not in `overrides`.")
        raise


def threshold(
    scenario: ScenarioLike = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, str] | None = None,
    require: str | Iterable[str] = (),
    confidence: float | None = None,
    replications: int | None = None,
    precision: float | None = None,
    network: Any = None,
    seed: int | None = None,
    plugins: Paths = (),
    out: str | Path | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Search one key's range for the last value at which `require` holds. See `Sweep.answer`."""
    options = {"replications": replications, "confidence": confidence, "precision": precision}
    required = [require] if isinstance(require, str) else require
    request = _request(scenario, overrides, vary, required, options, network, seed, plugins)
    return _conducted("threshold", request, out, progress, workers, scheduler, force, False)


def compare(*folders: str | Path | Result | Sweep, confidence: float = 0.95) -> Comparison:
    """Set runs or sweeps beside the first of them."""
    confidence = read_option("confidence", confidence, "confidence")
    return Comparison([_opened(folder) for folder in folders], confidence)


def explain(
    run: str | Path | Result, *, at: str | datetime | None = None, message: int | None = None
) -> Explanation:
    """Why the longest overload lasted, or the one `at` a time, or what became of a `message`."""
    from cosim.studies.explanation.explain import explain

    if not isinstance(opened := _opened(run), Result):
        remedy = "Sweep with --keep, and give one of the folders in its `runs`."
        raise InputError(Problem(f"is a study, and not a run. {remedy}", place=str(opened.path)))
    return explain(opened, at, message)


def reproduce(
    case: str | Path | None = None,
    *,
    trace: str | Path | None = None,
    data: str | Path | None = None,
) -> pd.DataFrame:
    """A row for each check of a published case, of your own file, or of every published case.

    `trace` is a file of the recorded frequency, and `data` a folder of other files that cannot be
    bundled, for the checks that need them.
    """
    from cosim.studies.published.reproduce import reproduce

    cases = reproduce(case, *(None if path is None else Path(path) for path in (trace, data)))
    return pd.DataFrame([check for checks in cases for check in checks])


def conduct_study(kind: str, request: "Request", conduct: "Conduct") -> tuple[Sweep, Path, int]:
    """The study, its folder as it was named, and how many runs had to be made."""
    from cosim.studies.sweeps.request import with_study_file
    from cosim.studies.sweeps.sweep import sweep
    from cosim.studies.sweeps.threshold import threshold

    session = (sweep if kind == "sweep" else threshold)(with_study_file(request), conduct)
    return Sweep(session.folder), session.folder, session.ran


def _opened(folder: str | Path | Result | Sweep) -> Result | Sweep:
    return folder if isinstance(folder, Result | Sweep) else load(folder)


def _request(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None,
    vary: Mapping[str, Any] | None,
    require: Iterable[str],
    options: Mapping[str, Any],
    network: Any,
    seed: int | None,
    plugins: Paths,
) -> "Request":
    from cosim.studies.sweeps.request import Request

    given, net, paths = gathered(scenario, as_overrides(overrides), network, seed, plugins)
    chosen = {name: (value, name) for name, value in options.items() if value is not None}
    required = [(str(text), "require") for text in require]
    return Request(scenario, given, as_overrides(vary, "vary"), required, chosen, net, paths)


def _conducted(
    kind: str,
    request: "Request",
    out: str | Path | None,
    progress: Callable[[float], None] | None,
    *how: Any,
) -> Sweep:
    from cosim.studies.sweeps.sweep import Conduct

    def work(folder: Path) -> Sweep:
        conduct = Conduct(
            folder,
            *how,
            progress=lambda done, total: progress(done / total) if progress else None,  # type: ignore[misc]
            say=lambda remark: warnings.warn(remark, stacklevel=2),
        )
        return conduct_study(kind, request, conduct)[0]

    if out is None:
        return in_temporary_folder(work)
    study = work(Path(out))
    study.report()
    return study
