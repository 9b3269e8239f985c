"""The DERMS's studies of what the network can carry, on the operators' own model of it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.agents.bands import UNITS, BandBids
from cosim.agents.operators.planner import Planner, Study
from cosim.agents.policies.der import GAIN, volt_var_share
from cosim.core.arrays import Array, Complexes, Floats, Ints, sum_kva
from cosim.simulators.capability.limits import Limits
from cosim.simulators.capability.search import Controls, Goal, Search
from cosim.simulators.capability.security import Case, Security
from cosim.simulators.grid.network import State

_PRICE_WEIGHT = 0.1  # lets price choose between bids, and never outweigh a kW
_SETTLING_ROUNDS = 10
_LIVE_MARGIN = 0.5  # assumed: the share of the margin that is kept once measurements are in


class Assessor:
    """Every study is repeated with each of the `contingencies`.

    `local_kvar` is the range of each DER's own volt-var control.
    """

    def __init__(
        self,
        planner: Planner,
        margin: float,
        contingencies: Mapping[str, State],
        der_bus: Ints,
        local_kvar: Floats,
    ) -> None:
        self.der_bus, self._local_kvar = der_bus, local_kvar
        self.planner, self._lost = planner, {"": State(), **contingencies}
        points = 100 * margin / planner.weight
        self._ahead, self._live = (Limits(planner.network, points * s) for s in (1, _LIVE_MARGIN))

    def ahead(
        self, start_ms: int, end_ms: int, also: Sequence[Complexes] = (), taps_move: bool = True
    ) -> Security:
        """For a half hour's forecast, and again with each of `also` injected at the buses."""
        planner = self.planner
        studies = [planner.study(t) for t in planner.times(max(start_ms, 0), end_ms)]
        cases = self._cases(studies, 0) + [c for kva in also for c in self._cases(studies, kva)]
        return Security(planner.solver, cases, self._ahead, studies[0].taps if taps_move else None)

    def live(self, study: Study, injected_kva: Complexes, bias: Floats) -> Security:
        """`bias` is what measurements add to the study's headroom."""
        return Security(self.planner.solver, self._cases([study], injected_kva, bias), self._live)

    def secure_kw(self, studies: Sequence[Study], bids: Array, kw: Floats) -> Floats:
        """The most of these kW of relief that can be called together, with the cheaper first.

        A call raises voltages, and DERs that then absorb reactive power add to the current.
        """
        kw = np.clip(np.asarray(kw, float), 0, bids["kw"])
        if not studies or not kw.any():
            return kw
        cases = self._cases(studies, 0)
        kw = self._most_kw(cases, bids, kw)
        called_kva = self.at_buses(bids["bus"], kw.astype(complex))
        answered = [c for case in cases if (c := self._with_volt_var(case, called_kva))]
        return self._most_kw(cases + answered, bids, kw) if answered else kw

    def at_buses(self, bus: Ints, kva: Complexes) -> Complexes:
        return sum_kva(bus, kva, self.planner.network.buses)

    def _with_volt_var(self, case: Case, called_kva: Complexes) -> Case | None:
        """With the reactive power that the DERs settle on after a call, unless that is none."""
        solver, own_kva = self.planner.solver, np.zeros_like(called_kva)
        solver.set_state(case.state)
        for _ in range(_SETTLING_ROUNDS):
            vm_pu = solver.solve(case.demand_kva - called_kva - own_kva).vm_pu[self.der_bus]
            kvar = volt_var_share(vm_pu) * self._local_kvar
            own_kva += GAIN * (
                self.at_buses(self.der_bus, np.asarray(1j * kvar, complex)) - own_kva
            )
            if not own_kva.any():
                return None
        return case._replace(demand_kva=case.demand_kva - own_kva)

    def _most_kw(self, cases: Sequence[Case], bids: Array, kw: Floats) -> Floats:
        security = Security(self.planner.solver, cases, self._ahead)
        search = Search(security, Controls(bids["bus"], np.ones(len(kw), complex), 0 * kw, kw))
        if security.unsolved:
            return 0 * kw
        if (whole := search.at(kw, None)) and whole.flows.is_secure:
            return kw
        price = bids["availability_gbp_mwh"] + bids["utilisation_gbp_mwh"]
        goal = Goal(cost=_PRICE_WEIGHT * price / (price.max() or 1) - 1)
        return search.best(goal, rest).moves if (rest := search.at(0 * kw, None)) else 0 * kw

    def _cases(
        self, studies: Iterable[Study], injected_kva: Complexes | int, bias: Floats | float = 0.0
    ) -> list[Case]:
        return [
            Case(name, study.state | lost, study.demand_kva - injected_kva, bias)
            for study in studies
            for name, lost in self._lost.items()
        ]


def bid_controls(bids: BandBids, row: int, bus: Ints) -> Controls:
    """For one of the half hours."""
    return Controls(bus, np.full(len(bus), UNITS[bids.service]), bids.low[row], bids.high[row])
