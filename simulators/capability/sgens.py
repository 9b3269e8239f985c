"""The DERs of a pandapower net: its `sgen` rows that have limits on reactive power."""

from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Array, Bools, Complexes, Floats, Ints
from cosim.core.errors import InputError, Problem
from cosim.core.words import some
from cosim.input.networks.checks import numbers
from cosim.simulators.capability.fleet import ACTIVE, REACTIVE, Chart, Fleet, Prices
from cosim.simulators.grid.network import Network

PRICE_COLUMNS = {
    REACTIVE: ("availability_gbp_mvarh", "utilisation_gbp_mvarh"),
    ACTIVE: ("availability_gbp_mwh", "utilisation_gbp_mwh"),
}
USUAL_PRICES = {REACTIVE: (1.5, 4.0), ACTIVE: (6.0, 140.0)}  # assumed
_RANGES = ("min_q_mvar", "max_q_mvar", "min_p_mw", "max_p_mw")
_CURVE = ("id_q_capability_curve", "p_mw", "q_min_mvar", "q_max_mvar")
BOUNDLESS_MW = 1e5
_STEP_SHARE = 1e-4  # of the way to its next point, over which a stepped curve changes


class Sgens(NamedTuple):
    """`rows` are of the table. A `given` set-point times its `scaling` is what the DER injects."""

    rows: Ints
    given: Complexes
    scaling: Floats
    fleet: Fleet
    prices: dict[complex, Prices]


class _Remarks:
    """Faults and notes, each about some rows of the table."""

    def __init__(self, index: Array, notes: list[str]) -> None:
        self._index, self.notes = index, notes
        self.faults: list[str] = []

    def refuse(self, which: Bools, fault: str) -> None:
        self.faults += self._about(which, fault)

    def note(self, which: Bools, remark: str) -> None:
        self.notes += self._about(which, remark)

    def _about(self, which: Bools, remark: str) -> list[str]:
        names = [str(index) for index in self._index[which]]
        return [f"sgen {some(names)}: {remark}"] if names else []


class _Table:
    """The table's columns as numbers, which are NaN where it gives none."""

    def __init__(self, sgen: Any, supplied: Bools) -> None:
        self.bus: Ints = sgen["bus"].to_numpy(np.int64)
        self.scaling, self.p_mw, self.q_mvar, self.sn_mva = (
            numbers(sgen, name) for name in ("scaling", "p_mw", "q_mvar", "sn_mva")
        )
        self.low_q, self.high_q, self.low_p, self.high_p = (
            np.clip(numbers(sgen, name), -BOUNDLESS_MW, BOUNDLESS_MW) for name in _RANGES
        )
        self.is_der = ~np.isnan(self.low_q + self.high_q)
        self.is_on = sgen["in_service"].to_numpy(bool)
        self.has_supply = supplied[self.bus]
        self.is_live = self.is_der & self.is_on & self.has_supply & (self.scaling > 0)
        controllable = sgen.reindex(columns=["controllable"])["controllable"]
        self.is_fixed = controllable.isin([False]).to_numpy()
        self.kva = 1000 * self.scaling * (self.p_mw + 1j * self.q_mvar) * self.is_on


def read_sgens(
    network: Network, supplied: Bools, holds_sn: bool, place: str, notes: list[str]
) -> Sgens:
    """With `holds_sn`, `sn_mva` limits P and Q together. Raises `InputError`."""
    table = _Table(network.net.sgen, supplied)
    remarks = _Remarks(network.index["sgen"], notes)
    _check(table, remarks)
    charts = _charts(network.net, table, holds_sn, remarks)
    prices = {unit: _prices(network.net.sgen, table, unit, remarks) for unit in PRICE_COLUMNS}
    if remarks.faults:
        raise InputError(*(Problem(fault, place=place) for fault in remarks.faults))
    rows = np.flatnonzero(table.is_der)
    fleet = Fleet(table.bus[rows], table.kva[rows], charts)
    return Sgens(rows, (table.p_mw + 1j * table.q_mvar)[rows], table.scaling[rows], fleet, prices)


def _check(table: _Table, remarks: _Remarks) -> None:
    refuse, note = remarks.refuse, remarks.note
    is_der, is_on, is_live, scaling = table.is_der, table.is_on, table.is_live, table.scaling
    refuse(table.low_q > table.high_q, "min_q_mvar is above max_q_mvar. Swap them.")
    refuse(is_der & (table.low_p > table.high_p), "min_p_mw is above max_p_mw. Swap them.")
    lacks_low, lacks_high = np.isnan(table.low_q), np.isnan(table.high_q)
    note(lacks_low != lacks_high, "not a DER, as it lacks min_q_mvar or max_q_mvar.")
    note(
        lacks_low & lacks_high & is_der.any(),
        "not a DER, as it has no min_q_mvar or max_q_mvar. A JSON file cannot hold infinite ones.",
    )
    if not is_der.any():
        fault = "has no DERs. Give min_q_mvar and max_q_mvar to each sgen that is one."
        remarks.faults.append(fault)
    note(is_der & ~is_on, "out of service, so it offers nothing.")
    note(is_der & is_on & (scaling == 0), "scaling is 0, so it offers nothing.")
    refuse(is_der & (scaling < 0), "scaling is negative. Turn the signs of its powers instead.")
    note(is_der & is_on & ~table.has_supply, "it has no supply, so it offers nothing.")
    is_odd_one = table.is_fixed & ~table.is_fixed[is_der].all()
    note(is_live & is_odd_one, "it is moved, although controllable is false.")
    is_beyond = (table.p_mw < table.low_p) | (table.p_mw > table.high_p)
    note(is_live & is_beyond, "p_mw is outside its own limits. It may stay there, or come back in.")
    note(
        is_live & (scaling != 1),
        "set-points are values for p_mw and q_mvar, which pandapower multiplies by scaling.",
    )
    if np.isnan(table.low_p[is_der]).all() and np.isnan(table.high_p[is_der]).all():
        remarks.notes.append("No DER has min_p_mw or max_p_mw, so active power holds still.")


def _charts(net: Any, table: _Table, holds_sn: bool, remarks: _Remarks) -> list[Chart]:
    charts = []
    is_outside, is_over = np.zeros((2, len(table.bus)), dtype=bool)
    for row in np.flatnonzero(table.is_der).tolist():
        kw, kvar = table.kva[row].real, table.kva[row].imag
        if not table.is_live[row]:
            charts.append(Chart.box(kw, kw, kvar, kvar))
            continue
        # Both the set-point and what it injects must keep to the limits.
        size = 1000 * min(table.scaling[row], 1)
        rating_kva = 1000 * table.sn_mva[row]
        low_kw = np.fmin(size * table.low_p[row], kw)
        high_kw = np.fmax(size * table.high_p[row], kw)
        chart = Chart.box(low_kw, high_kw, size * table.low_q[row], size * table.high_q[row])
        try:
            chart = chart.within(curve) if (curve := _curve(net, row)) else chart
        except ValueError as error:
            remarks.refuse(np.arange(len(table.bus)) == row, str(error))
        if rating_kva > 0 and holds_sn:
            chart = chart.rated(rating_kva, kw)
        low, high = chart.at(kw)
        is_over[row] = 0 < rating_kva < np.hypot(kw, max(-low, high)) - 1e-6
        if not low - 1e-6 <= kvar <= high + 1e-6:
            is_outside[row] = True
            chart = Chart(
                chart.kw, np.minimum(chart.low_kvar, kvar), np.maximum(chart.high_kvar, kvar)
            )
        charts.append(chart)
    remarks.note(
        is_outside, "q_mvar is outside its own limits. It may stay there, or come back in."
    )
    if not holds_sn:
        remarks.note(
            is_over,
            "its reactive limits go beyond sn_mva, which is ignored, as in pandapower's OPF. "
            "--hold-sn keeps to it.",
        )
    return charts


def _prices(sgen: Any, table: _Table, unit: complex, remarks: _Remarks) -> Prices:
    columns, is_der = PRICE_COLUMNS[unit], table.is_der
    given = np.array([numbers(sgen, column) for column in columns])
    for column, values in zip(columns, given, strict=True):
        is_wrong = (values < 0) | np.isinf(values)
        remarks.refuse(is_der & is_wrong, f"{column} must be zero or more.")
    is_blank = is_der & np.isnan(given).all(axis=0)
    remarks.note(
        is_blank & (unit == REACTIVE or ~np.isnan(np.fmin(table.low_p, table.high_p))),
        "no {} or {}, so {:g} and {:g} are assumed.".format(*columns, *USUAL_PRICES[unit]),
    )
    usual = np.outer(USUAL_PRICES[unit], is_blank)
    return Prices(*np.where(np.isnan(given), usual, given)[:, is_der])


def _curve(net: Any, row: int) -> Chart | None:
    """pandapower's own P-Q chart, if the DER has one."""
    flags = net.sgen.reindex(
        columns=["reactive_capability_curve", "id_q_capability_characteristic"]
    )
    if not flags.iloc[:, 0].isin([True]).iat[row]:
        return None
    number = numbers(flags, flags.columns[1])[row]
    table = net.get("q_capability_curve_table")
    points = np.zeros((4, 0)) if table is None else np.array([numbers(table, c) for c in _CURVE])
    points = points[1:, points[0] == number]
    kw, low, high = 1000 * points[:, np.argsort(points[0])]
    if not len(kw) or not np.isfinite(points).all() or (low > high).any() or 0 in np.diff(kw):
        raise ValueError(
            f"its curve, {number:g}, is missing from q_capability_curve_table or is damaged. Give "
            "it one row for each p_mw, with q_min_mvar no higher than q_max_mvar."
        )
    if "curve_style" in net.sgen and str(net.sgen["curve_style"].iat[row]) == "constantYValue":
        kw = np.sort(np.concatenate([kw, kw[1:] - _STEP_SHARE * np.diff(kw)]))
        low, high = (np.repeat(side, 2)[:-1] for side in (low, high))
    return Chart(kw, low, high)
