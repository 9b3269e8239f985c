"""The methods that the published case of the Power Potential trial names."""

from functools import cache
from typing import Any, Literal

from pydantic import StrictBool

from cosim.core.settings import Count, Number, setting
from cosim.scenarios.power_potential import trial_network
from cosim.simulators.capability.offers import BANDS, EXPECTED_USE
from cosim.studies.capability import Request, of_network, offers
from cosim.studies.published.method import Method, Runs

_DERS = "ABC"
_Case = Literal["base", "charging", "derated"]


@cache
def _offers(
    case: _Case, demand: float = 1, prices: tuple[float, ...] = (1, 1, 1), is_stiff: bool = False
) -> dict[str, Any]:
    net = trial_network(demand)
    net.sgen["utilisation_gbp_mvarh"] = prices
    if case == "charging":
        net.sgen.loc[0, ["p_mw", "min_q_mvar"]] = -20, -13.3
    if case == "derated":
        net.line.loc[1, "max_i_ka"] *= 30 / 105
    if is_stiff:
        net.ext_grid.loc[0, ["bus", "vm_pu"]] = net.sgen.at[0, "bus"], 1.0
        net.sgen.loc[0, "bus"] = net.line.at[1, "from_bus"]
        net.sgen["in_service"] = True, False, False
        net.load["in_service"] = net.trafo["in_service"] = False
        net.line["in_service"] = False, True, False, False
        net.line["length_km"] = 0.01
    request = Request(outages=["A1"] * (case == "derated"))
    return offers(of_network(net, request, "the stand-in network", []), EXPECTED_USE)


class _OfTrial(Method):
    side: Literal["lead", "lag"] = setting(..., "Absorbing, or injecting.")
    case: _Case = setting("base", "Or with A at -20 MW, or on one circuit of 30 MVA.")


class TrialRange(_OfTrial):
    """At the supply point, in Mvar."""

    band: Count = setting(BANDS, "The last is the whole range.", ge=1, le=BANDS)

    def compute(self, runs: Runs) -> float:
        return float(_offers(self.case)["bands"][self.band - 1][f"{self.side}_mvar"])


class TrialSetPoint(_OfTrial):
    """A's, at the end of the range, in Mvar."""

    at_nominal_voltage: StrictBool = setting(False, "With A alone, on a circuit held at 1 pu.")

    def compute(self, runs: Runs) -> float:
        found = _offers(self.case, is_stiff=self.at_nominal_voltage)
        return float(found[f"{self.side}_setpoints_mvar"][0])


class TrialWidening(Method):
    """How much wider the range is at one share of the demand than at another, in Mvar."""

    demands: tuple[Number, Number] = setting(..., "The lower and the higher.")

    def compute(self, runs: Runs) -> float:
        low, high = (_offers("base", demand) for demand in self.demands)
        return float(high["lag_mvar"] - high["lead_mvar"] - low["lag_mvar"] + low["lead_mvar"])


class TrialPlace(Method):
    """A DER's place in the order in which the bands draw on them, if both sides agree."""

    der: Literal["A", "B", "C"] = setting(..., "Which one.")
    prices: tuple[Number, Number, Number] = setting(..., "For A, B and C, in GBP/Mvarh.")

    def compute(self, runs: Runs) -> float | None:
        bands, places = _offers("base", prices=self.prices)["bands"], set()
        for key in ("lead_setpoints_mvar", "lag_setpoints_mvar"):
            # Of two that enter in one band, the first is the one that is used up.
            used = [[-round(b[key][n] / bands[-1][key][n], 3) for b in bands] for n in range(3)]
            places.add(sorted(used).index(used[_DERS.index(self.der)]) + 1)
        return places.pop() if len(places) == 1 else None


METHODS: dict[str, type[Method]] = {
    "trial_range": TrialRange,
    "trial_set_point": TrialSetPoint,
    "trial_widening": TrialWidening,
    "trial_place": TrialPlace,
}
