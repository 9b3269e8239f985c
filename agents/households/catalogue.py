"""The appliances of Samarakoon (2012, chapter 5), when they start, and the rest of a home."""

from typing import NamedTuple

import numpy as np

from cosim.agents.shapes import spread, week
from cosim.core.arrays import Floats
from cosim.core.clock import WEEK_MINUTES

UK_HOMES_THOUSANDS = 27_000
HABIT_MINUTES = 60  # assumed: each home runs its day up to this much early or late
SIZES, SIZE_SHARES = (0.65, 1.0, 1.45), (0.3, 0.4667, 0.2333)  # assumed; the mean is one

# Fitted: % of homes at each activity, from the CREST model of the UK Time Use Survey 2000.
_COOKING = week(
    "0.3 0.1 0.1 0.1 0.3 1.1 5.1 12.2 9.5 7 4.6 5.9 "
    "10.2 7.7 5.5 7.7 16.1 23.6 19.7 11.7 7 5.2 3.4 1.2",
    "0.4 0.2 0.1 0.1 0.3 0.6 2 6.3 11.5 11.9 9.8 10.5 "
    "15.5 12.4 8.6 7.6 13.6 19.2 16.8 10.2 6 4.1 2.9 1.4",
)
_LAUNDRY = week(
    "0 0 0 0 0 0.1 0.3 0.9 1.6 2.1 2.1 1.9 1.5 1.1 1.2 1.2 1.3 0.9 0.9 0.7 0.6 0.5 0.3 0.1",
    "0 0 0 0 0 0 0.1 0.7 1.4 2.4 2.8 2.8 2 1.6 1.4 1.1 1.5 1.1 0.7 0.7 0.6 0.5 0.2 0.1",
)
_DRYING = np.roll(_LAUNDRY, 42)  # one wash later
_DISHES = np.roll(_COOKING, 90)  # assumed: the survey lacks dish washing
_EVENLY = np.ones(WEEK_MINUTES)

# Fitted: kW for Elexon's profile class 1 (Electricity Association, 1997).
_WINTER_KW = week(
    ".31 .24 .21 .21 .21 .23 .35 .57 .59 .51 .48 .47 "
    ".49 .46 .45 .5 .71 .91 .92 .86 .79 .74 .63 .45",
    ".36 .28 .23 .21 .21 .22 .28 .39 .51 .58 .63 .65 "
    ".68 .64 .58 .59 .72 .87 .9 .86 .79 .73 .62 .47",
)
_SUMMER_KW = week(
    ".27 .21 .2 .19 .19 .21 .27 .38 .41 .4 .39 .38 .4 .36 .35 .36 .46 .53 .51 .47 .49 .56 .51 .38",
    ".3 .23 .21 .2 .2 .2 .23 .32 .39 .44 .47 .48 .5 .46 .4 .4 .44 .49 .48 .47 .49 .52 .49 .39",
)

COLD, WET, COOKING = range(3)
"""The thesis's groups I to III."""


class Appliance(NamedTuple):
    name: str
    group: int
    cycle: tuple[tuple[int, int], ...]
    """Watts and minutes for each stage."""
    starts_a_day: float
    stock_thousands: int
    habit: Floats

    @property
    def share(self) -> float:
        return self.stock_thousands / UK_HOMES_THOUSANDS

    @property
    def watts(self) -> Floats:
        """For each minute of the cycle."""
        return np.array([watts for watts, minutes in self.cycle for _ in range(minutes)], float)

    @property
    def starts(self) -> Floats:
        """The chance of a start in each minute of the week, in a home of the middle size."""
        return np.asarray(self.habit * (7 * self.starts_a_day / self.habit.sum()))


_WASH, _DRY = ((2150, 12), (210, 24), (450, 6)), ((2500, 72),)
_DISHWASH = ((1800, 18), (220, 18), (1800, 6), (220, 12))
APPLIANCES = (
    Appliance("fridge", COLD, ((110, 12), (0, 24)), 25, 9_914, _EVENLY),
    Appliance("upright freezer", COLD, ((155, 12), (0, 12)), 28, 8_115, _EVENLY),
    Appliance("chest freezer", COLD, ((190, 12), (0, 12)), 24, 4_181, _EVENLY),
    Appliance("fridge-freezer", COLD, ((190, 12), (0, 12)), 32, 18_220, _EVENLY),
    Appliance("tumble dryer", WET, _DRY, 0.34, 11_860, _DRYING),
    Appliance("washer", WET, _WASH, 1.02, 21_082, _LAUNDRY),
    Appliance("dishwasher", WET, _DISHWASH, 1.11, 9_646, _DISHES),
    Appliance("washer-dryer", WET, _WASH + _DRY, 0.44, 4_105, _LAUNDRY),
    Appliance("hob", COOKING, ((1050, 12), (525, 18), (220, 12)), 1.77, 12_079, _COOKING),
    Appliance("oven", COOKING, ((2100, 24), (700, 6), (1440, 6), (0, 6)), 0.5, 16_923, _COOKING),
)

GROUP_OF_KIND = np.array([appliance.group for appliance in APPLIANCES])
LONGEST_CYCLE = max(len(appliance.watts) for appliance in APPLIANCES)
CYCLE_KW = (
    np.array([np.pad(a.watts, (0, LONGEST_CYCLE + 1 - len(a.watts))) for a in APPLIANCES]) / 1000
)
"""For each kind, and each minute from its start."""

_SHIFTS = np.full(2 * HABIT_MINUTES + 1, 1 / (2 * HABIT_MINUTES + 1))
_UNSHIFTED_KW = (
    sum(a.share * spread(a.starts, a.watts) for a in APPLIANCES if a.group == group) / 1000
    for group in (COLD, WET, COOKING)
)
GROUP_KW = np.array([spread(np.asarray(kw), _SHIFTS, -HABIT_MINUTES) for kw in _UNSHIFTED_KW])
"""What each group of appliances draws in the mean home."""
APPLIANCE_KW = GROUP_KW.sum(axis=0)
REST_KW = (_WINTER_KW - APPLIANCE_KW, _SUMMER_KW - APPLIANCE_KW)
"""Lighting, electronics and in-line heating, in winter and in summer."""
