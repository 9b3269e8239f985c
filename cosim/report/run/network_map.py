"""What the page needs to draw the network at each stop of the map's time slider."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from cosim.core.moments import LONDON
from cosim.report.run.map_layout import places
from cosim.report.run.voltage_limits import VoltageLimits
from cosim.results.folder import RunFolder

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "lv_bus"),
}
_MOST_STOPS, _MOST_READINGS = 1440, 750_000
_NO_READING = 0xFFFF
_LOADING_STEPS, _VOLTAGE_STEPS = 10, 10_000
"""Readings are packed in two bytes, as this many steps to a per cent and to a pu."""


def network_map(
    run: RunFolder, network: pd.DataFrame, net: Any, limits: VoltageLimits
) -> dict[str, Any]:
    """`network` is that table of the run."""
    buses, branches = run.elements_at(network["time"].iat[0])
    recorded = run.table("buses", ("bus", "==", buses["bus"].iat[0]))["time"]
    steps = network.set_index("time").loc[recorded]
    most = np.clip(_MOST_READINGS // (len(buses) + len(branches)), 2, _MOST_STOPS)
    steps = steps.iloc[_stops(_severity(steps), most)]
    then = ("time", "in", list(steps.index))
    loading = run.table("branches", then)["loading_percent"].to_numpy()
    voltage = _voltages(run, then)

    ends = pd.concat(
        {t: net[t][list(columns)].set_axis(["a", "b"], axis=1) for t, columns in _ENDS.items()}
    )
    branches = branches.join(ends, on=["element", "index"])
    place, is_to_scale = places(net, branches)
    # Near the origin, as the page keeps only seven digits.
    at = (place - place.mean()).loc[buses["bus"]].to_numpy()
    a, b = (pd.Index(buses["bus"]).get_indexer(branches[end]) for end in "ab")
    # Branches in parallel bow apart, so that each can be seen.
    pair = branches.groupby(["a", "b"])
    bow = (pair.cumcount() - (pair["a"].transform("size") - 1) / 2).to_numpy()
    names = net.bus["name"].loc[buses["bus"]].astype("string").fillna("")
    return {
        "times": _labels(steps.index),
        "recorded": len(recorded),
        "worst": int(_severity(steps).argmax()),
        "solved": steps["converged"].astype(int),
        "peaks": steps["max_loading_percent"].round(1),
        "toScale": is_to_scale,
        "buses": {
            "name": [
                f"bus {i}" if n in ("", str(i)) else f"{n} (bus {i})" for i, n in names.items()
            ],
            "x": at.real,
            "y": at.imag,
            "low": limits.low_pu,
            "high": limits.high_pu,
            "sources": np.flatnonzero(buses["bus"].isin(net.ext_grid["bus"])),
        },
        "branches": {"name": branches["name"], "a": a, "b": b, "bow": bow},
        "loading": _packed(loading, _LOADING_STEPS),
        "voltage": _packed(voltage, _VOLTAGE_STEPS),
    }


def _severity(steps: pd.DataFrame) -> Any:
    """Any overload ranks above a voltage outside its limits, and that above a loss of supply."""
    loading = steps["max_loading_percent"].fillna(0).to_numpy()
    off_pu = (steps[["min_voltage_pu", "max_voltage_pu"]] - 1).abs().max(axis=1).fillna(0)
    outside = steps["outside_voltage"].fillna("").astype(bool)
    ranks = [loading > 100, outside, steps["unsupplied_kw"] > 0, ~steps["converged"]]
    return np.select(ranks, [1000 + loading, 500 + off_pu, 300 + loading, 200], loading)


def _stops(severity: Any, most: int) -> list[int]:
    """The worst step in each of that many equal spans, so that thinning hides no peak."""
    spans = np.array_split(np.arange(len(severity)), min(most, len(severity)))
    return [span[severity[span].argmax()] for span in spans]


def _voltages(run: RunFolder, then: tuple[str, str, Any]) -> Any:
    """Zero without supply. Of three phases, the one that is furthest from 1 pu."""
    buses = run.table("buses", then)
    vm_pu = buses["vm_pu"].to_numpy()
    if run.phases == 3:
        each = run.table("bus_phases", then).filter(like="vm_").to_numpy()
        vm_pu = each[np.arange(len(each)), np.abs(each - 1).argmax(axis=1)]
    return np.where(buses["supplied"], vm_pu, 0)


def _labels(times: Any) -> list[str]:
    """The zone tells apart the two hours that share a name when the clocks go back."""
    clock = "%H:%M" + ":%S" * bool(times.second.any() or times.microsecond.any())
    return [
        f"{time:%a %d %b, {clock}}{f'.{time:%f}'[:4] * bool(time.microsecond)} {time:%Z}"
        for time in times.tz_convert(LONDON).to_pydatetime()
    ]


def _packed(values: Any, steps: int) -> dict[str, Any]:
    whole = np.clip(np.round(values * steps), 0, _NO_READING - 1)
    content = np.nan_to_num(whole, nan=_NO_READING).astype("<u2").tobytes()
    return {"base64": b64encode(content).decode(), "steps": steps, "none": _NO_READING}
