"""The sections of a scenario for what the ESO buys from the DERMS in bands."""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array
from cosim.core.clock import Clock
from cosim.core.errors import Problem
from cosim.core.settings import (
    Interval,
    Moment,
    Price,
    ReactivePrice,
    Settings,
    SignedPower,
    SignedReactive,
    setting,
)


class _Need(Settings):
    start: Moment = setting(..., "When the ESO instructs it.")
    duration_ms: Interval = setting(
        ..., "How long it lasts. A later need overrides an earlier one."
    )


class ActiveNeed(_Need):
    """A change in the active power that the supply point sends to the grid."""

    amount_kw: SignedPower = setting(..., "Negative for less.")

    @property
    def amount(self) -> float:
        return self.amount_kw


class ReactiveNeed(_Need):
    """A change in the reactive power that the supply point sends to the grid."""

    amount_kvar: SignedReactive = setting(..., "Negative to absorb (lead).")

    @property
    def amount(self) -> float:
        return self.amount_kvar


class ActiveBands(Settings):
    """Active power from the DERMS. With any need, DERs sell theirs here and not to aggregators."""

    needs: tuple[ActiveNeed, ...] = setting([], "The ESO knows them a day ahead.")
    most_gbp_mwh: Price | None = setting(
        None, "The dearest band to take, by its cost over half its width. No limit if left out."
    )


class ReactiveBands(Settings):
    """Reactive power from the DERMS."""

    needs: tuple[ReactiveNeed, ...] = setting([], "The ESO knows them a day ahead.")
    most_gbp_mvarh: ReactivePrice | None = setting(None, "As for active power.")


class Needs(NamedTuple):
    """A service's needs, as a step function: each of `amounts` holds from its time to the next."""

    times_ms: Array
    amounts: Array
    most_gbp: float

    @classmethod
    def of(
        cls, name: str, bands: ActiveBands | ReactiveBands, clock: Clock, problems: list[Problem]
    ) -> "Needs":
        most_gbp = bands.most_gbp_mwh if isinstance(bands, ActiveBands) else bands.most_gbp_mvarh
        needs: tuple[ActiveNeed | ReactiveNeed, ...] = bands.needs
        spans = []
        for i, need in enumerate(needs):
            start_ms = clock.tick(need.start, ("eso", name, "needs", i, "start"), problems)
            spans.append((start_ms, start_ms + need.duration_ms, need.amount))
        times_ms = np.unique([0, *(max(time_ms, 0) for span in spans for time_ms in span[:2])])
        amounts = np.zeros(len(times_ms))
        for start_ms, end_ms, amount in spans:
            amounts[(start_ms <= times_ms) & (times_ms < end_ms)] = amount
        return cls(times_ms, amounts, np.inf if most_gbp is None else most_gbp)

    def during(self, start_ms: int, end_ms: int) -> Array:
        first, last = self.times_ms.searchsorted([max(start_ms, 0), end_ms - 1], "right")
        return self.amounts[first - 1 : last]
