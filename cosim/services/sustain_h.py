"""The rules of Sustain-H, in which homes keep under a target at set times on every weekday.

Published values are from Everoze for Western Power Distribution, "Sustain-H Service: Guidelines
for Participants", 2020.
"""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date
from typing import overload

import numpy as np

from cosim.core.arrays import Floats

# Published.
WINDOWS = {"morning": (480, 720), "evening": (960, 1200)}
"""From and to, in minutes of London clock time."""
SEASONS = {"winter": (11, 12, 1, 2), "summer": (3, 4, 5, 6, 7)}
PRICE_GBP_KW = 1.80
LEAST_CAPACITY_KW = 10.0
FULL_SCORE_RATIO = 0.95
_PENALTY_SLOPE = 3

Profile = Mapping[str, float]
"""The diversified kW of one home, charger and so on, as a mean over a window."""

PROFILED = ("homes", "chargers", "heat_pumps")
PUBLISHED_PERIOD = ("winter", "evening")
# The other three are fitted: the published kW times the ratio of that window to a winter evening
# in public data. docs/settlement.md gives the working.
_DIVERSIFIED_KW = {
    PUBLISHED_PERIOD: (1.0, 0.6, 5.6),
    ("winter", "morning"): (0.61, 0.17, 5.5),
    ("summer", "morning"): (0.49, 0.17, 1.6),
    ("summer", "evening"): (0.66, 0.6, 1.7),
}


def season_of(day: date) -> str | None:
    return next((season for season, months in SEASONS.items() if day.month in months), None)


def delivery_days(year: int, month: int) -> list[date]:
    """Every weekday of a month in season, bank holidays too."""
    days = (date(year, month, n + 1) for n in range(monthrange(year, month)[1]))
    return [day for day in days if day.weekday() < 5 and season_of(day)]


def change_starts(asked: date) -> date:
    """A change to a portfolio counts from the first of the next month."""
    return date(asked.year + asked.month // 12, asked.month % 12 + 1, 1)


def profile(season: str, window: str, own: Profile | None = None) -> dict[str, float]:
    """The defaults, with what the user has in their place."""
    kw = dict(zip(PROFILED, _DIVERSIFIED_KW[season, window], strict=True)) | dict(own or {})
    # Published: a hybrid burns gas in winter. Assumed: in summer it runs as any other heat pump.
    kw.setdefault("hybrid_heat_pumps", 0.0 if season == "winter" else kw["heat_pumps"])
    return kw


def baseline_parts_kw(
    counts: Mapping[str, float], each_kw: Profile, asset_meters: bool = False
) -> dict[str, float]:
    """What each technology adds. A battery adds nothing, nor a home that its meters do not see."""
    unseen = ("batteries", "homes") if asset_meters else ("batteries",)
    return {name: 0.0 if name in unseen else n * each_kw[name] for name, n in counts.items()}


def baseline_kw(
    season: str,
    window: str,
    homes: float,
    chargers: float,
    heat_pumps: float,
    hybrid_heat_pumps: float = 0,
    *,
    asset_meters: bool = False,
) -> float:
    """With the default profile."""
    kw = profile(season, window)
    counts = dict(zip(kw, (homes, chargers, heat_pumps, hybrid_heat_pumps), strict=True))
    return sum(baseline_parts_kw(counts, kw, asset_meters).values())


@overload
def score(ratio: float) -> float: ...
@overload
def score(ratio: Floats) -> Floats: ...
def score(ratio: float | Floats) -> float | Floats:
    """A day's score, from (baseline - highest half hour) / capacity. NaN stays NaN."""
    short = np.maximum(FULL_SCORE_RATIO - _PENALTY_SLOPE * (FULL_SCORE_RATIO - ratio), 0)
    # The score jumps at 0.95, and a day that is exactly there must not fall by a rounding error.
    scores = np.where(np.round(ratio, 9) >= FULL_SCORE_RATIO, 1.0, short)
    return scores if scores.ndim else float(scores)


def payment_gbp(
    capacity_kw: float, mean_score: float, derating: float = 1.0, price_gbp_kw: float = PRICE_GBP_KW
) -> float:
    """For one month of one window."""
    return price_gbp_kw * capacity_kw * mean_score * derating
