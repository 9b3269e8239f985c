"""The methods that the published cases of the system frequency name."""

from typing import Any, Literal

import numpy as np

from cosim.core.settings import Hertz, Moment, setting
from cosim.core.units import SECOND
from cosim.simulators.frequency.blocks import KINDS
from cosim.studies.frequency_calculator import AtDemand
from cosim.studies.published.method import Method, OfScenario, Runs

_TRACE = "frequency/neso-frequency-2019-08-09-event-window.csv"
_EventName: Any = Literal[KINDS]


class _OverSpan(OfScenario):
    since: Moment = setting("0 s", "The start of the span.")
    until: Moment = setting("3660 d", "Its end.")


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


class HalvedStep(OfScenario):
    """How far the nadir moves when the frequency's step and homes' are halved."""

    def compute(self, runs: Runs) -> float:
        usual = runs.of(self.scenario)
        steps = usual.scenario.steps
        halves = {"frequency": steps.frequency_ms // 2, "households": steps.households_ms // 2}
        finer = runs.of(
            self.scenario, *((f"steps.{k}", f"{ms} ms", "") for k, ms in halves.items())
        )
        return (finer.summary["nadir_hz"] or 0) - (usual.summary["nadir_hz"] or 0)


class AgainstCalculator(OfScenario):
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


METHODS: dict[str, type[Method]] = {
    "lowest_frequency": LowestFrequency,
    "most_shed": MostShed,
    "event_time": EventTime,
    "trace_gap": TraceGap,
    "halved_step": HalvedStep,
    "against_calculator": AgainstCalculator,
    "required_shed": RequiredShed,
    "delay_effect": DelayEffect,
}
