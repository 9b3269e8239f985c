"""Each model as a part of the federation: which attributes it reads, and which it writes."""

from collections import deque
from itertools import takewhile
from typing import Any

import numpy as np

from cosim.agents.customers import Customers
from cosim.agents.ders import Ders
from cosim.agents.households.model import Households
from cosim.agents.operators.model import Operators
from cosim.agents.operators.telemetry import Telemetry
from cosim.core.arrays import frozen
from cosim.core.clock import Clock
from cosim.core.messages import SENT, Messages, Outbox, joined
from cosim.core.units import HALF_HOUR, next_multiple
from cosim.federation.adapter import Inputs, Outputs
from cosim.simulators.comms.simulator import Comms, Receivers
from cosim.simulators.frequency.simulator import Frequency
from cosim.simulators.grid.simulator import Grid


def _one(inputs: Inputs, name: str) -> Any:
    return next(iter(inputs.get(name, {}).values()), None)


def _messages(inputs: Inputs, name: str) -> list[Messages]:
    return [batch for batches in inputs.get(name, {}).values() for batch in batches]


def _post(outbox: Outbox) -> Outputs:
    batches = outbox.drain()
    return {"sent": batches} if batches else {}


class CustomersPart:
    def __init__(self, model: Customers) -> None:
        self._model, self._national_kw = model, 0.0

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        model = self._model
        if isinstance(model, Households) and "crossing" in inputs:
            model.relays.sense(*_one(inputs, "crossing"))
        if isinstance(model, Ders) and len(voltage_pu := _one(inputs, "voltage_pu")):
            model.voltage_pu = voltage_pu
        demand = model.advance(now, _messages(inputs, "inbox"), _one(inputs, "supplied"))
        outputs = {"demand": demand, **_post(model.siting.outbox)}
        if model.national_kw != self._national_kw:
            outputs["change_kw"] = self._national_kw = model.national_kw
        return outputs, model.next_ms()

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._model.finish(now)
        return {}


class GridPart:
    """Its last half hour of telemetry is a state, newest first, so that it wakes nobody."""

    def __init__(self, grid: Grid, telemetry: Telemetry, telemetry_ms: int, outbox: Outbox) -> None:
        self._grid, self._telemetry, self._telemetry_ms = grid, telemetry, telemetry_ms
        self._outbox, self._reports = outbox, deque[Messages](maxlen=HALF_HOUR // telemetry_ms + 1)

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        was_supplied = self._grid.supplied
        flow = self._grid.step(now, inputs["demand"].values())
        outputs: Outputs = {"voltage_pu": frozen(flow.vm_pu)}
        if now % self._telemetry_ms == 0:
            self._telemetry.report(now, flow)
            self._reports.extendleft(self._outbox.drain())
            outputs["telemetry"] = tuple(self._reports)
        if not np.array_equal(self._grid.supplied, was_supplied):
            outputs["supplied"] = frozen(self._grid.supplied)
        return outputs, self._grid.next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        return {}


class FrequencyPart:
    def __init__(self, frequency: Frequency) -> None:
        self._frequency = frequency
        self._change_kw: dict[str, float] = {}

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        self._change_kw |= inputs.get("change_kw", {})
        crossed = self._frequency.step(now, sum(kw for _, kw in sorted(self._change_kw.items())))
        hz = self._frequency.hz
        return {"frequency_hz": hz} | (
            {"crossing": (now, hz)} if crossed else {}
        ), self._frequency.next_ms()

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._frequency.step(now, 0.0)
        return {}


class CommsPart:
    """Its outputs are named for the parts that they go to.

    `dso` is how the DSO takes its messages when it is working, and when it is resting. Telemetry
    is fetched at once only for a working DSO, but always before the network moves past its time.
    """

    def __init__(
        self, comms: Comms, clock: Clock, dso: tuple[Receivers, Receivers], telemetry_ms: int
    ) -> None:
        self._comms, self._clock, self._dso, self._telemetry_ms = comms, clock, dso, telemetry_ms
        self._dso_rests, self._last_ms, self.accepted = False, 0, 0

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        if "dso_rests" in inputs:
            self._dso_rests = _one(inputs, "dso_rests")
            self._comms.set_receivers(self._dso[self._dso_rests])
        sent, reports = _messages(inputs, "sent"), _one(inputs, "telemetry")
        if new := list(takewhile(lambda batch: batch.header[0, SENT] >= self._last_ms, reports)):
            sent.append(joined(new[::-1]))
        self._last_ms = now
        self.accepted += sum(map(len, sent))
        inboxes = self._comms.step(now, sent)
        next_ms = min(self._comms.next_ms(), self._clock.next_period_start(now))
        if not self._dso_rests:
            next_ms = min(next_ms, next_multiple(now - 1, self._telemetry_ms) + 1)
        return inboxes, next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        due, waiting = self.step(now, inputs)[0], self._comms.finish(now)
        return {"operators": [*due.get("operators", ()), *waiting.get("operators", ())]}


class OperatorsPart:
    def __init__(self, model: Operators, outbox: Outbox) -> None:
        self._model, self._outbox = model, outbox

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        if hz := _one(inputs, "frequency_hz"):
            self._model.eso.sense(now, hz)
        dso, was_resting = self._model.dso, self._model.dso.is_resting
        wake_ms = self._model.advance(now, _messages(inputs, "inbox"))
        rests = {"dso_rests": dso.is_resting} if dso.is_resting != was_resting else {}
        return _post(self._outbox) | rests, wake_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._model.finish(now, _messages(inputs, "inbox"))
        return {}
