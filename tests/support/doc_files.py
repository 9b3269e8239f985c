"""The files that the docs' examples name, and short stand-ins for the scenarios that they run."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

from cosim.scenarios.catalogue import BUNDLED
from support.feeders import town
from support.models import small_net
from support.tariff_trials import HIGH, LOW, simulate

_NO_TAPS = {"network": {"tap_control": {"enabled": False}}}
_EVENING = {"start": "2026-01-14 15:55", "duration": "55 min", "households": {"count": 300}}
_BRIEF = {"duration": "40 s", "households": {"count": 1000}} | _NO_TAPS
_SHORTER = {
    **dict.fromkeys(("winter-peak", "evening-peak"), _EVENING | _NO_TAPS),
    **dict.fromkeys(("low-inertia", "reporting-schemes", "august-2019", "eso-conflict"), _BRIEF),
    **{name: {"duration": "2 min"} for name in ("solar-voltage", "street-charging")},
    "reactive-service": {"start": "2026-06-17 11:59", "duration": "2 min"},
}


def shorten():
    """A file comes before a bundled scenario of the same name."""
    for name, shorter in _SHORTER.items():
        Path(name).write_text(json.dumps({"extends": str(BUNDLED[name])} | shorter))


def write_those_named(text):
    for names, write in _FILES.items():
        for name in names.split():
            if name in text:
                write(name)


def _series(path, start, days, heading, values):
    times = pd.date_range(start, periods=48 * days, freq="30min", tz="UTC")
    values = values(times) if callable(values) else values
    _table(path, {"Start (UTC)": times.strftime("%Y-%m-%d %H:%M"), heading: values})


def _table(path, columns):
    frame = pd.DataFrame(columns)
    write = {".csv": frame.to_csv, ".xlsx": frame.to_excel, ".parquet": frame.to_parquet}
    write[Path(path).suffix](path, index=False)


def _shape(times):
    """Highest on winter evenings, and different from day to day."""
    days, hours = times.dayofyear.to_numpy(), times.hour.to_numpy() + times.minute.to_numpy() / 60
    evening = np.exp(-(((hours - 17) / 3) ** 2))
    return 0.5 + 0.15 * np.cos(days / 58) + 0.3 * evening + 0.04 * np.sin(days * 1.7)


def _periods(path, first, last, heading, most):
    times = pd.date_range(first, last, freq="30min", tz="Europe/London", inclusive="left")
    dates = pd.Series(times.strftime("%Y-%m-%d"))
    numbers = dates.groupby(dates).cumcount() + 1
    values = (most * _shape(times)).round()
    _table(path, {"SETTLEMENT_DATE": dates, "SETTLEMENT_PERIOD": numbers, heading: values})


def _national_demand(path):
    days = {"demanddata.csv": "2008-07-20", "demanddata_2019.csv": "2019-08-09"}
    first = pd.Timestamp(days.get(path) or path[-8:-4])
    span = pd.DateOffset(days=1) if path in days else pd.DateOffset(years=1)
    _periods(path, first, first + span, "ND", 56_000)


def _network(path):
    net = small_net()
    pp.create_line(net, 1, 2, 2, "NA2XS2Y 1x240 RM/25 12/20 kV", name="Line 7")
    pp.create_sgen(net, 2, p_mw=0.2, min_q_mvar=-0.5, max_q_mvar=0.5)
    net.bus.loc[[3, 4], "name"] = "Mill Lane", "Hill Top"
    (pp.to_excel if path.endswith("xlsx") else pp.to_json)(net, path)


def _homes(path):
    # The last digit of each is its check digit.
    mpans = {"theirs.csv": ["1200023305967"], "old.csv": ["1200023305967", "1000000000003"]}
    mpans = mpans.get(path, [*mpans["old.csv"], "2000000000006"])
    _table(path, {"MPAN": mpans, "Postcode": "BS1 4DJ", "Heat pump": 50})


def _trial(path):
    trial = simulate(1, homes=4, days=40)
    bands = np.select([trial.prices == HIGH, trial.prices == LOW], ["High", "Low"], "Normal")
    columns = {
        "homes.csv": {f"home {n}": kw / 2 for n, kw in enumerate(trial.kw.T)},
        "control.csv": {f"other {n}": kw / 2 for n, kw in enumerate(trial.control_kw.T)},
        "tariff.xlsx": {"Tariff": bands},
        "weather.csv": {"Temperature (C)": trial.temperature_c},
    }
    starts = pd.to_datetime(trial.times_ms, unit="ms").strftime("%Y-%m-%d %H:%M")
    _table(path, {"Start (UTC)": starts, **columns[path]})


def _text(text):
    return lambda path: Path(path).write_text(text)


def _today(heading, value):
    return lambda path: _series(path, "2026-01-13", 3, heading, value)


_LINKS = {
    "scenario": "evening-peak",
    "set": {"households.enrolled": 0, "ders.count": 0, "sites.count": 4},
    "vary": {"comms.links.wan.latency": ["1 s", "10 min"]},
}
_FILES = {
    "net.json primary.json feeder.xlsx": _network,
    "my-feeder.json": lambda path: pp.to_json(town(), path),
    "demanddata.csv demanddata_2010.csv demanddata_2011.csv demanddata_2019.csv": _national_demand,
    "f-2019-8.csv": _text("dtm,f\n2019-08-09 15:52Z,50\n2019-08-09 15:53Z,49\n"),
    "prices.csv": lambda path: _periods(path, "2010", "2012", "System Price", 90),
    "substation.csv": lambda path: _series(path, "2019", 365, "MW", lambda t: 20 * _shape(t)),
    "january.csv": lambda path: _series(path, "2026", 31, "Demand", 440),
    "site.csv": lambda path: _series(path, "2019-06-10", 40, "kW", lambda t: 60 * _shape(t)),
    "events.csv": _text("Start,End\n2019-07-10 14:00,2019-07-10 16:00\n"),
    "homes.xlsx theirs.csv old.csv new.csv": _homes,
    "zones.csv": _text("Postcode,Winter,Summer\nBS1,yes,no\n"),
    "homes.csv control.csv tariff.xlsx weather.csv": _trial,
    "responses.csv": _text(
        "Response (W),Error (W),Baseline (W)\n50,5,600\n41,6,500\n58,5,750\n30,4,420\n"
    ),
    "airport.csv": _today("Temperature (C)", 3.5),
    "roof.csv": _today("Generation (kW)", 1.5),
    "wind.csv": _today("Generation (kW)", 900),
    "mill.xlsx": _today("Demand", 150),
    "meters.parquet": lambda path: _series(path, "2013-01-01", 31, "kW", _shape),
    "link-value": _text(json.dumps(_LINKS)),
}
