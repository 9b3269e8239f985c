"""The traps in mosaik, with parts that do nothing else."""

import asyncio
import warnings

import pytest

from cosim import RunError
from cosim.core.units import NEVER
from cosim.federation.adapter import Wire, federate
from support.models import context
from support.runs import one_battery


class Scripted:
    def __init__(self, outputs):
        self.outputs, self.seen = outputs, []

    def step(self, now, inputs):
        self.seen.append((now, {name: list(values.values()) for name, values in inputs.items()}))
        if isinstance(outputs := self.outputs.get(now, {}), Exception):
            raise outputs
        return outputs, min((time for time in self.outputs if time > now), default=NEVER)

    def finish(self, now, inputs):
        return {}


def run(wires=(), **parts):
    simulators = {name.title(): {name: part} for name, part in parts.items()}
    federate(context(end_ms=1000).clock, simulators, wires, lambda share: None)


def test_an_event_is_delivered_once_and_a_state_holds():
    source = Scripted({0: {"demand": 5}, 10: {"sent": "a"}, 30: {"demand": 6}})
    target = Scripted({20: {}, 40: {}})
    run(
        [Wire("a", "demand", "b", "demand"), Wire("a", "sent", "b", "sent", True)],
        a=source,
        b=target,
    )
    assert target.seen == [
        (0, {"demand": [5]}),
        (11, {"demand": [5], "sent": ["a"]}),
        (20, {"demand": [5]}),
        (40, {"demand": [6]}),
    ]


def test_inputs_come_in_order_of_their_sources():
    parts = {name: Scripted({0: {"sent": name}}) for name in "zbma"}
    target = Scripted({})
    run([Wire(name, "sent", "t", "sent") for name in parts], t=target, **parts)
    assert target.seen == [(0, {"sent": list("abmz")})]


def test_a_type_error_names_its_part_and_time():
    with pytest.raises(RunError, match=r"grid failed at 2026-01-14 00:00:00\.250.*TypeError: oops"):
        run(grid=Scripted({250: TypeError("oops")}))


def test_an_empty_value_is_an_error():
    with pytest.raises(RunError, match="empty value"):
        run([Wire("a", "sent", "b", "sent")], a=Scripted({0: {"sent": None}}), b=Scripted({}))


def test_a_run_that_mosaik_cuts_short_in_silence_is_an_error(monkeypatch):
    async def gives_up(*arguments, **options):
        pass

    monkeypatch.setattr("mosaik.scheduler.run", gives_up)
    with pytest.raises(RunError, match="before the last step of a"):
        run(a=Scripted({}))


def test_it_runs_quietly_inside_an_event_loop_as_in_a_notebook(capfd):
    async def cell():
        return one_battery({"duration": "2 min"})

    show = warnings.showwarning
    assert asyncio.run(cell()).finished
    assert warnings.showwarning is show
    assert capfd.readouterr() == ("", "")
