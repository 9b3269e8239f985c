"""A run's summary in plain words, for the terminal and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

from cosim.core.words import duration, minutes

Summary = Mapping[str, Any]
_LOCAL = (
    *("overload_minutes", "voltage_violation_minutes", "flexibility_delivered_kwh"),
    *("reactive_instructed_kvarh", "active_instructed_kwh", "estimate_error_percent"),
    *("tariff_bills_gbp", "max_unbalance_percent"),
)
"""Any of these gives a run something to tell of its own network."""


def is_about_frequency(s: Summary) -> bool:
    """Whether that, or homes' reports, is all that there is to tell."""
    has_fault = any(map(s.get, _LOCAL)) or (s["unsupplied_kwh"] and not s["disconnected_mw"])
    return not has_fault and bool(frequency_moved(s) or s["response_cost_gbp"])


def frequency_moved(s: Summary) -> bool:
    return bool(s["nadir_hz"] < 49.95 or s["max_frequency_hz"] > 50.05)


def frequency_finding(s: Summary) -> str:
    if not frequency_moved(s):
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
            f"{energy(s['unsupplied_kwh'])}."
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


def bands_gbp(s: Summary) -> float:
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
        sentences.append(f"It curtailed {energy(s['der_curtailed_kwh'])}.")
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
    gbp = round(gbp - bands_gbp(s), 6)
    control = [*filter(None, (band_finding(s), estimate_finding(s)))]
    if (kwh := s["flexibility_delivered_kwh"] - warned_kwh) or gbp:
        yield f"Customers delivered {energy(kwh)} of flexibility for £{gbp:,.0f}."
    elif not (warned_kwh or tariff_finding(s) or control):
        yield "No flexibility was delivered."
    if warned_kwh:
        avoided = f"£{s['triad_charges_avoided_gbp']:,.0f} of charges"
        yield f"Triad warnings cut {energy(warned_kwh)}, and avoided {avoided}."
    yield from filter(None, (sustain_h_finding(s), tariff_finding(s), *control))


def headline(s: Summary) -> str:
    if is_about_frequency(s):
        return " ".join(
            filter(None, (frequency_finding(s) * frequency_moved(s), picture_finding(s)))
        )
    sentences = []
    if s["nonconverged_minutes"]:
        sentences.append(
            f"The power flow had no solution for {minutes(s['nonconverged_minutes'])}."
        )
    if s["unsupplied_kwh"]:
        sentences.append(f"Customers went without {energy(s['unsupplied_kwh'])}.")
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


def energy(kwh: float) -> str:
    return f"{kwh:,.0f} kWh" if abs(kwh) < 10_000 else f"{kwh / 1000:,.1f} MWh"
