"""The tariff's prices, triad warnings and sites' measured responses, from a scenario's files."""

from typing import NamedTuple

import numpy as np

from cosim.agents.sites.settings import KINDS
from cosim.core.arrays import Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, HALF_HOUR
from cosim.core.words import counted
from cosim.input.demand_file import demand_csv, half_hours, joined, read_demand
from cosim.input.response_file import read_site_responses, responses_csv
from cosim.input.series.series import Series
from cosim.input.tariff_file import read_tariff, tariff_csv
from cosim.scenarios.copies import Copies
from cosim.scenarios.national import first_in_file_ms, read_noting
from cosim.scenarios.schema import Scenario
from cosim.services import triads as rules


class Triads(NamedTuple):
    """Within the run."""

    warnings_ms: Ints
    periods: frozenset[int]


NO_TRIADS = Triads(np.zeros((0, 2), np.int64), frozenset())


def planned_prices(scenario: Scenario, copies: Copies, key: str) -> Floats | None:
    tariff, clock = scenario.supplier.tariff, scenario.clock()
    if tariff.file is None and not tariff.events:
        return None
    if not tariff.share:
        copies.notes.append("No home hears the tariff's prices, as supplier.tariff.share is 0.")
    prices = np.full(clock.periods, tariff.normal_gbp_mwh)
    levels = tariff.levels_gbp_mwh
    if tariff.file is not None:
        series, notes = copies.read(_tariff, tariff.file, tuple(levels.items()), tariff.zone)
        first_ms = first_in_file_ms(clock, tariff.date)
        remedy = "choose the file's day with supplier.tariff.date"
        found = half_hours(series, first_ms, clock.periods, tariff.file, "price", remedy)
        prices = found.values
        copies.contents[key] = tariff_csv(found)
        copies.notes.extend(f"{key}: {note}" for note in notes)
    for number, event in enumerate(tariff.events):
        first, late_ms = divmod(clock.resolve(event.start) - clock.period_start(0), HALF_HOUR)
        if late_ms:
            where = ("supplier", "tariff", "events", number, "start")
            raise InputError(Problem(f'"{event.start}" is not on a half hour. Round it.', where))
        last = first + event.duration_ms // HALF_HOUR
        prices[max(first, 0) : max(last, 0)] = levels[event.price]
    return prices


def _tariff(
    data: bytes, place: str, levels: tuple[tuple[str, float], ...], zone: str | None
) -> tuple[Series, list[str]]:
    return read_tariff(data, place, dict(levels), zone)


def triads(scenario: Scenario, copies: Copies, key: str) -> Triads:
    """The warnings know each day's demand, as the published method does."""
    settings, clock = scenario.triads, scenario.clock()
    if not settings.file:
        return NO_TRIADS
    parts = [read_noting(copies, read_demand, path, settings.column) for path in settings.file]
    times_ms, kw = joined(parts, settings.file)
    days_ms = [*range(0, clock.end_ms, DAY), clock.end_ms - 1]
    winters = {rules.winter_of(clock.epoch_ms + time_ms) for time_ms in days_ms}
    is_used = np.zeros(len(kw), dtype=bool)
    spans_ms = [NO_TRIADS.warnings_ms]
    found_ms = []
    for year in sorted(filter(None, winters)):
        first_ms, end_ms = rules.winter_span(year)
        rows = (first_ms - (rules.DAYS_BEATEN + 1) * DAY <= times_ms) & (times_ms < end_ms)
        winter = times_ms[rows], kw[rows]
        name = f"November {year} to February {year + 1}"
        lacking = (end_ms - first_ms) // HALF_HOUR - int((winter[0] >= first_ms).sum())
        if lacking >= DAY // HALF_HOUR:
            fault = f"lacks {lacking:,} half hours of {name}, so its triads are unknown. "
            raise InputError(Problem(f"{fault}Give a file for each year, in a list."))
        if lacking:
            copies.notes.append(f"triads.file lacks {counted(lacking, 'half hour')} of {name}.")
        trigger_kw = settings.trigger_kw or rules.tune_trigger(*winter, settings.warnings)
        spans_ms.append(rules.warnings(*winter, trigger_kw) - clock.epoch_ms)
        found_ms += (rules.find_triads(*winter) - clock.epoch_ms).tolist()
        is_used |= rows
    if not is_used.any():
        raise InputError(Problem("is of no use, as the run is not in November to February."))
    copies.contents[key] = demand_csv(Series(times_ms[is_used], kw[is_used]), settings.column)
    warnings_ms = np.concatenate(spans_ms)
    warnings_ms = warnings_ms[(warnings_ms[:, 0] >= 0) & (warnings_ms[:, 1] <= clock.end_ms)]
    if not len(warnings_ms):
        copies.notes.append("No triad warning falls within the run. `cosim triads` lists them.")
    return Triads(warnings_ms, frozenset(map(clock.period, found_ms)))


def site_responses(scenario: Scenario, copies: Copies, key: str) -> dict[str, Floats]:
    if scenario.sites.events is None:
        return {}
    responses = copies.read(read_site_responses, scenario.sites.events, KINDS)
    copies.contents[key] = responses_csv(responses)
    return responses
