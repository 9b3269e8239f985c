"""The readings that have reached settlement, for the half hours that are still open."""

import numpy as np

from cosim.core.arrays import Floats, Ints
from cosim.core.messages import SENDER, Messages


class MeterBook:
    """It keeps those of `meters`, in that order."""

    def __init__(self, nodes: int, meters: Ints) -> None:
        self._column = np.full(nodes, -1, np.int32)
        self._count = len(meters)
        self._column[meters] = np.arange(len(meters))
        self._kwh: dict[int, Floats] = {}
        self._first_open = 0

    def read(self, readings: Messages) -> None:
        """A reading that comes twice, or repeats a half hour, only overwrites itself."""
        column = self._column[readings.header[:, SENDER]]
        body = readings.body
        rows = np.flatnonzero(column >= 0)
        for newest in np.unique(body["period"][rows]).tolist():
            same = rows[body["period"][rows] == newest]
            kwh = np.stack([body[name].take(same, 0) for name in ("energy_kwh", "baseline_kwh")])
            for age in range(min(kwh.shape[2], newest + 1 - self._first_open)):
                if newest - age not in self._kwh:
                    self._kwh[newest - age] = np.full((2, self._count), np.nan, np.float32)
                self._kwh[newest - age][:, column[same]] = kwh[:, :, age]

    def close(self, period: int) -> tuple[Floats, Floats]:
        """Each meter's kWh, and what it would have read without orders; NaN where none came."""
        self._first_open = period + 1
        unread = np.full((2, self._count), np.nan)
        energy_kwh, unasked_kwh = self._kwh.pop(period, unread).astype(float)
        return energy_kwh, unasked_kwh
