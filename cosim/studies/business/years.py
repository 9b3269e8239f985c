"""Whole years of half-hourly demand for a business case, with their triad warnings."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Bools, Floats, Ints
from cosim.core.units import HALF_HOUR, TIME
from cosim.core.words import counted, listed
from cosim.input.arguments import one_of, require
from cosim.input.demand_file import joined, read_demands
from cosim.input.load_file import is_national, spike_share
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import Reading
from cosim.input.series.series import Series
from cosim.input.tables.times import days_of, from_london, midnights_ms, moment
from cosim.input.text_file import read_bytes
from cosim.planning.business_calls import PAYBACK_STEPS
from cosim.studies.business.terms import Terms

_LEAST_KNOWN = 0.9  # assumed: the share of a year's half hours that it needs
# A year that holds a whole winter can start in any of these. Network charges run from April.
_FIRST_MONTHS = (4, 3, 5, 6, 7, 8, 9, 10, 11)


class Demand(NamedTuple):
    kw: Series
    """The substation's, or else the nation's, which then gives only the shape."""
    place: str
    is_local: bool
    national_files: list[Path]
    national_column: str


class Winter(NamedTuple):
    first_year: int
    warnings_ms: Ints
    """The start of each half hour that is warned."""
    caught: int


class Year(NamedTuple):
    """It runs an hour past its end, with no demand, for the payback of its last calls."""

    name: str
    times_ms: Ints
    kw: Floats
    """NaN in the gaps."""
    warned: Bools
    caught: int = 0

    @property
    def peak_kw(self) -> float:
        return float(np.nanmax(self.kw))

    @property
    def known_share(self) -> float:
        return float(np.mean(~np.isnan(self.kw[:-PAYBACK_STEPS])))


def read_demand(terms: Terms, notes: list[str]) -> Demand:
    """NESO's files are known by their headings. Any others are one substation's readings."""
    national = [path for path in terms.demand if is_national(path)]
    if local := [path for path in terms.demand if path not in national]:
        how = Reading(terms.unit, terms.zone, terms.stamps, terms.column, terms.sheet)
        parts = [_half_hourly(path, how, notes) for path in local]
        places = list(map(str, local))
        return Demand(joined(parts, places), listed(places), True, national, "ND")
    for key in ("unit", "zone", "stamps", "sheet"):
        fault = "is for a substation's readings, and the demand is NESO's. Leave it out."
        require(f"--{key}", getattr(terms, key) is None, fault)
    column = one_of("--column", terms.column or "ND", ("nd", "tsd")).upper()
    kw = read_demands([(read_bytes(path), str(path)) for path in national], column, notes=notes)
    return Demand(kw, listed(map(str, national)), False, national, column)


def whole_years(demand: Demand, notes: list[str]) -> list[Year]:
    """Counted from the first day, or from 1 January if that gives as many."""
    first, last = (moment(ms).date() for ms in demand.kw.times_ms[[0, -1]])
    choices = [
        [year for year in _years_from(start, last, demand.kw) if year.known_share >= _LEAST_KNOWN]
        for start in (date(first.year, 1, 1), first.replace(day=min(first.day, 28)))
    ]
    years = max(choices, key=lambda years: (len(years), sum(y.known_share for y in years)))
    fault = (
        f"has no whole year of demand. It covers {days_of(demand.kw.times_ms)}, and calls are "
        f"counted over twelve months with {_LEAST_KNOWN:.0%} of their half hours. Add the rest."
    )
    require(demand.place, years, fault)
    _check(years, demand, notes)
    unused_ms = np.setdiff1d(demand.kw.times_ms, np.concatenate([y.times_ms for y in years]))
    if len(unused_ms):
        notes.append(f"Demand that makes no whole year is not used: {days_of(unused_ms)}.")
    return years


def winter_years(
    demand: Demand, winters: Sequence[Winter], whole: bool, notes: list[str]
) -> list[Year]:
    """The twelve months around each winter. Only a cap needs the `whole` of them."""
    years = []
    for winter in winters:
        choices = [_year(date(winter.first_year, m, 1), demand.kw) for m in _FIRST_MONTHS]
        year = max(choices, key=lambda year: round(year.known_share, 2))
        warned = np.isin(year.times_ms, winter.warnings_ms)
        has_calls = not warned.any() or not np.isnan(year.kw[warned]).all()
        if year.known_share >= _LEAST_KNOWN if whole else has_calls:
            years.append(year._replace(warned=warned, caught=winter.caught))
        else:
            notes.append(
                f"{year.name} is left out, as there is too little of it in {demand.place}."
            )
    fault = (
        f"covers {days_of(demand.kw.times_ms)}, which leaves out much of the twelve months around "
        f"the triads of {listed(_name(date(w.first_year, 4, 1)) for w in winters)}. Add the rest."
    )
    if whole or demand.is_local:
        require(demand.place, years, fault)
        _check(years, demand, notes)
    return years


def _half_hourly(path: Path, how: Reading, notes: list[str]) -> Series:
    meters = read_meters(path, how)
    step_ms = meters.step_ms
    notes += [f"{path.name}: {note}" for note in (meters.sentence(), *meters.notes)]
    fault = f"has a reading every {TIME.format(step_ms)}. Give half hours, parts of them or hours."
    require(str(path), HALF_HOUR % step_ms == 0 or step_ms == 2 * HALF_HOUR, fault)
    if step_ms > HALF_HOUR:
        notes.append(f"{path.name}: each hour stands for both its halves, which may hide peaks.")
    kw = meters.half_hours()
    fault = "has no whole half hour on the clock's hours and half hours. Check its times."
    require(str(path), len(kw.values) and not (kw.times_ms % HALF_HOUR).any(), fault)
    return kw


def _years_from(start: date, last: date, kw: Series) -> Iterator[Year]:
    return (_year(start.replace(year=year), kw) for year in range(start.year, last.year + 1))


def _year(start: date, kw: Series) -> Year:
    first_ms, end_ms = from_london(midnights_ms([start, start.replace(year=start.year + 1)]))[0]
    times_ms = np.arange(first_ms, end_ms + PAYBACK_STEPS * HALF_HOUR, HALF_HOUR)
    within = np.where(times_ms < end_ms, kw.at(times_ms), np.nan)
    return Year(_name(start), times_ms, within, np.zeros(len(times_ms), bool))


def _name(start: date) -> str:
    return str(start.year) + f"-{(start.year + 1) % 100:02}" * (start != date(start.year, 1, 1))


def _check(years: Sequence[Year], demand: Demand, notes: list[str]) -> None:
    for year in years:
        fault = f"never imports in {year.name}, so it has no peak. Give demand as positive."
        require(demand.place, year.peak_kw > 0, fault)
        gaps_ms = year.times_ms[:-PAYBACK_STEPS][np.isnan(year.kw[:-PAYBACK_STEPS])]
        if len(gaps_ms):
            notes.append(
                f"{year.name} lacks {counted(len(gaps_ms), 'half hour')} of demand, taken to need "
                f"no call: {days_of(gaps_ms)}."
            )
        step = int(np.nanargmax(year.kw))
        if above := spike_share(year.kw):
            notes.append(
                f"The peak of {year.name}, at {moment(year.times_ms[step]):%Y-%m-%d %H:%M}, is "
                f"{above:.0%} above the half hours beside it. It sets the cap, "
                "so remove it if it is a fault or a transfer of load."
            )
