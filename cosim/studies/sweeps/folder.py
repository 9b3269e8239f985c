"""A study's folder, read back: its runs, each point's means, and paired differences."""

import json
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.core.errors import InputError, Problem
from cosim.core.units import Amount
from cosim.results.custody import RUN
from cosim.results.figures import FIGURES, OWN
from cosim.results.folder import Folder
from cosim.studies.sweeps.journal import read_journal
from cosim.studies.sweeps.statistics import Estimate, mean_of

_LINK_KEYS = ("comms.", "aggregators.count", "aggregators.failure", "aggregators.late")


def shown(value: Any) -> str:
    """A scenario's value as text."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


class StudyFolder(Folder):
    """The journal is the record. `runs.parquet` and `points.csv` are written from it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        if self.manifest.get("kind", RUN) == RUN:
            raise InputError(Problem("is a run, and not a study.", place=str(path)))
        self._records = read_journal(self.path)

    @property
    def keys(self) -> list[str]:
        """The keys that are varied."""
        return list(self.manifest["keys"])

    @property
    def varies_links(self) -> bool:
        """Whether its points differ only in how calls get through."""
        return all(f"{key}.".startswith(_LINK_KEYS) for key in self.keys)

    @property
    def notes(self) -> list[str]:
        """Of those that differ only in their counts, one stands for all."""
        alike: dict[str, list[str]] = {}
        for note in sorted({n for record in self._records.values() for n in record["notes"]}):
            alike.setdefault(re.sub(r"(?<= )\d[\d,]*(?= [a-z])", "#", note), []).append(note)
        return [
            first + " Other runs had other counts." * bool(rest) for first, *rest in alike.values()
        ]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: `point`, the varied keys, `seed`, the figures, and any `error`."""
        rows = [
            {"point": number, "seed": seed, **record["summary"], "error": record["error"]}
            for number, point in enumerate(self.manifest["points"])
            for seed in self.manifest["seeds"]
            if (record := self._records.get((json.dumps(point["resolved"]), seed)))
        ]
        own = sorted({name for row in rows for name in row if name.startswith(OWN)})
        runs = pd.DataFrame(rows, columns=["point", "seed", *FIGURES, *own, "error"])
        types = dict.fromkeys([*FIGURES, *own], float) | {"point": int, "seed": int}
        return self._values.merge(runs.astype(types | {"error": "string"}), on="point")

    @cached_property
    def points(self) -> pd.DataFrame:
        """For each point and figure, the `mean` over its `runs`, and its interval."""
        figures = figures_of(self.runs)
        rows = [
            (point, figure, *mean_of(values, self.manifest["confidence"]))
            for point, runs in self.runs.groupby("point")
            for figure, values in zip(figures, runs[figures].to_numpy().T, strict=True)
        ]
        means = pd.DataFrame(rows, columns=["point", "figure", *Estimate._fields])
        return self._values.merge(means.astype({"point": int}), on="point")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """As `points`, for each point less its `baseline`, paired by seed.

        The baseline has the first value of the last key that is not a number, and is otherwise
        alike. If all keys are numbers, it is the first point.
        """
        values = [point["resolved"] for point in self.manifest["points"]]
        named = [key for key in self.keys if self.amounts(key) is None][-1:] or self.keys
        figures, rows = figures_of(self.runs), []
        tables = {
            point: runs.set_index("seed")[figures] for point, runs in self.runs.groupby("point")
        }
        for point, own in tables.items():
            baseline = values.index(values[point] | {key: values[0][key] for key in named})
            if baseline != point and baseline in tables:
                for figure, gaps in zip(
                    figures, (own - tables[baseline]).to_numpy().T, strict=True
                ):
                    rows.append(
                        (point, baseline, figure, *mean_of(gaps, self.manifest["confidence"]))
                    )
        table = pd.DataFrame(rows, columns=["point", "baseline", "figure", *Estimate._fields])
        return self._values.merge(table.astype({"point": int}), on="point")

    def calls(self, point: int) -> dict[int, Mapping[str, Any] | None]:
        """For each seed that ran, what became of the DSO's calls. None if the run failed."""
        name = json.dumps(self.manifest["points"][point]["resolved"])
        records = ((seed, self._records.get((name, seed))) for seed in self.manifest["seeds"])
        return {seed: record.get("calls") for seed, record in records if record}

    def amounts(self, key: str) -> list[Amount] | None:
        """Each point's value, if all are numbers or quantities of one kind."""
        found = [Amount.of(point["resolved"][key]) for point in self.manifest["points"]]
        amounts = [amount for amount in found if amount is not None]
        is_numeric = len(amounts) == len(found) and len({a.dimension for a in amounts}) == 1
        return amounts if is_numeric else None

    def labels(self, key: str) -> list[str]:
        """Each point's value, for a reader."""
        side = "resolved" if self.amounts(key) else "given"
        return [shown(point[side][key]) for point in self.manifest["points"]]

    @cached_property
    def _values(self) -> pd.DataFrame:
        """A quantity is there as it was given, and again as a number with its unit in the name."""
        points = self.manifest["points"]
        columns: dict[str, Any] = {"point": range(len(points))}
        for key in self.keys:
            given = [point["given"][key] for point in points]
            columns[key] = (
                given if all(isinstance(x, bool) for x in given) else [*map(shown, given)]
            )
            if amounts := self.amounts(key):
                columns[key + amounts[0].suffix] = [amount.outward for amount in amounts]
        return pd.DataFrame(columns)


def figures_of(runs: pd.DataFrame) -> list[str]:
    return [name for name in runs if name in FIGURES or name.startswith(OWN)]


def varying(runs: pd.DataFrame) -> list[str]:
    """The figures that are not the same in every run."""
    return [figure for figure in figures_of(runs) if runs[figure].nunique() > 1]


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in values.items())
