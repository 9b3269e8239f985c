"""Runs a federation into a folder, which says at every moment whether the run finished."""

import platform
import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandapower as pp
from ruamel.yaml import YAML

from cosim.core.errors import CosimError, RunError
from cosim.federation.federation import Federation
from cosim.federation.guests import Guest
from cosim.results.folder import (
    FORMAT_VERSION,
    MANIFEST,
    NETWORK,
    RUN,
    SCENARIO,
    SUMMARY,
    claim,
    write_json,
)
from cosim.results.recorder import ParquetRecorder
from cosim.scenarios.copies import rename_files, write_copies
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
    started, manifest = time.perf_counter(), _manifest(setup)
    claim(folder, force, manifest)
    try:
        _write_inputs(setup, folder)
        recorder = ParquetRecorder(folder, setup.scenario.clock().epoch_ms)
        try:
            federation = Federation(setup, recorder, guests)
            summary = federation.run(progress)
        finally:
            recorder.close()
        write_json(folder / SUMMARY, summary)
        manifest["finished"] = True
    except KeyboardInterrupt:
        manifest["error"] = "The run was interrupted."
        raise
    except CosimError as error:
        manifest["error"] = str(error)
        raise
    except Exception as error:
        manifest["error"] = f"The run failed: {type(error).__name__}: {error}"
        raise RunError(manifest["error"]) from error
    finally:
        manifest["notes"] = list(dict.fromkeys(setup.notes))
        manifest["wall_time_s"] = round(time.perf_counter() - started, 3)
        write_json(folder / MANIFEST, manifest)
    return federation


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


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
