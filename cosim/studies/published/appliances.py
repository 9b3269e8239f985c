"""The methods that the published cases of homes' appliances name."""

from functools import cache
from typing import Any, Literal

import numpy as np

from cosim.agents.households.appliances import Appliances
from cosim.agents.households.catalogue import APPLIANCES, SIZE_SHARES, UK_HOMES_THOUSANDS
from cosim.agents.households.relay_settings import CYCLING_GROUPS
from cosim.core.arrays import Array
from cosim.core.clock import Clock
from cosim.core.context import Context
from cosim.core.moments import parse_date_time
from cosim.core.settings import Capacity, Share, setting
from cosim.core.units import DAY, MINUTE
from cosim.results.recorder import NoRecorder
from cosim.studies.frequency_calculator import DAY_HOURS, equal_shares, group_mw
from cosim.studies.published.method import Method, Runs

_HOMES, _DAYS = 20_000, 14
_MONDAY = parse_date_time("2026-01-12 00:00")
_ApplianceName: Any = Literal[tuple(appliance.name for appliance in APPLIANCES)]
_GroupName: Any = Literal[CYCLING_GROUPS]


class Enrolment(Method):
    """The percentage of a group to enrol, so that the shed is there in every half hour."""

    shed_kw: Capacity = setting(..., "What homes must give.")
    hours: Literal["day", "night"] = setting(..., "10:00 to 22:00, or the rest, on a weekday.")
    share: Literal["cold", "equal_cold", "equal_wet", "equal_cooking"] = setting(
        ..., "Cold appliances alone, or a group that gives a third."
    )

    def compute(self, runs: Runs) -> float | None:
        shed_mw, least_mw = self.shed_kw / 1000, _least_mw(self.hours)
        shares = {"cold_share": shed_mw / float(least_mw[0]), **equal_shares(shed_mw, least_mw)}
        return 100 * (shares[f"{self.share}_share"] or 0)


class LeastShed(Method):
    """The MW that a share of a group has to give in its emptiest half hour."""

    group: _GroupName = setting(..., "Its key.")
    share: Share = setting(..., "Enrolled.")
    hours: Literal["day", "night"] = setting(..., "As for `enrolment`.")

    def compute(self, runs: Runs) -> float:
        return self.share * float(_least_mw(self.hours)[CYCLING_GROUPS.index(self.group)])


class ApplianceEnergy(Method):
    """GWh a year in the UK."""

    appliance: _ApplianceName = setting(..., "Its name.")

    def compute(self, runs: Runs) -> float:
        return _mean_watts()[self.appliance] * UK_HOMES_THOUSANDS * 8760 / 1e6


METHODS: dict[str, type[Method]] = {
    "enrolment": Enrolment,
    "least_shed": LeastShed,
    "appliance_energy": ApplianceEnergy,
}


def _least_mw(hours: str) -> Array:
    periods = [p for p in range(48) if (p // 2 in DAY_HOURS) == (hours == "day")]
    return np.asarray(np.min([group_mw(Clock(_MONDAY, DAY), p) for p in periods], axis=0))


@cache
def _mean_watts() -> dict[str, float]:
    context, minutes = Context(Clock(_MONDAY, _DAYS * DAY), 1, NoRecorder()), _DAYS * DAY // MINUTE
    size = context.stream("home size").deal(_HOMES, SIZE_SHARES)
    appliances = Appliances(context, np.zeros(_HOMES, np.int64), 1, size)
    total = np.zeros(len(APPLIANCES))
    for minute in range(minutes):
        appliances.advance(minute)
        total += appliances.kind_w
    means = (total / minutes / _HOMES).tolist()
    return {appliance.name: watts for appliance, watts in zip(APPLIANCES, means, strict=True)}
