"""Measures the frequency as it goes, and writes its tables."""

import math

import numpy as np

from cosim.core.arrays import Array, Floats, compiled
from cosim.core.context import Figures, Recorder
from cosim.core.units import MINUTE, SECOND
from cosim.simulators.frequency.blocks import CUT, EMBEDDED, KINDS, LOSS, RESERVE, TRIPPED, Block
from cosim.simulators.frequency.busbar import (
    GENERATORS,
    HZ,
    IS_FINE,
    NOMINAL_HZ,
    OPERATIONAL_HZ,
    ROCOF,
    SERVICE_KW,
    SERVICE_KWH,
    STATUTORY_HZ,
    TIME,
)
from cosim.simulators.frequency.settings import SERVICES

_QUIET_HZ = 0.005
_MEASURES = np.dtype(
    [
        (name, "f8")
        for name in (
            *("time_ms", "hz", "lowest_hz", "lowest_ms", "highest_hz", "rocof"),
            *("operational_ms", "statutory_ms", "calm_ms"),
        )
    ]
)


@compiled
def _share_beyond(first: float, last: float, limit: float) -> float:
    """Of a straight line between two deviations."""
    low, high = min(first, last), max(first, last)
    if low == high:
        return 1.0 if abs(low) > limit else 0.0
    return 1 - max(min(high, limit) - max(low, -limit), 0) / (high - low)


@compiled
def _measure(measures: Array, rows: Floats, keep: Array) -> None:
    """Marks every fine step to keep, each second away from 50 Hz, and otherwise each minute."""
    m = measures[0]
    for i in range(len(rows)):
        time_ms, hz = rows[i, TIME], rows[i, HZ]
        first = m["hz"] - NOMINAL_HZ
        last = hz - NOMINAL_HZ
        step_ms = time_ms - m["time_ms"]
        m["operational_ms"] += step_ms * _share_beyond(first, last, OPERATIONAL_HZ)
        m["statutory_ms"] += step_ms * _share_beyond(first, last, STATUTORY_HZ)
        if abs(last) <= OPERATIONAL_HZ:
            m["calm_ms"] = time_ms
        if hz < m["lowest_hz"]:
            m["lowest_hz"], m["lowest_ms"] = hz, time_ms
        m["highest_hz"], m["rocof"] = max(m["highest_hz"], hz), max(m["rocof"], abs(rows[i, ROCOF]))
        m["time_ms"], m["hz"] = time_ms, hz
        every_ms = SECOND if abs(last) > _QUIET_HZ else MINUTE
        keep[i] = rows[i, IS_FINE] > 0 or time_ms % every_ms == 0


class FrequencyLog:
    """`compared` is empty, or has a row of time and frequency for each recorded sample."""

    def __init__(self, recorder: Recorder, hz: float, services: Array, compared: Floats) -> None:
        self._recorder, self._compared = recorder, compared
        self._measures = np.zeros(1, _MEASURES)
        self._measures[["hz", "lowest_hz", "highest_hz"]] = hz
        self._capacity_kwh = {i: kwh for i, kwh in enumerate(services["capacity_kwh"]) if kwh}
        self._least_charge, self._most_kw = math.inf, np.zeros(len(KINDS))
        self.rebound_dip_hz = 0.0
        self._modelled_hz = np.full(len(compared), np.nan)
        recorder.add(
            "recorded_frequency", time=compared[:, 0].astype(np.int64), frequency_hz=compared[:, 1]
        )

    @property
    def calm_ms(self) -> int:
        """The last time that the frequency was within its operational limits."""
        return int(self._measures["calm_ms"][0])

    def add_event(self, now: int, hz: float, block: Block, kw: float) -> None:
        self._recorder.add(
            "frequency_events",
            time=now,
            event=KINDS[block.kind],
            name=block.name,
            mw=kw / 1000,
            frequency_hz=hz,
        )

    def add(
        self, rows: Floats, ends_at_stop: bool, blocks: tuple[Floats, Floats], **steady_mw: float
    ) -> None:
        """`blocks` has each kind's kW at the end of the last rows, and its change in a second."""
        first_ms, first_hz = self._measures.item()[:2]
        _measure(self._measures, rows, keep := np.empty(len(rows), dtype=bool))
        keep[-1] |= ends_at_stop
        np.maximum(self._most_kw, blocks[0], out=self._most_kw)
        if len(self._compared):
            times_ms = self._compared[:, 0]
            span = slice(
                times_ms.searchsorted(first_ms), times_ms.searchsorted(rows[-1, 0], "right")
            )
            line = np.append(first_ms, rows[:, TIME]), np.append(first_hz, rows[:, HZ])
            self._modelled_hz[span] = np.interp(times_ms[span], *line)
        kept = rows.compress(keep, axis=0)
        time_ms = kept[:, TIME].astype(np.int64)
        mw = (blocks[0][:, None] + blocks[1][:, None] * ((time_ms - first_ms) / SECOND)) / 1000
        self._recorder.add(
            "frequency",
            time=time_ms,
            frequency_hz=kept[:, HZ],
            rocof_hz_per_s=kept[:, ROCOF],
            infeed_loss_mw=mw[LOSS] + mw[EMBEDDED],
            generators_mw=kept[:, GENERATORS] / 1000,
            dynamic_mw=kept[:, SERVICE_KW:SERVICE_KWH].sum(axis=1) / 1000,
            tripped_demand_mw=mw[TRIPPED],
            fast_reserve_mw=mw[RESERVE],
            disconnected_mw=mw[CUT],
            **steady_mw,
        )
        for i, capacity_kwh in self._capacity_kwh.items():
            least = float(rows[:, SERVICE_KWH + i].min() / capacity_kwh)
            self._least_charge = min(self._least_charge, least)
            self._recorder.add(
                "dynamic_services",
                time=time_ms,
                service=SERVICES[i],
                mw=kept[:, SERVICE_KW + i] / 1000,
                charge_percent=100 * kept[:, SERVICE_KWH + i] / capacity_kwh,
            )

    def figures(self) -> Figures:
        m = dict(zip(_MEASURES.names or (), self._measures.item(), strict=True))
        errors_hz = (self._modelled_hz - self._compared[:, 1])[~np.isnan(self._modelled_hz)]
        return {
            "nadir_hz": m["lowest_hz"],
            "nadir_time_s": m["lowest_ms"] / SECOND,
            "max_frequency_hz": m["highest_hz"],
            "final_frequency_hz": m["hz"],
            "max_rocof_hz_per_s": m["rocof"],
            "outside_operational_limits_s": m["operational_ms"] / SECOND,
            "outside_statutory_limits_s": m["statutory_ms"] / SECOND,
            "rebound_dip_hz": self.rebound_dip_hz,
            "embedded_tripped_mw": float(self._most_kw[EMBEDDED]) / 1000,
            "disconnected_mw": float(self._most_kw[CUT]) / 1000,
            "min_service_charge_percent": 100 * self._least_charge if self._capacity_kwh else None,
            "trace_rms_hz": float(np.sqrt(np.mean(errors_hz**2))) if len(errors_hz) else None,
        }
