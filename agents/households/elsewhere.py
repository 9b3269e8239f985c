"""The cars, heat pumps and batteries in the rest of GB, for which those on relays stand."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from cosim.agents.households.batteries import Batteries
from cosim.agents.households.cars import Cars
from cosim.agents.households.heat_pumps import HeatPumps
from cosim.agents.households.relays import CLASSES
from cosim.agents.households.wiring import Wiring
from cosim.core.arrays import Bools, Floats, Ints, sum_by

Device = Cars | HeatPumps | Batteries


class Elsewhere:
    """Twins that see the same relays, but neither the area's DSO nor its losses of supply.

    The ESO's orders are national already, so a device that one last moved stands for itself.
    """

    def __init__(
        self,
        devices: tuple[Cars, HeatPumps, Batteries],
        wiring: Sequence[Wiring],
        battery_kw: float,
    ) -> None:
        self._each = copy.deepcopy(devices)
        self._devices: Sequence[Device] = devices
        self._twins: Sequence[Device] = self._each
        self._wiring, self._battery_kw = wiring, battery_kw
        self._is_esos: list[Bools] = []

    def advance(self, now: int, hours: float, home_kw: Floats, for_eso: Bools) -> Floats:
        """Returns the kW shed in each class of relay.

        `for_eso` says, for each row of `Wiring`, whether that home's last order was the ESO's.
        """
        cars, pumps, batteries = self._each
        car_off, pump_off, battery_off = (wiring.tripped for wiring in self._wiring)
        cars.advance(now, hours, np.zeros_like(car_off), ~car_off)
        pumps.advance(now, hours, np.zeros_like(pump_off), ~pump_off)
        batteries.advance(now, hours, battery_off, np.ones_like(battery_off), home_kw)
        self._is_esos = [for_eso[wiring.row] & ~wiring.by_relay for wiring in self._wiring]
        shed_kw = np.zeros(CLASSES)
        for twin, wiring, is_esos in zip(self._twins, self._wiring, self._is_esos, strict=True):
            shed_kw += sum_by(wiring.relay_class, (twin.kw[0] - twin.kw[1]) * ~is_esos, CLASSES)
        return shed_kw

    def sheddable_kw(self) -> Iterator[tuple[Ints, Floats]]:
        """For each kind, the homes of those on relays and what each could shed."""
        parts = zip(self._devices, self._twins, self._wiring, self._is_esos, strict=True)
        for device, twin, wiring, is_esos in parts:
            kw = np.where(is_esos, self._spare_kw(device), self._spare_kw(twin))
            yield device.home[wiring.on_relay], kw[wiring.on_relay]

    def _spare_kw(self, device: Device) -> Floats:
        """A battery can shed the gap between what it does and discharging in full."""
        if isinstance(device, Batteries):
            return np.asarray(device.kw[1] + self._battery_kw * (device.stored_kwh[1] > 1e-9))
        return np.asarray(device.kw[1])
