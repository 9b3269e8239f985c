"""The conventional wiring: mosaik-pandapower-2, with one entity and one Mesa agent for each home.

A home only works out a profile and sends its P and Q. Nothing comes back to it, and there is no
communication network, frequency model, market or recording.
"""

import math
import time
from typing import Any

import mesa
import mosaik
import mosaik_api_v3

STEP_S = 60
step_times: list[float] = []


class Home(mesa.Agent):
    p_mw = q_mvar = 0.0

    def step(self) -> None:
        self.p_mw = 0.0006 + 0.0003 * math.sin(self.model.steps / 229 + self.unique_id)
        self.q_mvar = 0.29 * self.p_mw


class Street(mesa.Model):
    def step(self) -> None:
        self.agents.do("step")


class Homes(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        models = {"Home": {"public": True, "params": [], "attrs": ["p_mw", "q_mvar"]}}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": models})
        self.street = Street(rng=1)
        self.homes: dict[str, Home] = {}

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        self.homes = {f"home-{i}": Home(self.street) for i in range(num)}
        return [{"eid": eid, "type": model} for eid in self.homes]

    def step(self, time_s: int, inputs: Any, max_advance: int) -> int:
        step_times.append(time.perf_counter())
        self.street.step()
        return time_s + STEP_S

    def get_data(self, outputs: Any) -> Any:
        return {eid: {"p_mw": h.p_mw, "q_mvar": h.q_mvar} for eid, h in self.homes.items()}


def seconds_a_minute(net: Any, home_buses: list[int], minutes: int) -> float:
    """Set-up and the first two steps, in which pandapower compiles, are not counted."""
    config = {
        "Grid": {"python": "mosaik_components.pandapower:Simulator"},
        "Homes": {"python": f"{__name__}:Homes"},
    }
    with mosaik.World(config, skip_greetings=True, configure_logging=False) as world:
        grid = world.start("Grid", step_size=STEP_S).Grid(net=net)
        buses = {child.eid: child for child in grid.children}
        homes = world.start("Homes").Home.create(len(home_buses))
        for home, bus in zip(homes, home_buses, strict=True):
            world.connect(
                home, buses[f"Bus-{bus}"], ("p_mw", "P_load[MW]"), ("q_mvar", "Q_load[MVar]")
            )
        world.run(until=(minutes + 3) * STEP_S, print_progress=False)
    return (step_times[-1] - step_times[2]) / minutes
