"""The largest or least value of a key at which a requirement holds, and how sure that is."""

import itertools
import math
from dataclasses import replace
from typing import Any

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.units import Amount
from cosim.core.words import counted, estimate, listed
from cosim.results.figures import check_figures
from cosim.studies.sweeps.folder import shown
from cosim.studies.sweeps.request import Request
from cosim.studies.sweeps.search import FAILS, HOLDS, UNSURE, Requirement, Search, Summaries
from cosim.studies.sweeps.study import Point, Study
from cosim.studies.sweeps.sweep import Conduct, Session, opened

_LOG_FROM = 100  # a range with this ratio between its ends is searched on a logarithmic scale


def threshold(request: Request, conduct: Conduct) -> Session:
    requirements, study = _requirements(request), Study(request)
    if len(study.factors) != 1 or not study.factors[0].is_range or request.option("samples"):
        raise InputError(Problem("A threshold needs one key with a range: --vary KEY=LOW..HIGH."))
    if len(study.seeds) < 2:
        raise InputError(Problem("One run cannot say how sure it is. Give 2 or more replications."))
    key, span = study.factors[0].key, study.span(study.factors[0])
    span = replace(span, is_log=span.is_log or 0 < _LOG_FROM * span.low <= span.high)
    search = Search(span, requirements, request.option("confidence"), request.option("precision"))

    def points(values: list[float]) -> list[Point]:
        return [study.point({key: span.written(value)}) for value in values]

    def evaluate(values: list[float]) -> list[Summaries]:
        found = session.run(tried := points(values))
        search.collapsed.update(itertools.compress(values, map(session.has_collapse, tried)))
        names = {name for runs in found for summary in runs for name in summary}
        for requirement in requirements:
            if names and not search.runs and requirement.figure not in names:
                remedy = suggest(requirement.figure, sorted(names))
                raise InputError(Problem(f'No policy recorded "{requirement.figure}". {remedy}'))
        return list(found)

    # Runs do not depend on the requirement, so another one can be asked of the same folder.
    terms = {"kind": "threshold", "sampled": []}
    with opened(study, points(search.scan()), terms, 2 * search.confidence - 1, conduct) as session:
        search.run(evaluate)
        session.manifest["answer"] = Answer(search, key).to_dict()
    return session


def _requirements(request: Request) -> list[Requirement]:
    if not request.require:
        raise InputError(Problem("Say what must hold, as in: --require 'overload_minutes<=10'"))
    requirements = []
    for text, place in request.require:
        try:
            requirements.append(Requirement.read(text))
        except ValueError as error:
            raise InputError(Problem(str(error), place=place)) from None
        check_figures([requirements[-1].figure], place)
    return requirements


class Answer:
    def __init__(self, search: Search, key: str) -> None:
        self._search, self._key, self._values = search, key, sorted(search.runs)
        self._seeds = len(search.runs[self._values[0]])
        self._required = "mean " + " and mean ".join(map(str, search.requirements))
        self._sure = f"{100 * search.confidence:.6g}% confidence"

    def to_dict(self) -> dict[str, Any]:
        search, status, turn = self._search, self._search.status, self._search.turn()
        holds, after, fails = search.bracket() if status == "found" else (None, None, None)
        direction = None if holds is None or after is None else holds < after
        sentences = self._found() if status == "found" else self._not_found()
        if turn and status != "not_monotonic":
            rises, falls = (" to ".join(map(self._text, pair)) for pair in turn[1:])
            sentences.append(
                f"The response is not monotonic: {turn.figure} rises from {rises} and falls from "
                f"{falls}. Values that were not tried may differ, so sweep the range as well."
            )
        if search.collapsed:
            where = listed(map(self._text, sorted(search.collapsed)))
            sentences.append(f"The system collapsed at {where}, which counts as failing.")
        if gaps := [
            v for v in self._values if self._is_incomplete(v) and v not in search.collapsed
        ]:
            where = listed(map(self._text, gaps))
            sentences.append(f"Runs failed or gave no figure at {where}, so there is no verdict.")
        return {
            "status": status,
            "finding": " ".join(sentences),
            "key": self._key,
            "direction": {None: None, True: "largest", False: "least"}[direction],
            **self._named("threshold", holds),
            **self._named("crossing", search.crossing() if status == "found" else None),
            **self._named("fails_at", fails),
            "monotonic": turn is None and status != "not_monotonic",
            "require": [requirement._asdict() for requirement in search.requirements],
            "confidence": search.confidence,
            "replications": self._seeds,
            "tried": [self._tried(value) for value in self._values],
        }

    def _found(self) -> list[str]:
        search = self._search
        (holds, after, fails), first = search.bracket(), search.requirements[0]
        way = "up to" if holds < after else "down to"
        mean, low, high, _ = search.estimate(holds, first)
        sentences = [
            f"With {self._sure}, {self._required} for {self._key} {way} {self._text(holds)}.",
            f"There {first.figure} is {estimate(mean, low, high)}, and {self._met(holds)} of "
            f"{self._seeds} runs meet the requirement.",
        ]
        if low == high:
            sentences.append("Every seed gave the same, so a rarer outcome may have been missed.")
        crossing = search.crossing()
        if crossing is not None and fails != after:
            sentences.append(f"The best estimate of the crossing is {self._text(crossing)}.")
        if fails is None:
            sentences.append("Nowhere in the range is it as sure to fail.")
        else:
            sentences.append(f"It is as sure to fail at {self._text(fails)}.")
        if fails != after:
            sentences.append("More replications would narrow the gap.")
        before = itertools.takewhile(lambda value: value != holds, search.outward())
        if unsure := [value for value in before if search.verdict(value) == UNSURE]:
            sentences.append(f"It is too close to call at {listed(map(self._text, unsure))}.")
        return sentences

    def _not_found(self) -> list[str]:
        status, values = self._search.status, self._values
        tried = f"{counted(len(values), 'value')} of {self._key} tried"
        span = f"from {self._text(values[0])} to {self._text(values[-1])}"
        if status in ("always_holds", "never_holds"):
            verb = "holds" if status == "always_holds" else "fails"
            return [
                f"There is no crossing: with {self._sure}, {self._required} {verb} at all "
                f"{tried}, {span}."
            ]
        parts = [
            f"{words} at {listed(map(self._text, found))}"
            for verdict, words in ((HOLDS, "holds"), (FAILS, "fails"), (UNSURE, "is unsure"))
            if (found := [value for value in values if self._search.verdict(value) == verdict])
        ]
        verdicts = f"With {self._sure}, {self._required} {'; '.join(parts)}."
        if status == "not_monotonic":
            opening = f"The response to {self._key} is not monotonic, so it has no one threshold."
            return [opening, verdicts, "Sweep the range, or search a part of it."]
        opening = f"No crossing can be placed for {self._key} {span}."
        return [opening, verdicts, "Add replications, or widen the range."]

    def _tried(self, value: float) -> dict[str, Any]:
        figures = {}
        for requirement in self._search.requirements:
            bounds = self._search.estimate(value, requirement)._asdict().items()
            figures[requirement.figure] = {k: None if math.isnan(x) else x for k, x in bounds}
        verdict = {"verdict": self._search.verdict(value), "runs_that_meet_it": self._met(value)}
        return self._named("value", value) | verdict | {"figures": figures}

    def _met(self, value: float) -> int:
        runs, requirements = self._search.runs[value], self._search.requirements
        return sum(all(r.is_met(float(r.values([run])[0])) for r in requirements) for run in runs)

    def _is_incomplete(self, value: float) -> bool:
        search = self._search
        return any(search.estimate(value, r).runs < self._seeds for r in search.requirements)

    def _named(self, name: str, value: float | None) -> dict[str, Any]:
        """As a scenario would give it, and a quantity again as a number, named for its unit."""
        span = self._search.span
        amount = Amount(value or 0, span.dimension)
        both = {name + amount.suffix: amount.outward, name: span.written(amount.number)}
        return dict.fromkeys(both) if value is None else both

    def _text(self, value: float) -> str:
        return shown(self._search.span.written(value))
