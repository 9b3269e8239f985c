"""Timed outages and switching."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Complexes
from cosim.core.clock import Clock
from cosim.core.errors import InputError, Key, Problem
from cosim.core.units import NEVER, end_of
from cosim.simulators.grid.network import Cell, Network, State
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.settings import NetworkSettings

_TABLES = {"transformer": ("trafo", "trafo3w"), "line": ("line",), "bus": ("bus",)}
_MOST_TRIED = 8


class Change(NamedTuple):
    start_ms: int
    end_ms: int
    cell: Cell
    value: bool
    planned: bool


class Schedule:
    def __init__(self, changes: list[Change]) -> None:
        self.changes = sorted(changes, key=lambda change: change.start_ms)
        self.times = sorted({t for c in changes for t in (c.start_ms, c.end_ms) if t < NEVER})

    def state_at(self, time_ms: int) -> State:
        return {c.cell: c.value for c in self.changes if c.start_ms <= time_ms < c.end_ms}

    def planned(self) -> "Schedule":
        return Schedule([change for change in self.changes if change.planned])


def build_schedule(
    settings: NetworkSettings, network: Network, clock: Clock, peak_kva: Complexes, notes: list[str]
) -> Schedule:
    """Find the elements that the scenario names. Raises `InputError` for those it cannot."""
    changes: list[Change] = []
    problems: list[Problem] = []

    def find(label: str | int, tables: tuple[str, ...], key: Key) -> tuple[str, int] | None:
        try:
            return network.find(label, *tables)
        except KeyError as error:
            problems.append(Problem(error.args[0], ("network", *key)))
            return None

    for i, outage in enumerate(settings.outages):
        kind = next(kind for kind in _TABLES if getattr(outage, kind) is not None)
        if outage.transformer != "auto":
            element = find(getattr(outage, kind), _TABLES[kind], ("outages", i, kind))
        elif (element := _busiest_spare_transformer(network, peak_kva)) is None:
            notes.append("No transformer is taken out, as none has another to carry its load.")
        start_ms = clock.tick(outage.start, ("network", "outages", i, "start"), problems)
        if element is not None:
            end_ms = end_of(start_ms, outage.duration_ms)
            changes.append(
                Change(start_ms, end_ms, (*element, "in_service"), False, outage.planned)
            )
    for i, action in enumerate(settings.switching):
        at_ms = clock.tick(action.at, ("network", "switching", i, "at"), problems)
        if element := find(action.switch, ("switch",), ("switching", i, "switch")):
            cell = (*element, "closed")
            changes.append(Change(at_ms, NEVER, cell, action.closed, action.planned))
    if problems:
        raise InputError(*problems)
    return Schedule(changes)


def _busiest_spare_transformer(network: Network, peak_kva: Complexes) -> tuple[str, int] | None:
    solver, trafo = PowerFlow(network), network.net.trafo
    intact = solver.solve(peak_kva)
    loading = intact.loading_percent[len(network.net.line) :][: len(trafo)].round(6)
    candidates = np.flatnonzero(trafo["in_service"] & (trafo["vn_lv_kv"] >= 1))
    supplied = solver.supplied(intact).sum()
    for row in sorted(candidates.tolist(), key=lambda row: -loading[row])[:_MOST_TRIED]:
        solver.set_state({("trafo", row, "in_service"): False})
        flow = solver.solve(peak_kva)
        if flow.converged and solver.supplied(flow).sum() == supplied:
            return "trafo", row
    return None
