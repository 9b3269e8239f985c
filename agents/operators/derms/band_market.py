"""The DERMS's day-ahead side of the services in bands: DERs' bids in, and ten bands out."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cosim.agents.bands import (
    BAND_SERVICES,
    UNITS,
    BandBids,
    BandOffer,
    BandTender,
    Nomination,
)
from cosim.agents.operators.buyer import Buyer
from cosim.agents.operators.derms.assessor import Assessor, bid_controls
from cosim.agents.operators.market import in_force
from cosim.core.arrays import Floats
from cosim.core.messages import Message
from cosim.core.units import MINUTE, NEVER
from cosim.simulators.capability.fleet import Prices
from cosim.simulators.capability.offers import BANDS, Plant

_LEAST_WAIT_MS = MINUTE


class Contract(NamedTuple):
    """A band that the ESO has taken for a half hour.

    `amounts` are its two ends, and `moves` has a row for each. The rest are the DERs' bids.
    """

    amounts: Floats
    moves: Floats
    low: Floats
    high: Floats
    prices: Prices


@dataclass
class _Round:
    tender: BandTender
    cause: int
    bids: dict[int, BandBids] = field(default_factory=dict)


class BandMarket:
    """`contracts` are by half hour and then by service."""

    def __init__(self, derms: Buyer, assessor: Assessor) -> None:
        self._derms, self._assessor, self._bus = derms, assessor, assessor.der_bus
        self._ders = derms.office.topology.nodes.of("der")
        self._rounds: dict[tuple[int, int], _Round] = {}
        self._offered: dict[tuple[int, int], dict[int, list[Contract]]] = {}
        self.contracts: dict[int, dict[int, Contract]] = {}

    def open(self, now: int, message: Message) -> None:
        """Bids have half the time to the ESO's gate, or to the first half hour if sooner."""
        tender = message.content
        wanted_ms = min(tender.gate_ms, self._derms.clock.period_start(int(tender.periods[0])))
        tender = tender._replace(gate_ms=now + max((wanted_ms - now) // 2, _LEAST_WAIT_MS))
        self._rounds[tender.day, tender.service] = _Round(tender, message.id)
        for node in self._ders.tolist():
            self._derms.send(now, "band_tender", node, tender, message.id)

    def take_bid(self, message: Message) -> None:
        if current := self._rounds.get((message.content.day, message.content.service)):
            current.bids[message.sender - int(self._ders[0])] = message.content
            current.cause = message.id

    def take_nomination(self, nomination: Nomination) -> None:
        offered = self._offered.pop((nomination.day, nomination.service))
        for (period, bands), band in zip(offered.items(), nomination.bands.tolist(), strict=True):
            if band:
                self.contracts.setdefault(period, {})[nomination.service] = bands[band - 1]

    def act(self, now: int, undecided: Container[int]) -> int:
        """Offer for the rounds that are due, and return the next gate.

        Until its gate, a round waits for a day's reserve that is `undecided`.
        """
        for key, current in list(self._rounds.items()):
            is_ready = len(current.bids) == len(self._ders) and current.tender.day not in undecided
            if is_ready or now >= current.tender.gate_ms:
                self._offer(now, self._rounds.pop(key))
        return min((current.tender.gate_ms for current in self._rounds.values()), default=NEVER)

    def _offer(self, now: int, closed: _Round) -> None:
        derms = self._derms
        day, service, periods, _ = closed.tender
        count = len(self._ders)
        bids = BandBids(day, service, *np.zeros((2, len(periods), count)), *np.zeros((2, count)))
        for der, own in closed.bids.items():
            for every, values in zip(bids[2:], own[2:], strict=True):
                every[..., der] = values
        for end in (bids.low, bids.high):
            end *= derms.seat.policy.band_share
        if len(closed.bids) < count:
            derms.office.context.note(
                "Some DERs' bids missed the DERMS's gate, so its bands leave them out."
            )
        offered, amounts = {}, np.zeros((len(periods), BANDS, 2))
        cost_gbp_h = np.zeros((len(periods), BANDS))
        for row, period in enumerate(periods.tolist()):
            offered[period], cost_gbp_h[row] = self._bands(bids, row, period)
            amounts[row] = [contract.amounts for contract in offered[period]]
        self._offered[day, service] = offered
        offer = BandOffer(day, service, periods, amounts, cost_gbp_h)
        derms.send(now, "band_offer", derms.office.topology.node("eso"), offer, closed.cause)

    def _bands(self, bids: BandBids, row: int, period: int) -> tuple[list[Contract], list[float]]:
        """They hold with reserve called, or with the other service at either end of its band."""
        assessor, clock, office = self._assessor, self._derms.clock, self._derms.office
        prices = Prices(bids.availability, bids.utilisation)
        name = BAND_SERVICES[bids.service]
        terms = bids.low[row], bids.high[row], prices
        start_ms = clock.period_start(period)
        end_ms = clock.period_start(period + 1)
        others = self.contracts.get(period, {}).items()
        also = [assessor.at_buses(self._bus, UNITS[s] * x) for s, c in others for x in c.moves]
        if len(reserve := in_force(self._derms.contracts, end_ms - 1)):
            also.append(assessor.at_buses(reserve["bus"], reserve["kw"].astype(complex)))
        security = assessor.ahead(start_ms, end_ms, also)
        if security.unsolved:
            note = f"The DERMS offers no {name} power where its forecast has no solution."
            office.context.note(note)
            nothing = Contract(np.zeros(2), np.zeros((2, len(self._bus))), *terms)
            return [nothing] * BANDS, [0] * BANDS
        if security.breaches():
            office.context.note(
                "The DERMS expects the network to be outside its limits at times, and offers "
                "nothing that would make that worse. `cosim capability` names them."
            )
        plant = Plant(security, bid_controls(bids, row, self._bus))
        bands = plant.bands(UNITS[bids.service], prices, office.rules.derms.expected_use)
        moves = (np.array([point.moves for point in band.points]) for band in bands)
        contracts = [
            Contract(np.array(b.amounts), x, *terms) for b, x in zip(bands, moves, strict=True)
        ]
        return contracts, [band.expected_gbp_h for band in bands]
