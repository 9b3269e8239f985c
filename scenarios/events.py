"""A scenario's timed events, each with its key and its time as written."""

from collections.abc import Iterator
from operator import attrgetter

from cosim.core.errors import Key
from cosim.core.settings import Settings
from cosim.scenarios.schema import Scenario

_EVENTS: tuple[tuple[str, ...], ...] = (
    ("network", "outages", "start"),
    ("network", "switching", "at"),
    ("frequency", "losses", "at"),
    ("comms", "outages", "start"),
    ("supplier", "tariff", "events", "start"),
    ("ders", "outages", "start"),
    ("dso", "estimation", "wrong_readings", "start"),
)


def timed_events(scenario: Scenario) -> Iterator[tuple[Key, Settings, str]]:
    for *path, when in _EVENTS:
        for i, event in enumerate(attrgetter(".".join(path))(scenario)):
            yield (*path, i, when), event, getattr(event, when)
