"""What a scenario's DERMS would offer in each half hour, from its forecast and the DERs' bids."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cosim.agents.bands import UNITS
from cosim.core.units import MINUTE
from cosim.federation.federation import Federation
from cosim.input.arguments import parsed, require
from cosim.input.networks.checks import numbers
from cosim.results.recorder import NoRecorder
from cosim.scenarios.setup import Override, prepare
from cosim.simulators.capability.contingencies import losses
from cosim.simulators.capability.fleet import Chart, Fleet, Prices
from cosim.studies.capability import BALANCED, Request, Situation, chart, offers


def of_scenario(
    scenario: str | Path | Mapping[str, Any],
    overrides: list[Override],
    request: Request,
    at: str | None,
    notes: list[str],
    progress: Callable[[int, int], None] | None,
) -> dict[str, Any]:
    """Each half hour's offers, under those of the one `at` this time or else the narrowest."""
    setup = prepare(scenario, overrides)
    clock, rules, count = setup.scenario.clock(), setup.scenario.derms, len(setup.placement.der_bus)
    require(setup.scenario.name, count, "has no DERs. Give ders.count or ders.named.")
    at_ms = 0 if at is None else parsed("--at", at, clock.resolve)
    require(
        "--at", 0 <= at_ms < clock.end_ms, f"{at} is outside the scenario. Give a time within it."
    )
    lost = losses(setup.network, request.contingencies, place="--contingency")
    setup.arrangements.contingencies.update(lost)
    federation = Federation(setup, NoRecorder())
    ders, assessor = federation.ders, federation.operators.derms.assessor
    notes += [*setup.notes, *[BALANCED] * (setup.network.phases == 3)]
    if np.isfinite(numbers(setup.network.net.sgen, "max_q_mvar")).any():
        notes.append(
            "In a scenario the net's own sgens hold still. Give the net itself to move them."
        )

    def situation(period: int) -> Situation:
        start_ms = clock.period_start(period)
        security = assessor.ahead(
            start_ms, clock.period_start(period + 1), taps_move=request.taps == "automatic"
        )
        bids = [ders.bidder.bids(0, service, np.array([period])) for service in range(len(UNITS))]
        kw, (active, reactive) = ders.expected_kw(start_ms // MINUTE + 15), bids
        ends = kw + active.low[0], kw + active.high[0], reactive.low[0], reactive.high[0]
        fleet = Fleet(
            ders.siting.bus,
            kw.astype(complex),
            [Chart.box(*each) for each in zip(*ends, strict=True)],
        )
        prices = {complex(UNITS[b.service]): Prices(b.availability, b.utilisation) for b in bids}
        taps = (
            assessor.planner.study(max(start_ms, 0)).taps if request.taps == "optimised" else None
        )
        return Situation(
            security, fleet, prices, range(count), fleet.kva / 1000, np.ones(count), taps, False
        )

    half_hours = []
    for period in range(clock.periods):
        start = clock.start + timedelta(milliseconds=clock.period_start(period))
        half_hours.append(
            {"start": start.isoformat(), **offers(situation(period), rules.expected_use)}
        )
        if progress:
            progress(period + 1, clock.periods)
    widths = [row["lag_mvar"] - row["lead_mvar"] for row in half_hours]
    chosen = int(np.argmin(widths)) if at is None else clock.period(at_ms)
    return {**half_hours[chosen], "pq_chart": chart(situation(chosen)), "half_hours": half_hours}
