"""The methods that the published cases of state estimation name.

The trial is Samarakoon's (2012, chapter 7). Its profiles are not public, so Elexon's winter
profiles and plain generator shapes stand in.
"""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field, StrictBool

from cosim.core.arrays import Complexes, Floats
from cosim.core.errors import InputError, Problem
from cosim.core.random import Stream
from cosim.core.settings import Share, setting
from cosim.input.networks.reader import read_network
from cosim.input.tables.column import folded
from cosim.input.tables.numbers import numbers
from cosim.input.tables.table_file import named_columns
from cosim.simulators.estimation.estimator import Estimator
from cosim.simulators.estimation.prior import Generators
from cosim.simulators.estimation.readings import ALL_SOURCES, Kind, Readings
from cosim.simulators.estimation.threads import one_thread
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.studies.published.method import Method, Runs

_NETWORK, _PROFILES = "networks/ukgds_hv_ug.json", "elexon/profile_classes_1_8.csv"
_NODES, _NODE_TO_NAME, _CLASSES, _PERIODS = 77, 1098, 8, 48
_DAY_TYPES = ("Wtr Wd", "Wtr Sat", "Wtr Sun")
_WEEK = np.array([0, 0, 0, 0, 0, 1, 2])
_DAYS = 7 + np.arange(10)  # from a Monday, after a week of readings
_PERIODS_A_SLOPE = 6  # that share the yardstick's sensitivities
_Node = Annotated[int, Field(strict=True, ge=2, le=_NODES)]


class _Errors(NamedTuple):
    """The mean square of each bus's voltage error, in percent squared."""

    estimator: Floats
    best_linear: Floats


class _Trial:
    """Ten days of half hours. An element is a load or, after those, a generator."""

    def __init__(self, network_file: Path, profiles_file: Path, noise: float) -> None:
        net = read_network(network_file, [])
        names = [str(_NODE_TO_NAME + node) for node in range(2, _NODES + 1)]
        if net.bus["name"].astype(str).tolist()[1:] != names or net.sgen.empty:
            message = (
                "is not UKGDS HV UG. It needs the GSP, buses 1100 to 1175, and its generators."
            )
            raise InputError(Problem(message, place=str(network_file)))
        net.load["in_service"] = net.sgen["in_service"] = False
        self._network = network = Network(net)
        self._solver, self._loads = PowerFlow(network), len(net.load)
        tables = network.net.load, network.net.sgen
        bus = np.concatenate([table["bus"] for table in tables])
        rated_kva = 1000 * np.concatenate(
            [table["p_mw"] + 1j * table["q_mvar"] for table in tables]
        )
        self._generator_bus = bus[self._loads :]
        self._to_buses = np.eye(network.buses)[bus]
        self._to_buses[self._loads :] *= -1

        loads = _load_shapes(profiles_file)[:, :, np.arange(self._loads) % _CLASSES]
        generators = _generator_shapes()[:, np.arange(len(net.sgen)) % 4]
        shapes = np.concatenate([loads, [generators] * len(loads)], axis=2)
        kind = _WEEK[np.arange(_DAYS[-1] + 1) % 7]
        usual = rated_kva * shapes[kind]
        moments = np.arange(len(kind) * _PERIODS).reshape(-1, _PERIODS, 1)
        luck = Stream(1, "estimation trial").uniform(np.arange(len(bus)), moments)
        actual = usual * (1 + noise * (2 * luck - 1))
        last_alike = [np.flatnonzero(kind[:day] == kind[day])[-1] for day in _DAYS]
        self._usual = usual[_DAYS]
        self._true, self._old = (actual[days].reshape(-1, len(bus)) for days in (_DAYS, last_alike))
        self._share = noise * np.sqrt(2 / 3)  # the gap between two uniform draws
        self._seen = np.array([self._observe(kva) for kva in self._true])
        self._errors: dict[tuple[bool, tuple[int, ...]], _Errors] = {}
        self._slopes: list[Floats] = []

    @one_thread()
    def errors(self, gsp: bool, nodes: tuple[int, ...] | None) -> _Errors:
        buses = tuple(self._generator_bus.tolist() if nodes is None else [n - 1 for n in nodes])
        if wrong := [bus + 1 for bus in buses if bus not in self._generator_bus]:
            raise InputError(Problem(f"node {wrong[0]} has no generator to read.", ("nodes",)))
        if (gsp, buses) not in self._errors:
            live = self._live(gsp, buses)
            self._errors[gsp, buses] = _Errors(self._estimated(*live), self._best_linear(live[1]))
        return self._errors[gsp, buses]

    def _observe(self, kva: Complexes) -> Floats:
        """Each voltage, the GSP's P and Q, each generator's P, and each generator's Q."""
        flow, made = self._solver.solve(kva @ self._to_buses), kva[self._loads :]
        return np.concatenate(
            [flow.vm_pu, [flow.import_kw, flow.import_kvar], made.real, made.imag]
        )

    def _live(self, gsp: bool, buses: tuple[int, ...]) -> tuple[Readings, list[int]]:
        """The meters, and their columns among what is observed."""
        after = self._network.buses
        meters = [(Kind.VOLTAGE, 0, 0), (Kind.IMPORT_P, ALL_SOURCES, after)] * gsp
        meters += [(Kind.IMPORT_Q, ALL_SOURCES, after + 1)] * gsp
        for bus in buses:
            n = self._generator_bus.tolist().index(bus)
            meters += [(Kind.VOLTAGE, bus, bus), (Kind.GENERATOR_P, n, after + 2 + n)]
            meters += [(Kind.GENERATOR_Q, n, after + 2 + len(self._generator_bus) + n)]
        kind, place, column = np.array(meters, np.int64).reshape(-1, 3).T
        return Readings(kind, place), column.tolist()

    def _estimated(self, meters: Readings, columns: list[int]) -> Floats:
        circuit, loads, buses = self._solver.circuit(), self._loads, self._network.buses
        assert circuit is not None
        estimator, errors = Estimator(circuit), []
        sds = self._share * self._usual.reshape(self._old.shape)
        for old, sd, seen in zip(self._old, sds, self._seen, strict=True):
            found = estimator.estimate(
                old[:loads] @ self._to_buses[:loads],
                sd[:loads] @ self._to_buses[:loads],
                meters._replace(value=seen[columns]),
                generators=Generators(self._generator_bus, old[loads:], sd[loads:]),
                correlation=1,
                source_sd_pu=0,
            )
            errors.append(100 * (found.vm_pu - seen[:buses]))
        return np.asarray(np.mean(np.square(errors), axis=0))

    def _best_linear(self, columns: list[int]) -> Floats:
        """The diagonal of S (C - C H' (H C H')^-1 H C) S', which owes nothing to the estimator."""
        size = np.abs(self._usual).reshape(len(_DAYS), -1, _PERIODS_A_SLOPE, self._old.shape[1])
        variances = []
        for block, slopes in enumerate(self._sensitivities()):
            sds, counts = np.unique(np.concatenate(size[:, block]), axis=0, return_counts=True)
            for sd, count in zip(self._share * sds, counts, strict=True):
                s, h = 100 * slopes[: self._network.buses] * sd, slopes[columns] * sd
                h /= np.maximum(np.linalg.norm(h, axis=1, keepdims=True), 1e-12)
                left = s - s @ h.T @ np.linalg.pinv(h @ h.T, 1e-12, hermitian=True) @ h
                variances += [np.sum(left**2, axis=1)] * count
        return np.asarray(np.mean(variances, axis=0))

    def _sensitivities(self) -> list[Floats]:
        """To a kVA of each element, by finite differences about each part of the mean day."""
        if not self._slopes:
            mean = self._usual.mean(axis=0)
            steps = np.diag(10 * np.exp(1j * np.angle(mean.sum(axis=0))))
            for kva in mean.reshape(-1, _PERIODS_A_SLOPE, len(steps)).mean(axis=1):
                change = [self._observe(kva + step) for step in steps] - self._observe(kva)
                self._slopes.append(change.T / 10)
        return self._slopes


_trial = lru_cache(maxsize=4)(_Trial)


def _load_shapes(path: Path) -> Floats:
    """By day type, half hour and class, as shares of each class's peak."""
    wanted = {name: folded(name) for name in _DAY_TYPES}
    columns = named_columns(path, None, wanted, {}, ",".join(_DAY_TYPES))[0].values()
    kw = np.array([numbers(column) for column in columns])
    if kw.shape[1] != _CLASSES * _PERIODS:
        message = f"needs {_PERIODS} rows for each of {_CLASSES} profile classes, in order."
        raise InputError(Problem(message, place=str(path)))
    kw = kw.reshape(len(columns), _CLASSES, _PERIODS).transpose(0, 2, 1)
    return np.asarray(kw / kw.max(axis=(0, 1)))


def _generator_shapes() -> Floats:
    """Solar, CHP, hydro and wind by half hour, as shares of the network's figures. All assumed."""
    hour = (np.arange(_PERIODS) + 0.5) / 2
    solar = np.maximum(np.cos((hour - 12) * np.pi / 12), 0)
    chp = np.where((hour > 7) & (hour < 23), 0.9, 0.4)
    wind = 0.35 + 0.1 * np.cos((hour - 14) * np.pi / 12)
    return np.stack([solar, chp, np.full(_PERIODS, 0.6), wind], axis=1)


class _OfTrial(Method):
    noise: Share = setting("50%", "The most that a load or generator is off its profile.")
    gsp: StrictBool = setting(True, "Whether the GSP sends P, Q and V.")
    nodes: tuple[_Node, ...] | Literal["all"] = setting((), "Whose generators do.")
    at: _Node | None = setting(None, "The node whose error is wanted, if not that of all at 11 kV.")

    def percent(self, runs: Runs) -> tuple[float, float]:
        """The RMS error of the estimator, and of the best linear one."""
        trial = _trial(runs.file(_NETWORK), runs.file(_PROFILES), self.noise)
        errors = trial.errors(self.gsp, None if self.nodes == "all" else self.nodes)
        buses = slice(1, None) if self.at is None else self.at - 1
        ours, best = (float(np.sqrt(np.mean(part[buses]))) for part in errors)
        return ours, best


class VoltageError(_OfTrial):
    """In percent of nominal."""

    def compute(self, runs: Runs) -> float:
        return self.percent(runs)[0]

    def yardstick(self, runs: Runs) -> float:
        return self.percent(runs)[1]


class OverBestLinear(_OfTrial):
    """The error as a multiple of the best linear estimator's."""

    def compute(self, runs: Runs) -> float | None:
        ours, best = self.percent(runs)
        return ours / best if best else None


class ErrorCut(_OfTrial):
    """The points by which the live readings lower the error."""

    def compute(self, runs: Runs) -> float:
        unaided = self.model_copy(update={"gsp": False, "nodes": ()})
        return unaided.percent(runs)[0] - self.percent(runs)[0]


METHODS: dict[str, type[Method]] = {
    "voltage_error": VoltageError,
    "over_best_linear": OverBestLinear,
    "voltage_error_cut": ErrorCut,
}
