"""Counts the reports, and sets the ESO's picture against the truth. No agent reads any of this."""

import math

import numpy as np

from cosim.agents.households.relay_settings import CYCLING, CYCLING_GROUPS
from cosim.agents.metering.reports import VALUE_BYTES
from cosim.agents.metering.settings import CONCENTRATOR, METER, Reporting
from cosim.agents.operators.settings import HeldResponse
from cosim.core.arrays import Bools, Floats, Ints, sum_by
from cosim.core.context import Context, Figures
from cosim.core.units import DAY, HOUR, MINUTE, SECOND
from cosim.core.words import duration
from cosim.simulators.comms.topology import Topology

TIERS = ("nan", "man", "wan")


class TrafficCount:
    """A report counts on every tier of its route when it is sent, whether or not it gets there.

    A tier's peak is for its busiest network: one concentrator's NAN, one substation's MAN, and
    the area's WAN scaled to GB. As in the thesis, it is the sum of each group's own peak.
    """

    def __init__(
        self, context: Context, settings: Reporting, topology: Topology, represents: int
    ) -> None:
        self._context = context
        self._settings = settings
        self._parent = topology.parent.astype(int)
        meters = topology.nodes.of("meter")
        concentrators = np.unique(topology.parent[meters])
        self._meters = len(meters)
        substations = len(np.unique(topology.parent[concentrators]))
        self._nodes = int(concentrators.max(initial=0)) + 1
        by_meters = represents / max(len(meters), 1)
        by_substations = settings.substations / max(substations, 1)
        self._scales = [by_meters] + [by_substations if settings.last_tier else by_meters] * 2
        self._networks = len(concentrators), max(substations, 1), 1
        self._peaks = np.zeros((len(TIERS), CYCLING))
        self._bytes = np.zeros(len(TIERS))

    def add(self, now: int, tier: int, senders: Ints, is_sent: Bools, is_usual: Bools) -> None:
        settings = self._settings
        values, holder = is_sent.sum(axis=0), senders
        size_bytes = VALUE_BYTES * int(values.sum()) + int(settings.header_bytes) * len(senders)
        for crossed in range(tier, len(TIERS) if tier == settings.last_tier else tier + 1):
            holder, busiest = self._parent[holder], is_usual.sum(axis=0)
            if crossed in (METER, CONCENTRATOR):
                busiest = np.array([sum_by(holder, sent, self._nodes).max() for sent in is_usual.T])
            self._peaks[crossed] = np.maximum(self._peaks[crossed], busiest)
            self._bytes[crossed] += size_bytes
            self._context.recorder.add(
                "reports",
                time=now,
                tier=TIERS[crossed],
                messages=len(senders),
                values=int(values.sum()),
                bytes=size_bytes,
                busiest_values=int(busiest.sum()),
                gb_values=values.sum() * self._scales[crossed],
                gb_bytes=size_bytes * self._scales[crossed],
            )

    def figures(self) -> Figures:
        peaks = self._peaks.sum(axis=1).tolist()
        first = self._settings.last_tier
        days = math.ceil(self._context.clock.end_ms / MINUTE) * MINUTE / DAY
        gb_bytes = (self._bytes * self._scales / days).tolist()
        man_design = peaks[1] if first else peaks[0] * self._networks[0] / self._networks[1]
        return {
            "nan_peak_values": peaks[0],
            "man_peak_values": peaks[1],
            "wan_peak_values": peaks[2] * self._scales[2],
            "man_design_values": man_design,
            "wan_design_values": peaks[first] * self._networks[first] * self._scales[2],
            **{f"{tier}_gb_bytes_a_day": gb_bytes[n] for n, tier in enumerate(TIERS)},
            "report_bytes_a_meter_a_day": float(self._bytes[2]) / days / max(self._meters, 1),
        }


class PictureScore:
    """Powers are national, by group. The picture starts empty, so `warm_up_ms` is not scored."""

    def __init__(
        self, context: Context, response: HeldResponse, local_share: float, warm_up_ms: int
    ) -> None:
        self._warm_up_ms, self._has_seen = warm_up_ms, False
        self._context, self._response, self._local_share = context, response, local_share
        self._true_kw, self._seen_kw = np.zeros((2, CYCLING))
        self._measured_ms, self._held_kw, self._now = math.nan, 0.0, 0
        self._held_mwh = 0.0
        self._sums = dict.fromkeys(("true", "error", "age", "aged", "over", "under"), 0.0)

    def set_truth(self, now: int, kw: Floats) -> None:
        self._score(now)
        self._true_kw = kw

    def set_seen(self, now: int, kw: Floats, age_ms: float, held_kw: float) -> None:
        self._score(now)
        if kw.any() and not self._has_seen and now > self._warm_up_ms:
            self._context.note(
                f"The first reports reached the ESO after {duration(now / SECOND)}, and the wait "
                "counts as error. To leave it out, raise metering.reporting.warm_up."
            )
        self._has_seen |= bool(kw.any())
        self._seen_kw = kw
        self._measured_ms = now - age_ms
        self._held_kw = held_kw

    def figures(self) -> Figures:
        self._score(self._context.clock.end_ms)
        sums, response = self._sums, self._response
        over, under = (sums[name] / HOUR / 1000 for name in ("over", "under"))
        cost_gbp = over * response.price_gbp_mwh + under * response.shortfall_price_gbp_mwh
        return {
            "picture_error_percent": 100 * sums["error"] / sums["true"] if sums["true"] else None,
            "picture_age_s": sums["age"] / sums["aged"] / SECOND if sums["aged"] else None,
            "response_cost_gbp": self._held_mwh * response.price_gbp_mwh,
            "response_surplus_mwh": over,
            "response_shortfall_mwh": under,
            "picture_cost_gbp": cost_gbp,
        }

    def _score(self, now: int) -> None:
        """Close the stretch that ends now."""
        if now == self._now:
            return
        ideal_kw = self._response.to_hold_kw(self._true_kw, self._local_share)
        self._context.recorder.add(
            "picture",
            time=self._now,
            **{f"true_{name}_mw": self._true_kw[g] / 1000 for g, name in enumerate(CYCLING_GROUPS)},
            **{f"seen_{name}_mw": self._seen_kw[g] / 1000 for g, name in enumerate(CYCLING_GROUPS)},
            age_s=(self._now - self._measured_ms) / SECOND,
            held_mw=self._held_kw / 1000,
            ideal_mw=ideal_kw / 1000,
        )
        self._held_mwh += self._held_kw / 1000 * (now - self._now) / HOUR
        first = min(max(self._now, self._warm_up_ms), now)
        self._now = now
        has_age = not math.isnan(self._measured_ms)
        rates = {
            "true": self._true_kw.sum(),
            "error": np.abs(self._seen_kw - self._true_kw).sum(),
            "age": (first + now) / 2 - self._measured_ms if has_age else 0,
            "aged": has_age,
            "over": max(self._held_kw - ideal_kw, 0),
            "under": max(ideal_kw - self._held_kw, 0),
        }
        for name, rate in rates.items():
            self._sums[name] += float(rate) * (now - first)
