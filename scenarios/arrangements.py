"""Finds the elements and times that the DERMS's, the ESO's and the DSO's sections name."""

from typing import Any, NamedTuple

from cosim.agents.bands import BAND_SERVICES
from cosim.agents.ders.bids import Absences
from cosim.agents.operators.dso.sensors import Fault
from cosim.agents.operators.eso.band_settings import Needs
from cosim.agents.policies.dso import DsoPolicy
from cosim.agents.policies.registry import policies
from cosim.core.errors import InputError, Key, Problem
from cosim.core.units import TIME, end_of
from cosim.scenarios.schema import Scenario
from cosim.simulators.capability.contingencies import losses
from cosim.simulators.grid.network import Network, State


class Arrangements(NamedTuple):
    """`needs` is by service. `meters` and `faults` are the estimator's."""

    contingencies: dict[str, State]
    needs: list[Needs]
    absences: Absences
    estimates: bool
    meters: list[int]
    faults: list[Fault]

    @property
    def has_bands(self) -> bool:
        return any(needs.amounts.any() for needs in self.needs)


def arrange(
    scenario: Scenario, network: Network, ders: int, notes: list[str], problems: list[Problem]
) -> Arrangements:
    clock = scenario.clock()
    estimation = scenario.dso.estimation
    lost = {}

    def bus(label: str | int, *key: str | int) -> int:
        try:
            return network.find(label, "bus")[1]
        except KeyError as error:
            problems.append(Problem(error.args[0], ("dso", "estimation", *key)))
            return 0

    try:
        lost = losses(network, scenario.derms.contingencies, ("derms", "contingencies"))
    except InputError as error:
        problems += error.problems
    faults = []
    for i, wrong in enumerate(estimation.wrong_readings):
        key: Key = ("wrong_readings", i)
        start_ms = clock.tick(wrong.start, ("dso", "estimation", *key, "start"), problems)
        end_ms = end_of(start_ms, wrong.duration_ms)
        faults.append(Fault(bus(wrong.bus, *key, "bus"), wrong.factor, start_ms, end_ms))
    policy: Any = policies("dso")[scenario.dso.policy]
    regulates = policy.regulate is not DsoPolicy.regulate
    found = Arrangements(
        lost,
        [Needs.of(name, getattr(scenario.eso, name), clock, problems) for name in BAND_SERVICES],
        Absences(scenario.ders, ders, clock, problems),
        estimation.enabled or regulates,
        [bus(label, "meters", i) for i, label in enumerate(estimation.meters)],
        faults,
    )
    for name, needs in zip(BAND_SERVICES, found.needs, strict=True):
        if getattr(scenario.eso, name).needs and not needs.during(0, clock.end_ms).any():
            notes.append(f"eso.{name}.needs asks for nothing while the run lasts.")
    if found.has_bands and not ders:
        problems.append(
            Problem("is 0, so the ESO's needs cannot be met. Add DERs.", ("ders", "count"))
        )
    if not found.estimates and estimation != type(estimation)():
        notes.append("dso.estimation does nothing until it is enabled.")
    if (found.has_bands or regulates) and scenario.ders.fall_back_ms <= scenario.dso.telemetry_ms:
        notes.append(
            f"ders.fall_back, {TIME.format(scenario.ders.fall_back_ms)}, is no longer than "
            "dso.telemetry, so set-points may lapse before the next arrive."
        )
    return found
