"""The network simulator: solves each step, works the taps, and records what it finds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Complexes, Floats
from cosim.core.context import Context, Figures
from cosim.core.errors import RunError
from cosim.core.units import HOUR, MINUTE, next_multiple
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.conflicts import Conflicts
from cosim.simulators.grid.dependence import Dependence
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.log import GridLog
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.schedule import Schedule
from cosim.simulators.grid.sequences import PhaseFlow, limited_vm_pu
from cosim.simulators.grid.taps import TapChangers
from cosim.simulators.grid.three_phase import on_phases, solver_for
from cosim.simulators.grid.unbalance import Unbalance

_BALANCE_SHARE = 1e-6
_TOTALS = (
    *("overload", "voltage", "unbalance", "unsolved", "conflict"),  # time spent so
    *("unsupplied", "losses", "cut", "saved"),  # kW times time
)


class Demand(NamedTuple):
    """What a population draws at each bus, positive when consuming.

    In a three-phase run, an array may have a row for each phase. One that does not is balanced.
    """

    kva: Complexes
    wanted_kw: Floats
    """What it would consume with supply and without control, before its own generation."""
    eso_kw: Floats = np.zeros(0)
    """The part of it that comes of the ESO's calls and their payback; empty if none does."""
    supplier_kw: Floats = np.zeros(0)
    """Likewise, of the supplier's day-ahead prices and triad warnings."""
    used_kw: Floats = np.zeros(0)
    """What customers consume at nominal voltage. All its kvar come of that, unless it is empty."""


class Moment(NamedTuple):
    """All that is true of the network at a step, for instruments and audits."""

    now_ms: int
    flow: Flow
    headroom: Floats
    """As in `Network.headroom`."""
    state: State
    taps: TapChangers
    demand_kva: Complexes
    """Of all phases together."""


class Grid:
    """Each step's result holds until the next. `steps_ms` are the grids of time to step on."""

    def __init__(
        self,
        context: Context,
        network: Network,
        schedule: Schedule,
        taps: TapChangers,
        areas: Areas,
        steps_ms: Iterable[int],
        record_ms: int,
        cross_check_ms: int,
        dependence: Dependence | None = None,
    ) -> None:
        self._dependence = dependence
        self._context, self._network, self._schedule, self.taps = context, network, schedule, taps
        self._steps_ms = {*steps_ms, record_ms}
        self._record_ms = record_ms
        self._cross_check_ms, self._checked_ms = cross_check_ms, 0
        self.solver = solver_for(network)
        self._unbalance = Unbalance(network, context.recorder)
        self.conflicts = Conflicts(network, context.recorder)
        self._log = GridLog(network, areas, self._unbalance, context.recorder)
        self.supplied = np.ones(network.buses, dtype=bool)
        self._no_kva = np.zeros(
            network.buses if network.phases == 1 else (3, network.buses), complex
        )
        self.next_ms = self._tap_moves = 0
        self._totals = dict.fromkeys(_TOTALS, 0.0)
        self._rates = self._totals.copy()
        self._is_cut, self._is_newly_cut = ~self.supplied, False
        self._extremes = np.full(4, np.nan)

    def disconnect(self, is_cut: Bools) -> bool:
        """Cut off the customers at these buses, which stay live. Returns whether that is news."""
        self._is_newly_cut = not np.array_equal(is_cut, self._is_cut)
        self._is_cut = is_cut
        return self._is_newly_cut

    def step(self, now: int, demands: Iterable[Demand]) -> Moment:
        demands = list(demands)
        if self._network.phases == 3:
            demands = [Demand(*map(on_phases, d)) for d in demands]
        self._hold(now - max(self.next_ms, now))  # the last result did not last as was booked
        demand_kva = self._no_kva.copy()
        for demand in demands:
            demand_kva += demand.kva
        demand_kva.T[self._is_cut] = 0
        nominal_kva = demand_kva
        flow, demand_kva = self._solve(now, nominal_kva, demands)
        self.supplied = self.solver.supplied(flow) & ~self._is_cut
        self.next_ms = min(
            *(next_multiple(now, step_ms) for step_ms in self._steps_ms),
            *(time_ms for time_ms in self._schedule.times if time_ms > now),
            self._context.clock.end_ms,
        )
        unsupplied_kw, supplied_kva = 0.0, demand_kva
        if np.count_nonzero(self.supplied) < len(self.supplied):
            unsupplied_kw = sum(float(d.wanted_kw.T[~self.supplied].sum()) for d in demands)
            supplied_kva = demand_kva.T[self.supplied].T
        state = self._schedule.state_at(now) | self.taps.state()
        headroom = self._network.headroom(flow.loading_percent, limited_vm_pu(flow))
        is_broken = not flow.converged or np.count_nonzero(headroom < 0)
        span_ms = now, self.next_ms
        solved = state, flow, headroom, demand_kva
        cut_kw = self.conflicts.find(span_ms, solved, self._causes_kw(demands) if is_broken else {})
        saved_kw = float((nominal_kva - demand_kva).real.sum()) if self._dependence else 0
        rates = {"unsupplied": unsupplied_kw, "cut": cut_kw, "saved": saved_kw}
        self._account(now, flow, headroom, supplied_kva, rates)
        if self._log.add_changes(now, state) or self._is_newly_cut or now % self._record_ms == 0:
            self._log.add_elements(now, flow, demand_kva, self.supplied)
        self._is_newly_cut = False
        total_kva = demand_kva if demand_kva.ndim == 1 else demand_kva.sum(axis=0)
        return Moment(now, flow, headroom, state, self.taps, total_kva)

    def figures(self) -> Figures:
        solver, totals = self.solver, self._totals
        if not solver.trusts_fast_path:
            name = "runpp_3ph" if self._network.phases == 3 else "runpp"
            self._context.note(f"The fast solver disagreed with {name}, so {name} took over.")
        loading, lowest, highest, peak_kw = (
            None if np.isnan(x) else float(x) for x in self._extremes
        )
        return {
            "overload_minutes": totals["overload"] / MINUTE,
            "max_loading_percent": loading,
            "voltage_violation_minutes": totals["voltage"] / MINUTE,
            "min_voltage_pu": None if lowest is None else -lowest,
            "max_voltage_pu": highest,
            **self._unbalance.figures(totals["unbalance"] / MINUTE),
            "nonconverged_minutes": totals["unsolved"] / MINUTE,
            "unsupplied_kwh": totals["unsupplied"] / HOUR,
            "losses_kwh": totals["losses"] / HOUR,
            "voltage_saving_kwh": totals["saved"] / HOUR,
            "peak_import_kw": peak_kw,
            "tap_changes": self._tap_moves,
            "fast_solves": solver.fast_solves,
            "runpp_solves": solver.reference_solves,
            "cross_check_error_pu": solver.worst_difference_pu,
            "conflicts": self.conflicts.count,
            "conflict_minutes": totals["conflict"] / MINUTE,
            "conflict_kwh": totals["cut"] / HOUR,
        }

    def _solve(
        self, now: int, demand_kva: Complexes, demands: list[Demand]
    ) -> tuple[Flow, Complexes]:
        """The flow once taps have acted, and the demand at its voltages."""
        switches = self._schedule.state_at(now)
        checks = self.solver.checks

        def solved(cross_check: bool) -> tuple[Flow, Complexes]:
            self.solver.set_state(switches | self.taps.state())
            if not self._dependence:
                return self.solver.solve(demand_kva, cross_check), demand_kva
            used_kva = sum(d.used_kw + 1j * d.kva.imag for d in demands if d.used_kw.size)
            return self._dependence.solve(
                self.solver, demand_kva, used_kva * ~self._is_cut, cross_check
            )

        if now == 0:
            self.taps.settle(self.solver, switches, demand_kva)
        found = solved(now - self._checked_ms >= self._cross_check_ms)
        if moves := self.taps.act(now, found[0]):
            self._tap_moves += moves
            found = solved(False)
        if self.solver.checks > checks:
            self._checked_ms = now
        return found

    def _causes_kw(self, demands: list[Demand]) -> dict[str, Floats]:
        return {
            cause: sum(parts, self._no_kva.real) * ~self._is_cut
            for cause in ("eso", "supplier")
            if (parts := [kw for d in demands if (kw := getattr(d, f"{cause}_kw")).size])
        }

    def _hold(self, held_ms: int) -> None:
        for name, rate in self._rates.items():
            self._totals[name] += held_ms * rate

    def _account(
        self,
        now: int,
        flow: Flow,
        headroom: Floats,
        supplied_kva: Complexes,
        rates: dict[str, float],
    ) -> None:
        vm_pu = limited_vm_pu(flow)
        demand_kw = float(np.add.reduce(supplied_kva.real, None))
        loading = float(np.maximum.reduce(flow.loading_percent, initial=0))
        lowest, highest = np.fmin.reduce(vm_pu, None), np.fmax.reduce(vm_pu, None)
        is_outside = bool(np.count_nonzero(headroom[len(flow.loading_percent) :] < 0))
        is_unbalanced = isinstance(flow, PhaseFlow) and self._unbalance.account(
            now, flow.phases, supplied_kva
        )
        # A step with no solution must not look healthy, so it counts against every limit.
        self._rates = {
            "overload": loading > 100 or not flow.converged,
            "voltage": is_outside or not flow.converged,
            "unbalance": is_unbalanced or not flow.converged,
            "unsolved": not flow.converged,
            "losses": float(flow.losses_kw) if flow.converged else 0,
            "conflict": rates["cut"] > 0,
            **rates,
        }
        self._hold(self.next_ms - now)
        self._extremes = np.fmax(self._extremes, (loading, -lowest, highest, flow.import_kw))
        uses = (demand_kw, flow.other_kw, flow.losses_kw)
        if abs(flow.import_kw - sum(uses)) > 0.1 + _BALANCE_SHARE * sum(map(abs, uses)):
            raise RunError(
                f"Power does not balance at {self._context.clock.show(now)}: "
                f"{flow.import_kw:.1f} kW comes in and {sum(uses):.1f} kW is used."
            )
        self._context.recorder.add(
            "network",
            time=now,
            converged=flow.converged,
            import_kw=flow.import_kw,
            import_kvar=flow.import_kvar,
            demand_kw=demand_kw,
            other_kw=flow.other_kw,
            losses_kw=flow.losses_kw,
            unsupplied_kw=rates["unsupplied"],
            max_loading_percent=loading,
            min_voltage_pu=lowest,
            max_voltage_pu=highest,
            **self._log.offenders(flow, loading > 100, is_outside),
        )
