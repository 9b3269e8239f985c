"""The frequency simulator on its own, and short events in the whole federation."""

import functools
import json

import cosim
from cosim.core.units import MINUTE
from cosim.scenarios.layers import defaults
from cosim.simulators.frequency.settings import FrequencySettings
from cosim.simulators.frequency.simulator import Frequency
from support.models import context

NO_SECONDARY = {"secondary": {"limit": 0}}
THESIS = {"demand": "22 GW", "inertia": "9 s", "disconnection": {"stages": []}}


def simulate(losses, end_ms=MINUTE, *, fine_ms=20, levels=(), area=None, files=None, **keys):
    """Step when it asks, and at the end. `area` gives the change in demand by time and frequency.

    The model's `table` gives what it recorded.
    """
    run, usual = context(), defaults(FrequencySettings)
    keys = {key: usual[key] | value if key in usual else value for key, value in keys.items()}
    losses = [{"at": f"{ms} ms", "size": f"{kw} kW"} for ms, kw in losses]
    settings = FrequencySettings(**THESIS | keys, losses=losses)
    model, now, steps, area_kw = Frequency(run, settings, fine_ms, levels, files), 0, [], 0.0
    while now <= end_ms:
        crossed = model.step(now, area_kw)
        if area:
            area_kw = area(now, model.hz, area_kw)
            model.step(now, area_kw)
        steps.append((now, crossed))
        now = min(model.next_ms(), max(end_ms, now + 1))
    model.table = lambda name: run.recorder.table(name).set_index("time")
    return model, model.table("frequency")["frequency_hz"], steps


SMALL = {"households.count": 1000, "duration": "2 min", "network.tap_control.enabled": False}


def event(scenario="low-inertia", **overrides):
    """A bundled scenario, small and short. `__` stands for a dot. Runs are shared."""
    return _event(scenario, json.dumps({k.replace("__", "."): v for k, v in overrides.items()}))


@functools.cache
def _event(scenario, overrides):
    return cosim.run(scenario, SMALL | json.loads(overrides))


def seconds(result, table):
    """A table, indexed by seconds since the start of the run."""
    rows = result.table(table)
    return rows.set_index((rows["time"] - result.clock.start).dt.total_seconds().rename("s"))
