"""Works out what the DERs of a network, or of a scenario's half hour, can offer the ESO."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.core.arrays import Complexes, Floats
from cosim.core.words import some
from cosim.input.networks.checks import numbers
from cosim.input.networks.phases import is_asymmetric
from cosim.simulators.capability.contingencies import losses
from cosim.simulators.capability.fleet import ACTIVE, REACTIVE, Fleet, Prices
from cosim.simulators.capability.limits import Limits
from cosim.simulators.capability.offers import BANDS, Plant, amount, pq_chart
from cosim.simulators.capability.search import Point
from cosim.simulators.capability.security import Case, Security
from cosim.simulators.capability.sgens import read_sgens
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.network import Network, State
from cosim.simulators.grid.power_flow import STATES_KEPT, PowerFlow
from cosim.simulators.grid.settings import TapControl
from cosim.simulators.grid.taps import TapChangers

TAP_MODES = ("fixed", "automatic", "optimised")
WORDS = {REACTIVE: ("lead", "lag", "mvar"), ACTIVE: ("down", "up", "mw")}
BALANCED = (
    "The network has phases that differ, and is taken as balanced. One phase may break a limit "
    "within this range, so check the set-points with runpp_3ph."
)
_ITERATIONS = 9  # one short of what plain runpp allows itself


class Situation(NamedTuple):
    """`keys` name the DERs. A set-point is the `given` one, in MW + j Mvar, plus a move over its
    `scaling`.

    It has `taps` if those are set along with the DERs.
    """

    security: Security
    fleet: Fleet
    prices: Mapping[complex, Prices]
    keys: Sequence[int]
    given: Complexes
    scaling: Floats
    taps: TapChangers | None = None
    is_checked: bool = True


class Request(NamedTuple):
    """As the command's options."""

    contingencies: Sequence[str] = ()
    outages: Sequence[str] = ()
    taps: str = "fixed"
    holds_sn: bool = False


def of_network(net: Any, request: Request, place: str, notes: list[str]) -> Situation:
    """The net as it is given. Raises `InputError`."""
    network = Network(net)
    limits, planned = Limits(network), State()
    for lost in losses(network, request.outages, place="--outage").values():
        planned |= lost
    lost_in = losses(network, request.contingencies, place="--contingency", out=planned)
    solver = PowerFlow(network, STATES_KEPT * (len(lost_in) + 1), _ITERATIONS)
    nothing, taps = np.zeros(network.buses, dtype=complex), None
    solver.set_state(planned)
    sgens = read_sgens(
        network, solver.supplied(solver.solve(nothing)), request.holds_sn, place, notes
    )
    if request.taps != "fixed":
        solver.set_state({})
        taps = TapChangers(network, TapControl(), Areas(network).node, solver.solve(nothing).vm_pu)
        if not taps.relays:
            notes.append("No transformer that feeds 1 kV or more has a working tap changer.")
        elif request.taps == "automatic":
            taps.settle(solver, planned, nothing)
            planned |= taps.state()
    cases = [Case(name, planned | lost, nothing) for name, lost in {"": {}, **lost_in}.items()]
    security = Security(solver, cases, limits, taps if request.taps == "automatic" else None)
    notes += _network_notes(security)
    keys = network.index["sgen"][sgens.rows].tolist()
    set_taps = taps if request.taps == "optimised" else None
    return Situation(
        security, sgens.fleet, sgens.prices, keys, sgens.given, sgens.scaling, set_taps
    )


def offers(situation: Situation, use: float) -> dict[str, Any]:
    """The reactive range and bands, with the active ones under `active`."""
    security = situation.security
    broken = []
    for case, limit in security.breaches():
        value, allowed, unit = security.limits.reading(limit, float(security.headroom[case, limit]))
        broken.append(
            {"limit": security.name(case, limit), "value": value, "allowed": allowed, "unit": unit}
        )
    unsolved = [f"with {name} out" if name else "as it stands" for name in security.unsolved]
    base = security.import_kva / 1000
    return {
        **_service(situation, REACTIVE, use),
        "active": _service(situation, ACTIVE, use),
        "within_limits": not broken and not unsolved,
        "broken_limits": broken,
        "unsolved": unsolved,
        "import_mw": None if np.isnan(base) else base.real,
        "import_mvar": None if np.isnan(base) else base.imag,
    }


def chart(situation: Situation) -> list[dict[str, Any]]:
    """The edge of the P-Q chart, anticlockwise."""
    if situation.security.unsolved:
        return []
    rows, count = [], len(situation.keys)
    for point in pq_chart(situation.security, situation.fleet, situation.taps):
        change = point.flows.change_kva / 1000
        row: dict[str, Any] = {"p_mw": change.real, "q_mvar": change.imag}
        row["setpoints_mw"] = _set_points(situation, ACTIVE, point.moves[:count])
        row["setpoints_mvar"] = _set_points(situation, REACTIVE, point.moves[count:])
        rows.append(row | _tap_positions(situation, "", point))
    return rows


def _service(situation: Situation, unit: complex, use: float) -> dict[str, Any]:
    (*sides, size), controls = WORDS[unit], situation.fleet.controls(unit)

    def described(points: Sequence[Point | None]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for side, point in zip(sides, points, strict=True):
            found[f"{side}_{size}"] = amount(point, unit) / 1000 if point else 0.0
        for side, point in zip(sides, points, strict=True):
            moves = point.moves if point else 0 * controls.low
            found[f"{side}_setpoints_{size}"] = _set_points(situation, unit, moves)
            found |= _tap_positions(situation, f"{side}_", point)
        return found

    costs = np.zeros((BANDS, 2))
    points: Sequence[Sequence[Point | None]] = [[None, None]] * BANDS
    binding = [["the network, which has no solution"]] * 2
    if not situation.security.unsolved:
        plant = Plant(situation.security, controls, situation.taps, situation.is_checked)
        bands = plant.bands(unit, situation.prices[unit], use)
        costs = np.array([(band.availability_gbp_h, band.expected_gbp_h) for band in bands])
        points, binding = [b.points for b in bands], [plant.held_by(p) for p in bands[-1].points]
    answer = described(points[-1])
    for side, names, ends in zip(sides, binding, (controls.low, controls.high), strict=True):
        answer |= {f"{side}_binding": names, f"{side}_sum_{size}": float(ends.sum()) / 1000}
    answer["bands"] = [
        {"band": n, "availability_gbp_per_h": held, "cost_gbp_per_h": cost, **described(pair)}
        for n, (pair, (held, cost)) in enumerate(zip(points, costs.tolist(), strict=True), 1)
    ]
    return answer


def _set_points(situation: Situation, unit: complex, moves: Floats) -> dict[int, float]:
    change = moves / 1000 / np.where(situation.scaling, situation.scaling, 1)
    values = np.round((situation.given * np.conj(unit)).real + change, 12) + 0.0
    return dict(zip(situation.keys, values.tolist(), strict=True))


def _tap_positions(situation: Situation, side: str, point: Point | None) -> dict[str, Any]:
    if not (taps := point.taps if point else situation.taps):
        return {}
    index = situation.security.limits.network.index["trafo"]
    return {f"{side}tap_positions": {int(index[r]): at for r, at in taps.positions().items()}}


def _network_notes(security: Security) -> list[str]:
    limits, notes = security.limits, []
    network, net = limits.network, limits.network.net
    given = np.array([numbers(net.bus, f"{end}_vm_pu") for end in ("min", "max")])
    if len(unset := np.flatnonzero(~((given > 0) & (given < 2)).all(axis=0))):
        names = some([network.name("bus", bus) for bus in unset.tolist()], 3)
        which = "No bus has both" if len(unset) == network.buses else "These lack one of"
        notes.append(
            f"{which} min_vm_pu and max_vm_pu{f': {names}' * (len(unset) < network.buses)}. "
            "0.94 and 1.06 pu stand in."
        )
    if is_asymmetric(net):
        notes.append(BALANCED)
    if ((numbers(net.switch, "in_ka") > 0) & ~net.switch["et"].isin(["l", "t"])).any():
        notes.append(
            "A switch's in_ka is held only if it is on a line or a two-winding transformer."
        )
    if limits.ignores_supply:
        notes.append(
            "The ext_grid's limits on P and Q are ignored, as there is more than one source."
        )
    if (net.gen["in_service"].to_numpy(bool) & ~net.gen["slack"].to_numpy(bool)).any():
        notes.append("Each gen holds its voltage whatever reactive power that takes, as in runpp.")
    is_dead = np.isnan(security.headroom[:, len(network.branches) :][:, : network.buses])
    cutting = [
        case.name
        for case, dead in zip(security.cases, is_dead, strict=True)
        if (dead & ~is_dead[0]).any() and case.name not in security.unsolved
    ]
    if cutting:
        notes.append(
            f"Losing {some(cutting)} cuts buses off. Limits hold in what keeps its supply."
        )
    return notes
