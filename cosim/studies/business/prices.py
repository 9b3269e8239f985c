"""Finds the imbalance prices of calls: on their own dates, or else as means that are stated."""

import numpy as np

from cosim.core.arrays import Floats, Ints, sum_by
from cosim.core.units import DAY, HALF_HOUR, HOUR
from cosim.core.words import counted
from cosim.input.arguments import require
from cosim.input.price_file import Prices
from cosim.input.series.series import Series
from cosim.input.tables.times import days_of, moment, months, to_london
from cosim.planning.business_calls import PAYBACK_STEPS, imbalance_cost_gbp
from cosim.planning.business_charges import is_super_red, is_weekday

_CALL_HOUR = 17  # assumed for calls with no dates: the hour of the published triads
_SLOTS = 12 * 2 * 48
_LATER_MS = PAYBACK_STEPS * HALF_HOUR


def dated_cost_gbp(
    prices: Prices, times_ms: Ints, cut_kw: Floats, payback_share: float, typical: bool
) -> float:
    """Raises `InputError` unless every call has its prices."""
    times_ms, cut_kw = times_ms[cut_kw > 0], cut_kw[cut_kw > 0]
    find = _typical if typical else _on_the_day
    sell = find(prices.sell, times_ms, prices.place)
    buy = find(prices.buy, times_ms + _LATER_MS, prices.place) if payback_share else 0 * sell
    return imbalance_cost_gbp(cut_kw, payback_share, sell, buy)


def undated_cost_gbp(prices: Prices, payback_share: float) -> float:
    """Of one call on a kW, as the mean over the file's winter weekday evenings."""
    times_ms, sell = prices.sell
    buy = prices.buy.at(times_ms + _LATER_MS)
    chosen = is_super_red(times_ms) & (times_ms % DAY // HOUR == _CALL_HOUR) & ~np.isnan(buy)
    fault = (
        "has no prices from 17:00 to 19:00 on a weekday from November to February, when calls are "
        f"taken to come. It covers {days_of(times_ms)}. Add a winter's, or give --demand."
    )
    require(prices.place, chosen.any(), fault)
    each_kw = np.full(chosen.sum(), 1 / chosen.sum())
    return imbalance_cost_gbp(each_kw, payback_share, sell[chosen], buy[chosen])


def pricing_note(prices: Prices | None, dated: bool, typical: bool) -> str:
    if prices is None:
        return "Imbalance costs and gains are left out. Give --prices to count them."
    covered = days_of(prices.sell.times_ms)
    if not dated:
        return (
            "With no demand the calls have no dates, so imbalance is at the mean prices of calls "
            f"from 17:00 to 18:00 on weekdays from November to February, over {covered}."
        )
    if typical:
        return (
            "Imbalance is at typical prices, and not those of the calls' own dates: the means by "
            f"month, weekday or weekend and half hour, over {covered}. Prices at real peaks are "
            "often higher."
        )
    return "Imbalance is at the prices of each call's own half hour and of its payback."


def _on_the_day(price: Series, times_ms: Ints, place: str) -> Floats:
    found = price.at(times_ms)
    if len(missing_ms := times_ms[np.isnan(found)]):
        fault = (
            f"has no price for {counted(len(missing_ms), 'half hour')} of calls or payback, on "
            f"{days_of(missing_ms)}. It covers {days_of(price.times_ms)}. Give prices for those "
            "dates, or add --typical-prices to use its means by month and time of day."
        )
        require(place, False, fault)
    return found


def _typical(price: Series, times_ms: Ints, place: str) -> Floats:
    given, wanted = _slot(price.times_ms), _slot(times_ms)
    counts = np.bincount(given, minlength=_SLOTS)[wanted]
    if len(missing_ms := times_ms[counts == 0]):
        when = moment(missing_ms[0])
        fault = (
            f"has no typical price for {when:%H:%M} on a {when:%A} in {when:%B}, which has a call "
            f"or payback. It covers {days_of(price.times_ms)}. Add that month of any year."
        )
        require(place, False, fault)
    return np.asarray(sum_by(given, price.values, _SLOTS)[wanted] / counts)


def _slot(times_ms: Ints) -> Ints:
    clock_ms = to_london(times_ms)
    month = months(clock_ms) - 1
    return np.asarray((2 * month + is_weekday(clock_ms)) * 48 + clock_ms % DAY // HALF_HOUR)
