"""Turns what the user gave into everything that a run needs, or into every problem with it."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim.agents.policies.registry import load_plugin, read_plugin
from cosim.core.arrays import Floats
from cosim.core.errors import InputError, Problem
from cosim.input.networks.phases import is_asymmetric, phase_faults, phase_notes
from cosim.scenarios.arrangements import Arrangements, arrange
from cosim.scenarios.generic import HOME_PEAK_KW
from cosim.scenarios.inputs import Inputs, read_inputs
from cosim.scenarios.layers import Layers
from cosim.scenarios.loads import consuming_loads, customers_loads
from cosim.scenarios.measurements import home_notes
from cosim.scenarios.needs import Needs, Size, check_size, estimate
from cosim.scenarios.networks import network_of
from cosim.scenarios.notes import scenario_notes
from cosim.scenarios.placement import Placement, place
from cosim.scenarios.schema import Scenario
from cosim.scenarios.validation import Validation
from cosim.simulators.comms.links import build_fabric
from cosim.simulators.comms.records import Fabric
from cosim.simulators.comms.topology import Topology
from cosim.simulators.grid.areas import Areas
from cosim.simulators.grid.fast_path import Flow
from cosim.simulators.grid.network import Network
from cosim.simulators.grid.schedule import Schedule, build_schedule
from cosim.simulators.grid.settings import TapControl
from cosim.simulators.grid.taps import controllable
from cosim.simulators.grid.three_phase import solver_for

Override = tuple[str, Any, str]
"""A key, its value, and where it was given."""


@dataclass(frozen=True)
class Setup:
    """`net` is the network as given. In `network`, the loads that customers replace are off."""

    scenario: Scenario
    net: Any
    is_generic: bool
    replaced_loads: dict[str, list[int]]
    network: Network
    given_vm_pu: Floats
    areas: Areas
    placement: Placement
    schedule: Schedule
    topology: Topology
    fabric: Fabric
    inputs: Inputs
    arrangements: Arrangements
    notes: list[str]
    hashes: dict[str, str]

    @property
    def size(self) -> Size:
        network, placement = self.network, self.placement
        plants = len(placement.site_bus) + len(placement.der_bus)
        rows = max(network.buses, len(network.branches)) * network.phases
        return Size(len(placement.home_bus), plants, rows, len(self.areas.names))

    @property
    def needs(self) -> Needs:
        return estimate(self.scenario, self.size)

    def outline(self) -> dict[str, Any]:
        scenario, placement = self.scenario, self.placement
        return {
            "name": scenario.name,
            "start": scenario.clock().start.isoformat(),
            "duration_ms": scenario.duration_ms,
            "buses": self.network.buses,
            "phases": self.network.phases,
            "households": len(placement.home_bus),
            "sites": len(placement.site_bus),
            "ders": len(placement.der_bus),
            "substations": list(self.areas.names),
            **self.needs._asdict(),
            "notes": list(self.notes),
        }


def prepare(
    scenario: str | Path | Mapping[str, Any],
    overrides: Iterable[Override] = (),
    net: Any = None,
    plugins: Iterable[Path] = (),
) -> Setup:
    """`net` is a pandapower net to use in place of the scenario's."""
    return build(layered(scenario, overrides, plugins, net), net)


def layered(
    scenario: str | Path | Mapping[str, Any],
    overrides: Iterable[Override],
    plugins: Iterable[Path],
    net: Any,
) -> Layers:
    """What the user gave, put together and not yet checked. The plug-ins are loaded."""
    layers = Layers()
    for plugin in plugins:
        source = read_plugin(plugin)
        load_plugin(plugin, source)
        layers.hashes[str(plugin)] = hashlib.sha256(source).hexdigest()
    layers.add_scenario(scenario)
    for override in overrides:
        layers.override(*override)
    if net is not None:
        layers.describe_on(net.get("name") or "a network of your own")
    elif isinstance(section := layers.data.get("network"), dict) and section.get("file"):
        layers.describe_on(Path(str(section["file"])).name)
    return layers


def resolve(layers: Layers) -> Scenario:
    """Checks all that does not need the network, which is many times quicker than `build`."""
    validation = Validation(layers.data)
    if problems := [*layers.problems, *validation.problems]:
        raise _placed(problems, layers)
    return validation.scenario


def build(layers: Layers, net: Any) -> Setup:
    validation = Validation(layers.data)
    problems, setup = [*layers.problems, *validation.problems], None
    # Names cannot be checked against a network that is not the one that the user meant.
    if not any(map(_hides_network, problems)):
        try:
            setup = _build(validation.scenario, net, layers.hashes)
        except InputError as error:
            problems += map(validation.as_given, error.problems)
    if problems or setup is None:
        raise _placed(problems, layers)
    return setup


def _placed(problems: Iterable[Problem], layers: Layers) -> InputError:
    placed = [replace(p, place=p.place or layers.place(p.key)) for p in problems]
    return InputError(*sorted(placed, key=_in_file_order))


def _build(scenario: Scenario, net: Any, hashes: dict[str, str]) -> Setup:
    settings, clock = scenario.network, scenario.clock()
    notes = list(scenario_notes(scenario))
    is_generic = net is None and settings.file is None and settings.builtin is None
    check_size(scenario, Size(scenario.households.count or 0))
    net = network_of(scenario, net, notes, hashes)
    phases = _phases(settings.phases, net, is_generic, notes)
    limits_pu = settings.min_voltage_pu, settings.max_voltage_pu
    network = Network(net, *limits_pu, phases, 100 * settings.max_unbalance)
    check_size(scenario, Size(_homes(scenario, network), rows=network.buses))
    no_demand = np.zeros(network.buses, dtype=complex)
    given = _solve_as_given(network, settings.tap_control, notes)
    problems: list[Problem] = []
    placement = place(scenario, network, notes, problems)
    areas = Areas(network)
    buses = placement.home_bus, placement.site_bus, placement.der_bus
    topology = Topology(
        areas.names,
        scenario.aggregators.count,
        areas.transformer[placement.home_bus],
        *(areas.substation[bus] for bus in buses),
    )
    try:
        schedule = build_schedule(settings, network, clock, no_demand, notes)
    except InputError as error:
        problems += error.problems
    try:
        fabric = build_fabric(scenario.comms, topology, clock, scenario.seed)
    except InputError as error:
        problems += error.problems
    try:
        inputs = read_inputs(scenario)
    except InputError as error:
        problems += error.problems
    arrangements = arrange(scenario, network, len(placement.der_bus), notes, problems)
    if problems:
        raise InputError(*problems)
    hashes |= inputs.copies.hashes
    notes += [*inputs.copies.notes, *home_notes(scenario, inputs.measured, len(placement.home_bus))]
    loads = {}
    for table in ("load", "asymmetric_load"):
        replaced = consuming_loads(network.net, table) & (settings.loads == "replace")
        network.net[table].loc[replaced, "in_service"] = False
        loads[table] = network.index[table][replaced].tolist()
    return Setup(
        scenario=scenario,
        net=net,
        is_generic=is_generic,
        replaced_loads=loads,
        network=network,
        given_vm_pu=given.vm_pu,
        areas=areas,
        placement=placement,
        schedule=schedule,
        topology=topology,
        fabric=fabric,
        inputs=inputs,
        arrangements=arrangements,
        notes=list(dict.fromkeys(notes)),
        hashes=hashes,
    )


def _homes(scenario: Scenario, network: Network) -> int:
    """About how many there will be, before any is placed."""
    if scenario.households.count is not None:
        return scenario.households.count
    load_kw = float(customers_loads(network.net).kw.sum())
    return int((1 - scenario.sites.business_share) * load_kw / HOME_PEAK_KW)


def _phases(wanted: int | None, net: Any, is_generic: bool, notes: list[str]) -> int:
    if wanted == 1 or not (wanted or is_asymmetric(net)):
        return 1
    if is_generic:
        faults = ["the generic network has no low-voltage feeders. Give a file or a builtin."]
    elif not (faults := list(phase_faults(net))):
        notes.extend(phase_notes(net))
        return 3
    if wanted:
        raise InputError(*(Problem(fault, ("network", "phases")) for fault in faults))
    notes.append(
        "The network has asymmetric elements, but is solved as balanced until this is mended: "
        + " ".join(faults)
    )
    return 1


def _solve_as_given(network: Network, taps: TapControl, notes: list[str]) -> Flow:
    solver, net = solver_for(network), network.net
    given = solver.solve(np.zeros(network.buses, dtype=complex))
    if not given.converged:
        notes.append(
            "The network has no solution as given, so taps need a tap_control.target to move."
        )
    if taps.target_pu and not controllable(net.trafo).any():
        notes.append(
            "tap_control.target does nothing, as no transformer that feeds 1 kV or more has "
            "tap_changer_type and its tap range set."
        )
    loaded = np.flatnonzero(customers_loads(net).kw)
    if len(dead := loaded[~solver.supplied(given)[loaded]]):
        names = ", ".join(network.name("bus", row) for row in dead[:5])
        more = f" and {len(dead) - 5} more" if len(dead) > 5 else ""
        notes.append(f"These buses have load, and no supply as given: {names}{more}.")
    return given


def _hides_network(problem: Problem) -> bool:
    is_its_key = problem.key[:2] in (
        ("extends",),
        ("network",),
        ("network", "file"),
        ("network", "builtin"),
        ("network", "generic"),
    )
    return is_its_key or any(
        f'mean "{key}"' in problem.message for key in ("network", "file", "builtin", "extends")
    )


def _in_file_order(problem: Problem) -> tuple[str, int]:
    source, _, line = problem.place.rpartition(":")
    return (source, int(line)) if line.isdecimal() else (problem.place, 0)
