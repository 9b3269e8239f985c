"""The population of homes."""

import math

import numpy as np

from cosim.agents.customers import Customers, Draw
from cosim.agents.households.appliances import Appliances
from cosim.agents.households.catalogue import SIZE_SHARES, SIZES
from cosim.agents.households.control import control_for
from cosim.agents.households.devices import Devices
from cosim.agents.households.household import Household
from cosim.agents.households.metered import MeteredDemand
from cosim.agents.households.prices import KnownPrices
from cosim.agents.households.profiles import CAR, OWN, PUMP, SOLAR, Profiles
from cosim.agents.households.relay_settings import CYCLING
from cosim.agents.households.relays import Relays
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.households.shedding import Shedding
from cosim.agents.households.tariff import DAY_AHEAD, TariffResponse
from cosim.agents.households.tariff_audit import TariffAudit
from cosim.agents.measured import Measured
from cosim.agents.metering.model import Meters
from cosim.agents.operators.service_settings import Tariff
from cosim.agents.orders import FOR_ESO
from cosim.agents.policies.household import HomesView
from cosim.agents.policies.seat import choose
from cosim.agents.portfolio import HOMES, Enrolment, Outlook
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather
from cosim.core.arrays import Complexes, Floats, Ints, sum_by
from cosim.core.context import Context, Figures
from cosim.core.messages import RECEIVER, SENT, Messages
from cosim.core.units import MINUTE, NEVER

_LARGEST_STEP_KW = 200_000  # assumed: a device that stands for more makes reserve too lumpy


class Households(Customers):
    """`meters` is set if they send more than their scheduled readings."""

    name, member = "households", Household
    meters: Meters | None = None
    is_asked_for_reserve = True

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
        count = len(siting.bus)
        bus = siting.bus
        buses = len(siting.bus_index)
        size_class = context.stream("home size").deal(count, SIZE_SHARES)
        self.size = np.array(SIZES)[size_class]
        self.devices = devices = Devices(context, settings, weather, self.size)
        enrolled = devices.enrolled
        super().__init__(context, siting, enrolled, settings.represents)
        self._settings = settings

        has_solar = context.stream("owns/solar").pick(count, settings.solar.share)
        self.solar_kw: Floats = np.where(has_solar, settings.solar.power_kw, 0.0)
        self._metered = None
        if measured_kw:
            days = settings.demand_file.nearby_days if settings.demand_file else 0
            self._metered = MeteredDemand(context, measured_kw, days, bus, buses)
        self.appliances = Appliances(context, bus, buses, size_class, has_any=not measured_kw)
        self.unit_starts = np.searchsorted(self.appliances.units["home"], np.arange(count + 1))
        self.control = control_for(choose("household", settings), self.desk, self)
        self.seat = seat = self.control.seat
        self.relays = Relays(
            context, settings.frequency_response, seat, count, devices.owners, relay_steps_ms
        )
        devices.connect(bus, self.relays)
        self._has_news = np.ones(count, dtype=bool)
        self._must_decide = not self.control.is_plain
        self._known_version = self.orders.held["version"].copy()
        self._was_called = np.zeros(len(enrolled), dtype=bool)
        self._shedding = Shedding(self.relays, self.appliances.units, self.size, bus, buses)
        self._rebound_kw = 0.0
        self.tariff = TariffResponse(context, tariff, self.appliances.units, self.size)
        self.tariff_audit = TariffAudit(context, self.tariff, tariff.normal_gbp_mwh)
        self._prices = KnownPrices(count, self.tariff)

        self._profiles = profiles = Profiles(
            context.clock,
            weather,
            self._metered,
            devices.cars,
            devices.heat_pumps,
            self.size,
            self.solar_kw,
        )
        self._at_bus = np.array([sum_by(bus, weight, buses) for weight in profiles.weights])
        self._beside_battery = profiles.weights[[OWN, SOLAR]][:, devices.batteries.home]
        minutes = np.arange(context.clock.end_ms // MINUTE + 1)
        # What all homes share in each minute: the rest of the mean home's kW, and the sun.
        self._common = np.stack([profiles.rest_kw(minutes), weather.solar_share(minutes)], axis=1)
        self._common_now, self._common_hours = np.zeros((2, 2))
        devices.batteries.warm_up(
            lambda minutes: profiles.shapes(minutes)[[OWN, SOLAR]].T @ self._beside_battery
        )
        self._elsewhere = devices.twins() if any(map(len, self.relays.devices)) else None

    def enrolment(self) -> Enrolment:
        settings = self._settings
        members = self._members()
        devices = self.devices
        members["kind"] = HOMES
        members["availability_gbp_mwh"] = settings.availability_gbp_mwh
        members["utilisation_gbp_mwh"] = settings.utilisation_gbp_mwh
        if len(members) and self.scale * settings.cars.charger_kw > _LARGEST_STEP_KW:
            members["scale"] = 0
            least = math.ceil(settings.represents * settings.cars.charger_kw / _LARGEST_STEP_KW)
            if self.is_asked_for_reserve:
                self.context.note(
                    f"Each home stands for {self.scale:,.0f} in GB, too many to offer the ESO "
                    f"reserve. That takes a households.count of {least:,} or more."
                )
        shapes = self._profiles.shapes(self._period_middles)
        homes = self.enrolled
        outlook = Outlook(
            owns=devices.owns[:, homes],
            size=self.size[homes],
            solar_kw=self.solar_kw[homes],
            shapes=shapes,
            pump_kwh=devices.heat_pumps.stored_kwh,
            battery_kwh=devices.spare_battery_kwh,
        )
        return Enrolment(members, devices.assets(shapes[CAR], shapes[PUMP]), outlook)

    def expected_kw(self, homes: Ints, minutes: Ints) -> Floats:
        """The mean of these homes, by the profiles that a forecaster would use."""
        profiles = self._profiles
        return np.asarray(profiles.weights[:, homes].mean(axis=1) @ profiles.shapes(minutes))

    def expected_kva(self, minute: int) -> Complexes:
        shapes = self._profiles.shapes(np.array([minute]))
        own_kw, cars_kw, pumps_kw, solar_kw = self._at_bus * shapes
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
            "cold_home_hours": float(self.devices.heat_pumps.cold_hours),
            "cars_short_of_charge": self.devices.cars.short,
            **self.tariff_audit.figures(),
        }

    def _run(self, now: int, hours: float) -> Draw:
        devices = self.devices
        self._common_hours += self._common_now * hours
        self._common_now = rest_kw, sun = self._common[now // MINUTE]
        self.appliances.advance(now // MINUTE)
        if self._metered:
            self._metered.advance(now // MINUTE, hours)
        if len(self.tariff.homes):
            self.tariff.advance(now, hours, rest_kw)
        if self.relays.switch(now):
            devices.trip(self.relays.off[0])
            if self._elsewhere:  # which there is if any device is on a relay
                devices.pace(self.orders)
        self._shedding.advance(now, hours, rest_kw)
        devices.advance(now, hours, self._home_kw())
        if self._must_decide and now < self.context.clock.end_ms:
            # The policy sees the devices as they are now, and then their powers are chosen again.
            self._decide(now)
            devices.advance(now, 0.0, self._home_kw())

        shed_at_bus, class_kw = -self._shedding.bus_kw, -self._shedding.class_kw
        relief_kw, device_kw = devices.gather(hours, shed_at_bus)
        if self._elsewhere:
            for_eso = np.append(self.orders.mix[:, FOR_ESO].sum(axis=1) > 0.5, False)
            class_kw += self._elsewhere.advance(now, hours, self._home_kw(), for_eso)
        basic_kw = self.appliances.bus_w / 1000 + rest_kw * self._at_bus[OWN]
        if self._metered:
            basic_kw += self._metered.bus_kw
        priced_kw = np.zeros(0)
        if self.tariff.is_active:
            priced_kw = sum_by(self.siting.bus, self.tariff.kw, self.buses)
            basic_kw += priced_kw
        wanted_kw, used_kw = basic_kw + device_kw[0] + device_kw[1]  # cars and heat pumps
        late_kw = self._shedding.bus_kw
        made_kw = -sun * self._at_bus[SOLAR] - device_kw[2, 1]
        demand = self._demand(used_kw + late_kw, made_kw, wanted_kw)._replace(supplier_kw=priced_kw)
        shed_kw = float(shed_at_bus @ self.supplied)
        supplied_kw = float(class_kw.sum())
        self._rebound_kw = max(self._rebound_kw, -supplied_kw)
        self.relays.record(now, 0.0 + class_kw * self.scale)
        if self.meters and now < self.context.clock.end_ms:
            self.meters.advance(now, self.supplied[self.siting.bus], self._sheddable_w)
        return Draw(demand, relief_kw, 0.0 + shed_kw, 0.0 + supplied_kw)

    def _sheddable_w(self) -> Floats:
        devices = self._elsewhere.sheddable_kw() if self._elsewhere else ()
        return self._shedding.drawn_w(devices) * self.relays.armed()[:CYCLING]

    def _home_kw(self) -> Floats:
        """What each battery's home imports without it."""
        homes = self.devices.batteries.home
        appliances_kw = self.appliances.home_w[homes] / 1000
        if self._metered:
            appliances_kw += self._metered.kw[homes]
        return np.asarray(appliances_kw + self._common_now @ self._beside_battery)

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

    def _on_change(self, now: int) -> None:
        self._must_decide = not self.control.is_plain
        self.devices.pace(self.orders)
        self.devices.set_supply(self.supplied)
        if self.control.is_plain:
            self.devices.follow_orders(self.called_kw > 0)

    def _decide(self, now: int) -> None:
        version = self.orders.held["version"].copy()
        is_called = self.called_kw > 0
        is_news = (version != self._known_version) | (is_called != self._was_called)
        self._has_news[self.enrolled] |= is_news
        flags = self.control.turn_down(self._view(now), self._has_news) & self.devices.owns
        self.devices.turn_down(flags)
        self._act_alone(flags.any(axis=0)[self.enrolled])
        self._known_version, self._was_called = version, is_called
        self._has_news[:] = self._must_decide = False

    def _view(self, now: int) -> HomesView:
        called = np.zeros(self.count, dtype=bool)
        called[self.enrolled] = self.called_kw > 0
        prices, devices = self._prices.view(now), self.devices.view(now)
        return HomesView(now, called, self._order_ages_ms(now), *prices, *devices)

    def _starts(self, now: int, rows: Ints) -> Ints:
        return np.where(self.devices.any_down()[rows], now, NEVER)

    def _register(self, now: int) -> Floats:
        rest_kwh, sun_hours = self._common_hours
        kwh = self.appliances.energy_kwh(now) + self._shedding.energy_kwh() + self.tariff.kwh
        kwh += rest_kwh * self.size - sun_hours * self.solar_kw
        if self._metered:
            kwh += self._metered.energy_kwh
        self.devices.add_energy(kwh)
        return kwh
