"""Each model as a part of the federation: which attributes it reads, and which it writes."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain, takewhile
from numbers import Real
from typing import Any

import numpy as np

from cosim.agents.customers import Customers
from cosim.agents.ders.model import Ders
from cosim.agents.households.model import Households
from cosim.agents.metering.model import Concentrators
from cosim.agents.metering.other_traffic import OtherTraffic
from cosim.agents.operators.dso.sensors import TAP_ORDER
from cosim.agents.operators.model import Operators
from cosim.agents.static_response import Trigger
from cosim.core.arrays import frozen
from cosim.core.clock import Clock
from cosim.core.messages import OTHER_READING, SENT, Messages, Outbox, joined
from cosim.core.units import HALF_HOUR, next_multiple, round_up
from cosim.federation.adapter import Inputs, Outputs
from cosim.federation.guests import Port
from cosim.simulators.comms.simulator import Comms, Receivers
from cosim.simulators.frequency.simulator import Frequency
from cosim.simulators.grid.disconnection import Rota
from cosim.simulators.grid.simulator import Grid, Moment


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
        demand = model.advance(now, _messages(inputs, "inbox"), _one(inputs, "supplied"))
        outputs = {"demand": demand, **_post(model.siting.outbox)}
        if model.national_kw != self._national_kw:
            outputs["change_kw"] = self._national_kw = model.national_kw
        return outputs, model.next_ms()

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._model.finish(now)
        return {}


class HouseholdsPart(CustomersPart):
    def __init__(self, model: Households) -> None:
        super().__init__(model)
        self._relays = model.relays

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        if "crossing" in inputs:
            self._relays.sense(*_one(inputs, "crossing"))
        outputs, next_ms = super().step(now, inputs)
        return outputs | (
            {"reconnected": True} if self._relays.reconnected_ms == now else {}
        ), next_ms


class MeteringPart:
    """The concentrators, and the hub, where `other` traffic ends."""

    def __init__(self, model: Concentrators, other: OtherTraffic | None, outbox: Outbox) -> None:
        self._model, self._other, self._outbox = model, other, outbox

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        next_ms = self._model.advance(now, self._reports(inputs))
        return _post(self._outbox), next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._reports(inputs)
        return {}

    def _reports(self, inputs: Inputs) -> list[Messages]:
        batches = _messages(inputs, "inbox")
        for batch in batches:
            if self._other and batch.kind.startswith(OTHER_READING):
                self._other.read(batch)
        return [batch for batch in batches if batch.kind == "report"]


class DersPart(CustomersPart):
    """Guests set its `driven` ports, and are sent those that they `read`."""

    def __init__(
        self,
        model: Ders,
        trigger: Trigger,
        driven: Iterable[Port],
        read: Iterable[Port],
        has_status: bool,
    ) -> None:
        super().__init__(model)
        self._trigger, self._has_status = trigger, has_status
        self._ders, self._driven, self._read = model, list(driven), list(read)
        for port in self._driven:
            model.driven.setdefault(port.quantity, np.full(model.count, np.nan))[port.der] = 0

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        model = self._ders
        if len(voltage_pu := _one(inputs, "voltage_pu")):
            model.voltage_pu = voltage_pu
        if "crossing" in inputs and self._trigger.sense(now, _one(inputs, "crossing")[1]):
            model.orders.set_off(now, self._trigger.from_ms, self._trigger.until_ms)
        for port in self._driven:
            if (value := _one(inputs, f"set {port.attribute}")) is not None:
                if not isinstance(value, Real) or not math.isfinite(value):
                    raise ValueError(f"{port.attribute} was driven to {value!r:.60}, not a number")
                model.driven[port.quantity][port.der] = value
        outputs, next_ms = super().step(now, inputs)
        if self._has_status:
            outputs["status"] = model.status()
        return outputs | {port.attribute: self._value(port) for port in self._read}, next_ms

    def _value(self, port: Port) -> float:
        model = self._ders
        if port.quantity == "order_kw":
            return float(model.called_kw[model.enrolled == port.der].sum())
        if port.quantity == "voltage_pu":
            vm_pu = model.voltage_pu[model.siting.bus[port.der]]
            return float(np.nan_to_num(vm_pu, nan=float(model.now_ms == 0)))
        return float(getattr(model, port.quantity)[port.der])


class GridPart:
    """Its last half hour of telemetry is a state, newest first, so that it wakes nobody.

    `see` is shown each step with the DERs' status, and posts the reports. An order holds a tap
    changer for `held_ms`.
    """

    def __init__(
        self,
        grid: Grid,
        rota: Rota,
        see: Callable[[Moment, Any], None],
        outbox: Outbox,
        held_ms: int,
    ) -> None:
        self._grid, self._rota, self._see, self._held_ms = grid, rota, see, held_ms
        self._outbox, self._reports = outbox, deque[Messages]()
        self._ordered_ms: dict[int, int] = {}

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        share, was_supplied = _one(inputs, "disconnected"), self._grid.supplied
        is_news = share is not None and self._grid.disconnect(self._rota.cut(share))
        for order in chain.from_iterable(_messages(inputs, "inbox")):
            if order.sent_ms > self._ordered_ms.get(order.receiver, -1):
                self._ordered_ms[order.receiver], (relays, steps) = order.sent_ms, order.content
                self._grid.taps.hold(relays, steps, order.delivered_ms + self._held_ms)
        if now < self._grid.next_ms and not is_news:
            return {}, self._grid.next_ms
        moment = self._grid.step(now, inputs["demand"].values())
        outputs: Outputs = {"voltage_pu": frozen(moment.flow.vm_pu)}
        self._see(moment, _one(inputs, "status"))
        if reports := self._outbox.drain():
            self._reports.extendleft(reports)
            while self._reports[-1].header[0, SENT] < now - HALF_HOUR:
                self._reports.pop()
            outputs["telemetry"] = tuple(self._reports)
        if not np.array_equal(self._grid.supplied, was_supplied):
            outputs["supplied"] = frozen(self._grid.supplied)
        return outputs, self._grid.next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        return {}


class FrequencyPart:
    """For guests' sake, it also steps just before each multiple of `watched_ms`."""

    def __init__(self, frequency: Frequency, watched_ms: int | None) -> None:
        self._frequency, self._watched_ms = frequency, watched_ms
        self._change_kw: dict[str, float] = {}
        self._disconnected = 0.0

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        self._change_kw |= inputs.get("change_kw", {})
        change_kw = sum(kw for _, kw in sorted(self._change_kw.items()))
        crossed = self._frequency.step(now, change_kw, "reconnected" in inputs)
        if "held_kw" in inputs:
            self._frequency.hold(_one(inputs, "held_kw"))
        hz, next_ms = self._frequency.hz, self._frequency.next_ms()
        if self._watched_ms:
            next_ms = min(next_ms, next_multiple(now + 1, self._watched_ms) - 1)
        outputs: Outputs = {"frequency_hz": hz} | ({"crossing": (now, hz)} if crossed else {})
        if self._frequency.disconnected != self._disconnected:
            outputs["disconnected"] = self._disconnected = self._frequency.disconnected
        return outputs, next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._frequency.step(now, 0.0)
        return {}


class CommsPart:
    """Its outputs are named for the parts that they go to.

    `dso` is how the DSO takes its messages when it is working, and when it is resting. Telemetry
    takes `least_ms` or more to reach it. So it is fetched only when a working DSO could first take
    it, but always before the network moves past its time.
    """

    def __init__(
        self,
        comms: Comms,
        clock: Clock,
        dso: tuple[Receivers, Receivers],
        telemetry_ms: int,
        least_ms: int,
    ) -> None:
        self._comms, self._clock, self._dso = comms, clock, dso
        self._telemetry_ms, self._least_ms = telemetry_ms, max(least_ms, 1)
        self._dso_rests, self._last_ms, self.accepted = False, 0, 0

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        if "dso_rests" in inputs:
            self._dso_rests = _one(inputs, "dso_rests")
            self._comms.set_receivers(self._dso[self._dso_rests])
        sent, reports = _messages(inputs, "sent"), _one(inputs, "telemetry")
        new = list(takewhile(lambda batch: batch.header[0, SENT] >= self._last_ms, reports))[::-1]
        for kind in dict.fromkeys(batch.kind for batch in new):
            sent.append(joined([batch for batch in new if batch.kind == kind]))
        self._last_ms = now
        self.accepted += sum(map(len, sent))
        inboxes = self._comms.step(now, sent)
        # A substation that sums reports has the metering inbox, for its tap changers' orders too.
        if orders := [batch for batch in inboxes.get("metering", ()) if batch.kind == TAP_ORDER]:
            inboxes["grid"] = orders
        next_ms = min(self._comms.next_ms(), self._clock.next_period_start(now))
        if not self._dso_rests:
            arrives_ms = next_multiple(now - 1, self._telemetry_ms) + self._least_ms
            next_ms = min(next_ms, round_up(arrives_ms, self._dso[0].step_ms))
        return inboxes, next_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        due, waiting = self.step(now, inputs)[0], self._comms.finish(now)
        return {
            name: due.get(name, []) + waiting.get(name, []) for name in ("operators", "metering")
        }


class OperatorsPart:
    def __init__(self, model: Operators, outbox: Outbox) -> None:
        self._model, self._outbox, self._held_kw = model, outbox, math.inf

    def step(self, now: int, inputs: Inputs) -> tuple[Outputs, int]:
        if hz := _one(inputs, "frequency_hz"):
            self._model.eso.sense(now, hz)
        dso, was_resting = self._model.dso, self._model.dso.is_resting
        wake_ms = self._model.advance(now, _messages(inputs, "inbox"))
        outputs, picture = _post(self._outbox), self._model.eso.picture
        if dso.is_resting != was_resting:
            outputs["dso_rests"] = dso.is_resting
        if picture and picture.held_kw != self._held_kw:
            outputs["held_kw"] = self._held_kw = picture.held_kw
        return outputs, wake_ms

    def finish(self, now: int, inputs: Inputs) -> Outputs:
        self._model.finish(now, _messages(inputs, "inbox"))
        return {}
