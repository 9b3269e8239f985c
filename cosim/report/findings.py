"""A run's summary in plain words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from cosim.core.words import duration, minutes

Summary = Mapping[str, Any]


def headline(s: Summary) -> str:
    sentences = []
    if s["nonconverged_minutes"]:
        sentences.append(
            f"The power flow had no solution for {minutes(s['nonconverged_minutes'])}."
        )
    if s["unsupplied_kwh"]:
        sentences.append(f"Customers went without {_energy(s['unsupplied_kwh'])}.")
    if (peak := s["max_loading_percent"]) is not None:
        if peak > 100:
            overloaded = minutes(s["overload_minutes"])
            sentences.append(f"The network was overloaded for {overloaded}, at up to {peak:.1f}%.")
        else:
            sentences.append(f"Loading peaked at {peak:.1f}% of a rating.")
        if s["voltage_violation_minutes"]:
            sentences.append(
                f"Voltage was outside its limits for {minutes(s['voltage_violation_minutes'])}."
            )
    if s["flexibility_delivered_kwh"] or s["flexibility_cost_gbp"]:
        delivered = _energy(s["flexibility_delivered_kwh"])
        sentences.append(
            f"Customers delivered {delivered} of flexibility for £{s['flexibility_cost_gbp']:,.0f}."
        )
    else:
        sentences.append("No flexibility was delivered.")
    if s["nadir_hz"] < 49.95:
        sentences.append(f"The frequency fell to {s['nadir_hz']:.2f} Hz.")
    return " ".join(sentences)


def key_figures(s: Summary) -> list[tuple[str, str]]:
    low, high, peak = s["min_voltage_pu"], s["max_voltage_pu"], s["max_loading_percent"]
    return [
        (
            "Overload",
            minutes(s["overload_minutes"])
            + ("" if peak is None else f", peak loading {peak:.1f}%"),
        ),
        ("Voltage", "no solution or no supply" if low is None else f"{low:.3f} to {high:.3f} pu"),
        ("DSO flexibility", _service(s, "dso")),
        ("ESO reserve", _service(s, "eso")),
        (
            "Frequency",
            f"lowest {s['nadir_hz']:.3f} Hz; "
            f"GB homes shed {s['frequency_shed_national_mw']:,.0f} MW",
        ),
        (
            "Homes",
            f"{s['households']:,} used {_energy(s['household_energy_kwh'])}; "
            f"{s['cold_home_hours']:,.0f} cold hours, "
            f"{s['cars_short_of_charge']:,} cars short of charge",
        ),
        (
            "Messages",
            f"{s['messages_sent']:,} sent, {s['messages_dropped']:,} dropped, "
            f"{s['messages_in_flight']:,} in flight",
        ),
    ]


def _energy(kwh: float) -> str:
    return f"{kwh:,.0f} kWh" if abs(kwh) < 10_000 else f"{kwh / 1000:,.1f} MWh"


def _service(s: Summary, buyer: str) -> str:
    delay_s = s[f"{buyer}_control_delay_s"]
    orders = (
        "no device acted on a call"
        if delay_s is None
        else f"{duration(delay_s)} from measurement to device"
    )
    return f"{_energy(s[f'{buyer}_delivered_kwh'])}, £{s[f'{buyer}_cost_gbp']:,.0f}; {orders}"
