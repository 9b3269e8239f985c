"""The operators' own model of the network: standard profiles and planned outages, nothing live."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cosim.core.arrays import Complexes, Floats, Ints
from cosim.core.clock import Clock
from cosim.core.units import DAY, MINUTE
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.power_flow import STATES_KEPT, PowerFlow
from cosim.simulators.grid.schedule import Schedule
from cosim.simulators.grid.taps import TapChangers

LIMIT_KINDS = RATING, LOWEST_VOLTAGE, HIGHEST_VOLTAGE = range(3)

_NEGLIGIBLE = 0.05  # of the effect at the best-placed bus
_KEPT_MS = 3 * DAY
_VOLTAGE_WEIGHT = 10  # assumed: a point of voltage matters as much as ten of loading


@dataclass(frozen=True)
class Study:
    """The expected power flow from one time until the next study's."""

    state: State
    demand_kva: Complexes
    headroom: Floats
    taps: TapChangers
    relief: dict[int, Floats] = field(default_factory=dict)


class Planner:
    """Studies each half hour, and each planned change. `expected_kva` takes a minute of the run.

    Its solver has room for each state in so many `cases`.
    """

    def __init__(
        self,
        network: Network,
        clock: Clock,
        schedule: Schedule,
        taps: TapChangers,
        expected_kva: Callable[[int], Complexes],
        cases: int,
    ) -> None:
        self.network = network
        self.schedule = schedule.planned()
        self._clock = clock
        self._taps = taps
        self._expected_kva = expected_kva
        self.solver = PowerFlow(network, STATES_KEPT * cases)
        starts = map(clock.period_start, range(clock.periods))
        self._times = sorted(
            {max(t, 0) for t in (*starts, *self.schedule.times) if t < clock.end_ms}
        )
        self._studies: dict[int, Study] = {}
        self.kind = np.repeat(LIMIT_KINDS, [len(network.branches), network.buses, network.buses])
        """Of each limit in `Network.headroom`."""
        self.weight = np.where(self.kind == RATING, 1, _VOLTAGE_WEIGHT)

    def times(self, start_ms: int, end_ms: int) -> list[int]:
        return self._times[bisect_left(self._times, start_ms) : bisect_left(self._times, end_ms)]

    def study(self, time_ms: int) -> Study:
        time_ms = self._times[bisect_right(self._times, time_ms) - 1]
        if time_ms not in self._studies:
            middle = self._clock.period_start(self._clock.period(time_ms)) // MINUTE + 15
            switches = self.schedule.state_at(time_ms)
            demand_kva = self._expected_kva(middle)
            flow = self._taps.settle(self.solver, switches, demand_kva)
            headroom = self.network.headroom(flow.loading_percent, flow.vm_pu)
            self._studies = {t: s for t, s in self._studies.items() if t > time_ms - _KEPT_MS}
            self._studies[time_ms] = Study(
                switches | self._taps.state(), demand_kva, headroom, self._taps.stepped()
            )
        return self._studies[time_ms]

    def headroom(self, study: Study, relief_kva: Complexes | float) -> Floats:
        """With this much less demand at each bus and the taps held; NaN if there is no answer."""
        self.solver.set_state(study.state)
        flow = self.solver.solve(study.demand_kva - relief_kva)
        return self.network.headroom(flow.loading_percent, flow.vm_pu)

    def relief_per_kw(self, study: Study, limits: Ints, buses: Ints) -> Floats:
        """Headroom gained on each limit for a kW less at each of these buses."""
        if new := [limit for limit in limits.tolist() if limit not in study.relief]:
            self.headroom(study, 0.0)
            size = np.abs(relief := self.solver.relief_per_kw(np.array(new)))
            relief *= size > _NEGLIGIBLE * size.max(axis=1, keepdims=True)
            study.relief.update(zip(new, relief, strict=True))
        rows = [study.relief[limit][buses] for limit in limits.tolist()]
        return np.array(rows).reshape(len(limits), len(buses))
