"""The methods that published cases name. Each is what a check is `given`, and how to compute it."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from cosim.agents.households.appliances import Appliances
from cosim.agents.households.catalogue import APPLIANCES, SIZE_SHARES, UK_HOMES_THOUSANDS
from cosim.agents.households.relay_settings import CYCLING_GROUPS
from cosim.core.arrays import Array
from cosim.core.clock import Clock
from cosim.core.context import Context, Figures
from cosim.core.moments import parse_date_time
from cosim.core.settings import Capacity, Hertz, Moment, Settings, Share, setting
from cosim.core.units import DAY, MINUTE, SECOND
from cosim.federation.federation import Federation
from cosim.results.figures import FIGURES
from cosim.results.recorder import NoRecorder
from cosim.scenarios.schema import Scenario
from cosim.scenarios.setup import prepare
from cosim.simulators.frequency.blocks import KINDS
from cosim.studies.frequency_calculator import DAY_HOURS, AtDemand, equal_shares, group_mw

_HOMES, _DAYS = 20_000, 14
_TRACE = "frequency/neso-frequency-2019-08-09-event-window.csv"
_CHECKOUT = Path(__file__).resolve().parents[3]
_MONDAY = parse_date_time("2026-01-12 00:00")
_FigureName: Any = Literal[tuple(FIGURES)]
_ApplianceName: Any = Literal[tuple(appliance.name for appliance in APPLIANCES)]
_GroupName: Any = Literal[CYCLING_GROUPS]
_EventName: Any = Literal[KINDS]


class NoDataError(Exception):
    """A check needs a file that was not given."""


class _Tables:
    """Keeps the few tables that methods read."""

    def __init__(self) -> None:
        self._parts: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def add(self, table: str, /, **columns: object) -> None:
        if table in ("frequency", "frequency_events", "recorded_frequency"):
            self._parts[table].append(columns)

    def column(self, table: str, name: str) -> Array:
        parts = (np.broadcast_to(p[name], np.size(p["time"])) for p in self._parts[table])
        return np.concatenate([np.zeros(0, object if name == "event" else float), *parts])


class Outcome(NamedTuple):
    scenario: Scenario
    summary: Figures
    tables: _Tables

    def series(self, table: str, name: str, since: str, until: str) -> tuple[Array, Array]:
        """Ticks and values, between two moments."""
        time_ms, resolve = self.tables.column(table, "time"), self.scenario.clock().resolve
        rows = (resolve(since) <= time_ms) & (time_ms <= resolve(until))
        return time_ms[rows], self.tables.column(table, name)[rows]


class Runs:
    """Checks that name the same scenario share its run.

    `trace` is a recorded frequency, and `data` a folder of files that cannot be bundled.
    """

    def __init__(self, trace: Path | None, data: Path | None = None) -> None:
        self.trace, self._outcomes = trace, dict[str, Outcome]()
        usual = [home.parent / "shared/data" for home in (Path.cwd(), _CHECKOUT)]
        self._folders = usual if data is None else [data]

    def file(self, name: str, remedy: str = "") -> Path:
        """At this path within the data, or loose in that folder."""
        for folder in self._folders:
            for path in (folder / name, folder / Path(name).name):
                if path.is_file():
                    return path.resolve()
        raise NoDataError(remedy or f"it needs {name}. Give the folder that holds it with --data.")

    def of(self, scenario: Mapping[str, Any], *overrides: tuple[str, Any, str]) -> Outcome:
        key = json.dumps([scenario, overrides], sort_keys=True, default=str)
        if key not in self._outcomes:
            setup, tables = prepare(scenario, overrides), _Tables()
            summary = Federation(setup, tables).run(lambda share: None)
            self._outcomes[key] = Outcome(setup.scenario, summary, tables)
        return self._outcomes[key]


class Method(Settings):
    def compute(self, runs: Runs) -> float | None:
        raise NotImplementedError

    def yardstick(self, runs: Runs) -> float | None:
        """The best that theory allows for the same set-up, if that is known."""
        return None


class _OfScenario(Method):
    scenario: dict[str, Any] = setting(..., "Its keys.")


class _OverSpan(_OfScenario):
    since: Moment = setting("0 s", "The start of the span.")
    until: Moment = setting("3660 d", "Its end.")


class Run(_OfScenario):
    figure: _FigureName = setting(..., "Of its summary.")

    def compute(self, runs: Runs) -> float | None:
        return runs.of(self.scenario).summary[self.figure]


class LowestFrequency(_OverSpan):
    def compute(self, runs: Runs) -> float | None:
        hz = runs.of(self.scenario).series("frequency", "frequency_hz", self.since, self.until)[1]
        return float(hz.min()) if len(hz) else None


class MostShed(_OverSpan):
    """The most MW that the area, scaled to GB, gives within the span."""

    def compute(self, runs: Runs) -> float | None:
        mw = runs.of(self.scenario).series("frequency", "area_change_mw", self.since, self.until)[1]
        return -float(mw.min()) if len(mw) else None


class EventTime(_OverSpan):
    """Seconds from the start of the span to the first such event."""

    event: _EventName = setting(..., "As in the table `frequency_events`.")

    def compute(self, runs: Runs) -> float | None:
        run = runs.of(self.scenario)
        time_ms, events = run.series("frequency_events", "event", self.since, self.until)
        after_ms = time_ms[events == self.event] - run.scenario.clock().resolve(self.since)
        return float(after_ms[0]) / SECOND if len(after_ms) else None


class TraceGap(_OverSpan):
    """The RMS gap from the recorded frequency, at its samples."""

    def compute(self, runs: Runs) -> float | None:
        remedy = "it needs the recorded frequency. Give the file with --trace."
        trace = {"file": str(runs.trace or runs.file(_TRACE, remedy)), "drives": False}
        run = runs.of(self.scenario, ("frequency.trace", trace, "--trace"))
        time_ms, hz = run.series("recorded_frequency", "frequency_hz", self.since, self.until)
        steps_ms, model_hz = (run.tables.column("frequency", c) for c in ("time", "frequency_hz"))
        gaps_hz = np.interp(time_ms, steps_ms, model_hz) - hz
        return float(np.sqrt(np.mean(gaps_hz**2))) if len(hz) else None


class HalvedStep(_OfScenario):
    """How far the nadir moves when the frequency's step and homes' are halved."""

    def compute(self, runs: Runs) -> float:
        usual = runs.of(self.scenario)
        steps = usual.scenario.steps
        halves = {"frequency": steps.frequency_ms // 2, "households": steps.households_ms // 2}
        finer = runs.of(
            self.scenario, *((f"steps.{k}", f"{ms} ms", "") for k, ms in halves.items())
        )
        return (finer.summary["nadir_hz"] or 0) - (usual.summary["nadir_hz"] or 0)


class AgainstCalculator(_OfScenario):
    """A run's nadir less the calculator's."""

    calculator: AtDemand = setting(..., "The same event.")

    def compute(self, runs: Runs) -> float:
        event, nadir_hz = self.calculator, runs.of(self.scenario).summary["nadir_hz"] or 0
        return nadir_hz - event.nadir_hz(event.demand_kw, event.shed_kw)


class RequiredShed(AtDemand, Method):
    hold_hz: Hertz = setting("49.5 Hz", "The floor.")

    def compute(self, runs: Runs) -> float | None:
        return self.required_shed_mw(self.demand_kw, self.hold_hz)


class DelayEffect(AtDemand, Method):
    """The nadir with the delayed shed, less that with `against`."""

    against: Literal["no delay", "no shed"] = setting(..., "The other case.")

    def compute(self, runs: Runs) -> float:
        other_kw = self.shed_kw * (self.against == "no delay")
        other_hz = self.model_copy(update={"delay_ms": 0}).nadir_hz(self.demand_kw, other_kw)
        return self.nadir_hz(self.demand_kw, self.shed_kw) - other_hz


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
    "run": Run,
    "lowest_frequency": LowestFrequency,
    "most_shed": MostShed,
    "event_time": EventTime,
    "trace_gap": TraceGap,
    "halved_step": HalvedStep,
    "against_calculator": AgainstCalculator,
    "required_shed": RequiredShed,
    "delay_effect": DelayEffect,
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
