"""Solves a network phase by phase: on the fast path where that holds, or else by `runpp_3ph`."""

import copy
import pickle
from collections import OrderedDict
from functools import cached_property
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.pypower.idx_brch import BR_STATUS, F_BUS, T_BUS
from pandapower.pypower.idx_bus import BUS_TYPE, NONE, VA, VM

from cosim.core.arrays import Array, Complexes, Floats, Ints
from cosim.core.errors import InputError
from cosim.input.networks.phases import (
    POWER_TABLES,
    adapt_to_runpp_3ph,
    add_phase_loads,
    live_lines,
)
from cosim.simulators.grid.network import Network, source_buses
from cosim.simulators.grid.power_flow import STATES_KEPT, PowerFlow
from cosim.simulators.grid.reference import converges
from cosim.simulators.grid.sequences import PhaseFlow, Phases, Sequences

# runpp_3ph's own tolerance is fixed. On a large base power, it stops up to 1e-4 pu short.
AGREEMENT_PU = 5e-4
_AGREEMENT_PERCENT = 0.5
_CUSTOMERS = [f"{p}_{phase}_{unit}" for p, unit in (("p", "mw"), ("q", "mvar")) for phase in "abc"]


def solver_for(network: Network) -> PowerFlow:
    return ThreePhaseFlow(network) if network.phases == 3 else PowerFlow(network)


def on_phases(demand: Array) -> Array:
    """With a row for each phase. What has only a value for each bus is shared evenly."""
    return demand if demand.ndim == 2 else np.tile(demand / 3, (3, 1))


def runpp_3ph(net: Any) -> bool:
    """Solve with pandapower, and say whether it converged."""
    remedy = "pandapower.runpp_3ph works, or set network.phases to 1"
    if not converges(lambda: pp.runpp_3ph(net, numba=False), "the network's phases", remedy):
        return False
    return bool(np.isfinite(_voltages(net)).all())  # it takes a mismatch of NaN for a small one


def _voltages(net: Any) -> Complexes:
    """What `runpp_3ph` found, with a row for each sequence and a column for each live node."""
    nodes = np.array([net[f"_ppc{sequence}"]["bus"] for sequence in range(3)])
    nodes = nodes[:, nodes[1, :, BUS_TYPE] != NONE]
    return np.asarray(nodes[:, :, VM] * np.exp(1j * np.radians(nodes[:, :, VA])))


def _has_live_branch(net: Any) -> bool:
    """Whether any branch was connected to a source, in the case that pandapower last built."""
    case = net._ppc1
    is_live = case["bus"][:, BUS_TYPE] != NONE
    ends = case["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64)
    return bool((is_live[ends].all(axis=1) & (case["branch"][:, BR_STATUS] != 0)).any())


class ThreePhaseFlow(PowerFlow):
    """Demand is as for `PowerFlow`, or else has a row for each phase."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._models: OrderedDict[object, Sequences] = OrderedDict()
        self._unsolved_in: object = None
        self._balanced = PowerFlow(network)
        self._without_branches = set[object]()

    def solve(self, demand_kva: Complexes, cross_check: bool = False) -> PhaseFlow:
        demand_kva = on_phases(demand_kva)
        model = self._models.get(self._key)
        fast = None
        if model is not None and self.trusts_fast_path:
            self._models.move_to_end(self._key)
            fast = model.solve(demand_kva)
            # runpp_3ph can take seconds to give up, so it is asked once in a spell of failures.
            if not cross_check and (fast or self._unsolved_in == self._key):
                return self._by_fast_path(fast)
        reference = self._ask_runpp_3ph(demand_kva)
        self.checks += 1
        if model is None and self._key in self._models:
            fast = self._models[self._key].solve(demand_kva)
        if fast and reference.converged and self.trusts_fast_path:
            gap_pu, gap_percent = (
                float(np.abs(np.nan_to_num(ours) - np.nan_to_num(theirs)).max(initial=0))
                for ours, theirs in zip(fast.phases[::2], reference.phases[::2], strict=True)
            )
            self.worst_difference_pu = max(self.worst_difference_pu, gap_pu)
            self.trusts_fast_path = gap_pu < AGREEMENT_PU and gap_percent < _AGREEMENT_PERCENT
        if fast and self.trusts_fast_path:
            return self._by_fast_path(fast)
        self.reference_solves += 1
        self._unsolved_in = None if reference.converged else self._key
        return reference

    def relief_per_kw(self, limits: Ints) -> Floats:
        """See `Sequences.relief_per_kw`; taken at the last fast flow in this state."""
        if self._key not in self._models:
            return np.zeros((len(limits), 3 * self.network.buses))
        return self._models[self._key].relief_per_kw(limits)

    @cached_property
    def _net(self) -> Any:
        """Our own copy, whose last asymmetric loads are the demand at each bus."""
        net = pickle.loads(self._given)
        adapt_to_runpp_3ph(net)
        add_phase_loads(net, net.bus.index.to_numpy(), np.zeros((3, len(net.bus)), dtype=complex))
        return net

    def _by_fast_path(self, flow: PhaseFlow | None) -> PhaseFlow:
        self.fast_solves += 1
        if flow is None:
            return self._blank(converged=False)
        self._unsolved_in = None
        return flow

    def _blank(self, converged: bool) -> PhaseFlow:
        """The flow without a source, or without a solution."""
        value = 0.0 if converged else np.nan
        buses = np.full((4, self.network.buses), np.nan)
        branches = np.full((4, len(self.network.branches)), value)
        phases = Phases(buses[:3], buses[3], branches[:3], branches[3])
        return PhaseFlow.of(phases, *[value] * 4, converged=converged)

    def _at_sources_alone(self, demand_kva: Complexes) -> PhaseFlow:
        """`runpp_3ph` fails without a live branch. The sources' own buses are taken as balanced."""
        self._balanced.set_state(self._state)
        flow = self._balanced.solve(demand_kva.sum(axis=0))
        idle = self._blank(converged=True)
        vm_pu = np.tile(flow.vm_pu, (3, 1))
        phases = idle.phases._replace(vm_pu=vm_pu, unbalance_percent=0 * flow.vm_pu)
        return PhaseFlow.of(phases, flow.import_kw, flow.import_kvar, flow.losses_kw, flow.other_kw)

    def _ask_runpp_3ph(self, demand_kva: Complexes) -> PhaseFlow:
        """It also makes the fast path's model of a new state."""
        net, buses = copy.copy(self._net_in_state()), self.network.buses
        if not source_buses(net):
            return self._blank(converged=True)
        if self._key in self._without_branches:
            return self._at_sources_alone(demand_kva)
        net.line = net.line.assign(in_service=live_lines(net))
        loads = net.asymmetric_load
        powers = np.vstack([demand_kva.real, demand_kva.imag]).T / 1000
        loads.loc[loads.index[-buses:], _CUSTOMERS] = powers
        try:
            converged = runpp_3ph(net)
        except InputError:
            if not net.get("_ppc1") or _has_live_branch(net):
                raise
            self._without_branches.add(self._key)
            return self._at_sources_alone(demand_kva)
        if self._key not in self._models:
            own = dict.fromkeys(POWER_TABLES, slice(None)) | {"asymmetric_load": slice(-buses)}
            try:
                self._models[self._key] = Sequences(net, own)
            except RuntimeError:  # singular, as a part that is fed backwards has no earth
                return self._blank(converged=False)
            if len(self._models) > STATES_KEPT:
                self._models.popitem(last=False)
        if not converged:
            return self._blank(converged=False)
        # Its tables lack the flows in switches and impedances, and loads at a source's own bus.
        flow = self._models[self._key].flow_at(_voltages(net), demand_kva)
        vm_pu = net.res_bus_3ph[[f"vm_{phase}_pu" for phase in "abc"]].to_numpy(float).T
        columns = [f"loading_{phase}_percent" for phase in "abc"]
        loading = [net[f"res_{t}_3ph"].reindex(columns=columns) for t in ("line", "trafo")]
        phases = flow.phases._replace(
            vm_pu=vm_pu, loading_percent=np.nan_to_num(np.vstack(loading).T.astype(float), posinf=0)
        )
        # What is left over includes its mismatch, which can be a few watts at each bus.
        demand_kw = float(demand_kva.real[~np.isnan(vm_pu)].sum())
        other_kw = flow.import_kw - flow.losses_kw - demand_kw
        return PhaseFlow.of(phases, flow.import_kw, flow.import_kvar, flow.losses_kw, other_kw)
