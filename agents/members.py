"""One home, site or DER, as a Mesa agent that is a view of its population's arrays."""

from typing import ClassVar

from cosim.agents.population import Member
from cosim.agents.siting import ALL_PHASES, PHASE_NAMES


class Customer(Member):
    @property
    def bus(self) -> int:
        """The index of its bus in the pandapower net."""
        return int(self.model.siting.bus_index[self.model.siting.bus[self.row]])

    @property
    def phase(self) -> str:
        """`a`, `b` or `c`, or `abc` if it is balanced."""
        phase = self.model.siting.phase
        return str(PHASE_NAMES[ALL_PHASES if phase is None else phase[self.row]])

    @property
    def energy_kwh(self) -> float:
        """Net import since the start of the run."""
        return float(self.model.metered_kwh[self.row])

    @property
    def relief_kwh(self) -> float:
        """Demand avoided under orders, less what has been paid back."""
        return float(self.model.relief_kwh[self.row])


class Plant(Customer):
    """A site or a DER."""

    kinds: ClassVar[tuple[str, ...]]

    @property
    def kind(self) -> str:
        return self.kinds[int(self.model.plan.kind[self.row])]

    @property
    def size_kw(self) -> float:
        return float(self.model.plan.size_kw[self.row])
