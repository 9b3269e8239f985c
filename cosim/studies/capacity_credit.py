"""How a capacity credit moves with the facilities, the network and the links that call them."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cosim.core.arrays import Floats
from cosim.planning.credit import (
    HOURS_A_YEAR,
    DemandGroup,
    Facilities,
    chance_of_delivering,
    credit_kw,
    credits_kw,
)
from cosim.planning.credit_uncertainty import Uncertain
from cosim.planning.distribution import Distribution, side_by_side
from cosim.planning.portfolio import Fleet, Portfolio
from cosim.planning.simulated import ASSURANCE, Link

# All published: what the report tries.
_RELIABILITIES = ((0.02, 24), (0.1, 24), (0.2, 24), (0.1, 240), (0.2, 240))
_COINCIDENCES, _SIZES, _LOAD_FACTORS = (0, 0.1, 0.25, 0.5, 1), (0.3, 1, 2), (0.59, 0.73, 0.87)
_COUNTS, _SPARES = (1, 2, 3, 4, 6, 10), (0, 1, 2, 3)
_RESAMPLES, _MOST_MULTIPLE = 200, 20
Row = dict[str, Any]


@dataclass(frozen=True)
class CreditStudy:
    """So many of a fleet's sites. `islanded` is the fleet with no circuit, if that differs."""

    group: DemandGroup
    fleet: Fleet
    count: int
    islanded: Fleet | None = None

    @cached_property
    def facilities(self) -> Facilities:
        alone = self.islanded.total(self.count) if self.islanded else None
        return Facilities.of(self.fleet.total(self.count), self.fleet.capacity(self.count), alone)

    @cached_property
    def credits_kw(self) -> dict[str, float]:
        return credits_kw(self.group, self.facilities)

    def credit(self, group: DemandGroup | None = None, scale: float = 1) -> Row:
        """With the EENS at the peak that each method allows."""
        group, facilities = group or self.group, self.facilities.scaled(scale)
        credits = credits_kw(group, facilities)
        peaks_kw = {method: group.secure_kw + kw for method, kw in credits.items()}
        return {
            "credit_percent": {m: 100 * kw / facilities.capacity_kw for m, kw in credits.items()},
            "credit_mw": {m: kw / 1000 for m, kw in credits.items()},
            "eens_kwh": {m: group.eens_kwh(kw, facilities) for m, kw in peaks_kw.items()},
            "uprated_eens_kwh": {m: group.uprated_eens_kwh(kw) for m, kw in peaks_kw.items()},
        }

    def eens_by_circuits_out_kwh(self, peak_kw: float) -> dict[str, float]:
        parts = self.group.eens_by_outage_kwh(peak_kw, self.facilities)
        return {str(out): float(kwh) for out, kwh in enumerate(parts)}

    def chances_percent(self, spare: int = 0) -> dict[str, float]:
        given, capacity_kw = self.fleet.total(self.count + spare), self.facilities.capacity_kw
        return {
            method: 100 * chance_of_delivering(method, kw, capacity_kw, given)
            for method, kw in self.credits_kw.items()
        }

    def spare_contracts(self) -> list[Row]:
        return [
            {"facilities": self.count + n, "chance_of_delivery_percent": self.chances_percent(n)}
            for n in _SPARES
        ]

    def by_facilities(self) -> list[Row]:
        counts = sorted({*_COUNTS, self.count})
        return [{"facilities": n} | replace(self, count=n).credit() for n in counts]

    def by_size(self) -> list[Row]:
        mean_mw = self.facilities.capacity_kw / self.count / 1000
        return [{"size_mw": mean_mw * x} | self.credit(scale=x) for x in _SIZES]

    def by_reliability(self) -> list[Row]:
        return [
            {"failure_rate": rate, "repair_time_h": hours}
            | self.credit(replace(self.group, down_ratio=rate * hours / HOURS_A_YEAR))
            for rate, hours in _RELIABILITIES
        ]

    def by_load_factor(self) -> list[Row]:
        curves = filter(None, map(self.group.curve.with_load_factor, _LOAD_FACTORS))
        return [
            {"load_factor": round(curve.load_factor, 9)}
            | self.credit(replace(self.group, curve=curve))
            for curve in curves
        ]

    def by_coincidence(self) -> list[Row]:
        if not isinstance(self.fleet, Portfolio):
            return []
        return [{"coincidence": c} | self.coinciding(c).credit() for c in _COINCIDENCES]

    def coinciding(self, chance: float) -> "CreditStudy":
        fleet, islanded = (
            replace(each, coincidence=chance) if isinstance(each, Portfolio) else each
            for each in (self.fleet, self.islanded)
        )
        return replace(self, fleet=fleet or self.fleet, islanded=islanded)

    def uncertain(self, inputs: Collection[str]) -> Row:
        """The credits by the expected EENS, and the spread of EENS at the peaks that they allow."""
        uncertain = Uncertain(self.group, inputs)
        row: Row = {"inputs": list(inputs)} | self.credit(uncertain.group)
        spreads = {
            method: uncertain.eens_kwh(self.group.secure_kw + 1000 * mw, self.facilities)
            for method, mw in row["credit_mw"].items()
        }
        for name, quantile in (
            ("best_1_percent", 0.01),
            ("median", 0.5),
            ("worst_1_percent", 0.99),
        ):
            row[f"eens_{name}_kwh"] = {
                m: float(np.quantile(x, quantile)) for m, x in spreads.items()
            }
        return row

    def by_link(self, links: Sequence[Link], confidence: float) -> list[Row]:
        """What each point of a sweep loses beside this study's own, by ELCC.

        Intervals resample the seeds, which the points share.
        """
        seeds = sorted({seed for link in links for seed in link.seeds})
        even = np.full(len(seeds), 1 / len(seeds))
        draws = np.random.default_rng(0).multinomial(len(seeds), even, _RESAMPLES)
        resampled = [self._resampled_kw(link, link.weights(seeds, draws)) for link in links]
        own = next(
            kw for link, kw in zip(links, resampled, strict=True) if link.fleet is self.fleet
        )
        peak_kw, tail = self.group.secure_kw + self.credits_kw["elcc"], (1 - ASSURANCE) / 2
        # Resampling cannot show the luck of sites that differ between points.
        are_alike = all(
            np.array_equal(k.fleet.own.chances, links[0].fleet.own.chances) for k in links
        )
        rows, has_interval = [], are_alike and len(seeds) > 1
        for link, kw in zip(links, resampled, strict=True):
            study = replace(self, fleet=link.fleet)
            ends_mw = np.quantile(own - kw, [tail, 1 - tail]) / 1000
            more_kwh = [self.group.eens_kwh(peak_kw, each.facilities) for each in (study, self)]
            rows.append(
                link.outline()
                | study.credit()
                | {
                    "dependable_mw": link.fleet.total(self.count).dependable(confidence) / 1000,
                    "security_lost_mw": (self.credits_kw["elcc"] - study.credits_kw["elcc"]) / 1000,
                    "security_lost_interval_mw": ends_mw.tolist() if has_interval else None,
                    "extra_eens_kwh": more_kwh[0] - more_kwh[1],
                    "facilities_to_match": study._count_for(self.credits_kw["elcc"]),
                }
            )
        return rows

    def _count_for(self, kw: float) -> int | None:
        """The fewest facilities with this credit, to within what a table shows."""
        least_kw = kw - self.facilities.capacity_kw / 2000

        def is_enough(count: int) -> bool:
            return credit_kw("elcc", self.group, replace(self, count=count).facilities) >= least_kw

        most = self.count
        while not is_enough(most):
            if (most := 2 * most) > _MOST_MULTIPLE * self.count:
                return None
        return bisect_left(range(most), True, 1, key=is_enough)

    def _resampled_kw(self, link: Link, weights: Floats) -> Floats:
        lattice, rows = side_by_side(link.fleet.in_each_event(self.count))
        alone = self.facilities.islanded if self.islanded else None
        capacity_kw = self.facilities.capacity_kw

        def credit(given: Distribution) -> float:
            return credit_kw("elcc", self.group, Facilities.of(given, capacity_kw, alone))

        return np.array([credit(replace(lattice, chances=row)) for row in weights @ rows])
