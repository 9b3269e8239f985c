"""Cycles that a relay has stopped. Each resumes where it was, so its energy comes back."""

import numpy as np

from cosim.agents.households.appliances import IDLE
from cosim.agents.households.catalogue import APPLIANCES
from cosim.core.arrays import Array, Bools, Floats, Ints
from cosim.core.units import MINUTE, next_multiple

_GROUP = np.array([appliance.group for appliance in APPLIANCES])
_LENGTH = np.array([len(appliance.watts) for appliance in APPLIANCES])
_LAST = int(_LENGTH.max())
_KW = np.array([np.pad(a.watts, (0, _LAST + 1 - len(a.watts))) for a in APPLIANCES]) / 1000
_KW_MINUTES = np.cumsum(_KW, axis=1) - _KW
_CYCLE = np.dtype(
    [
        *((n, "i8") for n in ("unit", "started")),
        *((n, "f8") for n in ("age", "used", "kw")),
        ("held", "?"),
    ]
)


class Interruptions:
    """Follows only the cycles that run late, as a change to what the wheel says they draw.

    `homes` lists the homes with relays; `energy_kwh` is the change that each home's meter sees.
    """

    def __init__(self, units: Array, homes: Ints, all_homes: int) -> None:
        self._units = units
        self._watched = np.flatnonzero(np.isin(units["home"], homes))
        watched = units[self._watched]
        self._relay = _GROUP[watched["kind"]] * len(homes) + np.searchsorted(homes, watched["home"])
        self._followed = np.full(len(watched), np.iinfo(np.int32).min, dtype=np.int64)
        self._cycles = np.zeros(0, _CYCLE)
        self.energy_kwh = np.zeros(all_homes)
        self.home: Ints = np.zeros(0, np.int64)
        self.change_kw: Floats = np.zeros(0)

    def advance(self, now: int, hours: float, off: Bools) -> None:
        """`off` has a row for each group and a column for each of `homes`."""
        if not len(self.home) and not off.any():
            return
        np.add.at(self.energy_kwh, self.home, self.change_kw * hours)
        cycles, is_off = self._cycles, off.ravel()[self._relay]
        cycles["used"] += cycles["kw"] * 60 * hours
        cycles["age"] += ~cycles["held"] * 60 * hours
        cycles = np.concatenate([cycles, self._newly_held(now, is_off)])
        units = self._units[self._watched[cycles["unit"]]]
        kind, cycles["held"] = units["kind"], is_off[cycles["unit"]]
        # A late cycle changes stage between our steps, so it draws its mean up to the next minute.
        ahead = (next_multiple(now, MINUTE) - now) / MINUTE
        owed = np.maximum(_used(kind, cycles["age"] + ahead) - cycles["used"], 0)
        cycles["kw"] = ~cycles["held"] * owed / ahead
        unhindered_kw = _KW[kind, np.minimum(now // MINUTE - cycles["started"], _LAST)]
        is_live = (cycles["age"] < _LENGTH[kind]) | (owed > 1e-9)
        self._cycles, self.home = cycles[is_live], units["home"][is_live]
        self.change_kw = (cycles["kw"] - unhindered_kw)[is_live]

    def _newly_held(self, now: int, is_off: Bools) -> Array:
        rows = np.flatnonzero(is_off)
        units = self._units[self._watched[rows]]
        is_new = (units["stage"] != IDLE) & (units["started"] != self._followed[rows])
        rows, units = rows[is_new], units[is_new]
        cycles = np.zeros(len(rows), _CYCLE)
        self._followed[rows] = cycles["started"] = units["started"]
        cycles["unit"], cycles["age"] = rows, now / MINUTE - units["started"]
        cycles["used"] = _used(units["kind"], cycles["age"])
        return cycles


def _used(kind: Array, age: Floats) -> Floats:
    """The kW-minutes that a cycle has used by this age in minutes."""
    minute = np.minimum(age, _LAST).astype(np.int64)
    return np.asarray(_KW_MINUTES[kind, minute] + _KW[kind, minute] * (age - minute))
