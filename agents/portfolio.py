"""What customers have enrolled with aggregators, grouped into the lots that are bought and sold.

A lot is one site, one DER, or one aggregator's homes at one bus. Homes in Sustain-H have lots of
their own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Bools, Floats, Ints, place_in_group, sum_by
from cosim.core.random import Stream
from cosim.core.units import HOUR

HOMES = "homes"
MEMBER = np.dtype(
    [
        *((name, "i8") for name in ("node", "meter", "bus", "notice_ms")),
        *((name, "f8") for name in ("availability_gbp_mwh", "utilisation_gbp_mwh", "scale")),
        ("kind", "U10"),
    ]
)
"""An enrolled customer. The prices are its costs; `scale` is how many it stands for in GB."""


class Asset(NamedTuple):
    """Devices of one kind, and the relief that an aggregator expects of each."""

    member: Ints
    kw: Floats
    energy_kwh: Floats
    shape: Floats
    """The share of `kw` that is there to give in each half hour of the run."""


class Outlook(NamedTuple):
    """What an aggregator expects of its homes, from standard profiles and the weather."""

    owns: Bools
    """A row each for cars, heat pumps and batteries, and a column for each member."""
    size: Floats
    solar_kw: Floats
    shapes: Floats
    """For each half hour of the run: the kW of a home, a car and a heat pump, and the sun."""
    pump_kwh: float
    """What a heat pump saves by cooling through its band."""
    battery_kwh: float
    """What a battery has to spare."""


class Enrolment(NamedTuple):
    members: Array
    assets: Sequence[Asset]
    outlook: Outlook | None = None


class Portfolio:
    """`lots` holds each lot's first member, as a lot's members share their terms.

    Homes come first among the `members`, and `outlook` is theirs.
    """

    def __init__(
        self, enrolments: Sequence[Enrolment], aggregators: int, seed: int, sustain_h: float
    ) -> None:
        self.outlook = enrolments[0].outlook
        enrolments = enrolments if aggregators else []
        self.members = members = np.concatenate(
            [np.zeros(0, MEMBER), *(e.members for e in enrolments)]
        )
        self._assets: list[Asset] = []
        sellers, first = [np.zeros(0, np.int64)], 0
        for number, (own, assets, _) in enumerate(enrolments):
            self._assets += [asset._replace(member=asset.member + first) for asset in assets]
            sellers.append(Stream(seed, f"aggregator/{number}").deal(len(own), [1] * aggregators))
            first += len(own)
        seller = np.concatenate(sellers)
        pooled = members["kind"] == HOMES
        sustains = np.zeros(len(members), dtype=bool)
        sustains[pooled] = Stream(seed, "sustain-h").pick(int(pooled.sum()), sustain_h)
        pool = 2 * (members["bus"] * aggregators + seller) + sustains
        keys = np.where(pooled, -1 - pool, np.arange(len(members)))
        _, head, self.lot = np.unique(keys, return_index=True, return_inverse=True)
        self.lots, self.seller, self.sustains = members[head], seller[head], sustains[head]
        self.size = np.bincount(self.lot, minlength=len(head))
        self.position = place_in_group(self.lot)

    def sustaining(self, seller: int) -> Ints:
        """An aggregator's members that are in Sustain-H."""
        return np.flatnonzero((self.sustains & (self.seller == seller))[self.lot])

    def capacity_kw(self, periods: range, sustain_ms: int) -> Floats:
        """The mean relief that each lot should hold for `sustain_ms` in these half hours."""
        total = np.zeros(len(self.lots))
        for member, kw, energy_kwh, shape in self._assets:
            held_kw = np.minimum(kw * shape[periods].mean(), energy_kwh * HOUR / sustain_ms)
            total += sum_by(self.lot[member], held_kw, len(total))
        return total
