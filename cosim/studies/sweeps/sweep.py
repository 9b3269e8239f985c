"""Runs a study's points, each with every seed, and only those that its folder lacks."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from cosim.core.errors import CosimError, InputError, Problem
from cosim.core.files import replacing, write_whole
from cosim.core.words import counted
from cosim.federation.runner import versions
from cosim.results.custody import (
    FORMAT_VERSION,
    MANIFEST,
    RUN,
    is_finished,
    kind_of,
    unwritable,
    write_json,
)
from cosim.results.export import for_spreadsheets
from cosim.results.run_files import NETWORK, SCENARIO, folder_name
from cosim.scenarios.copies import rename_files, write_copies
from cosim.scenarios.inputs import read_inputs
from cosim.simulators.frequency.collapse import COLLAPSED
from cosim.studies.sweeps import journal
from cosim.studies.sweeps.design import design
from cosim.studies.sweeps.folder import StudyFolder, describe
from cosim.studies.sweeps.luggage import Luggage, digest
from cosim.studies.sweeps.request import Request
from cosim.studies.sweeps.study import NETWORK_KEYS, Point, Study
from cosim.studies.sweeps.workers import Pool, open_pool

_MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Conduct:
    """How a study is run, which has no bearing on its results.

    Without `out`, the folder is one under `runs` that is named for the study. `progress` is given
    the runs done and the runs known of, and `say` remarks for the user.
    """

    out: Path | None
    workers: int | None = None
    scheduler: str | None = None
    force: bool = False
    keep: bool = False
    progress: Callable[[int, int], None] = lambda done, total: None
    say: Callable[[str], None] = lambda remark: None

    def __post_init__(self) -> None:
        if self.workers is not None and (type(self.workers) is not int or self.workers < 0):
            message = f"is {self.workers}. Give a count, or 0 to run in this process."
            raise InputError(Problem(message, ("workers",)))
        if self.workers is not None and self.scheduler:
            raise InputError(Problem("A cluster has its own workers. Give workers or a scheduler."))


class Session:
    """A study at work in its folder. `ran` counts the runs that were not there already."""

    def __init__(
        self,
        study: Study,
        folder: Path,
        manifest: dict[str, Any],
        luggage: Luggage,
        pool: Pool,
        conduct: Conduct,
    ) -> None:
        self.folder, self.manifest, self.ran = folder, manifest, 0
        self._study, self._luggage, self._pool, self._conduct = study, luggage, pool, conduct
        self._records = journal.read_journal(folder)
        self._points: dict[str, tuple[int, Point]] = {}

    def run(self, points: Sequence[Point]) -> list[list[Mapping[str, Any]]]:
        """For each point, each seed's summary. That of a run that failed is empty."""
        study, conduct = self._study, self._conduct
        for point in points:
            self._points[point.name] = len(self._points), point
            self.manifest["points"].append({"given": point.given, "resolved": point.resolved})
        jobs = study.jobs(points, self._luggage, conduct.keep)
        jobs = [job for job in jobs if not self._is_done(job.point, job.seed)]
        if not is_finished(self.folder):  # or it keeps its points and its answer until the end
            write_json(self.folder / MANIFEST, self.manifest)
        total = len(self._points) * len(study.seeds)
        conduct.progress(total - len(jobs), total)
        for done, (job, outcome) in enumerate(self._pool(jobs), total - len(jobs) + 1):
            number, point = self._points[job.point]
            if outcome.files:
                journal.keep(journal.kept_folder(self.folder, number, job.seed), outcome.files)
            record = {"point": job.point, "seed": job.seed, **outcome._asdict()}
            del record["files"]
            journal.append(self.folder, record)
            self._records[job.point, job.seed] = record
            self.ran += 1
            if outcome.error:
                conduct.say(f"{describe(point.given | {'seed': job.seed})} failed: {outcome.error}")
            conduct.progress(done, total)
        return [[self._records[p.name, seed]["summary"] for seed in study.seeds] for p in points]

    def has_collapse(self, point: Point) -> bool:
        errors = (self._records[point.name, seed]["error"] for seed in self._study.seeds)
        return any(error and error.startswith(COLLAPSED) for error in errors)

    def _is_done(self, point: str, seed: int) -> bool:
        """A run that failed is tried again, as the fault may have been its worker's."""
        record = self._records.get((point, seed))
        kept = journal.kept_folder(self.folder, self._points[point][0], seed)
        has_files = not self._conduct.keep or kind_of(kept) == RUN
        return record is not None and record["error"] is None and has_files


def sweep(request: Request, conduct: Conduct) -> Session:
    if request.require:
        message = "A sweep has no requirement. Use threshold, or remove it."
        raise InputError(Problem(message, place=request.require[0][1]))
    study, samples = Study(request), request.option("samples")
    ranges = [factor for factor in study.factors if factor.is_range]
    if ranges and not samples:
        message = "is a range. Add --samples N to sample it, or list values as A,B,C."
        raise InputError(Problem(message, (ranges[0].key,), ranges[0].place))
    if samples and not ranges:
        raise InputError(Problem("There is nothing to sample. Vary a key as LOW..HIGH."))
    count = len(study.seeds) * max(samples, 1)
    for factor in study.factors:
        count *= 1 if factor.is_range else len(factor.values)
    if count > _MOST_RUNS:
        raise InputError(Problem(f"That is {count:,} runs. Ask for at most {_MOST_RUNS:,}."))
    spans = {factor.key: study.span(factor) for factor in ranges}
    points = study.points(design(study.factors, spans, samples, study.base.seed))
    terms = {"kind": "sweep", "sampled": list(spans)}
    with opened(study, points, terms, request.option("confidence"), conduct) as session:
        session.run(points)
    return session


@contextmanager
def opened(
    study: Study,
    points: Sequence[Point],
    terms: Mapping[str, Any],
    confidence: float,
    conduct: Conduct,
) -> Iterator[Session]:
    """The study is told from others by these points and `terms`, which go into the manifest."""
    luggage, identity = study.luggage(points), study.identity(points, terms)
    mark = digest([json.dumps(identity).encode()])[:6]
    folder = conduct.out or Path("runs", f"{folder_name(study.base.name)}-{terms['kind']}-{mark}")
    manifest = {
        "format_version": FORMAT_VERSION,
        **terms,
        "finished": False,
        "name": study.base.name,
        "keys": [factor.key for factor in study.factors],
        "seeds": study.seeds,
        "confidence": confidence,
        "points": [],
        "identity": identity,
        "input_sha256": luggage.digests,
        "versions": versions(),
    }
    with (
        journal.claimed(folder, conduct.force, manifest) as place,
        open_pool(conduct.workers, conduct.scheduler, conduct.say) as pool,
    ):
        _write_inputs(study, place, manifest)
        session = Session(study, place, manifest, luggage, pool, conduct)
        try:
            yield session
        except (CosimError, KeyboardInterrupt, OSError) as error:
            failure = unwritable(place, error) if isinstance(error, OSError) else error
            with suppress(OSError):
                if done := _write_tables(place):
                    failure.add_note(
                        f"{place} holds {counted(done, 'run')}. The same command goes on."
                    )
            if place != folder:
                failure.add_note(f"The earlier study in {folder} is as it was.")
            if failure is error:
                raise
            raise failure from error
        if is_finished(place):  # its manifest has the earlier points, and the tables need these
            write_json(place / MANIFEST, manifest | {"finished": True})
        _write_tables(place)
        write_json(place / MANIFEST, manifest | {"finished": True})
    session.folder = folder


def _write_inputs(study: Study, folder: Path, manifest: dict[str, Any]) -> None:
    written = study.base.written()
    if not any(factor.key in NETWORK_KEYS for factor in study.factors) and (
        network := study.network(study.base)
    ):
        write_whole(folder / NETWORK, network)
        written["network"]["file"] = NETWORK
        manifest["input_sha256"] = manifest["input_sha256"] | {"network": digest([network])}
    # Its files may suit only the varied values, and then keep their paths.
    with suppress(InputError):
        rename_files(written, write_copies(read_inputs(study.base).copies.contents, folder))
    with replacing(folder / SCENARIO) as draft:
        YAML().dump(written, draft)


def _write_tables(folder: Path) -> int:
    """Returns how many runs there are."""
    study = StudyFolder(folder)
    write_whole(folder / journal.RUNS, study.runs.to_parquet(index=False))
    write_whole(folder / journal.POINTS, for_spreadsheets(study.points).to_csv(index=False))
    return len(study.runs)
