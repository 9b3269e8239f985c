"""A user's time series, once read."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Floats, Ints


class Series(NamedTuple):
    """Times are UTC milliseconds since 1970, strictly rising."""

    times_ms: Ints
    values: Floats

    def at(self, wanted_ms: Ints, absent: float = np.nan) -> Floats:
        """The values at exactly these times."""
        rows = np.searchsorted(self.times_ms, wanted_ms).clip(max=len(self.times_ms) - 1)
        return np.where(self.times_ms[rows] == wanted_ms, self.values[rows], absent)
