"""The ESO's side of the services in bands: it tenders, nominates a day ahead, and instructs."""

from collections.abc import Sequence

import numpy as np

from cosim.agents.bands import (
    BAND_SERVICES,
    UNITS,
    BandInstruction,
    BandTender,
    Nomination,
    parts,
)
from cosim.agents.operators.eso.band_settings import Needs
from cosim.agents.operators.market import REFRESH_MS, day_periods, tender_ms
from cosim.agents.operators.operator import Operator
from cosim.agents.policies.eso import BandView, NeedView
from cosim.agents.policies.seat import within
from cosim.core.arrays import Floats, Ints, frozen
from cosim.core.messages import NO_CAUSE, Message
from cosim.core.units import HALF_HOUR, NEVER
from cosim.simulators.capability.offers import BANDS

_ROUNDING = 1e-3


class BandDesk:
    """Each day it buys one service after the other, so that the DERMS can allow for the first.

    `log` has the time and the power of each instruction that differs from the last.
    """

    def __init__(self, eso: Operator, needs: Sequence[Needs]) -> None:
        self._eso = eso
        self._needs = needs
        self._derms = eso.office.topology.node("derms")
        self._ends: dict[int, Floats] = {}
        self._day = self._version = self._sent_ms = 0
        self.log: list[tuple[int, complex]] = [(0, 0j)]

    def act(self, now: int) -> int:
        """Returns when it must act next."""
        eso, clock = self._eso, self._eso.clock
        if now >= tender_ms(clock, self._day):
            self._tender(now, self._day, 0, NO_CAUSE)
            self._day += 1
        self._ends.pop(clock.period(now) - 1, None)
        low, high = UNITS @ self._ends.get(clock.period(now), np.zeros((2, 2)))
        need = complex(*(needs.during(now, now + 1)[0] for needs in self._needs))
        kva = 0j
        if low or high:
            kva = eso.seat.ask("instruct", NeedView(now, need, low, high), _within_band)
        if kva != self.log[-1][1] or (kva and now >= self._sent_ms + REFRESH_MS):
            self._version, self._sent_ms = self._version + 1, now
            if kva != self.log[-1][1]:
                self.log.append((now, kva))
            eso.send(now, "dispatch:bands", self._derms, BandInstruction(self._version, kva))
        times_ms = np.concatenate([needs.times_ms for needs in self._needs])
        refresh_ms = self._sent_ms + REFRESH_MS if kva else NEVER
        return int(times_ms.min(where=times_ms > now, initial=refresh_ms))

    def take_offer(self, now: int, message: Message) -> None:
        eso = self._eso
        day, service, periods, amounts, cost_gbp_h = message.content
        needs, name = self._needs[service], BAND_SERVICES[service]
        start_ms = np.array([eso.clock.period_start(period) for period in periods.tolist()])
        spans = [needs.during(time_ms, time_ms + HALF_HOUR) for time_ms in start_ms.tolist()]
        need = np.array([(span.min(initial=0), span.max(initial=0)) for span in spans])
        view = BandView(
            now, name, frozen(start_ms), frozen(need), amounts, cost_gbp_h, needs.most_gbp
        )
        bands = eso.seat.ask("nominate", view, _whole_bands) * (start_ms + HALF_HOUR > now)
        taken = amounts[np.arange(len(bands)), bands - 1] * (bands > 0)[:, None]
        for period, ends in zip(periods.tolist(), taken, strict=True):
            self._ends.setdefault(period, np.zeros((2, 2)))[service] = ends
        if (np.abs(taken) < (1 - _ROUNDING) * np.abs(need)).any():
            eso.office.context.note(
                f"The ESO holds less {name} power than it needs at times, as `bands` shows."
            )
        eso.recorder.add(
            "bands",
            time=now,
            start=np.repeat(start_ms, BANDS),
            service=name,
            band=np.tile(np.arange(1, BANDS + 1), len(bands)),
            low=amounts[:, :, 0].ravel(),
            high=amounts[:, :, 1].ravel(),
            cost_gbp_per_h=cost_gbp_h.ravel(),
            nominated=(np.arange(1, BANDS + 1) == bands[:, None]).ravel(),
        )
        eso.send(now, "nomination", self._derms, Nomination(day, service, bands), message.id)
        self._tender(now, day, service + 1, message.id)

    def _tender(self, now: int, day: int, first: int, cause: int) -> None:
        """For the first service from this one on that is needed that day."""
        eso, clock = self._eso, self._eso.clock
        for service, needs in list(enumerate(self._needs))[first:]:
            spans = {p: map(clock.period_start, (p, p + 1)) for p in day_periods(clock, day)}
            if periods := [p for p, span in spans.items() if needs.during(*span).any()]:
                gate_ms = now + eso.office.rules.eso.gate_ms
                tender = BandTender(day, service, np.array(periods), gate_ms)
                eso.send(now, "band_tender", self._derms, tender, cause)
                break


def _whole_bands(view: BandView, answer: object) -> Ints:
    bands = within(answer, -1, np.full(len(view.start_ms), BANDS + 1.0))
    if not np.isin(bands, range(BANDS + 1)).all():
        raise ValueError(
            f"it must return whole numbers from 0 to {BANDS}, and returned {answer!r:.80}"
        )
    return bands.astype(np.int64)


def _within_band(view: NeedView, answer: complex) -> complex:
    return complex(*within(parts(complex(answer)), parts(view.low_kva), parts(view.high_kva)))
