"""The few figures that head a run's report, and that the terminal prints."""

from collections.abc import Iterator

from cosim.core.words import counted, duration, minutes
from cosim.report.run.findings import (
    Summary,
    bands_gbp,
    energy,
    frequency_moved,
    is_about_frequency,
)
from cosim.results.figures import FIGURES


def key_figures(s: Summary) -> list[tuple[str, str]]:
    low, high, peak = s["min_voltage_pu"], s["max_voltage_pu"], s["max_loading_percent"]
    loading = "" if peak is None else f", peak loading {peak:.1f}%"
    shed = f"GB homes shed {s['frequency_shed_national_mw']:,.0f} MW"
    network = {
        "Overload": minutes(s["overload_minutes"]) + loading,
        "Voltage": "no solution or no supply" if low is None else f"{low:.3f} to {high:.3f} pu",
        "DSO flexibility": _service(s, "dso"),
        "ESO services": _service(s, "eso"),
        "Frequency": f"lowest {s['nadir_hz']:.3f} Hz; {shed}",
    }
    figures = {
        "Homes": f"{s['households']:,} used {energy(s['household_energy_kwh'])}; "
        f"{s['cold_home_hours']:,.0f} cold hours, "
        f"{s['cars_short_of_charge']:,} cars short of charge",
        "Messages": f"{s['messages_sent']:,} sent, {s['messages_dropped']:,} dropped, "
        f"{s['messages_in_flight']:,} in flight",
    }
    if (worst := s.get("max_unbalance_percent")) is not None:
        neutral = f"{s['max_neutral_current_a']:,.0f} A in a neutral"
        figures["Unbalance"] = f"up to {worst:.2f}%, and {neutral}"
    if s.get("derms_violation_minutes") is not None:
        if not s["eso_delivered_kwh"] and s["eso_cost_gbp"] - bands_gbp(s) < 0.005:
            network["ESO services"] = "only the DERMS's bands"
        given = f"{s['reactive_given_kvarh']:,.0f} kvarh and {energy(s['active_given_kwh'])} given"
        given += f", £{bands_gbp(s):,.0f}"
        figures["DERMS bands"] = f"{given}; {counted(s['der_fall_backs'], 'fall-back')}"
    if (believed := s.get("believed_violation_minutes")) is not None:
        true = minutes(s["voltage_violation_minutes"])
        figures["Voltage violation"] = f"{true} true, {minutes(believed)} believed"
    if abs(saved := s.get("voltage_saving_kwh", 0)) >= 0.5:
        change = f"{energy(abs(saved))} {'less' if saved > 0 else 'more'}"
        figures["Demand"] = f"{change} than at nominal voltage"
    if s["conflicts"]:
        cost = f"{minutes(s['conflict_minutes'])}, £{s['conflict_cost_gbp']:,.0f} to mend"
        figures["Conflicts"] = f"{s['conflicts']:,}; {cost}"
    if s["tariff_bills_gbp"]:
        bills, imbalance = s["tariff_bills_gbp"], s["imbalance_cost_gbp"]
        figures["Supplier"] = f"billed £{bills:,.0f}; imbalance cost £{imbalance:,.0f}"
    # The network's figures give way in a run that is not about it.
    return [
        *(_frequency_figures(s) if is_about_frequency(s) else network.items()),
        *figures.items(),
    ]


def _frequency_figures(s: Summary) -> Iterator[tuple[str, str]]:
    if frequency_moved(s):
        yield "Nadir", f"{s['nadir_hz']:.3f} Hz, {duration(s['nadir_time_s'])} into the run"
        yield "Fastest change", f"{s['max_rocof_hz_per_s']:.3f} Hz/s"
        outside_s = s["outside_statutory_limits_s"]
        yield "Outside 49.5 to 50.5 Hz", duration(outside_s) if outside_s else "never"
        yield "Shed by homes", f"{s['frequency_shed_national_mw']:,.0f} MW in GB"
        off_s = max(
            value for name, value in s.items() if name in FIGURES and name.endswith("_off_s")
        )
        yield "Longest time off", duration(off_s) if off_s else "none"
    if s["wan_peak_values"] is not None:
        yield "Peak on GB's WAN", f"{s['wan_peak_values']:,.0f} values a minute"
        yield "To the ESO", f"{s['report_bytes_a_meter_a_day']:,.1f} bytes a meter a day"


def _service(s: Summary, buyer: str) -> str:
    delay_s = s[f"{buyer}_control_delay_s"]
    orders = (
        "no device acted on a call"
        if delay_s is None
        else f"{duration(delay_s)} from measurement to device"
    )
    kwh = s[f"{buyer}_delivered_kwh"] + s["sustain_h_delivered_kwh"] * (buyer == "dso")
    gbp = s[f"{buyer}_cost_gbp"] - bands_gbp(s) * (buyer == "eso")
    cost = f"{energy(kwh)}, £{gbp:z,.0f}"
    return cost if kwh and delay_s is None else f"{cost}; {orders}"
