"""Notes on what a scenario may say, but may not be what its author meant."""

import math
from collections.abc import Iterator
from datetime import time, timedelta

from cosim.agents.policies.parameters import parameter_types
from cosim.agents.policies.registry import SECTIONS, policies
from cosim.core.errors import dotted
from cosim.core.moments import parse_moment
from cosim.core.units import DAY, HALF_HOUR
from cosim.scenarios.events import timed_events
from cosim.scenarios.schema import Scenario


def scenario_notes(scenario: Scenario) -> Iterator[str]:
    """Those that need neither the network nor any file."""
    for notes in (_event_notes, _parameter_notes, _response_notes, _market_notes):
        yield from notes(scenario)


def _event_notes(scenario: Scenario) -> Iterator[str]:
    clock = scenario.clock()
    for key, event, text in timed_events(scenario):
        at_ms = clock.resolve(text)
        lasts_ms = getattr(event, "duration_ms", None)
        is_over = at_ms < 0 if key[0] == "frequency" else lasts_ms and at_ms + lasts_ms <= 0
        if is_over or at_ms >= clock.end_ms:
            note = "is outside the run, so it does not happen."
        elif at_ms < 0:
            note = "begins before the run, so it holds from the start."
        else:
            continue
        if isinstance(parse_moment(text), time) and 0 <= at_ms + DAY < clock.end_ms:
            note += f' For the next day, write "{clock.local(0).date() + timedelta(1)} {text}".'
        yield f"{dotted(key[:-1])} ({text}) {note}"


def _parameter_notes(scenario: Scenario) -> Iterator[str]:
    for section, role in SECTIONS.items():
        settings = getattr(scenario, section)
        for name in settings.parameters:
            if name not in parameter_types(policies(role)[settings.policy]):
                yield f'{section}.parameters.{name} does nothing for "{settings.policy}".'


def _market_notes(scenario: Scenario) -> Iterator[str]:
    if scenario.markets.coordination == "joint":
        if not scenario.markets.stacking:
            yield "A joint clearing may share a lot between buyers, whatever markets.stacking says."
        if scenario.dso.policy == "dependable":
            yield "A joint clearing buys to dso.cover, so the DSO's confidence does nothing."
        if scenario.eso.policy == "none" and scenario.eso.reserve_kw:
            yield "A joint clearing sets eso.reserve aside although the ESO takes none. Make it 0."


def _response_notes(scenario: Scenario) -> Iterator[str]:
    frequency, response = scenario.frequency, scenario.households.frequency_response
    if frequency.trace and frequency.trace.drives and frequency.losses:
        yield "frequency.losses do not move the frequency, as frequency.trace drives it."
    primary = frequency.primary
    if primary.lasts_ms and (primary.limit_kw or math.inf) <= frequency.secondary.limit_kw:
        yield "frequency.primary.lasts does nothing, as secondary.limit is at least as much."
    if scenario.metering.read_every_ms > HALF_HOUR:
        yield "Homes are paid for relief only up to each meter's last reading within the run."
    reported = (response.cold, response.wet, response.cooking)
    if not any((*reported, response.cars, response.heat_pumps, response.batteries)):
        if scenario.metering.reporting.scheme:
            yield "Meters have nothing to report, as no home has groups I to III enrolled."
        if response.central:
            yield "The ESO has nothing to command, as no home has groups I to III enrolled."
