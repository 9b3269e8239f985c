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
METERING = {
    "nan_peak_values": Figure(
        "Peak values a minute on a NAN",
        "The busiest one. This and the next 15 are null in a run that has no such thing.",
    ),
    "man_peak_values": Figure("Peak values a minute on a MAN", "At the busiest substation."),
    "wan_peak_values": Figure("Peak values a minute on the WAN", "Scaled to GB."),
    "man_design_values": Figure(
        "Design values a minute on a MAN", "Were all its NANs to peak at once, in schemes 1 and 2."
    ),
    "wan_design_values": Figure(
        "Design values a minute on the WAN", "In GB, were every sender's network to peak at once."
    ),
    "nan_gb_bytes_a_day": Figure("Reports on GB's NANs, bytes a day"),
    "man_gb_bytes_a_day": Figure("Reports on GB's MANs, bytes a day"),
    "wan_gb_bytes_a_day": Figure("Reports on GB's WAN, bytes a day"),
    "report_bytes_a_meter_a_day": Figure("Reports to the ESO, bytes a meter a day", "In the area."),
    "picture_error_percent": Figure(
        "Error of the ESO's picture, %", "The mean absolute error by group, over the mean truth."
    ),
    "picture_age_s": Figure("Age of the ESO's picture, s", "The mean for each kW in it."),
    "response_cost_gbp": Figure("Cost of response on generators, £", "In GB."),
    "response_surplus_mwh": Figure(
        "Response held in surplus, MW h", "Beyond what a perfect picture would have held."
    ),
    "response_shortfall_mwh": Figure("Response held short, MW h", "Likewise."),
    "picture_cost_gbp": Figure("Cost of the picture's errors, £", "Those two, at their prices."),
    "meter_messages_late": Figure(
        "Late metering messages", "Of `metering.other_traffic`, those not delivered in their time."
    ),
}
BANDS = {
    "derms_violation_minutes": Figure(
        "Limits broken by set-points, min",
        "Where the DERMS's made a broken limit worse. This and the next six are null in a run in "
        "which the ESO needs no bands.",
    ),
    "active_instructed_kwh": Figure("Active power instructed, kWh", "In either direction."),
    "active_given_kwh": Figure("Active power given, kWh", "Truly, at the supply point."),
    "active_error_percent": Figure(
        "Active tracking error, %", "The gap at each moment, summed, over what was instructed."
    ),
    "reactive_instructed_kvarh": Figure("Reactive power instructed, kvarh"),
    "reactive_given_kvarh": Figure("Reactive power given, kvarh"),
    "reactive_error_percent": Figure("Reactive tracking error, %"),
}
ESTIMATION = {
    "believed_violation_minutes": Figure(
        "Believed voltage violation, min",
        "By the DSO's latest estimate. This and the next six are null unless it estimates.",
    ),
    "missed_violation_minutes": Figure("Missed voltage violation, min", "True, and not believed."),
    "false_alarm_minutes": Figure("False alarms, min", "Believed, and not true."),
    "blind_minutes": Figure("DSO could not see enough, min"),
    "estimate_error_percent": Figure(
        "Error of estimated voltages, %",
        "RMS over buses and time, against the truth of the moment.",
    ),
    "estimate_coverage_percent": Figure(
        "Voltages within two standard deviations, %", "About 95 if the estimator knows its errors."
    ),
    "next_meter_bus": Figure("Best bus for the next meter", "The first in `meter_advice`."),
}
FIGURES = {
    "overload_minutes": Figure("Overload, min", "Any branch above its rating, or no solution."),
    "max_loading_percent": Figure("Highest loading, %", _SOLVED),
    "voltage_violation_minutes": Figure(
        "Voltage violation, min", "Any bus outside its limits, or no solution."
    ),
    "min_voltage_pu": Figure("Lowest voltage, pu", _SOLVED),
    "max_voltage_pu": Figure("Highest voltage, pu", _SOLVED),
    "max_unbalance_percent": Figure(
        "Worst voltage unbalance, %", "This and the next two are null in a balanced run."
    ),
    "unbalance_minutes": Figure(
        "Unbalance over its limit, min", "Any bus above `network.max_unbalance`, or no solution."
    ),
    "max_neutral_current_a": Figure("Highest neutral current, A", "In any branch."),
    "nonconverged_minutes": Figure("No solution, min"),
    "unsupplied_kwh": Figure("Unsupplied, kWh", "What customers without supply would have used."),
    "losses_kwh": Figure("Losses, kWh", "In lines and transformers."),
    "voltage_saving_kwh": Figure(
        "Saved by voltage, kWh", "What customers drew less than they would at nominal voltage."
    ),
    "peak_import_kw": Figure("Peak import, kW", _SOLVED),
    "tap_changes": Figure("Tap changes", "Made on load."),
    "fast_solves": Figure("Power flows by the fast path"),
    "runpp_solves": Figure("Power flows by runpp", "Or by `runpp_3ph`."),
    "cross_check_error_pu": Figure("Largest gap between the two, pu"),
    "conflicts": Figure(
        "Conflicts", "Spells in which what the ESO or the supplier asked for broke a limit."
    ),
    "conflict_minutes": Figure("Conflicts, min"),
    "conflict_kwh": Figure("Conflicts, kWh", "The least that would have to be cut to undo them."),
    "conflict_cost_gbp": Figure("Cost of conflicts, £", "That, at `markets.conflict_price`."),
    "nadir_hz": Figure("Lowest frequency, Hz"),
    "nadir_time_s": Figure("Time of the lowest frequency, s", "From the start of the run."),
    "max_frequency_hz": Figure("Highest frequency, Hz"),
    "final_frequency_hz": Figure("Frequency at the end, Hz"),
    "max_rocof_hz_per_s": Figure("Fastest change of frequency, Hz/s", "Over 500 ms, either way."),
    "outside_operational_limits_s": Figure("Time outside 49.8-50.2 Hz, s"),
    "outside_statutory_limits_s": Figure("Time outside 49.5-50.5 Hz, s"),
    "rebound_dip_hz": Figure(
        "Dip at reconnection, Hz",
        "The most that the frequency lies below where it would be had homes stayed off.",
    ),
    "embedded_tripped_mw": Figure("Embedded generation tripped, MW"),
    "disconnected_mw": Figure("Demand disconnected, MW", "The most at once, in GB."),
    "min_service_charge_percent": Figure(
        "Lowest charge of a dynamic service, %", "Null if there is none."
    ),
    "trace_rms_hz": Figure(
        "Gap from the recorded frequency, Hz", "RMS over the run; null unless one is compared."
    ),
    "flexibility_delivered_kwh": Figure("Delivered, kWh", "Demand truly avoided under orders."),
    "dso_delivered_kwh": Figure("Delivered to the DSO, kWh", "Under its calls."),
    "eso_delivered_kwh": Figure("Delivered to the ESO, kWh", "As response and reserve."),
    "triad_delivered_kwh": Figure("Delivered under triad warnings, kWh"),
    "sustain_h_delivered_kwh": Figure("Delivered under Sustain-H, kWh"),
    "payback_kwh": Figure("Payback, kWh", "Extra demand after orders, up to the end of the run."),
    "dso_control_delay_s": Figure("DSO's control delay, s", f"{_DELAY} Null if none did."),
    "eso_control_delay_s": Figure("ESO's control delay, s", "Likewise."),
    "flexibility_settled_kwh": Figure("Settled, kWh", "Called energy that was paid for."),
    "baseline_error_kwh": Figure(
        "Paid for baselines' error, kWh",
        "What sites were paid for, less that with exact baselines.",
    ),
    "flexibility_cost_gbp": Figure("Cost, £", "The next two together, for the area alone."),
    "dso_cost_gbp": Figure("Cost to the DSO, £", "With Sustain-H, and net of penalties."),
    "eso_cost_gbp": Figure("Cost to the ESO, £", "Net of penalties."),
    "penalties_gbp": Figure("Penalties, £"),
    "dso_price_gbp_mwh": Figure(
        "DSO's availability price, £/MW/h", "The mean that it paid; null if it held nothing."
    ),
    "eso_price_gbp_mwh": Figure("ESO's availability price, £/MW/h", "Likewise."),
    "triad_charges_avoided_gbp": Figure(
        "Triad charges avoided, £", "By true relief in the triads that fall within the run."
    ),
    "sustain_h_score": Figure(
        "Sustain-H score", "The mean of aggregators' days, with 0 for a gap; null without any."
    ),
    "sustain_h_cost_gbp": Figure("Cost of Sustain-H, £"),
    "tariff_bills_gbp": Figure("Bills on the dynamic tariff, £"),
    "imbalance_cost_gbp": Figure(
        "Supplier's imbalance cost, £", "Beyond buying just what those homes used a day ahead."
    ),
    "active_cost_gbp": Figure("Cost of active bands, £", "Part of the cost to the ESO."),
    "reactive_cost_gbp": Figure("Cost of reactive bands, £", "Likewise."),
    "reserve_called_mw": Figure("Reserve called, MW", "The ESO's largest call, in GB."),
    "aggregator_failures": Figure(
        "Aggregators' failures", "Days on which one passed on none of a buyer's calls."
    ),
    "households": Figure("Homes"),
    "household_energy_kwh": Figure("Homes' net import, kWh"),
    "frequency_shed_kwh": Figure("Shed by relays, kWh", "In the area."),
    "frequency_shed_national_mw": Figure("Shed by relays, MW", "The peak, scaled to GB."),
    "rebound_national_mw": Figure(
        "Rebound, MW", "The most that homes draw above their usual after shedding, scaled to GB."
    ),
    "cold_off_s": Figure("Longest time off for group I, s", "In any home, up to the run's end."),
    "wet_off_s": Figure("Longest time off for group II, s"),
    "cooking_off_s": Figure("Longest time off for group III, s"),
    "inline_off_s": Figure("Longest time off for group IV, s"),
    "lighting_off_s": Figure("Longest time off for group V, s"),
    "cold_home_hours": Figure("Cold home-hours", "More than 1 C cooler than they would have been."),
    "cars_short_of_charge": Figure(
        "Cars short of charge", "Departures with less than the car would have had."
    ),
    "high_price_response_percent": Figure(
        "Response to high prices, %",
        "Of what homes on the tariff would have used. This and the next three are null in a run "
        "that has no such prices.",
    ),
    "high_price_narrowing_percent": Figure(
        "Narrowing at high prices, %", "The fall in the standard deviation between those homes."
    ),
    "low_price_peak_ratio": Figure(
        "Peak at low prices, over the usual",
        "The highest such half hour over that day's usual peak.",
    ),
    "tariff_informed_percent": Figure(
        "Homes that knew the price, %", "Over the half hours in which it was not normal."
    ),
    "cycles_postponed": Figure("Washes, dries and dishes put off"),
    "cycles_dropped": Figure("Uses of hob or oven dropped"),
    "sites": Figure("Sites"),
    "ders": Figure("DERs"),
    "der_fall_backs": Figure("DERs' fall-backs", "Times that a set-point lapsed."),
    "der_curtailed_kwh": Figure("DERs curtailed, kWh", "By the DSO, to hold voltage."),
    **METERING,
    **BANDS,
    **ESTIMATION,
    "dso_reach_percent": Figure(
        "DSO's need that reached customers, %",
        "In time, by `call_outcomes`. This and the next are null if it needed nothing.",
    ),
    "dso_response_percent": Figure("DSO's need that was met, %", "What they then gave of it."),
    "messages_sent": Figure(
        "Messages sent", "The next three together. Acknowledgements count, and resends do not."
    ),
    "messages_delivered": Figure("Messages delivered"),
    "messages_dropped": Figure("Messages dropped"),
    "messages_in_flight": Figure("Messages in flight"),
    "messages_repeated": Figure("Repeats", "Extra copies that arrived."),
}
_ALWAYS = ("overload_minutes", "flexibility_delivered_kwh", "flexibility_cost_gbp")
_FREQUENCY = (
    *("wan_peak_values", "picture_error_percent", "picture_cost_gbp", "nadir_hz"),
    *("outside_statutory_limits_s", "frequency_shed_national_mw", "disconnected_mw"),
)
_IF_THEY_VARY = (
    *("voltage_violation_minutes", "unsupplied_kwh"),
    *("reactive_error_percent", "active_error_percent", "derms_violation_minutes"),
    *("missed_violation_minutes", "estimate_error_percent", "der_curtailed_kwh"),
    *("sustain_h_score", "high_price_response_percent", "triad_charges_avoided_gbp"),
)


def label(figure: str) -> str:
    return FIGURES[figure].label if figure in FIGURES else figure


def main_figures(varying: Iterable[str]) -> list[str]:
    """What to show first, given the figures that differ between runs."""
    varying = list(varying)
    if not set(_ALWAYS) & set(varying) and (found := [f for f in _FREQUENCY if f in varying]):
        return [f for f in varying if f.startswith(OWN)] + found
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
