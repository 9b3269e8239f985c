"""A trial's findings as plain data for JSON. Figures for one home are in W."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from cosim.core.arrays import Floats
from cosim.core.units import HALF_HOUR, HOUR
from cosim.input.tables.times import moment
from cosim.input.trial_file import Trial
from cosim.services.dtou.baseline import Baseline
from cosim.services.dtou.events import false_slope, peak_risk, response
from cosim.services.dtou.models import Model, capacity_contribution, share_model, temperature_model
from cosim.services.dtou.schedule import Event, Schedule

Found = dict[str, Any]

_AROUND = 8  # half hours before and after an event, in its profile


def of_responses(responses: Trial, false_w_per_c: float = 0) -> Found:
    """Each high-price event, and both models of those that were measured."""
    columns = {
        "baseline_w": 1000 * responses.baseline_kw,
        "response_w": 1000 * responses.response_kw,
        "error_w": 1000 * responses.error_kw,
        "temperature_c": responses.temperature_c,
    }
    events = [
        {"name": name} | {key: _known(column[row]) for key, column in columns.items()}
        for row, name in enumerate(responses.names)
    ]
    measured = ~np.isnan(responses.response_kw)
    baseline_w, response_w, error_w, temperature_c = (c[measured] for c in columns.values())
    by_share = share_model(baseline_w, response_w, error_w)
    by_temperature = temperature_model(temperature_c, response_w, error_w)
    return {
        "events_measured": int(measured.sum()),
        "mean_response_w": _known(_mean(response_w)),
        "share_model": by_share and _share(by_share),
        "temperature_model": by_temperature
        and _temperature(by_temperature, temperature_c, false_w_per_c),
        "high_events": events,
    }


def of_trial(
    schedule: Schedule,
    baseline: Baseline,
    events: Sequence[Event],
    temperature_c: Floats,
    homes: Sequence[int],
    confidence: float,
    seed: int,
) -> Found:
    """`temperature_c` is for each half hour, and `homes` are the numbers to find capacity for."""
    high = [event for event in events if event.high]
    measured = [response(schedule, baseline, event) or (np.nan,) * 3 for event in high]
    baseline_kw, response_kw, error_kw = np.reshape(measured, (-1, 3)).T
    names = [f"{moment(schedule.times_ms[event.rows.start]):%Y-%m-%d %H:%M}" for event in high]
    means_c = np.array([_mean(temperature_c[event.rows], least=0.5) for event in high])
    sound = list(compress(high, ~np.isnan(response_kw)))
    false_w_per_c = 1000 * false_slope(schedule, baseline, sound, temperature_c)
    found = of_responses(Trial(names, response_kw, error_kw, baseline_kw, means_c), false_w_per_c)

    spread, sd_fall_kw = baseline.spread, np.full(len(high), np.nan)
    if spread:
        falls_kw = spread.baseline_kw - spread.actual_kw
        sd_fall_kw = np.array([falls_kw[event.rows].mean() for event in high])
        sd_fall_kw[np.isnan(response_kw)] = np.nan
    found["high_events"] = [
        _when(schedule, event) | figures | {"sd_fall_w": _known(1000 * fall_kw)}
        for event, figures, fall_kw in zip(high, found["high_events"], sd_fall_kw, strict=True)
    ]
    both = ~np.isnan(sd_fall_kw)
    falls = _mean(response_kw[both]), _mean(sd_fall_kw[both])
    return found | {
        "non_event_days": len(np.unique(schedule.day[~np.isnan(baseline.misses_kw)])),
        "sd_model": spread.terms if spread and spread.terms else None,
        "confidence": confidence,
        "capacity": [_capacity(count, *falls, confidence) for count in homes if both.any()],
        "low_events": [_low(schedule, baseline, e, seed) for e in events if not e.high],
        "profile": _profile(baseline, sound),
    }


def _share(model: Model) -> Found:
    share, mean_margin, event_margin = (float(x[0]) for x in model.at(np.ones(1)))
    return {
        "share": share,
        "interval": _interval(share, mean_margin),
        "single_event_interval": _interval(share, event_margin),
        "events": model.events,
        "scatter": model.scatter,
    }


def _temperature(model: Model, seen_c: Floats, false_w_per_c: float) -> Found:
    model = model.doubting(false_w_per_c)
    degrees = np.arange(np.floor(np.nanmin(seen_c)), np.ceil(np.nanmax(seen_c)) + 1)
    (intercept, slope), margins = model.terms.tolist(), model.margins.tolist()
    return {
        "intercept_w": intercept,
        "intercept_interval_w": _interval(intercept, margins[0]),
        "slope_w_per_c": slope,
        "slope_interval_w_per_c": _interval(slope, margins[1]),
        "false_slope_w_per_c": false_w_per_c,
        "events": model.events,
        "scatter": model.scatter,
        "predictions": [
            {
                "temperature_c": degree,
                "response_w": value,
                "interval_w": _interval(value, mean_margin),
                "single_event_interval_w": _interval(value, event_margin),
            }
            for degree, value, mean_margin, event_margin in np.column_stack(
                [degrees, *model.at(degrees)]
            ).tolist()
        ],
    }


def _capacity(homes: int, mean_fall_kw: float, sd_fall_kw: float, confidence: float) -> Found:
    capacity = capacity_contribution(homes, mean_fall_kw, sd_fall_kw, confidence)
    return {
        "homes": homes,
        **capacity._asdict(),
        "capacity_kw": capacity.total_kw,
        "provisioning_factor": _known(capacity.provisioning_factor),
    }


def _low(schedule: Schedule, baseline: Baseline, event: Event, seed: int) -> Found:
    risk = peak_risk(schedule, baseline, event, seed)
    return _when(schedule, event) | {
        "peak_time": risk and moment(risk.time_ms).isoformat(),
        "peak_ratio": risk and risk.ratio,
        "interval": risk and [risk.low, risk.high],
        "new_peak": risk and risk.verdict,
    }


def _profile(baseline: Baseline, events: Sequence[Event]) -> Found | None:
    """Mean demand around the events of the commonest length, which shows up a wrong time zone."""
    if not events:
        return None
    [(length, count)] = Counter(e.rows.stop - e.rows.start for e in events).most_common(1)
    starts = np.array([e.rows.start for e in events if e.rows.stop - e.rows.start == length])
    steps, found = np.arange(-_AROUND, length + _AROUND), Found()
    for name, kw in (("actual_w", baseline.actual_kw), ("baseline_w", baseline.baseline_kw)):
        around = np.pad(kw, _AROUND, constant_values=np.nan)[steps[:, None] + starts + _AROUND]
        found[name] = [_known(1000 * _mean(row)) for row in around]
    hours = HALF_HOUR / HOUR
    return {"events": count, "hours": length * hours, "after_h": (steps * hours).tolist(), **found}


def _when(schedule: Schedule, event: Event) -> Found:
    times_ms = schedule.times_ms[event.rows]
    return {
        "start": moment(times_ms[0]).isoformat(),
        "hours": len(times_ms) * HALF_HOUR / HOUR,
        "kind": "constraint" if event.constraint else "supplier",
    }


def _mean(values: Floats, least: float = 0) -> float:
    """Of those that are known, which must be at least that share."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) >= max(least * len(values), 1) else math.nan


def _interval(value: float, margin: float) -> list[float]:
    return [value - margin, value + margin]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
