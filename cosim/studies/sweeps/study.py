"""A checked study: the scenario at any point, and a digest that tells it from every other."""

import copy
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

import pandapower as pp

from cosim.core.errors import InputError, Problem, split_key
from cosim.core.units import Amount
from cosim.scenarios.copies import rename_files
from cosim.scenarios.inputs import read_inputs
from cosim.scenarios.layers import Layers
from cosim.scenarios.networks import stated_network
from cosim.scenarios.schema import Scenario
from cosim.scenarios.setup import build, layered, resolve
from cosim.studies.sweeps.design import Factor, Span, read_factor
from cosim.studies.sweeps.jobs import Job
from cosim.studies.sweeps.luggage import Luggage, digest, pack
from cosim.studies.sweeps.request import Request

NETWORK_KEYS = ("network.file", "network.builtin")


class Point(NamedTuple):
    """The varied keys' values, as they were given and as a resolved scenario writes them."""

    given: dict[str, Any]
    resolved: dict[str, Any]
    scenario: Scenario

    @property
    def name(self) -> str:
        return json.dumps(self.resolved)


class Study:
    """Raises `InputError` for all that can be found wrong before a run."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._networks: dict[tuple[str | None, str | None], bytes | None] = {}
        self._layers = layered(request.scenario, request.overrides, request.plugins, request.net)
        self._net = None if request.net is None else pp.to_json(request.net).encode()
        factors = [read_factor(*given) for given in request.vary]
        self.factors = [factor for factor in factors if factor.key != "seed"]
        for number, factor in enumerate(factors):
            if any(other.key == factor.key for other in factors[:number]):
                raise _refusal(factor, "is varied twice. List all its values together.")
        self._check_values()
        try:
            self.base = resolve(self._layers)
        except InputError:  # the scenario is whole only with a varied key, so the first serves
            self.base = self.point({f.key: f.values[0] for f in self.factors}).scenario
        self.seeds = self._seeds(next((f for f in factors if f.key == "seed"), None))

    def point(self, given: Mapping[str, Any]) -> Point:
        scenario = resolve(self._layered(given))
        written = scenario.written()
        resolved = {key: value_at(written, key, value) for key, value in given.items()}
        return Point(dict(given), resolved, scenario)

    def points(self, designed: Iterable[Mapping[str, Any]]) -> list[Point]:
        points: dict[str, Point] = {}
        for point in map(self.point, designed):
            if (twin := points.setdefault(point.scenario.model_dump_json(), point)) is not point:
                factor = next(
                    (f for f in self.factors if twin.given[f.key] != point.given[f.key]), None
                )
                both = " and ".join(json.dumps(p.given) for p in (twin, point))
                raise _refusal(
                    factor or self.factors[0], f"{both} are one scenario. Leave one out."
                )
        return list(points.values())

    def span(self, factor: Factor) -> Span:
        others = {f.key: f.values[0] for f in self.factors}
        low, high = (
            Amount.of(self.point(others | {factor.key: end}).resolved[factor.key])
            for end in factor.values
        )
        if low is None or high is None or low.dimension is not high.dimension:
            raise _refusal(factor, "a range needs numbers or quantities at both ends. List values.")
        if not low.number < high.number:
            raise _refusal(factor, "the range does not rise. Write LOW..HIGH.")
        if factor.is_log and low.number <= 0:
            raise _refusal(factor, "a logarithmic range must start above zero.")
        is_whole = False
        if isinstance(low.number, int) and isinstance(high.number, int):
            try:
                self.point(others | {factor.key: low.number + 0.5})
            except InputError:
                is_whole = True
        return Span(low.number, high.number, low.dimension, is_whole, factor.is_log)

    def network(self, scenario: Scenario) -> bytes | None:
        """As pandapower's JSON. None for a generic one, which each worker makes."""
        settings = scenario.network
        if (source := (settings.file, settings.builtin)) not in self._networks:
            saved = None if self._net else stated_network(settings)
            self._networks[source] = saved.text.encode() if saved else self._net
        return self._networks[source]

    def luggage(self, points: Sequence[Point]) -> Luggage:
        return pack(self._request.plugins, (point.scenario for point in points))

    def identity(self, points: Sequence[Point], terms: Mapping[str, Any]) -> dict[str, str]:
        """A digest of each thing that the results depend on. Names and paths are not among them."""
        scenarios = [point.scenario.written() for point in points]
        for point, written in zip(points, scenarios, strict=True):
            del written["name"], written["description"], written["network"]["file"]
            copies = read_inputs(point.scenario).copies.contents
            rename_files(written, {key: digest([content]) for key, content in copies.items()})
        networks = {id(text): text or b"" for text in (self.network(p.scenario) for p in points)}
        parts = {
            "varied values": [[point.resolved for point in points], terms],
            "seeds": self.seeds,
            "settings": scenarios,
            "network": digest(networks.values()),
            "policies' code": sorted(self.luggage(points).digests.values()),
            "release of gb-cosim": version("gb-cosim"),
        }
        return {k: digest([json.dumps(v, sort_keys=True).encode()]) for k, v in parts.items()}

    def jobs(self, points: Sequence[Point], luggage: Luggage, keep: bool) -> list[Job]:
        """A seed at a time, so that a sweep that is cut short covers every point."""
        inputs = [
            (
                name,
                scenario.written(),
                self.network(scenario),
                read_inputs(scenario).copies.contents,
            )
            for name, scenario in ((point.name, point.scenario) for point in points)
        ]
        release = version("gb-cosim")
        return [
            Job(name, seed, written, network, copies, luggage, keep, release)
            for seed in self.seeds
            for name, written, network, copies in inputs
        ]

    def _layered(self, given: Mapping[str, Any]) -> Layers:
        layers = copy.deepcopy(self._layers)
        for factor in self.factors:
            layers.override(factor.key, given[factor.key], factor.place)
        return layers

    def _check_values(self) -> None:
        """Each value once. One that is not a number may name something, so it needs the network."""
        first = {factor.key: factor.values[0] for factor in self.factors}
        problems: list[Problem] = []
        trials = [(first, True)] + [
            (first | {f.key: value}, Amount.of(value) is None and not f.key.endswith(".policy"))
            for f in self.factors
            for value in f.values[1:]
        ]
        for given, needs_network in trials:
            layers = self._layered(given)
            try:
                if needs_network:
                    build(layers, self._request.net)
                else:
                    resolve(layers)
            except InputError as error:
                problems += error.problems
        for key in (key for key in NETWORK_KEYS if key in first and self._net is not None):
            problems.append(Problem("cannot be varied, as a net was given.", split_key(key)))
        if problems:
            raise InputError(*dict.fromkeys(problems))

    def _seeds(self, factor: Factor | None) -> list[int]:
        if factor is None:
            return [self.base.seed + n for n in range(self._request.option("replications"))]
        seeds = factor.values
        is_list = not factor.is_range and all(type(s) is int and 0 <= s < 2**63 for s in seeds)
        if not is_list or len(set(seeds)) < len(seeds) or "replications" in self._request.options:
            raise _refusal(factor, "takes a list of different whole numbers, and no replications.")
        return list(seeds)


def value_at(written: Any, key: str, default: Any = None) -> Any:
    try:
        for part in split_key(key):
            written = written[part]
    except (KeyError, IndexError, TypeError):
        return default
    return written


def _refusal(factor: Factor, message: str) -> InputError:
    return InputError(Problem(message, (factor.key,), factor.place))
