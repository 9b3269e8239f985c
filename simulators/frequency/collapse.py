"""The error that ends a run whose frequency leaves its range, and what that says."""

from collections.abc import Mapping

from cosim.core.errors import RunError
from cosim.core.units import SECOND
from cosim.core.words import duration
from cosim.simulators.frequency.busbar import NOMINAL_HZ

COLLAPSE_HZ = (47.0, 52.0)  # generators disconnect outside this range, and the model means nothing
COLLAPSED = "The system collapsed"
"""Begins the error, which is all that a study keeps of it."""


class CollapseError(RunError):
    """The frequency left the range in which generators stay connected."""

    time_ms: int
    limit_hz: float


def recorded_collapse(hz: float, when: str) -> str:
    return f"The recorded frequency {_crossing(hz)} at {when}, where generators disconnect."


def modelled_collapse(
    hz: float, when: str, outside_ms: int, lost_kw: float, answers_kw: Mapping[str, float]
) -> str:
    """`outside_ms` is the time since it left its operational limits."""
    given = [f"{kw / 1000:,.0f} MW from {who}" for who, kw in answers_kw.items() if abs(kw) >= 500]
    cause = "too little, or too late" if hz < NOMINAL_HZ else "more than was needed"
    return (
        f"{COLLAPSED} at {when}: the frequency {_crossing(hz)}, where generators "
        f"disconnect, {duration(outside_ms / SECOND)} after it left its "
        f"operational limits. {lost_kw / 1000:,.0f} MW of generation had "
        f"been lost, and the response was {cause}: {'; '.join(given) or 'none'}. Look at "
        "frequency.losses, frequency.inertia and the response that is held."
    )


def _crossing(hz: float) -> str:
    low_hz, high_hz = COLLAPSE_HZ
    return f"fell below {low_hz:g} Hz" if hz < NOMINAL_HZ else f"rose above {high_hz:g} Hz"
