"""The frequency model alone: how low one loss takes it, and how much load must go to hold it."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator
from scipy.optimize import brentq

from cosim.agents.households.catalogue import GROUP_KW, UK_HOMES_THOUSANDS
from cosim.agents.households.relay_settings import CYCLING, CYCLING_GROUPS
from cosim.agents.shapes import at
from cosim.core.arrays import Floats
from cosim.core.clock import Clock
from cosim.core.context import Context, Figures
from cosim.core.moments import LONDON, parse_date, parse_date_time
from cosim.core.settings import Capacity, Date, Duration, Hertz, Power, Settings, between, setting
from cosim.core.units import HALF_HOUR, MINUTE, TIME
from cosim.input.demand_file import half_hours, read_demand
from cosim.input.text_file import read_bytes
from cosim.results.recorder import NoRecorder
from cosim.simulators.frequency.collapse import COLLAPSE_HZ, CollapseError
from cosim.simulators.frequency.settings import (
    Column,
    FrequencySettings,
    Inertia,
    NationalDemand,
    check_inertia,
)
from cosim.simulators.frequency.simulator import Frequency

_LASTS_MS, _STEP_MS = 5 * MINUTE, 20
_CLOCK = Clock(parse_date_time("2026-01-12 00:00"), _LASTS_MS)
_HOMES = 1000 * UK_HOMES_THOUSANDS
COLD_MW = float(GROUP_KW[0].mean()) * _HOMES / 1000
DAY_HOURS = range(10, 22)  # published: the thesis's day; the rest is its night
_FIGURES = ("nadir_hz", "nadir_time_s", "max_rocof_hz_per_s", "outside_statutory_limits_s")


class Event(Settings):
    """One loss, met by governors without limit. No demand is disconnected."""

    loss_kw: Capacity = setting(..., "The infeed that is lost.")
    inertia: Inertia = setting(..., "H, or stored energy.")
    shed_kw: Power = setting("0 MW", "Load that goes all at once, and stays off.")
    delay_ms: Annotated[Duration, between(TIME, "0 s", "1 h")] = setting(
        "0 s", "From the frequency passing `trip` to the load going."
    )
    trip_hz: Hertz = setting("49.7 Hz", "Where load is shed.")
    hold_hz: Hertz | None = setting(None, "The floor to keep to.")

    def figures(self, demand_kw: float, shed_kw: float) -> Figures:
        """Raises `CollapseError`."""
        relays = {"trigger": f"{self.trip_hz} Hz", "delay": f"{self.delay_ms} ms"}
        keys = {
            "demand": f"{demand_kw} kW",
            "inertia": self.inertia,
            "losses": [{"at": "0 s", "size": f"{self.loss_kw} kW"}],
            "tripped_demand": {"size": f"{shed_kw} kW", **relays},
            "disconnection": {"stages": []},
        }
        context = Context(_CLOCK, 0, NoRecorder())
        model = Frequency(context, FrequencySettings.model_validate(keys), _STEP_MS)
        model.step(_LASTS_MS, 0)
        return model.figures()

    def nadir_hz(self, demand_kw: float, shed_kw: float) -> float:
        """A collapse counts as the frequency at which it happens."""
        try:
            return float(self.figures(demand_kw, shed_kw)["nadir_hz"] or 0)
        except CollapseError:
            return COLLAPSE_HZ[0]

    def required_shed_mw(self, demand_kw: float, hold_hz: float) -> float | None:
        """None if no amount would do. More than was lost cannot stop the fall any sooner."""

        def margin_hz(shed_kw: float) -> float:
            return self.nadir_hz(demand_kw, shed_kw) - hold_hz

        if margin_hz(0) >= 0:
            return 0.0
        if margin_hz(self.loss_kw) < 0:
            return None
        return round(float(brentq(margin_hz, 0, self.loss_kw, xtol=5)) / 1000, 2)

    def answer_at(self, demand_kw: float, hold_hz: float | None) -> dict[str, Any]:
        answer: dict[str, Any] = dict.fromkeys((*_FIGURES, "collapse"))
        try:
            figures = self.figures(demand_kw, self.shed_kw)
            answer |= {name: figures[name] for name in _FIGURES}
        except CollapseError as error:
            answer["collapse"] = (
                f"The system collapses: the frequency passes {error.limit_hz:g} Hz, where "
                f"generators disconnect, {error.time_ms / 1000:.1f} s after the loss."
            )
        if hold_hz is not None:
            mw = answer["required_shed_mw"] = self.required_shed_mw(demand_kw, hold_hz)
            answer["cold_share"] = None if mw is None else mw / COLD_MW
        return {"demand_mw": demand_kw / 1000, **answer}


class AtDemand(Event):
    demand_kw: NationalDemand = setting(..., "National demand.")

    @model_validator(mode="after")
    def _has_a_sound_inertia(self) -> Self:
        check_inertia(self.inertia, self.demand_kw)
        return self

    def answer(self) -> dict[str, Any]:
        return self.answer_at(self.demand_kw, self.hold_hz)


class OverDay(Event):
    demand: str = setting(..., "A file of national demand.")
    date: Date = setting(..., "The settlement day.")
    column: Column = setting("ND", "Of the file.")
    hold_hz: Hertz = setting("49.5 Hz", "The floor to keep to.")

    def answer(self) -> dict[str, Any]:
        """Raises `ValueError` if the inertia does not suit the day's demand."""
        day = parse_date(self.date)
        start, end = (
            datetime.combine(day + timedelta(days), time(), LONDON).astimezone(UTC)
            for days in (0, 1)
        )
        clock = Clock(start, (end - start) // timedelta(milliseconds=1))
        notes: list[str] = []
        series = read_demand(read_bytes(Path(self.demand)), self.demand, self.column, notes=notes)
        demands_kw = half_hours(series, clock.epoch_ms, clock.periods, self.demand).values
        rows, by_day = [], []
        for period, demand_kw in enumerate(demands_kw.tolist()):
            check_inertia(self.inertia, demand_kw)
            local, row = clock.local(period * HALF_HOUR), self.answer_at(demand_kw, self.hold_hz)
            shares = equal_shares(row["required_shed_mw"], group_mw(clock, period))
            rows.append({"period": period + 1, "start": local.isoformat(), **row, **shares})
            by_day.append(local.hour in DAY_HOURS)
        parts = {
            name: _worst(
                [row for row, is_day in zip(rows, by_day, strict=True) if is_day == wanted]
            )
            for name, wanted in (("night", False), ("day", True))
        }
        return {
            "date": self.date,
            "hold_hz": self.hold_hz,
            **_worst(rows),
            **parts,
            "half_hours": rows,
            "notes": notes,
        }


def group_mw(clock: Clock, period: int) -> Floats:
    """What groups I to III draw in GB, on average over a half hour."""
    minutes = clock.period_start(period) // MINUTE + np.arange(30)
    return np.array([at(kw, clock, minutes).mean() for kw in GROUP_KW]) * _HOMES / 1000


def equal_shares(shed_mw: float | None, drawn_mw: Floats) -> dict[str, float | None]:
    """The share of each group that would give a third. It may be more than there is."""
    return {
        f"equal_{name}_share": None if shed_mw is None else shed_mw / CYCLING / float(mw)
        for name, mw in zip(CYCLING_GROUPS, drawn_mw, strict=True)
    }


def _worst(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    worst = {}
    for name in ("nadir_hz", "required_shed_mw", *(key for key in rows[0] if "share" in key)):
        values = [row[name] for row in rows]
        worst[name] = None if None in values else (min if name == "nadir_hz" else max)(values)
    return worst
