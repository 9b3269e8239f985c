"""Writes a study's folder. Each run is noted as it ends, so a study that is killed can go on."""

import json
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from cosim.core.files import write_whole
from cosim.results.custody import MANIFEST, RUN, custody, in_the_way, kind_of, refusal
from cosim.results.folder import Folder
from cosim.results.run_files import EXPORT, NETWORK, REPORT, SCENARIO, files_named

JOURNAL, RUNS, POINTS, KEPT = "journal.jsonl", "runs.parquet", "points.csv", "runs"
TABLES = ("runs", "points", "differences")
_FILES = (SCENARIO, NETWORK, JOURNAL, RUNS, POINTS, REPORT)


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
        write_whole(folder / name, files[name])


def claimed(folder: Path, force: bool, manifest: Mapping[str, Any]) -> AbstractContextManager[Path]:
    """Gives the folder to work in, which is new or this same study's."""
    return custody(
        folder,
        manifest,
        force,
        _own_files,
        check=lambda: _check(folder, manifest, force),
        goes_on=lambda replacement: not _difference(replacement, manifest),
    )


def _own_files(folder: Path) -> list[Path]:
    names = (*_FILES, *(f"{EXPORT}/{table}.csv" for table in TABLES), f"{KEPT}/point-*-seed-*")
    return files_named(folder, names)


def _check(folder: Path, manifest: Mapping[str, Any], force: bool) -> None:
    kind = kind_of(folder)
    if kind == RUN:
        raise refusal(folder, "holds a run, and not a study. Choose another folder.")
    if kind is None:
        if present := in_the_way(folder, _own_files):
            raise refusal(folder, f"holds {present} and is not a study. Choose another folder.")
    elif not force and (differs := _difference(folder, manifest)):
        raise refusal(
            folder,
            f"holds a different study, which differs in its {differs}. "
            "Choose another folder, or add --force to replace it.",
        )


def _difference(folder: Path, manifest: Mapping[str, Any]) -> str | None:
    theirs = Folder(folder).manifest.get("identity", {})
    return next((k for k, part in manifest["identity"].items() if theirs.get(k) != part), None)
