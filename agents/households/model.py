"""The population of homes."""

import numpy as np

from cosim.agents.customers import Customer, Customers, Draw, Siting
from cosim.agents.households.appliances import Appliances
from cosim.agents.households.batteries import Batteries
from cosim.agents.households.cars import Cars
from cosim.agents.households.catalogue import APPLIANCE_KW, APPLIANCES, REST_KW, SIZE_SHARES, SIZES
from cosim.agents.households.heat_pumps import HeatPumps
from cosim.agents.households.interruptions import Interruptions
from cosim.agents.households.relays import Relays
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.policies.registry import Seat
from cosim.agents.portfolio import HOMES, Asset, Enrolment
from cosim.agents.shapes import at, in_season
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Floats, Ints, sum_by
from cosim.core.context import Context, Figures
from cosim.core.units import MINUTE

_LARGEST_STEP_KW = 200_000  # assumed: a device that stands for more makes reserve too lumpy
_SPARE_BATTERY = 0.15  # assumed: the share of a battery that its home can do without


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
        return bool(self.model.owns[0, self.row])

    @property
    def has_heat_pump(self) -> bool:
        return bool(self.model.owns[1, self.row])

    @property
    def has_battery(self) -> bool:
        return bool(self.model.owns[2, self.row])

    @property
    def has_solar(self) -> bool:
        return bool(self.model.solar_kw[self.row])


class Households(Customers):
    name, member = "households", Household

    def __init__(
        self,
        context: Context,
        settings: HouseholdSettings,
        siting: Siting,
        weather: Weather,
        relay_steps_ms: tuple[int, int],
    ) -> None:
        count, bus, buses = len(siting.bus), siting.bus, len(siting.bus_index)
        size_class = context.stream("home size").deal(count, SIZE_SHARES)
        self.size = np.array(SIZES)[size_class]
        self.cars = Cars(context, settings.cars, count)
        self.heat_pumps = HeatPumps(context, settings.heat_pumps, weather, self.size)
        self.batteries = Batteries(context, settings.batteries, count)
        self._devices: tuple[Cars | HeatPumps | Batteries, ...]
        self._devices = (self.cars, self.heat_pumps, self.batteries)
        self.owns = np.array([np.isin(np.arange(count), device.home) for device in self._devices])
        willing = context.stream("enrolled").pick(count, settings.enrolled)
        enrolled = np.flatnonzero(self.owns.any(axis=0) & willing)
        super().__init__(context, siting, enrolled, settings.represents)
        self._settings, self._weather = settings, weather

        has_solar = context.stream("owns/solar").pick(count, settings.solar.share)
        self.solar_kw = has_solar * settings.solar.power_kw
        self.appliances = Appliances(context, bus, buses, size_class)
        self.unit_starts = np.searchsorted(self.appliances.units["home"], np.arange(count + 1))
        seat = Seat("household", settings.policy, "the homes", context.clock)
        self.relays = Relays(context, settings.frequency_response, seat, count, *relay_steps_ms)
        self._late = Interruptions(self.appliances.units, self.relays.homes, count)

        # A home that is not enrolled gets the row after the last, which is never called.
        row = np.full(count, len(enrolled))
        row[enrolled] = np.arange(len(enrolled))
        self._rows = [row[device.home] for device in self._devices]
        self._buses = [bus[device.home] for device in self._devices]
        self._device_kwh = [np.zeros(len(device.home)) for device in self._devices]
        self._size_at_bus, self._solar_at_bus = (
            sum_by(bus, x, buses) for x in (self.size, self.solar_kw)
        )
        minutes = np.arange(context.clock.end_ms // MINUTE + 1)
        self._common = np.stack([self._rest_kw(minutes), weather.solar_share(minutes)], axis=1)
        self._common_now, self._common_hours = np.zeros((2, 2))
        self.batteries.warm_up(lambda minute: self._expected_home_kw(minute, self.batteries.home))

    def enrolment(self) -> Enrolment:
        settings, members, middles = self._settings, self._members(), self._period_middles
        members["kind"] = HOMES
        members["availability_gbp_mwh"] = settings.availability_gbp_mwh
        members["utilisation_gbp_mwh"] = settings.utilisation_gbp_mwh
        if len(members) and self.scale * settings.cars.charger_kw > _LARGEST_STEP_KW:
            members["scale"] = 0
            self.context.notes.append(
                f"Each home stands for {self.scale:,.0f} in GB, too many to offer the ESO reserve."
            )
        pumps, batteries = self.heat_pumps, settings.batteries
        terms: tuple[tuple[Floats | float, Floats | float, Floats], ...] = (
            (1.0, np.inf, self.cars.expected_kw(middles)),
            (pumps.size, pumps.size * pumps.stored_kwh, pumps.expected_kw(middles)),
            (batteries.power_kw, _SPARE_BATTERY * batteries.capacity_kwh, np.ones(len(middles))),
        )
        assets = []
        for rows, (kw, kwh, shape) in zip(self._rows, terms, strict=True):
            ones, taken = np.ones(len(rows)), rows < len(members)
            assets.append(Asset(rows[taken], (kw * ones)[taken], (kwh * ones)[taken], shape))
        return Enrolment(members, assets)

    def expected_kva(self, minute: int) -> Complexes:
        minutes = np.array([minute])
        used_kw = self._size_at_bus * self._mean_home_kw(minutes)
        used_kw += np.bincount(self._buses[0], minlength=self.buses) * self.cars.expected_kw(
            minutes
        )
        pumps = self.heat_pumps
        used_kw += sum_by(self._buses[1], pumps.size, self.buses) * pumps.expected_kw(minutes)
        made_kw = self._solar_at_bus * self._weather.solar_share(minutes)
        return self._demand(used_kw, made_kw, used_kw).kva

    def next_ms(self) -> int:
        return min(super().next_ms(), self.relays.next_ms)

    def figures(self) -> Figures:
        return {
            "households": self.count,
            "household_energy_kwh": float(self.metered_kwh.sum()),
            "frequency_shed_kwh": self.shed_kwh,
            "frequency_shed_national_mw": self.peak_shed_kw * self.scale / 1000,
            "cold_home_hours": float(self.heat_pumps.cold_hours),
            "cars_short_of_charge": self.cars.short,
        }

    def _run(self, now: int, hours: float) -> Draw:
        self._common_hours += self._common_now * hours
        self._common_now = rest_kw, sun = self._common[now // MINUTE]
        for kwh, device in zip(self._device_kwh, self._devices, strict=True):
            kwh += device.kw[1] * hours
        self.appliances.advance(now // MINUTE)
        self._late.advance(now, hours, self.relays.switch(now))

        is_called = np.append(self.called_kw > 0, False)
        called, live = (
            [is_called[rows] for rows in self._rows],
            [self.supplied[b] for b in self._buses],
        )
        self.cars.advance(now, hours, called[0], live[0])
        self.heat_pumps.advance(now, hours, called[1], live[1])
        home = self.batteries.home
        home_kw = (
            self.appliances.home_w[home] / 1000
            + rest_kw * self.size[home]
            - sun * self.solar_kw[home]
        )
        self.batteries.advance(now, hours, called[2], live[2], home_kw)

        basic_kw = self.appliances.bus_w / 1000 + rest_kw * self._size_at_bus
        late_kw = sum_by(self.siting.bus[self._late.home], self._late.change_kw, self.buses)
        relief_kw, (alone_kw, real_kw) = np.zeros(len(is_called)), np.zeros((2, 3, self.buses))
        for i, device in enumerate(self._devices):
            relief_kw[self._rows[i]] += device.kw[0] - device.kw[1]
            alone_kw[i], real_kw[i] = (sum_by(self._buses[i], kw, self.buses) for kw in device.kw)
        demand = self._demand(
            used_kw=basic_kw + late_kw + real_kw[0] + real_kw[1],
            made_kw=sun * self._solar_at_bus - real_kw[2],
            wanted_kw=basic_kw + alone_kw[0] + alone_kw[1],
        )
        return Draw(demand, relief_kw[:-1], 0.0 - float(late_kw @ self.supplied))

    def _register(self, now: int) -> Floats:
        rest_kwh, sun_hours = self._common_hours
        kwh = self.appliances.energy_kwh(now) + self._late.energy_kwh
        kwh += rest_kwh * self.size - sun_hours * self.solar_kw
        for device_kwh, device in zip(self._device_kwh, self._devices, strict=True):
            kwh[device.home] += device_kwh
        return kwh

    def _rest_kw(self, minutes: Ints) -> Floats:
        return in_season(*REST_KW, self.context.clock, minutes)

    def _mean_home_kw(self, minutes: Ints) -> Floats:
        return self._rest_kw(minutes) + at(APPLIANCE_KW, self.context.clock, minutes)

    def _expected_home_kw(self, minute: int, homes: Ints) -> Floats:
        minutes = np.array([minute])
        made_kw = self.solar_kw[homes] * self._weather.solar_share(minutes)
        return np.asarray(self.size[homes] * self._mean_home_kw(minutes) - made_kw)
