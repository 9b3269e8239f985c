"""What DERs, the DERMS and the ESO send each other in the services that are sold in bands.

A power here is complex, kW + j kvar, and positive when injected. A service is one of its parts.
"""

from typing import NamedTuple

import numpy as np

from cosim.core.arrays import Array, Complexes, Floats, Ints

BAND_SERVICES = ("active", "reactive")
UNITS = np.array([1, 1j])
"""Of each service."""
SET_POINT, VOLTAGE_ORDER = "setpoint", "setpoint:dso"
"""The kinds of message by which the DERMS, and the DSO, steer a DER."""
STATUS_KIND = "telemetry:der"
STATUS = np.dtype(
    [
        *((name, "c16") for name in ("kva", "given_kva", "low_kva", "high_kva")),
        *((name, "f8") for name in ("uncapped_kw", "limit_kvar")),
    ]
)
"""What a DER injects, how much of that is for the DERMS, and the least and most that could be.

Then what it would make but for the DSO's cap, and the most kvar that it has either way.
"""
SET_POINT_BYTES = 120  # assumed


def parts(kva: Complexes | complex) -> Floats:
    """With a first axis for the services."""
    return np.array([np.real(kva), np.imag(kva)])


class BandTender(NamedTuple):
    day: int
    service: int
    periods: Ints
    gate_ms: int


class BandBids(NamedTuple):
    """DERs' ranges, with a row for each half hour, and their prices as in `Prices`."""

    day: int
    service: int
    low: Floats
    high: Floats
    availability: Floats
    utilisation: Floats

    def of(self, der: int) -> "BandBids":
        return BandBids(self.day, self.service, *(values[..., der] for values in self[2:]))


class BandOffer(NamedTuple):
    """For each half hour and band, the least and the most at the supply point, and the cost."""

    day: int
    service: int
    periods: Ints
    amounts: Floats
    cost_gbp_h: Floats


class Nomination(NamedTuple):
    """For each half hour of the offer, the band that the ESO takes, from 1 to 10, or 0."""

    day: int
    service: int
    bands: Ints


class BandInstruction(NamedTuple):
    """The change that the ESO wants in what the supply point sends to the grid."""

    version: int
    kva: complex


class Picture(NamedTuple):
    """The DSO's latest headroom on each limit, and when that was measured."""

    headroom: Floats
    measured_ms: Ints


class BandStatement(NamedTuple):
    """For each DER, what it held ready and was asked to give in a half hour, and its prices."""

    period: int
    service: int
    held_kwh: Floats
    asked_kwh: Floats
    availability: Floats
    utilisation: Floats


class Delivery(NamedTuple):
    """What a DER's own meter shows that it gave under set-points, by half hour and service.

    It has `period` first, and then repeats those before it, in case they were lost.
    """

    period: int
    kwh: Array
