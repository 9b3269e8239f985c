"""Holds a folder for one writer, and keeps its finished result until another is whole.

A replacement is made in a hidden folder within. Once that has finished it is the result, for any
reader, until its files have all been moved up.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cosim.core.errors import InputError, Problem, RunError
from cosim.core.files import replacing, write_whole

FORMAT_VERSION = 1
MANIFEST, REPLACEMENT, LOCK = "manifest.json", ".replacement", ".lock"
RUN = "run"
OwnFiles = Callable[[Path], Iterable[Path]]
"""Lists what an earlier result left in a folder."""


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None if it is not a folder of ours. One in a newer format is refused."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
        is_ours = isinstance(version, int) and "gb-cosim" in manifest["versions"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if is_ours and version > FORMAT_VERSION:
        raise InputError(Problem(too_new(version), place=str(folder)))
    return {"kind": RUN} | manifest if is_ours else None


def too_new(version: int) -> str:
    return (
        f"is in format version {version}, which is newer than the {FORMAT_VERSION} that this "
        "release reads. Upgrade gb-cosim."
    )


def kind_of(folder: Path) -> str | None:
    """`run`, `sweep` or `threshold`; None if it is not a folder of ours."""
    return str(manifest["kind"]) if (manifest := read_manifest(folder)) else None


def is_finished(folder: Path) -> bool:
    return bool((read_manifest(folder) or {}).get("finished"))


def result_in(folder: Path) -> Path:
    return folder / REPLACEMENT if is_finished(folder / REPLACEMENT) else folder


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_whole(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def refusal(folder: Path, message: str) -> InputError:
    return InputError(Problem(message, place=str(folder)))


def unwritable(folder: Path, error: OSError) -> RunError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return RunError(f"{folder} cannot be written ({cause}). Free some space, or choose another.")


@contextmanager
def custody(
    folder: Path,
    manifest: Mapping[str, Any],
    force: bool,
    own_files: OwnFiles,
    check: Callable[[], object],
    goes_on: Callable[[Path], bool] = lambda replacement: False,
) -> Iterator[Path]:
    """Gives the folder to write in. Only an earlier result's own files are ever removed.

    `check` raises if the folder may not be used. Without `force`, what it holds is added to.
    `goes_on` says whether a replacement that was stopped is the start of this one.
    """
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        if not (folder / LOCK).exists():  # so that a stranger's folder is left as it was
            check()
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        fault = "is in use by a run or a study that is still running. Wait, or choose another."
        raise refusal(folder, fault) from None
    except OSError as error:
        raise refusal(folder, f"cannot be written ({error.strerror}). Choose another.") from None
    try:
        check()
        _move_up(folder, own_files)
        if not kind_of(folder / REPLACEMENT):  # what a kill left there may be linked to the result
            _remove(folder / REPLACEMENT)
        place = folder / REPLACEMENT if force and is_finished(folder) else folder
        if force and kind_of(place) and not (place != folder and goes_on(place)):
            _clear(place, own_files)
        place.mkdir(exist_ok=True)
        if force or not kind_of(place):
            write_json(place / MANIFEST, manifest)
        yield place
        _move_up(folder, own_files)
    except OSError as error:
        raise unwritable(folder, error) from error
    finally:
        lock.release()


def in_the_way(folder: Path, own_files: OwnFiles) -> str | None:
    """The name of a file that a new result would overwrite."""
    there = (path for path in (folder / MANIFEST, *own_files(folder)) if path.exists())
    return next((p.name for p in there if p.parent == folder and p.name[0] != "."), None)


def _clear(folder: Path, own_files: OwnFiles) -> None:
    """All but the manifest, which goes on marking the folder as ours."""
    for path in own_files(folder):
        _remove(path)


def _move_up(folder: Path, own_files: OwnFiles) -> None:
    if (new := result_in(folder)) == folder:
        return
    write_json(folder / MANIFEST, (read_manifest(new) or {}) | {"finished": False})
    _clear(folder, own_files)
    for path in sorted(new.rglob("[!.]*"), key=lambda path: path == new / MANIFEST):
        if path.is_file():
            (target := folder / path.relative_to(new)).parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as draft:
                try:
                    draft.hardlink_to(path)
                except OSError:
                    shutil.copyfile(path, draft)
    (new / MANIFEST).unlink()
    shutil.rmtree(new)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
