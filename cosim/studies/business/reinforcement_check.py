"""Checks a response on a network by power flow, and finds when growth would exceed its limits.

Every load follows one shape, so a half hour's flow depends only on its level of demand.
"""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from cosim.core.clock import Clock
from cosim.core.units import DAY
from cosim.input.arguments import require
from cosim.input.networks.checks import check_network
from cosim.input.networks.phases import is_asymmetric
from cosim.input.networks.reader import read_network
from cosim.planning.reinforcement import years_to_reach
from cosim.scenarios.generic import generic_network
from cosim.scenarios.loads import customers_loads
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.power_flow import PowerFlow
from cosim.simulators.grid.schedule import build_schedule
from cosim.simulators.grid.settings import Generic, NetworkSettings, TapControl
from cosim.simulators.grid.taps import TapChangers
from cosim.studies.business.duty import Duty
from cosim.studies.business.terms import Terms

_LEVELS = 11  # between a response's least and most demand, as taps move in between
_STEP = 1.02  # short enough not to pass over a breach that the next tap would cure
_HALVINGS = 12
_FURTHEST = 100  # times the peak, or a hundredth of it


class Solved(NamedTuple):
    """One power flow. All but `holds` and `tightest` are None if it does not converge."""

    holds: bool
    tightest: str
    max_loading_percent: float | None = None
    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None


class Loaded:
    """A network whose loads rise and fall together, and whose taps follow."""

    def __init__(self, net: Any, place: str, notes: list[str]) -> None:
        self.network = network = Network(net)
        loads = customers_loads(network.net)
        self.given_kw = float(loads.kw.sum())
        self._kva = np.asarray(loads.kw + 1j * loads.kvar, np.complex128)
        require(place, self.given_kw > 0, "has no loads to respond. Add them, at their peak.")
        self.solver = PowerFlow(network)
        given = self.solver.solve(0 * self._kva)
        fault = "does not converge as it is. Correct it so that pandapower.runpp works."
        require(place, given.converged, fault)
        if dead_kw := float(loads.kw[np.isnan(given.vm_pu)].sum()):
            notes.append(f"{place}: {dead_kw:,.0f} kW of load has no supply, and is not checked.")
        self._taps = TapChangers(network, TapControl(), Areas(network).node, given.vm_pu)

    def conditions(self) -> dict[str, State]:
        """Intact, and without the busiest transformer whose loss cuts nobody off."""
        outage = NetworkSettings.model_validate(
            {"outages": [{"transformer": "auto", "start": "0 s"}]}
        )
        clock = Clock(datetime.fromtimestamp(0, UTC), DAY)
        state = build_schedule(outage, self.network, clock, 0 * self._kva, []).state_at(0)
        return {"intact": {}} | ({"transformer out": state} if state else {})

    def solve(self, kw: float, state: State) -> Solved:
        flow = self._taps.stepped().settle(self.solver, state, (kw / self.given_kw - 1) * self._kva)
        if not flow.converged:
            return Solved(False, "voltage collapse")
        headroom = self.network.headroom(flow.loading_percent, flow.vm_pu)
        worst = int(np.nanargmin(headroom))
        return Solved(
            bool(headroom[worst] >= 0),
            self._limit_name(worst),
            float(flow.loading_percent.max(initial=0)),
            float(np.nanmin(flow.vm_pu)),
            float(np.nanmax(flow.vm_pu)),
        )

    def limit(self, peak_kw: float, state: State) -> tuple[float | None, str]:
        """The demand at which limits are first broken, and which. It is 0 if they always are."""
        at_peak = self.solve(peak_kw, state)
        step, kw = _STEP if at_peak.holds else 1 / _STEP, peak_kw
        while self.solve(kw * step, state).holds == at_peak.holds:
            if not 1 / _FURTHEST < (kw := kw * step) / peak_kw < _FURTHEST:
                return (None, "nothing") if at_peak.holds else (0, at_peak.tightest)
        low_kw, high_kw = sorted((kw, kw * step))
        for _ in range(_HALVINGS):
            kw = (low_kw + high_kw) / 2
            low_kw, high_kw = (kw, high_kw) if self.solve(kw, state).holds else (low_kw, kw)
        return low_kw, self.solve(high_kw, state).tightest

    def _limit_name(self, index: int) -> str:
        branches = self.network.branches
        if index < len(branches):
            return f"heat in {self.network.name(*branches[index])}"
        is_high, bus = divmod(index - len(branches), self.network.buses)
        limits_pu = self.network.max_voltage_pu if is_high else self.network.min_voltage_pu
        side = "over" if is_high else "under"
        return f"voltage {side} {limits_pu[bus]:g} pu at {self.network.name('bus', bus)}"


def check_networks(
    terms: Terms, duties: Mapping[str, Duty], notes: list[str]
) -> list[dict[str, Any]]:
    """A row for each network and condition. `duties` are by customer."""
    nets = {
        kind: generic_network(Generic.model_validate({"kind": kind}), None)
        for kind in ("urban", "rural")
        if terms.check_networks
    }
    if terms.network:
        net = read_network(terms.network, notes)
        check_network(net, str(terms.network), notes)
        if is_asymmetric(net):
            notes.append(f"{terms.network} is solved as balanced, so one phase may be worse.")
        nets[str(terms.network)] = net
    rows = []
    for name, net in nets.items():
        loaded = Loaded(net, name, notes)
        peak_kw = terms.network_peak_kw or loaded.given_kw
        for condition, state in loaded.conditions().items():
            found = _check(loaded, state, peak_kw, terms.growth, duties)
            rows.append({"network": name, "condition": condition} | found)
        loaded.solver.release()
    return rows


def _check(
    loaded: Loaded, state: State, peak_kw: float, growth: float, duties: Mapping[str, Duty]
) -> dict[str, Any]:
    limit_kw, limited_by = loaded.limit(peak_kw, state)
    most_kw = math.inf if limit_kw is None else limit_kw
    spans = {"none": (1.0, 1.0)} | {n: (d.lowest_share, d.peak_share) for n, d in duties.items()}
    responses = []
    for name, (lowest, highest) in spans.items():
        levels_kw = peak_kw * np.unique(np.linspace(min(lowest, highest), highest, _LEVELS))
        flows = [loaded.solve(kw, state) for kw in levels_kw.tolist()]
        holds = all(flow.holds for flow in flows) and highest * peak_kw <= most_kw
        years = years_to_reach(most_kw, highest * peak_kw, growth) if holds else 0.0
        responses.append(
            {"response": name, "peak_mw": highest * peak_kw / 1000, "within_limits": holds}
            | _extremes(flows)
            | {
                "years_to_reinforcement": None if math.isinf(years) else years,
                "reinforcement_year": None if math.isinf(years) else math.ceil(years),
            }
        )
    return {
        "peak_mw": peak_kw / 1000,
        "limit_mw": None if limit_kw is None else limit_kw / 1000,
        "limited_by": limited_by,
        "responses": responses,
    }


def _extremes(flows: list[Solved]) -> dict[str, float | None]:
    worst = {"max_loading_percent": max, "min_voltage_pu": min, "max_voltage_pu": max}
    columns = {key: [getattr(flow, key) for flow in flows] for key in worst}
    return {key: None if None in column else worst[key](column) for key, column in columns.items()}
