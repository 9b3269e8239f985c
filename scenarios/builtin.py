"""The networks that come with pandapower, and that a scenario may name."""

from functools import cache
from typing import Any

import pandapower as pp

from cosim.input.network_file import parse_network
from cosim.simulators.grid.settings import Builtin


def builtin_network(name: Builtin) -> Any:
    """Read as a file would be, so that the run is the one that its folder would repeat."""
    return parse_network(_saved(name), name, [])


@cache  # every run of a sweep asks for the same one
def _saved(name: Builtin) -> str:
    from pandapower import networks

    return str(pp.to_json(getattr(networks, name)()))
