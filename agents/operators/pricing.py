"""What accepted bids are paid under a buyer's rule, and the record of each auction."""

import numpy as np

from cosim.agents.operators.market import SMALLEST_KW, Window
from cosim.agents.operators.operator import Office
from cosim.agents.orders import BUYERS, SERVICES
from cosim.core.arrays import Array, Floats
from cosim.services.auction import expected_price, uniform_prices


def price_and_record(
    office: Office,
    now: int,
    service: int,
    window: Window,
    bids: Array,
    accepted_kw: Floats,
    effect: Floats,
    /,
    **volumes_kw: float,
) -> Floats:
    """Returns each bid's availability price, which takes all of any gain from pay-as-clear."""
    buyer = BUYERS[service]
    won_kw = accepted_kw * (accepted_kw > SMALLEST_KW)
    paid = asked = expected_price(bids, buyer)
    if getattr(office.rules, buyer).pricing == "pay-as-clear":
        paid = uniform_prices(asked, effect, won_kw)
    office.context.recorder.add(
        "auctions",
        time=now,
        buyer=buyer,
        service=SERVICES[service],
        start=window.start_ms,
        end=window.end_ms,
        bidders=len(np.unique(bids["seller"])),
        price_gbp_mwh=float(np.average(paid, weights=won_kw)) if won_kw.any() else np.nan,
        **volumes_kw,
    )
    return np.asarray(bids["availability_gbp_mwh"] + (paid - asked))
