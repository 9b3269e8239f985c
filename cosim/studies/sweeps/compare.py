"""Runs or sweeps side by side: the settings that differ, and each one less the first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from cosim.core.errors import InputError, Key, Problem, dotted
from cosim.core.words import counted, estimate, listed, number, some
from cosim.results.figures import main_figures
from cosim.results.folder import RunFolder
from cosim.studies.sweeps.folder import StudyFolder, describe, figures_of, shown, varying
from cosim.studies.sweeps.statistics import difference
from cosim.studies.sweeps.study import value_at

_COLUMNS = ["name", "at", "figure", "baseline", "mean", "difference", "low", "high", "runs"]


@dataclass(frozen=True)
class Side:
    """A run is a study with one point and one seed."""

    name: str
    folder: RunFolder | StudyFolder
    points: list[dict[str, Any]]
    runs: pd.DataFrame

    @property
    def keys(self) -> list[str]:
        return list(self.points[0])


class Contrast:
    """`differences` has a row for each later side, matched point and figure."""

    def __init__(self, folders: Sequence[RunFolder | StudyFolder], confidence: float) -> None:
        if len(folders) < 2:
            raise InputError(Problem("Give two or more folders. The first is the baseline."))
        self.confidence, self.notes = confidence, list[str]()
        self.sides = [_side(*named) for named in zip(_names(folders), folders, strict=True)]
        self.varying = varying(pd.concat([side.runs for side in self.sides]))
        self.settings = _settings(self.sides)
        """A column for each side, and a row for each key that differs."""
        rows = [row for other in self.sides[1:] for row in self._differences(other)]
        self.differences = pd.DataFrame(rows, columns=[*_COLUMNS, "paired"])
        self._add_notes()

    def effect_on(self, figure: str | None = None) -> str:
        """For each later side, what it changes and what that does to the figure."""
        figure = figure or main_figures(self.varying)[0]
        known = self.differences[self.differences["figure"] == figure].dropna(subset="difference")
        sentences = []
        for side in self.sides[1:]:
            if len(own := known[known["name"] == side.name]):
                changes = self._changes(side, own["paired"].all())
                what = (
                    f"changes {some(changes, 3)}, which" if changes else "changes no setting, and"
                )
                effect = _effect(figure, own.iloc[0]) if len(own) == 1 else _effects(figure, own)
                sentences.append(f"Against {self.sides[0].name}, {side.name} {what} {effect}.")
        return " ".join(sentences) or f"There is no {figure} to compare."

    def _changes(self, other: Side, is_paired: bool) -> list[str]:
        """Without the keys and seeds on which the two sides are matched."""
        base, changes = self.sides[0], []
        matched = {key for key in base.keys if key in other.keys} | (
            {"seed"} if is_paired else set()
        )
        for key, old, new in self.settings[[base.name, other.name]].itertuples():
            if old != new and key not in matched:
                change = f"{key} from {old or 'unset'} to {new or 'unset'}"
                # The parts of an entry that was added to a list, or removed, say little alone.
                changes.append(
                    key.partition("[")[0] if "[" in key and not (old and new) else change
                )
        return list(dict.fromkeys(changes))

    def _differences(self, other: Side) -> Iterator[tuple[Any, ...]]:
        base = self.sides[0]
        figures = [figure for figure in figures_of(base.runs) if figure in other.runs]
        pairs = _matches(base, other)
        if not pairs:
            self.notes.append(f"{other.name} has no point in common with {base.name}.")
        for first, second in pairs:
            one = base.runs[base.runs["point"] == first].set_index("seed")
            two = other.runs[other.runs["point"] == second].set_index("seed")
            at = describe(base.points[first] | other.points[second])
            for figure in figures:
                gap, is_paired = difference(one[figure], two[figure], self.confidence)
                seeds = (two[figure] - one[figure]).dropna().index
                means = (
                    (x[figure][seeds] if is_paired and len(seeds) else x[figure]).mean()
                    for x in (one, two)
                )
                yield other.name, at, figure, *means, *gap, is_paired

    def _add_notes(self) -> None:
        for side in self.sides:
            if not side.folder.finished:
                self.notes.append(f"{side.name} is unfinished, so only some of its runs count.")
            if failed := int(side.runs["error"].notna().sum()):
                self.notes.append(f"{side.name} has {counted(failed, 'failed run')}, left out.")
        known = self.differences.dropna(subset="difference")
        if not known["paired"].all():
            self.notes.append("The seeds differ, so chance is mixed in with the settings' effect.")
        if len(known) and known["runs"].max() < 2:
            self.notes.append("One run gives no interval. Compare sweeps with --replications.")


def _effect(figure: str, row: pd.Series) -> str:
    half = (row["high"] - row["low"]) / 2
    before, after = number(row["baseline"], half), number(row["mean"], half)
    gap = estimate(row["difference"], row["low"], row["high"], "+")
    if row["low"] <= 0 <= row["high"] and half > 0:
        return f"makes no clear difference to {figure} ({gap})"
    if row["difference"] == 0:
        return f"leaves {figure} at {before}"
    verb = "raises" if row["difference"] > 0 else "lowers"
    return f"{verb} {figure} from {before} to {after} ({gap})"


def _effects(figure: str, rows: pd.DataFrame) -> str:
    low, high = (rows[end].fillna(rows["difference"]) for end in ("low", "high"))
    counts = {"raises": (low > 0).sum(), "lowers": (high < 0).sum()}
    counts["makes no clear difference to"] = len(rows) - sum(counts.values())
    (verb, count), *others = ((verb, count) for verb, count in counts.items() if count)
    first = f"{verb} {figure} at {count} of {len(rows)} points"
    return listed([first, *(f"{verb} it at {count}" for verb, count in others)])


def _names(folders: Sequence[RunFolder | StudyFolder]) -> list[str]:
    """The fewest last parts of their paths that tell them apart."""
    paths = [folder.path.resolve().parts for folder in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        if len(set(names := ["/".join(parts[-depth:]) for parts in paths])) == len(paths):
            return names
    return [f"{parts[-1]} ({n})" for n, parts in enumerate(paths, 1)]


def _side(name: str, folder: RunFolder | StudyFolder) -> Side:
    if isinstance(folder, StudyFolder):
        points, runs = [point["resolved"] for point in folder.manifest["points"]], folder.runs
    else:
        figures = pd.DataFrame([folder.summary] if folder.finished else [], dtype=float)
        points, runs = [{}], figures.assign(point=0, seed=folder.scenario["seed"], error=None)
    if runs["error"].notna().all():
        message = "has no finished run to compare. Run it again."
        raise InputError(Problem(message, place=str(folder.path)))
    return Side(name, folder, points, runs)


def _matches(base: Side, other: Side) -> list[tuple[int, int]]:
    """Points alike in the keys that both vary and, where they can be, in the baseline's others."""
    shared = [key for key in base.keys if key in other.keys]
    candidates = list(enumerate(base.points))
    for key in base.keys:
        if key not in shared:
            fixed = value_at(other.folder.scenario, key)
            candidates = [item for item in candidates if item[1][key] == fixed] or candidates
    return [
        (first, second)
        for second, two in enumerate(other.points)
        for first, one in candidates
        if all(one[key] == two[key] for key in shared)
    ]


def _settings(sides: Sequence[Side]) -> pd.DataFrame:
    columns = {}
    for side in sides:
        folder = side.folder
        flat = dict(_flat(folder.scenario, ()))
        if sha256 := folder.manifest["input_sha256"].get("network"):
            flat["network.file"] = f"sha256 {sha256[:8]}"
        for key in side.keys:
            flat = {k: v for k, v in flat.items() if not k.startswith((f"{key}.", f"{key}["))}
            flat[key] = ", ".join(dict.fromkeys(shown(point[key]) for point in side.points))
        flat["seed"] = ", ".join(map(str, side.runs["seed"].unique()))
        for name, sha256 in folder.manifest["input_sha256"].items():
            if name.endswith(".py") or " policy " in name:
                flat[f"code of {PureWindowsPath(name).name}"] = sha256[:8]
        flat["release of gb-cosim"] = folder.manifest["versions"]["gb-cosim"]
        columns[side.name] = flat
    table = pd.DataFrame(columns).fillna("").drop(index=["name", "description"])
    sections = list(dict.fromkeys(key.partition(".")[0] for key in table.index))
    table = table.sort_index(
        key=lambda keys: keys.map(lambda k: sections.index(k.partition(".")[0])), kind="stable"
    )
    return table[table.nunique(axis=1) > 1]


def _flat(value: Any, key: Key) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(item, (*key, part))
    else:
        yield dotted(key), "" if value is None else shown(value)
