"""Writes a study's folder. Each run is noted as it ends, so a study that is killed can go on."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cosim.core.errors import InputError, Problem
from cosim.results.folder import (
    EXPORT,
    MANIFEST,
    NETWORK,
    REPORT,
    RUN,
    SCENARIO,
    Folder,
    kind_of,
    write_json,
)

JOURNAL, RUNS, POINTS, KEPT = "journal.jsonl", "runs.parquet", "points.csv", "runs"
TABLES = ("runs", "points", "differences")
_LOCK = ".lock"
_FILES = (MANIFEST, SCENARIO, NETWORK, JOURNAL, RUNS, POINTS, REPORT)


def read_journal(folder: Path) -> dict[tuple[str, int], dict[str, Any]]:
    """The last record of each point and seed. A line that a kill cut short is not one."""
    records = {}
    if (folder / JOURNAL).exists():
        for line in (folder / JOURNAL).read_bytes().splitlines():
            try:
                record = json.loads(line)
                records[record["point"], record["seed"]] = record
            except (ValueError, KeyError, TypeError):
                continue
    return records


def append(folder: Path, record: Mapping[str, Any]) -> None:
    with (folder / JOURNAL).open("ab") as file:
        # The line break comes first, to end whatever a kill left unfinished.
        file.write(b"\n" * (file.tell() > 0) + json.dumps(record).encode())
        file.flush()
        os.fsync(file.fileno())


def kept_folder(folder: Path, point: int, seed: int) -> Path:
    return folder / KEPT / f"point-{point}-seed-{seed}"


def keep(folder: Path, files: Mapping[str, bytes]) -> None:
    """The manifest goes last, so that the folder is a run only once it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in sorted(files, key=MANIFEST.__eq__):
        (folder / name).write_bytes(files[name])


@contextmanager
def claimed(folder: Path, manifest: Mapping[str, Any], force: bool) -> Iterator[None]:
    """Hold a folder that is new, or is this same study's. Only a study's own files are removed."""
    _is_to_resume(folder, manifest, force)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise _refusal(folder, "is in use by a study that is still running. Wait for it.") from None
    except OSError as error:
        raise _refusal(folder, f"cannot be written ({error.strerror}). Choose another.") from None
    try:
        if not _is_to_resume(folder, manifest, force) and kind_of(folder):
            for kept in (folder / KEPT).glob("point-*-seed-*"):
                shutil.rmtree(kept)
            for name in (*(f"{EXPORT}/{table}.csv" for table in TABLES), *_FILES[1:]):
                (folder / name).unlink(missing_ok=True)
        write_json(folder / MANIFEST, manifest)
        yield
    finally:
        lock.release()


def _is_to_resume(folder: Path, manifest: Mapping[str, Any], force: bool) -> bool:
    kind = kind_of(folder)
    if kind == RUN:
        raise _refusal(folder, "holds a run, and not a study. Choose another folder.")
    if kind is None:
        if present := next((name for name in _FILES if (folder / name).exists()), None):
            raise _refusal(folder, f"holds {present} and is not a study. Choose another folder.")
        return False
    if force:
        return False
    theirs = Folder(folder).manifest["identity"]
    if differs := [name for name, part in manifest["identity"].items() if theirs.get(name) != part]:
        raise _refusal(
            folder,
            f"holds a different study, which differs in its {differs[0]}. "
            "Choose another folder, or add --force to replace it.",
        )
    return True


def _refusal(folder: Path, message: str) -> InputError:
    return InputError(Problem(message, place=str(folder)))
