"""The national demand and the recorded frequency that a scenario takes from files."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Key, Problem
from cosim.core.moments import LONDON, parse_date, parse_date_time
from cosim.core.units import MINUTE, SECOND
from cosim.core.words import duration
from cosim.input.demand_file import demand_csv, half_hours, read_demand
from cosim.input.frequency_file import covering, read_trace, trace_csv
from cosim.input.series import Series
from cosim.input.text_file import read_bytes
from cosim.results.folder import NATIONAL_FILES
from cosim.scenarios.schema import Scenario
from cosim.simulators.frequency.settings import FrequencySettings, Trace, check_inertia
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
    settings, clock = scenario.frequency, scenario.clock()
    national, problems = National(Recordings(), {}, {}, []), list[Problem]()
    recordings = national.recordings

    def part(key: str, path: str, cut: Callable[[Series], Series], *options: Any) -> Series | None:
        try:
            if not (file := Path(path)).is_file():
                raise InputError(Problem(f'there is no file "{path}". Check the path.'))
            stat = file.stat()
            series, national.hashes[path] = _read(
                key, path, (stat.st_ino, stat.st_size, stat.st_mtime_ns), *options
            )
            return cut(series)
        except InputError as error:
            problems.extend(_keyed(error, ("frequency", key, "file")))
            return None

    if (demand := settings.demand_file) is not None:
        first_ms, local = clock.epoch_ms + clock.period_start(0), clock.local(clock.period_start(0))
        if demand.date:
            first = datetime.combine(parse_date(demand.date), local.time(), LONDON)
            first_ms = round(first.timestamp() * 1000)
        found = part(
            "demand_file",
            demand.file,
            lambda series: half_hours(series, first_ms, clock.periods, demand.file),
            demand.column,
        )
        if found is not None:
            recordings = recordings._replace(demand_kw=found.values)
            if settings.demand_kw != FrequencySettings().demand_kw:
                national.notes.append("frequency.demand gives way to frequency.demand_file.")
            national.files["demand_file"] = demand_csv(found, demand.column)
    if (trace := settings.trace) is not None:
        start_ms = round(parse_date_time(trace.start or scenario.start).timestamp() * 1000)
        found = part(
            "trace",
            trace.file,
            lambda series: _covered(series, start_ms, start_ms + clock.end_ms, trace.file),
            trace.zone,
        )
        if found is not None:
            samples = np.column_stack([found.times_ms - start_ms, found.values])
            national.notes.extend(_trace_notes(trace, samples, clock.end_ms))
            if trace.drives and samples[-1, 0] < clock.end_ms:
                samples = np.vstack([samples, [clock.end_ms, samples[-1, 1]]])
            recordings = recordings._replace(trace=samples)
            national.files["trace"] = trace_csv(found)
    demands_kw = [settings.demand_kw] if recordings.demand_kw is None else recordings.demand_kw
    try:
        for demand_kw in (min(demands_kw), max(demands_kw)):
            check_inertia(settings.inertia, demand_kw)
    except ValueError as error:
        problems.append(Problem(str(error), ("frequency", "inertia")))
    if problems:
        raise InputError(*problems)
    return national._replace(recordings=recordings)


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


@lru_cache(maxsize=2)  # a study asks once for each of its points
def _read(key: str, path: str, stamp: tuple[int, ...], option: Any) -> tuple[Series, str]:
    data = read_bytes(Path(path))
    series = (read_trace if key == "trace" else read_demand)(data, path, option)
    return series, hashlib.sha256(data).hexdigest()


def _keyed(error: InputError, key: Key) -> Iterator[Problem]:
    return (Problem(problem.message, key, problem.place) for problem in error.problems)
