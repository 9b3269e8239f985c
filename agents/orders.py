"""The services that customers give, and the orders that ask for them."""

import numpy as np

SERVICES = ("constraint", "reserve", "response", "triad", "sustain_h")
CONSTRAINT, RESERVE, RESPONSE, TRIAD, SUSTAIN_H = range(len(SERVICES))
BUYERS = ("dso", "eso", "eso", "supplier", "dso")
"""Of each service."""
FOR_ESO = [RESERVE, RESPONSE]

ORDER = np.dtype(
    [
        ("kw", "f8", len(SERVICES)),
        *((name, "i8", len(SERVICES)) for name in ("from_ms", "until_ms")),
        *((name, "i8") for name in ("paced_ms", "version", "measured_ms")),
    ]
)
"""All that an aggregator wants of a customer: for each service, `kw` of relief between two times.

Response is given only while a low frequency has set it off. Under Sustain-H, a home makes its heat
and its battery last until `paced_ms`. `measured_ms` dates the measurement that led to the order.
"""
