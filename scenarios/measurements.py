"""The measured weather, demand and output that a scenario takes from files."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.agents.measured import HOW_TO_READ, Measured, SeriesFile, SolarFile
from cosim.agents.settlement.baselines import DAYS_BEFORE
from cosim.core.arrays import Bools, Floats
from cosim.core.errors import InputError, Problem
from cosim.core.units import DAY, MINUTE, TIME
from cosim.core.words import counted, kilowatts
from cosim.input.meter_file import read_meters
from cosim.input.series.reading import CHOICES, Meters, Reading
from cosim.input.tables.times import moment
from cosim.scenarios.copies import Copies
from cosim.scenarios.national import first_in_file_ms
from cosim.scenarios.schema import Scenario

TEMPERATURE, SOLAR, HOMES = (
    f"{key}_file.file" for key in ("weather.temperature", "weather.solar", "households.demand")
)
_PLAUSIBLE_C, _MOST_HOME_KW = (-30, 45), 100
_OVER, _UNDER = 1.1, -0.1  # assumed: shares of a rating beyond which an output is not its meter's
_FEW_METERS = 0.05


class Measurements(NamedTuple):
    """Sites and DERs are by their place among the named ones."""

    temperature_c: Measured | None
    sun: Measured | None
    homes_kw: Measured | None
    sites_kw: Mapping[int, Measured]
    ders: Mapping[int, Measured]
    """As shares of their sizes, like `sun`."""

    @classmethod
    def of(cls, found: Mapping[str, Measured | None]) -> "Measurements":
        sites, ders = (
            {int(m[1]): x for key, x in found.items() if x and (m := re.match(start, key))}
            for start in (r"sites\.named\[(\d+)", r"ders\.named\[(\d+)")
        )
        return cls(found.get(TEMPERATURE), found.get(SOLAR), found.get(HOMES), sites, ders)


def measured_files(scenario: Scenario) -> dict[str, SeriesFile]:
    files: dict[str, SeriesFile | None] = {
        TEMPERATURE: scenario.weather.temperature_file,
        SOLAR: scenario.weather.solar_file,
        HOMES: scenario.households.demand_file,
    }
    for n, site in enumerate(scenario.sites.named):
        files[f"sites.named[{n}].demand_file.file"] = site.demand_file
    for n, der in enumerate(scenario.ders.named):
        files[f"ders.named[{n}].output_file.file"] = der.output_file
    return {key: file for key, file in files.items() if file}


def measured(scenario: Scenario, copies: Copies, key: str) -> Measured:
    file, clock = measured_files(scenario)[key], scenario.clock()
    name, notes = key.removesuffix(".file"), list[str]()
    options: dict[str, Any] = {option: getattr(file, option, None) for option in HOW_TO_READ}
    how = Reading(**options, is_output=key == SOLAR or key.startswith("ders"))
    meters = copies.read(_read, file.file, how, key)
    notes += map(_as_keys, [meters.sentence(), *meters.notes])
    epoch_ms = first_in_file_ms(clock, file.date) - clock.period_start(0)
    spread_ms = getattr(file, "nearby_days", 0) * DAY
    before_ms = spread_ms + DAY * (DAYS_BEFORE + 1 if key.startswith("sites") else 1)
    kept = _between(meters, epoch_ms - before_ms, epoch_ms + clock.end_ms + spread_ms + DAY)
    needed = _overlaps(kept, epoch_ms - spread_ms, epoch_ms + clock.end_ms + spread_ms)
    values = _bridged(kept.values, file.fill_gaps_ms // kept.step_ms)
    if (lacking := np.isnan(values) & needed).any():
        in_run = _overlaps(kept, epoch_ms, epoch_ms + clock.end_ms)
        if (lacking & in_run).any():
            raise InputError(Problem(_gap(meters, kept, lacking & in_run, name), place=file.file))
        times_ms = kept.times_ms[lacking.any(axis=0)]
        away_ms = np.maximum(epoch_ms - times_ms - kept.step_ms, times_ms - epoch_ms - clock.end_ms)
        fault = _gap(meters, kept, lacking, name, int(away_ms.min()) // DAY)
        raise InputError(Problem(fault, place=file.file))
    if bridged := int((np.isnan(kept.values) & needed).sum()):
        notes.append(f"{counted(bridged, 'missing reading')} took values from those each side.")
    if key.startswith("sites") and np.isnan(values[:, : needed.argmax()]).any():
        notes.append("Baselines take earlier days that it lacks to be like the mean of the rest.")
    copies.contents[key] = _csv(replace(kept, values=values), key == TEMPERATURE)
    found = Measured(kept.first_ms - epoch_ms, kept.step_ms, _like_other_days(values, kept.step_ms))
    found = _in_use(scenario, key, found, values[:, needed], notes)
    copies.notes.extend(f"{name}: {note}" for note in notes)
    return found


def home_notes(scenario: Scenario, measurements: Measurements, homes: int) -> Iterator[str]:
    if not (file := scenario.households.demand_file) or not measurements.homes_kw:
        return
    meters = len(measurements.homes_kw.values)
    if homes < meters:
        yield f"There are {homes:,} homes, so only the first of the {meters:,} meters are used."
    elif (patterns := meters * (2 * file.nearby_days + 1)) < min(_FEW_METERS * homes, 50):
        yield (
            f"{homes:,} homes share {counted(patterns, 'pattern')} of demand. Unless those are "
            "means, they overstate the peak. Give more meters, or set nearby_days."
        )
    response = scenario.households.frequency_response
    groups = response.cold, response.wet, response.cooking, response.inline, response.lighting
    if any(groups) or scenario.supplier.tariff.share:
        yield "Measured homes have no appliances, so only their devices answer relays and prices."


def _read(data: bytes, place: str, how: Reading, key: str) -> Meters:
    try:
        every = key == HOMES and how.column is None
        meters = read_meters(Path(place), how, every=every, plain=key == TEMPERATURE)
    except InputError as error:
        problems = (replace(p, message=_as_keys(p.message)) for p in error.problems)
        raise InputError(*problems) from None
    if meters.step_ms < MINUTE and MINUTE % meters.step_ms == 0:
        meters = meters.averaged(MINUTE)
    if meters.step_ms % MINUTE or meters.first_ms % MINUTE or DAY % meters.step_ms:
        fault = f"has a reading every {TIME.format(meters.step_ms)}, or off the whole minute."
        raise InputError(Problem(f"{fault} Give steps that divide a day.", place=place))
    return meters


def _as_keys(message: str) -> str:
    """A scenario has keys where a command has options, and none for the month."""
    message = message.replace(", or add --month", "")
    for option, choices in CHOICES.items():
        message = re.sub(rf"--({option}) ({'|'.join(choices)})\b", r"`\1: \2`", message)
    return re.sub(rf"--({'|'.join(HOW_TO_READ)})\b", r"`\1`", message)


def _between(meters: Meters, start_ms: int, end_ms: int) -> Meters:
    first_ms = start_ms - (start_ms - meters.first_ms) % meters.step_ms
    values = meters.at(np.arange(first_ms, end_ms, meters.step_ms))
    return replace(meters, first_ms=first_ms, values=values)


def _overlaps(meters: Meters, start_ms: int, end_ms: int) -> Bools:
    return (meters.times_ms + meters.step_ms > start_ms) & (meters.times_ms < end_ms)


def _bridged(values: Floats, longest: int) -> Floats:
    """With the gaps of up to so many steps filled."""
    values, steps = values.copy(), np.arange(values.shape[1])
    for row in values if longest else ():
        if len(known := np.flatnonzero(~np.isnan(row))) > 1:
            after = known.searchsorted(steps).clip(1, len(known) - 1)
            is_short = (known[after] - known[after - 1] <= longest + 1) & np.isnan(row)
            line = np.interp(steps, known, row[known], left=np.nan, right=np.nan)
            row[is_short] = line[is_short]
    return values


def _like_other_days(values: Floats, step_ms: int) -> Floats:
    """What is unknown around the run takes the mean for its time of day, or else the nearest."""
    table = pd.DataFrame(values.T)
    usual = table.groupby(np.arange(len(table)) % (DAY // step_ms)).transform("mean")
    return np.ascontiguousarray(table.fillna(usual).ffill().bfill().to_numpy().T)


def _gap(meters: Meters, kept: Meters, lacking: Bools, name: str, days: int | None = None) -> str:
    """`days` is how many are whole on each side of the run, if the run itself lacks nothing."""
    step = int(lacking.any(axis=0).argmax())
    time_ms = int(kept.times_ms[step])
    whose = kept.names[int(lacking[:, step].argmax())]
    first = meters.first_ms
    last = int(meters.times_ms[-1]) + meters.step_ms
    fault = f'has no reading of "{whose}" for {moment(time_ms):%Y-%m-%d %H:%M}.'
    fewer = f"Lower {name}.nearby_days to {days}"
    if first <= time_ms < last:
        add = "Add it" if days is None else f"{fewer}, add the reading"
        return f"{fault} {add}, or bridge short gaps with {name}.fill_gaps."
    span = f"{moment(first):%Y-%m-%d %H:%M} to {moment(last):%Y-%m-%d %H:%M}"
    if days is not None:
        return f"{fault} It covers {span}. {fewer}, or give a longer file."
    return f"{fault} It covers {span}. Choose the file's day with {name}.date."


def _in_use(
    scenario: Scenario, key: str, found: Measured, used: Floats, notes: list[str]
) -> Measured:
    """Checked against what it could be, and as a share of its rating if it has one."""
    file = measured_files(scenario)[key]
    low = float(used.min())
    high = float(used.max())

    def require(holds: bool, fault: str) -> None:
        if not holds:
            raise InputError(Problem(fault, place=file.file))

    if key == TEMPERATURE:
        fault = f"runs from {low:g} to {high:g}, which is not Britain's weather. Give degrees C."
        require(_PLAUSIBLE_C[0] <= low and high <= _PLAUSIBLE_C[1], fault)
    elif key == HOMES:
        fault = (
            f"reaches {kilowatts(max(high, -low))}, which is too much for a home. Check its unit."
        )
        require(max(high, -low) <= _MOST_HOME_KW, fault)
    elif not key.startswith("sites"):
        sizes = {id(der.output_file): der.size_kw for der in scenario.ders.named}
        size_kw = file.size_kw if isinstance(file, SolarFile) else sizes[id(file)]
        fault = f"reaches {kilowatts(high)}, above its size of {kilowatts(size_kw)}. Check both."
        require(high <= _OVER * size_kw, fault)
        require(low >= _UNDER * size_kw, f"falls to {kilowatts(low)}. Give output as positive.")
        if low < 0 or high > size_kw:
            notes.append("Its output is held between zero and its size.")
        return found._replace(values=(found.values / size_kw).clip(0, 1))
    return found


def _csv(meters: Meters, is_temperature: bool) -> bytes:
    """A file that is read back exactly, with no options."""
    names = [f"meter {n + 1} (kW)" for n in range(len(meters.values))]
    lines = [",".join(["start (UTC)", *(["temperature (C)"] if is_temperature else names)])]
    times = meters.times_ms.astype("datetime64[ms]").astype("datetime64[m]").astype(str)
    for time, row in zip(times, meters.values.T, strict=True):
        if not np.isnan(row).all():
            lines.append(f"{time}Z,{','.join(map(repr, row.tolist())).replace('nan', '')}")
    return "\n".join([*lines, ""]).encode()
