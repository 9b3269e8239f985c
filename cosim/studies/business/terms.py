"""What can be set in each business case. An option is its key here, with dashes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, StrictBool, ValidationError

from cosim.core.errors import InputError, Problem, suggest
from cosim.core.refusals import problem_of
from cosim.core.settings import (
    Capacity,
    Charge,
    Count,
    Number,
    Price,
    Rating,
    Settings,
    Share,
    fields_of,
    setting,
)
from cosim.core.words import listed
from cosim.input.arguments import one_of, require, with_unit
from cosim.planning.business_calls import CUSTOMERS, Customer
from cosim.planning.business_charges import TARIFFS
from cosim.planning.reinforcement import COSTS_GBP_MW


def _within(least: float, most: float, what: str) -> AfterValidator:
    def check(share: float) -> float:
        if not least <= share <= most:
            raise ValueError(
                f"{100 * share:g}% is not a possible {what}. Give {100 * least:g}% to "
                f'{100 * most:g}%, as in 0.05 or "5%".'
            )
        return share

    # Rounded, so that "7%" and 0.07 find the same published figure.
    return AfterValidator(lambda share: check(round(share, 12)))


def _usually(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: with_unit(value, unit))


_Files = Annotated[
    tuple[Path, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str | Path) else v)
]
CustomerName: Any = Literal[tuple(CUSTOMERS)]
_TariffName: Any = Literal[tuple(TARIFFS)]
_AreaName: Any = Literal[tuple(COSTS_GBP_MW)]


class Terms(Settings):
    """What every case takes."""

    peak_reduction: Annotated[Share, _within(0.0001, 0.95, "cut in peak demand")] = setting(
        "5%", "The response, as a share of the network's peak.", "published"
    )
    growth: Annotated[Share, _within(0, 0.25, "growth in a year")] = setting(
        "2%", "Of the peak, each year.", "published"
    )
    customer: CustomerName | None = setting(None, "Both if left out.")
    customer_peak_kw: Capacity | None = setting(None, "In place of the published.")
    flexible: Annotated[Share, _within(0.0001, 1, "flexible share")] | None = setting(
        None, "Likewise."
    )
    payback: Annotated[Share, _within(0, 1, "payback")] | None = setting(None, "Likewise.")
    demand: _Files = setting((), "NESO's files, or a substation's readings, or both.")
    column: str | None = setting(None, "ND or TSD, or the substation's column.")
    unit: str | None = setting(None, "Of the substation's readings.")
    zone: str | None = setting(None, "Likewise.")
    stamps: str | None = setting(None, "Likewise.")
    sheet: str | None = setting(None, "Likewise.")
    prices: Path | None = setting(None, "Imbalance prices.")
    typical_prices: StrictBool = setting(False, "Use their means, and not their dates.")
    check_networks: StrictBool = setting(False, "Solve the generic urban and rural networks.")
    network: Path | None = setting(None, "Solve this one.")
    network_peak_kw: Capacity | None = setting(None, "Of the network or connection.")

    def customers(self) -> dict[str, Customer]:
        given = self.customer_peak_kw, self.flexible, self.payback
        return {
            name: Customer(*(a if b is None else b for a, b in zip(usual, given, strict=True)))
            for name, usual in CUSTOMERS.items()
            if self.customer in (None, name)
        }


class TriadTerms(Terms):
    charge_gbp_kw: Annotated[Charge, _usually("GBP/kW")] | None = setting(None, "For triads.")
    trigger: str | None = setting(None, "As for `cosim triads`.")
    warnings: Count | None = setting(None, "Likewise.", ge=1, le=120)


class CapTerms(Terms):
    one_cap: StrictBool = setting(False, "Hold every year under the highest year's cap.")


class InterconnectionTerms(CapTerms):
    tariff: _TariffName | None = setting(None, "Each in turn if left out.")
    super_red_gbp_mwh: Annotated[Price, _usually("GBP/MWh")] | None = setting(None, "The rate.")
    fixed_charge: Number | None = setting(None, "GBP a day.")
    capacity_charge: Number | None = setting(None, "GBP/MVA a day.")
    avoid_fixed: StrictBool = setting(False, "Whether the fixed charge is avoided too.")
    agreed_capacity_kva: Rating | None = setting(None, "If left out, it falls with the peak.")
    power_factor: Number = setting(1, "At the peak.", "assumed", ge=0.5, le=1)


class DeferralTerms(CapTerms):
    discount_rate: Annotated[Share, _within(0, 0.5, "discount rate")] = setting(
        "7%", "A year.", "published"
    )
    years_to_reinforcement: Number = setting(0, "Without the response.", "published", le=200)
    area: _AreaName | None = setting(None, "Both if left out.")
    horizon: Number = setting(20, "Years, of the published costs.", "published", ge=10, le=30)
    cost: Number | None = setting(None, "GBP a year for each MW of network peak.")


class StackedTerms(TriadTerms, InterconnectionTerms, DeferralTerms):
    pass


CASES: dict[str, type[Terms]] = {
    "triad": TriadTerms,
    "interconnection": InterconnectionTerms,
    "deferral": DeferralTerms,
    "stacked": StackedTerms,
}
_NEEDS = {
    "demand": ("column", "unit", "zone", "stamps", "sheet", "trigger", "one_cap"),
    "prices": ("typical_prices",),
}


def read_terms(case: str, options: Mapping[str, Any]) -> Terms:
    """Raises `InputError` with every option that is wrong. One that is None is left out."""
    model = CASES[one_of("CASE", case, CASES)]
    given = {key: value for key, value in options.items() if value is not None}
    try:
        terms = model.model_validate(given)
    except ValidationError as error:
        raise InputError(*(_problem(detail, model) for detail in error.errors())) from None
    for needed, keys in _NEEDS.items():
        for key in filter(given.get, keys):
            require(_flag(key), given.get(needed), f"needs {_flag(needed)}. Add it, or drop this.")
    is_checked = given.get("network") or given.get("check_networks")
    if "network_peak" in given and case.lower() in ("triad", "deferral") and not is_checked:
        require("--network-peak", False, "scales a network's loads. Add --check-networks.")
    for key in ("area", "horizon") if "cost" in given else ():
        fault = "chooses a published cost, which --cost replaces. Give only one of them."
        require(_flag(key), key not in given, fault)
    return terms


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _problem(detail: Any, model: type[Terms]) -> Problem:
    key, message = str(detail["loc"][0]), problem_of(detail, model).message
    if detail["type"] == "extra_forbidden":
        cases = [name for name, other in CASES.items() if key in fields_of(other)]
        remedy = f"It belongs to {listed(cases)}." if cases else suggest(key, fields_of(model))
        message = f"is not an option of this case. {remedy}"
    return Problem(message, place=_flag(key))
