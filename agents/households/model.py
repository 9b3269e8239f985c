"""The population of homes."""

import math

import numpy as np

from cosim.agents.customers import Customers, Draw
from cosim.agents.households.appliances import Appliances
from cosim.agents.households.batteries import Batteries
from cosim.agents.households.cars import Cars
from cosim.agents.households.catalogue import SIZE_SHARES, SIZES
from cosim.agents.households.control import control_for
from cosim.agents.households.elsewhere import Device, Elsewhere
from cosim.agents.households.heat_pumps import HeatPumps
from cosim.agents.households.household import Household
from cosim.agents.households.metered import MeteredDemand
from cosim.agents.households.prices import KnownPrices
from cosim.agents.households.profiles import Profiles
from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.households.relays import Relays
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.households.shedding import Shedding
from cosim.agents.households.tariff import DAY_AHEAD, TariffResponse
from cosim.agents.households.tariff_audit import TariffAudit
from cosim.agents.households.wiring import Wiring
from cosim.agents.measured import Measured
from cosim.agents.metering.model import Meters
from cosim.agents.operators.service_settings import Tariff
from cosim.agents.orders import FOR_ESO, SUSTAIN_H
from cosim.agents.policies.household import HomesView
from cosim.agents.policies.seat import choose
from cosim.agents.portfolio import HOMES, Asset, Enrolment, Outlook
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Floats, Ints, sum_by
from cosim.core.context import Context, Figures
from cosim.core.messages import RECEIVER, SENT, Messages
from cosim.core.units import MINUTE, NEVER

_LARGEST_STEP_KW = 200_000  # assumed: a device that stands for more makes reserve too lumpy
_OWN_AND_SOLAR = [0, 3]  # rows of `Profiles`
_SPARE_BATTERY = 0.15  # assumed: the share of a battery that its home can do without


class Households(Customers):
    """`meters` is set if they send more than their scheduled readings."""

    name, member = "households", Household
    meters: Meters | None = None

    def __init__(
        self,
        context: Context,
        settings: HouseholdSettings,
        siting: Siting,
        weather: Weather,
        relay_steps_ms: tuple[int, int],
        tariff: Tariff,
        measured_kw: Measured | None = None,
    ) -> None:
        count, bus, buses = len(siting.bus), siting.bus, len(siting.bus_index)
        size_class = context.stream("home size").deal(count, SIZE_SHARES)
        self.size = np.array(SIZES)[size_class]
        self.cars = Cars(context, settings.cars, count)
        self.heat_pumps = HeatPumps(context, settings.heat_pumps, weather, self.size)
        self.batteries = Batteries(context, settings.batteries, count)
        devices = (self.cars, self.heat_pumps, self.batteries)
        self._devices: tuple[Device, ...] = devices
        self.owns = np.array([np.isin(np.arange(count), device.home) for device in self._devices])
        willing = context.stream("enrolled").pick(count, settings.enrolled)
        enrolled = np.flatnonzero(self.owns.any(axis=0) & willing)
        super().__init__(context, siting, enrolled, settings.represents)
        self._settings = settings

        has_solar = context.stream("owns/solar").pick(count, settings.solar.share)
        self.solar_kw: Floats = np.where(has_solar, settings.solar.power_kw, 0.0)
        self._metered, days = None, settings.demand_file.nearby_days if settings.demand_file else 0
        if measured_kw:
            self._metered = MeteredDemand(context, measured_kw, days, bus, buses)
        self.appliances = Appliances(context, bus, buses, size_class, has_any=not measured_kw)
        self.unit_starts = np.searchsorted(self.appliances.units["home"], np.arange(count + 1))
        self.control = control_for(choose("household", settings), self.desk, self)
        self.seat = seat = self.control.seat
        owners = [device.home for device in self._devices]
        self.relays = Relays(
            context, settings.frequency_response, seat, count, owners, relay_steps_ms
        )
        self._has_news, self._must_decide = np.ones(count, dtype=bool), not self.control.is_plain
        self._known = np.zeros(len(enrolled), np.int64), np.zeros(len(enrolled), dtype=bool)
        self._shedding = Shedding(self.relays, self.appliances.units, self.size, bus, buses)
        self._rebound_kw = 0.0
        self.tariff = TariffResponse(context, tariff, self.appliances.units, self.size)
        self.tariff_audit = TariffAudit(context, self.tariff, tariff.normal_gbp_mwh)
        self._prices = KnownPrices(count, self.tariff)

        # A home that is not enrolled gets the row after the last, which is never called.
        row = np.full(count, len(enrolled))
        row[enrolled] = np.arange(len(enrolled))
        self._wiring = [
            Wiring(row[home], bus[home], self.relays, home, chosen)
            for home, chosen in zip(owners, self.relays.devices, strict=True)
        ]
        self._profiles = profiles = Profiles(
            context.clock, weather, self._metered, devices[:2], self.size, self.solar_kw
        )
        self._at_bus = np.array([sum_by(bus, weight, buses) for weight in profiles.weights])
        self._beside_battery = profiles.weights[_OWN_AND_SOLAR][:, self.batteries.home]
        minutes = np.arange(context.clock.end_ms // MINUTE + 1)
        self._common = np.stack([profiles.rest_kw(minutes), weather.solar_share(minutes)], axis=1)
        self._common_now, self._common_hours = np.zeros((2, 2))
        self.batteries.warm_up(
            lambda minutes: profiles.shapes(minutes)[_OWN_AND_SOLAR].T @ self._beside_battery
        )
        self._elsewhere = None
        if any(map(len, self.relays.devices)):
            self._elsewhere = Elsewhere(devices, self._wiring, settings.batteries.power_kw)

    def enrolment(self) -> Enrolment:
        settings, members, middles = self._settings, self._members(), self._period_middles
        members["kind"] = HOMES
        members["availability_gbp_mwh"] = settings.availability_gbp_mwh
        members["utilisation_gbp_mwh"] = settings.utilisation_gbp_mwh
        if len(members) and self.scale * settings.cars.charger_kw > _LARGEST_STEP_KW:
            members["scale"] = 0
            least = math.ceil(settings.represents * settings.cars.charger_kw / _LARGEST_STEP_KW)
            self.context.note(
                f"Each home stands for {self.scale:,.0f} in GB, too many to offer the ESO reserve. "
                f"That takes a households.count of {least:,} or more."
            )
        pumps, batteries, shapes = (
            self.heat_pumps,
            settings.batteries,
            self._profiles.shapes(middles),
        )
        terms: tuple[tuple[Floats | float, Floats | float, Floats], ...] = (
            (1.0, np.inf, shapes[1]),
            (pumps.size, pumps.size * pumps.stored_kwh, shapes[2]),
            (batteries.power_kw, _SPARE_BATTERY * batteries.capacity_kwh, np.ones(len(middles))),
        )
        assets = []
        for wiring, (kw, kwh, shape) in zip(self._wiring, terms, strict=True):
            rows = wiring.row
            ones, taken = np.ones(len(rows)), rows < len(members)
            assets.append(Asset(rows[taken], (kw * ones)[taken], (kwh * ones)[taken], shape))
        homes = self.enrolled
        outlook = Outlook(
            owns=self.owns[:, homes],
            size=self.size[homes],
            solar_kw=self.solar_kw[homes],
            shapes=shapes,
            pump_kwh=pumps.stored_kwh,
            battery_kwh=_SPARE_BATTERY * batteries.capacity_kwh,
        )
        return Enrolment(members, assets, outlook)

    def expected_kw(self, homes: Ints, minutes: Ints) -> Floats:
        """The mean of these homes, by the profiles that a forecaster would use."""
        profiles = self._profiles
        return np.asarray(profiles.weights[:, homes].mean(axis=1) @ profiles.shapes(minutes))

    def expected_kva(self, minute: int) -> Complexes:
        own_kw, cars_kw, pumps_kw, solar_kw = self._at_bus * self._profiles.shapes(
            np.array([minute])
        )
        used_kw = own_kw + cars_kw + pumps_kw
        kva = self._demand(used_kw, -solar_kw, used_kw).kva
        return np.asarray(kva.reshape(-1, self.siting.network_buses).sum(axis=0))  # of all phases

    def next_ms(self) -> int:
        return min(super().next_ms(), self.relays.next_ms, self.control.due_ms)

    def figures(self) -> Figures:
        for note in self.relays.notes(self.scale):
            self.context.note(note)
        return {
            "households": self.count,
            "household_energy_kwh": float(self.metered_kwh.sum()),
            "frequency_shed_kwh": self.shed_kwh,
            "frequency_shed_national_mw": self.peak_shed_kw * self.scale / 1000,
            "rebound_national_mw": self._rebound_kw * self.scale / 1000,
            **self.relays.figures(self.now_ms),
            "cold_home_hours": float(self.heat_pumps.cold_hours),
            "cars_short_of_charge": self.cars.short,
            **self.tariff_audit.figures(),
        }

    def _run(self, now: int, hours: float) -> Draw:
        self._common_hours += self._common_now * hours
        self._common_now = rest_kw, sun = self._common[now // MINUTE]
        self.appliances.advance(now // MINUTE)
        if self._metered:
            self._metered.advance(now // MINUTE, hours)
        if len(self.tariff.homes):
            self.tariff.advance(now, hours, rest_kw)
        if self.relays.switch(now):
            for wiring in self._wiring:
                wiring.trip(self.relays.off[0])
            if self._elsewhere:  # which there is if any device is on a relay
                self._pace()
        self._shedding.advance(now, hours, rest_kw)
        self._advance_devices(now, hours)
        if self._must_decide and now < self.context.clock.end_ms:
            # The policy sees the devices as they are now, and then their powers are chosen again.
            self._decide(now)
            self._advance_devices(now, 0.0)

        relief_kw, at_bus = np.zeros(len(self.enrolled) + 1), np.zeros((3, 2, self.buses))
        shed_at_bus, class_kw = -self._shedding.bus_kw, -self._shedding.class_kw
        for wiring, device, bus_kw in zip(self._wiring, self._devices, at_bus, strict=True):
            wiring.gather(device.kw, hours, relief_kw, bus_kw, shed_at_bus)
        if self._elsewhere:
            for_eso = np.append(self.orders.mix[:, FOR_ESO].sum(axis=1) > 0.5, False)
            class_kw += self._elsewhere.advance(now, hours, self._home_kw(), for_eso)
        basic_kw = self.appliances.bus_w / 1000 + rest_kw * self._at_bus[0]
        if self._metered:
            basic_kw += self._metered.bus_kw
        priced_kw = np.zeros(0)
        if self.tariff.is_active:
            basic_kw += (priced_kw := sum_by(self.siting.bus, self.tariff.kw, self.buses))
        wanted_kw, used_kw = basic_kw + at_bus[0] + at_bus[1]
        late_kw, made_kw = self._shedding.bus_kw, -sun * self._at_bus[3] - at_bus[2, 1]
        demand = self._demand(used_kw + late_kw, made_kw, wanted_kw)._replace(supplier_kw=priced_kw)
        shed_kw, supplied_kw = float(shed_at_bus @ self.supplied), float(class_kw.sum())
        self._rebound_kw = max(self._rebound_kw, -supplied_kw)
        self.relays.record(now, 0.0 + class_kw * self.scale)
        if self.meters and now < self.context.clock.end_ms:
            self.meters.advance(now, self.supplied[self.siting.bus], self._sheddable_w)
        return Draw(demand, relief_kw[:-1], 0.0 + shed_kw, 0.0 + supplied_kw)

    def _sheddable_w(self) -> Floats:
        devices = self._elsewhere.sheddable_kw() if self._elsewhere else ()
        return self._shedding.drawn_w(devices) * self.relays.armed()[:CYCLING]

    def _home_kw(self) -> Floats:
        """What each battery's home imports without it."""
        appliances_kw = self.appliances.home_w[self.batteries.home] / 1000
        if self._metered:
            appliances_kw += self._metered.kw[self.batteries.home]
        return np.asarray(appliances_kw + self._common_now @ self._beside_battery)

    def _advance_devices(self, now: int, hours: float) -> None:
        cars, pumps, batteries = self._wiring
        self.cars.advance(now, hours, cars.called, cars.live & ~cars.tripped)
        self.heat_pumps.advance(now, hours, pumps.called, pumps.live & ~pumps.tripped)
        is_drawn_on = batteries.called | batteries.tripped
        self.batteries.advance(now, hours, is_drawn_on, batteries.live, self._home_kw())

    def _read(self, now: int, batch: Messages) -> None:
        homes = batch.header[:, RECEIVER] - self.siting.node[0]
        if batch.kind == "command":
            self.relays.command(now, homes, now + batch.body["off_ms"])
        elif batch.kind == DAY_AHEAD:
            self._prices.read_day_ahead(homes, batch.body["content"][0])
        elif batch.kind == "price":
            told = self._prices.read_live(homes, batch.header[:, SENT], batch.body["price_gbp_mwh"])
            self._has_news[told] = True
        else:
            self.control.read(now, batch)

    def _take_prompt(self, now: int) -> bool:
        is_prompted = self.control.take_prompt(now)
        if self.control.is_plain:
            return is_prompted
        told = self._prices.move_to(self.context.clock.period(now))
        self._has_news[told] = True
        return is_prompted or len(told) > 0

    def _end_period(self) -> Floats:
        kwh = super()._end_period()
        self.tariff_audit.add(self._period, kwh[0], self.supplied[self.siting.bus])
        return kwh

    def _pace(self) -> None:
        """Under Sustain-H alone, and with its relay on, a device spreads what it has to give."""
        paced_ms = np.append(self.orders.held["paced_ms"] * (self.orders.mix[:, SUSTAIN_H] == 1), 0)
        self.heat_pumps.paced_ms, self.batteries.paced_ms = (
            paced_ms[wiring.row] * ~wiring.tripped for wiring in self._wiring[1:]
        )

    def _on_change(self, now: int) -> None:
        self._must_decide = not self.control.is_plain
        is_called = np.append(self.called_kw > 0, False)
        self._pace()
        for wiring in self._wiring:
            wiring.live[:] = self.supplied[wiring.bus]
            if self.control.is_plain:
                wiring.called[:] = is_called[wiring.row]

    def _decide(self, now: int) -> None:
        known = self.orders.held["version"] + 1, self.called_kw > 0
        self._has_news[self.enrolled] |= (known[0] != self._known[0]) | (known[1] != self._known[1])
        flags = self.control.turn_down(self._view(now), self._has_news) & self.owns
        for wiring, device, is_down in zip(self._wiring, self._devices, flags, strict=True):
            wiring.called[:] = is_down[device.home]
        self._act_alone(flags.any(axis=0)[self.enrolled])
        self._known, self._has_news[:], self._must_decide = known, False, False

    def _view(self, now: int) -> HomesView:
        cars, called = self.cars, np.zeros(self.count, dtype=bool)
        called[self.enrolled] = self.called_kw > 0
        need_kwh, leaves_ms, cooling_c, battery_kwh = np.full((4, self.count), np.nan)
        need_kwh[cars.home] = np.maximum(cars.need_kwh[1], 0)
        leaves_ms[cars.home] = np.where(cars.leaves_ms > now, cars.leaves_ms, np.nan)
        cooling_c[self.heat_pumps.home] = self.heat_pumps.cooling_c
        battery_kwh[self.batteries.home] = self.batteries.stored_kwh[1]
        prices = self._prices.view(now)
        devices = need_kwh, leaves_ms, cooling_c, battery_kwh
        return HomesView(now, called, self._order_ages_ms(now), *prices, *devices)

    def _starts(self, now: int, rows: Ints) -> Ints:
        is_down = np.zeros(len(self.enrolled) + 1, dtype=bool)
        for wiring in self._wiring:
            is_down[wiring.row[wiring.called]] = True
        return np.where(is_down[rows], now, NEVER)

    def _register(self, now: int) -> Floats:
        rest_kwh, sun_hours = self._common_hours
        kwh = self.appliances.energy_kwh(now) + self._shedding.energy_kwh() + self.tariff.kwh
        kwh += rest_kwh * self.size - sun_hours * self.solar_kw
        if self._metered:
            kwh += self._metered.energy_kwh
        for wiring, device in zip(self._wiring, self._devices, strict=True):
            kwh[device.home] += wiring.kwh
        return kwh
