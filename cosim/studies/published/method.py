"""A method is what a published check is `given`, and how to compute it from runs and files."""

import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from cosim.core.arrays import Array
from cosim.core.context import Figures
from cosim.core.settings import Settings, setting
from cosim.federation.federation import Federation
from cosim.results.figures import FIGURES
from cosim.scenarios.schema import Scenario
from cosim.scenarios.setup import prepare

_CHECKOUT = Path(__file__).resolve().parents[3]
_FigureName: Any = Literal[tuple(FIGURES)]


class NoDataError(Exception):
    """A check needs a file that was not given."""


class _Tables:
    """Keeps the few tables that methods read."""

    def __init__(self) -> None:
        self._parts: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def add(self, table: str, /, **columns: object) -> None:
        if table in ("frequency", "frequency_events", "recorded_frequency"):
            self._parts[table].append(columns)

    def column(self, table: str, name: str) -> Array:
        parts = (np.broadcast_to(p[name], np.size(p["time"])) for p in self._parts[table])
        return np.concatenate([np.zeros(0, object if name == "event" else float), *parts])


class Outcome(NamedTuple):
    scenario: Scenario
    summary: Figures
    tables: _Tables

    def series(self, table: str, name: str, since: str, until: str) -> tuple[Array, Array]:
        """Ticks and values, between two moments."""
        time_ms, resolve = self.tables.column(table, "time"), self.scenario.clock().resolve
        rows = (resolve(since) <= time_ms) & (time_ms <= resolve(until))
        return time_ms[rows], self.tables.column(table, name)[rows]


class Runs:
    """Checks that name the same scenario share its run.

    `trace` is a recorded frequency, and `data` a folder of files that cannot be bundled.
    """

    def __init__(self, trace: Path | None, data: Path | None = None) -> None:
        self.trace, self._outcomes = trace, dict[str, Outcome]()
        usual = [home.parent / "shared/data" for home in (Path.cwd(), _CHECKOUT)]
        self._folders = usual if data is None else [data]

    def file(self, name: str, remedy: str = "") -> Path:
        """At this path within the data, or loose in that folder."""
        for folder in self._folders:
            for path in (folder / name, folder / Path(name).name):
                if path.is_file():
                    return path.resolve()
        raise NoDataError(remedy or f"it needs {name}. Give the folder that holds it with --data.")

    def of(self, scenario: Mapping[str, Any], *overrides: tuple[str, Any, str]) -> Outcome:
        key = json.dumps([scenario, overrides], sort_keys=True, default=str)
        if key not in self._outcomes:
            setup, tables = prepare(scenario, overrides), _Tables()
            summary = Federation(setup, tables).run(lambda share: None)
            self._outcomes[key] = Outcome(setup.scenario, summary, tables)
        return self._outcomes[key]


class Method(Settings):
    def compute(self, runs: Runs) -> float | None:
        raise NotImplementedError

    def yardstick(self, runs: Runs) -> float | None:
        """The best that theory allows for the same set-up, if that is known."""
        return None


class OfScenario(Method):
    scenario: dict[str, Any] = setting(..., "Its keys.")


class Run(OfScenario):
    figure: _FigureName = setting(..., "Of its summary.")

    def compute(self, runs: Runs) -> float | None:
        return runs.of(self.scenario).summary[self.figure]
