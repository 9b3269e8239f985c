"""The scenario: every section's settings, put together."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from cosim.agents.ders.settings import DerSettings
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.metering.settings import MeteringSettings
from cosim.agents.operators.service_settings import SustainHSettings, TriadSettings
from cosim.agents.operators.settings import (
    AggregatorSettings,
    DermsSettings,
    DsoSettings,
    EsoSettings,
    MarketSettings,
    SupplierSettings,
)
from cosim.agents.sites.settings import SiteSettings
from cosim.agents.weather import WeatherSettings
from cosim.core.clock import Clock
from cosim.core.moments import parse_date_time
from cosim.core.settings import Count, Interval, Settings, Share, between, setting
from cosim.core.units import TIME
from cosim.simulators.comms.settings import CommsSettings
from cosim.simulators.frequency.settings import FrequencySettings
from cosim.simulators.grid.settings import NetworkSettings


def _start(value: object) -> str:
    moment = parse_date_time(str(value))
    if moment.second or moment.microsecond:
        raise ValueError(f'"{value}" is not on a whole minute. Leave out the seconds.')
    return str(value)


def _text(value: object) -> object:
    return str(value) if isinstance(value, int | float) else value


Text = Annotated[str, BeforeValidator(_text)]
Reaction = Annotated[Interval, between(TIME, "1 ms", "30 min")]


class Steps(Settings):
    """How finely time is stepped. A receiver acts on a message at its next reaction step."""

    network_ms: Annotated[Interval, between(TIME, "100 ms", "1 h")] = setting(
        "1 min", "Between power flows. Switching and telemetry also cause one."
    )
    frequency_ms: Annotated[Interval, between(TIME, "1 ms", "200 ms")] = setting(
        "20 ms", "For the frequency and the relays, while the frequency moves fast."
    )
    operators_ms: Reaction = setting("1 s", "Reaction step of the DSO, DERMS, ESO and aggregators.")
    households_ms: Reaction = setting("1 s", "Reaction step of homes.")
    sites_ms: Reaction = setting("1 s", "Reaction step of sites.")
    ders_ms: Reaction = setting("1 s", "Reaction step of DERs.")


class Output(Settings):
    """What the tables keep. The summary always counts everything."""

    home_messages: Share | None = setting(
        None, "Homes whose messages are kept; 1 keeps all. If left out, about 200 homes."
    )
    network_interval_ms: Interval | None = setting(
        None,
        "Between rows of `buses` and `branches`. If left out, the network step, or longer where "
        "that would pass two million rows, counting each phase as one.",
    )


class Scenario(Settings):
    """A scenario."""

    format_version: Count = setting(
        1, "Of this file. A newer one than this is refused.", ge=1, le=1
    )
    name: Text = setting("scenario", "Names the run. If left out, the file's name.")
    description: Text = setting("", "Shown in the report.")
    start: Annotated[str, BeforeValidator(_start)] = setting(
        "2026-01-14 00:00", "London clock time, unless an offset is given."
    )
    duration_ms: Annotated[Interval, between(TIME, "1 s", "3660 d")] = setting(
        "24 h", "Of the run."
    )
    seed: Count = setting(1, "Every random draw follows from it.", lt=2**63)
    steps: Steps = setting({}, "How finely time is stepped.")
    weather: WeatherSettings = setting({}, "Temperature and sunshine.")
    network: NetworkSettings = setting({}, "The distribution network.")
    frequency: FrequencySettings = setting({}, "The GB system frequency.")
    comms: CommsSettings = setting({}, "The communication network.")
    households: HouseholdSettings = setting({}, "Homes.")
    metering: MeteringSettings = setting({}, "What smart meters send.")
    sites: SiteSettings = setting({}, "Businesses.")
    ders: DerSettings = setting({}, "Batteries, generators and solar farms.")
    aggregators: AggregatorSettings = setting({}, "Aggregators.")
    supplier: SupplierSettings = setting({}, "The homes' supplier.")
    dso: DsoSettings = setting({}, "The distribution system operator.")
    derms: DermsSettings = setting({}, "The DER management system.")
    eso: EsoSettings = setting({}, "The electricity system operator.")
    markets: MarketSettings = setting({}, "How the DSO's and the ESO's markets fit together.")
    sustain_h: SustainHSettings = setting({}, "A scheduled service from homes.")
    triads: TriadSettings = setting({}, "Warnings of national peaks.")
    output: Output = setting({}, "What the tables keep.")

    def written(self) -> dict[str, Any]:
        """Every key, as a scenario file would give it."""
        return self.model_dump(mode="json", by_alias=True)

    def clock(self) -> Clock:
        return Clock(parse_date_time(self.start), self.duration_ms)
