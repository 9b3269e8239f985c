"""Studies whose answers are known. The plug-in records a figure that is a formula and noise."""

import json
from pathlib import Path

import pandas as pd

from support.runs import as_json

PLUGIN = """
import os, pathlib, time
from cosim.agents.policies import SupplierPolicy, register

runs_seen = []

@register("formula")
class Formula(SupplierPolicy):
    x: float = 0.0
    slope: float = 2.0
    bend: float = 0.0
    bad: str = ""

    def price(self, view):
        print("pricing")
        runs_seen.append(self)
        noise = self.random.normal()
        self.record("noise", noise)
        self.record("y", self.slope * self.x + self.bend * self.x**2 + noise)
        self.record("runs_seen", len(runs_seen))
        if self.x == 2 and self.bad == "raises" and noise < 0:
            raise KeyError("no tariff")
        if self.x == 2 and self.bad == "exits" and noise < 0:
            os._exit(3)
        if self.x == 2 and (marker := os.environ.get("STALL")):
            pathlib.Path(marker).write_text(str(os.getpid()))
            time.sleep(600)
"""
SCENARIO = {
    "duration": "1 s",
    "households": {"count": 20},
    "network": {
        "generic": {"feeders": 1, "buses_per_feeder": 1},
        "tap_control": {"enabled": False},
    },
    "supplier": {"policy": "formula"},
}
X, Y = "supplier.parameters.x", "policy_y"
FILES = ("tiny.yaml", "--plugin", "formula.py")


def write_inputs():
    Path("formula.py").write_text(PLUGIN)
    Path("tiny.yaml").write_text(json.dumps(SCENARIO))


def study(kind, *arguments, code=0):
    return as_json(kind, *FILES, "--workers", 0, *arguments, code=code)


def runs_of(folder):
    return pd.read_parquet(Path(folder, "runs.parquet"))
