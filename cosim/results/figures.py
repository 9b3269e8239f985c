"""The figures of a run's summary, in order: each one's label and unit, and its meaning."""

from collections.abc import Iterable
from typing import NamedTuple

from cosim.core.errors import InputError, Problem, suggest

OWN = "policy_"
"""Begins the name of each figure that a policy records."""


class Figure(NamedTuple):
    label: str
    meaning: str = ""


_SOLVED = "Over the steps that were solved; null if none was."
_DELAY = "Mean time from a measurement to a customer taking up the order, before any notice."
FIGURES = {
    "overload_minutes": Figure("Overload, min", "Any branch above its rating, or no solution."),
    "max_loading_percent": Figure("Highest loading, %", _SOLVED),
    "voltage_violation_minutes": Figure(
        "Voltage violation, min", "Any bus outside its limits, or no solution."
    ),
    "min_voltage_pu": Figure("Lowest voltage, pu", _SOLVED),
    "max_voltage_pu": Figure("Highest voltage, pu", _SOLVED),
    "nonconverged_minutes": Figure("No solution, min"),
    "unsupplied_kwh": Figure("Unsupplied, kWh", "What customers without supply would have used."),
    "losses_kwh": Figure("Losses, kWh", "In lines and transformers."),
    "peak_import_kw": Figure("Peak import, kW", _SOLVED),
    "tap_changes": Figure("Tap changes", "Made on load."),
    "fast_solves": Figure("Power flows by the fast path"),
    "runpp_solves": Figure("Power flows by runpp"),
    "cross_check_error_pu": Figure("Largest gap between the two, pu"),
    "nadir_hz": Figure("Lowest frequency, Hz"),
    "max_frequency_hz": Figure("Highest frequency, Hz"),
    "flexibility_delivered_kwh": Figure("Delivered, kWh", "Demand truly avoided under orders."),
    "dso_delivered_kwh": Figure("Delivered to the DSO, kWh"),
    "eso_delivered_kwh": Figure("Delivered to the ESO, kWh"),
    "payback_kwh": Figure("Payback, kWh", "Extra demand after orders, up to the end of the run."),
    "dso_control_delay_s": Figure("DSO's control delay, s", f"{_DELAY} Null if none did."),
    "eso_control_delay_s": Figure("ESO's control delay, s", "Likewise."),
    "flexibility_settled_kwh": Figure("Settled, kWh", "Delivery that meter readings proved."),
    "flexibility_cost_gbp": Figure("Cost, £", "Paid to aggregators, for the area alone."),
    "dso_cost_gbp": Figure("Cost to the DSO, £"),
    "eso_cost_gbp": Figure("Cost to the ESO, £"),
    "reserve_called_mw": Figure("Reserve called, MW", "The ESO's largest call, in GB."),
    "households": Figure("Homes"),
    "household_energy_kwh": Figure("Homes' net import, kWh"),
    "frequency_shed_kwh": Figure("Shed by relays, kWh", "In the area."),
    "frequency_shed_national_mw": Figure("Shed by relays, MW", "The peak, scaled to GB."),
    "cold_home_hours": Figure("Cold home-hours", "More than 1 C cooler than they would have been."),
    "cars_short_of_charge": Figure(
        "Cars short of charge", "Departures with less than the car would have had."
    ),
    "sites": Figure("Sites"),
    "ders": Figure("DERs"),
    "messages_sent": Figure(
        "Messages sent", "The next three together. Acknowledgements count, and resends do not."
    ),
    "messages_delivered": Figure("Messages delivered"),
    "messages_dropped": Figure("Messages dropped"),
    "messages_in_flight": Figure("Messages in flight"),
    "messages_repeated": Figure("Repeats", "Extra copies that arrived."),
}
_ALWAYS = ("overload_minutes", "flexibility_delivered_kwh", "flexibility_cost_gbp")
_IF_THEY_VARY = ("voltage_violation_minutes", "unsupplied_kwh")


def label(figure: str) -> str:
    return FIGURES[figure].label if figure in FIGURES else figure


def main_figures(varying: Iterable[str]) -> list[str]:
    """What to show first, given the figures that differ between runs."""
    varying = list(varying)
    chosen = [*_ALWAYS, *(f for f in varying if f in _IF_THEY_VARY or f.startswith(OWN))]
    return sorted(chosen, key=lambda figure: (figure not in varying, figure in _ALWAYS[1:]))


def check_figures(figures: Iterable[str], place: str) -> None:
    problems = [
        Problem(f'the summary has no figure "{figure}". {suggest(figure, FIGURES)}', place=place)
        for figure in figures
        if figure not in FIGURES and not figure.startswith(OWN)
    ]
    if problems:
        raise InputError(*problems)
