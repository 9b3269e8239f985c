"""Sets a month's memory beside a day's, and an auction of 10,000 bids beside a day's time.

Each run has a fresh process, so that its peak memory is its own. Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
from typing import Any

from federation import apart, compile_kernels, peak_mb

import cosim

MOST_MEMORY, MOST_TIME, BIDS = 1.2, 0.1, 10_000
EVERY_SERVICE = {
    "start": "2026-01-01 00:00",
    "network.outages": [{"transformer": "auto", "start": "0 s"}],
    "households.count": 10_000,
    "sustain_h.enrolled": 0.3,
    "supplier.tariff.share": 0.3,
    "eso.static_response.size": "100 MW",
}
"""The DSO has a constraint to buy for and to call on every weekday."""


def days(count: int) -> tuple[float, float]:
    """Seconds, and peak memory with the report."""
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        run = cosim.run(
            overrides=EVERY_SERVICE | {"duration": f"{count} d"}, out=folder, force=True
        )
        return run.manifest["wall_time_s"], peak_mb()


def auction(pricing: str) -> tuple[float, int]:
    """The DSO's whole clearing, from working out its needs to posting the awards."""
    from cosim.agents.operators.dso.agent import Dso

    clear, found = Dso._clear, []

    def timed(self: Dso, now: int, closed: Any) -> None:
        started = time.perf_counter()
        clear(self, now, closed)
        found.append((time.perf_counter() - started, len(closed.bids)))

    Dso._clear = timed  # type: ignore[method-assign]
    sites = {"count": BIDS, "size": "1 kW"}
    only_sites = {"sites": sites, "ders.count": 0, "households.enrolled": 0, "dso.pricing": pricing}
    cosim.run(overrides=only_sites | {"start": "2026-01-14 15:00", "duration": "7 h"})
    return found[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31)
    count = parser.parse_args().days
    apart(compile_kernels)
    day_s, day_mb = apart(days, 1)
    print(f"A day with 10,000 homes: {day_s:.1f} s, {day_mb:.0f} MB", flush=True)
    is_met = True
    for pricing in ("pay-as-bid", "pay-as-clear"):
        seconds, bids = apart(auction, pricing)
        print(
            f"{bids:,} bids, {pricing}: {seconds:.2f} s, {seconds / day_s:.3f} of a day", flush=True
        )
        is_met &= bids >= BIDS and seconds < MOST_TIME * day_s
    month_s, month_mb = apart(days, count)
    print(f"{count} days: {month_s:.0f} s, {month_mb:.0f} MB, {month_mb / day_mb:.2f} of a day's")
    is_met &= month_mb <= MOST_MEMORY * day_mb
    verdict = "met" if is_met else "MISSED"
    print(f"Targets, {MOST_TIME} of the time and {MOST_MEMORY} of the memory: {verdict}")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
