"""One home, as a Mesa agent that is a view of its population's arrays."""

from typing import Any

from cosim.agents.households.catalogue import APPLIANCES
from cosim.agents.members import Customer


class Household(Customer):
    @property
    def size(self) -> float:
        """Its demand as a multiple of the mean home's."""
        return float(self.model.size[self.row])

    @property
    def appliances(self) -> list[str]:
        first, last = self.model.unit_starts[self.row : self.row + 2]
        return [APPLIANCES[kind].name for kind in self.model.appliances.units["kind"][first:last]]

    @property
    def has_car(self) -> bool:
        return bool(self.model.devices.owns[0, self.row])

    @property
    def has_heat_pump(self) -> bool:
        return bool(self.model.devices.owns[1, self.row])

    @property
    def has_battery(self) -> bool:
        return bool(self.model.devices.owns[2, self.row])

    @property
    def has_solar(self) -> bool:
        return bool(self.model.solar_kw[self.row])

    @property
    def policy(self) -> Any:
        """Its own `HomePolicy`, or the `HouseholdPolicy` of all the homes."""
        return self.model.control.policy(self.row)
