"""Runs a federation into a folder, which says at every moment whether the run finished."""

import errno
import platform
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from datetime import timedelta
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandapower as pp
from ruamel.yaml import YAML

from cosim.core.errors import CosimError, RunError
from cosim.federation.federation import Federation
from cosim.federation.guests import Guest
from cosim.results.custody import FORMAT_VERSION, MANIFEST, RUN, unwritable, write_json
from cosim.results.recorder import ParquetRecorder
from cosim.results.run_files import NETWORK, SCENARIO, SUMMARY, claimed
from cosim.scenarios.copies import rename_files, write_copies
from cosim.scenarios.needs import check_disk
from cosim.scenarios.setup import Setup

_PACKAGES = (
    "gb-cosim",
    "mosaik",
    "mesa",
    "pandapower",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "pyarrow",
)


def run_into(
    setup: Setup,
    folder: Path,
    force: bool,
    progress: Callable[[float], None],
    guests: Sequence[Guest] = (),
) -> Federation:
    if guests:
        setup.notes.append(
            "Other simulators took part, so scenario.yaml alone will not repeat this."
        )
    check_disk(setup.needs, folder)
    manifest = _manifest(setup)
    with claimed(folder, force, manifest) as place:
        try:
            return _run(setup, place, manifest, progress, guests)
        except (CosimError, KeyboardInterrupt) as error:
            kept = f" The earlier run in {folder} is as it was." * (place != folder)
            error.add_note(f"What was written is in {place}, marked as unfinished.{kept}")
            raise


def _run(
    setup: Setup,
    folder: Path,
    manifest: dict[str, Any],
    progress: Callable[[float], None],
    guests: Sequence[Guest],
) -> Federation:
    started = time.perf_counter()

    def close_manifest(**ending: object) -> None:
        notes, wall_s = setup.notes, round(time.perf_counter() - started, 3)
        write_json(folder / MANIFEST, manifest | {"notes": notes, "wall_time_s": wall_s} | ending)

    try:
        _write_inputs(setup, folder)
        with closing(ParquetRecorder(folder, setup.scenario.clock().epoch_ms)) as recorder:
            federation = Federation(setup, recorder, guests)
            summary = federation.run(progress)
        write_json(folder / SUMMARY, summary)
        close_manifest(finished=True)
    except (Exception, KeyboardInterrupt) as error:
        failure = _failure(error, folder)
        with suppress(OSError):  # the first manifest already says that it is unfinished
            close_manifest(error=str(failure) or "The run was interrupted.")
        if failure is error:
            raise
        raise failure from error
    return federation


def _failure(error: BaseException, folder: Path) -> BaseException:
    for cause in (error, error.__cause__):
        if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return unwritable(folder, cause)
    if isinstance(error, CosimError | KeyboardInterrupt):
        return error
    return RunError(f"The run failed: {type(error).__name__}: {error}")


@cache
def _package_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **_package_versions()}


def _manifest(setup: Setup) -> dict[str, Any]:
    scenario, start = setup.scenario, setup.scenario.clock().start
    return {
        "format_version": FORMAT_VERSION,
        "kind": RUN,
        "finished": False,
        "error": None,
        "name": scenario.name,
        "start": start.isoformat(),
        "end": (start + timedelta(milliseconds=scenario.duration_ms)).isoformat(),
        "wall_time_s": None,
        "notes": setup.notes,
        "versions": versions(),
        "input_sha256": setup.hashes,
        "phases": setup.network.phases,
        "replaced_loads": setup.replaced_loads["load"],
        "replaced_asymmetric_loads": setup.replaced_loads["asymmetric_load"],
    }


def _write_inputs(setup: Setup, folder: Path) -> None:
    """The scenario names the folder's own copies of its files, so the folder can repeat the run."""
    pp.to_json(setup.net, str(folder / NETWORK))
    resolved = setup.scenario.written()
    resolved["network"]["file"] = None if setup.is_generic else NETWORK
    rename_files(resolved, write_copies(setup.inputs.copies.contents, folder))
    YAML().dump(resolved, folder / SCENARIO)
