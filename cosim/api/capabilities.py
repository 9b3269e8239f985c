"""What DERs can offer the ESO at the grid supply point, from a network or a scenario."""

import copy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pandapower import pandapowerNet, to_json

from cosim.api.network_inspection import is_network
from cosim.core.errors import InputError, Problem
from cosim.input.arguments import one_of, require
from cosim.input.networks.checks import check_network
from cosim.input.networks.names import is_named, nearest_name
from cosim.input.networks.pandapower_json import parse_network
from cosim.input.networks.reader import read_network
from cosim.report.statements.capability import capability_statement
from cosim.report.statements.statement import Findings
from cosim.scenarios.catalogue import BUNDLED
from cosim.simulators.capability.offers import EXPECTED_USE
from cosim.simulators.capability.sgens import BOUNDLESS_MW
from cosim.studies.capability import TAP_MODES, Request, chart, of_network, offers


def capability(
    source: Any,
    *,
    contingencies: Sequence[str] = (),
    outages: Sequence[str] = (),
    taps: str | None = None,
    hold_sn: bool = False,
    use: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    at: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Findings:
    """The secure range of reactive and active power, its ten bands and its P-Q chart.

    `source` is a pandapower net, a network's file or name, or a scenario. The rest are as the
    command's options, but `progress` gets a scenario's half hours done and their total. Raises
    `InputError` for bad input.
    """
    taps = taps and one_of("--taps", taps.replace("ize", "ise"), TAP_MODES)
    require("--use", use is None or 0 <= use <= 1, "is not a share. Give 0 to 1.")
    lost, out = ([x] if isinstance(x, str) else list(map(str, x)) for x in (contingencies, outages))
    notes: list[str] = []
    is_file = isinstance(source, str | Path) and str(source) not in BUNDLED
    paths = [Path(source)] if is_file and not is_named(source) else []
    if isinstance(source, pandapowerNet) or (is_file and _means_network(Path(source))):
        for option, given in (("--set", overrides), ("--at", at)):
            require(option, not given, "is for a scenario, and this is a network. Leave it out.")
        place = str(source) if is_file else "the network"
        net = (
            read_network(source, notes)
            if is_file
            else parse_network(_as_json(source), place, notes)
        )
        check_network(net, place, notes, keeps_zip=True)
        situation = of_network(net, Request(lost, out, taps or "fixed", hold_sn), place, notes)
        found = offers(situation, EXPECTED_USE if use is None else use)
        found["pq_chart"] = chart(situation)
    else:
        from cosim.studies.capability_days import of_scenario

        if out or hold_sn:
            fault = "is for a network. A scenario has network.outages and its DERs' ratings."
            raise InputError(Problem(fault, place="--outage" if out else "--hold-sn"))
        changes = [(key, value, "--set") for key, value in (overrides or {}).items()]
        changes += [("derms.expected_use", use, "--use")] * (use is not None)
        found = of_scenario(
            source, changes, Request(lost, (), taps or "automatic"), at, notes, progress
        )
    found["notes"] = notes
    return Findings(found, capability_statement(found, paths))


def _means_network(path: Path) -> bool:
    """A misspelt name does too, so that it gets the right suggestion."""
    if path.suffix:
        return path.suffix.lower() not in (".yaml", ".yml")
    return is_network(path) or (not path.exists() and nearest_name(str(path)) is not None)


def _as_json(net: Any) -> str:
    """JSON would turn an infinite limit into none, and its sgen would no longer be a DER."""
    net = copy.copy(net)
    net.sgen = net.sgen.copy()
    for column in net.sgen.filter(regex="^(min|max)_").select_dtypes(float):
        net.sgen[column] = np.clip(net.sgen[column], -BOUNDLESS_MW, BOUNDLESS_MW)
    return str(to_json(net))
