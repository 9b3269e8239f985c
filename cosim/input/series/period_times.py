"""Checks numbered periods against a column of times beside them."""

import numpy as np

from cosim.core.arrays import Ints
from cosim.core.errors import InputError
from cosim.core.units import DAY, HALF_HOUR
from cosim.input.tables import times
from cosim.input.tables.column import Column
from cosim.input.tables.stated import Said, zone_in


def zone_shown(witness: Column, days_ms: Ints, into_ms: Ints) -> Said | None:
    """From which midnight the periods count, if times in a known zone beside them show it."""
    london_ms, next_ms = (times.from_london(days_ms + ms)[0] for ms in (0, DAY))
    known = witness.filled() & witness.matches(":") & (london_ms + into_ms < next_ms)
    if not known.any():
        return None
    witness, zone = witness[known], zone_in(witness.name)
    try:
        clock_ms, offset_ms, _ = times.written(witness)
    except InputError:  # the periods are enough to read the file by
        return None
    if not np.isnan(offset_ms).any():
        clock_ms, zone = clock_ms - offset_ms.astype(np.int64), "UTC"
    if zone is None:
        return None
    lags_ms = {}
    for way, midnight_ms in (("London", london_ms), ("UTC", days_ms)):
        starts_ms = (midnight_ms + into_ms)[known]
        shown = [starts_ms + ms for ms in (0, HALF_HOUR)]
        start, end = shown if zone == "UTC" else map(times.to_london, shown)
        # The times may be the periods' starts or their ends.
        lags_ms[way] = np.where((clock_ms - end) % DAY == 0, HALF_HOUR, (clock_ms - start) % DAY)
    fits = [way for way, lag_ms in lags_ms.items() if (lag_ms <= HALF_HOUR).all()]
    if len(fits) == 1:
        return Said(fits[0], f'column "{witness.name}"', witness.place)
    nearest_ms = min(lags_ms.values(), key=lambda lag_ms: int((lag_ms > HALF_HOUR).sum()))
    # Times that do not keep step with the periods are of something else, such as a download.
    if not fits and 2 * np.unique(nearest_ms, return_counts=True)[1].max() > len(nearest_ms) > 2:
        fault = "is not in the period of its row. Correct it, or remove one of the two columns."
        witness.refuse(nearest_ms > HALF_HOUR, fault)
    return None
