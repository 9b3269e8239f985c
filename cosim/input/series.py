"""A user's time series, once read."""

from typing import NamedTuple

from cosim.core.arrays import Floats, Ints


class Series(NamedTuple):
    """Times are UTC milliseconds since 1970, strictly rising."""

    times_ms: Ints
    values: Floats
