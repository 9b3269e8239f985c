"""The national demand and the recorded frequency that a scenario takes from files."""

import hashlib
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.core.errors import InputError, Key, Problem
from cosim.core.moments import LONDON, parse_date, parse_date_time
from cosim.input.demand_file import demand_csv, half_hours, read_demand
from cosim.input.frequency_file import covering, read_trace, trace_csv
from cosim.input.series import Series
from cosim.input.text_file import read_bytes
from cosim.results.folder import NATIONAL_FILES
from cosim.scenarios.schema import Scenario
from cosim.simulators.frequency.settings import check_inertia
from cosim.simulators.frequency.simulator import Recordings


class National(NamedTuple):
    """`files` holds just the rows that the run uses, by the key of `frequency` that names them."""

    recordings: Recordings
    files: dict[str, bytes]
    hashes: dict[str, str]

    def move_into(self, folder: Path, written: dict[str, Any]) -> None:
        """Write the files, and make a resolved scenario in that folder name them."""
        for key, content in self.files.items():
            (folder / NATIONAL_FILES[key]).write_bytes(content)
            written["frequency"][key]["file"] = NATIONAL_FILES[key]


def read_national(scenario: Scenario) -> National:
    """Raises `InputError` for a file that cannot be read, or that does not cover the run."""
    settings, clock = scenario.frequency, scenario.clock()
    national, problems = National(Recordings(), {}, {}), list[Problem]()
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
            national.files["demand_file"] = demand_csv(found, demand.column)
    if (trace := settings.trace) is not None:
        start_ms = round(parse_date_time(trace.start or scenario.start).timestamp() * 1000)
        found = part(
            "trace",
            trace.file,
            lambda series: covering(series, start_ms, start_ms + clock.end_ms, trace.file),
            trace.zone,
        )
        if found is not None:
            samples = np.column_stack([found.times_ms - start_ms, found.values])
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


@lru_cache(maxsize=2)  # a study asks once for each of its points
def _read(key: str, path: str, stamp: tuple[int, ...], option: Any) -> tuple[Series, str]:
    data = read_bytes(Path(path))
    series = (read_trace if key == "trace" else read_demand)(data, path, option)
    return series, hashlib.sha256(data).hexdigest()


def _keyed(error: InputError, key: Key) -> Iterator[Problem]:
    return (Problem(problem.message, key, problem.place) for problem in error.problems)
