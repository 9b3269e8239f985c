"""The names of the files in a run's folder, and the claiming of one to write them in."""

import re
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from cosim.results.custody import RUN, custody, in_the_way, kind_of, refusal
from cosim.results.tables import TABLES

SUMMARY, SCENARIO, NETWORK, REPORT = _FILES = (
    "summary.json",
    "scenario.yaml",
    "network.json",
    "report.html",
)
COPIES = {
    "frequency.demand_file.file": "national-demand.csv",
    "frequency.trace.file": "frequency-trace.csv",
    "supplier.tariff.file": "tariff-prices.csv",
    "triads.file": "winter-demand.csv",
    "sites.events": "site-events.csv",
    "weather.temperature_file.file": "measured-temperature.csv",
    "weather.solar_file.file": "measured-solar.csv",
    "households.demand_file.file": "measured-homes.csv",
    "sites.named[*].demand_file.file": "measured-site-*.csv",
    "ders.named[*].output_file.file": "measured-der-*.csv",
}
"""For each key of a scenario that names a file of data, the name of the folder's copy.

A star stands for a place in a list.
"""
EXPORT = "csv"


def copy_name(key: str) -> str:
    number = re.search(r"(?<=\[)\d+", key)
    return COPIES[key.replace(number[0], "*")].replace("*", number[0]) if number else COPIES[key]


def folder_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:80] or "run"


def claimed(folder: Path, force: bool, manifest: Mapping[str, Any]) -> AbstractContextManager[Path]:
    """Gives the folder to write a run in."""

    def check() -> None:
        kind, present = kind_of(folder), in_the_way(folder, _own_files)
        if present and kind != RUN:
            held = f"a {kind}" if kind else present
            raise refusal(folder, f"holds {held} and is not a run. Choose another folder.")
        if present and not force:
            raise refusal(folder, "holds an earlier run. Choose another folder, or add --force.")

    return custody(folder, manifest, force, _own_files, check)


def _own_files(folder: Path) -> list[Path]:
    names = [*_FILES, *(f"{table}.parquet" for table in TABLES)]
    names += (f"{EXPORT}/{name}.csv" for name in ("summary", *TABLES))
    return files_named(folder, names)


def files_named(folder: Path, names: Iterable[str]) -> list[Path]:
    """Those that are there, with any copies of data and any drafts that a kill left."""
    copies = (name.replace("*", "[0-9]*") for name in COPIES.values())
    return [path for name in (*names, *copies, ".*.draft") for path in folder.glob(name)]
