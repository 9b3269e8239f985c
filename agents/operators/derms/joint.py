"""One clearing for the DSO's needs and the ESO's, from bids that offer the same lots to both."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cosim.agents.operators.market import (
    BID,
    Requirement,
    Tender,
    can_respond,
    promised_share,
)
from cosim.core.arrays import Array, Floats
from cosim.core.units import HOUR
from cosim.services.auction import clear_linked, expected_price

_ESO_PRIORITY = 0.02  # the network comes first, as the ESO can buy elsewhere


class Offers(NamedTuple):
    """The ESO's side: its tender, and the bids as the DERMS has screened them."""

    tender: Tender
    rows: Array


def clear_jointly(
    dso: Requirement | None, eso: Offers | None, granted: Array, lots: int
) -> tuple[Floats, Floats]:
    """The kW of each of the DSO's bids, and of the ESO's. `granted` went in an earlier clearing."""
    local = np.zeros(0, BID) if dso is None else dso.bids
    national = np.zeros(0, BID) if eso is None else eso.rows
    # The ESO's bids have a column for response and another for reserve.
    bids = np.concatenate([local, national, national])
    for start_ms, end_ms in set(bids[["start_ms", "end_ms"]].tolist()):
        rows = (bids["start_ms"] == start_ms) & (bids["end_ms"] == end_ms)
        share = promised_share(granted, start_ms, end_ms, lots)[bids["lot"][rows]]
        left_kw = np.maximum(bids["offered_kw"][rows] - share * bids["capacity_kw"][rows], 0)
        bids["kw"][rows] = np.minimum(bids["kw"][rows], left_kw)

    effects = [np.zeros((0, len(bids)))]
    needs = [np.zeros(0)]
    priorities = [np.zeros(0)]
    for rows, effect, points in dso.needs if dso else ():
        effects.append(np.zeros((len(points), len(bids))))
        effects[-1][:, rows] = effect
        needs.append(points)
        priorities.append(np.ones(len(points)))
    # An offer costs the ESO as much for each MW in GB, whatever it stands for.
    size = np.ones(0)
    if eso and national["offered_kw"].any():
        mean = np.average(national["scale"], weights=national["offered_kw"])
        size, nothing = national["scale"] / mean, np.zeros(len(national))
        for window in eso.tender.windows:
            own = size * (national["start_ms"] == window.start_ms)
            both = np.block([[own * can_respond(national), nothing], [nothing, own]])
            effects.append(np.hstack([np.zeros((2, len(local))), both]))
            needs.append(np.array([eso.tender.response_kw, eso.tender.reserve_kw]) / mean)
            priorities.append(np.full(2, _ESO_PRIORITY))
    prices = [expected_price(local, "dso"), *[expected_price(national, "eso") * size] * 2]
    kw = clear_linked(
        bids["kw"],
        np.concatenate(prices) * (bids["end_ms"] - bids["start_ms"]) / HOUR,
        np.concatenate(effects),
        np.concatenate(needs),
        np.concatenate(priorities),
        _links(bids[: len(local)], bids[len(local) :][: len(national)]),
    )
    local_kw = kw[: len(local)]
    national_kw = kw[len(local) :].reshape(2, -1).sum(axis=0)
    return local_kw, national_kw


def _links(local: Array, national: Array) -> tuple[sparse.csc_array, Floats]:
    """Each of the ESO's bids is shared by its two services, and with the DSO's that it overlaps."""
    by_lot: dict[int, list[int]] = {}
    for i, lot in enumerate(local["lot"].tolist()):
        by_lot.setdefault(lot, []).append(i)
    rows: list[dict[int, float]] = []
    limits = []
    for j, bid in enumerate(national):
        both = dict.fromkeys((len(local) + j, len(local) + len(national) + j), 1.0)
        rows.append(both)
        limits.append(bid["kw"])
        for i in by_lot.get(bid["lot"], ()):
            rival = local[i]
            if rival["start_ms"] < bid["end_ms"] and bid["start_ms"] < rival["end_ms"]:
                ratio = bid["capacity_kw"] / rival["capacity_kw"]
                rows.append(both | {i: ratio})
                limits.append(max(bid["offered_kw"], ratio * rival["offered_kw"]))
    columns, values = ([x for row in rows for x in part(row)] for part in (dict.keys, dict.values))
    starts = np.cumsum([0, *map(len, rows)])
    shape = len(rows), len(local) + 2 * len(national)
    matrix = sparse.csr_array((np.array(values, float), np.array(columns, int), starts), shape)
    return matrix.tocsc(), np.array(limits, dtype=float)
