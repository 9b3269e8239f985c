"""What became of the DSO's calls at each point of a sweep, as sites that a planner can contract."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cosim.core.errors import suggest
from cosim.core.words import counted, listed
from cosim.input.arguments import require
from cosim.planning.simulated import Link, Simulated, response_of, tallied
from cosim.results.custody import RUN, kind_of
from cosim.results.folder import RunFolder
from cosim.studies.sweeps.folder import StudyFolder, shown


class _Point(NamedTuple):
    label: str
    values: Mapping[str, Any]
    calls: Mapping[int, Mapping[str, Any]]


def links_of(path: Path, size: float, kind: str | None, clip: bool, notes: list[str]) -> list[Link]:
    """One for each point at which the DSO needed anything. A run is taken as a sweep of one."""
    points, varies_links = _points(path, notes)
    owns = [[calls["own"] for calls in point.calls.values()] for point in points]
    kinds = sorted({name for own in owns for tallies in own for name in tallies})
    if kind is not None:
        require("--kind", kind in kinds, f'no "{kind}" answered a call. {suggest(kind, kinds)}')
        kinds = [kind]
    elif len(kinds) > 1:
        notes.append(f"A site is like any of the lots called: {listed(kinds)}. --kind picks one.")
    if varies_links:
        # The sites are the same at every point, so only the links should tell points apart.
        owns = [[tallies for own in owns for tallies in own]] * len(points)
    else:
        notes.append("More than the links is varied, so points also differ by their sites' luck.")
    links = []
    for number, (point, own) in enumerate(zip(points, owns, strict=True)):
        events = [(seed, e) for seed, calls in point.calls.items() for e in calls["events"]]
        if not events:
            notes.append(
                f"Point {number} ({point.label}) has no run in which the DSO needed relief."
            )
            continue
        given = response_of(tallies[name] for tallies in own for name in kinds if name in tallies)
        reach = [list(event.values()) for _, event in events]
        fleet = Simulated(reach, given.clipped() if clip else given, size)
        links.append(Link(number, point.label, point.values, [seed for seed, _ in events], fleet))
    fault = "has no run in which the DSO needed relief. Try: cosim sweep link-value"
    require(str(path), links, fault)
    return links


def _points(path: Path, notes: list[str]) -> tuple[list[_Point], bool]:
    if kind_of(path) == RUN:
        run = RunFolder(path)
        require(str(path), run.finished, "did not finish. Run it again.")
        calls = tallied(run.table("call_outcomes").to_dict("records"))
        return [_Point(path.name, {}, {0: calls})], True
    study, points, failed = StudyFolder(path), [], 0
    for number, point in enumerate(study.manifest["points"]):
        runs = study.calls(number)
        failed += sum(calls is None for calls in runs.values())
        label = _label(point["given"]) or path.name
        points.append(_Point(label, point["given"], {s: c for s, c in runs.items() if c}))
    if failed:
        notes.append(f"{counted(failed, 'run')} failed. Leaving them out may flatter their points.")
    if not study.finished:
        notes.append("The sweep is unfinished. Give its command again for the other runs.")
    return points, study.varies_links


def _label(values: Mapping[str, Any]) -> str:
    """Each key goes by its last word, unless another ends the same."""
    ends = [key.rpartition(".")[2] for key in values]

    def brief(value: Any) -> str:
        text = json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else shown(value)
        return "none" if value is None else re.sub(r'^\{|\}$|["]|:(?= )', "", text)

    return "; ".join(
        f"{end if ends.count(end) == 1 else key} {brief(value)}"
        for end, (key, value) in zip(ends, values.items(), strict=True)
    )
