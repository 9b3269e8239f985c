"""What a model needs in order to run outside the federation."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from cosim.core.clock import Clock
from cosim.core.context import Context
from cosim.core.moments import parse_date_time
from cosim.core.units import DAY

SHARED = Path(__file__).resolve().parents[3] / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the ../shared folder is absent")

quick = settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
"""Decorates a property test, so that it tries the same few examples every time."""


class ListRecorder:
    """Keeps rows in memory, without copying them, so that a reused buffer shows."""

    def __init__(self):
        self.parts = defaultdict(list)

    def add(self, table, /, **columns):
        self.parts[table].append(columns)

    def table(self, name):
        parts = self.parts[name]
        columns = [np.broadcast_arrays(*map(np.atleast_1d, part.values())) for part in parts]
        joined = map(np.concatenate, zip(*columns, strict=True))
        return pd.DataFrame(dict(zip(parts[0] if parts else (), joined, strict=True)))


def context(start="2026-01-14 00:00", end_ms=DAY, seed=1):
    return Context(Clock(parse_date_time(start), end_ms), seed, ListRecorder())
