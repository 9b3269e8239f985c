"""What a dynamic time-of-use tariff did to demand, from a trial's files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem, suggest
from cosim.core.units import HALF_HOUR, HOUR, PRICE
from cosim.core.words import counted, some
from cosim.input.arguments import one_of, parsed, require
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import Meters, Reading
from cosim.input.tables.stated import words
from cosim.input.tables.times import moment
from cosim.input.tariff_file import read_tariff
from cosim.input.text_file import read_bytes
from cosim.input.trial_file import are_celsius, read_trial
from cosim.report.statements.statement import Findings
from cosim.report.statements.tariff import tariff_statement
from cosim.services.dtou.baseline import (
    LEAST_DAYS,
    NEARBY_DAYS,
    Baseline,
    nearby_baseline,
    regression_baseline,
)
from cosim.services.dtou.findings import Found, of_responses, of_trial
from cosim.services.dtou.schedule import PRICES_GBP_MWH, Schedule, normal_price

_File = str | Path
_NOT_HOMES = {"mean", "average", "avg", "total", "sum", "count", "n", "sd", "std"}
_NOT_HOMES |= {"temperature", "temp", "price", "tariff"}
_MOST_HOME_KW = 10
_NOTABLE_SCATTER, _NOTABLE_BIAS = 1.2, 0.15  # the bias as a share of its interval's width
_KINDS = {"all": (False, True), "constraint": (True,), "supplier": (False,)}
_HOMES, _CONFIDENCE = (100, 1000, 10_000), 0.99  # assumed
_OF_TRIALS = ("baseline", "homes", "control_homes", "non_event_days", "sd_model", "confidence")


def dtou(
    meters: _File | None = None,
    *,
    tariff: _File | None = None,
    control: _File | None = None,
    temperature: _File | None = None,
    responses: _File | None = None,
    events: str | None = None,
    normal_price: str | None = None,
    homes: int | Sequence[int] | None = None,
    confidence: str | float | None = None,
    seed: int = 1,
    control_column: str | None = None,
    tariff_zone: str | None = None,
    temperature_zone: str | None = None,
    temperature_column: str | None = None,
    unit: str | None = None,
    zone: str | None = None,
    stamps: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """The response of `meters` to a `tariff`, or the models of a table of `responses` alone.

    The arguments are the options of `cosim dtou`. Raises `InputError` for bad input.
    """
    how, notes = Reading(unit, zone, stamps, column, sheet), list[str]()
    if responses is not None:
        others = [meters, tariff, control, temperature, events, normal_price, homes, confidence]
        fault = "stands in for a trial. Leave out its files and their options."
        require("--responses", not any(others) and how == Reading(), fault)
        found = dict.fromkeys(_OF_TRIALS) | {"capacity": [], "low_events": [], "profile": None}
        found |= of_responses(read_trial(read_bytes(Path(responses)), str(responses)))
    elif meters is None or tariff is None:
        fault = "is missing. Give a meter file with --tariff, or a table of events as --responses."
        raise InputError(Problem(fault, place="METERS" if meters is None else "--tariff"))
    else:
        kind = one_of("--events", events or "all", _KINDS)
        sizes = [homes] if isinstance(homes, int) else homes or _HOMES
        require("--homes", all(1 <= size <= 10**8 for size in sizes), "must be 1 to 100,000,000.")
        require("--seed", seed >= 0, "cannot be negative. Give zero or more.")
        sure = parsed(
            "--confidence", _CONFIDENCE if confidence is None else confidence, _confidence
        )
        normal = parsed("--normal-price", normal_price, PRICE.parse) if normal_price else None

        group, control_group = _read_homes(Path(meters), how, notes), None
        schedule = _read_schedule(Path(tariff), tariff_zone, normal, group, notes)
        chosen = [event for event in schedule.events() if event.constraint in _KINDS[kind]]
        require(str(tariff), chosen, f"has no {kind} events to measure. Leave out --events.")
        if control is not None:
            with _options_called(column="control-column"):
                control_group = _read_homes(
                    Path(control), replace(how, column=control_column), notes
                )
        outdoors_c = np.full(len(schedule.times_ms), np.nan)
        if temperature is not None:
            where = Path(temperature), temperature_zone, temperature_column
            outdoors_c = _read_temperatures(*where, schedule, notes)
        baseline = _baseline(schedule, group, control_group, str(meters), notes)
        found = {
            "baseline": "regression" if control_group else "nearby days",
            "homes": _count(int(baseline.used.sum())),
            "control_homes": control_group and _count(len(control_group.names)),
            **of_trial(schedule, baseline, chosen, outdoors_c, sizes, sure, seed),
        }
    found["notes"] = [*notes, *_shortcomings(found, temperature is not None)]
    files = [Path(file) for file in (meters, control, tariff, temperature, responses) if file]
    return Findings(found, tariff_statement(found, files))


def _confidence(text: str) -> float:
    with suppress(ValueError):
        if 0.5 <= (share := float(text.removesuffix("%")) / (100 if "%" in text else 1)) < 1:
            return round(share, 12)
    raise ValueError(f'"{text}" is not a confidence. Give from 50% to under 100%, such as 99.9%.')


def _count(series: int) -> int | None:
    """One series may be the mean of any number of homes."""
    return series if series > 1 else None


@contextmanager
def _options_called(**names: str) -> Iterator[None]:
    """The readers' errors name the options of the meter file, and other files have their own."""

    def renamed(text: str) -> str:
        for old, new in names.items():
            text = text.replace(f"--{old}", f"--{new}")
        return text

    try:
        yield
    except InputError as error:
        problems = (Problem(renamed(p.message), p.key, renamed(p.place)) for p in error.problems)
        raise InputError(*problems) from None


def _half_hourly(meters: Meters) -> Meters:
    """Or hourly, if its steps do not fit in a half hour."""
    step_ms = HOUR if HALF_HOUR % meters.step_ms else HALF_HOUR
    return meters if meters.step_ms == step_ms else meters.averaged(step_ms)


def _read_homes(path: Path, how: Reading, notes: list[str]) -> Meters:
    meters = read_meters(path, how, every=True)
    if len(meters.names) > 1 and (odd := [n for n in meters.names if words(n) & _NOT_HOMES]):
        fault = (
            f"has {some(odd)} among its columns, which would each count as a home. Remove what is "
            f"not a home, or name a group's mean with --column. {suggest('', meters.names)}"
        )
        raise InputError(Problem(fault, place=str(path)))
    notes += (f"{path.name}: {note}" for note in (meters.sentence(), *meters.notes))
    meters = _half_hourly(meters)
    if missing := np.isnan(meters.values).mean():
        share = f"{missing:.1%}" if missing >= 0.001 else "under 0.1%"
        notes.append(f"{path.name}: {share} of the readings are missing. None was filled in.")
    if (mean_kw := np.nanmean(meters.values)) > _MOST_HOME_KW:
        notes.append(
            f"{path.name}: the mean of {mean_kw:,.0f} kW is too much for a home. If it is a "
            "group's total, so is each figure that is given for a home."
        )
    return meters


def _read_schedule(
    path: Path, zone: str | None, normal_gbp_mwh: float | None, group: Meters, notes: list[str]
) -> Schedule:
    with _options_called(zone="tariff-zone"):
        tariff, remarks = read_tariff(read_bytes(path), str(path), PRICES_GBP_MWH, zone)
    notes += (f"{path.name}: {remark}" for remark in remarks)
    if zone is None and any("London clock" in remark for remark in remarks):
        notes.append("If the tariff is in UTC, add --tariff-zone UTC.")
    spans_ms = np.array([tariff.times_ms[[0, -1]], group.times_ms[[0, -1]]])
    first_ms, last_ms = int(spans_ms[:, 0].max()), int(spans_ms[:, 1].min())
    priced, read, both = (
        f"{moment(a):%Y-%m-%d} to {moment(b):%Y-%m-%d}" for a, b in (*spans_ms, (first_ms, last_ms))
    )
    fault = f"covers {priced}, but the meters {read}. Give files that overlap."
    require(str(path), first_ms <= last_ms, fault)
    if priced != read:
        notes.append(f"Only {both} was used, where the tariff and the meters overlap.")

    normal = normal_price(tariff.values) if normal_gbp_mwh is None else normal_gbp_mwh
    if normal not in (normal_gbp_mwh, PRICES_GBP_MWH["normal"]):
        notes.append(f"The commonest price, {normal:g} GBP/MWh, was taken as the normal one.")
    schedule = Schedule.of(tariff, normal, first_ms, last_ms)
    quiet = int(schedule.quiet_days.sum())
    fault = (
        f"has {counted(quiet, 'day')} with the normal price of {normal:g} GBP/MWh throughout while "
        f"the meters ran, and a baseline needs {LEAST_DAYS}. Give longer files with every half "
        "hour's price, or check --normal-price."
    )
    require(str(path), quiet >= LEAST_DAYS, fault)
    fault = "has no high or low prices while the meters ran. Check their dates."
    require(str(path), schedule.events(), fault)
    during = (first_ms <= schedule.times_ms) & (schedule.times_ms <= last_ms)
    if silent := int(np.isnan(schedule.level[during]).sum()):
        notes.append(f"{path.name} lacks {counted(silent, 'price')}. No baseline uses those days.")
    return schedule


def _baseline(
    schedule: Schedule, group: Meters, control: Meters | None, place: str, notes: list[str]
) -> Baseline:
    kw = group.at(schedule.times_ms).T
    if control is None:
        baseline = nearby_baseline(schedule, kw)
        notes.append(
            f"With no control group, the baseline is the mean of non-event days within "
            f"{NEARBY_DAYS} days, weekdays and weekends apart. It cannot see the weather or "
            "holidays, so single events are too noisy to compare."
        )
    else:
        control_kw = control.at(schedule.times_ms).T
        fault = "has the tariff group's own readings. Give those of homes on another tariff."
        require("--control", not np.array_equal(kw, control_kw, equal_nan=True), fault)
        baseline = regression_baseline(schedule, kw, control_kw)
    lack = f"readings on {LEAST_DAYS} non-event days{' that the control group has' * bool(control)}"
    fault = f"has no home with {lack}. Give more days, or check the files' dates."
    require(place, baseline.used.any(), fault)
    if unused := [name for name, used in zip(group.names, baseline.used, strict=True) if not used]:
        notes.append(f"Left out {counted(len(unused), 'home')} without {lack}: {some(unused)}.")
    return baseline


def _read_temperatures(
    path: Path, zone: str | None, column: str | None, schedule: Schedule, notes: list[str]
) -> Floats:
    with _options_called(zone="temperature-zone", column="temperature-column"):
        found = read_meters(path, Reading(zone=zone, column=column), plain=True)
    fault = "does not hold outdoor temperatures in degrees C. Convert or check them."
    require(str(path), are_celsius(found.names[0], found.values), fault)
    notes += (f"{path.name}: {note}" for note in (found.sentence(), *found.notes))
    return np.asarray(_half_hourly(found).at(schedule.times_ms)[0])


def _shortcomings(found: Found, has_temperatures: bool) -> Iterator[str]:
    """Why anything is missing from the findings, or is less sure than it looks."""
    events = found["high_events"]
    lost = [event["start"] for event in events if event["response_w"] is None]
    lost += [event["start"] for event in found["low_events"] if event["peak_ratio"] is None]
    if lost:
        count, starts = counted(len(lost), "event"), [t[:16].replace("T", " ") for t in lost]
        yield f"Gaps or too few non-event days left {count} unmeasured: {some(sorted(starts))}."
    measured = [event for event in events if event["response_w"] is not None]
    for name, key, what, needs in (
        ("share", "baseline_w", "baseline", "two events with baselines"),
        ("temperature", "temperature_c", "temperature", "three events whose temperatures differ"),
    ):
        model, without = found[f"{name}_model"], [e["name"] for e in measured if e[key] is None]
        if not model:
            asked = has_temperatures or name == "share" or not found["baseline"]
            yield f"The {name} model needs {needs if asked else '--temperature'}."
            continue
        if without:
            yield f"The {name} model leaves out events with no {what}: {some(without)}."
        if model["scatter"] > _NOTABLE_SCATTER:
            yield (
                f"Events stray from the {name} model by more than their errors explain, so its "
                f"intervals were widened {model['scatter'] ** 0.5:,.1f} times."
            )
    if model := found["temperature_model"]:
        false, (low, high) = model["false_slope_w_per_c"], model["slope_interval_w_per_c"]
        if abs(false) > _NOTABLE_BIAS * (high - low):
            yield (
                f"The baseline misses some of the weather: non-event days show a response of "
                f"{false:+.2f} W a degree too. The temperature model's intervals allow for that, "
                "but its slope is off by about as much. A larger control group would help."
            )
    if found["baseline"] and not found["homes"]:
        yield "The capacity contribution needs the spread between homes, which one series lacks."
