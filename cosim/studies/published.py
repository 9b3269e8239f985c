"""The methods that published cases name. Each is what a check is `given`, and how to compute it."""

from functools import cache
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq

from cosim.agents.households.appliances import Appliances
from cosim.agents.households.catalogue import APPLIANCES, SIZE_SHARES, UK_HOMES_THOUSANDS
from cosim.core.clock import Clock
from cosim.core.context import Context
from cosim.core.moments import parse_date_time
from cosim.core.settings import Capacity, Hertz, Interval, Settings, setting
from cosim.core.units import DAY, MINUTE, TIME
from cosim.federation.federation import Federation
from cosim.results.figures import FIGURES
from cosim.results.recorder import NoRecorder
from cosim.scenarios.setup import prepare
from cosim.simulators.frequency.settings import FrequencySettings
from cosim.simulators.frequency.simulator import Frequency

_HOMES, _DAYS = 20_000, 14
_FigureName: Any = Literal[tuple(FIGURES)]
_ApplianceName: Any = Literal[tuple(appliance.name for appliance in APPLIANCES)]


class Method(Settings):
    def compute(self) -> float | None:
        raise NotImplementedError


class Run(Method):
    scenario: dict[str, Any] = setting(..., "Its keys.")
    figure: _FigureName = setting(..., "Of its summary.")

    def compute(self) -> float | None:
        return Federation(prepare(self.scenario), NoRecorder()).run(lambda share: None)[self.figure]


class RequiredShed(Method):
    """The MW that must go at once, at `trip`, to keep the frequency at `hold` or above."""

    loss_kw: Capacity = setting(..., "The infeed that is lost.")
    inertia_ms: Interval = setting(..., "The inertia constant.")
    demand_kw: Capacity = setting(..., "National demand.")
    trip_hz: Hertz = setting("49.7 Hz", "Where load is shed.")
    hold_hz: Hertz = setting("49.5 Hz", "The floor.")

    def compute(self) -> float:
        if self._margin_hz(0) >= 0:
            return 0.0
        return float(brentq(self._margin_hz, 0, self.loss_kw, xtol=10)) / 1000

    def _margin_hz(self, shed_kw: float) -> float:
        keys = {"demand": f"{self.demand_kw} kW", "inertia": TIME.format(self.inertia_ms)}
        settings = FrequencySettings.model_validate(keys)
        model = Frequency(_context(MINUTE), settings, [(0, self.loss_kw)], 1, [self.trip_hz])
        change_kw = 0.0
        while (now := model.next_ms()) <= MINUTE:
            model.step(now, change_kw)
            if model.hz < self.trip_hz:
                model.step(now, change_kw := -shed_kw)
        return (model.figures()["nadir_hz"] or 0) - self.hold_hz


class ApplianceEnergy(Method):
    """GWh a year in the UK."""

    appliance: _ApplianceName = setting(..., "Its name.")

    def compute(self) -> float:
        return _mean_watts()[self.appliance] * UK_HOMES_THOUSANDS * 8760 / 1e6


METHODS: dict[str, type[Method]] = {
    "run": Run,
    "required_shed": RequiredShed,
    "appliance_energy": ApplianceEnergy,
}


def _context(end_ms: int) -> Context:
    return Context(Clock(parse_date_time("2026-01-12 00:00"), end_ms), 1, NoRecorder())


@cache
def _mean_watts() -> dict[str, float]:
    context, minutes = _context(_DAYS * DAY), _DAYS * DAY // MINUTE
    size = context.stream("home size").deal(_HOMES, SIZE_SHARES)
    appliances = Appliances(context, np.zeros(_HOMES, np.int64), 1, size)
    total = np.zeros(len(APPLIANCES))
    for minute in range(minutes):
        appliances.advance(minute)
        total += appliances.kind_w
    means = (total / minutes / _HOMES).tolist()
    return {appliance.name: watts for appliance, watts in zip(APPLIANCES, means, strict=True)}
