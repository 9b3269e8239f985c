"""The methods that the published cases of commitment and capacity credit name."""

from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
from pydantic import StrictBool

from cosim.core.settings import Capacity, Count, Interval, Number, Settings, Share, setting
from cosim.core.units import HOUR
from cosim.planning.commitment import sites_needed
from cosim.planning.credit import HOURS_A_YEAR, DemandGroup
from cosim.planning.credit import METHODS as CREDITS
from cosim.planning.credit_uncertainty import INPUTS
from cosim.planning.portfolio import Group, Portfolio
from cosim.planning.presets import NOTHING, PRESETS
from cosim.studies.capacity_credit import CreditStudy
from cosim.studies.published.method import Method, Runs

_Preset: Any = Literal[tuple(PRESETS)]
_Credit: Any = Literal[tuple(CREDITS)]
_Input: Any = Literal[INPUTS]


class Example(Settings):
    """Left alone, it is the report's."""

    circuits: Count = setting(2, "Of 15 MVA.", ge=2, le=12)
    failure_rate: Number = setting(0.1, "A year.", gt=0)
    repair_time_ms: Interval = setting("24 h", "The mean.")
    response: _Preset = setting("demand", "Of each facility, clipped.")
    sizes_kw: tuple[Capacity, ...] = setting(["1 MW"], "Taken in turn.", min_length=1)
    facilities: Count = setting(3, "Under contract.", ge=1, le=1000)
    coincidence: Share = setting(0, "The chance that all give the same share.")
    islanding: StrictBool = setting(True, "Whether they help with every circuit out.")
    load_factor: Share | None = setting(None, "To stretch the fitted curve to.", ge=0.4)
    uncertain: tuple[_Input, ...] = setting([], "Inputs.")
    spare: Count = setting(0, "Further contracts, for the chance of delivery.", le=1000)


@cache
def _figures(example: Example) -> dict[str, Any]:
    ratio = example.failure_rate * example.repair_time_ms / HOUR / HOURS_A_YEAR
    group, response = DemandGroup(example.circuits, 15_000, ratio), example.response
    if example.load_factor:
        group = replace(
            group, curve=group.curve.with_load_factor(example.load_factor) or group.curve
        )
    fleet = Portfolio(tuple(Group(PRESETS[response].clipped(), kw) for kw in example.sizes_kw))
    alone = None if example.islanding else Portfolio((Group(NOTHING, 1),))
    study = CreditStudy(group, fleet, example.facilities, alone).coinciding(example.coincidence)
    figures = study.uncertain(example.uncertain) if example.uncertain else study.credit()
    return figures | {"chance_of_delivery_percent": study.chances_percent(example.spare)}


class CreditFigure(Method):
    of: Example = setting({}, "The network and its facilities.")
    by: _Credit = setting(..., "The measure of credit.")
    figure: Literal[
        "credit_percent",
        "eens_kwh",
        "uprated_eens_kwh",
        "chance_of_delivery_percent",
        "eens_worst_1_percent_kwh",
    ] = setting("credit_percent", "As the command names it. The last needs uncertain inputs.")

    def compute(self, runs: Runs) -> float | None:
        return _figures(self.of).get(self.figure, {}).get(self.by)  # type: ignore[no-any-return]


class LeastFall(Method):
    """The least that any of these credits falls from one example to the next, in points."""

    along: tuple[Example, ...] = setting(..., "Examples in order.", min_length=2)
    by: tuple[_Credit, ...] = setting(["elcc", "efc", "enc"], "Measures.", min_length=1)

    def compute(self, runs: Runs) -> float:
        credits = [[_figures(each)["credit_percent"][by] for by in self.by] for each in self.along]
        return float(-np.diff(credits, axis=0).max())


class CreditSwing(LeastFall):
    """The most that the first of the credits moves from the first example's, in percent of it."""

    def compute(self, runs: Runs) -> float:
        first, *others = (_figures(each)["credit_percent"][self.by[0]] for each in self.along)
        return float(100 * max(abs(other / first - 1) for other in others))


class _OfSites(Method):
    response: _Preset = setting("diesel", "Of each site, clipped.")
    aggregators: Count = setting(..., "Each of which fails one time in 200.", ge=1, le=1000)
    confidence: Share = setting(0.999, "Asked for.", ge=0.5, lt=1)

    def fleet(self, aggregators: int) -> Portfolio:
        return Portfolio((Group(PRESETS[self.response].clipped(), 1),), aggregators)


class DependableResponse(_OfSites):
    """In contracts."""

    sites: Count = setting(..., "Under contract.", ge=1, le=10**6)

    def compute(self, runs: Runs) -> float:
        return self.fleet(self.aggregators).total(self.sites).dependable(self.confidence)


class ExtraSites(_OfSites):
    """Beyond those needed with no common failures."""

    target: Number = setting(..., "In contracts.", gt=0, le=10**4)

    def compute(self, runs: Runs) -> float | None:
        behind, apart = (
            sites_needed(self.fleet(count), self.target, self.confidence).sites
            for count in (self.aggregators, 0)
        )
        return behind - apart if behind and apart else None


METHODS: dict[str, type[Method]] = {
    "credit_figure": CreditFigure,
    "least_fall_in_credit": LeastFall,
    "credit_swing": CreditSwing,
    "dependable_response": DependableResponse,
    "extra_sites": ExtraSites,
}
