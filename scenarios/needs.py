"""What a run needs of its machine, and the refusal of one that is beyond any."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosim.core import limits
from cosim.core.errors import InputError, Problem, split_key
from cosim.core.units import DAY, HALF_HOUR, TIME, round_up
from cosim.scenarios.schema import Scenario
from cosim.simulators.comms.settings import Bursts, Failures

SAMPLED_HOMES, _MOST_ROWS = 200, 2_000_000


class Size(NamedTuple):
    homes: int
    plants: int = 0
    """Sites and DERs."""
    rows: int = 0
    """Buses or branches, whichever are more, times the phases."""
    substations: int = 1


class Needs(NamedTuple):
    memory_mb: int
    disk_mb: int


def network_interval_ms(scenario: Scenario, rows: int) -> int:
    """Between the rows of `buses` and `branches`."""
    spaced_ms = round_up(
        max(scenario.duration_ms * rows // _MOST_ROWS, 1), scenario.steps.network_ms
    )
    return scenario.output.network_interval_ms or spaced_ms


def estimate(scenario: Scenario, size: Size) -> Needs:
    """Fitted to runs of 55 to 400,000 homes. Policies' own letters are left out."""
    duration_ms, share = scenario.duration_ms, scenario.output.home_messages
    days, halves = duration_ms / DAY, duration_ms / HALF_HOUR
    kept = min(size.homes, SAMPLED_HOMES) if share is None else share * size.homes
    reports = bool(scenario.metering.reporting.scheme)
    telemetry = duration_ms / scenario.dso.telemetry_ms * size.substations
    messages = halves * ((3 + 20 * reports) * kept + size.plants) + telemetry
    records = duration_ms / network_interval_ms(scenario, size.rows)
    steps = duration_ms / min(scenario.steps.network_ms, scenario.dso.telemetry_ms)
    disk = 6e6 + 13 * size.homes + 30 * messages + 31 * size.rows * records + 120 * steps
    memory = 495e6 + 1450 * size.homes + 30_000 * size.rows + 3000 * size.plants
    memory += days * (2e5 + 250 * size.plants)
    return Needs(*(int(float(f"{amount / 1e6:.2g}")) for amount in (memory, disk)))


def check_size(scenario: Scenario, size: Size) -> None:
    """Cheap enough to come before anything is built."""
    if problems := [*_too_many(scenario, size)]:
        raise InputError(*problems)
    memory_mb = estimate(scenario, size).memory_mb
    has_mb = _memory_mb()
    if memory_mb > has_mb:
        fault = (
            f"the run needs about {memory_mb:,} MB of memory for its {size.homes:,} homes, and "
            f"this machine has {has_mb:,.0f}. Give fewer, which can stand for more."
        )
        raise InputError(Problem(fault, ("households", "count")))


def check_disk(needs: Needs, folder: Path) -> None:
    """The estimate is rough, so only a run that is far too large is refused."""
    with suppress(OSError):
        there = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if needs.disk_mb > 2 * (free_mb := shutil.disk_usage(there).free / 1e6):
            fault = (
                f"has {free_mb:,.0f} MB free, and the run needs about {needs.disk_mb:,}. Free some "
                "space, or keep less with the `output` keys."
            )
            raise InputError(Problem(fault, place=str(folder)))


def _too_many(scenario: Scenario, size: Size) -> Iterator[Problem]:
    duration_ms, comms = scenario.duration_ms, scenario.comms
    if size.homes > limits.HOMES:
        fault = (
            f"the network's load suits {size.homes:,} homes, over the limit of {limits.HOMES:,}."
        )
        yield Problem(f"{fault} Give a count.", ("households", "count"))
    for key, step_ms in (
        ("steps.network", scenario.steps.network_ms),
        ("dso.telemetry", scenario.dso.telemetry_ms),
        ("ders.fall_back", scenario.ders.fall_back_ms),
        ("output.network_interval", scenario.output.network_interval_ms or duration_ms),
    ):
        if duration_ms > limits.STEPS * step_ms:
            fault = (
                f"every {TIME.format(step_ms)} for {TIME.format(duration_ms)} is over the limit of "
                f"{limits.STEPS:,} steps. Lengthen it, or shorten the run."
            )
            yield Problem(fault, split_key(key))
    spells: dict[str, tuple[Failures | Bursts | None, int]] = {}
    for kind in ("failures", "bursts"):
        for name, link in comms.links:
            spells[f"links.{name}.{kind}"] = getattr(link, kind), size.homes * (name == "han") or 10
        for n, single in enumerate(comms.single_links):
            spells[f"single_links[{n}].{kind}"] = getattr(single, kind), 1
    for n, each in enumerate(comms.node_failures):
        spells[f"node_failures[{n}]"] = each, size.homes * (each.node in ("home", "meter")) or 10
    for key, (rates, members) in spells.items():
        if rates and members * duration_ms > limits.SPELLS * (rates.every_ms + rates.lasts_ms):
            fault = f"would happen over {limits.SPELLS:,} times. Lengthen it, or use `loss`."
            yield Problem(fault, split_key(f"comms.{key}"))


def _memory_mb() -> float:
    """What the machine, or its container, has in all."""
    sizes = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return min(sizes) / 1e6
