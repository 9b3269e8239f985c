"""A run's summary in plain words, for the terminal and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from cosim.core.words import counted, duration, minutes
from cosim.results.figures import FIGURES

Summary = Mapping[str, Any]


def is_about_frequency(s: Summary) -> bool:
    """Whether that, or homes' reports, is all that there is to tell."""
    local: tuple[str, ...] = (
        "overload_minutes",
        "voltage_violation_minutes",
        "flexibility_delivered_kwh",
    )
    local += ("tariff_bills_gbp", "max_unbalance_percent")  # a three-phase run is about its feeders
    local += ("reactive_instructed_kvarh", "active_instructed_kwh", "estimate_error_percent")
    has_fault = any(s.get(name) for name in local) or (
        s["unsupplied_kwh"] and not s["disconnected_mw"]
    )
    return not has_fault and bool(_moved(s) or s["response_cost_gbp"])


def _moved(s: Summary) -> bool:
    return bool(s["nadir_hz"] < 49.95 or s["max_frequency_hz"] > 50.05)


def frequency_finding(s: Summary) -> str:
    if not _moved(s):
        return "The frequency stayed within 0.05 Hz of 50 Hz."
    rise = f" and rose to {s['max_frequency_hz']:.3f} Hz" * (s["max_frequency_hz"] > 50.05)
    outside = [
        f"{name} limits for {duration(seconds)}"
        for name in ("operational", "statutory")
        if (seconds := s[f"outside_{name}_limits_s"])
    ]
    sentences = [
        f"The frequency fell to {s['nadir_hz']:.3f} Hz{rise}, and changed at up to "
        f"{s['max_rocof_hz_per_s']:.3f} Hz/s.",
        f"It was outside its {' and its '.join(outside)}." if outside else "It kept its limits.",
    ]
    if s["disconnected_mw"]:
        sentences.append(
            f"{s['disconnected_mw']:,.0f} MW of demand was disconnected, and the area went without "
            f"{_energy(s['unsupplied_kwh'])}."
        )
    if s["frequency_shed_national_mw"]:
        sentences.append(f"GB's homes shed up to {s['frequency_shed_national_mw']:,.0f} MW.")
    if s["rebound_national_mw"] >= 0.5:
        sentences.append(
            f"Reconnecting cost the frequency up to {s['rebound_dip_hz']:.3f} Hz, and they then "
            f"drew up to {s['rebound_national_mw']:,.0f} MW more than usual."
        )
    if s["trace_rms_hz"] is not None:
        sentences.append(f"Over the run, it is {s['trace_rms_hz']:.3f} Hz RMS from the record.")
    return " ".join(sentences)


def picture_finding(s: Summary) -> str:
    if s["response_cost_gbp"] is None:
        return ""
    held = f"Response on generators cost £{s['response_cost_gbp']:,.0f}."
    if s["picture_error_percent"] is None:
        return held
    age = "" if s["picture_age_s"] is None else f", and {duration(s['picture_age_s'])} old"
    return (
        f"The ESO's picture of homes was {s['picture_error_percent']:.2f}% out{age}. {held} "
        f"The picture's errors cost £{s['picture_cost_gbp']:,.0f}: "
        f"{s['response_surplus_mwh']:,.1f} MW h was held in surplus, and "
        f"{s['response_shortfall_mwh']:,.1f} MW h too little."
    )


def unbalance_finding(s: Summary) -> str:
    if (worst := s.get("max_unbalance_percent")) is None:
        return ""
    if not s["unbalance_minutes"]:
        return f"Voltage unbalance peaked at {worst:.2f}%, within its limit."
    over = minutes(s["unbalance_minutes"])
    return f"Voltage unbalance was over its limit for {over}, at up to {worst:.2f}%."


def _bands_gbp(s: Summary) -> float:
    return float(s.get("active_cost_gbp", 0) + s.get("reactive_cost_gbp", 0))


def band_finding(s: Summary) -> str:
    sentences = [
        f"The ESO instructed {asked:,.0f} {unit} of {name} power "
        f"for £{s[f'{name}_cost_gbp']:,.0f}, "
        f"and the DERMS followed it with an error of {s[f'{name}_error_percent']:.1f}%."
        for name, unit in (("reactive", "kvarh"), ("active", "kWh"))
        if (asked := s.get(f"{name}_instructed_{unit.lower()}"))
    ]
    if harm := s.get("derms_violation_minutes"):
        sentences.append(f"Its set-points broke a limit for {minutes(harm)}.")
    return " ".join(sentences)


def estimate_finding(s: Summary) -> str:
    if s.get("blind_minutes") is None:
        return ""
    sentences = []
    if (error := s["estimate_error_percent"]) is not None:
        sentences.append(f"The DSO's estimate of voltage was {error:.2f}% out.")
    missed, false, blind = (s[f"{n}_minutes"] for n in ("missed_violation", "false_alarm", "blind"))
    if max(missed, false) >= 0.5:
        sentences.append(
            f"It missed {minutes(missed)} of violation, and had {minutes(false)} of false alarm."
        )
    if blind >= 1:
        sentences.append(f"It could not see enough for {minutes(blind)}.")
    if s["der_curtailed_kwh"] >= 0.5:
        sentences.append(f"It curtailed {_energy(s['der_curtailed_kwh'])}.")
    return " ".join(sentences)


def sustain_h_finding(s: Summary) -> str:
    if s["sustain_h_score"] is None:
        return ""
    return f"Sustain-H scored {s['sustain_h_score']:.2f}, and paid £{s['sustain_h_cost_gbp']:,.0f}."


def tariff_finding(s: Summary) -> str:
    sentences = []
    if (response := s["high_price_response_percent"]) is not None:
        sentences.append(f"Homes on the tariff used {response:z.1f}% less at high prices.")
    if (s["low_price_peak_ratio"] or 0) > 1.005:
        rise = s["low_price_peak_ratio"] - 1
        sentences.append(f"Low prices made a peak {rise:.0%} above their usual one.")
    if (informed := s["tariff_informed_percent"]) is not None and informed < 99.5:
        sentences.append(f"Only {informed:.0f}% of them knew the price.")
    return " ".join(sentences)


def _service_findings(s: Summary) -> Iterator[str]:
    if s["conflicts"]:
        yield f"The ESO or the supplier was to blame for {minutes(s['conflict_minutes'])} of that."
    warned_kwh, gbp = s["triad_delivered_kwh"], s["flexibility_cost_gbp"]
    gbp = round(gbp - _bands_gbp(s), 6)
    control = [*filter(None, (band_finding(s), estimate_finding(s)))]
    if (kwh := s["flexibility_delivered_kwh"] - warned_kwh) or gbp:
        yield f"Customers delivered {_energy(kwh)} of flexibility for £{gbp:,.0f}."
    elif not (warned_kwh or tariff_finding(s) or control):
        yield "No flexibility was delivered."
    if warned_kwh:
        avoided = f"£{s['triad_charges_avoided_gbp']:,.0f} of charges"
        yield f"Triad warnings cut {_energy(warned_kwh)}, and avoided {avoided}."
    yield from filter(None, (sustain_h_finding(s), tariff_finding(s), *control))


def headline(s: Summary) -> str:
    if is_about_frequency(s):
        return " ".join(filter(None, (frequency_finding(s) * _moved(s), picture_finding(s))))
    sentences = []
    if s["nonconverged_minutes"]:
        sentences.append(
            f"The power flow had no solution for {minutes(s['nonconverged_minutes'])}."
        )
    if s["unsupplied_kwh"]:
        sentences.append(f"Customers went without {_energy(s['unsupplied_kwh'])}.")
    if (peak := s["max_loading_percent"]) is not None and peak > 100:
        overloaded = minutes(s["overload_minutes"])
        sentences.append(f"The network was overloaded for {overloaded}, at up to {peak:.1f}%.")
    if outside := s["voltage_violation_minutes"]:
        sentences.append(f"Voltage was outside its limits for {minutes(outside)}.")
    unbalance = [*filter(None, [unbalance_finding(s)])]
    if not sentences and s.get("unbalance_minutes"):
        sentences.append(unbalance.pop())
    # A limit that was broken comes first, as the first sentence is the report's heading.
    loading = [] if peak is None or peak > 100 else [f"peaked at {peak:.1f}% of a rating."]
    if loading and not sentences:
        sentences.append(f"The network kept its limits, and loading {loading.pop()}")
    sentences += [*_service_findings(s), *(f"Loading {text}" for text in loading), *unbalance]
    if s["nadir_hz"] < 49.95:
        sentences.append(f"The frequency fell to {s['nadir_hz']:.2f} Hz.")
    if s["disconnected_mw"]:
        sentences.append(f"{s['disconnected_mw']:,.0f} MW of GB's demand was disconnected.")
    return " ".join(sentences)


def key_figures(s: Summary) -> list[tuple[str, str]]:
    low, high, peak = s["min_voltage_pu"], s["max_voltage_pu"], s["max_loading_percent"]
    figures = [
        (
            "Overload",
            minutes(s["overload_minutes"])
            + ("" if peak is None else f", peak loading {peak:.1f}%"),
        ),
        ("Voltage", "no solution or no supply" if low is None else f"{low:.3f} to {high:.3f} pu"),
        ("DSO flexibility", _service(s, "dso")),
        ("ESO services", _service(s, "eso")),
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
    if (worst := s.get("max_unbalance_percent")) is not None:
        neutral = f"{s['max_neutral_current_a']:,.0f} A in a neutral"
        figures.append(("Unbalance", f"up to {worst:.2f}%, and {neutral}"))
    if s.get("derms_violation_minutes") is not None:
        if not s["eso_delivered_kwh"] and s["eso_cost_gbp"] - _bands_gbp(s) < 0.005:
            figures[3] = "ESO services", "only the DERMS's bands"
        given = f"{s['reactive_given_kvarh']:,.0f} kvarh and {_energy(s['active_given_kwh'])} given"
        given += f", £{_bands_gbp(s):,.0f}"
        figures.append(("DERMS bands", f"{given}; {counted(s['der_fall_backs'], 'fall-back')}"))
    if (believed := s.get("believed_violation_minutes")) is not None:
        true = minutes(s["voltage_violation_minutes"])
        figures.append(("Voltage violation", f"{true} true, {minutes(believed)} believed"))
    if abs(saved := s.get("voltage_saving_kwh", 0)) >= 0.5:
        change = f"{_energy(abs(saved))} {'less' if saved > 0 else 'more'}"
        figures.append(("Demand", f"{change} than at nominal voltage"))
    if s["conflicts"]:
        cost = f"{minutes(s['conflict_minutes'])}, £{s['conflict_cost_gbp']:,.0f} to mend"
        figures.append(("Conflicts", f"{s['conflicts']:,}; {cost}"))
    if s["tariff_bills_gbp"]:
        bills, imbalance = s["tariff_bills_gbp"], s["imbalance_cost_gbp"]
        figures.append(("Supplier", f"billed £{bills:,.0f}; imbalance cost £{imbalance:,.0f}"))
    # The network's figures give way in a run that is not about it.
    return [*_frequency_figures(s), *figures[5:]] if is_about_frequency(s) else figures


def _frequency_figures(s: Summary) -> Iterator[tuple[str, str]]:
    if _moved(s):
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


def _energy(kwh: float) -> str:
    return f"{kwh:,.0f} kWh" if abs(kwh) < 10_000 else f"{kwh / 1000:,.1f} MWh"


def _service(s: Summary, buyer: str) -> str:
    delay_s = s[f"{buyer}_control_delay_s"]
    orders = (
        "no device acted on a call"
        if delay_s is None
        else f"{duration(delay_s)} from measurement to device"
    )
    kwh = s[f"{buyer}_delivered_kwh"] + s["sustain_h_delivered_kwh"] * (buyer == "dso")
    gbp = s[f"{buyer}_cost_gbp"] - _bands_gbp(s) * (buyer == "eso")
    cost = f"{_energy(kwh)}, £{gbp:z,.0f}"
    return cost if kwh and delay_s is None else f"{cost}; {orders}"
