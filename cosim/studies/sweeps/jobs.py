"""One run of a study, with all that it needs, and what comes back."""

import copy
import gc
import tempfile
import threading
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from cosim.core.errors import CosimError
from cosim.federation.federation import Federation
from cosim.federation.runner import run_into
from cosim.planning.simulated import tallied
from cosim.results.folder import RunFolder
from cosim.results.recorder import TableKeeper
from cosim.results.run_files import NETWORK
from cosim.scenarios.copies import rename_files, write_copies
from cosim.scenarios.setup import prepare
from cosim.studies.sweeps.luggage import Luggage

_one_at_a_time = threading.Lock()  # a Dask worker's threads share the registry of policies


class Job(NamedTuple):
    """`point` names the values that are varied. With `keep`, the run's files come back."""

    point: str
    seed: int
    scenario: Mapping[str, Any]
    network: bytes | None
    copies: Mapping[str, bytes]
    luggage: Luggage
    keep: bool
    release: str


class Outcome(NamedTuple):
    summary: Mapping[str, Any]
    error: str | None = None
    notes: tuple[str, ...] = ()
    calls: Mapping[str, Any] | None = None
    files: Mapping[str, bytes] | None = None


def run_job(job: Job) -> Outcome:
    """A run that fails is an outcome like any other."""
    if (release := version("gb-cosim")) != job.release:
        return Outcome({}, f"The worker has gb-cosim {release}. Install {job.release} there.")
    with _one_at_a_time, tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        try:
            with threadpool_limits(1):  # or the last bits of a sum would follow the count of cores
                outcome = _run(job, Path(scratch))
        except CosimError as error:
            outcome = Outcome({}, str(error))
        except Exception as error:
            outcome = Outcome({}, f"The run failed: {type(error).__name__}: {error}")
        gc.collect()  # the models refer to each other, and hold large arrays
    given = str(job.scenario["network"]["file"] or "the network")
    notes = (note.replace(str(Path(scratch, NETWORK)), given) for note in outcome.notes)
    return outcome._replace(notes=tuple(notes))


def _run(job: Job, scratch: Path) -> Outcome:
    job.luggage.unpack()
    overrides: list[tuple[str, Any, str]] = [("seed", job.seed, "")]
    if job.network is not None:
        (scratch / NETWORK).write_bytes(job.network)
        overrides.append(("network.file", scratch / NETWORK, ""))
    scenario, names = copy.deepcopy(dict(job.scenario)), write_copies(job.copies, scratch)
    rename_files(scenario, {key: str(scratch / name) for key, name in names.items()})
    setup = prepare(scenario, overrides)
    if not job.keep:
        summary = Federation(setup, kept := TableKeeper("call_outcomes")).run(lambda share: None)
        return Outcome(summary, None, tuple(setup.notes), tallied(kept.rows))
    setup.hashes.update(job.luggage.digests)
    run_into(setup, folder := scratch / "run", False, lambda share: None)
    files = {path.name: path.read_bytes() for path in folder.glob("[!.]*")}
    run = RunFolder(folder)
    calls = tallied(run.table("call_outcomes").to_dict("records"))
    return Outcome(run.summary, None, tuple(setup.notes), calls, files)
