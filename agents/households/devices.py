"""Homes' cars, heat pumps and batteries together, as orders, policies and relays work them."""

import numpy as np

from cosim.agents.households.batteries import Batteries
from cosim.agents.households.cars import Cars
from cosim.agents.households.elsewhere import Device, Elsewhere
from cosim.agents.households.heat_pumps import HeatPumps
from cosim.agents.households.relays import Relays
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.households.wiring import Wiring
from cosim.agents.orders import SUSTAIN_H, Orders
from cosim.agents.portfolio import Asset
from cosim.agents.weather import Weather
from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.context import Context

_SPARE_BATTERY = 0.15  # assumed: the share of a battery that its home can do without


class Devices:
    """`owns` has a row for each of the three kinds, and a column for each home.

    `enrolled` lists the homes that have any and take orders. They are moved once `connect`ed.
    """

    def __init__(
        self, context: Context, settings: HouseholdSettings, weather: Weather, size: Floats
    ) -> None:
        count = len(size)
        self._settings = settings
        self.cars = Cars(context, settings.cars, count)
        self.heat_pumps = HeatPumps(context, settings.heat_pumps, weather, size)
        self.batteries = Batteries(context, settings.batteries, count)
        self._kinds: tuple[Device, ...] = (self.cars, self.heat_pumps, self.batteries)
        self.owners = [device.home for device in self._kinds]
        self.owns = np.array([np.isin(np.arange(count), homes) for homes in self.owners])
        willing = context.stream("enrolled").pick(count, settings.enrolled)
        self.enrolled = np.flatnonzero(self.owns.any(axis=0) & willing)
        self.spare_battery_kwh = _SPARE_BATTERY * settings.batteries.capacity_kwh
        self._wiring: list[Wiring] = []

    def connect(self, bus: Ints, relays: Relays) -> None:
        # A home that is not enrolled gets the row after the last, which is never called.
        row = np.full(len(bus), len(self.enrolled))
        row[self.enrolled] = np.arange(len(self.enrolled))
        self._wiring = [
            Wiring(row[homes], bus[homes], relays, homes, on_relay)
            for homes, on_relay in zip(self.owners, relays.devices, strict=True)
        ]

    def twins(self) -> Elsewhere:
        kinds = self.cars, self.heat_pumps, self.batteries
        return Elsewhere(kinds, self._wiring, self._settings.batteries.power_kw)

    def assets(self, car_kw: Floats, pump_kw: Floats) -> list[Asset]:
        """Those of enrolled homes, given what one is expected to draw in each half hour."""
        pumps = self.heat_pumps
        terms: tuple[tuple[Floats | float, Floats | float, Floats], ...] = (
            (1.0, np.inf, car_kw),
            (pumps.size, pumps.size * pumps.stored_kwh, pump_kw),
            (self._settings.batteries.power_kw, self.spare_battery_kwh, np.ones(len(car_kw))),
        )
        assets = []
        for wiring, (kw, kwh, shape) in zip(self._wiring, terms, strict=True):
            ones = np.ones(len(wiring.row))
            taken = wiring.row < len(self.enrolled)
            assets.append(Asset(wiring.row[taken], (kw * ones)[taken], (kwh * ones)[taken], shape))
        return assets

    def set_supply(self, supplied: Bools) -> None:
        for wiring in self._wiring:
            wiring.live[:] = supplied[wiring.bus]

    def follow_orders(self, is_called: Bools) -> None:
        """Turn down every device of the enrolled homes that are called."""
        is_called = np.append(is_called, False)
        for wiring in self._wiring:
            wiring.called[:] = is_called[wiring.row]

    def turn_down(self, flags: Bools) -> None:
        """`flags` is in the shape of `owns`."""
        for wiring, homes, is_down in zip(self._wiring, self.owners, flags, strict=True):
            wiring.called[:] = is_down[homes]

    def any_down(self) -> Bools:
        """For each enrolled home."""
        is_down = np.zeros(len(self.enrolled) + 1, dtype=bool)
        for wiring in self._wiring:
            is_down[wiring.row[wiring.called]] = True
        return is_down[:-1]

    def trip(self, off: Bools) -> None:
        """`off` is group I in each home with relays."""
        for wiring in self._wiring:
            wiring.trip(off)

    def pace(self, orders: Orders) -> None:
        """Under Sustain-H alone, and with its relay on, a device spreads what it has to give."""
        paced_ms = np.append(orders.held["paced_ms"] * (orders.mix[:, SUSTAIN_H] == 1), 0)
        _, pumps, batteries = self._wiring
        self.heat_pumps.paced_ms = paced_ms[pumps.row] * ~pumps.tripped
        self.batteries.paced_ms = paced_ms[batteries.row] * ~batteries.tripped

    def advance(self, now: int, hours: float, home_kw: Floats) -> None:
        """`home_kw` is what each battery's home imports without it."""
        cars, pumps, batteries = self._wiring
        self.cars.advance(now, hours, cars.called, cars.live & ~cars.tripped)
        self.heat_pumps.advance(now, hours, pumps.called, pumps.live & ~pumps.tripped)
        is_drawn_on = batteries.called | batteries.tripped
        self.batteries.advance(now, hours, is_drawn_on, batteries.live, home_kw)

    def gather(self, hours: float, shed_at_bus: Floats) -> tuple[Floats, Floats]:
        """Meter the last step, and add what relays shed to `shed_at_bus`.

        Returns each enrolled home's relief, and the kW by kind, left alone and real, and bus.
        """
        relief_kw = np.zeros(len(self.enrolled) + 1)
        kind_kw = np.zeros((len(self._kinds), 2, len(shed_at_bus)))
        for wiring, device, bus_kw in zip(self._wiring, self._kinds, kind_kw, strict=True):
            wiring.gather(device.kw, hours, relief_kw, bus_kw, shed_at_bus)
        return relief_kw[:-1], kind_kw

    def add_energy(self, home_kwh: Floats) -> None:
        """What they have used since the start."""
        for wiring, homes in zip(self._wiring, self.owners, strict=True):
            home_kwh[homes] += wiring.kwh

    def view(self, now: int) -> tuple[Floats, Floats, Floats, Floats]:
        """For each home: its car's need and time of leaving, its cooling, and its battery's kWh."""
        cars, pumps, batteries = self.cars, self.heat_pumps, self.batteries
        need_kwh, leaves_ms, cooling_c, battery_kwh = np.full((4, self.owns.shape[1]), np.nan)
        need_kwh[cars.home] = np.maximum(cars.need_kwh[1], 0)
        leaves_ms[cars.home] = np.where(cars.leaves_ms > now, cars.leaves_ms, np.nan)
        cooling_c[pumps.home] = pumps.cooling_c
        battery_kwh[batteries.home] = batteries.stored_kwh[1]
        return need_kwh, leaves_ms, cooling_c, battery_kwh
