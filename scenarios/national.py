"""The national demand and the recorded frequency that a scenario takes from files."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.core.moments import LONDON, parse_date, parse_date_time
from cosim.core.units import MINUTE, SECOND
from cosim.core.words import duration
from cosim.input.demand_file import demand_csv, half_hours, read_demand
from cosim.input.frequency_file import covering, read_trace, trace_csv
from cosim.input.series import Series
from cosim.input.text_file import read_bytes
from cosim.results.folder import NATIONAL_FILES
from cosim.scenarios.schema import Scenario
from cosim.simulators.frequency.settings import DemandFile, FrequencySettings, Trace, check_inertia
from cosim.simulators.frequency.simulator import Recordings


class National(NamedTuple):
    """`files` holds just the rows that the run uses, by the key of `frequency` that names them."""

    recordings: Recordings
    files: dict[str, bytes]
    hashes: dict[str, str]
    notes: list[str]

    def move_into(self, folder: Path, written: dict[str, Any]) -> None:
        """Write the files, and make a resolved scenario in that folder name them."""
        for key, content in self.files.items():
            (folder / NATIONAL_FILES[key]).write_bytes(content)
            written["frequency"][key]["file"] = NATIONAL_FILES[key]


def read_national(scenario: Scenario) -> National:
    """Raises `InputError` for a file that cannot be read, or that does not cover the run."""
    settings, national = scenario.frequency, National(Recordings(), {}, {}, [])
    problems: list[Problem] = []
    for key, add in (("demand_file", _with_demand), ("trace", _with_trace)):
        if (source := getattr(settings, key)) is not None:
            try:
                national = add(national, scenario, source)
            except InputError as error:
                problems += (replace(p, key=("frequency", key, "file")) for p in error.problems)
    recordings = national.recordings
    demands_kw = [settings.demand_kw] if recordings.demand_kw is None else recordings.demand_kw
    try:
        for demand_kw in (min(demands_kw), max(demands_kw)):
            check_inertia(settings.inertia, demand_kw)
    except ValueError as error:
        problems.append(Problem(str(error), ("frequency", "inertia")))
    if problems:
        raise InputError(*problems)
    return national


def _with_demand(national: National, scenario: Scenario, demand: DemandFile) -> National:
    clock = scenario.clock()
    first_ms, local = clock.epoch_ms + clock.period_start(0), clock.local(clock.period_start(0))
    if demand.date:
        first = datetime.combine(parse_date(demand.date), local.time(), LONDON)
        first_ms = round(first.timestamp() * 1000)
    series, national.hashes[demand.file] = _read(read_demand, demand.file, demand.column)
    found = half_hours(series, first_ms, clock.periods, demand.file)
    if scenario.frequency.demand_kw != FrequencySettings().demand_kw:
        national.notes.append("frequency.demand gives way to frequency.demand_file.")
    national.files["demand_file"] = demand_csv(found, demand.column)
    return national._replace(recordings=national.recordings._replace(demand_kw=found.values))


def _with_trace(national: National, scenario: Scenario, trace: Trace) -> National:
    start_ms = round(parse_date_time(trace.start or scenario.start).timestamp() * 1000)
    end_ms = scenario.duration_ms
    series, national.hashes[trace.file] = _read(read_trace, trace.file, trace.zone)
    found = _covered(series, start_ms, start_ms + end_ms, trace.file)
    samples = np.column_stack([found.times_ms - start_ms, found.values])
    national.notes.extend(_trace_notes(trace, samples, end_ms))
    if trace.drives and samples[-1, 0] < end_ms:
        samples = np.vstack([samples, [end_ms, samples[-1, 1]]])
    national.files["trace"] = trace_csv(found)
    return national._replace(recordings=national.recordings._replace(trace=samples))


def _covered(series: Series, first_ms: int, last_ms: int, place: str) -> Series:
    """A file for a whole day stops just short of midnight, which is near enough."""
    is_near = first_ms < series.times_ms[-1] < last_ms <= series.times_ms[-1] + MINUTE
    return covering(series, first_ms, int(series.times_ms[-1]) if is_near else last_ms, place)


def _trace_notes(trace: Trace, samples: Floats, end_ms: int) -> Iterator[str]:
    if trace.start and not datetime.fromisoformat(trace.start.strip()).tzinfo:
        start = parse_date_time(trace.start)
        if start.astimezone(LONDON).dst():
            yield f"frequency.trace.start is taken as London time, which is {start:%H:%M} UTC."
    if trace.drives and (step_ms := np.median(np.diff(samples[:, 0]))) > SECOND:
        yield (
            f"The trace has a sample every {duration(step_ms / SECOND)}, so it understates the "
            "nadir and the rate of change, and relays may miss an event."
        )
    if trace.drives and (short_ms := end_ms - samples[-1, 0]) > 0:
        yield f"The trace ends {duration(short_ms / SECOND)} early, so its last value is held."


def _read(reader: Callable[..., Series], path: str, option: str | None) -> tuple[Series, str]:
    """The file's series and its hash."""
    if not Path(path).is_file():
        raise InputError(Problem(f'there is no file "{path}". Check the path.'))
    stat = Path(path).stat()
    return _parsed(reader, path, option, (stat.st_ino, stat.st_size, stat.st_mtime_ns))


@lru_cache(maxsize=2)  # a study asks once for each of its points
def _parsed(
    reader: Callable[..., Series], path: str, option: str | None, stamp: tuple[int, ...]
) -> tuple[Series, str]:
    data = read_bytes(Path(path))
    return reader(data, path, option), hashlib.sha256(data).hexdigest()
